//! The errors of a wire blade's parameters, from the residuals themselves.
//!
//! They are the sum of two sandwich estimators. Clusters of whole periods cover noise and fading. A misfit that comes
//! back every turn is the same in each of those, and is covered by the clusters of each place in the folded period.

use std::collections::BTreeMap;

use super::parameters::{Limits, WireFit, WireParameter, Wires};
use super::problem::{WireContext, WireProblem};
use crate::estimate::period::comb::PEAK_CELLS;
use crate::math::banded::Banded;
use crate::math::stats::{TINY, dot};

/// A place in the folded period is one burst long and this many bins wide.
const PLACE_BINS: usize = 8;

/// One wire model with its errors.
#[derive(Clone, Debug)]
pub(crate) struct Assessed {
    pub(crate) fit: WireFit,
    pub(crate) limits: Limits,
    /// Of the free parameters; `None` if the recording does not constrain them.
    covariance: Option<Banded>,
}

impl Assessed {
    pub(crate) fn new(context: &WireContext<'_>, fit: WireFit, limits: &Limits) -> Self {
        let problem = WireProblem::new(context, fit.count, fit.wires, limits);
        Self { covariance: covariance(&problem), fit, limits: *limits }
    }

    /// Zero for a parameter that is held.
    fn covariance(&self, first: WireParameter, second: WireParameter) -> f64 {
        let place = |parameter: WireParameter| {
            self.limits.free(self.fit.count).iter().position(|free| *free == parameter)
        };
        let Some((row, column)) = place(first).zip(place(second)) else { return 0.0 };
        self.covariance
            .as_ref()
            .map_or(f64::INFINITY, |covariance| covariance.get(row.max(column), row.min(column)))
    }

    /// Infinite for a parameter that the data do not constrain.
    pub(crate) fn sigma(&self, parameter: WireParameter) -> f64 {
        self.covariance(parameter, parameter).sqrt()
    }

    /// NaN where either parameter is held.
    pub(crate) fn correlation(&self, first: WireParameter, second: WireParameter) -> f64 {
        self.covariance(first, second) / (self.sigma(first) * self.sigma(second))
    }
}

fn covariance(problem: &WireProblem<'_>) -> Option<Banded> {
    let (context, size) = (problem.context, problem.free.len());
    let mut pulls: BTreeMap<(usize, Option<usize>), Vec<f64>> = BTreeMap::new();
    let mut whole =
        problem.slopes(&problem.start_values(), &context.sample.frames, |observed, residuals, slopes| {
            for (place, residuals) in residuals.chunks(PLACE_BINS).enumerate() {
                for cluster in [(observed.period, None), (observed.place_row, Some(place))] {
                    let pull = pulls.entry(cluster).or_insert_with(|| vec![0.0; size]);
                    for (column, slope) in slopes {
                        pull[*column] +=
                            f64::from(dot(&slope[place * PLACE_BINS..][..residuals.len()], residuals));
                    }
                }
            }
        });
    // No parameter is known better than a peak can be placed within its cell or its burst. That error is
    // nearly the same in every period, so only as small a share of it reaches the rate.
    let (mut covariance, scales) = (
        Banded::dense(size),
        Wires {
            tilt: PEAK_CELLS * context.sample.burst_periods(),
            ..context.scales(problem.start.max_doppler_hz)
        },
    );
    for column in 0..size {
        let diagonal = whole.information.entry(column, column);
        *covariance.entry(column, column) =
            if *diagonal < TINY { f64::INFINITY } else { (PEAK_CELLS * scales[problem.free[column]]).powi(2) };
        *diagonal += TINY * (1.0 + *diagonal);
    }
    let factor = whole.information.factor()?;
    pulls.values().for_each(|pull| covariance.add_outer(0, &factor.solve(pull), 1.0));
    Some(covariance)
}
