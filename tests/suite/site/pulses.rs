//! Synthetic pulses of three straight wires from the paper's closed form, saved as NumPy does.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub const PRF_HZ: f64 = 500.0;
const LENGTH_M: f64 = 20.0;
const WAVELENGTH_M: f64 = 0.23;
pub const FLAGS: &str = "--prf 500 --wavelength 0.23 --blade-length 20";

/// The echo at each pulse. `motion` gives the rotation in Hz and the azimuth in degrees against time.
pub fn rotor(duration_s: f64, motion: impl Fn(f64) -> (f64, f64)) -> Vec<Complex64> {
    let mut angle = 0.3;
    let pulse = |index: usize| {
        let (rotation_hz, azimuth_deg) = motion(index as f64 / PRF_HZ);
        angle += TAU * rotation_hz / PRF_HZ;
        let wire = |blade: u8| {
            let cos_psi = azimuth_deg.to_radians().cos() * (angle + TAU * f64::from(blade) / 3.0).cos();
            let x = TAU / WAVELENGTH_M * LENGTH_M * cos_psi;
            Complex64::cis(x) * (1.0 - cos_psi * cos_psi) * x.sin() / x
        };
        200.0 * (0..3).map(wire).sum::<Complex64>()
    };
    (0..(duration_s * PRF_HZ) as usize).map(pulse).collect()
}

/// An array of pulses by range cell, with noise added.
pub fn npy(pulses: usize, cells: usize, echo: impl Fn(usize, usize) -> Complex64) -> Vec<u8> {
    let header = format!(
        "{:<117}\n",
        format!("{{'descr': '<c8', 'fortran_order': False, 'shape': ({pulses}, {cells}), }}")
    );
    let mut bytes = [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes()].concat();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for index in 0..pulses * cells {
        let echo = echo(index / cells, index % cells);
        for part in [echo.re, echo.im] {
            bytes.extend((part as f32 + random.sample::<f32, _>(StandardNormal)).to_le_bytes());
        }
    }
    bytes
}

pub fn one_cell(echo: &[Complex64]) -> Vec<u8> {
    npy(echo.len(), 1, |pulse, _| echo[pulse])
}
