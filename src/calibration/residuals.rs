//! What the differences between two records say of their mean.

use crate::math::stats::{finite_median, sum_of_products};
use crate::result::calibration::Pair;

/// The median absolute deviation of a normal distribution, in sigmas.
const MEDIAN_DEVIATION: f64 = 0.6745;
/// Further from the rest than this many sigmas, a row is a fault of one record.
const STRAY_SIGMAS: f64 = 4.0;

/// The largest residual that is no stray, among ones that are known to about `least_sigma` at best.
pub(super) fn stray_limit(residuals: &[f64], least_sigma: f64) -> f64 {
    let usual = finite_median(residuals.iter().map(|residual| residual.abs())).unwrap_or(0.0);
    STRAY_SIGMAS * (usual / MEDIAN_DEVIATION).max(least_sigma)
}

/// The share of `residuals` that count as independent: neighbours in time err alike.
pub(super) fn independent_share(residuals: &[f64]) -> f64 {
    const MOST_LAGS: usize = 200;
    let product = |lag: usize| sum_of_products(residuals, &residuals[lag..]);
    let variance = product(0);
    let correlations = (1..residuals.len().min(MOST_LAGS)).map(|lag| product(lag) / variance);
    1.0 / (1.0 + 2.0 * correlations.take_while(|correlation| *correlation > 0.0).sum::<f64>())
}

/// The median of something about each pair.
pub(super) fn median_of(pairs: &[Pair], of: impl Fn(&Pair) -> f64) -> Option<f64> {
    finite_median(pairs.iter().map(of))
}

pub(super) fn usual_scatter(pairs: &[Pair]) -> f64 {
    median_of(pairs, |pair| pair.scatter).unwrap_or(0.0)
}

/// The uncertainty of the mean of `residuals`, each of which errs by `least_sigma` or more. The `scatter` that is
/// expected of them counts as a few rows, so it decides only where they are too few to show their own.
pub(super) fn sigma_of_mean(residuals: &[f64], least_sigma: f64, scatter: f64) -> f64 {
    const SCATTER_ROWS: f64 = 2.0;
    let count = residuals.len() as f64;
    let own = sum_of_products(residuals, residuals) / (count - 1.0).max(1.0);
    let variance = own + (scatter * scatter - own).max(0.0) * SCATTER_ROWS / (count - 1.0 + SCATTER_ROWS);
    variance.sqrt().max(least_sigma) / (count * independent_share(residuals)).max(1.0).sqrt()
}

/// How much better the radar's record predicts the log than a constant does.
pub(super) struct Likeness {
    residuals: Vec<f64>,
    /// The logarithm of the constant's misfit over the record's.
    gain: f64,
}

impl Likeness {
    /// `residuals` are those of `pairs` after the best ratio or offset. No misfit is under `precision`.
    pub(super) fn new(pairs: &[Pair], residuals: Vec<f64>, precision: f64) -> Option<Self> {
        let misfit = |sum: f64| (sum / pairs.len() as f64).hypot(precision);
        let about_median = |of: fn(&Pair) -> f64| {
            let usual = median_of(pairs, of)?;
            Some(pairs.iter().map(|pair| (of(pair) - usual).abs()).sum::<f64>())
        };
        let log_noise: f64 = pairs.windows(2).map(|two| (two[1].log - two[0].log).abs()).sum();
        // A log that changes where the radar's record does not speaks against the offset.
        let of_constant = about_median(|pair| pair.log)?.min(about_median(|pair| pair.radar)?.hypot(log_noise));
        let gain = (misfit(of_constant) / misfit(residuals.iter().map(|residual| residual.abs()).sum())).ln();
        Some(Self { residuals, gain })
    }

    pub(super) fn independent_share(&self) -> f64 {
        independent_share(&self.residuals)
    }

    /// The ratio or offset, and the size of the errors, use up two rows.
    pub(super) fn ln_likelihood(&self, independent_share: f64) -> f64 {
        (self.residuals.len() as f64 * independent_share - 2.0).max(0.0) * self.gain
    }
}
