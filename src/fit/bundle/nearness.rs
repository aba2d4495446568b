//! Whether one straight wire at a finite range explains a fan as well as the fan does.
//!
//! A near wire flashes from its root to its tip in turn, which takes time as a fan does.

use super::WireModels;
use super::parameters::{Limits, Wires};
use super::problem::WireContext;
use super::tracks::SAME_MISFIT;
use super::{ROUGH, limits};
use crate::fit::profile::ProfileFit;
use crate::math::stats::{arg_max, peak_shift};

/// The trial ranges are this factor apart.
const STEP: f64 = 1.15;

impl WireModels<'_> {
    /// That range as its two-way phase, if there is one. `profile` tells roughly how the flash sweeps.
    pub(crate) fn range_for_spread_rad(&self, profile: &ProfileFit) -> Option<f64> {
        let (context, fan) = (&self.context, &self.bundle.best);
        let sweep_rad = profile.sweep_rad();
        // A fan's own flashes do not sweep, or sweep the same way on both sides.
        if context.range_phase_rad.is_finite()
            || fan.count == 1
            || sweep_rad < fan.wires.spread_deg.abs().to_radians() / 4.0
        {
            return None;
        }
        let tip_phase_rad = context.tracked(1, &fan.wires).rotor.geometry().tip_phase_rad;
        let first_rad = tip_phase_rad / (context.cos_azimuth.powi(2) * sweep_rad.min(1.0).sin());
        let in_line =
            Limits { spread_deg: [0.0; 2], ..limits::natural(&self.single.wires, context.period_deg()) };
        let solve = |steps: f64, start: &Wires| {
            WireContext { range_phase_rad: first_rad * STEP.powf(steps), ..context.clone() }
                .solve(1, start, &in_line, ROUGH)
        };
        let start = Wires {
            flash_phase: profile.root_flash_phase(),
            max_doppler_hz: profile.max_doppler_hz,
            ..self.single.wires
        };
        let middle = solve(0.0, &start);
        if middle.misfit > self.single.misfit {
            return None;
        }
        let (nearer, further) = rayon::join(|| solve(-1.0, &middle.wires), || solve(1.0, &middle.wires));
        let steps = peak_shift(-nearer.misfit, -middle.misfit, -further.misfit);
        let trials = [(-1.0, nearer), (0.0, middle), (1.0, further), (steps, solve(steps, &middle.wires))];
        let (steps, best) = trials[arg_max(trials.iter().map(|(_, trial)| -trial.misfit))];
        (best.misfit < (1.0 + SAME_MISFIT) * fan.misfit).then(|| first_rad * STEP.powf(steps))
    }
}
