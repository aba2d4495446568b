//! What the settings make of a rotor's size and attitude, once its motion is proposed.

use std::f64::consts::TAU;

use crate::estimate::USUAL_COS_AZIMUTH;
use crate::model::geometry::Geometry;
use crate::model::range::{blade_length, projected_length};
use crate::model::rotor::NEAREST;
use crate::result::settings::FitSettings;

impl FitSettings {
    /// The maximum Doppler of the given blade, seen edge-on.
    pub(crate) fn edge_on_hz(&self, wavelength_m: Option<f64>, rotation_hz: f64) -> Option<f64> {
        Some(2.0 * TAU * rotation_hz * self.blade_length_m? / wavelength_m?)
    }

    /// Of the given azimuth.
    pub(crate) fn cos_azimuth(&self) -> Option<f64> {
        Some(self.azimuth_deg?.to_radians().cos().abs())
    }

    /// The two-way phase to the hub; infinite unless the range is given.
    pub(crate) fn range_phase_rad(&self, wavelength_m: Option<f64>) -> f64 {
        self.site
            .range_m
            .zip(wavelength_m)
            .map_or(f64::INFINITY, |(range_m, wavelength_m)| 2.0 * TAU * range_m / wavelength_m)
    }

    pub(crate) fn geometry(
        &self,
        wavelength_m: Option<f64>,
        rotation_hz: f64,
        max_doppler_hz: f64,
    ) -> Geometry {
        let (tip_rad, range_rad) = (max_doppler_hz / rotation_hz, self.range_phase_rad(wavelength_m));
        let by_length = self
            .edge_on_hz(wavelength_m, 1.0)
            .map(|length_rad| projected_length(tip_rad.min(length_rad), length_rad, range_rad) / length_rad);
        let cos_azimuth = self.cos_azimuth().or(by_length).unwrap_or(USUAL_COS_AZIMUTH).clamp(0.05, 1.0);
        Geometry::new(
            tip_rad,
            cos_azimuth,
            (blade_length(tip_rad, cos_azimuth, range_rad) / range_rad).min(NEAREST),
        )
    }
}
