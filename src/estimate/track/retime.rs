//! Times every stretch of the recording against the pattern, and draws a finer track through the times.
//!
//! A flash's level in neighbouring frames places it far more finely than the frames are spaced, and traces time
//! the rotor between the flashes. The pattern is the mean of the other periods.

use ndarray::{Array1, Array2, Axis};

use super::Track;
use crate::estimate::cells::Cells;
use crate::estimate::fold::Columns;
use crate::estimate::period::autocorrelation::LONGEST_SHARE;
use crate::estimate::period::template::LEAST_WEIGHT;
use crate::math::smooth::Observation;
use crate::math::stats::{TINY, dot, mean, rows_near, spread_indices, weighted_mean, wrap};
use crate::math::vectorised;
use crate::threads::OnThreads;

const ROWS_PER_BURST: f64 = 5.0;
const ROWS: [f64; 2] = [32.0, 500.0];
/// More periods than this only smooth a pattern that is smooth already.
const MOST_PERIODS: usize = 60;
/// A first track is never further out than this share of a period.
const LONGEST_SLIP_PERIODS: f64 = 0.08;
/// A period is timed in this many parts, so that an odd rotor's two flashes and the traces between them each count.
const STRETCHES: f64 = 4.0;
/// However strong a flash, blades differ enough to move it by this share of a burst.
const LEAST_ERROR_BURSTS: f64 = 0.03;
/// All timings share the error of the pattern, which their scatter does not show. It tilts the track by this share of a burst.
const SHARED_ERROR_BURSTS: f64 = 0.007;
/// The true variances are at most this many times those that the residuals of a stretch suggest.
const LARGEST_SCATTER: f64 = 10.0;
const MOST_ROUNDS: usize = 4;
/// The power of the kernel that spreads a frame over the rows.
const CUSP: i32 = 4;
/// A stretch's misfit is alike over this many independent cells.
const ALIKE_CELLS: f64 = 5.0;
/// A timing is of use if it is good to half a burst, or to this share of a period.
const USEFUL_PERIODS: f64 = 0.008;

/// A frame's time, its phase in periods, and its levels at the mean speed.
type Placed = (f64, f64, Array1<f32>);

/// Levels averaged against phase.
#[derive(Clone)]
struct Pattern {
    /// [row, column], weighted
    sums: Array2<f32>,
    weights: Array1<f32>,
    /// A frame counts towards the rows this close to it.
    reach_rows: f64,
}

impl Pattern {
    fn add(&mut self, frames: &[Placed], sign: f32) {
        for (_, phase, levels) in frames {
            for (row, nearness) in rows_near(*phase, self.weights.len(), self.reach_rows) {
                // A cusped kernel, so that where frames are dense the nearest ones decide.
                let weight = sign * nearness.powi(CUSP);
                self.sums.row_mut(row).scaled_add(weight, levels);
                self.weights[row] += weight;
            }
        }
    }

    fn means(&self) -> Array2<f32> {
        &self.sums / &self.weights.mapv(|weight| weight.max(LEAST_WEIGHT)).insert_axis(Axis(1))
    }
}

/// The recording on one track.
struct Timer<'a> {
    cells: &'a Cells,
    track: &'a Track,
    columns: Columns,
    interference: Vec<f32>,
    /// The frames of each period.
    periods: Vec<Vec<usize>>,
    /// The periods in one burst, and from one frame to the next.
    burst_periods: f64,
    frame_periods: f64,
}

impl<'a> Timer<'a> {
    fn new(cells: &'a Cells, track: &'a Track, hub_hz: f64) -> Self {
        let frames: Vec<usize> = (0..cells.frames()).collect();
        let period = |frame: &usize| track.phase(cells.time_s[*frame]).floor();
        let periods = frames.chunk_by(|a, b| period(a) == period(b)).map(<[usize]>::to_vec).collect();
        // A column for each bin, out to the Nyquist limit.
        let columns = Columns::new(cells, hub_hz, cells.grid.step_hz, cells.grid.band_hz() / 2.0);
        let [burst_periods, frame_periods] =
            [cells.radar.burst_s(), cells.frame_s].map(|length_s| length_s * track.mean_rate_hz());
        Self {
            interference: cells.interference(track),
            cells,
            track,
            columns,
            periods,
            burst_periods,
            frame_periods,
        }
    }

    fn placed(&self, period: usize) -> Vec<Placed> {
        let place = |&frame: &usize| {
            let time_s = self.cells.time_s[frame];
            let state = self.track.state(time_s);
            (
                time_s,
                state.phase,
                self.columns.levels(self.cells, self.cells.row(frame), state.doppler_scale())
                    / (1.0 + self.interference[frame]),
            )
        };
        self.periods[period].iter().map(place).collect()
    }

    /// The periods that the track lacks at these frames, and the variance of that: the moments of its likelihood.
    fn slip(&self, frames: &[Placed], pattern: &Array2<f32>) -> [f64; 2] {
        const STEPS_PER_ROW: isize = 4;
        let rows = pattern.nrows() as isize;
        let reach_periods = LONGEST_SLIP_PERIODS.max(self.frame_periods).min(STRETCHES.recip());
        let reach = (reach_periods * rows as f64).ceil() as isize;
        let row = |row: isize| pattern.row(row.rem_euclid(rows) as usize).to_slice().unwrap_or_default();
        let first = (frames[0].1 * rows as f64).floor() as isize - reach;
        let last = (frames[frames.len() - 1].1 * rows as f64).floor() as isize + reach + 2;
        let energies: Vec<[f32; 2]> =
            (first..last).map(|at| vectorised!([dot(row(at), row(at)), dot(row(at), row(at + 1))])).collect();
        let mut misfits = vec![0.0; (2 * reach * STEPS_PER_ROW + 1) as usize];
        for (_, phase, levels) in frames {
            let (position, levels) = (phase * rows as f64, levels.as_slice().unwrap_or_default());
            let from = position.floor() as isize - reach;
            let mut products = vec![0.0; 2 * reach as usize + 2];
            vectorised!(for (product, at) in products.iter_mut().zip(from..) {
                *product = dot(row(at), levels);
            });
            let (own, first_place) = (dot(levels, levels), (position - position.floor()) as f32);
            let energies = &energies[(from - first).max(0) as usize..];
            for (step, misfit) in (0..).zip(&mut misfits) {
                let place = first_place + step as f32 / STEPS_PER_ROW as f32;
                let at = (place as usize).min(products.len().min(energies.len()) - 2);
                let (later, [square, product], next) = (place - at as f32, energies[at], energies[at + 1][0]);
                let model =
                    (1.0 - later) * ((1.0 - later) * square + 2.0 * later * product) + later * later * next;
                *misfit +=
                    f64::from(own + model - 2.0 * (products[at] + later * (products[at + 1] - products[at])));
            }
        }
        let least = misfits.iter().copied().fold(f64::MAX, f64::min).max(TINY);
        let cells = self.cells;
        let independent = (frames.len() * self.columns.len()) as f64
            / (ALIKE_CELLS * cells.noise_bins() * cells.noise_frames());
        let step_periods = ((STEPS_PER_ROW * rows) as f64).recip();
        let likelihood = |(step, misfit): (isize, f64)| {
            (step as f64 * step_periods, (misfit.max(least) / least).powf(-independent / 2.0))
        };
        let slips: Vec<_> = (-reach * STEPS_PER_ROW..).zip(misfits).map(likelihood).collect();
        let mean = weighted_mean(slips.clone());
        [mean, weighted_mean(slips.iter().map(|&(slip, weight)| ((slip - mean).powi(2), weight)))]
    }

    /// One period's timings. `share` is how much of each slip is the period's own, and not the pattern's.
    fn timings(&self, frames: &[Placed], pattern: &Array2<f32>, share: f64) -> Vec<Observation> {
        let stretch = |frame: &Placed| (frame.1 * STRETCHES).floor();
        let timing = |frames: &[Placed]| {
            // The moment that a stretch times is where it is bright.
            let start_s = self.track.span_s[0];
            let bright =
                |(time_s, _, levels): &Placed| (time_s - start_s, f64::from(levels.dot(levels)).powi(2) + TINY);
            let time_s = start_s + weighted_mean(frames.iter().map(bright));
            let [slip, variance] = self.slip(frames, pattern);
            let weight = (variance + (LEAST_ERROR_BURSTS * self.burst_periods).powi(2)).recip();
            Observation { time_s, value: self.track.phase(time_s) + share * slip, weight }
        };
        frames.chunk_by(|a, b| stretch(a) == stretch(b)).map(timing).collect()
    }

    fn against_other_periods(&self) -> Vec<Observation> {
        let chosen = spread_indices(self.periods.len(), MOST_PERIODS);
        let placed = chosen.iter().par_map(|&period| self.placed(period));
        let rows = (ROWS_PER_BURST / self.burst_periods).clamp(ROWS[0], ROWS[1]) as usize;
        let reach = self.frame_periods.max(self.burst_periods / 2.0);
        let mut pattern = Pattern {
            sums: Array2::zeros((rows, self.columns.len())),
            weights: Array1::zeros(rows),
            reach_rows: (reach * rows as f64).clamp(1.5, rows as f64 / 2.0),
        };
        placed.iter().for_each(|frames| pattern.add(frames, 1.0));
        let (means, share) = (pattern.means(), 1.0 - (placed.len() as f64).recip());
        let timings = |period: usize| {
            crate::stop::check();
            let Ok(own) = chosen.binary_search(&period).map(|at| &placed[at]) else {
                return self.timings(&self.placed(period), &means, 1.0);
            };
            let mut others = pattern.clone();
            others.add(own, -1.0);
            self.timings(own, &others.means(), share)
        };
        (0..self.periods.len()).par_flat_map(timings)
    }
}

/// The track on which each period agrees best with the others. It is drawn through its own timings until it no longer moves.
pub(crate) fn sharpened(cells: &Cells, track: &Track, hub_hz: f64) -> Track {
    let mut track = track.clone();
    if track.periods() * LONGEST_SHARE < 1.0 {
        return track;
    }
    for _ in 0..MOST_ROUNDS {
        let timer = Timer::new(cells, &track, hub_hz);
        // A dark stretch times nothing, but it keeps the track of a nearly stopped rotor from running wild.
        let (mut timings, strays) = (timer.against_other_periods(), track.departure() > 0.5);
        timings.retain(|timing| {
            strays || timing.weight * USEFUL_PERIODS.max(timer.burst_periods / 2.0).powi(2) > 1.0
        });
        let retimed = Track::through(track.span_s, &timings, LARGEST_SCATTER);
        // A spline that would run backwards falls back on a line, which is no track of a rotor that strays so far.
        let Some(retimed) = retimed.filter(|retimed| retimed.drifts || !strays) else { break };
        let squares =
            cells.time_s.iter().map(|&time_s| wrap(retimed.phase(time_s) - track.phase(time_s)).powi(2));
        let moved_bursts = mean(squares).sqrt() / timer.burst_periods;
        let relative_sigma =
            retimed.relative_sigma.hypot(SHARED_ERROR_BURSTS * timer.burst_periods / track.periods());
        track = Track { projection: track.projection, relative_sigma, ..retimed };
        if moved_bursts < LEAST_ERROR_BURSTS {
            break;
        }
    }
    track
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_gust_that_the_first_track_missed_is_timed_to_a_fraction_of_a_burst() {
        // It takes the rotor about as far from the first track as a timing reaches.
        let scene = Scene { gust: 0.01, tip: 1.0, ..Scene::default() };
        let recorded = scene.record();
        let track = sharpened(&recorded.cells, &recorded.track, 0.0);
        let errors = (3..38).map(|time_s| track.phase(time_s.into()) - scene.phase(time_s.into()));
        let [least, most] = crate::math::stats::extremes(errors);
        let burst_periods = recorded.cells.radar.burst_s() / scene.period_s();
        assert!(most - least < 0.25 * burst_periods, "{least} to {most} periods");
    }
}
