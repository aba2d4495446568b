//! One channel's power in the file's own units, summed over the turbine's range cells.

use ndarray::{Array1, Array2, Axis};

use super::still::Still;
use crate::error::Error;
use crate::estimate::background::holds_data;
use crate::fit::outcome::Fit;
use crate::fit::outcome::picture::moving;
use crate::io::Channel;
use crate::math::stats::{known, largest, mean};
use crate::math::units::{LN_PER_DB, decibels};
use crate::result::Parameter;
use crate::signal::grid::Grid;
use crate::signal::{Recording, Transform, Window};

/// The rotor's own echo moves each bin's median, and with it the floor, by about this share.
const FLOOR_ERROR: f64 = 0.05;
/// A power under this many of its standard errors is not seen.
const SEEN_SIGMAS: f64 = 3.0;
/// Frames of pulses overlap by three quarters up to this many, so that the strongest flash is met, and by half beyond.
const FEW_FRAMES: usize = 1 << 14;

pub(super) struct Levels {
    pub(super) time_s: Vec<f64>,
    pub(super) doppler_hz: Vec<f64>,
    /// Each cell less its floor, and zero beside the hub's line. A frame's cells add up to its moving power.
    pub(super) excess: Array2<f32>,
    pub(super) moving: Array1<f32>,
    /// The floor of the moving bins, and of the others without their noise, each summed.
    floor: f64,
    line: f64,
    /// The noise of one bin.
    pub(super) noise: f64,
    /// What makes all of these the file's units.
    pub(super) to_file_db: f64,
}

impl Levels {
    pub(super) fn new(channel: Channel, fit: &Fit) -> Result<Self, Error> {
        let spectrogram = match channel.recording {
            Recording::Spectrogram(spectrogram) => spectrogram,
            // In a transform of its own, so that the fit's window and padding do not matter.
            Recording::Pulses(pulses) => {
                let burst = fit.measured.radar.burst_length;
                let hop = burst.div_ceil(if 4 * pulses.count() / burst < FEW_FRAMES { 4 } else { 2 });
                pulses.spectrogram(&Transform {
                    burst: Some(burst),
                    hop: Some(hop),
                    fft: Some(burst),
                    window: Some(Window::Hann),
                })?
            }
        };
        // On a bin, so that a hundredth of one does not decide whether the bin at just three cells counts.
        let (hub_hz, bin_hz) =
            (fit.result.parameters.doppler_offset_hz.value.unwrap_or(0.0), spectrogram.bin_hz());
        let is_moving = moving(&spectrogram, (hub_hz / bin_hz).round() * bin_hz);
        let Still { floor, line, noise } = Still::of(&spectrogram, &is_moving, hub_hz)?;
        let frames: Vec<usize> =
            (0..).zip(spectrogram.rows()).filter(|(_, row)| holds_data(row)).map(|(frame, _)| frame).collect();
        let excess = Array2::from_shape_fn((frames.len(), floor.len()), |(row, bin)| {
            is_moving[bin] * known(spectrogram.power[[frames[row], bin]] - floor[bin])
        });
        Ok(Self {
            floor: floor
                .iter()
                .zip(&is_moving)
                .map(|(floor, is_moving)| f64::from(known(floor * is_moving)))
                .sum(),
            line: line.into(),
            noise: noise.into(),
            to_file_db: channel.to_file_db - decibels(Grid::of(&spectrogram).around as f64),
            time_s: frames.iter().map(|&frame| spectrogram.time_s[frame]).collect(),
            doppler_hz: spectrogram.doppler_hz,
            moving: excess.sum_axis(Axis(1)),
            excess,
        })
    }

    /// Its error is the scatter from period to period, and that of the floor.
    pub(super) fn mean_db(&self, fit: &Fit) -> Parameter {
        let track = &fit.pictures.track;
        let period = |frame: &usize| (track.phase(self.time_s[*frame]) - track.phase(self.time_s[0])).floor();
        let (whole, frames): (_, Vec<usize>) =
            (mean(self.moving.iter().map(|&power| power.into())), (0..self.time_s.len()).collect());
        let left =
            |frames: &[usize]| frames.iter().map(|&frame| f64::from(self.moving[frame]) - whole).sum::<f64>();
        let squares: Vec<f64> =
            frames.chunk_by(|a, b| period(a) == period(b)).map(|frames| left(frames).powi(2)).collect();
        let variance =
            squares.iter().sum::<f64>() * squares.len() as f64 / (squares.len() as f64 - 1.0).max(1.0);
        self.level_db(whole, (variance.sqrt() / frames.len() as f64).hypot(FLOOR_ERROR * self.floor))
    }

    /// Its error is that of the noise, which beats with the echo.
    pub(super) fn peak_db(&self) -> Parameter {
        let peak = f64::from(largest(self.moving.iter().copied()));
        self.level_db(peak, (2.0 * self.noise * (2.0 * peak + self.floor)).sqrt())
    }

    pub(super) fn static_db(&self) -> Parameter {
        self.level_db(self.line, self.noise.hypot(FLOOR_ERROR / 2.0 * self.line))
    }

    fn level_db(&self, power: f64, sigma: f64) -> Parameter {
        if power > SEEN_SIGMAS * sigma || power > self.floor && power > self.noise {
            return Parameter::fitted(decibels(power) + self.to_file_db, sigma / power / LN_PER_DB);
        }
        Parameter::undetermined("an echo that it rests on is lost in the noise")
    }
}
