//! A farm's folder of results. It holds one run's files only, and never costs the user a file.

use std::fs;
use std::path::{Path, PathBuf};

use super::summary;
use crate::batch::{OVERVIEW, SUMMARY};
use crate::config::Config;
use crate::error::Error;
use crate::io;
use crate::job::{Folder, Written, create_folder, signed_config};

/// Holds a folder for each turbine.
pub(super) const TURBINES: &str = "turbines";
const SETTINGS: &str = "farm.toml";

pub(super) struct FarmFolder {
    pub(super) path: PathBuf,
    input: Option<PathBuf>,
    pub(super) report: bool,
}

impl FarmFolder {
    /// Checks, before any work is done, that the results would replace nothing of the user's.
    pub(super) fn plan(path: &Path, input: Option<&Path>, report: bool) -> Result<Self, Error> {
        for (name, kind) in
            [(SUMMARY, Written::Table(&summary::header().join(","))), (SETTINGS, Written::Config)]
        {
            kind.spare(&path.join(name))?;
        }
        if report {
            Written::Page.spare(&path.join(OVERVIEW))?;
        }
        Ok(Self { path: path.into(), input: input.map(Into::into), report })
    }

    /// Removes an earlier run's results, which could be taken for this run's, and saves this run's settings.
    pub(super) fn begin(&self, config: &Config) -> Result<(), Error> {
        create_folder(&self.path)?;
        Written::Table(&summary::header().join(",")).remove(&self.path.join(SUMMARY))?;
        Written::Page.remove(&self.path.join(OVERVIEW))?;
        for turbine in fs::read_dir(self.path.join(TURBINES)).into_iter().flatten().flatten() {
            if Folder::clear_except(&turbine.path(), self.input.as_deref().as_slice())? {
                // A folder that also holds something of the user's stays.
                let _ = fs::remove_dir(turbine.path());
            }
        }
        let text = signed_config(&Folder::saved(config, self.input.as_deref()), "farm", SETTINGS)?;
        io::write_bytes(&self.path.join(SETTINGS), text.as_bytes())
    }
}
