//! Our own HDF5 and CSV layouts.

mod atomic;
mod csv;
mod hdf5;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;

use ndarray::Array2;

use crate::error::Error;
use crate::signal::{Pulses, Spectrogram};
pub(crate) use atomic::write_bytes;
use atomic::{write_atomically, write_error};

/// The attribute that marks a file as ours and holds the version of its layout.
pub(super) const FORMAT_KEY: &str = "bladefit_format";
pub(super) const FORMAT_VERSION: usize = 1;

/// A root attribute in HDF5, a `# key: value` line in CSV.
enum Entry {
    Number(f64),
    Count(usize),
    Text(String),
}

type Header = Vec<(&'static str, Entry)>;

/// Writes HDF5, or CSV if the extension says so. A CSV file holds a spectrogram or pulses, not both.
pub(crate) fn write_recording(
    path: &Path,
    spectrogram: Option<&Spectrogram>,
    pulses: Option<&Pulses>,
    origin: &str,
) -> Result<(), Error> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let header = header(spectrogram, pulses, origin);
    let write = |write: &dyn Fn(&Path) -> io::Result<()>| {
        write_atomically(path, |temporary| write(temporary).map_err(|source| write_error(path, source)))
    };
    match (extension.as_str(), spectrogram, pulses) {
        ("h5" | "hdf5" | "hdf", ..) => {
            let powers = spectrogram.map(|spectrogram| ("spectrogram", &spectrogram.power));
            write(&|to| hdf5::write(to, &header, spectrogram, powers.as_slice(), pulses))
        }
        ("csv", Some(spectrogram), None) => write(&|to| csv::write_spectrogram(to, &header, spectrogram)),
        ("csv", None, Some(pulses)) => write(&|to| csv::write_pulses(to, &header, pulses)),
        ("csv", ..) => {
            Err(Error::setting("the output", path.display(), "an .h5 file to hold both spectrogram and pulses"))
        }
        _ => Err(Error::setting("the output", path.display(), "a name that ends in .h5 or .csv")),
    }
}

/// Writes `/measured` and `/model` in dB on the measurement's grid.
pub(crate) fn write_fit(
    path: &Path,
    measured: &Spectrogram,
    model_power: &Array2<f32>,
    origin: &str,
) -> Result<(), Error> {
    if model_power.dim() != measured.power.dim() {
        return Err(Error::data("the model is not on the measurement's grid", "Use the fit's own spectrogram"));
    }
    let header = header(Some(measured), None, origin);
    let powers = [("measured", &measured.power), ("model", model_power)];
    write_atomically(path, |temporary| {
        hdf5::write(temporary, &header, Some(measured), &powers, None)
            .map_err(|source| write_error(path, source))
    })
}

fn header(spectrogram: Option<&Spectrogram>, pulses: Option<&Pulses>, origin: &str) -> Header {
    let radar = spectrogram.map(|spectrogram| spectrogram.radar);
    let transform = pulses.map(|pulses| pulses.transform).unwrap_or_default();
    let wavelength_m = radar.and_then(|radar| radar.wavelength_m).or(pulses.and_then(|all| all.wavelength_m));
    let prf_hz = radar.map(|radar| radar.prf_hz).or(pulses.map(|pulses| pulses.prf_hz));
    let window = radar.map(|radar| radar.window).or(transform.window);
    let mirrored = spectrogram.is_some_and(|spectrogram| spectrogram.mirrored);
    [
        (FORMAT_KEY, Some(Entry::Count(FORMAT_VERSION))),
        ("origin", (!origin.is_empty()).then(|| Entry::Text(origin.replace(char::is_control, " ")))),
        ("wavelength_m", wavelength_m.map(Entry::Number)),
        ("prf_hz", prf_hz.map(Entry::Number)),
        ("burst_length", radar.map(|radar| radar.burst_length).or(transform.burst).map(Entry::Count)),
        ("hop", transform.hop.map(Entry::Count)),
        ("fft_length", transform.fft.map(Entry::Count)),
        ("window", window.map(|window| Entry::Text(window.to_string()))),
        ("first_pulse_s", pulses.map(|pulses| Entry::Number(pulses.start_s))),
        ("mirrored", mirrored.then_some(Entry::Count(1))),
    ]
    .into_iter()
    .filter_map(|(key, entry)| Some((key, entry?)))
    .collect()
}

/// Zero power gets the lowest level, because −inf would be read back as a missing cell.
fn decibels(power: f32) -> f32 {
    10.0 * if power == 0.0 { f32::MIN_POSITIVE } else { power }.log10()
}
