//! The recording folded on the rotor's track: one period, with the noise averaged down.
//!
//! Doppler is counted from the hub and scaled to the mean speed. It is not wrapped, so an aliased echo runs on
//! past the Nyquist limit. A cell holds a level, ln(1 + echo / [`KNEE`] floors), which is linear in the noise
//! and in decibels above it.

pub(crate) mod flash;
pub(crate) mod flash_end;
pub(crate) mod hub;
mod image;
pub(crate) mod traces;

use ndarray::{Array1, Array2, Axis};

use super::cells::Cells;
use super::track::Track;
use crate::math::stats::{
    MOST_FRAMES, TINY, fast_ln, median, quantile, robust_sigma, rows_near, spread_indices, thinned,
};
use crate::math::vectorised;
use crate::model::geometry::Side;
use crate::signal::frames_within;
use crate::threads::OnThreads;

/// The echo, in floors, at which a level turns from linear to logarithmic.
pub(crate) const KNEE: f32 = 3.0;
/// At a Doppler scale further from 1 than this, the burst shapes a flash too differently to be folded in.
pub(super) const FOLDED_SCALES: std::ops::Range<f64> = 0.55..1.8;
/// Rows are half a burst apart, but a period has no fewer and no more than these.
const ROWS: [usize; 2] = [8, 128];
/// More frames than this in a row lower the noise past any use.
const MOST_FRAMES_IN_ROW: usize = 100;
/// A column is quiet for at least this share of the period.
const QUIET_SHARE: f64 = 0.35;
/// No level is known better than this, even without noise.
const LEAST_SIGMA: f32 = 0.015;
/// A value counts in full up to this many standard deviations, and by its logarithm beyond.
const CLEAR: f32 = 1.15;
/// Frames are summed in this many parts, whatever the number of threads.
const PARTS: usize = 2;
/// A dark cell counts as no more than this many under the floor, as any echo may fade.
const DARKEST: f32 = 0.54;

/// The Doppler axis of a fold: columns from −`reach` to `reach` about the hub.
#[derive(Clone)]
pub(crate) struct Columns {
    pub(crate) hub_hz: f64,
    pub(crate) step_hz: f64,
    pub(crate) reach: usize,
}

impl Columns {
    /// Two columns for each resolution cell, if the bins are that fine, out to `reach_hz`.
    pub(crate) fn fine(cells: &Cells, hub_hz: f64, reach_hz: f64) -> Self {
        let bin_hz = cells.grid.step_hz;
        Self::new(cells, hub_hz, (cells.radar.cell_hz() / 2.0).clamp(bin_hz / 2.0, bin_hz), reach_hz)
    }

    /// A whole band shows any Doppler, by its aliases. A cropped one does not.
    pub(crate) fn new(cells: &Cells, hub_hz: f64, step_hz: f64, reach_hz: f64) -> Self {
        let ends_hz =
            [0, cells.grid.bins].map(|bin| cells.grid.distance_hz(cells.grid.doppler_hz(bin), hub_hz));
        let shown_hz =
            if 2 * cells.grid.bins > cells.grid.around { f64::MAX } else { 4.0 * ends_hz[0].max(ends_hz[1]) };
        Self { hub_hz, step_hz, reach: ((reach_hz.min(shown_hz) / step_hz).ceil() as usize).max(4) }
    }

    pub(crate) fn len(&self) -> usize {
        2 * self.reach + 1
    }

    /// The index of the column this many steps from the hub.
    pub(crate) fn index(&self, steps: isize) -> usize {
        self.reach.saturating_add_signed(steps).min(2 * self.reach)
    }

    /// The same on one side.
    pub(crate) fn on(&self, side: Side, steps: usize) -> usize {
        self.index(steps as isize * side.sign() as isize)
    }

    /// The column on which a receiver's mirror image of this one falls.
    pub(crate) fn mirror(&self, column: usize) -> usize {
        self.index(self.reach as isize - column as isize - (2.0 * self.hub_hz / self.step_hz).round() as isize)
    }

    /// A frame's level in each column, where its Doppler is `scale` times that at the mean speed. `power` is over
    /// the noise. Amplitudes are interpolated by cubics, which keeps an edge where it is.
    pub(crate) fn levels(&self, cells: &Cells, power: &[f32], scale: f64) -> Array1<f32> {
        const BIN: u64 = 1 << u32::BITS;
        let around = cells.grid.around;
        let mut amplitudes = vec![1.0; around + 3];
        for (((amplitude, power), floor), usable) in
            amplitudes[1..].iter_mut().zip(power).zip(&cells.floor).zip(&cells.usable)
        {
            let over_floor = (power / floor).sqrt();
            *amplitude = if *usable { over_floor } else { 1.0 };
        }
        amplitudes[0] = amplitudes[around];
        amplitudes.copy_within(1..3, around + 1);
        // Positions are whole numbers, of which the low half is the share of a bin.
        let fixed = |bins: f64| (bins.rem_euclid(around as f64) * BIN as f64) as u64;
        let mut position = fixed(cells.grid.position(self.hub_hz - self.reach as f64 * self.step_hz * scale));
        let (step, lap) = (fixed(self.step_hz * scale / cells.grid.step_hz), around as u64 * BIN);
        let (first, mut levels) = (position as u32, vec![0.0; self.len()]);
        let mut taps = vec![[0.0; 4]; levels.len()];
        for taps in &mut taps {
            position = position.min(position.wrapping_sub(lap));
            taps.copy_from_slice(&amplitudes[(position / BIN) as usize..][..4]);
            position += step;
        }
        vectorised!(
            for (column, (level, [before, from, to, after])) in levels.iter_mut().zip(&taps).enumerate() {
                let share = first.wrapping_add((step as u32).wrapping_mul(column as u32)) as f32 / BIN as f32;
                let bend = (1.0 - share) * (2.0 * from - before - to) + share * (2.0 * to - from - after);
                let amplitude = from + share * (to - from + 0.5 * (1.0 - share) * bend);
                *level = fast_ln(1.0 + (amplitude * amplitude - 1.0) / KNEE);
            }
        );
        levels.into()
    }
}

/// The frames' levels summed by phase, from which folds of one period or of its parts are made.
pub(crate) struct Sums {
    columns: Columns,
    /// [row, column]
    levels: Array2<f32>,
    /// For each row: the sum of the frames' weights, and of their squares.
    weights: Array2<f32>,
    /// The track's periods that the rows span.
    periods: usize,
    /// Rows in one burst.
    burst_rows: f64,
}

impl Sums {
    /// Over this many of the track's periods.
    pub(crate) fn new(cells: &Cells, track: &Track, columns: Columns, periods: usize) -> Self {
        let burst_periods = cells.radar.burst_s() * track.mean_rate_hz();
        let wanted = (2.0 / burst_periods.max(cells.frame_s * track.mean_rate_hz() / 2.0)) as usize;
        let rows = periods * wanted.clamp(ROWS[0], ROWS[1]).next_multiple_of(4);
        let frames = thinned(
            &Vec::from_iter(frames_within(&cells.time_s, track.span_s)),
            MOST_FRAMES_IN_ROW * rows / periods / 2,
        );
        let interference = cells.interference(track);
        let sum = |frames: &[usize]| {
            let mut sums = (Array2::<f32>::zeros((rows, columns.len())), Array2::<f32>::zeros((rows, 2)));
            for &frame in frames {
                let state = track.state(cells.time_s[frame]);
                if !FOLDED_SCALES.contains(&state.doppler_scale()) {
                    continue;
                }
                let levels = columns.levels(cells, cells.row(frame), state.doppler_scale());
                for (row, share) in rows_near(state.phase / periods as f64, rows, 1.0) {
                    let weight = share / (1.0 + interference[frame]).powi(2);
                    sums.0.row_mut(row).scaled_add(weight, &levels);
                    sums.1.row_mut(row).scaled_add(weight, &ndarray::arr1(&[1.0, weight]));
                }
            }
            sums
        };
        let parts = frames.chunks(frames.len().div_ceil(PARTS).max(1)).par_map(sum);
        let (levels, weights) = parts.iter().fold(sum(&[]), |all, part| (all.0 + &part.0, all.1 + &part.1));
        Self { columns, levels, weights, periods, burst_rows: burst_periods * (rows / periods) as f64 }
    }

    /// The fold whose period is this multiple of the track's, and goes a whole number of times into these sums'.
    pub(crate) fn fold(&self, cells: &Cells, multiple: f64) -> Fold {
        let parts = (self.periods as f64 / multiple) as usize;
        let rows = self.levels.nrows() / parts;
        let gathered = |all: &Array2<f32>| -> Array2<f32> {
            all.axis_chunks_iter(Axis(0), rows).fold(Array2::zeros((rows, all.ncols())), |sum, part| sum + part)
        };
        let (mut levels, weights) = (gathered(&self.levels), gathered(&self.weights));
        levels /= &weights.column(0).insert_axis(Axis(1)).mapv(|weight| weight.max(f32::MIN_POSITIVE));
        let frames: Vec<f32> =
            weights.rows().into_iter().map(|row| row[0] * row[0] / row[1].max(f32::MIN_POSITIVE)).collect();
        let Columns { hub_hz, step_hz, reach } = self.columns;
        let floors: Vec<f32> = (0..self.columns.len())
            .map(|column| cells.floor_at(hub_hz + (column as f64 - reach as f64) * step_hz))
            .collect();
        let filled: Vec<usize> = (0..rows).filter(|&row| frames[row] > 0.0).collect();
        for mut column in levels.columns_mut() {
            column -= quantile(&mut filled.iter().map(|&row| column[row]).collect::<Vec<_>>(), QUIET_SHARE);
        }
        let usable: Vec<usize> = (0..floors.len()).filter(|&column| floors[column].is_finite()).collect();
        let probes = spread_indices(filled.len() * usable.len(), MOST_FRAMES).into_iter();
        let probes: Vec<(usize, usize)> =
            probes.map(|at| (filled[at % filled.len()], usable[at / filled.len()])).collect();
        levels -= median(probes.iter().map(|&cell| levels[cell]));
        // The lower half of the cells holds no echo.
        let below =
            probes.iter().map(|&cell| levels[cell] * frames[cell.0].sqrt()).filter(|level| *level <= 0.0);
        let one_frame = robust_sigma(below);
        for ((_, column), level) in levels.indexed_iter_mut() {
            if !(floors[column] + *level).is_finite() {
                *level = 0.0;
            }
        }
        let sigma = |frames: &f32| (one_frame / frames.max(TINY as f32).sqrt()).max(LEAST_SIGMA);
        Fold {
            columns: self.columns.clone(),
            sigmas: frames.iter().map(sigma).collect(),
            burst_rows: self.burst_rows,
            cell_columns: cells.radar.cell_hz() / step_hz,
            lap: (cells.grid.band_hz() / step_hz).round().max(2.0) as usize,
            levels,
            floors,
            multiple,
            image: None,
        }
        .without_image()
    }
}

pub(crate) struct Fold {
    pub(crate) columns: Columns,
    /// [row, column]. Row r is centred on phase r / rows. An unusable cell holds 0.
    pub(crate) levels: Array2<f32>,
    /// The standard deviation that noise gives each row's levels.
    pub(crate) sigmas: Vec<f32>,
    /// Each column's floor over the noise; NaN where it is unusable.
    pub(crate) floors: Vec<f32>,
    /// Rows in one burst.
    pub(crate) burst_rows: f64,
    /// Columns in one resolution cell.
    pub(crate) cell_columns: f64,
    /// Columns in the PRF.
    pub(crate) lap: usize,
    /// Its period over the one that the period search found.
    pub(crate) multiple: f64,
    /// The receiver's mirror image over the echo, if one showed. It is no longer in the levels.
    pub(crate) image: Option<f32>,
}

impl Fold {
    pub(crate) fn rows(&self) -> usize {
        self.sigmas.len()
    }

    /// Columns from the hub to the Nyquist limit, or to the fold's end.
    pub(crate) fn half_lap(&self) -> usize {
        (self.lap / 2).min(self.columns.reach)
    }

    /// A cell's echo over the noise.
    pub(crate) fn echo(&self, row: usize, column: usize) -> f32 {
        KNEE * self.floors[column] * self.levels[[row, column]].exp_m1()
    }

    /// The log-likelihood ratio of an echo to none, for a value this many standard deviations high. A strong echo
    /// counts for little more than a clear one, as what limits it is the model and not the noise. It is scaled
    /// so that folds of different periods compare.
    #[inline(always)]
    pub(crate) fn evidence(&self, sigmas: f32) -> f32 {
        let height = (sigmas * (self.multiple as f32).sqrt()).max(-DARKEST);
        let tempered = height.min(CLEAR) + fast_ln((height / CLEAR).max(1.0));
        CLEAR * (tempered - CLEAR / 2.0) / self.multiple as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn each_flash_lies_at_its_own_phase_and_the_noise_is_as_stated() {
        let fold = Scene::default().record().fold();
        let (rows, steps) = (fold.rows(), (200.0 / fold.columns.step_hz) as usize);
        let brightest =
            |side: Side| crate::math::stats::arg_max(fold.levels.column(fold.columns.on(side, steps)).to_vec());
        assert_eq!(Side::BOTH.map(brightest), [0, rows / 2]);
        // Between the tip and the Nyquist limit there is only noise.
        let quiet = fold.levels.column(fold.columns.index((450.0 / fold.columns.step_hz) as isize));
        let spread = robust_sigma(quiet.iter().zip(&fold.sigmas).map(|(level, sigma)| level / sigma));
        assert!((0.6..1.6).contains(&spread), "{spread}");
    }

    #[test]
    fn the_flashes_of_a_rotor_that_nearly_stops_end_at_the_tip() {
        let scene = Scene {
            gust: 0.9,
            max_doppler_hz: 120.0,
            rotation_hz: 0.3,
            flash: 100.0,
            tower: 0.0,
            ..Scene::default()
        };
        let cells = scene.record().cells;
        let timing = |&time_s: &f64| crate::math::smooth::Observation::plain(time_s, scene.phase(time_s));
        let timings: Vec<_> = cells.time_s.iter().map(timing).collect();
        let track = Track::through(cells.span_s, &timings, f64::MAX).unwrap();
        let fold = Sums::new(&cells, &track, Columns::fine(&cells, 0.0, 500.0), 1).fold(&cells, 1.0);
        let sigmas = |hz: f64| {
            fold.levels[[0, fold.columns.index((hz / fold.columns.step_hz) as isize)]] / fold.sigmas[0]
        };
        assert!(sigmas(100.0) > 20.0 && sigmas(200.0) < 3.0, "{} {}", sigmas(100.0), sigmas(200.0));
    }
}
