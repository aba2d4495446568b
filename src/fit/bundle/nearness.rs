//! Whether one straight wire at a finite range explains a fan as well as the fan does.
//!
//! A near wire flashes from its root to its tip in turn, which takes time as a fan does.

use super::count::REFINE;
use super::parameters::{Limits, WireFit, Wires};
use super::{WireModels, limits};
use crate::fit::motion::Motion;
use crate::math::stats::arg_max;
use crate::model::geometry::Side;

/// The trial ranges of each round are this far apart, as natural logarithms.
const STEPS: &[f64] = &[0.3, 0.15, 0.08, 0.04, 0.02, 0.01];
/// Two fits whose misfits differ by less than this share cannot be told apart.
const SAME_MISFIT: f64 = 0.01;
/// Clear of the root and of the rounded tip.
const RADII: [f64; 2] = [0.3, 0.9];
/// A real blade's flash sweeps too, by its bend, but no wire then explains this share of it.
const LEAST_EXPLAINED: f64 = 0.9;

impl WireModels<'_> {
    /// That range as its two-way phase, if there is one.
    pub(crate) fn range_for_spread_rad(&self, motion: &Motion) -> Option<f64> {
        let (context, fan) = (&self.context, &self.bundle.best);
        let points = Side::BOTH.map(|side| RADII.map(|radius| motion.flash_at(side, radius)));
        let slopes = points.map(|[inner, outer]| (outer.late - inner.late) / (RADII[1] - RADII[0]));
        let sweep_rad = (slopes[0] - slopes[1]) / 2.0 * motion.rotor.period_rad();
        let gain_db =
            points.map(|[inner, outer]| inner.level_db.max(outer.level_db) + limits::PEAK_OVER_FOLD_DB);
        // A fan's own flashes do not sweep, or sweep the same way on both sides.
        let sweeps =
            sweep_rad > fan.wires.spread_deg.abs().to_radians() / 4.0 && limits::has_equal_sides(gain_db);
        if context.rotor.range_phase_rad.is_finite() || fan.count == 1 || !sweeps {
            return None;
        }
        let at = |ln_range: f64| {
            let mut near = context.clone();
            near.rotor.range_phase_rad = ln_range.exp();
            near
        };
        let late = (points[0][0].late + points[1][0].late) / 2.0;
        let start = Wires {
            flash_phase: motion.rotor.flash_phase + late,
            max_doppler_hz: motion.posterior.winner().tip.peak_hz(),
            gain_db,
            ..Wires::default()
        };
        let in_line = Limits { spread_deg: [0.0; 2], ..limits::natural(&start, context.period_deg()) };
        let solve = |ln_range: f64, start: &Wires| -> (f64, WireFit) {
            (ln_range, at(ln_range).solve(1, start, &in_line, REFINE))
        };
        let tip_rad = context.rotor.geometry().tip_phase_rad;
        let mut best =
            solve((tip_rad / (context.rotor.cos_azimuth.powi(2) * sweep_rad.min(1.0).sin())).ln(), &start);
        let explained = |(ln_range, fit): (f64, WireFit)| {
            context.sample.explained_share(&at(ln_range).tracked(1, &fit.wires), f32::max)
        };
        for step in STEPS {
            let trials = [solve(best.0 - step, &best.1.wires), best, solve(best.0 + step, &best.1.wires)];
            best = trials[arg_max(trials.iter().map(|(_, fit)| -fit.misfit))];
            (explained(best) > LEAST_EXPLAINED - step).then_some(())?;
        }

        (best.1.misfit < (1.0 + SAME_MISFIT) * fan.misfit).then(|| best.0.exp())
    }
}
