//! The offset between the two clocks, from the changes of speed and direction that both records show.
//!
//! Each trial offset is weighed by how much better the radar's record then predicts the log than a
//! constant does, under Laplace errors of unknown size. A steady rotor favours none.

use super::residuals::Likeness;
use crate::math::stats::{arg_max, weighted_mean};
use crate::result::Parameter;
use crate::threads::OnThreads;

/// Offsets are sought this far to either side.
pub(super) const REACH_S: f64 = 300.0;
const STEP_S: f64 = 1.0;
/// Trials that are added within a step of the best.
const FINE_TRIALS: i32 = 25;
/// Clocks that are set at all agree to about this; further off, each decade is as likely as the next.
const USUAL_OFFSET_S: f64 = 10.0;
/// An offset is reported at these odds against chance, and against every other offset.
const LEAST_ODDS: f64 = 1000.0;
/// Likely offsets over which the other results are averaged.
const SAMPLES: usize = 15;

struct Trial {
    offset_s: f64,
    /// Of the speed and of the direction.
    likeness: [Option<Likeness>; 2],
}

/// What the records say of the offset.
pub(super) struct Clock {
    pub(super) offset_s: Parameter,
    /// Evenly spaced quantiles of the offset.
    pub(super) samples_s: Vec<f64>,
    /// The offset, or else the middle one of those.
    pub(super) likeliest_s: f64,
    /// That the log follows the radar at some offset, against that it does not.
    pub(super) ln_odds: f64,
}

impl Clock {
    pub(super) fn given(offset_s: f64) -> Self {
        Self {
            offset_s: Parameter::given(offset_s),
            samples_s: vec![offset_s],
            likeliest_s: offset_s,
            ln_odds: 0.0,
        }
    }

    /// `compare` does so at an offset. `stamp_sigma_s` is the doubt about which moment a row stands for.
    pub(super) fn find(compare: impl Fn(f64) -> [Option<Likeness>; 2] + Sync, stamp_sigma_s: f64) -> Self {
        let scan = |middle_s: f64, step_s: f64, steps: i32| -> Vec<Trial> {
            let offsets_s = (-steps..=steps).map(|step| middle_s + f64::from(step) * step_s);
            let trials = offsets_s.par_map(|offset_s| Trial { offset_s, likeness: compare(offset_s) });
            trials.into_iter().filter(|trial| trial.likeness[0].is_some()).collect()
        };
        let best = |trials: &[Trial]| arg_max(trials.iter().map(|trial| trial.ln_likelihood([1.0; 2])));
        let mut trials = scan(0.0, STEP_S, (REACH_S / STEP_S) as i32);
        if trials.is_empty() {
            return Self {
                offset_s: Parameter::undetermined("no row of the log can be compared"),
                ..Self::given(0.0)
            };
        }
        let at = best(&trials);
        trials.splice(at..=at, scan(trials[at].offset_s, STEP_S / f64::from(FINE_TRIALS), FINE_TRIALS - 1));

        let shares = trials[best(&trials)]
            .likeness
            .each_ref()
            .map(|likeness| likeness.as_ref().map_or(0.0, Likeness::independent_share));
        let (weighted, ln_odds) = weigh(&trials, shares);
        let samples_s = quantiles(&weighted);
        let offset_s = if ln_odds < LEAST_ODDS.ln() {
            Parameter::undetermined(
                "the two records share too little change to time it; a start, a stop, a yaw move or more rows would",
            )
        } else {
            peak(weighted, &samples_s, stamp_sigma_s)
        };
        Self { likeliest_s: offset_s.value.unwrap_or(samples_s[SAMPLES / 2]), offset_s, samples_s, ln_odds }
    }
}

impl Trial {
    fn ln_likelihood(&self, independent_shares: [f64; 2]) -> f64 {
        let terms = self.likeness.iter().zip(independent_shares);
        terms.filter_map(|(likeness, share)| Some(likeness.as_ref()?.ln_likelihood(share))).sum()
    }
}

/// Each trial's offset and probability, and the logarithm of the odds of them all against chance.
fn weigh(trials: &[Trial], independent_shares: [f64; 2]) -> (Vec<(f64, f64)>, f64) {
    let total_prior = 2.0 * (REACH_S / USUAL_OFFSET_S).ln_1p();
    let ln_weight = |at: usize| {
        let gap_s = |other: Option<&Trial>| {
            other.map_or(STEP_S, |other| (other.offset_s - trials[at].offset_s).abs().min(STEP_S))
        };
        let width_s = gap_s(trials.get(at.wrapping_sub(1))).midpoint(gap_s(trials.get(at + 1)));
        let prior = width_s / (trials[at].offset_s.abs() + USUAL_OFFSET_S) / total_prior;
        prior.ln() + trials[at].ln_likelihood(independent_shares)
    };
    let ln_weights: Vec<f64> = (0..trials.len()).map(ln_weight).collect();
    let most = ln_weights[arg_max(&ln_weights)];
    let total: f64 = ln_weights.iter().map(|ln_weight| (ln_weight - most).exp()).sum();
    let weighted = trials
        .iter()
        .zip(ln_weights)
        .map(|(trial, ln_weight)| (trial.offset_s, (ln_weight - most).exp() / total));
    (weighted.collect(), most + total.ln())
}

/// The mean and sigma of the offset, if nearly all of its probability lies about one value within reach.
fn peak(mut weighted: Vec<(f64, f64)>, samples_s: &[f64], stamp_sigma_s: f64) -> Parameter {
    const PEAK_SIGMAS: f64 = 6.0;
    // The outer samples of a normal distribution lie 1.83 sigmas from its middle.
    let (middle_s, width_s) = (samples_s[SAMPLES / 2], (samples_s[SAMPLES - 1] - samples_s[0]) / 3.66);
    let reach_s = PEAK_SIGMAS * width_s.max(STEP_S);
    weighted.retain(|(offset_s, _)| (offset_s - middle_s).abs() <= reach_s);
    let mass: f64 = weighted.iter().map(|(_, weight)| weight).sum();
    // Few rows give long tails, so the peak need hold less than it must stand out from chance.
    if 1.0 - mass > 10.0 / LEAST_ODDS || middle_s.abs() + reach_s / 2.0 > REACH_S {
        return Parameter::undetermined(format!(
            "no one offset within ±{REACH_S} s clearly fits best; give it with --clock-offset"
        ));
    }
    let mean_s = weighted_mean(weighted.clone());
    let variance =
        weighted_mean(weighted.iter().map(|&(offset_s, weight)| ((offset_s - mean_s).powi(2), weight)));
    Parameter::fitted(mean_s, variance.sqrt().hypot(stamp_sigma_s).max(STEP_S / f64::from(FINE_TRIALS)))
}

fn quantiles(weighted: &[(f64, f64)]) -> Vec<f64> {
    let (mut at, mut below) = (0, 0.0);
    let quantile = |sample: usize| {
        while at + 1 < weighted.len() && below + weighted[at].1 < (sample as f64 + 0.5) / SAMPLES as f64 {
            below += weighted[at].1;
            at += 1;
        }
        weighted[at].0
    };
    (0..SAMPLES).map(quantile).collect()
}
