//! MATLAB's Level 5 MAT-file, which `save -v6` and `-v7` write (MathWorks, "MAT-File Format").
//!
//! Version 7.3 is HDF5.

use std::io::Read;
use std::ops::Range;

use flate2::bufread::ZlibDecoder;

use super::bytes::{Bytes, inflate};
use super::element::{Element, Kind, Packed};
use crate::io::contents::{Array, Contents, Source, joined};
use crate::io::fault::{Fault, Outcome, quoted, refuse_damaged};
use crate::io::limits::{ARRAYS, BYTES_AT_ONCE, NESTING, cell_count, reserved};

const HEADER_BYTES: u64 = 128;
// Types of data element.
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
const UTF8: u64 = 16;
// Classes of array, and flags beside the class.
const CELL: u64 = 1;
const STRUCT: u64 = 2;
const CHAR: u64 = 4;
const NUMERIC: Range<u64> = 6..16;
const NUMERIC_NAMES: [&str; 10] =
    ["double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"];
const LOGICAL_FLAG: u64 = 0x200;
const COMPLEX_FLAG: u64 = 0x800;

pub(super) fn is_marked(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB") && head.len() < HEADER_BYTES as usize
        || matches!(head.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI" | b"\0\x02IM"))
}

pub(super) fn list(bytes: &Bytes) -> Outcome<Contents> {
    let mut rest = bytes.clone();
    let header = rest.take(HEADER_BYTES)?.whole()?.into_owned();
    if header.ends_with(b"\x02IM") {
        return refuse_damaged("it is marked as MATLAB v7.3, but holds no HDF5");
    }
    let big_endian = header.ends_with(b"MI");
    let mut reader =
        Reader { contents: Contents::new("MATLAB v5 to v7"), big_endian, inflated_bytes: 0, matrices: 0 };
    while rest.len() > 0 {
        let (mut kind, mut body) = reader.element(&mut rest)?;
        if kind == COMPRESSED {
            let mut inflated = reader.inflate(&body)?;
            (kind, body) = reader.element(&mut inflated)?;
        }
        if kind == MATRIX {
            reader.matrix(body, "", None, 0)?;
        }
    }
    Ok(reader.contents)
}

struct Reader {
    contents: Contents,
    big_endian: bool,
    inflated_bytes: u64,
    matrices: usize,
}

impl Reader {
    /// Takes the next data element from `rest`: its type and its bytes.
    fn element(&self, rest: &mut Bytes) -> Outcome<(u64, Bytes)> {
        let tag = rest.take_number(4, self.big_endian)?;
        // A small element has its length in the upper half of its tag, and its data in the next four bytes.
        if tag >> 16 != 0 {
            return Ok((tag & 0xffff, rest.take(4)?.part(0, tag >> 16)?));
        }
        let len = rest.take_number(4, self.big_endian)?;
        let body = rest.take(len)?;
        if tag != COMPRESSED {
            rest.skip_padding(len, 8);
        }
        Ok((tag, body))
    }

    fn inflate(&mut self, body: &Bytes) -> Outcome<Bytes> {
        let compressed = body.whole()?;
        let mut decoder = ZlibDecoder::new(&*compressed);
        let mut tag = [0; 8];
        decoder.read_exact(&mut tag)?;
        let claimed = Bytes::from(tag[4..].to_vec()).take_number(4, self.big_endian)?;
        self.inflated_bytes += claimed;
        BYTES_AT_ONCE.check(self.inflated_bytes)?;
        // Reading on past the padding reaches the checksum.
        Ok(inflate(tag.chain(decoder.take(claimed + 8)))?.into())
    }

    /// MATLAB stores doubles in the smallest type that holds them.
    fn stored_as(&self, code: u64) -> Outcome<Element> {
        let (kind, width) = match code {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 | 17 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 | 18 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => (Kind::Float, 0),
        };
        Element::real(kind, width, self.big_endian)
            .ok_or_else(|| Fault::damaged(format!("numbers are of the unknown type {code}")))
    }

    fn counts(&self, rest: &mut Bytes) -> Outcome<Vec<usize>> {
        let (code, body) = self.element(rest)?;
        let element = self.stored_as(code)?;
        ARRAYS.check(body.len())?;
        Ok(element.decode(&body.whole()?)?.into_iter().map(|count| count as usize).collect())
    }

    /// Adds a variable, or the member `key` of a struct or cell.
    fn matrix(&mut self, mut body: Bytes, group: &str, key: Option<&str>, depth: usize) -> Outcome<()> {
        self.matrices += 1;
        ARRAYS.check(self.matrices)?;
        NESTING.check(depth)?;
        if body.len() == 0 {
            return Ok(());
        }
        let flags = self.element(&mut body)?.1.take_number(4, self.big_endian)?;
        let class = flags & 0xff;
        // Tables, strings and other objects are opaque, and have their name where others have a shape.
        let mut shape = if class < NUMERIC.end { self.counts(&mut body)? } else { Vec::new() };
        shape.reverse();
        let own_name = self.element(&mut body)?.1.text()?;
        let key = key.unwrap_or(&own_name);
        ARRAYS.check(key.len())?;
        match class {
            // The nameless variable at the end holds the objects' private data.
            _ if key.is_empty() || flags & LOGICAL_FLAG != 0 => Ok(()),
            CELL => self.members(body, &joined(group, key), cell_count(&shape), None, depth),
            STRUCT => {
                let width = self.counts(&mut body)?.first().map_or(1, |&width| width.max(1));
                let names = self.element(&mut body)?.1;
                ARRAYS.check(names.len() / width as u64)?;
                let name = |field: &[u8]| String::from_utf8_lossy(field).split('\0').take(1).collect();
                let fields: Vec<String> = names.whole()?.chunks(width).map(name).collect();
                self.members(body, &joined(group, key), cell_count(&shape), Some(&fields), depth)
            }
            CHAR => {
                let text = match self.element(&mut body)? {
                    (UTF8, text) => text.text()?,
                    (code, text) => characters(&self.stored_as(code)?.decode(&text.whole()?)?),
                };
                self.contents.set(group, key, text.as_str());
                Ok(())
            }
            _ if NUMERIC.contains(&class) => {
                let element = NUMERIC_NAMES[(class - NUMERIC.start) as usize];
                let array = numeric(key, &shape, element, flags & COMPLEX_FLAG != 0, || {
                    let (code, bytes) = self.element(&mut body)?;
                    Packed::new(self.stored_as(code)?, &shape, &bytes)
                })?;
                self.contents.add(array.within(group))
            }
            _ => self.contents.pass_over(
                group,
                key,
                "a MATLAB object or sparse matrix",
                "Save a plain numeric array",
            ),
        }
    }

    /// Adds the `count` items of a cell array, or of a struct array with `fields`. Items count from 1.
    fn members(
        &mut self,
        mut body: Bytes,
        group: &str,
        count: usize,
        fields: Option<&[String]>,
        depth: usize,
    ) -> Outcome<()> {
        for item in 1..=if fields.is_some_and(<[String]>::is_empty) { 0 } else { count } {
            let number = [item.to_string()];
            let inner = if fields.is_some() && count > 1 { joined(group, &number[0]) } else { group.into() };
            for key in fields.unwrap_or(&number) {
                match self.element(&mut body)? {
                    (MATRIX, member) => self.matrix(member, &inner, Some(key), depth + 1)?,
                    _ => return refuse_damaged(format!("a member of {} is not an array", quoted(group))),
                }
            }
        }
        Ok(())
    }
}

/// An array in column order. `plane` takes its real parts, and then any imaginary ones.
pub(super) fn numeric(
    key: &str,
    shape: &[usize],
    element: &str,
    complex: bool,
    mut plane: impl FnMut() -> Outcome<Packed>,
) -> Outcome<Array> {
    let mut array = if complex {
        Array::stored(key, shape, format!("complex {element}"), true, Planes([plane()?, plane()?]))
    } else {
        Array::stored(key, shape, element.into(), false, plane()?)
    };
    array.column_major = true;
    Ok(array)
}

/// MATLAB's characters, which are numbers.
pub(in crate::io) fn characters(codes: &[f64]) -> String {
    codes.iter().filter_map(|&code| char::from_u32(code as u32)).collect()
}

/// All the real parts, then all the imaginary parts.
struct Planes([Packed; 2]);

impl Source for Planes {
    fn read(&self, shape: &[usize], axis: usize, range: Range<usize>) -> Outcome<Vec<f64>> {
        let real = self.0[0].read(shape, axis, range.clone())?;
        let mut values = reserved(2 * real.len())?;
        values.extend(real.into_iter().zip(self.0[1].read(shape, axis, range)?).flat_map(<[f64; 2]>::from));
        Ok(values)
    }
}
