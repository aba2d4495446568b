//! A flash's energy against Doppler, and the column at which it ends.

use std::ops::Range;

use super::fold::Fold;
use super::ridge::{Ridge, evidence};
use crate::estimate::cells::Cells;
use crate::math::stats::{arg_max, quantile};

/// The window's leakage is taken this many times over, as finite sampling makes it uneven.
const LEAKAGE_MARGIN: f32 = 3.0;
/// A flash counts as seen when its outer half stands this many standard deviations high; the path
/// that was chosen through pure noise reaches about four.
pub(crate) const SEEN: f32 = 7.0;
/// A faint stretch that continues a clear flash had less choice of path, and needs only this many.
const FAINT_STRETCH: f32 = 5.0;

pub(crate) struct Point {
    pub(crate) energy: f32,
    pub(crate) noise: f32,
    /// The most that the window's sidelobes bring here from the rest of the flash.
    pub(crate) leakage: f32,
}

impl Point {
    /// In standard deviations over the leakage and `threshold`.
    pub(crate) fn height(&self, threshold: f32) -> f32 {
        (self.energy - self.leakage - threshold) / self.noise
    }
}

/// A flash's energy at each column from the hub outwards.
pub(crate) struct Spectrum {
    pub(crate) points: Vec<Point>,
}

impl Spectrum {
    /// Sums the rows within `reach` of the ridge.
    pub(crate) fn along(cells: &Cells, fold: &Fold, ridge: &Ridge, last: isize, reach: isize) -> Self {
        let cell = cells.radar.cell_hz() / fold.step_hz;
        let band = cells.grid.around as isize;
        let half = (band / 2).min(fold.reach);
        let sidelobes: Vec<f32> = (0..band)
            .map(|away| away.min(band - away) as f64 / cell)
            .map(|away| {
                if away < cells.response.main_lobe_cells {
                    0.0
                } else {
                    cells.response.sidelobes(away) / cell as f32
                }
            })
            .collect();
        let spill = reach.max(fold.burst_rows.ceil() as isize);
        let mut sources: (isize, Vec<f32>) = (isize::MIN, Vec::new());
        let point = |column: isize| {
            let (row, signed) = (ridge.row(column), column * ridge.side.sign());
            if sources.0 != row {
                let hidden = |source: isize| if source == 0 { fold.hidden_energy(row, spill) } else { 0.0 };
                let energy = |source: isize| (fold.energy(row, spill, source).0 + hidden(source)).max(0.0);
                sources = (row, (-half..half).map(energy).collect());
            }
            let start = (-half - signed).rem_euclid(band) as usize;
            let leakage: f32 =
                sources.1.iter().zip(sidelobes[start..].iter().chain(&sidelobes)).map(|(a, b)| a * b).sum();
            let (energy, noise) = fold.energy(row, reach, signed);
            Point { energy, noise, leakage: LEAKAGE_MARGIN * leakage }
        };
        Self { points: (0..=last).map(point).collect() }
    }

    /// How far the given columns together stand above `threshold`, in standard deviations. No
    /// column counts for more than would be seen alone.
    pub(crate) fn significance(&self, columns: Range<usize>, threshold: f32, noise_bins: f32) -> f32 {
        let points = || self.points[columns.clone()].iter().filter(|point| point.noise.is_finite());
        let sum: f32 = points().map(|point| point.height(threshold).min(SEEN)).sum();
        sum / (points().count().max(1) as f32 * noise_bins).sqrt()
    }

    /// The most likely column at which the spectrum stops standing above `threshold`.
    pub(crate) fn end(&self, threshold: f32, noise_bins: f32) -> usize {
        let likeliest = |caution: f32| {
            let gain = |point: &Point| {
                if point.noise.is_finite() {
                    evidence((point.height(threshold) - caution).clamp(-3.0, 3.0))
                } else {
                    0.0
                }
            };
            arg_max(self.points.iter().scan(0.0, |total, point| {
                *total += gain(point);
                Some(*total)
            }))
        };
        // The ridge was chosen for its height, so a faint stretch beyond a clear one must be seen in its own right.
        let (clear, faint) = (likeliest(1.0), likeliest(0.0));
        if faint > clear && self.significance(clear + 1..faint + 1, threshold, noise_bins) > FAINT_STRETCH {
            faint
        } else {
            clear
        }
    }

    /// A quantile of the energy over the outer part of a flash that ends at `end`.
    pub(crate) fn outer_level(&self, end: usize, share: f64) -> f32 {
        let points = self.points[end * 9 / 20..=end].iter().filter(|point| point.noise.is_finite());
        quantile(&mut points.map(|point| point.energy).collect::<Vec<_>>(), share).max(0.0)
    }
}
