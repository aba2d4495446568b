//! Why a file cannot be used, before the file's name is attached.

use std::fmt::Display;
use std::path::Path;

use crate::error::Error;

pub(super) type Outcome<T> = Result<T, Fault>;

/// What is wrong and where, and what to do about it.
#[derive(Clone, Debug)]
pub(super) struct Fault {
    cause: String,
    remedy: String,
}

impl Fault {
    pub(super) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: remedy.into() }
    }

    pub(super) fn damaged(detail: impl Display) -> Self {
        Self::new(format!("the file is damaged or incomplete: {detail}"), "Copy or save it again")
    }

    /// The same, after what was looked for.
    pub(super) fn after(self, context: &str) -> Self {
        Self { cause: format!("{context}: {}", self.cause), ..self }
    }

    pub(super) fn at(self, path: &Path) -> Error {
        Error::File { path: path.into(), cause: one_line(&self.cause), mend: one_line(&self.remedy) }
    }
}

pub(super) fn refuse<T>(cause: impl Into<String>, remedy: impl Into<String>) -> Outcome<T> {
    Err(Fault::new(cause, remedy))
}

pub(super) fn refuse_damaged<T>(detail: impl Display) -> Outcome<T> {
    Err(Fault::damaged(detail))
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::OutOfMemory => {
                Self::new("it is too large for the memory", "Save a shorter part")
            }
            _ => Self::damaged(error),
        }
    }
}

impl From<ndarray::ShapeError> for Fault {
    fn from(error: ndarray::ShapeError) -> Self {
        Self::damaged(format!("an array does not have the shape it claims ({error})"))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Data { cause, mend: remedy } => Self { cause, remedy },
            other => Self::new(other.to_string(), "Correct it in the file, or give its flag"),
        }
    }
}

/// A file's own text as it appears in a message: quoted, and cut if it is long.
pub(super) fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = text.chars().take(LONGEST).collect();
    format!("\"{shown}{}\"", if shown.len() < text.len() { "…" } else { "" })
}

/// The first few of `items`, with commas between them.
pub(super) fn listed(items: impl IntoIterator<Item = String>) -> String {
    const MOST: usize = 8;
    let mut items = items.into_iter();
    let shown = items.by_ref().take(MOST).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A number to six significant digits.
pub(super) fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// Keeps a file's text from starting a new line or steering a terminal.
pub(super) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}
