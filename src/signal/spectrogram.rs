//! Power against time and Doppler, with the radar settings that produced it.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::{Window, decibels};
use crate::error::Error;
use crate::math::stats::finite_median;
use crate::setting::Rule;

/// The longest burst accepted, in pulses: far above any dwell, and it bounds the fit's buffers.
pub(crate) const LONGEST_BURST: usize = 1 << 20;

/// The radar settings behind a spectrogram.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Radar {
    /// Pulse repetition frequency.
    pub prf_hz: f64,
    /// Pulses in one frame, before zero-padding.
    pub burst_length: usize,
    /// The taper of each burst.
    pub window: Window,
    /// Without it, lengths and the azimuth stay undetermined.
    pub wavelength_m: Option<f64>,
}

impl Radar {
    /// A radar with a Hamming window and an unknown wavelength.
    pub fn new(prf_hz: f64, burst_length: usize) -> Self {
        Self { prf_hz, burst_length, window: Window::default(), wavelength_m: None }
    }

    /// The width of one Doppler resolution cell.
    pub(crate) fn cell_hz(&self) -> f64 {
        self.prf_hz / self.burst_length as f64
    }

    pub(crate) fn burst_s(&self) -> f64 {
        self.burst_length as f64 / self.prf_hz
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        Rule::Positive.check("the PRF", Some(self.prf_hz))?;
        Rule::Positive.check("the wavelength", self.wavelength_m)?;
        if !(2..=LONGEST_BURST).contains(&self.burst_length) {
            let needed = format!("from 2 to {LONGEST_BURST} pulses");
            return Err(Error::setting("the burst", self.burst_length, needed));
        }
        Ok(())
    }
}

/// Linear power by frame and Doppler bin. NaN marks a missing cell.
#[derive(Clone, Debug)]
pub struct Spectrogram {
    pub(crate) power: Array2<f32>,
    /// Strictly ascending; gaps are allowed.
    pub(crate) time_s: Vec<f64>,
    /// Ascending in even steps; it may cover only part of the band.
    pub(crate) doppler_hz: Vec<f64>,
    pub(crate) radar: Radar,
    /// One real channel was recorded, so approaching and receding echoes lie on top of each other.
    pub(crate) mirrored: bool,
    /// Of the picture that it was read from.
    pub(crate) pixel: Option<Pixel>,
    /// Neither the file nor the user named the window.
    pub(crate) window_is_guess: bool,
}

/// The size of a pixel, as shares of a plot's two spans.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Pixel {
    pub(crate) time_share: f64,
    pub(crate) doppler_share: f64,
}

impl Spectrogram {
    /// Takes linear `power` with a row for each of `time_s` and a column for each of `doppler_hz`.
    ///
    /// # Errors
    /// If the axes do not match the array or do not ascend, or a radar setting is out of range.
    pub fn new(
        power: Array2<f32>,
        time_s: Vec<f64>,
        doppler_hz: Vec<f64>,
        radar: Radar,
    ) -> Result<Self, Error> {
        radar.check()?;
        let (frames, bins) = power.dim();
        if (frames, bins) != (time_s.len(), doppler_hz.len()) {
            return Err(Error::data(
                format!(
                    "the array is {frames} by {bins}, but there are {} times and {} Doppler values",
                    time_s.len(),
                    doppler_hz.len()
                ),
                "Give a row for each time and a column for each Doppler value",
            ));
        }
        if frames == 0 || bins < 2 {
            return Err(Error::data(
                format!("a spectrogram of {frames} frames by {bins} bins is too small"),
                "Give at least one frame and two Doppler bins",
            ));
        }
        check_ascending("time", &time_s)?;
        check_ascending("Doppler", &doppler_hz)?;
        let power = if power.is_standard_layout() { power } else { power.as_standard_layout().into_owned() };
        Ok(Self { power, time_s, doppler_hz, radar, mirrored: false, pixel: None, window_is_guess: false })
    }

    /// Linear power, a frame a row.
    pub fn power(&self) -> &Array2<f32> {
        &self.power
    }

    /// The same in dB, as bladefit's files hold it.
    pub fn power_db(&self) -> Array2<f32> {
        self.power.mapv(decibels)
    }

    /// The centre of each frame's burst.
    pub fn time_s(&self) -> &[f64] {
        &self.time_s
    }

    /// The Doppler of each bin; positive is approaching.
    pub fn doppler_hz(&self) -> &[f64] {
        &self.doppler_hz
    }

    /// The radar settings.
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// Each frame's power.
    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, f32> {
        // The array is in standard layout from construction.
        self.power.as_slice().unwrap_or_default().chunks_exact(self.doppler_hz.len())
    }

    /// From the first pulse to the last.
    pub(crate) fn span_s(&self) -> [f64; 2] {
        let to_centre_s = (self.radar.burst_length - 1) as f64 / (2.0 * self.radar.prf_hz);
        [self.time_s[0] - to_centre_s, self.time_s[self.time_s.len() - 1] - to_centre_s + self.radar.burst_s()]
    }

    /// The frames within `span_s`.
    pub(crate) fn part(&self, span_s: [f64; 2]) -> Result<Self, Error> {
        let frames = frames_within(&self.time_s, span_s);
        let power = self.power.slice_axis(ndarray::Axis(0), frames.clone().into()).to_owned();
        let part = Self::new(power, self.time_s[frames].to_vec(), self.doppler_hz.clone(), self.radar)?;
        Ok(Self { power: part.power, time_s: part.time_s, doppler_hz: part.doppler_hz, ..*self })
    }

    /// The spacing of the Doppler bins.
    pub(crate) fn bin_hz(&self) -> f64 {
        let bins = self.doppler_hz.len();
        (self.doppler_hz[bins - 1] - self.doppler_hz[0]) / (bins - 1) as f64
    }

    /// The usual time from frame to frame, which gaps do not change.
    pub(crate) fn frame_s(&self) -> f64 {
        usual_step(&self.time_s).unwrap_or(self.radar.burst_s())
    }
}

/// The usual distance between ascending values, if there are two.
pub(crate) fn usual_step(values: &[f64]) -> Option<f64> {
    finite_median(values.windows(2).map(|pair| pair[1] - pair[0]))
}

/// The places in ascending `time_s` from the start of `span_s` to its end.
pub(crate) fn frames_within(time_s: &[f64], [from_s, to_s]: [f64; 2]) -> std::ops::Range<usize> {
    time_s.partition_point(|time_s| *time_s < from_s)..time_s.partition_point(|time_s| *time_s <= to_s)
}

fn check_ascending(axis: &str, values: &[f64]) -> Result<(), Error> {
    let fault = values
        .iter()
        .position(|value| !value.is_finite())
        .or_else(|| values.windows(2).position(|pair| pair[1] <= pair[0]).map(|index| index + 1));
    match fault {
        None => Ok(()),
        Some(index) => Err(Error::data(
            format!("{axis} value {} ({}) is not above the one before it", index + 1, values[index]),
            format!("Sort the {axis} axis and remove repeated or missing values"),
        )),
    }
}
