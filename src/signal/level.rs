//! From power to dB and back, for whole arrays.

use std::f32::consts::LN_2;

use crate::math::stats::{fast_ln, whole};
use crate::math::units::LN_PER_DB;
use crate::math::vectorised;
use crate::threads::OnThreads;

/// Zero power gets the lowest level, because −inf would be read back as a missing cell.
#[inline(always)]
pub(crate) fn decibels(power: f32) -> f32 {
    // With no library call, loops over this vectorise. The root keeps an infinity, and makes NaN of the rest.
    let level_db = fast_ln(power.max(f32::MIN_POSITIVE)) * LN_PER_DB.recip() as f32;
    if (0.0..f32::INFINITY).contains(&power) { level_db } else { power.sqrt() }
}

/// Turns levels into powers whose [`decibels`] are those very levels, so that a stored picture comes back the same.
pub(crate) fn undo_decibels(cells: &mut [f32]) {
    /// The roundings within a level add up to about this many steps of its power.
    const REACH: i32 = 64;
    const DOUBLINGS_PER_DB: f32 = (LN_PER_DB / std::f64::consts::LN_2) as f32;
    cells.chunks_mut(1 << 14).par_map(|levels| {
        let (mut powers, mut reached) = (levels.to_vec(), levels.to_vec());
        vectorised!(for (power, reached) in powers.iter_mut().zip(&mut reached) {
            let first = exp2(*power * DOUBLINGS_PER_DB);
            *power = first + first * (*power - decibels(first)) * LN_PER_DB as f32;
            *reached = decibels(*power);
        });
        for ((level, power), reached) in levels.iter_mut().zip(powers).zip(reached) {
            let step = |steps: i32| f32::from_bits(power.to_bits().wrapping_add_signed(steps));
            let mut near = (1..=REACH).flat_map(|steps| [step(steps), step(-steps)]);
            let is_off = reached != *level && power.is_normal();
            *level = is_off.then(|| near.find(|power| decibels(*power) == *level)).flatten().unwrap_or(power);
        }
    });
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
    fn a_level_that_is_undone_comes_back_to_the_last_bit() {
        let powers: Vec<f32> =
            (-2_000_000..2_000_000).map(|step| 10_f64.powf(f64::from(step) * 1e-5) as f32).collect();
        let mut found: Vec<f32> = powers.iter().map(|power| decibels(*power)).collect();
        undo_decibels(&mut found);
        for (power, found) in powers.into_iter().zip(found) {
            assert!(
                decibels(found) == decibels(power) && (found / power - 1.0).abs() < 1e-5,
                "{power}: {found}"
            );
        }
        let mut odd = [f32::NAN, decibels(0.0)];
        undo_decibels(&mut odd);
        assert!(odd[0].is_nan() && decibels(odd[1]) == decibels(0.0), "{odd:?}");
    }

    #[test]
    fn the_quick_power_of_two_is_the_library_s() {
        for exponent in (-126_000..127_000).map(|step| step as f32 / 1000.0) {
            assert!((f64::from(exp2(exponent)) / f64::from(exponent).exp2() - 1.0).abs() < 2e-7, "{exponent}");
        }
        assert_eq!([f32::NEG_INFINITY, -3000.0, 200.0].map(exp2), [0.0, 0.0, f32::INFINITY]);
        assert!(exp2(f32::NAN).is_nan());
    }
}
