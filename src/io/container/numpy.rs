//! NumPy's `.npy` (versions 1 to 3, as `numpy.lib.format` defines them) and `.npz`.

use super::bytes::Bytes;
use super::compressed::Members;
use super::element::{Element, Field, Kind, Packed};
use crate::io::contents::Contents;
use crate::io::fault::{Fault, Outcome, quoted};
use crate::io::limits::{ARRAYS, NOTE_BYTES, cell_count};

pub(super) const SIGNATURE: &[u8] = b"\x93NUMPY";
pub(super) const ENDING: &str = ".npy";
/// NumPy's "not a time".
const NOT_A_TIME: f64 = i64::MIN as f64;

/// Each `numpy.save` to an open file appends an array.
pub(super) fn list_array(bytes: &Bytes) -> Outcome<Contents> {
    let (mut contents, mut rest, mut saves) = (Contents::new("NumPy array"), bytes.clone(), Vec::new());
    while saves.is_empty() || rest.has_at(0, SIGNATURE) {
        let header = Header::take(&mut rest, "array")?;
        // A pickle has no fixed length.
        let stride = record(&header.descr)
            .map(|record| record.stride)
            .or_else(|| Some(letter_and_width(&header.descr)?.1));
        let len = stride.map_or(rest.len(), |stride| cell_count(&header.shape).saturating_mul(stride) as u64);
        saves.push((header, rest.take(len)?));
        ARRAYS.check(saves.len())?;
    }
    let first = &saves[0].0;
    let continues = |(other, _): &(Header, Bytes)| {
        other.descr == first.descr && !other.column_major && other.shape.get(1..) == first.shape.get(1..)
    };
    // Real vectors may be frames or blocks of samples, and are left apart.
    let is_blocks = first.shape.len() > 1 || first.shape.len() == 1 && first.descr.contains(['c', '[']);
    if let [(header, values)] = &saves[..] {
        add_array(&mut contents, "array", header, values)?;
    } else if is_blocks && saves.iter().all(continues) {
        let mut header = first.clone();
        header.shape[0] = saves.iter().fold(0, |rows: usize, (header, _)| rows.saturating_add(header.shape[0]));
        let note =
            format!("the {} arrays that were appended to it follow one another without a gap", saves.len());
        add_array(
            &mut contents,
            "array",
            &header,
            &Bytes::joined(saves.into_iter().map(|save| save.1).collect()),
        )?;
        contents.arrays.iter_mut().for_each(|array| array.notes.assume(&note));
    } else {
        for (index, (header, values)) in saves.iter().enumerate() {
            add_array(&mut contents, &format!("appended_{index}"), header, values)?;
        }
    }
    Ok(contents)
}

pub(super) fn list_archive(members: Members) -> Outcome<Contents> {
    let mut contents = Contents::new("NumPy archive");
    for (name, mut bytes) in members {
        let key = name.trim_end_matches(ENDING);
        add_array(&mut contents, key, &Header::take(&mut bytes, key)?, &bytes)?;
    }
    Ok(contents)
}

fn add_array(contents: &mut Contents, key: &str, header: &Header, bytes: &Bytes) -> Outcome<()> {
    let Header { descr, shape, column_major } = header;
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    if code.starts_with(['U', 'S']) && cell_count(shape) == 1 {
        // Latin text in UTF-32 of either byte order is the same text with zeros between.
        contents.set("", key, bytes.text()?.replace('\0', "").as_str());
        return Ok(());
    }
    let (elements, codes) = match record(descr) {
        Some(Record { stride, fields, codes }) => (Element::of_record(stride, fields), codes),
        None => (element(descr).map(|element| (None, element)).into_iter().collect(), vec![(key, code)]),
    };
    if elements.is_empty() && !code.starts_with('b') {
        let what = if code == "O" {
            "made of pickled Python objects".into()
        } else {
            format!("of the type {}", quoted(descr))
        };
        return contents.pass_over("", key, &what, "Save plain numeric arrays");
    }
    for (field, element) in elements {
        let mut array = Packed::array(field.as_deref().unwrap_or(key), element, shape, bytes)?;
        array.group = if field.is_some() { key.into() } else { String::new() };
        array.column_major = *column_major;
        let units = codes.iter().find(|(name, _)| *name == array.key).and_then(|(_, code)| time_units(code));
        contents.add(match units {
            Some(units) => array.with("units", units.as_str()).with("_FillValue", NOT_A_TIME),
            None => array,
        })?;
    }
    Ok(())
}

#[derive(Clone)]
struct Header {
    descr: String,
    /// As stored.
    shape: Vec<usize>,
    column_major: bool,
}

impl Header {
    /// Removes it from the start of `bytes`.
    fn take(bytes: &mut Bytes, key: &str) -> Outcome<Self> {
        let preamble = bytes.take(8)?.whole()?.into_owned();
        let len = bytes.take_number(if preamble[6] == 1 { 2 } else { 4 }, false)?;
        NOTE_BYTES.check(len)?;
        Self::parse(&bytes.take(len)?.text()?)
            .filter(|_| preamble.starts_with(SIGNATURE))
            .ok_or_else(|| Fault::damaged(format!("the header of {} is not NumPy's", quoted(key))))
    }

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
    let real = |kind, width| Element::real(kind, width, descr.starts_with('>'));
    match letter_and_width(descr)? {
        ('c', width) => real(Kind::Float, width / 2).map(Element::paired),
        ('f', width) => real(Kind::Float, width),
        ('i' | 'M' | 'm', width) => real(Kind::Signed, width),
        ('u', width) => real(Kind::Unsigned, width),
        _ => None,
    }
}

#[derive(Default)]
struct Record<'a> {
    stride: usize,
    fields: Vec<Field>,
    /// Each field's name and type.
    codes: Vec<(&'a str, &'a str)>,
}

/// Reads a record such as `[('t', '<M8[ms]'), ('spectrum', '<f4', (128,))]`, unless it holds other records.
fn record(descr: &str) -> Option<Record<'_>> {
    let mut record = Record::default();
    for entry in descr.strip_prefix('[')?.split("('").skip(1) {
        let [name, _, code, end] = entry.split('\'').collect::<Vec<_>>()[..] else { return None };
        let lengths = end.split([',', '(', ')', ' ']).filter(|length| !length.is_empty());
        let shape: Vec<usize> = lengths.map(|length| length.parse().ok()).collect::<Option<_>>()?;
        let element = element(code)
            .and_then(|element| if shape.is_empty() { Some(element) } else { element.repeated(&shape) });
        record.fields.extend(element.map(|element| Field {
            name: name.into(),
            offset: record.stride,
            element,
        }));
        record.codes.push((name, code.trim_start_matches(['<', '>', '|', '='])));
        record.stride =
            record.stride.checked_add(letter_and_width(code)?.1.checked_mul(cell_count(&shape))?)?;
    }
    Some(record)
}

/// The units of `datetime64` and `timedelta64`, in the form of the CF conventions.
fn time_units(code: &str) -> Option<String> {
    let unit = match code.strip_prefix(['M', 'm'])?.strip_prefix("8[")?.strip_suffix(']')? {
        "m" => "min",
        other => other,
    };
    Some(if code.starts_with('M') { format!("{unit} since 1970-01-01") } else { unit.into() })
}
