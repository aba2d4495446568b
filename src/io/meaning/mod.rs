//! What a file's arrays mean: which is the recording, along which axes, in which units.
//!
//! Evidence counts in this order: the options, the file's units and scales, its names, and last the
//! look of the values. What only the values suggest is listed as assumed, and what they leave open is refused.

mod array_choice;
mod axes;
mod burst;
mod data;
mod levels;
mod metadata;
mod noise_cells;
mod probe;
mod pulses;
mod radar_settings;
mod range_cells;
mod spectrogram;

use super::contents::{Contents, Notes};
use super::fault::Outcome;
use super::{Loaded, ReadOptions};
use crate::signal::CellSearch;
use axes::layout::Layout;
use radar_settings::Stated;

/// The chosen array, with all that is known before its values are read.
struct Subject<'a> {
    layout: Layout<'a>,
    stated: Stated,
    options: &'a ReadOptions,
}

impl<'a> Subject<'a> {
    fn find(contents: &'a Contents, options: &'a ReadOptions, notes: &mut Notes) -> Outcome<Self> {
        if let Some(refusal) = &contents.refusal {
            return Err(refusal.clone());
        }
        let data = array_choice::choose(contents, options, notes)?;
        let stated = Stated::gather(contents, data.array, options, notes)?;
        Ok(Self { layout: Layout::find(contents, data, &stated, options, notes)?, stated, options })
    }

    fn is_spectrogram(&self) -> bool {
        self.layout.order.doppler.is_some()
    }
}

pub(super) fn recording(
    contents: &Contents,
    options: &ReadOptions,
    search: CellSearch,
    notes: &mut Notes,
) -> Outcome<Loaded> {
    let subject = Subject::find(contents, options, notes)?;
    let (recording, start_unix_s) = if subject.is_spectrogram() {
        let plan = spectrogram::Plan::new(&subject, notes)?;
        (plan.read(search, notes)?.into(), plan.start_unix_s())
    } else {
        let plan = pulses::Plan::new(&subject, notes)?;
        (plan.read(search, notes)?.into(), plan.start_unix_s())
    };
    Ok(Loaded {
        recording,
        assumed: notes.assumed.clone(),
        origin: subject.stated.origin,
        start_unix_s: start_unix_s.or(subject.stated.start_unix_s),
    })
}

/// From the first frame or pulse to one step after the last.
pub(super) fn time_span(contents: &Contents, options: &ReadOptions, notes: &mut Notes) -> Outcome<[f64; 2]> {
    let subject = Subject::find(contents, options, notes)?;
    if subject.is_spectrogram() {
        Ok(spectrogram::Plan::new(&subject, notes)?.span_s())
    } else {
        Ok(pulses::Plan::new(&subject, notes)?.span_s())
    }
}
