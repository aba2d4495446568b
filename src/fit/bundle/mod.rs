//! Fits the paper's blades of straight wires: single, parallel and bundle.

mod coarse;
pub(crate) mod count;
pub(crate) mod lengths;
pub(crate) mod limits;
mod nearness;
pub(crate) mod parameters;
pub(crate) mod problem;
mod simplex;
mod starts;
pub(crate) mod tracks;
pub(crate) mod uncertainty;

use crate::estimate::track::Track;
use crate::math::least_squares::Effort;
use crate::model::Model;
use crate::result::settings::FitSettings;
use count::{BundleFit, Candidates, REFINE};
use parameters::{Limits, WireFit, Wires};
use problem::WireContext;
use tracks::Searched;
use uncertainty::Assessed;

const ROUGH: Effort = Effort { most_steps: 8, least_gain: 5e-3 };
const POLISH: Effort = Effort { most_steps: 60, least_gain: 2e-4 };

/// The best bundle with every parameter free, so that a wrong value in the settings cannot spoil the motion.
pub(crate) struct FreeBundle<'a> {
    pub(crate) context: WireContext<'a>,
    pub(crate) bundle: BundleFit,
    pub(crate) assessed: Assessed,
    pub(crate) guess: Wires,
    pub(crate) natural: Limits,
    /// The bundle predicts better than the far freer profile, so the blade really is wires.
    pub(crate) is_wires: bool,
}

impl<'a> FreeBundle<'a> {
    pub(crate) fn new(searched: Searched<'a>, guess: Wires, natural: Limits, is_wires: bool) -> Self {
        let Searched { context, candidates, leader, .. } = searched;
        let bundle = candidates.choose(leader, is_wires, &context, &natural);
        let assessed = Assessed::new(&context, bundle.best, &context.loosened(&natural));
        Self { context, bundle, assessed, guess, natural, is_wires }
    }
}

/// Every wire model, as the settings ask.
pub(crate) struct WireModels<'a> {
    /// Its track is the measured one, unless the settings overrule it.
    pub(crate) context: WireContext<'a>,
    pub(crate) single: WireFit,
    pub(crate) parallel: WireFit,
    pub(crate) bundle: BundleFit,
    /// The wire model that the result reports; the bundle beside a profile.
    pub(crate) reported: Assessed,
    pub(crate) is_wires: bool,
}

impl<'a> WireModels<'a> {
    pub(crate) fn new(free: FreeBundle<'a>, measured: &Track, settings: &FitSettings) -> Self {
        let FreeBundle { mut context, mut bundle, assessed, mut guess, natural, is_wires } = free;
        let overruled = overruled_rate_hz(settings, measured, context.blades);
        context
            .sample
            .follow(overruled.map_or_else(|| measured.clone(), |rate_hz| measured.with_mean_rate(rate_hz)));
        let requested = limits::requested(&natural, settings, &context);
        let counts = limits::requested_counts(settings);
        let as_free = requested == natural && counts == limits::natural_counts() && overruled.is_none();
        if !as_free {
            guess.max_doppler_hz = guess.within(&requested).max_doppler_hz;
            let candidates = Candidates::search(&context, counts, &guess, &requested);
            let leader =
                context.solve(candidates.leader().count, &candidates.leader().wires, &requested, REFINE);
            bundle = candidates.choose(leader, is_wires, &context, &requested);
        }

        let mut in_line = Limits { spread_deg: [0.0; 2], ..requested };
        if settings.model != Model::Parallel {
            (in_line.taper, in_line.curvature) = (natural.taper, natural.curvature);
        }
        let (single, parallel) = in_line_blades(&context, &guess, &in_line, settings.model);
        let reported = match settings.model {
            Model::Single => Assessed::new(&context, single, &in_line),
            Model::Parallel => Assessed::new(&context, parallel, &in_line),
            Model::Bundle | Model::Profile if as_free => assessed,
            Model::Bundle | Model::Profile => Assessed::new(&context, bundle.best, &requested),
        };
        Self { context, single, parallel, bundle, reported, is_wires }
    }
}

/// The pattern rate that the settings impose in place of the measured one, if they do.
pub(crate) fn overruled_rate_hz(settings: &FitSettings, measured: &Track, blades: usize) -> Option<f64> {
    let rotation_hz = measured.mean_rate_hz() / blades as f64;
    let bounded = settings
        .bounds
        .rotation_hz
        .map(|[low, high]| rotation_hz.clamp(low, high))
        .filter(|bounded| *bounded != rotation_hz);
    settings.rotation_hz.or(bounded).map(|rotation_hz| rotation_hz * blades as f64)
}

/// The single wire and the three parallel ones.
fn in_line_blades(
    context: &WireContext<'_>,
    guess: &Wires,
    limits: &Limits,
    reported: Model,
) -> (WireFit, WireFit) {
    let effort = |model: Model| if model == reported { POLISH } else { ROUGH };
    let single = context.solve(1, guess, limits, effort(Model::Single));
    // Three wires of one length are the single wire with three times its amplitude.
    let equal = Wires { taper: 0.0, ..single.wires }.amplified(-20.0 * 3_f64.log10());
    let tapered = Wires { taper: guess.taper, ..equal }.amplified(3.0).within(limits);
    let start = if context.misfit(3, &tapered) < single.misfit { tapered } else { equal };
    (single, context.solve(3, &start, limits, effort(Model::Parallel)))
}
