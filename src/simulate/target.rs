//! The structure that turns.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::{FreeWire, Notes, Polarisation, Simulation, Structure, blade};
use crate::error::Error;
use crate::model::blade::{Blade, Wire};
use crate::model::dipole::Dipole;
use crate::model::range::{apparent_length, blade_length, projected_length};
use crate::model::rotor::{NEAREST, Rotor};

/// The paper's 300 wavelengths at 0.1 m.
const PAPER_LENGTH_M: f64 = 30.0;
const DEFAULT_BLADES: usize = 3;
/// A profile's chain has hundreds of wires, each tens of times slower than a straight one on SIMD.
const PROFILE_TERMS: f64 = 1e4;

#[derive(Clone, Debug)]
enum Body {
    Reflecting(Box<Rotor>),
    Radiating(Dipole),
}

#[derive(Clone, Debug)]
pub(crate) struct Target {
    body: Body,
    /// What it is, such as "3 blades (bundle model)".
    pub(crate) name: String,
    /// The tip radius.
    pub(crate) length_m: f64,
    pub(crate) azimuth_deg: f64,
    /// To the hub; infinite in the far field.
    pub(crate) range_m: f64,
    /// How many times in a turn it looks the same.
    pub(crate) symmetry: usize,
    polarisation: Option<Polarisation>,
}

impl Target {
    /// `replayed` is the shape that a fit found.
    pub(super) fn new(
        simulation: &Simulation,
        replayed: Option<Blade>,
        rotation_hz: f64,
        wavelength_m: f64,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let scene = &simulation.scene;
        let structure = scene.structure.unwrap_or_default();
        let listed = structure == Structure::Blades && !scene.wires.is_empty();
        warn_of_unused(simulation, structure, listed, notes);

        let reach_m =
            scene.wires.iter().map(|wire| wire.start_m.abs().max(wire.end_m.abs())).fold(0.0, f64::max);
        let given_m = if listed { Some(reach_m) } else { simulation.blade_length_m };
        let hz_per_m = paths(structure == Structure::Dipole) * TAU * rotation_hz / wavelength_m;
        let default_m = if structure == Structure::Blades { PAPER_LENGTH_M } else { PAPER_LENGTH_M / 2.0 };
        let range_m =
            simulation.site.range_m.filter(|_| structure != Structure::Dipole).unwrap_or(f64::INFINITY);
        let (length_m, azimuth_deg) = geometry(simulation, given_m, default_m, [hz_per_m, range_m], notes)?;
        if length_m.is_nan() || length_m > NEAREST * range_m {
            return Err(Error::setting("range_m", range_m, "well beyond the blade's tip"));
        }

        let folded_deg = azimuth_deg.to_radians().cos().abs().acos().to_degrees();
        let rotor = |blades, mut blade| {
            if let Blade::Profile(profile) = &mut blade
                && range_m.is_finite()
            {
                profile.nearness = length_m / range_m;
            }
            let receding_gain_db = scene.receding_gain_db.unwrap_or(0.0);
            let cos_azimuth = folded_deg.to_radians().cos();
            Body::Reflecting(Box::new(Rotor {
                blades,
                rotation_hz,
                max_doppler_hz: hz_per_m * length_m * cos_azimuth,
                offset_hz: 0.0,
                cos_azimuth,
                range_phase_rad: f64::INFINITY,
                blade,
                gain_db: [0.0, receding_gain_db],
                image_db: None,
            }))
        };
        let (body, name, symmetry) = match structure {
            Structure::Dipole => (
                Body::Radiating(Dipole { arm_m: length_m, azimuth_deg: folded_deg }),
                "radiating dipole".into(),
                2,
            ),
            // Its halves are two blades, so that each takes the gain of its own Doppler side.
            Structure::Centred => {
                (rotor(2, Blade::Wires(vec![Wire::from_hub(0.0, 1.0)])), "centred wire".into(), 2)
            }
            Structure::Blades if listed => {
                let copies = notes.given_or("blades", simulation.blades, 1);
                let wires: Vec<Wire> = scene.wires.iter().flat_map(|wire| rays(wire, length_m)).collect();
                let symmetry = symmetry(&wires, copies);
                let name = counted(copies * scene.wires.len(), "free wire");
                (rotor(copies, Blade::Wires(wires)), name, symmetry)
            }
            Structure::Blades => {
                let blades = notes.given_or("blades", simulation.blades, DEFAULT_BLADES);
                let (model, blade) = blade::of_model(simulation, replayed, notes)?;
                (rotor(blades, blade), format!("{} ({model} model)", counted(blades, "blade")), blades)
            }
        };
        let polarisation = scene.polarisation;
        if polarisation.is_some()
            && !matches!(&body, Body::Reflecting(rotor) if matches!(rotor.blade, Blade::Wires(_)))
        {
            return Err(Error::setting(
                "polarisation",
                "set",
                "left out for a profile or a dipole, as only wires have one",
            ));
        }
        let name = polarisation.map(|own| format!("{name} in {own}")).unwrap_or(name);
        Ok(Self { body, name, length_m, azimuth_deg, range_m, symmetry, polarisation })
    }

    pub(crate) fn radiates(&self) -> bool {
        matches!(self.body, Body::Radiating(_))
    }

    /// An azimuth beyond 90° is its supplement with the rotor half a turn on. Computing it so keeps
    /// each side's gain and profile on its own Doppler side.
    pub(super) fn folding_rad(&self) -> f64 {
        if self.azimuth_deg.to_radians().cos() < 0.0 { TAU / 2.0 } else { 0.0 }
    }

    /// How far the tip comes towards the radar.
    pub(super) fn projected_length_m(&self) -> f64 {
        self.length_m * self.azimuth_deg.to_radians().cos().abs()
    }

    pub(super) fn max_doppler_hz(&self, rotation_hz: f64, wavelength_m: f64) -> f64 {
        let apparent_m =
            apparent_length(self.length_m, self.azimuth_deg.to_radians().cos().abs(), self.range_m);
        paths(self.radiates()) * TAU * rotation_hz * apparent_m / wavelength_m
    }

    pub(super) fn echo(&self, angle_rad: &[f64], wavelength_m: f64) -> Vec<Complex32> {
        match &self.body {
            Body::Reflecting(rotor) => {
                let max_doppler_hz = self.max_doppler_hz(rotor.rotation_hz, wavelength_m);
                let rotor = Rotor {
                    max_doppler_hz,
                    range_phase_rad: 2.0 * TAU * self.range_m / wavelength_m,
                    ..*rotor.clone()
                };
                let (Some(polarisation), Blade::Wires(wires)) = (self.polarisation, &rotor.blade) else {
                    return rotor.model().echo(angle_rad, self.length_m);
                };
                let mut echo = vec![Complex32::ZERO; angle_rad.len()];
                for blade in 0..rotor.blades {
                    for &wire in wires {
                        let lead_rad = TAU * blade as f64 / rotor.blades as f64 - wire.lag_deg.to_radians();
                        let own_rad: Vec<f64> = angle_rad.iter().map(|angle| angle + lead_rad).collect();
                        let alone = Rotor {
                            blades: 1,
                            blade: Blade::Wires(vec![Wire { lag_deg: 0.0, ..wire }]),
                            ..rotor
                        };
                        for ((sum, part), angle) in
                            echo.iter_mut().zip(alone.model().echo(&own_rad, self.length_m)).zip(own_rad)
                        {
                            *sum += part * polarisation.share(self.azimuth_deg.to_radians(), angle) as f32;
                        }
                    }
                }
                echo
            }
            Body::Radiating(dipole) => dipole.field(angle_rad, wavelength_m),
        }
    }

    /// Roughly how many terms are summed for each pulse.
    pub(super) fn terms(&self, wavelength_m: f64) -> f64 {
        match &self.body {
            Body::Radiating(dipole) => dipole.nodes(wavelength_m) as f64,
            Body::Reflecting(rotor) => match &rotor.blade {
                Blade::Wires(wires) => (rotor.blades * wires.len()) as f64,
                Blade::Profile(_) => rotor.blades as f64 * PROFILE_TERMS,
            },
        }
    }
}

/// A radiated wave travels the path once, an echo twice.
fn paths(radiates: bool) -> f64 {
    if radiates { 1.0 } else { 2.0 }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn warn_of_unused(simulation: &Simulation, structure: Structure, listed: bool, notes: &mut Notes) {
    let scene = &simulation.scene;
    let mut unused = blade::shape_settings(simulation).map(|(_, name, given)| (name, given)).to_vec();
    unused.push(("model", simulation.model.is_some()));
    if listed {
        unused.push(("blade_length_m", simulation.blade_length_m.is_some()));
        notes.unused(&unused, "the listed wires make up the blade");
    } else if structure != Structure::Blades {
        unused.extend([
            ("blades", simulation.blades.is_some_and(|blades| blades != 1)),
            ("range_m", structure == Structure::Dipole && simulation.site.range_m.is_some()),
            ("wire", !scene.wires.is_empty()),
            ("receding_gain_db", structure == Structure::Dipole && scene.receding_gain_db.is_some()),
        ]);
        notes.unused(&unused, "the structure is one straight wire");
    }
}

/// The azimuth that is given, or that the yaw and the site give.
fn azimuth_deg(simulation: &Simulation, notes: &mut Notes) -> Option<f64> {
    let site = &simulation.site;
    let Some(yaw_deg) = simulation.scene.yaw_deg else {
        let heights = [
            ("hub_height_m", site.hub_height_m),
            ("radar_height_m", site.radar_height_m),
            ("tilt_deg", site.tilt_deg),
        ];
        notes.unused(
            &heights.map(|(name, given)| (name, given.is_some())),
            "the azimuth sets the view; give --yaw instead",
        );
        return simulation.azimuth_deg;
    };
    if site.elevation_rad().is_none() {
        notes.assumed.push("a level view of the hub (--range and --hub-height)".into());
    }
    Some(site.azimuth_deg(yaw_deg, notes.given_or("tilt_deg", site.tilt_deg, site.likeliest_tilt_deg())))
}

/// The tip radius and the azimuth. A maximum Doppler sets the one that is absent.
fn geometry(
    simulation: &Simulation,
    length_m: Option<f64>,
    default_m: f64,
    [hz_per_m, range_m]: [f64; 2],
    notes: &mut Notes,
) -> Result<(f64, f64), Error> {
    match (length_m, azimuth_deg(simulation, notes), simulation.max_doppler_hz) {
        (Some(length_m), None, Some(tip_hz)) => {
            let edge_on_hz = hz_per_m * length_m;
            if tip_hz > edge_on_hz {
                let needed = format!("at most {edge_on_hz:.1}, which this rotor gives edge-on");
                return Err(Error::setting("max_doppler_hz", tip_hz, needed));
            }
            Ok((
                length_m,
                (projected_length(tip_hz / hz_per_m, length_m, range_m) / length_m)
                    .min(1.0)
                    .acos()
                    .to_degrees(),
            ))
        }
        (None, azimuth_deg, Some(tip_hz)) => {
            let azimuth_deg = notes.given_or("azimuth_deg", azimuth_deg, 0.0);
            Ok((blade_length(tip_hz / hz_per_m, azimuth_deg.to_radians().cos(), range_m), azimuth_deg))
        }
        (length_m, azimuth_deg, tip_hz) => {
            notes.unused(&[("max_doppler_hz", tip_hz.is_some())], "the length and the azimuth set it");
            let length_m = notes.given_or("blade_length_m", length_m, default_m);
            Ok((length_m, notes.given_or("azimuth_deg", azimuth_deg, 0.0)))
        }
    }
}

/// A listed wire as its parts on either side of the hub, each pointing outward.
fn rays(wire: &FreeWire, length_m: f64) -> impl Iterator<Item = Wire> {
    let (low, high) = (wire.start_m.min(wire.end_m) / length_m, wire.start_m.max(wire.end_m) / length_m);
    [(0.0, low, high), (180.0, -high, -low)].into_iter().filter(|&(.., end)| end > 0.0).map(
        |(turn_deg, start, end)| Wire {
            lag_deg: turn_deg - wire.angle_deg,
            start: start.max(0.0),
            end,
            strength: wire.strength,
        },
    )
}

/// How many times in a turn `copies` evenly spaced copies of the rays look the same.
fn symmetry(rays: &[Wire], copies: usize) -> usize {
    /// Angles such as 360 / 7 are typed with a few decimals.
    const SAME_ANGLE_DEG: f64 = 1e-3;
    let sector_deg = 360.0 / copies as f64;
    let repeats = |times: &usize| {
        rays.iter().all(|ray| {
            rays.iter().any(|other| {
                let gap_deg = (other.lag_deg - ray.lag_deg - sector_deg / *times as f64).rem_euclid(sector_deg);
                (ray.start, ray.end, ray.strength) == (other.start, other.end, other.strength)
                    && gap_deg.min(sector_deg - gap_deg) < SAME_ANGLE_DEG
            })
        })
    };
    copies * (1..=rays.len()).rev().find(repeats).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_symmetry_of_listed_wires() {
        let order = |wires: &[(f64, f64, f64)], copies| {
            let wires: Vec<_> =
                wires.iter().map(|&(angle, start, end)| FreeWire::new(angle, start, end)).collect();
            symmetry(&wires.iter().flat_map(|wire| rays(wire, 10.0)).collect::<Vec<_>>(), copies)
        };
        assert_eq!(order(&[(0.0, 0.0, 10.0), (120.0, 0.0, 10.0), (-120.0, 0.0, 10.0)], 1), 3);
        assert_eq!(order(&[(0.0, 0.0, 10.0), (120.0, 0.0, 10.0), (240.0, 0.0, 9.0)], 1), 1);
        assert_eq!(order(&[(0.0, -10.0, 10.0)], 3), 6);
        assert_eq!(order(&[(0.0, -10.0, 10.0)], 2), 2);
        assert_eq!(order(&[(0.0, -4.0, 10.0)], 3), 3);
    }
}
