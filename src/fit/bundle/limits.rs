//! Where the search for a wire blade starts, and how far the settings let it go.

use std::ops::RangeInclusive;

use super::parameters::{Limits, WireParameter, Wires};
use super::problem::WireContext;
use crate::error::Error;
use crate::estimate::cells::Cells;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::track::Track;
use crate::fit::profile::ProfileFit;
use crate::model::geometry::Side;
use crate::result::settings::FitSettings;
use crate::signal::Radar;

const DEFAULT_WIRES: [usize; 2] = [1, 16];
/// A fan wider than this share of a period would reach the next flash of an odd rotor.
const WIDEST_SPREAD_PERIODS: f64 = 0.45;
/// No blade is wider than this, seen from the hub.
const WIDEST_SPREAD_DEG: f64 = 60.0;
const LARGEST_TAPER: f64 = 0.99;
/// A Doppler that wraps more often than this leaves no trace of how often.
const MOST_PRFS: f64 = 100.0;
/// From well under the noise to over any receiver's range.
const GAINS_DB: [f64; 2] = [-20.0, 180.0];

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

/// One wire where the longest flash is, and as strong.
pub(crate) fn guess(cells: &Cells, reading: &Reading, fit: &ProfileFit) -> Wires {
    /// A flash's peak stands about this far over its mean in the fold.
    const PEAK_OVER_FOLD_DB: f64 = 5.0;
    let lead = reading.lead();
    let seen_phase = lead.phase - lead.ridge.side.delay(fit.blades);
    // Flashes that fill the band do not tell their side, but the tip's trace does.
    let flash_phase = if reading.wraps { fit.placement.flash_phase } else { seen_phase };
    let level =
        |side: Side| reading.flash_near(cells, side, flash_phase + side.delay(fit.blades), reading.last).level;
    let gain_db = Side::BOTH.map(|side| 10.0 * f64::from(level(side).max(0.3)).log10() + PEAK_OVER_FOLD_DB);
    // At a finite range, the middle of a flash has left broadside.
    let sweep_rad = (0.5 * fit.tracked().rotor.nearness_by_range() / fit.cos_azimuth).min(1.0).asin();
    let late = if reading.wraps {
        0.0
    } else {
        lead.ridge.side.sign() as f64 * sweep_rad / fit.placement.rad_per_period()
    };
    Wires {
        flash_phase: flash_phase - late,
        max_doppler_hz: fit.max_doppler_hz,
        gain_db,
        taper: 0.6,
        ..Wires::default()
    }
}

/// The widest limits that make physical sense.
pub(crate) fn natural(guess: &Wires, period_deg: f64) -> Limits {
    let widest_deg = (WIDEST_SPREAD_PERIODS * period_deg).min(WIDEST_SPREAD_DEG);
    Limits {
        flash_phase: [guess.flash_phase - 0.5, guess.flash_phase + 0.5],
        max_doppler_hz: [0.8 * guess.max_doppler_hz, 1.25 * guess.max_doppler_hz],
        gain_db: [GAINS_DB; 2],
        spread_deg: [-widest_deg, widest_deg],
        taper: [0.0, LARGEST_TAPER],
        curvature: [-1.0, 1.0],
        tilt: [0.0; 2],
    }
}

/// `natural`, with what the settings hold or bound.
pub(crate) fn requested(natural: &Limits, settings: &FitSettings, context: &WireContext<'_>) -> Limits {
    let bounds = &settings.bounds;
    let mut limits = *natural;
    let rows = [
        (WireParameter::MaxDoppler, settings.max_doppler_hz, bounds.max_doppler_hz),
        (WireParameter::GainApproaching, settings.gain_approaching_db, bounds.gain_approaching_db),
        (WireParameter::GainReceding, settings.gain_receding_db, bounds.gain_receding_db),
        (WireParameter::Spread, settings.spread_deg, bounds.spread_deg),
        (WireParameter::Taper, settings.taper, bounds.taper),
        (WireParameter::Curvature, settings.curvature, bounds.curvature),
    ];
    for (parameter, held, range) in rows {
        limits[parameter] = held.map(|value| [value; 2]).or(range).unwrap_or(natural[parameter]);
    }
    if let Some([low, high]) = settings.phase_deg.map(|phase_deg| [phase_deg; 2]).or(bounds.phase_deg) {
        // Of the ranges a period apart, the one nearest to the flash that was seen.
        let range = [high, low]
            .map(|phase_deg| phase_at_zero(&context.sample.track) - (phase_deg + 90.0) / context.period_deg());
        let turns = ((natural.flash_phase[0] + natural.flash_phase[1] - range[0] - range[1]) / 2.0).round();
        limits.flash_phase = range.map(|phase| phase + turns);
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
pub(crate) fn phase_deg(flash_phase: f64, period_deg: f64, track: &Track) -> f64 {
    ((phase_at_zero(track) - flash_phase) * period_deg - 90.0).rem_euclid(period_deg)
}

/// The pattern phase at time zero; outside the recording the rotor is taken to keep its mean speed.
fn phase_at_zero(track: &Track) -> f64 {
    let nearest_s = 0_f64.clamp(track.span_s[0], track.span_s[1]);
    track.phase(nearest_s) - nearest_s * track.mean_rate_hz()
}
