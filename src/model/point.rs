//! Point scatterers: the tip, a fitting, the parts of the hub. Each draws a sinusoid through the turn.

use std::f64::consts::FRAC_PI_2;

use num_complex::{Complex32, Complex64};

use super::frame::{Exposure, Frame, Stft, runs};
use super::geometry::Geometry;
use super::kernel::Angles;
use super::profile::Point;
use super::scatterer::Scatterer;
use super::slopes::Quantity;
use crate::math::units::{LN_PER_DB, amplitude, decibels, power};

/// A trace with less energy than this, in cells of noise, is left out of a frame.
const FAINTEST_TRACE: f64 = 0.015;

pub(super) struct PointScatterer {
    pub(super) point: Point,
    /// Its place among the profile's points.
    pub(super) index: usize,
    pub(super) geometry: Geometry,
    pub(super) gain_db: f64,
}

impl Scatterer for PointScatterer {
    fn add_echo(&self, lead_rad: f64, gain: f64, angles: Angles<'_>, echo: &mut [Complex32]) {
        let Point { radius, lag_deg, .. } = self.point;
        for ((sample, cos), sin) in echo.iter_mut().zip(angles.cos).zip(angles.sin) {
            let angle_rad = sin.atan2(*cos) + lead_rad;
            let strength_db = self.point.strength(angle_rad.to_degrees()).level_db;
            let phase_rad = self.geometry.phase_rad(radius, radius * (angle_rad - lag_deg.to_radians()).cos());
            let value = Complex64::from_polar(gain * amplitude(strength_db + self.gain_db), phase_rad);
            *sample += Complex32::new(value.re as f32, value.im as f32);
        }
    }

    fn add_power(&self, exposure: &Exposure, frame: &mut Frame) {
        let stft = &*frame.stft;
        let angle_deg = (exposure.angle_rad - FRAC_PI_2).to_degrees();
        let strength = self.point.strength(angle_deg);
        let tip_cells = exposure.max_doppler_hz / stft.radar.cell_hz();
        let level = power(strength.level_db + self.gain_db);
        let energy = exposure.gain * level * tip_cells * tip_cells * stft.window_energy;
        if energy < FAINTEST_TRACE {
            return;
        }
        let (sin, cos) = ((exposure.angle_rad - self.point.lag_deg.to_radians()) as f32).sin_cos();
        let doppler = self.geometry.doppler(self.point.radius, (sin.into(), cos.into()));
        let sweep_cells = (tip_cells * exposure.doppler_scale * doppler.by_angle * exposure.span_rad).abs();
        let (chirps, _) = stft.shapes();
        let spectrum = chirps.at(sweep_cells as f32);
        let cells_per_bin = stft.cells_per_bin();
        let cells_per_share = exposure.sense * exposure.doppler_scale * tip_cells;
        let centre = exposure.hub_bins + cells_per_share * doppler.share / cells_per_bin;
        let reach = f64::from(spectrum.reach_cells) / cells_per_bin;
        frame.lit = true;
        for (position, bins) in runs(&stft.grid, centre - reach, centre + reach) {
            let first_cells = ((position - centre) * cells_per_bin) as f32;
            let powers = (0..bins.len())
                .map(|step| energy as f32 * spectrum.power(first_cells + step as f32 * cells_per_bin as f32));
            frame.power[bins.clone()].iter_mut().zip(powers.clone()).for_each(|(cell, power)| *cell += power);
            let Some(slopes) = &mut frame.slopes else { continue };
            let [(before, before_share), (after, after_share)] = strength.aspects;
            let brighter = [
                (Quantity::PointStrengthDb(self.index, before), LN_PER_DB * before_share),
                (Quantity::PointStrengthDb(self.index, after), LN_PER_DB * after_share),
                (Quantity::BladeGainDb(exposure.blade), LN_PER_DB),
            ];
            slopes.add(bins, powers, &brighter);
        }
    }
}

/// The strength of a point whose trace peaks at `power` over the noise where it turns.
pub(crate) fn strength_db(power: f64, max_doppler_hz: f64, stft: &Stft) -> f64 {
    let tip_cells = max_doppler_hz / stft.radar.cell_hz();
    decibels(power / (tip_cells * tip_cells * stft.window_energy * f64::from(stft.response.line(0.0))))
}
