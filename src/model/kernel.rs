//! The closed-form echo of one wire, on SIMD with run-time dispatch.
//!
//! A wire from the hub to length ℓ echoes `sin²ψ · ℓ · exp(jx) · sin(x)/x` with `x = kℓ cos ψ`.
//! `exp(jx)·sin x` has period π, so x/π is reduced to [−½, ½] in f64, where it may be thousands,
//! and the rest is two short polynomials in f32 with no quadrant logic.

use std::f32::consts::PI;

use num_complex::Complex32;

use crate::math::stats::wrap;
use crate::math::vectorised;

/// Chebyshev fits of sin(πr)/(πr) and cos(πr) in r², good to f32 precision for |r| ≤ ½.
const SINC: &[f32] = &[1.0, -1.6449332, 0.8117148, -0.19044176, 0.024718644];
const COS: &[f32] = &[0.99999994, -4.934793, 4.0584106, -1.3318729, 0.21968243];

/// Pulses that pass from one loop to the next together.
pub(super) const BLOCK: usize = 128;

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
    vectorised!(|fused| add_wire_inlined(fused, wire, angles, echo));
}

/// Inlined into each dispatched variant, where the compiler vectorises it for that instruction set.
#[inline(always)]
pub(super) fn add_wire_inlined(fused: bool, wire: &HubWire, angles: Angles<'_>, echo: &mut [Complex32]) {
    /// Keeps a wire that is exactly broadside from dividing zero by zero.
    const NUDGE: f32 = 1e-18;
    let cycles_broadside = 2.0 * wire.length_wavelengths;
    let (sin_lag, cos_lag) = wire.lag_rad.sin_cos();
    let along = cycles_broadside * wire.cos_azimuth * cos_lag;
    let across = cycles_broadside * wire.cos_azimuth * sin_lag;
    let broadside = wire.broadside as f32;
    let obliquity = (-wire.broadside / (cycles_broadside * cycles_broadside).max(NUDGE.into())) as f32;
    // Two loops, because one that holds an f64 is vectorised at half the width.
    let (mut all_cycles, mut rests) = ([0.0_f32; BLOCK], [0.0_f32; BLOCK]);
    for ((echo, cos), sin) in echo.chunks_mut(BLOCK).zip(angles.cos.chunks(BLOCK)).zip(angles.sin.chunks(BLOCK))
    {
        for (((narrowed, rest), cos), sin) in all_cycles.iter_mut().zip(&mut rests).zip(cos).zip(sin) {
            let cycles = if fused { cos.mul_add(along, sin * across) } else { cos * along + sin * across };
            (*narrowed, *rest) = (cycles as f32, wrap(cycles) as f32);
        }
        for ((sample, cycles), rest) in echo.iter_mut().zip(&all_cycles).zip(&rests) {
            let (cycles, rest) = (cycles + NUDGE, rest + NUDGE);
            let square = rest * rest;
            let sin_over_pi = polynomial(fused, SINC, square) * rest;
            let amplitude = multiply_add(fused, obliquity * cycles, cycles, broadside) / cycles * sin_over_pi;
            sample.re = multiply_add(fused, amplitude, polynomial(fused, COS, square), sample.re);
            sample.im = multiply_add(fused, amplitude * PI, sin_over_pi, sample.im);
        }
    }
}

#[inline(always)]
fn multiply_add(fused: bool, a: f32, b: f32, c: f32) -> f32 {
    if fused { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
pub(super) fn polynomial(fused: bool, coefficients: &[f32], x: f32) -> f32 {
    let (highest, lower) = (coefficients[coefficients.len() - 1], &coefficients[..coefficients.len() - 1]);
    lower.iter().rev().fold(highest, |sum, coefficient| multiply_add(fused, sum, x, *coefficient))
}

/// exp(2πj · cycles), for cycles from −½ to ½.
#[inline(always)]
pub(super) fn phasor(fused: bool, cycles: f32) -> Complex32 {
    let half_sin = polynomial(fused, SINC, cycles * cycles) * cycles * PI;
    Complex32::new(1.0 - 2.0 * half_sin * half_sin, 2.0 * half_sin * polynomial(fused, COS, cycles * cycles))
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
    fn matches_numerical_integration_with_the_widest_vectors_and_the_plainest() {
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
            for add in [add_wire, |wire: &_, angles: Angles<'_>, echo: &mut _| {
                add_wire_inlined(false, wire, angles, echo)
            }] {
                let mut echo = vec![Complex32::ZERO; angles.len()];
                add(&wire, Angles { cos: &cos, sin: &sin }, &mut echo);
                for (found, &angle) in echo.iter().zip(&angles) {
                    let truth = integrated(&wire, angle);
                    let error = (Complex64::new(found.re.into(), found.im.into()) - truth).norm();
                    assert!(error < 1e-8 + 1e-5 * truth.norm(), "{found} against {truth}");
                }
            }
        }
    }
}
