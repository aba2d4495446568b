//! Sharing work among threads and processes with file locks, which die with their holder.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::Error;
use crate::job::create_folder;
use crate::math::stats::SortByNumber;

pub(super) struct Claims {
    folder: PathBuf,
    workers: usize,
}

impl Claims {
    pub(super) fn new(folder: &Path, workers: usize) -> Result<Self, Error> {
        create_folder(folder)?;
        Ok(Self { folder: folder.into(), workers })
    }

    /// Takes the lock `name`, which is held until the file is dropped.
    pub(super) fn wait_for(&self, name: &str) -> Result<File, Error> {
        let file = self.open(name)?;
        file.lock().map_err(|source| self.cannot_lock(source))?;
        Ok(file)
    }

    /// As [`Self::wait_for`], but `None` if another holds the lock.
    fn try_for(&self, name: &str) -> Result<Option<File>, Error> {
        let file = self.open(name)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(source)) => Err(self.cannot_lock(source)),
        }
    }

    // A lock file is never removed: a process that waits on the old one would lock nothing.
    fn open(&self, name: &str) -> Result<File, Error> {
        let path = self.folder.join(name);
        File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(&path)
            .map_err(Error::system(&path, "write"))
    }

    fn cannot_lock(&self, source: std::io::Error) -> Error {
        Error::file(
            &self.folder,
            format!("files cannot be locked here ({source}), and a batch shares its work by locks"),
            "Choose a folder on a local disk with --out, or mount this one with locks (flock)",
        )
    }

    /// Calls `work` on every item while holding its lock, and returns the results in order. Items
    /// that another process holds are left for last and then waited for, in case it dies.
    ///
    /// The workers are threads of their own: one of rayon's could, while it holds a lock, take up
    /// work that waits for another.
    pub(super) fn share<T: Sync, R: Send>(
        &self,
        items: &[T],
        lock_name: impl Fn(&T) -> String + Sync,
        work: impl Fn(&T) -> Result<R, Error> + Sync,
    ) -> Result<Vec<R>, Error> {
        let next = AtomicUsize::new(0);
        let take_turns = || {
            let (mut done, mut held_by_others) = (Vec::new(), Vec::new());
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && let Some(item) = items.get(index)
            {
                match self.try_for(&lock_name(item))? {
                    Some(_lock) => done.push((index, work(item)?)),
                    None => held_by_others.push((index, item)),
                }
            }
            for (index, item) in held_by_others {
                let _lock = self.wait_for(&lock_name(item))?;
                done.push((index, work(item)?));
            }
            Ok(done)
        };
        let worker = || take_turns().inspect_err(|_: &Error| next.store(items.len(), Ordering::Relaxed));
        let shares: Result<Vec<_>, Error> = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..self.workers.min(items.len())).map(|_| scope.spawn(worker)).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        let mut done: Vec<(usize, R)> = shares?.into_iter().flatten().collect();
        done.sort_by_number(|(index, _)| *index as f64);
        Ok(done.into_iter().map(|(_, made)| made).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_without_locks_is_refused_with_a_remedy() {
        let claims = Claims { folder: "out/.locks".into(), workers: 1 };
        let message = claims.cannot_lock(std::io::ErrorKind::Unsupported.into()).to_string();
        assert!(message.contains("out/.locks") && message.contains("local disk with --out"), "{message}");
    }
}
