//! Least squares with a penalty on roughness, whose stiffness has the highest marginal likelihood.

use std::ops::RangeInclusive;

use super::banded::{Banded, Cholesky};
use super::stats::{TINY, sum_of_products};
use crate::threads::OnThreads;

/// The stiffnesses that are tried, over the readings' weight for each coefficient: in half decades, on two threads.
const STIFFNESSES: [RangeInclusive<i32>; 2] = [-7..=7, 8..=22];
const HALF_DECADE: f64 = 3.162;

/// Fewer readings cannot tell a change from their own scatter.
pub(crate) const FEWEST_READINGS: usize = 6;

/// The likeliest curve.
pub(crate) struct Smoothest {
    pub(crate) coefficients: Vec<f64>,
    /// Of their information, if the readings' variances are one over their weights.
    pub(crate) factor: Cholesky,
    /// The factor by which the variances are larger than that.
    pub(crate) scatter: f64,
    /// Twice the log-likelihood by which it beats the stiffest curve.
    pub(crate) evidence: f64,
}

/// The curve of `size` coefficients whose `difference` changes smoothly over `smooth_steps` and at random beyond. Each of
/// the `readings` is a value less the stiffest curve's, its weight, the first coefficient that it rests on, and the
/// shares from there. The scatter is estimated within `scatters`. `stiff_information` is the determinant of the
/// information on the stiffest curve.
pub(crate) fn smoothest<const SHARES: usize>(
    size: usize,
    readings: impl ExactSizeIterator<Item = (f64, f64, (usize, [f64; SHARES]))>,
    difference: &[f64],
    smooth_steps: f64,
    scatters: [f64; 2],
    stiff_information: f64,
) -> Option<Smoothest> {
    let order = difference.len() - 1;
    let (mut information, mut pull) = (Banded::zeros(size, order + 1), vec![0.0; size]);
    let (freedom, mut squares, mut total) = ((readings.len() - order) as f64, 0.0, 0.0);
    for (value, weight, (first, shares)) in readings {
        information.add_outer(first, &shares, weight);
        pull[first..].iter_mut().zip(shares).for_each(|(pull, share)| *pull += weight * value * share);
        squares += weight * (value * value + TINY * TINY);
        total += weight;
    }
    let (roughness, ln_roughness) = Banded::roughness(size, difference, smooth_steps)?;

    let scatter = |misfit: f64| (misfit / freedom).clamp(scatters[0], scatters[1]);
    let deviance = |misfit: f64| freedom * scatter(misfit).ln() + misfit / scatter(misfit);
    let stiff = deviance(squares) + ln_roughness + stiff_information.ln();
    let trial = |half_decades: i32| {
        let stiffness = total / size as f64 * HALF_DECADE.powi(half_decades);
        let mut matrix = information.clone();
        matrix.add_scaled(&roughness, stiffness);
        let factor = matrix.factor()?;
        let coefficients = factor.solve(&pull);
        let gained = sum_of_products(&coefficients, &pull);
        let misfit = (squares - gained).max(TINY * squares);
        let evidence =
            stiff - deviance(misfit) - factor.ln_determinant() + (size - order) as f64 * stiffness.ln();
        Some(Smoothest { coefficients, factor, scatter: scatter(misfit), evidence })
    };
    let by_evidence = |a: &Smoothest, b: &Smoothest| a.evidence.total_cmp(&b.evidence);
    STIFFNESSES.par_flat_map(|half| half.filter_map(trial).max_by(by_evidence)).into_iter().max_by(by_evidence)
}
