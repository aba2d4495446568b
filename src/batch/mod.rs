//! Many recordings, or windows of long ones, into one table.
//!
//! All state is in the output folder. Each piece of work is claimed with a file lock and finished
//! by writing its record, and the table is made from the records alone. So a killed run can be
//! started again, and any number of processes can fill one folder.

mod calibration;
mod charts;
mod claims;
mod inputs;
mod moved;
mod names;
mod overview;
mod record;
mod stamp;
mod summary;
mod windows;

use std::cell::LazyCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::calibration::Reference;
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io::{self, LogOptions};
use crate::job::{self, Folder, Written};
use crate::load::load;
use crate::result::calibration::Calibration;
use claims::Claims;
pub(crate) use inputs::{Source, find_sources};
pub(crate) use names::{CALIBRATION, OVERVIEW, SUMMARY};
use names::{FITS, SETTINGS};
pub(crate) use record::{Outcome, Record, VERSION, tally};
pub(crate) use windows::check_segment;
use windows::{Plan, Task};

/// The table is rewritten this often during a run, or less often if that would take a tenth of it.
const REFRESH: Duration = Duration::from_secs(5);

/// What a run tells of its progress.
pub(crate) enum Event<'a> {
    /// The recordings have been cut into this many pieces of work.
    Planned(usize),
    /// This file or folder is not there now, and keeps the rows that it has.
    Missing(&'a Path),
    /// A piece is finished: by this run if it comes with its record, otherwise by another.
    Done(Option<&'a Record>),
}

/// Every record of a folder, and their comparison with a log.
pub(crate) struct Table {
    pub(crate) records: Vec<Record>,
    pub(crate) calibration: Option<Calibration>,
}

/// How a run fills its folder. Processes that share one need not agree on this.
#[derive(Clone, Copy)]
pub(crate) struct Manner {
    pub(crate) report: bool,
    /// Rows that another version made are fitted again.
    pub(crate) refit_old: bool,
    pub(crate) workers: usize,
}

/// An output folder, and the settings with which it is filled.
pub(crate) struct Batch {
    out: PathBuf,
    config: Config,
    manner: Manner,
    claims: Claims,
    /// No fit depends on it, so a finished batch can be compared with any log.
    reference: Option<Reference>,
    /// The same holds of the dates in the recordings' names.
    dating: LogOptions,
}

impl Batch {
    /// Starts a batch in `out`, or joins the one there if its settings are the same.
    pub(crate) fn open(out: &Path, mut config: Config, manner: Manner) -> Result<Self, Error> {
        let refusal =
            |name: &str, cause: &str| Error::file(out.join(name), cause, "Choose another folder with --out");
        let is_log =
            |name: &&str| config.reference.log.as_ref().is_some_and(|log| job::same_file(log, &out.join(name)));
        if let Some(name) = [SUMMARY, OVERVIEW, CALIBRATION].into_iter().find(is_log) {
            return Err(refusal(name, "this is the log, and a result of the same name would replace it"));
        }
        let options = std::mem::take(&mut config.reference);
        let reference = Reference::read(&options, config.site)?;
        let dating = LogOptions { recording_start: None, ..options };
        if reference.is_some() && calibration::is_foreign(out) {
            return Err(refusal(CALIBRATION, "bladefit did not write this file, and would replace it"));
        }
        let settings = out.join(SETTINGS);
        spare_tables(out)?;
        job::refuse_link(&out.join(FITS))?;
        let claims = Claims::new(&out.join(".locks"), manner.workers)?;
        let _lock = claims.wait_for("folder")?;
        if !settings.exists() {
            io::write_bytes(&settings, config.to_toml()?.as_bytes())?;
        }
        let saved = Config::read(&settings).map_err(|_| {
            refusal(SETTINGS, "these are not the settings of a batch that this version can read")
        })?;
        if !saved.repeats(&config) || saved.batch != config.batch {
            let cause = "the batch in this folder has other settings, and one table must not mix two sets";
            return Err(refusal(SETTINGS, cause));
        }
        Ok(Self { out: out.into(), config, manner, claims, reference, dating })
    }

    /// Fits whatever of `sources` is not yet done, and returns what the whole folder holds.
    pub(crate) fn run(
        &self,
        mut sources: Vec<Source>,
        notify: &(dyn Fn(Event<'_>) + Sync),
    ) -> Result<Table, Error> {
        // A pattern that suits no name is a slip.
        let dated = |source: &Source| self.dating.start_unix_s(&source.path);
        if sources.iter().all(|source| dated(source).is_err()) {
            sources.first().map(dated).transpose()?;
        }
        moved::find_folders(&mut sources, &self.out);
        let earlier = LazyCell::new(|| record::collect(&self.out.join(FITS)));
        sources.retain(|source| {
            let is_kept = !source.path.exists() && moved::has_rows(source, &earlier);
            if is_kept {
                notify(Event::Missing(&source.path));
            }
            !is_kept
        });
        let plan = |source: &Source| {
            job::refuse_link(&self.out.join(FITS).join(&source.id))?;
            Plan::of(source, &self.config, &self.out, &self.claims)
        };
        let plans = self.claims.share(&sources, |source| source.id.clone(), plan)?;
        let tasks: Vec<Task<'_>> =
            sources.iter().zip(&plans).flat_map(|(source, plan)| plan.tasks(source)).collect();
        notify(Event::Planned(tasks.len()));
        let next_refresh = Mutex::new(Instant::now() + REFRESH);
        self.claims.share(&tasks, Task::lock_name, |task| {
            let newer = task.plan.successor(task.source, &self.out);
            let record = self.complete(&Task { plan: newer.as_ref().unwrap_or(task.plan), ..*task })?;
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
        // A newer plan may have fewer windows.
        if task.number.is_some() && task.window_s().is_none() {
            return Ok(None);
        }
        let path = self.out.join(task.folder());
        job::refuse_link(&path)?;
        let stands = |record: &Record| {
            record.stands(task, &path, self.manner.report)
                && !(self.manner.refit_old && record.version != VERSION)
        };
        if let Some(mut record) = Record::read(&path).filter(stands) {
            if record.place(task.source) {
                record.write(&path)?
            } else {
                record::forget_failure(&path)?
            }
            return Ok(None);
        }
        let mut record = Record::new(task);
        match &task.plan.refusal {
            Some(error) => record.fail(error),
            None => self.fit_into(&path, task, &mut record)?,
        }
        record.write(&path)?;
        Ok(Some(record))
    }

    fn fit_into(&self, path: &Path, task: &Task<'_>, record: &mut Record) -> Result<(), Error> {
        let mut config = self.config.clone();
        config.batch.segment_s = None;
        if let Some([from_s, to_s]) = task.window_s() {
            (config.read.from_s, config.read.to_s) = (Some(from_s), Some(to_s));
        }
        // A fault of ours on one recording must not cost the rest of a campaign.
        let fitted = catch_unwind(AssertUnwindSafe(|| fit_task(task, &config, record)));
        let fitted = fitted
            .unwrap_or_else(|_| Err(Error::data("bladefit failed on this recording", "Please report it")));
        let report = self.manner.report;
        match fitted
            .and_then(|fit| Ok((fit, Folder::plan(path, Some(&task.source.path), &config, None, report)?)))
        {
            Ok((fit, folder)) => {
                record::clear(path)?;
                folder.write(&fit)?;
                calibration::keep_history(path, &fit.history)?;
                record.succeed(fit.result, report);
            }
            Err(error) => {
                record.fail(&error);
                if record.status == Outcome::NoRotor {
                    record::clear(path)?;
                }
            }
        }
        Ok(())
    }

    /// Rewrites the table and the overview from the records. The lock makes the last writer the
    /// one that has seen the most.
    fn publish(&self, reference: Option<&Reference>) -> Result<Table, Error> {
        let _lock = self.claims.wait_for("folder")?;
        spare_tables(&self.out)?;
        let mut records = record::collect(&self.out.join(FITS));
        // A folder that was missing or closed has its own row only until it can be searched.
        let is_searched = |path: &String| std::fs::read_dir(path).is_ok();
        records.retain(|record| {
            record.status != Outcome::Error || !record.real_path.as_ref().is_some_and(is_searched)
        });
        for record in &mut records {
            record.start_unix_s =
                self.dating.start_unix_s(Path::new(&record.file)).ok().flatten().or(record.start_unix_s);
        }
        io::write_bytes(&self.out.join(SUMMARY), &summary::csv(&records)?)?;
        // A log that does not serve is an error only once the fits are safely listed.
        let compared = reference.map_or(Ok(None), |reference| calibration::of(&records, &self.out, reference));
        let calibrated = compared.as_ref().ok().and_then(Option::as_ref);
        calibration::store(&self.out, calibrated, records.iter().any(|record| record.synthetic))?;
        let (page, pictures) = overview::page(&records, calibrated)?;
        io::write_bytes(&self.out.join(OVERVIEW), page.as_bytes())?;
        charts::store(&self.out, &pictures)?;
        Ok(Table { records, calibration: compared? })
    }
}

fn spare_tables(out: &Path) -> Result<(), Error> {
    Written::Table(&summary::header()).spare(&out.join(SUMMARY))?;
    Written::Page.spare(&out.join(OVERVIEW))
}

fn fit_task(task: &Task<'_>, config: &Config, record: &mut Record) -> Result<Fit, Error> {
    let path = &task.source.path;
    let loaded = load(path, &config.read_options())?;
    record.note_recording(&loaded);
    let checksum =
        record.sha256.insert(task.number.map_or_else(|| job::sha256(path), |_| task.plan.sha256.clone()));
    job::fit_loaded(&io::Source::File(path.clone()), loaded, config, Box::new(|| checksum.clone()), &|_| {})
}
