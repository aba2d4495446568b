//! Compressed files, and the members of zip and tar archives.

use std::io::Read;

use rawzip::{CompressionMethod, ZipArchive};

use super::bytes::{Bytes, inflate};
use crate::io::fault::{Fault, Outcome, refuse};
use crate::io::limits::{ARRAYS, BYTES_AT_ONCE};

/// An archive's files, each with its path.
pub(super) type Members = Vec<(String, Bytes)>;

/// The content of a gzip or xz file; `None` for any other.
pub(super) fn unpacked(bytes: &Bytes) -> Outcome<Option<Bytes>> {
    Ok(if bytes.has_at(0, b"\x1f\x8b\x08") {
        Some(inflate(flate2::bufread::MultiGzDecoder::new(&*bytes.whole()?))?.into())
    } else if bytes.has_at(0, b"\xfd7zXZ\0") {
        let whole = bytes.whole()?;
        Some(super::guard::guarded(|| inflate(lzma_rust2::XzReader::new(&*whole, true)))?.into())
    } else {
        None
    })
}

/// Those whose name has one of these endings.
pub(super) fn zip_members(bytes: &Bytes, endings: &[&str]) -> Outcome<Members> {
    let whole = bytes.whole()?;
    let archive = ZipArchive::from_slice(&*whole).map_err(Fault::damaged)?;
    let (mut wanted, mut claimed_bytes) = (Vec::new(), 0_u64);
    let mut entries = archive.entries();
    while let Some(entry) = entries.next_entry().map_err(Fault::damaged)? {
        let name = String::from_utf8_lossy(entry.file_path().as_bytes()).into_owned();
        if endings.iter().any(|ending| name.ends_with(ending)) {
            claimed_bytes = claimed_bytes.saturating_add(entry.uncompressed_size_hint());
            wanted.push((name, entry));
            ARRAYS.check(wanted.len())?;
        }
    }
    BYTES_AT_ONCE.check(claimed_bytes)?;
    let mut members = Members::new();
    for (name, entry) in wanted {
        let member = archive.get_entry(entry.wayfinder()).map_err(Fault::damaged)?;
        let decoder: Box<dyn Read> = match entry.compression_method() {
            CompressionMethod::STORE => Box::new(member.data()),
            CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(member.data())),
            _ => {
                return refuse("its compression is not deflate", "Unpack it, or save it with deflate");
            }
        };
        let decoder = member.verifying_reader(decoder.take(entry.uncompressed_size_hint() + 1));
        members.push((name, inflate(decoder)?.into()));
    }
    Ok(members)
}

/// Its ordinary files, which stay where they are until they are read.
pub(super) fn tar_members(bytes: &Bytes) -> Outcome<Members> {
    let (mut archive, mut members) = (tar::Archive::new(bytes.reader()), Members::new());
    for entry in archive.entries_with_seek()? {
        let entry = entry?;
        if entry.header().entry_type().is_file() {
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            members.push((name, bytes.part(entry.raw_file_position(), entry.size())?));
            ARRAYS.check(members.len())?;
        }
    }
    Ok(members)
}
