//! How the window spreads a Doppler that sweeps during the burst.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::Window;

/// The table's sweeps are the squares of multiples of this, in resolution cells.
const ROOT_SWEEP_STEP: f32 = 0.4;
const SWEEPS: usize = 36;
/// Steps from the centre of a spectrum to the end of what is kept of it.
const STEPS: usize = 48;

/// The power spectrum of a windowed linear chirp, with unit area, for any sweep.
pub(crate) struct ChirpTable {
    spectra: Vec<[f32; STEPS + 2]>,
    /// How far a spectrum is kept beyond the ends of its sweep.
    skirt_cells: f32,
}

/// The spectrum at one sweep.
pub(crate) struct ChirpSpectrum<'a> {
    slower: &'a [f32; STEPS + 2],
    faster: &'a [f32; STEPS + 2],
    weights: [f32; 2],
    /// There is no power further than this from the centre.
    pub(crate) reach_cells: f32,
}

impl ChirpTable {
    pub(crate) fn new(window: Window, main_lobe_cells: f64) -> Self {
        let skirt_cells = main_lobe_cells as f32 + 0.5;
        let spectrum = |index: usize| {
            let sweep_cells = f64::from(index as f32 * ROOT_SWEEP_STEP).powi(2);
            spectrum(window, sweep_cells, sweep_cells / 2.0 + f64::from(skirt_cells))
        };
        Self { spectra: (0..=SWEEPS).map(spectrum).collect(), skirt_cells }
    }

    /// `sweep_cells` is the change of Doppler from the first pulse to the last.
    pub(crate) fn at(&self, sweep_cells: f32) -> ChirpSpectrum<'_> {
        let reach = |sweep_cells: f32| sweep_cells / 2.0 + self.skirt_cells;
        let position = (sweep_cells.sqrt() / ROOT_SWEEP_STEP).min(SWEEPS as f32);
        let index = (position as usize).min(SWEEPS - 1);
        let share = position - index as f32;
        let reach_cells = reach(sweep_cells);
        // Each row is stretched to this reach, and keeps its area.
        let weight = |index: usize| reach((index as f32 * ROOT_SWEEP_STEP).powi(2)) / reach_cells;
        ChirpSpectrum {
            slower: &self.spectra[index],
            faster: &self.spectra[index + 1],
            weights: [(1.0 - share) * weight(index), share * weight(index + 1)],
            reach_cells,
        }
    }
}

impl ChirpSpectrum<'_> {
    /// The power at `cells` from the centre.
    #[inline(always)]
    pub(crate) fn power(&self, cells: f32) -> f32 {
        let steps_per_cell = STEPS as f32 / self.reach_cells;
        let position = (cells.abs() * steps_per_cell).min(STEPS as f32);
        let step = (position as usize).min(STEPS);
        let at = |step: usize| self.weights[0] * self.slower[step] + self.weights[1] * self.faster[step];
        at(step) + (at(step + 1) - at(step)) * (position - step as f32)
    }
}

/// The window and the chirp's phase are both even in time, so half a burst is summed with cosines.
fn spectrum(window: Window, sweep_cells: f64, reach_cells: f64) -> [f32; STEPS + 2] {
    let samples = 16 + sweep_cells as usize;
    let (mut sums, mut energy) = ([Complex64::ZERO; STEPS], 0.0);
    for time in (0..samples).map(|sample| (sample as f64 + 0.5) / (2 * samples) as f64) {
        let value = Complex64::from_polar(window.at(time), PI * sweep_cells * time * time);
        energy += value.norm_sqr();
        let step_cos = (TAU * time * reach_cells / STEPS as f64).cos();
        let (mut before, mut cos) = (step_cos, 1.0);
        for sum in &mut sums {
            *sum += value * cos;
            (before, cos) = (cos, 2.0 * step_cos * cos - before);
        }
    }
    std::array::from_fn(|step| {
        sums.get(step).map_or(0.0, |sum| (sum.norm_sqr() / (energy * samples as f64)) as f32)
    })
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;
    use crate::signal::BurstTransform;

    #[test]
    fn matches_the_transform_of_a_chirp() {
        const BURST: usize = 512;
        let table = ChirpTable::new(Window::Hann, 2.0);
        let mut transform = BurstTransform::new(Window::Hann, BURST, BURST);
        for sweep_cells in [0.0, 2.7, 19.0, 230.0] {
            let phase = |pulse: usize| PI * sweep_cells * ((pulse as f64 + 0.5) / BURST as f64 - 0.5).powi(2);
            let chirp: Vec<Complex32> = (0..BURST).map(|pulse| Complex32::cis(phase(pulse) as f32)).collect();
            let exact: Vec<f32> =
                transform.spectrum(&chirp).iter().map(|bin| bin.norm_sqr() / BURST as f32).collect();
            for (cell, exact_power) in exact[..BURST / 2].iter().enumerate() {
                let power = table.at(sweep_cells as f32).power(cell as f32);
                assert!((power - exact_power).abs() < 0.03 * exact[0], "sweep {sweep_cells}, cell {cell}");
            }
        }
    }
}
