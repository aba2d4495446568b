//! From a recording to a result: motion first, then the blade.

pub(crate) mod evidence;

use ndarray::Array2;

use crate::model::blade::Blade;
use crate::{Error, FitResult, FitSettings, Model, Recording, Spectrogram};
use evidence::Evidence;

/// The step that a fit has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Finding the noise and the stationary lines.
    Background,
    /// Finding the period and tracking the rotor's angle.
    Rotation,
    /// Finding the Doppler edge and counting blades.
    Doppler,
    /// Optimising the blade models.
    Blade,
    /// Scoring the models against the recording.
    Score,
}

/// A finished fit: its numbers, and what is needed to draw it.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) result: FitResult,
    pub(crate) measured: Spectrogram,
    /// The mean power of each of the measured bins without the rotor.
    pub(crate) floor: Vec<f32>,
    pub(crate) evidence: Evidence,
}

impl Fit {
    /// The numbers, as in `result.json`.
    pub fn result(&self) -> &FitResult {
        &self.result
    }

    /// The spectrogram that was fitted.
    pub fn measured(&self) -> &Spectrogram {
        &self.measured
    }

    /// The power of a fitted model's echo alone, in the given frames of the measured grid; `None`
    /// if that model was not fitted.
    pub(crate) fn echo_power(&self, _model: Model, _frames: std::ops::Range<usize>) -> Option<Array2<f32>> {
        None
    }

    /// The shape of a fitted model; `None` if that model was not fitted.
    pub(crate) fn blade(&self, _model: Model) -> Option<Blade> {
        None
    }
}

/// Finds the rotor's motion and fits the blade models.
///
/// # Errors
/// [`Error::NoRotor`] if nothing in the recording turns; otherwise if a setting is out of range.
pub fn fit(recording: impl Into<Recording>, settings: &FitSettings) -> Result<Fit, Error> {
    fit_with_progress(recording, settings, |_| {})
}

/// As [`fit`], calling `progress` as each stage begins.
///
/// # Errors
/// As [`fit`].
pub fn fit_with_progress(
    _recording: impl Into<Recording>,
    settings: &FitSettings,
    _progress: impl Fn(Stage),
) -> Result<Fit, Error> {
    settings.check()?;
    Err(Error::NoRotor { searched: "the estimators are not written yet".into() })
}
