//! What became of one file or window: the content of its `row.json`.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::inputs::{Source, Stamp};
use super::windows::Task;
use crate::error::Error;
use crate::io;
use crate::io::Loaded;
use crate::job::{self, Folder};
use crate::report;
use crate::result::{FitResult, Parameters, Quality, Warning};

pub(super) const RECORD: &str = "row.json";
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

impl Outcome {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::NoRotor => "no_rotor",
            Self::Error => "error",
        }
    }
}

/// One row of the table.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    format: u32,
    pub(crate) file: String,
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
    stamp: Stamp,
}

impl Record {
    pub(super) fn new(task: &Task<'_>) -> Self {
        Self {
            format: RECORD_FORMAT,
            file: task.source.path.display().to_string(),
            window: task.number,
            from_s: task.window_s.map(|[from_s, _]| from_s),
            to_s: task.window_s.map(|[_, to_s]| to_s),
            folder: task.folder(),
            stamp: task.source.stamp,
            ..Self::default()
        }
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
        let FitResult { verdict, parameters, quality, warnings, .. } = result;
        (self.status, self.message) = (Outcome::Ok, verdict);
        (self.parameters, self.quality, self.warnings) = (parameters, quality, warnings);
        self.link = Some(format!("{}/{}", self.folder, if report { Folder::PAGE } else { Folder::RESULT }));
    }

    pub(super) fn fail(&mut self, error: &Error) {
        (self.status, self.message) = match error {
            Error::NoRotor { .. } => (Outcome::NoRotor, error.to_string()),
            // The row already names the file.
            Error::File { cause, mend: remedy, .. } => (Outcome::Error, format!("{cause}. {remedy}")),
            _ => (Outcome::Error, error.to_string()),
        };
    }

    /// Whether the work need not be done again. An error is tried again, since its cause may have passed.
    pub(super) fn stands(&self, source: &Source, folder: &Path, report: bool) -> bool {
        let has = |name| folder.join(name).exists();
        self.stamp == source.stamp
            && match self.status {
                Outcome::Ok => has(Folder::RESULT) && (!report || has(Folder::PAGE)),
                Outcome::NoRotor => true,
                Outcome::Error => false,
            }
    }

    pub(super) fn read(folder: &Path) -> Option<Self> {
        let mut record: Self = serde_json::from_slice(&fs::read(folder.join(RECORD)).ok()?).ok()?;
        // A row that was stored without `trusted` says the same in its verdict.
        record.quality.trusted |= record.status == Outcome::Ok && record.message.starts_with("Trust");
        (record.format == RECORD_FORMAT).then_some(record)
    }

    pub(super) fn write(&self, folder: &Path) -> Result<(), Error> {
        io::write_bytes(&folder.join(RECORD), report::json(self)?.as_bytes())
    }

    pub(crate) fn warning_codes(&self) -> String {
        self.warnings.iter().map(|warning| warning.code.as_str()).collect::<Vec<_>>().join(" ")
    }
}

/// Every record under `fits`, by file and time: an order that does not depend on who wrote them when.
pub(super) fn collect(fits: &Path) -> Vec<Record> {
    let inside = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut records = Vec::new();
    for folder in inside(fits) {
        match Record::read(&folder) {
            Some(whole) => records.push(whole),
            None => records.extend(inside(&folder).filter_map(|window| Record::read(&window))),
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
