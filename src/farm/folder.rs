//! A farm's folder of results. It holds one run's files only, and never costs the user a file.

use std::fs;
use std::path::{Path, PathBuf};

use crate::batch::{OVERVIEW, SUMMARY};
use crate::config::Config;
use crate::error::Error;
use crate::io;
use crate::job::{Folder, create_folder, is_signed, remove_result, same_file, signed_config};

/// Holds a folder for each turbine.
pub(super) const TURBINES: &str = "turbines";
const SETTINGS: &str = "farm.toml";

pub(super) struct FarmFolder {
    pub(super) path: PathBuf,
    input: PathBuf,
}

impl FarmFolder {
    /// Checks, before any work is done, that the results would replace nothing of the user's.
    pub(super) fn plan(path: &Path, input: &Path) -> Result<Self, Error> {
        let is_ours = is_signed(&path.join(SETTINGS));
        let is_taken = |name: &&str| same_file(&path.join(name), input) || !is_ours && path.join(name).exists();
        match [SUMMARY, OVERVIEW, SETTINGS, TURBINES].into_iter().find(is_taken) {
            Some(name) => Err(Error::File {
                path: path.join(name),
                cause: "this is not a farm's result, and one of the same name would replace it".into(),
                mend: "Choose another folder with --out".into(),
            }),
            None => Ok(Self { path: path.into(), input: input.into() }),
        }
    }

    /// Removes an earlier run's results, which could be taken for this run's, and saves this run's settings.
    pub(super) fn begin(&self, config: &Config) -> Result<(), Error> {
        create_folder(&self.path)?;
        for path in [SUMMARY, OVERVIEW].map(|name| self.path.join(name)) {
            remove_result(path)?;
        }
        for turbine in fs::read_dir(self.path.join(TURBINES)).into_iter().flatten().flatten() {
            if Folder::plan(&turbine.path(), &self.input, config, None, false)
                .is_ok_and(|folder| folder.clear().unwrap_or(false))
            {
                // A folder that also holds something of the user's stays.
                let _ = fs::remove_dir(turbine.path());
            }
        }
        let mut saved = config.clone();
        saved.read.file = Folder::absolute(&self.input);
        let text = signed_config(&saved, "farm", SETTINGS)?;
        io::write_bytes(&self.path.join(SETTINGS), text.as_bytes())
    }
}
