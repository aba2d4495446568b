//! What a user reads: pictures, pages and tables. Nothing here touches a file.

pub(crate) mod calibration;
mod charts;
mod comparison;
mod drawing;
pub(crate) mod figure;
mod folded;
pub(crate) mod history;
mod hypotheses;
pub(crate) mod noise;
pub(crate) mod page;
pub(crate) mod parameter_table;
pub(crate) mod plot;
pub(crate) mod power;
mod simulated;
pub(crate) mod spreadsheet;
pub(crate) mod table;
pub(crate) mod terminal;
pub(crate) mod text;
mod uncertain;

use std::path::Path;

use ndarray::{Array2, ArrayView1, Axis};
use serde::Serialize;

use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::fit::outcome::evidence::FoldedPeriod;
use crate::fit::outcome::picture::Pictures;
use crate::math::number::significant;
use crate::model::Model;
use crate::result::FitResult;
use crate::signal::{Radar, Spectrogram};
use crate::threads::join;
pub(crate) use charts::folded_png;
pub(crate) use comparison::Comparison;
use page::Picture;
use plot::HeatMaps;

pub(crate) const PAGE: &str = "report.html";
pub(crate) const COMPARISON: &str = "comparison.png";
pub(crate) const TRACK: &str = "rotation.csv";

/// The name and content of each of a fit's report files. `config_text` is shown as the run's settings.
pub(crate) fn files(fit: &Fit, config_text: &str) -> Result<Vec<(&'static str, Vec<u8>)>, Error> {
    let comparisons = || {
        let comparison = Comparison::new(fit);
        join(|| comparison.png(), || comparison.residual_png())
    };
    let ((comparison_png, residual_png), charts) = join(comparisons, || charts::draw_all(fit));
    let comparison_png = comparison_png?;
    let mut pictures = charts?;
    pictures.push(("comparison", Picture::Png(comparison_png.clone())));
    pictures.extend(residual_png?.map(|png| ("residual", Picture::Png(png))));
    if let Some(calibrated) = &fit.calibration {
        pictures.extend(calibration::pictures(calibrated, fit.result.is_synthetic())?);
    }
    pictures.extend(power::pictures(fit)?);
    let page = page::fit_page(fit, &pictures, config_text)?;
    let mut files =
        vec![(PAGE, page.into()), (COMPARISON, comparison_png), (TRACK, history::csv(&fit.history).into())];
    files.extend(power::tables(fit));
    Ok(files)
}

impl Fit {
    /// The reported model's echo over the measured floor, without noise, on the measured grid.
    pub fn model(&self) -> Spectrogram {
        let Spectrogram { time_s, doppler_hz, .. } = &self.measured;
        Spectrogram {
            power: self.reported_echo(&Vec::from_iter(0..time_s.len())) + ArrayView1::from(&self.floor),
            time_s: time_s.clone(),
            doppler_hz: doppler_hz.clone(),
            ..self.measured
        }
    }

    /// One period of the recording and of the reported model; `None` for a comb of harmonic lines.
    pub fn folded_period(&self) -> Option<&FoldedPeriod> {
        // Not `get_or_init`: a thread that waits in it may take up work that asks for the fold again.
        if self.folded.get().is_none() {
            let _ = self.folded.set(folded::folded_period(self)?);
        }
        self.folded.get()
    }

    /// The models that can be drawn.
    fn models(&self) -> Vec<Model> {
        let stored = self.stored_echo.as_ref().map(|_| drawn_model(&self.result));
        self.pictures.models.keys().copied().chain(stored).collect()
    }

    /// The power of a model's echo alone, in these ascending frames; `None` if the fit lacks that model.
    fn echo_power(&self, model: Model, frames: &[usize]) -> Option<Array2<f32>> {
        if let Some(held) = self.stored_echo.as_ref().or(self.short_echo.get())
            && model == drawn_model(&self.result)
        {
            return Some(held.select(Axis(0), frames));
        }
        let time_s: Vec<f64> = frames.iter().map(|&frame| self.measured.time_s[frame]).collect();
        let echo = |pictures: &Pictures| pictures.echo_power(model, &self.measured, &time_s);
        Some(self.other_pictures.iter().filter_map(echo).fold(echo(&self.pictures)?, |sum, other| sum + other))
    }

    /// That of the reported model.
    pub(crate) fn reported_echo(&self, frames: &[usize]) -> Array2<f32> {
        let echo = self.echo_power(drawn_model(&self.result), frames);
        echo.unwrap_or_else(|| Array2::zeros((frames.len(), self.floor.len())))
    }

    /// Predicts a short recording's echo once, for the arrays, the comparison and the fold. A long one's is not held.
    pub(crate) fn keep_short_echo(&self) {
        const MOST_CELLS: usize = 1 << 21;
        if self.measured.power.len() <= MOST_CELLS {
            let _ = self.short_echo.set(self.reported_echo(&Vec::from_iter(0..self.measured.time_s.len())));
        }
    }

    /// The verdict, the parameters and the comparison picture, as a piece of HTML for a notebook or another page.
    ///
    /// # Errors
    /// If the picture cannot be drawn.
    pub fn summary_html(&self) -> Result<String, Error> {
        page::summary(self, Picture::Png(Comparison::new(self).png()?))
    }
}

/// The model that the result holds: the one asked for, or one wire if no shape could be fitted.
pub(crate) fn drawn_model(result: &FitResult) -> Model {
    result.blade.as_ref().map_or(result.settings.model, |blade| blade.model)
}

/// Whether the recording shows harmonic lines in place of flashes.
fn is_comb(result: &FitResult) -> bool {
    result.warning("long_burst").is_some()
}

/// A picture of a whole recording, in the file's own dB.
pub(crate) fn quick_look(spectrogram: &Spectrogram, title: &str, synthetic: bool) -> Result<Vec<u8>, Error> {
    HeatMaps { note: describe_radar(&spectrogram.radar), ..HeatMaps::of(spectrogram, title, synthetic) }.png()
}

pub(crate) fn describe_radar(radar: &Radar) -> String {
    let wavelength = radar.wavelength_m.map_or("unknown".into(), |metres| significant(metres, 5) + " m");
    let Radar { prf_hz, burst_length, window, .. } = radar;
    format!(
        "PRF {} Hz, {burst_length} pulses a burst, {window} window, wavelength {wavelength}",
        significant(*prf_hz, 6)
    )
}

pub(crate) fn file_name(path: &str) -> String {
    Path::new(path).file_name().map_or(path.into(), |name| name.to_string_lossy().into_owned())
}

/// Indented JSON that ends its line.
pub(crate) fn json(value: &impl Serialize) -> Result<String, Error> {
    let text = serde_json::to_string_pretty(value).map_err(|fault| {
        Error::data(format!("a result cannot be written as JSON: {fault}"), "Please report this")
    })?;
    Ok(text + "\n")
}
