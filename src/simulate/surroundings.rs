//! The tower and the noise, each set against the strongest moving cell.

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Notes, Plan, echo};
use crate::error::Error;
use crate::math::units::power;
use crate::result::{EchoPower, Warning};
use crate::signal::Pulses;

/// A cell moves if it is more resolution cells than this from the hub's line, as in `peak_snr_db`.
const STILL_CELLS: f64 = 3.0;

pub(super) fn add(
    pulses: &mut Pulses,
    plan: &Plan,
    matched: Option<&EchoPower>,
    notes: &mut Notes,
) -> Result<(), Error> {
    if matched.is_none() && plan.scene.tower_db.is_none() && plan.scene.snr_db.is_none() {
        return Ok(());
    }
    let [peak, mean] = moving_power(pulses, plan, notes)?;
    if let Some(tower_db) = plan.scene.tower_db {
        add_tower(&mut pulses.cells[plan.hub_cell()], plan, peak * 10_f64.powf(tower_db / 10.0));
    }
    let by_peak = plan.scene.snr_db.map(|snr_db| [power(snr_db) / peak, 1.0]);
    let by_mean = matched.map(|matched| {
        let to_cell = power(matched.to_file_db) / plan.range_cells as f64;
        [to_cell * power(matched.moving_db) / mean, to_cell * power(matched.noise_db)]
    });
    if let Some(gains) = by_mean.or(by_peak) {
        let [gain, noise] = gains.map(|gain| gain.sqrt() as f32);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(plan.seed);
        // The gusts draw from the start of this stream.
        rng.jump();
        let mut channel = || noise * FRAC_1_SQRT_2 * rng.sample::<f32, _>(StandardNormal);
        for sample in pulses.cells.iter_mut().flatten() {
            *sample = gain * *sample + Complex32::new(channel(), channel());
        }
    }
    Ok(())
}

/// Adds a line whose top has `power` in the spectrogram that averages the range cells.
fn add_tower(hub_cell: &mut [Complex32], plan: &Plan, power: f64) {
    let weights = plan.radar.window.weights(plan.radar.burst_length);
    let line_gain =
        weights.iter().sum::<f64>().powi(2) / weights.iter().map(|weight| weight * weight).sum::<f64>();
    let amplitude = (power * plan.range_cells as f64 / line_gain).sqrt() as f32;
    hub_cell.iter_mut().zip(echo::hub_phasors(plan)).for_each(|(sample, phasor)| *sample += amplitude * phasor);
}

/// That of the strongest cell, and the mean over all.
fn moving_power(pulses: &Pulses, plan: &Plan, notes: &mut Notes) -> Result<[f64; 2], Error> {
    let spectrogram = pulses.spectrogram(&pulses.transform)?;
    let prf_hz = plan.radar.prf_hz;
    let still_hz = STILL_CELLS * plan.radar.cell_hz();
    let mut counted: Vec<bool> = (spectrogram.doppler_hz.iter())
        .map(|hz| {
            ((hz - plan.doppler_offset_hz + prf_hz / 2.0).rem_euclid(prf_hz) - prf_hz / 2.0).abs() > still_hz
        })
        .collect();
    if plan.max_doppler_hz() <= still_hz || !counted.contains(&true) {
        counted.fill(true);
        let message = format!(
            "No part of the echo is more than {STILL_CELLS} resolution cells from the hub's line, so the noise \
             and the tower are set against the strongest cell of all. A longer --burst resolves the motion."
        );
        notes.warnings.push(Warning::new("unresolved_motion", message));
    }
    let rows = spectrogram.power.rows().into_iter();
    let cells = rows.flat_map(|row| row.into_iter().zip(&counted));
    let add = |(peak, sum): (f32, f64), (power, _): (&f32, _)| (peak.max(*power), sum + f64::from(*power));
    let (peak, sum) = cells.filter(|(_, counted)| **counted).fold((0.0, 0.0), add);
    if !peak.is_normal() {
        return Err(Error::data(
            format!("the echo's strongest cell is {peak}, so no noise or tower can be set against it"),
            "Give the wires a strength near 1",
        ));
    }
    Ok([peak.into(), sum / spectrogram.power.len() as f64])
}
