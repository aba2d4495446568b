//! Text tables: a matrix with or without its axes, named columns, or one cell a row.

pub(in crate::io) mod cell;
mod columns;
pub(in crate::io) mod dialect;
mod grid;
mod header;

use crate::io::contents::{Array, Contents, Notes};
use crate::io::fault::{Outcome, listed, refuse};
use crate::io::label::{Label, Role};
use crate::io::ramp::{is_even_ramp, is_index, straddles_zero};
use crate::io::unit::Unit;
use columns::axis_array;
use dialect::{Dialect, comment};
use grid::Grid;
use header::{Header, HeaderAxis};

/// A table with more columns than this is a matrix, whatever they are called, unless they are I and Q.
const MOST_NAMED_COLUMNS: usize = 15;

pub(super) fn list(text: &str, notes: &mut Notes) -> Outcome<Contents> {
    let lines: Vec<&str> = text
        .split(if text.contains('\n') { '\n' } else { '\r' })
        .map(|line| line.trim_end_matches('\r'))
        .collect();
    if text.trim().is_empty() {
        return refuse("the file is empty", "Copy or save it again");
    }
    let dialect = Dialect::detect(&lines)?;
    let mut grid = Grid::read(&lines, &dialect)?;
    let header = Header::find(&lines[..grid.start], &dialect);
    let header_line = header.as_ref().map(|header| header.line);
    let is_near = |index: &usize| header_line.map_or(index + 1 == grid.start, |line| *index > line);
    (0..grid.start)
        .filter(is_near)
        .try_for_each(|index| grid::check_is_not_row(index, lines[index], &dialect))?;

    let mut contents = Contents::new("text table");
    let is_note = |&(index, line): &(usize, &&str)| {
        Some(index) != header_line && (index < grid.start || comment(line).is_some())
    };
    header::add_notes(
        &mut contents,
        lines.iter().enumerate().filter(is_note).map(|(_, line)| *line),
        dialect.separator,
    );
    notes.read(format!(
        "{} rows from line {}, {}; {}",
        grid.rows(),
        grid.start + 1,
        dialect.separator.map_or("in one column".into(), |separator| format!("split at {separator:?}")),
        header_line.map_or("no header".into(), |line| format!("the header is line {}", line + 1)),
    ));

    let (names, axis) = header.map_or((Vec::new(), None), |header| (header.names, header.axis));
    let first = grid.columns.iter().position(|column| column.filled).unwrap_or(0);
    let is_timed = names.iter().any(|name| Role::of(name) == Some(Role::Time)) || is_axis(&grid, first);
    if !is_timed && !grid.blank_rows.is_empty() {
        notes.assume(format!("{} empty rows are missing data", grid.blank_rows.len()));
        grid.keep_blank_rows()?;
    }
    let has_parts = names.iter().any(|name| Label::parse(name).part().is_some());
    let is_narrow = grid.columns.iter().filter(|column| column.filled).count() <= MOST_NAMED_COLUMNS;
    if axis.is_some() || !(is_narrow || has_parts) || !columns::add(&mut contents, &grid, &names)? {
        add_matrix(&mut contents, &grid, &names, axis, notes)?;
    }
    Ok(contents)
}

fn is_axis(grid: &Grid, column: usize) -> bool {
    let seen = grid.columns[column];
    seen.moment.is_some() || !seen.complex && is_even_ramp(&grid.column(column))
}

/// Adds the block of values, with the axis in its header and the one in its leading columns.
fn add_matrix(
    contents: &mut Contents,
    grid: &Grid,
    names: &[String],
    mut across: Option<HeaderAxis>,
    notes: &mut Notes,
) -> Outcome<()> {
    let filled: Vec<usize> = (0..grid.columns.len()).filter(|&column| grid.columns[column].filled).collect();
    let name = |column: usize| names.get(column).map_or("", String::as_str);
    let has_role = |column: &usize| matches!(Role::of(name(*column)), Some(Role::Time | Role::Doppler));
    let leading = match &across {
        // A number in the corner, as NumPy and MATLAB need one there, is not part of the axis.
        Some(axis) if filled[0] < axis.columns.start => {
            filled.iter().take_while(|&&column| column < axis.columns.start).count()
        }
        _ => {
            let is_first_named = |column: &usize| {
                *column == filled[0] && across.is_none() && Role::of(name(*column)) == Some(Role::Time)
            };
            filled[..filled.len() - 1]
                .iter()
                .take(2)
                .take_while(|column| is_first_named(column) || is_axis(grid, **column))
                .count()
        }
    };
    let (labels, data) = filled.split_at(leading);
    let mut columns = data.first().map_or(0, |&first| first)..data.last().map_or(0, |last| last + 1);
    if let Some(axis) = &mut across {
        let start = labels.last().map_or(0, |last| last + 1).clamp(axis.columns.start, axis.columns.end);
        axis.values.drain(..start - axis.columns.start);
        columns = start..axis.columns.end;
    }
    let down = labels
        .iter()
        .rev()
        .max_by_key(|&column| (has_role(column), !is_index(&grid.column(*column)), usize::MAX - column));

    let is_left_out =
        |column: &&usize| !columns.contains(column) && Some(*column) != down && !is_axis(grid, **column);
    let left_out = listed(filled.iter().filter(is_left_out).map(|column| (column + 1).to_string()));
    if !left_out.is_empty() {
        notes.assume(format!("columns {left_out} are left out, since their headers are not numbers"));
    }

    let corner = down.map_or("", |&column| name(column));
    let down_values = down.map(|&column| grid.column(column));
    let doppler_across = across.as_ref().is_some_and(|axis| straddles_zero(&axis.values))
        && !down_values.as_deref().is_some_and(straddles_zero);
    let [down_name, across_name, values_name] = split_corner(corner, doppler_across);
    let mut scales = vec![None, None];
    if let (Some(&column), Some(values)) = (down, down_values) {
        scales[0] = Some(down_name.into());
        contents.add(axis_array(down_name, values, grid.columns[column].moment)?)?;
    }
    if let Some(axis) = across {
        // In our own layout the header is in hertz.
        let plain = if down_name == "time_s" { "doppler_hz" } else { across_name };
        let name = if axis.name.is_empty() || axis.name == down_name { plain } else { &axis.name };
        scales[1] = Some(name.into());
        contents.add(axis_array(name, axis.values, axis.moment)?)?;
    }
    let columns: Vec<usize> = columns.collect();
    let complex = columns.iter().any(|&column| grid.columns[column].complex);
    let mut matrix =
        Array::held(values_name, &[grid.rows(), columns.len()], complex, grid.values(&columns, complex)?)?;
    matrix.scales = scales;
    contents.add(matrix)
}

/// The names of the first column, the header and the values, from a corner such as `time\Doppler`.
fn split_corner(corner: &str, doppler_across: bool) -> [&str; 3] {
    let role = Role::of;
    let cuts =
        corner.match_indices(['\\', '/', '|']).map(|(at, _)| (corner[..at].trim(), corner[at + 1..].trim()));
    let is_pair = |&(first, second): &(&str, &str)| {
        let closed = first.matches(['(', '[']).count() == first.matches([')', ']']).count();
        closed && role(first).zip(role(second)).is_some_and(|(first, second)| first != second)
    };
    match cuts.into_iter().find(is_pair) {
        Some((first, second)) if doppler_across && role(first) == Some(Role::Doppler) => {
            [second, first, "values"]
        }
        Some((first, second)) => [first, second, "values"],
        None if doppler_across && role(corner) == Some(Role::Doppler) => ["first column", corner, "values"],
        None if matches!(Label::parse(corner).unit, Some(Unit::Level(_))) => ["first column", "header", corner],
        None if corner.contains(char::is_alphabetic) && !corner.eq_ignore_ascii_case("nan") => {
            [corner, "header", "values"]
        }
        None => ["first column", "header", "values"],
    }
}
