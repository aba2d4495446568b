//! MATLAB's Level 4 MAT-file, which `save -v4` and many instruments write (MathWorks, "MAT-File Format").

use super::bytes::Bytes;
use super::element::{Element, Kind, Packed};
use super::matlab::{characters, numeric};
use crate::io::contents::Contents;
use crate::io::fault::{Outcome, refuse_damaged};
use crate::io::limits::cell_count;

/// Five numbers of four bytes.
const HEADER_BYTES: usize = 20;
const LONGEST_NAME: u32 = 255;
/// By the tens digit of the type.
const TYPES: [(Kind, usize); 6] = [
    (Kind::Float, 8),
    (Kind::Float, 4),
    (Kind::Signed, 4),
    (Kind::Signed, 2),
    (Kind::Unsigned, 2),
    (Kind::Unsigned, 1),
];
// The last digit of the type.
const NUMERIC: u32 = 0;
const TEXT: u32 = 1;
const SPARSE: u32 = 2;

struct Header {
    element: Element,
    class: u32,
    /// As stored: columns, then rows.
    shape: [usize; 2],
    complex: bool,
    name_bytes: u64,
}

impl Header {
    /// The thousands digit of the type says which byte order it is in.
    fn parse(head: &[u8]) -> Option<Self> {
        let words: &[[u8; 4]; 5] = head.as_chunks().0.first_chunk()?;
        [false, true].into_iter().find_map(|big_endian| {
            let [code, rows, columns, complex, name_bytes] =
                words.map(if big_endian { u32::from_be_bytes } else { u32::from_le_bytes });
            let &(kind, width) = TYPES.get(code as usize / 10 % 100)?;
            let is_sound = code / 1000 == u32::from(big_endian)
                && code % 10 <= SPARSE
                && complex <= 1
                && (2..=LONGEST_NAME).contains(&name_bytes);
            is_sound.then_some(Self {
                element: Element::real(kind, width, big_endian)?,
                class: code % 10,
                shape: [columns as usize, rows as usize],
                complex: complex == 1,
                name_bytes: name_bytes.into(),
            })
        })
    }
}

/// The format has no signature, so this goes by a sound header and a name after it.
pub(super) fn is_marked(head: &[u8]) -> bool {
    let name = Header::parse(head)
        .and_then(|header| head.get(HEADER_BYTES..HEADER_BYTES + header.name_bytes as usize));
    name.is_some_and(|name| name[0].is_ascii_alphabetic() && name.ends_with(&[0]))
}

pub(super) fn list(bytes: &Bytes) -> Outcome<Contents> {
    let (mut contents, mut rest) = (Contents::new("MATLAB v4"), bytes.clone());
    while rest.len() > 0 {
        let Some(Header { element, class, shape, complex, name_bytes }) =
            Header::parse(&rest.take(HEADER_BYTES as u64)?.whole()?)
        else {
            return refuse_damaged("a variable's header is not MATLAB's");
        };
        let name = rest.take(name_bytes)?.text()?;
        let key = name.split('\0').next().unwrap_or_default();
        let plane_bytes = cell_count(&shape).saturating_mul(element.stride) as u64;
        let plane = || Packed::new(element.clone(), &shape, &rest.take(plane_bytes)?);
        let array = numeric(key, &shape, &element.name(), complex, plane)?;
        match class {
            NUMERIC => contents.add(array)?,
            TEXT => contents.set("", key, characters(&array.to_vec()?).as_str()),
            _ => contents.pass_over("", key, "a sparse matrix", "Save it with full()")?,
        }
    }
    Ok(contents)
}
