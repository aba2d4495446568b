//! The closed-form echo of one wire, on SIMD with run-time dispatch.
//!
//! A wire from the hub to length ℓ echoes `sin²ψ · ℓ · exp(jx) · sin(x)/x` with `x = kℓ cos ψ`.
//! `exp(jx)·sin x` has period π, so x/π is reduced to [−½, ½] in f64, where it may be thousands,
//! and the rest is two short polynomials in f32 with no quadrant logic.

use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

/// The rotor's angle at each of a run of pulses.
#[derive(Clone, Copy)]
pub(crate) struct Angles<'a> {
    pub(crate) cos: &'a [f64],
    pub(crate) sin: &'a [f64],
}

/// A wire that starts at the hub.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HubWire {
    /// How far it trails the rotor's angle.
    pub(crate) lag_rad: f64,
    pub(crate) length_wavelengths: f64,
    pub(crate) cos_azimuth: f64,
    /// The echo when the wire is broadside: its strength times its length.
    pub(crate) broadside: f64,
}

/// Adds the wire's echo at each of `angles` to `echo`.
pub(crate) fn add_wire(wire: &HubWire, angles: Angles<'_>, echo: &mut [Complex32]) {
    add_wire_at(Level::new(), wire, angles, echo);
}

/// As [`add_wire`], with the instruction set chosen by the caller.
pub(crate) fn add_wire_at(level: Level, wire: &HubWire, angles: Angles<'_>, echo: &mut [Complex32]) {
    dispatch!(level, _simd => add_wire_vectorised(wire, angles, echo));
}

/// Inlined into each dispatched variant, where the compiler vectorises it for that instruction set.
#[inline(always)]
fn add_wire_vectorised(wire: &HubWire, angles: Angles<'_>, echo: &mut [Complex32]) {
    /// Adding and subtracting this rounds an f64 to a whole number on every instruction set.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    let cycles_broadside = 2.0 * wire.length_wavelengths;
    let (sin_lag, cos_lag) = wire.lag_rad.sin_cos();
    let along = cycles_broadside * wire.cos_azimuth * cos_lag;
    let across = cycles_broadside * wire.cos_azimuth * sin_lag;
    let broadside = wire.broadside as f32;
    let obliquity = (wire.broadside / (cycles_broadside * cycles_broadside).max(1e-20)) as f32;
    for ((sample, cos), sin) in echo.iter_mut().zip(angles.cos).zip(angles.sin) {
        let cycles = cos * along + sin * across;
        let rest = (cycles - ((cycles + ROUNDER) - ROUNDER)) as f32;
        let cycles = cycles as f32;
        let square = rest * rest;
        let sinc = sinc_of_square(square);
        let share = if cycles == 0.0 { 1.0 } else { rest / cycles };
        let amplitude = (broadside - obliquity * cycles * cycles) * sinc * share;
        sample.re += amplitude * cos_of_square(square);
        sample.im += amplitude * (sinc * rest * std::f32::consts::PI);
    }
}

/// sin(πr)/(πr) from r², for |r| ≤ ½: a Chebyshev fit, good to f32 precision.
#[inline(always)]
fn sinc_of_square(square: f32) -> f32 {
    1.0 + square * (-1.6449332 + square * (0.8117148 + square * (-0.19044176 + square * 0.024718644)))
}

/// cos(πr) from r², for |r| ≤ ½: a Chebyshev fit, good to f32 precision.
#[inline(always)]
fn cos_of_square(square: f32) -> f32 {
    0.99999994 + square * (-4.934793 + square * (4.0584106 + square * (-1.3318729 + square * 0.21968243)))
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    /// Simpson's rule on the paper's equation 8.
    fn integrated(wire: &HubWire, angle: f64) -> Complex64 {
        let cos_psi = wire.cos_azimuth * (angle - wire.lag_rad).cos();
        let steps = 2 * (100.0 * wire.length_wavelengths + 50.0) as usize;
        let sum: Complex64 = (0..=steps)
            .map(|step| {
                let weight = if step % steps == 0 { 1.0 } else { 2.0 + 2.0 * (step % 2) as f64 };
                let along = wire.length_wavelengths * step as f64 / steps as f64;
                Complex64::from_polar(weight, 2.0 * std::f64::consts::TAU * along * cos_psi)
            })
            .sum();
        sum * (1.0 - cos_psi * cos_psi) * wire.broadside / (3.0 * steps as f64)
    }

    #[test]
    fn matches_numerical_integration_on_every_instruction_set() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for length_wavelengths in [0.3, 3.0, 41.0, 820.0] {
            let wire = HubWire {
                lag_rad: 0.2,
                length_wavelengths,
                cos_azimuth: rng.random_range(0.3..1.0),
                broadside: 2.0,
            };
            let mut angles: Vec<f64> = (0..30).map(|_| rng.random_range(-7.0..7.0)).collect();
            angles.extend((-3..=3).map(|step| 0.2 + std::f64::consts::FRAC_PI_2 + 1e-4 * f64::from(step)));
            let (sin, cos): (Vec<f64>, Vec<f64>) = angles.iter().map(|angle| angle.sin_cos()).unzip();
            for level in [Level::new(), Level::baseline()] {
                let mut echo = vec![Complex32::ZERO; angles.len()];
                add_wire_at(level, &wire, Angles { cos: &cos, sin: &sin }, &mut echo);
                for (found, &angle) in echo.iter().zip(&angles) {
                    let truth = integrated(&wire, angle);
                    let error = (Complex64::new(found.re.into(), found.im.into()) - truth).norm();
                    assert!(error < 1e-8 + 1e-5 * truth.norm(), "{found} against {truth}");
                }
            }
        }
    }
}
