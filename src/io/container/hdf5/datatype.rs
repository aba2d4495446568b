//! HDF5 datatypes as elements, and attributes as values.

use rust_hdf5::{ByteOrder, DatatypeMessage as Datatype, H5Attribute, Hdf5Error};

use super::native_complex::TAGS;
use crate::io::container::element::{Element, Field, Kind};
use crate::io::contents::{Value, joined};

pub(super) fn is_text(datatype: &Datatype) -> bool {
    matches!(datatype, Datatype::FixedString { .. } | Datatype::VarLenString { .. })
}

fn number(datatype: &Datatype) -> Option<Element> {
    let (kind, size, order) = match *datatype {
        Datatype::FixedPoint { size, byte_order, signed, bit_offset: 0, bit_precision }
            if u32::from(bit_precision) == size.saturating_mul(8) || !signed =>
        {
            (if signed { Kind::Signed } else { Kind::Unsigned }, size, byte_order)
        }
        Datatype::FloatingPoint { size, byte_order, .. } if datatype.ieee_format().is_some() => {
            (Kind::Float, size, byte_order)
        }
        _ => return None,
    };
    Element::real(kind, size as usize, order == ByteOrder::BigEndian)
}

/// The arrays within a dataset: one without a name, or one for each numeric member of a compound that is not complex.
pub(super) fn elements(datatype: &Datatype) -> Vec<(Option<String>, Element)> {
    let whole = |element: Option<Element>| element.map(|element| (None, element)).into_iter().collect();
    match datatype {
        Datatype::Compound { size, members } => {
            if let [only] = &members[..]
                && let Some(order) = TAGS.iter().position(|tag| *tag == only.name)
            {
                return whole(Element::real(Kind::Float, *size as usize / 2, order == 1).map(Element::paired));
            }
            let fields = members.iter().flat_map(|member| {
                let field = |(inner, element): (Option<String>, Element)| Field {
                    name: inner.map_or(member.name.clone(), |inner| joined(&member.name, &inner)),
                    offset: member.offset as usize,
                    element,
                };
                elements(&member.datatype).into_iter().map(field)
            });
            Element::of_record(*size as usize, fields.collect())
        }
        Datatype::Array { dims, base } if dims[..] == [2] && number(base).is_some() => {
            whole(number(base).map(Element::paired))
        }
        Datatype::Array { dims, base } => {
            let shape: Vec<usize> = dims.iter().map(|&len| len as usize).collect();
            elements(base)
                .into_iter()
                .filter_map(|(name, element)| Some((name, element.repeated(&shape)?)))
                .collect()
        }
        _ => whole(number(datatype)),
    }
}

/// Why a dataset of this type gives no array, and the remedy; `None` for a type that holds no recording anyway.
pub(super) fn objection(datatype: &Datatype) -> Option<[&'static str; 2]> {
    match datatype {
        Datatype::VarLenSequence { .. } => Some(["made of rows of variable length", "Save it as a matrix"]),
        Datatype::Reference { .. } | Datatype::Enum { .. } => None,
        _ => Some(["of a type that is not an integer or an IEEE float of up to 64 bits", "Save it as float32"]),
    }
}

pub(super) fn value(found: Result<H5Attribute, Hdf5Error>) -> Option<Value> {
    let attribute = found.ok()?;
    let datatype = attribute.datatype().ok()?;
    if is_text(&datatype) {
        return Some(attribute.read_string().ok()?.as_str().into());
    }
    number(&datatype)?.value(&attribute.read_raw().ok()?).ok()
}

/// The addresses and axis numbers in a dimension scale's `REFERENCE_LIST`.
pub(super) fn attached_axes(list: &H5Attribute) -> Option<Vec<(u64, usize)>> {
    let (_, axis) = elements(&list.datatype().ok()?).pop()?;
    let raw = list.read_raw().ok()?;
    let address = |record: &[u8]| record.first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes));
    Some(
        raw.chunks_exact(axis.stride)
            .map(address)
            .zip(axis.decode(&raw).ok()?.into_iter().map(|axis| axis as usize))
            .collect(),
    )
}
