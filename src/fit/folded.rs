//! The folded views that a report shows as evidence.

use ndarray::Array2;

use super::evidence::{Curve, FoldedPeriod};
use super::picture::Pictures;
use super::view::Painter;
use crate::estimate::background::holds_data;
use crate::estimate::doppler::Pattern;
use crate::math::stats::spread_indices;
use crate::{Model, Spectrogram};

/// More frames than this only smooth a picture that is smooth already.
const MOST_FRAMES: usize = 4000;
const MOST_ROWS: f64 = 300.0;

/// The level along each side's flash.
pub(crate) fn flash_spectrum(pattern: &Pattern) -> Curve {
    let fold = &pattern.fold;
    let point = |column: isize| {
        let flash = &pattern.flashes[usize::from(column < 0)];
        let level = 1.0 + fold.excess(flash.ridge.row(column.abs()), column) / fold.floor(column);
        (
            pattern.offset.doppler_hz + column as f64 * fold.step_hz,
            10.0 * f64::from(level.clamp(0.1, f32::MAX)).log10(),
        )
    };
    let (x, y) = (-fold.reach..=fold.reach).map(point).unzip();
    Curve { x, y }
}

/// The recording and a model, each averaged over the periods at the mean speed, with the approaching flash a quarter
/// of the way in.
pub(crate) fn folded_period(
    measured: &Spectrogram,
    floor: &[f32],
    pictures: &Pictures,
    model: Model,
    flash_phase: f64,
) -> Option<FoldedPeriod> {
    let mut painter = pictures.painter(model)?.clone();
    let view = &pictures.view;
    let frames_per_period = 1.0 / (view.rate_hz * measured.frame_s());
    let rows = (2.0 * frames_per_period).clamp(4.0, MOST_ROWS) as usize;
    let bins = measured.doppler_hz.len();
    let mut sums = [Array2::<f32>::zeros((rows, bins)), Array2::zeros((rows, bins))];
    let mut counts = vec![0.0_f32; rows];
    let mut echo = vec![0.0; bins];
    let frames: Vec<&[f32]> = measured.rows().collect();
    for frame in
        spread_indices(frames.len(), MOST_FRAMES).into_iter().filter(|&frame| holds_data(frames[frame]))
    {
        let moment = pictures.moment(measured.time_s[frame]);
        painter.paint(moment, &mut echo);
        let source = |bin: usize| {
            let position = view
                .grid
                .position(view.offset_hz + (view.grid.doppler_hz(bin) - view.offset_hz) * moment.speed);
            ((position + 0.5) as usize % view.grid.around).min(bins - 1)
        };
        let position = (moment.phase - flash_phase + 0.25).rem_euclid(1.0) * rows as f64;
        for row in [position as usize % rows, (position as usize + 1) % rows] {
            counts[row] += 1.0;
            for (bin, source) in (0..bins).map(|bin| (bin, source(bin))) {
                let level = frames[frame][source] / floor[source];
                sums[0][[row, bin]] += if level.is_finite() { level } else { 1.0 };
                sums[1][[row, bin]] += 1.0 + echo[source] * pictures.noise / floor[source];
            }
        }
    }
    let [measured_db, model_db] = sums.map(|sums| {
        Array2::from_shape_fn((rows, bins), |(row, bin)| 10.0 * (sums[[row, bin]] / counts[row]).log10())
    });
    let time_s = (0..rows).map(|row| row as f64 / (rows as f64 * view.rate_hz)).collect();
    Some(FoldedPeriod { time_s, doppler_hz: measured.doppler_hz.clone(), measured_db, model_db })
}
