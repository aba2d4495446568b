//! The method: from a recording to a result.

use crate::error::Error;
use crate::estimate::background::Background;
use crate::estimate::cells::Cells;
use crate::estimate::{self, Known, Signature};
use crate::fit::bundle::limits;
use crate::fit::hypotheses;
use crate::fit::objective::{Objective, sample::Sample};
use crate::fit::outcome::Fit;
use crate::fit::outcome::estimates::{Estimates, Inputs};
use crate::result::settings::FitSettings;
use crate::signal::Recording;

/// The step that a fit has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Finding the noise and the stationary lines.
    Background,
    /// Finding the period and tracking the rotor's angle.
    Rotation,
    /// Comparing hypotheses on the period, the blade count, the hub's Doppler and the tip's.
    Doppler,
    /// Optimising the blade models.
    Blade,
    /// Scoring the models against the recording.
    Score,
}

/// Finds the rotor's motion and fits the blade models.
///
/// # Errors
/// [`Error::NoRotor`] if nothing in the recording turns; otherwise if a setting is out of range or
/// the recording holds no usable data.
pub fn fit(recording: impl Into<Recording>, settings: &FitSettings) -> Result<Fit, Error> {
    fit_with_progress(recording, settings, |_| {})
}

/// As [`fit`], calling `progress` as each stage begins.
///
/// # Errors
/// As [`fit`].
pub fn fit_with_progress(
    recording: impl Into<Recording>,
    settings: &FitSettings,
    progress: impl Fn(Stage),
) -> Result<Fit, Error> {
    settings.check()?;
    let known = Known::from(settings);
    progress(Stage::Background);
    let (measured, assumed) = estimate::burst::spectrogram(recording.into(), &known)?;
    limits::check(settings, &measured.radar)?;
    let background = Background::of(&measured)?;
    let cells = Cells::new(&measured, &background);

    progress(Stage::Rotation);
    let inputs = Inputs { measured: &measured, background: &background, cells: &cells, settings };
    let estimates = match estimate::signature(&measured, &background, &cells, &known)? {
        Signature::Lines(comb) => Estimates::from_lines(inputs, comb),
        Signature::Flashes(rotation) => {
            progress(Stage::Doppler);
            let mut sample = Sample::new(Objective::new(&cells, &rotation.track), &rotation.track);
            let hypotheses = hypotheses::compare(&mut sample, &background, settings);
            progress(Stage::Blade);
            let (motion, ranking) = hypotheses::decide(&sample, &hypotheses, settings);
            Estimates::from_flashes(inputs, rotation, ranking, motion)
        }
    };

    progress(Stage::Score);
    let with_recording = Fit::new(inputs, estimates, assumed);
    Ok(with_recording(measured))
}
