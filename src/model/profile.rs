//! The profile blade: a chain of short wires along the span, one for each Doppler side.

use serde::{Deserialize, Serialize};

/// The chain at one radius. Between stations, lag, width and strength in dB are linear.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Station {
    /// A fraction of the tip radius.
    pub(crate) radius: f64,
    /// How far the wire's direction trails the blade's angle, and so how late it flashes.
    pub(crate) lag_deg: f64,
    /// The standard deviation of that direction, which lengthens the flash.
    pub(crate) width_deg: f64,
    /// Power per unit length, over that of a plain wire.
    pub(crate) strength_db: f64,
}

/// The radar sees a blade's leading edge while it approaches and its trailing edge while it recedes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) approaching: Vec<Station>,
    pub(crate) receding: Vec<Station>,
}
