//! A smooth curve through noisy readings, with the evidence that it is not a constant.
//!
//! It is a Whittaker smoother (Eilers, 2003) whose stiffness has the highest marginal likelihood.

use serde::{Deserialize, Serialize};

use super::penalised::{FEWEST_READINGS, smoothest};
use super::stats::{CLEAR_SIGMAS, robust_sigma, weighted_mean};

/// A slope lasts for about this many steps between nodes.
const SLOPE_STEPS: f64 = 8.0;

/// Values at two or more even steps over a span, joined by straight lines. Beyond it they stay as they are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Polyline {
    pub(crate) span: [f64; 2],
    pub(crate) values: Vec<f64>,
}

impl Polyline {
    pub(crate) fn at(&self, x: f64) -> f64 {
        let (first, shares) = locate(self.span, self.values.len(), x);
        shares[0] * self.values[first] + shares[1] * self.values[first + 1]
    }
}

/// The node before `x`, and the shares of it and the next.
fn locate(span: [f64; 2], nodes: usize, x: f64) -> (usize, [f64; 2]) {
    let position = ((x - span[0]) / (span[1] - span[0])).clamp(0.0, 1.0) * (nodes - 1) as f64;
    let first = (position as usize).min(nodes - 2);
    (first, [1.0 - (position - first as f64), position - first as f64])
}

/// One measurement of a quantity that changes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Observation {
    pub(crate) time_s: f64,
    pub(crate) value: f64,
    /// One over the least variance that it can have. What scatter there is beyond that is estimated.
    pub(crate) weight: f64,
}

impl Observation {
    pub(crate) fn plain(time_s: f64, value: f64) -> Self {
        Self { time_s, value, weight: 1.0 }
    }
}

/// The observations, with those that are over three robust deviations from `curve` weighed down. A deviation is at
/// least `least_sigma` of their own standard errors.
pub(crate) fn without_outliers(
    points: &[Observation],
    curve: impl Fn(f64) -> f64,
    least_sigma: f64,
) -> Vec<Observation> {
    let misfit = |point: &Observation| (point.value - curve(point.time_s)).abs() * point.weight.sqrt();
    let sigma = f64::from(robust_sigma(points.iter().map(|point| misfit(point) as f32))).max(least_sigma);
    let damped = |point: &Observation| Observation {
        weight: point.weight / (misfit(point) / (CLEAR_SIGMAS * sigma)).max(1.0).powi(2),
        ..*point
    };
    points.iter().map(damped).collect()
}

#[derive(Clone, Debug)]
pub(crate) struct Smoothed {
    pub(crate) curve: Polyline,
    pub(crate) sigma: Polyline,
    /// Twice the log-likelihood by which the curve beats a constant.
    pub(crate) evidence: f64,
}

impl Smoothed {
    /// With outliers weighed down; `None` if there are too few points.
    pub(crate) fn through(span: [f64; 2], nodes: usize, points: &[Observation]) -> Option<Self> {
        let first = Self::plain(span, nodes, points)?;
        Self::plain(span, nodes, &without_outliers(points, |time_s| first.curve.at(time_s), 1.0))
    }

    fn plain(span: [f64; 2], nodes: usize, points: &[Observation]) -> Option<Self> {
        let total: f64 = points.iter().map(|point| point.weight).sum();
        if points.len().min(2 * nodes) < FEWEST_READINGS || !total.is_normal() {
            return None;
        }
        let mean = weighted_mean(points.iter().map(|point| (point.value, point.weight)));
        let readings =
            points.iter().map(|point| (point.value - mean, point.weight, locate(span, nodes, point.time_s)));
        let found = smoothest(nodes, readings, &[-1.0, 1.0], SLOPE_STEPS, [1.0, f64::MAX], total)?;
        let covariance = found.factor.inverse_band();
        let sigmas = (0..nodes).map(|node| (found.scatter * covariance.get(node, node)).sqrt());
        Some(Self {
            curve: Polyline { span, values: found.coefficients.iter().map(|bend| mean + bend).collect() },
            sigma: Polyline { span, values: sigmas.collect() },
            evidence: found.evidence,
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    /// The noise is three times what the weights say, and one reading is far out.
    fn smoothed(truth: impl Fn(f64) -> f64) -> Smoothed {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let point = |step: u8| {
            let (x, noise) = (f64::from(step) / 2.0, rng.sample::<f64, _>(StandardNormal));
            Observation {
                time_s: x,
                value: truth(x) + 0.3 * noise + if step == 20 { 9.0 } else { 0.0 },
                weight: 100.0,
            }
        };
        Smoothed::through([0.0, 100.0], 50, &(0..200).map(point).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn a_ramp_between_two_levels_is_followed_within_its_sigma() {
        let truth = |x: f64| (x - 30.0).clamp(0.0, 40.0) / 10.0;
        let found = smoothed(truth);
        assert!(found.evidence > 200.0);
        for x in [0.0, 10.0, 45.0, 60.0, 90.0] {
            let sigma = found.sigma.at(x);
            assert!((found.curve.at(x) - truth(x)).abs() < 3.0 * sigma && sigma < 0.2, "at {x}");
        }
    }

    #[test]
    fn noise_about_a_constant_is_no_evidence_of_a_change() {
        assert!(smoothed(|_| 5.0).evidence < 4.0);
    }
}
