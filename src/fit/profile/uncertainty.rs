//! The errors of the motion that a profile gives.

use super::unknowns::Freedom;
use super::{ProfileFit, ProfileProblem};
use crate::fit::objective::Observed;
use crate::fit::objective::sample::Sample;
use crate::math::jackknife;
use crate::math::least_squares::Linearised;
use crate::model::slopes::Quantity;

/// Standard errors; NaN where there are none.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MotionErrors {
    pub(crate) max_doppler_hz: f64,
    pub(crate) offset_hz: f64,
    /// Of the periods in the recording.
    pub(crate) tilt: f64,
}

impl ProfileFit {
    /// A jackknife over blocks of periods covers what changes from turn to turn. What repeats is the
    /// same in every block, so the spread among the profiles that fit about as well is added: the
    /// curvature of the misfit, against the misfit that repeats.
    pub(crate) fn errors(&self, sample: &Sample<'_>, freedom: Freedom) -> MotionErrors {
        let frames = sample.all();
        let problem = ProfileProblem::new(self, sample, &frames, freedom);
        let unknowns = &problem.unknowns;
        let groups: Vec<&[&Observed]> = frames.chunk_by(|a, b| sample.block(a) == sample.block(b)).collect();
        let (priors, blocks) = problem.parts(&unknowns.start, &groups);
        let held: Vec<bool> = unknowns
            .start
            .iter()
            .zip(&unknowns.bounds)
            .map(|(value, [low, high])| value <= low || value >= high)
            .collect();
        let factor = jackknife::factor(&blocks.iter().fold(priors.clone(), Linearised::add), &held);
        let deviations = jackknife::deviations(&priors, &blocks, &held);

        let sigma = |column: Option<usize>, repeats: bool| {
            let column = column.filter(|&column| !held[column])?;
            let resampled: f64 = deviations.as_ref()?.iter().map(|deviation| deviation[column].powi(2)).sum();
            let unit: Vec<f64> = (0..held.len()).map(|index| f64::from(index == column)).collect();
            let among_models = self.dispersion * factor.as_ref()?.solve(&unit)[column];
            Some((resampled + f64::from(repeats) * among_models).sqrt())
        };
        MotionErrors {
            max_doppler_hz: sigma(unknowns.columns.of(Quantity::MaxDopplerHz), true).unwrap_or(f64::NAN),
            offset_hz: sigma(unknowns.columns.of(Quantity::OffsetHz), true).unwrap_or(f64::NAN),
            tilt: sigma(Some(held.len() - 1), false).unwrap_or(f64::NAN) / self.placement.rad_per_period(),
        }
    }
}
