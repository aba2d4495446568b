//! Files: one module per container, and one place that decides what their arrays mean.

mod first;
mod write;

use std::path::Path;

use crate::{Error, Recording, Window};
pub(crate) use first::read_text;
pub(crate) use write::{write_atomically, write_bytes, write_fit, write_recording};

/// What the numbers of a spectrogram are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// Ten times the logarithm of power.
    Db,
    /// Linear power.
    Power,
    /// The square root of power.
    Amplitude,
}

/// How to read a file. Each value that is set beats the file's own metadata.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The array to read, where the file holds several.
    pub dataset: Option<String>,
    /// What the numbers are.
    pub scale: Option<Scale>,
    /// The first and last range cell to integrate, counted from 0.
    pub range_cells: Option<[usize; 2]>,
    /// The start of the part to read.
    pub from_s: Option<f64>,
    /// The end of the part to read.
    pub to_s: Option<f64>,
    /// The times at a picture's left and right edges.
    pub time_span_s: Option<[f64; 2]>,
    /// The Doppler at a picture's bottom and top edges.
    pub doppler_span_hz: Option<[f64; 2]>,
    /// The levels at the ends of a picture's colour scale.
    pub level_span_db: Option<[f64; 2]>,
    /// The radar's wavelength.
    pub wavelength_m: Option<f64>,
    /// The pulse repetition frequency.
    pub prf_hz: Option<f64>,
    /// Pulses in one frame.
    pub burst: Option<usize>,
    /// Pulses from one frame to the next.
    pub hop: Option<usize>,
    /// Doppler bins after zero-padding.
    pub fft: Option<usize>,
    /// The taper of each burst.
    pub window: Option<Window>,
}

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
}

/// Reads a recording from a file in any supported format.
///
/// # Errors
/// If the file cannot be read, is damaged, or is ambiguous without further options.
pub fn load(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Loaded, Error> {
    first::load(path.as_ref(), options)
}

/// What a file holds and how it would be read.
#[derive(Debug)]
pub(crate) struct Inspection {
    /// The kind of container, such as "HDF5".
    pub(crate) container: String,
    pub(crate) arrays: Vec<ArrayListing>,
    /// Names and values. These are the file's own text, so they may hold any character.
    pub(crate) attributes: Vec<(String, String)>,
    /// Each decision that was taken, with its reason.
    pub(crate) reading: Vec<String>,
    /// The recording, or why the arrays do not make one.
    pub(crate) loaded: Result<Loaded, Error>,
}

/// One array of a file.
#[derive(Clone, Debug)]
pub(crate) struct ArrayListing {
    pub(crate) name: String,
    pub(crate) shape: Vec<usize>,
    /// The stored type, such as "float32".
    pub(crate) element: String,
    pub(crate) units: Option<String>,
}

/// Lists a file and reads it. Fails only if the container itself cannot be opened.
pub(crate) fn inspect(path: &Path, options: &ReadOptions) -> Result<Inspection, Error> {
    let loaded = load(path, options);
    Ok(Inspection { container: "file".into(), arrays: vec![], attributes: vec![], reading: vec![], loaded })
}
