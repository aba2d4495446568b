//! Finds the traces of an aliased rotor, over the whole turn.
//!
//! Wrapped traces cross each other, the flashes and the hub's skirts, and a tip often shines only on
//! its steep stretches. So the fold is first reduced to its thin lines, and then summed along whole
//! sinusoids. Their slope gives the amplitude however often they wrap.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch};
use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::traces::{MOST_FRAMES, Trace, compress, fold_rows};
use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::math::stats::{arg_max, fast_ln, median, spread_indices, wrap};

/// Columns and amplitudes are this many resolution cells apart, unless that would make too many.
const STEP_CELLS: f64 = 0.5;
const MOST_STEPS: f64 = 600.0;
/// A line is what stands over the mean of this many resolution cells and bursts either way.
const SURROUND: [f64; 2] = [3.0, 2.0];
/// A line is weighed against the clutter within this many resolution cells either way.
const CLUTTER_CELLS: f64 = 3.0;
/// The blade length over the range, which bends the sinusoid: from far away to twenty lengths.
const NEARNESSES: [f64; 3] = [0.0, 0.02, 0.04];
/// A trace must stand this many standard deviations high to be worth a fit.
const WORTH_FITTING: f32 = 3.0;
/// Noise reaches this somewhere, so nothing fainter is sought after it.
const NOISE_PEAK: f32 = 4.0;
const MOST_TRACES: usize = 7;
/// Amplitudes under this share of the band are lost among the roots.
const LOWEST_BANDS: f64 = 0.12;
/// A trace covers this many resolution cells either way, or this share of what it sweeps in a burst.
const TRACE_CELLS: f64 = 1.2;
const TRACE_SWEEP: f64 = 0.5;
/// A point turns within about this angle of where its blade is taken to be broadside.
const USUAL_LAG_DEG: f64 = 5.0;

/// The thin lines of the recording, folded on its period and continued round the band.
pub(crate) struct LineFold {
    /// [column, phase], in standard deviations. The hub is the middle column.
    lines: Array2<f32>,
    step_hz: f64,
    cell_steps: f64,
    band_steps: f64,
    burst_periods: f64,
}

impl LineFold {
    /// `floor` is each bin's. The axis ends at `reach_hz` either side of the hub.
    pub(crate) fn new(cells: &Cells, floor: &[f32], track: &Track, offset_hz: f64, reach_hz: f64) -> Self {
        let (grid, cell_hz) = (&cells.grid, cells.radar.cell_hz());
        let step_hz = (STEP_CELLS * cell_hz).max(reach_hz / MOST_STEPS);
        let (reach, rows) = ((reach_hz / step_hz) as usize, fold_rows(cells, track));
        let mut sums = Array2::<f32>::zeros((rows, 2 * reach + 1));
        let (mut counts, mut levels) = (vec![0.0_f32; rows], vec![0.0; grid.around + 1]);
        for frame in spread_indices(cells.frames(), MOST_FRAMES) {
            compress(cells, floor, frame, &mut levels);
            levels[grid.around] = levels[0];
            let state = track.state(cells.time_s[frame]);
            let row = (state.phase.rem_euclid(1.0) * rows as f64 + 0.5) as usize % rows;
            let step_bins = step_hz * state.doppler_scale() / grid.step_hz;
            let mut position = grid.position(offset_hz - reach as f64 * step_hz * state.doppler_scale());
            counts[row] += 1.0;
            for sum in sums.row_mut(row) {
                let below = (position as usize).min(grid.around - 1);
                *sum += levels[below] + (levels[below + 1] - levels[below]) * (position - below as f64) as f32;
                position += step_bins;
                position -= if position >= grid.around as f64 { grid.around as f64 } else { 0.0 };
            }
        }
        let burst_rows = cells.radar.burst_s() * track.mean_rate_hz() * rows as f64;
        let surround =
            [SURROUND[0] * cell_hz / step_hz, SURROUND[1] * burst_rows].map(|reach| reach.ceil() as usize);
        let noise = (0.2 / cells.looks.sqrt()) as f32;
        let clutter = [CLUTTER_CELLS * cell_hz / step_hz, burst_rows / 2.0].map(|reach| reach.round() as usize);
        Self {
            lines: thin_lines(sums, &counts, [surround, clutter], noise),
            step_hz,
            cell_steps: cell_hz / step_hz,
            band_steps: grid.band_hz() / step_hz,
            burst_periods: burst_rows / rows as f64,
        }
    }

    /// The traces that a rotor with this many blades would have, the clearest first. Each is erased once it
    /// is found, as other sinusoids run along it for a while. Those that peak far from `broadside_phase` count for less.
    pub(crate) fn find(mut self, blades: usize, broadside_phase: Option<f64>) -> Vec<Trace> {
        let (reach, rows) = (self.lines.nrows() / 2, self.lines.ncols());
        let angles: Vec<(f64, f64)> =
            (0..blades * rows).map(|step| (TAU * step as f64 / (blades * rows) as f64).sin_cos()).collect();
        // Twice the negative logarithm of a prior with heavy tails.
        let cost = |row: usize| {
            let lag_deg = broadside_phase
                .map_or(0.0, |phase| wrap(row as f64 / rows as f64 - phase) * 360.0 / blades as f64);
            (4.0 * ((lag_deg / USUAL_LAG_DEG).powi(2) / 3.0).ln_1p()) as f32
        };
        let costs: Vec<f32> = (0..rows).map(cost).collect();
        let lowest = ((LOWEST_BANDS * self.band_steps) as usize).min(reach);
        let (mut traces, mut deviation) = (Vec::<Trace>::new(), None);
        while traces.len() < MOST_TRACES && traces.last().is_none_or(|last| last.significance > NOISE_PEAK) {
            let along = |amplitude: usize| NEARNESSES.map(|nearness| self.sums(amplitude, nearness, &angles));
            let sums: Vec<[Vec<f32>; 3]> = (lowest..=reach).into_par_iter().map(along).collect();
            let deviation = *deviation.get_or_insert_with(|| {
                let usual = median(sums.iter().step_by(5).flat_map(|sums| &sums[0]).map(|sum| sum.abs()));
                (1.4826 * usual).max(0.3 * (angles.len() as f32).sqrt())
            });
            let squares = sums
                .iter()
                .flatten()
                .flat_map(|sums| sums.iter().zip(&costs))
                .map(|(sum, cost)| (sum.max(0.0) / deviation).powi(2) - cost);
            let place = arg_max(squares);
            let (step, nearness, row) = (place / (3 * rows), place / rows % 3, place % rows);
            let significance = ((sums[step][nearness][row] / deviation).powi(2) - costs[row]).max(0.0).sqrt();
            traces.push(Trace {
                max_doppler_hz: (lowest + step) as f64 * self.step_hz,
                phase: wrap(row as f64 / rows as f64),
                skew_rad: NEARNESSES[nearness],
                significance,
            });
            self.erase((lowest + step) as f64, NEARNESSES[nearness], row, &angles);
        }
        traces.retain(|trace| trace.significance > WORTH_FITTING);
        traces
    }

    /// Clears the sinusoid of this many steps' amplitude that peaks in `peak_row`, on every lap.
    fn erase(&mut self, amplitude: f64, nearness: f64, peak_row: usize, angles: &[(f64, f64)]) {
        /// Gusts move the other laps, by about this share of their distance.
        const LAP_BLUR: f64 = 0.015;
        let (columns, rows) = self.lines.dim();
        let sweep = TRACE_SWEEP * amplitude * TAU * self.burst_periods * rows as f64 / angles.len() as f64;
        for (step, (sin, cos)) in angles.iter().enumerate() {
            let centre = (columns / 2) as f64 + amplitude * cos * (1.0 + nearness * sin);
            let width = (TRACE_CELLS * self.cell_steps).hypot(sweep * sin);
            for (column, level) in self.lines.column_mut((peak_row + step) % rows).iter_mut().enumerate() {
                let away = column as f64 - centre;
                if (self.band_steps * wrap(away / self.band_steps)).abs() < width + LAP_BLUR * away.abs() {
                    *level = 0.0;
                }
            }
        }
    }

    /// For each phase of its peak, the sum along the sinusoid of this many steps' amplitude.
    fn sums(&self, amplitude: usize, nearness: f64, angles: &[(f64, f64)]) -> Vec<f32> {
        let (columns, rows) = self.lines.dim();
        let mut sums = vec![0.0; rows];
        dispatch!(Level::new(), _simd => {
            for (step, (sin, cos)) in angles.iter().enumerate() {
                let column = ((columns / 2) as f64 + amplitude as f64 * cos * (1.0 + nearness * sin) + 0.5) as usize;
                let Some(line) = self.lines.row(column.min(columns - 1)).to_slice() else { continue };
                let ((early, late), (first, second)) = (line.split_at(step % rows), sums.split_at_mut(rows - step % rows));
                first.iter_mut().zip(late).for_each(|(sum, level)| *sum += level);
                second.iter_mut().zip(early).for_each(|(sum, level)| *sum += level);
            }
        });
        sums
    }
}

/// What stands over its surround in the fold of `sums`, which is [phase, column], with the axes swapped.
/// The surround and the clutter reach so many columns and rows. `noise` is the least deviation of one frame's level.
fn thin_lines(
    mut sums: Array2<f32>,
    counts: &[f32],
    [surround, clutter]: [[usize; 2]; 2],
    noise: f32,
) -> Array2<f32> {
    // An aliased flash fills its row, and the tower, rain and the hub's skirts fill their columns.
    for (mut row, count) in sums.outer_iter_mut().zip(counts) {
        row /= count.max(1.0);
    }
    for axis in [Axis(1), Axis(0)] {
        for mut lane in sums.axis_iter_mut(axis) {
            lane -= median(lane.iter().copied());
        }
    }
    for (mut row, count) in sums.outer_iter_mut().zip(counts) {
        row *= count.min(1.0);
    }
    let mean = |values: &Array2<f32>, [columns, rows]: [usize; 2]| {
        blurred(&blurred(values, Axis(0), rows), Axis(1), columns)
    };
    let mut lines = &sums - &mean(&sums, surround);
    let variances = mean(&lines.pow2(), clutter);
    for ((mut row, variances), count) in lines.outer_iter_mut().zip(variances.outer_iter()).zip(counts) {
        let deviation =
            (1.4826 * median(row.iter().map(|level| level.abs()))).max(noise / count.max(1e-6).sqrt());
        // No cell counts for much more than being there: a few bright crossings are not a trace.
        row.zip_mut_with(&variances, |level, variance| {
            let deviation = deviation.powi(2).midpoint(variance.max(0.0)).sqrt();
            *level = 2.0 * fast_ln(1.0 + (*level / (2.0 * deviation)).abs()).copysign(*level);
        });
    }
    // That leaves the mean under zero, which would count against every trace.
    for axis in [Axis(0), Axis(1)] {
        for mut lane in lines.axis_iter_mut(axis) {
            lane -= lane.mean().unwrap_or(0.0);
        }
    }
    lines.t().as_standard_layout().into_owned()
}

/// The mean of the values within `reach` along `axis`, which is taken as a circle.
fn blurred(values: &Array2<f32>, axis: Axis, reach: usize) -> Array2<f32> {
    let mut means = Array2::zeros(values.dim());
    for (mut means, values) in means.lanes_mut(axis).into_iter().zip(values.lanes(axis)) {
        let (length, reach) = (values.len(), reach.min((values.len() - 1) / 2));
        let at = |place: usize| values[(place + length - reach) % length];
        let mut sum: f32 = (0..=2 * reach).map(at).sum();
        for (place, mean) in means.iter_mut().enumerate() {
            *mean = sum / (2 * reach + 1) as f32;
            sum += at(place + 2 * reach + 1) - at(place);
        }
    }
    means
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::{Recorded, Scene};

    #[test]
    fn a_tip_is_found_on_any_lap() {
        for max_doppler_hz in [620.0, 1240.0, 1930.0] {
            let Recorded { cells, track, .. } = Scene { max_doppler_hz, tip: 1.0, ..Scene::default() }.record();
            let tip = LineFold::new(&cells, &cells.floor, &track, 0.0, 4000.0).find(3, None)[0];
            assert!(
                (tip.max_doppler_hz / max_doppler_hz - 1.0).abs() < 0.02 && tip.phase.abs() < 0.03,
                "{tip:?}"
            );
        }
    }
}
