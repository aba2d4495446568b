//! Files that appear whole or not at all.

use std::fs;
use std::path::Path;

use crate::error::Error;

/// Lets `write` fill a temporary file beside `path`, then renames that file to `path`.
pub(super) fn write_atomically(
    path: &Path,
    write: impl FnOnce(&Path) -> Result<(), Error>,
) -> Result<(), Error> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Some writers choose their format by the extension, so the temporary name keeps it.
    let suffix = path.extension().map(|end| format!(".{}", end.to_string_lossy())).unwrap_or_default();
    let temporary = tempfile::Builder::new()
        .prefix(".partial-")
        .suffix(&suffix)
        // Created like any other file: tempfile's own would be private to its owner.
        .make_in(folder, |name| fs::File::create_new(name))
        .map_err(|source| write_error(path, source))?
        .into_temp_path();
    write(&temporary).map_err(|error| match error {
        Error::System { path: named, action, source } if named == *temporary => {
            Error::System { path: path.into(), action, source }
        }
        other => other,
    })?;
    temporary.persist(path).map_err(|failure| write_error(path, failure.error))
}

/// Writes `bytes` to `path`, whole or not at all.
pub(crate) fn write_bytes(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    write_atomically(path, |temporary| fs::write(temporary, bytes).map_err(|source| write_error(path, source)))
}

pub(super) fn write_error(path: &Path, source: std::io::Error) -> Error {
    Error::System { path: path.into(), action: "write", source }
}
