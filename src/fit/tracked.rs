//! A rotor placed on a track, which gives it a pose in every frame.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::estimate::track::TrackState;
use crate::model::frame::Frame;
use crate::model::rotor::{Pose, Rotor};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TrackedRotor {
    pub(crate) rotor: Rotor,
    /// The track's phase at which blade 0 is broadside and approaching.
    pub(crate) flash_phase: f64,
    /// Periods that the track lacks over the recording.
    pub(crate) tilt: f64,
}

impl TrackedRotor {
    /// What fills a frame with the rotor's echo, at any state of the track.
    pub(crate) fn predictor(&self) -> impl Fn(TrackState, &mut Frame) + Sync + use<> {
        let (model, period_rad, Self { flash_phase, tilt, .. }) =
            (self.rotor.model(), self.period_rad(), self.clone());
        move |TrackState { phase, speed, projection, lever }, frame| {
            crate::stop::check();
            model.predict(
                Pose { angle_rad: (phase + tilt * lever - flash_phase) * period_rad, speed, projection },
                frame,
            );
        }
    }

    /// The rotor's turn in one pattern period.
    pub(crate) fn period_rad(&self) -> f64 {
        TAU / self.rotor.blades as f64
    }
}
