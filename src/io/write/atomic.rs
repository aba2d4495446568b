//! Files that appear whole or not at all.

use std::fs;
use std::path::Path;

use crate::error::Error;

/// How the name of a file begins while it is written.
pub(crate) const PARTIAL: &str = ".partial-";

/// Lets `write` fill a temporary file beside `path`, then syncs that file and renames it to `path`.
pub(super) fn write_atomically(
    path: &Path,
    write: impl FnOnce(&Path) -> Result<(), Error>,
) -> Result<(), Error> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Some writers choose their format by the extension, so the temporary name keeps it.
    let suffix = path.extension().map(|end| format!(".{}", end.to_string_lossy())).unwrap_or_default();
    let temporary = tempfile::Builder::new()
        .prefix(PARTIAL)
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
    // Unsynced, a power cut can leave the new name on an empty file.
    let synced = fs::File::options().write(true).open(&temporary).and_then(|file| file.sync_all());
    synced.map_err(|source| write_error(path, source))?;
    temporary.persist(path).map_err(|failure| write_error(path, failure.error))?;
    // This keeps the files of a folder in their order. Not every system can sync a folder.
    let _ = fs::File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Writes `bytes` to `path`, whole or not at all.
pub(crate) fn write_bytes(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    write_atomically(path, |temporary| fs::write(temporary, bytes).map_err(|source| write_error(path, source)))
}

pub(super) fn write_error(path: &Path, source: std::io::Error) -> Error {
    Error::System { path: path.into(), action: "write", source }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_synced_replaces_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.json");
        write_bytes(&path, b"earlier").unwrap();
        // This device takes writes, and refuses a sync.
        let outcome = write_atomically(&path, |temporary| {
            fs::remove_file(temporary).unwrap();
            std::os::unix::fs::symlink("/dev/null", temporary).map_err(|source| write_error(temporary, source))
        });
        assert!(outcome.is_err() && fs::read(&path).unwrap() == b"earlier");
    }
}
