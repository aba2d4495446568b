//! Picks one turbine's rows from a table of several.

use std::collections::BTreeSet;

use super::columns::is_of_turbine;
use super::sheet::Sheet;
use crate::io::fault::{Outcome, listed, quoted, refuse};
use crate::io::label::{any_in, is_in, words};

const TURBINE: &str = "turbine turb turbineid turbinename wtg wt wea wec anlage* asset unit station device plant \
                       serial* serien* eolienne source machine";
/// Words that may stand beside those in the name of a column of identifiers.
const IDENTIFIER: &str = "id name no nr num number nummer code wind";

/// Keeps the rows of the `wanted` turbine. Returns its name if it is in the columns' names instead.
pub(super) fn select<'w>(sheet: &mut Sheet<'_>, wanted: Option<&'w str>) -> Outcome<Option<&'w str>> {
    let is_identifier = |&column: &usize| {
        let words = words(&sheet.name(column));
        any_in(&words, TURBINE) && words.iter().all(|word| is_in(word, TURBINE) || is_in(word, IDENTIFIER))
    };
    let identifiers = |column: usize| -> BTreeSet<&str> {
        sheet.rows.iter().map(|&row| sheet.field(row, column)).filter(|field| !field.is_empty()).collect()
    };
    let named: Vec<usize> = sheet.columns().filter(is_identifier).collect();
    // A park's own number may stand beside each turbine's.
    let several = named.iter().map(|&column| (column, identifiers(column))).find(|(_, found)| found.len() > 1);
    let several = several.map(|(column, found)| {
        format!("{} holds the turbines {}", quoted(&sheet.name(column)), listed(found.into_iter().map(quoted)))
    });
    let Some(wanted) = wanted else {
        return several.map_or(Ok(None), |cause| refuse(cause, "Choose one with --reference-turbine NAME"));
    };
    let is_wanted = |field: &str| field.to_lowercase() == wanted.to_lowercase();
    let holds_it = |&column: &usize| sheet.rows.iter().any(|&row| is_wanted(sheet.field(row, column)));
    // A speed can equal a turbine's number, so only a name with a letter is sought in other columns.
    let others = sheet.columns().filter(|_| named.is_empty() && wanted.contains(char::is_alphabetic));
    let in_headings = sheet.columns().any(|column| is_of_turbine(&sheet.name(column), wanted));
    if let Some(column) = named.iter().copied().chain(others.filter(|_| !in_headings)).find(holds_it) {
        sheet.rows = sheet.rows.iter().copied().filter(|&row| is_wanted(sheet.field(row, column))).collect();
        return Ok(None);
    }
    if in_headings && several.is_none() {
        return Ok(Some(wanted));
    }
    let cause = format!(
        "it has no turbine {}{}",
        quoted(wanted),
        several.map_or(String::new(), |them| format!("; {them}"))
    );
    refuse(cause, "Correct --reference-turbine, or leave it out")
}
