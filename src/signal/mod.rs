//! Recordings, and the short-time transform from pulses to a spectrogram.
//!
//! Conventions: positive Doppler is approaching; a burst is windowed (symmetric form), zero-padded
//! and transformed; a frame's time is its burst's centre; unit-power noise gives cells of power 1.

pub(crate) mod chirp;
pub(crate) mod flash_shape;
pub(crate) mod grid;
mod level;
mod pulses;
pub(crate) mod response;
pub(crate) mod room;
mod spectrogram;
pub(crate) mod spectrum;
mod stft;
mod window;

use crate::error::Error;
pub(crate) use level::{decibels, exp2, undo_decibels};
pub use pulses::Pulses;
pub(crate) use pulses::constant_of;
pub(crate) use spectrogram::{LONGEST_BURST, Pixel, frames_within, usual_step};
pub use spectrogram::{Radar, Spectrogram};
pub(crate) use stft::BurstTransform;
pub use stft::Transform;
pub use window::Window;

/// Metres per second, for converting between carrier and wavelength.
pub(crate) const SPEED_OF_LIGHT_M_S: f64 = 299_792_458.0;

/// What a radar recorded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Recording {
    /// Power against time and Doppler.
    Spectrogram(Spectrogram),
    /// Complex samples, one per pulse.
    Pulses(Pulses),
}

impl Recording {
    /// Channels as one recording, whose spectrogram is the mean of theirs.
    pub(crate) fn mean(mut channels: Vec<Self>) -> Result<Self, Error> {
        let differ = || {
            Error::data("the channels differ in their times or their kind", "Name channels of one recording")
        };
        let mut mean = channels.pop().ok_or_else(differ)?;
        for (count, channel) in (2_u16..).zip(channels.into_iter().rev()) {
            match (&mut mean, channel) {
                (Self::Pulses(all), Self::Pulses(one)) if all.count() == one.count() => {
                    drop(all.cells.splice(0..0, one.cells))
                }
                (Self::Spectrogram(all), Self::Spectrogram(one)) if all.power.dim() == one.power.dim() => {
                    all.power
                        .zip_mut_with(&one.power, |mean, power| *mean += (power - *mean) / f32::from(count));
                }
                _ => return Err(differ()),
            }
        }
        Ok(mean)
    }

    /// From the first pulse to the end of the last.
    pub(crate) fn span_s(&self) -> [f64; 2] {
        match self {
            Self::Pulses(pulses) => [pulses.start_s, pulses.start_s + pulses.count() as f64 / pulses.prf_hz],
            Self::Spectrogram(spectrogram) => spectrogram.span_s(),
        }
    }
}

impl From<Spectrogram> for Recording {
    fn from(spectrogram: Spectrogram) -> Self {
        Self::Spectrogram(spectrogram)
    }
}

impl From<Pulses> for Recording {
    fn from(pulses: Pulses) -> Self {
        Self::Pulses(pulses)
    }
}

/// The range cells of a recording in which something turns.
pub(crate) struct TurningCells {
    /// Those of the clearest rotor.
    pub(crate) rotor: Vec<usize>,
    pub(crate) others: Vec<usize>,
    /// False if nothing clearly turns, and `rotor` is only the likeliest cell.
    pub(crate) is_clear: bool,
    /// Separate ranges at which flashes peak.
    pub(crate) peaks: usize,
}

/// Finds them from each cell's moving power against time. A reader is handed one, as it cannot hold all cells at once.
pub(crate) type CellSearch = fn(&[Vec<f32>]) -> TurningCells;
