//! A farm's `summary.csv`: a row for each turbine.

use super::Turbine;
use crate::error::Error;
use crate::report::spreadsheet::{
    self, LAST_COLUMNS, columns, exact, parameter_cells, parameter_names, text_cell,
};

pub(super) fn csv(turbines: &[Turbine]) -> Result<Vec<u8>, Error> {
    spreadsheet::csv(header(), (1..).zip(turbines).map(row))
}

pub(super) fn header() -> Vec<String> {
    let first = ["turbine", "range_m", "range_m_sigma", "first_cell", "last_cell"].map(String::from);
    let last = [
        "yaw_deg",
        "yaw_deg_sigma",
        "yaw_deg_alternative",
        "explained",
        "trusted",
        "warnings",
        "synthetic",
        "message",
        "result",
    ];
    first
        .into_iter()
        .chain(parameter_names())
        .chain(last.map(String::from))
        .chain(columns(&LAST_COLUMNS[1..], &Default::default()).0)
        .collect()
}

fn row((number, turbine): (usize, &Turbine)) -> Vec<String> {
    let result = &turbine.result;
    let [range, yaw] =
        [&result.parameters.range_m, &result.parameters.yaw_deg].map(|of| of.clone().unwrap_or_default());
    let first = [
        number.to_string(),
        exact(range.value),
        exact(range.sigma),
        turbine.cells[0].to_string(),
        turbine.cells[1].to_string(),
    ];
    let last = [
        exact(yaw.value),
        exact(yaw.sigma),
        exact(yaw.alternatives.first().copied()),
        exact(result.quality.explained),
        result.quality.trusted.to_string(),
        turbine.warning_codes(),
        result.input.as_ref().is_some_and(|input| input.synthetic).to_string(),
        text_cell(&result.verdict),
        turbine.link.clone(),
    ];
    first
        .into_iter()
        .chain(parameter_cells(&result.parameters))
        .chain(last)
        .chain(columns(&LAST_COLUMNS[1..], &result.parameters).1)
        .collect()
}
