//! Times every stretch of the recording against a model, and draws a finer track through the times.
//!
//! A model knows the window, so a flash's level in neighbouring frames places it far more finely
//! than the frames are spaced. Traces time the rotor between the flashes too.

use rayon::prelude::*;

use super::objective::sample::Sample;
use super::tracked::TrackedRotor;
use crate::estimate::track::{Timing, Track, TrackState};
use crate::math::stats::{dot, median};
use crate::model::frame::Frame;

/// The model's slope is taken over this share of a burst either way.
const STEP_BURSTS: f64 = 0.01;
/// The model is linear over no more than this share of a burst.
const LONGEST_SHIFT_BURSTS: f64 = 0.5;
/// An odd rotor flashes twice in a period; an even one's traces cross halfway between its flashes.
const STRETCHES_PER_PERIOD: f64 = 2.0;

pub(crate) const MOST_RETIMINGS: usize = 5;
/// A retiming that moves the track by less than this share of a burst is the last.
const SETTLED_BURSTS: f64 = 0.03;

/// The sample's track moved to where `rotor` fits best; `None` if too little of it shows.
/// `middle_phase` is the middle of a flash.
fn retime(sample: &Sample<'_>, rotor: &TrackedRotor, middle_phase: f64) -> Option<Track> {
    let (objective, track, predictor) = (&sample.objective, &sample.track, rotor.predictor());
    let cells = objective.cells;
    let states: Vec<(usize, TrackState)> =
        cells.time_s.iter().map(|&time_s| track.state(time_s)).enumerate().collect();
    let stretch = |state: &TrackState| ((state.phase - middle_phase) * STRETCHES_PER_PERIOD + 0.5).floor();
    let stretches: Vec<&[(usize, TrackState)]> =
        states.chunk_by(|a, b| stretch(&a.1) == stretch(&b.1)).collect();
    let [step, longest] = [STEP_BURSTS, LONGEST_SHIFT_BURSTS].map(|bursts| bursts * sample.burst_periods());

    let time = |[early, late]: &mut [Frame; 2], stretch: &&[(usize, TrackState)]| {
        let (mut information, mut pull, mut moment_s) = (0.0, 0.0, 0.0);
        for &(frame, state) in *stretch {
            predictor.predict(TrackState { phase: state.phase - step, ..state }, early);
            predictor.predict(TrackState { phase: state.phase + step, ..state }, late);
            if early.lit || late.lit {
                let observed = objective.observe(frame, state);
                objective.residuals(&observed, &mut early.power);
                objective.residuals(&observed, &mut late.power);
                early
                    .power
                    .iter_mut()
                    .zip(&mut late.power)
                    .for_each(|(a, b)| (*a, *b) = ((*a - *b) / 2.0, (*a + *b) / 2.0));
                let weight = f64::from(dot(&early.power, &early.power));
                information += weight;
                pull += f64::from(dot(&early.power, &late.power));
                moment_s += weight * (cells.time_s[frame] - track.span_s[0]);
            }
        }
        let time_s = track.span_s[0] + moment_s / information;
        let phase = track.phase(time_s) + (step * pull / information).clamp(-longest, longest);
        (information > 0.0).then_some(Timing { time_s, phase, weight: information })
    };
    let mut frame = objective.new_frame();
    frame.flashes_only = true;
    let mut timings: Vec<Timing> =
        stretches.par_iter().map_with([frame.clone(), frame], time).flatten_iter().collect();

    // The model's misfit grows with a flash's slopes, so no flash counts for much more than a usual one.
    let total: f64 = timings.iter().map(|timing| timing.weight).sum();
    let usual = f64::from(median(timings.iter().map(|timing| timing.weight as f32)))
        .max(0.5 * total / timings.len() as f64);
    timings.iter_mut().for_each(|timing| timing.weight /= timing.weight + usual);
    timings.retain(|timing| timing.weight > 0.01);
    // The timings must span most of the recording for its mean rate to rest on them.
    let covered_s = timings.last()?.time_s - timings.first()?.time_s;
    Track::through(track.span_s, &timings).filter(|_| covered_s * track.mean_rate_hz() > 0.4)
}

/// Puts the rotor's tilt into the sample's track, then moves that to where the rotor fits best.
/// Returns whether that was a step worth following up.
pub(crate) fn advance(sample: &mut Sample<'_>, mut rotor: TrackedRotor, middle_phase: f64) -> bool {
    sample.follow(sample.track.tilted(std::mem::take(&mut rotor.placement.tilt)));
    let Some(track) = retime(sample, &rotor, middle_phase) else { return false };
    let moved = sample.distance_bursts(&track) > SETTLED_BURSTS;
    // On a steady track that has settled, the joint fit's rate is the better one.
    let mut kept = sample.track.clone();
    kept.relative_sigma = track.relative_sigma;
    sample.follow(if moved || track.drifts || kept.drifts { track } else { kept });
    moved
}
