//! Tries a profile that is locked to the frames on the track that creeps the other way.

use super::ProfileFit;
use super::unknowns::Freedom;
use crate::fit::lock::mirrored;
use crate::fit::objective::sample::Sample;
use crate::math::least_squares::Effort;
use crate::math::stats::wrap;
use crate::model::geometry::Side;

const EFFORT: Effort = Effort { most_steps: 6, least_gain: 2e-3 };

impl ProfileFit {
    /// Moves this and the sample's track to whichever way fits better. Returns what the other way adds to
    /// the error of the rate, as a share of it.
    pub(crate) fn choose_creep(&mut self, sample: &mut Sample<'_>, freedom: Freedom) -> f64 {
        let track = sample.track.tilted(self.placement.tilt);
        let Some(mirror) = mirrored(sample.objective.cells, &track) else { return 0.0 };
        let (frames, mut other) = (sample.all(), self.reflected(sample));
        other.placement.tilt = mirror.periods() - sample.track.periods();
        let fit = |start: &Self| start.refined(sample, &frames, freedom, EFFORT);
        let mut fits: [Self; 2] = rayon::join(|| fit(self), || fit(&other)).into();
        fits.sort_by(|a, b| a.misfit.total_cmp(&b.misfit));
        let [better, worse] = fits;
        let dispersion = sample.dispersion(&frames, &better.tracked(), Some(&worse.tracked()));
        let chance = 1.0 / (1.0 + ((worse.misfit - better.misfit) / (2.0 * dispersion)).exp());
        let apart = (worse.placement.tilt - better.placement.tilt).abs() / track.periods();
        *self = better;
        sample.follow(sample.track.tilted(std::mem::take(&mut self.placement.tilt)));
        self.rotation_hz = sample.track.mean_rate_hz() / self.blades as f64;
        apart * chance.sqrt()
    }

    /// With each station as far on the other side of its burst's centre, in the middle of the recording.
    fn reflected(&self, sample: &Sample<'_>) -> Self {
        let (cells, track) = (sample.objective.cells, &sample.track);
        let (geometry, period_deg) = (self.tracked().rotor.geometry(), 360.0 / self.blades as f64);
        let middle_phase = track.phase(cells.time_s[cells.frames() / 2]);
        let frame_periods = cells.frame_s * track.mean_rate_hz();
        let mut reflected = self.clone();
        for side in Side::BOTH {
            for station in reflected.profile.side_mut(side) {
                let shift_rad =
                    side.sign() as f64 * geometry.flash_shift(station.radius, self.profile.lean_deg).angle_rad;
                let late_periods = (station.lag_deg + shift_rad.to_degrees()) / period_deg;
                let phase = self.placement.flash_phase + side.delay(self.blades) + late_periods;
                let off_centre_periods = frame_periods * wrap(wrap(phase - middle_phase) / frame_periods);
                station.lag_deg -= 2.0 * off_centre_periods * period_deg;
            }
        }
        reflected
    }
}
