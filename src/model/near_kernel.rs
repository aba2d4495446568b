//! The echo of one wire at a finite range, where the wavefront curves across it.
//!
//! The distance to a point of the wire is least at the foot of the perpendicular from the radar, and its
//! excess over that is taken as t². The echo is then a Fresnel integral: a wave from each end of the wire,
//! and one from the foot where that lies on the wire.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::kernel::{Angles, BLOCK, HubWire, add_wire, phasor, polynomial};
use crate::math::stats::wrap;
use crate::math::vectorised;

/// With less sag of the wavefront than this the far field is as good, and the ends' waves would cancel.
const LEAST_SAG_RAD: f64 = 0.02;
/// exp(jt²) ∫ exp(−ju²) du from t upwards is v times this, in 2v − 1, where v = 2 / (2 + t). It is a fit good to 2e-4.
const TAIL_RE: &[f32] = &[
    0.05363299,
    0.2203365,
    0.3666909,
    0.236965,
    -0.1242796,
    -0.2430745,
    0.01525106,
    0.1331651,
    0.002041518,
    -0.03408149,
];
const TAIL_IM: &[f32] = &[
    -0.4829568,
    -0.3754678,
    -0.09410122,
    0.2363999,
    0.2543305,
    -0.04826145,
    -0.159369,
    -0.005562233,
    0.0438131,
    0.00456665,
];
const ROOT_HALF_PI: f32 = 1.253_314_1;
/// The same integral over all u.
const WHOLE: Complex32 = Complex32::new(ROOT_HALF_PI, -ROOT_HALF_PI);

/// As [`add_wire`], for a wire whose length is `nearness` times the range to the hub.
pub(super) fn add_near_wire(wire: &HubWire, nearness: f64, angles: Angles<'_>, echo: &mut [Complex32]) {
    if TAU * wire.length_wavelengths * nearness < LEAST_SAG_RAD {
        return add_wire(wire, angles, echo);
    }
    vectorised!(|fused| add_inlined(fused, wire, nearness, angles, echo));
}

/// Lengths are in units of the range to the hub.
#[inline(always)]
fn add_inlined(fused: bool, wire: &HubWire, length: f64, angles: Angles<'_>, echo: &mut [Complex32]) {
    let range_cycles = 2.0 * wire.length_wavelengths / length;
    let root_range = (TAU * range_cycles).sqrt() as f32;
    let (sin_lag, cos_lag) = wire.lag_rad.sin_cos();
    let (along, across) = (wire.cos_azimuth * cos_lag, wire.cos_azimuth * sin_lag);
    let per_length = (wire.broadside / length) as f32;
    let phase = |distance: f64| wrap(range_cycles * (1.0 - distance)) as f32;
    // Two loops, because one that holds an f64 is vectorised at half the width.
    let [mut feet, mut leasts, mut tips, mut foot_cycles, mut tip_cycles] = [[0.0_f32; BLOCK]; _];
    for ((echo, cos), sin) in echo.chunks_mut(BLOCK).zip(angles.cos.chunks(BLOCK)).zip(angles.sin.chunks(BLOCK))
    {
        let count = echo.len().min(cos.len()).min(sin.len()).min(BLOCK);
        for at in 0..count {
            let foot = cos[at] * along + sin[at] * across;
            let least = (1.0 - foot * foot).max(0.0).sqrt();
            let tip = (1.0 + length * (length - 2.0 * foot)).sqrt();
            (feet[at], leasts[at], tips[at]) = (foot as f32, least as f32, tip as f32);
            (foot_cycles[at], tip_cycles[at]) = (phase(least), phase(tip));
        }
        for at in 0..count {
            let (foot, least) = (feet[at], leasts[at]);
            let (hub, hub_side) = end_wave(fused, -foot, 1.0, least, root_range);
            let (tip, tip_side) = end_wave(fused, length as f32 - foot, tips[at], least, root_range);
            let glint = WHOLE * ((tip_side - hub_side) * (0.5 * least).sqrt() * root_range.recip());
            let sum = hub - tip * phasor(fused, tip_cycles[at]) + glint * phasor(fused, foot_cycles[at]);
            echo[at] += sum * (per_length * least * least);
        }
    }
}

/// The wave from an end that lies `past_foot` along the wire, without its phase; and the sign of that.
#[inline(always)]
fn end_wave(fused: bool, past_foot: f32, distance: f32, least: f32, root_range: f32) -> (Complex32, f32) {
    let root = (distance + least).sqrt();
    let v_per_root = (2.0 * root + past_foot.abs() * root_range).recip();
    let v = 2.0 * root * v_per_root;
    let tail =
        Complex32::new(polynomial(fused, TAIL_RE, 2.0 * v - 1.0), polynomial(fused, TAIL_IM, 2.0 * v - 1.0));
    let side = 1.0_f32.copysign(past_foot);
    (tail * (side * v_per_root * distance * (4.0 / root_range)), side)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    /// The sum of many points, each at its exact distance from the radar.
    fn summed(wire: &HubWire, nearness: f64, angle: f64) -> Complex64 {
        const POINTS: u32 = 40_000;
        let (range, cos_psi) =
            (wire.length_wavelengths / nearness, wire.cos_azimuth * (angle - wire.lag_rad).cos());
        let point = |index: u32| {
            let radius = wire.length_wavelengths * (f64::from(index) + 0.5) / f64::from(POINTS);
            let distance = (range * range - 2.0 * range * radius * cos_psi + radius * radius).sqrt();
            Complex64::cis(2.0 * TAU * (range - distance))
        };
        (0..POINTS).map(point).sum::<Complex64>() * (1.0 - cos_psi * cos_psi) * wire.broadside
            / f64::from(POINTS)
    }

    #[test]
    fn matches_a_sum_of_points_from_close_by_to_far_away() {
        for (length_wavelengths, nearness) in
            [(300.0, 0.4), (300.0, 0.1), (-300.0, -0.01), (300.0, 2e-5), (20.0, 0.05)]
        {
            let wire = HubWire { lag_rad: 0.2, length_wavelengths, cos_azimuth: 0.8, broadside: 2.0 };
            let in_flash =
                (-4..=14).map(|step| 0.2 - std::f64::consts::FRAC_PI_2 + nearness * f64::from(step) / 8.0);
            let angles: Vec<f64> = (0..12).map(|step| 0.53 * f64::from(step)).chain(in_flash).collect();
            let (sin, cos): (Vec<f64>, Vec<f64>) = angles.iter().map(|angle| angle.sin_cos()).unzip();
            let mut echo = vec![Complex32::ZERO; angles.len()];
            add_near_wire(&wire, nearness, Angles { cos: &cos, sin: &sin }, &mut echo);
            for (found, &angle) in echo.iter().zip(&angles) {
                let truth = summed(&wire, nearness, angle);
                let error = (Complex64::new(found.re.into(), found.im.into()) - truth).norm();
                assert!(error < 1e-5 + 0.01 * truth.norm(), "{nearness} at {angle}: {found} against {truth}");
            }
        }
    }
}
