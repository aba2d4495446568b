//! A rotor placed on a track, which gives it a pose in every frame.

use std::f64::consts::TAU;

use crate::estimate::track::TrackState;

use crate::model::frame::Frame;

use crate::model::rotor::{EchoModel, Pose, Rotor};

/// How a track's phase becomes a rotor's angle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Placement {
    /// The track's phase at which blade 0 is broadside and approaching.
    pub(crate) flash_phase: f64,
    /// Periods that the track lacks over the recording.
    pub(crate) tilt: f64,
    /// The blade count, if the track counts this rotor's pattern periods.
    pub(crate) periods_per_turn: f64,
}

impl Placement {
    pub(crate) fn rad_per_period(&self) -> f64 {
        TAU / self.periods_per_turn
    }

    /// The same on the track that counts the pattern periods of these blades.
    pub(crate) fn in_own_periods(self, blades: usize) -> Self {
        let factor = blades as f64 / self.periods_per_turn;
        Self {
            flash_phase: self.flash_phase * factor,
            tilt: self.tilt * factor,
            periods_per_turn: blades as f64,
        }
    }

    pub(crate) fn pose(&self, state: TrackState) -> Pose {
        let periods = state.phase + self.tilt * state.lever - self.flash_phase;
        Pose { angle_rad: periods * self.rad_per_period(), speed: state.speed, projection: state.projection }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TrackedRotor {
    pub(crate) rotor: Rotor,
    pub(crate) placement: Placement,
}

impl TrackedRotor {
    pub(crate) fn predictor(&self) -> Predictor {
        Predictor { model: self.rotor.model(), placement: self.placement }
    }

    /// The track's periods in one of this rotor's pattern periods.
    pub(crate) fn multiple(&self) -> f64 {
        self.placement.periods_per_turn / self.rotor.blades as f64
    }
}

pub(crate) struct Predictor {
    model: EchoModel,
    placement: Placement,
}

impl Predictor {
    pub(crate) fn predict(&self, state: TrackState, frame: &mut Frame) {
        crate::stop::check();
        self.model.predict(self.placement.pose(state), frame);
    }
}
