//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::Error;

/// How the name of a file begins while it is written.
const PARTIAL: &str = ".partial-bladefit-";

/// A complete file under a temporary name, beside its place. It is removed if it is dropped.
#[must_use]
pub(crate) struct Staged {
    temporary: TempPath,
    path: PathBuf,
    /// Its lock tells the file from one that a killed run left.
    held: File,
}

impl Staged {
    /// Lets `write` fill the file that is to become `path`, and syncs it.
    pub(super) fn new(path: &Path, write: impl FnOnce(&Path) -> io::Result<()>) -> Result<Self, Error> {
        remove_abandoned(folder_of(path));
        // Some writers choose their format by the extension, so the temporary name keeps it.
        let suffix = path.extension().map(|end| format!(".{}", end.to_string_lossy())).unwrap_or_default();
        let (held, temporary) = tempfile::Builder::new()
            .prefix(PARTIAL)
            .suffix(&suffix)
            // Created like any other file: tempfile's own would be private to its owner.
            .make_in(folder_of(path), |name| File::create_new(name))
            .map_err(|source| write_error(path, source))?
            .into_parts();
        // Elsewhere a lock would bar the writer too.
        if cfg!(unix) {
            let _ = held.lock();
        }
        let staged = Self { temporary, path: path.into(), held };

        // Unsynced, a power cut can leave the new name on an empty file.
        let sync = |()| File::options().write(true).open(&staged.temporary)?.sync_all();
        write(&staged.temporary).and_then(sync).map_err(|source| write_error(path, source))?;
        Ok(staged)
    }

    pub(crate) fn bytes(path: &Path, bytes: &[u8]) -> Result<Self, Error> {
        Self::new(path, |temporary| fs::write(temporary, bytes))
    }

    /// Gives the file its name.
    pub(crate) fn publish(self) -> Result<(), Error> {
        Self::publish_all(vec![self])
    }

    /// The same for files of one folder, which is synced once for all.
    pub(crate) fn publish_all(files: Vec<Self>) -> Result<(), Error> {
        // Not every system can sync a folder.
        let folder = files.first().and_then(|file| File::open(folder_of(&file.path)).ok());
        for Self { temporary, path, held: _held } in files {
            temporary.persist(&path).map_err(|failure| write_error(&path, failure.error))?;
        }
        let _ = folder.map(|folder| folder.sync_all());
        Ok(())
    }
}

/// Writes `bytes` to `path`, whole or not at all.
pub(crate) fn write_bytes(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    Staged::bytes(path, bytes)?.publish()
}

/// On Linux, starts to send what has been written to the disk, and frees the memory of what is there already.
/// Otherwise all of a large file fills the cache, and a virtual machine can take ten times as long to get fresh memory
/// as to write.
#[allow(unused_variables)]
pub(super) fn write_behind(path: &Path) {
    #[cfg(target_os = "linux")]
    let _ = File::open(path).map(|file| rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed));
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Removes the temporary files that no process holds.
fn remove_abandoned(folder: &Path) {
    /// A writer locks its file within this of making it, and before it writes a byte.
    const LOCKED_WITHIN_S: u64 = 60;
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let was_locked = |about: fs::Metadata| {
            let age = about.modified().ok().and_then(|then| then.elapsed().ok());
            about.is_file() && (about.len() > 0 || age.is_some_and(|age| age.as_secs() > LOCKED_WITHIN_S))
        };
        if cfg!(unix)
            && entry.file_name().to_string_lossy().starts_with(PARTIAL)
            && entry.metadata().is_ok_and(was_locked)
            && File::open(entry.path()).is_ok_and(|file| file.try_lock_shared().is_ok())
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// A writer may hand on an error of its own.
pub(super) fn write_error(path: &Path, source: io::Error) -> Error {
    source.downcast().unwrap_or_else(Error::system(path, "write"))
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
        let outcome = Staged::new(&path, |temporary| {
            fs::remove_file(temporary).unwrap();
            std::os::unix::fs::symlink("/dev/null", temporary)
        });
        assert!(outcome.is_err() && fs::read(&path).unwrap() == b"earlier");
    }

    #[test]
    fn a_killed_runs_file_goes_and_a_running_ones_stays() {
        let folder = tempfile::tempdir().unwrap();
        let running = Staged::bytes(&folder.path().join("running.csv"), b"1").unwrap();
        let [killed, users] =
            [".partial-bladefit-x7Tq2a.h5", ".partial-backup.h5"].map(|name| folder.path().join(name));
        [&killed, &users].iter().for_each(|path| fs::write(path, b"half").unwrap());
        write_bytes(&folder.path().join("result.json"), b"{}").unwrap();
        assert!(!killed.exists() && users.exists());
        running.publish().unwrap();
    }
}
