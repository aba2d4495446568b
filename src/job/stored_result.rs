//! Reads the `result.json` of an earlier fit.

use std::path::Path;

use super::blame_file;
use crate::error::Error;
use crate::io;
use crate::result::FitResult;
use crate::simulate::{check_format, check_replayable};

impl FitResult {
    /// Reads a `result.json` that a simulation can replay.
    ///
    /// # Errors
    /// If the file is no result, is of a later format, or holds too little to replay.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let named = |error| blame_file(error, path);
        let not_ours = |why: String| {
            named(Error::data(
                format!("not a fit's result ({why})"),
                "Give the result.json that `bladefit fit` wrote",
            ))
        };
        let text = io::read_text(path)?;
        // The version comes first: a newer layout may not parse as this one.
        let json: serde_json::Value =
            serde_json::from_slice(text.as_bytes()).map_err(|error| not_ours(error.to_string()))?;
        check_format(json["format"].as_u64().ok_or_else(|| not_ours("it has no format number".into()))?)
            .map_err(named)?;
        let result = serde_json::from_slice(text.as_bytes()).map_err(|error| not_ours(error.to_string()))?;
        check_replayable(&result).map_err(named)?;
        Ok(result)
    }
}
