//! The array that holds the recording, and what the file says of it.

use super::array_choice;
use super::axes::layout::Layout;
use super::radar_settings::Stated;
use crate::io::contents::{Contents, Notes};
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
        Ok(Self { layout: Layout::find(contents, data, &stated, options, notes)?, stated, options })
    }

    pub(super) fn is_spectrogram(&self) -> bool {
        self.layout.order.doppler.is_some()
    }
}
