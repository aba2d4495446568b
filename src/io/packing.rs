//! Missing and packed values, as the CF conventions (sections 2.5.1 and 8.1) and the netCDF User Guide
//! (appendix A) mark them. They apply in every container.

use super::contents::{Array, Value};

use crate::math::vectorised;

/// What netCDF leaves in floating-point cells that were never written.
const FLOAT_FILL: f64 = 9.969_209_968_386_869e36;

/// Few enough values to stay in the first-level cache from one loop to the next.
const BLOCK: usize = 512;

/// Applies the attributes of `array` to its stored `values`. A missing value becomes NaN.
pub(super) fn unpack(array: &Array, values: &mut [f64]) {
    let is_unsigned = array.text("_Unsigned").is_some_and(|text| text.eq_ignore_ascii_case("true"));
    // The number of values of a signed type that holds unsigned ones; otherwise 0.
    let wrap = integer_bits(array)
        .filter(|(signed, _)| *signed && is_unsigned)
        .map_or(0.0, |(_, bits)| 2_f64.powi(bits));
    let unsigned = |value: f64| if value < 0.0 { value + wrap } else { value };
    let numbers = |key: &str| array.attribute(key).map_or(&[][..], Value::numbers);
    let scale = array.number("scale_factor").unwrap_or(1.0);
    let offset = array.number("add_offset").unwrap_or(0.0);

    // An attribute may be in double precision where the values are in single.
    let is_single = array.element.ends_with("float32");
    let as_stored = |value: f64| if is_single { f64::from(value as f32) } else { unsigned(value) };
    let marked = ["_FillValue", "missing_value"].into_iter().flat_map(numbers);
    let fills: Vec<f64> = marked.map(|fill| as_stored(*fill)).chain([FLOAT_FILL]).collect();

    // Limits should be of the stored type. On packed integers, floats can only mean unpacked values.
    let limit = |key: &str, place: usize| {
        let value = *numbers(key).get(place)?;
        let is_unpacked =
            integer_bits(array).is_some() && matches!(array.attribute(key), Some(Value::Numbers(_)));
        Some(if is_unpacked { ((value - offset) / scale).round() } else { as_stored(value) })
    };
    let low = limit("valid_range", 0).or(limit("valid_min", 0)).unwrap_or(f64::NEG_INFINITY);
    let high = limit("valid_range", 1).or(limit("valid_max", 0)).unwrap_or(f64::INFINITY);
    let (low, high) = (low.min(high), low.max(high));

    // Most arrays have no such attribute, and need only a glance.
    let is_plain = (wrap, low, high, scale, offset) == (0.0, f64::NEG_INFINITY, f64::INFINITY, 1.0, 0.0);
    let holds = |fill: &f64| vectorised!(values.iter().fold(false, |is_met, value| is_met | (value == fill)));
    if is_plain && !fills.iter().any(holds) {
        return;
    }
    vectorised!(for block in values.chunks_mut(BLOCK) {
        block.iter_mut().for_each(|value| *value = if *value < 0.0 { *value + wrap } else { *value });
        for &fill in &fills {
            block.iter_mut().for_each(|value| *value = if *value == fill { f64::NAN } else { *value });
        }
        for value in block {
            *value = if *value < low || *value > high { f64::NAN } else { *value * scale + offset };
        }
    });
}

/// Whether the stored type is signed, and its width; `None` for floats.
pub(super) fn integer_bits(array: &Array) -> Option<(bool, i32)> {
    let (kind, bits) = array.element.split_once("int")?;
    Some((!kind.ends_with('u'), bits.parse().ok()?))
}

/// Marks the cells of a netCDF variable that were never written, unless it has a mark of its own.
pub(super) fn add_default_fill(array: &mut Array) {
    let is_open = array.attribute("_FillValue").is_none() && array.text("_Unsigned").is_none();
    // Bytes have no value to spare.
    if is_open && let Some((signed, bits @ 9..)) = integer_bits(array) {
        let fill = if signed { 1.0 - 2_f64.powi(bits - 1) } else { 2_f64.powi(bits) - 1.0 };
        array.attributes.push(("_FillValue".into(), fill.into()));
    }
}
