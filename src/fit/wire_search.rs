//! The search for a bundle of wires that runs beside the profile's fit, as far as it may beat the profile.

use super::bundle::parameters::Wires;
use super::bundle::problem::WireContext;
use super::bundle::tracks::{SAME_MISFIT, Searched};
use super::bundle::{FreeBundle, lengths, limits};
use super::lock::{self, FEW_PERIODS};
use super::objective::sample::Sample;
use super::objective::score::Score;
use super::profile::ProfileFit;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::track::Track;
use crate::result::settings::FitSettings;

/// Frames with a flash that wires are fitted to, for a strong echo and for a faint one, whose frames
/// are cheap as no tip trace shows.
const WIRE_FRAMES: [usize; 2] = [220, 1200];
/// A flash this far over the noise counts as strong.
const STRONG_DB: f64 = 20.0;
/// A bundle with under this many times the profile's misfit may yet beat it on a track of its own:
/// in general, and if the blade is straight and aliased.
pub(super) const PROMISING_WIRES: [f64; 2] = [1.5, 5.0];
/// Detail would not save a profile whose misfit the bundle undercuts to this share.
const PLAINLY_WIRES: f64 = 0.5;
/// The logarithm of the prior odds of a blade that neither leans nor sweeps by a third of what is usual.
const STRAIGHT_BLADE: f64 = -0.15;

pub(super) struct WireSearch<'a> {
    searched: Searched<'a>,
    guess: Wires,
    /// The longest that a wire can be, if the flashes alias.
    highest_hz: Option<f64>,
    /// The wires' frames on the profile's track, so that the two models are compared on the same cells.
    judge: Sample<'a>,
    profile_misfit: f64,
    /// The best bundle on the profile's final track.
    likeness: Option<Searched<'a>>,
}

impl<'a> WireSearch<'a> {
    /// Returns the first search as a closure, so that it can run while the profile and the sample change.
    pub(super) fn prepare(
        sample: &Sample<'a>,
        reading: &Reading,
        profile: &ProfileFit,
        settings: &FitSettings,
    ) -> impl FnOnce() -> Self + Send + use<'a> {
        let guess = limits::guess(sample.objective.cells, reading, profile);
        let frames = WIRE_FRAMES[usize::from(guess.gain_db[0].max(guess.gain_db[1]) < STRONG_DB)];
        let ProfileFit { blades, offset_hz, cos_azimuth, range_phase_rad, image_db, .. } = *profile;
        let length_m =
            settings.blade_length_m.filter(|_| settings.azimuth_deg.is_none() && range_phase_rad.is_finite());
        let length_phase_rad =
            length_m.zip(settings.site.range_m).map(|(length_m, range_m)| range_phase_rad * length_m / range_m);
        let context = WireContext {
            sample: sample.of_flashes(frames),
            length_phase_rad,
            blades,
            offset_hz,
            cos_azimuth,
            range_phase_rad,
            image_db,
        };
        let highest_hz = reading.wraps.then_some(profile.highest_hz);
        move || {
            let (loosened, judge) =
                (context.loosened(&limits::natural(&guess, context.period_deg())), context.sample.clone());
            let searched = Searched::new(context, &guess, &loosened);
            Self { searched, guess, highest_hz, judge, profile_misfit: f64::INFINITY, likeness: None }
        }
    }

    fn compare_with(&mut self, profile: &ProfileFit, track: &Track) {
        self.judge.follow(track.clone());
        self.profile_misfit = self.judge.misfit(&self.judge.all(), &profile.tracked());
    }

    /// Searches on while the wires may beat the rough `profile`, which has moved `first_track` to `track`.
    pub(super) fn pursue(&mut self, profile: &ProfileFit, first_track: &Track, track: &Track) {
        self.compare_with(profile, track);
        let (cells, is_straight) = (self.judge.objective.cells, profile.ln_attitude_prior() > STRAIGHT_BLADE);
        // A profile fits flashes that creep the wrong way through the frames, but wires do not.
        let is_behind = is_straight && self.searched.leader.misfit > self.profile_misfit;
        let mirror = lock::mirrored(cells, track).filter(|_| is_behind);
        let mirrored = mirror.map(|mirror| self.searched.on_track(&mirror, &self.guess));
        if let Some(better) = mirrored.filter(|other| other.leader.misfit < self.searched.leader.misfit) {
            self.searched = better;
        }
        // The first search knows neither the length nor the side of an aliased wire, so it says little.
        let may_be_missing = lock::may_miss_flashes(cells, first_track) && self.searched.leader.count == 1;
        let is_rough = is_straight && (self.highest_hz.is_some() || may_be_missing);
        if self.searched.leader.misfit < PROMISING_WIRES[usize::from(is_rough)] * self.profile_misfit
            || first_track.periods() < FEW_PERIODS
        {
            (self.searched, self.guess) = lengths::settle(self.searched.clone(), self.guess, self.highest_hz);
        }
    }

    pub(super) fn is_far_ahead(&self) -> bool {
        self.searched.leader.misfit <= PLAINLY_WIRES * self.profile_misfit
    }

    /// The first track may have slipped from one wire of a fan to the next, and the refined profile's not.
    pub(super) fn retry_on(&mut self, profile: &ProfileFit, track: &Track) {
        self.compare_with(profile, track);
        let guess = Wires { max_doppler_hz: profile.max_doppler_hz, ..self.guess };
        let again = self.searched.on_track(track, &guess);
        if again.leader.misfit < (1.0 - SAME_MISFIT) * self.searched.leader.misfit.min(self.profile_misfit) {
            (self.searched, self.guess) = lengths::settle(again.clone(), guess, self.highest_hz);
        }
        self.likeness = Some(again);
    }

    /// By how many standard deviations the wires predict better than a profile fitted to the training periods.
    pub(super) fn lead_over(&self, trained: &ProfileFit) -> f64 {
        let Searched { context, leader, .. } = &self.searched;
        let bundle = context.tracked(leader.count, &leader.wires);
        Score::of(&context.sample, &bundle).lead(&Score::of(&self.judge, &trained.tracked()))
    }

    /// The wires as the blade itself, with what a rival track adds to the error of the rate.
    pub(super) fn into_blade(self) -> (FreeBundle<'a>, f64) {
        let natural = limits::natural(&self.guess, self.searched.context.period_deg());
        let rate_doubt = self.searched.rate_doubt;
        (FreeBundle::new(self.searched, self.guess, natural, true), rate_doubt)
    }

    /// The wires as a likeness of a blade that `profile` describes better.
    pub(super) fn into_likeness(self, profile: &ProfileFit, track: &Track) -> FreeBundle<'a> {
        let guess = Wires { max_doppler_hz: profile.max_doppler_hz, ..self.guess };
        let natural = limits::natural(&guess, self.searched.context.period_deg());
        let likeness = self.likeness.unwrap_or_else(|| self.searched.on_track(track, &guess));
        FreeBundle::new(likeness, guess, natural, false)
    }
}
