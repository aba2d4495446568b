//! A stretch of the recording, for the questions that only its values can answer.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::data::{Block, Data, Order};
use crate::io::fault::{Outcome, refuse};
use crate::io::ramp::quantile;
use crate::math::stats::{extremes, mean};

/// A minute at the paper's settings.
const PROBE_CELLS: usize = 1 << 19;
const SAMPLE_CELLS: usize = 4096;
/// Cells above this quantile count as bright, whatever their scale.
const BRIGHT_QUANTILE: f64 = 0.8;

/// Where zero Doppler lies in a spectrogram without an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Zero {
    Middle,
    /// FFT order: the negative half follows the positive.
    BothEnds,
    /// One-sided.
    Start,
}

pub(super) struct Probe<'a> {
    pub(super) block: Block<'a>,
    /// Otherwise a frame of zeros was never written.
    pub(super) zero_is_level: bool,
}

impl<'a> Probe<'a> {
    /// Reads from the middle, or from elsewhere if the middle is blank.
    pub(super) fn read(data: &Data<'a>, order: &Order) -> Outcome<Self> {
        let len = data.len(order.time);
        let rows = PROBE_CELLS.div_ceil(data.array.len() / len).min(len);
        for eighths in [4, 0, 8, 2, 6, 1, 3, 5, 7].into_iter().take(if rows == len { 1 } else { 9 }) {
            let start = (len - rows) * eighths / 8;
            let mut block = data.read(order, start..start + rows)?;
            let probe = Self { zero_is_level: order.doppler.is_none() || block.blank_unwritten(), block };
            let [low, high] = extremes(probe.sample());
            if low < high {
                return Ok(probe);
            }
        }
        refuse(
            format!("the values of {} are all missing or all the same", data.name()),
            "Check how it was saved",
        )
    }

    /// A stored value, or the power of a complex one.
    fn level(parts: &[f64]) -> f64 {
        if let [re, im] = parts { re * re + im * im } else { parts[0] }
    }

    /// The levels of one bin in the middle range cell.
    pub(super) fn column(&self, bin: usize) -> impl Iterator<Item = f64> {
        let Block { cells, bins, parts, .. } = self.block;
        self.block
            .values()
            .chunks_exact(parts)
            .skip(cells / 2 * bins + bin)
            .step_by(cells * bins)
            .map(Self::level)
    }

    /// Finite levels from all over the probe.
    pub(super) fn sample(&self) -> Vec<f64> {
        let (values, parts) = (self.block.values(), self.block.parts);
        let count = values.len() / parts;
        // A prime stride, so that the sample does not fall on one bin.
        let places = (0..count.min(SAMPLE_CELLS)).map(|index| index * 1_000_003 % count);
        places
            .map(|place| Self::level(&values[place * parts..][..parts]))
            .filter(|level| level.is_finite())
            .collect()
    }

    /// For each bin, the share of its cells that are bright.
    fn brightness(&self) -> Vec<f64> {
        let bright = quantile(self.sample(), BRIGHT_QUANTILE).unwrap_or(0.0);
        let mut counts = vec![0.0; self.block.bins];
        for row in self.block.values().chunks_exact(self.block.bins * self.block.parts) {
            for (count, parts) in counts.iter_mut().zip(row.chunks_exact(self.block.parts)) {
                *count += f64::from(Self::level(parts) > bright);
            }
        }
        counts.into_iter().map(|count| count / (self.block.rows * self.block.cells) as f64).collect()
    }

    /// The share of the variation across the bins that lies in one or two broad humps.
    pub(super) fn hump_share(&self) -> f64 {
        let brightness = self.brightness();
        let (count, mean) = (brightness.len() as f64, mean(brightness.iter().copied()));
        let harmonic = |cycles: f64| -> f64 {
            let turned = (0..)
                .zip(&brightness)
                .map(|(bin, value)| Complex64::from_polar(value - mean, TAU * cycles * f64::from(bin) / count));
            turned.sum::<Complex64>().norm_sqr()
        };
        let variation: f64 = brightness.iter().map(|value| (value - mean).powi(2)).sum();
        // Noise puts 4/count into these four components, and seldom three times that.
        let chance = (12.0 / self.block.rows.min(brightness.len()) as f64).min(0.2);
        (2.0 * (harmonic(1.0) + harmonic(2.0)) / (count * variation)).max(chance)
    }

    /// Echoes crowd about zero Doppler: the tower, the hub and the blades' roots are all there.
    pub(super) fn zero(&self) -> Zero {
        let brightness = self.brightness();
        let bins = brightness.len();
        // A narrow look finds the tower's line and a wide one the blades, also beside a notch.
        let near = |place: &dyn Fn(usize) -> usize| -> f64 {
            let within = |width: usize| mean((0..width).map(|offset| brightness[place(offset)]));
            within(bins.div_ceil(64)) + within(bins.div_ceil(8))
        };
        let (start, end) = (near(&|offset| offset), near(&|offset| bins - 1 - offset));
        let middle = near(&|offset| bins / 2 + offset).max(near(&|offset| bins / 2 - offset));
        // Twice the share of bright cells, which is what a featureless band scores.
        let plain = 2.0 * (1.0 - BRIGHT_QUANTILE);
        if start.max(end) < middle.max(plain) * 1.2 {
            Zero::Middle
        } else if end < plain.min(start / 3.0) {
            Zero::Start
        } else {
            Zero::BothEnds
        }
    }
}
