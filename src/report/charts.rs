//! The evidence behind a fit's numbers, as figures.

use crate::math::stats::{extremes, largest};
use crate::threads::{OnThreads, join};

use super::comparison::doppler_range_hz;
use super::page::Picture;
use super::plot::{Chart, HeatMaps, Panel, Scale, Series};
use super::{history, is_comb};
use crate::error::Error;
use crate::fit::bundle::count::INDISTINCT;
use crate::fit::outcome::Fit;
use crate::fit::outcome::evidence::Curve;
use crate::math::number::significant;
use crate::model::blade::Blade;
use crate::model::profile::Station;

/// Every figure for which the fit has evidence, under the name by which the page asks for it.
pub(super) fn draw_all(fit: &Fit) -> Result<Vec<(&'static str, Picture)>, Error> {
    let charts = vec![
        ("period", period(fit)),
        ("edge", doppler_edge(fit)),
        ("tip", tip(fit)),
        ("speed", history::speed(&fit.history, &fit.result.parameters)),
        ("azimuth", history::azimuth(&fit.history, &fit.result.parameters)),
        ("wires", wire_counts(fit)),
        ("strength", profile(fit, "Strength along the blade", "Strength (dB)", |at| at.strength_db)),
        ("lag", profile(fit, "Lag along the blade", "Lag (°)", |at| at.lag_deg)),
    ];
    let synthetic = fit.result.is_synthetic();
    let svg = |(name, chart): (&'static str, Option<Chart>)| {
        Some((name, Chart { synthetic, size: Some([760, 460]), ..chart? }.svg().map(Picture::Svg)))
    };
    let png = || folded(fit).map(|figure| ("folded", figure.png().map(Picture::Png)));
    let (folded, drawn) = join(png, || charts.par_flat_map(svg));
    folded.into_iter().chain(drawn).map(|(name, picture)| Ok((name, picture?))).collect()
}

/// The folded period alone; `None` for a comb of harmonic lines.
pub(crate) fn folded_png(fit: &Fit, synthetic: bool) -> Result<Option<Vec<u8>>, Error> {
    folded(fit).map(|figure| HeatMaps { synthetic, ..figure }.png()).transpose()
}

fn line((x, y): &Curve) -> Option<Series> {
    (x.len() > 1).then(|| Series::line("", x.clone(), y.clone()))
}

fn folded(fit: &Fit) -> Option<HeatMaps<'_>> {
    const LEAST_RANGE_DB: f64 = 6.0;
    let folded = fit.folded_period()?;

    let peak_db = largest(folded.measured_db.iter().copied());
    let dots = match fit.result.parameters.max_doppler_hz.value {
        Some(_) => "Dots: the path of each tip, by the fitted motion.",
        None => "Dots: one path that the tips may take. Their Doppler is undetermined.",
    };
    let bands =
        if folded.is_unwrapped { " The band is repeated, so that the aliased pattern joins up." } else { "" };
    Some(HeatMaps {
        title: "One period, averaged on the rotor's track".into(),
        note: format!("{dots}{bands}"),
        synthetic: fit.result.is_synthetic(),
        panels: vec![
            Panel::new("Recording", folded.measured_db.view()),
            Panel::new(format!("The {} model", fit.result.settings.model), folded.model_db.view()),
        ],
        side_by_side: true,
        wavelength_m: fit.measured.radar.wavelength_m,
        centres: [&folded.time_s, &folded.doppler_hz],
        labels: [Some("Time within the period (s)"), None],
        level_label: Some("Power over the floor (dB)"),
        level_range_db: Some([0.0, f64::from(peak_db).max(LEAST_RANGE_DB)]),
        spans: [None, doppler_range_hz(fit).filter(|_| !folded.is_unwrapped)],
        panel_height: Some(if folded.is_unwrapped { 270.0 } else { 170.0 }),
        overlay: [&folded.tip_trace.0, &folded.tip_trace.1],
        ..HeatMaps::default()
    })
}

fn period(fit: &Fit) -> Option<Chart<'static>> {
    let mut series = vec![line(&fit.evidence.periodicity)?];
    if let Some(period_s) = fit.result.parameters.pattern_period_s.value {
        series.push(
            Series::at_x(format!("Pattern period, {} s", significant(period_s, 4)), [period_s]).coloured(1),
        );
    }
    Some(Chart {
        title: "Evidence for the period".into(),
        x_label: "Trial period (s)",
        y_label: "Repetition (σ of the noise)",
        series,
        x_scale: Scale::Logarithmic,
        ..Chart::default()
    })
}

fn doppler_edge(fit: &Fit) -> Option<Chart<'static>> {
    let spectrum = &fit.evidence.flash_spectrum;
    let mut series = vec![line(spectrum)?];
    let parameters = &fit.result.parameters;
    if let Some(tip_hz) = parameters.max_doppler_hz.value {
        let offset_hz = parameters.doppler_offset_hz.value.unwrap_or(0.0);
        let (mut edges_hz, shown_hz) =
            (vec![offset_hz - tip_hz, offset_hz + tip_hz], spectrum.0[0]..=spectrum.0[spectrum.0.len() - 1]);
        edges_hz.retain(|edge_hz| shown_hz.contains(edge_hz));
        let beyond = if edges_hz.is_empty() { ", beyond this chart" } else { "" };
        let label = format!("Maximum Doppler, ±{} Hz{beyond}", significant(tip_hz, 4));
        series.push(Series::at_x(label, edges_hz).coloured(1));
    }
    Some(Chart {
        title: "Evidence for the Doppler edge".into(),
        x_label: "Doppler (Hz)",
        y_label: if is_comb(&fit.result) { "Lines over the noise (dB)" } else { "Flash over the floor (dB)" },
        series,
        x_range: doppler_range_hz(fit),
        ..Chart::default()
    })
}

/// The posterior of the maximum Doppler, over the span in which it is not negligible.
fn tip(fit: &Fit) -> Option<Chart<'static>> {
    const FAINTEST: f64 = 1e-3;
    const ROOM: f64 = 1.1;
    let ((x, y), found) = (&fit.evidence.tip, &fit.result.parameters.max_doppler_hz);
    let peak = largest(y.iter().copied());
    let open = x.iter().zip(y).filter(|(_, share)| **share > FAINTEST * peak).map(|(hz, _)| *hz);
    let [low_hz, high_hz] = extremes(open.chain(found.value));
    let shown = x.iter().zip(y).filter(|(hz, _)| (low_hz / ROOM..high_hz * ROOM).contains(*hz));
    let mut series = vec![line(&shown.map(|(hz, share)| (*hz, share / peak)).collect())?];
    let marks = [
        ("Value", found.value.as_slice()),
        ("Interval at 2σ", found.interval.as_ref().map_or(&[][..], |ends| ends)),
        ("Lower bound", found.at_least.as_slice()),
    ];
    for (colour, (label, marks_hz)) in (1..).zip(marks).filter(|(_, (_, marks_hz))| !marks_hz.is_empty()) {
        series.push(Series::at_x(label, marks_hz.to_vec()).coloured(colour));
    }
    Some(Chart {
        title: "Where the tip may be".into(),
        x_label: "Maximum Doppler (Hz)",
        y_label: "Probability over the highest",
        series,
        ..Chart::default()
    })
}

fn wire_counts(fit: &Fit) -> Option<Chart<'static>> {
    let (scores, count) = (&fit.evidence.wire_counts, &fit.result.parameters.wire_count);
    let (wires, criteria): (Vec<f64>, Vec<f64>) =
        scores.iter().map(|score| (score.wires as f64, score.criterion)).unzip();
    let mut series = vec![
        Series::line("", wires.clone(), criteria.clone()),
        Series::points("", wires, criteria).coloured(0),
    ];
    // Wires that merge have no count, whatever their scores.
    if let Some(chosen) = count.value {
        let label = match count.interval.filter(|[fewest, most]| fewest < most) {
            Some([fewest, most]) => format!("Counts below this line fit as well: {fewest} to {most}"),
            None => "A count below this line would fit as well".into(),
        };
        series.push(Series::at_y(label, [INDISTINCT]));
        series.push(Series::points(format!("Chosen, {chosen}"), [chosen], [0.0]).coloured(1));
    }
    (scores.len() > 1).then(|| Chart {
        title: "Score against wire count".into(),
        x_label: "Wires in the bundle",
        y_label: "BIC minus the chosen count's",
        series,
        x_scale: Scale::Count,
        y_scale: Scale::SymmetricLog,
        ..Chart::default()
    })
}

fn profile(
    fit: &Fit,
    title: &str,
    y_label: &'static str,
    value: fn(&Station) -> f64,
) -> Option<Chart<'static>> {
    let Blade::Profile(profile) = &fit.result.blade.as_ref()?.shape else { return None };
    let length_m = fit.result.parameters.blade_length_m.value;
    let edges =
        [("Leading edge (approaching)", &profile.approaching), ("Trailing edge (receding)", &profile.receding)];
    let series = edges.into_iter().enumerate().flat_map(|(colour, (label, stations))| {
        let radii: Vec<f64> = stations.iter().map(|station| station.radius * length_m.unwrap_or(1.0)).collect();
        let values: Vec<f64> = stations.iter().map(value).collect();
        [Series::line(label, radii.clone(), values.clone()), Series::points("", radii, values)]
            .map(|series| series.coloured(colour))
    });
    Some(Chart {
        title: title.into(),
        x_label: if length_m.is_some() { "Radius (m)" } else { "Radius (share of the tip's)" },
        y_label,
        series: series.collect(),
        ..Chart::default()
    })
}
