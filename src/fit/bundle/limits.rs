//! Where the search for a wire blade starts, and how far the settings let it go.

use std::ops::RangeInclusive;

use super::parameters::{Limits, WireParameter, Wires};
use super::problem::WireContext;
use crate::error::Error;
use crate::estimate::track::Track;
use crate::fit::motion::Motion;
use crate::math::units::RIGHT_ANGLE_DEG;
use crate::model::geometry::Side;
use crate::result::settings::FitSettings;
use crate::signal::Radar;

pub(crate) const NATURAL_COUNTS: RangeInclusive<usize> = 1..=16;
/// A fan wider than this share of a period would reach the next flash of an odd rotor.
const WIDEST_SPREAD_PERIODS: f64 = 0.45;
/// No blade is wider than this, seen from the hub.
pub(crate) const WIDEST_SPREAD_DEG: f64 = 60.0;
/// The longest wire stays within this factor of the tip that it starts at.
const ABOUT_THE_TIP: f64 = 1.25;
const LARGEST_TAPER: f64 = 0.99;
/// A Doppler that wraps more often than this leaves no trace of how often.
const MOST_PRFS: f64 = 100.0;
/// A flash's peak stands about this far over its mean in the fold.
pub(crate) const PEAK_OVER_FOLD_DB: f64 = 4.0;
/// From well under the noise to over any receiver's range.
pub(crate) const GAINS_DB: [f64; 2] = [-25.0, 180.0];

/// Refuses a held or bounded value that this radar could never show.
pub(crate) fn check(settings: &FitSettings, radar: &Radar) -> Result<(), Error> {
    let offsets_hz = settings.bounds.doppler_offset_hz.map(|[low, high]| [low.max(0.0), high.min(0.0)]);
    let rows = [
        ("max_doppler_hz", asked(settings).max_doppler_hz, radar.cell_hz() / MOST_PRFS),
        ("doppler_offset_hz", settings.doppler_offset_hz.map(|hz| [hz; 2]).or(offsets_hz), 0.0),
    ];
    let highest_hz = MOST_PRFS * radar.prf_hz;
    for (name, range, lowest_hz) in rows {
        let [low, high] = range.unwrap_or([lowest_hz; 2]).map(f64::abs);
        if low.max(high) < lowest_hz || (if lowest_hz > 0.0 { low } else { low.max(high) }) > highest_hz {
            return Err(Error::setting(
                name,
                low.max(high),
                format!("from {lowest_hz:.3} to {highest_hz} Hz for this radar"),
            ));
        }
    }
    Ok(())
}

/// One wire where the outer blade flashes on its brighter side, and as strong.
pub(crate) fn guess(motion: &Motion) -> Wires {
    const OUTER_BLADE: f64 = 0.75;
    let (rotor, outer) = (&motion.rotor, Side::BOTH.map(|side| motion.flash_at(side, OUTER_BLADE)));
    let lead = Side::BOTH[usize::from(outer[1].level_db > outer[0].level_db)];
    // At a finite range, the flash has left broadside there.
    let sweep = lead.sign() * rotor.rotor.geometry().flash_shift_rad(OUTER_BLADE, 0.0) / rotor.period_rad();
    Wires {
        flash_phase: rotor.flash_phase + outer[lead.index()].late - sweep,
        max_doppler_hz: motion.posterior.winner().tip.peak_hz(),
        gain_db: outer.map(|point| point.level_db + PEAK_OVER_FOLD_DB),
        taper: 0.5,
        ..Wires::default()
    }
}

/// Wires flash alike on both sides, which a real blade's two edges seldom do.
pub(crate) fn has_equal_sides([approaching_db, receding_db]: [f64; 2]) -> bool {
    (approaching_db - receding_db).abs() < 5.0
}

/// The widest limits that make physical sense.
pub(crate) fn natural(guess: &Wires, period_deg: f64) -> Limits {
    let widest_deg = (WIDEST_SPREAD_PERIODS * period_deg).min(WIDEST_SPREAD_DEG);
    Limits {
        flash_phase: [guess.flash_phase - 0.5, guess.flash_phase + 0.5],
        max_doppler_hz: [guess.max_doppler_hz / ABOUT_THE_TIP, guess.max_doppler_hz * ABOUT_THE_TIP],
        gain_db: [GAINS_DB; 2],
        spread_deg: [-widest_deg, widest_deg],
        taper: [0.0, LARGEST_TAPER],
        curvature: [-1.0, 1.0],
        tilt: [0.0; 2],
    }
}

/// What the settings hold or bound. The phase is in degrees at time zero.
pub(crate) fn asked(settings: &FitSettings) -> Wires<Option<[f64; 2]>> {
    let (range, bounds) =
        (|held: Option<f64>, bounds| held.map(|value| [value; 2]).or(bounds), &settings.bounds);
    Wires {
        flash_phase: range(settings.phase_deg, bounds.phase_deg),
        max_doppler_hz: range(settings.max_doppler_hz, bounds.max_doppler_hz),
        gain_db: [
            range(settings.gain_approaching_db, bounds.gain_approaching_db),
            range(settings.gain_receding_db, bounds.gain_receding_db),
        ],
        spread_deg: range(settings.spread_deg, bounds.spread_deg),
        taper: range(settings.taper, bounds.taper),
        curvature: range(settings.curvature, bounds.curvature),
        tilt: None,
    }
}

/// `natural`, with what the settings hold or bound.
pub(crate) fn requested(natural: &Limits, settings: &FitSettings, context: &WireContext<'_>) -> Limits {
    let (mut limits, asked) = (*natural, asked(settings));
    for &parameter in WireParameter::ALL {
        limits[parameter] = asked[parameter].unwrap_or(natural[parameter]);
    }
    if let Some([low, high]) = asked.flash_phase {
        // Of the ranges a period apart, the one nearest to the flash that was seen.
        let range = [high, low].map(|phase_deg| {
            phase_at_zero(&context.sample.track) - (phase_deg + RIGHT_ANGLE_DEG) / context.period_deg()
        });
        let turns = ((natural.flash_phase[0] + natural.flash_phase[1] - range[0] - range[1]) / 2.0).round();
        limits.flash_phase = range.map(|phase| phase + turns);
    }
    limits
}

pub(crate) fn requested_counts(settings: &FitSettings) -> RangeInclusive<usize> {
    let asked = settings.wires.map(|wires| [wires; 2]).or(settings.bounds.wires);
    asked.map_or(NATURAL_COUNTS, |[fewest, most]| fewest..=most)
}

/// The angle of blade 0 at time zero, for a blade whose approaching flash is at `flash_phase`.
pub(crate) fn phase_deg(flash_phase: f64, period_deg: f64, track: &Track) -> f64 {
    ((phase_at_zero(track) - flash_phase) * period_deg - RIGHT_ANGLE_DEG).rem_euclid(period_deg)
}

/// The pattern phase at time zero; outside the recording the rotor is taken to keep its mean speed.
fn phase_at_zero(track: &Track) -> f64 {
    let nearest_s = 0_f64.clamp(track.span_s[0], track.span_s[1]);
    track.phase(nearest_s) - nearest_s * track.mean_rate_hz()
}
