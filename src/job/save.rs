//! Writes a fit that was made in memory, as the command would have.

use std::path::Path;

use super::Folder;
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;

impl Fit {
    /// Writes `result.json` and `config.toml` into `folder` and, with `report`, the page, the picture, the arrays
    /// and the track. Returns their names.
    ///
    /// # Errors
    /// If that would replace a file that bladefit did not write, or the folder cannot be written to.
    pub fn save(&self, folder: impl AsRef<Path>, report: bool) -> Result<Vec<&'static str>, Error> {
        let folder = folder.as_ref();
        if self.stored_echo.is_some() && folder.join(Folder::PAGE).exists() {
            return Err(Error::file(
                folder,
                "this fit is of an earlier release, and lacks the charts of the report that it would \
                        replace",
                "Save it into a new folder",
            ));
        }
        let config = match &self.config_toml {
            Some(text) => Config::parse(text, folder)?,
            None => Config::of_settings(&self.result.settings),
        };
        Folder::plan(folder, config.read.file.as_deref(), &config, None, report)?.write(self)
    }
}
