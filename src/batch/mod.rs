//! Many recordings, or windows of long ones, into one table.
//!
//! All state is in the output folder. Each piece of work is claimed with a file lock and finished
//! by writing its record, and the table is made from the records alone. So a killed run can be
//! started again, and any number of processes can fill one folder.

mod calibration;
mod claims;
mod inputs;
mod names;
mod overview;
mod record;
mod summary;
mod windows;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::calibration::Reference;
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io;
use crate::job::{self, Folder};
use crate::load::load;
use crate::result::calibration::Calibration;
use claims::Claims;
pub(crate) use inputs::{Source, find_sources};
pub(crate) use names::{CALIBRATION, OVERVIEW, SUMMARY};
use names::{FITS, SETTINGS};
pub(crate) use record::{Outcome, Record, tally};
use windows::{Plan, Task};

/// The table is rewritten this often during a run, or less often if that would take a tenth of it.
const REFRESH: Duration = Duration::from_secs(5);

/// What a run tells of its progress.
pub(crate) enum Event<'a> {
    /// The recordings have been cut into this many pieces of work.
    Planned(usize),
    /// A piece is finished: by this run if it comes with its record, otherwise by another.
    Done(Option<&'a Record>),
}

/// Every record of a folder, and their comparison with a log.
pub(crate) struct Table {
    pub(crate) records: Vec<Record>,
    pub(crate) calibration: Option<Calibration>,
}

/// An output folder, and the settings with which it is filled.
pub(crate) struct Batch {
    out: PathBuf,
    config: Config,
    report: bool,
    claims: Claims,
    /// No fit depends on it, so a finished batch can be compared with any log.
    reference: Option<Reference>,
}

impl Batch {
    /// Starts a batch in `out`, or joins the one there if its settings are the same.
    pub(crate) fn open(out: &Path, mut config: Config, report: bool, workers: usize) -> Result<Self, Error> {
        let refusal = |name: &str, cause: &str| Error::File {
            path: out.join(name),
            cause: cause.into(),
            mend: "Choose another folder with --out".into(),
        };
        let reference = Reference::read(&std::mem::take(&mut config.reference), config.site)?;
        let is_log = |name: &&str| {
            reference.as_ref().is_some_and(|reference| job::same_file(&reference.path, &out.join(name)))
        };
        if let Some(name) = [SUMMARY, OVERVIEW].into_iter().find(is_log) {
            return Err(refusal(name, "this is the log, and a result of the same name would replace it"));
        }
        if reference.is_some() && calibration::is_foreign(out) {
            return Err(refusal(CALIBRATION, "bladefit did not write this file, and would replace it"));
        }
        let settings = out.join(SETTINGS);
        // In this order, since another process may be starting the batch: it writes the settings first.
        if let Some(name) =
            [SUMMARY, OVERVIEW].into_iter().find(|name| out.join(name).exists() && !settings.exists())
        {
            return Err(refusal(name, "bladefit did not write this file, and would replace it"));
        }
        let claims = Claims::new(&out.join(".locks"), workers)?;
        let _lock = claims.wait_for("folder")?;
        if !settings.exists() {
            io::write_bytes(&settings, config.to_toml()?.as_bytes())?;
        }
        let saved = Config::read(&settings)?;
        if !saved.repeats(&config) || saved.batch != config.batch {
            let cause = "the batch in this folder has other settings, and one table must not mix two sets";
            return Err(refusal(SETTINGS, cause));
        }
        Ok(Self { out: out.into(), config, report, claims, reference })
    }

    /// Fits whatever of `sources` is not yet done, and returns what the whole folder holds.
    pub(crate) fn run(&self, sources: &[Source], notify: impl Fn(Event<'_>) + Sync) -> Result<Table, Error> {
        let plan = |source: &Source| Plan::of(source, &self.config, &self.out);
        let plans = self.claims.share(sources, |source| source.id.clone(), plan)?;
        let tasks: Vec<Task<'_>> =
            sources.iter().zip(&plans).flat_map(|(source, plan)| plan.tasks(source)).collect();
        notify(Event::Planned(tasks.len()));
        let next_refresh = Mutex::new(Instant::now() + REFRESH);
        self.claims.share(&tasks, Task::lock_name, |task| {
            let record = self.complete(task)?;
            notify(Event::Done(record.as_ref()));
            if let Ok(mut due) = next_refresh.try_lock()
                && *due < Instant::now()
            {
                let start = Instant::now();
                self.publish(None)?;
                *due = Instant::now() + REFRESH.max(10 * start.elapsed());
            }
            Ok(())
        })?;
        self.publish(self.reference.as_ref())
    }

    /// Does a piece of work unless it is done. Only a fault of the output folder is an error.
    fn complete(&self, task: &Task<'_>) -> Result<Option<Record>, Error> {
        let path = self.out.join(task.folder());
        if Record::read(&path).is_some_and(|record| record.stands(task.source, &path, self.report)) {
            return Ok(None);
        }
        claims::empty_folder(&path)?;
        let mut record = Record::new(task);
        match task.refusal {
            Some(error) => record.fail(error),
            None => self.fit_into(&path, task, &mut record)?,
        }
        record.write(&path)?;
        Ok(Some(record))
    }

    fn fit_into(&self, path: &Path, task: &Task<'_>, record: &mut Record) -> Result<(), Error> {
        let mut config = self.config.clone();
        config.batch.segment_s = None;
        if let Some([from_s, to_s]) = task.window_s {
            (config.read.from_s, config.read.to_s) = (Some(from_s), Some(to_s));
        }
        // A fault of ours on one recording must not cost the rest of a campaign.
        let fitted = catch_unwind(AssertUnwindSafe(|| fit_task(task, &config, record)));
        match fitted
            .unwrap_or_else(|_| Err(Error::data("bladefit failed on this recording", "Please report it")))
        {
            Ok(fit) => {
                Folder::plan(path, &task.source.path, &config, None, self.report)?.write(&fit)?;
                calibration::keep_history(path, &fit.history)?;
                record.succeed(fit.result, self.report);
            }
            Err(error) => record.fail(&error),
        }
        Ok(())
    }

    /// Rewrites the table and the overview from the records. The lock makes the last writer the
    /// one that has seen the most.
    fn publish(&self, reference: Option<&Reference>) -> Result<Table, Error> {
        let _lock = self.claims.wait_for("folder")?;
        let records = record::collect(&self.out.join(FITS));
        io::write_bytes(&self.out.join(SUMMARY), &summary::csv(&records)?)?;
        // A log that does not serve is an error only once the fits are safely listed.
        let compared = reference.map_or(Ok(None), |reference| calibration::of(&records, &self.out, reference));
        let calibrated = compared.as_ref().ok().and_then(Option::as_ref);
        calibration::store(&self.out, calibrated, records.iter().any(|record| record.synthetic))?;
        io::write_bytes(&self.out.join(OVERVIEW), overview::page(&records, calibrated)?.as_bytes())?;
        Ok(Table { records, calibration: compared? })
    }
}

fn fit_task(task: &Task<'_>, config: &Config, record: &mut Record) -> Result<Fit, Error> {
    let path = &task.source.path;
    let loaded = load(path, &config.read_options())?;
    record.note_recording(&loaded);
    let checksum = || task.sha256.map_or_else(|| job::sha256(path), String::from);
    job::fit_loaded(path, loaded, config, checksum, |_| {})
}
