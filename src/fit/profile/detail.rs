//! The profile that a result reports: every detail of the pattern, on the motion that was found.

use super::ProfileFit;
use super::unknowns::Freedom;
use crate::estimate::track::Track;
use crate::fit::objective::Observed;
use crate::fit::objective::sample::Sample;
use crate::math::least_squares::Effort;
use crate::model::slopes::Quantity;
use crate::result::settings::FitSettings;

const EFFORT: Effort = Effort { most_steps: 10, least_gain: 1e-3 };
const MOST_FITTINGS: usize = 7;
/// A ground reflection makes a trace come and go tens of times in a turn.
const ASPECTS: [usize; 2] = [72, 30];

impl ProfileFit {
    /// Fitted on `track` to all the periods, and to the training periods only.
    pub(crate) fn in_detail(&self, sample: &Sample<'_>, track: &Track, settings: &FitSettings) -> [Self; 2] {
        let mut sample = sample.clone();
        sample.follow(track.clone());
        let mut start = self.clone();
        start.rotation_hz = track.mean_rate_hz() / self.blades as f64;
        let bounded = settings.bounds.max_doppler_hz.map(|[low, high]| self.max_doppler_hz.clamp(low, high));
        start.set(Quantity::MaxDopplerHz, settings.max_doppler_hz.or(bounded).unwrap_or(self.max_doppler_hz));
        start.restation(&sample);
        let fit = |frames: &[&Observed]| {
            let mut fit = start.clone();
            fit.add_fittings(&sample, frames, MOST_FITTINGS);
            fit.set_aspects(&sample, ASPECTS[0], ASPECTS[1]);
            fit.refined(&sample, frames, Freedom::default(), EFFORT)
        };
        rayon::join(|| fit(&sample.all()), || fit(&sample.training())).into()
    }
}
