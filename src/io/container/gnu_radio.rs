//! GNU Radio's File Meta Sink: runs of samples, each after a header that is a serialised dictionary (PMT).

use super::bytes::Bytes;
use super::element::{Element, Kind, Packed};
use crate::io::contents::Contents;
use crate::io::fault::{Outcome, refuse, refuse_damaged};
use crate::io::runs::{self, Run};

/// A pair in a dictionary, whose key is a short symbol.
pub(super) const SIGNATURE: &[u8] = b"\x09\x07\x02\x00";
/// The part of a header that every file has.
const HEADER_BYTES: u64 = 149;

pub(super) fn list(bytes: &Bytes) -> Outcome<Contents> {
    let (mut rest, mut pieces, mut runs, mut first, mut stored) =
        (bytes.clone(), Vec::new(), Vec::new(), None, 0);
    while rest.len() >= HEADER_BYTES {
        let header = rest.read(0, HEADER_BYTES)?.into_owned();
        // A value follows its key and the tags of its type.
        let number = |key: &str, skipped: usize, width| {
            let at = header.windows(key.len()).position(|bytes| bytes == key.as_bytes());
            let Some(at) = at else {
                return refuse_damaged(format!("a GNU Radio header lacks {key}"));
            };
            rest.part((at + key.len() + skipped) as u64, width)?.take_number(width, true)
        };
        let time_s = [number("rx_time", 6, 8)? as f64, f64::from_bits(number("rx_time", 15, 8)?)];
        let (size, is_float) = (number("size", 1, 4)?, number("type", 1, 4)? >= 5);
        let this =
            (time_s, f64::from_bits(number("rx_rate", 1, 8)?), size, is_float, number("cplx", 0, 1)? == 0);
        let (start, len) = (number("strt", 1, 8)?, number("bytes", 1, 8)?);
        let (zero_s, rate_hz, ..) = *first.get_or_insert(this);
        if this.1 != rate_hz || size == 0 {
            return refuse("its GNU Radio headers differ in their rate", "Save each part as its own recording");
        }
        runs.push(Run { stored, slot: ((time_s[0] - zero_s[0] + time_s[1] - zero_s[1]) * rate_hz).round() });
        rest.take(start.max(HEADER_BYTES))?;
        // A flow graph that was killed leaves its last header without a length.
        let len =
            if len == 0 && rest.read(0, 4).is_ok_and(|next| *next != *SIGNATURE) { rest.len() } else { len };
        pieces.push(rest.take(len)?);
        stored += (len / size) as usize;
    }
    let Some((zero_s, rate_hz, size, is_float, is_complex)) = first else {
        return refuse_damaged("its GNU Radio header is cut short");
    };
    let kind = if is_float { Kind::Float } else { Kind::Signed };
    let Some(part) = Element::real(kind, (size >> u32::from(is_complex)) as usize, false) else {
        return refuse("its GNU Radio items are vectors", "Save a stream of single samples");
    };
    let element = if is_complex { part.paired() } else { part };
    let mut samples = Packed::samples(element, 1, &Bytes::joined(pieces))?.with("sample_rate", rate_hz);
    // A source with no clock counts from zero.
    if zero_s[0] > 1e9 {
        samples = samples.with("start_unix_s", zero_s[0] + zero_s[1]);
    }
    let mut contents = Contents::new("GNU Radio");
    contents.add_all(runs::time_axis(&mut samples, runs, rate_hz)?)?;
    contents.add(samples)?;
    Ok(contents)
}
