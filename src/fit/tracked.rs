//! A rotor placed on a track, which gives it a pose in every frame.

use std::f64::consts::TAU;

use crate::estimate::track::TrackState;
use crate::model::frame::Frame;
use crate::model::rotor::{EchoModel, Pose, Rotor};

/// How a track's phase, in the rotor's pattern periods, becomes its angle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Placement {
    /// The track's phase at which blade 0 is broadside and approaching.
    pub(crate) flash_phase: f64,
    /// Periods that the track lacks over the recording.
    pub(crate) tilt: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TrackedRotor {
    pub(crate) rotor: Rotor,
    pub(crate) placement: Placement,
}

impl TrackedRotor {
    pub(crate) fn predictor(&self) -> Predictor {
        Predictor { model: self.rotor.model(), placement: self.placement, period_rad: self.period_rad() }
    }

    /// The rotor's turn in one pattern period.
    pub(crate) fn period_rad(&self) -> f64 {
        TAU / self.rotor.blades as f64
    }
}

pub(crate) struct Predictor {
    model: EchoModel,
    placement: Placement,
    period_rad: f64,
}

impl Predictor {
    pub(crate) fn predict(&self, state: TrackState, frame: &mut Frame) {
        crate::stop::check();
        let periods = state.phase + self.placement.tilt * state.lever - self.placement.flash_phase;
        let pose =
            Pose { angle_rad: periods * self.period_rad, speed: state.speed, projection: state.projection };
        self.model.predict(pose, frame);
    }
}
