//! The lines above a table's rows: its header, and notes such as `# prf_hz: 1000`.

use std::ops::Range;

use super::cell::{Cell, Grouping};
use super::dialect::{Dialect, SEPARATORS, comment, split};
use crate::io::contents::Contents;
use crate::io::label::{Label, Role};
use crate::io::ramp::{is_ramp, straddles_zero};
use crate::io::text::is_digit;
use crate::io::timestamp::Timestamp;
use crate::io::unit::Unit;

/// A header may have rows of units or types, or a rule, between itself and the data.
const DEEPEST_HEADER: usize = 4;
/// Fewer numbered columns than this are channels, not an axis.
const SHORTEST_AXIS: usize = 4;
const MOST_NOTES: usize = 1024;

pub(super) struct Header {
    /// The index of its line.
    pub(super) line: usize,
    /// One for each column.
    pub(super) names: Vec<String>,
    pub(super) axis: Option<HeaderAxis>,
}

/// A header whose fields are the values of an axis.
pub(super) struct HeaderAxis {
    pub(super) columns: Range<usize>,
    pub(super) values: Vec<f64>,
    /// The text around each number, as in `f=-500 Hz`.
    pub(super) name: String,
    pub(super) moment: Option<Timestamp>,
}

impl Header {
    /// Looks upwards from the last of `above`.
    pub(super) fn find(above: &[&str], dialect: &Dialect) -> Option<Self> {
        let filled = |(_, line): &(usize, &&str)| line.contains(char::is_alphanumeric);
        let mut below: Vec<Vec<String>> = Vec::new();
        let mut unknown = None;
        for (line, text) in above.iter().enumerate().rev().filter(filled).take(DEEPEST_HEADER) {
            let Some(mut names) = fields(text, dialect) else { continue };
            let is_units =
                names.iter().all(|name| Unit::parse(name.trim_matches(['(', ')', '[', ']'])).is_some());
            // pandas puts the name of its index on a line of its own.
            let is_corner = names.len() > 2 && names[1..].iter().all(String::is_empty);
            if is_units && names.len() > 1 || is_corner {
                below.push(names);
                continue;
            }
            let mut axis = HeaderAxis::parse(&names, dialect.separator);
            if let Some(axis) = axis.as_mut().filter(|axis| axis.name.is_empty()) {
                let fits = |name: &String| Role::of(name) != Some(Role::Time) || !straddles_zero(&axis.values);
                axis.name =
                    caption(&above[..line], &names[0], dialect.separator).filter(fits).unwrap_or_default();
            }
            for row in &below {
                for (name, more) in names.iter_mut().zip(row).filter(|(_, more)| !more.is_empty()) {
                    let unit = more.trim_matches(['(', ')', '[', ']']);
                    *name = if Unit::parse(unit).is_some() { format!("{name} [{unit}]") } else { more.clone() };
                }
            }
            let is_known = |name: &String| {
                let label = Label::parse(name);
                label.role().is_some() || label.part().is_some() || label.unit.is_some()
            };
            let is_number = |name: &String| Cell::of(name).is_value();
            let is_named = !names.iter().any(is_number);
            let is_full = names[..dialect.needed].iter().skip(1).all(|name| !name.is_empty());
            if axis.is_some() || is_named && is_full && names.iter().any(is_known) {
                return Some(Self { line, names, axis });
            }
            // Names that mean nothing are told from a title by standing right on the rows.
            if is_named && is_full && comment(text).is_none() && line + 1 == above.len() {
                unknown = Some(Self { line, names, axis });
            }
        }
        unknown
    }
}

/// A label such as `Velocity (m/s)` on the line above an axis, where spreadsheets put it.
fn caption(above: &[&str], corner: &str, separator: Option<char>) -> Option<String> {
    let is_caption = |field: &&str| {
        let label = Label::parse(field);
        let is_axis = matches!(label.unit, Some(Unit::Speed(_) | Unit::Frequency(_) | Unit::Time(_)));
        is_axis && label.role() != Role::of(corner)
    };
    let line = above.last().filter(|line| !line.contains(is_digit))?;
    let line = comment(line).unwrap_or(line);
    split(line, separator.filter(|separator| *separator != ' ')).find(is_caption).map(String::from)
}

/// A line's fields, one for each column, if it has the right number.
fn fields(line: &str, dialect: &Dialect) -> Option<Vec<String>> {
    let (text, is_comment) = comment(line).map_or((line, false), |text| (text, true));
    if pair(text).is_some() && (is_comment || dialect.needed <= 2 || dialect.separator == Some(' ')) {
        return None;
    }
    // NumPy writes a header as it was typed, whatever the separator.
    let others = SEPARATORS.into_iter().filter(|other| is_comment && other.is_some());
    [dialect.separator].into_iter().chain(others).find_map(|separator| {
        let mut names: Vec<String> = Vec::new();
        for field in split(text, separator) {
            match names.last_mut() {
                Some(name) if separator == Some(' ') && field.starts_with(['(', '[']) => name.push_str(field),
                _ => names.push(field.into()),
            }
        }
        // R leaves out the corner.
        if names.len() + 1 == dialect.needed && names.len() > 1 {
            names.insert(0, String::new());
        }
        let width = dialect.columns.len();
        let fits = names.len() >= dialect.needed && names.iter().skip(width).all(String::is_empty);
        names.resize(width, String::new());
        fits.then_some(names)
    })
}

impl HeaderAxis {
    fn parse(names: &[String], separator: Option<char>) -> Option<Self> {
        let grouping = Grouping::of(names.iter().map(|name| numbered(name).1), separator);
        let cell = |name: &String| match Cell::parse(name, grouping) {
            Cell::Text if Label::parse(name).part().is_none() => Cell::parse(numbered(name).1, grouping),
            cell => cell,
        };
        let numbers: Vec<Option<f64>> =
            names.iter().map(|name| cell(name).number().filter(|n| n.is_finite())).collect();
        let last = numbers.iter().rposition(Option::is_some)?;
        let around = |name: &String| match Cell::parse(name, grouping) {
            Cell::Text => numbered(name).0,
            _ => String::new(),
        };
        let name = around(&names[last]);
        let first =
            (0..=last).position(|column| numbers[column].is_some() && around(&names[column]) == name)?;
        let values: Vec<f64> = numbers[first..=last].iter().map(|number| number.unwrap_or(f64::NAN)).collect();
        let has_corner = names[..first].iter().any(|corner| Role::of(corner).is_some());
        let is_axis = values.len() >= SHORTEST_AXIS && (is_ramp(&values) || has_corner && name.is_empty());
        let moment = if let Cell::Moment(moment) = cell(&names[last]) { Some(moment) } else { None };
        is_axis.then_some(Self { columns: first..last + 1, values, name, moment })
    }
}

/// Splits `f=-500 Hz` into `f [Hz]` and `-500`.
fn numbered(name: &str) -> (String, &str) {
    let (Some(first), Some(last)) = (name.find(is_digit), name.rfind(is_digit)) else {
        return (name.into(), "");
    };
    let first = name[..first].trim_end_matches(['-', '−', '+']).len();
    let (before, after) = (
        name[..first].trim_end_matches([' ', '=', '_']),
        name[last + 1..].trim_matches([' ', '_', '(', ')', '[', ']']),
    );
    (if after.is_empty() { before.into() } else { format!("{before} [{after}]") }, &name[first..=last])
}

/// Splits `key: value` or `key = value`.
fn pair(text: &str) -> Option<(&str, &str)> {
    let (key, value) = text.split_once([':', '='])?;
    let is_key = key.starts_with(char::is_alphabetic)
        && !key.contains([',', ';', '\t'])
        && value.matches('=').count() < 8;
    is_key.then(|| (key.trim(), value.trim_matches(|c: char| c.is_whitespace() || matches!(c, ',' | ';'))))
}

/// Keeps the lines around the rows as attributes.
pub(super) fn add_notes<'a>(
    contents: &mut Contents,
    lines: impl Iterator<Item = &'a str>,
    separator: Option<char>,
) {
    for line in lines.take(MOST_NOTES) {
        let text = comment(line).unwrap_or(line);
        // A spreadsheet quotes a note that holds a separator.
        let text = if line.starts_with("# origin: ") { text.to_owned() } else { text.replace('"', "") };
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '|'));
        match pair(text) {
            Some((key, value))
                if !key.eq_ignore_ascii_case("origin") && (value.contains('=') || value.contains(": ")) =>
            {
                for (key, value) in clauses(text).iter().filter_map(|clause| pair(clause)) {
                    contents.set("", key, value);
                }
            }
            Some((key, value)) => contents.set("", key, value),
            None => match separator.and_then(|separator| text.split_once(separator)) {
                Some((key, value)) => {
                    contents.set("", key.trim(), value.replace(separator.unwrap_or(' '), " ").as_str())
                }
                None if text.is_empty() => {}
                None => contents.set("", "title", text),
            },
        }
    }
}

/// Splits `prf=1000, wavelength = 0.1 m burst=128` before each key.
fn clauses(text: &str) -> Vec<String> {
    let spaced = text.replace(" =", "=").replace([';', '\t'], " ");
    let spaced: String = spaced.split(',').enumerate().fold(String::new(), |all, (index, part)| {
        let is_decimal = index > 0 && part.starts_with(is_digit);
        all + if is_decimal { "," } else { " " } + part
    });
    let mut clauses: Vec<String> = Vec::new();
    for word in spaced.split_whitespace() {
        match clauses.last_mut() {
            Some(clause) if pair(word).is_none() => *clause += &format!(" {word}"),
            _ => clauses.push(word.into()),
        }
    }
    clauses
}
