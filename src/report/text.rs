//! Joins notes, and makes text from a user's file harmless.

/// The parts that are not empty, with semicolons between them.
pub(super) fn joined(parts: &[&str]) -> String {
    parts.iter().copied().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; ")
}

/// The text on one line, with each character that could steer a terminal shown as an escape.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match character {
            '\n' | '\r' | '\t' => shown.push(' '),
            _ if character.is_control() || reorders => shown.extend(character.escape_unicode()),
            _ => shown.push(character),
        }
    }
    shown
}
