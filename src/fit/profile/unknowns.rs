//! The profile's quantities as a vector for the solver: how far each may go, and how fast.

use std::collections::BTreeMap;

use super::ProfileFit;
use crate::fit::bundle::limits::{GAINS_DB, WIDEST_SPREAD_DEG};
use crate::fit::objective::sample::Sample;
use crate::math::units::TURN_DEG;
use crate::model::geometry::Side;
use crate::model::profile::DARK_DB;
use crate::model::slopes::Quantity;
use crate::signal::flash_shape::LN_WIDTHS;

/// A level changes by no more than this in one step.
const LEVEL_STEP_DB: f64 = 9.0;
const LAGS_DEG: [f64; 2] = [-TURN_DEG / 2.0, TURN_DEG / 2.0];

pub(super) struct Unknowns {
    /// Each quantity's place in the vector.
    pub(super) columns: BTreeMap<Quantity, usize>,
    pub(super) start: Vec<f64>,
    pub(super) bounds: Vec<[f64; 2]>,
    /// The model is near enough linear over these.
    pub(super) steps: Vec<f64>,
}

impl Unknowns {
    pub(super) fn of(fit: &ProfileFit, sample: &Sample<'_>) -> Self {
        let (rotor, profile) = (&fit.motion.rotor, &fit.profile);
        let burst_deg = sample.burst_periods() * fit.motion.period_rad().to_degrees();
        let mut rows = Vec::new();
        for (blade, &gain_db) in profile.blade_gains_db.iter().enumerate() {
            rows.push((Quantity::BladeGainDb(blade), gain_db, GAINS_DB, LEVEL_STEP_DB));
        }
        let widest = (burst_deg.ln() + f64::from(LN_WIDTHS[1]))
            .min((WIDEST_SPREAD_DEG / rotor.blades.max(2) as f64).ln());
        let widths = [(burst_deg.ln() + f64::from(LN_WIDTHS[0])).min(widest), widest];
        for side in Side::BOTH {
            for (index, station) in profile.side(side).iter().enumerate() {
                rows.extend([
                    (
                        Quantity::StationLagDeg(side, index),
                        station.lag_deg,
                        LAGS_DEG,
                        burst_deg + 2.0 * station.width_deg,
                    ),
                    (Quantity::StationLnWidth(side, index), station.width_deg.ln(), widths, 1.0),
                    (Quantity::StationStrengthDb(side, index), station.strength_db, GAINS_DB, LEVEL_STEP_DB),
                ]);
            }
        }
        for (index, point) in profile.points.iter().enumerate() {
            let strengths = [DARK_DB / 2.0, GAINS_DB[1]];
            for (place, aspect) in point.aspects.iter().enumerate() {
                rows.push((
                    Quantity::PointStrengthDb(index, place),
                    aspect.strength_db,
                    strengths,
                    LEVEL_STEP_DB,
                ));
            }
        }
        let (quantities, start, bounds, steps): (Vec<Quantity>, _, _, _) = rows.into_iter().collect();
        Self { columns: quantities.into_iter().zip(0..).collect(), start, bounds, steps }
    }

    /// `fit` with the values of `vector`.
    pub(super) fn apply(&self, fit: &ProfileFit, vector: &[f64]) -> ProfileFit {
        let mut fit = fit.clone();
        let profile = &mut fit.profile;
        for (&quantity, &column) in &self.columns {
            let value = vector[column];
            match quantity {
                Quantity::BladeGainDb(blade) => profile.blade_gains_db[blade] = value,
                Quantity::StationLagDeg(side, station) => profile.side_mut(side)[station].lag_deg = value,
                Quantity::StationLnWidth(side, station) => {
                    profile.side_mut(side)[station].width_deg = value.exp()
                }
                Quantity::StationStrengthDb(side, station) => {
                    profile.side_mut(side)[station].strength_db = value
                }
                Quantity::PointStrengthDb(point, aspect) => {
                    profile.points[point].aspects[aspect].strength_db = value
                }
            }
        }
        fit
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    use crate::math::least_squares::LeastSquares;

    #[test]
    fn the_models_slopes_are_those_of_the_misfit() {
        let recorded = Scene { tip: 2.0, ..Scene::default() }.record();
        let (sample, motion) = (recorded.sample(), recorded.motion());
        let mut fit = ProfileFit::first(&sample, &motion, &motion.rotor);
        // Away from the minimum, where the slopes are steep.
        fit.motion.flash_phase += 0.01;
        (fit.motion.rotor.image_db, fit.profile.blade_gains_db) = (Some(-15.0), vec![2.0, 0.0, -3.0]);
        let problem = fit.problem(&sample);
        let Unknowns { start, steps, columns, .. } = &problem.unknowns;
        let pull = problem.linearise(start).pull;
        let moved = |column: usize, share: f64| {
            let mut vector = start.clone();
            vector[column] += share * steps[column];
            problem.misfit(&vector)
        };
        let falls: Vec<[f64; 2]> = (0..start.len())
            .map(|column| {
                [2.0 * pull[column] * steps[column], (moved(column, -0.001) - moved(column, 0.001)) / 0.002]
            })
            .collect();
        let steepest = falls.iter().map(|[_, measured]| measured.abs()).fold(0.0, f64::max);
        for (column, [predicted, measured]) in falls.into_iter().enumerate() {
            let allowed = 0.1 * measured.abs() + 0.005 * steepest;
            assert!(
                (predicted - measured).abs() < allowed,
                "{:?}: {predicted} for {measured}",
                columns.iter().find(|entry| *entry.1 == column)
            );
        }
    }
}
