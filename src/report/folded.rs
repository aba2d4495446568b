//! One period of the recording and of the model, as a report shows them.

use std::f64::consts::TAU;

use ndarray::Array2;

use crate::estimate::background::holds_data;
use crate::fit::outcome::Fit;
use crate::fit::outcome::evidence::{Curve, FoldedPeriod};
use crate::math::stats::{MOST_FRAMES, rows_near, thinned, wrap};
use crate::math::units::decibels;
use crate::model::rotor::Rotor;
use crate::signal::frames_within;
use crate::signal::grid::Grid;

/// The steps in which a period is drawn, at most.
const MOST_ROWS: usize = 300;
/// Where in that the approaching flash lies.
const FLASH_AT: f64 = 0.25;

/// The recording and a model, each averaged over the periods at the mean speed, with the approaching flash a quarter
/// of the way in.
pub(super) fn folded_period(fit: &Fit) -> Option<FoldedPeriod> {
    let (Fit { measured, floor, pictures, .. }, best) = (fit, fit.best.as_ref()?);
    let (grid, rate_hz, offset_hz) = (Grid::of(measured), pictures.track.mean_rate_hz(), best.rotor.offset_hz);
    let frames_per_period = 1.0 / (rate_hz * measured.frame_s());
    let rows = ((2.0 * frames_per_period) as usize).clamp(2, MOST_ROWS);
    let unwrapped_hz = unwrapped_axis(&best.rotor, &grid);
    let is_unwrapped = unwrapped_hz.is_some();
    let doppler_hz = unwrapped_hz.unwrap_or_else(|| measured.doppler_hz.clone());
    let shape = (rows, doppler_hz.len());
    let mut sums = vec![Array2::<f32>::zeros((2, shape.1)); rows];
    let mut counts = vec![0.0_f32; rows];
    let frames: Vec<&[f32]> = measured.rows().collect();
    let followed: Vec<usize> = frames_within(&measured.time_s, pictures.track.span_s).collect();
    let mut folded = thinned(&followed, MOST_FRAMES);
    folded.retain(|&frame| holds_data(frames[frame]));
    for (&frame, echo) in folded.iter().zip(fit.reported_echo(&folded).rows()) {
        let state = pictures.track.state(measured.time_s[frame]);
        let (mut levels, hub, per_hz) = (
            Array2::zeros((2, shape.1)),
            (offset_hz - grid.first_hz) / grid.band_hz(),
            state.doppler_scale() / grid.band_hz(),
        );
        for (bin, doppler_hz) in doppler_hz.iter().enumerate() {
            let laps = wrap(hub + (doppler_hz - offset_hz) * per_hz + 0.5 / grid.around as f64 - 0.5) + 0.5;
            let source = ((laps * grid.around as f64) as i32 as usize).min(floor.len() - 1);
            let level = frames[frame][source] / floor[source];
            levels[[0, bin]] = if level.is_finite() { level } else { 1.0 };
            levels[[1, bin]] = 1.0 + echo[source] / floor[source];
        }
        for (row, _) in rows_near(state.phase - best.flash_phase + FLASH_AT, rows, 1.0) {
            counts[row] += 1.0;
            sums[row] += &levels;
        }
    }
    let [measured_db, model_db] = [0, 1].map(|which| {
        Array2::from_shape_fn(shape, |(row, bin)| decibels(sums[row][[which, bin]] / counts[row]) as f32)
    });
    let time_s = (0..rows).map(|row| row as f64 / (rows as f64 * rate_hz)).collect();
    Some(FoldedPeriod {
        time_s,
        doppler_hz,
        is_unwrapped,
        measured_db,
        model_db,
        tip_trace: tip_trace(&best.rotor),
    })
}

/// A Doppler axis that holds the whole pattern, if the recording is a whole band and the tip leaves it.
fn unwrapped_axis(rotor: &Rotor, grid: &Grid) -> Option<Vec<f64>> {
    const ROOM: f64 = 1.2;
    const MOST_COLUMNS_EACH_WAY: f64 = 700.0;
    let band_hz = grid.first_hz..grid.first_hz + grid.band_hz();
    let leaves =
        [-1.0, 1.0].iter().any(|sign| !band_hz.contains(&(rotor.offset_hz + sign * rotor.max_doppler_hz)));
    let reach_hz = ROOM * rotor.max_doppler_hz;
    let step_hz = grid.step_hz.max(reach_hz / MOST_COLUMNS_EACH_WAY);
    let steps = (reach_hz / step_hz).ceil() as i32;
    (leaves && grid.bins >= grid.around)
        .then(|| (-steps..=steps).map(|step| rotor.offset_hz + f64::from(step) * step_hz).collect())
}

/// Each blade's tip through the folded period.
fn tip_trace(rotor: &Rotor) -> Curve {
    let (geometry, blades) = (rotor.geometry(), rotor.blades as f64);
    let point = |(blade, step): (usize, usize)| {
        let periods = step as f64 / MOST_ROWS as f64;
        let share = geometry.doppler(1.0, (TAU * (periods - FLASH_AT + blade as f64) / blades).sin_cos()).share;
        (periods / (blades * rotor.rotation_hz), rotor.offset_hz + share * rotor.max_doppler_hz)
    };
    (0..rotor.blades).flat_map(|blade| (0..=MOST_ROWS).map(move |step| (blade, step))).map(point).collect()
}
