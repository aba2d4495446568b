//! The tables of a config file, and the checks that the library's settings do not make.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::io::Scale;
use crate::model::Model;
use crate::result::settings::BladeCount;
use crate::setting::Rule;
use crate::signal::{SPEED_OF_LIGHT_M_S, Window};

/// `[turbine]`: what is known of the rotor and its motion.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct TurbineTable {
    pub(crate) blade_length_m: Option<f64>,
    pub(crate) rotor_diameter_m: Option<f64>,
    pub(crate) blade_length_sigma_m: Option<f64>,
    pub(crate) azimuth_deg: Option<f64>,
    pub(crate) blades: Option<BladeCount>,
    pub(crate) rotation_hz: Option<f64>,
    pub(crate) max_doppler_hz: Option<f64>,
    pub(crate) doppler_offset_hz: Option<f64>,
    pub(crate) phase_deg: Option<f64>,
}

impl TurbineTable {
    /// The tip radius, however it was given.
    pub(crate) fn length_m(&self) -> Option<f64> {
        self.blade_length_m.or(self.rotor_diameter_m.map(|diameter| diameter / 2.0))
    }

    /// A fit finds the length from the azimuth or the azimuth from the length, so giving one
    /// replaces a table that has only the other. Returns what was dropped.
    pub(crate) fn drop_alternative(&mut self, gives_length: bool, gives_azimuth: bool) -> Option<&'static str> {
        match ((gives_length, gives_azimuth), (self.length_m().is_some(), self.azimuth_deg.is_some())) {
            ((false, true), (true, false)) => {
                (self.blade_length_m, self.rotor_diameter_m, self.blade_length_sigma_m) = (None, None, None);
                Some("blade length")
            }
            ((true, false), (false, true)) => {
                self.azimuth_deg = None;
                Some("azimuth")
            }
            _ => None,
        }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        only_one(("rotor_diameter_m", self.rotor_diameter_m), ("blade_length_m", self.blade_length_m))?;
        Rule::Positive.check("rotor_diameter_m", self.rotor_diameter_m)
    }
}

/// `[blade]`: the blade model and its shape.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct BladeTable {
    pub(crate) model: Option<Model>,
    pub(crate) wires: Option<usize>,
    pub(crate) spread_deg: Option<f64>,
    pub(crate) taper: Option<f64>,
    pub(crate) curvature: Option<f64>,
    pub(crate) gain_approaching_db: Option<f64>,
    pub(crate) gain_receding_db: Option<f64>,
}

/// `[radar]`: the radar and its short-time transform.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct RadarTable {
    pub(crate) wavelength_m: Option<f64>,
    pub(crate) carrier_hz: Option<f64>,
    pub(crate) prf_hz: Option<f64>,
    pub(crate) burst: Option<usize>,
    pub(crate) hop: Option<usize>,
    pub(crate) fft: Option<usize>,
    pub(crate) window: Option<Window>,
}

impl RadarTable {
    /// The wavelength in metres, however it was given.
    pub(crate) fn wavelength(&self) -> Option<f64> {
        self.wavelength_m.or(self.carrier_hz.map(|carrier_hz| SPEED_OF_LIGHT_M_S / carrier_hz))
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        only_one(("carrier_hz", self.carrier_hz), ("wavelength_m", self.wavelength_m))?;
        Rule::Positive.check("carrier_hz", self.carrier_hz)?;
        // No radar or sonar works below this, so the number must have been meant as GHz.
        const LOWEST_CARRIER_HZ: f64 = 1000.0;
        if let Some(carrier_hz) = self.carrier_hz.filter(|&carrier_hz| carrier_hz < LOWEST_CARRIER_HZ) {
            return Err(Error::setting("carrier_hz", carrier_hz, format!("in Hz, such as {carrier_hz}e9")));
        }
        if let Some((fft, burst)) = self.fft.zip(self.burst).filter(|(fft, burst)| fft < burst) {
            return Err(Error::setting("fft", fft, format!("at least the burst, {burst}")));
        }
        Ok(())
    }
}

/// `[read]`: which file to read, and how.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct ReadTable {
    pub(crate) file: Option<PathBuf>,
    pub(crate) dataset: Option<String>,
    pub(crate) scale: Option<Scale>,
    pub(crate) range_cells: Option<[usize; 2]>,
    pub(crate) from_s: Option<f64>,
    pub(crate) to_s: Option<f64>,
    pub(crate) time_span_s: Option<[f64; 2]>,
    pub(crate) doppler_span_hz: Option<[f64; 2]>,
    pub(crate) level_span_db: Option<[f64; 2]>,
    pub(crate) bandwidth_hz: Option<f64>,
    pub(crate) chirp_slope_hz_s: Option<f64>,
    pub(crate) sample_rate_hz: Option<f64>,
    pub(crate) channels: Option<Vec<String>>,
    pub(crate) radar_constant_db: Option<f64>,
}

/// `[batch]`: how `batch` cuts recordings.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct BatchTable {
    pub(crate) segment_s: Option<f64>,
}

/// `[farm]`: what `farm` needs to know of the range cells.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct FarmTable {
    pub(crate) range_span_m: Option<[f64; 2]>,
}

impl FarmTable {
    pub(super) fn check(&self) -> Result<(), Error> {
        match self.range_span_m {
            Some([first, last]) if !((last - first).is_normal() && first.min(last) >= 0.0) => Err(
                Error::setting("range_span_m", format!("{first}:{last}"), "two different ranges of 0 or more"),
            ),
            _ => Ok(()),
        }
    }
}

/// Refuses two ways of giving the same quantity.
fn only_one(first: (&str, Option<f64>), second: (&str, Option<f64>)) -> Result<(), Error> {
    match (first, second) {
        ((name, Some(value)), (other, Some(_))) => {
            Err(Error::setting(name, value, format!("left out when {other} is given")))
        }
        _ => Ok(()),
    }
}
