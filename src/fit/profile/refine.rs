//! Refines the winning profile on all the periods, in turn with its track.

use std::cell::LazyCell;

use super::ProfileFit;
use super::start::cos_azimuth;
use super::tip::CLEAR_TRACE;
use super::unknowns::Freedom;
use crate::estimate::doppler::offset::Offset;
use crate::estimate::doppler::reading::Reading;
use crate::fit::objective::sample::Sample;
use crate::fit::timing::{MOST_RETIMINGS, advance};
use crate::fit::yaw_search;
use crate::math::least_squares::Effort;
use crate::result::settings::FitSettings;

pub(crate) const ROUGH: Effort = Effort { most_steps: 2, least_gain: 5e-3 };
const FINE: Effort = Effort { most_steps: 8, least_gain: 1e-3 };
/// A profile that was fitted across a yaw move is blurred, so a first search may find only a part of the move.
const MOST_YAW_SEARCHES: usize = 2;
/// In fewer periods, a nacelle does not turn so far that the slopes miss it altogether.
const YAW_PERIODS: f64 = 24.0;
const MOST_FITTINGS: usize = 5;
/// Each trace beyond the tip may be one more fitting's.
const MOST_RESIZINGS: usize = 3;
/// The angles of the turn at which the strength of the tip, and of a fitting, is fitted.
pub(super) const ASPECTS: [usize; 2] = [16, 10];

impl ProfileFit {
    /// Fits the profile and the sample's track in turn, until the track has settled.
    pub(crate) fn follow_gusts(&mut self, sample: &mut Sample<'_>, freedom: Freedom) {
        self.profile.blade_gains_db = vec![0.0; if self.blades > 1 { self.blades } else { 0 }];
        self.settle(sample, freedom);
        for _ in 0..MOST_YAW_SEARCHES {
            let may_yaw = sample.track.projection.is_some() || sample.track.periods() > YAW_PERIODS;
            if !may_yaw || !self.search_yaw(sample, freedom) {
                break;
            }
        }
    }

    /// Starts again from the yaw that a search finds. Returns whether that fitted better, and was kept.
    fn search_yaw(&mut self, sample: &mut Sample<'_>, freedom: Freedom) -> bool {
        let Some((projection, scale)) = yaw_search::search(sample, &self.tracked()) else { return false };
        if projection.is_none() && sample.track.projection.is_none() {
            return false;
        }
        let (mut other, mut turned) = (self.clone(), sample.clone());
        let mut track = sample.track.clone();
        track.projection = projection;
        turned.follow(track);
        other.max_doppler_hz *= scale;
        other = other.refined(&turned, &turned.all(), freedom, ROUGH);
        other.settle(&mut turned, freedom);
        let is_better = other.misfit < self.misfit;
        if is_better {
            (*self, *sample) = (other, turned);
        }
        is_better
    }

    fn settle(&mut self, sample: &mut Sample<'_>, freedom: Freedom) {
        for _ in 0..MOST_RETIMINGS {
            let moved = self.retime(sample);
            *self = self.refined(sample, &sample.all(), freedom, ROUGH);
            if !moved {
                break;
            }
        }
    }

    /// Adds every part that shows, and fits to convergence.
    pub(crate) fn refine_in_full(
        &mut self,
        sample: &mut Sample<'_>,
        offset: Offset,
        freedom: Freedom,
        settings: &FitSettings,
    ) {
        let wavelength_m = sample.objective.cells.radar.wavelength_m;
        self.set_azimuth(cos_azimuth(settings, wavelength_m, self.rotation_hz, self.max_doppler_hz));
        self.restation(sample);
        let frames = sample.all();
        self.add_fittings(sample, &frames, MOST_FITTINGS);
        self.try_image(sample, &frames);
        self.set_aspects(sample, ASPECTS[0], ASPECTS[1]);
        self.reweigh(sample, &frames);
        *self = self.refined(sample, &frames, freedom, FINE);
        if self.wraps(sample) {
            self.retime(sample);
            self.end_at_outermost_trace(sample, freedom);
        }
        let frames = sample.all();
        let reading = LazyCell::new(|| Reading::new(sample.objective.cells, &sample.track, 1.0, offset));
        let flash_end = |fit: &Self| {
            let is_plain = !fit.wraps(sample) && fit.is_on_one_doppler();
            is_plain.then(|| fit.tip_by_energy(sample, &reading)).flatten()
        };
        if !self.wraps(sample) {
            if self.tip_trace_lead(sample) < CLEAR_TRACE {
                if !self.end_at_close_fitting(sample, &frames, freedom) {
                    self.end_both_edges_at_the_tip(sample, &frames, freedom);
                }
            } else if flash_end(self).is_some_and(|end| end.is_clearly_over(self.max_doppler_hz)) {
                self.split_tip_trace(sample, &frames, freedom);
            }
        }
        for _ in 0..MOST_RESIZINGS {
            let flash_runs_on = |fit: &Self| flash_end(fit).is_some_and(|end| fit.is_passed_by(end, sample));
            if !self.grow(sample, &frames, freedom, flash_runs_on) {
                break;
            }
            *self = self.refined(sample, &frames, freedom, FINE);
        }
        self.retime(sample);
        self.reweigh(sample, &sample.all());
    }

    fn retime(&mut self, sample: &mut Sample<'_>) -> bool {
        let moved = advance(sample, self.tracked(), self.placement.flash_phase);
        self.placement.tilt = 0.0;
        self.rotation_hz = sample.track.mean_rate_hz() / self.blades as f64;
        moved
    }
}
