//! The coherent echo of a whole rotor.

use std::f64::consts::TAU;

use num_complex::Complex32;
use rayon::prelude::*;

use super::blade::{Blade, Wire};
use super::kernel::{Angles, HubWire, add_wire};
use super::profile::Chain;

/// Pulses computed together: few enough to stay in the first-level cache.
const BLOCK_PULSES: usize = 512;

/// Identical blades, evenly spaced.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rotor {
    pub(crate) blades: usize,
    /// The tip radius.
    pub(crate) length_m: f64,
    pub(crate) azimuth_deg: f64,
    pub(crate) blade: Blade,
    /// The level of a receding blade over that of an approaching one.
    pub(crate) receding_gain_db: f64,
}

impl Rotor {
    /// The echo, in metres of wire, at each angle of blade 0.
    pub(crate) fn echo(&self, angle_rad: &[f64], wavelength_m: f64) -> Vec<Complex32> {
        let tip_phase_rad =
            2.0 * TAU * self.length_m / wavelength_m * self.azimuth_deg.to_radians().cos().abs();
        let chains = match &self.blade {
            Blade::Wires(_) => Vec::new(),
            Blade::Profile(profile) => {
                [&profile.approaching, &profile.receding].map(|side| Chain::new(side, tip_phase_rad)).into()
            }
        };
        let mut echo = vec![Complex32::ZERO; angle_rad.len()];
        echo.par_chunks_mut(BLOCK_PULSES).zip(angle_rad.par_chunks(BLOCK_PULSES)).for_each(|(echo, angles)| {
            let (sin, cos): (Vec<f64>, Vec<f64>) = angles.iter().map(|angle| angle.sin_cos()).unzip();
            let angles = Angles { cos: &cos, sin: &sin };
            for blade in 0..self.blades {
                let lead_rad = TAU * blade as f64 / self.blades as f64;
                match &self.blade {
                    Blade::Wires(wires) => {
                        for wire in wires {
                            self.add_wire(wire, lead_rad, wavelength_m, angles, echo);
                        }
                    }
                    Blade::Profile(_) => self.add_chains(&chains, lead_rad, tip_phase_rad, angles, echo),
                }
            }
        });
        echo
    }

    /// `chains` are the approaching and the receding side's.
    fn add_chains(
        &self,
        chains: &[Chain],
        lead_rad: f64,
        tip_phase_rad: f64,
        angles: Angles<'_>,
        echo: &mut [Complex32],
    ) {
        let (sin_lead, cos_lead) = lead_rad.sin_cos();
        let cos_azimuth = self.azimuth_deg.to_radians().cos();
        let receding_gain = 10_f64.powf(self.receding_gain_db / 20.0);
        for ((sample, cos), sin) in echo.iter_mut().zip(angles.cos).zip(angles.sin) {
            let (cos, sin) = (cos * cos_lead - sin * sin_lead, sin * cos_lead + cos * sin_lead);
            let (chain, gain) = if sin < 0.0 { (&chains[0], 1.0) } else { (&chains[1], receding_gain) };
            let value = chain.echo(cos, sin, tip_phase_rad)
                * (gain * self.length_m * (1.0 - (cos_azimuth * cos).powi(2)));
            *sample += Complex32::new(value.re as f32, value.im as f32);
        }
    }

    fn add_wire(
        &self,
        wire: &Wire,
        lead_rad: f64,
        wavelength_m: f64,
        angles: Angles<'_>,
        echo: &mut [Complex32],
    ) {
        let lag_rad = wire.lag_deg.to_radians() - lead_rad;
        let (sin_lag, cos_lag) = lag_rad.sin_cos();
        let recedes = |pulse: usize| angles.sin[pulse] * cos_lag > angles.cos[pulse] * sin_lag;
        let mut from = 0;
        while from < echo.len() {
            let (to, gain) = if self.receding_gain_db == 0.0 {
                (echo.len(), 1.0)
            } else {
                let side = recedes(from);
                let to = (from..echo.len()).find(|&pulse| recedes(pulse) != side).unwrap_or(echo.len());
                (to, if side { 10_f64.powf(self.receding_gain_db / 20.0) } else { 1.0 })
            };
            let run = Angles { cos: &angles.cos[from..to], sin: &angles.sin[from..to] };
            // A wire that starts away from the hub is the difference of two that start there.
            for (reach, sign) in [(wire.end, 1.0), (wire.start, -1.0)] {
                if reach != 0.0 {
                    let hub_wire = HubWire {
                        lag_rad,
                        length_wavelengths: reach * self.length_m / wavelength_m,
                        cos_azimuth: self.azimuth_deg.to_radians().cos(),
                        broadside: sign * gain * wire.strength * reach * self.length_m,
                    };
                    add_wire(&hub_wire, run, &mut echo[from..to]);
                }
            }
            from = to;
        }
    }
}
