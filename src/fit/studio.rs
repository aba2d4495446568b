//! The frames that models are fitted to, with the track they lie on.

use std::sync::Arc;

use super::sample::Sample;
use super::uncertainty::Covariance;
use super::view::View;
use super::wire_painter::Canvas;
use super::wires::{Limits, TILT, WireFit, WireProblem};
use crate::estimate::track::Track;

/// One fit may change the track by this many frames or bursts from end to end.
const SLACK_FRAMES: f64 = 2.0;

/// One wire model with its errors.
#[derive(Clone)]
pub(crate) struct Assessed {
    pub(crate) fit: WireFit,
    pub(crate) limits: Limits,
    pub(crate) covariance: Covariance,
}

#[derive(Clone)]
pub(crate) struct Studio<'a> {
    pub(crate) sample: Sample<'a>,
    pub(crate) track: Track,
    pub(crate) canvas: Arc<Canvas>,
}

impl Studio<'_> {
    pub(crate) fn problem(&self, count: usize, limits: &Limits) -> WireProblem<'_> {
        WireProblem { sample: &self.sample, canvas: &self.canvas, count, limits: *limits }
    }

    pub(crate) fn assess(&self, fit: WireFit, limits: &Limits) -> Assessed {
        Assessed {
            fit,
            limits: *limits,
            covariance: Covariance::of(&self.problem(fit.count, limits), &fit.point),
        }
    }

    pub(crate) fn follow(&mut self, track: Track) {
        self.sample.follow(&track);
        self.canvas = Canvas::new(View { rate_hz: track.mean_rate_hz(), ..self.canvas.view });
        self.track = track;
    }

    /// How far, in bursts, the frames lie from where `other` puts them: the root mean square.
    pub(crate) fn distance_bursts(&self, other: &Track) -> f64 {
        let time_s = &self.sample.objective.cells.time_s;
        let squares = self
            .sample
            .frames
            .iter()
            .map(|observed| (observed.moment.phase - other.phase(time_s[observed.frame])).powi(2));
        (squares.sum::<f64>() / self.sample.frames.len() as f64).sqrt() / self.canvas.view.burst_periods()
    }

    /// The periods by which one fit may tilt the track.
    pub(crate) fn slack(&self) -> f64 {
        let cells = self.sample.objective.cells;
        (SLACK_FRAMES * cells.frame_s.max(cells.radar.burst_s()) * self.canvas.view.rate_hz)
            .min(0.1 * self.track.periods())
    }

    /// `limits` with the rate free as well.
    pub(crate) fn loosened(&self, limits: &Limits) -> Limits {
        let mut limits = *limits;
        limits[TILT] = [-self.slack(), self.slack()];
        limits
    }
}
