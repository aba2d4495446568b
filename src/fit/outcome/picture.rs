//! Draws the fitted models on the recording's own grid, and scores them against it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;
use rayon::prelude::*;

use crate::estimate::background::{Background, holds_data};
use crate::estimate::track::{Track, TrackState};
use crate::fit::tracked::{Predictor, TrackedRotor};
use crate::math::stats::{dot, fast_ln};
use crate::model::Model;
use crate::model::frame::{Frame, Stft};
use crate::signal::grid::Grid;
use crate::signal::{Spectrogram, frames_within};

/// `explained` leaves out the bins within this many resolution cells of the hub.
const LEFT_OUT_CELLS: f64 = 3.0;
/// `explained` keeps what stands 10 dB over each bin's median.
const KEPT_OVER_MEDIAN: f32 = 10.0;
/// Frames are summed in fixed groups, so that results do not depend on the number of threads.
const GROUP: usize = 64;

/// The fitted models on the grid of the recording.
#[derive(Clone)]
pub(crate) struct Pictures {
    pub(super) stft: Arc<Stft>,
    pub(super) track: Track,
    /// The power that the models are counted in.
    pub(crate) noise: f32,
    pub(super) models: BTreeMap<Model, TrackedRotor>,
}

impl std::fmt::Debug for Pictures {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_list().entries(self.models.keys()).finish()
    }
}

impl Pictures {
    pub(crate) fn new(
        measured: &Spectrogram,
        track: Track,
        noise: f32,
        models: BTreeMap<Model, TrackedRotor>,
    ) -> Self {
        Self { stft: Stft::new(measured.radar, Grid::of(measured)), track, noise, models }
    }

    /// The model's echo alone, in the recording's own units. There is none beyond the track's span.
    pub(crate) fn echo_power(
        &self,
        model: Model,
        measured: &Spectrogram,
        frames: Range<usize>,
    ) -> Option<Array2<f32>> {
        let (times, bins) = (measured.time_s.get(frames)?, self.stft.grid.bins);
        let mut power = vec![0.0; times.len() * bins];
        let predictor = self.models.get(&model)?.predictor();
        let shown = frames_within(times, self.track.span_s);
        power[shown.start * bins..].par_chunks_mut(bins).zip(&times[shown]).for_each_with(
            Frame::new(&self.stft),
            |frame, (row, &time_s)| {
                predictor.predict(self.track.state(time_s), frame);
                row.iter_mut().zip(&frame.power).for_each(|(cell, power)| *cell = power * self.noise);
            },
        );
        Array2::from_shape_vec((times.len(), bins), power).ok()
    }

    /// `explained` for every model.
    pub(crate) fn scores(
        &self,
        measured: &Spectrogram,
        background: &Background,
        floor: &[f32],
    ) -> BTreeMap<Model, f64> {
        let rotors: Vec<&TrackedRotor> = self.models.values().collect();
        self.models
            .keys()
            .copied()
            .zip(self.explained(&rotors, measured, background, floor, |_| true))
            .collect()
    }

    /// One minus the squared difference of the two pictures over the measured one's variance, both
    /// in dB above floor + 10, in the frames whose pattern phase is `chosen`. Empty if nothing stands that high.
    pub(super) fn explained(
        &self,
        rotors: &[&TrackedRotor],
        measured: &Spectrogram,
        background: &Background,
        floor: &[f32],
        chosen: impl Fn(f64) -> bool + Sync,
    ) -> Vec<f64> {
        let (grid, offset_hz) = (self.stft.grid, rotors.first().map_or(0.0, |first| first.rotor.offset_hz));
        let predictors: Vec<Predictor> = rotors.iter().map(|rotor| rotor.predictor()).collect();
        let per_threshold = |bin: usize| {
            let kept = grid.distance_hz(grid.doppler_hz(bin), offset_hz)
                > LEFT_OUT_CELLS * self.stft.radar.cell_hz() * (1.0 + 1e-6);
            let threshold = KEPT_OVER_MEDIAN * background.median[bin];
            if kept && threshold.is_normal() { threshold.recip() } else { 0.0 }
        };
        let per_threshold: Vec<f32> = (0..grid.bins).map(per_threshold).collect();
        // A missing cell gives NaN, and counts as lying under the threshold.
        let above = |ratio: f32| fast_ln(if ratio > 1.0 && ratio < f32::MAX { ratio } else { 1.0 });
        let rows: Vec<(&[f32], TrackState)> = measured
            .rows()
            .zip(&measured.time_s)
            .map(|(row, &time_s)| (row, self.track.state(time_s)))
            .collect();
        let group = |rows: &[(&[f32], TrackState)]| {
            let mut sums = Sums {
                frames: 0.0,
                by_bin: vec![0.0; grid.bins],
                squares: 0.0,
                misfits: vec![0.0; rotors.len()],
            };
            let (mut level, mut frame) = (vec![0.0; grid.bins], Frame::new(&self.stft));
            for &(row, state) in rows.iter().filter(|(row, state)| holds_data(row) && chosen(state.phase)) {
                level
                    .iter_mut()
                    .zip(row)
                    .zip(&per_threshold)
                    .for_each(|((level, power), scale)| *level = above(power * scale));
                sums.by_bin.iter_mut().zip(&level).for_each(|(sum, level)| *sum += level);
                let squares = f64::from(dot(&level, &level));
                (sums.frames, sums.squares) = (sums.frames + 1.0, sums.squares + squares);
                for (predictor, misfit) in predictors.iter().zip(&mut sums.misfits) {
                    predictor.predict(state, &mut frame);
                    if !frame.lit {
                        *misfit += squares;
                        continue;
                    }
                    for (((cell, level), floor), scale) in
                        frame.power.iter_mut().zip(&level).zip(floor).zip(&per_threshold)
                    {
                        *cell = level - above((*cell * self.noise + floor) * scale);
                    }
                    *misfit += f64::from(dot(&frame.power, &frame.power));
                }
            }
            sums
        };
        let groups: Vec<Sums> = rows.par_chunks(GROUP).map(group).collect();
        let total = |of: &dyn Fn(&Sums) -> f64| groups.iter().map(of).sum::<f64>();
        let mut by_bin = vec![0.0; grid.bins];
        for sums in &groups {
            by_bin.iter_mut().zip(&sums.by_bin).for_each(|(total, sum)| *total += f64::from(*sum));
        }
        let variance = total(&|sums| sums.squares)
            - by_bin.iter().map(|sum| sum * sum).sum::<f64>() / total(&|sums| sums.frames);
        let scores = (0..rotors.len()).map(|model| 1.0 - total(&|sums| sums.misfits[model]) / variance);
        scores.filter(|_| variance > 1e-6).collect()
    }
}

struct Sums {
    frames: f64,
    by_bin: Vec<f32>,
    squares: f64,
    misfits: Vec<f64>,
}
