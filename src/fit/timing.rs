//! Times every stretch of the recording against a model, and draws a finer track through the times.
//!
//! A model knows the window, so a flash's level in neighbouring frames places it far more finely
//! than the frames are spaced. Traces time the rotor between the flashes, and the Doppler of both
//! gives its speed.

use rayon::prelude::*;

use super::objective::sample::Sample;
use super::objective::{Objective, Observed};
use super::slip::SlipSearch;
use super::tracked::{Predictor, TrackedRotor};
use super::yaw_search::best_gain;
use crate::estimate::track::projection::Projection;
use crate::estimate::track::spline::{Speed, Timing};
use crate::estimate::track::{Track, TrackState};
use crate::math::smooth::Point;
use crate::math::stats::quantile;
use crate::model::blade::Blade;
use crate::model::frame::Frame;

/// The model's slopes are taken over this share of a burst, and of a resolution cell at the tip.
const STEP: f64 = 0.01;
/// The model is linear over no more than this share of either.
const LONGEST_STEP: f64 = 0.5;
/// Two for an odd rotor's flashes, and two for the traces between them.
const STRETCHES_PER_PERIOD: usize = 4;
/// However strong a flash, blades differ enough to move it by this share of a burst, and its end by
/// this share of a resolution cell.
const LEAST_ERROR: [f64; 2] = [0.03, 0.05];
/// The misfit of a stretch that the end of the recording cuts does not even out, and moves it this many times as far.
const CUT_SHORT: f64 = 4.0;
/// The true variances are at most this many times those that the residuals of a stretch suggest.
const LARGEST_SCATTER: f64 = 10.0;
/// A stretch with under this share of a good one's weight shows nothing of the rotor.
const LEAST_WEIGHT: f64 = 0.003;
/// The track's error is alike over this many periods either way.
const NEIGHBOUR_PERIODS: f64 = 1.6;

pub(crate) const MOST_RETIMINGS: usize = 5;
/// A retiming that moves the track by less than this share of a burst is the last: steady, then drifting.
const SETTLED_BURSTS: [f64; 2] = [0.04, 0.02];
/// It must also move the tip's Doppler, by way of the yaw, less than this share of a resolution cell.
const SETTLED_CELLS: f64 = 0.1;

/// What one stretch says of the track there: for its phase in bursts, then for its speed in resolution cells.
struct Correction {
    /// Its place in the period.
    stretch: usize,
    time_s: f64,
    changes: [f64; 2],
    weights: [f64; 2],
}

struct Timer<'a> {
    objective: &'a Objective<'a>,
    predictor: &'a Predictor,
    /// A burst in periods, and a resolution cell over the tip's Doppler.
    units: [f64; 2],
    is_yawing: bool,
}

impl Timer<'_> {
    /// One Gauss–Newton step from `slip` periods, weighed by the sandwich estimator.
    fn measure(
        &self,
        stretch: usize,
        observed: &[Observed],
        slip: f64,
        frames: &mut [Frame; 3],
    ) -> Option<Correction> {
        let cells = self.objective.cells;
        let (mut information, mut cross, mut pull, mut scatter, mut moment_s) =
            ([1e-30; 2], 0.0, [0.0; 2], [0.0; 2], 0.0);
        let slipped = |state: TrackState| TrackState { phase: state.phase + slip, ..state };
        let gain = self
            .is_yawing
            .then(|| best_gain(self.objective, self.predictor, observed, slipped, &mut frames[0]).factor);
        for observed in observed {
            let here = slipped(observed.state);
            self.predictor.predict(here, &mut frames[0]);
            if !frames[0].lit {
                continue;
            }
            self.predictor
                .predict(TrackState { phase: here.phase + STEP * self.units[0], ..here }, &mut frames[1]);
            self.predictor
                .predict(TrackState { speed: here.speed + STEP * self.units[1], ..here }, &mut frames[2]);
            if let Some(gain) = gain {
                frames.iter_mut().flat_map(|frame| &mut frame.power).for_each(|power| *power *= gain);
            }
            frames.iter_mut().for_each(|frame| self.objective.residuals(observed, &mut frame.power));
            let before = information[0];
            for ((&residual, later), faster) in
                frames[0].power.iter().zip(&frames[1].power).zip(&frames[2].power)
            {
                let slopes = [later, faster].map(|moved| f64::from(residual - moved) / STEP);
                for (which, slope) in slopes.into_iter().enumerate() {
                    information[which] += slope * slope;
                    pull[which] += slope * f64::from(residual);
                    scatter[which] += (slope * f64::from(residual)).powi(2);
                }
                cross += slopes[0] * slopes[1];
            }
            moment_s += (information[0] - before) * (cells.time_s[observed.frame] - cells.span_s[0]);
        }
        // The share of each one's information that the other could not account for.
        let own = (1.0 - cross * cross / (information[0] * information[1])).max(0.05);
        let change = |which: usize| {
            let shared = cross * pull[1 - which] / information[1 - which];
            ((pull[which] - shared) / (own * information[which])).clamp(-LONGEST_STEP, LONGEST_STEP)
        };
        let is_cut =
            observed.iter().any(|observed| observed.frame == 0 || observed.frame + 1 == cells.frames());
        let cut = if is_cut { CUT_SHORT } else { 1.0 };
        let weight = |which: usize| {
            let residual = (scatter[which] / information[which]).max(self.objective.noise_variance());
            let variance = residual * cells.noise_bins() * cells.noise_frames() / (own * information[which]);
            (variance + (cut * LEAST_ERROR[which]).powi(2)).recip()
        };
        (information[0] > 1e-9).then(|| Correction {
            stretch,
            time_s: cells.span_s[0] + moment_s / information[0],
            changes: [change(0) + slip / self.units[0], change(1)],
            weights: [weight(0), weight(1)],
        })
    }
}

/// From one wire of a fan to the next; `None` if the blade is no fan.
fn wire_spacing_periods(rotor: &TrackedRotor) -> Option<f64> {
    let Blade::Wires(wires) = &rotor.rotor.blade else { return None };
    let spacing_deg = (wires.get(1)?.lag_deg - wires[0].lag_deg).abs();
    (spacing_deg > 0.0).then(|| spacing_deg.to_radians() / rotor.placement.rad_per_period())
}

/// A stretch can match each wire of a fan with the next. It then stands apart from the weighted median of
/// its neighbours, as a rotor's angle cannot.
fn remove_mismatched(corrections: &mut Vec<Correction>, neighbours_s: f64, apart_bursts: f64) {
    let agrees = |own: &Correction| {
        let place = |time_s: f64| corrections.partition_point(|other| other.time_s < time_s);
        let mut near: Vec<&Correction> =
            corrections[place(own.time_s - neighbours_s)..place(own.time_s + neighbours_s)].iter().collect();
        near.sort_by(|a, b| a.changes[0].total_cmp(&b.changes[0]));
        let mut left = near.iter().map(|other| other.weights[0]).sum::<f64>() / 2.0;
        let median = near.iter().find(|other| {
            left -= other.weights[0];
            left <= 0.0
        });
        median.is_none_or(|median| (own.changes[0] - median.changes[0]).abs() < apart_bursts)
    };
    let mut agreeing = corrections.iter().map(agrees).collect::<Vec<_>>().into_iter();
    corrections.retain(|_| agreeing.next() == Some(true));
}

/// What comes back at the same place in every period is the model's misfit, not the track's.
fn remove_repeating(corrections: &mut [Correction]) {
    let mean = |corrections: &[Correction], which: usize, stretch: Option<usize>| {
        let chosen = || {
            corrections.iter().filter(|correction| stretch.is_none_or(|stretch| stretch == correction.stretch))
        };
        let sum: f64 = chosen().map(|correction| correction.weights[which] * correction.changes[which]).sum();
        sum / chosen().map(|correction| correction.weights[which]).sum::<f64>()
    };
    let overall = mean(corrections, 0, None);
    let means: Vec<[f64; 2]> = (0..STRETCHES_PER_PERIOD)
        .map(|stretch| [0, 1].map(|which| mean(corrections, which, Some(stretch))))
        .collect();
    for correction in corrections {
        correction.changes[0] -= means[correction.stretch][0] - overall;
        correction.changes[1] -= means[correction.stretch][1];
    }
}

/// The sample's track moved to where `rotor` fits best; `None` if too little of it shows.
/// `middle_phase` is the middle of a flash.
fn retime(sample: &Sample<'_>, rotor: &TrackedRotor, middle_phase: f64) -> Option<Track> {
    let (objective, track, predictor) = (&*sample.objective, &sample.track, &rotor.predictor());
    let cells = objective.cells;
    let units = [sample.burst_periods(), (cells.radar.cell_hz() / rotor.rotor.max_doppler_hz).min(0.1)];
    let timer = Timer { objective, predictor, units, is_yawing: track.projection.is_some() };
    let slips = track.drifts.then(|| SlipSearch::new(objective, predictor, rotor.multiple(), units[0]));

    let stretch = |state: &TrackState| {
        ((state.phase - middle_phase) * STRETCHES_PER_PERIOD as f64 + 0.5).floor() as isize
    };
    let states: Vec<(usize, TrackState)> =
        cells.time_s.iter().map(|&time_s| track.state(time_s)).enumerate().collect();
    let stretches: Vec<&[(usize, TrackState)]> =
        states.chunk_by(|a, b| stretch(&a.1) == stretch(&b.1)).collect();
    let measure = |frames: &mut [Frame; 3], states: &&[(usize, TrackState)]| {
        let observed: Vec<Observed> =
            states.iter().map(|&(frame, state)| objective.observe(frame, state)).collect();
        let slip = slips.as_ref().map_or(0.0, |slips| slips.slip(&observed));
        timer.measure(
            stretch(&states[0].1).rem_euclid(STRETCHES_PER_PERIOD as isize) as usize,
            &observed,
            slip,
            frames,
        )
    };
    let mut frame = objective.new_frame();
    frame.flashes_only = true;
    let frames = [frame.clone(), frame.clone(), frame];
    let mut corrections: Vec<Correction> =
        stretches.par_iter().map_with(frames, measure).flatten_iter().collect();
    let good = quantile(
        &mut corrections.iter().map(|correction| correction.weights[0] as f32).collect::<Vec<_>>(),
        0.85,
    );
    corrections.retain(|correction| correction.weights[0] > LEAST_WEIGHT * f64::from(good));
    if let Some(spacing_periods) = wire_spacing_periods(rotor).filter(|_| track.drifts) {
        let neighbours_s = NEIGHBOUR_PERIODS / track.mean_rate_hz();
        remove_mismatched(&mut corrections, neighbours_s, (spacing_periods / units[0] / 2.0).max(LONGEST_STEP));
    }
    remove_repeating(&mut corrections);

    let hz_per_cell = units[1] * track.mean_rate_hz();
    let timing = |&Correction { time_s, changes, weights, .. }: &Correction| Timing {
        time_s,
        phase: track.phase(time_s) + changes[0] * units[0],
        weight: weights[0] / units[0].powi(2),
        speed: Some(Speed {
            rate_hz: track.rate_hz(time_s) + changes[1] * hz_per_cell,
            weight: weights[1] / hz_per_cell.powi(2),
        }),
    };
    let timings: Vec<Timing> = corrections.iter().map(timing).collect();
    // The timings must span most of the recording for its mean rate to rest on them.
    let covered_s = timings.last()?.time_s - timings.first()?.time_s;
    let mut retimed = Track::through(track.span_s, &held_at_the_ends(track, &timings), LARGEST_SCATTER)
        .filter(|_| covered_s * track.mean_rate_hz() > 0.4)?;
    retimed.projection = projection(track, &retimed, &timings);
    // A spline that would run backwards falls back on a line, which is no track of a rotor that strays so far.
    Some(retimed).filter(|retimed| retimed.drifts || track.departure() < 0.5)
}

/// A rotor that is nearly stopped gives no timing for many periods, over which a spline would run wild.
/// So beyond the first and the last timing, the new track is held loosely to the old one.
fn held_at_the_ends(track: &Track, timings: &[Timing]) -> Vec<Timing> {
    /// In periods, and as a share of the mean rate.
    const SLACK: [f64; 2] = [0.1, 0.05];
    let period_s = track.mean_rate_hz().recip();
    let beyond = |last: &Timing, step_s: f64| {
        let lead = last.phase - track.phase(last.time_s);
        let times_s = (1..).map(|step| last.time_s + f64::from(step) * step_s);
        let held = |time_s: f64| Timing {
            time_s,
            phase: track.phase(time_s) + lead,
            weight: SLACK[0].powi(-2),
            speed: Some(Speed { rate_hz: track.rate_hz(time_s), weight: (period_s / SLACK[1]).powi(2) }),
        };
        times_s
            .take_while(|time_s| (track.span_s[0]..track.span_s[1]).contains(time_s))
            .map(held)
            .collect::<Vec<_>>()
    };
    let Some((first, last)) = timings.first().zip(timings.last()).filter(|_| track.departure() > 0.5) else {
        return timings.to_vec();
    };
    beyond(first, -period_s)
        .into_iter()
        .rev()
        .chain(timings.iter().copied())
        .chain(beyond(last, period_s))
        .collect()
}

/// The Doppler that the timings show beyond the speed of `retimed`, where it lasts, is the yaw's doing.
fn projection(track: &Track, retimed: &Track, timings: &[Timing]) -> Option<Projection> {
    let reading = |timing: &Timing| {
        let (shown, rate_hz) = (timing.speed?, retimed.rate_hz(timing.time_s));
        let share = track.state(timing.time_s).projection * shown.rate_hz / rate_hz;
        (share > 0.0).then(|| Point {
            x: timing.time_s,
            y: share.ln(),
            weight: shown.weight * rate_hz * rate_hz,
        })
    };
    Projection::through(track.span_s, track.periods(), &timings.iter().filter_map(reading).collect::<Vec<_>>())
}

/// Puts the rotor's tilt into the sample's track, then moves that to where the rotor fits best.
/// Returns whether that was a step worth following up.
pub(crate) fn advance(sample: &mut Sample<'_>, mut rotor: TrackedRotor, middle_phase: f64) -> bool {
    sample.follow(sample.track.tilted(std::mem::take(&mut rotor.placement.tilt)));
    let Some(track) = retime(sample, &rotor, middle_phase) else { return false };
    let cells = sample.objective.cells;
    let yaw = |observed: &Observed| {
        (track.state(cells.time_s[observed.frame]).projection - observed.state.projection).abs()
    };
    let yaw_hz =
        rotor.rotor.max_doppler_hz * sample.frames.iter().map(yaw).sum::<f64>() / sample.frames.len() as f64;
    let moved = sample.distance_bursts(&track) > SETTLED_BURSTS[usize::from(track.drifts)]
        || yaw_hz > SETTLED_CELLS * cells.radar.cell_hz();
    // On a steady track that has settled, the joint fit's rate is the better one.
    let mut kept = sample.track.clone();
    kept.relative_sigma = track.relative_sigma;
    sample.follow(if moved || track.drifts || kept.drifts { track } else { kept });
    moved
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::fit::bundle::parameters::Wires;

    #[test]
    fn a_model_times_a_gust_that_its_track_lacks() {
        let scene = Scene { gust: 0.004, ..Scene::default() };
        let recorded = scene.record();
        let (context, guess) = recorded.wire_context();
        let rotor = context.tracked(1, &Wires { flash_phase: 0.0, max_doppler_hz: 330.0, ..guess });
        let mut sample = recorded.sample();
        let worst_bursts = |sample: &Sample<'_>| {
            let lag = |time_s: f64| (sample.track.phase(time_s) - scene.phase(time_s)).abs();
            (2..39).map(f64::from).map(lag).fold(0.0, f64::max) / sample.burst_periods()
        };
        assert!(worst_bursts(&sample) > 0.35);
        (0..MOST_RETIMINGS).take_while(|_| advance(&mut sample, rotor.clone(), 0.0)).count();
        assert!(sample.track.drifts && worst_bursts(&sample) < 0.05, "{}", worst_bursts(&sample));
    }

    #[test]
    fn a_stretch_that_is_one_wire_out_is_dropped_and_a_lasting_slip_kept() {
        let changes = [0.0, 0.1, 1.6, 0.0, -0.1, 0.0, 2.0, 2.1, 2.0, 0.5, 1.9, 2.0];
        let correction = |(index, change): (u8, f64)| Correction {
            stretch: 0,
            time_s: index.into(),
            changes: [change, 0.0],
            weights: [1.0; 2],
        };
        let mut corrections: Vec<Correction> = (0..).zip(changes).map(correction).collect();
        remove_mismatched(&mut corrections, 2.5, 0.8);
        let kept: Vec<f64> = corrections.iter().map(|correction| correction.changes[0]).collect();
        assert_eq!(kept, [0.0, 0.1, 0.0, -0.1, 0.0, 2.0, 2.1, 2.0, 1.9, 2.0]);
    }
}
