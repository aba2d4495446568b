//! Burst windows, in their symmetric form.

use std::f64::consts::TAU;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;

/// The taper applied to a burst before its transform.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", try_from = "String")]
#[non_exhaustive]
pub enum Window {
    /// No taper.
    Rectangular,
    /// Raised cosine on a pedestal of 0.08; the paper's choice.
    #[default]
    Hamming,
    /// Raised cosine.
    Hann,
    /// Three-term cosine sum.
    Blackman,
    /// Four-term cosine sum with sidelobes of −92 dB.
    BlackmanHarris,
    /// Triangle.
    Bartlett,
}

impl Window {
    pub(crate) const ALL: [Self; 6] =
        [Self::Rectangular, Self::Hamming, Self::Hann, Self::Blackman, Self::BlackmanHarris, Self::Bartlett];

    /// The weight at `position`, which runs from −0.5 at the first pulse to 0.5 at the last.
    pub(crate) fn at(self, position: f64) -> f64 {
        if position.abs() > 0.5 {
            return 0.0;
        }
        let terms: &[f64] = match self {
            Self::Bartlett => return 1.0 - 2.0 * position.abs(),
            Self::Rectangular => &[1.0],
            Self::Hamming => &[0.54, 0.46],
            Self::Hann => &[0.5, 0.5],
            Self::Blackman => &[0.42, 0.5, 0.08],
            Self::BlackmanHarris => &[0.35875, 0.48829, 0.14128, 0.01168],
        };
        (0..).zip(terms).map(|(k, term)| term * (TAU * f64::from(k) * position).cos()).sum()
    }

    /// The weight of each pulse of a burst.
    pub(crate) fn weights(self, burst: usize) -> Vec<f64> {
        if burst < 3 {
            return vec![1.0; burst];
        }
        (0..burst).map(|pulse| self.at(pulse as f64 / (burst - 1) as f64 - 0.5)).collect()
    }

    /// The equivalent noise bandwidth, in units of PRF / burst.
    pub(crate) fn noise_bandwidth_cells(self) -> f64 {
        /// Enough for the figure of a long window to three digits.
        const POINTS: usize = 1024;
        let weights = self.weights(POINTS);
        POINTS as f64 * weights.iter().map(|weight| weight * weight).sum::<f64>()
            / weights.iter().sum::<f64>().powi(2)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Rectangular => "rectangular",
            Self::Hamming => "hamming",
            Self::Hann => "hann",
            Self::Blackman => "blackman",
            Self::BlackmanHarris => "blackman-harris",
            Self::Bartlett => "bartlett",
        }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for Window {
    type Err = Error;

    /// Accepts the names that SciPy and MATLAB use, in any letter case.
    fn from_str(name: &str) -> Result<Self, Error> {
        let letters: String = name.chars().filter(char::is_ascii_alphabetic).collect();
        match letters.to_ascii_lowercase().as_str() {
            "rectangular" | "rect" | "rectwin" | "boxcar" | "none" => Ok(Self::Rectangular),
            "hamming" => Ok(Self::Hamming),
            "hann" | "hanning" => Ok(Self::Hann),
            "blackman" => Ok(Self::Blackman),
            "blackmanharris" => Ok(Self::BlackmanHarris),
            "bartlett" | "triangular" | "triang" => Ok(Self::Bartlett),
            _ => {
                let known = Self::ALL.map(Self::name).join(", ");
                Err(Error::setting("window", format!("{name:?}"), format!("one of {known}")))
            }
        }
    }
}

impl TryFrom<String> for Window {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        name.parse()
    }
}
