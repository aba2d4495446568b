//! Binary numbers of any width and byte order, and arrays of them.

use std::ops::Range;

use super::bytes::{Bytes, unsigned};
use crate::io::contents::{Array, SLAB_CELLS, Source, Value};
use crate::io::fault::Outcome;
use crate::io::label::{Label, Part};
use crate::io::limits::{cell_count, reserved};
use crate::math::vectorised;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Signed,
    Unsigned,
    /// Unsigned, with zero at the middle of the range, as converters deliver it.
    Offset,
    Float,
}

/// One stored real number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Number {
    kind: Kind,
    pub(super) width: usize,
    pub(super) big_endian: bool,
}

impl Number {
    /// Fills `slots` from the numbers with which `places` begin.
    fn decode<'a>(self, places: impl Iterator<Item = &'a [u8]>, slots: impl Iterator<Item = &'a mut f64>) {
        slots.zip(places).for_each(|(slot, place)| *slot = self.value(&place[..self.width]));
    }

    fn value(self, bytes: &[u8]) -> f64 {
        let bits = unsigned(bytes, self.big_endian);
        let unused = 64 - 8 * self.width;
        match (self.kind, self.width) {
            (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (Kind::Unsigned, _) => bits as f64,
            (Kind::Offset, _) => bits as f64 - (1_u64 << (63 - unused)) as f64,
            (Kind::Float, 2) => half_precision(bits),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
        }
    }
}

/// IEEE 754 binary16: a sign, five bits of exponent and ten of fraction.
fn half_precision(bits: u64) -> f64 {
    let fraction = (bits & 0x3ff) as f64 / 1024.0;
    let magnitude = match (bits >> 10 & 0x1f) as i32 {
        0 => fraction * 2_f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2_f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// A member of a record.
pub(super) struct Field {
    pub(super) name: String,
    pub(super) offset: usize,
    pub(super) element: Element,
}

/// Where a real or complex value, or a small array of them, lies within each stored record.
#[derive(Clone, Debug)]
pub(super) struct Element {
    pub(super) stride: usize,
    /// The offset and type of the real part, and of the imaginary part if there is one.
    pub(super) parts: Vec<(usize, Number)>,
    /// The shape of that small array; empty for a single value.
    pub(super) inner: Vec<usize>,
    /// The bytes from one of its values to the next.
    step: usize,
}

impl Element {
    fn single(stride: usize, parts: Vec<(usize, Number)>) -> Self {
        Self { stride, parts, inner: Vec::new(), step: stride }
    }

    /// `None` for a width that no such number has.
    pub(super) fn real(kind: Kind, width: usize, big_endian: bool) -> Option<Self> {
        let known = if kind == Kind::Float { matches!(width, 2 | 4 | 8) } else { (1..=8).contains(&width) };
        known.then(|| Self::single(width, vec![(0, Number { kind, width, big_endian })]))
    }

    /// Two of this real element, as the parts of a complex one.
    pub(super) fn paired(self) -> Self {
        Self::single(2 * self.stride, vec![self.parts[0], (self.stride, self.parts[0].1)])
    }

    /// An array of such elements as one. `None` if it is empty, or an array of records that hold arrays.
    pub(super) fn repeated(self, shape: &[usize]) -> Option<Self> {
        let stride = self.stride.checked_mul(cell_count(shape)).filter(|stride| *stride > 0)?;
        let is_even = self.inner.is_empty() || self.step * cell_count(&self.inner) == self.stride;
        let step = if self.inner.is_empty() { self.stride } else { self.step };
        is_even.then(|| Self { stride, inner: [shape, &self.inner].concat(), step, ..self })
    }

    /// One unnamed complex element if the fields are the parts of one, or else each field by its name.
    pub(super) fn of_record(stride: usize, mut fields: Vec<Field>) -> Vec<(Option<String>, Self)> {
        fields.retain(|field| field.offset.saturating_add(field.element.stride) <= stride);
        for Field { offset, element, .. } in &mut fields {
            element.parts.iter_mut().for_each(|part| part.0 += *offset);
            element.stride = stride;
        }
        let part = |field: &Field| Label::parse(&field.name).part().map(|(part, _)| part);
        let is_pair = |[real, imaginary]: &[&Field; 2]| {
            let is_named = real.name == "r" && imaginary.name == "i"
                || (part(real), part(imaginary)) == (Some(Part::InPhase), Some(Part::Quadrature));
            is_named
                && [real, imaginary]
                    .iter()
                    .all(|field| !field.element.is_complex() && field.element.inner.is_empty())
        };
        if let [first, second] = &fields[..]
            && let Some(pair) = [[first, second], [second, first]].into_iter().find(is_pair)
        {
            return vec![(None, Self::single(stride, pair.map(|field| field.element.parts[0]).into()))];
        }
        fields.into_iter().map(|field| (Some(field.name), field.element)).collect()
    }

    /// The array of such records, whose last axes are those within a record. `records` reads whole records.
    pub(super) fn array(&self, key: &str, shape: &[usize], records: impl Source + 'static) -> Array {
        if self.inner.is_empty() {
            return Array::stored(key, shape, self.name(), self.is_complex(), records);
        }
        let whole = [shape, &self.inner].concat();
        let source = within_records(records, whole.clone(), shape.len(), self.parts.len());
        Array::stored(key, &whole, self.name(), self.is_complex(), source)
    }

    /// The numbers of an attribute.
    pub(super) fn value(&self, bytes: &[u8]) -> Outcome<Value> {
        let numbers = self.decode(bytes)?;
        Ok(if self.parts[0].1.kind == Kind::Float { Value::Numbers(numbers) } else { Value::Whole(numbers) })
    }

    /// The numbers in each record.
    fn count(&self) -> usize {
        cell_count(&self.inner) * self.parts.len()
    }

    pub(super) fn is_complex(&self) -> bool {
        self.parts.len() == 2
    }

    pub(super) fn name(&self) -> String {
        let number = self.parts[0].1;
        let kind = match number.kind {
            Kind::Signed => "int",
            Kind::Unsigned | Kind::Offset => "uint",
            Kind::Float => "float",
        };
        format!("{}{kind}{}", if self.is_complex() { "complex " } else { "" }, 8 * number.width)
    }

    /// Appends the values of the records in `bytes`.
    pub(super) fn decode_into(&self, bytes: &[u8], values: &mut Vec<f64>) {
        fn convert<const WIDTH: usize>(
            bytes: &[u8],
            values: &mut Vec<f64>,
            value: impl Fn([u8; WIDTH]) -> f64,
        ) {
            vectorised!(values.extend(bytes.as_chunks().0.iter().map(|number| value(*number))));
        }
        // Most recordings are one common type with nothing between its numbers, which converts in one pass.
        let (whole, number) = (&bytes[..bytes.len() / self.stride * self.stride], self.parts[0].1);
        let is_packed = |(part, place): (usize, &(usize, Number))| *place == (number.width * part, number);
        if self.inner.is_empty()
            && !number.big_endian
            && self.stride == number.width * self.parts.len()
            && self.parts.iter().enumerate().all(is_packed)
        {
            match (number.kind, number.width) {
                (Kind::Signed, 2) => return convert(whole, values, |bytes| i16::from_le_bytes(bytes).into()),
                (Kind::Unsigned, 2) => return convert(whole, values, |bytes| u16::from_le_bytes(bytes).into()),
                (Kind::Float, 4) => return convert(whole, values, |bytes| f32::from_le_bytes(bytes).into()),
                (Kind::Float, 8) => return convert(whole, values, f64::from_le_bytes),
                _ => {}
            }
        }
        let start = values.len();
        values.resize(start + bytes.len() / self.stride * self.count(), 0.0);
        if self.inner.is_empty() {
            for (part, &(offset, number)) in self.parts.iter().enumerate() {
                let slots = values[start..].chunks_exact_mut(self.parts.len()).map(|cell| &mut cell[part]);
                number.decode(bytes.chunks_exact(self.stride).map(|record| &record[offset..]), slots);
            }
            return;
        }
        for (record, values) in
            bytes.chunks_exact(self.stride).zip(values[start..].chunks_exact_mut(self.count()))
        {
            for (part, &(offset, number)) in self.parts.iter().enumerate() {
                let slots = values.chunks_exact_mut(self.parts.len()).map(|cell| &mut cell[part]);
                number.decode(record[offset..].chunks(self.step), slots);
            }
        }
    }

    pub(super) fn decode(&self, bytes: &[u8]) -> Outcome<Vec<f64>> {
        let mut values = reserved(bytes.len() / self.stride * self.count())?;
        self.decode_into(bytes, &mut values);
        Ok(values)
    }
}

/// Reads along the axes within a record too, by taking a part of each.
fn within_records(records: impl Source, shape: Vec<usize>, outer_axes: usize, parts: usize) -> impl Source {
    move |axis: usize, range: Range<usize>| {
        let outer = if outer_axes == 0 { &[1] } else { &shape[..outer_axes] };
        if axis < outer_axes {
            return records.read(outer, axis, range);
        }
        let step = cell_count(&shape[axis + 1..]) * parts;
        let mut values = reserved(cell_count(&shape[..axis]).saturating_mul(range.len() * step))?;
        let slab = (SLAB_CELLS / (cell_count(&shape) / outer[0].max(1)).max(1)).max(1);
        for first in (0..outer[0]).step_by(slab) {
            let whole = records.read(outer, 0, first..(first + slab).min(outer[0]))?;
            values.extend(
                whole
                    .chunks_exact(shape[axis] * step)
                    .flat_map(|line| &line[range.start * step..range.end * step]),
            );
        }
        Ok(values)
    }
}

/// Records that lie one after another in row-major order.
pub(super) struct Packed {
    element: Element,
    bytes: Bytes,
}

impl Packed {
    /// Checks that `bytes` hold all of `shape`.
    pub(super) fn new(element: Element, shape: &[usize], bytes: &Bytes) -> Outcome<Self> {
        let bytes = bytes.part(0, cell_count(shape).saturating_mul(element.stride) as u64)?;
        Ok(Self { element, bytes })
    }

    pub(super) fn array(key: &str, element: Element, shape: &[usize], bytes: &Bytes) -> Outcome<Array> {
        Ok(element.array(key, shape, Self::new(element.clone(), shape, bytes)?))
    }

    /// Samples in time of one channel, or of several interleaved.
    pub(super) fn samples(element: Element, channels: usize, bytes: &Bytes) -> Outcome<Array> {
        let count = bytes.len() / element.stride.saturating_mul(channels) as u64;
        let shape = [usize::try_from(count).unwrap_or(usize::MAX), channels];
        Self::array("samples", element, &shape[..if channels == 1 { 1 } else { 2 }], bytes)
    }
}

impl Source for Packed {
    fn read(&self, shape: &[usize], axis: usize, range: Range<usize>) -> Outcome<Vec<f64>> {
        let (outer, inner) = (cell_count(&shape[..axis]), cell_count(&shape[axis + 1..]));
        let step = inner * self.element.stride;
        let mut values = reserved(outer * range.len() * inner * self.element.count())?;
        for index in 0..outer {
            let offset = (index * shape[axis] + range.start) * step;
            self.element
                .decode_into(&self.bytes.read(offset as u64, (range.len() * step) as u64)?, &mut values);
        }
        Ok(values)
    }
}
