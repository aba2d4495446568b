//! Fits the paper's blades of straight wires: single, parallel and bundle.

mod coarse;
pub(crate) mod count;
pub(crate) mod limits;
mod nearness;
pub(crate) mod parameters;
pub(crate) mod problem;
mod simplex;
mod starts;
pub(crate) mod tracks;
pub(crate) mod uncertainty;

use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::fit::lock;
use crate::fit::motion::Motion;
use crate::fit::objective::sample::Sample;
use crate::math::least_squares::Effort;
use crate::math::units::{decibels, power};
use crate::model::Model;
use crate::result::settings::FitSettings;
use count::{BundleFit, Candidates, REFINE};
use parameters::{Limits, WireFit, WireParameter, Wires};
use problem::WireContext;
use tracks::Searched;
use uncertainty::Assessed;

const PARALLEL_WIRES: usize = 3;
const ROUGH: Effort = Effort { most_steps: 8, least_gain: 5e-3 };
pub(crate) const POLISH: Effort = Effort { most_steps: 60, least_gain: 2e-4 };

/// Frames with a flash that wires are fitted to, for a flash that is [`RANGE_DB`] over the noise and for a fainter one.
const WIRE_FRAMES: [usize; 2] = [120, 1200];
/// Wires are fitted to what lies within this of the flash. Further down, a real blade is nothing like them, and a
/// wire's sidelobes, cut by the end of a burst, would ripple the misfit.
const RANGE_DB: f64 = 15.0;
/// A first bundle that explains this share of the echo may yet reproduce it on a track of its own. Far less will do
/// if its sides are equal and the frames do not overlap, as the track may then have slipped from one wire to the next.
const PROMISING: [f64; 2] = [0.8, 0.2];

/// How many frames with a flash wires of these gains are fitted to, and the power under which an echo hardly counts.
pub(crate) fn frames_and_faintest(gain_db: [f64; 2]) -> (usize, f32) {
    let flash_db = gain_db[0].max(gain_db[1]);
    (WIRE_FRAMES[usize::from(flash_db < RANGE_DB)], power(flash_db - RANGE_DB) as f32)
}

/// The best bundle with every parameter free, so that a wrong value of the blade in the settings cannot spoil the motion.
pub(crate) struct FreeBundle<'a> {
    pub(crate) context: WireContext<'a>,
    pub(crate) bundle: BundleFit,
    pub(crate) assessed: Assessed,
    guess: Wires,
    natural: Limits,
    /// The bundle reproduces the recording, so the blade really is wires. The context's track is then their own.
    pub(crate) is_wires: bool,
    /// The maximum Dopplers at which wires fit about equally well, if they resemble the blade at all.
    pub(crate) tips_hz: Vec<f64>,
}

impl<'a> FreeBundle<'a> {
    pub(crate) fn new(cells: &'a Cells, motion: &Motion, settings: &FitSettings) -> Self {
        let (mut guess, rotor) = (limits::guess(motion), motion.rotor.rotor.clone());
        let (frames, faintest) = frames_and_faintest(guess.gain_db);
        let sample = Sample::new(cells, motion, frames, faintest);
        let length_phase_rad =
            settings.edge_on_hz(cells.radar.wavelength_m, 1.0).filter(|_| settings.azimuth_deg.is_none());
        let context = WireContext { sample, rotor, length_phase_rad };
        let natural = limits::natural(&guess, context.period_deg());
        let likeness = Searched::new(context, &guess, &natural);
        let may_have_slipped = !lock::frames_overlap(cells)
            && [guess, likeness.leader.wires].iter().any(|wires| limits::has_equal_sides(wires.gain_db));
        let is_promising = likeness.explained() > PROMISING[usize::from(may_have_slipped)];
        let pursued = is_promising.then(|| {
            likeness.clone().with_best_track(
                &guess,
                &natural,
                [0.003, 0.98].map(|share| motion.posterior.winner().tip.quantile_hz(share)),
            )
        });
        let tips_hz = pursued.iter().flat_map(|pursued| pursued.tips_hz.clone()).collect();
        let wires = pursued.filter(|pursued| pursued.explained() > tracks::REPRODUCED);
        let is_wires = wires.is_some();
        let Searched { mut context, candidates, leader, rate_doubt, .. } = wires.unwrap_or(likeness);
        if is_wires {
            (guess.max_doppler_hz, guess.flash_phase) = (leader.wires.max_doppler_hz, leader.wires.flash_phase);
        }
        let natural = limits::natural(&guess, context.period_deg());

        let bundle = candidates.choose(leader, is_wires, &context, &natural);
        let assessed = Assessed::new(&context, bundle.best, &context.loosened(&natural));
        if is_wires {
            let track = &mut context.sample.track;
            let of_gusts = if track.drifts { track.relative_sigma } else { 0.0 };
            track.relative_sigma =
                (assessed.sigma(WireParameter::Tilt) / track.periods()).max(of_gusts).max(rate_doubt);
        }
        Self { context, bundle, assessed, guess, natural, is_wires, tips_hz }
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
    pub(crate) fn new(free: FreeBundle<'a>, settings: &FitSettings) -> Self {
        let FreeBundle { mut context, mut bundle, assessed, mut guess, natural, is_wires, .. } = free;
        let overruled = overruled_rate_hz(settings, &context.sample.track, context.rotor.blades);
        if let Some(rate_hz) = overruled {
            let track = &context.sample.track;
            context.sample.follow(track.tilted(rate_hz * track.duration_s() - track.periods()));
        }
        let requested = limits::requested(&natural, settings, &context);
        let counts = limits::requested_counts(settings);
        let as_free = requested == natural && counts == limits::NATURAL_COUNTS && overruled.is_none();
        if !as_free {
            guess.max_doppler_hz = guess.within(&requested).max_doppler_hz;
            let candidates = Candidates::search(&context, counts, &guess, &requested);
            let leader = context.refine(candidates.leader(), &requested, REFINE);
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
    let equal = Wires { taper: 0.0, ..single.wires }.amplified(-2.0 * decibels(PARALLEL_WIRES as f64));
    let tapered = Wires { taper: guess.taper, ..equal }.amplified(decibels(2.0)).within(limits);
    let start = if context.misfit(PARALLEL_WIRES, &tapered) < single.misfit { tapered } else { equal };
    (single, context.solve(PARALLEL_WIRES, &start, limits, effort(Model::Parallel)))
}
