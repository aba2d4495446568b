//! The calibration section of a page: the radar's record beside the turbine's log.

use minijinja::{Value, context};

use super::file_name;
use super::page::Picture;
use super::plot::{Chart, Series, time_unit};
use super::table::Row;
use crate::error::Error;
use crate::math::number::{rounded, significant, utc};
use crate::math::stats::{extremes, thinned};
use crate::result::calibration::{Agreement, Calibration, Difference, Pair, Traces};

const MOST_POINTS: usize = 1500;

/// A quantity's words, and the names by which the page asks for its three charts.
struct Quantity {
    title: &'static str,
    unit: &'static str,
    charts: [&'static str; 3],
}

const SPEED: Quantity = Quantity {
    title: "Rotor speed",
    unit: "rpm",
    charts: ["log_speed", "log_speed_difference", "log_speed_scatter"],
};
const DIRECTION: Quantity = Quantity {
    title: "Nacelle direction",
    unit: "°",
    charts: ["log_direction", "log_direction_difference", "log_direction_scatter"],
};

/// What `calibration.html` needs besides the pictures.
pub(crate) fn values(calibration: &Calibration) -> Value {
    let agreement = &calibration.agreement;
    context! {
        rows => Row::abridged(calibration.parameters().map(|(key, parameter)| Row::new(key, parameter)).into()),
        differences => differences(agreement),
        log => file_name(&agreement.log),
        speed_column => agreement.speed_column,
        direction_column => agreement.direction_column,
        row_s => significant(agreement.row_s, 4),
        shift_s => rounded(agreement.shift_s, 1),
    }
}

/// For each quantity that was compared: its name, the rows, the bias and the RMS.
pub(crate) fn differences(agreement: &Agreement) -> Vec<[String; 4]> {
    let line = |(quantity, difference): (Quantity, Option<Difference>)| {
        let Difference { rows, bias, rms } = difference?;
        let with_unit = |value: f64| format!("{} {}", significant(value, 2), quantity.unit).replace(" °", "°");
        Some([quantity.title.into(), rows.to_string(), with_unit(bias), with_unit(rms)])
    };
    [(SPEED, agreement.speed_rpm), (DIRECTION, agreement.direction_deg)].into_iter().filter_map(line).collect()
}

pub(crate) fn pictures(
    calibration: &Calibration,
    synthetic: bool,
) -> Result<Vec<(&'static str, Picture)>, Error> {
    draw(calibration, synthetic, |chart| chart.svg().map(Picture::Svg))
}

/// Every chart, as `render` makes it.
pub(crate) fn draw<T>(
    calibration: &Calibration,
    synthetic: bool,
    render: impl Fn(&Chart<'_>) -> Result<T, Error>,
) -> Result<Vec<(&'static str, T)>, Error> {
    let span_s = extremes(
        calibration.speed_rpm.radar.iter().chain(&calibration.speed_rpm.log).map(|[time_s, _]| *time_s),
    );
    let (unit_s, unit) = time_unit(span_s[1]);
    let from = calibration.start_unix_s.map_or(String::new(), |start_s| format!(" from {}", utc(start_s)));
    let time_label = format!("Radar's time ({unit}){from}");
    let against_time =
        Chart { x_label: &time_label, x_range: Some(span_s.map(|time_s| time_s / unit_s)), ..Chart::default() };
    let mut drawn = Vec::new();
    for (quantity, traces) in [(SPEED, &calibration.speed_rpm), (DIRECTION, &calibration.direction_deg)] {
        let label = |what: &str| format!("{what} ({})", quantity.unit);
        let labels = [quantity.title, "Log minus radar", "Log", "Radar"].map(label);
        let charts = [
            both(traces, unit_s).map(|series| Chart {
                y_label: &labels[0],
                series,
                size: Some([1400, 440]),
                ..against_time.clone()
            }),
            difference(&traces.pairs, unit_s).map(|series| Chart {
                y_label: &labels[1],
                series,
                ..against_time.clone()
            }),
            scatter(&traces.pairs).map(|series| Chart {
                x_label: &labels[2],
                y_label: &labels[3],
                series,
                ..Chart::default()
            }),
        ];
        for ((name, title), chart) in
            quantity.charts.into_iter().zip(["", ": difference", ": radar against log"]).zip(charts)
        {
            if let Some(chart) = chart {
                let (title, size) = (format!("{}{title}", quantity.title), chart.size.or(Some([760, 460])));
                drawn.push((name, render(&Chart { title, synthetic, size, ..chart })?));
            }
        }
    }
    Ok(drawn)
}

fn both(traces: &Traces, unit_s: f64) -> Option<Vec<Series>> {
    let line = |label: &str, points: &[[f64; 2]]| {
        let (x, y): (Vec<f64>, Vec<f64>) =
            points.iter().map(|[time_s, value]| (time_s / unit_s, *value)).unzip();
        Series::line(label, x, y)
    };
    let has_values = traces.radar.iter().chain(&traces.log).any(|[_, value]| value.is_finite());
    has_values.then(|| vec![line("Log", &traces.log).coloured(1), line("Radar", &traces.radar).coloured(0)])
}

fn points(pairs: &[Pair], place: impl Fn(&Pair) -> (f64, f64)) -> Series {
    let (x, y): (Vec<f64>, Vec<f64>) = thinned(pairs, MOST_POINTS).iter().map(place).unzip();
    Series::points("", x, y)
}

fn difference(pairs: &[Pair], unit_s: f64) -> Option<Vec<Series>> {
    let bias = Difference::of(pairs)?.bias;
    Some(vec![
        points(pairs, |pair| (pair.time_s / unit_s, pair.log - pair.radar)),
        Series::at_y(format!("Bias, {}", significant(bias, 2)), [bias]).coloured(1),
        Series::at_y("", [0.0]),
    ])
}

fn scatter(pairs: &[Pair]) -> Option<Vec<Series>> {
    let ends = extremes(pairs.iter().flat_map(|pair| [pair.log, pair.radar]));
    (!pairs.is_empty())
        .then(|| vec![points(pairs, |pair| (pair.log, pair.radar)), Series::line("Equal", ends, ends)])
}
