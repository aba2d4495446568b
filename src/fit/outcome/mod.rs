//! From the estimates to the result: its parameters, warnings and verdict, and what a report draws.

pub(crate) mod estimates;
pub(crate) mod evidence;

mod geometry;
mod history;
pub(crate) mod parameters;
pub(crate) mod picture;
mod summary;
mod tip;
pub(crate) mod verdict;
mod warnings;
pub(crate) mod yaw;

use std::sync::OnceLock;

use ndarray::Array2;

use super::tracked::TrackedRotor;

use crate::result::FitResult;
use crate::result::calibration::Calibration;
use crate::result::history::Moment;
use crate::signal::Spectrogram;
use estimates::Estimates;
use evidence::{Evidence, FoldedPeriod};
use picture::Pictures;

/// A finished fit: its numbers, and what is needed to draw it.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) result: FitResult,
    pub(crate) measured: Spectrogram,
    /// The mean power of each of the measured bins without the rotor.
    pub(crate) floor: Vec<f32>,
    pub(crate) evidence: Evidence,
    pub(crate) history: Vec<Moment>,
    pub(crate) calibration: Option<Calibration>,
    /// The settings that repeat the fit, if it was made from a config.
    pub(crate) config_toml: Option<String>,
    pub(crate) pictures: Pictures,
    /// Of the other stretches in which the rotor turns.
    pub(crate) other_pictures: Vec<Pictures>,
    /// The rotor that gave the motion; absent for a comb of harmonic lines.
    pub(crate) best: Option<TrackedRotor>,
    /// UTC at the recording's time zero, in seconds since 1970.
    pub(crate) start_unix_s: Option<f64>,
    /// The reported model's echo, for a saved fit that holds no rotor to draw it from.
    pub(crate) stored_echo: Option<Array2<f32>>,
    /// Made when a report first asks for it.
    pub(crate) folded: OnceLock<FoldedPeriod>,
    /// See [`Self::keep_short_echo`].
    pub(crate) short_echo: OnceLock<Array2<f32>>,
}

impl Fit {
    /// `assumed` is what was chosen before the fit.
    pub(crate) fn new(measured: Spectrogram, estimates: Estimates<'_>, assumed: Vec<String>) -> Self {
        let (result, history) = summary::result(&measured, &estimates, assumed);
        let Estimates { best, wires, pictures, evidence, floor, .. } = estimates;
        Self {
            result,
            measured,
            floor,
            evidence,
            history,
            calibration: None,
            config_toml: None,
            pictures,
            other_pictures: Vec::new(),
            best: wires.and(Some(best)),
            start_unix_s: None,
            stored_echo: None,
            folded: OnceLock::new(),
            short_echo: OnceLock::new(),
        }
    }

    /// This fit of one stretch as that of the whole recording, beside those of the `others`.
    pub(crate) fn among(self, others: Vec<Self>, whole: Spectrogram) -> Self {
        let (mut histories, other_pictures): (Vec<_>, _) =
            others.into_iter().map(|other| (other.history, other.pictures)).unzip();
        histories.push(self.history);
        Self { history: history::joined(histories, whole.span_s()), other_pictures, measured: whole, ..self }
    }

    /// Adds the comparison with the turbine's log to the result.
    pub(crate) fn calibrate(&mut self, mut calibration: Calibration) {
        let FitResult { parameters, assumed, warnings, .. } = &mut self.result;
        // The error of the mean speed is in every row alike, so their scatter does not show it.
        let (common, ratio) =
            (geometry::relative_sigma(&parameters.pattern_period_s), &mut calibration.speed_ratio);
        ratio.sigma = ratio.sigma.zip(ratio.value).map(|(sigma, value)| sigma.hypot(common * value));
        [parameters.clock_offset_s, parameters.speed_ratio, parameters.direction_offset_deg] =
            calibration.parameters().map(|(_, parameter)| Some(parameter.clone()));
        assumed.extend(calibration.assumed.iter().cloned());
        warnings.extend(calibration.warning.clone());
        self.result.calibration = Some(calibration.agreement.clone());
        self.calibration = Some(calibration);
    }

    /// The numbers, as in `result.json`.
    pub fn result(&self) -> &FitResult {
        &self.result
    }

    /// The spectrogram that was fitted.
    pub fn measured(&self) -> &Spectrogram {
        &self.measured
    }

    /// The speed and the azimuth against time, as in `rotation.csv`.
    pub fn track(&self) -> &[Moment] {
        &self.history
    }

    /// UTC at the recording's time zero, in seconds since 1970, where its file or the settings tell it.
    pub fn start_unix_s(&self) -> Option<f64> {
        self.start_unix_s
    }
}
