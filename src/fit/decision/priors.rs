//! What is believed of a rotor before it is seen. Each entry is a statement about turbines that an engineer could
//! dispute, and `docs/method.md` repeats the table. Odds are natural logarithms.

use std::f64::consts::FRAC_2_PI;

use super::curve::{Curve, STEP, Shortfall};
use crate::estimate::cells::Cells;
use crate::math::stats::TINY;
use crate::model::geometry::Geometry;
use crate::result::settings::FitSettings;

/// Most rotors have two or three blades.
const UNUSUAL_COUNT: f64 = -1.5;
/// A given count is seldom wrong, and a given speed or Doppler hardly ever.
const WRONG_COUNT: f64 = -3.0;
const WRONG_SETTING: f64 = -6.0;
/// A tip too fast for any rotor needs a wrong blade length or time axis.
pub(super) const TOO_FAST: f64 = -4.0;
/// A tip is sought up to this many PRFs.
pub(super) const MOST_LAPS: f64 = 4.0;

/// A given length is good to this share, or else it is halved, or anything, at these odds.
/// A given Doppler is good to this factor.
const LENGTH_ERROR: f64 = 0.018;
const WRONG_LENGTH: f64 = 0.01;
const ABOUT_A_SETTING: f64 = 1.05;
/// Every azimuth is as likely, and those with a smaller sine than this show the same Doppler.
const EDGE_ON_SINE: f64 = 0.3;
/// The brighter side's flash mostly ends at the tip. Some outer blades are dim, and a few are dark or in a null.
pub(super) const FLASH_SHORTFALL: &[Shortfall] = &[(0.9, &[0.02]), (0.08, &[0.04, 0.04]), (0.02, &[0.3])];
/// The other side may fade, or turn away, anywhere.
pub(super) const WEAK_FLASH_SHORTFALL: &[Shortfall] = &[(0.4, &[0.04]), (0.6, &[0.8])];
/// The chance that an end shows on a later lap, under the brighter inner blade.
pub(super) const SHOWS_ON_LATER_LAP: f64 = 0.023;
/// A tip's trace comes from its very end, or from just inside.
pub(super) const TRACE_SHORTFALL: &[Shortfall] = &[(0.7, &[]), (0.3, &[0.015])];
/// The root, whose echo is no part of a flash or a trace, is this share of the blade.
pub(super) const ROOT: f64 = 0.26;
/// The period search is seldom out by a factor of two.
pub(super) const OTHER_PERIOD_NATS: f64 = 2.0;
/// The odds of a tip just past the Nyquist limit. They fall with the cube of the Doppler beyond.
const ALIASED: f64 = 0.2;
/// A blade is coned and bent out of its plane by about this much.
const LEAN_DEG: f64 = 9.5;
/// A range that is not given moves the two sides' flashes apart by about this much.
const SWEEP_DEG: f64 = 1.6;
/// Both sides flash about this far from the tip's broadside, as a blade is swept.
pub(super) const LAG_DEG: f64 = 1.7;
/// A trace that shines all round is this many times as likely to be the tip's as a fitting's.
pub(super) const TIP_TRACE_ODDS: f64 = 20.0;
/// The odds of a trace beyond the tip.
pub(super) const TRACE_BEYOND: f64 = 0.03;
/// The ground seldom reflects enough to show, in any one stance of the rotor, and each bounce makes a trace less
/// likely to be the clearest.
pub(super) const GROUND_NATS: f64 = 3.0;
pub(super) const BOUNCE_NATS: f64 = 1.0;
/// Echoes beyond the tip are usual from this far under the outer blade.
pub(super) const STRAY_DB: f64 = 16.0;
/// An outer blade is within this of its brightest part, and loses a nat for each such step beyond.
pub(super) const DIMMING_DB: f64 = 18.0;
pub(super) const DIMMING_STEP_DB: f64 = 4.1;
/// The two sides differ by about this much, but one may be lost altogether for these nats.
pub(super) const SIDES_DB: f64 = 10.0;
pub(super) const LOST_SIDE_NATS: f64 = 1.8;
/// A dark gap in a flash costs this times the square of its share of the blade.
pub(super) const GAP_NATS: f64 = 36.0;
/// What repeats may be one thing that swings, as wide as this share of its Doppler; seldom anything else.
pub(super) const ONE_MOVER_NATS: f64 = 1.5;
pub(super) const MOVER_WIDTH: f64 = 0.08;
pub(super) const ANYTHING_NATS: f64 = 14.0;

/// How far a flash leaves broadside, in opposite senses on the two sides.
pub(super) fn flash_shift_rad(geometry: &Geometry) -> f64 {
    (LEAN_DEG.to_radians() * geometry.tan_azimuth()).atan().hypot(SWEEP_DEG.to_radians())
}

/// The density of Student's t with four degrees of freedom, which gives way to data that insist.
pub(super) fn student(sigmas: f64) -> f64 {
    0.375 * (1.0 + sigmas * sigmas / 4.0).powf(-2.5)
}

/// Of a rotor with this many blades and this speed.
pub(super) fn ln_rotor(settings: &FitSettings, blades: usize, rotation_hz: f64) -> f64 {
    let is_given = settings.given_blades().map(|given| given == blades);
    let statements = [
        (is_given != Some(true) && !(2..=3).contains(&blades), UNUSUAL_COUNT),
        (is_given == Some(false), WRONG_COUNT),
        (settings.is_too_fast(rotation_hz), TOO_FAST),
        (is_given != Some(false) && !settings.allows(rotation_hz), WRONG_SETTING),
    ];
    statements.into_iter().map(|(holds, ln_odds)| if holds { ln_odds } else { 0.0 }).sum()
}

/// The probability of each of these steps of the maximum Doppler.
pub(super) fn tip(
    steps: &Curve,
    cells: &Cells,
    settings: &FitSettings,
    blades: usize,
    rotation_hz: f64,
) -> Curve {
    let nyquist_hz = cells.grid.band_hz() / 2.0;
    // Any size of rotor may be met, but a pattern needs a tip that moves by wavelengths.
    let any = steps
        .map(|hz, _| {
            f64::from(hz > blades as f64 * rotation_hz)
                * if hz < nyquist_hz { 1.0 } else { ALIASED * (nyquist_hz / hz).powi(3) }
                + TINY
        })
        .normalised();
    let edge_on_hz = settings.edge_on_hz(cells.radar.wavelength_m, rotation_hz);
    let by_length = |edge_on_hz: f64| {
        let density = |cosine: f64| {
            FRAC_2_PI * cosine
                / (1.0 - cosine * cosine).max(EDGE_ON_SINE.powi(2)).sqrt()
                / (1.0 + (2.0 * (cosine - 1.0) / LENGTH_ERROR - 2.0).exp())
        };
        any.map(|hz, any| {
            STEP * density(hz / edge_on_hz) + WRONG_LENGTH * (any + STEP * density(0.5 * hz / edge_on_hz))
        })
    };
    let prior = edge_on_hz.map_or_else(|| any.clone(), by_length);
    let Some([low_hz, high_hz]) = settings.bounds.max_doppler_hz else { return prior };
    let within = prior
        .map(|hz, own| own * f64::from((low_hz / ABOUT_A_SETTING..high_hz * ABOUT_A_SETTING).contains(&hz)));
    within.normalised() + &(prior * WRONG_SETTING.exp())
}

/// Of a rotor whose `tip` is this curve, where the settings hold the Doppler. It chooses among the rotors but leaves
/// their curves alone, so that a wrong value is found out.
pub(super) fn ln_held_tip(tip: &Curve, settings: &FitSettings, edge_on_hz: Option<f64>) -> f64 {
    let by_azimuth = edge_on_hz.zip(settings.cos_azimuth()).map(|(hz, cosine)| hz * cosine);
    let near = |hz: f64| tip.share_within([hz / ABOUT_A_SETTING, hz * ABOUT_A_SETTING]);
    settings.max_doppler_hz.or(by_azimuth).map_or(1.0, near).max(WRONG_SETTING.exp()).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_held_doppler_costs_a_rotor_nothing_at_its_tip_and_the_odds_of_a_mistake_elsewhere() {
        let tip = Curve::ones([100.0, 1000.0]).map(|hz, _| f64::from((297.0..303.0).contains(&hz)));
        let held = |hz| ln_held_tip(&tip, &FitSettings { max_doppler_hz: hz, ..FitSettings::default() }, None);
        assert_eq!([None, Some(310.0), Some(400.0)].map(|hz| held(hz).round()), [0.0, 0.0, WRONG_SETTING]);
    }

    #[test]
    fn students_density_has_unit_area() {
        let area: f64 = (-4000..4000).map(|step| student(f64::from(step) / 100.0) / 100.0).sum();
        assert!((area - 1.0).abs() < 1e-4, "{area}");
    }
}
