//! A file by range cell, open for reading in pieces.

use std::path::PathBuf;

use super::contents::Notes;
use super::meaning::{self, ByRange};
use super::options::ReadOptions;
use super::source::Source;
use crate::error::Error;
use crate::signal::Recording;

pub(crate) struct RangeFile<'a> {
    path: PathBuf,
    reader: ByRange<'a>,
    notes: Notes,
    pub(crate) cells: usize,
    /// Absent if the file has no axis of range.
    pub(crate) ranges_m: Option<Vec<f64>>,
    /// The part of the recording that is selected.
    pub(crate) span_s: [f64; 2],
    /// About as many pulses, or frames times bins, as one cell has in that part.
    pub(crate) values_per_cell: usize,
    /// The file's own note of where it came from.
    pub(crate) origin: Option<String>,
}

impl RangeFile<'_> {
    /// Opens the file for as long as `work` takes.
    pub(crate) fn with<T>(
        source: &Source,
        options: &ReadOptions,
        work: impl FnOnce(RangeFile<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut notes = Notes::default();
        let (contents, path) = (source.open(options, &mut notes)?, source.name());
        let opened = meaning::by_range(&contents, options, notes, |reader, mut notes| {
            let (span_s, values_per_cell) = reader.extent();
            let (cells, ranges_m, origin) = (reader.cells(), reader.ranges_m(&mut notes), reader.origin());
            work(RangeFile {
                path: path.into(),
                reader,
                notes,
                cells,
                ranges_m,
                span_s,
                values_per_cell,
                origin,
            })
        });
        opened.map_err(|fault| fault.at(path))?
    }

    /// Each cell's moving power against time.
    pub(crate) fn envelopes(&self) -> Result<Vec<Vec<f32>>, Error> {
        self.reader.envelopes().map_err(|fault| fault.at(&self.path))
    }

    /// A recording for each of `cells`, and what had to be assumed to read them.
    pub(crate) fn read(
        &self,
        cells: &[usize],
        span_s: [f64; 2],
    ) -> Result<(Vec<Recording>, Vec<String>), Error> {
        let mut notes = self.notes.clone();
        let recordings = self.reader.read(cells, span_s, &mut notes).map_err(|fault| fault.at(&self.path))?;
        Ok((recordings, notes.assumed))
    }
}
