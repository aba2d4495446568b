//! Self-contained HTML pages, from the templates beside this file. Every value is escaped.

use base64::prelude::{BASE64_STANDARD, Engine};
use minijinja::{Environment, UndefinedBehavior, Value, context};

use super::table::{Row, correlations, quality_rows};
use super::text::printable;
use super::{calibration, describe_radar, drawing, file_name, hypotheses, is_comb};
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::math::number::{percent, significant};
use crate::result::{FitResult, Parameters};

const TEMPLATES: [(&str, &str); 8] = [
    ("picture.html", include_str!("templates/picture.html")),
    ("base.html", include_str!("templates/base.html")),
    ("report.html", include_str!("templates/report.html")),
    ("calibration.html", include_str!("templates/calibration.html")),
    ("summary.html", include_str!("templates/summary.html")),
    ("farm.html", include_str!("templates/farm.html")),
    ("rotor.html", include_str!("templates/rotor.html")),
    ("overview.html", include_str!("templates/overview.html")),
];

/// A figure for a page.
pub(crate) enum Picture {
    Png(Vec<u8>),
    /// Its text is escaped already.
    Svg(String),
}

impl Picture {
    /// What `picture.html` needs to show it.
    fn value(&self) -> Value {
        match self {
            Self::Png(png) => context! { png => Value::from_safe_string(BASE64_STANDARD.encode(png)) },
            Self::Svg(svg) => context! { svg => Value::from_safe_string(svg.clone()) },
        }
    }
}

/// Fills a template, which finds its `pictures` by name.
pub(crate) fn render(template: &str, values: Value, pictures: &[(&str, Picture)]) -> Result<String, Error> {
    let pictures: Value = pictures.iter().map(|(name, picture)| (*name, picture.value())).collect();
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    environment.set_trim_blocks(true);
    environment.add_filter("printable", printable);
    environment.set_loader(|name| Ok(TEMPLATES.iter().find(|own| own.0 == name).map(|own| own.1.into())));
    let values = context! { pictures, version => env!("CARGO_PKG_VERSION"), ..values };
    environment
        .get_template(template)
        .and_then(|page| page.render(values))
        .map_err(|fault| Error::data(format!("{template} cannot be made: {fault}"), "Try --no-report"))
}

/// What the pages take from the result as it stands.
fn findings(result: &FitResult) -> Value {
    let Parameters { azimuth_deg, blades, phase_deg, .. } = &result.parameters;
    let FitResult { verdict, warnings, assumed, .. } = result;
    let input = result.input.clone().unwrap_or_default();
    context! {
        title => file_name(&input.path),
        synthetic => input.synthetic,
        rows => Row::abridged(Row::all(result)),
        model => result.settings.model,
        input, verdict, warnings, assumed, azimuth_deg, blades, phase_deg
    }
}

pub(super) fn summary(fit: &Fit, comparison: Picture) -> Result<String, Error> {
    render("summary.html", findings(&fit.result), &[("comparison", comparison)])
}

pub(super) fn fit_page(fit: &Fit, pictures: &[(&str, Picture)], config_text: &str) -> Result<String, Error> {
    let (result, measured) = (&fit.result, &fit.measured);
    let grid = format!(
        "{} frames by {} Doppler bins, from {} to {} s; a frame every {} pulses, {} bins across the PRF; independent looks in a cell: {}",
        measured.time_s.len(),
        measured.doppler_hz.len(),
        significant(measured.time_s[0], 5),
        significant(measured.time_s[measured.time_s.len() - 1], 5),
        result.frames.hop,
        result.frames.fft,
        significant(fit.evidence.looks, 2),
    );
    let values = context! {
        comb => is_comb(result),
        explained => result.quality.explained.map(percent),
        quality => quality_rows(result),
        correlations => correlations(result, &Row::all(result)),
        hypotheses => hypotheses::rows(result),
        drawing => drawing::values(result),
        radar => describe_radar(&measured.radar),
        grid,
        config_text,
        calibration => fit.calibration.as_ref().map(calibration::values),
        ..findings(result)
    };
    render("report.html", values, pictures)
}
