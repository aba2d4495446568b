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
mod plan;
mod probe;
mod pulses;
mod radar_settings;
mod range_cells;
mod spectrogram;

use super::contents::{Array, Contents, Notes};
use super::fault::Outcome;
use super::options::ReadOptions;
use crate::signal::{CellSearch, Recording};
pub(crate) use by_range::RangeFile;
use chosen_array::ChosenArray;
use plan::Plan;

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
    /// The range of each cell that was read, where the file has such an axis. A spectrogram is their mean.
    pub ranges_m: Option<Vec<f64>>,
    /// Where an option has overruled what the file states.
    pub(crate) conflicts: Vec<String>,
    /// Separate ranges at which something turns, where the cells were searched.
    pub(crate) turning_ranges: usize,
}

impl Loaded {
    pub(crate) fn new(recording: Recording, assumed: Vec<String>, origin: Option<String>) -> Self {
        Self {
            recording,
            assumed,
            origin,
            start_unix_s: None,
            ranges_m: None,
            conflicts: Vec::new(),
            turning_ranges: 0,
        }
    }
}

pub(super) fn recording(
    contents: &Contents,
    options: &ReadOptions,
    search: CellSearch,
    notes: &mut Notes,
) -> Outcome<Loaded> {
    let chosen = ChosenArray::find(contents, options, notes)?;
    let (plan, part_s) = (Plan::new(&chosen, notes)?, options.part_s());
    let cells = range_cells::choose(&chosen, search, || plan.envelopes(part_s), notes)?;
    let (recording, timeline) = match &plan {
        Plan::Pulses(plan) => (plan.read(&cells, part_s, notes)?.into(), plan.timeline.as_ref()),
        Plan::Spectrogram(plan) => (plan.read(&[&cells], part_s, notes)?.remove(0), Some(&plan.timeline)),
    };
    Ok(Loaded {
        recording,
        assumed: notes.assumed.clone(),
        origin: chosen.stated.origin.clone(),
        start_unix_s: timeline.and_then(|timeline| timeline.start_unix_s).or(chosen.stated.start_unix_s),
        ranges_m: chosen
            .ranges_m(&mut Notes::default())
            .and_then(|all| cells.iter().map(|&cell| all.get(cell).copied()).collect()),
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
    Ok(Plan::new(&ChosenArray::find(contents, options, notes)?, notes)?.times_s())
}

/// The PRF that the options or the file give for `array`.
pub(super) fn stated_prf_hz(contents: &Contents, array: &Array, options: &ReadOptions) -> Option<f64> {
    radar_settings::Stated::gather(contents, array, options, &mut Notes::default()).ok()?.prf_hz
}
