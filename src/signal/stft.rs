//! The short-time Fourier transform.

use std::sync::Arc;

use ndarray::Array2;
use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};
use serde::{Deserialize, Serialize};

use super::spectrogram::LONGEST_BURST;
use super::{Pulses, Radar, Spectrogram, Window, room};
use crate::error::Error;
use crate::math::stats::sum_of_products;
use crate::threads::OnThreads;

/// The paper's burst, used where none is given or chosen.
const PAPER_BURST: usize = 128;
/// The largest spectrogram made from pulses: 4 GB of cells.
const MOST_CELLS: usize = 1 << 30;
const FRAMES_A_TASK: usize = 128;

/// How pulses are cut into frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Transform {
    /// Pulses in one frame.
    pub burst: Option<usize>,
    /// Pulses from one frame to the next; half a burst if absent.
    pub hop: Option<usize>,
    /// Doppler bins after zero-padding; twice the burst if absent.
    pub fft: Option<usize>,
    /// Hamming if absent.
    pub window: Option<Window>,
}

/// Windows, pads and transforms one burst at a time.
#[derive(Clone)]
pub(crate) struct BurstTransform {
    fft: Arc<dyn Fft<f32>>,
    /// The window, scaled so that unit-power noise gives cells of power 1.
    taper: Vec<f32>,
    buffer: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl BurstTransform {
    /// `bins` must be at least `burst`.
    pub(crate) fn new(window: Window, burst: usize, bins: usize) -> Self {
        let weights = window.weights(burst);
        let norm = sum_of_products(&weights, &weights).sqrt();
        let fft = FftPlanner::new().plan_fft_forward(bins);
        Self {
            taper: weights.iter().map(|weight| (weight / norm) as f32).collect(),
            buffer: vec![Complex32::ZERO; bins],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            fft,
        }
    }

    /// The burst's spectrum in FFT order: zero Doppler first.
    pub(crate) fn spectrum(&mut self, burst: &[Complex32]) -> &[Complex32] {
        self.spectrum_of(burst.iter().copied())
    }

    #[inline(always)]
    pub(crate) fn spectrum_of(&mut self, burst: impl Iterator<Item = Complex32>) -> &[Complex32] {
        let (head, padding) = self.buffer.split_at_mut(self.taper.len());
        for ((slot, sample), weight) in head.iter_mut().zip(burst).zip(&self.taper) {
            *slot = sample * weight;
        }
        padding.fill(Complex32::ZERO);
        self.fft.process_with_scratch(&mut self.buffer, &mut self.scratch);
        &self.buffer
    }

    /// Adds `weight` times the burst's power to `row`, whose Doppler ascends from −PRF/2.
    pub(crate) fn add_power(&mut self, burst: &[Complex32], weight: f32, row: &mut [f32]) {
        let spectrum = self.spectrum(burst);
        let (approaching, receding) = spectrum.split_at(spectrum.len().div_ceil(2));
        let (low, high) = row.split_at_mut(receding.len());
        for (cells, values) in [(low, receding), (high, approaching)] {
            for (cell, value) in cells.iter_mut().zip(values) {
                *cell += weight * value.norm_sqr();
            }
        }
    }
}

impl Pulses {
    /// The mean of the range cells' spectrograms, made as `transform` says.
    ///
    /// # Errors
    /// If the transform's lengths contradict each other or the recording is shorter than a burst.
    pub fn spectrogram(&self, transform: &Transform) -> Result<Spectrogram, Error> {
        let burst = transform.burst.unwrap_or(PAPER_BURST);
        let window = transform.window.unwrap_or_default();
        let radar = Radar { prf_hz: self.prf_hz, burst_length: burst, window, wavelength_m: self.wavelength_m };
        radar.check()?;
        let hop = transform.hop.unwrap_or(burst / 2);
        let bins = transform.fft.unwrap_or(2 * burst);
        if hop == 0 {
            return Err(Error::setting("the hop", hop, "at least one pulse"));
        }
        if !(burst..=2 * LONGEST_BURST).contains(&bins) {
            let needed = format!("from the burst ({burst}) to {}", 2 * LONGEST_BURST);
            return Err(Error::setting("the FFT length", bins, needed));
        }
        let Some(spare) = self.count().checked_sub(burst) else {
            return Err(Error::data(
                format!("{} pulses do not fill one burst of {burst}", self.count()),
                "Give a shorter --burst or a longer recording",
            ));
        };
        let frames = spare / hop + 1;
        if frames.saturating_mul(bins) > MOST_CELLS {
            return Err(Error::data(
                format!("{frames} frames of {bins} bins are over the limit of {MOST_CELLS} cells"),
                "Give a longer --hop, a shorter --fft, or select a part with --from and --to",
            ));
        }
        // Each thread's transform holds three rows of complex values.
        room::check([frames + 6 * rayon::current_num_threads(), bins], 1)?;

        let mut power = vec![0.0_f32; frames * bins];
        let planned = BurstTransform::new(window, burst, bins);
        let weight = 1.0 / self.cells.len() as f32;
        power.chunks_mut(FRAMES_A_TASK * bins).enumerate().par_map(|(task, rows)| {
            let mut planned = planned.clone();
            for (frame, row) in (task * FRAMES_A_TASK..).zip(rows.chunks_mut(bins)) {
                crate::stop::check();
                for cell in &self.cells {
                    planned.add_power(&cell[frame * hop..][..burst], weight, row);
                }
            }
        });
        let power = Array2::from_shape_vec((frames, bins), power)
            .map_err(|error| Error::data(error.to_string(), "Select a shorter part with --from and --to"))?;
        let centre = (burst - 1) as f64 / 2.0;
        let time_s = (0..frames).map(|frame| self.start_s + ((frame * hop) as f64 + centre) / self.prf_hz);
        let doppler_hz = (0..bins).map(|bin| (bin as f64 - (bins / 2) as f64) * self.prf_hz / bins as f64);
        let mut spectrogram = Spectrogram::new(power, time_s.collect(), doppler_hz.collect(), radar)?;
        spectrogram.mirrored = self.mirrored;
        Ok(spectrogram)
    }
}
