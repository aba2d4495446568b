//! Octave's text format, which its plain `save` writes: for each variable, `# key: value` lines and then its values.

use std::iter::Peekable;
use std::str::Lines;

use crate::io::contents::{Array, Contents, joined};
use crate::io::fault::{Fault, Outcome, quoted, refuse_damaged};
use crate::io::limits::{NESTING, cell_count};
use crate::io::ramp::counted;

const NAME: &str = "# name: ";

pub(super) fn is_marked(text: &str) -> bool {
    let mut lines =
        text.lines().filter(|line| !line.trim().is_empty()).take(3).skip_while(|line| !line.starts_with(NAME));
    lines.nth(1).is_some_and(|line| line.starts_with("# type: "))
}

pub(super) fn list(text: &str) -> Outcome<Contents> {
    let mut reader = Reader { contents: Contents::new("Octave text"), lines: text.lines().peekable() };
    while reader.variable("", None, 0)? {}
    Ok(reader.contents)
}

struct Reader<'a> {
    contents: Contents,
    lines: Peekable<Lines<'a>>,
}

/// The lines of one variable, up to the next name.
#[derive(Default)]
struct Entry<'a> {
    keys: Vec<(&'a str, &'a str)>,
    body: Vec<&'a str>,
}

impl Entry<'_> {
    fn text(&self, key: &str) -> Option<&str> {
        self.keys.iter().find(|(name, _)| *name == key).map(|(_, value)| value.trim())
    }

    fn count(&self, key: &str) -> Option<usize> {
        self.text(key)?.parse().ok()
    }

    /// Real and imaginary parts in turn, where they are written as `(1,2)`.
    fn numbers(&self, name: &str) -> Outcome<Vec<f64>> {
        let fields = self
            .body
            .iter()
            .flat_map(|line| line.split([' ', '\t', '(', ',', ')']))
            .filter(|field| !field.is_empty());
        let number = |field: &str| {
            let wrong =
                |_| Fault::damaged(format!("{} holds {}, which is not a number", quoted(name), quoted(field)));
            if field == "NA" { Ok(f64::NAN) } else { field.parse().map_err(wrong) }
        };
        fields.map(number).collect()
    }
}

impl Reader<'_> {
    /// Adds the next variable, and returns whether there was one. A cell's items have no names, and get `key`.
    fn variable(&mut self, group: &str, key: Option<&str>, depth: usize) -> Outcome<bool> {
        NESTING.check(depth)?;
        let Some(name) = self.lines.find_map(|line| line.strip_prefix(NAME)) else { return Ok(false) };
        let (key, mut entry) = (key.unwrap_or(name.trim()), Entry::default());
        while let Some(line) = self.lines.next_if(|line| !line.starts_with(NAME)) {
            match line.strip_prefix("# ") {
                Some(line) => entry.keys.extend(line.split_once(':')),
                None => entry.body.push(line),
            }
        }
        let kind = entry.text("type").unwrap_or_default().trim_start_matches("global ");
        if kind.ends_with("struct") || kind == "cell" {
            let items = entry
                .count("rows")
                .zip(entry.count("columns"))
                .map(|(rows, columns)| rows.saturating_mul(columns));
            for item in 1..=entry.count("length").or(items).unwrap_or(0) {
                let number = (kind == "cell").then(|| item.to_string());
                if !self.variable(&joined(group, key), number.as_deref(), depth + 1)? {
                    return refuse_damaged(format!("{} lacks members", quoted(key)));
                }
            }
        } else if kind.ends_with("string") {
            self.contents.set(group, key, entry.body.join(" ").as_str());
        } else if kind.ends_with("range") {
            let range = entry.numbers(key)?;
            let [base, limit, step, ..] = range[..] else { return refuse_damaged("a range lacks its ends") };
            self.contents.add(Array::vector(key, counted(base, step, limit)?)?.within(group))?;
        } else if ["sparse", "diagonal", "permutation", "bool"].iter().any(|word| kind.contains(word))
            || !(kind.ends_with("matrix") || kind.ends_with("scalar"))
        {
            self.contents.pass_over(
                group,
                key,
                &format!("of the type {}", quoted(kind)),
                "Save a full numeric matrix",
            )?;
        } else {
            self.contents.add(numeric(key, &entry, kind.contains("complex"))?.within(group))?;
        }
        Ok(true)
    }
}

/// A matrix is written a row a line. With `ndims`, its lengths come first, and then its values in column order.
fn numeric(key: &str, entry: &Entry, complex: bool) -> Outcome<Array> {
    let mut values = entry.numbers(key)?;
    let axes = entry.count("ndims").map(|axes| NESTING.check(axes)).transpose()?;
    let shape: Vec<usize> = match axes {
        Some(axes) => values.drain(..axes.min(values.len())).rev().map(|length| length as usize).collect(),
        None => ["rows", "columns"].map(|key| entry.count(key).unwrap_or(1)).into(),
    };
    let (wanted, found) = (cell_count(&shape), values.len() / (1 + usize::from(complex)));
    if wanted != found || shape.is_empty() {
        return refuse_damaged(format!("{} has {found} of its {wanted} values", quoted(key)));
    }
    let mut array = Array::held(key, &shape, complex, values)?;
    array.column_major = axes.is_some();
    Ok(array)
}
