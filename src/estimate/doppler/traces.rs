//! Finds the sinusoids that tips and fittings draw, as candidates for the blade count and the
//! maximum Doppler.
//!
//! Against the logarithm of Doppler, a trace of any amplitude is the same curve, ln cos α, shifted.
//! So the recording is folded on that axis, and one sum of shifted rows tries every amplitude at once.
//! The axis is not wrapped, so an aliased trace runs on past the Nyquist limit.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch};

use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::math::stats::{arg_max, fast_ln, median, spread_indices, wrap};
use crate::model::geometry::Side;

/// Frames enough to lift a trace 10 dB under the noise.
pub(crate) const MOST_FRAMES: usize = 1200;
const ROWS_PER_BURST: f64 = 2.5;
const ROWS: [usize; 2] = [8, 128];
/// Columns are this far apart at the end of the axis, in resolution cells.
const STEP_CELLS: f64 = 0.6;
const MOST_COLUMNS_PER_NEPER: f64 = 600.0;
/// Amplitudes down to this share of the axis are tried.
const LOWEST_SHARE: f64 = 0.12;
/// Further from its peak than this, a trace is smeared or lost among the roots.
const WIDEST_ANGLE_RAD: f64 = 1.1;
/// At a finite range, the two sides' peaks move apart: by this much at a usual one, and by no
/// more than this share of a period, or they would pass for those of another count.
const USUAL_SKEW_RAD: f64 = 0.14;
const LARGEST_SKEW_PERIODS: f64 = 0.3;
/// A trace must stand this many standard deviations high to be worth a fit.
const WORTH_FITTING: f32 = 4.0;

/// A candidate for the trace of a point on every blade.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trace {
    pub(crate) max_doppler_hz: f64,
    /// The pattern phase at which its blade is broadside and approaching.
    pub(crate) phase: f64,
    /// By which its peak is late while it approaches, and early while it recedes.
    pub(crate) skew_rad: f64,
    /// In standard deviations.
    pub(crate) significance: f32,
}

/// The recording folded on phase and the logarithm of Doppler.
pub(crate) struct TraceFold {
    /// For each side, a row of columns for each phase.
    levels: [Vec<f32>; 2],
    rows: usize,
    /// Of each column, about the hub and at the mean speed.
    doppler_hz: Vec<f64>,
    ln_step: f64,
    cell_hz: f64,
    main_lobe_cells: f64,
    burst_periods: f64,
}

impl TraceFold {
    /// `floor` is each bin's. The axis ends at `reach_hz` from the hub.
    pub(crate) fn new(cells: &Cells, floor: &[f32], track: &Track, offset_hz: f64, reach_hz: f64) -> Self {
        let (grid, cell_hz) = (&cells.grid, cells.radar.cell_hz());
        let burst_periods = cells.radar.burst_s() * track.mean_rate_hz();
        let rows = fold_rows(cells, track);
        let ln_step = (STEP_CELLS * cell_hz / reach_hz).clamp(MOST_COLUMNS_PER_NEPER.recip(), 0.05);
        let columns = (-(LOWEST_SHARE * WIDEST_ANGLE_RAD.cos()).ln() / ln_step) as usize;
        let doppler_hz: Vec<f64> =
            (0..columns).map(|column| reach_hz * (-ln_step * (columns - 1 - column) as f64).exp()).collect();

        // The speed is a shift on this axis too, so one table of bins serves every frame.
        let spare = (0.4 / ln_step) as usize;
        let bins = Side::BOTH.map(|side| {
            let from_hub_hz = |step: usize| doppler_hz[0] * (ln_step * (step as f64 - spare as f64)).exp();
            let bin = |step: usize| {
                (grid.position(offset_hz + side.sign() as f64 * from_hub_hz(step)) + 0.5) as usize % grid.around
            };
            (0..columns + 2 * spare).map(|step| bin(step).min(grid.bins) as u32).collect::<Vec<u32>>()
        });
        let mut levels = [vec![0.0; rows * columns], vec![0.0; rows * columns]];
        let (mut counts, mut row) = (vec![0.0_f32; rows], vec![0.0; grid.bins + 1]);
        for frame in spread_indices(cells.frames(), MOST_FRAMES) {
            compress(cells, floor, frame, &mut row);
            let state = track.state(cells.time_s[frame]);
            let place = (state.phase.rem_euclid(1.0) * rows as f64 + 0.5) as usize % rows;
            let shift = spare.wrapping_add_signed((state.doppler_scale().ln() / ln_step).round() as isize);
            if shift > 2 * spare {
                continue;
            }
            counts[place] += 1.0;
            for (levels, bins) in levels.iter_mut().zip(&bins) {
                let sums = &mut levels[place * columns..][..columns];
                sums.iter_mut().zip(&bins[shift..]).for_each(|(sum, &bin)| *sum += row[bin as usize]);
            }
        }
        // No cell counts for much more than being there: a few bright crossings are not a trace.
        let spread = (0.3 / cells.looks.sqrt()) as f32;
        for (sums, count) in levels.iter_mut().flat_map(|levels| levels.chunks_mut(columns).zip(&counts)) {
            let per_deviation = (3.0 * spread * count.max(1.0).sqrt()).recip();
            sums.iter_mut().for_each(|sum| *sum = fast_ln(1.0 + (*sum * per_deviation).abs()).copysign(*sum));
        }
        Self {
            levels,
            rows,
            doppler_hz,
            ln_step,
            cell_hz,
            main_lobe_cells: cells.response.main_lobe_cells,
            burst_periods,
        }
    }

    /// The traces that a rotor with this many blades would have, the clearest first.
    pub(crate) fn find(&self, blades: usize) -> Vec<Trace> {
        let (rows, columns) = (self.rows, self.doppler_hz.len());
        let rad_per_row = TAU / (blades * rows) as f64;
        let [approaching, receding] = self.levels.each_ref().map(|levels| self.contrasts(levels, blades));
        let delay = (Side::Receding.delay(blades) * rows as f64) as isize;
        let widest_skew = (LARGEST_SKEW_PERIODS * rows as f64) as isize;
        let row_of = |row: isize| row.rem_euclid(rows as isize) as usize;

        let mut best = vec![(0.0_f32, 0, 0); columns];
        for (row, skew) in
            (0..rows as isize).flat_map(|row| (-widest_skew..=widest_skew).map(move |skew| (row, skew)))
        {
            let first = &approaching[row_of(row) * columns..][..columns];
            let second = &receding[row_of(row + delay - skew) * columns..][..columns];
            // One side may be hidden, and then there is no skew to tell.
            let (alone, cost) = (
                f32::from(skew == 0),
                0.5 * fast_ln(1.0 + (skew as f64 * rad_per_row / USUAL_SKEW_RAD).powi(2) as f32),
            );
            for ((best, first), second) in best.iter_mut().zip(first).zip(second) {
                let significance =
                    ((first + second) * std::f32::consts::FRAC_1_SQRT_2 - cost).max(alone * first.max(*second));
                if significance > best.0 {
                    *best = (significance, row, skew);
                }
            }
        }
        let is_peak = |&column: &usize| {
            let reach = self.columns_in(self.main_lobe_cells, column);
            let near = column.saturating_sub(reach)..(column + reach + 1).min(columns);
            best[column].0 > WORTH_FITTING
                && near.start + arg_max(best[near].iter().map(|best| best.0)) == column
        };
        let trace = |column: usize| {
            let (significance, row, skew) = best[column];
            let phase = wrap((row as f64 - skew as f64 / 2.0) / rows as f64);
            Trace {
                max_doppler_hz: self.doppler_hz[column],
                phase,
                skew_rad: skew as f64 * rad_per_row / 2.0,
                significance,
            }
        };
        let mut traces: Vec<Trace> = (0..columns).filter(is_peak).map(trace).collect();
        traces.sort_by(|a, b| b.significance.total_cmp(&a.significance));
        traces
    }

    fn columns_in(&self, cells: f64, column: usize) -> usize {
        ((cells * self.cell_hz / self.doppler_hz[column]).ln_1p() / self.ln_step).ceil() as usize
    }

    /// For a peak at each row and column: the sum along the trace less that along its two flanks, in
    /// standard deviations. A flash, which is flat in Doppler, leaves nothing.
    fn contrasts(&self, levels: &[f32], blades: usize) -> Vec<f32> {
        let (rows, columns) = (self.rows, self.doppler_hz.len());
        let rad_per_row = TAU / (blades * rows) as f64;
        let reach = (WIDEST_ANGLE_RAD / rad_per_row) as isize;
        let drop = |step: isize| (-(step as f64 * rad_per_row).cos().ln() / self.ln_step).round() as usize;
        let drops: Vec<usize> = (-reach..=reach).map(drop).collect();
        let first = drops[0].min(columns - 1);
        // The sweep during a burst widens a trace, by this share of its amplitude halfway down.
        let smear = 0.25 * TAU * self.burst_periods / blades as f64;
        let flank = |column: usize| {
            self.columns_in(
                self.main_lobe_cells.min(3.0) + smear * self.doppler_hz[column] / self.cell_hz,
                column,
            )
        };
        let flanks: Vec<usize> = (0..columns).map(flank).collect();

        let (mut contrasts, mut sums) = (vec![0.0; rows * columns], vec![0.0_f32; columns]);
        for (row, contrasts) in contrasts.chunks_mut(columns).enumerate() {
            sums.fill(0.0);
            dispatch!(Level::new(), _simd => {
                for (step, drop) in (-reach..).zip(&drops) {
                    let source = &levels[(row as isize + step).rem_euclid(rows as isize) as usize * columns..][..columns];
                    sums[first..].iter_mut().zip(&source[first.saturating_sub(*drop)..]).for_each(|(sum, level)| *sum += level);
                }
            });
            for column in first..columns {
                let [inner, outer] = [
                    column.saturating_sub(flanks[column]).max(first),
                    (column + flanks[column]).min(columns - 1),
                ];
                contrasts[column] = sums[column] - (sums[inner] + sums[outer]) / 2.0;
            }
        }
        let some = spread_indices(contrasts.len(), 2000).into_iter().filter(|cell| cell % columns >= first);
        let noise = 0.3 * (drops.len() as f32).sqrt();
        let per_deviation = (1.4826 * median(some.map(|cell| contrasts[cell].abs()))).max(noise).recip();
        contrasts.iter_mut().for_each(|contrast| *contrast *= per_deviation);
        contrasts
    }
}

/// The rows of a fold in which a trace is followed.
pub(crate) fn fold_rows(cells: &Cells, track: &Track) -> usize {
    let burst_periods = cells.radar.burst_s() * track.mean_rate_hz();
    ((ROWS_PER_BURST / burst_periods) as usize).clamp(ROWS[0], ROWS[1]).next_multiple_of(2)
}

/// A frame's levels over the floor, with zero for what is unusable and in the place after the last bin.
pub(crate) fn compress(cells: &Cells, floor: &[f32], frame: usize, row: &mut [f32]) {
    const KNEE: f32 = 3.0;
    for (((level, power), floor), usable) in row.iter_mut().zip(cells.row(frame)).zip(floor).zip(&cells.usable)
    {
        *level = f32::from(*usable) * fast_ln((power / floor + KNEE) / (1.0 + KNEE));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::{Recorded, Scene};

    fn fold(scene: Scene) -> TraceFold {
        let Recorded { cells, track, .. } = scene.record();
        TraceFold::new(&cells, &cells.floor, &track, 0.0, 2.0 * scene.max_doppler_hz)
    }

    #[test]
    fn a_tip_is_found_in_the_band_and_wrapped_round_it() {
        for max_doppler_hz in [330.0, 1240.0] {
            let tip = fold(Scene { max_doppler_hz, tip: 1.0, ..Scene::default() }).find(3)[0];
            assert!(
                (tip.max_doppler_hz / max_doppler_hz - 1.0).abs() < 0.02 && tip.phase.abs() < 0.03,
                "{tip:?}"
            );
        }
    }

    #[test]
    fn a_trace_is_clearest_for_the_true_count() {
        let fold = fold(Scene { tip: 1.0, ..Scene::default() });
        let clarity = |blades: usize| fold.find(blades).first().map_or(0.0, |trace| trace.significance);
        assert!([1, 2, 4, 5].into_iter().all(|blades| clarity(blades) < clarity(3)));
    }
}
