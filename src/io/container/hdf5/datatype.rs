//! HDF5 datatypes as elements, and attributes as values.

use rust_hdf5::{ByteOrder, DatatypeMessage as Datatype, H5Attribute};

use crate::io::container::element::{Element, Kind, Number};
use crate::io::contents::Value;

pub(super) fn is_text(datatype: &Datatype) -> bool {
    matches!(datatype, Datatype::FixedString { .. } | Datatype::VarLenString { .. })
}

fn number(datatype: &Datatype) -> Option<Number> {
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
    Number::new(kind, size as usize, order == ByteOrder::BigEndian)
}

/// The arrays within a dataset: one, or one for each numeric member of a compound that is not complex.
pub(super) fn elements(datatype: &Datatype) -> Vec<(Option<String>, Element)> {
    match datatype {
        Datatype::Compound { size, members } => {
            let fields = members.iter().filter_map(|member| {
                Some((member.name.clone(), member.offset as usize, number(&member.datatype)?))
            });
            Element::of_record(*size as usize, fields.collect())
        }
        Datatype::Array { dims, base } if dims[..] == [2] => {
            number(base).map(|number| (None, Element::complex(number))).into_iter().collect()
        }
        _ => number(datatype).map(|number| (None, Element::real(number))).into_iter().collect(),
    }
}

pub(super) fn value(attribute: &H5Attribute) -> Option<Value> {
    let datatype = attribute.datatype().ok()?;
    if is_text(&datatype) {
        return Some(attribute.read_string().ok()?.as_str().into());
    }
    Element::real(number(&datatype)?).decode(&attribute.read_raw().ok()?).ok().map(Value::Numbers)
}

/// The axis numbers in a dimension scale's `REFERENCE_LIST`, whose only numeric member they are.
pub(super) fn attached_axes(list: &H5Attribute) -> Option<Vec<usize>> {
    let (_, element) = elements(&list.datatype().ok()?).pop()?;
    Some(element.decode(&list.read_raw().ok()?).ok()?.into_iter().map(|axis| axis as usize).collect())
}
