//! Refines the rotor's track with whichever blade model matches best.

use rayon::prelude::*;

use super::bundle::{Candidates, REFINE};
use super::limits::natural_counts;
use super::profile::ProfileFit;
use super::sample::Sample;
use super::studio::Studio;
use super::timing::retime;
use super::view::View;
use super::wire_painter::{Canvas, WirePainter};
use super::wires::{FLASH_PHASE, Limits, MAX_DOPPLER_HZ, Point, SPREAD_DEG, TILT, WireFit};
use crate::estimate::cells::Cells;
use crate::estimate::doppler::Pattern;
use crate::estimate::edge::Edge;
use crate::estimate::track::Track;
use crate::math::least_squares::Effort;
use crate::math::stats::arg_max;

/// Enough to time the flashes by, and to compare models.
pub(crate) const ROUGH: Effort = Effort { most_steps: 8, least_gain: 5e-3 };
const MOST_RETIMINGS: usize = 5;
/// A retiming that moves the track by less than this share of a burst is the last.
const SETTLED_BURSTS: f64 = 0.03;
/// Once the track has moved this share of a burst, the bundle is searched for afresh.
const STALE_BURSTS: f64 = 0.12;
const MOST_SEARCHES: usize = 3;
/// The profile knows nothing of the fringes where an aliased flash overlaps itself, so there the
/// bundle must beat it by this much.
const ALIASED_MARGIN: f64 = 0.7;
/// Frames that overlap by half or more leave no doubt which side of a burst's centre a flash is on.
const OVERLAPPING_BURSTS: f64 = 0.55;
/// Two tracks whose misfits differ by less than this share cannot be told apart.
const SAME_MISFIT: f64 = 0.01;
/// Flashes that creep by fewer frames than this over the recording are locked to the frames.
const CREEPING_FRAMES: f64 = 1.4;
/// Locked flashes trade their timing with the blade's shape. On drawn recordings that leaves this
/// standard error, in frames from end to end.
const LOCKED_FRAMES: f64 = 0.05;
/// No model knows a flash that fills the band, so the frames alone time it.
const UNMODELLED_FRAMES: f64 = 0.5;
/// Under this many periods other rates are tried too, in steps of this many bursts a period and by
/// no more than this share.
const FEW_PERIODS: f64 = 5.0;
const RATE_STEP_BURSTS: f64 = 0.5;
const LARGEST_RATE_CHANGE: f64 = 0.06;

pub(crate) struct Refined<'a> {
    pub(crate) studio: Studio<'a>,
    pub(crate) candidates: Candidates,
    /// The best of the candidates, refined on the exact model.
    pub(crate) leader: WireFit,
    /// The bundle fits better than the far freer profile, so the blade really is wires.
    pub(crate) is_wires: bool,
    /// The least standard error of the rate, as a share of it, that covers other rates which fit as well.
    pub(crate) rate_doubt: f64,
}

pub(crate) fn refine_motion<'a>(
    cells: &'a Cells,
    pattern: &Pattern,
    view: View,
    guess: &Point,
    limits: &Limits,
) -> Refined<'a> {
    let studio = Studio {
        sample: Sample::new(cells, pattern, 1),
        track: pattern.track.clone(),
        canvas: Canvas::new(view),
    };
    let profile = ProfileFit::first(view, pattern, guess[MAX_DOPPLER_HZ], cells.guard_hz);
    let from = |studio: Studio<'a>| descend(studio, profile.clone(), pattern, guess, limits);
    let first = from(studio);
    let tracks =
        reflection(cells, &first.0.studio.track).into_iter().chain(other_rates(cells, &first.0.studio.track));
    let restart = |track: Track| {
        let mut studio = first.0.studio.clone();
        studio.follow(track);
        from(studio)
    };
    let mut rivals: Vec<(Refined<'a>, f64)> = tracks.collect::<Vec<_>>().into_par_iter().map(restart).collect();
    rivals.insert(0, first);
    let (mut best, misfit) = rivals.swap_remove(arg_max(rivals.iter().map(|(_, misfit)| -misfit)));
    let rate_hz = best.studio.track.mean_rate_hz();
    let as_good = rivals.iter().filter(|(_, other)| *other < (1.0 + SAME_MISFIT) * misfit);
    best.rate_doubt = as_good
        .map(|(other, _)| (other.studio.track.mean_rate_hz() / rate_hz - 1.0).abs() / 1.5)
        .fold(0.0, f64::max);
    let track = &best.studio.track;
    let least_frames = match pattern.edge {
        Edge::Wraps { .. } => UNMODELLED_FRAMES,
        _ if !best.is_wires && locked_frames(cells, track, 1.0).is_some() => LOCKED_FRAMES,
        _ => 0.0,
    };
    best.rate_doubt = best.rate_doubt.max(least_frames * cells.frame_s * rate_hz / track.periods());
    best
}

/// With only a few periods, one wire of a bundle is easily matched with the next. These are the
/// rates at which the period is a little longer or shorter.
fn other_rates(cells: &Cells, track: &Track) -> Vec<Track> {
    let step_s = RATE_STEP_BURSTS * cells.radar.burst_s().max(cells.frame_s);
    let changes =
        [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0].into_iter().map(|steps| steps * step_s * track.mean_rate_hz());
    let few = track.periods() < FEW_PERIODS;
    changes
        .filter(|change| few && change.abs() < LARGEST_RATE_CHANGE)
        .map(|change| track.tilted(change * track.periods()))
        .collect()
}

/// The frames in a period, if the flashes are locked to `steps` positions in each frame.
fn locked_frames(cells: &Cells, track: &Track, steps: f64) -> Option<f64> {
    let frames = 1.0 / (track.mean_rate_hz() * cells.frame_s);
    let nearest = (frames * steps).round() / steps;
    ((frames - nearest).abs() * track.periods() * steps < CREEPING_FRAMES).then_some(nearest)
}

/// A flash's level tells how far it is from the centre of its burst, but not on which side. So
/// where the flashes creep through the frames without ever passing to the next, creeping the other
/// way looks much the same. This is that other track, if there is one.
fn reflection(cells: &Cells, track: &Track) -> Option<Track> {
    if cells.frame_s < OVERLAPPING_BURSTS * cells.radar.burst_s()
        || track.departure() > cells.frame_s * track.mean_rate_hz()
    {
        return None;
    }
    let locked = locked_frames(cells, track, 1.0).or_else(|| locked_frames(cells, track, 2.0))?;
    let rate_hz = 1.0 / (2.0 * locked * cells.frame_s - 1.0 / track.mean_rate_hz());
    let [from_s, to_s] = track.span_s;
    Some(Track::steady(
        track.span_s,
        track.phase((from_s + to_s) / 2.0) - rate_hz * (to_s - from_s) / 2.0,
        rate_hz,
    ))
}

/// The nearest track on which a model fits best, and that model's misfit.
fn descend<'a>(
    mut studio: Studio<'a>,
    mut profile: ProfileFit,
    pattern: &Pattern,
    guess: &Point,
    limits: &Limits,
) -> (Refined<'a>, f64) {
    let mut searches = 0;
    loop {
        searches += 1;
        let searched_on = studio.track.clone();
        let candidates = Candidates::search(&studio.sample, &studio.canvas, natural_counts(), guess, limits);
        let start = candidates.leader();
        let mut leader = studio.problem(start.count, &studio.loosened(limits)).solve(&start.point, REFINE);
        profile = profile.refined(&studio.sample, ROUGH, studio.slack());
        let margin = if pattern.aliased { ALIASED_MARGIN } else { 1.0 };
        let is_wires = leader.misfit < margin * profile.misfit && !matches!(pattern.edge, Edge::Wraps { .. });
        if is_wires {
            leader = retime_by_bundle(&mut studio, leader, limits);
        } else {
            profile = retime_by_profile(&mut studio, profile);
        }
        profile.take_tilt();
        if searches == MOST_SEARCHES || studio.distance_bursts(&searched_on) < STALE_BURSTS {
            leader.point[TILT] = 0.0;
            if !is_wires {
                leader = studio.problem(leader.count, limits).solve(&leader.point, ROUGH);
            }
            let misfit = leader.misfit.min(profile.misfit);
            return (Refined { studio, candidates, leader, is_wires, rate_doubt: 0.0 }, misfit);
        }
    }
}

/// Tilts the track, then moves it to `retimed`'s; returns whether that was a step worth following up.
fn advance(studio: &mut Studio<'_>, tilt: f64, retimed: impl FnOnce(&Studio<'_>) -> Option<Track>) -> bool {
    studio.follow(studio.track.tilted(tilt));
    let Some(track) = retimed(studio) else { return false };
    let moved = studio.distance_bursts(&track) > SETTLED_BURSTS;
    // On a steady track that has settled, the joint fit's rate is the better one.
    let mut kept = studio.track.clone();
    kept.relative_sigma = track.relative_sigma;
    studio.follow(if moved || track.drifts || kept.drifts { track } else { kept });
    moved
}

fn retime_by_profile(studio: &mut Studio<'_>, mut profile: ProfileFit) -> ProfileFit {
    for round in 1..=MOST_RETIMINGS {
        let tilt = profile.take_tilt();
        let retimed = |studio: &Studio<'_>| {
            retime(
                &studio.sample.objective,
                &studio.track,
                &studio.canvas.view,
                profile.easel.flash_phase,
                &profile.painter(),
            )
        };
        if !advance(studio, tilt, retimed) || round == MOST_RETIMINGS {
            break;
        }
        profile = profile.refined(&studio.sample, ROUGH, studio.slack());
    }
    profile
}

fn retime_by_bundle(studio: &mut Studio<'_>, mut bundle: WireFit, limits: &Limits) -> WireFit {
    for round in 1..=MOST_RETIMINGS {
        let tilt = std::mem::take(&mut bundle.point[TILT]);
        let retimed = |studio: &Studio<'_>| {
            let middle =
                bundle.point[FLASH_PHASE] + bundle.point[SPREAD_DEG] / 2.0 / studio.canvas.view.period_deg();
            retime(
                &studio.sample.objective,
                &studio.track,
                &studio.canvas.view,
                middle,
                &WirePainter::new(&studio.canvas, bundle.blade()),
            )
        };
        if !advance(studio, tilt, retimed) || round == MOST_RETIMINGS {
            break;
        }
        bundle = studio.problem(bundle.count, &studio.loosened(limits)).solve(&bundle.point, REFINE);
    }
    if studio.track.drifts { studio.problem(bundle.count, limits).solve(&bundle.point, REFINE) } else { bundle }
}
