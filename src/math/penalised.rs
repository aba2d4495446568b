//! Least squares with a penalty on roughness, whose stiffness has the highest marginal likelihood.

use std::ops::RangeInclusive;

use super::banded::{Banded, Cholesky};
use super::stats::{CLEAR_SIGMAS, TINY, robust_sigma};

/// The stiffnesses that are tried, over the readings' weight for each coefficient: in half decades.
const STIFFNESSES: RangeInclusive<i32> = -7..=22;
const HALF_DECADE: f64 = 3.162;

/// Fewer readings cannot tell a change from their own scatter.
pub(crate) const FEWEST_READINGS: usize = 6;

/// The normal equations of a smooth curve's coefficients.
pub(crate) struct Readings {
    information: Banded,
    pull: Vec<f64>,
    /// The misfit of the stiffest curve, which the readings are counted from.
    squares: f64,
    weight: f64,
    count: f64,
}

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

impl Readings {
    /// Each reading rests on at most `reach` + 1 of the `size` coefficients.
    pub(crate) fn new(size: usize, reach: usize) -> Self {
        Self {
            information: Banded::zeros(size, reach),
            pull: vec![0.0; size],
            squares: 0.0,
            weight: 0.0,
            count: 0.0,
        }
    }

    /// A reading of these `shares` of the coefficients from `first` on.
    pub(crate) fn add(&mut self, first: usize, shares: &[f64], value: f64, weight: f64) {
        self.information.add_outer(first, shares, weight);
        self.pull[first..].iter_mut().zip(shares).for_each(|(pull, share)| *pull += weight * value * share);
        self.squares += weight * value * value;
        self.weight += weight;
        self.count += 1.0;
    }

    /// The curve whose `difference` changes smoothly over `smooth_steps` and at random beyond. The scatter is estimated
    /// within `scatters`. `stiff_information` is the determinant of the information on the stiffest curve.
    pub(crate) fn smoothest(
        &self,
        difference: &[f64],
        smooth_steps: f64,
        scatters: [f64; 2],
        stiff_information: f64,
    ) -> Option<Smoothest> {
        let (size, order) = (self.pull.len(), difference.len() - 1);
        let (roughness, ln_roughness) = Banded::roughness(size, difference, smooth_steps)?;
        let (freedom, squares) = (self.count - order as f64, self.squares.max(TINY * TINY * self.weight));
        let scatter = |misfit: f64| (misfit / freedom).clamp(scatters[0], scatters[1]);
        let deviance = |misfit: f64| freedom * scatter(misfit).ln() + misfit / scatter(misfit);
        let stiff = deviance(squares) + ln_roughness + stiff_information.ln();
        let trial = |half_decades: i32| {
            let stiffness = self.weight / size as f64 * HALF_DECADE.powi(half_decades);
            let mut matrix = self.information.clone();
            matrix.add_scaled(&roughness, stiffness);
            let factor = matrix.factor()?;
            let coefficients = factor.solve(&self.pull);
            let gained: f64 = coefficients.iter().zip(&self.pull).map(|(value, pull)| value * pull).sum();
            let misfit = (squares - gained).max(TINY * squares);
            let evidence =
                stiff - deviance(misfit) - factor.ln_determinant() + (size - order) as f64 * stiffness.ln();
            Some(Smoothest { coefficients, factor, scatter: scatter(misfit), evidence })
        };
        STIFFNESSES.filter_map(trial).max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }
}

/// The share of its weight that each reading keeps, given its misfit in its own standard errors. Those beyond three
/// robust deviations lose it. A deviation is at least `least_sigma`.
pub(crate) fn outlier_weights(misfits: &[f64], least_sigma: f64) -> impl Iterator<Item = f64> {
    let sigma = f64::from(robust_sigma(misfits.iter().map(|misfit| *misfit as f32))).max(least_sigma);
    misfits.iter().map(move |misfit| (misfit.abs() / (CLEAR_SIGMAS * sigma)).max(1.0).powi(-2))
}
