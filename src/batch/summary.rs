//! `summary.csv`: a row for each file or window.

use super::record::{Outcome, Record};
use crate::error::Error;
use crate::math::number::{significant, utc};
use crate::report::text::printable;
use crate::result::{Parameter, Parameters};

/// What makes a spreadsheet take a cell for a formula.
const FORMULA_SIGNS: [char; 4] = ['=', '+', '-', '@'];

pub(super) fn csv(records: &[Record]) -> Result<Vec<u8>, Error> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let written =
        std::iter::once(header()).chain(records.iter().map(row)).try_for_each(|row| writer.write_record(row));
    let table =
        written.map_err(|fault| fault.to_string()).and(writer.into_inner().map_err(|fault| fault.to_string()));
    table.map_err(|fault| Error::data(format!("the table cannot be made: {fault}"), "Please report this"))
}

/// The parameters in the middle of a row. Later ones go at its end, so that no column moves.
fn first_parameters(parameters: &Parameters) -> impl Iterator<Item = (&'static str, &Parameter)> {
    parameters.iter().take(Parameters::default().iter().count())
}

fn header() -> Vec<String> {
    let parameters = Parameters::default();
    let names = first_parameters(&parameters).flat_map(|(name, _)| [name.into(), format!("{name}_sigma")]);
    let first = ["file", "window", "from_s", "to_s", "time_utc", "status"].map(String::from);
    let last = [
        "azimuth_deg_low",
        "azimuth_deg_high",
        "explained",
        "warnings",
        "synthetic",
        "message",
        "result",
        "trusted",
        "yaw_deg",
        "yaw_deg_sigma",
        "yaw_deg_alternative",
    ];
    first.into_iter().chain(names).chain(last.map(String::from)).collect()
}

fn row(record: &Record) -> Vec<String> {
    let exact = |value: Option<f64>| value.map_or(String::new(), |value| value.to_string());
    let seconds = |time_s: Option<f64>| {
        time_s.map_or(String::new(), |time_s| significant((time_s * 1e6).round() / 1e6, 15))
    };
    let first = [
        path_cell(&record.file),
        record.window.map_or(String::new(), |number| number.to_string()),
        seconds(record.from_s),
        seconds(record.to_s),
        record.start_unix_s.zip(record.from_s).map_or(String::new(), |(start_s, from_s)| utc(start_s + from_s)),
        record.status.name().into(),
    ];
    let values = first_parameters(&record.parameters)
        .flat_map(|(_, parameter)| [parameter.value, parameter.sigma].map(exact));
    let (interval, yaw) =
        (record.parameters.azimuth_deg.interval, record.parameters.yaw_deg.clone().unwrap_or_default());
    let last = [
        exact(interval.map(|[low, _]| low)),
        exact(interval.map(|[_, high]| high)),
        exact(record.quality.explained),
        record.warning_codes(),
        record.synthetic.to_string(),
        text_cell(&record.message),
        record.link.clone().unwrap_or_default(),
        if record.status == Outcome::Ok { record.quality.trusted.to_string() } else { String::new() },
        exact(yaw.value),
        exact(yaw.sigma),
        exact(yaw.alternatives.first().copied()),
    ];
    first.into_iter().chain(values).chain(last).collect()
}

/// A path that a spreadsheet could take for a formula, number or date gets `./`, which keeps it
/// text and still names the file.
fn path_cell(path: &str) -> String {
    let is_plain =
        path.starts_with(|first: char| first.is_alphabetic() || "/\\".contains(first)) && path.contains('.');
    if is_plain || path.starts_with("./") || path.starts_with("../") || std::path::Path::new(path).is_absolute()
    {
        text_cell(path)
    } else {
        text_cell(&format!("./{path}"))
    }
}

/// Puts an apostrophe before what would start a formula, also after a semicolon, where a
/// spreadsheet set to a decimal comma splits the line.
fn text_cell(text: &str) -> String {
    let defuse = |part: &str| {
        let starts_formula = part.trim_start_matches('"').starts_with(FORMULA_SIGNS);
        if starts_formula { format!("'{part}") } else { part.into() }
    };
    printable(text).trim_start().split(';').map(defuse).collect::<Vec<_>>().join(";")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        let cells = ["=cmd().h5", "2024-01-05", "MAR1", "a;=1+1.h5", "site/a.h5", "../a.h5"].map(path_cell);
        assert_eq!(cells, ["./=cmd().h5", "./2024-01-05", "./MAR1", "a;'=1+1.h5", "site/a.h5", "../a.h5"]);
        assert_eq!(text_cell("\t@SUM(A1)"), "'@SUM(A1)");
    }
}
