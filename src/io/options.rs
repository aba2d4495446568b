//! What a caller can say about how a file is to be read.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::setting::{Rule, names};
use crate::signal::Window;

/// What the numbers of a spectrogram are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
#[non_exhaustive]
pub enum Scale {
    /// Ten times the logarithm of power.
    Db,
    /// Linear power.
    Power,
    /// The square root of power.
    Amplitude,
}

names!(Scale as "scale": Db = "db", Power = "power", Amplitude = "amplitude");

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
    /// Makes each row one sweep of an FMCW radar's beat samples, during which the chirp rises by this much.
    pub bandwidth_hz: Option<f64>,
    /// With `sample_rate_hz`, in place of the bandwidth.
    pub chirp_slope_hz_s: Option<f64>,
    /// Of the samples within a sweep.
    pub sample_rate_hz: Option<f64>,
    /// Such as `HH` and `VV`: arrays of these names, or else the entries along one axis. `HH=ch1` or `HH=0` says which.
    pub channels: Vec<String>,
    /// Where an RCS is asked for: as far from the hub as the rotor's range cells may lie.
    #[serde(skip)]
    pub(crate) rcs_reach_m: Option<f64>,
    /// Where the rotor is said to be.
    #[serde(skip)]
    pub(crate) range_m: Option<f64>,
}

impl ReadOptions {
    /// Names a setting that is out of range by its field.
    pub(crate) fn check(&self) -> Result<(), Error> {
        Rule::Positive.check("wavelength_m", self.wavelength_m)?;
        Rule::Positive.check("prf_hz", self.prf_hz)?;
        Rule::Positive.check("sample_rate_hz", self.sample_rate_hz)?;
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
        self.check_sweeps()?;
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

    fn check_sweeps(&self) -> Result<(), Error> {
        /// No radar or sonar sweeps less, so the number must have been meant as MHz.
        const LEAST_HZ: f64 = 1000.0;
        for (name, value) in [("bandwidth_hz", self.bandwidth_hz), ("chirp_slope_hz_s", self.chirp_slope_hz_s)]
        {
            if let Some(value) = value.filter(|value| !(LEAST_HZ..f64::MAX).contains(&value.abs())) {
                return Err(Error::setting(
                    name,
                    value,
                    "in Hz, such as 10e6, and negative if the chirp falls",
                ));
            }
        }
        match (self.bandwidth_hz, self.chirp_slope_hz_s, self.sample_rate_hz) {
            (Some(_), Some(slope), _) => {
                Err(Error::setting("chirp_slope_hz_s", slope, "left out when --bandwidth is given"))
            }
            (None, Some(_), None) => {
                Err(Error::setting("sample_rate_hz", "missing", "given with --chirp-slope"))
            }
            (None, None, Some(rate)) => {
                Err(Error::setting("sample_rate_hz", rate, "given with --chirp-slope or --bandwidth"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn has_sweeps(&self) -> bool {
        self.bandwidth_hz.or(self.chirp_slope_hz_s).is_some()
    }

    /// The times to read, with infinity for an end that is not given.
    pub(crate) fn part_s(&self) -> [f64; 2] {
        [self.from_s.unwrap_or(f64::NEG_INFINITY), self.to_s.unwrap_or(f64::INFINITY)]
    }
}

/// The name in a channel as it was given: `HH`, or `HH=array`.
pub(crate) fn channel_name(channel: &str) -> String {
    channel.split('=').next().unwrap_or("").trim().to_owned()
}
