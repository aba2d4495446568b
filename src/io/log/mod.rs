//! A turbine's own log (SCADA), read as it was exported.

mod columns;
mod headings;
mod options;
mod sheet;
#[cfg(test)]
mod tests;
mod times;
mod turbines;
mod zone;

use std::ops::RangeInclusive;
use std::path::Path;

use super::fault::{Outcome, quoted, refuse};
use super::limits::LOG_BYTES;
use super::ramp::steps;
use super::text::read_within;
use crate::error::Error;
use crate::math::stats::{SortByNumber, finite_median};
use columns::{NACELLE_DIRECTION, ROTOR_SPEED};
pub(crate) use options::{DateOrder, LogOptions, Stamp};
use sheet::Sheet;

/// A model rotor reaches 6000 rpm.
const POSSIBLE_HZ: RangeInclusive<f64> = -0.01..=100.0;
/// Some logs count on as the cables twist, by up to two and a half turns.
const POSSIBLE_DEG: RangeInclusive<f64> = -900.0..=900.0;

/// One row. NaN stands for a missing value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry {
    pub(crate) time_s: f64,
    pub(crate) rotation_hz: f64,
    /// Clockwise from north, 0 to 360.
    pub(crate) direction_deg: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Log {
    /// In order of time; at least two.
    pub(crate) entries: Vec<Entry>,
    /// Times count from 1970 in UTC, and otherwise from the recording's time zero.
    pub(crate) is_dated: bool,
    /// The usual time from one row to the next.
    pub(crate) row_s: f64,
    /// Absent unless the options or the log say it.
    pub(crate) stamp: Option<Stamp>,
    pub(crate) speed_column: String,
    pub(crate) direction_column: Option<String>,
    pub(crate) assumed: Vec<String>,
}

impl Log {
    /// Without `needs_direction`, an unclear direction is left out instead of refused.
    pub(crate) fn read(path: &Path, options: &LogOptions, needs_direction: bool) -> Result<Self, Error> {
        Self::parse(&read_within(path, LOG_BYTES)?, path, options, needs_direction)
    }

    /// `path` names the text in errors.
    pub(crate) fn parse(
        text: &str,
        path: &Path,
        options: &LogOptions,
        needs_direction: bool,
    ) -> Result<Self, Error> {
        from_text(text, options, needs_direction).map_err(|fault| fault.at(path))
    }
}

fn from_text(text: &str, options: &LogOptions, needs_direction: bool) -> Outcome<Log> {
    let mut sheet = Sheet::parse(text)?;
    let turbine = turbines::select(&mut sheet, options.turbine_id.as_deref())?;
    let mut assumed = Vec::new();
    let times = times::read(&sheet, options, &mut assumed)?;
    let speed = ROTOR_SPEED.find(&sheet, options.speed_column.as_deref(), turbine)?;
    let speed = speed.ok_or_else(|| ROTOR_SPEED.missing(&sheet))?;
    let direction = match NACELLE_DIRECTION.find(&sheet, options.direction_column.as_deref(), turbine) {
        Err(_) if !needs_direction && options.direction_column.is_none() => None,
        found => found?,
    };

    let rotation_hz = ROTOR_SPEED.read(&sheet, speed, &mut assumed);
    let direction_deg =
        direction.map_or(Vec::new(), |column| NACELLE_DIRECTION.read(&sheet, column, &mut assumed));
    let within = |values: &[f64], row: usize, possible: &RangeInclusive<f64>| {
        values.get(row).copied().filter(|value| possible.contains(value)).unwrap_or(f64::NAN)
    };
    let entry = |(row, &time_s): (usize, &f64)| Entry {
        time_s,
        rotation_hz: within(&rotation_hz, row, &POSSIBLE_HZ),
        direction_deg: within(&direction_deg, row, &POSSIBLE_DEG).rem_euclid(360.0),
    };
    let entries = times.seconds.iter().enumerate().map(entry).filter(|entry| entry.time_s.is_finite());
    let entries = in_order(entries.collect())?;
    if entries.iter().all(|entry| entry.rotation_hz.is_nan()) {
        let cause = format!("{} holds no speed of a rotor", quoted(&sheet.name(speed)));
        return refuse(cause, "Choose another column with --reference-speed NAME");
    }
    // Other signals may have rows between the speed's.
    let step_s = |of: &dyn Fn(&&Entry) -> bool| {
        let times_s: Vec<f64> = entries.iter().filter(of).map(|entry| entry.time_s).collect();
        finite_median(steps(&times_s))
    };
    let Some(row_s) = step_s(&|entry| entry.rotation_hz.is_finite()).or(step_s(&|_| true)) else {
        return refuse(
            "it has under two rows with a time, so their interval is not known",
            "Export a longer part",
        );
    };
    Ok(Log {
        entries,
        is_dated: times.is_dated,
        row_s,
        stamp: options.stamp.or(times.stamp),
        speed_column: sheet.name(speed),
        direction_column: direction.map(|column| sheet.name(column)),
        assumed,
    })
}

/// Sorted, and with one row for each time. Exports repeat rows where they were joined, and some have one for each signal.
fn in_order(mut entries: Vec<Entry>) -> Outcome<Vec<Entry>> {
    entries.sort_by_number(|one| one.time_s);
    let speeds: Vec<&Entry> = entries.iter().filter(|entry| entry.rotation_hz.is_finite()).collect();
    let differ =
        |pair: &&[&Entry]| pair[0].time_s == pair[1].time_s && pair[0].rotation_hz != pair[1].rotation_hz;
    if 4 * speeds.windows(2).filter(differ).count() > speeds.len() {
        return refuse(
            "its times repeat with different speeds, as in a table of several turbines",
            "Choose one with --reference-turbine NAME, or export the times with their seconds",
        );
    }
    entries.dedup_by(|copy, kept| {
        let is_copy = copy.time_s == kept.time_s;
        if is_copy && kept.rotation_hz.is_nan() {
            kept.rotation_hz = copy.rotation_hz;
        }
        if is_copy && kept.direction_deg.is_nan() {
            kept.direction_deg = copy.direction_deg;
        }
        is_copy
    });
    Ok(entries)
}
