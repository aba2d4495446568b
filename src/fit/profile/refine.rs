//! Refines the winning profile on all the periods, in turn with its track.

use super::ProfileFit;
use super::start::cos_azimuth;
use super::unknowns::Freedom;
use crate::fit::objective::sample::Sample;
use crate::fit::timing::{MOST_RETIMINGS, advance};
use crate::math::least_squares::Effort;
use crate::result::settings::FitSettings;

pub(crate) const ROUGH: Effort = Effort { most_steps: 2, least_gain: 5e-3 };
const FINE: Effort = Effort { most_steps: 8, least_gain: 1e-3 };
const MOST_FITTINGS: usize = 5;
/// Each trace beyond the tip may be one more fitting's.
const MOST_RESIZINGS: usize = 3;
/// The angles of the turn at which the strength of the tip, and of a fitting, is fitted.
pub(super) const ASPECTS: [usize; 2] = [16, 10];

impl ProfileFit {
    /// Fits the profile and the sample's track in turn, until the track has settled.
    pub(crate) fn follow_gusts(&mut self, sample: &mut Sample<'_>, freedom: Freedom) {
        self.profile.blade_gains_db = vec![0.0; if self.blades > 1 { self.blades } else { 0 }];
        for _ in 0..MOST_RETIMINGS {
            let moved = self.retime(sample);
            *self = self.refined(sample, &sample.all(), freedom, ROUGH);
            if !moved {
                break;
            }
        }
    }

    /// Adds every part that shows, and fits to convergence.
    pub(crate) fn refine_in_full(&mut self, sample: &mut Sample<'_>, freedom: Freedom, settings: &FitSettings) {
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
        for _ in 0..MOST_RESIZINGS {
            if !self.grow(sample, &frames, freedom) {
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
