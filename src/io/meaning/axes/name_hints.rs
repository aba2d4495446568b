//! What the other arrays of a file say about the axes of the chosen one.

use super::doppler_unit::BIN_WORDS;
use crate::io::contents::{Array, Contents, distance};
use crate::io::fault::Outcome;
use crate::io::label::{Label, Role, is_in};
use crate::io::limits::AXIS_VALUES;
use crate::io::ramp::{is_index, is_ramp, steps, straddles_zero};
use crate::io::unit::Unit;

/// The values along an axis, and the array that they came from.
#[derive(Clone)]
pub(crate) struct Scale<'a> {
    pub(crate) array: &'a Array,
    pub(crate) label: Label,
    pub(crate) values: Vec<f64>,
}

/// Something that may describe an axis: a scale, or just a name.
pub(crate) struct NameHint<'a> {
    pub(crate) axis: usize,
    pub(crate) role: Option<Role>,
    pub(crate) scale: Option<Scale<'a>>,
}

/// The scale that the file ties to `axis`, or else every ramp of its length, best first.
pub(crate) fn hints_for<'a>(contents: &'a Contents, data: &Array, axis: usize) -> Outcome<Vec<NameHint<'a>>> {
    let len = data.shape[axis];
    let tied = data.scales.get(axis).and_then(Option::as_deref);
    let is_tied = |array: &Array| tied == Some(&array.name());
    let is_taken = |array: &Array| data.scales.iter().flatten().any(|name| *name == array.name());
    // One value more than the axis are its edges.
    let fits = |array: &&Array| {
        let is_vector = array.is_real_vector() && !std::ptr::eq(*array, data);
        is_vector
            && (array.len() == len || array.len() == len + 1 && !data.shape.contains(&array.len()))
            && (is_tied(array) || !is_taken(array))
    };
    let mut arrays: Vec<&Array> = contents
        .arrays
        .iter()
        .chain(contents.aliases.iter().filter(|array| is_tied(array)).take(1))
        .filter(fits)
        .collect();
    arrays.sort_by_cached_key(|array| {
        let label = array.label();
        (
            !is_tied(array),
            distance(&data.group, &array.group),
            array.len() != len,
            label.is_speed(),
            label.unit.is_none(),
        )
    });
    let mut hints = Vec::new();
    for array in arrays.into_iter().take(16) {
        AXIS_VALUES.check(len)?;
        let (label, mut values) = (array.label(), array.to_vec()?);
        let has_unit = label.unit.is_some_and(|unit| unit != Unit::Count)
            || array
                .units()
                .is_some_and(|units| Unit::parse(units).is_none() && !is_in(&units.to_lowercase(), BIN_WORDS));
        let is_named_time = label.role() == Some(Role::Time) && label.words.len() <= 1;
        if !(is_tied(array) || is_ramp(&values) || is_named_time) || label.part().is_some() {
            continue;
        }
        let is_counter = !has_unit
            && (is_index(&values)
                || label.is_index()
                    && label.role().is_none()
                    && steps(&values).all(|step| step.fract() == 0.0));
        if values.len() > len {
            values = values.windows(2).map(|edges| (edges[0] + edges[1]) / 2.0).collect();
        }
        let role =
            label.role().or((data.long_axes().len() > 1 && straddles_zero(&values)).then_some(Role::Doppler));
        if role.is_some() || !has_unit {
            hints.push(NameHint { axis, role, scale: (!is_counter).then_some(Scale { array, label, values }) });
            // The file's own scale leaves nothing to guess.
            if is_tied(array) && !is_counter {
                break;
            }
        }
    }
    let named_role = data.scale_label(axis).role();
    // A label without values still rules out the vectors of other axes.
    if named_role.is_some() && !contents.arrays.iter().any(is_tied) {
        hints.retain(|hint| hint.role.is_none() || hint.role == named_role);
    }
    if named_role.is_some() && hints.is_empty() {
        hints.push(NameHint { axis, role: named_role, scale: None });
    }
    Ok(hints)
}

/// The axes whose role the hints settle.
#[derive(Default)]
pub(crate) struct Known {
    pub(crate) time: Option<usize>,
    pub(crate) doppler: Option<usize>,
    pub(crate) range: Option<usize>,
    /// There is a Doppler scale, though it may fit two axes.
    pub(crate) has_doppler: bool,
}

impl Known {
    pub(crate) fn from(hints: &[NameHint]) -> Self {
        let mut found: [Option<usize>; 3] = [None; 3];
        // An axis that one role takes may leave only one for another.
        for (slot, role) in [Role::Doppler, Role::Time, Role::Range].into_iter().enumerate().cycle().take(6) {
            let is_open = |hint: &&NameHint| hint.role == Some(role) && !found.contains(&Some(hint.axis));
            let mut axes: Vec<usize> = hints.iter().filter(is_open).map(|hint| hint.axis).collect();
            axes.dedup();
            if let (None, &[axis]) = (found[slot], &axes[..]) {
                found[slot] = Some(axis);
            }
        }
        let [doppler, time, range] = found;
        Self { time, doppler, range, has_doppler: hints.iter().any(|hint| hint.role == Some(Role::Doppler)) }
    }
}
