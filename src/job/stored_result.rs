//! Reads the `result.json` of an earlier fit.

use std::path::Path;

use super::{Folder, blame_file};
use crate::error::Error;
use crate::io;
use crate::result::FitResult;
use crate::simulate::{check_format, replayable};

impl FitResult {
    /// Reads a `result.json` that a simulation can replay.
    ///
    /// # Errors
    /// If the file is no result, is of a later format, or holds too little to replay.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&io::read_text(path)?).and_then(replayable).map_err(|error| blame_file(error, path))
    }

    /// The result in a fit's folder, whatever it left undetermined.
    ///
    /// # Errors
    /// If the folder holds no result, or one of a later format.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let (folder, path) = (folder.as_ref(), folder.as_ref().join(Folder::RESULT));
        folder.metadata().map_err(Error::system(folder, "open"))?;
        if !path.exists() {
            return Err(Error::file(
                folder,
                format!("this is no folder with a {}", Folder::RESULT),
                "Give the folder of one fit. A batch has them under fits/, and a farm under turbines/",
            ));
        }
        Self::parse(&io::read_text(&path)?).map_err(|error| blame_file(error, &path))
    }

    pub(super) fn parse(text: &str) -> Result<Self, Error> {
        let not_ours = |why: String| {
            Error::data(format!("not a fit's result ({why})"), "Give the result.json that `bladefit fit` wrote")
        };
        // The version comes first: a newer layout may not parse as this one.
        let json = text.parse::<serde_json::Value>().map_err(|error| not_ours(error.to_string()))?;
        check_format(json["format"].as_u64().ok_or_else(|| not_ours("it has no format number".into()))?)?;
        serde_json::from_slice(text.as_bytes()).map_err(|error| not_ours(error.to_string()))
    }
}
