//! From a file to the recording of one rotor: the reader, with the search for its range cells.

use std::path::Path;

use crate::error::Error;
use crate::estimate::range_cells;
use crate::io::{self, Inspection, Loaded, ReadOptions, Source};

/// Reads a recording from a file in any supported format.
///
/// # Errors
/// If the file cannot be read, is damaged, or is ambiguous without further options.
pub fn load(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Loaded, Error> {
    load_source(&Source::File(path.as_ref().into()), options)
}

pub(crate) fn load_source(source: &Source, options: &ReadOptions) -> Result<Loaded, Error> {
    io::read(source, options, range_cells::find)
}

/// Lists a file, and reads it as [`load`] would.
pub(crate) fn inspect(path: &Path, options: &ReadOptions) -> Result<Inspection, Error> {
    io::inspect(path, options, range_cells::find)
}
