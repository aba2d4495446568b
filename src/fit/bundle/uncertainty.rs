//! The errors of a wire blade's parameters, from the residuals themselves.
//!
//! A jackknife over blocks of periods covers noise and fading. A misfit that comes back every turn
//! is the same in every block, so it is added from the residuals of each place in the folded period
//! (the sandwich estimator, with places as clusters).

use std::collections::BTreeMap;

use super::parameters::{Limits, WireFit, WireParameter};
use super::problem::{WireContext, WireProblem, add_frame};
use crate::math::jackknife;
use crate::math::least_squares::Linearised;
use crate::math::stats::dot;

/// A place in the folded period is one burst long and this many bins wide.
const PLACE_BINS: usize = 8;

/// One wire model with its errors.
#[derive(Clone, Debug)]
pub(crate) struct Assessed {
    pub(crate) fit: WireFit,
    pub(crate) limits: Limits,
    free: Vec<WireParameter>,
    /// Of the free parameters; `None` if the recording does not constrain them.
    covariance: Option<Vec<Vec<f64>>>,
}

impl Assessed {
    pub(crate) fn new(context: &WireContext<'_>, fit: WireFit, limits: &Limits) -> Self {
        let problem = WireProblem::new(context, fit.count, fit.wires, limits);
        Self { covariance: covariance(context, &problem), free: problem.free, fit, limits: *limits }
    }

    /// Zero for a parameter that is held.
    fn covariance(&self, first: WireParameter, second: WireParameter) -> f64 {
        let place = |parameter: WireParameter| self.free.iter().position(|free| *free == parameter);
        let Some((row, column)) = place(first).zip(place(second)) else { return 0.0 };
        self.covariance.as_ref().map_or(f64::INFINITY, |covariance| covariance[row][column])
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

fn covariance(context: &WireContext<'_>, problem: &WireProblem<'_>) -> Option<Vec<Vec<f64>>> {
    let (sample, size) = (&context.sample, problem.free.len());
    let mut blocks = vec![Linearised::zeros(size); sample.blocks()];
    let mut places: BTreeMap<(usize, usize), Vec<Vec<f64>>> = BTreeMap::new();
    problem.slopes(&problem.start_values(), &sample.frames, |observed, misfit, residuals, slopes| {
        let block = sample.block(observed);
        add_frame(&mut blocks[block], misfit, residuals, slopes);
        for (column, residuals) in residuals.chunks(PLACE_BINS).enumerate().filter(|_| !slopes.is_empty()) {
            let halves = places.entry((observed.place_row, column)).or_insert_with(|| vec![vec![0.0; size]; 2]);
            for (pull, slope) in halves[usize::from(observed.is_held_out())].iter_mut().zip(slopes) {
                *pull += f64::from(dot(&slope[column * PLACE_BINS..][..residuals.len()], residuals));
            }
        }
    });
    let whole = blocks.iter().fold(Linearised::zeros(size), Linearised::add);
    let unfelt: Vec<bool> = (0..size).map(|row| whole.information.get(row, row) < 1e-9).collect();
    let factor = jackknife::factor(&whole, &unfelt)?;

    let mut covariance = vec![vec![0.0; size]; size];
    let mut add = |left: &[f64], right: &[f64]| {
        for (row, sums) in covariance.iter_mut().enumerate() {
            (0..size).for_each(|column| {
                sums[column] += (left[row] * right[column] + left[column] * right[row]) / 2.0
            });
        }
    };
    for deviation in jackknife::deviations(&Linearised::zeros(size), &blocks, &unfelt)? {
        add(&deviation, &deviation);
    }
    for halves in places.values() {
        let sum: Vec<f64> = halves[0].iter().zip(&halves[1]).map(|(a, b)| a + b).collect();
        let influence = factor.solve(&sum);
        add(&influence, &influence);
    }
    (0..size).filter(|&row| unfelt[row]).for_each(|row| covariance[row][row] = f64::INFINITY);
    Some(covariance)
}
