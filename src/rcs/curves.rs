//! What the report shows of the measured power.

use ndarray::{Array2, ArrayView2, Axis};

use super::level::Levels;
use crate::fit::outcome::Fit;
use crate::fit::outcome::evidence::{ChannelFold, Curve};
use crate::math::stats::quantile;
use crate::math::units::{TURN_DEG, decibels};

const ANGLES: usize = 360;
/// The shares of time at which the level is read, evenly in their logarithm.
const SHARES: i32 = 100;
const FOLD_STEPS: usize = 100;

/// The mean of the frames at even steps through this many periods, from a quarter of a period before blade 0 flashes.
/// `None` for a comb, which has no flashes.
fn by_phase(
    levels: &Levels,
    values: ArrayView2<f32>,
    fit: &Fit,
    periods: f64,
    most_steps: usize,
) -> Option<Array2<f32>> {
    let (track, flash_phase) = (&fit.pictures.track, fit.best.as_ref()?.flash_phase);
    // A few frames fall on each step.
    let steps = most_steps.min(values.nrows().div_ceil(4));
    let (mut sums, mut counts) = (Array2::zeros((steps, values.ncols())), Array2::<f32>::zeros((steps, 1)));
    for (&time_s, frame) in levels
        .time_s
        .iter()
        .zip(values.rows())
        .filter(|(time_s, _)| (track.span_s[0]..track.span_s[1]).contains(time_s))
    {
        let step = (((track.phase(time_s) - flash_phase) / periods + 0.25).rem_euclid(1.0) * steps as f64)
            as usize
            % steps;
        sums.row_mut(step).scaled_add(1.0, &frame);
        counts[[step, 0]] += 1.0;
    }
    Some(sums / counts)
}

pub(super) fn fold(levels: &Levels, fit: &Fit) -> Option<ChannelFold> {
    let mean = by_phase(levels, levels.excess.view(), fit, 1.0, FOLD_STEPS)?;
    let level_db = |&excess: &f32| {
        (decibels(f64::from(excess).clamp(0.0, f64::MAX) + levels.noise) + levels.to_file_db) as f32
    };
    Some(ChannelFold { doppler_hz: levels.doppler_hz.clone(), levels_db: mean.iter().map(level_db).collect() })
}

/// In dBsm: against blade 0's angle, in each m/s against radial velocity, and against the share of time above it.
/// A point that is lost in the noise is NaN.
pub(super) fn rcs(levels: &Levels, fit: &Fit, to_rcs_db: f64) -> [Curve; 3] {
    let dbsm =
        |power: f32| if power > 0.0 { decibels(power) + levels.to_file_db + to_rcs_db } else { f64::NAN };
    let blades = fit.result.parameters.blades.value;
    let by_angle = blades
        .and_then(|blades| by_phase(levels, levels.moving.view().insert_axis(Axis(1)), fit, blades, ANGLES));
    let by_angle = by_angle.map_or(Curve::default(), |mean| {
        // The steps start a quarter of a turn before the approaching flash, where the blade points away from the radar.
        let steps = mean.len();
        let angle_deg = |step: usize| (TURN_DEG * ((step as f64 + 0.5) / steps as f64 + 0.5)) % TURN_DEG;
        (steps / 2..steps).chain(0..steps / 2).map(|step| (angle_deg(step), dbsm(mean[[step, 0]]))).collect()
    });
    let by_velocity = fit.measured.radar.wavelength_m.map_or(Curve::default(), |wavelength_m| {
        let velocities: Vec<f64> = levels.doppler_hz.iter().map(|hz| hz * wavelength_m / 2.0).collect();
        let per_m_s = 1.0 / ((velocities[1] - velocities[0]) * levels.time_s.len() as f64) as f32;
        (velocities, levels.excess.sum_axis(Axis(0)).iter().map(|sum| dbsm(sum * per_m_s)).collect())
    });
    let mut frames = levels.moving.to_vec();
    let shares = (0..=SHARES)
        .map(|step| (levels.time_s.len() as f64).powf(f64::from(step - SHARES) / f64::from(SHARES)));
    [by_angle, by_velocity, shares.map(|share| (share, dbsm(quantile(&mut frames, 1.0 - share)))).collect()]
}
