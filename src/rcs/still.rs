//! What does not move, as mean power: the floor to take from a level, and the tower's line.

use std::f64::consts::PI;

use crate::error::Error;
use crate::estimate::background::Background;
use crate::math::stats::{
    LOWEST_TENTH_SIGMAS, MOST_FRAMES, dot, finite_quantile, known, noise_quantile, quantile, thinned,
};
use crate::report::noise::diffuse_shares;
use crate::signal::{Spectrogram, Window};

pub(super) struct Still {
    /// By bin.
    pub(super) floor: Vec<f32>,
    /// Summed over the bins.
    pub(super) line: f32,
    pub(super) noise: f32,
}

impl Still {
    pub(super) fn of(spectrogram: &Spectrogram, is_moving: &[f32], hub_hz: f64) -> Result<Self, Error> {
        let Background { median, mut floor, noise, looks, .. } = Background::of(spectrogram)?;
        // Only the part of a floor that flickers has a mean above its median. A tower's sidelobes do not.
        let diffuse = diffuse_shares(spectrogram.power.view(), &floor, noise, looks);
        // A rotor that fills a bin half of the time lifts its median, but hardly its lowest tenth.
        let most_over_tenth = 1.5 / noise_quantile(looks as f32, LOWEST_TENTH_SIGMAS);
        let rows = thinned(&spectrogram.rows().collect::<Vec<_>>(), MOST_FRAMES);
        for (bin, floor) in floor.iter_mut().enumerate().filter(|(_, floor)| floor.is_finite()) {
            let mut cells: Vec<f32> =
                rows.iter().map(|row| row[bin]).filter(|power| power.is_finite()).collect();
            *floor = (median[bin] + diffuse[bin] * (*floor - median[bin]))
                .min(most_over_tenth * quantile(&mut cells, 0.1));
        }
        let noise =
            finite_quantile(floor.iter().map(|&floor| floor.into()), 0.1).map_or(noise, |lowest| lowest as f32);
        // A steady line's median is its mean.
        let is_still: Vec<f32> = is_moving.iter().map(|is_moving| 1.0 - is_moving).collect();
        let line =
            dot(&is_still, &median.iter().map(|median| known(median - noise).max(0.0)).collect::<Vec<_>>());
        if spectrogram.radar.window != Window::Rectangular {
            return Ok(Self { floor, line, noise });
        }
        // The rotor's own sidelobes then fill the floor, so only the noise and the line's are taken for it.
        let (radar, burst) = (spectrogram.radar, spectrogram.radar.burst_length as f64);
        let leak = |doppler_hz: &f64| {
            let half_turn = (PI * (doppler_hz - hub_hz) / radar.prf_hz).abs().max(f64::EPSILON);
            ((burst * half_turn).sin() / half_turn.sin()).powi(2) as f32
        };
        let leaks: Vec<f32> = spectrogram.doppler_hz.iter().map(leak).collect();
        let height = known(line / dot(&leaks, &is_still));
        Ok(Self {
            floor: leaks.iter().map(|leak| noise + height * leak).collect(),
            line: height * leaks.iter().sum::<f32>(),
            noise,
        })
    }
}
