//! Where an aliased blade ends. Its flash's laps lie on each other, so the traces lead and the flash confirms.

use super::ProfileFit;
use super::last_lap::Beyond;
use super::tip::{self, CLEAR_END, CLEARLY_LONGER, LONGER_SHARE, Measured, SAME_END, SEEN_TRACE, Tip, VAGUEST};
use super::unknowns::Freedom;
use crate::estimate::doppler::edge::Edge;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::doppler::traces::Trace;
use crate::estimate::doppler::wrapped_traces::LineFold;
use crate::fit::objective::sample::Sample;
use crate::math::least_squares::Effort;

/// Noise reaches about four standard deviations at some radius of a blade whose angle is known.
const CLEAR_TRACE: f32 = 4.5;
/// A trace that peaks further than this from broadside is not on the blade.
const LARGEST_LAG_DEG: f64 = 12.0;
/// Not even the ghosts of brighter traces reach this.
const CERTAIN_TRACE: f32 = 7.0;
/// The flash is tried running on by these shares: one lap can fill a gap in another for a while.
const LONGER_SHARES: [f64; 3] = [LONGER_SHARE / 2.0, LONGER_SHARE, 2.0 * LONGER_SHARE];
/// To confirm a trace, the flash's end must show as clearly as a trace does. This is that as a chi-square.
const CONFIRMING_END: f64 = tip::CLEAR_TRACE * tip::CLEAR_TRACE;
/// A fifth of what is usual, as a share of the span.
const LEAST_ROUNDING: f64 = 0.005;
const RESIZING: Effort = Effort { most_steps: 10, least_gain: 1e-3 };

impl ProfileFit {
    pub(super) fn wraps(&self, sample: &Sample<'_>) -> bool {
        self.max_doppler_hz > sample.objective.cells.grid.band_hz() / 2.0
    }

    /// The traces of this blade's points, the outermost first.
    fn wrapped_traces(&self, sample: &Sample<'_>) -> Vec<Trace> {
        let (cells, reach_hz) = (sample.objective.cells, self.highest_hz.max(1.1 * self.max_doppler_hz));
        let fold = LineFold::new(cells, &sample.objective.floor, &sample.track, self.offset_hz, reach_hz);
        let mut traces = fold.find(self.blades, Some(self.placement.flash_phase));
        traces.retain(|trace| self.lag_deg(trace).abs() < LARGEST_LAG_DEG);
        traces.sort_by(|a, b| b.max_doppler_hz.total_cmp(&a.max_doppler_hz));
        traces
    }

    fn is_tip(&self, trace: &Trace, sample: &Sample<'_>) -> bool {
        (trace.max_doppler_hz - self.max_doppler_hz).abs()
            < (0.6 * sample.objective.cells.radar.cell_hz()).max(0.015 * self.max_doppler_hz)
    }

    /// No blade is shorter than its traces, and the laps of a flash can hide one that is too long. So the
    /// blade ends at its outermost trace, unless that fits clearly worse.
    pub(super) fn end_at_outermost_trace(&mut self, sample: &Sample<'_>, freedom: Freedom) {
        let traces = self.wrapped_traces(sample);
        let nyquist_hz = sample.objective.cells.grid.band_hz() / 2.0;
        // A faint trace at the tip is enough to keep it.
        let counts = |trace: &&Trace| {
            self.is_tip(trace, sample)
                || (trace.significance > CLEAR_TRACE && trace.max_doppler_hz > nyquist_hz)
        };
        let Some(outermost) = traces.iter().find(counts).filter(|trace| !self.is_tip(trace, sample)) else {
            return;
        };
        let frames = sample.all();
        let fit = |start: &Self| start.refined(sample, &frames, freedom, RESIZING);
        let (own, other) = rayon::join(
            || fit(self),
            || fit(&self.ending_at(outermost.max_doppler_hz, self.lag_deg(outermost), sample)),
        );
        let chi_square = (other.misfit - own.misfit) / self.dispersion;
        let is_better = chi_square
            < if outermost.max_doppler_hz > self.max_doppler_hz { CLEAR_END } else { CLEARLY_LONGER };
        *self = if is_better { other } else { own };
    }

    /// A trace gives the value, but may be a fitting's. The tip is confirmed if the flash ends there too.
    /// `own` is the profile's maximum Doppler.
    pub(super) fn wrapped_tip(&self, sample: &Sample<'_>, reading: &Reading, own: Measured) -> Tip {
        let cells = sample.objective.cells;
        let rises_at = |level: Beyond| {
            LONGER_SHARES.map(|share| {
                self.rise_if_lap_runs_on(sample, share.max(cells.radar.cell_hz() / own.doppler_hz), level)
            })
        };
        let (traces, (rises, lead)) = rayon::join(
            || self.wrapped_traces(sample),
            || (rises_at(Beyond::AsStrong), self.tip_trace_lead(sample)),
        );
        let least_rise = rises.into_iter().fold(f64::MAX, f64::min);
        let energy_ends = self
            .tip_by_energy(sample, reading)
            .is_some_and(|end| (end.doppler_hz / own.doppler_hz - 1.0).abs() < SAME_END);
        let at_tip = traces.iter().find(|trace| self.is_tip(trace, sample));
        let outermost = traces.iter().find(|trace| trace.significance > CLEAR_TRACE);
        let is_passed =
            outermost.is_some_and(|trace| trace.max_doppler_hz > own.doppler_hz && !self.is_tip(trace, sample));

        let is_traced = lead > tip::CLEAR_TRACE || at_tip.is_some_and(|trace| trace.significance > CLEAR_TRACE);
        let signs = [at_tip.is_some(), lead > SEEN_TRACE, energy_ends].into_iter().filter(|sign| *sign).count();
        let searched = at_tip
            .filter(|_| lead <= tip::CLEAR_TRACE)
            .map(|trace| Measured { doppler_hz: trace.max_doppler_hz, ..own });
        let Measured { doppler_hz, sigma_hz } = searched.map_or(own, |trace| own.beside(trace));
        let shows = (is_traced || (least_rise > CLEAR_END && signs > 0))
            && !is_passed
            && sigma_hz < VAGUEST * doppler_hz;
        let certain = traces.iter().find(|trace| trace.significance > CERTAIN_TRACE);
        let at_least_hz =
            certain.map_or(0.0, |trace| (1.0 - VAGUEST) * trace.max_doppler_hz).max(cells.grid.band_hz() / 2.0);
        // A tip is rounded, so its flash ends short of its trace. One that the fit holds back may run on.
        let is_rounded = self.profile.tip_rounding.iter().any(|rounding| *rounding > LEAST_ROUNDING);
        let is_no_null = || rises_at(Beyond::InNull).into_iter().all(|rise| rise > CONFIRMING_END);
        Tip {
            edge: if shows { Edge::Found { doppler_hz, sigma_hz } } else { Edge::Wraps { at_least_hz } },
            is_closed: is_traced && rises[1] > CLEARLY_LONGER,
            is_reached: false,
            may_be_fitting: shows && !(least_rise > CONFIRMING_END && signs > 1 && is_rounded && is_no_null()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::model::slopes::Quantity;

    #[test]
    fn a_blade_that_ends_at_a_bright_fitting_grows_to_the_fainter_trace_beyond_it() {
        let scene = Scene { max_doppler_hz: 900.0, tip: 0.7, fitting: (0.8, 2.0), ..Scene::default() };
        let recorded = scene.record();
        let sample = recorded.sample();
        let mut fit = recorded.first_profile();
        fit.set(Quantity::MaxDopplerHz, 720.0);
        fit.reweigh(&sample, &sample.all());
        fit.end_at_outermost_trace(&sample, Freedom { max_doppler: true, ..Freedom::default() });
        assert!((fit.max_doppler_hz - 900.0).abs() < 9.0, "{}", fit.max_doppler_hz);
    }
}
