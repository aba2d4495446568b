//! The radar's speed over the log's.

use super::residuals::{Likeness, median_of, sigma_of_mean, stray_limit, usual_scatter};
use crate::result::calibration::{Difference, Pair};
use crate::result::history::Measured;

/// A row of a log is good to about this share of the speed at best: it has three digits.
const LOG_PRECISION: f64 = 0.002;
/// Gusts move the speed by about this share, in a part of a row that the radar missed.
pub(super) const UNSEEN_SHARE: f64 = 0.1;

pub(super) fn likeness(pairs: &[Pair]) -> Option<Likeness> {
    let usual_rpm = median_of(pairs, |pair| pair.radar)?;
    let ratio = median_of(pairs, |pair| pair.log / pair.radar)?;
    let residuals = pairs.iter().map(|pair| pair.log - ratio * pair.radar).collect();
    Likeness::new(pairs, residuals, LOG_PRECISION * usual_rpm)
}

/// The RMS difference as a share of the speed, if it is too large for one rotor at one time.
pub(super) fn mismatch(pairs: &[Pair]) -> Option<f64> {
    /// No sensor errs by more than this share.
    const MISMATCH: f64 = 0.05;
    let Difference { rows, bias, rms } = Difference::of(pairs)?;
    let allowed = MISMATCH * pairs.iter().map(|pair| pair.radar).sum::<f64>() / rows as f64;
    // Scatter averages out of the bias. Few rows may well have twice what is expected.
    let scatter = usual_scatter(pairs);
    let of_mean = 2.0 * scatter / (rows as f64).sqrt();
    (rms > allowed.hypot(scatter + of_mean) || bias.abs() > allowed + of_mean).then(|| MISMATCH * rms / allowed)
}

pub(super) fn ratio(pairs: &[Pair]) -> Option<Measured> {
    let ratio = median_of(pairs, |pair| pair.radar / pair.log)?;
    let residual = |pair: &Pair| pair.radar - ratio * pair.log;
    let residuals: Vec<f64> = pairs.iter().map(residual).collect();
    let least_sigma = median_of(pairs, |pair| pair.sigma.hypot(LOG_PRECISION * pair.radar))?;
    let limit = stray_limit(&residuals, least_sigma.hypot(usual_scatter(pairs)));
    let kept = || pairs.iter().filter(|pair| residual(pair).abs() <= limit);
    let log_sum = kept().map(|pair| pair.log).sum::<f64>();
    let value = kept().map(|pair| pair.radar).sum::<f64>() / log_sum;
    let left: Vec<f64> = kept().map(|pair| pair.radar - value * pair.log).collect();
    let sigma = sigma_of_mean(&left, least_sigma, usual_scatter(pairs)) * left.len() as f64 / log_sum;
    (log_sum > 0.0).then_some(Measured { value, sigma })
}
