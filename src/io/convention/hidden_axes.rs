//! Axes that a file keeps in some other form than a vector of their own.

use std::ops::Range;

use ndarray::{Array2, Axis};

use crate::io::contents::{Array, Contents, SLAB_CELLS};
use crate::io::fault::Outcome;
use crate::io::label::Role;
use crate::io::ramp::is_even_ramp;

/// Shorter ramps than this happen by chance.
const SHORTEST_AXIS: usize = 16;
/// In a file of more matrices than this, none is read just to look for axes.
const MOST_MATRICES: usize = 8;

/// Gives such axes vectors, so that they are found like any other.
pub(super) fn bring_out(contents: &mut Contents) -> Outcome<()> {
    let shared = contents.attributes.iter().map(|entry| (&entry.group, &entry.key, &entry.value));
    let own = contents
        .arrays
        .iter()
        .flat_map(|array| array.attributes.iter().map(|(key, value)| (&array.group, key, value)));
    let mut found = Vec::new();
    for (group, key, value) in shared.chain(own) {
        if is_axis(value.numbers()) && Role::of(key).is_some() {
            found.push(Array::vector(key, value.numbers().to_vec())?.within(group));
        }
    }

    let is_matrix =
        |array: &Array| matches!(array.shape[..], [rows, columns] if rows.min(columns) >= SHORTEST_AXIS);
    let count = contents.arrays.iter().filter(|array| is_matrix(array)).count();
    let has_axes = |matrix: &Array, all: &[Array]| {
        !matrix.scales.is_empty() || all.iter().any(|other| matrix.shape.contains(&other.len()))
    };
    for index in 0..if count <= MOST_MATRICES { contents.arrays.len() } else { 0 } {
        let array = &contents.arrays[index];
        if is_matrix(array) && !array.complex && array.len() <= SLAB_CELLS && !has_axes(array, &contents.arrays)
        {
            // An array that cannot be read is refused later, if it is the one that is chosen.
            let Ok(values) = array.to_vec() else { continue };
            let values = Array2::from_shape_vec((array.shape[0], array.shape[1]), values)?;
            if let Some(line) = repeated_line(&values) {
                found.push(array.with_values(&[line.len()], line)?);
            } else if let Some(inner) = from_margins(array, &values, &mut found)? {
                contents.arrays[index] = inner;
            }
        }
    }
    contents.add_all(found)
}

fn is_axis(values: &[f64]) -> bool {
    values.len() >= SHORTEST_AXIS && is_even_ramp(values)
}

/// The line that a matrix from `meshgrid` repeats.
fn repeated_line(values: &Array2<f64>) -> Option<Vec<f64>> {
    [Axis(0), Axis(1)].into_iter().find_map(|axis| {
        let first = values.index_axis(axis, 0);
        values.axis_iter(axis).all(|line| line == first).then(|| first.to_vec())
    })
}

/// A matrix without the axes that fill its first row or column, which are added to `found`.
fn from_margins(array: &Array, values: &Array2<f64>, found: &mut Vec<Array>) -> Outcome<Option<Array>> {
    let margin = |axis: usize| values.index_axis(Axis(axis), 0).to_vec();
    let taken = [0, 1].map(|axis| usize::from(is_axis(&margin(axis)[1..])));
    if taken == [0, 0] {
        return Ok(None);
    }
    let kept: [Range<usize>; 2] = [0, 1].map(|axis| taken[axis]..array.shape[axis]);
    let cells = values.slice_each_axis(|along| kept[along.axis.index()].clone().into());
    let mut inner = array.with_values(cells.shape(), cells.iter().copied().collect())?;
    (inner.column_major, inner.scales) = (array.column_major, vec![None; 2]);

    for axis in (0..2).filter(|&axis| taken[axis] == 1) {
        let name = if (axis == 0) == array.column_major { "first column" } else { "top margin" };
        let scale = Array::vector(name, margin(axis)[kept[1 - axis].clone()].to_vec())?.within(&array.group);
        inner.scales[1 - axis] = Some(scale.name());
        found.push(scale);
    }
    Ok(Some(inner))
}
