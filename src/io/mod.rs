//! Files: one module per container, and one place that decides what their arrays mean.
//!
//! A `container` yields `Contents`, which are named arrays and attributes, and reads no values that
//! it need not. `convention` undoes the habits of the programs that wrote them. `meaning` turns them into a recording and notes each decision that it took.

mod container;
mod contents;
mod convention;
mod fault;
mod inspect;
mod label;
mod limits;
mod log;
mod meaning;
mod options;
mod packing;
mod ramp;

mod runs;
mod source;
mod text;
mod timestamp;
mod unit;
mod write;

use std::path::Path;

use crate::error::Error;
use crate::signal::CellSearch;
pub(crate) use container::guard::is_decoding;
pub(crate) use container::{own_origin, parts};
use contents::Notes;
pub(crate) use inspect::{ArrayListing, Inspection, inspect};
pub(crate) use log::{DateOrder, Entry, Log, LogOptions, Stamp};
pub use meaning::Loaded;
pub(crate) use meaning::{Channel, RangeFile};
pub(crate) use options::channel_name;
pub use options::{ReadOptions, Scale};

pub use source::{Arrays, Attribute, NamedArray, Source};
pub(crate) use text::read_text;
pub(crate) use write::{
    About, CleanedFile, FitArrays, FitFile, Staged, deflated, extension, is_hdf5_name, write_bytes,
    write_recording,
};

pub(crate) fn read(source: &Source, options: &ReadOptions, search: CellSearch) -> Result<Loaded, Error> {
    let mut notes = Notes::default();
    let contents = source.open(options, &mut notes)?;
    meaning::recording(&contents, options, search, &mut notes).map_err(|fault| fault.at(source.name()))
}

/// The start and end of the whole recording and the time from one frame or pulse to the next, found without reading all of a large file.
pub(crate) fn time_span(path: &Path, options: &ReadOptions) -> Result<([f64; 2], f64), Error> {
    let mut notes = Notes::default();
    let contents = Source::File(path.into()).open(options, &mut notes)?;
    meaning::time_span(&contents, options, &mut notes).map_err(|fault| fault.at(path))
}
