//! The time of each stored row, in seconds and in order.

use std::ops::Range;

use super::grid::{Grid, is_staggered};
use crate::io::contents::Notes;
use crate::io::fault::{Fault, Outcome, quoted, refuse, rounded};
use crate::io::meaning::chosen_array::ChosenArray;
use crate::io::ramp::{median, steps};
use crate::io::timestamp::{UNDATED, from_tai, unix_s};
use crate::io::unit::Unit;
use crate::math::stats::{SortByNumber, extremes};

/// A bare number of seconds from 2001 on is a date; the same in ms, µs and ns is a thousand times more.
const EARLIEST_DATE_S: f64 = 1e9;

#[derive(Default)]
pub(crate) struct Timeline {
    /// The stored rows that have a time, in its order.
    pub(crate) rows: Vec<usize>,
    pub(crate) seconds: Vec<f64>,
    pub(crate) grid: Option<Grid>,
    pub(crate) start_unix_s: Option<f64>,
    /// The file says that these are seconds.
    pub(crate) has_unit: bool,
    pub(crate) is_staggered: bool,
    pub(crate) name: String,
}

impl Timeline {
    pub(crate) fn read(chosen: &ChosenArray, notes: &mut Notes) -> Outcome<Option<Self>> {
        let Some(scale) = &chosen.layout.time else { return Ok(None) };
        let (name, values) = (scale.array.quoted(), &scale.values);
        let mut rows: Vec<usize> = (0..values.len()).filter(|&row| values[row].is_finite()).collect();
        drop_unwritten(&mut rows, values);
        if rows.len() < 2 {
            return refuse(format!("the time axis {name} has no values"), "Save the times with the data");
        }
        if rows.len() < values.len() {
            notes.assume(format!("{} rows without a time are left out", values.len() - rows.len()));
        }
        // Rows whose rounded times are equal must keep their order.
        if values[rows[0]] > values[rows[rows.len() - 1]] {
            rows.reverse();
        }
        rows.sort_by_number(|&row| values[row]);

        let first = values[rows[0]];
        let units = scale.array.units().filter(|_| !std::ptr::eq(scale.array, chosen.layout.data.array));
        let dated = [1e-9, 1e-6, 1e-3, 1.0]
            .into_iter()
            .find(|unit_s| (1.0..10.0).contains(&(first * unit_s / EARLIEST_DATE_S)));
        let unit_s = match (scale.label.unit.or(chosen.stated.units[1]), units) {
            (Some(Unit::Time(unit_s)), _) => Some(unit_s),
            (None, Some(units)) if Unit::parse(units).is_none() => {
                return refuse(
                    format!("the unit of time, {}, is unknown", quoted(units)),
                    "Save the times in seconds",
                );
            }
            _ => dated,
        };
        let since = units.and_then(|units| units.split_once(" since ")).map(|(_, date)| unix_s(date));
        let is_tai = scale.array.text("calendar").is_some_and(|calendar| calendar.eq_ignore_ascii_case("tai"));
        if let Some(units) = units.filter(|units| since == Some(None) && !units.ends_with(UNDATED)) {
            notes.assume(format!("the date in {} cannot be read, so the times are not in UTC", quoted(units)));
        }
        let is_date = unit_s.is_some_and(|unit_s| first * unit_s >= EARLIEST_DATE_S);
        let (zero, factor) = (if since.is_some() || is_date { first } else { 0.0 }, unit_s.unwrap_or(1.0));
        let mut seconds: Vec<f64> = rows.iter().map(|&row| (values[row] - zero) * factor).collect();
        let (grid, is_staggered) = (Grid::fit(&seconds), is_staggered(&seconds));
        if let Some(grid) = grid.as_ref().filter(|grid| grid.is_rounded && grid.misfit > 1e-3 * grid.step) {
            notes.assume(format!("the times are rounded, from even steps of {} s", rounded(grid.step)));
            seconds = grid.slots.iter().map(|slot| seconds[0] + slot * grid.step).collect();
        }
        if let Some(at) = steps(&seconds).position(|step| step <= 0.0 || !step.is_finite()) {
            return refuse(
                format!(
                    "values {} and {} of the time axis {name} are both {}",
                    rows[at] + 1,
                    rows[at + 1] + 1,
                    values[rows[at]]
                ),
                "Remove repeated rows, and save the times with all their digits",
            );
        }
        let start_unix_s = since.unwrap_or(is_date.then_some(0.0)).map(|since_s| since_s + first * factor);
        let start_unix_s = start_unix_s.map(|start_s| if is_tai { from_tai(start_s) } else { start_s });
        let counted = if zero == 0.0 { "" } else { ", counted from its first value" };
        notes.read(format!("time is {name}{counted}"));
        Ok(Some(Self { rows, seconds, grid, start_unix_s, has_unit: unit_s.is_some(), is_staggered, name }))
    }

    /// Rows that follow one another at `step_s`.
    pub(crate) fn even(count: usize, first_s: f64, step_s: f64) -> Self {
        let seconds = (0..count).map(|row| first_s + row as f64 * step_s).collect();
        Self { rows: (0..count).collect(), seconds, has_unit: true, ..Self::default() }
    }

    pub(crate) fn step_s(&self) -> f64 {
        self.grid.as_ref().map(|grid| grid.step).or_else(|| median(steps(&self.seconds))).unwrap_or(f64::NAN)
    }

    /// Corrects an axis that was in another unit.
    pub(crate) fn stretch(&mut self, factor: f64) {
        self.seconds.iter_mut().for_each(|time| *time *= factor);
        if let Some(grid) = &mut self.grid {
            grid.step *= factor;
            grid.misfit *= factor;
        }
    }

    pub(crate) fn span_s(&self) -> [f64; 2] {
        let [first_s, last_s] = extremes(self.seconds.iter().copied());
        [first_s, last_s + self.step_s()]
    }

    /// The places in `rows` whose time is at least the start of `part_s` and less than its end.
    pub(crate) fn part(&self, part_s: [f64; 2]) -> Outcome<Range<usize>> {
        let [start, end] = part_s.map(|limit_s| self.seconds.partition_point(|time_s| *time_s < limit_s));
        if start < end { Ok(start..end) } else { Err(outside(self.span_s())) }
    }

    /// The stretch of stored rows that holds `part`.
    pub(crate) fn stored(&self, part: Range<usize>) -> Range<usize> {
        let rows = self.rows[part].iter().copied();
        rows.clone().min().unwrap_or(0)..rows.max().map_or(0, |last| last + 1)
    }
}

/// An axis that was made at its full length has zeros where it was never written: after a later time, in one that ascends.
fn drop_unwritten(rows: &mut Vec<usize>, values: &[f64]) {
    let written: Vec<f64> = rows.iter().map(|&row| values[row]).filter(|time| *time != 0.0).collect();
    if steps(&written).all(|step| step >= 0.0) {
        let first_later = rows.iter().copied().find(|&row| values[row] > 0.0).unwrap_or(usize::MAX);
        rows.retain(|&row| values[row] != 0.0 || row < first_later);
    }
}

pub(crate) fn outside([first_s, last_s]: [f64; 2]) -> Fault {
    Fault::new(
        format!(
            "it has no data in the selected part: it runs from {} to {} s",
            rounded(first_s),
            rounded(last_s)
        ),
        "Give --from and --to within that",
    )
}
