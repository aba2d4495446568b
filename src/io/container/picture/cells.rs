//! Finds the frames and bins that a picture's pixels were enlarged from.

use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::{ArrayView2, Axis};

use crate::io::ramp::median;
use crate::signal::spectrum::padded_spectrum;

/// The fewest cells along an axis that make a spectrogram.
const FEWEST_CELLS: usize = 16;
/// The fewest that are kept where the pixels show no grid.
const PLAIN_CELLS: usize = 256;
/// Lines of pixels that are enough for the statistics.
const SAMPLE_LINES: usize = 128;
/// How far a rhythm of edges must stand above the others to be the grid.
const CLEAR_RHYTHM: f64 = 6.0;
/// The share of all edges that must keep the rhythm. JPEG's blocks stay below it.
const WEAKEST_RHYTHM: f64 = 0.06;

/// Cells along one axis, in pixels from the picture's edge.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cells {
    first_centre: f64,
    pitch: f64,
    pub(super) count: usize,
}

impl Cells {
    /// The cells along the rows of `levels`.
    pub(super) fn find(levels: ArrayView2<f32>) -> Self {
        let pixels = levels.ncols();
        let lines = levels
            .slice_axis(Axis(0), ndarray::Slice::new(0, None, levels.nrows().div_ceil(SAMPLE_LINES) as isize));
        let reach = noise_reach(lines);
        // Flat cells step at their borders; interpolated ones bend at their centres.
        let borders =
            Rhythm::find(&roughness(lines, &[-1.0, 1.0]), reach).map(|found| (found, 1.0 + found.pitch / 2.0));
        let centres = Rhythm::find(&roughness(lines, &[1.0, -2.0, 1.0]), reach).map(|found| (found, 1.5));
        let clearest = borders.into_iter().chain(centres).max_by(|a, b| a.0.strength.total_cmp(&b.0.strength));
        // Without a grid, too many cells cost only time, while too few blur the flashes.
        let plain = (reach as f64 / 3.0).floor().clamp(1.0, (pixels / PLAIN_CELLS).max(1) as f64);
        let (pitch, centre) =
            clearest.map_or((plain, plain / 2.0), |(found, offset)| (found.pitch, found.at + offset));
        let first_centre = centre.rem_euclid(pitch);
        // A picture that is cropped to its axes holds whole cells, which gives the pitch exactly.
        let whole = (pixels as f64 / pitch).round();
        if (whole * pitch - pixels as f64).abs() < 0.2 * pitch && (first_centre / pitch - 0.5).abs() < 0.25 {
            let pitch = pixels as f64 / whole;
            return Self { first_centre: pitch / 2.0, pitch, count: whole as usize };
        }
        Self { first_centre, pitch, count: ((pixels as f64 - first_centre) / pitch).ceil() as usize }
    }

    pub(super) fn centre(&self, cell: usize) -> f64 {
        self.first_centre + cell as f64 * self.pitch
    }

    /// The pixels in the middle half of a cell, which its neighbours do not blur into.
    pub(super) fn core(&self, cell: usize, pixels: usize) -> Range<usize> {
        let (centre, half) = (self.centre(cell), (self.pitch / 4.0 - 0.5).max(0.0));
        ((centre - half) as usize).min(pixels - 1)..((centre + half) as usize + 1).min(pixels)
    }
}

/// The distance in pixels at which two levels differ almost as much as they do at twice that distance.
fn noise_reach(lines: ArrayView2<f32>) -> usize {
    let difference = |lag: usize| {
        let pairs = lines
            .rows()
            .into_iter()
            .flat_map(|line| (lag..line.len()).map(move |at| line[at] - line[at - lag]));
        // The square root keeps flashes from outweighing the noise.
        let (sum, count) = pairs
            .filter(|step| step.is_finite())
            .fold((0.0, 1e-9), |(sum, count), step| (sum + f64::from(step.abs().sqrt()), count + 1.0));
        sum / count
    };
    let longest = (lines.ncols() / FEWEST_CELLS).max(1);
    let mut lags =
        std::iter::successors(Some(1), |lag| Some(lag + 1 + lag / 6)).take_while(|lag| *lag < longest);
    lags.find(|&lag| difference(lag) >= 0.9 * difference(2 * lag)).unwrap_or(longest)
}

/// For each pixel, how strongly the lines answer `stencil` placed from there on.
fn roughness(lines: ArrayView2<f32>, stencil: &[f32]) -> Vec<f64> {
    let answer = |at: usize| {
        let each = lines
            .rows()
            .into_iter()
            .map(|line| stencil.iter().enumerate().map(|(k, weight)| weight * line[at + k]).sum::<f32>());
        each.filter(|answer| answer.is_finite()).map(|answer| f64::from(answer.abs().sqrt())).sum()
    };
    (0..(lines.ncols() + 1).saturating_sub(stencil.len())).map(answer).collect()
}

/// Peaks of roughness at even distances.
#[derive(Clone, Copy)]
struct Rhythm {
    pitch: f64,
    /// The place of one peak.
    at: f64,
    /// The share of the roughness that keeps the rhythm.
    strength: f64,
}

impl Rhythm {
    /// Finds one that is no slower than the noise.
    fn find(roughness: &[f64], reach: usize) -> Option<Self> {
        let total: f64 = roughness.iter().sum();
        let mean = total / roughness.len() as f64;
        // Padded so finely that the pitch drifts by under a fiftieth of a cell from the middle to an end.
        let len = (16 * roughness.len()).next_power_of_two();
        let spectrum = padded_spectrum(roughness.iter().map(|value| value - mean), len);
        let band = (len as f64 / (1.5 * reach as f64 + 1.0)).ceil() as usize..len / 2 + 1;
        let height = |bin: usize| spectrum[bin].norm();
        let highest = band.clone().map(height).fold(0.0, f64::max);
        if highest <= (CLEAR_RHYTHM * median(band.clone().map(height))?).max(WEAKEST_RHYTHM * total) {
            return None;
        }
        // Sharp borders have harmonics as high as their fundamental, which comes first.
        let bin = band
            .clone()
            .find(|&bin| height(bin) >= 0.7 * highest && height(bin) >= height((bin + 1).min(len / 2)))?;
        // Cells of under two pixels leave more borders than flat steps, and their rhythm is seen folded.
        let is_folded = roughness.iter().any(|value| *value < 0.3 * mean)
            && median(roughness.iter().copied())? > 1.1 * mean;
        let bin = if is_folded { len - bin } else { bin };
        let pitch = len as f64 / bin as f64;
        Some(Self { pitch, at: -spectrum[bin].arg() / TAU * pitch, strength: highest / total })
    }
}
