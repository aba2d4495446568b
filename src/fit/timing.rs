//! Times every flash of the recording against a blade model, and draws a finer track through them.
//!
//! A model knows the window, so a flash's level in neighbouring frames places it far more finely
//! than the frames are spaced.

use rayon::prelude::*;

use super::sample::Objective;
use super::view::{Moment, Painter, View};
use crate::estimate::track::{Timing, Track};
use crate::math::stats::{dot, median};

/// The model's slope is taken over this share of a burst either way.
const STEP_BURSTS: f64 = 0.01;
/// The model is linear over no more than this share of a burst.
const LONGEST_SHIFT_BURSTS: f64 = 0.4;

/// The track moved to where `painter`'s flashes fit best; `None` if too few of them show.
pub(crate) fn retime(
    objective: &Objective<'_>,
    track: &Track,
    view: &View,
    flash_phase: f64,
    painter: &impl Painter,
) -> Option<Track> {
    let cells = objective.cells;
    let mean_rate_hz = track.mean_rate_hz();
    let moments: Vec<(usize, Moment)> =
        cells.time_s.iter().map(|&time_s| Moment::on(track, mean_rate_hz, time_s)).enumerate().collect();
    // Each stretch holds one flash in its middle.
    let flashes_per_period = if view.blades % 2 == 1 { 2.0 } else { 1.0 };
    let flash = |moment: &Moment| ((moment.phase - flash_phase) * flashes_per_period + 0.5).floor();
    let stretches: Vec<&[(usize, Moment)]> = moments.chunk_by(|a, b| flash(&a.1) == flash(&b.1)).collect();

    let step = STEP_BURSTS * view.burst_periods();
    let longest = LONGEST_SHIFT_BURSTS * view.burst_periods();
    let time = |painter: &mut _, stretch: &&[(usize, Moment)]| {
        let (mut early, mut late) = (vec![0.0; cells.grid.bins], vec![0.0; cells.grid.bins]);
        let (mut information, mut pull, mut moment_s) = (0.0, 0.0, 0.0);
        for &(frame, moment) in *stretch {
            let shows = [(&mut early, -step), (&mut late, step)].map(|(row, shift)| {
                Painter::paint(painter, Moment { phase: moment.phase + shift, ..moment }, row)
            });
            if shows.contains(&true) {
                let observed = objective.observe(frame, moment);
                objective.residuals(&observed, &mut early);
                objective.residuals(&observed, &mut late);
                early
                    .iter_mut()
                    .zip(&mut late)
                    .for_each(|(a, b)| (*a, *b) = ((*a - *b) / 2.0, (*a + *b) / 2.0));
                let weight = f64::from(dot(&early, &early));
                information += weight;
                pull += f64::from(dot(&early, &late));
                moment_s += weight * (cells.time_s[frame] - track.span_s[0]);
            }
        }
        let time_s = track.span_s[0] + moment_s / information;
        (information > 0.0).then(|| Timing {
            time_s,
            phase: track.phase(time_s) + (step * pull / information).clamp(-longest, longest),
            weight: information,
        })
    };
    let mut timings: Vec<Timing> =
        stretches.par_iter().map_with(painter.clone(), time).flatten_iter().collect();

    // The model's misfit grows with a flash's slopes, so no flash counts for much more than a usual one.
    let total: f64 = timings.iter().map(|timing| timing.weight).sum();
    let usual = f64::from(median(timings.iter().map(|timing| timing.weight as f32)))
        .max(0.5 * total / timings.len() as f64);
    timings.iter_mut().for_each(|timing| timing.weight /= timing.weight + usual);
    timings.retain(|timing| timing.weight > 0.01);
    // The timings must span most of the recording for its mean rate to rest on them.
    let covered_s = timings.last()?.time_s - timings.first()?.time_s;
    Track::through(track.span_s, &timings).filter(|_| covered_s * mean_rate_hz > 0.4)
}
