//! Interleaved I and Q with no header, whose type only the extension tells.

use super::bytes::Bytes;
use super::element::{Element, Kind, Packed};
use crate::io::contents::Contents;
use crate::io::fault::{Outcome, refuse};
use crate::io::ramp::quantile;

/// The extensions that GNU Radio, UHD, rtl_sdr and others use. All are little-endian.
const TYPES: [(&[&str], Kind, usize); 6] = [
    (&["cf32", "fc32", "cfile"], Kind::Float, 4),
    (&["cf64", "fc64"], Kind::Float, 8),
    (&["ci16", "cs16", "sc16"], Kind::Signed, 2),
    (&["ci32", "cs32", "sc32"], Kind::Signed, 4),
    (&["ci8", "cs8", "sc8"], Kind::Signed, 1),
    (&["cu8"], Kind::Offset, 1),
];

pub(super) fn extensions() -> String {
    TYPES.map(|(names, ..)| format!(".{}", names[0])).join(", ")
}

/// The type of the samples, if the extension names one.
pub(super) fn element(extension: &str) -> Option<Element> {
    let &(_, kind, width) = TYPES.iter().find(|(names, ..)| names.contains(&extension))?;
    Some(Element::real(kind, width, false)?.paired())
}

pub(super) fn list(element: Element, bytes: &Bytes) -> Outcome<Contents> {
    if !bytes.len().is_multiple_of(element.stride as u64) {
        return refuse(
            format!("{} bytes are not a whole number of {} samples", bytes.len(), element.name()),
            format!("Check that the file is complete and that its extension is right: {}", extensions()),
        );
    }
    check_are_floats(&element, bytes)?;
    let mut contents = Contents::new("raw I/Q samples");
    contents.add(Packed::samples(element, 1, bytes)?)?;
    Ok(contents)
}

/// Other numbers, read as floats, have exponents all over the range. So has half of each double that is read as two singles.
fn check_are_floats(element: &Element, bytes: &Bytes) -> Outcome<()> {
    const HEAD_SAMPLES: u64 = 4096;
    /// No converter spans this many orders of magnitude between its quartiles.
    const WIDEST_DECADES: f64 = 8.0;
    if !element.name().contains("float") {
        return Ok(());
    }
    let len = (HEAD_SAMPLES * element.stride as u64).min(bytes.len());
    let values = element.decode(&bytes.read((bytes.len() - len) / 32 * 16, len)?)?;
    let is_wild = |part: usize| {
        let decades = || {
            values.iter().skip(part).step_by(2).filter(|value| **value != 0.0).map(|value| value.abs().log10())
        };
        let [low, high] = [0.2, 0.8].map(|share| quantile(decades(), share).unwrap_or(0.0));
        high - low > WIDEST_DECADES || high < -37.0
    };
    if is_wild(0) || is_wild(1) {
        return refuse(
            format!("its numbers are no samples when they are read as {}", element.name()),
            format!(
                "End its name in the extension of their type, such as .cf64 for NumPy's complex128: {}",
                extensions()
            ),
        );
    }
    Ok(())
}
