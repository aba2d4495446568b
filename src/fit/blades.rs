//! Fits every blade model, and refines the motion with whichever matches best.
//!
//! The motion is refined with every parameter free, so that a wrong value held by the settings
//! spoils only the model that it belongs to.

use std::sync::Arc;

use super::bundle::{BundleFit, Candidates, REFINE};
use super::limits;
use super::profile::ProfileFit;
use super::sample::Sample;
use super::solver::{Effort, within};
use super::timing::retime;
use super::uncertainty::Covariance;
use super::view::View;
use super::wire_painter::{Canvas, WirePainter};
use super::wires::{
    CURVATURE, FLASH_PHASE, Limits, MAX_DOPPLER_HZ, Point, SPREAD_DEG, TAPER, WireFit, WireProblem,
};
use crate::estimate::cells::Cells;
use crate::estimate::doppler::Pattern;
use crate::estimate::edge::Edge;
use crate::estimate::track::Track;
use crate::{FitSettings, Model};

/// Enough to time the flashes by.
const ROUGH: Effort = Effort { most_steps: 5, least_gain: 5e-3 };
const POLISH: Effort = Effort { most_steps: 60, least_gain: 2e-4 };
/// The motion is refined at most this many times with each model.
const MOST_RETIMINGS: usize = 4;
/// A retiming that moves the track by less than this share of a burst is the last.
const SETTLED_BURSTS: f64 = 0.02;
/// A reported profile is fitted to this many times the usual sample, for its many parameters.
const PROFILE_BREADTH: usize = 3;
/// The cosine of a middling azimuth, used where the blade's length is not known.
const USUAL_COS_AZIMUTH: f64 = 0.8;

/// One wire model with its errors.
#[derive(Clone)]
pub(crate) struct Assessed {
    pub(crate) fit: WireFit,
    pub(crate) limits: Limits,
    pub(crate) covariance: Covariance,
}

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

/// The frames, the track they lie on and the view that follows from it.
struct Studio<'a> {
    sample: Sample<'a>,
    track: Track,
    canvas: Arc<Canvas>,
}

impl Studio<'_> {
    fn problem(&self, count: usize, limits: &Limits) -> WireProblem<'_> {
        WireProblem { sample: &self.sample, canvas: &self.canvas, count, limits: *limits }
    }

    /// Moves to `track`, and returns whether that was a step worth following up.
    fn follow(&mut self, track: Option<Track>) -> bool {
        let Some(track) = track else { return false };
        let before: Vec<f64> = self.sample.frames.iter().map(|observed| observed.moment.phase).collect();
        self.sample.follow(&track);
        let squares: f64 = self
            .sample
            .frames
            .iter()
            .zip(&before)
            .map(|(observed, before)| (observed.moment.phase - before).powi(2))
            .sum();
        self.canvas = Canvas::new(View { rate_hz: track.mean_rate_hz(), ..self.canvas.view });
        self.track = track;
        (squares / before.len() as f64).sqrt() > SETTLED_BURSTS * self.canvas.view.burst_periods()
    }

    fn retime_by_profile(&mut self, mut profile: ProfileFit) -> ProfileFit {
        for _ in 0..MOST_RETIMINGS {
            profile = profile.refined(&self.sample, ROUGH);
            let track = retime(
                &self.sample.objective,
                &self.track,
                &self.canvas.view,
                profile.easel.flash_phase,
                &profile.painter(),
            );
            if !self.follow(track) {
                break;
            }
        }
        profile.refined(&self.sample, ROUGH)
    }

    fn retime_by_bundle(&mut self, mut bundle: WireFit, limits: &Limits) -> WireFit {
        for _ in 0..MOST_RETIMINGS {
            let middle =
                bundle.point[FLASH_PHASE] + bundle.point[SPREAD_DEG] / 2.0 / self.canvas.view.period_deg();
            let track = retime(
                &self.sample.objective,
                &self.track,
                &self.canvas.view,
                middle,
                &WirePainter::new(&self.canvas, bundle.blade()),
            );
            let moved = self.follow(track);
            bundle = self.problem(bundle.count, limits).solve(&bundle.point, REFINE);
            if !moved {
                break;
            }
        }
        bundle
    }

    fn assess(&self, fit: WireFit, limits: &Limits) -> Assessed {
        Assessed {
            fit,
            limits: *limits,
            covariance: Covariance::of(&self.problem(fit.count, limits), &fit.point),
        }
    }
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
    let mut studio = Studio {
        sample: Sample::new(cells, pattern, 1),
        track: pattern.track.clone(),
        canvas: Canvas::new(view),
    };
    let mut guess = limits::guess(pattern, &view);
    let natural = limits::natural(&guess, &view);

    let profile =
        studio.retime_by_profile(ProfileFit::first(view, pattern, guess[MAX_DOPPLER_HZ], cells.guard_hz));
    let candidates =
        Candidates::search(&studio.sample, &studio.canvas, limits::natural_counts(), &guess, &natural);
    let mut leader =
        studio.problem(candidates.leader().count, &natural).solve(&candidates.leader().point, REFINE);
    let is_wires = leader.misfit < profile.misfit && !matches!(pattern.edge, Edge::Wraps { .. });
    if is_wires {
        leader = studio.retime_by_bundle(leader, &natural);
    }
    let mut bundle = candidates.choose(leader, is_wires, &studio.sample, &studio.canvas, &natural);
    let free = studio.assess(bundle.best, &natural);
    let edge = if is_wires { wire_edge(&free, pattern.edge, &view) } else { pattern.edge };
    if let Edge::Found { doppler_hz, .. } = edge {
        guess[MAX_DOPPLER_HZ] = doppler_hz;
    }

    let measured_track = studio.track.clone();
    if let Some(rate_hz) = overruled_rate_hz(settings, &measured_track, pattern.blades) {
        studio.follow(Some(measured_track.with_mean_rate(rate_hz)));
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
        bundle = candidates.choose(leader, is_wires, &studio.sample, &studio.canvas, &requested);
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
        let whole = first.refined(&sample, POLISH);
        sample.frames.retain(|observed| !is_held_out(observed.moment.phase, first.easel.flash_phase));
        [whole, first.refined(&sample, POLISH)]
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
    (single, studio.problem(3, limits).solve(&single.point, effort(Model::Parallel)))
}

/// The maximum Doppler of a blade that is wires: the model's own, which is far finer than the edge's.
fn wire_edge(bundle: &Assessed, read: Edge, view: &View) -> Edge {
    /// Adding the wires in power moves their edge by about this share of a resolution cell.
    const INCOHERENCE_CELLS: f64 = 0.005;
    let doppler_hz = bundle.fit.point[MAX_DOPPLER_HZ];
    let sigma_hz = bundle.covariance.sigma(MAX_DOPPLER_HZ).hypot(INCOHERENCE_CELLS * view.radar.cell_hz());
    match read {
        Edge::Found { sigma_hz: read_sigma_hz, .. } if sigma_hz < read_sigma_hz => {
            Edge::Found { doppler_hz, sigma_hz }
        }
        _ => read,
    }
}
