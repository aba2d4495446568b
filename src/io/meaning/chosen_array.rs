//! The array that holds the recording, and what the file says of it.

use super::axes::layout::Layout;
use super::radar_settings::Stated;
use super::{array_choice, other_reading};
use crate::io::contents::{Contents, Notes};
use crate::io::convention::views;
use crate::io::fault::Outcome;
use crate::io::options::ReadOptions;

/// The chosen array, with all that is known before its values are read.
pub(super) struct ChosenArray<'a> {
    pub(super) layout: Layout<'a>,
    pub(super) stated: Stated,
    pub(super) options: &'a ReadOptions,
}

impl<'a> ChosenArray<'a> {
    pub(super) fn find(contents: &'a Contents, options: &'a ReadOptions, notes: &mut Notes) -> Outcome<Self> {
        if let Some(refusal) = &contents.refusal {
            return Err(refusal.clone());
        }
        let data = array_choice::choose(contents, options, notes)?;
        let stated = Stated::gather(contents, data.array, options, notes)?;
        let layout = Layout::find(contents, data, &stated, options, notes)?;
        let times_pulses =
            || layout.time.is_some() && !views::are_rows_a_burst_apart(contents, layout.data.array, options);
        if layout.order.doppler.is_none() && !layout.has_range && !stated.is_ours && !times_pulses() {
            other_reading::check_is_not_bursts(contents, &layout.data, options)?;
        }
        Ok(Self { layout, stated, options })
    }

    pub(super) fn is_spectrogram(&self) -> bool {
        self.layout.order.doppler.is_some()
    }
}
