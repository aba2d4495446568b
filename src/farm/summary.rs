//! A farm's `summary.csv`: a row for each turbine.

use super::Turbine;
use crate::error::Error;
use crate::report::spreadsheet::{self, Columns, exact, text_cell};

pub(super) fn csv(turbines: &[Turbine]) -> Result<Vec<u8>, Error> {
    spreadsheet::csv(&header(), (1..).zip(turbines).map(|(number, turbine)| row(number, turbine).1))
}

pub(super) fn header() -> String {
    row(0, &Turbine::default()).0.join(",")
}

fn row(number: usize, turbine: &Turbine) -> Columns {
    let (result, mut row) = (&turbine.result, Columns::default());
    row.add("turbine", number);
    row.add_parameter("range_m", &result.parameters);
    row.add("first_cell", turbine.cells[0]);
    row.add("last_cell", turbine.cells[1]);
    row.add_usual(&result.parameters);
    row.add_yaw(&result.parameters);
    row.add("explained", exact(result.quality.explained));
    row.add("trusted", result.quality.trusted);
    row.add("warnings", turbine.headline().warnings);
    row.add("synthetic", result.is_synthetic());
    row.add("message", text_cell(&result.verdict));
    row.add("result", &turbine.link);
    row.add_powers(&result.parameters);
    row
}
