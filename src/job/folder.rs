//! A fit's folder of results. It holds one run's files only, and never costs the user a file.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::state::State;
use super::written::{SIGNATURE, Written};
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io::{self, FitArrays, Staged};
use crate::report::power::CURVES;
use crate::report::{self, COMPARISON, TRACK, drawn_model, history};
use crate::threads::join;

/// A run holds its folder only to remove and rename a few files.
const LONGEST_TURN: Duration = Duration::from_secs(10);
pub(super) const CONFIG: &str = "config.toml";
pub(super) const ARRAYS: &str = "fit.h5";
const REPORT_FILES: [(&str, Written<'static>); 4] = [
    (Folder::PAGE, Written::Page),
    (COMPARISON, Written::Picture),
    (ARRAYS, Written::Arrays),
    (TRACK, Written::Table(history::HEADER)),
];
/// Only a fit with an RCS has these.
const RCS_FILES: [(&str, Written<'static>); 3] = [rcs_file(0), rcs_file(1), rcs_file(2)];

const fn rcs_file(curve: usize) -> (&'static str, Written<'static>) {
    (CURVES[curve][0], Written::Text(CURVES[curve][1]))
}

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
    pub(crate) const PAGE: &str = report::PAGE;

    /// Checks, before any work is done, that the results would replace nothing of the user's.
    pub(crate) fn plan(
        path: &Path,
        input: Option<&Path>,
        config: &Config,
        config_path: Option<&Path>,
        report: bool,
    ) -> Result<Self, Error> {
        let refusal = |name: &str, what: &str| {
            Error::file(
                path.join(name),
                format!("this is {what}, and a result of the same name would replace it"),
                "Choose another folder with --out",
            )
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
        for (name, kind) in PLAIN_FILES.into_iter().chain(
            REPORT_FILES
                .into_iter()
                .chain(RCS_FILES.into_iter().filter(|_| config.read.radar_constant_db.is_some()))
                .filter(|_| report),
        ) {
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

    /// With a comment at the end of its config, by which [`Self::is_marked`] knows it.
    pub(crate) fn marked(self, mark: &str) -> Self {
        Self { config_text: format!("{}\n# {mark}\n", self.config_text), ..self }
    }

    pub(crate) fn is_marked(folder: &Path, mark: &str) -> bool {
        io::read_text(&folder.join(CONFIG)).is_ok_and(|text| text.ends_with(&format!("\n# {mark}\n")))
    }

    /// Whether `folder` has a file under the name of any of a fit's results.
    pub(crate) fn holds_results(folder: &Path) -> bool {
        PLAIN_FILES.into_iter().chain(REPORT_FILES).any(|(name, _)| folder.join(name).exists())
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
        PLAIN_FILES
            .into_iter()
            .chain(REPORT_FILES)
            .chain(RCS_FILES)
            .any(|(name, kind)| path.ends_with(name) && kind.is_at(path))
    }

    /// Removes an earlier run's results, which could be taken for this run's. Returns whether
    /// there were any.
    pub(crate) fn clear(&self) -> Result<bool, Error> {
        let _turn = self.take_turn();
        self.clear_now()
    }

    fn clear_now(&self) -> Result<bool, Error> {
        let config = self.keeps_config.then(|| self.path.join(CONFIG));
        Self::clear_except(
            &self.path,
            &[self.input.as_deref(), config.as_deref()].into_iter().flatten().collect::<Vec<_>>(),
        )
    }

    /// The same for any folder, where the files at `kept` stay.
    pub(crate) fn clear_except(folder: &Path, kept: &[&Path]) -> Result<bool, Error> {
        let (mut had_results, [result, config]) = (false, PLAIN_FILES);
        // The result vouches for the rest, and the config says whose they are.
        for (name, kind) in [result].into_iter().chain(REPORT_FILES).chain(RCS_FILES).chain([config]) {
            let path = folder.join(name);
            had_results |= !kept.iter().any(|kept| same_file(&path, kept)) && kind.remove(&path)?;
        }
        Ok(had_results)
    }

    /// Writes the results and returns their names. The earlier ones stay until these are all on the disk.
    /// result.json comes last, so a folder that has it is complete.
    pub(crate) fn write(&self, fit: &Fit) -> Result<Vec<&'static str>, Error> {
        create_folder(&self.path)?;
        let mut files = Vec::new();
        if !self.keeps_config {
            files.push(self.stage(CONFIG, self.config_text.as_bytes())?);
        }
        if self.report {
            files.extend(self.stage_report(fit)?);
        }
        let result = self.stage(Self::RESULT, report::json(&fit.result)?.as_bytes())?;

        let _turn = self.take_turn();
        self.clear_now()?;
        Staged::publish_all(files)?;
        result.publish()?;
        let rcs = RCS_FILES.into_iter().filter(|_| fit.evidence.rcs.is_some());
        let names = REPORT_FILES.into_iter().chain(rcs).filter(|_| self.report).chain(PLAIN_FILES);
        Ok(names.map(|(name, _)| name).collect())
    }

    /// Locks the folder, so that two runs cannot mix their files. It is not locked where the system cannot, nor
    /// where the holder stays for longer than a run would, as `flock FOLDER bladefit ...` does.
    fn take_turn(&self) -> Option<File> {
        let (folder, start) = (File::open(&self.path).ok()?, Instant::now());
        while matches!(folder.try_lock(), Err(TryLockError::WouldBlock)) && start.elapsed() < LONGEST_TURN {
            std::thread::sleep(Duration::from_millis(2));
        }
        Some(folder)
    }

    fn stage(&self, name: &str, bytes: &[u8]) -> Result<Staged, Error> {
        Staged::bytes(&self.path.join(name), bytes)
    }

    fn stage_report(&self, fit: &Fit) -> Result<Vec<Staged>, Error> {
        fit.keep_short_echo();
        let arrays = || {
            let Fit { measured, floor, pictures, start_unix_s, .. } = fit;
            let (noise, state, start_unix_s) = (pictures.noise, &State::packed(fit)?, *start_unix_s);
            let origin = &arrays_origin(fit);
            FitArrays {
                measured,
                rotor: &|frames| fit.reported_echo(frames),
                floor,
                noise,
                origin,
                start_unix_s,
                state,
            }
            .stage(&self.path.join(ARRAYS))
        };
        let (report, arrays) = join(|| report::files(fit, &self.config_text), arrays);
        let (arrays, report) = (arrays?, report?);
        report.iter().map(|(name, bytes)| self.stage(name, bytes)).chain([Ok(arrays)]).collect()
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

/// Refuses a folder within the output that is a link: its content may be anyone's.
pub(crate) fn refuse_link(folder: &Path) -> Result<(), Error> {
    if !folder.is_symlink() {
        return Ok(());
    }
    Err(Error::file(
        folder,
        "this is a link, and results behind it would be replaced",
        "Put the folder itself there, or choose another one with --out",
    ))
}

/// Creates a folder, and those above it.
pub(crate) fn create_folder(path: &Path) -> Result<(), Error> {
    // It would lead to files that could not be seen when the path was checked.
    if path.ancestors().any(|above| above.ends_with("..") && !above.exists()) {
        return Err(Error::file(
            path,
            "the path leads back out of a folder that does not exist",
            "Give it without the `..`",
        ));
    }
    fs::create_dir_all(path).map_err(Error::system(path, "create the folder"))
}
