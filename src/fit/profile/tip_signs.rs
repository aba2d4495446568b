//! The separate signs of where a blade ends, which `tip` weighs against each other.

use super::ProfileFit;
use super::points::{STEP_CELLS, litter};
use super::priors::EDGE_LAG_DEG;
use super::tip::{Measured, ROOT_END, SAME_END, VAGUEST};
use super::unknowns::Freedom;
use crate::estimate::doppler::edge::Edge;
use crate::estimate::doppler::flash::Flash;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::doppler::traces::{Trace, TraceFold};
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::Score;
use crate::math::least_squares::Effort;
use crate::model::blade::Blade;
use crate::model::geometry::Side;
use crate::model::slopes::Quantity;

/// A search finds a tip's trace if it is this many standard deviations high, and turns this near to broadside.
/// Without a trace, the fit knows broadside only from the blade's edges. The glint beside a flash turns further off.
pub(super) const SEARCHED_TRACE: f32 = 5.0;
const TIP_LAG_DEG: f64 = 2.0 * EDGE_LAG_DEG;
/// Noise reaches about three standard deviations at one of the radii beyond the tip, of which there are at most this many.
const RIVAL_TRACE: f32 = 3.5;
const MOST_RADII: f64 = 64.0;
/// What is usual there is read from this many times as many radii.
const FAR_BEYOND: usize = 4;
/// A rival blade is longer by at least this many resolution cells.
const RIVAL_CELLS: f64 = 0.5;
const RIVAL_FIT: Effort = Effort { most_steps: 6, least_gain: 1e-3 };

impl ProfileFit {
    /// A trace that turns where the flash ends, though the profile has missed it: the bright flash can hold
    /// the tip a cell or two off a faint trace.
    pub(super) fn tip_by_trace_search(&self, sample: &Sample<'_>) -> Option<Measured> {
        let (cells, tip_hz) = (sample.objective.cells, self.max_doppler_hz);
        let cell_hz = cells.radar.cell_hz();
        let reach_hz = (1.0 + ROOT_END) * tip_hz + cells.response.main_lobe_cells * cell_hz;
        let fold = TraceFold::new(cells, &sample.objective.floor, &sample.track, self.offset_hz, reach_hz);
        let is_tip = |trace: &Trace| {
            trace.significance > SEARCHED_TRACE
                && self.lag_deg(trace).abs() < TIP_LAG_DEG
                && (tip_hz - cell_hz..(1.0 + SAME_END) * tip_hz).contains(&trace.max_doppler_hz)
        };
        let trace = fold.find(self.blades).into_iter().find(is_tip)?;
        Some(Measured { doppler_hz: trace.max_doppler_hz, sigma_hz: cell_hz / 2.0 })
    }

    /// The radius of the clearest trace in the residuals a little beyond the tip, if one shows. A ground
    /// reflection can dim the outer flash, so that no longer blade fits better.
    pub(super) fn trace_beyond(&self, sample: &Sample<'_>) -> Option<f64> {
        let cells = sample.objective.cells;
        let cell_share = cells.radar.cell_hz() / self.max_doppler_hz;
        let step = (STEP_CELLS * cell_share).max(ROOT_END / MOST_RADII);
        let lobe = (cells.response.main_lobe_cells.min(3.0) * cell_share / step).ceil() as usize;
        let last = (ROOT_END / step) as usize;
        let radii: Vec<f64> =
            (0..=FAR_BEYOND * last + 2 * lobe).map(|index| 1.0 + index as f64 * step).collect();
        let rises = self.rises(sample, &sample.all(), &radii, 0.0);
        let height = |index: usize| {
            rises[index].1 - ((rises[index - lobe].1 + rises[index + 2 * lobe].1) / 2.0).max(0.0)
        };
        let clearest = (lobe..=last).max_by(|&a, &b| height(a).total_cmp(&height(b)))?;
        let litter = litter((lobe..=FAR_BEYOND * last).map(height));
        (height(clearest) > RIVAL_TRACE * litter).then_some(radii[clearest])
    }

    /// What a longer blade with a dim end adds to the error. A ground reflection can put the tip in a null,
    /// and the misfit then rises far more slowly outwards than its curvature says.
    pub(super) fn unseen_length_hz(&self, sample: &Sample<'_>) -> f64 {
        let longer_hz =
            (VAGUEST * self.max_doppler_hz).max(RIVAL_CELLS * sample.objective.cells.radar.cell_hz());
        let frames = sample.all();
        let misfit = |by_hz: f64| {
            let mut fit = self.clone();
            fit.set(Quantity::MaxDopplerHz, self.max_doppler_hz + by_hz);
            let fit = if by_hz > 0.0 { fit.with_new_end(sample) } else { fit };
            fit.refined(sample, &frames, Freedom::default(), RIVAL_FIT).misfit
        };
        let (own, longer) = rayon::join(|| misfit(0.0), || misfit(longer_hz));
        let chance = 1.0 / (1.0 + ((longer - own) / (2.0 * self.dispersion)).exp());
        longer_hz * chance.sqrt()
    }

    /// How far from broadside the outer blade flashes: if both sides show, half the shift between them,
    /// which does not depend on where broadside is taken to be.
    fn off_broadside_rad(&self) -> f64 {
        const RADIUS: f64 = 0.93;
        self.mean_over_sides(|side| side.sign() as f64 * self.flash_rad(side, RADIUS))
    }

    /// Summed over time, the flash no longer depends on how the tip's edges curve away. A profile has
    /// to follow that curve, so without a trace this places the end more finely.
    pub(super) fn tip_by_energy(&self, sample: &Sample<'_>, reading: &Reading) -> Option<Measured> {
        let (cells, (flashes, last)) = (sample.objective.cells, self.seen_flashes(sample, reading));
        let edges = flashes.iter().map(|flash| flash.edge(cells, &reading.fold, last.min(reading.last)));
        let Edge::Found { doppler_hz: end_hz, sigma_hz } = edges.reduce(Edge::better)? else { return None };
        let doppler_hz = end_hz / self.share_at_flash();
        Some(Measured { doppler_hz, sigma_hz: sigma_hz.hypot(self.slant_sigma_hz(doppler_hz)) })
    }

    /// The tip's Doppler as it flashes, over its maximum.
    fn share_at_flash(&self) -> f64 {
        self.tracked().rotor.geometry().doppler(1.0, self.off_broadside_rad().sin_cos()).share
    }

    /// The error of reading a maximum Doppler from a flash that is off broadside, which holds only for a slender blade.
    pub(super) fn slant_sigma_hz(&self, doppler_hz: f64) -> f64 {
        doppler_hz * (1.0 - self.share_at_flash()).abs() / 2.0
    }

    /// In the flash that reaches furthest.
    pub(super) fn widest_null_hz(&self, sample: &Sample<'_>, reading: &Reading) -> f64 {
        let longest = self.seen_flashes(sample, reading).0.into_iter().max_by_key(|flash| flash.end);
        longest.map_or(0.0, |flash| flash.widest_null_hz(sample.objective.cells, &reading.fold))
    }

    /// Those of the fold that lie where this rotor flashes, and the last column in which they were sought.
    fn seen_flashes(&self, sample: &Sample<'_>, reading: &Reading) -> (Vec<Flash>, isize) {
        let cells = sample.objective.cells;
        let last = ((1.3 * self.max_doppler_hz + 3.0 * cells.radar.cell_hz()) / reading.fold.step_hz) as isize;
        let near = |side: Side| {
            reading.flash_near(cells, side, self.placement.flash_phase + side.delay(self.blades), last)
        };
        (Side::BOTH.into_iter().map(near).filter(Flash::is_seen).collect(), last)
    }

    /// The Doppler of the outermost station whose flash is as strong as the noise.
    pub(super) fn seen_hz(&self) -> f64 {
        let stations = self.profile.approaching.iter().chain(&self.profile.receding);
        stations
            .filter(|station| station.strength_db > 0.0)
            .map(|station| station.radius.min(1.0))
            .fold(0.0, f64::max)
            * self.max_doppler_hz
    }

    /// The chi-square that is added if the flashes run on past their end by `share`, as strong as they are there.
    pub(super) fn rise_if_longer(&self, sample: &Sample<'_>, share: f64) -> f64 {
        let longer = self.lengthened(sample, 1.0 + share, 0.0);
        let mut longer = longer.tracked();
        if let Blade::Profile(profile) = &mut longer.rotor.blade {
            profile.points.remove(0);
        }
        let (frames, own) = (sample.all(), self.tracked());
        (sample.misfit(&frames, &longer) - sample.misfit(&frames, &own))
            / sample.dispersion(&frames, &own, Some(&longer))
    }

    /// By how many standard deviations the tip's trace improves the score.
    pub(super) fn tip_trace_lead(&self, sample: &Sample<'_>) -> f64 {
        let mut without = self.clone();
        without.profile.points.drain(..self.profile.points.len().min(1));
        Score::of(sample, &self.tracked()).lead(&Score::of(sample, &without.tracked()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn the_search_finds_a_trace_beyond_the_profiles_tip() {
        let recorded = Scene { tip: 0.25, ..Scene::default() }.record();
        let sample = recorded.sample();
        let mut fit = recorded.first_profile();
        fit.set(Quantity::MaxDopplerHz, 310.0);
        let trace = fit.tip_by_trace_search(&sample).unwrap();
        assert!((trace.doppler_hz - 330.0).abs() < 8.0, "{}", trace.doppler_hz);
    }
}
