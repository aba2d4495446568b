//! The profile's quantities as a vector for the solver: which are free, how far, and how fast.

use std::f64::consts::PI;

use super::ProfileFit;
use super::points::{FIRST_FITTING, shines};
use crate::fit::objective::sample::Sample;
use crate::fit::tracked::Placement;
use crate::model::geometry::Side;
use crate::model::slopes::{Columns, Quantity};
use crate::signal::flash_shape::LN_WIDTHS;

/// From far under the noise to far over any receiver's range.
const STATION_STRENGTHS_DB: [f64; 2] = [-25.0, 180.0];
/// A level changes by no more than this in one step.
const LEVEL_STEP_DB: f64 = 9.0;
/// Weaker ground draws no trace that could be taken for the tip's.
const REFLECTIONS_DB: [f64; 2] = [-12.0, 0.0];
/// A blade leans no further out of its plane, and the radar stands outside the rotor.
const STEEPEST_LEAN_DEG: f64 = 30.0;
const NEAREST: f64 = 0.7;
/// A side that ends shorter than this is hidden, not rounded.
const MOST_ROUNDING: f64 = 0.2;
/// One fit may change the track by this many frames or bursts from end to end.
const SLACK_FRAMES: f64 = 2.0;

/// What a fit may change besides the blade.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Freedom {
    pub(crate) max_doppler: bool,
    /// Within this range.
    pub(crate) offset_hz: Option<[f64; 2]>,
    /// The mean rate of the track.
    pub(crate) tilt: bool,
    /// Nothing changes but the tip's and the fittings' traces.
    pub(crate) traces_only: bool,
}

/// The periods by which one fit may tilt the track.
pub(crate) fn slack(sample: &Sample<'_>) -> f64 {
    let cells = sample.objective.cells;
    let frame_periods = cells.frame_s.max(cells.radar.burst_s()) * sample.track.mean_rate_hz();
    (SLACK_FRAMES * frame_periods).min(0.1 * sample.track.periods())
}

/// The free quantities. In a vector they are followed by the tilt, in radians over the recording.
pub(super) struct Unknowns {
    quantities: Vec<Quantity>,
    pub(super) columns: Columns,
    pub(super) start: Vec<f64>,
    pub(super) bounds: Vec<[f64; 2]>,
    /// The model is near enough linear over these.
    pub(super) steps: Vec<f64>,
}

impl Unknowns {
    pub(super) fn of(fit: &ProfileFit, sample: &Sample<'_>, freedom: Freedom) -> Self {
        let cells = sample.objective.cells;
        let (cell_hz, burst_deg) = (cells.radar.cell_hz(), fit.burst_deg(sample));
        let (tip_hz, profile) = (fit.max_doppler_hz, &fit.profile);
        let cell_share = (cell_hz / tip_hz).min(0.2);
        let any = [f64::MIN, f64::MAX];

        let mut rows = vec![
            (Quantity::AngleRad, any, (2.0 * burst_deg).min(10.0).to_radians()),
            (Quantity::LeanDeg, [-STEEPEST_LEAN_DEG, STEEPEST_LEAN_DEG], 3.0),
            (Quantity::Nearness, [-NEAREST, NEAREST], (3.0 * cell_share).max(0.05) * fit.cos_azimuth),
        ];
        rows.extend(freedom.max_doppler.then_some((
            Quantity::MaxDopplerHz,
            [0.7 * tip_hz, 1.4 * tip_hz],
            1.5 * cell_share * tip_hz,
        )));
        rows.extend(freedom.offset_hz.map(|range| (Quantity::OffsetHz, range, 1.5 * cell_hz)));
        rows.extend(profile.ground.map(|_| (Quantity::ReflectionDb, REFLECTIONS_DB, LEVEL_STEP_DB / 4.0)));
        if fit.image_db.is_some() && !cells.mirrored {
            rows.push((Quantity::ImageDb, [-60.0, 0.0], LEVEL_STEP_DB));
        }
        rows.extend(
            (0..profile.blade_gains_db.len())
                .map(|blade| (Quantity::BladeGainDb(blade), [-30.0, 30.0], LEVEL_STEP_DB)),
        );
        let widest = (burst_deg.ln() + f64::from(LN_WIDTHS[1])).min((60.0 / fit.blades.max(2) as f64).ln());
        let widths = [(burst_deg.ln() + f64::from(LN_WIDTHS[0])).min(widest), widest];
        for side in Side::BOTH {
            rows.push((Quantity::TipRounding(side), [0.0, MOST_ROUNDING], 1.5 * cell_share));
            for (index, station) in profile.side(side).iter().enumerate() {
                rows.extend([
                    (
                        Quantity::StationLagDeg(side, index),
                        [-120.0, 120.0],
                        burst_deg + 2.0 * station.width_deg,
                    ),
                    (Quantity::StationLnWidth(side, index), widths, 1.0),
                    (Quantity::StationStrengthDb(side, index), STATION_STRENGTHS_DB, LEVEL_STEP_DB),
                ]);
            }
        }
        let strengths = [fit.faintest_point_db(sample), STATION_STRENGTHS_DB[1]];
        for (index, point) in profile.points.iter().enumerate() {
            if index > 0 {
                rows.push((Quantity::PointRadius(index), [0.0, 1.0], cell_share));
            }
            // A glint comes from the rounded tip, so it has the tip's angle.
            if index >= FIRST_FITTING {
                rows.push((Quantity::PointLagDeg(index), [-90.0, 90.0], cell_share * 180.0 / PI));
            }
            rows.extend(
                (0..point.aspects.len())
                    .filter(|&aspect| shines(&point.aspects[aspect]))
                    .map(|aspect| (Quantity::PointStrengthDb(index, aspect), strengths, LEVEL_STEP_DB)),
            );
        }

        if freedom.traces_only {
            rows.retain(|row| matches!(row.0, Quantity::PointRadius(point) | Quantity::PointLagDeg(point) | Quantity::PointStrengthDb(point, _) if !(1..FIRST_FITTING).contains(&point)));
        }

        let per_period = fit.placement.rad_per_period();
        let (tilt_rad, slack_rad) =
            (fit.placement.tilt * per_period, f64::from(freedom.tilt) * slack(sample) * per_period);
        let quantities: Vec<Quantity> = rows.iter().map(|row| row.0).collect();
        Self {
            columns: Columns::new(quantities.iter().copied()),
            start: quantities.iter().map(|&quantity| fit.value(quantity)).chain([tilt_rad]).collect(),
            bounds: rows
                .iter()
                .map(|row| row.1)
                .chain([[tilt_rad - slack_rad, tilt_rad + slack_rad]])
                .collect(),
            steps: rows.iter().map(|row| row.2).chain([burst_deg.to_radians()]).collect(),
            quantities,
        }
    }

    /// `fit` with the values of `vector`.
    pub(super) fn apply(&self, fit: &ProfileFit, vector: &[f64]) -> ProfileFit {
        let mut fit = fit.clone();
        self.quantities.iter().zip(vector).for_each(|(&quantity, &value)| fit.set(quantity, value));
        fit.placement =
            Placement { tilt: vector[self.quantities.len()] / fit.placement.rad_per_period(), ..fit.placement };
        fit
    }
}

impl ProfileFit {
    pub(super) fn value(&self, quantity: Quantity) -> f64 {
        let profile = &self.profile;
        match quantity {
            Quantity::AngleRad => -self.placement.flash_phase * self.placement.rad_per_period(),
            Quantity::MaxDopplerHz => self.max_doppler_hz,
            Quantity::OffsetHz => self.offset_hz,
            Quantity::Nearness => profile.nearness,
            Quantity::LeanDeg => profile.lean_deg,
            Quantity::TipRounding(side) => profile.tip_rounding[side.index()],
            Quantity::ReflectionDb => profile.ground.map_or(0.0, |ground| ground.reflection_db),
            Quantity::ImageDb => self.image_db.unwrap_or_default(),
            Quantity::BladeGainDb(blade) => profile.blade_gains_db[blade],
            Quantity::StationLagDeg(side, station) => profile.side(side)[station].lag_deg,
            Quantity::StationLnWidth(side, station) => profile.side(side)[station].width_deg.ln(),
            Quantity::StationStrengthDb(side, station) => profile.side(side)[station].strength_db,
            Quantity::PointRadius(point) => profile.points[point].radius,
            Quantity::PointLagDeg(point) => profile.points[point].lag_deg,
            Quantity::PointStrengthDb(point, aspect) => profile.points[point].aspects[aspect].strength_db,
        }
    }

    pub(super) fn set(&mut self, quantity: Quantity, value: f64) {
        let profile = &mut self.profile;
        match quantity {
            Quantity::AngleRad => self.placement.flash_phase = -value / self.placement.rad_per_period(),
            Quantity::MaxDopplerHz => {
                let stations = profile.approaching.iter_mut().chain(&mut profile.receding);
                stations.for_each(|station| station.radius *= self.max_doppler_hz / value);
                self.max_doppler_hz = value;
            }
            Quantity::OffsetHz => self.offset_hz = value,
            Quantity::Nearness => profile.nearness = value,
            Quantity::LeanDeg => profile.lean_deg = value,
            Quantity::TipRounding(side) => profile.tip_rounding[side.index()] = value,
            Quantity::ReflectionDb => profile.ground.iter_mut().for_each(|ground| ground.reflection_db = value),
            Quantity::ImageDb => self.image_db = Some(value),
            Quantity::BladeGainDb(blade) => profile.blade_gains_db[blade] = value,
            Quantity::StationLagDeg(side, station) => profile.side_mut(side)[station].lag_deg = value,
            Quantity::StationLnWidth(side, station) => profile.side_mut(side)[station].width_deg = value.exp(),
            Quantity::StationStrengthDb(side, station) => profile.side_mut(side)[station].strength_db = value,
            Quantity::PointRadius(point) => profile.points[point].radius = value,
            Quantity::PointLagDeg(point) => profile.points[point].lag_deg = value,
            Quantity::PointStrengthDb(point, aspect) => {
                profile.points[point].aspects[aspect].strength_db = value
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::fit::objective::Objective;
    use crate::fit::profile::ProfileProblem;
    use crate::math::least_squares::LeastSquares;
    use crate::result::settings::FitSettings;

    #[test]
    fn the_models_slopes_are_those_of_the_misfit() {
        let recorded = Scene { tip: 2.0, ..Scene::default() }.record();
        let sample = Sample::new(Objective::new(&recorded.cells, &recorded.track), &recorded.track);
        let mut fit = ProfileFit::first(&sample, &recorded.reading(), 3, None, &FitSettings::default());
        // Away from the minimum, where the slopes are steep.
        fit.placement.flash_phase += 0.01;
        (fit.image_db, fit.profile.blade_gains_db) = (Some(-15.0), vec![2.0, 0.0, -3.0]);
        let frames = sample.all();
        let freedom =
            Freedom { max_doppler: true, offset_hz: Some([-50.0, 50.0]), tilt: true, traces_only: false };
        let problem = ProfileProblem::new(&fit, &sample, &frames, freedom);
        let Unknowns { start, steps, quantities, .. } = &problem.unknowns;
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
                quantities.get(column)
            );
        }
    }
}
