//! Bytes to text, whichever encoding they were saved in.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits::{Limit, NOTE_BYTES};
use crate::error::Error;

/// Reads a small text file such as a config.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    read_within(path, NOTE_BYTES)
}

pub(super) fn read_within(path: &Path, limit: Limit) -> Result<String, Error> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit.most + 1).read_to_end(&mut bytes))
        .map_err(Error::system(path, "read"))?;
    limit.check(bytes.len()).map_err(|fault| fault.at(path))?;
    Ok(decode(bytes))
}

/// Text that is neither marked nor valid UTF-8 is taken as Windows-1252. Numbers are the same in
/// every legacy code page, so a wrong choice can garble only titles.
pub(super) fn decode(bytes: Vec<u8>) -> String {
    let wide = |word: fn([u8; 4]) -> u32| -> String {
        let characters = bytes.as_chunks().0.iter().map(|&four| char::from_u32(word(four)));
        characters.map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let text = if bytes.starts_with(b"\xff\xfe\0\0") {
        wide(u32::from_le_bytes)
    } else if bytes.starts_with(b"\0\0\xfe\xff") {
        wide(u32::from_be_bytes)
    } else if let Some(encoding) = Encoding::for_bom(&bytes).map(|marked| marked.0).or(unmarked_utf16(&bytes)) {
        encoding.decode_without_bom_handling(&bytes).0.into_owned()
    } else {
        String::from_utf8(bytes).unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned())
    };
    // Files that were joined carry further marks, and DOS ended a file with Ctrl-Z.
    const DEBRIS: [char; 2] = ['\u{feff}', '\u{1a}'];
    if DEBRIS.iter().any(|&mark| text.contains(mark)) { text.replace(DEBRIS, "") } else { text }
}

pub(super) fn is_digit(letter: char) -> bool {
    letter.is_ascii_digit()
}

/// The digits and `marks` with which `text` starts, and the rest.
pub(super) fn split_number<'a>(text: &'a str, marks: &str) -> (&'a str, &'a str) {
    text.split_at(text.find(|letter| !is_digit(letter) && !marks.contains(letter)).unwrap_or(text.len()))
}

/// Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let mostly_zero = |side: usize| 4 * pairs.iter().filter(|pair| pair[side] == 0).count() > 3 * pairs.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}
