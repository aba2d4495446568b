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
mod sweeps;

use super::contents::{Array, Contents, Notes};
use super::fault::Outcome;
use super::options::ReadOptions;
use crate::signal::{CellSearch, Recording};
pub(crate) use by_range::RangeFile;
use chosen_array::ChosenArray;
pub(crate) use plan::Channel;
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
    /// The range of each cell that was read, where the file has such an axis. A spectrogram is their mean, and
    /// pulses have them once for each channel.
    pub ranges_m: Option<Vec<f64>>,
    /// Where an option has overruled what the file states.
    pub(crate) conflicts: Vec<String>,
    /// Separate ranges at which something turns, where the cells were searched.
    pub(crate) turning_ranges: usize,
    /// Each by itself, where channels or an RCS are asked for.
    pub(crate) channels: Vec<Channel>,
    /// How much nearer a hertz of Doppler makes an echo seem; zero but for beat samples.
    pub(crate) metres_a_hz: f64,
    /// From one range cell to the next, where the file tells.
    pub(crate) cell_m: f64,
    /// As in [`Channel`].
    pub(crate) to_file_db: f64,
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
            channels: Vec::new(),
            metres_a_hz: 0.0,
            cell_m: 0.0,
            to_file_db: 0.0,
        }
    }
}

pub(super) fn recording(
    contents: &Contents,
    options: &ReadOptions,
    search: CellSearch,
    notes: &mut Notes,
) -> Outcome<Loaded> {
    let all = ChosenArray::all(contents, options, notes)?;
    let (plan, chosen) = (Plan::new(&all, notes)?, &all[0]);
    let (metres_a_hz, ranges_m) = (plan.metres_a_hz()?, chosen.ranges_m(&mut Notes::default()));
    let cells = range_cells::choose(chosen, search, &plan, ranges_m.as_deref(), notes)?;
    let channels = plan.read(&[&cells], options.part_s(), notes)?.remove(0);
    let is_measured = !options.channels.is_empty() || options.rcs_reach_m.is_some();
    let mut apart = if is_measured { channels.clone() } else { Vec::new() };
    plan.add_untapered(&[&cells], std::slice::from_mut(&mut apart))?;
    Ok(Loaded {
        channels: apart,
        to_file_db: channels[0].to_file_db,
        recording: plan::joined(channels)?,
        assumed: notes.assumed.clone(),
        origin: chosen.stated.origin.clone(),
        start_unix_s: plan.start_unix_s().or(chosen.stated.start_unix_s),
        cell_m: ranges_m.as_ref().and_then(|all| Some((all.get(1)? - all[0]).abs())).unwrap_or(0.0),
        ranges_m: ranges_m.and_then(|all| cells.iter().map(|&cell| all.get(cell).copied()).collect()),
        conflicts: notes.conflicts.clone(),
        turning_ranges: notes.turning_ranges,
        metres_a_hz,
    })
}

/// From the first frame or pulse to one step after the last.
pub(super) fn time_span(
    contents: &Contents,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Outcome<([f64; 2], f64)> {
    Ok(Plan::new(&ChosenArray::all(contents, options, notes)?, notes)?.times_s())
}

/// The PRF that the options or the file give for `array`.
pub(super) fn stated_prf_hz(contents: &Contents, array: &Array, options: &ReadOptions) -> Option<f64> {
    radar_settings::Stated::gather(contents, array, options, &mut Notes::default()).ok()?.prf_hz
}
