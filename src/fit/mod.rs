//! From a recording to a result: motion first, then the blade.

mod blades;
mod bundle;
pub(crate) mod evidence;
mod findings;
mod folded;
mod geometry;
mod limits;
mod motion;
mod parameters;
mod picture;
mod profile;
mod profile_painter;
mod sample;
mod search;
mod sketch;
mod starts;
mod studio;
mod summary;
mod timing;
mod uncertainty;
mod unwrap;
mod verdict;
mod view;
mod warnings;
mod wire_painter;
mod wires;

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::Array2;

use crate::estimate::background::Background;
use crate::estimate::cells::Cells;
use crate::estimate::{self, Known, Signature};
use crate::model::blade::Blade;
use crate::{Error, FitResult, FitSettings, Model, Recording, Spectrogram};
use evidence::{Evidence, FoldedPeriod};
use findings::{Findings, Scene};
use picture::Pictures;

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
    pictures: Pictures,
    /// The pattern phase of the approaching flash; absent for a comb of harmonic lines.
    flash_phase: Option<f64>,
    /// Made when a report first asks for it.
    folded: OnceLock<Option<FoldedPeriod>>,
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
    pub(crate) fn echo_power(&self, model: Model, frames: Range<usize>) -> Option<Array2<f32>> {
        self.pictures.echo_power(model, &self.measured, frames)
    }

    /// The shape of a fitted model; `None` if that model was not fitted.
    pub(crate) fn blade(&self, model: Model) -> Option<Blade> {
        self.pictures.shape(model)
    }

    /// One period of the recording and of the reported model; `None` for a comb of harmonic lines.
    pub(crate) fn folded_period(&self) -> Option<&FoldedPeriod> {
        let model = self.result.settings.model;
        self.folded
            .get_or_init(|| {
                folded::folded_period(&self.measured, &self.floor, &self.pictures, model, self.flash_phase?)
            })
            .as_ref()
    }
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
    let scene = Scene { measured: &measured, background: &background, cells: &cells, settings };
    let findings = match estimate::signature(&measured, &background, &cells, &known)? {
        Signature::Flashes(rotation) => Findings::from_flashes(&scene, rotation, &progress),
        Signature::Lines(comb) => Findings::from_lines(&scene, comb),
    };

    let result = summary::result(&scene, &findings, assumed);
    let Findings { blades, pictures, evidence, floor, .. } = findings;
    let flash_phase = blades.map(|blades| blades.single.blade().flash_phase);
    Ok(Fit { result, measured, floor, evidence, pictures, flash_phase, folded: OnceLock::new() })
}
