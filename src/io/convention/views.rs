//! Other readings of an array, where its shape leaves a choice: `NAME:interleaved`, `NAME:real` and `NAME:bursts`.

use std::ops::Range;

use ndarray::Axis;

use crate::io::contents::{Array, Contents};
use crate::io::fault::Outcome;
use crate::io::label::Role;
use crate::io::meaning::stated_prf_hz;
use crate::io::options::ReadOptions;
use crate::io::ramp::steps;
use crate::io::runs::{self, Run};
use crate::io::unit::Unit;

pub(in crate::io) const INTERLEAVED: &str = "interleaved";
pub(in crate::io) const REAL: &str = "real";
pub(in crate::io) const BURSTS: &str = "bursts";
/// In a file of more arrays than this, only one that is asked for gets its views.
const MOST_VIEWED: usize = 256;
const BURST_WORDS: &str = "burst* frame* cpi* dwell*";
const PULSE_WORDS: &str = "pulse* chirp* sweep* slow*";

pub(super) fn add(contents: &mut Contents, options: &ReadOptions) -> Outcome<()> {
    let is_asked =
        |array: &Array| options.dataset.as_ref().is_some_and(|name| name.contains(&format!("{}:", array.key)));
    let mut views = Vec::new();
    for array in contents.arrays.iter().filter(|array| contents.arrays.len() <= MOST_VIEWED || is_asked(array))
    {
        match (&array.long_axes()[..], array.complex) {
            (&[axis], false) if array.len().is_multiple_of(2) => {
                views.push(viewed(array, INTERLEAVED, interleaved(array, axis)));
                views.push(viewed(array, REAL, array.clone()));
            }
            (&[0, 1] | &[0, 1, 2], true) => views.extend(bursts(contents, array, options)),
            _ => {}
        }
    }
    contents.aliases.extend(views);
    Ok(())
}

/// The view of `array` with this name.
pub(in crate::io) fn find<'a>(contents: &'a Contents, array: &Array, view: &str) -> Option<&'a Array> {
    let name = format!("{}:{view}", array.name());
    contents.aliases.iter().find(|alias| alias.name() == name)
}

/// Whether the names of its axes, or a time for each burst beside two more axes, say that it holds bursts of pulses.
pub(in crate::io) fn is_in_bursts(contents: &Contents, array: &Array) -> bool {
    let is_named = |axis: usize, words| array.scale_label(axis).has(words);
    let has_axis = |axis: usize| {
        let describes = |other: &Array| other.len() == array.shape[axis] && other.label().role().is_some();
        contents.arrays.iter().any(describes) || array.scale_label(axis).role().is_some()
    };
    is_named(0, BURST_WORDS) && is_named(1, PULSE_WORDS)
        || burst_times_s(contents, array).is_some()
            && (is_named(1, PULSE_WORDS)
                || array.long_axes().len() == 3 && has_axis(2) && !has_axis(1) && array.shape[1] > 8)
}

/// Whether the times of its rows leave room for each to be a burst at the stated PRF, and so cannot be those of pulses.
pub(in crate::io) fn are_rows_a_burst_apart(contents: &Contents, array: &Array, options: &ReadOptions) -> bool {
    let &[_, pulses] = &array.shape[..] else { return false };
    burst_times_s(contents, array).zip(stated_prf_hz(contents, array, options)).is_some_and(
        |(times_s, prf_hz)| steps(&times_s).all(|step_s| (step_s * prf_hz).round() >= pulses as f64),
    )
}

fn viewed(array: &Array, view: &str, mut new: Array) -> Array {
    new.key = format!("{}:{view}", array.key);
    new.attributes.splice(0..0, array.attributes.iter().cloned());
    new.within(&array.group)
}

fn interleaved(array: &Array, axis: usize) -> Array {
    let whole = array.clone();
    let read = move |_, pairs: Range<usize>| whole.slab(axis, 2 * pairs.start..2 * pairs.end);
    Array::derived("", &[array.len() / 2], true, read)
}

/// The pulses of all its bursts in a row, and their times if there are gaps between the bursts.
fn bursts(contents: &Contents, array: &Array, options: &ReadOptions) -> Vec<Array> {
    let (whole, [count, pulses]) = (array.clone(), [array.shape[0], array.shape[1]]);
    let shape = [&[count.saturating_mul(pulses)], &array.shape[2..]].concat();
    let read = move |axis: usize, range: Range<usize>| {
        if axis > 0 {
            return whole.slab(axis + 1, range);
        }
        let (first, end) = (range.start / pulses, range.end.div_ceil(pulses));
        let block = whole.read(0, first..end)?;
        let per_pulse = block.len() / (block.len_of(Axis(0)) * pulses).max(1);
        Ok(block
            .iter()
            .skip((range.start - first * pulses) * per_pulse)
            .take(range.len() * per_pulse)
            .copied()
            .collect())
    };
    let mut view = viewed(array, BURSTS, Array::derived("", &shape, true, read));
    view.scales =
        vec![Some("pulse time".into()), array.scales.get(2).cloned().flatten().or(Some("range".into()))];
    let timed = burst_times_s(contents, array).zip(stated_prf_hz(contents, array, options));
    let Some((times_s, prf_hz)) = timed else {
        view.notes.assume(format!("its {count} bursts of {pulses} pulses follow one another without a gap"));
        return vec![view];
    };
    let mut runs = vec![Run { stored: 0, slot: 0.0 }];
    for (burst, step_s) in (1..).zip(steps(&times_s)) {
        let slot = runs[burst - 1].slot + (step_s * prf_hz).round();
        runs.push(Run { stored: burst * pulses, slot });
    }
    let hop = runs[1].slot;
    match runs::time_axis(&mut view, runs, prf_hz) {
        // A frame that spans a gap is lost, so the frames are the bursts.
        Ok(Some(times)) => vec![view.with("burst_length", pulses as f64).with("hop", hop), times],
        Ok(None) => vec![view],
        Err(fault) => {
            let source = move |_, _| Err(fault.clone());
            vec![Array::stored(&view.key, &shape, array.element.clone(), true, source).within(&array.group)]
        }
    }
}

/// A time for each place on the first axis.
fn burst_times_s(contents: &Contents, array: &Array) -> Option<Vec<f64>> {
    let is_time = |other: &&Array| other.len() == array.shape[0] && other.label().role() == Some(Role::Time);
    let times = contents.arrays.iter().find(is_time)?;
    let unit_s = if let Some(Unit::Time(unit_s)) = times.label().unit { unit_s } else { 1.0 };
    Some(times.to_vec().ok()?.iter().map(|time| time * unit_s).collect())
}
