//! Recordings for the unit tests, drawn from the closed forms and not by the crate's model.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::cells::Cells;
use super::fold::{Columns, Fold, Sums};
use super::period::bands::{Bands, Broadband};
use super::track::Track;
use crate::signal::{Pulses, Spectrogram, Transform};

const PRF_HZ: f64 = 1000.0;

/// Straight blades, of which one is broadside and approaching at time zero. Amplitudes are over the noise's.
#[derive(Clone, Copy)]
pub(crate) struct Scene {
    pub(crate) blades: usize,
    pub(crate) rotation_hz: f64,
    /// The speed swings by this share over the recording.
    pub(crate) gust: f64,
    pub(crate) max_doppler_hz: f64,
    pub(crate) offset_hz: f64,
    pub(crate) flash: f64,
    pub(crate) tip: f64,
    /// A point's share of the tip's radius, and its amplitude.
    pub(crate) fitting: (f64, f64),
    /// Further wires of the blade: each one's lag in degrees, and its share of the first one's length.
    pub(crate) tail: &'static [(f64, f64)],
    /// The first wire does not echo between these shares of its length.
    pub(crate) dark: (f64, f64),
    pub(crate) tower: f64,
    /// The amplitude of the receiver's mirror image, over the echo's.
    pub(crate) image: f64,
    pub(crate) seconds: f64,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            blades: 3,
            rotation_hz: 0.113,
            gust: 0.0,
            max_doppler_hz: 330.0,
            offset_hz: 0.0,
            flash: 200.0,
            tip: 0.0,
            fitting: (0.5, 0.0),
            tail: &[],
            dark: (1.0, 1.0),
            tower: 30.0,
            image: 0.0,
            seconds: 40.0,
        }
    }
}

pub(crate) struct Recorded {
    pub(crate) spectrogram: Spectrogram,
    pub(crate) cells: Cells,
    /// The true one, without the gust.
    pub(crate) track: Track,
}

impl Scene {
    pub(crate) fn period_s(&self) -> f64 {
        (self.blades as f64 * self.rotation_hz).recip()
    }

    /// In pattern periods.
    pub(crate) fn phase(&self, time_s: f64) -> f64 {
        let gust_s = self.gust * self.seconds / TAU * (TAU * time_s / self.seconds).sin();
        self.blades as f64 * self.rotation_hz * (time_s + gust_s)
    }

    fn echo(&self, time_s: f64) -> Complex64 {
        let blade = |blade: usize| {
            let angle_rad = TAU * (self.phase(time_s) + blade as f64) / self.blades as f64;
            let tip_rad = |lag_deg: f64| {
                self.max_doppler_hz / self.rotation_hz * (angle_rad - lag_deg.to_radians()).sin()
            };
            let wire = |&(lag_deg, length): &(f64, f64)| {
                let half_rad = length * tip_rad(lag_deg) / 2.0 + 1e-12;
                self.flash * length * Complex64::cis(half_rad) * half_rad.sin() / half_rad
            };
            let point = |(radius, amplitude): (f64, f64)| amplitude * Complex64::cis(radius * tip_rad(0.0));
            [(0.0, 1.0)].iter().chain(self.tail).map(wire).sum::<Complex64>()
                - (wire(&(0.0, self.dark.1)) - wire(&(0.0, self.dark.0)))
                + point((1.0, self.tip))
                + point(self.fitting)
        };
        ((0..self.blades).map(blade).sum::<Complex64>() + self.tower)
            * Complex64::cis(TAU * self.offset_hz * time_s)
    }

    pub(crate) fn pulses(&self) -> Pulses {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let sample = |pulse: usize| {
            let noise = Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) / 2_f64.sqrt();
            let echo = self.echo(pulse as f64 / PRF_HZ);
            let value = echo + self.image * echo.conj() + noise;
            Complex32::new(value.re as f32, value.im as f32)
        };
        Pulses::new(vec![(0..(self.seconds * PRF_HZ) as usize).map(sample).collect()], PRF_HZ).unwrap()
    }

    pub(crate) fn record(&self) -> Recorded {
        let transform = Transform { burst: Some(64), hop: Some(32), fft: Some(128), ..Transform::default() };
        let spectrogram = self.pulses().spectrogram(&transform).unwrap();
        let cells = Cells::of(&spectrogram).unwrap();
        let rate_hz = self.blades as f64 * self.rotation_hz;
        let track = Track::steady(cells.span_s, rate_hz * cells.span_s[0], rate_hz);
        Recorded { spectrogram, cells, track }
    }
}

impl Recorded {
    pub(crate) fn bands(&self) -> Bands {
        Bands::new(&self.cells, Broadband::Keep)
    }

    /// On the true track, about a hub at zero Doppler, and out to two laps of the band.
    pub(crate) fn fold(&self) -> Fold {
        Sums::new(&self.cells, &self.track, Columns::fine(&self.cells, 0.0, 2.0 * PRF_HZ), 1)
            .fold(&self.cells, 1.0)
    }
}
