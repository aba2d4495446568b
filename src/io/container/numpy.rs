//! NumPy's `.npy` (versions 1 to 3, as `numpy.lib.format` defines them) and `.npz`.

use std::io::Read;

use rawzip::{CompressionMethod, ZipArchive};

use super::bytes::{Bytes, inflate};
use super::element::{Element, Field, Kind, Number, Packed};
use crate::io::contents::{Array, Contents};
use crate::io::fault::{Fault, Outcome, quoted};
use crate::io::limits::{ARRAYS, BYTES_AT_ONCE, NOTE_BYTES, cell_count};

pub(super) const SIGNATURE: &[u8] = b"\x93NUMPY";

pub(super) fn list_array(bytes: &Bytes) -> Outcome<Contents> {
    let mut contents = Contents::new("NumPy array");
    add_array(&mut contents, "array", bytes.clone())?;
    Ok(contents)
}

pub(super) fn list_archive(bytes: &Bytes) -> Outcome<Contents> {
    let whole = bytes.whole()?;
    let archive = ZipArchive::from_slice(&*whole).map_err(Fault::damaged)?;
    let (mut members, mut claimed_bytes) = (Vec::new(), 0_u64);
    let mut entries = archive.entries();
    while let Some(entry) = entries.next_entry().map_err(Fault::damaged)? {
        if let Some(key) = String::from_utf8_lossy(entry.file_path().as_bytes()).strip_suffix(".npy") {
            claimed_bytes = claimed_bytes.saturating_add(entry.uncompressed_size_hint());
            members.push((key.to_owned(), entry));
            ARRAYS.check(members.len())?;
        }
    }
    BYTES_AT_ONCE.check(claimed_bytes)?;
    if members.is_empty() {
        return Err(super::spreadsheet());
    }
    let mut contents = Contents::new("NumPy archive");
    for (key, entry) in members {
        let member = archive.get_entry(entry.wayfinder()).map_err(Fault::damaged)?;
        let decoder: Box<dyn Read> = match entry.compression_method() {
            CompressionMethod::STORE => Box::new(member.data()),
            CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(member.data())),
            _ => {
                return Err(Fault::new(
                    "its compression is not NumPy's",
                    "Save it with numpy.savez_compressed",
                ));
            }
        };
        let decoder = member.verifying_reader(decoder.take(entry.uncompressed_size_hint() + 1));
        add_array(&mut contents, &key, inflate(decoder)?.into())?;
    }
    Ok(contents)
}

fn add_array(contents: &mut Contents, key: &str, mut bytes: Bytes) -> Outcome<()> {
    let preamble = bytes.take(8)?.whole()?.into_owned();
    let header_len = bytes.take_number(if preamble[6] == 1 { 2 } else { 4 }, false)?;
    NOTE_BYTES.check(header_len)?;
    let header = Header::parse(&bytes.take(header_len)?.text()?)
        .filter(|_| preamble.starts_with(SIGNATURE))
        .ok_or_else(|| Fault::damaged(format!("the header of {} is not NumPy's", quoted(key))))?;
    let Header { descr, shape, column_major } = &header;
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    if code.starts_with(['U', 'S']) && cell_count(shape) == 1 {
        // Latin text in UTF-32 of either byte order is the same text with zeros between.
        contents.set("", key, bytes.text()?.replace('\0', "").as_str());
        return Ok(());
    }
    let elements = match record(descr) {
        Some((stride, fields)) => Element::of_record(stride, fields),
        None => element(descr).map(|element| (None, element)).into_iter().collect(),
    };
    if elements.is_empty() {
        let kind =
            if code == "O" { "pickled Python objects".into() } else { format!("of type {}", quoted(descr)) };
        let fault =
            Fault::new(format!("the values of {} are {kind}", quoted(key)), "Save plain numeric arrays");
        contents.refusal = (key == "array").then_some(fault);
        contents.set("", key, format!("(not read: {kind})").as_str());
    }
    for (field, element) in elements {
        let mut array: Array = Packed::array(field.as_deref().unwrap_or(key), element, shape, &bytes)?;
        array.group = if field.is_some() { key.into() } else { String::new() };
        array.column_major = *column_major;
        contents.add(match time_units(code) {
            Some(units) => array.with("units", units.as_str()),
            None => array,
        })?;
    }
    Ok(())
}

struct Header {
    descr: String,
    /// As stored.
    shape: Vec<usize>,
    column_major: bool,
}

impl Header {
    /// Reads a literal such as `{'descr': '<f4', 'fortran_order': False, 'shape': (195, 128), }`.
    fn parse(text: &str) -> Option<Self> {
        let text = text.replace('"', "'");
        let after = |key: &str| Some(text.rsplit_once(key)?.1.trim_start().strip_prefix(':')?.trim_start());
        let descr = after("'descr'")?;
        let descr =
            if descr.starts_with('[') { &descr[..descr.rfind(']')?] } else { descr.split('\'').nth(1)? };
        let lengths = after("'shape'")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
        let mut shape: Vec<usize> = lengths
            .filter(|length| !length.is_empty())
            .map(|length| length.trim_end_matches('L').parse().ok())
            .collect::<Option<_>>()?;
        let column_major = after("'fortran_order'")?.starts_with("True");
        if column_major {
            shape.reverse();
        }
        Some(Self { descr: descr.into(), shape, column_major })
    }
}

/// A type string's letter and width in bytes.
fn letter_and_width(descr: &str) -> Option<(char, usize)> {
    let mut letters = descr.trim_start_matches(['<', '>', '|', '=']).chars();
    let letter = letters.next()?;
    let count = usize::from(letters.as_str().split('[').next()?.parse::<u16>().ok()?);
    Some((letter, if letter == 'U' { 4 * count } else { count }))
}

fn element(descr: &str) -> Option<Element> {
    let number = |kind, width| Number::new(kind, width, descr.starts_with('>'));
    match letter_and_width(descr)? {
        ('c', width) => number(Kind::Float, width / 2).map(Element::complex),
        ('f', width) => number(Kind::Float, width).map(Element::real),
        ('i' | 'M' | 'm', width) => number(Kind::Signed, width).map(Element::real),
        ('u', width) => number(Kind::Unsigned, width).map(Element::real),
        _ => None,
    }
}

/// The size and the real fields of a flat record such as `[('i', '<i2'), ('q', '<i2')]`.
fn record(descr: &str) -> Option<(usize, Vec<Field>)> {
    let (mut stride, mut fields) = (0, Vec::new());
    for entry in descr.strip_prefix('[')?.split('(').skip(1) {
        let [_, name, _, code, end] = entry.split('\'').collect::<Vec<_>>()[..] else { return None };
        if !end.starts_with(')') {
            return None;
        }
        if let Some(real) = element(code).filter(|element| !element.is_complex()) {
            fields.push((name.to_owned(), stride, real.parts[0].1));
        }
        stride += letter_and_width(code)?.1;
    }
    Some((stride, fields))
}

/// The units of `datetime64` and `timedelta64`, in the form of the CF conventions.
fn time_units(code: &str) -> Option<String> {
    let unit = match code.get(1..)?.strip_prefix("8[")?.strip_suffix(']')? {
        "m" => "min",
        other => other,
    };
    Some(if code.starts_with('M') { format!("{unit} since 1970-01-01") } else { unit.into() })
}
