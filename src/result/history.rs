//! The rotor's speed and azimuth against time: the content of `rotation.csv`.

use serde::{Deserialize, Serialize};

/// A value and its standard uncertainty.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measured {
    /// In the unit that its field names.
    pub value: f64,
    /// 0 for a value that was given.
    pub sigma: f64,
}

/// What is known of the rotor at one time. Nothing is, where it stands or cannot be followed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Moment {
    /// On the recording's axis.
    pub time_s: f64,
    /// Pattern periods a second, which need no blade count.
    pub pattern_rate_hz: Option<Measured>,
    /// Turns a second.
    pub rotation_hz: Option<Measured>,
    /// The angle between the line of sight and the rotor plane.
    pub azimuth_deg: Option<Measured>,
}

impl Moment {
    pub(crate) fn unknown(time_s: f64) -> Self {
        Self { time_s, ..Self::default() }
    }
}
