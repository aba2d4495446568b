//! The Doppler at which a flash ends: the tip of the blade.
//!
//! Summed over time, a flash's spectrum is the blade's strength along its span, cut off at the tip
//! and blurred by the window. That shape is fitted near the edge, so neither the blur nor the
//! curve of the flash moves the answer.

use super::cells::Cells;
use super::flash::{Ridge, Side, evidence};
use super::fold::Fold;
use super::stats::{arg_max, median};

/// The window's leakage is taken this many times over, as finite sampling makes it uneven.
const LEAKAGE_MARGIN: f32 = 3.0;
/// Whatever lies 18 dB under the outer blade is distortion in the receiver, not blade.
const FAINTEST_SHARE: f32 = 0.016;
/// A flash counts as seen when its outer half stands this many standard deviations high; the path
/// that was chosen through pure noise reaches about four.
const SEEN: f32 = 7.0;
/// How far the spectrum of a real blade departs from a smooth slope.
const UNEVENNESS: f32 = 0.3;
/// The blade's strength may fall by up to 26 dB, or rise by 9 dB, over its outer 30 %.
const SLOPES: [f32; 9] = [-6.0, -4.5, -3.0, -2.0, -1.3, -0.7, 0.0, 0.8, 2.0];
/// A real tip narrows and turns away over its last few percent, which blurs where it ends.
const TIP_SHAPE_SIGMA: f64 = 0.006;
/// What the shape of the tip adds through the window, in resolution cells.
const TIP_BLUR_CELLS: f64 = 0.1;
/// An edge less certain than this share of itself is only a lower bound.
const VAGUEST: f64 = 0.04;

/// What is known of the maximum Doppler, about the hub and at the mean speed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Edge {
    Found {
        doppler_hz: f64,
        sigma_hz: f64,
    },
    /// The flash fades into the noise, or leaves the recorded band, beyond this.
    Fades {
        at_least_hz: f64,
    },
    /// The flash fills the band.
    Wraps {
        at_least_hz: f64,
    },
}

impl Edge {
    /// The edge, or the least that it can be.
    pub(crate) fn hz(self) -> f64 {
        match self {
            Self::Found { doppler_hz, .. } => doppler_hz,
            Self::Fades { at_least_hz } | Self::Wraps { at_least_hz } => at_least_hz,
        }
    }

    /// The better of the two sides' edges. A weak side can only end too soon, so the outer one wins.
    pub(crate) fn better(self, other: Self) -> Self {
        let least = |edge: Self| match edge {
            Self::Found { doppler_hz, sigma_hz } => doppler_hz - 2.0 * sigma_hz,
            Self::Fades { at_least_hz } => at_least_hz * (1.0 - 2.0 * VAGUEST),
            Self::Wraps { .. } => f64::MAX,
        };
        if least(other) > least(self) { other } else { self }
    }
}

/// One side's flash.
#[derive(Clone, Debug)]
pub(crate) struct Flash {
    pub(crate) ridge: Ridge,
    /// The last column that holds the flash.
    pub(crate) end: isize,
    /// The pattern phase at which the outer blade flashes.
    pub(crate) phase: f64,
    /// The outer half's significance, in standard deviations.
    pub(crate) significance: f32,
    /// The outer half's typical peak power, over the noise.
    pub(crate) level: f32,
}

impl Flash {
    /// Looks as far as column `last`, and within `window` as [`Ridge::follow`] does.
    pub(crate) fn find(
        cells: &Cells,
        fold: &Fold,
        side: Side,
        last: isize,
        window: Option<(f64, f64)>,
    ) -> Self {
        let ridge = Ridge::follow(fold, side, last, window);
        let spectrum = Spectrum::along(cells, fold, &ridge, last, 0);
        let end = spectrum.end(FAINTEST_SHARE * spectrum.outer_level(spectrum.end(0.0)));
        let outer = || spectrum.points[end / 2..=end].iter().filter(|point| point.noise.is_finite());
        let sum: f32 = outer().map(|point| ((point.energy - point.leakage) / point.noise).min(SEEN)).sum();
        Self {
            significance: sum / (outer().count().max(1) as f32 * cells.noise_bins() as f32).sqrt(),
            level: spectrum.outer_level(end),
            phase: ridge.phase(fold, end as isize),
            end: end as isize,
            ridge,
        }
    }

    pub(crate) fn is_seen(&self) -> bool {
        self.significance > SEEN
    }

    /// Whether the flash runs through the Nyquist limit without a dip.
    pub(crate) fn crosses(&self, cells: &Cells, fold: &Fold, nyquist: isize) -> bool {
        let spectrum = Spectrum::along(cells, fold, &self.ridge, nyquist + 1, 1);
        let nyquist = nyquist as usize;
        let near = median(spectrum.points[nyquist * 4 / 5..=nyquist].iter().map(|point| point.energy));
        let stands = |point: &Point| point.energy > point.leakage + 0.1 * near + point.noise;
        self.is_seen()
            && self.end as usize + 1 >= nyquist
            && spectrum.points[nyquist.saturating_sub(1)..].iter().all(stands)
    }

    /// Fits the edge, using no column beyond `last`.
    pub(crate) fn edge(&self, cells: &Cells, fold: &Fold, last: isize) -> Edge {
        let cell = cells.radar.cell_hz() / fold.step_hz;
        let end = self.end as f64;
        let reached = Edge::Fades {
            at_least_hz: (0.95 * end - cells.response.main_lobe_cells * cell).max(0.0) * fold.step_hz,
        };
        let guard = cells.guard_hz / fold.step_hz;
        if end < guard + 2.0 * cell {
            return reached;
        }
        // The tip itself shines for longer than the blade does, so take in as much as the noise allows.
        let last = last.min((1.3 * end + 3.0 * cell) as isize);
        let first = (0.7 * end - 2.0 * cell).max(guard).ceil() as usize;
        let widest =
            (1.5 * fold.burst_rows).max(0.05 * fold.rows as f64).min(0.2 * fold.rows as f64).ceil() as isize;
        let is_clear = |spectrum: &Spectrum| {
            median(spectrum.points[first..=self.end as usize].iter().map(|point| point.energy / point.noise))
                > 6.0
        };
        let along = |reach: isize| Spectrum::along(cells, fold, &self.ridge, last, reach);
        let spectrum = [widest, widest / 2].into_iter().map(along).find(is_clear).unwrap_or_else(|| along(1));

        let trials = 240;
        let lowest = (0.85 * end - 3.0 * cell).max(first as f64 + cell);
        let trial = |index: usize| lowest + (last as f64 + cell - lowest) * index as f64 / trials as f64;
        let misfits: Vec<f64> =
            (0..=trials).map(|index| spectrum.misfit(cells, first, trial(index), cell)).collect();
        let best = misfits[arg_max(misfits.iter().map(|misfit| -misfit))];
        let columns = (last as f64 - first as f64 - 2.0).max(1.0);
        let scale = 2.0 * cells.noise_bins() * (best / columns).max(1.0);
        let weights: Vec<f64> = misfits.iter().map(|misfit| ((best - misfit) / scale).exp()).collect();
        let moment = |of: &dyn Fn(f64) -> f64| {
            weights.iter().enumerate().map(|(index, weight)| weight * of(trial(index))).sum::<f64>()
                / weights.iter().sum::<f64>()
        };
        let mean = moment(&|edge| edge);
        let sigma = (moment(&|edge| (edge - mean).powi(2))
            + (TIP_SHAPE_SIGMA * mean).powi(2)
            + (TIP_BLUR_CELLS * cell).powi(2))
        .sqrt();
        let unbounded = weights[trials] > 0.02;
        if unbounded || !(sigma < VAGUEST * mean) {
            return reached;
        }
        Edge::Found { doppler_hz: mean * fold.step_hz, sigma_hz: sigma * fold.step_hz }
    }
}

struct Point {
    energy: f32,
    noise: f32,
    /// The most that the window's sidelobes bring here from the rest of the flash.
    leakage: f32,
}

/// A flash's energy at each column from the hub outwards.
struct Spectrum {
    points: Vec<Point>,
}

impl Spectrum {
    /// Sums the rows within `reach` of the ridge.
    fn along(cells: &Cells, fold: &Fold, ridge: &Ridge, last: isize, reach: isize) -> Self {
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
                sources =
                    (row, (-half..half).map(|source| fold.energy(row, spill, source).0.max(0.0)).collect());
            }
            let start = (-half - signed).rem_euclid(band) as usize;
            let leakage: f32 =
                sources.1.iter().zip(sidelobes[start..].iter().chain(&sidelobes)).map(|(a, b)| a * b).sum();
            let (energy, noise) = fold.energy(row, reach, signed);
            Point { energy, noise, leakage: LEAKAGE_MARGIN * leakage }
        };
        Self { points: (0..=last).map(point).collect() }
    }

    /// The most likely column at which the spectrum stops standing above `threshold`.
    fn end(&self, threshold: f32) -> usize {
        let gain = |point: &Point| {
            if point.noise.is_finite() {
                evidence(((point.energy - point.leakage - threshold) / point.noise).clamp(-3.0, 3.0))
            } else {
                0.0
            }
        };
        arg_max(self.points.iter().scan(0.0, |total, point| {
            *total += gain(point);
            Some(*total)
        }))
    }

    fn outer_level(&self, end: usize) -> f32 {
        median(
            self.points[end / 2..=end].iter().filter(|point| point.noise.is_finite()).map(|point| point.energy),
        )
        .max(0.0)
    }

    /// The chi-square of the best sloping band that ends at column `edge`, from column `first` on.
    fn misfit(&self, cells: &Cells, first: usize, edge: f64, cell: f64) -> f64 {
        // Sums over the columns of weight × data², and for each slope of weight × shape × (data, shape).
        let mut data = 0.0;
        let mut sums = [[0.0_f32; 2]; SLOPES.len()];
        for (column, point) in
            self.points.iter().enumerate().skip(first).filter(|(_, point)| point.noise.is_finite())
        {
            let deviation =
                (point.noise.powi(2) + point.leakage.powi(2) + (UNEVENNESS * point.energy).powi(2)).sqrt();
            let (value, cut) =
                (point.energy / deviation, cells.response.edge((column as f64 - edge) / cell) / deviation);
            let inwards = ((column as f64 / edge - 1.0).min(0.0) / 0.3) as f32;
            data += value * value;
            for (sums, slope) in sums.iter_mut().zip(SLOPES) {
                let shape = cut * (slope * inwards).exp();
                *sums = [sums[0] + shape * value, sums[1] + shape * shape];
            }
        }
        let explained = sums
            .iter()
            .map(|[product, square]| product.max(0.0).powi(2) / square.max(f32::MIN_POSITIVE))
            .fold(0.0, f32::max);
        f64::from(data - explained)
    }
}
