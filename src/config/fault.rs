//! Turns a fault in a config file into a message with its line and its remedy.

use std::path::Path;

use toml::de::DeTable;

use super::Config;
use crate::error::Error;

/// The Jaro–Winkler similarity from which one word reads as a slip for another.
const SIMILAR: f64 = 0.8;
/// A longer line is cut in messages: the file may not be a config at all.
const QUOTED_CHARACTERS: usize = 60;

/// A config's text, and where it came from.
pub(super) struct Source<'a> {
    pub(super) text: &'a str,
    pub(super) path: &'a Path,
}

impl Source<'_> {
    /// For text that is not TOML, an unknown key or a value of the wrong type.
    pub(super) fn syntax_error(&self, fault: &toml::de::Error) -> Error {
        let offset = fault.span().map(|span| span.start);
        if let Some((key, allowed)) = unknown_key(fault.message()) {
            return self.error(offset, &format!("unknown key `{key}`"), advice(key, &allowed));
        }
        let line = offset.map_or("", |offset| self.line_at(offset).1);
        let quoted: String = line.trim().chars().take(QUOTED_CHARACTERS).collect();
        let cause = in_plain_words(fault.message());
        self.error(offset, &format!("{} (in `{quoted}`)", cause.trim()), syntax_remedy(line).into())
    }

    /// For a value that [`Config::check`] refused.
    pub(super) fn value_error(&self, error: Error) -> Error {
        let offset = if let Error::Setting { name, .. } = &error { self.offset_of(name) } else { None };
        self.error(offset, &error.to_string(), "Correct or remove that line".into())
    }

    fn error(&self, offset: Option<usize>, cause: &str, remedy: String) -> Error {
        let place = offset.map_or(String::new(), |offset| format!("line {}: ", self.line_at(offset).0));
        Error::file(self.path, format!("{place}{cause}"), remedy)
    }

    /// The number and text of the line that holds a byte.
    fn line_at(&self, offset: usize) -> (usize, &str) {
        let index = self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        (index + 1, self.text.lines().nth(index).unwrap_or(""))
    }

    fn offset_of(&self, name: &str) -> Option<usize> {
        let (table, key) = locate(name).ok()?;
        let root = DeTable::parse(self.text).ok()?.into_inner();
        let entries = match table {
            None => &root,
            Some(table) => root.get(table)?.get_ref().as_table()?,
        };
        Some(entries.get(key)?.span().start)
    }
}

/// serde's message, without Rust's names of types.
pub(super) fn in_plain_words(fault: &str) -> String {
    fault
        .replace("expected f64", "expected a number")
        .replace("expected usize", "expected a whole number, 0 or more")
        .replace("expected u64", "expected a whole number, 0 or more")
        .replace("expected u32", "expected a whole number")
}

/// The likeliest remedy for a line that people or their editors got wrong.
fn syntax_remedy(line: &str) -> &'static str {
    let value = line.split_once('=').map(|(_, value)| value.split('#').next().unwrap_or("").trim());
    match value {
        _ if line.trim_start().starts_with("```") => "Remove the Markdown fence",
        _ if line.contains('\r') => "Save the file with LF or CRLF line ends",
        _ if line.contains(['“', '”', '‘', '’']) => "Use straight quotes (\")",
        _ if line.contains(['−', '–', '\u{a0}']) => "Retype the minus signs and spaces as plain ASCII",
        Some(value) if value.contains('\\') => "Put a Windows path in single quotes, or use forward slashes",
        Some(value) if value.contains(',') && !value.contains(['[', '{', '"']) => {
            "Write numbers with a decimal point and no separators, and a range as [lowest, highest]"
        }
        _ => {
            "Write `key = value`, with numbers bare and without a unit, words in quotes and a range as \
             [lowest, highest]"
        }
    }
}

/// Splits serde's "unknown field `a`, expected one of `b`, `c`".
fn unknown_key(message: &str) -> Option<(&str, Vec<&str>)> {
    let (key, allowed) = message.strip_prefix("unknown field `")?.split_once("`, ")?;
    Some((key, allowed.split('`').skip(1).step_by(2).collect()))
}

/// `[bounds]` is last, since it repeats the names of other tables' keys.
const TABLES: [&str; 9] = ["turbine", "site", "blade", "radar", "read", "batch", "farm", "reference", "bounds"];

/// The keys of a table, or those above the first, which serde lists when it meets one that it does not know.
pub(super) fn keys_of(table: Option<&'static str>) -> Vec<(Option<&'static str>, String)> {
    let unknown = table.map_or("_ = 0".into(), |table| format!("{table}._ = 0"));
    let refusal = toml::from_str::<Config>(&unknown).err();
    let allowed = refusal.as_ref().and_then(|refusal| unknown_key(refusal.message())).unwrap_or_default().1;
    allowed.into_iter().map(|key| (table, key.into())).collect()
}

/// Every key with its table, but for a simulation's.
pub(super) fn all_keys() -> Vec<(Option<&'static str>, String)> {
    [keys_of(None), TABLES.map(Some).map(keys_of).concat()].concat()
}

/// The table and key behind `taper` or `bounds.taper`; otherwise what the name must be.
pub(super) fn locate(name: &str) -> Result<(Option<&str>, &str), String> {
    let (table, key) = name.split_once('.').map_or((None, name), |(table, key)| (Some(table), key));
    let keys = all_keys();
    match keys.iter().find(|(home, known)| known == key && (table.is_none() || table == *home)) {
        Some((home, _)) => Ok((*home, key)),
        None if table == Some("simulate") => Ok((table, key)),
        None => Err(match closest(key, keys.iter().map(|(_, known)| known.as_str())) {
            Some((_, known)) => format!("a key of the config, such as {known}"),
            None => "a key of the config, such as taper or bounds.taper".into(),
        }),
    }
}

pub(super) fn closest<'a>(
    key: &str,
    known: impl DoubleEndedIterator<Item = &'a str>,
) -> Option<(f64, &'a str)> {
    let key = key.trim().to_lowercase().replace(['-', ' '], "_");
    let scored = known.rev().map(|known| (strsim::jaro_winkler(&key, known), known));
    scored.filter(|(score, _)| *score >= SIMILAR).max_by(|a, b| a.0.total_cmp(&b.0))
}

/// Suggests the nearest key, in this table or another.
fn advice(key: &str, allowed: &[&str]) -> String {
    let keys = all_keys();
    let here = closest(key, allowed.iter().copied());
    let elsewhere = closest(key, keys.iter().map(|(_, known)| known.as_str()))
        .filter(|(score, _)| here.is_none_or(|(best_here, _)| *score > best_here));
    match (elsewhere, here) {
        (Some((_, known)), _) => match keys.iter().find(|(_, key)| key == known) {
            Some((Some(table), _)) => format!("Did you mean `{known}`, under [{table}]?"),
            _ => format!("Did you mean `{known}`, above the first table?"),
        },
        (None, Some((_, known))) => format!("Did you mean `{known}`?"),
        (None, None) => format!("The keys here are {}", allowed.join(", ")),
    }
}
