//! Noise like the recording's, drawn into a model so that the two can be compared by eye.

use ndarray::{Array2, ArrayView2, Zip};
use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::math::stats::{noise_quantile, quantile};
use crate::signal::{BurstTransform, Radar};

/// More looks than this are drawn as this many with their scatter shrunk.
const MOST_LOOKS: f64 = 8.0;
/// Bins finer than this share of a resolution cell look the same, so they share a value.
const MOST_PADDING: usize = 4;
/// A floor this far over the usual one may hold a steady line, which does not flicker as noise does.
const RAISED_FLOOR: f32 = 2.0;

/// Unit-power noise on a spectrogram's grid, averaged over the looks.
pub(super) struct Noise {
    power: Array2<f32>,
    /// The part in phase with a signal, which beats with it.
    in_phase: Array2<f32>,
    /// The column of those that serves each of the grid's bins.
    slots: Vec<usize>,
}

impl Noise {
    /// Transforms white pulses as the radar did, so that neighbouring bins and overlapping frames
    /// are correlated as they are in the recording.
    pub(super) fn new(radar: &Radar, time_s: &[f64], doppler_hz: &[f64], looks: f64, seed: u64) -> Self {
        let burst = radar.burst_length;
        let bin_hz = doppler_hz.get(1).map_or(radar.cell_hz(), |second| second - doppler_hz[0]);
        let length = ((radar.prf_hz / bin_hz).round() as usize).clamp(burst, MOST_PADDING * burst);
        let slot = |hz: &f64| ((hz - doppler_hz[0]) / radar.prf_hz * length as f64).round() as usize % length;
        let slots: Vec<usize> = doppler_hz.iter().map(slot).collect();
        // The phase is taken at the burst's centre, or it would alternate from bin to bin.
        let turn = |slot: usize| {
            Complex32::cis(std::f32::consts::PI * (slot * (burst - 1) % (2 * length)) as f32 / length as f32)
        };
        let turns: Vec<Complex32> = (0..length).map(turn).collect();
        let looks = looks.max(1.0);
        let drawn = looks.min(MOST_LOOKS).round();
        let scatter = (drawn / looks).sqrt().min(1.0) as f32;

        let mut transform = BurstTransform::new(radar.window, burst, length);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut normal = || random.sample::<f32, _>(StandardNormal) * std::f32::consts::FRAC_1_SQRT_2;
        let mut power = Array2::from_elem((time_s.len(), length), 1.0 - scatter);
        let mut in_phase = Array2::zeros(power.dim());
        let weight = scatter / drawn as f32;
        for _ in 0..drawn as usize {
            let mut pulses = vec![Complex32::ZERO; burst];
            let mut previous_s = f64::NEG_INFINITY;
            for (frame, &now_s) in time_s.iter().enumerate() {
                let fresh = (((now_s - previous_s) * radar.prf_hz).round() as usize).min(burst);
                previous_s = now_s;
                pulses.rotate_left(fresh);
                pulses[burst - fresh..].fill_with(|| Complex32::new(normal(), normal()));
                let spectrum = transform.spectrum(&pulses);
                Zip::from(power.row_mut(frame))
                    .and(in_phase.row_mut(frame))
                    .and(spectrum)
                    .and(&turns)
                    .for_each(|power, in_phase, value, turn| {
                        *power += weight * value.norm_sqr();
                        *in_phase += weight * (value * turn).re;
                    });
            }
        }
        Self { power, in_phase, slots }
    }

    /// The power of `echo` on `floor` with this noise, where the share `diffuse` of each bin's floor
    /// flickers and the rest is steady.
    pub(super) fn add(&self, echo: &Array2<f32>, floor: &[f32], diffuse: &[f32]) -> Array2<f32> {
        let mut noisy = echo.clone();
        Zip::from(noisy.rows_mut()).and(self.power.rows()).and(self.in_phase.rows()).for_each(
            |row, power, in_phase| {
                Zip::from(row).and(&self.slots).and(floor).and(diffuse).for_each(
                    |cell, &slot, floor, diffuse| {
                        let (noise, steady) = (floor * diffuse, *cell + floor * (1.0 - diffuse));
                        *cell = (steady
                            + 2.0 * steady.sqrt() * noise.sqrt() * in_phase[slot]
                            + noise * power[slot])
                            .abs();
                    },
                );
            },
        );
        noisy
    }
}

/// The share of each bin's floor that flickers: all of it for noise and rain, little for a tower.
pub(crate) fn diffuse_shares(measured: ArrayView2<'_, f32>, floor: &[f32], noise: f32, looks: f64) -> Vec<f32> {
    // From the 16th percentile to the median, as a share of the median. The lower half of a bin's cells is free of flashes.
    let noise_spread = 1.0 - noise_quantile(looks as f32, -1.0) / noise_quantile(looks as f32, 0.0);
    let share = |(bin, &floor): (usize, &f32)| {
        if floor < RAISED_FLOOR * noise {
            return 1.0;
        }
        let mut cells: Vec<f32> =
            measured.column(bin).iter().copied().filter(|cell| cell.is_finite()).collect();
        let spread = ((1.0 - quantile(&mut cells, 0.16) / quantile(&mut cells, 0.5)) / noise_spread).min(1.0);
        // A steady line with a share d of noise has √(2d − d²) of the spread of noise alone.
        (1.0 - (1.0 - spread * spread).sqrt()).max(noise / floor)
    };
    floor.iter().enumerate().map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noisy(echo: f32, looks: f64) -> Array2<f32> {
        let time_s: Vec<f64> = (0..600).map(|frame| 0.032 * f64::from(frame)).collect();
        let doppler_hz: Vec<f64> = (0..256).map(|bin| f64::from(bin - 128) * 1000.0 / 256.0).collect();
        let noise = Noise::new(&Radar::new(1000.0, 32), &time_s, &doppler_hz, looks, 1);
        noise.add(&Array2::from_elem((600, 256), echo), &[2.0; 256], &[1.0; 256])
    }

    #[test]
    fn cells_have_the_mean_and_variance_of_a_signal_in_averaged_noise() {
        for (echo, looks) in [(0.0, 1.0), (0.0, 5.0), (20.0, 1.0), (20.0, 30.0)] {
            let cells = noisy(echo, looks);
            let variance = (2.0 * 2.0 + 2.0 * echo * 2.0) / looks as f32;
            assert!((cells.mean().unwrap() / (echo + 2.0) - 1.0).abs() < 0.03, "{echo}, {looks}");
            assert!((cells.var(0.0) / variance - 1.0).abs() < 0.08, "{echo}, {looks}: {}", cells.var(0.0));
        }
    }

    #[test]
    fn zero_padded_bins_are_alike_and_distant_ones_are_not() {
        let cells = noisy(0.0, 1.0) - 2.0;
        let likeness = |other: usize| cells.column(40).dot(&cells.column(other)) / (600.0 * 4.0);
        assert!(likeness(41) > 0.8 && likeness(80).abs() < 0.15, "{} {}", likeness(41), likeness(80));
    }

    #[test]
    fn a_tower_is_steady_and_rain_is_not() {
        let (tower, rain) = (noisy(2000.0, 1.0), noisy(0.0, 1.0) * 1000.0);
        let mean_share = |cells: &Array2<f32>| {
            diffuse_shares(cells.view(), &[2002.0; 256], 2.0, 1.0).iter().sum::<f32>() / 256.0
        };
        assert!(mean_share(&tower) < 0.005 && mean_share(&rain) > 0.6);
    }
}
