//! One reader for each kind of file. None decides what its arrays mean.

mod bytes;
mod compressed;
mod digital_rf;
mod element;
mod gnu_radio;
pub(super) mod guard;
mod hdf5;
mod matlab;
mod matlab4;
mod netcdf;
mod numpy;
mod octave;
mod picture;
mod raw;
mod rtl_power;
mod sigmf;
pub(super) mod table;
mod wav;

use std::path::{Path, PathBuf};

use super::contents::{Contents, Notes};
use super::fault::{Outcome, refuse};
use super::options::ReadOptions;
use super::text;
use super::write::{FORMAT_KEY, extension};
use crate::error::Error;
use bytes::Bytes;
pub(super) use matlab::characters;

/// Enough of a file's start to tell what it is.
const HEAD_BYTES: u64 = 4096;
/// Formats that are known, and not read: each one's signature, name and remedy.
const UNREAD: [(&[u8], &str, &str); 8] = [
    (b"version https://git-lfs", "a Git LFS pointer, not the recording", "Fetch the file with `git lfs pull`"),
    (b"Octave-1-", "in Octave's binary format", "Save it with `save -v7`"),
    (b"TDSm", "a TDMS file", "Export it to HDF5, as npTDMS does with `as_hdf`"),
    (b"PAR1", "a Parquet file", "Save it as HDF5 or CSV"),
    (b"fLaC", "a FLAC file", "Convert it to WAV"),
    (b"BZh9", "compressed with bzip2", "Unpack it"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "Unpack it"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet", "Save it as CSV"),
];

/// Lists a file, going by its content wherever its format has a signature.
pub(super) fn open(path: &Path, options: &ReadOptions, notes: &mut Notes) -> Result<Contents, Error> {
    let files = digital_rf::files(path);
    let listed = if files.is_empty() {
        let bytes = Bytes::open(path).map_err(Error::system(path, "read"))?;
        list(path, &bytes, options, notes)
    } else {
        digital_rf::list(files)
    };
    listed.map_err(|fault| fault.at(path))
}

/// The files that make up the recording at `path`, in the same order whichever of them is named.
pub(crate) fn parts(path: &Path) -> Vec<PathBuf> {
    let Ok(bytes) = Bytes::open(path) else {
        return Some(digital_rf::files(path)).filter(|files| !files.is_empty()).unwrap_or(vec![path.into()]);
    };
    if let Ok(Some(halves)) = sigmf::halves(path, &bytes) {
        return halves.into();
    }
    let mut others = plain_hdf5(path, &bytes).map_or(Vec::new(), |contents| contents.other_files);
    others.sort();
    others.dedup();
    [vec![path.into()], others].concat()
}

/// The `origin` of an HDF5 or CSV file that bladefit wrote.
pub(crate) fn own_origin(path: &Path) -> Option<String> {
    let bytes = Bytes::open(path).ok()?;
    if let Some(contents) = plain_hdf5(path, &bytes) {
        let value =
            |key: &str| contents.attributes.iter().find(|entry| entry.group.is_empty() && entry.key == key);
        return Some(value(FORMAT_KEY).and(value("origin"))?.value.to_string());
    }
    let head = text::decode(head_of(&bytes).ok()?);
    let notes = head.strip_prefix("# ")?.strip_prefix(FORMAT_KEY)?;
    notes.lines().find_map(|line| line.strip_prefix("# origin: ")).map(String::from)
}

fn plain_hdf5(path: &Path, bytes: &Bytes) -> Option<Contents> {
    hdf5::list(path, bytes, hdf5::find_superblock(bytes)?, false).ok()
}

fn head_of(bytes: &Bytes) -> Outcome<Vec<u8>> {
    Ok(bytes.read(0, bytes.len().min(HEAD_BYTES))?.into_owned())
}

fn list(path: &Path, bytes: &Bytes, options: &ReadOptions, notes: &mut Notes) -> Outcome<Contents> {
    if let Some(start) = hdf5::find_superblock(bytes) {
        return hdf5::list(path, bytes, start, true);
    }
    let is_samples = raw::element(&extension(path)).is_some() || sigmf::is_data(path);
    let unpacked = if is_samples { None } else { compressed::unpacked(bytes)? };
    match unpacked {
        Some(inner) if hdf5::find_superblock(&inner).is_some() => {
            refuse("this is a compressed HDF5 file, which cannot be read in place", "Unpack it")
        }
        Some(inner) if path.extension().is_some_and(|end| end == "gz" || end == "xz") => {
            list_bytes(&path.with_extension(""), &inner, options, notes)
        }
        inner => list_bytes(path, inner.as_ref().unwrap_or(bytes), options, notes),
    }
}

fn list_bytes(path: &Path, bytes: &Bytes, options: &ReadOptions, notes: &mut Notes) -> Outcome<Contents> {
    let (head, raw_element) = (head_of(bytes)?, raw::element(&extension(path)));
    let starts = |signatures: &[&[u8]]| signatures.iter().any(|signature| head.starts_with(signature));
    if head.is_empty() {
        refuse("the file is empty", "Copy or save it again")
    } else if let Some((_, what, remedy)) = UNREAD.iter().find(|(signature, ..)| head.starts_with(signature)) {
        refuse(format!("this is {what}"), *remedy)
    } else if matlab::is_marked(&head) {
        matlab::list(bytes)
    } else if starts(&[numpy::SIGNATURE]) {
        numpy::list_array(bytes)
    } else if starts(&[b"PK\x03\x04", b"PK\x05\x06"]) {
        let members = compressed::zip_members(bytes, &[numpy::ENDING, sigmf::META, sigmf::DATA])?;
        match members.first() {
            None => refuse(
                "this is a spreadsheet, or an archive that holds neither NumPy arrays nor SigMF",
                "Save it as CSV, or unpack it",
            ),
            Some((name, _)) if name.ends_with(numpy::ENDING) => numpy::list_archive(members),
            Some(_) => sigmf::list_archive(&members, notes),
        }
    } else if starts(&[b"RIFF", b"RF64", b"RIFX"]) {
        wav::list(bytes, notes)
    } else if starts(&[gnu_radio::SIGNATURE]) && head.windows(7).any(|key| key == b"rx_rate") {
        gnu_radio::list(bytes)
    } else if starts(&[b"CDF\x01", b"CDF\x02", b"CDF\x05"]) {
        netcdf::list(bytes)
    } else if starts(&[b"\x89PNG"]) || starts(&[b"\xff\xd8\xff"]) && raw_element.is_none() {
        picture::list(bytes, options, notes)
    } else if let Some(halves) = sigmf::halves(path, bytes)? {
        sigmf::list(path, bytes, halves, notes)
    } else if let Some(element) = raw_element {
        raw::list(element, bytes)
    } else if head.get(257..262) == Some(b"ustar") {
        sigmf::list_archive(&compressed::tar_members(bytes)?, notes)
    } else if matlab4::is_marked(&head) {
        matlab4::list(bytes)
    } else {
        check_is_text(&head)?;
        match text::decode(bytes.whole()?.into_owned()) {
            text if octave::is_marked(&text) => octave::list(&text),
            text if rtl_power::is_marked(&text) => rtl_power::list(&text, notes),
            text => table::list(&text, notes),
        }
    }
}

fn check_is_text(head: &[u8]) -> Outcome<()> {
    let text = text::decode(head.to_vec());
    let binary = text.chars().filter(|letter| letter.is_control() && !letter.is_whitespace()).count();
    if ["<!doctype", "<html", "<?xml"].iter().any(|tag| text.trim_start().to_lowercase().starts_with(tag)) {
        refuse("this is a web page or XML, not a recording", "Download the file itself")
    } else if 50 * binary > text.len() {
        refuse(
            "it is in no known format: not HDF5, netCDF, MATLAB, NumPy, WAV, SigMF, PNG, JPEG or text",
            format!("If it holds raw I/Q samples, end its name in their type: {}", raw::extensions()),
        )
    } else {
        Ok(())
    }
}
