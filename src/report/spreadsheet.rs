//! Tables of results as CSV that a spreadsheet opens safely.

use std::fmt::Display;

use super::text::printable;
use crate::error::Error;
use crate::result::Parameters;

/// What makes a spreadsheet take a cell for a formula.
const FORMULA_SIGNS: [char; 4] = ['=', '+', '-', '@'];

pub(crate) fn csv(header: &str, mut rows: impl Iterator<Item = Vec<String>>) -> Result<Vec<u8>, Error> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let fail =
        |fault: &dyn Display| Error::data(format!("the table cannot be made: {fault}"), "Please report this");
    writer
        .write_record(header.split(','))
        .and_then(|()| rows.try_for_each(|row| writer.write_record(row)))
        .map_err(|fault| fail(&fault))?;
    writer.into_inner().map_err(|fault| fail(&fault))
}

/// The headings and the cells of one row. New columns go at its end, so that none moves.
#[derive(Default)]
pub(crate) struct Columns(pub(crate) Vec<String>, pub(crate) Vec<String>);

impl Columns {
    pub(crate) fn add(&mut self, heading: &str, cell: impl ToString) {
        self.0.push(heading.into());
        self.1.push(cell.to_string());
    }

    /// With its sigma.
    pub(crate) fn add_parameter(&mut self, name: &str, parameters: &Parameters) {
        let found = parameters.iter().find(|(own, _)| *own == name);
        let (value, sigma) = found.map_or((None, None), |(_, found)| (found.value, found.sigma));
        self.add(name, exact(value));
        self.add(&format!("{name}_sigma"), exact(sigma));
    }

    /// The parameters that every fit has.
    pub(crate) fn add_usual(&mut self, parameters: &Parameters) {
        Parameters::default().iter().for_each(|(name, _)| self.add_parameter(name, parameters));
    }

    pub(crate) fn add_yaw(&mut self, parameters: &Parameters) {
        self.add_parameter("yaw_deg", parameters);
        self.add(
            "yaw_deg_alternative",
            exact(parameters.yaw_deg.as_ref().and_then(|yaw| yaw.alternatives.first())),
        );
    }

    /// What channels and a radar constant add.
    pub(crate) fn add_powers(&mut self, parameters: &Parameters) {
        for name in ["zdr_db", "ldr_db", "rcs_mean_dbsm", "rcs_peak_dbsm", "rcs_static_dbsm"] {
            self.add_parameter(name, parameters);
        }
    }
}

/// An empty cell for `None`.
pub(crate) fn exact(value: Option<impl ToString>) -> String {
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
