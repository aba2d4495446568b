//! Draws the fitted models on the recording's own grid, and scores them against it.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2};
use serde::{Deserialize, Serialize};

use crate::estimate::background::{Background, holds_data};
use crate::estimate::track::Track;
use crate::fit::objective::sample::GROUP;
use crate::fit::tracked::TrackedRotor;
use crate::math::stats::{MOST_FRAMES, TINY, dot, fast_ln, known, thinned};
use crate::model::Model;
use crate::model::frame::{Frame, Stft};
use crate::signal::grid::Grid;
use crate::signal::{Spectrogram, frames_within};
use crate::threads::OnThreads;

/// `explained` keeps what stands 10 dB over each bin's median.
const KEPT_OVER_MEDIAN: f32 = 10.0;

/// The fitted models on the grid of the recording.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pictures {
    pub(crate) track: Track,
    /// The power that the models are counted in.
    pub(crate) noise: f32,
    pub(crate) models: BTreeMap<Model, TrackedRotor>,
}

impl Pictures {
    /// The model's echo alone at ascending `times`, in the recording's own units. There is none beyond the track's span.
    pub(crate) fn echo_power(
        &self,
        model: Model,
        measured: &Spectrogram,
        times: &[f64],
    ) -> Option<Array2<f32>> {
        let bins = measured.doppler_hz.len();
        let mut power = vec![0.0; times.len() * bins];
        let predictor = self.models.get(&model)?.predictor();
        let shown = frames_within(times, self.track.span_s);
        let blank = blank_frame(measured);
        power[shown.start * bins..].chunks_mut(GROUP * bins).zip(times[shown].chunks(GROUP)).par_map(
            |(rows, times)| {
                let mut frame = blank.clone();
                for (row, &time_s) in rows.chunks_mut(bins).zip(times) {
                    predictor(self.track.state(time_s), &mut frame);
                    row.iter_mut().zip(&frame.power).for_each(|(cell, power)| *cell = power * self.noise);
                }
            },
        );
        Array2::from_shape_vec((times.len(), bins), power).ok()
    }

    /// Each rotor's `explained` and its moving power, and the recording's.
    ///
    /// The first is one minus the squared difference of the two pictures over the measured one's variance, both
    /// in dB above floor + 10, in the frames whose pattern phase is `chosen`. Empty if nothing stands that high.
    /// A long recording is scored on an even sample of its frames.
    pub(crate) fn explained(
        &self,
        rotors: &[&TrackedRotor],
        measured: &Spectrogram,
        background: &Background,
        chosen: &dyn Fn(f64) -> bool,
    ) -> (Vec<[f64; 2]>, f64) {
        let (blank, offset_hz) = (blank_frame(measured), rotors[0].rotor.offset_hz);
        let predictors: Vec<_> = rotors.iter().map(|rotor| rotor.predictor()).collect();
        let per_threshold = |(moving, median): (&f32, &f32)| {
            if median.is_normal() { moving / (KEPT_OVER_MEDIAN * median) } else { 0.0 }
        };
        let mut moving = moving(measured, offset_hz);
        moving
            .iter_mut()
            .zip(&background.floor)
            .for_each(|(moving, floor)| *moving *= f32::from(floor.is_finite()));
        let per_threshold: Vec<f32> = moving.iter().zip(&background.median).map(per_threshold).collect();
        // A missing cell gives NaN, and counts as lying under the threshold.
        let above = |ratio: f32| fast_ln(if ratio > 1.0 && ratio < f32::MAX { ratio } else { 1.0 });
        let mut rows = thinned(&measured.rows().zip(measured.time_s.clone()).collect::<Vec<_>>(), MOST_FRAMES);
        rows.retain(|&(row, time_s)| holds_data(row) && chosen(self.track.phase(time_s)));
        // The levels' sum in each bin. Then that of their squares and of the moving power, and the same for each model.
        let zeros = || (Array1::<f64>::zeros(blank.power.len()), Array2::<f64>::zeros((1 + rotors.len(), 2)));
        let group = |rows: &[(&[f32], f64)]| {
            let (mut frame, (mut by_bin, mut squares)) = (blank.clone(), zeros());
            for &(row, time_s) in rows {
                let level: Vec<f32> =
                    row.iter().zip(&per_threshold).map(|(power, scale)| above(power * scale)).collect();
                by_bin.iter_mut().zip(&level).for_each(|(sum, level)| *sum += f64::from(*level));
                squares[[0, 0]] += f64::from(dot(&level, &level));
                for ((cell, power), floor) in frame.power.iter_mut().zip(row).zip(&background.floor) {
                    *cell = known(power - floor);
                }
                squares[[0, 1]] += f64::from(dot(&frame.power, &moving));
                for (model, predictor) in (1..).zip(&predictors) {
                    predictor(self.track.state(time_s), &mut frame);
                    squares[[model, 1]] += f64::from(dot(&frame.power, &moving) * self.noise);
                    for (((cell, level), floor), scale) in
                        frame.power.iter_mut().zip(&level).zip(&background.floor).zip(&per_threshold)
                    {
                        *cell = level - above((*cell * self.noise + floor) * scale);
                    }
                    squares[[model, 0]] += f64::from(dot(&frame.power, &frame.power));
                }
            }
            (by_bin, squares)
        };
        let groups = rows.chunks(2 * GROUP).par_map(group);
        let (by_bin, squares) = groups.iter().fold(zeros(), |all, group| (all.0 + &group.0, all.1 + &group.1));
        let variance = squares[[0, 0]] - by_bin.dot(&by_bin) / rows.len() as f64;
        let cells = (rows.len() * Grid::of(measured).around) as f64;
        let scores =
            (1..=rotors.len()).map(|model| [1.0 - squares[[model, 0]] / variance, squares[[model, 1]] / cells]);
        (scores.filter(|_| variance > TINY).collect(), squares[[0, 1]] / cells)
    }
}

/// 1 for each bin that lies beyond three resolution cells of the hub, and 0 for the rest.
pub(crate) fn moving(measured: &Spectrogram, hub_hz: f64) -> Vec<f32> {
    /// With a little more, so that rounding does not decide for the bin that lies just there.
    const STILL_CELLS: f64 = 3.000_003;
    let (grid, still_hz) = (Grid::of(measured), STILL_CELLS * measured.radar.cell_hz());
    (0..grid.bins).map(|bin| f32::from(grid.distance_hz(grid.doppler_hz(bin), hub_hz) > still_hz)).collect()
}

fn blank_frame(measured: &Spectrogram) -> Frame {
    Frame::new(&Stft::new(measured.radar, Grid::of(measured)))
}
