//! Tells when a recording has changed since it was fitted.

use std::path::Path;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};

use crate::io;

/// Sums over the recording's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Stamp {
    pub(super) bytes: u64,
    modified_unix_ns: u64,
}

impl Stamp {
    pub(super) fn of_recording(path: &Path) -> Self {
        let mut sum = Self::default();
        for part in io::parts(path).iter().map(|part| Self::of_file(part)) {
            sum.bytes = sum.bytes.wrapping_add(part.bytes);
            sum.modified_unix_ns = sum.modified_unix_ns.wrapping_add(part.modified_unix_ns);
        }
        sum
    }

    /// The default if there is no such file.
    pub(super) fn of_file(path: &Path) -> Self {
        let Ok(metadata) = path.metadata() else { return Self::default() };
        let modified = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        Self { bytes: metadata.len(), modified_unix_ns: modified.unwrap_or_default().as_nanos() as u64 }
    }
}
