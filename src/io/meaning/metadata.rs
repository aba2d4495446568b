//! A file's settings, whether it keeps them as attributes, as text or as small arrays.

use crate::io::contents::{Array, Contents, SLAB_CELLS, Value, distance, joined};
use crate::io::label::{Label, words};
use crate::io::unit::Unit;
use crate::math::stats::SortByNumber;

/// An attribute, or an array that may be a setting.
pub(super) struct Entry<'a> {
    pub(super) name: String,
    /// Its name's words run together, with and without the unit.
    pub(super) keys: [String; 2],
    unit: Option<Unit>,
    pub(super) value: Result<&'a Value, &'a Array>,
    pub(super) distance: usize,
}

/// Every setting of the file, nearest to `data` first.
pub(super) fn entries<'a>(contents: &'a Contents, data: &'a Array) -> Vec<Entry<'a>> {
    let entry = |group: &str, key: &str, label: Label, value, distance| Entry {
        name: joined(group, key),
        keys: [words(key).concat(), label.words.concat()],
        unit: label.unit,
        value,
        distance,
    };
    let apart = |group: &str| 1 + distance(&data.group, group);
    let own = data.attributes.iter().map(|(key, value)| entry("", key, Label::parse(key), Ok(value), 0));
    let shared = contents
        .attributes
        .iter()
        .map(|a| entry(&a.group, &a.key, Label::parse(&a.key), Ok(&a.value), apart(&a.group)));
    let is_small = |array: &&Array| array.long_axes().len() <= 1 && array.len() <= SLAB_CELLS && !array.complex;
    let arrays = contents
        .arrays
        .iter()
        .filter(is_small)
        .map(|a| entry(&a.group, &a.key, a.label(), Err(a), apart(&a.group)));
    let mut all: Vec<Entry> = own.chain(shared).chain(arrays).collect();
    all.sort_by_number(|entry| entry.distance as f64);
    all
}

impl Entry<'_> {
    /// Its one number and the unit of that. An array counts if all its values are the same.
    pub(super) fn number(&self) -> Option<(f64, Option<Unit>)> {
        let single = |numbers: &[f64]| {
            numbers.first().copied().filter(|first| numbers.iter().all(|other| other == first))
        };
        let (number, unit) = match self.value {
            Ok(Value::Text(text)) => number_and_unit(text)?,
            Ok(value) => (single(value.numbers())?, None),
            Err(array) => (single(&array.to_vec().ok()?)?, None),
        };
        number.is_finite().then_some((number, unit.or(self.unit).filter(|unit| *unit != Unit::Count)))
    }
}

/// Reads `1000`, `0,1 m`, `48,000` and `3.315GHz`.
fn number_and_unit(text: &str) -> Option<(f64, Option<Unit>)> {
    let (number, unit) = text.split_at(text.rfind(|letter: char| letter.is_ascii_digit())? + 1);
    let unit = Unit::parse(unit.trim_matches([' ', '(', ')', '[', ']', '\t', ',', ';']))?;
    let number = number.replace([' ', '\u{a0}', '\u{202f}', '_', '\''], "");
    let is_grouped = !number.starts_with('0')
        && number
            .split(',')
            .skip(1)
            .all(|group| group.split('.').next().is_some_and(|digits| digits.len() == 3));
    let is_whole = is_grouped && matches!(unit, Unit::Count | Unit::Frequency(1.0));
    Some((
        number.replace(',', if is_whole { "" } else { "." }).parse().ok()?,
        Some(unit).filter(|unit| *unit != Unit::Count),
    ))
}
