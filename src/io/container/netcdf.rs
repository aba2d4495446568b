//! Classic netCDF, with 32-bit or 64-bit offsets, or 64-bit data (CDF-1, 2 and 5; Unidata, "The NetCDF File Format").
//!
//! netCDF-4 is HDF5.

use std::ops::Range;

use super::bytes::Bytes;
use super::element::{Element, Kind, Packed};
use crate::io::contents::{Array, Contents, Source, Value};
use crate::io::fault::{Fault, Outcome};
use crate::io::limits::{ARRAYS, NESTING, cell_count, reserved};

const CHAR: u64 = 2;

struct Variable {
    name: String,
    /// Names and lengths; the record dimension has length 0.
    dimensions: Vec<(String, usize)>,
    attributes: Vec<(String, Value)>,
    code: u64,
    begin: u64,
}

impl Variable {
    fn has_records(&self) -> bool {
        self.dimensions.first().is_some_and(|dimension| dimension.1 == 0)
    }

    fn shape(&self, records: usize) -> Vec<usize> {
        self.dimensions.iter().map(|&(_, length)| if length == 0 { records } else { length }).collect()
    }

    fn record_bytes(&self) -> Outcome<u64> {
        Ok(cell_count(&self.shape(1)).saturating_mul(element(self.code)?.stride) as u64)
    }
}

pub(super) fn list(bytes: &Bytes) -> Outcome<Contents> {
    let mut header = Header { rest: bytes.clone(), count_width: 4 };
    let version = header.word()? & 0xff;
    header.count_width = if version == 5 { 8 } else { 4 };
    let offset_width = if version == 1 { 4 } else { 8 };
    let stated_records = header.count()?;
    let dimensions = header.list(|header| Ok((header.name()?, header.count()? as usize)))?;
    let mut contents = Contents::new("netCDF classic");
    for (key, value) in header.list(Header::attribute)? {
        contents.set("", &key, value);
    }
    let variables = header.list(|header| header.variable(&dimensions, offset_width))?;

    // A record holds a row of each record variable, padded to four bytes unless there is only one.
    let in_records = || variables.iter().filter(|variable| variable.has_records());
    let record_bytes = match &in_records().map(Variable::record_bytes).collect::<Outcome<Vec<u64>>>()?[..] {
        [only] => *only,
        rows => rows.iter().fold(0_u64, |sum, row| sum.saturating_add(row.saturating_add(3) & !3)),
    };
    // A file that is written as a stream has all ones here, and as many records as fit.
    let first_record = in_records().map(|variable| variable.begin).min();
    let records = if stated_records == u64::MAX >> (64 - 8 * header.count_width) {
        bytes.len().saturating_sub(first_record.unwrap_or(0)).checked_div(record_bytes).unwrap_or(0)
    } else {
        stated_records
    } as usize;
    for variable in variables.into_iter().filter(|variable| variable.code != CHAR) {
        let (element, shape) = (element(variable.code)?, variable.shape(records));
        let data = bytes.after(variable.begin)?;
        let mut array = if variable.has_records() && records > 0 {
            data.part(record_bytes.saturating_mul(records as u64 - 1), variable.record_bytes()?)?;
            Array::stored(
                &variable.name,
                &shape,
                element.name(),
                false,
                by_records(element, &shape, data, record_bytes),
            )
        } else {
            Packed::array(&variable.name, element, &shape, &data)?
        };
        array.scales = variable.dimensions.into_iter().map(|(name, _)| Some(name)).collect();
        array.attributes = variable.attributes;
        contents.add(array)?;
    }
    Ok(contents)
}

fn element(code: u64) -> Outcome<Element> {
    let (kind, width) = match code {
        1 | CHAR => (Kind::Signed, 1),
        3 => (Kind::Signed, 2),
        4 => (Kind::Signed, 4),
        5 => (Kind::Float, 4),
        6 => (Kind::Float, 8),
        7..=9 => (Kind::Unsigned, 1 << (code - 7)),
        10 => (Kind::Signed, 8),
        11 => (Kind::Unsigned, 8),
        _ => (Kind::Float, 0),
    };
    Element::real(kind, width, true)
        .ok_or_else(|| Fault::damaged(format!("values are of the unknown type {code}")))
}

/// What is left of the header.
struct Header {
    rest: Bytes,
    /// The bytes of a length or a count.
    count_width: u64,
}

impl Header {
    fn word(&mut self) -> Outcome<u64> {
        self.rest.take_number(4, true)
    }

    fn count(&mut self) -> Outcome<u64> {
        self.rest.take_number(self.count_width, true)
    }

    fn padded(&mut self, item_bytes: usize) -> Outcome<Bytes> {
        let len = self.count()?.saturating_mul(item_bytes as u64);
        let bytes = self.rest.take(len)?;
        self.rest.skip_padding(len, 4);
        Ok(bytes)
    }

    fn name(&mut self) -> Outcome<String> {
        let name = self.padded(1)?;
        ARRAYS.check(name.len())?;
        name.text()
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let _tag = self.word()?;
        (0..ARRAYS.check(self.count()?)?).map(|_| item(self)).collect()
    }

    fn attribute(&mut self) -> Outcome<(String, Value)> {
        let (name, code) = (self.name()?, self.word()?);
        let element = element(code)?;
        let bytes = self.padded(element.stride)?;
        let value = match code {
            CHAR => bytes.text()?.as_str().into(),
            _ => element.value(&bytes.whole()?)?,
        };
        Ok((name, value))
    }

    fn variable(&mut self, known: &[(String, usize)], offset_width: u64) -> Outcome<Variable> {
        let name = self.name()?;
        let dimensions = (0..NESTING.check(self.count()?)?)
            .map(|_| {
                known
                    .get(self.count()? as usize)
                    .cloned()
                    .ok_or_else(|| Fault::damaged("a dimension is missing"))
            })
            .collect::<Outcome<_>>()?;
        let (attributes, code, _size) = (self.list(Self::attribute)?, self.word()?, self.count()?);
        Ok(Variable { name, dimensions, attributes, code, begin: self.rest.take_number(offset_width, true)? })
    }
}

/// A variable whose rows lie a record apart.
fn by_records(element: Element, shape: &[usize], data: Bytes, record_bytes: u64) -> impl Source + use<> {
    let (count, row_shape) = (shape[0], [&[1], &shape[1..]].concat());
    move |axis: usize, range: Range<usize>| {
        let (records, within) = if axis == 0 { (range, 0..1) } else { (0..count, range) };
        let mut values =
            reserved(records.len() * (cell_count(&row_shape) / row_shape[axis].max(1)) * within.len())?;
        for record in records {
            let row = Packed::new(element.clone(), &row_shape, &data.after(record as u64 * record_bytes)?)?;
            values.extend(row.read(&row_shape, axis, within.clone())?);
        }
        Ok(values)
    }
}
