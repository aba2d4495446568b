//! `summary.csv`: a row for each file or window.

use super::record::{Outcome, Record};
use crate::error::Error;
use crate::math::number::{significant, utc};
use crate::report::spreadsheet::{self, Columns, exact, text_cell};

pub(super) fn csv(records: &[Record]) -> Result<Vec<u8>, Error> {
    spreadsheet::csv(&header(), records.iter().map(|record| row(record).1))
}

pub(super) fn header() -> String {
    row(&Record::default()).0.join(",")
}

fn row(record: &Record) -> Columns {
    let seconds =
        |time_s: Option<f64>| exact(time_s.map(|time_s| significant((time_s * 1e6).round() / 1e6, 15)));
    let (found, mut row) = (&record.parameters, Columns::default());
    row.add("file", path_cell(&record.file));
    row.add("window", exact(record.window));
    row.add("from_s", seconds(record.from_s));
    row.add("to_s", seconds(record.to_s));
    row.add(
        "time_utc",
        exact(record.start_unix_s.zip(record.from_s).map(|(start_s, from_s)| utc(start_s + from_s))),
    );
    // By its name in row.json and on the page.
    row.add("status", minijinja::Value::from_serialize(record.status));
    row.add_usual(found);
    row.add("azimuth_deg_low", exact(found.azimuth_deg.interval.map(|[low, _]| low)));
    row.add("azimuth_deg_high", exact(found.azimuth_deg.interval.map(|[_, high]| high)));
    row.add("explained", exact(record.quality.explained));
    row.add("warnings", record.headline().warnings);
    row.add("synthetic", record.synthetic);
    row.add("message", text_cell(&record.message));
    row.add("result", exact(record.link.as_ref()));
    row.add("trusted", exact((record.status == Outcome::Ok).then_some(record.quality.trusted)));
    row.add_yaw(found);
    row.add("version", text_cell(&record.version));
    row.add_parameter("range_m", found);
    row.add_powers(found);
    row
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
