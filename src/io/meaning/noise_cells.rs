//! The part of a spectrogram that holds little but noise, and how much its cells differ.

use ndarray::{Array2, Axis};

use crate::io::ramp::{finite_mean, quantile};
use crate::signal::spectrum::padded_spectrum;

/// Pairs of cells for each lag, which measure its contrast to about 1 %.
const MOST_PAIRS: usize = 12_000;
const FEWEST_PAIRS: usize = 200;
/// The share of the contrasts that is kept; the largest belong to flashes.
const KEPT_SHARE: f64 = 0.85;
/// A ripple must hold this share of the floor's unevenness to count as one.
const CLEAR_RIPPLE: f64 = 0.4;

/// Pairs of quiet cells at one lag.
pub(super) struct Pairs {
    pub(super) count: usize,
    /// Their contrast.
    pub(super) typical: f64,
    /// The share of them that are equal.
    pub(super) ties: f64,
}

/// The bins and frames that hold little but noise.
pub(super) struct NoiseCells {
    bins: Vec<bool>,
    frames: Vec<bool>,
    /// The mean of each bin over those frames, which the sidelobes of still echoes make uneven.
    floor: Vec<f32>,
}

impl NoiseCells {
    pub(super) fn find(power: &Array2<f32>) -> Option<Self> {
        // The mean, which flashes raise; the quietest bins are those that none reaches.

        let sampled =
            power.slice_axis(Axis(0), ndarray::Slice::new(0, None, power.nrows().div_ceil(256) as isize));
        let by_bin: Vec<f64> = sampled.columns().into_iter().map(finite_mean).collect();
        let loudest_bin = 2.0 * quantile(by_bin.iter().copied(), 0.25)?;
        let bins: Vec<bool> = by_bin.iter().map(|level| *level <= loudest_bin).collect();
        let in_quiet_bins = |row: ndarray::ArrayView1<f32>| {
            finite_mean(row.iter().zip(&bins).filter(|(_, quiet)| **quiet).map(|(cell, _)| cell))
        };
        let by_frame: Vec<f64> = power.rows().into_iter().map(in_quiet_bins).collect();
        let loudest_frame = 2.0 * quantile(by_frame.iter().copied(), 0.3)?;
        let frames: Vec<bool> = by_frame.iter().map(|level| *level <= loudest_frame).collect();
        let (mut sums, mut counts) = (vec![0.0; bins.len()], vec![0.0; bins.len()]);
        for (row, _) in power.rows().into_iter().zip(&frames).filter(|(_, quiet)| **quiet) {
            for (bin, cell) in row.iter().enumerate().filter(|(_, cell)| cell.is_finite()) {
                (sums[bin], counts[bin]) = (sums[bin] + cell, counts[bin] + 1.0);
            }
        }
        Some(Self { bins, frames, floor: sums.iter().zip(counts).map(|(sum, count)| sum / count).collect() })
    }

    /// The steps of the floor's logarithm from one quiet bin to the next, and zero elsewhere.
    fn floor_steps(&self) -> Vec<f64> {
        let step = |bin: usize| f64::from(self.floor[bin] / self.floor[bin - 1]).ln();
        let is_quiet = |bin: usize| self.bins[bin] && self.bins[bin - 1] && step(bin).is_finite();
        (1..self.bins.len()).map(|bin| if is_quiet(bin) { step(bin) } else { 0.0 }).collect()
    }

    /// The cycles per bin of the sidelobes that ripple the floor, and the ripple's depth in nepers.
    pub(super) fn ripple(&self) -> Option<(f64, f64)> {
        let steps = self.floor_steps();
        let count = steps.iter().filter(|step| **step != 0.0).count() as f64;
        let len = (4 * steps.len()).next_power_of_two();
        let spectrum = padded_spectrum(steps.iter().copied(), len);
        // Slower ripples than this are the slope of the floor.
        let peak =
            (len / 32..=len / 2).max_by(|&a, &b| spectrum[a].norm_sqr().total_cmp(&spectrum[b].norm_sqr()))?;
        let (cycles, height) = (peak as f64 / len as f64, spectrum[peak].norm() / count);
        let share = 2.0 * height * height * count / steps.iter().map(|step| step * step).sum::<f64>();
        (share > CLEAR_RIPPLE && count >= 16.0)
            .then(|| (cycles, height / (std::f64::consts::PI * cycles).sin()))
    }

    /// Compares quiet cells that lie so far apart, unless most are equal.
    pub(super) fn contrast(&self, power: &Array2<f32>, bins: usize, frames: usize) -> Option<Pairs> {
        let pairs = |quiet: &[bool], lag: usize| -> Vec<usize> {
            (lag..quiet.len()).filter(|&at| quiet[at] && quiet[at - lag]).collect()
        };
        let (rows, columns) = (pairs(&self.frames, frames), pairs(&self.bins, bins));
        let stride = (rows.len() * columns.len()).div_ceil(MOST_PAIRS).max(1);
        let mut contrasts = Vec::with_capacity(MOST_PAIRS + rows.len());
        let mut ties = 0;
        for (index, &row) in rows.iter().enumerate() {
            for &column in columns.iter().skip(index % stride).step_by(stride) {
                let level = |row: usize, column: usize| power[[row, column]] / self.floor[column];
                let (a, b) = (level(row, column), level(row - frames, column - bins));
                contrasts.push((a - b).abs() / (a * b).sqrt());
                ties += usize::from(power[[row, column]] == power[[row - frames, column - bins]]);
            }
        }
        contrasts.retain(|contrast| contrast.is_finite());
        let count = Some(contrasts.len()).filter(|count| *count >= FEWEST_PAIRS)?;
        let kept = contrasts.select_nth_unstable_by((count as f64 * KEPT_SHARE) as usize, f32::total_cmp).0;
        let ties = ties as f64 / count as f64;
        let typical = finite_mean(&*kept);
        (ties < 0.5).then_some(Pairs { count, typical, ties })
    }
}
