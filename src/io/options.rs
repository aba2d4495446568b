//! What a caller can say about how a file is to be read.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::signal::{Window, check_positive};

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

impl Scale {
    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Db => "dB",
            Self::Power => "linear power",
            Self::Amplitude => "amplitude",
        }
    }
}

/// How to read a file. Each value that is set beats the file's own metadata.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The array to read, where the file holds several: `name`, a part such as `name[0,:,:]`, a
    /// view such as `name:interleaved`, or the two arrays `i,q`.
    pub dataset: Option<String>,
    /// What the numbers are.
    pub scale: Option<Scale>,
    /// The first and last range cell to integrate, counted from 0.
    pub range_cells: Option<[usize; 2]>,
    /// The start of the part to read, on the file's time axis. Timestamps count from the first.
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

impl ReadOptions {
    /// Names a setting that is out of range by its field.
    pub(crate) fn check(&self) -> Result<(), Error> {
        for (name, value) in [("wavelength_m", self.wavelength_m), ("prf_hz", self.prf_hz)] {
            value.map_or(Ok(()), |value| check_positive(name, value))?;
        }
        for (name, count, least) in [("burst", self.burst, 2), ("hop", self.hop, 1), ("fft", self.fft, 2)] {
            if let Some(count) = count.filter(|count| *count < least) {
                return Err(Error::setting(name, count, format!("at least {least}")));
            }
        }
        for (name, span) in [
            ("time_span_s", self.time_span_s),
            ("doppler_span_hz", self.doppler_span_hz),
            ("level_span_db", self.level_span_db),
        ] {
            if let Some([from, to]) = span.filter(|[from, to]| !(to - from).is_normal()) {
                return Err(Error::setting(name, format!("{from}:{to}"), "two different numbers"));
            }
        }
        if let Some([first, last]) = self.range_cells.filter(|[first, last]| first > last) {
            return Err(Error::setting("range_cells", format!("{first}:{last}"), "in ascending order"));
        }
        let [from_s, to_s] = self.part_s();
        if from_s < to_s {
            Ok(())
        } else {
            Err(Error::setting("to_s", to_s, format!("after the start, {from_s} s")))
        }
    }

    /// The times to read, with infinity for an end that is not given.
    pub(crate) fn part_s(&self) -> [f64; 2] {
        [self.from_s.unwrap_or(f64::NEG_INFINITY), self.to_s.unwrap_or(f64::INFINITY)]
    }
}
