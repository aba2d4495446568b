//! Blades made of wires. Lengths are fractions of the tip radius.

use crate::setting::names;
use serde::{Deserialize, Serialize};

use super::profile::Profile;

/// The kind of blade that is fitted or simulated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
#[non_exhaustive]
pub enum Model {
    /// One wire.
    Single,
    /// Three wires at one angle, with different lengths.
    Parallel,
    /// A fan of wires whose lengths fall along a parabola.
    #[default]
    Bundle,
    /// A chain of short wires with its own lag and strength along the span, for each side.
    Profile,
}

names!(Model as "model": Single = "single", Parallel = "parallel", Bundle = "bundle", Profile = "profile");

/// A straight wire on a line through the hub.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Wire {
    /// How far it trails the blade's angle.
    pub lag_deg: f64,
    /// A fraction of the tip radius; negative for a wire that reaches through the hub.
    pub start: f64,
    /// A fraction of the tip radius.
    pub end: f64,
    /// Amplitude per unit length.
    pub strength: f64,
}

impl Wire {
    /// A wire of unit strength from the hub to `end`.
    pub(crate) fn from_hub(lag_deg: f64, end: f64) -> Self {
        Self { lag_deg, start: 0.0, end, strength: 1.0 }
    }
}

/// The paper's bunch of wires.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bundle {
    pub(crate) wires: usize,
    /// From the first wire to the last; positive puts the tail after the flash.
    pub(crate) spread_deg: f64,
    /// The share of the length that the last wire has lost.
    pub(crate) taper: f64,
    /// +1 starts flat, 0 is straight, −1 ends flat.
    pub(crate) curvature: f64,
}

impl Bundle {
    pub(crate) fn layout(&self) -> Vec<Wire> {
        (0..self.wires)
            .map(|index| {
                let u = index as f64 / (self.wires - 1).max(1) as f64;
                let lost = self.taper * ((1.0 - self.curvature) * u + self.curvature * u * u);
                Wire::from_hub(u * self.spread_deg, 1.0 - lost)
            })
            .collect()
    }
}

/// Any blade, as stored in a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Blade {
    Wires(Vec<Wire>),
    Profile(Profile),
}
