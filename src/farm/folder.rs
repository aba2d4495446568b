//! A farm's folder of results. It holds one run's files only, and never costs the user a file.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use super::summary;
use crate::batch::{OVERVIEW, SUMMARY};
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io;
use crate::job::{Folder, Written, create_folder, read_json, refuse_link, signed_config};
use crate::report::spreadsheet::Columns;
use crate::result::FitResult;

/// Holds a folder for each turbine.
const TURBINES: &str = "turbines";
const SETTINGS: &str = "farm.toml";

pub(super) struct FarmFolder {
    path: PathBuf,
    input: Option<PathBuf>,
    report: bool,
}

impl FarmFolder {
    /// Checks, before any work is done, that the results would replace nothing of the user's.
    pub(super) fn plan(path: &Path, input: Option<&Path>, report: bool) -> Result<Self, Error> {
        Written::Table(&summary::header()).spare(&path.join(SUMMARY))?;
        Written::Config.spare(&path.join(SETTINGS))?;
        if report {
            Written::Page.spare(&path.join(OVERVIEW))?;
        }
        refuse_link(&path.join(TURBINES))?;
        Ok(Self { path: path.into(), input: input.map(Into::into), report })
    }

    /// Removes an earlier farm's results, which could be taken for this one's, and saves this run's settings.
    /// No other farm can begin here until what it returns is dropped.
    pub(super) fn begin(&self, config: &Config) -> Result<Option<File>, Error> {
        let turbines = self.path.join(TURBINES);
        create_folder(&turbines)?;
        // Not every system can lock a folder.
        let lock = File::open(&turbines).ok();
        if lock.as_ref().is_some_and(|lock| matches!(lock.try_lock(), Err(TryLockError::WouldBlock))) {
            return Err(Error::file(
                &self.path,
                "another farm is being written here",
                "Wait for it, or choose another folder with --out",
            ));
        }
        let table = io::read_text(&self.path.join(SUMMARY)).unwrap_or_default();
        Written::Table(&summary::header()).remove(&self.path.join(SUMMARY))?;
        Written::Page.remove(&self.path.join(OVERVIEW))?;
        for entry in fs::read_dir(turbines).into_iter().flatten().flatten() {
            let (folder, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
            if !folder.is_symlink()
                && (Folder::is_marked(&folder, &mark(&name)) || is_listed(&folder, &name, &table))
            {
                Folder::clear_except(&folder, self.input.as_deref().as_slice())?;
                // A folder that also holds something of the user's stays.
                let _ = fs::remove_dir(folder);
            }
        }
        let text = signed_config(&Folder::saved(config, self.input.as_deref()), "farm", SETTINGS)?;
        io::write_bytes(&self.path.join(SETTINGS), text.as_bytes())?;
        Ok(lock)
    }

    /// Whether a turbine of this name would replace nothing.
    pub(super) fn is_free(&self, name: &str) -> bool {
        let folder = self.path.join(TURBINES).join(name);
        !folder.is_symlink() && !folder.is_file() && !Folder::holds_results(&folder)
    }

    /// Writes one turbine's results, and returns the link to them.
    pub(super) fn write(&self, name: &str, fit: &Fit, config: &Config) -> Result<String, Error> {
        let folder = self.path.join(TURBINES).join(name);
        Folder::plan(&folder, self.input.as_deref(), config, None, self.report)?
            .marked(&mark(name))
            .write(fit)?;
        Ok(format!("{TURBINES}/{name}/{}", if self.report { Folder::PAGE } else { Folder::RESULT }))
    }
}

/// It names the folder, so that a copy under another name is the user's.
fn mark(name: &str) -> String {
    format!("A farm wrote this as {TURBINES}/{name}, and the next one into its folder will remove it.")
}

/// Whether a farm's `table` has a row for this folder with its very numbers. Earlier releases left no mark.
fn is_listed(folder: &Path, name: &str, table: &str) -> bool {
    read_json::<FitResult>(&folder.join(Folder::RESULT)).is_some_and(|result| {
        let mut usual = Columns::default();
        usual.add_usual(&result.parameters);
        let numbers = usual.1.join(",");
        table.lines().any(|row| row.contains(&numbers) && row.contains(&format!(",{TURBINES}/{name}/")))
    })
}
