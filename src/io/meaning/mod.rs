//! What a file's arrays mean: which is the recording, along which axes, in which units.
//!
//! Evidence counts in this order: the options, the file's units and scales, its names, and last the
//! look of the values. What only the values suggest is listed as assumed, and what they leave open is refused.

mod array_choice;
mod axes;
mod burst;
mod by_range;
mod chosen_array;
mod data;
mod levels;
mod metadata;
mod noise_cells;
mod noise_look;
mod other_reading;
mod probe;
mod pulses;
mod radar_settings;
mod range_cells;
mod spectrogram;

use super::contents::{Array, Contents, Notes};
use super::fault::Outcome;
use super::options::ReadOptions;
use crate::signal::{CellSearch, Recording};
pub(super) use by_range::ByRange;
use chosen_array::ChosenArray;

/// A recording, and how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The spectrogram or the pulses.
    pub recording: Recording,
    /// Values that neither the options nor the file gave, each with how it was chosen.
    pub assumed: Vec<String>,
    /// The file's own note of where it came from.
    pub origin: Option<String>,
    /// UTC at the recording's time zero, in seconds since 1970, where the file tells it.
    pub start_unix_s: Option<f64>,
    /// Where an option has overruled what the file states.
    pub(crate) conflicts: Vec<String>,
    /// Separate ranges at which something turns, where the cells were searched.
    pub(crate) turning_ranges: usize,
}

impl Loaded {
    pub(crate) fn new(recording: Recording, assumed: Vec<String>, origin: Option<String>) -> Self {
        Self { recording, assumed, origin, start_unix_s: None, conflicts: Vec::new(), turning_ranges: 0 }
    }
}

pub(super) fn recording(
    contents: &Contents,
    options: &ReadOptions,
    search: CellSearch,
    notes: &mut Notes,
) -> Outcome<Loaded> {
    let chosen = ChosenArray::find(contents, options, notes)?;
    let (recording, start_unix_s) = if chosen.is_spectrogram() {
        let plan = spectrogram::Plan::new(&chosen, notes)?;
        (plan.read(search, notes)?.into(), plan.start_unix_s())
    } else {
        let plan = pulses::Plan::new(&chosen, notes)?;
        (plan.read(search, notes)?.into(), plan.start_unix_s())
    };
    Ok(Loaded {
        recording,
        assumed: notes.assumed.clone(),
        origin: chosen.stated.origin,
        start_unix_s: start_unix_s.or(chosen.stated.start_unix_s),
        conflicts: notes.conflicts.clone(),
        turning_ranges: notes.turning_ranges,
    })
}

/// From the first frame or pulse to one step after the last.
pub(super) fn time_span(
    contents: &Contents,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Outcome<([f64; 2], f64)> {
    let chosen = ChosenArray::find(contents, options, notes)?;
    if chosen.is_spectrogram() {
        spectrogram::Plan::new(&chosen, notes).map(|plan| (plan.timeline.span_s(), plan.timeline.step_s()))
    } else {
        pulses::Plan::new(&chosen, notes).map(|plan| (plan.span_s(), plan.prf_hz.recip()))
    }
}

/// Hands `work` a reader of single range cells, and the notes so far.
pub(super) fn by_range<T>(
    contents: &Contents,
    options: &ReadOptions,
    mut notes: Notes,
    work: impl FnOnce(ByRange<'_>, Notes) -> T,
) -> Outcome<T> {
    let chosen = ChosenArray::find(contents, options, &mut notes)?;
    Ok(work(ByRange::new(&chosen, &mut notes)?, notes))
}

/// The PRF that the options or the file give for `array`.
pub(super) fn stated_prf_hz(contents: &Contents, array: &Array, options: &ReadOptions) -> Option<f64> {
    radar_settings::Stated::gather(contents, array, options, &mut Notes::default()).ok()?.prf_hz
}
