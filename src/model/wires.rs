//! Straight wires, by the exact kernel: the paper's single, parallel and bundle blades.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_complex::Complex32;

use super::blade::Wire;
use super::frame::{Exposure, Frame};
use super::geometry::{Geometry, Side};
use super::kernel::{Angles, HubWire};
use super::near_kernel::add_near_wire;
use super::scatterer::Scatterer;
use crate::math::stats::wrap;

/// A wire whose tip trace stays under this share of the noise is left out of a frame.
const FAINTEST_TRACE: f64 = 0.2;
/// Further than this many bursts from its flash, a wire shows only its tip trace.
const FLASH_BURSTS: f64 = 1.0;

/// More laps than this average each other out well enough.
const MOST_LAPS: f64 = 6.0;

/// Wires at one angle, which add in amplitude.
pub(super) struct WiresInLine {
    pub(super) wires: Vec<Wire>,
    pub(super) lag_rad: f64,
    pub(super) geometry: Geometry,
    /// The angle that a flash takes from the root to the tip, at a finite range.
    pub(super) sweep_rad: f64,
    /// Approaching, then receding.
    pub(super) amplitudes: [f64; 2],
}

impl WiresInLine {
    /// `lag_rad` is behind `angles`, and `projection` multiplies the cosine of the azimuth.
    fn add(&self, lag_rad: f64, amplitude: f64, projection: f64, angles: Angles<'_>, echo: &mut [Complex32]) {
        let cos_azimuth = self.geometry.cos_azimuth;
        let tip_wavelengths = projection * self.geometry.length_rad() / (2.0 * TAU);
        for wire in &self.wires {
            // A wire that starts away from the hub is the difference of two that start there.
            for (reach, sign) in [(wire.end, 1.0), (wire.start, -1.0)] {
                if reach != 0.0 {
                    let broadside = sign * amplitude * wire.strength * reach;
                    let length_wavelengths = reach * tip_wavelengths;
                    let wire = HubWire { lag_rad, length_wavelengths, cos_azimuth, broadside };
                    add_near_wire(&wire, reach * self.geometry.nearness, angles, echo);
                }
            }
        }
    }
}

impl Scatterer for WiresInLine {
    fn add_echo(&self, lead_rad: f64, amplitude: f64, angles: Angles<'_>, echo: &mut [Complex32]) {
        let lag_rad = self.lag_rad - lead_rad;
        let (sin_lag, cos_lag) = lag_rad.sin_cos();
        let sides_differ = self.amplitudes[0] != self.amplitudes[1];
        let recedes = |pulse: usize| angles.sin[pulse] * cos_lag > angles.cos[pulse] * sin_lag;
        let mut from = 0;
        while from < echo.len() {
            let side = recedes(from);
            let turns = sides_differ.then(|| (from..echo.len()).find(|&pulse| recedes(pulse) != side));
            let to = turns.flatten().unwrap_or(echo.len());
            let run = Angles { cos: &angles.cos[from..to], sin: &angles.sin[from..to] };
            self.add(lag_rad, amplitude * self.amplitudes[usize::from(side)], 1.0, run, &mut echo[from..to]);
            from = to;
        }
    }

    fn add_power(&self, exposure: &Exposure, frame: &mut Frame) {
        let angle_rad = exposure.angle_rad - self.lag_rad;
        let turns = angle_rad * TAU.recip();
        let side = Side::BOTH[usize::from(wrap(turns).abs() > 0.25)];
        let amplitude = self.amplitudes[side.index()];
        // Over the flash, a trace is the turn in a burst over 4π times the angle from broadside.
        let from_middle_rad = PI * wrap(2.0 * turns) - side.sign() * self.sweep_rad / 2.0;
        let away_rad = from_middle_rad.abs() - (self.sweep_rad + exposure.span_rad) / 2.0;
        let is_flash = away_rad < FLASH_BURSTS * exposure.span_rad;
        if !is_flash
            && exposure.gain * (amplitude * exposure.span_rad).powi(2)
                < FAINTEST_TRACE.max(frame.faintest) * (2.0 * TAU * away_rad).powi(2)
        {
            return;
        }
        let per_pulse = exposure.max_doppler_hz / frame.stft.grid.band_hz();
        // Where the laps of an aliased flash overlap, they interfere by its timing within a pulse, which no
        // track gives. As many timings as laps average that out exactly.
        let longest = self.wires.iter().map(|wire| wire.end).fold(0.0, f64::max);
        let laps = if is_flash {
            (longest * per_pulse * exposure.doppler_scale).ceil().clamp(1.0, MOST_LAPS)
        } else {
            1.0
        };
        let pulse_rad = exposure.span_rad / frame.stft.radar.burst_length as f64;
        for lap in 0..laps as usize {
            let late_rad = pulse_rad * ((lap as f64 + 0.5) / laps - 0.5);
            let (angles, echo) = frame.pulses(exposure);
            self.add(
                FRAC_PI_2 - angle_rad + late_rad,
                amplitude * per_pulse * (exposure.gain / laps).sqrt(),
                exposure.projection,
                angles,
                echo,
            );
            frame.transform(exposure);
        }
    }
}
