//! Our own HDF5 and CSV layouts.

mod atomic;
mod cleaned_file;
mod csv;
mod fit_file;
mod hdf5;
mod layout;
#[cfg(test)]
mod tests;

use std::path::Path;

use crate::error::Error;
use crate::signal::{Pulses, Spectrogram};

pub(crate) use atomic::{Staged, write_bytes};
pub(crate) use cleaned_file::{About, CleanedFile};
pub(crate) use fit_file::{FitArrays, FitFile};
use layout::header;
pub(super) use layout::{FORMAT_KEY, FORMAT_VERSION};

pub(crate) fn is_hdf5_name(path: &Path) -> bool {
    matches!(extension(path).as_str(), "h5" | "hdf5" | "hdf")
}

/// In zlib's format, at this level of effort.
pub(crate) fn deflated(bytes: &[u8], level: u32) -> std::io::Result<Vec<u8>> {
    let mut squeezed = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(level));
    std::io::Write::write_all(&mut squeezed, bytes).and_then(|()| squeezed.finish())
}

/// In lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Writes HDF5, or CSV if the extension says so. A CSV file holds a spectrogram or pulses, not both.
pub(crate) fn write_recording(
    path: &Path,
    spectrogram: Option<&Spectrogram>,
    pulses: Option<&Pulses>,
    origin: &str,
) -> Result<(), Error> {
    let header = header(spectrogram, pulses, origin);

    let staged = match (extension(path).as_str(), spectrogram, pulses) {
        _ if is_hdf5_name(path) => Staged::new(path, |to| {
            hdf5::write(to, &header, &|file| hdf5::write_recording(file, spectrogram, pulses))
        }),
        ("csv", Some(spectrogram), None) => {
            Staged::new(path, |to| csv::write_spectrogram(to, &header, spectrogram))
        }
        ("csv", None, Some(pulses)) => Staged::new(path, |to| csv::write_pulses(to, &header, pulses)),
        ("csv", ..) => {
            Err(Error::setting("the output", path.display(), "an .h5 file to hold both spectrogram and pulses"))
        }
        _ => Err(Error::setting("the output", path.display(), "a name that ends in .h5 or .csv")),
    };
    staged?.publish()
}
