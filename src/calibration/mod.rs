//! The radar's speed and azimuth against the turbine's own log.

mod clock;
mod curve;
mod direction;
mod records;
mod reference;
mod residuals;
mod speed;
#[cfg(test)]
mod tests;

use crate::io::{Entry, Stamp};
use crate::math::number::{percent, significant};
use crate::math::stats::{mean, thinned};
use crate::result::calibration::{Agreement, Calibration, Difference, Traces};
use crate::result::history::{Measured, Moment};
use crate::result::{Parameter, Warning};
use clock::{Clock, REACH_S};
use curve::Curve;
use records::Records;
pub(crate) use reference::Reference;

/// Rows closer than this are samples, and those further apart are means over their interval.
const SHORT_ROW_S: f64 = 10.0;
/// Rows that the search for the offsets uses.
const MOST_ROWS: usize = 1500;
/// Most logs stamp a mean with its start, so the end must fit better by these odds.
const ODDS_FOR_END: f64 = 10.0;
/// With no offset found, the records are compared at one that keeps this share of their rows.
const KEPT_ROWS: f64 = 0.8;

/// Compares `history`, whose time zero is `origin_s` on the log's axis, with the log.
pub(crate) fn compare(reference: &Reference, history: &[Moment], origin_s: f64) -> Calibration {
    let Reference { log, options, site, .. } = reference;
    let is_short = log.row_s < SHORT_ROW_S;
    let [rotation_hz, azimuth_deg] =
        [Curve::new(history, |moment| moment.rotation_hz), Curve::new(history, |moment| moment.azimuth_deg)]
            .map(|curve| if is_short { curve } else { curve.for_means_of(log.row_s) });
    let aligned = |stamp: Stamp| {
        let to_middle_s = stamp.rows_to_middle() * log.row_s - origin_s;
        let entries = log.entries.iter().map(|entry| Entry { time_s: entry.time_s + to_middle_s, ..*entry });
        let (rotation_hz, azimuth_deg) = (&rotation_hz, &azimuth_deg);
        let all =
            Records { history, rotation_hz, azimuth_deg, site, entries: entries.collect(), row_s: log.row_s };
        let given_s = options.clock_offset_s.unwrap_or(0.0);
        let is_near = |entry: &&Entry| rotation_hz.is_near(entry.time_s - given_s, REACH_S + log.row_s);
        let near: Vec<Entry> = all.entries.iter().filter(is_near).copied().collect();
        let searched = Records { entries: thinned(&near, MOST_ROWS), ..all };
        let stamp_sigma_s = if is_short && log.stamp.is_none() { log.row_s / 12_f64.sqrt() } else { 0.0 };
        let likeness = |offset_s: f64| {
            [speed::likeness(&searched.speeds(offset_s)), direction::likeness(&searched.directions(offset_s))]
        };
        let mut clock = Clock::find(|offset_s| likeness(given_s + offset_s), stamp_sigma_s);
        if options.clock_offset_s.is_some() {
            clock = Clock { ln_odds: clock.ln_odds, ..Clock::given(given_s) };
        }
        (stamp, all, searched, clock)
    };
    let mut chosen = aligned(log.stamp.unwrap_or(if is_short { Stamp::Middle } else { Stamp::Start }));
    if log.stamp.is_none() && !is_short {
        let by_end = aligned(Stamp::End);
        if by_end.3.ln_odds > chosen.3.ln_odds + ODDS_FOR_END.ln() {
            chosen = by_end;
        }
    }
    let (stamp, all, searched, mut clock) = chosen;
    // A log that contradicts the radar does so least where the two hardly overlap.
    let rows = |offset_s: f64| searched.speeds(offset_s).len() as f64;
    if clock.offset_s.value.is_none() && rows(clock.likeliest_s) < KEPT_ROWS * rows(0.0) {
        clock.likeliest_s = 0.0;
    }
    let shift_s = clock.likeliest_s;
    let speed_ratio = speed_ratio(&searched, &clock);
    let mut direction_offset_deg = direction_offset(&searched, &clock, log.direction_column.is_some());
    let speed_rpm = all.speed_traces(shift_s);
    let (mut direction_deg, mut direction_mismatch_deg) = (Traces::default(), None);
    if let Some(offset_deg) = direction_offset_deg.value {
        direction_deg = all.direction_traces(shift_s, offset_deg);
        direction_mismatch_deg = direction::mismatch_deg(&direction_deg.pairs, offset_deg);
    }
    if direction_mismatch_deg.is_some() {
        direction_offset_deg = Parameter::undetermined("the log's directions do not follow the radar's");
    }
    let agreement = Agreement {
        log: reference.path.display().to_string(),
        speed_column: log.speed_column.clone(),
        direction_column: log.direction_column.clone(),
        row_s: log.row_s,
        shift_s,
        speed_rpm: Difference::of(&speed_rpm.pairs),
        direction_deg: Difference::of(&direction_deg.pairs),
    };
    let mut assumed = log.assumed.clone();
    if log.stamp.is_none() {
        let why = if stamp == Stamp::End { ", which fits better than the start" } else { "" };
        let row_s = significant(log.row_s, 4);
        assumed.push(format!(
            "each of the log's times marks the {} of its {row_s} s{why} (--reference-stamp)",
            stamp.name()
        ));
    }
    Calibration {
        clock_offset_s: clock.offset_s,
        speed_ratio,
        direction_offset_deg,
        warning: mismatch(speed::mismatch(&speed_rpm.pairs), direction_mismatch_deg),
        agreement,
        assumed,
        start_unix_s: log.is_dated.then_some(origin_s),
        speed_rpm,
        direction_deg,
    }
}

fn speed_ratio(records: &Records<'_>, clock: &Clock) -> Parameter {
    if records.rotation_hz.is_empty() {
        return Parameter::undetermined("it needs the rotation");
    }
    let ratio_at = |offset_s: f64| speed::ratio(&records.speeds(offset_s));
    match ratio_at(clock.likeliest_s) {
        Some(likeliest) => over_offsets(likeliest, clock, ratio_at),
        None => Parameter::undetermined("no row of the log has a speed while the radar has one"),
    }
}

fn direction_offset(records: &Records<'_>, clock: &Clock, is_logged: bool) -> Parameter {
    let lacks = [
        (!is_logged, "no column of the log is clearly the nacelle's direction; give --reference-direction"),
        (
            records.site.bearing_deg.and(records.site.elevation_rad()).is_none(),
            "it needs the site; give --bearing, --range and --hub-height",
        ),
        (records.azimuth_deg.is_empty(), "it needs the azimuth"),
    ];
    if let Some((_, reason)) = lacks.into_iter().find(|(lacks, _)| *lacks) {
        return Parameter::undetermined(reason);
    }
    let offsets_at = |offset_s: f64| direction::offsets(&records.directions(offset_s));
    let offsets = offsets_at(clock.likeliest_s);
    let Some((&likeliest, others)) = offsets.split_first() else {
        return Parameter::undetermined("no row of the log has a direction while the radar has one");
    };
    let nearest_at = |offset_s: f64| direction::nearest(&offsets_at(offset_s), likeliest.value);
    let sigma = likeliest.sigma.hypot(records.site.convergence_sigma_deg());
    Parameter {
        alternatives: others.iter().map(|other| other.value).collect(),
        ..over_offsets(Measured { sigma, ..likeliest }, clock, nearest_at)
    }
}

/// The value at the likeliest clock offset, with the spread of what is found `at` the others in its sigma.
fn over_offsets(likeliest: Measured, clock: &Clock, at: impl Fn(f64) -> Option<Measured>) -> Parameter {
    let square = |&offset_s: &f64| Some((at(offset_s)?.value - likeliest.value).powi(2));
    // The mean of none is NaN, which gives way to zero.
    let variance = mean(clock.samples_s.iter().filter_map(square)).max(0.0);
    Parameter::fitted(likeliest.value, likeliest.sigma.hypot(variance.sqrt()))
}

fn mismatch(speed_share: Option<f64>, direction_deg: Option<f64>) -> Option<Warning> {
    let of_speed = speed_share.map(|share| format!(
"The log's speed differs from the radar's by {} RMS, which is more than a sensor errs. Check that it is \
             this turbine's rotor (--reference-turbine, --reference-speed), its times (--reference-zone, --reference-stamp) and the \
             blade count (--blades).",
percent(share)
));
    let of_direction = direction_deg.map(|usual_deg| format!(
"At the best offset, the log's direction is still usually {usual_deg:.0}° from the radar's. Check that it is this \
             turbine's nacelle (--reference-turbine, --reference-direction), its times (--reference-zone) and the site."
));
    Some(Warning::new("log_mismatch", of_speed.or(of_direction)?))
}
