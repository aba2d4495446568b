//! Turns down cells of time and Doppler in pulses.

use ndarray::{Array2, Axis};
use num_complex::Complex32;
use rustfft::FftPlanner;

use crate::error::Error;
use crate::signal::{BurstTransform, Pulses, Spectrogram, Transform, Window, constant_of};
use crate::threads::OnThreads;

/// Bursts overlap so many times. With fewer, the steps of the gain from one to the next spread the clutter.
const OVERLAP: usize = 4;
pub(super) const FRAMES_A_TASK: usize = 256;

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

    /// With missing pulses before and after them. They lose their constant, since a strong tower's sidelobes would pass
    /// for a floor, and it would spread where the pulses end.
    fn padded(self, cell: &[Complex32]) -> Vec<Complex32> {
        let (constant, margin) =
            (constant_of(cell), std::iter::repeat_n(f32::NAN.into(), self.early * self.hop));
        margin.clone().chain(cell.iter().map(|pulse| pulse - constant)).chain(margin).collect()
    }

    /// A burst that lacks a pulse is missing.
    pub(super) fn spectrogram(self, pulses: &Pulses) -> Result<Spectrogram, Error> {
        let cells = pulses.cells.iter().map(|cell| self.padded(cell)).collect();
        let (start_s, burst) =
            (pulses.start_s - (self.early * self.hop) as f64 / pulses.prf_hz, Some(self.length));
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
        let (forward, inverse) =
            (BurstTransform::new(Window::Hann, length, length), FftPlanner::new().plan_fft_inverse(length));
        let weights = Window::Hann.weights(length);
        let energy = |first: usize, step: usize| {
            weights.iter().skip(first).step_by(step).map(|weight| weight * weight).sum::<f64>()
        };
        let scale = energy(0, 1).sqrt() / length as f64;
        let back: Vec<f32> =
            (0..length).map(|pulse| (scale * weights[pulse] / energy(pulse % hop, hop)) as f32).collect();
        for cell in &mut pulses.cells {
            let padded = self.padded(cell);
            let tasks = gains.axis_chunks_iter(Axis(0), FRAMES_A_TASK).zip((0..).step_by(FRAMES_A_TASK * hop));
            let pieces = tasks.par_map(|(gains, start)| {
                let (mut forward, mut piece) =
                    (forward.clone(), vec![Complex32::ZERO; FRAMES_A_TASK * hop + length]);
                for (gains, at) in gains
                    .rows()
                    .into_iter()
                    .zip((0..).step_by(hop))
                    .filter(|(gains, _)| gains.iter().any(|gain| *gain < 1.0))
                {
                    let burst = padded[start + at..]
                        .iter()
                        .map(|pulse| if pulse.is_finite() { *pulse } else { Complex32::ZERO });
                    let mut shares = gains.to_vec();
                    shares.rotate_left(length / 2);
                    let mut taken: Vec<Complex32> = forward
                        .spectrum_of(burst)
                        .iter()
                        .zip(shares)
                        .map(|(value, gain)| value * (1.0 - gain.sqrt()))
                        .collect();
                    inverse.process(&mut taken);
                    piece[at..]
                        .iter_mut()
                        .zip(taken)
                        .zip(&back)
                        .for_each(|((sum, taken), weight)| *sum += taken * weight);
                }
                (start, piece)
            });
            for (start, piece) in pieces {
                for (pulse, taken) in cell
                    .iter_mut()
                    .skip(start.saturating_sub(early * hop))
                    .zip(piece.into_iter().skip((early * hop).saturating_sub(start)))
                {
                    *pulse -= if pulses.mirrored { taken.re.into() } else { taken };
                }
            }
        }
    }
}
