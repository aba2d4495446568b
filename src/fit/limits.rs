//! Where the search for a wire blade starts, and how far the settings let it go.

use std::ops::RangeInclusive;

use super::view::View;
use super::wires::{CURVATURE, FLASH_PHASE, GAIN_DB, Limits, MAX_DOPPLER_HZ, Point, SPREAD_DEG, TAPER};
use crate::estimate::doppler::Pattern;
use crate::estimate::edge::Edge;
use crate::estimate::track::Track;
use crate::{Error, FitSettings, Radar};

const DEFAULT_WIRES: [usize; 2] = [1, 16];
/// A fan wider than this share of a period would reach the next flash of an odd rotor.
const WIDEST_SPREAD_PERIODS: f64 = 0.45;
/// No blade is wider than this, seen from the hub.
const WIDEST_SPREAD_DEG: f64 = 60.0;
const LARGEST_TAPER: f64 = 0.99;
/// A Doppler that wraps more often than this leaves no trace of how often.
const MOST_PRFS: f64 = 100.0;
/// From well under the noise to over any receiver's range.
pub(crate) const GAINS_DB: [f64; 2] = [-20.0, 180.0];
/// A flash's peak stands about this far over its mean in the fold.
const PEAK_OVER_FOLD_DB: f64 = 5.0;

/// Refuses a held or bounded value that this radar could never show.
pub(crate) fn check(settings: &FitSettings, radar: &Radar) -> Result<(), Error> {
    let bounds = &settings.bounds;
    let rows = [
        ("max_doppler_hz", settings.max_doppler_hz, bounds.max_doppler_hz, radar.cell_hz() / 100.0),
        (
            "doppler_offset_hz",
            settings.doppler_offset_hz,
            bounds.doppler_offset_hz.map(|[low, high]| [low.max(0.0), high.min(0.0)]),
            0.0,
        ),
    ];
    let highest_hz = MOST_PRFS * radar.prf_hz;
    for (name, held, range, lowest_hz) in rows {
        let [low, high] = held.map(|hz| [hz; 2]).or(range).unwrap_or([lowest_hz; 2]).map(f64::abs);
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

/// The maximum Doppler to draw models with, even where only a lower bound is known.
pub(crate) fn drawn_edge_hz(pattern: &Pattern, view: &View) -> f64 {
    match pattern.edge {
        Edge::Found { doppler_hz, .. } => doppler_hz,
        Edge::Wraps { .. } => view.radar.prf_hz,
        Edge::Fades { .. } => {
            (pattern.stronger_flash().end as f64 * pattern.fold.step_hz).max(2.0 * view.radar.cell_hz())
        }
    }
}

pub(crate) fn guess(pattern: &Pattern, view: &View) -> Point {
    let gain_db = pattern
        .flashes
        .each_ref()
        .map(|flash| 10.0 * f64::from(flash.level.max(0.3)).log10() + PEAK_OVER_FOLD_DB);
    [pattern.flash_phase, drawn_edge_hz(pattern, view), gain_db[0], gain_db[1], 0.0, 0.6, 0.0, 0.0]
}

/// The widest limits that make physical sense.
pub(crate) fn natural(guess: &Point, view: &View) -> Limits {
    let widest_deg = (WIDEST_SPREAD_PERIODS * view.period_deg()).min(WIDEST_SPREAD_DEG);
    let edge_hz = guess[MAX_DOPPLER_HZ];
    [
        [guess[FLASH_PHASE] - 0.5, guess[FLASH_PHASE] + 0.5],
        [0.8 * edge_hz, 1.25 * edge_hz],
        GAINS_DB,
        GAINS_DB,
        [-widest_deg, widest_deg],
        [0.0, LARGEST_TAPER],
        [-1.0, 1.0],
        [0.0; 2],
    ]
}

/// `natural`, with what the settings hold or bound.
pub(crate) fn requested(natural: &Limits, settings: &FitSettings, view: &View, track: &Track) -> Limits {
    let bounds = &settings.bounds;
    let mut limits = *natural;
    let rows = [
        (MAX_DOPPLER_HZ, settings.max_doppler_hz, bounds.max_doppler_hz),
        (GAIN_DB[0], settings.gain_approaching_db, bounds.gain_approaching_db),
        (GAIN_DB[1], settings.gain_receding_db, bounds.gain_receding_db),
        (SPREAD_DEG, settings.spread_deg, bounds.spread_deg),
        (TAPER, settings.taper, bounds.taper),
        (CURVATURE, settings.curvature, bounds.curvature),
    ];
    for (parameter, held, range) in rows {
        limits[parameter] = held.map(|value| [value; 2]).or(range).unwrap_or(natural[parameter]);
    }
    if let Some([low, high]) = settings.phase_deg.map(|phase_deg| [phase_deg; 2]).or(bounds.phase_deg) {
        // Of the ranges a period apart, the one nearest to the flash that was seen.
        let range = [high, low].map(|phase_deg| phase_at_zero(track) - (phase_deg + 90.0) / view.period_deg());
        let turns = ((natural[FLASH_PHASE][0] + natural[FLASH_PHASE][1] - range[0] - range[1]) / 2.0).round();
        limits[FLASH_PHASE] = range.map(|phase| phase + turns);
    }
    limits
}

pub(crate) fn natural_counts() -> RangeInclusive<usize> {
    DEFAULT_WIRES[0]..=DEFAULT_WIRES[1]
}

pub(crate) fn requested_counts(settings: &FitSettings) -> RangeInclusive<usize> {
    let [fewest, most] =
        settings.wires.map(|wires| [wires; 2]).or(settings.bounds.wires).unwrap_or(DEFAULT_WIRES);
    fewest..=most
}

/// The angle of blade 0 at time zero, for a blade whose approaching flash is at `flash_phase`.
pub(crate) fn phase_deg(flash_phase: f64, view: &View, track: &Track) -> f64 {
    ((phase_at_zero(track) - flash_phase) * view.period_deg() - 90.0).rem_euclid(view.period_deg())
}

/// The pattern phase at time zero; outside the recording the rotor is taken to keep its mean speed.
fn phase_at_zero(track: &Track) -> f64 {
    let nearest_s = 0_f64.clamp(track.span_s[0], track.span_s[1]);
    track.phase(nearest_s) - nearest_s * track.mean_rate_hz()
}
