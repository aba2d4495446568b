//! The calibration section of a page: the radar's record beside the turbine's log.

use minijinja::{Value, context};

use super::file_name;
use super::page::Picture;
use super::plot::{Chart, Scale, Series, TimeAxis};
use super::table::Row;
use crate::error::Error;
use crate::math::number::{rounded, significant};
use crate::math::stats::{extremes, thinned};
use crate::result::calibration::{Agreement, Calibration, Difference, Pair, Traces};

const MOST_POINTS: usize = 1500;

/// A quantity's words, and the names by which the page asks for its three charts.
struct Quantity {
    title: &'static str,
    unit: &'static str,
    scale: Scale,
    charts: [&'static str; 3],
}

const SPEED: Quantity = Quantity {
    title: "Rotor speed",
    unit: "rpm",
    scale: Scale::Linear,
    charts: ["log_speed", "log_speed_difference", "log_speed_scatter"],
};
const DIRECTION: Quantity = Quantity {
    title: "Nacelle direction",
    unit: "°",
    scale: Scale::Compass,
    charts: ["log_direction", "log_direction_difference", "log_direction_scatter"],
};

pub(crate) fn chart_names() -> impl Iterator<Item = &'static str> {
    SPEED.charts.into_iter().chain(DIRECTION.charts)
}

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
    let axis = TimeAxis::new("Radar's time", span_s[1], calibration.start_unix_s);
    let against_time = Chart {
        x_label: &axis.label,
        x_scale: axis.scale,
        x_range: Some(span_s.map(|time_s| axis.place(time_s))),
        ..Chart::default()
    };
    let mut drawn = Vec::new();
    for (quantity, traces) in [(SPEED, &calibration.speed_rpm), (DIRECTION, &calibration.direction_deg)] {
        let label = |what: &str| format!("{what} ({})", quantity.unit);
        let labels = [quantity.title, "Log minus radar", "Log", "Radar"].map(label);
        let charts = [
            both(traces, &axis, span_s[1] - span_s[0]).map(|series| Chart {
                y_scale: quantity.scale,
                y_label: &labels[0],
                series,
                size: Some([1400, 440]),
                ..against_time.clone()
            }),
            difference(&traces.pairs, &axis).map(|series| Chart {
                y_label: &labels[1],
                series,
                ..against_time.clone()
            }),
            scatter(&traces.pairs).map(|series| Chart {
                x_label: &labels[2],
                x_scale: quantity.scale,
                y_scale: quantity.scale,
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

fn both(traces: &Traces, axis: &TimeAxis, span_s: f64) -> Option<Vec<Series>> {
    /// A line that is shorter than this share of the axis is only a speck.
    const SPECK: f64 = 0.004;
    let placed = |points: &[[f64; 2]]| -> (Vec<f64>, Vec<f64>) {
        points.iter().map(|[time_s, value]| (axis.place(*time_s), *value)).unzip()
    };
    let lines = traces.radar.split(|[_, value]| value.is_nan()).filter(|line| !line.is_empty());
    let specks: Vec<[f64; 2]> = lines
        .clone()
        .filter(|line| line[line.len() - 1][0] - line[0][0] < SPECK * span_s)
        .map(|line| line[line.len() / 2])
        .collect();
    let are_most = 2 * specks.len() > lines.count();
    let [log, radar, specks] = [&traces.log, &traces.radar, &specks].map(|points| placed(points));
    let mut series = vec![
        Series::line("Log", log.0, log.1).coloured(1),
        Series::line(if are_most { "" } else { "Radar" }, radar.0, radar.1).coloured(0),
    ];
    series.extend(are_most.then(|| Series::points("Radar", specks.0, specks.1).coloured(0)));
    traces.radar.iter().chain(&traces.log).any(|[_, value]| value.is_finite()).then_some(series)
}

fn points(pairs: &[Pair], place: impl Fn(&Pair) -> (f64, f64)) -> Series {
    let (x, y): (Vec<f64>, Vec<f64>) = thinned(pairs, MOST_POINTS).iter().map(place).unzip();
    Series::points("", x, y)
}

fn difference(pairs: &[Pair], axis: &TimeAxis) -> Option<Vec<Series>> {
    let bias = Difference::of(pairs)?.bias;
    Some(vec![
        points(pairs, |pair| (axis.place(pair.time_s), pair.log - pair.radar)),
        Series::at_y(format!("Bias, {}", significant(bias, 2)), [bias]).coloured(1),
        Series::at_y("", [0.0]),
    ])
}

fn scatter(pairs: &[Pair]) -> Option<Vec<Series>> {
    let ends = extremes(pairs.iter().flat_map(|pair| [pair.log, pair.radar]));
    (!pairs.is_empty())
        .then(|| vec![points(pairs, |pair| (pair.log, pair.radar)), Series::line("Equal", ends, ends)])
}
