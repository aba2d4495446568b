//! Finds a yaw move that is too large for the slopes of the misfit, which see only a cell or so either way.

use rayon::prelude::*;

use super::objective::Observed;
use super::objective::sample::Sample;
use super::tracked::TrackedRotor;
use crate::estimate::track::TrackState;
use crate::estimate::track::projection::Projection;
use crate::math::smooth::Point;
use crate::math::stats::{arg_max, finite_median};

/// Each block's Doppler is tried at up to this many times the track's, and as far below.
const FURTHEST_SCALE: f64 = 1.6;
/// The scales are a resolution cell apart at the tip, and no closer than this share.
const LEAST_STEP: f64 = 0.03;
/// A block has both sides' flashes twice, and enough frames to show their ends.
const BLOCK_PERIODS: usize = 2;
const BLOCK_FRAMES: usize = 16;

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
        let mut misfit = |observed: &Observed, steps: i32| {
            let projection = observed.state.projection * (f64::from(steps) * step).exp();
            predictor.predict(TrackState { projection, ..observed.state }, &mut frame);
            objective.misfit(observed, &mut frame.power)
        };
        let fits =
            (-reach..=reach).map(|steps| -block.iter().map(|observed| misfit(observed, steps)).sum::<f32>());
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
