//! Fits the end of a flash's spectrum.
//!
//! Summed over time, a flash's spectrum is the blade's strength along its span, cut off at the tip
//! and blurred by the window. That shape is fitted near the edge, so neither the blur nor the
//! curve of the flash moves the answer. The slope of the strength and the rounding of the tip are
//! not known, and are summed over.

use super::flash_spectrum::Point;
use crate::estimate::cells::Cells;

/// How far the spectrum of a real blade departs from a smooth slope.
const UNEVENNESS: f32 = 0.2;
/// The natural logarithm of the strength changes by this much over the outer 30 % of the span. A
/// narrowing chord takes about 1 from it, give or take 1.5.
const SLOPES: [f32; 8] = [-5.0, -3.5, -2.4, -1.6, -1.0, -0.4, 0.3, 1.5];
const USUAL_SLOPE: [f32; 2] = [-1.0, 1.5];
const OUTER_SPAN: f64 = 0.3;
/// A wire ends abruptly; a real tip narrows to nothing over up to this share of the span.
const ROUNDINGS: [f64; 3] = [0.0, 0.025, 0.05];
/// Tips are rounded in other ways too.
const TIP_SHAPE_SIGMA: f64 = 0.005;
/// What interpolating between bins adds, in resolution cells.
const BLUR_CELLS: f64 = 0.05;
const TRIALS: usize = 160;
/// The share of the likelihood that may lie at the far end of the trials.
const OPEN_END: f64 = 0.05;

/// In columns of the fold.
pub(crate) struct Tip {
    pub(crate) column: f64,
    pub(crate) sigma: f64,
    pub(crate) reduced_chi_square: f64,
}

/// One column, in units of its standard deviation.
struct Datum {
    column: f64,
    value: f32,
    per_deviation: f32,
    /// Each slope's strength here, up to a factor.
    strengths: [f32; SLOPES.len()],
}

/// The tip, from column `lowest` on, that `points` from `first` on show; `None` if it may lie
/// beyond them. `cell` is the columns in a resolution cell.
pub(crate) fn fit(cells: &Cells, points: &[Point], first: usize, lowest: f64, cell: f64) -> Option<Tip> {
    let datum = |(column, point): (usize, &Point)| {
        let per_deviation =
            (point.noise.powi(2) + point.leakage.powi(2) + (UNEVENNESS * point.energy).powi(2)).sqrt().recip();
        let outwards = ((column - first) as f64 / (OUTER_SPAN * (lowest / 0.85 + 3.0 * cell))) as f32;
        Datum {
            column: column as f64,
            value: point.energy * per_deviation,
            per_deviation,
            strengths: SLOPES.map(|slope| (slope * outwards).exp()),
        }
    };
    let data: Vec<Datum> =
        points.iter().enumerate().skip(first).filter(|(_, point)| point.noise.is_finite()).map(datum).collect();
    let step = (data.last()?.column + cell - lowest) / TRIALS as f64;
    let trial = |index: usize| lowest + step * index as f64;
    let misfits: Vec<_> = (0..=TRIALS)
        .map(|index| ROUNDINGS.map(|rounding| misfits(cells, &data, trial(index), rounding, cell)))
        .collect();
    let best = misfits.as_flattened().as_flattened().iter().copied().fold(f32::MAX, f32::min);
    let reduced_chi_square = f64::from(best) / (data.len() as f64 - 3.0).max(1.0);

    let scale = (2.0 * cells.noise_bins() * reduced_chi_square.max(1.0)) as f32;
    let prior = SLOPES.map(|slope| ((slope - USUAL_SLOPE[0]) / USUAL_SLOPE[1]).powi(2) / 2.0);
    let likelihood = |misfits: &[f32; SLOPES.len()]| -> f64 {
        misfits
            .iter()
            .zip(prior)
            .map(|(misfit, prior)| f64::from(((best - misfit) / scale - prior).exp()))
            .sum()
    };
    let running: Vec<f64> = misfits
        .iter()
        .scan(0.0, |total, misfits| {
            *total += misfits.iter().map(likelihood).sum::<f64>();
            Some(*total)
        })
        .collect();
    let total = running[TRIALS];
    let quantile = |share: f64| {
        let index = running.partition_point(|sum| *sum < share * total).min(TRIALS);
        let before = index.checked_sub(1).map_or(0.0, |before| running[before]);
        trial(index) + step * ((share * total - before) / (running[index] - before) - 0.5)
    };
    let column = quantile(0.5);
    let spread = (quantile(0.9) - quantile(0.1)) / 2.56;
    let sigma = spread.hypot(TIP_SHAPE_SIGMA * column).hypot(BLUR_CELLS * cell);
    let bounded = step > 0.0 && quantile(1.0 - OPEN_END) < trial(TRIALS) - cell / 2.0;
    bounded.then_some(Tip { column, sigma, reduced_chi_square })
}

/// For each slope, the chi-square of the best band that ends at column `tip`.
fn misfits(cells: &Cells, data: &[Datum], tip: f64, rounding: f64, cell: f64) -> [f32; SLOPES.len()] {
    let (mut products, mut squares, mut total) =
        ([0.0_f32; SLOPES.len()], [f32::MIN_POSITIVE; SLOPES.len()], 0.0);
    for datum in data {
        // A ramp is the mean of abrupt ends along it.
        let cut = |share: f64| cells.response.edge((datum.column - tip * (1.0 - share * rounding)) / cell);
        let cut = if rounding == 0.0 { cut(0.0) } else { (cut(1.0 / 6.0) + cut(0.5) + cut(5.0 / 6.0)) / 3.0 };
        total += datum.value * datum.value;
        for ((product, square), strength) in products.iter_mut().zip(&mut squares).zip(datum.strengths) {
            let shape = cut * strength * datum.per_deviation;
            *product += shape * datum.value;
            *square += shape * shape;
        }
    }
    std::array::from_fn(|slope| total - products[slope].max(0.0).powi(2) / squares[slope])
}
