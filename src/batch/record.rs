//! What became of one file or window: the content of its `row.json`.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::calibration::HISTORY;
use super::inputs::Source;
use super::stamp::Stamp;
use super::windows::{Plan, Task};
use crate::error::Error;
use crate::io::Loaded;
use crate::job::{self, Folder};
use crate::report::table::Headline;
use crate::result::{FitResult, Parameters, Quality, Warning};

const RECORD: &str = "row.json";
/// The row of a failure that came after finished work. It stands in for that work, which is kept.
const FAILURE: &str = "failure.json";
/// How every release has named a file while writing it.
const PARTIAL: &str = ".partial-";
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The only release whose rows do not say which made them.
const FIRST_VERSION: &str = "0.1.0";
/// The version of the layout of a record.
const RECORD_FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Ok,
    NoRotor,
    #[default]
    Error,
}

/// One row of the table.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    format: u32,
    /// Of the bladefit that made it.
    pub(crate) version: String,
    pub(crate) file: String,
    /// Where the recording was last seen.
    pub(super) real_path: Option<String>,
    pub(super) path_from_batch: Option<String>,
    /// Of the recording, by which it is known under another name. A row of format 1 may lack it.
    pub(super) sha256: Option<String>,
    pub(crate) window: Option<usize>,
    pub(crate) from_s: Option<f64>,
    pub(super) to_s: Option<f64>,
    /// UTC at the recording's time zero, where the file tells it.
    pub(super) start_unix_s: Option<f64>,
    pub(crate) status: Outcome,
    /// The verdict, or why there is no fit.
    pub(crate) message: String,
    pub(crate) parameters: Parameters,
    pub(super) quality: Quality,
    pub(super) warnings: Vec<Warning>,
    pub(super) synthetic: bool,
    /// The fit's report, or else its result.json, from the batch's folder.
    pub(super) link: Option<String>,
    pub(super) folder: String,
    pub(super) stamp: Stamp,
}

impl Record {
    pub(super) fn new(task: &Task<'_>) -> Self {
        let (from_s, to_s) = task.window_s().map(Into::into).unzip();
        let mut record = Self {
            format: RECORD_FORMAT,
            version: VERSION.into(),
            window: task.number,
            from_s,
            to_s,
            folder: task.folder(),
            stamp: task.plan.stamp,
            ..Self::default()
        };
        record.place(task.source);
        record
    }

    /// Notes where the recording is now. Returns whether that is news.
    pub(super) fn place(&mut self, source: &Source) -> bool {
        let now = [source.real.display().to_string(), source.path_from_batch.clone()].map(Some);
        let is_news = [&self.real_path, &self.path_from_batch] != now.each_ref();
        if is_news {
            [self.real_path, self.path_from_batch] = now;
            self.file = source.path.display().to_string();
        }
        is_news
    }

    /// Keeps what is known of the recording even if it cannot be fitted.
    pub(super) fn note_recording(&mut self, loaded: &Loaded) {
        let [from_s, to_s] = loaded.recording.span_s();
        self.from_s.get_or_insert(from_s);
        self.to_s.get_or_insert(to_s);
        self.start_unix_s = loaded.start_unix_s;
        self.synthetic = job::is_synthetic(loaded.origin.as_deref());
    }

    pub(super) fn succeed(&mut self, result: FitResult, report: bool) {
        (self.status, self.message) = (Outcome::Ok, result.verdict);
        (self.parameters, self.quality, self.warnings) = (result.parameters, result.quality, result.warnings);
        self.link = Some(format!("{}/{}", self.folder, if report { Folder::PAGE } else { Folder::RESULT }));
    }

    pub(super) fn fail(&mut self, error: &Error) {
        (self.status, self.message) = match error {
            Error::NoRotor { .. } => (Outcome::NoRotor, error.to_string()),
            // The row already names the file.
            Error::File { cause, mend, .. } => (Outcome::Error, format!("{cause}. {mend}")),
            _ => (Outcome::Error, error.to_string()),
        };
    }

    /// Whether the work need not be done again. An error is tried again, since its cause may have passed.
    pub(super) fn stands(&self, task: &Task<'_>, folder: &Path, report: bool) -> bool {
        let has = |name| folder.join(name).exists();
        self.stamp == task.plan.stamp
            && match self.status {
                Outcome::Ok => has(Folder::RESULT) && (!report || has(Folder::PAGE)),
                Outcome::NoRotor => true,
                Outcome::Error => false,
            }
    }

    pub(super) fn read(folder: &Path) -> Option<Self> {
        Self::read_file(&folder.join(RECORD))
    }

    fn read_file(path: &Path) -> Option<Self> {
        let mut record: Self = job::read_json(path)?;
        // A row that was stored without `trusted` says the same in its verdict.
        record.quality.trusted |= record.status == Outcome::Ok && record.message.starts_with("Trust");
        if record.version.is_empty() {
            record.version = FIRST_VERSION.into();
        }
        (record.format == RECORD_FORMAT).then_some(record)
    }

    /// A failure does not replace finished work, since its cause may pass.
    pub(super) fn write(&self, folder: &Path) -> Result<(), Error> {
        let is_finished =
            |folder: &Path| Self::read(folder).is_some_and(|record| record.status != Outcome::Error);
        let is_aside = self.status == Outcome::Error
            && (is_finished(folder) || entries(folder).iter().any(|window| is_finished(window)));
        job::write_json(&folder.join(if is_aside { FAILURE } else { RECORD }), self)?;
        if is_aside { Ok(()) } else { forget_failure(folder) }
    }

    pub(crate) fn headline(&self) -> Headline {
        Headline::new(&self.parameters, &self.quality, &self.warnings)
    }
}

pub(super) fn has_row(folder: &Path) -> bool {
    [RECORD, FAILURE].iter().any(|name| folder.join(name).is_file())
}

/// Removes the row of a failure whose cause has passed.
pub(super) fn forget_failure(folder: &Path) -> Result<(), Error> {
    job::remove_file(&folder.join(FAILURE))
}

/// Removes what a killed or outdated run left in a claimed folder. The user's own files stay.
pub(super) fn clear(folder: &Path) -> Result<(), Error> {
    let is_partial =
        |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PARTIAL));
    // The record goes first, so that a kill cannot leave it to vouch for half a folder.
    let own = [RECORD, FAILURE, HISTORY].map(|name| folder.join(name));
    own.into_iter()
        .chain(entries(folder).into_iter().filter(is_partial))
        .try_for_each(|path| job::remove_file(&path))?;
    Folder::clear_except(folder, &[]).map(drop)
}

/// In order of name; none if the folder cannot be read.
pub(super) fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Every record under `fits`, by file and time: an order that does not depend on who wrote them when.
pub(super) fn collect(fits: &Path) -> Vec<Record> {
    let row = |folder: &Path| Record::read_file(&folder.join(FAILURE)).or_else(|| Record::read(folder));
    let mut records = Vec::new();
    for folder in entries(fits) {
        match row(&folder) {
            Some(whole) => records.push(whole),
            None => {
                // Windows of a file that has since changed are not yet fitted again, or never will be.
                let stamp = Plan::stored(&folder).map(|plan| plan.stamp);
                let windows = entries(&folder).into_iter().filter_map(|window| row(&window));
                records.extend(windows.filter(|record| stamp.is_none_or(|stamp| stamp == record.stamp)));
            }
        }
    }
    records.sort_by(|a, b| (&a.file, &a.folder).cmp(&(&b.file, &b.folder)));
    records
}

/// "12 fitted, 2 with no turning rotor, 1 failed".
pub(crate) fn tally(records: &[Record]) -> String {
    let count = |status| records.iter().filter(|record| record.status == status).count();
    let [fitted, parked, failed] = [Outcome::Ok, Outcome::NoRotor, Outcome::Error].map(count);
    format!("{fitted} fitted, {parked} with no turning rotor, {failed} failed")
}
