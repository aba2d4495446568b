//! Binary numbers of any width and byte order, and arrays of them.

use std::ops::Range;

use super::bytes::Bytes;
use crate::io::contents::{Array, Source};
use crate::io::fault::Outcome;
use crate::io::label::{Label, Part};
use crate::io::limits::{cell_count, reserved};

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
    pub(super) fn new(kind: Kind, width: usize, big_endian: bool) -> Option<Self> {
        let known = if kind == Kind::Float { matches!(width, 2 | 4 | 8) } else { (1..=8).contains(&width) };
        known.then_some(Self { kind, width, big_endian })
    }

    /// Fills `slots` from the numbers at `offset` within each record of `stride` bytes.
    fn decode<'a>(self, bytes: &[u8], stride: usize, offset: usize, slots: impl Iterator<Item = &'a mut f64>) {
        let cells = slots.zip(bytes.chunks_exact(stride).map(|record| &record[offset..][..self.width]));
        // The common types have loops of their own, which compile to plain loads.
        match (self.kind, self.width, self.big_endian) {
            (Kind::Float, 4, false) => {
                cells.for_each(|(slot, b)| *slot = f32::from_le_bytes([b[0], b[1], b[2], b[3]]).into())
            }
            (Kind::Float, 8, false) => {
                cells.for_each(|(slot, b)| *slot = b.try_into().map_or(f64::NAN, f64::from_le_bytes))
            }
            _ => cells.for_each(|(slot, bytes)| *slot = self.value(bytes)),
        }
    }

    fn value(self, bytes: &[u8]) -> f64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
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

/// A member of a record: its name, its offset in bytes and its type.
pub(super) type Field = (String, usize, Number);

/// Where a real or complex value lies within each stored record.
#[derive(Clone, Debug)]
pub(super) struct Element {
    pub(super) stride: usize,
    /// The offset and type of the real part, and of the imaginary part if there is one.
    pub(super) parts: Vec<(usize, Number)>,
}

impl Element {
    pub(super) fn real(number: Number) -> Self {
        Self { stride: number.width, parts: vec![(0, number)] }
    }

    pub(super) fn complex(number: Number) -> Self {
        Self { stride: 2 * number.width, parts: vec![(0, number), (number.width, number)] }
    }

    /// One unnamed complex element if the fields are the parts of one, or else each field by its name.
    pub(super) fn of_record(stride: usize, mut fields: Vec<Field>) -> Vec<(Option<String>, Self)> {
        fields.retain(|(_, offset, number)| offset.saturating_add(number.width) <= stride);
        let part = |name: &str| Label::parse(name).part().map(|(part, _)| part);
        let is_pair = |real: &str, imaginary: &str| {
            (real, imaginary) == ("r", "i")
                || (part(real), part(imaginary)) == (Some(Part::InPhase), Some(Part::Quadrature))
        };
        if let [first, second] = &fields[..]
            && let Some((re, im)) =
                [(first, second), (second, first)].into_iter().find(|(re, im)| is_pair(&re.0, &im.0))
        {
            return vec![(None, Self { stride, parts: vec![(re.1, re.2), (im.1, im.2)] })];
        }
        let single = |(name, offset, number)| (Some(name), Self { stride, parts: vec![(offset, number)] });
        fields.into_iter().map(single).collect()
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
        let (start, parts) = (values.len(), self.parts.len());
        values.resize(start + bytes.len() / self.stride * parts, 0.0);
        for (part, &(offset, number)) in self.parts.iter().enumerate() {
            let slots = values[start..].chunks_exact_mut(parts).map(|cell| &mut cell[part]);
            number.decode(bytes, self.stride, offset, slots);
        }
    }

    pub(super) fn decode(&self, bytes: &[u8]) -> Outcome<Vec<f64>> {
        let mut values = reserved(bytes.len() / self.stride * self.parts.len())?;
        self.decode_into(bytes, &mut values);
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
        Ok(Array::stored(key, shape, element.name(), element.is_complex(), Self::new(element, shape, bytes)?))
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
        let mut values = reserved(outer * range.len() * inner * self.element.parts.len())?;
        for index in 0..outer {
            let offset = (index * shape[axis] + range.start) * step;
            self.element
                .decode_into(&self.bytes.read(offset as u64, (range.len() * step) as u64)?, &mut values);
        }
        Ok(values)
    }
}
