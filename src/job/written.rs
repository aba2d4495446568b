//! Tells the files that bladefit wrote from a user's own, by their content. Only the first are replaced or removed.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::Path;

use crate::error::Error;
use crate::io;
use crate::report;

/// How a saved config begins.
pub(super) const SIGNATURE: &str = "# Written by bladefit";
/// How the origin of a cleaned recording ends.
pub(crate) const CLEANED: &str = "its turbines were turned down by bladefit";
/// Every mark lies within this much of a file's start.
const HEAD_BYTES: u64 = 8192;
/// Later releases only add columns, so a table of ours has the first few of today's, and no others.
const FEWEST_COLUMNS: usize = 4;

/// A kind of file that bladefit writes. Each is known in every release's form.
#[derive(Clone, Copy)]
pub(crate) enum Written<'a> {
    Config,
    Result,
    Page,
    Picture,
    /// With today's header.
    Table(&'a str),
    /// A fit's `/measured` and `/model`.
    Arrays,
    Simulation,
    Cleaned,
    /// Text that holds this.
    Text(&'a str),
}

impl Written<'_> {
    pub(crate) fn is_at(self, path: &Path) -> bool {
        let mut head = Vec::new();
        if !path.is_file()
            || File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).is_err()
        {
            return false;
        }
        let text = String::from_utf8_lossy(&head);
        let has_origin = |start: &str, mark: &str| {
            io::own_origin(path).is_some_and(|origin| origin.starts_with(start) && origin.contains(mark))
        };
        match self {
            Self::Config => text.starts_with(SIGNATURE),
            Self::Result => io::read_text(path)
                .is_ok_and(|json| json.contains("\"verdict\"") && json.contains("\"pattern_period_s\"")),
            Self::Page => text.contains(" · bladefit</title>"),
            Self::Picture => report::plot::is_own_png(&head),
            Self::Table(header) => {
                let found: Vec<&str> = text.lines().next().unwrap_or_default().split(',').collect();
                found.len() >= FEWEST_COLUMNS && header.trim_end().split(',').take(found.len()).eq(found)
            }
            Self::Arrays => has_origin("bladefit's ", " model beside "),
            Self::Simulation => has_origin("synthetic, ", ", tip radius "),
            Self::Cleaned => head.is_empty() || has_origin("", CLEANED),
            Self::Text(mark) => text.contains(mark),
        }
    }

    /// Refuses, if writing such a file to `path` would replace one of the user's.
    pub(crate) fn spare(self, path: &Path) -> Result<(), Error> {
        if path.symlink_metadata().is_err() || self.is_at(path) {
            return Ok(());
        }
        Err(Error::file(
            path,
            "bladefit did not write this file, and would replace it",
            "Move it, or choose another place with --out",
        ))
    }

    /// Removes the file at `path` if it is of this kind, and returns whether it was.
    pub(crate) fn remove(self, path: &Path) -> Result<bool, Error> {
        let is_ours = self.is_at(path);
        if is_ours {
            remove_file(path)?;
        }
        Ok(is_ours)
    }
}

/// Removes a file that is known to be ours, if it is there.
pub(crate) fn remove_file(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(source) if source.kind() != ErrorKind::NotFound => Err(Error::system(path, "replace")(source)),
        _ => Ok(()),
    }
}
