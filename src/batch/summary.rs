//! `summary.csv`: a row for each file or window.

use super::record::{Outcome, Record};
use crate::error::Error;
use crate::math::number::{significant, utc};
use crate::report::spreadsheet::{
    self, LAST_COLUMNS, columns, exact, parameter_cells, parameter_names, text_cell,
};

pub(super) fn csv(records: &[Record]) -> Result<Vec<u8>, Error> {
    spreadsheet::csv(header(), records.iter().map(row))
}

pub(super) fn header() -> Vec<String> {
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
        "version",
    ];
    first
        .into_iter()
        .chain(parameter_names())
        .chain(last.map(String::from))
        .chain(columns(&LAST_COLUMNS, &Default::default()).0)
        .collect()
}

fn row(record: &Record) -> Vec<String> {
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
    let values = parameter_cells(&record.parameters);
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
        text_cell(&record.version),
    ];
    first.into_iter().chain(values).chain(last).chain(columns(&LAST_COLUMNS, &record.parameters).1).collect()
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
