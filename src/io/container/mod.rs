//! One reader for each kind of file. None decides what its arrays mean.

mod bytes;
mod element;
pub(super) mod guard;
mod hdf5;
mod hidden_axes;
mod matlab;
mod netcdf;
mod numpy;
mod picture;
mod raw;
mod sigmf;
pub(super) mod table;
mod wav;

use std::path::Path;

use super::contents::{Contents, Notes};
use super::fault::{Fault, Outcome};
use super::options::ReadOptions;
use super::text;
use crate::error::Error;
use bytes::Bytes;

/// Enough of a file's start to tell what it is.
const HEAD_BYTES: u64 = 4096;

/// Lists a file, going by its content wherever its format has a signature.
pub(super) fn open(path: &Path, options: &ReadOptions, notes: &mut Notes) -> Result<Contents, Error> {
    options.check()?;
    let bytes =
        Bytes::open(path).map_err(|source| Error::System { path: path.into(), action: "read", source })?;
    let mut contents = list(path, &bytes, options, notes).map_err(|fault| fault.at(path))?;
    hidden_axes::bring_out(&mut contents).map_err(|fault| fault.at(path))?;
    Ok(contents)
}

fn list(path: &Path, bytes: &Bytes, options: &ReadOptions, notes: &mut Notes) -> Outcome<Contents> {
    let head = bytes.read(0, bytes.len().min(HEAD_BYTES))?;
    let starts = |signatures: &[&[u8]]| signatures.iter().any(|signature| head.starts_with(signature));
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    if head.is_empty() {
        Err(Fault::new("the file is empty", "Copy or save it again"))
    } else if starts(&[b"version https://git-lfs"]) {
        Err(Fault::new("this is a Git LFS pointer, not the recording", "Fetch the file with `git lfs pull`"))
    } else if let Some(start) = hdf5::find_superblock(bytes) {
        hdf5::list(path, bytes, start, starts(&[b"MATLAB"]))
    } else if matlab::is_marked(&head) {
        matlab::list(bytes)
    } else if starts(&[numpy::SIGNATURE]) {
        numpy::list_array(bytes)
    } else if starts(&[b"PK\x03\x04", b"PK\x05\x06"]) {
        numpy::list_archive(bytes)
    } else if starts(&[b"RIFF", b"RF64", b"RIFX"]) {
        wav::list(bytes, notes)
    } else if starts(&[b"CDF\x01", b"CDF\x02"]) {
        netcdf::list(bytes)
    } else if starts(&[b"\x89PNG"]) || starts(&[b"\xff\xd8\xff"]) && !raw::is_named(&extension) {
        picture::list(bytes, options, notes)
    } else if let Some(contents) = sigmf::list(path, bytes, &head, notes)? {
        Ok(contents)
    } else if let Some(contents) = raw::list(&extension, bytes)? {
        Ok(contents)
    } else if starts(&[b"\x1f\x8b\x08"]) {
        let text = bytes::inflate(flate2::bufread::MultiGzDecoder::new(&*bytes.whole()?))?;
        list_text(text, notes)
    } else {
        check_is_text(&head)?;
        list_text(bytes.whole()?.into_owned(), notes)
    }
}

fn list_text(bytes: Vec<u8>, notes: &mut Notes) -> Outcome<Contents> {
    check_is_text(&bytes[..bytes.len().min(HEAD_BYTES as usize)])?;
    table::list(&text::decode(bytes), notes)
}

fn check_is_text(head: &[u8]) -> Outcome<()> {
    let text = text::decode(head.to_vec());
    let binary = text.chars().filter(|letter| letter.is_control() && !letter.is_whitespace()).count();
    if head.starts_with(b"\xd0\xcf\x11\xe0") {
        Err(spreadsheet())
    } else if ["<!doctype", "<html", "<?xml"]
        .iter()
        .any(|tag| text.trim_start().to_lowercase().starts_with(tag))
    {
        Err(Fault::new("this is a web page or XML, not a recording", "Download the file itself"))
    } else if 50 * binary > text.len() {
        Err(Fault::new(
            "it is in no known format: not HDF5, netCDF, MATLAB v5 to v7.3, NumPy, WAV, SigMF, PNG, JPEG or text",
            format!("If it holds raw I/Q samples, end its name in their type: {}", raw::extensions()),
        ))
    } else {
        Ok(())
    }
}

fn spreadsheet() -> Fault {
    Fault::new("this is a spreadsheet or an archive that holds no NumPy arrays", "Save it as CSV, or unpack it")
}
