//! Where a piece of blade is, as the radar sees it: its phase, its Doppler and when it flashes.
//!
//! Angles here are counted from broadside: α = θ + 90°, so a blade approaches fastest at α = 0.
//! Radii are fractions of the tip's.

use std::f64::consts::PI;

use super::range::stretch;
use crate::math::stats::TINY;

/// The largest sine of the angle by which a flash leaves broadside: 72°.
const LARGEST_SHIFT: f64 = 0.95;

/// Which way a blade moves as it flashes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Side {
    Approaching,
    Receding,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Approaching, Self::Receding];

    /// Its place in [`Self::BOTH`].
    pub(crate) fn index(self) -> usize {
        self as usize
    }

    /// The sign of its Doppler.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Approaching { 1.0 } else { -1.0 }
    }

    /// The angle α at which a straight blade flashes on this side.
    pub(crate) fn broadside_rad(self) -> f64 {
        PI * self.index() as f64
    }

    /// How many pattern periods its flash comes after an approaching one.
    pub(crate) fn delay(self, blades: usize) -> f64 {
        if self == Self::Receding && blades % 2 == 1 { 0.5 } else { 0.0 }
    }
}

/// The rotor's size and attitude, in the terms that its echo shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Geometry {
    /// The maximum Doppler over the rotation frequency. From afar it is the two-way phase from hub to tip
    /// when a blade points at the radar: 2kL cos φ.
    pub(crate) tip_phase_rad: f64,
    pub(crate) cos_azimuth: f64,
    /// L over the range: how curved the wavefront is across the rotor. 0 is the far field.
    pub(crate) nearness: f64,
    /// 2kL cos φ over `tip_phase_rad`.
    stretch: f64,
    /// The sine of the angle after broadside at which the tip's Doppler peaks.
    skew: f64,
}

/// A point's Doppler over the tip's maximum, and its slope.
pub(crate) struct Doppler {
    pub(crate) share: f64,
    pub(crate) by_angle: f64,
}

impl Geometry {
    pub(crate) fn new(tip_phase_rad: f64, cos_azimuth: f64, nearness: f64) -> Self {
        let stretch = stretch(nearness, cos_azimuth);
        Self {
            tip_phase_rad,
            cos_azimuth,
            nearness,
            stretch,
            skew: nearness * cos_azimuth / (stretch * stretch),
        }
    }

    /// 2kL.
    pub(crate) fn length_rad(&self) -> f64 {
        self.tip_phase_rad * self.stretch / self.cos_azimuth
    }

    /// The phase over the hub's of a point in the rotor plane, which is `towards` the radar by
    /// radius · sin α.
    pub(crate) fn phase_rad(&self, radius: f64, towards: f64) -> f64 {
        let chord = 2.0 * towards * self.cos_azimuth - self.nearness * radius * radius;
        self.length_rad() * chord / (1.0 + (1.0 - self.nearness * chord).max(0.0).sqrt())
    }

    /// The slope of [`Self::phase_rad`] against α. Its peak is the radius: exactly so for the tip, and
    /// within the square of the nearness further in.
    pub(crate) fn doppler(&self, radius: f64, (sin, cos): (f64, f64)) -> Doppler {
        let near = self.skew * radius;
        let per_range = (1.0 + near * near - 2.0 * near * sin).max(TINY).sqrt().recip();
        let share = radius * cos * per_range;
        Doppler { share, by_angle: (share * near * cos * per_range - radius * sin) * per_range }
    }

    pub(crate) fn tan_azimuth(&self) -> f64 {
        (self.cos_azimuth.powi(-2) - 1.0).max(0.0).sqrt()
    }

    /// How late a piece of blade flashes while it approaches; it is as early while it recedes.
    /// A piece flashes where it is square to the line of sight. `lean_deg` is towards the radar, out
    /// of the rotor plane.
    pub(crate) fn flash_shift_rad(&self, radius: f64, lean_deg: f64) -> f64 {
        let tan_lean = lean_deg.to_radians().tan();
        let sine = (self.nearness * radius / self.cos_azimuth - self.tan_azimuth() * tan_lean)
            .clamp(-LARGEST_SHIFT, LARGEST_SHIFT);
        sine.asin()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From three radii away at an azimuth of 53°, by Pythagoras.
    #[test]
    fn phase_and_doppler_follow_the_distance_to_the_radar() {
        let geometry = Geometry::new(1.0, 1.0, 0.2);
        let nearer = |angle: f64| 5.0 - (5.0 - 0.8 * angle.sin()).hypot(0.8 * angle.cos());
        for angle in [-2.0_f64, 0.1, 0.9, 2.8] {
            assert!((geometry.phase_rad(0.8, 0.8 * angle.sin()) - nearer(angle)).abs() < 1e-12);
            let speed = (nearer(angle + 1e-6) - nearer(angle - 1e-6)) / 2e-6;
            assert!((geometry.doppler(0.8, angle.sin_cos()).share - speed).abs() < 1e-8);
        }
    }

    #[test]
    fn they_follow_it_from_outside_the_rotors_plane_too() {
        let nearer = |angle: f64| 3.0 - (1.8 - angle.sin()).hypot(angle.cos()).hypot(2.4);
        let speed = |angle: f64| (nearer(angle + 1e-6) - nearer(angle - 1e-6)) / 2e-6;
        let peak = (0..10_000).map(|step| speed(f64::from(step) * 1e-4)).fold(0.0, f64::max);
        let geometry = Geometry::new(peak, 0.6, 1.0 / 3.0);
        assert!((geometry.flash_shift_rad(1.0, 0.0).sin() - 1.0 / 1.8).abs() < 1e-12);
        for angle in [-2.0_f64, 0.1, 0.9, 2.8] {
            assert!((geometry.phase_rad(1.0, angle.sin()) - nearer(angle)).abs() < 1e-7);
            assert!((peak * geometry.doppler(1.0, angle.sin_cos()).share - speed(angle)).abs() < 1e-7);
        }
    }
}
