//! Burst windows, in their symmetric form.

use crate::math::stats::sum_of_products;
use crate::setting::names;
use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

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

// With the names that SciPy and MATLAB use.
names!(Window as "window":
    Rectangular = "rectangular" | "rect" | "rectwin" | "boxcar" | "none",
    Hamming = "hamming",
    Hann = "hann" | "hanning",
    Blackman = "blackman",
    BlackmanHarris = "blackman-harris",
    Bartlett = "bartlett" | "triangular" | "triang"
);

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
        POINTS as f64 * sum_of_products(&weights, &weights) / weights.iter().sum::<f64>().powi(2)
    }
}
