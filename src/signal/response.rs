//! How the window spreads a single Doppler line over the bins.

use num_complex::Complex32;

use super::Radar;
use crate::signal::BurstTransform;

/// Table steps in one resolution cell.
const STEPS: usize = 16;
/// Longer bursts respond as one of this length does, out to half as many cells.
const LONGEST_BURST: usize = 128;

/// The window's power response against distance in resolution cells, with unit area.
pub(crate) struct Response {
    power: Vec<f32>,
    /// The area beyond each distance.
    tail: Vec<f32>,
    /// From the centre to the first null.
    pub(crate) main_lobe_cells: f64,
    /// Neighbouring cells over which the noise power is correlated.
    pub(crate) noise_cells: f64,
}

impl Response {
    pub(crate) fn new(radar: &Radar) -> Self {
        let burst = radar.burst_length.clamp(4, LONGEST_BURST);
        let mut transform = BurstTransform::new(radar.window, burst, burst * STEPS);
        let spectrum = transform.spectrum(&vec![Complex32::ONE; burst]);
        let power: Vec<f32> =
            spectrum[..=burst * STEPS / 2].iter().map(|value| value.norm_sqr() / burst as f32).collect();
        let mut tail = vec![0.0; power.len()];
        for step in (0..power.len() - 1).rev() {
            tail[step] = tail[step + 1] + (power[step] + power[step + 1]) / (2 * STEPS) as f32;
        }
        let null = power.windows(2).position(|pair| pair[1] > pair[0]).unwrap_or(power.len() - 1);
        let weights = radar.window.weights(burst);
        let moment = |order: i32| weights.iter().map(|weight| weight.powi(order)).sum::<f64>();
        let noise_cells = burst as f64 * moment(4) / moment(2).powi(2);
        Self { power, tail, main_lobe_cells: null as f64 / STEPS as f64, noise_cells }
    }

    /// The power at `cells` from a line of unit energy.
    pub(crate) fn line(&self, cells: f64) -> f32 {
        look_up(&self.power, cells.abs())
    }

    /// The power at `cells` outside the edge of a flat band of unit level.
    pub(crate) fn edge(&self, cells: f64) -> f32 {
        let tail = look_up(&self.tail, cells.abs());
        if cells < 0.0 { 1.0 - tail } else { tail }
    }
}

fn look_up(table: &[f32], cells: f64) -> f32 {
    let position = (cells * STEPS as f64).min((table.len() - 1) as f64);
    let step = (position as usize).min(table.len() - 2);
    table[step] + (table[step + 1] - table[step]) * (position - step as f64) as f32
}
