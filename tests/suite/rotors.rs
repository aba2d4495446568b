//! Synthetic rotors with a known truth, drawn by a sum of sines and not by the crate's simulator.

use std::f64::consts::TAU;

use bladefit::{BladeCount, FitResult, FitSettings, Parameter, Pulses, Spectrogram, Transform, fit};
use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub const WAVELENGTH_M: f64 = 0.1;
pub const PRF_HZ: f64 = 1000.0;

#[derive(Clone, Copy)]
pub struct Turbine {
    pub blades: usize,
    pub length_m: f64,
    pub rotation_hz: f64,
    pub azimuth_deg: f64,
    /// Each wire's lag in degrees and share of the length.
    pub wires: &'static [(f64, f64)],
    /// Each point's share of the length, and its echo as that of a wire so many metres long.
    pub points: &'static [(f64, f64)],
    /// The speed swings by this share over the recording, about its mean.
    pub gust: f64,
    pub offset_hz: f64,
    /// The steady echo, where a flash is 10.
    pub tower: f64,
    pub seconds: f64,
    /// Pulses in a frame, and from one frame to the next.
    pub burst_and_hop: [usize; 2],
    /// Of the echo, beside noise of unit power.
    pub amplitude: f64,
    pub seed: u64,
}

pub const FAN: Turbine = Turbine {
    blades: 3,
    length_m: 30.0,
    rotation_hz: 0.083,
    azimuth_deg: 35.0,
    wires: &[(0.0, 1.0), (7.0, 0.8), (14.0, 0.6), (21.0, 0.4)],
    points: &[],
    gust: 0.0,
    offset_hz: 0.0,
    tower: 3.0,
    seconds: 50.0,
    burst_and_hop: [128, 128],
    amplitude: 15.0,
    seed: 1,
};
pub const WIRE: Turbine = Turbine { wires: &[(0.0, 1.0)], ..FAN };

impl Turbine {
    pub fn max_doppler_hz(&self) -> f64 {
        2.0 * TAU * self.rotation_hz * self.length_m * self.azimuth_deg.to_radians().cos() / WAVELENGTH_M
    }

    pub fn samples(&self) -> Vec<Complex32> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let sample = |pulse: usize| {
            let time_s = pulse as f64 / PRF_HZ;
            let gust_s = self.gust * self.seconds / TAU * (TAU * time_s / self.seconds).sin();
            let mut echo = Complex64::new(self.tower * self.length_m, 0.0);
            for blade in 0..self.blades {
                let turns = self.rotation_hz * (time_s + gust_s) + blade as f64 / self.blades as f64;
                let cos_psi = |lag_deg: f64| {
                    self.azimuth_deg.to_radians().cos() * (0.7 + TAU * turns - lag_deg.to_radians()).cos()
                };
                for (share, echo_m) in self.points {
                    echo += Complex64::cis(2.0 * TAU * self.length_m * share * cos_psi(0.0) / WAVELENGTH_M)
                        * echo_m
                        * 10.0;
                }
                for &(lag_deg, share) in self.wires {
                    let cos_psi = cos_psi(lag_deg);
                    let x = TAU * self.length_m * share * cos_psi / WAVELENGTH_M;
                    echo += Complex64::cis(x)
                        * ((1.0 - cos_psi * cos_psi) * self.length_m * share * x.sin() / x)
                        * 10.0;
                }
            }
            let noise = Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) / 2_f64.sqrt();
            let value = echo * Complex64::cis(TAU * self.offset_hz * time_s) * self.amplitude + noise;
            Complex32::new(value.re as f32, value.im as f32)
        };
        (0..(self.seconds * PRF_HZ) as usize).map(sample).collect()
    }

    pub fn pulses(&self) -> Pulses {
        let mut pulses = Pulses::new(vec![self.samples()], PRF_HZ).unwrap();
        pulses.wavelength_m = Some(WAVELENGTH_M);
        pulses
    }

    pub fn spectrogram(&self) -> Spectrogram {
        self.transformed(&self.pulses())
    }

    pub fn transformed(&self, pulses: &Pulses) -> Spectrogram {
        let mut transform = Transform::default();
        let [burst, hop] = self.burst_and_hop.map(Some);
        (transform.burst, transform.hop, transform.fft) = (burst, hop, burst);
        pulses.spectrogram(&transform).unwrap()
    }

    pub fn fit(&self, change: impl FnOnce(&mut FitSettings)) -> FitResult {
        let mut settings = FitSettings::default();
        (settings.blade_length_m, settings.blades) = (Some(self.length_m), BladeCount::Given(self.blades));
        change(&mut settings);
        fit(self.spectrogram(), &settings).unwrap().result().clone()
    }

    #[track_caller]
    pub fn assert_motion(&self, result: &FitResult) {
        assert_near(&result.parameters.rotation_hz, self.rotation_hz, 1e-3 * self.rotation_hz);
        assert_near(&result.parameters.max_doppler_hz, self.max_doppler_hz(), 0.01 * self.max_doppler_hz());
    }
}

#[track_caller]
pub fn assert_near(parameter: &Parameter, truth: f64, allowed: f64) {
    assert!(parameter.value.is_some_and(|value| (value - truth).abs() <= allowed), "{parameter:?} for {truth}");
}

pub fn codes(result: &FitResult) -> Vec<&str> {
    result.warnings.iter().map(|warning| warning.code.as_str()).collect()
}
