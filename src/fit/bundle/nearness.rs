//! Whether one straight wire at a finite range explains a fan as well as the fan does.
//!
//! A near wire flashes from its root to its tip in turn, which takes time as a fan does.

use super::WireModels;
use super::parameters::{Limits, Wires};
use super::problem::WireContext;
use super::tracks::SAME_MISFIT;
use super::{ROUGH, limits};
use crate::fit::profile::ProfileFit;
use crate::fit::wire_search::PROMISING_WIRES;
use crate::math::stats::{arg_max, peak_shift};
use crate::model::geometry::Side;
use crate::model::profile::station_at;

/// The trial ranges are this factor apart.
const STEP: f64 = 1.15;
/// And this many such steps in each round.
const STEPS_APART: [f64; 2] = [1.0, 0.2];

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
            gain_db: Side::BOTH.map(|side| {
                station_at(profile.profile.side(side), 0.5).map_or(0.0, |station| station.strength_db)
            }),
            ..self.single.wires
        };
        let mut best = (0.0, solve(0.0, &start));
        let mut bar = self.single.misfit;
        for apart in STEPS_APART {
            if best.1.misfit > bar {
                return None;
            }
            let (middle, wires) = (best.0, best.1.wires);
            let trial = |steps: f64| (middle + steps * apart, solve(middle + steps * apart, &wires));
            let (nearer, further) = rayon::join(|| trial(-1.0), || trial(1.0));
            let trials =
                [nearer, best, further, trial(peak_shift(-nearer.1.misfit, -best.1.misfit, -further.1.misfit))];
            best = trials[arg_max(trials.iter().map(|(_, fit)| -fit.misfit))];
            bar = (1.0 + SAME_MISFIT) * fan.misfit;
        }
        // A real blade's flash sweeps too, by its bend, but then no wire comes near the profile.
        let of_profile = context.sample.misfit(&context.sample.all(), &profile.tracked());
        (best.1.misfit < bar.min(PROMISING_WIRES[0] * of_profile)).then(|| first_rad * STEP.powf(best.0))
    }
}
