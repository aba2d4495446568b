//! One field of a table: a number in any local spelling, a complex number, a time, or text.

use std::collections::HashSet;

use crate::io::label::is_in;
use crate::io::timestamp::Timestamp;
use crate::io::unit::Unit;

/// How pandas, R, Julia, databases, spreadsheets and old C libraries spell a missing value.
const MISSING: &str = "na n/a <na> nat null none nil missing - -- — – ? #n/a #na #nv #num! #zahl! #value! #wert! \
                       #div/0! #name? -∞ ∞ 1.#* -1.#* nan(* -nan(*";
const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::io) enum Cell {
    Blank,
    /// NaN for a value that is marked as missing.
    Real(f64),
    Complex(f64, f64),
    Moment(Timestamp),
    Text,
}

/// The marks that separate thousands in a column where "1,234" or "1.234" could be read both ways.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::io) struct Grouping {
    comma: bool,
    point: bool,
}

impl Grouping {
    /// Where one mark is seen to be the decimal mark, the other groups thousands.
    pub(super) fn by_decimals<'a>(fields: impl Iterator<Item = &'a str> + Clone) -> Option<Self> {
        let is_decimal =
            |mark| fields.clone().any(|field| field.contains(mark) && ungrouped(field, &[mark]).is_none());
        let (comma, point) = (is_decimal(','), is_decimal('.'));
        (comma || point).then_some(Self { comma: !comma, point: !point })
    }

    /// Among whole numbers that all stay below a thousand, a mark groups thousands.
    pub(super) fn by_counts<'a>(
        fields: impl Iterator<Item = &'a str>,
        separator: Option<char>,
    ) -> Option<Self> {
        let whole: HashSet<i64> = fields.filter_map(|field| field.parse().ok()).collect();
        let counts = whole.len() >= 3 && whole.iter().all(|count| count.unsigned_abs() < 1000);
        counts.then_some(Self { comma: true, point: separator == Some(';') })
    }

    pub(super) fn of<'a>(fields: impl Iterator<Item = &'a str> + Clone, separator: Option<char>) -> Self {
        Self::by_decimals(fields.clone()).or_else(|| Self::by_counts(fields, separator)).unwrap_or_default()
    }
}

impl Cell {
    pub(in crate::io) fn parse(field: &str, grouping: Grouping) -> Self {
        if field.is_empty() {
            return Self::Blank;
        }
        if !grouping.point
            && let Ok(number) = field.parse()
        {
            return Self::Real(number);
        }
        if field.ends_with(['i', 'j', 'm', ')'])
            && let Some([re, im]) = complex(field)
        {
            return Self::Complex(re, im);
        }
        if let Some(number) = real(field, grouping) {
            return Self::Real(number);
        }
        // Spreadsheets protect text with ' or =.
        let plain = field
            .trim_start_matches(['\'', '='])
            .trim_matches('"')
            .chars()
            .map(plain_form)
            .collect::<String>()
            .to_lowercase();
        if let Some(number) = real(&plain, grouping) {
            Self::Real(number)
        } else if is_in(&plain, MISSING) {
            Self::Real(f64::NAN)
        } else if let Some([re, im]) = complex(&plain) {
            Self::Complex(re, im)
        } else if let Some(moment) = Timestamp::parse(&plain) {
            Self::Moment(moment)
        } else {
            decorated(&plain, grouping).map_or(Self::Text, Self::Real)
        }
    }

    /// Where nothing is known of the marks between thousands.
    pub(in crate::io) fn of(field: &str) -> Self {
        Self::parse(field, Grouping::default())
    }

    pub(in crate::io) fn is_value(self) -> bool {
        !matches!(self, Self::Blank | Self::Text)
    }

    /// The real number or the seconds that it holds.
    pub(super) fn number(self) -> Option<f64> {
        match self {
            Self::Real(number) => Some(number),
            Self::Moment(moment) => Some(moment.seconds),
            _ => None,
        }
    }
}

/// ASCII for a typesetter's minus and for the full-width forms of East Asian keyboards.
fn plain_form(letter: char) -> char {
    match letter {
        '−' => '-',
        '！'..='～' => char::from_u32(u32::from(letter) - u32::from('！') + u32::from('!')).unwrap_or(letter),
        _ => letter,
    }
}

fn real(text: &str, grouping: Grouping) -> Option<f64> {
    let decimal = |text: &str| text.replacen(',', ".", 1).parse().ok().filter(|_| !text.ends_with(','));
    let grouped = |marks: &[char]| decimal(&ungrouped(text, marks)?);
    let unsure = [(grouping.comma, ','), (grouping.point, '.')];
    let sure = unsure.into_iter().filter(|(groups, _)| *groups).find_map(|(_, mark)| grouped(&[mark]));
    sure.or_else(|| decimal(text))
        .or_else(|| grouped(&[',']))
        .or_else(|| grouped(&['.']))
        .or_else(|| grouped(&SPACES))
}

/// `text` without `marks`, if they stand between groups of three digits.
fn ungrouped(text: &str, marks: &[char]) -> Option<String> {
    let (head, rest) = text.trim_start_matches(['-', '+']).split_once(marks)?;
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let whole = rest.split(|c| matches!(c, '.' | ',') && !marks.contains(&c)).next()?;
    let valid = (1..=3).contains(&head.len())
        && is_digits(head)
        && !head.starts_with('0')
        && whole.split(marks).all(|group| group.len() == 3 && is_digits(group))
        && !rest[whole.len()..].contains(marks);
    valid.then(|| text.replace(marks, ""))
}

/// Fortran's `1.5D+03` and Julia's `1.5f3`.
fn with_exponent(text: &str) -> Option<f64> {
    text.parse().or_else(|_| text.replacen(',', ".", 1).replacen(['d', 'f'], "e", 1).parse()).ok()
}

/// Other exponents, an accountant's `(1.5)` and `1.5-`, and a level with its unit.
fn decorated(text: &str, grouping: Grouping) -> Option<f64> {
    let negated = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or(text.strip_suffix('-'));
    if let Some(magnitude) = negated {
        return real(magnitude, grouping).map(|magnitude| -magnitude);
    }
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    match Unit::parse(unit) {
        Some(Unit::Level(crate::io::Scale::Db) | Unit::Time(1.0)) => real(number.trim_end(), grouping),
        _ => with_exponent(text),
    }
}

/// NumPy's `(1+2j)` and `(1+-2j)`, MATLAB's `1+2i` and Julia's `1 + 2im`.
fn complex(text: &str) -> Option<[f64; 2]> {
    let text = text.trim_start_matches('(').trim_end_matches(')');
    let text = text.strip_suffix("im").or(text.strip_suffix(['i', 'j']))?.trim_end_matches('*');
    let text = text.replace(' ', "").replace("+-", "-");
    let sign = text.char_indices().rev().find(|&(at, letter)| {
        matches!(letter, '+' | '-')
            && at > 0
            && (!text[..at].ends_with(['e', 'E', 'f']) || text[..at].ends_with("inf"))
    });
    match sign {
        Some((at, _)) => Some([with_exponent(&text[..at])?, with_exponent(&text[at..])?]),
        None => Some([0.0, with_exponent(&text)?]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_every_spelling() {
        for (text, expected) in [
            ("-12,5", Cell::Real(-12.5)),
            ("−1\u{202f}234,5", Cell::Real(-1234.5)),
            ("1,234.5", Cell::Real(1234.5)),
            ("1.234.567,5", Cell::Real(1_234_567.5)),
            ("1.5D+03", Cell::Real(1500.0)),
            ("3 dB", Cell::Real(3.0)),
            ("(1.5e-01+-2.0e+01j)", Cell::Complex(0.15, -20.0)),
            ("-1-2i", Cell::Complex(-1.0, -2.0)),
            ("1.0f-1 + 2.0f0im", Cell::Complex(0.1, 2.0)),
            ("3j", Cell::Complex(0.0, 3.0)),
            ("1,2,3", Cell::Text),
            ("i", Cell::Text),
        ] {
            assert_eq!(Cell::parse(text, Grouping::default()), expected, "{text}");
        }
    }

    #[test]
    fn the_column_decides_between_thousands_and_decimals() {
        let read = |column: &[&str]| Cell::parse("1,234", Grouping::of(column.iter().copied(), Some('\t')));
        assert_eq!(read(&["12", "-870", "5", "2,345"]), Cell::Real(1234.0));
        assert_eq!(read(&["12", "-870", "5", "2,34"]), Cell::Real(1.234));
        assert_eq!(read(&["0.5", "2,345"]), Cell::Real(1234.0));
        assert_eq!(read(&["1,500", "2,345"]), Cell::Real(1.234));
    }
}
