//! Cleans one range cell for one window of time.

use ndarray::{Axis, Slice, Zip};

use super::predict::Filter;
use super::pulses::Bursts;
use super::rotors::Rotor;
use crate::error::Error;
use crate::fit::outcome::picture::moving;
use crate::io::Channel;
use crate::math::units::power;
use crate::signal::{Recording, Spectrogram};

/// A target 20 dB over the noise that is turned down by this much falls under a threshold of 13 dB.
const HIDING_GAIN: f32 = 0.2;
const DRAWN_PERIODS: f64 = 12.0;

pub(super) struct Outcome {
    pub(super) clutter: Spectrogram,
    pub(super) gains: Vec<f32>,
    /// The power of the cells that were turned down, before and after. Then how many hide a target, and how many move.
    pub(super) sums: [f64; 4],
    /// The first periods, before and after.
    pub(super) pictures: [Spectrogram; 2],
}

/// All `channels` get one gain, so that a target keeps their ratios. `rotors` is not empty.
pub(super) fn clean(channels: &mut [Channel], rotors: &[&Rotor], bursts: Bursts) -> Result<Outcome, Error> {
    let picture = |channels: &[Channel]| match Recording::mean(
        channels.iter().map(|channel| channel.recording.clone()).collect(),
    )? {
        Recording::Pulses(pulses) => bursts.spectrogram(&pulses),
        Recording::Spectrogram(spectrogram) => Ok(spectrogram),
    };
    let before = picture(channels)?;
    let Filter { clutter, gain } = Filter::of(&before, rotors);
    let mut saved = Slice::from(..);
    for channel in &mut *channels {
        match &mut channel.recording {
            Recording::Spectrogram(spectrogram) => spectrogram.power *= &gain,
            Recording::Pulses(pulses) => {
                bursts.turn_down(pulses, &gain);
                // The whole bursts, at the usual overlap of a half.
                saved = Slice::new(bursts.early as isize, Some(-(bursts.early as isize)), 2);
            }
        }
    }
    let (after, to_file) = (picture(channels)?, power(channels[0].to_file_db));
    let mut sums = [0.0; 4];
    Zip::from(&before.power).and(&after.power).and(&gain).for_each(|&before, &after, &gain| {
        if gain < 1.0 && before.is_finite() {
            sums[0] += to_file * f64::from(before);
            sums[1] += to_file * f64::from(after);
            sums[2] += f64::from(gain < HIDING_GAIN);
        }
    });
    sums[3] = f64::from(moving(&before, rotors[0].hub_hz).iter().sum::<f32>()) * gain.nrows() as f64;
    let track = &rotors[0].tracks[0];
    let drawn_s = [track.span_s[0], track.span_s[0] + DRAWN_PERIODS / track.mean_rate_hz()];
    let time_s = ndarray::aview1(&before.time_s).slice_axis(Axis(0), saved).to_vec();
    let [clutter, gains] =
        [clutter, gain].map(|all| all.slice_axis(Axis(0), saved).as_standard_layout().into_owned());
    Ok(Outcome {
        clutter: Spectrogram::new(clutter * to_file as f32, time_s, before.doppler_hz.clone(), before.radar)?,
        gains: gains.into_raw_vec_and_offset().0,
        pictures: [before.part(drawn_s)?, after.part(drawn_s)?],
        sums,
    })
}
