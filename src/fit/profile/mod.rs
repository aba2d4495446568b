//! Fits the profile: the model of a whole turbine, with curved flashes, traces and lean.

mod detail;
mod ground;
mod last_lap;
mod mirror;
mod normal_equations;
mod points;
mod priors;
pub(crate) mod refine;
mod resize;
pub(crate) mod start;
mod sweep;
pub(crate) mod tip;
mod tip_signs;
pub(crate) mod traces;
mod uncertainty;
pub(crate) mod unknowns;
mod wrapped_tip;

use rayon::prelude::*;

use super::objective::Observed;
use super::objective::sample::Sample;
use super::tracked::{Placement, TrackedRotor};
use crate::math::least_squares::{Effort, LeastSquares, Linearised, minimise};
use crate::model::blade::Blade;
use crate::model::profile::Profile;
use crate::model::rotor::Rotor;
use priors::Prior;
use unknowns::{Freedom, Unknowns};

/// The frames are summed in this many parts, whatever the number of threads.
const PARTS: usize = 4;

/// A rotor with a profile blade, whose strengths are over the noise.
#[derive(Clone, Debug)]
pub(crate) struct ProfileFit {
    pub(crate) blades: usize,
    pub(crate) rotation_hz: f64,
    pub(crate) max_doppler_hz: f64,
    /// The most that the maximum Doppler can be, for the blade and the band.
    pub(crate) highest_hz: f64,
    pub(crate) offset_hz: f64,
    pub(crate) cos_azimuth: f64,
    /// The two-way phase to the hub; infinite unless the range is given.
    pub(crate) range_phase_rad: f64,
    pub(crate) image_db: Option<f64>,
    pub(crate) profile: Profile,
    pub(crate) placement: Placement,
    /// The misfit that is worth one unit of the priors' chi-square.
    pub(crate) dispersion: f64,
    /// How freely the blade may change along its span: 1, or less to keep it rigid.
    pub(crate) suppleness: f64,
    /// Of the frames that it was last fitted to, with the priors.
    pub(crate) misfit: f64,
}

impl ProfileFit {
    pub(crate) fn tracked(&self) -> TrackedRotor {
        let Self { blades, rotation_hz, max_doppler_hz, offset_hz, cos_azimuth, image_db, placement, .. } =
            *self;
        let blade = Blade::Profile(self.profile.clone());
        let rotor = Rotor {
            blades,
            rotation_hz,
            max_doppler_hz,
            offset_hz,
            cos_azimuth,
            range_phase_rad: self.range_phase_rad,
            blade,
            gain_db: [0.0; 2],
            image_db,
        };
        TrackedRotor { rotor, placement }
    }

    /// Degrees that the rotor turns in one burst.
    pub(crate) fn burst_deg(&self, sample: &Sample<'_>) -> f64 {
        360.0 * self.rotation_hz * sample.objective.cells.radar.burst_s()
    }

    /// The nearest minimum of the misfit of `frames`.
    pub(crate) fn refined(
        &self,
        sample: &Sample<'_>,
        frames: &[&Observed],
        freedom: Freedom,
        effort: Effort,
    ) -> Self {
        let problem = ProfileProblem::new(self, sample, frames, freedom);
        let (vector, misfit) = minimise(&problem, &problem.unknowns.start, effort);
        Self { misfit, ..problem.unknowns.apply(self, &vector) }
    }

    /// Changes the azimuth, and the lean and the nearness with it so that the flashes stay where they are.
    pub(crate) fn set_azimuth(&mut self, cos_azimuth: f64) {
        let before = self.tracked().rotor.geometry().tan_azimuth();
        self.profile.nearness *= cos_azimuth / self.cos_azimuth;
        self.cos_azimuth = cos_azimuth;
        let ratio = (before / self.tracked().rotor.geometry().tan_azimuth().max(1e-3)).min(2.0);
        self.profile.lean_deg = (self.profile.lean_deg.to_radians().tan() * ratio).atan().to_degrees();
    }

    /// Weighs the priors against the residuals as they now are.
    pub(crate) fn reweigh(&mut self, sample: &Sample<'_>, frames: &[&Observed]) {
        self.dispersion = sample.dispersion(frames, &self.tracked(), None);
    }
}

pub(super) struct ProfileProblem<'a> {
    fit: &'a ProfileFit,
    sample: &'a Sample<'a>,
    frames: &'a [&'a Observed],
    unknowns: Unknowns,
    priors: Vec<Prior>,
}

impl<'a> ProfileProblem<'a> {
    fn new(fit: &'a ProfileFit, sample: &'a Sample<'a>, frames: &'a [&'a Observed], freedom: Freedom) -> Self {
        Self { fit, sample, frames, unknowns: Unknowns::of(fit, sample, freedom), priors: priors::all(fit) }
    }

    /// The priors' part of the normal equations, and that of each group of frames.
    fn parts(&self, vector: &[f64], groups: &[&[&Observed]]) -> (Linearised, Vec<Linearised>) {
        let fit = self.unknowns.apply(self.fit, vector);
        let (predictor, columns) = (fit.tracked().predictor(), &self.unknowns.columns);
        let mut expected = Linearised::zeros(vector.len());
        self.priors.iter().for_each(|prior| prior.linearise(&fit, columns, fit.dispersion, &mut expected));
        let part = |frames: &&[&Observed]| {
            normal_equations::sum(&self.sample.objective, frames, &predictor, columns, vector.len())
        };
        (expected, groups.par_iter().map(part).collect())
    }
}

impl LeastSquares for ProfileProblem<'_> {
    fn misfit(&self, vector: &[f64]) -> f64 {
        let fit = self.unknowns.apply(self.fit, vector);
        let chi_square: f64 = self.priors.iter().map(|prior| prior.chi_square(&fit)).sum();
        self.sample.misfit(self.frames, &fit.tracked()) + fit.dispersion * chi_square
    }

    fn linearise(&self, vector: &[f64]) -> Linearised {
        let groups: Vec<&[&Observed]> =
            self.frames.chunks(self.frames.len().div_ceil(PARTS).max(200)).collect();
        let (expected, parts) = self.parts(vector, &groups);
        parts.iter().fold(expected, Linearised::add)
    }

    fn bounds(&self) -> &[[f64; 2]] {
        &self.unknowns.bounds
    }

    fn trust_region(&self) -> Option<(&[f64], f64)> {
        Some((&self.unknowns.steps, self.fit.dispersion))
    }
}
