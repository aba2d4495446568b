//! The speed and the azimuth against time: `rotation.csv` and its charts.

use super::plot::{Chart, Series};
use crate::error::Error;
use crate::math::number::significant;
use crate::math::stats::extremes;
use crate::result::Parameters;
use crate::result::history::{Measured, Moment};

pub(crate) const HEADER: &str =
    "time_s,rotation_hz,rotation_rpm,pattern_rate_hz,rotation_hz_sigma,azimuth_deg,azimuth_deg_sigma\n";

pub(super) fn csv(history: &[Moment]) -> String {
    let row = |moment: &Moment| {
        let value = |of: Option<Measured>, factor: f64| {
            of.map_or(String::new(), |of| significant(factor * of.value, 8))
        };
        let sigma = |of: Option<Measured>| {
            of.filter(|of| of.sigma > 0.0).map_or(String::new(), |of| significant(of.sigma, 3))
        };
        let Moment { time_s, pattern_rate_hz, rotation_hz, azimuth_deg } = *moment;
        let cells = [
            format!("{time_s:.6}"),
            value(rotation_hz, 1.0),
            value(rotation_hz, 60.0),
            value(pattern_rate_hz, 1.0),
            sigma(rotation_hz),
            value(azimuth_deg, 1.0),
            sigma(azimuth_deg),
        ];
        cells.join(",") + "\n"
    };
    history.iter().map(row).fold(HEADER.into(), |text, row| text + &row)
}

/// Reads [`csv`] back, in any release's columns.
pub(crate) fn parse(text: &str) -> Result<Vec<Moment>, Error> {
    let names: Vec<&str> = text.lines().next().unwrap_or_default().split(',').collect();
    let moment = |(index, line): (usize, &str)| {
        let cell = |name: &str| {
            line.split(',').nth(names.iter().position(|known| *known == name)?)?.parse::<f64>().ok()
        };
        let measured = |name: &str| {
            Some(Measured { value: cell(name)?, sigma: cell(&format!("{name}_sigma")).unwrap_or(0.0) })
        };
        let rotation_hz = measured("rotation_hz");
        let relative_sigma = rotation_hz.map_or(0.0, |rotation| rotation.sigma / rotation.value);
        let no_time =
            || Error::data(format!("line {} has no time_s", index + 1), "Restore the file, or remove it");
        Ok(Moment {
            time_s: cell("time_s").ok_or_else(no_time)?,
            pattern_rate_hz: cell("pattern_rate_hz")
                .map(|value| Measured { value, sigma: value * relative_sigma }),
            azimuth_deg: measured("azimuth_deg"),
            rotation_hz,
        })
    };
    text.lines().enumerate().skip(1).map(moment).collect()
}

/// Without a blade count only the pattern's rate is known.
pub(super) fn speed(history: &[Moment], parameters: &Parameters) -> Option<Chart<'static>> {
    // The axis spans at least this share of the speed, so that a steady rotor looks steady.
    const LEAST_RANGE: f64 = 0.02;
    let (scale, y_label) = match parameters.blades.value {
        Some(blades) => (60.0 / blades, "Rotor speed (rpm)"),
        None => (1.0, "Pattern rate (Hz)"),
    };
    let scaled = |rate: Measured| Measured { value: rate.value * scale, sigma: rate.sigma * scale };
    let mean = parameters.pattern_period_s.value.map(|period_s| scale / period_s);
    let chart = chart(history, |moment| moment.pattern_rate_hz.map(scaled), mean, |speed| LEAST_RANGE * speed)?;
    Some(Chart { title: "Speed against time".into(), y_label, ..chart })
}

pub(super) fn azimuth(history: &[Moment], parameters: &Parameters) -> Option<Chart<'static>> {
    const LEAST_RANGE_DEG: f64 = 4.0;
    let chart = chart(history, |moment| moment.azimuth_deg, parameters.azimuth_deg.value, |_| LEAST_RANGE_DEG)?;
    Some(Chart { title: "Azimuth against time".into(), y_label: "Azimuth (°)", ..chart })
}

fn chart(
    history: &[Moment],
    pick: impl Fn(&Moment) -> Option<Measured>,
    mean: Option<f64>,
    least_range: impl Fn(f64) -> f64,
) -> Option<Chart<'static>> {
    let time_s: Vec<f64> = history.iter().map(|moment| moment.time_s).collect();
    let at = |sigmas: f64| -> Vec<f64> {
        history
            .iter()
            .map(|moment| pick(moment).map_or(f64::NAN, |now| now.value + sigmas * now.sigma))
            .collect()
    };
    let (low, high) = (at(-2.0), at(2.0));
    let [least, most] = extremes(low.iter().chain(&high).copied());
    let middle = Some(least.midpoint(most)).filter(|middle| middle.is_finite())?;
    let reach = (0.56 * (most - least)).max(least_range(middle) / 2.0);
    let bars = low.into_iter().zip(high).map(Into::into).collect();
    let mean = mean.map(|mean| Series::at_y(format!("Mean, {}", significant(mean, 4)), [mean]).coloured(1));
    Some(Chart {
        x_label: "Time (s)",
        x_range: Some([*time_s.first()?, *time_s.last()?]),
        y_range: Some([middle - reach, middle + reach]),
        series: [Series::line("Track, with 2σ", time_s, at(0.0)).with_bars(bars)]
            .into_iter()
            .chain(mean)
            .collect(),
        ..Chart::default()
    })
}
