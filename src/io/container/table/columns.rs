//! Tables of a few columns: series by name, or one cell of a matrix in each row.

use super::grid::Grid;
use crate::io::contents::{Array, Contents};
use crate::io::fault::{Outcome, quoted, refuse};
use crate::io::label::{Label, Part, Role};
use crate::io::limits::reserved;
use crate::io::ramp::is_index;
use crate::io::timestamp::{Timestamp, UNDATED, unwrap_clock};
use crate::math::stats::{distinct, extremes};

/// A list of cells may leave out the weak ones, but not more than this many for each that it has.
const SPARSEST: usize = 16;

struct Series {
    column: usize,
    name: String,
    label: Label,
    values: Vec<f64>,
}

/// Adds the table by its columns. Returns false if it has no names and is not a list of cells.
pub(super) fn add(contents: &mut Contents, grid: &Grid, names: &[String]) -> Outcome<bool> {
    let mut all = Vec::new();
    for (column, seen) in grid.columns.iter().enumerate().filter(|(_, seen)| seen.filled) {
        let given = names.get(column).filter(|name| !name.is_empty());
        let label = given.map(|name| Label::parse(name)).unwrap_or_default();
        let mut values = grid.column(column);
        if let Some(wraps_s) = seen.moment.and_then(|moment| moment.wraps_s) {
            unwrap_clock(&mut values, wraps_s);
        }
        let [low, high] = extremes(values.iter().copied());
        let name = given.cloned().unwrap_or_else(|| format!("column {}", column + 1));
        if low == high && given.is_some() && label.part().is_none() && !seen.complex {
            contents.set("", &name, low);
        } else if !(label.is_index() && label.role().is_none() && is_index(&values)) {
            all.push(Series { column, name, label, values });
        }
    }
    if add_cells(contents, grid, &all)? {
        return Ok(true);
    }
    if names.is_empty() {
        return Ok(false);
    }
    let stacked = add_range_cells(contents, grid, &all)?;
    for series in all.into_iter().filter(|series| !stacked.contains(&series.column)) {
        let seen = grid.columns[series.column];
        contents.add(match seen.complex {
            true => Array::held(&series.name, &[grid.rows()], true, grid.values(&[series.column], true)?)?,
            false => axis_array(&series.name, series.values, seen.moment)?,
        })?;
    }
    Ok(true)
}

/// Joins `i_0,q_0,i_1,q_1,…` into one array of pulses by range cell, and returns those columns.
fn add_range_cells(contents: &mut Contents, grid: &Grid, all: &[Series]) -> Outcome<Vec<usize>> {
    let numbered = |wanted: Part| -> std::collections::BTreeMap<usize, usize> {
        let cell = |series: &Series| series.label.part().filter(|(part, _)| *part == wanted)?.1.parse().ok();
        all.iter().filter_map(|series| Some((cell(series)?, series.column))).collect()
    };
    let quadrature = numbered(Part::Quadrature);
    let pairs = numbered(Part::InPhase)
        .into_iter()
        .filter_map(|(cell, column)| Some([column, *quadrature.get(&cell)?]));
    let columns: Vec<usize> = pairs.flatten().collect();
    if columns.len() < 4 {
        return Ok(Vec::new());
    }
    let mut array = Array::held("iq", &[grid.rows(), columns.len() / 2], true, grid.values(&columns, false)?)?;
    array.scales = vec![None, Some("range cell".into())];
    contents.add(array)?;
    Ok(columns)
}

/// Adds a matrix for each column of values, if two other columns say where each row belongs.
fn add_cells(contents: &mut Contents, grid: &Grid, all: &[Series]) -> Outcome<bool> {
    let with_role = |role| all.iter().filter(move |series| series.label.role() == Some(role));
    // Of `frame,time_s` or `velocity,doppler_hz`, one is enough.
    let best = |role| with_role(role).min_by_key(|series| series.label.unit.is_none());
    let named = best(Role::Time).zip(best(Role::Doppler).or(best(Role::Range)));
    let keys = match (named, all) {
        (Some((time, other)), _) => [time, other],
        (None, [first, second, _]) => [first, second],
        _ => return Ok(false),
    };
    // Adding zero makes −0 the same as 0.
    let axes = keys.map(|key| {
        distinct(key.values.iter().filter(|value| value.is_finite()).map(|value| value + 0.0), f64::from)
    });
    let (shape, rows) = ([axes[0].len(), axes[1].len()], grid.rows());
    let cells = shape[0].saturating_mul(shape[1]);
    let most = if named.is_some() { SPARSEST * rows } else { 2 * rows };
    if cells > most || shape.iter().any(|&len| len < 2 || 2 * len > rows) {
        return Ok(false);
    }

    let mut row_of = vec![None; cells];
    for row in 0..rows {
        let index = |key: usize| {
            axes[key].binary_search_by(|value| value.total_cmp(&(keys[key].values[row] + 0.0))).ok()
        };
        let Some((down, across)) = index(0).zip(index(1)) else { continue };
        match row_of[down * shape[1] + across].replace(row) {
            None => {}
            Some(_) if named.is_none() => return Ok(false),
            Some(earlier) => {
                let [first, second] = keys.map(|key| quoted(&key.name));
                return refuse(
                    format!(
                        "rows {} and {} of the data have the same {first} and {second}",
                        earlier + 1,
                        row + 1
                    ),
                    "Keep one channel in a file, and write the axes with all their digits",
                );
            }
        }
    }
    for series in all
        .iter()
        .filter(|series| series.label.role().is_none() && keys.iter().all(|key| key.column != series.column))
    {
        let complex = grid.columns[series.column].complex;
        let (listed, parts) = (grid.values(&[series.column], complex)?, 1 + usize::from(complex));
        let mut values = reserved(cells * parts)?;
        for row in &row_of {
            values.extend((0..parts).map(|part| row.map_or(f64::NAN, |row| listed[row * parts + part])));
        }
        let mut matrix = Array::held(&series.name, &shape, complex, values)?;
        matrix.scales = keys.map(|key| Some(key.name.clone())).into();
        contents.add(matrix)?;
    }
    for (key, values) in keys.into_iter().zip(axes) {
        contents.add(axis_array(&key.name, values, grid.columns[key.column].moment)?)?;
    }
    Ok(true)
}

/// An array of numbers, or of seconds if they were written as timestamps.
pub(super) fn axis_array(name: &str, mut values: Vec<f64>, moment: Option<Timestamp>) -> Outcome<Array> {
    let Some(moment) = moment else { return Array::vector(name, values) };
    let mut zero = "1970-01-01";
    if let Some(wraps_s) = moment.wraps_s {
        unwrap_clock(&mut values, wraps_s);
        zero = UNDATED;
    }
    Ok(Array::vector(name, values)?.with("units", format!("s since {zero}").as_str()))
}
