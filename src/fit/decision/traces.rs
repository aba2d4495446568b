//! What the traces say of the rotor and of its tip.

use super::curve::{Curve, STEP};
use super::{priors, tempered};
use crate::estimate::fold::Fold;
use crate::estimate::fold::traces::{CHANCE_NATS, Trace};

/// A trace counts in full if it shines for this share of the turn.
const LONG_TRACE: f64 = 0.27;
/// The traces' likelihood is tempered from here on.
const TRACE_NATS: f64 = 25.0;
/// That of a bounced trace counts from the first of these on, and is tempered from the second.
const CROSSING_NATS: f64 = 10.0;
const BOUNCED_NATS: f64 = 3.0;

/// The log-likelihood ratio of a rotor that may draw such a trace, to one that draws none.
pub(super) fn ln_ratio(fold: &Fold, evidence: f32) -> f64 {
    let ln_odds = f64::from(evidence) - CHANCE_NATS / fold.multiple;
    ln_odds.max(0.0) + (-ln_odds.abs()).exp().ln_1p()
}

/// The same for a trace that is expected by way of the ground. It crosses those of the other paths, and gains from them.
pub(super) fn ln_bounced(evidence: f32) -> f64 {
    tempered((f64::from(evidence) - CROSSING_NATS).max(0.0), BOUNCED_NATS)
}

/// The same for all of `traces`. A short one would suit any rotor, and counts for less.
pub(super) fn ln_likelihood(fold: &Fold, traces: &[Trace]) -> f64 {
    let nats = |trace: &Trace| ln_ratio(fold, trace.evidence[trace.radius]) * (trace.lit / LONG_TRACE).min(1.0);
    tempered(traces.iter().map(nats).sum(), TRACE_NATS)
}

/// The likelihood of the tip on these `steps`, which hold ones. Each trace is the tip's, a fitting's inside it, or a stray echo beyond.
pub(super) fn tip(steps: &Curve, fold: &Fold, traces: &[Trace]) -> Curve {
    let (mut as_fittings, mut as_tip) = (steps.clone(), steps.clone());
    for trace in traces {
        let real = -(-ln_ratio(fold, trace.evidence[trace.radius])).exp_m1();
        let ln_likelihood = |evidence: &f32| tempered(f64::from(*evidence), TRACE_NATS);
        let peak = ln_likelihood(&trace.evidence[trace.radius]);
        let likelihood: Vec<f64> =
            trace.evidence.iter().map(|evidence| (ln_likelihood(evidence) - peak).exp()).collect();
        let radius = steps.sampled(&likelihood, trace.step_hz).normalised();
        let (mut beyond, stray) = (1.0_f64, priors::TRACE_BEYOND);
        as_fittings = as_fittings
            * &radius.map(|_, here| {
                beyond -= here;
                1.0 - real * beyond.max(0.0) * (1.0 - stray)
            });
        let odds = real * priors::TIP_TRACE_ODDS * trace.lit;
        as_tip = as_tip + &(radius.carried_to_the_tip(priors::TRACE_SHORTFALL) * (odds / STEP));
    }
    as_fittings * &as_tip
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::fold::flash::Flashes;
    use crate::estimate::fold::traces::{Course, Lines};
    use crate::estimate::synthetic::Scene;

    /// The likelihood of the tip, over that with no trace.
    fn likelihood(scene: Scene) -> Curve {
        let recorded = scene.record();
        let fold = recorded.fold();
        let lines = Lines::new(&recorded.cells, &fold, &Flashes::find(&recorded.cells, &fold), 0, 500.0);
        tip(&Curve::ones([100.0, 500.0]), &fold, &lines.traces(&Course::new(&fold, 3, f64::cos), 0))
    }

    #[test]
    fn a_trace_speaks_for_a_tip_at_it_against_one_inside_it_and_not_against_one_beyond() {
        let curve = likelihood(Scene { flash: 20.0, fitting: (0.6, 2.0), ..Scene::default() });
        let [inside, at, beyond] = [150.0, curve.peak_hz(), 400.0].map(|hz| curve.at(hz));
        assert!((curve.peak_hz() / 198.0 - 1.0).abs() < 0.02, "{}", curve.peak_hz());
        assert!(inside < 0.05 && at > 100.0 && beyond > 0.9, "{inside} {at} {beyond}");
    }

    #[test]
    fn of_two_traces_the_outer_is_the_tips_though_it_is_fainter() {
        let peak_hz = likelihood(Scene { tip: 1.0, fitting: (0.6, 3.0), ..Scene::default() }).peak_hz();
        assert!((peak_hz / 330.0 - 1.0).abs() < 0.012, "{peak_hz}");
    }
}
