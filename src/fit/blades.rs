//! Fits every blade model on the refined motion, as the settings ask.
//!
//! The motion is refined with every parameter free, so that a wrong value held by the settings
//! spoils only the model that it belongs to.

use super::bundle::{BundleFit, Candidates, REFINE};
use super::limits;
use super::motion::{ROUGH, Refined, refine_motion};
use super::profile::ProfileFit;
use super::sample::Sample;
use super::studio::{Assessed, Studio};
use super::unwrap::find_tip;
use super::view::View;
use super::wires::{
    CURVATURE, FLASH_PHASE, GAIN_DB, Limits, MAX_DOPPLER_HZ, Point, SPREAD_DEG, TAPER, TILT, WireFit,
};
use crate::estimate::cells::Cells;
use crate::estimate::doppler::Pattern;
use crate::estimate::edge::Edge;
use crate::estimate::track::Track;
use crate::math::least_squares::{Effort, LeastSquares, within};
use crate::math::stats::wrap;
use crate::{FitSettings, Model};

const POLISH: Effort = Effort { most_steps: 60, least_gain: 2e-4 };
/// A reported profile is fitted to this many times the usual sample, for its many parameters.
const PROFILE_BREADTH: usize = 3;
/// The profile misses a flash by an amount that depends on where it falls in its burst, and that
/// changes slowly from one flash to the next. Drawn recordings show the rate's error to be this many
/// times what independent timings would give.
const CORRELATED_TIMINGS: f64 = 1.6;
/// The rate rests on the few flashes at the two ends, whose residuals the fit draws in. Drawn
/// recordings show the sandwich estimator to be short by this factor.
const END_LEVERAGE: f64 = 1.25;
/// The cosine of a middling azimuth, used where the blade's length is not known.
const USUAL_COS_AZIMUTH: f64 = 0.8;

pub(crate) struct Blades {
    pub(crate) view: View,
    /// The track that the models are drawn on: the measured one, unless the settings overrule it.
    pub(crate) track: Track,
    pub(crate) measured_track: Track,
    pub(crate) edge: Edge,
    /// The bundle fits better than the far freer profile, so the blade really is wires.
    pub(crate) is_wires: bool,
    pub(crate) single: WireFit,
    pub(crate) parallel: WireFit,
    pub(crate) bundle: BundleFit,
    /// The wire model that the result reports; the bundle beside a profile.
    pub(crate) reported: Assessed,
    /// The profile, if it was asked for, and the same fitted to the even periods only.
    pub(crate) profile: Option<[ProfileFit; 2]>,
}

pub(crate) fn fit(cells: &Cells, pattern: &Pattern, settings: &FitSettings) -> Blades {
    let view = view(
        cells,
        pattern.offset.doppler_hz,
        pattern.track.mean_rate_hz(),
        pattern.blades,
        pattern.edge.hz(),
        settings,
    );
    let mut guess = limits::guess(pattern, &view);
    let mut natural = limits::natural(&guess, &view);
    let Refined { mut studio, candidates, mut leader, is_wires, rate_doubt } =
        refine_motion(cells, pattern, view, &guess, &natural);
    let mut read = pattern.edge;
    // A wrapped trace that belongs to a later wire is not the tip's.
    if is_wires
        && pattern.traced
        && wrap(leader.point[FLASH_PHASE] - pattern.flash_phase).abs() > view.burst_periods()
    {
        read = Edge::Wraps { at_least_hz: read.hz() };
        if let Some(found) = find_tip(&studio, &leader, &natural, pattern.flash_phase, read.hz()) {
            read = Edge::Found { doppler_hz: found.point[MAX_DOPPLER_HZ], sigma_hz: view.radar.cell_hz() };
            (leader, natural) = (found, limits::natural(&found.point, &view));
        }
    }
    let mut bundle = candidates.choose(leader, is_wires, &studio, &natural);
    let free = studio.assess(bundle.best, &studio.loosened(&natural));
    let edge = if is_wires { wire_edge(&free, read, &view) } else { read };
    if let Edge::Found { doppler_hz, .. } = edge {
        guess[MAX_DOPPLER_HZ] = doppler_hz;
    }

    let mut measured_track = studio.track.clone();
    // The timings' scatter misses what the rate shares with the blade's own parameters.
    let joint_sigma = if is_wires { free.covariance.sigma(TILT) / measured_track.periods() } else { 0.0 };
    let timed_sigma = measured_track.relative_sigma;
    let sigma = match (joint_sigma.is_normal(), measured_track.drifts) {
        (true, false) => END_LEVERAGE * joint_sigma,
        (true, true) => timed_sigma.max(joint_sigma),
        (false, _) => CORRELATED_TIMINGS * timed_sigma,
    };
    measured_track.relative_sigma = sigma.max(rate_doubt);
    if let Some(rate_hz) = overruled_rate_hz(settings, &measured_track, pattern.blades) {
        studio.follow(measured_track.with_mean_rate(rate_hz));
    }
    let requested = limits::requested(&natural, settings, &studio.canvas.view, &studio.track);
    let counts = limits::requested_counts(settings);
    let as_free = requested == natural
        && counts == limits::natural_counts()
        && studio.track.mean_rate_hz() == measured_track.mean_rate_hz();
    if !as_free {
        guess[MAX_DOPPLER_HZ] = within(guess, &requested)[MAX_DOPPLER_HZ];
        let candidates = Candidates::search(&studio.sample, &studio.canvas, counts, &guess, &requested);
        let leader =
            studio.problem(candidates.leader().count, &requested).solve(&candidates.leader().point, REFINE);
        bundle = candidates.choose(leader, is_wires, &studio, &requested);
    }

    let mut in_line = requested;
    in_line[SPREAD_DEG] = [0.0; 2];
    if settings.model != Model::Parallel {
        (in_line[TAPER], in_line[CURVATURE]) = (natural[TAPER], natural[CURVATURE]);
    }
    let (single, parallel) = in_line_blades(&studio, &guess, &in_line, settings.model);
    let reported = match settings.model {
        Model::Single => studio.assess(single, &in_line),
        Model::Parallel => studio.assess(parallel, &in_line),
        Model::Bundle | Model::Profile if as_free => free,
        Model::Bundle | Model::Profile => studio.assess(bundle.best, &requested),
    };
    let profile = (settings.model == Model::Profile).then(|| {
        let mut sample = Sample::new(cells, pattern, PROFILE_BREADTH);
        sample.follow(&studio.track);
        let first = ProfileFit::first(
            studio.canvas.view,
            pattern,
            within(guess, &requested)[MAX_DOPPLER_HZ],
            cells.guard_hz,
        );
        let whole = first.refined(&sample, POLISH, 0.0);
        sample.frames.retain(|observed| !is_held_out(observed.moment.phase, first.easel.flash_phase));
        [whole, first.refined(&sample, POLISH, 0.0)]
    });
    Blades {
        view: studio.canvas.view,
        track: studio.track,
        measured_track,
        edge,
        is_wires,
        single,
        parallel,
        bundle,
        reported,
        profile,
    }
}

/// Every second period, cut between the flashes.
pub(crate) fn is_held_out(phase: f64, flash_phase: f64) -> bool {
    (phase - flash_phase + 0.25).rem_euclid(2.0) >= 1.0
}

pub(crate) fn view(
    cells: &Cells,
    offset_hz: f64,
    rate_hz: f64,
    blades: usize,
    max_doppler_hz: f64,
    settings: &FitSettings,
) -> View {
    let edge_on_hz = |(length_m, wavelength_m): (f64, f64)| {
        2.0 * std::f64::consts::TAU * rate_hz / blades as f64 * length_m / wavelength_m
    };
    let from_length =
        settings.blade_length_m.zip(cells.radar.wavelength_m).map(|known| max_doppler_hz / edge_on_hz(known));
    let cos_azimuth = settings
        .azimuth_deg
        .map(|azimuth_deg| azimuth_deg.to_radians().cos().abs())
        .or(from_length)
        .unwrap_or(USUAL_COS_AZIMUTH);
    View {
        radar: cells.radar,
        grid: cells.grid,
        offset_hz,
        rate_hz,
        blades,
        cos_azimuth: cos_azimuth.clamp(0.05, 1.0),
        mirrored: cells.mirrored,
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
fn in_line_blades(studio: &Studio<'_>, guess: &Point, limits: &Limits, reported: Model) -> (WireFit, WireFit) {
    let effort = |model: Model| if model == reported { POLISH } else { ROUGH };
    let single = studio.problem(1, limits).solve(guess, effort(Model::Single));
    // Three wires of one length are the single wire with three times its amplitude.
    let mut equal = single.point;
    equal[TAPER] = 0.0;
    GAIN_DB.into_iter().for_each(|gain| equal[gain] -= 20.0 * 3_f64.log10());
    let mut tapered = equal;
    tapered[TAPER] = guess[TAPER];
    GAIN_DB.into_iter().for_each(|gain| tapered[gain] += 3.0);
    let problem = studio.problem(3, limits);
    let start = if problem.misfit(&within(tapered, limits)) < single.misfit { tapered } else { equal };
    (single, problem.solve(&start, effort(Model::Parallel)))
}

/// The maximum Doppler of a blade that is wires: the model's own, which is far finer than the edge's.
fn wire_edge(bundle: &Assessed, read: Edge, view: &View) -> Edge {
    /// Adding the wires in power moves their edge by about this share of a resolution cell.
    const INCOHERENCE_CELLS: f64 = 0.003;
    /// Strong wires show their edge even where their staircase confused the plain reading.
    const CLEAR_EDGE: f64 = 0.005;
    const CLEAR_GAIN_DB: f64 = 20.0;
    let doppler_hz = bundle.fit.point[MAX_DOPPLER_HZ];
    let sigma_hz = bundle.covariance.sigma(MAX_DOPPLER_HZ).hypot(INCOHERENCE_CELLS * view.radar.cell_hz());
    match read {
        Edge::Found { sigma_hz: read_sigma_hz, .. } if sigma_hz < read_sigma_hz => {
            Edge::Found { doppler_hz, sigma_hz }
        }
        Edge::Fades { at_least_hz }
            if doppler_hz > at_least_hz + view.radar.cell_hz()
                && sigma_hz < CLEAR_EDGE * doppler_hz
                && bundle.fit.point[GAIN_DB[0]].max(bundle.fit.point[GAIN_DB[1]]) > CLEAR_GAIN_DB
                && doppler_hz < view.grid.step_hz * view.grid.bins as f64 / 2.0 =>
        {
            Edge::Found { doppler_hz, sigma_hz }
        }
        _ => read,
    }
}
