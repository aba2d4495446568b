//! The folded views that a report shows as evidence.

use std::f64::consts::TAU;

use ndarray::Array2;

use super::evidence::{Curve, FoldedPeriod};
use super::picture::Pictures;
use crate::estimate::background::holds_data;
use crate::estimate::cells::Cells;
use crate::estimate::reading::Reading;
use crate::fit::tracked::TrackedRotor;
use crate::math::stats::spread_indices;
use crate::model::Model;
use crate::model::frame::Frame;
use crate::model::geometry::Side;
use crate::model::rotor::Rotor;
use crate::signal::Spectrogram;
use crate::signal::grid::Grid;

/// More frames than this only smooth a picture that is smooth already.
const MOST_FRAMES: usize = 4000;
const MOST_ROWS: f64 = 300.0;

/// The level along each side's flash.
pub(crate) fn flash_spectrum(cells: &Cells, reading: &Reading, rotor: &TrackedRotor) -> Curve {
    let fold = &reading.fold;
    let near = |side: Side| {
        reading.flash_near(
            cells,
            side,
            rotor.placement.flash_phase + side.delay(rotor.rotor.blades),
            reading.last,
        )
    };
    let flashes = Side::BOTH.map(near);
    let point = |column: isize| {
        let flash = &flashes[usize::from(column < 0)];
        let level = 1.0 + fold.excess(flash.ridge.row(column.abs()), column) / fold.floor(column);
        (
            reading.offset.doppler_hz + column as f64 * fold.step_hz,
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
    best: &TrackedRotor,
) -> Option<FoldedPeriod> {
    let predictor = pictures.models.get(&model)?.predictor();
    let (grid, rate_hz, offset_hz) = (pictures.stft.grid, pictures.track.mean_rate_hz(), best.rotor.offset_hz);
    let flash_phase = best.placement.flash_phase;
    let frames_per_period = 1.0 / (rate_hz * measured.frame_s());
    let rows = (2.0 * frames_per_period).clamp(4.0, MOST_ROWS) as usize;
    let bins = measured.doppler_hz.len();
    let mut sums = [Array2::<f32>::zeros((rows, bins)), Array2::zeros((rows, bins))];
    let mut counts = vec![0.0_f32; rows];
    let mut echo = Frame::new(&pictures.stft);
    let frames: Vec<&[f32]> = measured.rows().collect();
    for frame in
        spread_indices(frames.len(), MOST_FRAMES).into_iter().filter(|&frame| holds_data(frames[frame]))
    {
        let state = pictures.track.state(measured.time_s[frame]);
        predictor.predict(state, &mut echo);
        let source = |bin: usize| {
            let position = grid.position(offset_hz + (grid.doppler_hz(bin) - offset_hz) * state.speed);
            ((position + 0.5) as usize % grid.around).min(bins - 1)
        };
        let position = (state.phase - flash_phase + 0.25).rem_euclid(1.0) * rows as f64;
        for row in [position as usize % rows, (position as usize + 1) % rows] {
            counts[row] += 1.0;
            for (bin, source) in (0..bins).map(|bin| (bin, source(bin))) {
                let level = frames[frame][source] / floor[source];
                sums[0][[row, bin]] += if level.is_finite() { level } else { 1.0 };
                sums[1][[row, bin]] += 1.0 + echo.power[source] * pictures.noise / floor[source];
            }
        }
    }
    let [measured_db, model_db] = sums.map(|sums| {
        Array2::from_shape_fn((rows, bins), |(row, bin)| 10.0 * (sums[[row, bin]] / counts[row]).log10())
    });
    let time_s = (0..rows).map(|row| row as f64 / (rows as f64 * rate_hz)).collect();
    Some(FoldedPeriod {
        time_s,
        doppler_hz: measured.doppler_hz.clone(),
        measured_db,
        model_db,
        tip_trace: tip_trace(&best.rotor, &grid),
    })
}

/// Each blade's tip through the folded period, wrapped into the band.
fn tip_trace(rotor: &Rotor, grid: &Grid) -> Curve {
    const STEPS: usize = 400;
    let (geometry, blades) = (rotor.geometry(), rotor.blades as f64);
    let mut trace = Curve::default();
    for (blade, step) in (0..rotor.blades).flat_map(|blade| (0..=STEPS).map(move |step| (blade, step))) {
        let periods = step as f64 / STEPS as f64;
        let share = geometry.doppler(1.0, (TAU * (periods - 0.25 + blade as f64) / blades).sin_cos()).share;
        let doppler_hz =
            grid.first_hz + grid.step_hz * grid.position(rotor.offset_hz + share * rotor.max_doppler_hz);
        if step == 0
            || trace.y.last().is_some_and(|last_hz| (last_hz - doppler_hz).abs() > grid.band_hz() / 2.0)
        {
            trace.x.push(f64::NAN);
            trace.y.push(f64::NAN);
        }
        trace.x.push(periods / (blades * rotor.rotation_hz));
        trace.y.push(doppler_hz);
    }
    trace
}
