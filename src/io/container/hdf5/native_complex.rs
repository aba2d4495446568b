//! The complex type of HDF5 2.0 (File Format Specification, IV.A.2.d, class 11), which `rust-hdf5` cannot decode.
//!
//! Its values are plain pairs of floats. So a temporary copy of the file is read, in which each description of
//! that type is replaced by that of a compound, which is as long, and whose one member's name says what it was.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

use rust_hdf5::format::checksum::checksum_metadata;
use tempfile::TempPath;

use crate::io::container::bytes::Bytes;
use crate::io::fault::{Fault, Outcome};

/// How the crate names the type when it refuses it.
pub(super) const REFUSED: &str = "datatype class 11";
/// By byte order: little-endian, then big-endian.
pub(super) const TAGS: [&str; 2] = ["complex le", "complex be"];
/// The type's own eight bytes, and the twenty that describe its floats.
const MESSAGE_BYTES: usize = 28;
const PIECE_BYTES: u64 = 1 << 22;
/// The part of a header that holds a type reaches no further than this to either side of it.
const REACH_BYTES: u64 = 2048;

pub(super) fn readable_copy(path: &Path, bytes: &Bytes) -> Outcome<TempPath> {
    let no_room = |error| {
        let cause = format!("its complex type is read from a temporary copy, which cannot be made: {error}");
        Fault::new(cause, "Point TMPDIR at a folder with room for it")
    };
    let (mut copy, copy_path) = tempfile::NamedTempFile::new().map_err(no_room)?.into_parts();
    std::io::copy(&mut File::open(path)?, &mut copy).map_err(no_room)?;
    for start in (0..bytes.len()).step_by(PIECE_BYTES as usize) {
        let piece = bytes.read(start, (PIECE_BYTES + MESSAGE_BYTES as u64 - 1).min(bytes.len() - start))?;
        for (at, message) in (start..).zip(piece.windows(MESSAGE_BYTES)) {
            if let Some(compound) = as_compound(message) {
                replace(&mut copy, &Bytes::open(&copy_path)?, at, &compound)?;
            }
        }
    }
    Ok(copy_path)
}

fn as_compound(message: &[u8]) -> Option<Vec<u8>> {
    // Version 5 of class 11, homogeneous and rectangular; then class 1, a float of half the size at full precision.
    let &[0x5b, 1, 0, 0, size, 0, 0, 0, class, flags, _, 0, half, 0, 0, 0, 0, 0, bits, 0, ..] = message else {
        return None;
    };
    let is_complex = class & 0xf == 1 && [2, 4, 8].contains(&half) && size == 2 * half && bits == 8 * half;
    // Version 3 of class 6 with one member: its name, its offset of 0, and an opaque type.
    let (compound, member) = ([0x36, 1, 0, 0, size, 0, 0, 0], [0, 0, 0x15, 0, 0, 0, size, 0, 0, 0]);
    is_complex.then(|| [&compound, TAGS[usize::from(flags & 1)].as_bytes(), &member].concat())
}

/// Writes `message` at byte `at`. A header of version 2 ends in a checksum, which is found by being right.
fn replace(copy: &mut File, bytes: &Bytes, at: u64, message: &[u8]) -> Outcome<()> {
    let from = at.saturating_sub(REACH_BYTES);
    let mut around = bytes.read(from, (at + REACH_BYTES).min(bytes.len()) - from)?.into_owned();
    let place = (at - from) as usize;
    let start = around[..place].windows(4).rposition(|mark| mark == b"OHDR" || mark == b"OCHK");
    let checked = start.and_then(|start| {
        let is_end =
            |&end: &usize| checksum_metadata(&around[start..end]).to_le_bytes() == around[end..end + 4];
        (place + message.len()..around.len().saturating_sub(3)).find(is_end).map(|end| start..end)
    });
    around[place..place + message.len()].copy_from_slice(message);
    if let Some(header) = checked {
        let checksum = checksum_metadata(&around[header.clone()]);
        around[header.end..header.end + 4].copy_from_slice(&checksum.to_le_bytes());
    }
    copy.seek(SeekFrom::Start(from))?;
    Ok(copy.write_all(&around)?)
}
