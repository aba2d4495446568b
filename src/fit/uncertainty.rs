//! The errors of a wire blade's parameters, from the residuals themselves.
//!
//! This is the sandwich estimator with clustered residuals (Cameron, Gelbach and Miller, 2011). It
//! needs neither independent cells nor a model that is right. Cells are clustered twice: by flash,
//! for noise and fading, and by place in the folded period, for a misfit that comes back every turn
//! and that no length of recording averages away.

use std::collections::BTreeMap;

use super::wires::{FLASH_PHASE, PARAMETERS, Point, WireProblem};
use crate::math::banded::Banded;
use crate::math::stats::dot;

/// A place in the folded period is one burst long and this many bins wide.
const PLACE_BINS: usize = 8;

/// Rows and columns of parameters that are held, or that change nothing, are zero.
#[derive(Clone, Debug)]
pub(crate) struct Covariance([[f64; PARAMETERS]; PARAMETERS]);

impl Covariance {
    pub(crate) fn of(problem: &WireProblem<'_>, point: &Point) -> Self {
        let free = problem.free();
        let burst_periods = problem.canvas.view.burst_periods();
        let mut information = Banded::dense(free.len());
        let mut by_flash: BTreeMap<i64, Vec<f64>> = BTreeMap::new();
        let mut by_place: BTreeMap<(i64, usize), Vec<f64>> = BTreeMap::new();
        problem.slopes(point, &problem.sample.frames, |observed, residuals, slopes| {
            let since = observed.moment.phase - point[FLASH_PHASE];
            let flash =
                by_flash.entry((2.0 * since + 0.5).floor() as i64).or_insert_with(|| vec![0.0; free.len()]);
            let burst = (((since + 0.25).rem_euclid(1.0) - 0.25) / burst_periods).round() as i64;
            for (row, slope) in slopes.iter().enumerate() {
                flash[row] += f64::from(dot(slope, residuals));
                (0..=row).for_each(|column| {
                    *information.entry(row, column) += f64::from(dot(slope, &slopes[column]))
                });
            }
            for (block, residuals) in residuals.chunks(PLACE_BINS).enumerate().filter(|_| !slopes.is_empty()) {
                let place = by_place.entry((burst, block)).or_insert_with(|| vec![0.0; free.len()]);
                for (sum, slope) in place.iter_mut().zip(slopes) {
                    *sum += slope[block * PLACE_BINS..]
                        .iter()
                        .zip(residuals)
                        .map(|(slope, residual)| f64::from(slope * residual))
                        .sum::<f64>();
                }
            }
        });

        // A parameter that the cells do not feel would make the matrix singular.
        let unfelt: Vec<bool> = (0..free.len()).map(|row| information.get(row, row) < 1e-9).collect();
        (0..free.len()).for_each(|row| {
            *information.entry(row, row) =
                if unfelt[row] { 1.0 } else { information.get(row, row) * (1.0 + 1e-7) }
        });
        let mut covariance = [[0.0; PARAMETERS]; PARAMETERS];
        let factor = information.factor();
        for influence in
            by_flash.values().chain(by_place.values()).filter_map(|pull| Some(factor.as_ref()?.solve(pull)))
        {
            for (&row, left) in free.iter().zip(&influence) {
                free.iter()
                    .zip(&influence)
                    .for_each(|(&column, right)| covariance[row][column] += left * right);
            }
        }
        for (&parameter, _) in free.iter().zip(unfelt).filter(|(_, unfelt)| *unfelt || factor.is_none()) {
            covariance[parameter][parameter] = f64::INFINITY;
        }
        Self(covariance)
    }

    /// Infinite for a parameter that the data do not constrain.
    pub(crate) fn sigma(&self, parameter: usize) -> f64 {
        self.0[parameter][parameter].sqrt()
    }

    /// NaN where either parameter is held.
    pub(crate) fn correlation(&self, first: usize, second: usize) -> f64 {
        self.0[first][second] / (self.sigma(first) * self.sigma(second))
    }
}
