//! From power to dB and back, for whole arrays.

use std::f32::consts::LN_2;

use crate::math::stats::{fast_ln, whole};
use crate::math::units::LN_PER_DB;

/// Zero power gets the lowest level, because −inf would be read back as a missing cell.
#[inline(always)]
pub(crate) fn decibels(power: f32) -> f32 {
    // With no library call, loops over this vectorise. The root keeps an infinity, and makes NaN of the rest.
    let level_db = fast_ln(power.max(f32::MIN_POSITIVE)) * LN_PER_DB.recip() as f32;
    if (0.0..f32::INFINITY).contains(&power) { level_db } else { power.sqrt() }
}

/// Two to this power, to single precision, in a form that loops can vectorise. Under the normal numbers it is zero.
#[inline(always)]
pub(crate) fn exp2(exponent: f32) -> f32 {
    let exponent = exponent.clamp(-127.0, 128.0);
    let doublings = whole(exponent);
    let rest = (exponent - doublings as f32) * LN_2;
    let mut series = 1.0;
    for order in [7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0] {
        series = 1.0 + series * (rest * (1.0 / order));
    }
    series * f32::from_bits((doublings.wrapping_add(127) as u32) << 23)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_power_of_two_is_the_library_s() {
        for exponent in (-126_000..127_000).map(|step| step as f32 / 1000.0) {
            assert!((f64::from(exp2(exponent)) / f64::from(exponent).exp2() - 1.0).abs() < 2e-7, "{exponent}");
        }
        assert_eq!([f32::NEG_INFINITY, -3000.0, 200.0].map(exp2), [0.0, 0.0, f32::INFINITY]);
        assert!(exp2(f32::NAN).is_nan());
    }
}
