//! The names of a log's columns, from the lines next above its rows.

use super::sheet::quantity;
use crate::io::container::table::cell::Cell;
use crate::io::container::table::dialect::{comment, split};
use crate::io::label::Role;

/// A name may have its turbine above it, and its unit and statistic below.
const MOST_LINES: usize = 4;

/// Each column's name, in a part for each line of the header; or why the lines do not name the `sample`'s columns.
pub(super) fn read<'a>(
    preamble: &[&'a str],
    separator: char,
    sample: &[Vec<&str>],
) -> Result<Vec<Vec<&'a str>>, String> {
    let width = sample[sample.len() / 2].len();
    let fields = |line: &'a str| {
        let is_comment = comment(line).is_some();
        let mut fields: Vec<&str> =
            split(if is_comment { line.trim_start_matches(['#', '%', '/']) } else { line }, Some(separator))
                .collect();
        fields[0] = fields[0].trim_start_matches('#').trim();
        (fields, is_comment)
    };
    let is_named = |fields: &[&str]| {
        2 * fields.iter().filter(|field| field.contains(|c: char| c.is_alphabetic() || c == '°')).count()
            >= width
    };
    // Campbell's first line describes the logger.
    let upwards: Vec<_> =
        preamble.iter().rev().map(|line| fields(line)).filter(|(fields, _)| fields[0] != "TOA5").collect();
    let is_names = |(fields, _): &(Vec<&str>, bool)| is_named(fields) && fields.len().abs_diff(width) <= 1;
    let at = upwards.iter().position(is_names).ok_or(format!("no line names its {width} columns"))?;
    // A comment counts only as the sole line, or under the names. A line of units may be mostly blank.
    let (nearest, is_comment) = &upwards[at];
    let is_alike =
        |(fields, commented): &&(Vec<&str>, bool)| !is_comment && !commented && fields.len() == nearest.len();
    let above = upwards[at + 1..]
        .iter()
        .take_while(|line| is_alike(line) && !line.0.concat().is_empty())
        .take(MOST_LINES - 1);
    let top = above.zip(at + 1..).filter(|(line, _)| is_named(&line.0)).last().map_or(at, |(_, top)| top);
    let lines = upwards[..=top].iter().enumerate().rev().filter(|(line, fields)| {
        *line == at || is_alike(fields) || *line < at && fields.0.len() == nearest.len()
    });
    let mut names = vec![Vec::new(); nearest.len()];
    for (_, (fields, _)) in lines {
        names
            .iter_mut()
            .zip(fields)
            .filter(|(_, part)| !part.is_empty())
            .for_each(|(name, part)| name.push(*part));
    }

    // R leaves its first column unnamed, and spaces split a date from its time. The time's own name shows both.
    let clock = |column: usize| {
        sample
            .iter()
            .any(|row| row.get(column).is_some_and(|field| matches!(quantity(field).0, Cell::Moment(_))))
    };
    let time = names.iter().position(|name| Role::of(&name.join(" ")) == Some(Role::Time));
    if let Some(time) = time.filter(|&time| names.len() + 1 == width && !clock(time) && clock(time + 1)) {
        names.insert(if separator == ' ' { time } else { 0 }, Vec::new());
    }
    // Some programs end only the header, or only the rows, with a separator.
    let filled = |row: &Vec<&str>| row.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
    let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    let longer = sample.iter().filter(|row| filled(row) > named).count();
    if 2 * longer >= sample.len() || sample.iter().all(|row| row.len() < named) {
        return Err(format!("the header has {named} names, but the rows have {width} fields"));
    }
    Ok(names)
}
