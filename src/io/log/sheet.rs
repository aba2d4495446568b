//! A log's text as named columns: its separator, its header, and the comments above that.

use crate::io::container::table::cell::{Cell, Grouping};
use crate::io::container::table::dialect::{comment, split};
use crate::io::fault::{Fault, Outcome};
use crate::math::stats::thinned;

/// In order of preference: a table with semicolons has commas too, in its numbers.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];
const SAMPLE_ROWS: usize = 40;
/// A name may have its turbine above it, and its unit and statistic below.
const MOST_HEADER_LINES: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    /// Counted from 1.
    pub(super) line: usize,
    text: &'a str,
}

pub(super) struct Sheet<'a> {
    /// Each column's name, in a part for each line of the header.
    pub(super) headings: Vec<Vec<&'a str>>,
    /// Every line above the first row.
    pub(super) preamble: Vec<&'a str>,
    pub(super) rows: Vec<Row<'a>>,
    separator: char,
}

impl<'a> Sheet<'a> {
    pub(super) fn parse(text: &'a str) -> Outcome<Self> {
        let lines: Vec<&str> = text.split(if text.contains('\n') { '\n' } else { '\r' }).collect();
        let has_data = |text: &str| comment(text).is_none() && text.contains(|c: char| c.is_ascii_digit());
        let numbered = (1..).zip(&lines).map(|(line, text)| Row { line, text: text.trim_end_matches('\r') });
        let mut rows: Vec<Row<'a>> = numbered.filter(|row| has_data(row.text)).collect();
        // Titles are at the top, so the sample comes from the rest.
        let sample = thinned(&rows[rows.len() / 2..], SAMPLE_ROWS);
        let is_most = |count: usize| 2 * count > sample.len();
        let separates =
            |&separator: &char| is_most(sample.iter().filter(|row| row.text.contains(separator)).count());
        let no_table =
            || Fault::new("it holds no table of times and numbers", "Export the turbine's log as CSV");
        let separator = SEPARATORS.into_iter().find(separates).ok_or_else(no_table)?;

        let cells = |row: &Row<'a>| -> Vec<Cell> {
            split(row.text, Some(separator)).map(|field| Cell::parse(field, Grouping::default())).collect()
        };
        let sample: Vec<Vec<Cell>> = sample.iter().map(cells).collect();
        let width = sample.iter().map(Vec::len).max().unwrap_or(0);
        let is_numeric = |&column: &usize| {
            is_most(sample.iter().filter(|row| row.get(column).is_some_and(|cell| cell.is_value())).count())
        };
        let numeric: Vec<usize> = (0..width).filter(is_numeric).collect();
        let is_row = |row: &Row<'a>| {
            let cells = cells(row);
            let count = |test: fn(Cell) -> bool| {
                numeric.iter().filter(|&&column| cells.get(column).is_some_and(|cell| test(*cell))).count()
            };
            2 * cells.len() > width && count(Cell::is_value) > count(|cell| cell == Cell::Text)
        };
        rows.drain(..rows.iter().position(is_row).ok_or_else(no_table)?);
        let preamble = lines[..rows[0].line - 1].to_vec();
        let headings = headings(&preamble, separator, width).ok_or_else(|| {
            let cause = format!("no line above line {} names its {width} columns", rows[0].line);
            Fault::new(cause, "Export it with its header")
        })?;
        Ok(Self { headings, preamble, rows, separator })
    }

    pub(super) fn columns(&self) -> std::ops::Range<usize> {
        0..self.headings.len()
    }

    pub(super) fn name(&self, column: usize) -> String {
        self.headings[column].join(" ")
    }

    pub(super) fn field(&self, row: Row<'a>, column: usize) -> &'a str {
        split(row.text, Some(self.separator)).nth(column).unwrap_or("")
    }

    /// Some of a column's fields that are not blank.
    pub(super) fn sample(&self, column: usize) -> Vec<&'a str> {
        let fields = thinned(&self.rows, SAMPLE_ROWS).into_iter().map(|row| self.field(row, column));
        fields.filter(|field| !field.is_empty()).collect()
    }

    /// NaN for a field that holds no number. No speed, direction or time has marks between thousands.
    pub(super) fn numbers(&self, column: usize) -> Vec<f64> {
        let number = |&row: &Row<'a>| match Cell::parse(self.field(row, column), Grouping::default()) {
            Cell::Real(number) if number.is_finite() => number,
            _ => f64::NAN,
        };
        self.rows.iter().map(number).collect()
    }
}

/// The lines next above the rows that are as wide as they are. A comment counts only as the sole one.
fn headings<'a>(preamble: &[&'a str], separator: char, width: usize) -> Option<Vec<Vec<&'a str>>> {
    let fields = |line: &'a str| {
        let is_comment = comment(line).is_some();
        let mut fields: Vec<&str> =
            split(if is_comment { line.trim_start_matches(['#', '%', '/']) } else { line }, Some(separator))
                .collect();
        fields[0] = fields[0].trim_start_matches('#').trim();
        let named =
            fields.iter().filter(|field| field.contains(|c: char| c.is_alphabetic() || c == '°')).count();
        // Some programs end only the header, or only the rows, with a separator.
        (fields.len().abs_diff(width) <= 1 && 2 * named >= width).then_some((fields, is_comment))
    };
    let mut upwards =
        preamble.iter().rev().map(|line| fields(line)).skip_while(Option::is_none).map_while(|line| line);
    let (nearest, is_comment) = upwards.next()?;
    let above =
        upwards.take_while(|(fields, commented)| !is_comment && !commented && fields.len() == nearest.len());
    let mut lines: Vec<Vec<&str>> = above.take(MOST_HEADER_LINES - 1).map(|(fields, _)| fields).collect();
    lines.reverse();
    lines.push(nearest);
    let parts = |column: usize| {
        lines.iter().filter_map(|line| line.get(column).copied()).filter(|part| !part.is_empty()).collect()
    };
    Some((0..width).map(parts).collect())
}
