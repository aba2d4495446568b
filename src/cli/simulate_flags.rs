//! The flags that only `simulate` has.

use clap::Args;

use super::flags::overwrite;
use crate::simulate::{FreeWire, Polarisation, Scene, Structure};

#[derive(Args, Debug)]
#[command(next_help_heading = "Scene")]
pub(super) struct SceneFlags {
    /// What turns: blades, centred (a wire about its middle) or dipole (radiating) [default: blades]
    #[arg(long, value_name = "NAME")]
    structure: Option<Structure>,
    /// A wire, in degrees and metres, in place of a blade model; repeat it for more
    #[arg(long, value_name = "ANGLE,START,END[,STRENGTH]", value_parser = free_wire, allow_hyphen_values = true)]
    free_wire: Vec<FreeWire>,
    /// Level angle between where the rotor faces and the radar; with the site, it sets the azimuth
    #[arg(long = "yaw", value_name = "DEG", conflicts_with = "azimuth_deg")]
    yaw_deg: Option<f64>,
    /// Length of the recording [default: 12 pattern periods]
    #[arg(long = "duration", value_name = "S")]
    duration_s: Option<f64>,
    /// Strongest moving cell over the mean noise [default: no noise]
    #[arg(long = "snr", value_name = "DB")]
    snr_db: Option<f64>,
    /// The tower's line over the strongest moving cell [default: no tower]
    #[arg(long = "tower", value_name = "DB")]
    tower_db: Option<f64>,
    /// Level of a receding blade over that of an approaching one
    #[arg(long = "receding-gain", value_name = "DB")]
    receding_gain_db: Option<f64>,
    /// Level of the mirror image from the receiver's I/Q imbalance, such as -20 [default: none]
    #[arg(long = "image", value_name = "DB")]
    image_db: Option<f64>,
    /// Largest departure of the speed from its mean, such as 0.05
    #[arg(long, value_name = "X")]
    speed_variation: Option<f64>,
    /// Make that variation one sine of this period [default: seeded gusts]
    #[arg(long = "speed-period", value_name = "S")]
    speed_period_s: Option<f64>,
    /// Range cells, centred on the hub, whose spectrograms are averaged [default: 1]
    #[arg(long = "cells", value_name = "N")]
    range_cells: Option<usize>,
    /// Spread the echo over cells of c / (2 x bandwidth) [default: one cell holds it all]
    #[arg(long = "bandwidth", value_name = "HZ")]
    bandwidth_hz: Option<f64>,
    /// What is sent and received, for wires [default: the paper's echo, which is HH + VV]
    #[arg(long, alias = "polarization", value_name = "HH|HV|VV")]
    polarisation: Option<Polarisation>,
    /// Give a replay the recording's moving power and noise, in its own units
    #[arg(long, conflicts_with = "snr_db")]
    match_power: bool,
}

impl SceneFlags {
    pub(super) fn apply(&self, scene: &mut Scene) {
        overwrite!(scene, self, structure, polarisation, range_cells, yaw_deg, duration_s, snr_db, tower_db);
        overwrite!(scene, self, receding_gain_db, image_db, speed_variation, speed_period_s, bandwidth_hz);
        scene.match_power = self.match_power.then_some(true).or(scene.match_power);
        if !self.free_wire.is_empty() {
            scene.wires.clone_from(&self.free_wire);
        }
    }
}

fn free_wire(text: &str) -> Result<FreeWire, &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[angle_deg, start_m, end_m]) => Ok(FreeWire::new(angle_deg, start_m, end_m)),
        Some(&[angle_deg, start_m, end_m, strength]) => Ok(FreeWire { angle_deg, start_m, end_m, strength }),
        _ => Err("give three or four numbers with commas between them, such as 120,0,30"),
    }
}
