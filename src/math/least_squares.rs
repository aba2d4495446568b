//! Levenberg–Marquardt with bounds.
//!
//! argmin's own Gauss–Newton has neither damping nor bounds. A parameter that presses against its
//! bound is frozen for that step (Nocedal and Wright, Numerical Optimization, chapters 10 and 16).

use crate::math::banded::Banded;

const FIRST_DAMPING: f64 = 0.01;
/// Each refused step multiplies the damping by this, and each accepted one divides it.
const DAMPING_STEP: f64 = 5.0;
const MOST_REFUSALS: usize = 5;

/// A sum of squares near one point.
#[derive(Clone)]
pub(crate) struct Linearised {
    pub(crate) misfit: f64,
    /// JᵀJ, where J is the model's slope against the parameters.
    pub(crate) information: Banded,
    /// Jᵀr, where r is measured minus model.
    pub(crate) pull: Vec<f64>,
}

impl Linearised {
    pub(crate) fn zeros(size: usize) -> Self {
        Self { misfit: 0.0, information: Banded::dense(size), pull: vec![0.0; size] }
    }

    pub(crate) fn add(mut self, other: &Self) -> Self {
        self.misfit += other.misfit;
        self.information.add_scaled(&other.information, 1.0);
        self.pull.iter_mut().zip(&other.pull).for_each(|(pull, added)| *pull += added);
        self
    }
}

pub(crate) trait LeastSquares {
    fn misfit(&self, point: &[f64]) -> f64;
    fn linearise(&self, point: &[f64]) -> Linearised;
    /// The lowest and highest value of each parameter; equal for one that is held.
    fn bounds(&self) -> &[[f64; 2]];
    /// The longest step of each parameter, and the misfit that such a step must be worth. Without
    /// this, each is damped in proportion to its own curvature.
    fn trust_region(&self) -> Option<(&[f64], f64)> {
        None
    }
}

/// When to stop.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(crate) most_steps: u64,
    /// A step that lowers the misfit by less than this share is the last.
    pub(crate) least_gain: f64,
}

fn step(problem: &impl LeastSquares, point: &[f64], here: &Linearised, damping: f64) -> Option<Vec<f64>> {
    let (bounds, region) = (problem.bounds(), problem.trust_region());
    let (mut matrix, mut pull) = (here.information.clone(), here.pull.clone());
    for (index, (&value, &[low, high])) in point.iter().zip(bounds).enumerate() {
        let diagonal = matrix.entry(index, index);
        let frozen =
            *diagonal <= 0.0 || (value <= low && pull[index] <= 0.0) || (value >= high && pull[index] >= 0.0);
        *diagonal = match region {
            _ if frozen => f64::MAX,
            None => *diagonal * (1.0 + damping),
            Some((steps, worth)) => {
                *diagonal * (1.0 + damping * damping) + damping / FIRST_DAMPING * worth / steps[index].powi(2)
            }
        };
        pull[index] = if frozen { 0.0 } else { pull[index] };
    }
    let change = matrix.factor()?.solve(&pull);
    let moved = (0..point.len()).map(|index| {
        let longest = region.map_or(f64::MAX, |(steps, _)| steps[index]);
        point[index] + change[index].min(longest).max(-longest)
    });
    Some(within(moved, bounds)).filter(|next| next.iter().all(|value| value.is_finite()))
}

/// The nearest point inside the bounds.
fn within(point: impl IntoIterator<Item = f64>, bounds: &[[f64; 2]]) -> Vec<f64> {
    point.into_iter().zip(bounds).map(|(value, [low, high])| value.max(*low).min(*high)).collect()
}

/// The best point reached from `start`, and its misfit.
pub(crate) fn minimise(problem: &impl LeastSquares, start: &[f64], effort: Effort) -> (Vec<f64>, f64) {
    let mut point = within(start.iter().copied(), problem.bounds());
    let (mut least, mut damping) = (f64::NAN, FIRST_DAMPING);
    for _ in 0..effort.most_steps {
        let here = problem.linearise(&point);
        let attempt = |_| {
            let trial = step(problem, &point, &here, damping).map(|next| (problem.misfit(&next), next));
            let better = trial.filter(|(misfit, _)| *misfit < here.misfit);
            damping = if better.is_some() {
                damping / DAMPING_STEP
            } else {
                (damping * DAMPING_STEP).max(FIRST_DAMPING)
            };
            better
        };
        let Some(better) = (0..MOST_REFUSALS).find_map(attempt) else { return (point, least.min(here.misfit)) };
        (least, point) = better;
        if here.misfit - least < effort.least_gain * least {
            break;
        }
    }
    (point, least)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's valley: residuals 10(y − x²) and 1 − x.
    struct Valley([[f64; 2]; 2]);

    impl LeastSquares for Valley {
        fn misfit(&self, point: &[f64]) -> f64 {
            self.linearise(point).misfit
        }

        fn linearise(&self, point: &[f64]) -> Linearised {
            let mut sum = Linearised::zeros(2);
            let rows = [
                (10.0 * (point[1] - point[0].powi(2)), [20.0 * point[0], -10.0]),
                (1.0 - point[0], [1.0, 0.0]),
            ];
            for (residual, slope) in rows {
                sum.misfit += residual * residual;
                sum.information.add_outer(0, &slope, 1.0);
                sum.pull.iter_mut().zip(slope).for_each(|(pull, slope)| *pull += slope * residual);
            }
            sum
        }

        fn bounds(&self) -> &[[f64; 2]] {
            &self.0
        }
    }

    #[test]
    fn finds_the_valley_floor_with_and_without_a_bound() {
        let effort = Effort { most_steps: 200, least_gain: 1e-12 };
        for (highest_x, expected) in [(9.0, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let (found, _) = minimise(&Valley([[-9.0, highest_x], [-9.0, 9.0]]), &[-1.2, 1.0], effort);
            assert!(
                (found[0] - expected[0]).abs() < 1e-6 && (found[1] - expected[1]).abs() < 1e-6,
                "{found:?}"
            );
        }
    }
}
