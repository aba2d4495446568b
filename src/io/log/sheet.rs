//! A log's text as named columns: its separator, its rows, and the lines above them.

use std::collections::BTreeMap;

use super::headings;
use crate::io::container::table::cell::Cell;
use crate::io::container::table::dialect::{may_be_row, split};
use crate::io::fault::{Fault, Outcome};
use crate::io::label::{any_in, is_in, words};
use crate::io::text::split_number;
use crate::math::stats::{arg_max, thinned};

/// In order of preference: a table with semicolons has commas too, in its numbers.
const SEPARATORS: [char; 4] = ['\t', ';', '|', ','];
const SAMPLE_ROWS: usize = 40;
/// A quote that is still open after this many lines is a stray one.
const MOST_QUOTED_LINES: usize = 8;
/// In a table with a row for each signal and time: the words for the values, and for what says whose they are.
const VALUE: &str = "value val wert messwert valeur valor avg mean";
const SIGNAL: &str = "series signal* tag* name field variable channel kanal param* metric item point measurement \
                      quantity sensor unit* einheit";

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    /// Counted from 1.
    pub(super) line: usize,
    text: &'a str,
    /// In a table with a row for each signal and time, the column that its value belongs to.
    signal: usize,
}

impl<'a> Row<'a> {
    fn fields(self, separator: char) -> Vec<&'a str> {
        split(self.text, Some(separator)).collect()
    }
}

pub(super) struct Sheet<'a> {
    /// Each column's name, in a part for each line of the header.
    pub(super) headings: Vec<Vec<&'a str>>,
    /// Every line above the first row.
    pub(super) preamble: Vec<&'a str>,
    pub(super) rows: Vec<Row<'a>>,
    separator: char,
    /// The columns from `width` on are signals, which share the field `value`.
    width: usize,
    value: usize,
}

impl<'a> Sheet<'a> {
    pub(super) fn parse(text: &'a str) -> Outcome<Self> {
        let lines = lines(text);
        let mut rows: Vec<Row<'a>> = lines.iter().copied().filter(|row| may_be_row(row.text)).collect();
        // Titles are at the top, so the sample comes from the rest.
        let sample = thinned(&rows[rows.len() / 2..], SAMPLE_ROWS);
        let fields = |separator| sample.iter().map(move |row| row.fields(separator));
        let numbers = SEPARATORS.map(|separator| {
            let split = fields(separator).filter(|row| row.len() > 1).flatten();
            split.filter(|field| !matches!(quantity(field).0, Cell::Blank | Cell::Text)).count()
        });
        let separator =
            if 2 * numbers[arg_max(numbers)] > sample.len() { SEPARATORS[arg_max(numbers)] } else { ' ' };

        let sample: Vec<Vec<&str>> = fields(separator).collect();
        let width = sample.iter().map(Vec::len).max().unwrap_or(0);
        let holds_value =
            |row: &[&str], column: usize| row.get(column).is_some_and(|field| quantity(field).0.is_value());
        let is_numeric =
            |&column: &usize| 2 * sample.iter().filter(|row| holds_value(row, column)).count() > sample.len();
        let numeric: Vec<usize> = (0..width).filter(is_numeric).collect();

        let is_row = |row: &Row<'a>| {
            let cells = row.fields(separator);
            let values = numeric.iter().filter(|&&column| holds_value(&cells, column)).count();
            let filled =
                numeric.iter().filter(|&&column| cells.get(column).is_some_and(|field| !field.is_empty()));
            2 * cells.len() > width && 2 * values > filled.count()
        };
        let no_table =
            || Fault::new("it holds no table of times and numbers", "Export the turbine's log as CSV");
        let sure = rows.iter().position(is_row).filter(|_| width > 1).ok_or_else(no_table)?;
        // The first rows may have only their time, and words such as "No Data".
        let is_next = |&at: &usize| {
            rows[at].line + 1 == rows[at + 1].line && holds_value(&rows[at].fields(separator), numeric[0])
        };
        rows.drain(..(0..sure).rev().take_while(is_next).last().unwrap_or(sure));

        let preamble: Vec<&str> =
            lines.iter().take_while(|line| line.line < rows[0].line).map(|line| line.text).collect();
        let headings = headings::read(&preamble, separator, &sample).map_err(|cause| {
            Fault::new(
                format!("above line {}, {cause}", rows[0].line),
                "Export it with a header that names each column once",
            )
        })?;
        let width = headings.len();
        // A stray separator, or a blank among spaces, has moved such a row's fields to other columns.
        rows.retain(|row| {
            let mut beyond = split(row.text, Some(separator)).skip(width - 1);
            (beyond.next().is_some() || separator != ' ') && beyond.all(str::is_empty)
        });
        if rows.is_empty() {
            return Err(no_table());
        }
        let mut sheet = Self { headings, preamble, rows, separator, width, value: 0 };
        sheet.spread_signals();
        for column in sheet.columns() {
            let unit = sheet.unit_in_cells(column);
            sheet.headings[column].extend(Some(unit).filter(|unit| !unit.is_empty()));
        }
        Ok(sheet)
    }

    /// Gives each signal a column, in a table that has a row for each signal and time.
    fn spread_signals(&mut self) {
        let is_value =
            |&column: &usize| words(&self.name(column)).iter().map(|word| is_in(word, VALUE)).eq([true]);
        let is_label = |&column: &usize| {
            self.says(column, SIGNAL) && self.sample(column).iter().any(|field| quantity(field).0 == Cell::Text)
        };
        let Some(value) = self.columns().find(is_value) else { return };
        let labels: Vec<usize> = self.columns().filter(is_label).collect();
        let mut signals = BTreeMap::new();
        for at in 0..self.rows.len() {
            let name: Vec<&str> = labels.iter().map(|&column| self.field(self.rows[at], column)).collect();
            self.rows[at].signal = *signals.entry(name).or_insert_with_key(|name| {
                self.headings.push(name.clone());
                self.headings.len() - 1
            });
        }
        labels.into_iter().for_each(|column| self.headings[column].clear());
        self.value = value;
    }

    pub(super) fn columns(&self) -> std::ops::Range<usize> {
        0..self.headings.len()
    }

    pub(super) fn name(&self, column: usize) -> String {
        self.headings[column].iter().flat_map(|part| part.lines()).collect::<Vec<_>>().join(" ")
    }

    /// Whether a column's name has a word of the `list`.
    pub(super) fn says(&self, column: usize, list: &str) -> bool {
        any_in(&words(&self.name(column)), list)
    }

    pub(super) fn field(&self, row: Row<'a>, column: usize) -> &'a str {
        let place =
            if column < self.width { Some(column) } else { (row.signal == column).then_some(self.value) };
        place.and_then(|place| split(row.text, Some(self.separator)).nth(place)).unwrap_or("")
    }

    /// Some of a column's fields that are not blank.
    pub(super) fn sample(&self, column: usize) -> Vec<&'a str> {
        let rows = if column < self.width {
            thinned(&self.rows, SAMPLE_ROWS)
        } else {
            self.rows.iter().copied().filter(|row| row.signal == column).take(SAMPLE_ROWS).collect()
        };
        rows.into_iter().map(|row| self.field(row, column)).filter(|field| !field.is_empty()).collect()
    }

    /// What follows most of a column's numbers.
    fn unit_in_cells(&self, column: usize) -> &'a str {
        let numbers = self
            .sample(column)
            .into_iter()
            .map(quantity)
            .filter(|(cell, _)| matches!(cell, Cell::Real(number) if number.is_finite()));
        let mut units: Vec<&str> = numbers.map(|(_, unit)| unit).collect();
        units.sort_unstable();
        units.get(units.len() / 2).copied().unwrap_or("")
    }

    /// NaN for a field that holds no number, or one in another unit than the rest. No speed, direction or time
    /// has marks between thousands.
    pub(super) fn numbers(&self, column: usize) -> Vec<f64> {
        let usual = self.unit_in_cells(column);
        let number = |&row: &Row<'a>| match quantity(self.field(row, column)) {
            (Cell::Real(number), unit) if number.is_finite() && [usual, ""].contains(&unit) => number,
            _ => f64::NAN,
        };
        self.rows.iter().map(number).collect()
    }
}

/// A field, and the unit that follows its number if it has one.
pub(super) fn quantity(field: &str) -> (Cell, &str) {
    let whole = Cell::of(field);
    let (number, unit) = split_number(field, "+-.,");
    let is_unit = !unit.trim().contains([' ', ':', ',', ';', '|', '\t'])
        && unit.contains(|c: char| c.is_alphabetic() || c == '°');
    if whole == Cell::Text
        && is_unit
        && let real @ Cell::Real(_) = Cell::of(number)
    {
        return (real, unit.trim());
    }
    (whole, "")
}

/// Lines that a pair of quotes spans count as one.
fn lines(text: &str) -> Vec<Row<'_>> {
    let end = if text.contains('\n') { '\n' } else { '\r' };
    let (mut rows, mut rest, mut line) = (Vec::new(), text, 1);
    while !rest.is_empty() {
        let is_closed = |(_, at): &(usize, usize)| rest[..*at].matches('"').count().is_multiple_of(2);
        let mut ends =
            (1..=MOST_QUOTED_LINES).zip(rest.match_indices(end).map(|(at, _)| at).chain([rest.len()]));
        let first = ends.clone().next().unwrap_or_default();
        // Only a quote that begins a field opens one.
        let opens = || {
            rest[..first.1]
                .rsplit_once('"')
                .is_some_and(|(before, _)| before.is_empty() || before.ends_with(SEPARATORS))
        };
        let (count, at) =
            if is_closed(&first) || !opens() { first } else { ends.find(is_closed).unwrap_or(first) };
        rows.push(Row { line, text: rest[..at].trim_end_matches('\r'), signal: 0 });
        (rest, line) = (rest.get(at + 1..).unwrap_or(""), line + count);
    }
    rows
}
