//! Tables of results as CSV that a spreadsheet opens safely.

use super::text::printable;
use crate::error::Error;
use crate::result::Parameters;

/// What makes a spreadsheet take a cell for a formula.
const FORMULA_SIGNS: [char; 4] = ['=', '+', '-', '@'];

pub(crate) fn csv(header: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> Result<Vec<u8>, Error> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let written = std::iter::once(header).chain(rows).try_for_each(|row| writer.write_record(row));
    let table =
        written.map_err(|fault| fault.to_string()).and(writer.into_inner().map_err(|fault| fault.to_string()));
    table.map_err(|fault| Error::data(format!("the table cannot be made: {fault}"), "Please report this"))
}

/// The parameters that every fit has, each with its sigma. Others go at a row's end, so that no column moves.
pub(crate) fn parameter_names() -> Vec<String> {
    Parameters::default().iter().flat_map(|(name, _)| [name.into(), format!("{name}_sigma")]).collect()
}

/// The cells under [`parameter_names`].
pub(crate) fn parameter_cells(parameters: &Parameters) -> impl Iterator<Item = String> {
    let cells = parameters.iter().flat_map(|(_, parameter)| [parameter.value, parameter.sigma].map(exact));
    cells.take(parameter_names().len())
}

/// What sweeps, channels and a radar constant add. A farm has the first of them at its row's start.
pub(crate) const LAST_COLUMNS: [&str; 6] =
    ["range_m", "zdr_db", "ldr_db", "rcs_mean_dbsm", "rcs_peak_dbsm", "rcs_static_dbsm"];

/// The headings and the cells of these parameters, each with its sigma.
pub(crate) fn columns(names: &[&str], parameters: &Parameters) -> (Vec<String>, Vec<String>) {
    let pair = |&name: &&str| {
        let found =
            parameters.iter().find(|(own, _)| *own == name).map(|(_, found)| found.clone()).unwrap_or_default();
        [(name.into(), exact(found.value)), (format!("{name}_sigma"), exact(found.sigma))]
    };
    names.iter().flat_map(pair).collect()
}

pub(crate) fn exact(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

/// Puts an apostrophe before what would start a formula, also after a semicolon, where a
/// spreadsheet set to a decimal comma splits the line.
pub(crate) fn text_cell(text: &str) -> String {
    let defuse = |part: &str| {
        let starts_formula = part.trim_start_matches('"').starts_with(FORMULA_SIGNS);
        if starts_formula { format!("'{part}") } else { part.into() }
    };
    printable(text).trim_start().split(';').map(defuse).collect::<Vec<_>>().join(";")
}
