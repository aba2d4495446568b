//! A fit's summary, laid out for a terminal.

use std::fmt;

use super::calibration::differences;
use super::table::{Row, correlations, quality_rows};
use super::text::{joined, printable};
use crate::math::number::{percent, significant};
use crate::model::Model;
use crate::result::calibration::{Agreement, Calibration};
use crate::result::{FitResult, Parameter, Parameters, Status, Warning};

/// Columns of a line: a narrow terminal, and readable in a log.
const WIDTH: usize = 100;
const LABEL_WIDTH: usize = 18;
const MOST_CORRELATIONS: usize = 3;

/// The verdict and the numbers, as the command prints them.
impl fmt::Display for FitResult {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = hanging("", &self.verdict) + "\n";
        if self.is_synthetic() {
            text += "The recording is synthetic.\n\n";
        }
        let rows: Vec<Row> = Row::all(self).into_iter().filter(|row| is_headline(row, self)).collect();
        let mut pairs = correlations(self, &rows);
        text += &table(rows);
        text += "\n";
        for (label, value) in quality_rows(self) {
            text += &labelled(label, &[value]);
        }
        text += &self.calibration.as_ref().map(agreement).unwrap_or_default();
        let codes = Warning::codes(&self.warnings, ", ");

        if pairs.len() > MOST_CORRELATIONS {
            let more = pairs.drain(MOST_CORRELATIONS - 1..).count();
            pairs.push(format!("and {more} more pairs, in result.json"));
        }
        text += &labelled("Correlated", &pairs);
        text += &labelled("Assumed", &self.assumed);
        text += &labelled("Warnings", &[if codes.is_empty() { "none".into() } else { codes }]);
        formatter.write_str(&text)
    }
}

/// A bundle that was set by hand, beside the one that was fitted.
pub(crate) fn redrawn(by_hand: &FitResult, best: &FitResult) -> String {
    let line = |label: &str, result: &FitResult| {
        let Parameters { wire_count, spread_deg, taper, curvature, .. } = &result.parameters;
        let named = [
            ("wires", wire_count, ""),
            ("spread", spread_deg, "°"),
            ("taper", taper, ""),
            ("curvature", curvature, ""),
        ];
        let value = |(name, parameter, unit): (&str, &Parameter, &str)| {
            Some(format!("{name} {}{unit}", significant(parameter.value?, 3)))
        };
        // The parameters of a fit with another model of wires are not its bundle's.
        let is_own = matches!(result.settings.model, Model::Bundle | Model::Profile);
        let shape: Vec<String> = named.into_iter().filter(|_| is_own).filter_map(value).collect();
        let share = result.quality.explained_by_model.get(&Model::Bundle);
        let explained =
            share.map_or("too faint to score".into(), |share| format!("explained {}", percent(*share)));
        labelled(label, &[[explained].into_iter().chain(shape).collect::<Vec<_>>().join(", ")])
    };
    line("By hand", by_hand) + &line(if best.is_by_hand() { "Saved, by hand" } else { "Best bundle" }, best)
}

/// A batch's comparison with the log.
pub(crate) fn calibration(found: &Calibration) -> String {
    let rows = found.parameters().map(|(key, parameter)| Row::new(key, parameter));
    format!("\n{}{}{}\n", table(rows.into()), agreement(&found.agreement), labelled("Assumed", &found.assumed))
}

fn agreement(agreement: &Agreement) -> String {
    let line = |[name, rows, bias, rms]: [String; 4]| {
        format!("{}: bias {bias}, RMS {rms}, in {rows} rows", name.to_lowercase())
    };
    labelled("Log minus radar", &differences(agreement).into_iter().map(line).collect::<Vec<_>>())
}

fn table(rows: Vec<Row>) -> String {
    let rows = Row::abridged(rows);
    let value_width = rows.iter().map(|row| row.value.chars().count()).max().unwrap_or(0);
    let line = |row: &Row| {
        let status = if row.status == Status::Undetermined { "" } else { row.status_name };
        let lead = format!("  {:LABEL_WIDTH$}{:value_width$}  ", row.label, row.value);
        hanging(&lead, &joined(&[status, &row.note]))
    };
    rows.iter().map(line).collect()
}

/// The rest is in the report, unless it needs attention.
fn is_headline(row: &Row, result: &FitResult) -> bool {
    match row.key {
        "wire_count" | "spread_deg" | "taper" | "curvature" => result.settings.model == Model::Bundle,
        "phase_deg" | "gain_approaching_db" | "gain_receding_db" => row.status == Status::AtBound,
        "projected_length_m" => result.parameters.azimuth_deg.value.is_none(),
        _ => true,
    }
}

/// A label, and beside it each item from a new line.
pub(crate) fn labelled(label: &str, items: &[String]) -> String {
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels.zip(items).map(|(label, item)| hanging(&format!("  {label:LABEL_WIDTH$}"), item)).collect()
}

/// `lead`, then `text` wrapped so that it stays to the right of it.
fn hanging(lead: &str, text: &str) -> String {
    let indent = lead.chars().count();
    let mut lines = lead.to_owned();
    let mut column = indent;
    for word in printable(text).split_ascii_whitespace() {
        let length = word.chars().count();
        if column > indent && column + 1 + length > WIDTH {
            lines += &format!("\n{:indent$}", "");
            column = indent;
        } else if column > indent {
            lines.push(' ');
            column += 1;
        }
        lines += word;
        column += length;
    }
    lines.trim_end().to_owned() + "\n"
}
