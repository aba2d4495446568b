//! Fits the traces apart from the flashes, for counting blades.
//!
//! In a whole fit the bright flashes set the tip's Doppler and the rotor's angle. They can pull both off
//! a faint trace by a cell, which then goes unseen. Here every trace has its own radius and angle.

use super::ProfileFit;
use super::points::{FAINT_TRACE, FIRST_FITTING, STEP_CELLS};
use super::unknowns::Freedom;
use crate::estimate::doppler::traces::Trace;
use crate::fit::objective::Observed;
use crate::fit::objective::sample::Sample;
use crate::math::least_squares::Effort;
use crate::math::stats::{arg_max, wrap};
use crate::model::profile::Point;

/// A faint trace changes the misfit by a very small share.
const EFFORT: Effort = Effort { most_steps: 8, least_gain: 1e-5 };
const MOST_TRACES: usize = 7;
/// Candidates were found on the held-out periods too, so they must be clearer than the best that noise
/// gives in a whole search, in standard deviations.
const CLEAR_CANDIDATE: f32 = 6.0;
/// A trace that peaks further than this from broadside is not on the blade.
const LARGEST_LAG_DEG: f64 = 15.0;
/// The tip's trace is sought this many steps inwards.
const TIP_STEPS: u32 = 4;

impl ProfileFit {
    /// The same flashes with every trace that shows between them. `candidates` are from the trace search.
    pub(crate) fn with_every_trace(
        &self,
        sample: &Sample<'_>,
        frames: &[&Observed],
        candidates: &[Trace],
    ) -> Self {
        // Beside the misfit of the flashes, that of a faint trace would be too small to follow.
        let frames: Vec<&Observed> = frames.iter().copied().filter(|observed| !observed.flashes).collect();
        let mut fit = Self { dispersion: sample.objective.noise_variance(), ..self.clone() };
        fit.profile.points.truncate(FIRST_FITTING);
        fit.profile.points[0] = fit.steady_point(sample, 1.0, 0.0);
        for trace in candidates.iter().take(MOST_TRACES).filter(|trace| trace.significance > CLEAR_CANDIDATE) {
            let lag_deg = self.lag_deg(trace);
            if lag_deg.abs() < LARGEST_LAG_DEG {
                let radius = (trace.max_doppler_hz / self.max_doppler_hz).min(1.0);
                fit.add_clearest(sample, &frames, &[radius], lag_deg);
            }
        }
        let step = STEP_CELLS * sample.objective.cells.radar.cell_hz() / self.max_doppler_hz;
        let by_tip: Vec<f64> = (0..=TIP_STEPS).map(|steps| (1.0 - f64::from(steps) * step).max(0.5)).collect();
        fit.add_clearest(sample, &frames, &by_tip, 0.0);
        fit.add_fittings(sample, &frames, MOST_TRACES);
        fit = fit.refined(sample, &frames, Freedom { traces_only: true, ..Freedom::default() }, EFFORT);
        fit.prune(sample, &frames);
        fit
    }

    /// How long after broadside a trace turns.
    pub(super) fn lag_deg(&self, trace: &Trace) -> f64 {
        wrap(trace.phase - self.placement.flash_phase / self.tracked().multiple()) * 360.0 / self.blades as f64
    }

    /// Adds a point at the one of `radii` whose trace shows best in the residuals, if any does.
    fn add_clearest(&mut self, sample: &Sample<'_>, frames: &[&Observed], radii: &[f64], lag_deg: f64) {
        let rises = self.rises(sample, frames, radii, lag_deg);
        let best = arg_max(rises.iter().map(|(_, height)| *height));
        let (rise, height) = rises[best];
        if height > FAINT_TRACE {
            self.profile.points.push(Point { lag_deg, ..self.steady_point(sample, radii[best], rise) });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    use crate::model::slopes::Quantity;

    #[test]
    fn a_trace_is_found_although_the_tip_is_a_cell_beyond_it() {
        let recorded = Scene { tip: 0.25, ..Scene::default() }.record();
        let sample = recorded.sample();
        let mut fit = recorded.first_profile();
        fit.set(Quantity::MaxDopplerHz, 346.0);
        let traced = fit.with_every_trace(&sample, &sample.all(), &[]);
        let amplitudes_hz: Vec<f64> =
            traced.profile.points[FIRST_FITTING..].iter().map(|point| point.radius * 346.0).collect();
        assert!(amplitudes_hz.iter().any(|hz| (hz - 330.0).abs() < 4.0), "{amplitudes_hz:?}");
        assert_eq!(traced.max_doppler_hz, 346.0);
    }
}
