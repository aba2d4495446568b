//! The header that our HDF5 and CSV layouts share.

use crate::io::source::Attribute;
use crate::signal::{Pulses, Recording, Spectrogram};

/// The attribute that marks a file as ours and holds the version of its layout.
pub(in crate::io) const FORMAT_KEY: &str = "bladefit_format";
pub(in crate::io) const FORMAT_VERSION: usize = 1;

/// A root attribute in HDF5, a `# key: value` line in CSV.
pub(super) enum Entry {
    Number(f64),
    Count(usize),
    Text(String),
}

pub(super) type Header = Vec<(&'static str, Entry)>;

pub(super) fn header(spectrogram: Option<&Spectrogram>, pulses: Option<&Pulses>, origin: &str) -> Header {
    let radar = spectrogram.map(|spectrogram| spectrogram.radar);
    let transform = pulses.map(|pulses| pulses.transform).unwrap_or_default();
    let wavelength_m = radar.and_then(|radar| radar.wavelength_m).or(pulses.and_then(|all| all.wavelength_m));
    let prf_hz = radar.map(|radar| radar.prf_hz).or(pulses.map(|pulses| pulses.prf_hz));
    let window = radar.map(|radar| radar.window).or(transform.window);
    let flag = |is_set: fn(&Spectrogram) -> bool| spectrogram.is_some_and(is_set).then_some(Entry::Count(1));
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
        ("mirrored", flag(|spectrogram| spectrogram.mirrored)),
        ("guessed_window", flag(|spectrogram| spectrogram.window_is_guess)),
    ]
    .into_iter()
    .filter_map(|(key, entry)| Some((key, entry?)))
    .collect()
}

impl Recording {
    /// Its settings under their names in bladefit's own files, with which its arrays read as the same recording.
    pub fn attributes(&self) -> Vec<(String, Attribute)> {
        let (mut header, pixel) = match self {
            Self::Spectrogram(spectrogram) => (header(Some(spectrogram), None, ""), spectrogram.pixel),
            Self::Pulses(pulses) => (header(None, Some(pulses), ""), None),
        };
        if let Some(pixel) = pixel {
            let shares = [("plot_columns", pixel.time_share), ("plot_rows", pixel.doppler_share)];
            header.extend(shares.map(|(key, share)| (key, Entry::Number(share.recip().round()))));
        }
        let attribute = |entry: Entry| match entry {
            Entry::Number(number) => Attribute::Numbers(vec![number]),
            Entry::Count(count) => Attribute::Numbers(vec![count as f64]),
            Entry::Text(text) => Attribute::Text(text),
        };
        header.into_iter().map(|(key, entry)| (key.into(), attribute(entry))).collect()
    }
}
