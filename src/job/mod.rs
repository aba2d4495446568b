//! One file in, one folder of results out: the step that `fit` and `batch` share.

mod folder;
mod origin;
mod stored_result;
mod written;

use std::fs::File;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io::{self, Loaded};
use crate::pipeline::{Stage, fit_with_progress};
use crate::result::{Input, Warning};
pub(crate) use folder::{Folder, create_folder, same_file, signed_config};
pub(crate) use origin::is_synthetic;
pub(crate) use stored_result::read_result;
pub(crate) use written::{Written, remove_file};

/// Fits what was loaded from `path`, and notes in the result where it came from. `checksum` is
/// called after the fit, so that it can be computed meanwhile.
pub(crate) fn fit_loaded(
    path: &Path,
    loaded: Loaded,
    config: &Config,
    checksum: impl FnOnce() -> String,
    progress: impl Fn(Stage),
) -> Result<Fit, Error> {
    let synthetic = is_synthetic(loaded.origin.as_deref());
    let mut fit = fit_with_progress(loaded.recording, &config.fit_settings(), progress)
        .map_err(|error| blame_file(error, path))?;
    let result = &mut fit.result;
    result.assumed.splice(0..0, loaded.assumed);
    if config.turbine.blades.is_none() {
        result.assumed.push("3 blades, as most turbines have; set --blades N or auto otherwise".into());
    }
    let conflict = |message: String| Warning { code: "flag_conflict".into(), message };
    result.warnings.extend(loaded.conflicts.into_iter().map(conflict));
    result.warnings.extend((loaded.turning_ranges > 1).then(|| Warning {
        code: "several_ranges".into(),
        message: format!(
            "Something turns at {} separate ranges, and this is the fit of the clearest. `bladefit farm` finds and fits \
             every turbine; --range-cells chooses one.",
            loaded.turning_ranges
        ),
    }));
    let path = path.display().to_string();
    result.input = Some(Input { path, sha256: checksum(), origin: loaded.origin, synthetic });
    Ok(fit)
}

/// Puts the file's name on a fault that was found in its arrays.
pub(crate) fn blame_file(error: Error, path: &Path) -> Error {
    match error {
        Error::Data { cause, mend: remedy } => Error::File { path: path.into(), cause, mend: remedy },
        other => other,
    }
}

/// The SHA-256 of the recording's files, end to end, in hexadecimal; empty if they cannot be read again.
pub(crate) fn sha256(path: &Path) -> String {
    let mut hasher = Sha256::new();
    let mut add = |part: &PathBuf| {
        part.is_file() && File::open(part).and_then(|mut file| std::io::copy(&mut file, &mut hasher)).is_ok()
    };
    if io::parts(path).iter().all(&mut add) { format!("{:x}", hasher.finalize()) } else { String::new() }
}

/// A file's name without its extension, fit to be part of another name on any system.
pub(crate) fn plain_stem(path: &Path) -> String {
    const LONGEST: usize = 48;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let plain = |letter: char| if letter.is_alphanumeric() || "-.".contains(letter) { letter } else { '_' };
    let stem: String = stem.trim_start_matches(['-', '.']).chars().map(plain).take(LONGEST).collect();
    if stem.is_empty() { "recording".into() } else { stem }
}
