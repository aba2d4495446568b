//! The method: from a recording to a result.

use crate::error::Error;
use crate::estimate::cells::Cells;
use crate::estimate::period::rotation::Rotation;
use crate::estimate::{self, Signature};
use crate::fit::bundle::limits;
use crate::fit::motion::Motion;
use crate::fit::outcome::Fit;
use crate::fit::outcome::estimates::Estimates;
use crate::result::settings::{BladeCount, FitSettings};
use crate::signal::{Recording, Spectrogram, room};
use crate::threads::OnThreads;

/// Beside the recording, a fit and its report hold the cells that are fitted, the model, and one of the two in dB.
const WORKING_COPIES: usize = 3;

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
    fit_recording(recording.into(), settings, &progress)
}

fn fit_recording(recording: Recording, settings: &FitSettings, progress: &dyn Fn(Stage)) -> Result<Fit, Error> {
    settings.check()?;
    progress(Stage::Background);
    let (mut spectrograms, assumed) = estimate::burst::spectrograms(vec![recording], 0, settings)?;
    let measured = spectrograms.remove(0);
    limits::check(settings, &measured.radar)?;
    room::check(measured.power.dim().into(), WORKING_COPIES)?;
    let cells = Cells::of(&measured)?;

    progress(Stage::Rotation);
    match estimate::signature(&measured, &cells, settings)? {
        Signature::Lines(comb) => {
            progress(Stage::Score);
            let estimates = Estimates::from_lines(&measured, &cells, settings, *comb);
            Ok(Fit::new(measured, estimates, assumed))
        }
        Signature::Flashes(stretches) => match &stretches[..] {
            [whole] if whole.only_within_s.is_none() => {
                fit_flashes(measured, &cells, whole, settings, assumed, progress)
            }
            _ => fit_stretches(measured, stretches, settings, assumed, progress),
        },
    }
}

fn fit_flashes(
    measured: Spectrogram,
    cells: &Cells,
    rotation: &Rotation,
    settings: &FitSettings,
    assumed: Vec<String>,
    progress: &dyn Fn(Stage),
) -> Result<Fit, Error> {
    progress(Stage::Doppler);
    let motion = Motion::decide(cells, rotation, settings).ok_or(Error::NoRotor {
        searched: "no flash or trace shows when the recording is folded on the period".into(),
    })?;
    progress(Stage::Blade);
    let estimates = Estimates::from_flashes(cells, settings, rotation, motion);
    progress(Stage::Score);
    Ok(Fit::new(measured, estimates, assumed))
}

/// Fits each stretch in which the rotor turns on its own. The first gives the result.
fn fit_stretches(
    whole: Spectrogram,
    stretches: Vec<Rotation>,
    settings: &FitSettings,
    assumed: Vec<String>,
    progress: &dyn Fn(Stage),
) -> Result<Fit, Error> {
    let fit = |rotation: &Rotation, settings: &FitSettings, progress: &dyn Fn(Stage)| {
        let measured = whole.part(rotation.track.span_s)?;
        let cells = Cells::of(&measured)?;
        fit_flashes(measured, &cells, rotation, settings, assumed.clone(), progress)
    };
    let longest = fit(&stretches[0], settings, progress)?;
    let counted = longest.result.parameters.blades.value.map(|blades| BladeCount::Given(blades as usize));
    let settings = FitSettings { blades: counted.unwrap_or(settings.blades), ..settings.clone() };
    let others = stretches[1..].par_flat_map(|rotation| fit(rotation, &settings, &|_| {}).ok());
    // rotation.csv has no verdict, so a stretch that is in doubt is left out of it.
    let others = others.into_iter().filter(|other| other.result.quality.trusted).collect();
    Ok(longest.among(others, whole))
}
