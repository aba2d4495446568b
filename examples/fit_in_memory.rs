//! Fits a spectrogram that is already in memory: `cargo run --release --example fit_in_memory`.
//!
//! The array here is synthetic: three straight wires of 10 m, turning at 13.8 rpm, seen at 40°.

use std::f64::consts::TAU;

use bladefit::{FitSettings, Pulses, Radar, Spectrogram, Transform};
use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

const PRF_HZ: f64 = 1000.0;
const WAVELENGTH_M: f64 = 0.1;
const LENGTH_M: f64 = 10.0;

fn main() -> Result<(), bladefit::Error> {
    // This stands in for your own processing: linear power with a row for each frame, and its axes.
    let own = Pulses::new(vec![synthetic_pulses()], PRF_HZ)?.spectrogram(&Transform::default())?;
    let (power, time_s, doppler_hz) = (own.power().clone(), own.time_s().to_vec(), own.doppler_hz().to_vec());

    let mut radar = Radar::new(PRF_HZ, 128);
    radar.wavelength_m = Some(WAVELENGTH_M);
    let spectrogram = Spectrogram::new(power, time_s, doppler_hz, radar)?;

    let mut settings = FitSettings::default();
    settings.blade_length_m = Some(LENGTH_M);
    let fit = bladefit::fit(spectrogram, &settings)?;

    let result = fit.result();
    println!("{}", result.verdict);
    for (name, parameter) in
        [("rpm", &result.parameters.rotation_rpm), ("azimuth", &result.parameters.azimuth_deg)]
    {
        match (parameter.value, parameter.sigma) {
            (Some(value), Some(sigma)) => println!("{name}: {value:.4} ± {sigma:.4}"),
            _ => println!("{name}: {:?}", parameter.status),
        }
    }
    Ok(())
}

/// Thirty seconds of the rotor's echo, in noise.
fn synthetic_pulses() -> Vec<Complex32> {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0);
    let pulse = |index: u32| {
        let wire = |blade: u8| {
            let angle = TAU * (13.8 / 60.0 * f64::from(index) / PRF_HZ + f64::from(blade) / 3.0);
            let cos_psi = 40_f64.to_radians().cos() * angle.cos();
            let x = TAU / WAVELENGTH_M * LENGTH_M * cos_psi;
            Complex64::cis(x) * 200.0 * (1.0 - cos_psi * cos_psi) * x.sin() / x
        };
        let echo: Complex64 = (0..3).map(wire).sum();
        Complex32::new(echo.re as f32, echo.im as f32)
            + Complex32::new(random.sample(StandardNormal), random.sample(StandardNormal))
    };
    (0..30_000).map(pulse).collect()
}
