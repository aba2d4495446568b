//! How a table's lines split into fields, and which columns hold numbers.

use super::cell::{Cell, Grouping};
use crate::io::fault::{Outcome, refuse};
use crate::io::limits::FRAME_CELLS;
use crate::io::text::is_digit;
use crate::math::stats::arg_max;

/// In order of preference. A space stands for any run of white space, and `None` for one column.
pub(super) const SEPARATORS: [Option<char>; 6] = [Some('\t'), Some(';'), Some('|'), Some(','), Some(' '), None];
/// Lines that the dialect is learned from.
const SAMPLE_LINES: usize = 24;
/// Fields of each that are enough to tell the separator.
const SAMPLE_FIELDS: usize = 24;

pub(super) struct Dialect {
    pub(super) separator: Option<char>,
    /// For each field of a row, how its numbers are written; `None` for a column of text.
    pub(super) columns: Vec<Option<Grouping>>,
    /// The fields that a row must have; any after them are always blank or text.
    pub(super) needed: usize,
}

impl Dialect {
    pub(super) fn detect(lines: &[&str]) -> Outcome<Self> {
        let rows: Vec<&str> = lines.iter().copied().filter(|line| may_be_row(line)).collect();
        // Titles are at the top, so the sample comes from the rest.
        let rows = &rows[rows.len() / 4..];
        let sample: Vec<&str> =
            rows.iter().copied().step_by(rows.len().div_ceil(SAMPLE_LINES).max(1)).collect();
        let shares = SEPARATORS.map(|separator| numeric_share(&sample, separator));
        if shares.iter().all(|share| *share == 0.0) {
            return refuse("it holds no rows of numbers", "Give a table of a spectrogram or of I/Q samples");
        }
        let separator = SEPARATORS[arg_max(shares)];

        let mut rows: Vec<Vec<&str>> = sample.iter().map(|line| split(line, separator).collect()).collect();
        let count = |width: &usize| rows.iter().filter(|row| row.len() == *width).count();
        let width = FRAME_CELLS
            .check(rows.iter().map(Vec::len).max_by_key(|width| (count(width), *width)).unwrap_or(1))?;
        rows.retain(|row| row.len() == width);
        let fields = |column: usize| rows.iter().map(move |row| row[column]);
        let count = |column: usize, test: fn(Cell) -> bool| {
            fields(column).filter(|field| test(Cell::of(field))).count()
        };
        let values: Vec<usize> = (0..width).map(|column| count(column, Cell::is_value)).collect();
        let is_numeric = |&column: &usize| {
            2 * values[column] >= rows.len() || count(column, |cell| cell == Cell::Text) <= values[column]
        };

        // A column that does not show its own marks follows the others. Dates have marks of their own.
        let is_marked =
            |&column: &usize| fields(column).any(|field| field.contains(['.', ',']) && !field.contains(':'));
        let marked: Vec<&str> = (0..width).filter(is_numeric).filter(is_marked).flat_map(fields).collect();
        let by_decimals = Grouping::by_decimals(marked.iter().copied());
        let by_counts = Grouping::by_counts(marked.iter().copied(), separator);
        let grouping = |column: usize| {
            let sure = Grouping::by_decimals(fields(column)).or(by_decimals);
            sure.or_else(|| Grouping::by_counts(fields(column), separator)).or(by_counts).unwrap_or_default()
        };
        Ok(Self {
            separator,
            columns: (0..width).map(|column| is_numeric(&column).then(|| grouping(column))).collect(),
            needed: (0..width)
                .filter(is_numeric)
                .rfind(|&column| values[column] > 0)
                .map_or(1, |last| last + 1),
        })
    }
}

/// The share of the fields that are numbers, if `separator` splits the lines at all.
fn numeric_share(sample: &[&str], separator: Option<char>) -> f64 {
    let rows: Vec<Vec<&str>> =
        sample.iter().map(|line| split(line, separator).take(SAMPLE_FIELDS).collect()).collect();
    let splits = 2 * rows.iter().filter(|row| row.len() > 1).count() > rows.len();
    if separator.is_some() && !splits || separator == Some(',') && is_decimal_column(&rows) {
        return 0.0;
    }
    // No number is longer than this, and a whole line can be very long.
    const LONGEST_NUMBER: usize = 80;
    let fields = || rows.iter().flatten().filter(|field| !field.is_empty());
    let is_value = |field: &str| field.len() <= LONGEST_NUMBER && Cell::of(field).is_value();
    fields().filter(|field| is_value(field) && **field != "-").count() as f64 / fields().count().max(1) as f64
}

/// Whether lines such as `-0,07` are one column with a decimal comma, not two of whole numbers.
fn is_decimal_column(rows: &[Vec<&str>]) -> bool {
    let unsigned = |field: &str| field.starts_with(is_digit) && !field.contains('.');
    rows.iter().all(|row| row.len() == 1 || row.len() == 2 && unsigned(row[1]) && !row[0].contains('.'))
        && rows.iter().any(|row| {
            row[0].starts_with('-') || row.get(1).is_some_and(|end| end.len() > 1 && end.starts_with('0'))
        })
}

pub(in crate::io) fn may_be_row(line: &str) -> bool {
    comment(line).is_none() && line.contains(is_digit)
}

/// The text of a comment line.
pub(in crate::io) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, '"' | ',' | ';'));
    let text = line.strip_prefix(['#', '%']).or(line.strip_prefix("//"))?;
    // A spreadsheet's #N/A is a value.
    let first = line.split([',', ';', '\t']).next().unwrap_or(line);
    (!Cell::of(first).is_value()).then(|| text.trim_start_matches(['#', '%']).trim())
}

/// The fields of one line, trimmed and without their quotes.
///
/// The `csv` crate knows neither runs of spaces nor a space before a quote, and lets a stray quote
/// in a title swallow the lines below it.
pub(in crate::io) fn split(line: &str, separator: Option<char>) -> impl Iterator<Item = &str> {
    // A spreadsheet that took each line for one cell saves it in one pair of quotes.
    let unwrapped = line.strip_prefix('"').and_then(|rest| rest.trim_end().strip_suffix('"'));
    let line = unwrapped.filter(|inner| !inner.contains('"')).unwrap_or(line);
    let by_space = separator == Some(' ');
    let separates = move |letter: char| Some(letter) == separator || by_space && letter == '\t';
    let mut rest = Some(if by_space { line.trim() } else { line });
    std::iter::from_fn(move || {
        let text = if by_space { rest?.trim_start() } else { rest? };
        let quoted =
            text.trim_start_matches(' ').strip_prefix('"').and_then(|inner| Some(&inner[inner.find('"')?..]));
        let from = quoted.map_or(0, |after| text.len() - after.len());
        let end = text[from..].find(separates).map(|end| from + end);
        rest = end.map(|end| &text[end + 1..]);
        let field = text[..end.unwrap_or(text.len())].trim();
        Some(if quoted.is_some() { field.trim_matches('"').trim() } else { field })
    })
}
