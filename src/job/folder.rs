//! A fit's folder of results. It holds one run's files only, and never costs the user a file.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io;
use crate::report::{Report, drawn_model, model_power};

const CONFIG: &str = "config.toml";
const COMPARISON: &str = "comparison.png";
const ARRAYS: &str = "fit.h5";
const TRACK: &str = "rotation.csv";
const REPORT_FILES: [&str; 4] = [Folder::PAGE, COMPARISON, ARRAYS, TRACK];

/// How a saved config begins, which tells it from one of the user's own.
const SIGNATURE: &str = "# Written by bladefit";

/// Where one fit's files go.
pub(crate) struct Folder {
    path: PathBuf,
    input: PathBuf,
    config_text: String,
    /// The folder's config.toml is the one that was read, and stays as it is.
    keeps_config: bool,
    report: bool,
}

impl Folder {
    pub(crate) const RESULT: &str = "result.json";
    pub(crate) const PAGE: &str = "report.html";

    /// Checks, before any work is done, that the results would replace nothing of the user's.
    pub(crate) fn plan(
        path: &Path,
        input: &Path,
        config: &Config,
        config_path: Option<&Path>,
        report: bool,
    ) -> Result<Self, Error> {
        let refusal = |name: &str, what: &str| Error::File {
            path: path.join(name),
            cause: format!("this is {what}, and a result of the same name would replace it"),
            mend: "Choose another folder with --out".into(),
        };
        let mut written = [Self::RESULT, CONFIG].iter().chain(REPORT_FILES.iter().filter(|_| report));
        if let Some(name) = written.find(|name| same_file(&path.join(name), input)) {
            return Err(refusal(name, "the input"));
        }
        let is_log =
            |name: &&str| config.reference.log.as_ref().is_some_and(|log| same_file(&path.join(name), log));
        if let Some(name) = REPORT_FILES.into_iter().find(is_log) {
            return Err(refusal(name, "the log"));
        }
        let mut saved = config.clone();
        saved.read.file = Self::absolute(input);
        saved.reference.log = config.reference.log.as_deref().and_then(Self::absolute);
        let keeps_config = config_path.is_some_and(|read| same_file(read, &path.join(CONFIG)));
        if keeps_config && !Config::read(&path.join(CONFIG))?.repeats(&saved) {
            return Err(refusal(CONFIG, "the config that was read, which differs from this run's settings"));
        }
        if !keeps_config && path.join(CONFIG).is_file() && !is_signed(&path.join(CONFIG)) {
            return Err(refusal(CONFIG, "a file that bladefit did not write"));
        }
        let config_text = signed_config(&saved, "fit", CONFIG)?;
        Ok(Self { path: path.into(), input: input.into(), config_text, keeps_config, report })
    }

    /// As a saved config names a file; `None` for a path that TOML cannot hold.
    pub(crate) fn absolute(file: &Path) -> Option<PathBuf> {
        std::path::absolute(file).ok().filter(|file| file.to_str().is_some())
    }

    /// Whether the file at `path` is one of a fit's results.
    pub(crate) fn is_result(path: &Path) -> bool {
        let mut names = [Self::RESULT, CONFIG].into_iter().chain(REPORT_FILES);
        names.any(|name| path.ends_with(name)) && path.parent().is_some_and(Self::holds_results)
    }

    /// Whether a fit has written into the folder at `path`.
    fn holds_results(path: &Path) -> bool {
        let ours = |text: String| text.contains("\"verdict\"") && text.contains("\"pattern_period_s\"");
        is_signed(&path.join(CONFIG)) || fs::read_to_string(path.join(Self::RESULT)).is_ok_and(ours)
    }

    /// Removes an earlier run's results, which could be taken for this run's. Returns whether
    /// there were any.
    pub(crate) fn clear(&self) -> Result<bool, Error> {
        if !Self::holds_results(&self.path) {
            return Ok(false);
        }
        let config = (!self.keeps_config).then_some(CONFIG);
        for path in
            [Self::RESULT].into_iter().chain(REPORT_FILES).chain(config).map(|name| self.path.join(name))
        {
            if !same_file(&path, &self.input) {
                remove_result(path)?;
            }
        }
        Ok(true)
    }

    /// Writes the results and returns their names. result.json comes last, so a folder that has it
    /// is complete.
    pub(crate) fn write(&self, fit: &Fit) -> Result<Vec<&'static str>, Error> {
        create_folder(&self.path)?;
        self.clear()?;
        if !self.keeps_config {
            io::write_bytes(&self.path.join(CONFIG), self.config_text.as_bytes())?;
        }
        let mut names = if self.report { self.write_report(fit)? } else { Vec::new() };
        io::write_bytes(&self.path.join(Self::RESULT), crate::report::json(&fit.result)?.as_bytes())?;
        names.extend([Self::RESULT, CONFIG]);
        Ok(names)
    }

    fn write_report(&self, fit: &Fit) -> Result<Vec<&'static str>, Error> {
        let (report, arrays) = rayon::join(
            || Report::new(fit, &self.config_text),
            || io::write_fit(&self.path.join(ARRAYS), &fit.measured, &model_power(fit), &arrays_origin(fit)),
        );
        let report = arrays.and(report)?;
        io::write_bytes(&self.path.join(Self::PAGE), report.page.as_bytes())?;
        io::write_bytes(&self.path.join(COMPARISON), &report.comparison_png)?;
        io::write_bytes(&self.path.join(TRACK), report.track_csv.as_bytes())?;
        Ok(REPORT_FILES.into())
    }
}

fn arrays_origin(fit: &Fit) -> String {
    let input = fit.result.input.clone().unwrap_or_default();
    let origin = input.origin.map_or(String::new(), |origin| format!(" ({origin})"));
    format!("bladefit's {} model beside {}{origin}", drawn_model(&fit.result), input.path)
}

/// The text of a config that is saved as `name`, with which `command` repeats the run.
pub(crate) fn signed_config(config: &Config, command: &str, name: &str) -> Result<String, Error> {
    let version = env!("CARGO_PKG_VERSION");
    Ok(format!(
        "{SIGNATURE} {version}. To repeat the run: bladefit {command} --config {name} --out DIR\n{}",
        config.to_toml()?
    ))
}

/// Whether the file at `path` is a saved config.
pub(crate) fn is_signed(path: &Path) -> bool {
    fs::read(path).is_ok_and(|bytes| bytes.starts_with(SIGNATURE.as_bytes()))
}

/// Removes a file of an earlier run, if it is there.
pub(crate) fn remove_result(path: PathBuf) -> Result<(), Error> {
    match fs::remove_file(&path) {
        Err(source) if source.kind() != ErrorKind::NotFound => {
            Err(Error::System { path, action: "replace", source })
        }
        _ => Ok(()),
    }
}

/// Whether both paths lead to one existing file, through links or not.
pub(crate) fn same_file(first: &Path, second: &Path) -> bool {
    matches!((first.canonicalize(), second.canonicalize()), (Ok(first), Ok(second)) if first == second)
}

/// Creates a folder, and those above it.
pub(crate) fn create_folder(path: &Path) -> Result<(), Error> {
    fs::create_dir_all(path).map_err(|source| Error::System {
        path: path.into(),
        action: "create the folder",
        source,
    })
}
