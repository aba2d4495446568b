//! Follows a rotor that starts, stops, changes its speed by more than the first track can, or yaws.
//!
//! A few periods in which the first track holds give a [`pattern`]. A [`path`] follows that outwards, and is
//! cut into the [`stretches`] in which the rotor shows. Folded on those, they give the next pattern.

pub(super) mod anchor;
mod levels;
mod path;
mod pattern;
mod stretches;

use super::cells::Cells;
use super::period::rotation::Rotation;
use super::period::template::LEVELS;
use super::track::Track;
use super::track::projection::Projection;
use crate::math::stats::{MOST_FRAMES, arg_max, extremes, mean, thinned};
use crate::signal::frames_within;
use crate::threads::OnThreads;
use levels::Levels;
use path::{Search, Waypoint};
use pattern::{Pattern, Place};

/// A first track that strays this far from its mean speed is near the end of its reach.
const STRAINED_SPEED: f64 = 0.12;
/// A yaw move that changes the Doppler by less than this factor is left to the blade model, which measures it better.
const SMALL_YAW: f64 = 1.06;
const SEED_PERIODS: usize = 8;
const ROUNDS: usize = 3;
/// The usual change of speed in a quarter period: of a turbine, and of a light rotor.
const AGILITIES: [f64; 2] = [0.005, 0.03];
/// However strong a period is, it counts as this many nats, because its misfit is not noise.
const STRONGEST_PERIOD: f32 = 60.0;
/// A path is freer than the first track, so it must explain this many times as much.
const CLEARLY_MORE: f32 = 1.03;

/// A track for each stretch in which the rotor shows; `None` where the first track serves as well.
pub(super) fn follow(cells: &Cells, offset_hz: f64, first: &Rotation) -> Option<Vec<Track>> {
    let track = &first.track;
    let rate_hz = track.mean_rate_hz();
    let levels = Levels::new(cells, offset_hz, rate_hz.recip());
    let level = vec![1.0; levels.time_s.len()];
    let places = places_on(&levels, track, rate_hz, &level);
    let pattern = Pattern::fold(&levels, &thinned(&places, 2 * MOST_FRAMES), rate_hz.recip());
    let [slowest, fastest] = extremes(places.iter().map(|place| place.scale));
    let moves = |projection: &Projection| {
        let [least, most] = extremes(projection.share.values.iter().copied());
        most > SMALL_YAW * least
    };
    // The pattern of all the periods holds every yaw, and each would match itself in it.
    let seed = best_periods(&pattern, &places)?;
    let one_yaw = Pattern::fold(&levels, &seed, rate_hz.recip());
    let yaws = !pattern.wraps()
        && stretches::projection(&one_yaw, &places, &level, track).0.as_ref().is_some_and(moves);
    let is_whole = first.only_within_s.is_none();
    if is_whole && (1.0 - slowest).max(fastest - 1.0) < STRAINED_SPEED && !yaws {
        return None;
    }
    let (tracks, explained) = follow_from(&levels, &seed, cells.span_s)?;
    // A yaw moves only the faint ends of the flashes, so where both tracks show one the path need only be no worse.
    let margin = if yaws && tracks[0].projection.as_ref().is_some_and(moves) { 1.0 } else { CLEARLY_MORE };
    (!is_whole || explained > margin * pattern.match_of(&places, 0).best_gain()).then_some(tracks)
}

/// The frames within the track's span, where the pattern's own rate is `rate_hz`.
fn places_on(levels: &Levels, track: &Track, rate_hz: f64, projections: &[f64]) -> Vec<Place> {
    let place = |frame: usize| {
        let time_s = levels.time_s[frame];
        Place { frame, phase: track.phase(time_s), scale: track.rate_hz(time_s) / rate_hz * projections[frame] }
    };
    frames_within(&levels.time_s, track.span_s).map(place).collect()
}

/// The run of periods that agrees best with the pattern.
fn best_periods(pattern: &Pattern<'_>, places: &[Place]) -> Option<Vec<Place>> {
    let periods: Vec<&[Place]> = places.chunk_by(|a, b| a.phase.floor() == b.phase.floor()).collect();
    let agreement = |period: &&[Place]| {
        let found = pattern.match_of(period, 0);
        found.gain(1.0).min(0.5 * found.energy)
    };
    let agreements: Vec<f32> = periods.iter().map(agreement).collect();
    let count = SEED_PERIODS.min(periods.len()).max(1);
    let first = arg_max(agreements.windows(count).map(|run| run.iter().sum::<f32>()));
    let run = periods.get(first..first + count)?.concat();
    (run.len() > 1).then_some(run)
}

/// The tracks, and half of the squares that the pattern removes on them.
fn follow_from(levels: &Levels, seed: &[Place], span_s: [f64; 2]) -> Option<(Vec<Track>, f32)> {
    let (first, last) = (seed.first()?, seed.last()?);
    let period_s = (levels.time_s[last.frame] - levels.time_s[first.frame]) / (last.phase - first.phase);
    let mean_scale = mean(seed.iter().map(|place| place.scale));
    let mut places: Vec<Place> =
        seed.iter().map(|place| Place { scale: place.scale / mean_scale, ..*place }).collect();
    let middle = places[places.len() / 2];
    let mut start =
        Some(Waypoint { place: middle, speed: middle.scale }).filter(|_| period_s > levels.frame_s)?;
    let (mut projections, mut agilities) = (vec![1.0; levels.time_s.len()], AGILITIES.to_vec());
    let mut tracks = Vec::new();
    for _ in 0..ROUNDS {
        let pattern = Pattern::fold(levels, &places, period_s);
        let period_energy =
            pattern.energies().iter().sum::<f32>() / LEVELS as f32 * (period_s / levels.frame_s) as f32;
        let nats_per_gain = levels.noise_variance.recip().min(2.0 * STRONGEST_PERIOD / period_energy);
        let search = |agility: f64| Search {
            pattern: &pattern,
            period_s,
            projections: &projections,
            agility,
            nats_per_gain,
        };
        let paths = agilities.par_map(|agility| (agility, search(agility).through(start)));
        let (agility, (path, _)) = paths.into_iter().max_by(|a, b| a.1.1.total_cmp(&b.1.1))?;
        let found = stretches::find(&search(agility), &path, period_energy);
        (start, agilities) = (path[start.place.frame], vec![agility]);

        (tracks, places) = (Vec::new(), Vec::new());
        for frames in found {
            let own_span_s = [
                if frames.start == 0 { span_s[0] } else { levels.time_s[frames.start] - levels.frame_s / 2.0 },
                if frames.end == path.len() {
                    span_s[1]
                } else {
                    levels.time_s[frames.end - 1] + levels.frame_s / 2.0
                },
            ];
            let Some(mut track) = stretches::track(&pattern, &path[frames.clone()], own_span_s) else {
                continue;
            };
            if !pattern.wraps() {
                let on_track = places_on(levels, &track, period_s.recip(), &projections);
                let mean;
                (track.projection, mean) = stretches::projection(&pattern, &on_track, &projections, &track);
                // Beyond the stretch it stays as it ends, until another stretch says otherwise.
                let first = if tracks.is_empty() { 0 } else { frames.start };
                for (projection, &time_s) in projections.iter_mut().zip(&levels.time_s).skip(first) {
                    *projection = mean * track.state(time_s).projection;
                }
            }
            places.extend(places_on(levels, &track, period_s.recip(), &projections));
            tracks.push(track);
        }
        tracks.first()?;
    }
    Some((tracks, Pattern::fold(levels, &places, period_s).match_of(&places, 0).best_gain()))
}
