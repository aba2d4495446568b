//! Cuts a path into the stretches in which the rotor is seen to turn, and draws a track through each.

use std::ops::Range;

use super::path::{Search, Waypoint};
use super::pattern::{LN_SCALE_STEP, Pattern, Place};
use crate::estimate::period::template::LEVELS;
use crate::estimate::track::Track;
use crate::estimate::track::first_track::crossings;
use crate::estimate::track::projection::Projection;
use crate::math::smooth::Observation;
use crate::math::stats::{arg_max, finite_quantile, peak_shift, runs_of, thinned};
use crate::threads::OnThreads;

/// Under this share of its top speed, a rotor's flashes hide beside the tower's line and come too seldom to time.
const SLOWEST: f64 = 0.08;
/// The rotor shows where it keeps half of this share of the pattern's strength.
const FAINTEST: f32 = 0.6;
/// Breaking off or resuming costs the gain of this many periods, so a fade of about four is bridged.
const SWITCH_PERIODS: f32 = 1.5;
/// Time without a flash costs this share of the usual gain, so a stretch ends at its last flash.
const IDLE_SHARE: f32 = 0.02;
/// Fewer periods cannot be fitted.
const FEWEST_PERIODS: f64 = 4.0;
/// A yaw is sought that changes the Doppler by up to this many steps of scale: two thirds.
const YAW_STEPS: isize = 20;
/// The periods on which it is measured.
const MOST_PERIODS: usize = 400;
/// A period's scale is read to no better than this share of a step.
const READING_STEPS: f64 = 0.2;

/// The frames of each stretch. `period_energy` is the pattern's sum of squares over one period.
pub(super) fn find(search: &Search<'_>, path: &[Waypoint], period_energy: f32) -> Vec<Range<usize>> {
    let period_gain = 0.5 * FAINTEST * FAINTEST * period_energy;
    let switch = SWITCH_PERIODS * period_gain;
    let idle = IDLE_SHARE * period_gain * (search.pattern.levels.frame_s / search.period_s) as f32;
    let slowest = SLOWEST * finite_quantile(path.iter().map(|point| point.speed), 0.95).unwrap_or(1.0).max(1.0);
    // The Viterbi algorithm on two states. `lead` is that of turning over not turning.
    let mut lead = 0.0_f32;
    let advance = |point: &Waypoint| {
        let gain = search.pattern.match_of(&[point.place], 0).gain(FAINTEST) - idle;
        lead = if point.speed < slowest { f32::MIN } else { lead.clamp(-switch, switch) + gain };
        lead
    };
    let leads: Vec<f32> = path.iter().map(advance).collect();
    let mut turns = vec![leads.last().is_some_and(|lead| *lead > 0.0); path.len()];
    for frame in (1..path.len()).rev() {
        turns[frame - 1] = if leads[frame - 1].abs() > switch { leads[frame - 1] > 0.0 } else { turns[frame] };
    }

    let periods = |run: &Range<usize>| path[run.end - 1].place.phase - path[run.start].place.phase;
    runs_of(turns).into_iter().filter(|run| periods(run) >= FEWEST_PERIODS).collect()
}

/// Through the moments at which the path passes the brightest phase, and the opposite one.
pub(super) fn track(pattern: &Pattern<'_>, path: &[Waypoint], span_s: [f64; 2]) -> Option<Track> {
    let (energies, brightest) = (pattern.energies(), pattern.brightest_phase());
    let weight = |phase: f64| {
        let first = Pattern::level(phase - 0.25);
        (first..first + LEVELS / 2).map(|level| f64::from(energies[level % LEVELS])).sum::<f64>()
    };
    let path: Vec<_> = path
        .iter()
        .map(|point| Observation::plain(pattern.levels.time_s[point.place.frame], point.place.phase))
        .collect();
    let mut timings = crossings(&path, pattern.levels.frame_s, brightest, 0.5);
    timings.iter_mut().for_each(|timing| timing.weight = weight(timing.value));
    Track::through(span_s, &timings, f64::MAX)
}

/// The Doppler scale that each period of `places` shows beyond its speed. `projections` are those that the
/// places already have. Returns the curve, and the mean that it was divided by.
pub(super) fn projection(
    pattern: &Pattern<'_>,
    places: &[Place],
    projections: &[f64],
    track: &Track,
) -> (Option<Projection>, f64) {
    let from = pattern.brightest_phase() - 0.25;
    let periods: Vec<&[Place]> =
        places.chunk_by(|a, b| (a.phase - from).floor() == (b.phase - from).floor()).collect();
    let reading = |period: &[Place]| {
        let middle = period[period.len() / 2];
        let gains: Vec<f32> =
            (-YAW_STEPS..=YAW_STEPS).map(|steps| pattern.match_of(period, steps).best_gain()).collect();
        let best = arg_max(&gains);
        let [before, at, after] = [*gains.get(best.checked_sub(1)?)?, gains[best], *gains.get(best + 1)?];
        let steps = best as f64 - YAW_STEPS as f64 + peak_shift(before.into(), at.into(), after.into());
        // The burst blurs a short flash more than the pattern, shrunk to its length, is blurred.
        let sigma = LN_SCALE_STEP * READING_STEPS / middle.scale.min(1.0).powi(3);
        (period[period.len() - 1].phase - period[0].phase > 0.5).then(|| Observation {
            time_s: pattern.levels.time_s[middle.frame],
            value: projections[middle.frame].ln() + steps * LN_SCALE_STEP,
            weight: sigma.powi(-2),
        })
    };
    let readings = thinned(&periods, MOST_PERIODS).par_flat_map(reading);
    let found = Projection::through(track.span_s, track.periods().min(MOST_PERIODS as f64), &readings);
    let share = |time_s: f64| found.as_ref().map_or(1.0, |found| found.share.at(time_s));
    let mean = finite_quantile(readings.iter().map(|point| point.value.exp() / share(point.time_s)), 0.5);
    (found, mean.unwrap_or(1.0))
}
