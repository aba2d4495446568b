//! Finds a yaw move that is too large for the slopes of the misfit, which see only a cell or so either way.

use rayon::prelude::*;

use super::objective::sample::Sample;
use super::objective::{Objective, Observed};
use super::tracked::{Predictor, TrackedRotor};
use crate::estimate::track::TrackState;
use crate::estimate::track::projection::Projection;
use crate::math::smooth::Point;
use crate::math::stats::{arg_max, finite_median};
use crate::model::frame::Frame;

/// Each block's Doppler is tried at up to this many times the track's, and as far below.
const FURTHEST_SCALE: f64 = 1.6;
/// The scales are a resolution cell apart at the tip, and no closer than this share.
const LEAST_STEP: f64 = 0.03;
/// A block has both sides' flashes twice, and enough frames to show their ends.
const BLOCK_PERIODS: usize = 2;
const BLOCK_FRAMES: usize = 16;

/// The flashes of a yawing rotor are tried this much brighter than the model's. A blade shows another face as it
/// turns away, and a fainter flash must not pass for a shorter one.
const GAINS_DB: [f32; 7] = [-18.0, -12.0, -8.0, -4.0, 0.0, 4.0, 8.0];

#[derive(Clone, Copy)]
pub(super) struct Gain {
    pub(super) factor: f32,
    misfit: f32,
}

/// The gain with which the model fits these frames best, once each one's state is `moved`.
pub(super) fn best_gain(
    objective: &Objective<'_>,
    predictor: &Predictor,
    frames: &[Observed],
    moved: impl Fn(TrackState) -> TrackState,
    frame: &mut Frame,
) -> Gain {
    let mut gains = GAINS_DB.map(|gain_db| Gain { factor: 10_f32.powf(gain_db / 10.0), misfit: 0.0 });
    let mut scaled = frame.power.clone();
    for observed in frames {
        predictor.predict(moved(observed.state), frame);
        for gain in &mut gains {
            scaled.iter_mut().zip(&frame.power).for_each(|(scaled, power)| *scaled = gain.factor * power);
            gain.misfit += objective.misfit(observed, &mut scaled);
        }
    }
    gains[arg_max(gains.iter().map(|gain| -gain.misfit))]
}

/// The yaw move, if any, with which the blocks of the sample fit `rotor` best, and the factor on the rotor's
/// maximum Doppler that goes with it. `None` unless some block is more than a step from the track's yaw.
pub(crate) fn search(sample: &Sample<'_>, rotor: &TrackedRotor) -> Option<(Option<Projection>, f64)> {
    let (objective, predictor) = (&*sample.objective, rotor.predictor());
    let step = (objective.cells.radar.cell_hz() / rotor.rotor.max_doppler_hz).clamp(LEAST_STEP, 0.1);
    let reach = (FURTHEST_SCALE.ln() / step).ceil() as i32;
    let periods = BLOCK_PERIODS.max((BLOCK_FRAMES * sample.periods()).div_ceil(sample.frames.len()));
    let blocks: Vec<&[Observed]> =
        sample.frames.chunk_by(|a, b| a.period / periods == b.period / periods).collect();
    let read = |block: &&[Observed]| {
        let mut frame = objective.new_frame();
        let fits = (-reach..=reach).map(|steps| {
            let scale = (f64::from(steps) * step).exp();
            let scaled = |state: TrackState| TrackState { projection: state.projection * scale, ..state };
            -best_gain(objective, &predictor, block, scaled, &mut frame).misfit
        });
        let (steps, middle) = (arg_max(fits) as i32 - reach, &block[block.len() / 2]);
        let y = middle.state.projection.ln() + f64::from(steps) * step;
        (steps, Point { x: objective.cells.time_s[middle.frame], y, weight: 12.0 / (step * step) })
    };
    let (steps, readings): (Vec<i32>, Vec<Point>) = blocks.par_iter().map(read).unzip();
    steps.iter().any(|steps| steps.abs() > 1).then_some(())?;
    let projection = Projection::through(sample.track.span_s, sample.track.periods(), &readings);
    let share = |time_s: f64| projection.as_ref().map_or(1.0, |projection| projection.share.at(time_s));
    let scale = finite_median(readings.iter().map(|reading| reading.y.exp() / share(reading.x)))?;
    Some((projection, scale))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::math::smooth::Polyline;

    #[test]
    fn a_fainter_flash_is_not_taken_for_a_shorter_one() {
        let recorded = Scene { seconds: 80.0, flash: 15.0, ..Scene::default() }.record();
        let mut fit = recorded.first_profile();
        fit.profile.amplify(18.0);
        assert!(search(&recorded.sample(), &fit.tracked()).is_none());
    }

    #[test]
    fn a_yaw_that_is_many_cells_out_is_searched_back_and_a_true_one_is_left() {
        let recorded = Scene { seconds: 80.0, ..Scene::default() }.record();
        let (mut sample, rotor) = (recorded.sample(), recorded.first_profile().tracked());
        assert!(search(&sample, &rotor).is_none());

        let mut track = recorded.track.clone();
        let line = |values: &[f64]| Polyline { span: track.span_s, values: values.into() };
        let share = line(&[1.3, 1.3, 1.0, 1.0]);
        track.projection = Some(Projection { share, relative_sigma: line(&[0.0; 2]) });
        sample.follow(track);
        let (projection, scale) = search(&sample, &rotor).unwrap();
        for time_s in [5.0, 20.0, 40.0, 75.0] {
            let found = projection.as_ref().map_or(1.0, |projection| projection.share.at(time_s)) * scale;
            assert!((found - 1.0).abs() < 0.04, "{found} at {time_s} s");
        }
    }
}
