//! A fit's folder of results. It holds one run's files only, and never costs the user a file.

use std::fs;
use std::path::{Path, PathBuf};

use super::written::{SIGNATURE, Written};
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io;
use crate::report::{Report, drawn_model, history, model_power};
use crate::threads::join;

const CONFIG: &str = "config.toml";
const COMPARISON: &str = "comparison.png";
const ARRAYS: &str = "fit.h5";
const TRACK: &str = "rotation.csv";
const REPORT_FILES: [(&str, Written<'static>); 4] = [
    (Folder::PAGE, Written::Page),
    (COMPARISON, Written::Picture),
    (ARRAYS, Written::Arrays),
    (TRACK, Written::Table(history::HEADER)),
];
const PLAIN_FILES: [(&str, Written<'static>); 2] =
    [(Folder::RESULT, Written::Result), (CONFIG, Written::Config)];

/// Where one fit's files go.
pub(crate) struct Folder {
    path: PathBuf,
    /// `None` for arrays in memory.
    input: Option<PathBuf>,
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
        input: Option<&Path>,
        config: &Config,
        config_path: Option<&Path>,
        report: bool,
    ) -> Result<Self, Error> {
        let refusal = |name: &str, what: &str| Error::File {
            path: path.join(name),
            cause: format!("this is {what}, and a result of the same name would replace it"),
            mend: "Choose another folder with --out".into(),
        };
        let saved = Self::saved(config, input);
        let keeps_config = config_path.is_some_and(|read| same_file(read, &path.join(CONFIG)));
        if keeps_config && !Config::read(&path.join(CONFIG))?.repeats(&saved) {
            return Err(refusal(CONFIG, "the config that was read, which differs from this run's settings"));
        }
        let read = [
            input.map(|input| (input, "the input")),
            config.reference.log.as_deref().map(|log| (log, "the log")),
        ];
        for (name, kind) in PLAIN_FILES.into_iter().chain(REPORT_FILES.into_iter().filter(|_| report)) {
            if let Some((_, what)) = read.iter().flatten().find(|(file, _)| same_file(&path.join(name), file)) {
                return Err(refusal(name, what));
            }
            if !(keeps_config && name == CONFIG) {
                kind.spare(&path.join(name))?;
            }
        }
        let config_text = signed_config(&saved, "fit", CONFIG)?;
        Ok(Self { path: path.into(), input: input.map(Into::into), config_text, keeps_config, report })
    }

    /// The config that repeats a run from any folder.
    pub(crate) fn saved(config: &Config, input: Option<&Path>) -> Config {
        let mut saved = config.clone();
        saved.read.file = input.and_then(Self::absolute);
        saved.reference.log = config.reference.log.as_deref().and_then(Self::absolute);
        saved
    }

    /// As a saved config names a file; `None` for a path that TOML cannot hold.
    fn absolute(file: &Path) -> Option<PathBuf> {
        std::path::absolute(file).ok().filter(|file| file.to_str().is_some())
    }

    /// Whether the file at `path` is one of a fit's results.
    pub(crate) fn is_result(path: &Path) -> bool {
        PLAIN_FILES.into_iter().chain(REPORT_FILES).any(|(name, kind)| path.ends_with(name) && kind.is_at(path))
    }

    /// Removes an earlier run's results, which could be taken for this run's. Returns whether
    /// there were any.
    pub(crate) fn clear(&self) -> Result<bool, Error> {
        let config = self.keeps_config.then(|| self.path.join(CONFIG));
        Self::clear_except(
            &self.path,
            &[self.input.as_deref(), config.as_deref()].into_iter().flatten().collect::<Vec<_>>(),
        )
    }

    /// The same for any folder, where the files at `kept` stay.
    pub(crate) fn clear_except(folder: &Path, kept: &[&Path]) -> Result<bool, Error> {
        let mut had_results = false;
        for (name, kind) in PLAIN_FILES.into_iter().chain(REPORT_FILES) {
            let path = folder.join(name);
            had_results |= !kept.iter().any(|kept| same_file(&path, kept)) && kind.remove(&path)?;
        }
        Ok(had_results)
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
        let model = model_power(fit);
        let (report, arrays) = join(
            || Report::new(fit, &model, &self.config_text),
            || io::write_fit(&self.path.join(ARRAYS), &fit.measured, &model, &arrays_origin(fit)),
        );
        let report = arrays.and(report)?;
        io::write_bytes(&self.path.join(Self::PAGE), report.page.as_bytes())?;
        io::write_bytes(&self.path.join(COMPARISON), &report.comparison_png)?;
        io::write_bytes(&self.path.join(TRACK), report.track_csv.as_bytes())?;
        Ok(REPORT_FILES.map(|(name, _)| name).into())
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
