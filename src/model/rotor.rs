//! A whole rotor, and its echo: pulse by pulse, or as the expected power of a frame.

use std::f64::consts::{FRAC_PI_2, TAU};

use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use super::blade::{Blade, Wire};
use super::chain::Chain;
use super::frame::{Exposure, Frame};
use super::geometry::{Geometry, Side};
use super::kernel::Angles;
use super::point::PointScatterer;
use super::profile::Hub;
use super::range::blade_length;
use super::scatterer::Scatterer;
use super::wires::WiresInLine;
use crate::math::stats::wrap;
use crate::math::units::amplitude;
use crate::threads::OnThreads;

/// No radar stands closer than the inverse of this, in blade lengths.
pub(crate) const NEAREST: f64 = 0.9;
/// Pulses computed together: few enough to stay in the first-level cache.
const BLOCK_PULSES: usize = 512;

/// Evenly spaced blades as one radar sees them, in the units that its recording shows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rotor {
    pub(crate) blades: usize,
    /// The mean speed.
    pub(crate) rotation_hz: f64,
    /// At the mean speed, about the offset.
    pub(crate) max_doppler_hz: f64,
    /// The Doppler of the hub.
    pub(crate) offset_hz: f64,
    /// At a given maximum Doppler it shapes only the faint traces of wires, and what a lean does.
    pub(crate) cos_azimuth: f64,
    /// The two-way phase to the hub; infinite in the far field. A profile has its own nearness.
    pub(crate) range_phase_rad: f64,
    pub(crate) blade: Blade,
    /// A plain wire's flash at the centre of a burst, over the noise: approaching, then receding.
    pub(crate) gain_db: [f64; 2],
    /// The receiver's mirror image over the echo: 0 dB if one real channel was recorded.
    pub(crate) image_db: Option<f64>,
}

/// Where the rotor stands in one frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pose {
    /// α of blade 0: its angle past approaching broadside.
    pub(crate) angle_rad: f64,
    /// Over the mean speed.
    pub(crate) speed: f64,
    /// The cosine of the azimuth, over the one that the rotor's maximum Doppler is for.
    pub(crate) projection: f64,
}

/// A rotor taken apart into its scatterers, ready to echo.
pub(crate) struct EchoModel {
    scatterers: Vec<Box<dyn Scatterer>>,
    /// Of each blade.
    amplitudes: Vec<f64>,
    rotor: Rotor,
}

impl Rotor {
    pub(crate) fn geometry(&self) -> Geometry {
        let nearness =
            if let Blade::Profile(profile) = &self.blade { profile.nearness } else { self.nearness_by_range() };
        Geometry::new(self.max_doppler_hz / self.rotation_hz, self.cos_azimuth, nearness)
    }

    /// The blade's length over the range.
    pub(crate) fn nearness_by_range(&self) -> f64 {
        let length_rad =
            blade_length(self.max_doppler_hz / self.rotation_hz, self.cos_azimuth, self.range_phase_rad);
        (length_rad / self.range_phase_rad).min(NEAREST)
    }

    pub(crate) fn model(&self) -> EchoModel {
        let (geometry, mut amplitudes) = (self.geometry(), vec![1.0; self.blades]);
        let mut scatterers: Vec<Box<dyn Scatterer>> = Vec::new();
        match &self.blade {
            Blade::Wires(wires) => {
                for line in wires.chunk_by(|a: &Wire, b: &Wire| a.lag_deg == b.lag_deg) {
                    let (lag_rad, amplitudes) = (line[0].lag_deg.to_radians(), self.gain_db.map(amplitude));
                    scatterers.push(Box::new(WiresInLine {
                        wires: line.to_vec(),
                        lag_rad,
                        sweep_rad: geometry.flash_shift_rad(1.0, 0.0),
                        geometry,
                        amplitudes,
                    }));
                }
            }
            Blade::Profile(profile) => {
                for (own, gain_db) in amplitudes.iter_mut().zip(&profile.blade_gains_db) {
                    *own = amplitude(*gain_db);
                }
                for (side, gain_db) in Side::BOTH.into_iter().zip(self.gain_db) {
                    scatterers.push(Box::new(Chain::new(side, profile, geometry, gain_db)));
                }
                let points = profile.points.iter().cloned().chain(profile.hub.iter().flat_map(Hub::points));
                for (index, point) in points.enumerate() {
                    scatterers.push(Box::new(PointScatterer {
                        point,
                        index,
                        geometry,
                        gain_db: self.gain_db[0],
                    }));
                }
            }
        }
        EchoModel { scatterers, amplitudes, rotor: self.clone() }
    }
}

/// Adds the mirror image that a receiver makes when its I and Q channels are unequal.
pub(crate) fn add_image(echo: &mut [Complex32], image_db: f64) {
    let share = amplitude(image_db) as f32;
    echo.iter_mut().for_each(|sample| *sample += share * sample.conj());
}

impl EchoModel {
    /// The exact echo about the hub's Doppler, at each angle θ of blade 0, for a plain wire that
    /// echoes `broadside`.
    pub(crate) fn echo(&self, angle_rad: &[f64], broadside: f64) -> Vec<Complex32> {
        let mut echo = vec![Complex32::ZERO; angle_rad.len()];
        echo.chunks_mut(BLOCK_PULSES).zip(angle_rad.chunks(BLOCK_PULSES)).par_map(|(echo, angles)| {
            crate::stop::check();
            let (sin, cos): (Vec<f64>, Vec<f64>) = angles.iter().map(|angle| angle.sin_cos()).unzip();
            self.add_echo(0.0, broadside, Angles { cos: &cos, sin: &sin }, echo);
        });
        echo
    }

    fn add_echo(&self, lead_rad: f64, broadside: f64, angles: Angles<'_>, echo: &mut [Complex32]) {
        for (blade, amplitude) in self.amplitudes.iter().enumerate() {
            for scatterer in &self.scatterers {
                scatterer.add_echo(lead_rad + self.lead_rad(blade), broadside * amplitude, angles, echo);
            }
        }
    }

    fn lead_rad(&self, blade: usize) -> f64 {
        TAU * blade as f64 / self.amplitudes.len() as f64
    }

    /// Fills `frame` with the expected power over the noise.
    pub(crate) fn predict(&self, pose: Pose, frame: &mut Frame) {
        frame.power.fill(0.0);
        frame.lit = false;
        let Rotor { rotation_hz, max_doppler_hz, offset_hz, image_db, .. } = self.rotor;
        let mean_span_rad = TAU * rotation_hz * frame.stft.radar.burst_s();
        for (sense, level) in
            std::iter::once((1.0, 1.0)).chain(image_db.map(|image_db| (-1.0, amplitude(image_db))))
        {
            let whole = Exposure {
                blade: 0,
                angle_rad: pose.angle_rad,
                span_rad: mean_span_rad * pose.speed,
                doppler_scale: pose.speed * pose.projection,
                projection: pose.projection,
                max_doppler_hz,
                hub_bins: frame.stft.grid.position(sense * offset_hz),
                sense,
                gain: level * level,
            };
            // A burst that spans several flashes shows their interference: the comb of harmonic lines.
            if mean_span_rad > self.lead_rad(1) && matches!(self.rotor.blade, Blade::Wires(_)) {
                let broadside = level * max_doppler_hz / frame.stft.grid.band_hz();
                let (angles, echo) = frame.pulses(&whole);
                self.add_echo(pose.angle_rad - FRAC_PI_2, broadside, angles, echo);
                frame.transform(&whole);
                continue;
            }
            for (blade, amplitude) in self.amplitudes.iter().enumerate() {
                let (angle_rad, gain) = (
                    TAU * wrap((pose.angle_rad + self.lead_rad(blade)) / TAU),
                    whole.gain * amplitude * amplitude,
                );
                let exposure = Exposure { blade, angle_rad, gain, ..whole };
                self.scatterers.iter().for_each(|scatterer| scatterer.add_power(&exposure, frame));
            }
        }
    }
}
