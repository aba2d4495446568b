//! A smooth curve through noisy readings, with the evidence that it is not a constant.
//!
//! It is a Whittaker smoother (Eilers, 2003) whose stiffness has the highest marginal likelihood.

use super::banded::Banded;
use super::stats::finite_median;

/// A slope lasts for about this many steps between nodes.
const SLOPE_STEPS: f64 = 8.0;
/// Readings further out than this many robust deviations lose weight.
const OUTLIER_DEVIATIONS: f64 = 2.5;
/// Fewer readings cannot tell a change from their own scatter.
const FEWEST_READINGS: usize = 6;

/// Values at two or more even steps over a span, joined by straight lines. Beyond it they stay as they are.
#[derive(Clone, Debug)]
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

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
    /// One over the least variance that `y` can have. What scatter there is beyond that is estimated.
    pub(crate) weight: f64,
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
    pub(crate) fn through(span: [f64; 2], nodes: usize, points: &[Point]) -> Option<Self> {
        let first = Self::plain(span, nodes.max(3), points)?;
        let misfit = |point: &Point| (point.y - first.curve.at(point.x)).abs() * point.weight.sqrt();
        let limit = OUTLIER_DEVIATIONS * (1.4826 * finite_median(points.iter().map(misfit))?).max(1.0);
        let damped =
            |point: &Point| Point { weight: point.weight / (misfit(point) / limit).max(1.0).powi(2), ..*point };
        Self::plain(span, nodes.max(3), &points.iter().map(damped).collect::<Vec<_>>())
    }

    fn plain(span: [f64; 2], nodes: usize, points: &[Point]) -> Option<Self> {
        let total: f64 = points.iter().map(|point| point.weight).sum();
        if points.len() < FEWEST_READINGS || !total.is_normal() {
            return None;
        }
        let mean = points.iter().map(|point| point.weight * point.y).sum::<f64>() / total;
        let (mut information, mut pull, mut flat_misfit) = (Banded::zeros(nodes, 2), vec![0.0; nodes], 0.0);
        for point in points {
            let (first, shares) = locate(span, nodes, point.x);
            information.add_outer(first, &shares, point.weight);
            (0..2).for_each(|node| pull[first + node] += point.weight * shares[node] * (point.y - mean));
            flat_misfit += point.weight * (point.y - mean).powi(2);
        }
        let (roughness, ln_roughness) = Banded::roughness(nodes, &[-1.0, 1.0], SLOPE_STEPS)?;

        let freedom = (points.len() - 1) as f64;
        let scatter = |misfit: f64| (misfit / freedom).max(1.0);
        let deviance = |misfit: f64| freedom * scatter(misfit).ln() + misfit / scatter(misfit);
        let trials = (-3..=12).filter_map(|half_decades| {
            let stiffness = total / nodes as f64 * 10_f64.powf(f64::from(half_decades) / 2.0);
            let mut matrix = information.clone();
            matrix.add_scaled(&roughness, stiffness);
            let factor = matrix.factor()?;
            let bend = factor.solve(&pull);
            let misfit = flat_misfit - bend.iter().zip(&pull).map(|(bend, pull)| bend * pull).sum::<f64>();
            let cost = deviance(misfit) + factor.ln_determinant() - (nodes - 1) as f64 * stiffness.ln();
            Some((cost, misfit, factor, bend))
        });
        let (cost, misfit, factor, bend) = trials.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let covariance = factor.inverse_band();
        let sigmas = (0..nodes).map(|node| (scatter(misfit) * covariance.get(node, node)).sqrt());
        Some(Self {
            curve: Polyline { span, values: bend.iter().map(|bend| mean + bend).collect() },
            sigma: Polyline { span, values: sigmas.collect() },
            evidence: deviance(flat_misfit) + ln_roughness + total.ln() - cost,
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
            Point { x, y: truth(x) + 0.3 * noise + if step == 20 { 9.0 } else { 0.0 }, weight: 100.0 }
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
