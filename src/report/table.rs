//! A result in words, for the terminal and the pages alike.

use serde::Serialize;

use super::text::joined;
use super::uncertain::{decimals_for, floored, to_sigma};
use super::{hypotheses, is_comb};
use crate::estimate::period::autocorrelation::LEAST_SIGNIFICANCE;
use crate::math::number::{percent, rounded, significant};
use crate::math::stats::SortByNumber;
use crate::result::{FitResult, Parameter, Parameters, Quality, Status, THREE_BLADES, Warning};

/// Each parameter's label and unit. The space is part of the unit, since degrees take none.
const LABELS: [(&str, &str, &str); 30] = [
    ("rotation_hz", "Rotation", " Hz"),
    ("rotation_rpm", "Rotor speed", " rpm"),
    ("tip_speed_m_s", "Tip speed", " m/s"),
    ("azimuth_deg", "Azimuth", "°"),
    ("yaw_deg", "Yaw", "°"),
    ("direction_deg", "Direction", "°"),
    ("range_m", "Range", " m"),
    ("rcs_mean_dbsm", "Mean RCS", " dBsm"),
    ("rcs_peak_dbsm", "Peak RCS", " dBsm"),
    ("rcs_static_dbsm", "Static RCS", " dBsm"),
    ("zdr_db", "HH over VV", " dB"),
    ("ldr_db", "HV over HH", " dB"),
    ("moving_power_db", "Moving power", " dB"),
    ("clock_offset_s", "Clock offset", " s"),
    ("speed_ratio", "Speed ratio", ""),
    ("direction_offset_deg", "Direction offset", "°"),
    ("blade_length_m", "Blade length", " m"),
    ("projected_length_m", "Projected length", " m"),
    ("blades", "Blades", ""),
    ("pattern_period_s", "Pattern period", " s"),
    ("max_doppler_hz", "Maximum Doppler", " Hz"),
    ("doppler_offset_hz", "Doppler offset", " Hz"),
    ("wire_count", "Bundle wires", ""),
    ("spread_deg", "Bundle spread", "°"),
    ("taper", "Bundle taper", ""),
    ("curvature", "Bundle curvature", ""),
    ("phase_deg", "Rotor phase", "°"),
    ("gain_approaching_db", "Approaching gain", " dB"),
    ("gain_receding_db", "Receding gain", " dB"),
    ("peak_snr_db", "Peak SNR", " dB"),
];

/// One parameter, ready to show.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Row {
    /// Its name in result.json.
    pub(crate) key: &'static str,
    pub(crate) label: &'static str,
    /// The value with its uncertainty and unit, a lower bound, or "undetermined".
    pub(crate) value: String,
    pub(crate) status: Status,
    pub(crate) status_name: &'static str,
    /// The interval, the reason for the status, and the alternatives.
    pub(crate) note: String,
    /// The same without the reason.
    pub(super) range: String,
    /// The rounded value and uncertainty apart, each empty if there is none.
    pub(super) numbers: [String; 2],
    pub(super) unit: &'static str,
}

impl Row {
    /// Every parameter, the most asked for first.
    pub(crate) fn all(result: &FitResult) -> Vec<Self> {
        let mut rows: Vec<Self> = result.parameters.iter().map(|(key, value)| Self::new(key, value)).collect();
        rows.sort_by_number(|row| {
            LABELS.iter().position(|(key, ..)| *key == row.key).unwrap_or(LABELS.len()) as f64
        });
        if result.assumed.iter().any(|note| note == THREE_BLADES) {
            rows.iter_mut().filter(|row| row.key == "blades").for_each(|row| row.status_name = "assumed");
        }
        rows
    }

    /// Shortens each note that repeats the one above it.
    pub(crate) fn abridged(mut rows: Vec<Self>) -> Vec<Self> {
        for index in (1..rows.len()).rev() {
            if !rows[index].note.is_empty() && rows[index].note == rows[index - 1].note {
                rows[index].note = "as above".into();
            }
        }
        rows
    }

    pub(crate) fn new(key: &'static str, parameter: &Parameter) -> Self {
        let (label, unit) = label_and_unit(key);
        let is_count = matches!(key, "blades" | "wire_count");
        let numbers = match parameter.value {
            Some(count) if is_count => [rounded(count, 0), String::new()],
            Some(value) => to_sigma(value, parameter.sigma.filter(|_| parameter.status != Status::Given)),
            None => Default::default(),
        };
        let value = match (parameter.value, parameter.at_least) {
            (Some(_), _) if numbers[1].is_empty() => numbers[0].clone() + unit,
            (Some(_), _) => numbers.join(" ± ") + unit,
            (None, Some(least)) => format!("at least {}{unit}", significant(floored(least, 3), 3)),
            (None, None) => "undetermined".into(),
        };
        let interval =
            parameter.interval.filter(|[low, high]| low < high).map_or(String::new(), |[low, high]| {
                let decimals = decimals_for(parameter.sigma.unwrap_or((high - low) / 4.0)).unwrap_or(3);
                if is_count {
                    format!("{low} to {high} fit as well")
                } else {
                    format!("{} to {}{unit} at 2σ", rounded(low, decimals), rounded(high, decimals))
                }
            });
        let others: Vec<String> =
            parameter.alternatives.iter().map(|other| significant(*other, 4) + unit).collect();
        let alternatives = if others.is_empty() {
            String::new()
        } else {
            format!("the recording allows {}", others.join(" or "))
        };
        let note = joined(&[&interval, parameter.reason.as_deref().unwrap_or(""), &alternatives]);
        let range = joined(&[&interval, &alternatives]);
        let status_name = match parameter.status {
            Status::Fitted => "fitted",
            Status::Given => "given",
            Status::Derived => "derived",
            Status::AtBound => "at a bound",
            Status::Undetermined => "undetermined",
        };
        Self { key, label, value, status: parameter.status, status_name, note, range, numbers, unit }
    }
}

/// What a list of fits shows of each one.
#[derive(Serialize)]
pub(crate) struct Headline {
    pub(crate) speed: String,
    pub(crate) doppler: String,
    pub(crate) azimuth: String,
    explained: String,
    /// Their codes.
    pub(crate) warnings: String,
}

impl Headline {
    pub(crate) fn new(parameters: &Parameters, quality: &Quality, warnings: &[Warning]) -> Self {
        Self {
            speed: Row::new("rotation_rpm", &parameters.rotation_rpm).value,
            doppler: Row::new("max_doppler_hz", &parameters.max_doppler_hz).value,
            azimuth: Row::new("azimuth_deg", &parameters.azimuth_deg).value,
            explained: quality.explained.map(percent).unwrap_or_default(),
            warnings: Warning::codes(warnings, " "),
        }
    }
}

fn label_and_unit(key: &str) -> (&str, &'static str) {
    LABELS.iter().find(|(known, ..)| *known == key).map_or((key, ""), |&(_, label, unit)| (label, unit))
}

/// How well the fit went, as labels and sentences.
pub(crate) fn quality_rows(result: &FitResult) -> Vec<(&'static str, String)> {
    let quality = &result.quality;
    let model = result.settings.model;
    let mut explained = match quality.explained {
        Some(share) => format!("{} of the pattern, by the {model} model", percent(share)),
        None if is_comb(result) => "not scored: harmonic lines show no pattern in time".into(),
        None => "not scored: the pattern never rises 10 dB over the floor".into(),
    };
    if let Some(share) = quality.explained_held_out {
        explained += &format!("; {} of periods that it was not fitted to", percent(share));
    }
    let others = quality.explained_by_model.iter().filter(|(other, _)| **other != model);
    let others: Vec<String> = others.map(|(other, &share)| format!("{other} {}", percent(share))).collect();
    if !others.is_empty() {
        explained += &format!(" ({})", others.join(", "));
    }
    let drift = match significant(100.0 * quality.speed_drift, 2) {
        _ if quality.speed_drift == 0.0 => "no drift of the speed was found".into(),
        drift => format!("the speed strays up to {drift}\u{a0}% from its mean"),
    };
    let clearly = match quality.period_significance / LEAST_SIGNIFICANCE {
        ..2.0 => "only just stand out from the noise",
        ..10.0 => "stand out clearly from the noise",
        _ => "stand out far above the noise",
    };
    let mut rows = vec![("Explained", explained)];
    if let Some(power) = &result.power
        && !power.shortfall_db.is_empty()
    {
        let shortfall =
            |(model, shortfall_db): (_, &f64)| format!("{model} {}\u{a0}dB", rounded(-shortfall_db, 1));
        let models: Vec<String> = power.shortfall_db.iter().map(shortfall).collect();
        rows.push(("Model's power", format!("over the recording's: {}", models.join(", "))));
    }
    let channels: Vec<String> = result
        .channels
        .iter()
        .map(|channel| {
            format!("{} {}", channel.name, Row::new("moving_power_db", &channel.moving_power_db).value)
        })
        .collect();
    if !channels.is_empty() {
        rows.push(("Moving power", channels.join(", ")));
    }
    let periods = significant(quality.periods, 2);
    rows.push(("Repetition", format!("{periods} periods of the pattern, which {clearly}; {drift}")));
    rows.extend(hypotheses::runner_up(result).map(|text| ("Next best", text)));
    rows.extend(result.dwell.as_ref().map(|dwell| ("Dwell time", dwell.advice.clone())));
    rows
}

/// Pairs of parameters whose errors are strongly tied, the strongest first. Both are among the rows that are `shown`.
pub(crate) fn correlations(result: &FitResult, shown: &[Row]) -> Vec<String> {
    let mut correlations = result.quality.correlations.clone();
    correlations.retain(|pair| pair.between.iter().all(|key| shown.iter().any(|row| row.key == key)));
    correlations.sort_by_number(|pair| -pair.coefficient.abs());
    let pairs = correlations.iter().map(|correlation| {
        let [first, second] = correlation
            .between
            .each_ref()
            .map(|key| label_and_unit(key).0.replace("Bundle ", "").to_lowercase());
        format!("{first} and {second} ({:+.2})", correlation.coefficient)
    });
    pairs.collect()
}
