//! What a figure for print shows of a fit: its panels, their spans and their labels.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use super::comparison::{Comparison, doppler_range_hz, level_range_db, model_name, stretch, usual_models};
use super::drawn_model;
use super::plot::{DIFFERENCE_BAR, outer_edges, quick_decibels};
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::math::number::{percent, significant};
use crate::math::units::decibels;
use crate::model::Model;
use crate::signal::{frames_within, room};

const MEASURED: &str = "measured";
const RESIDUAL: &str = "residual";
/// Enough for every model twice.
const MOST_PANELS: usize = 12;
/// The peak over the noise that the colours are set for, if the fit does not know it.
const USUAL_PEAK_DB: f64 = 40.0;

/// What to show. What is left out is chosen to suit the fit.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct View {
    /// `measured`, `residual` or the name of a model, for each panel.
    pub panels: Vec<String>,
    /// On the recording's axis.
    pub time_span_s: Option<[f64; 2]>,
    /// In the unit of the Doppler axis.
    pub doppler_span: Option<[f64; 2]>,
    /// The ends of the colour bar.
    pub level_span_db: Option<[f64; 2]>,
    /// `hz` or `m/s`.
    pub doppler_unit: Option<String>,
    /// What lies at 0 dB: `noise`, `peak`, or a power of 1 in the `file`.
    pub zero_db: Option<String>,
}

/// Heat maps on shared axes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figure {
    /// The centre of each frame.
    pub time_s: Vec<f64>,
    /// The centre of each bin, in the unit of its label.
    pub doppler: Vec<f64>,
    /// The edges of each panel.
    pub time_span_s: [f64; 2],
    /// The same upwards.
    pub doppler_span: [f64; 2],
    /// With its unit.
    pub doppler_label: &'static str,
    /// The figure must then say so.
    pub synthetic: bool,
    /// At least one.
    pub maps: Vec<Map>,
}

/// One panel.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Map {
    /// What it shows.
    pub title: String,
    /// A model's `explained` in words, or nothing.
    pub remark: String,
    /// By frame and bin; NaN in a gap.
    pub levels_db: Array2<f32>,
    /// The ends of its colour bar.
    pub span_db: [f64; 2],
    /// The title of that bar.
    pub label: &'static str,
    /// Its levels are signed differences.
    pub is_difference: bool,
}

#[doc(hidden)]
impl Fit {
    pub fn figure(&self, view: &View) -> Result<Figure, Error> {
        let (names, models) = self.panels(&view.panels)?;
        let (frames, time_span_s) = self.frames(view.time_span_s)?;
        let (per_hz, doppler_label) = self.doppler_unit(view.doppler_unit.as_deref())?;
        let doppler: Vec<f64> = self.measured.doppler_hz.iter().map(|hz| hz * per_hz).collect();
        let usual = doppler_range_hz(self).map_or(outer_edges(&doppler), |ends| ends.map(|hz| hz * per_hz));
        let doppler_span = overlapping("doppler_span", view.doppler_span, &doppler)?.unwrap_or(usual);
        let peak_db = self.result.parameters.peak_snr_db.value.unwrap_or(USUAL_PEAK_DB);
        let (noise_db, label) = self.noise_level(view.zero_db.as_deref(), peak_db)?;
        let usual = level_range_db(peak_db).map(|level_db| level_db + noise_db);
        let span_db = ascending("level_span_db", view.level_span_db)?.unwrap_or(usual);

        room::check([frames.len(), doppler.len()], names.len() + 2 * models.len() + 2)?;
        let comparison = Comparison::within(self, frames.clone(), &models);
        let noisy = comparison.noisy();
        let level_map = |title: String, remark: String, power: ArrayView2<'_, f32>| {
            let shift_db = (noise_db - decibels(self.pictures.noise)) as f32;
            let levels_db = power.mapv(|power| quick_decibels(power) + shift_db);
            Map { title, remark, levels_db, span_db, label, is_difference: false }
        };
        let map = |name: &String| match name.as_str() {
            MEASURED => Some(level_map("Recording".into(), String::new(), comparison.measured())),
            RESIDUAL => Some(Map {
                title: format!("Recording minus the {} model", drawn_model(&self.result)),
                remark: String::new(),
                levels_db: comparison.residual_db()?,
                span_db: DIFFERENCE_BAR.0,
                label: DIFFERENCE_BAR.1,
                is_difference: true,
            }),
            _ => noisy.iter().find(|(model, _)| model.name() == name).map(|(model, power)| {
                let share = self.result.quality.explained_by_model.get(model);
                let remark = share.map_or(String::new(), |share| format!("explains {}", percent(*share)));
                level_map(model_name(&self.result, *model), remark, power.view())
            }),
        };
        Ok(Figure {
            maps: names.iter().filter_map(map).collect(),
            time_s: self.measured.time_s[frames].to_vec(),
            synthetic: self.result.is_synthetic(),
            doppler,
            time_span_s,
            doppler_span,
            doppler_label,
        })
    }

    /// The panels' names, and the models that they need.
    fn panels(&self, asked: &[String]) -> Result<(Vec<String>, Vec<Model>), Error> {
        let named = |models: Vec<Model>| [MEASURED].into_iter().chain(models.into_iter().map(Model::name));
        let mut names: Vec<String> = asked.iter().map(|name| name.trim().to_lowercase()).collect();
        if names.is_empty() {
            names.extend(named(usual_models(self)).map(String::from));
        }
        if names.len() > MOST_PANELS {
            return Err(Error::setting(
                "panels",
                format!("{} long", names.len()),
                format!("at most {MOST_PANELS}"),
            ));
        }
        let held: Vec<&str> = named(self.models()).chain([RESIDUAL]).collect();
        if let Some(name) = names.iter().find(|name| !held.contains(&name.as_str())) {
            let why = match name.parse::<Model>() {
                Ok(_) if self.stored_echo.is_some() => {
                    ". An earlier release kept one model only; fit again for the others"
                }
                Ok(Model::Profile) => ". A profile needs a fit with --model profile",
                _ => "",
            };
            let needed = format!("among those that this fit holds: {}{why}", held.join(", "));
            return Err(Error::setting("panels", format!("{name:?}"), needed));
        }
        let is_named = |name: &str| names.iter().any(|named| named == name);
        let mut models = self.models();
        models.retain(|model| {
            is_named(model.name()) || is_named(RESIDUAL) && *model == drawn_model(&self.result)
        });
        Ok((names, models))
    }

    /// The frames that reach into a span, and that span.
    fn frames(&self, asked_s: Option<[f64; 2]>) -> Result<(Range<usize>, [f64; 2]), Error> {
        let (time_s, frame_s) = (&self.measured.time_s, self.measured.frame_s());
        let Some([from_s, to_s]) = overlapping("time_span_s", asked_s, time_s)? else {
            let frames = stretch(self);
            return Ok((frames.clone(), outer_edges(&time_s[frames])));
        };
        let frames = frames_within(time_s, [from_s - frame_s, to_s + frame_s]);
        if frames.is_empty() {
            return Err(Error::setting(
                "time_span_s",
                format!("{from_s}:{to_s}"),
                "not wholly in a gap of the recording",
            ));
        }
        Ok((frames, [from_s, to_s]))
    }

    /// What a hertz is on the Doppler axis, and its label.
    fn doppler_unit(&self, unit: Option<&str>) -> Result<(f64, &'static str), Error> {
        match (unit.unwrap_or("hz").to_lowercase().as_str(), self.measured.radar.wavelength_m) {
            ("hz", _) => Ok((1.0, "Doppler (Hz)")),
            ("m/s", Some(wavelength_m)) => Ok((wavelength_m / 2.0, "Velocity (m/s)")),
            ("m/s", None) => Err(Error::setting("doppler_unit", "m/s", "hz, as the fit knew no wavelength")),
            (other, _) => Err(Error::setting("doppler_unit", format!("{other:?}"), "hz or m/s")),
        }
    }

    /// The noise's level on the colour bar, and the bar's title.
    fn noise_level(&self, zero_db: Option<&str>, peak_db: f64) -> Result<(f64, &'static str), Error> {
        match zero_db.unwrap_or("noise") {
            "noise" => Ok((0.0, "dB over noise")),
            "peak" => Ok((-peak_db, "dB from peak")),
            "file" => Ok((decibels(self.pictures.noise), "Power (dB)")),
            other => Err(Error::setting("zero_db", format!("{other:?}"), "noise, peak or file")),
        }
    }
}

fn ascending(name: &str, span: Option<[f64; 2]>) -> Result<Option<[f64; 2]>, Error> {
    /// No axis reaches this, and beyond it a tick's label would be wider than a page.
    const LARGEST: f64 = 1e12;
    match span {
        Some([low, high]) if !(-LARGEST < low && low < high && high < LARGEST) => {
            Err(Error::setting(name, format!("{low}:{high}"), "two numbers within ±1e12, the lower one first"))
        }
        _ => Ok(span),
    }
}

/// A span that holds some of the cells at these `centres`.
fn overlapping(name: &str, span: Option<[f64; 2]>, centres: &[f64]) -> Result<Option<[f64; 2]>, Error> {
    let [first, last] = outer_edges(centres);
    match ascending(name, span)? {
        Some([low, high]) if high <= first || low >= last => {
            let needed = format!("within the fit's, {} to {}", significant(first, 4), significant(last, 4));
            Err(Error::setting(name, format!("{low}:{high}"), needed))
        }
        _ => Ok(span),
    }
}
