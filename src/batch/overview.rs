//! The batch's page: speed and azimuth against time, and a link to each report.

use std::path::Path;

use minijinja::{Value, context};

use super::record::{Outcome, Record, tally};
use crate::error::Error;
use crate::math::number::{significant, utc};
use crate::math::stats::{SortByNumber, extremes, largest};
use crate::report::calibration;
use crate::report::page::{self, Picture};
use crate::report::plot::{Chart, Series, TimeAxis};
use crate::result::calibration::Calibration;
use crate::result::{Parameter, Parameters};

pub(super) const CHART_NAMES: [&str; 2] = ["speed", "azimuth"];

type Pictures = Vec<(&'static str, Picture)>;

/// The page, and the charts in it.
pub(super) fn page(records: &[Record], calibrated: Option<&Calibration>) -> Result<(String, Pictures), Error> {
    let any_synthetic = records.iter().any(|record| record.synthetic);
    let synthetic =
        any_synthetic && records.iter().all(|record| record.synthetic || record.status == Outcome::Error);
    let (times, axis) = timeline(records);
    let [first, last] = extremes(times.iter().copied());
    let room = 0.03 * (last - first);
    let chart = |title: &str, y_label, series| Chart {
        title: title.into(),
        note: if any_synthetic && !synthetic {
            "Some of the recordings are synthetic".into()
        } else {
            String::new()
        },
        synthetic,
        x_label: &axis.label,
        x_scale: axis.scale,
        y_label,
        series,
        x_range: Some([first - room, last + room]),
        size: Some([1400, 420]),
        ..Chart::default()
    };

    let mut pictures = Vec::new();
    if let Some(mut series) = estimates(records, &times, |parameters| &parameters.rotation_rpm) {
        let parked: Vec<f64> = records
            .iter()
            .zip(&times)
            .filter(|(record, _)| record.status == Outcome::NoRotor)
            .map(|(_, &time)| time)
            .collect();
        if !parked.is_empty() {
            series.push(Series::at_x("No turning rotor found", parked));
        }
        pictures.push((CHART_NAMES[0], Picture::Svg(chart("Rotor speed", "Speed (rpm)", series).svg()?)));
    }
    if let Some(series) = estimates(records, &times, |parameters| &parameters.azimuth_deg) {
        pictures.push((CHART_NAMES[1], Picture::Svg(chart("Azimuth", "Azimuth (°)", series).svg()?)));
    }
    let folder = common_folder(records);
    let lines: Vec<Value> = records.iter().map(|record| line(record, folder)).collect();
    if let Some(calibrated) = calibrated {
        pictures.extend(calibration::pictures(calibrated, any_synthetic)?);
    }
    let values = context! {
        title => "Batch overview",
        synthetic,
        tally => tally(records),
        folder,
        lines,
        calibration => calibrated.map(calibration::values),
        assumed => calibrated.map(|calibrated| &calibrated.assumed),
        warning => calibrated.and_then(|calibrated| calibrated.warning.as_ref()),
    };
    Ok((page::render("overview.html", values, &pictures)?, pictures))
}

/// The middle of each record on one axis of time, and that axis. Recordings with no clock
/// in common are laid end to end.
fn timeline(records: &[Record]) -> (Vec<f64>, TimeAxis) {
    let was_read = |record: &&Record| record.status != Outcome::Error;
    let mut spans: Vec<[f64; 2]> = records
        .iter()
        .map(|record| [record.from_s, record.to_s].map(|time_s| time_s.unwrap_or(f64::NAN)))
        .collect();
    let (mut start_unix_s, mut remark) = (None, "");
    if records.iter().filter(was_read).all(|record| record.start_unix_s.is_some()) {
        for (span, record) in spans.iter_mut().zip(records) {
            *span = span.map(|time_s| time_s + record.start_unix_s.unwrap_or(f64::NAN));
        }
        let origin_s = spans.iter().map(|span| span[0]).fold(f64::NAN, f64::min).floor();
        spans.iter_mut().for_each(|span| *span = span.map(|time_s| time_s - origin_s));
        start_unix_s = Some(origin_s);
    } else if overlap(&spans) {
        let mut end_s = 0.0;
        for span in spans.iter_mut().filter(|span| span[0].is_finite()) {
            *span = [end_s, end_s + span[1] - span[0]];
            end_s = span[1];
        }
        remark = ", with the recordings end to end in the table's order";
    }
    let latest_s = largest(spans.iter().map(|span| span[1]));
    let mut axis = TimeAxis::new("Time", latest_s, start_unix_s);
    axis.label += remark;
    (spans.iter().map(|[from_s, to_s]| axis.place((from_s + to_s) / 2.0)).collect(), axis)
}

/// Whether some span reaches past the middle of the next.
fn overlap(spans: &[[f64; 2]]) -> bool {
    let mut spans: Vec<_> = spans.iter().filter(|span| span[0].is_finite()).collect();
    spans.sort_by_number(|span| span[0]);
    spans.windows(2).any(|pair| pair[0][1] > (pair[1][0] + pair[1][1]) / 2.0)
}

/// A parameter's values with two-sigma bars, those that are not trusted apart; `None` if it has none.
fn estimates(records: &[Record], times: &[f64], pick: fn(&Parameters) -> &Parameter) -> Option<Vec<Series>> {
    let mut series = Vec::new();
    for (colour, label) in ["Trusted, with 2σ", "Not trusted"].into_iter().enumerate() {
        let (mut x, mut y, mut bars) = (Vec::new(), Vec::new(), Vec::new());
        for (record, &time) in records.iter().zip(times) {
            let parameter = pick(&record.parameters);
            if record.quality.trusted == (colour == 0)
                && let Some((value, reach)) = parameter.value.zip(parameter.reach())
            {
                x.push(time);
                y.push(value);
                bars.push(reach);
            }
        }
        if !x.is_empty() {
            series.push(Series::points(label, x, y).with_bars(bars).coloured(colour));
        }
    }
    (!series.is_empty()).then_some(series)
}

/// The folder that holds every recording, which the table need not repeat.
fn common_folder(records: &[Record]) -> &Path {
    let holds_all = |folder: &&Path| records.iter().all(|record| Path::new(&record.file).starts_with(folder));
    let found = records.first().and_then(|first| Path::new(&first.file).ancestors().skip(1).find(holds_all));
    found.unwrap_or(Path::new(""))
}

fn line(record: &Record, folder: &Path) -> Value {
    let time = match (record.start_unix_s, record.from_s.zip(record.to_s)) {
        (_, None) => String::new(),
        (Some(start_s), Some((from_s, _))) => utc(start_s + from_s),
        (None, Some((from_s, to_s))) => {
            let [from, to] = [from_s, to_s].map(|time_s| significant((time_s * 100.0).round() / 100.0, 6));
            format!("{from} to {to} s")
        }
    };
    context! {
        time,
        file => Path::new(&record.file).strip_prefix(folder).unwrap_or(record.file.as_ref()),
        link => record.link,
        synthetic => record.synthetic,
        status => record.status,
        message => record.message,
        ..Value::from_serialize(record.headline())
    }
}
