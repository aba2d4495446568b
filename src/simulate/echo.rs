//! The target's echo in each range cell, without noise.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Plan;
use crate::error::Error;
use crate::model::rotor::add_image;
use crate::signal::{Pulses, SPEED_OF_LIGHT_M_S, Transform};

/// Gusts are a sum of this many sines.
const GUSTS: usize = 3;
/// Their periods, in turns: a large rotor's inertia smooths away anything faster.
const GUST_TURNS: std::ops::Range<f64> = 5.0..25.0;

pub(super) fn pulses(plan: &Plan) -> Result<Pulses, Error> {
    let angle_rad = rotor_angle(plan);
    let mut cells = vec![vec![Complex32::ZERO; plan.pulses]; plan.range_cells];
    match plan.scene.bandwidth_hz {
        None => cells[plan.hub_cell()] = plan.target.echo(&angle_rad, plan.wavelength_m),
        Some(bandwidth_hz) => resolve_in_range(plan, bandwidth_hz, &angle_rad, &mut cells),
    }
    if plan.doppler_offset_hz != 0.0 {
        for cell in &mut cells {
            cell.iter_mut().zip(hub_phasors(plan)).for_each(|(sample, phasor)| *sample *= phasor);
        }
    }
    if let Some(image_db) = plan.scene.image_db {
        cells.iter_mut().for_each(|cell| add_image(cell, image_db));
    }
    let mut pulses = Pulses::new(cells, plan.radar.prf_hz)?;
    // A symmetric structure has a real echo, but both channels are recorded all the same.
    pulses.mirrored = false;
    pulses.start_s = plan.start_s;
    pulses.wavelength_m = Some(plan.wavelength_m);
    pulses.transform = Transform {
        burst: Some(plan.radar.burst_length),
        hop: Some(plan.hop),
        fft: Some(plan.fft),
        window: Some(plan.radar.window),
    };
    Ok(pulses)
}

/// The echo of a unit point at the hub, pulse by pulse.
pub(super) fn hub_phasors(plan: &Plan) -> impl Iterator<Item = Complex32> {
    let cycles_per_pulse = plan.doppler_offset_hz / plan.radar.prf_hz;
    (0..plan.pulses).map(move |pulse| phasor(cycles_per_pulse * pulse as f64))
}

fn phasor(cycles: f64) -> Complex32 {
    let exact = Complex64::cis(TAU * cycles);
    Complex32::new(exact.re as f32, exact.im as f32)
}

/// Does what the radar does: takes the echo across the band, and transforms it to range.
fn resolve_in_range(plan: &Plan, bandwidth_hz: f64, angle_rad: &[f64], cells: &mut [Vec<Complex32>]) {
    let count = plan.frequencies();
    let carrier_hz = SPEED_OF_LIGHT_M_S / plan.wavelength_m;
    for index in 0..count {
        crate::stop::check();
        let place_in_band = (index as f64 - (count / 2) as f64) / count as f64;
        let wavelength_m = SPEED_OF_LIGHT_M_S / (carrier_hz + place_in_band * bandwidth_hz);
        let echo = plan.target.echo(angle_rad, wavelength_m);
        for (number, cell) in cells.iter_mut().enumerate() {
            let cells_beyond_hub = number as f64 - plan.hub_cell() as f64;
            let weight = phasor(place_in_band * cells_beyond_hub) / count as f32;
            cell.iter_mut().zip(&echo).for_each(|(sample, part)| *sample += weight * part);
        }
    }
}

/// The angle of blade 0 at each pulse.
fn rotor_angle(plan: &Plan) -> Vec<f64> {
    let first_rad =
        plan.phase_deg.to_radians() + plan.target.folding_rad() + TAU * plan.rotation_hz * plan.start_s;
    let step_rad = TAU * plan.rotation_hz / plan.radar.prf_hz;
    let mut angle_rad = speed_departures(plan);
    // Only the departure is summed, so a steady rotor gathers no rounding error.
    let mut steps_gained = 0.0;
    for (pulse, slot) in angle_rad.iter_mut().enumerate() {
        let departure = std::mem::replace(slot, first_rad + step_rad * (pulse as f64 + steps_gained));
        steps_gained += departure;
    }
    angle_rad
}

/// The speed over its mean, less 1, at each pulse.
fn speed_departures(plan: &Plan) -> Vec<f64> {
    if plan.speed_variation == 0.0 {
        return vec![0.0; plan.pulses];
    }
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(plan.seed);
    let sines: Vec<(f64, f64)> = match plan.scene.speed_period_s {
        Some(period_s) => vec![(period_s, 0.0)],
        None => (0..GUSTS).map(|_| (rng.random_range(GUST_TURNS) / plan.rotation_hz, rng.random())).collect(),
    };
    let gust = |pulse: usize| {
        let time_s = pulse as f64 / plan.radar.prf_hz;
        sines.iter().map(|(period_s, first_cycle)| (TAU * (time_s / period_s + first_cycle)).sin()).sum()
    };
    let mut gusts: Vec<f64> = (0..plan.pulses).map(gust).collect();
    let mean = gusts.iter().sum::<f64>() / gusts.len() as f64;
    let largest = gusts.iter().map(|gust| (gust - mean).abs()).fold(f64::MIN_POSITIVE, f64::max);
    gusts.iter_mut().for_each(|gust| *gust = plan.speed_variation * (*gust - mean) / largest);
    gusts
}
