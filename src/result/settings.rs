//! What is known of the turbine, and what the fit may vary.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::site::Site;
use crate::error::Error;
use crate::model::Model;
use crate::setting::Rule;

/// The most blades a rotor may be given.
pub(crate) const MOST_BLADES: usize = 64;
/// The most wires a bundle may be given.
pub(crate) const MOST_WIRES: usize = 64;

/// The number of blades, or the request to find it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BladeCount {
    /// Odd or even from the flashes, the number from the tip traces.
    Auto,
    /// This many.
    Given(usize),
}

impl Default for BladeCount {
    fn default() -> Self {
        Self::Given(3)
    }
}

impl FromStr for BladeCount {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().parse() {
            Ok(count @ 1..=MOST_BLADES) => Ok(Self::Given(count)),
            _ if text.trim().eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            _ => Err(Error::setting("blades", text, format!("auto or a whole number from 1 to {MOST_BLADES}"))),
        }
    }
}

impl fmt::Display for BladeCount {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => formatter.write_str("auto"),
            Self::Given(count) => count.fmt(formatter),
        }
    }
}

impl Serialize for BladeCount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Auto => serializer.serialize_str("auto"),
            Self::Given(count) => count.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for BladeCount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "a number of blades, or \"auto\"")]
        enum Written {
            Number(i64),
            Text(String),
        }
        match Written::deserialize(deserializer)? {
            Written::Number(count) => count.to_string().parse(),
            Written::Text(text) => text.parse(),
        }
        .map_err(serde::de::Error::custom)
    }
}

/// The lowest and highest value that the search may try. An absent range is the widest sound one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Bounds {
    /// Turns a second.
    pub rotation_hz: Option<[f64; 2]>,
    /// The tip's Doppler about the offset.
    pub max_doppler_hz: Option<[f64; 2]>,
    /// The Doppler of the hub.
    pub doppler_offset_hz: Option<[f64; 2]>,
    /// 1 to 16 if absent.
    pub wires: Option<[usize; 2]>,
    /// The bundle's fan, first wire to last.
    pub spread_deg: Option<[f64; 2]>,
    /// Within 0 to 1.
    pub taper: Option<[f64; 2]>,
    /// Within −1 to 1.
    pub curvature: Option<[f64; 2]>,
    /// The angle of blade 0 at time zero.
    pub phase_deg: Option<[f64; 2]>,
    /// The level of the approaching flash over the noise.
    pub gain_approaching_db: Option<[f64; 2]>,
    /// The level of the receding flash over the noise.
    pub gain_receding_db: Option<[f64; 2]>,
}

/// Everything a fit needs besides the recording. A value that is given is held; the rest is fitted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FitSettings {
    /// The tip radius: half the rotor diameter.
    pub blade_length_m: Option<f64>,
    /// The standard uncertainty of `blade_length_m`, which widens the azimuth's interval.
    pub blade_length_sigma_m: Option<f64>,
    /// The angle between the line of sight and the rotor plane.
    pub azimuth_deg: Option<f64>,
    /// Three unless set.
    pub blades: BladeCount,
    /// The blade model that the result reports.
    pub model: Model,
    /// Turns a second, as the mean over the recording.
    pub rotation_hz: Option<f64>,
    /// The tip's Doppler about the offset.
    pub max_doppler_hz: Option<f64>,
    /// The Doppler of the hub.
    pub doppler_offset_hz: Option<f64>,
    /// Wires in the bundle.
    pub wires: Option<usize>,
    /// The bundle's fan, first wire to last; positive puts the tail after the flash.
    pub spread_deg: Option<f64>,
    /// The share of the length that the bundle's last wire has lost.
    pub taper: Option<f64>,
    /// +1 starts flat, 0 is straight, −1 ends flat.
    pub curvature: Option<f64>,
    /// The angle of blade 0 at time zero.
    pub phase_deg: Option<f64>,
    /// The level of the approaching flash over the noise.
    pub gain_approaching_db: Option<f64>,
    /// The level of the receding flash over the noise.
    pub gain_receding_db: Option<f64>,
    /// Where the radar stands.
    pub site: Site,
    /// Limits for what is not held.
    pub bounds: Bounds,
    /// Seeds the noise drawn into the model's pictures; the estimates use no random numbers.
    pub seed: u64,
}

impl FitSettings {
    /// Refuses values outside their physical range.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.site.check()?;
        let bounds = &self.bounds;
        let (level, count) = (Rule::Within(-200.0, 200.0), |most: usize| Rule::Within(1.0, most as f64));
        let blades = match self.blades {
            BladeCount::Auto => None,
            BladeCount::Given(count) => Some(count as f64),
        };
        let rows = [
            ("blade_length_m", self.blade_length_m, None, Rule::Positive),
            ("blade_length_sigma_m", self.blade_length_sigma_m, None, Rule::AtLeast(0.0)),
            ("azimuth_deg", self.azimuth_deg, None, Rule::Within(-360.0, 360.0)),
            ("blades", blades, None, count(MOST_BLADES)),
            ("rotation_hz", self.rotation_hz, bounds.rotation_hz, Rule::Positive),
            ("max_doppler_hz", self.max_doppler_hz, bounds.max_doppler_hz, Rule::Positive),
            ("doppler_offset_hz", self.doppler_offset_hz, bounds.doppler_offset_hz, Rule::Any),
            (
                "wires",
                self.wires.map(|n| n as f64),
                bounds.wires.map(|range| range.map(|n| n as f64)),
                count(MOST_WIRES),
            ),
            ("spread_deg", self.spread_deg, bounds.spread_deg, Rule::Within(-180.0, 180.0)),
            ("taper", self.taper, bounds.taper, Rule::Share),
            ("curvature", self.curvature, bounds.curvature, Rule::Within(-1.0, 1.0)),
            ("phase_deg", self.phase_deg, bounds.phase_deg, Rule::Any),
            ("gain_approaching_db", self.gain_approaching_db, bounds.gain_approaching_db, level),
            ("gain_receding_db", self.gain_receding_db, bounds.gain_receding_db, level),
        ];
        for (name, held, range, rule) in rows {
            rule.check(name, held)?;
            if let Some([low, high]) =
                range.filter(|&[low, high]| !(rule.allows(low) && rule.allows(high) && low <= high))
            {
                let needed = format!("[lowest, highest], each {}", rule.in_words());
                return Err(Error::setting(&format!("bounds.{name}"), format!("[{low}, {high}]"), needed));
            }
        }
        Ok(())
    }
}
