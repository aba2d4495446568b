//! Turns down cells of time and Doppler in pulses.

use ndarray::Array2;
use num_complex::{Complex32, Complex64};
use rustfft::FftPlanner;

use crate::error::Error;
use crate::signal::{BurstTransform, Pulses, Spectrogram, Transform, Window};

/// Bursts overlap so many times. With fewer, the steps of the gain from one to the next spread the clutter.
const OVERLAP: usize = 4;

/// Hann bursts that begin before the first pulse and end after the last, so that every pulse is in as many.
#[derive(Clone, Copy)]
pub(super) struct Bursts {
    length: usize,
    hop: usize,
    /// Frames that begin before the first pulse.
    pub(super) early: usize,
}

impl Bursts {
    pub(super) fn new(length: usize) -> Self {
        let hop = length.div_ceil(OVERLAP);
        Self { length, hop, early: length.div_ceil(hop) }
    }

    /// A burst that lacks a pulse is missing.
    pub(super) fn spectrogram(self, pulses: &Pulses) -> Result<Spectrogram, Error> {
        let margin = vec![Complex32::from(f32::NAN); self.early * self.hop];
        let cells = pulses.cells.iter().map(|cell| [&margin[..], cell, &margin].concat()).collect();
        let (start_s, burst) = (pulses.start_s - margin.len() as f64 / pulses.prf_hz, Some(self.length));
        Pulses { cells, start_s, ..*pulses }.spectrogram(&Transform {
            burst,
            hop: Some(self.hop),
            fft: burst,
            window: Some(Window::Hann),
        })
    }

    /// Subtracts what the `gains`, which are real, take away. A pulse in none of those bursts keeps every bit.
    pub(super) fn turn_down(self, pulses: &mut Pulses, gains: &Array2<f32>) {
        let Self { length, hop, early } = self;
        let (mut forward, inverse) =
            (BurstTransform::new(Window::Hann, length, length), FftPlanner::new().plan_fft_inverse(length));
        let weights = Window::Hann.weights(length);
        let energy = |first: usize, step: usize| {
            weights.iter().skip(first).step_by(step).map(|weight| weight * weight).sum::<f64>()
        };
        let back = |(pulse, weight): (usize, &f64)| (weight / energy(pulse % hop, hop) / length as f64) as f32;
        let (back, norm): (Vec<f32>, _) =
            (weights.iter().enumerate().map(back).collect(), energy(0, 1).sqrt() as f32);
        let (mut taken, mut scratch) = (Vec::new(), vec![Complex32::ZERO; inverse.get_inplace_scratch_len()]);
        for cell in &mut pulses.cells {
            // Without its constant, a strong tower does not spread where the pulses end or are missing.
            let known = || cell.iter().filter(|pulse| pulse.is_finite());
            let mean = known().map(|pulse| Complex64::new(pulse.re.into(), pulse.im.into())).sum::<Complex64>()
                / known().count() as f64;
            let mean = Complex32::new(mean.re as f32, mean.im as f32);
            let changing: Vec<Complex32> = cell
                .iter()
                .map(|pulse| if pulse.is_finite() { pulse - mean } else { Complex32::ZERO })
                .collect();
            for (frame, gains) in
                gains.rows().into_iter().enumerate().filter(|(_, gains)| gains.iter().any(|gain| *gain < 1.0))
            {
                let at = |pulse: usize| (frame * hop + pulse).wrapping_sub(early * hop);
                let spectrum = forward
                    .spectrum_of((0..length).map(|pulse| changing.get(at(pulse)).copied().unwrap_or_default()));
                let gains = gains.iter().skip(length / 2).chain(&gains);
                taken.clear();
                taken
                    .extend(spectrum.iter().zip(gains).map(|(value, gain)| value * norm * (1.0 - gain.sqrt())));
                inverse.process_with_scratch(&mut taken, &mut scratch);
                for (pulse, (taken, weight)) in taken.iter().zip(&back).enumerate() {
                    let taken = if pulses.mirrored { taken.re.into() } else { *taken };
                    cell.get_mut(at(pulse)).into_iter().for_each(|pulse| *pulse -= taken * weight);
                }
            }
        }
    }
}
