//! The rotor's speed and azimuth against time: the content of `rotation.csv`.

use serde::{Deserialize, Serialize};

/// A value and its standard uncertainty.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Measured {
    pub(crate) value: f64,
    pub(crate) sigma: f64,
}

/// What is known of the rotor at one time. Nothing is, where it stands or cannot be followed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moment {
    pub(crate) time_s: f64,
    /// Pattern periods a second, which need no blade count.
    pub(crate) pattern_rate_hz: Option<Measured>,
    pub(crate) rotation_hz: Option<Measured>,
    pub(crate) azimuth_deg: Option<Measured>,
}

impl Moment {
    pub(crate) fn unknown(time_s: f64) -> Self {
        Self { time_s, ..Self::default() }
    }
}
