//! Fits the profile, the model of a whole turbine with curved flashes and traces, to the motion that was found.

mod priors;
mod start;
mod unknowns;

use std::collections::BTreeMap;

use super::bundle::count::REFINE;
use super::motion::Motion;
use super::objective::sample::{GROUP, Sample};
use super::objective::{Observed, is_held_out};
use super::tracked::TrackedRotor;
use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::math::least_squares::{LeastSquares, Linearised, minimise};
use crate::model::blade::Blade;
use crate::model::profile::Profile;
use crate::model::slopes::Slopes;
use crate::threads::OnThreads;
use priors::Prior;
use unknowns::Unknowns;

/// One unit of the priors' chi-square is worth this misfit for one look: ten times the variance that noise gives a residual.
const PRIOR_WEIGHT: f64 = 0.625;

/// Frames with a flash that it is fitted to, at most.
const FLASH_FRAMES: usize = 800;

/// A rotor with a profile blade, whose strengths are over the noise.
#[derive(Clone, Debug)]
struct ProfileFit {
    /// Its blade is not used.
    motion: TrackedRotor,
    profile: Profile,
}

/// The profile of `rotor` on `track`, fitted to all the periods. With it comes the one that was fitted to the training
/// periods only, and the phase from which those are counted.
pub(super) fn fit(
    cells: &Cells,
    motion: &Motion,
    rotor: &TrackedRotor,
    track: &Track,
) -> (TrackedRotor, (TrackedRotor, f64)) {
    let sample = &mut Sample::new(cells, motion, FLASH_FRAMES, 0.0);
    sample.follow(track.clone());
    let mut training = sample.clone();
    training.frames.retain(|observed| !is_held_out(observed.period));
    let trained = ProfileFit::first(sample, motion, rotor).refined(&training);
    (trained.refined(sample).tracked(), (trained.tracked(), sample.first_phase))
}

impl ProfileFit {
    fn tracked(&self) -> TrackedRotor {
        let mut tracked = self.motion.clone();
        (tracked.rotor.blade, tracked.rotor.gain_db) = (Blade::Profile(self.profile.clone()), [0.0; 2]);
        tracked
    }

    /// The nearest minimum of the sample's misfit.
    fn refined(&self, sample: &Sample<'_>) -> Self {
        let problem = self.problem(sample);
        problem.unknowns.apply(self, &minimise(&problem, &problem.unknowns.start, REFINE).0)
    }

    fn problem<'a>(&'a self, sample: &'a Sample<'a>) -> ProfileProblem<'a> {
        let dispersion = PRIOR_WEIGHT / sample.objective.cells.background.looks;
        ProfileProblem {
            fit: self,
            unknowns: Unknowns::of(self, sample),
            priors: priors::all(self),
            sample,
            dispersion,
        }
    }
}

struct ProfileProblem<'a> {
    fit: &'a ProfileFit,
    sample: &'a Sample<'a>,

    unknowns: Unknowns,
    priors: Vec<Prior>,
    /// The misfit that is worth one unit of the priors' chi-square.
    dispersion: f64,
}

impl LeastSquares for ProfileProblem<'_> {
    fn misfit(&self, vector: &[f64]) -> f64 {
        self.sample.misfit(&self.unknowns.apply(self.fit, vector).tracked()) + self.expected(vector).misfit
    }

    fn linearise(&self, vector: &[f64]) -> Linearised {
        let fit = self.unknowns.apply(self.fit, vector);
        let (predictor, columns) = (fit.tracked().predictor(), &self.unknowns.columns);
        let objective = &self.sample.objective;
        let part = |frames: &[Observed]| {
            let (mut frame, mut sum) = (objective.new_frame(), Linearised::zeros(vector.len()));
            for observed in frames {
                frame.slopes = Some(Slopes { rows: BTreeMap::new(), bins: frame.power.len() });
                predictor(observed.state, &mut frame);
                let rows = frame.slopes.take().into_iter().flat_map(|slopes| slopes.rows);
                let mut slopes: Vec<_> =
                    rows.filter_map(|(quantity, row)| Some((*columns.get(&quantity)?, row))).collect();
                objective.linearise(observed, &frame.power, &mut slopes, &mut sum);
            }
            sum
        };
        let parts = self.sample.frames.chunks(2 * GROUP).par_map(part);
        parts.iter().fold(self.expected(vector), Linearised::add)
    }

    fn bounds(&self) -> &[[f64; 2]] {
        &self.unknowns.bounds
    }

    fn trust_region(&self) -> Option<(&[f64], f64)> {
        Some((&self.unknowns.steps, self.dispersion))
    }
}
