//! `bladefit batch`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use clap::ValueHint;

use super::flags::{FitFlags, OutputFlags, overwrite};
use super::reference_flags::ReferenceFlags;
use super::{print, progress, tell};
use crate::batch::{
    Batch, CALIBRATION, Event, Manner, OVERVIEW, Outcome, Record, SUMMARY, Table, VERSION, find_sources, tally,
};
use crate::error::Error;
use crate::job::same_file;
use crate::math::number::significant;
use crate::report;
use crate::report::terminal;
use crate::report::text::printable;

const AFTER_HELP: &str = "\
A bad file or a parked rotor is a row of the table, not the end of the run. Run the same command again to \
go on after an interruption. Several processes with the same settings can fill one folder.

summary.csv, index.html and each fit's results go to bladefit-batch, unless --out is given. --json prints \
the table's rows.

Examples:
  bladefit batch campaign/ --blade-length 41 --out results
  bladefit batch day.h5 --segment 60 --config site.toml --no-report
  bladefit batch day.h5 --segment 60 --config site.toml --reference scada.csv
  find archive -name '*.h5' | parallel -n 20 bladefit batch --jobs 1 --config site.toml --out results

Exit status: 0 every file has its row, 1 the folder cannot be filled, 2 wrong usage.";

#[derive(clap::Args, Debug)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    /// Recordings, and folders to search for them
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    files: Vec<PathBuf>,
    /// Fit each recording in windows of this length
    #[arg(long = "segment", value_name = "SECONDS", help_heading = "Batch")]
    segment_s: Option<f64>,
    /// Cores to use, and fits to hold in memory at once [default: all cores]
    #[arg(long, short, value_name = "N", help_heading = "Batch")]
    jobs: Option<NonZeroUsize>,
    /// Fit again the rows that another version of bladefit made
    #[arg(long, help_heading = "Batch")]
    refit_old: bool,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    settings: FitFlags,
    #[command(flatten)]
    reference: ReferenceFlags,
}

pub(super) fn run(args: &Args) -> Result<u8, Error> {
    let mut config = args.settings.merged()?;
    overwrite!(config.batch, args, segment_s);
    config.read.file = None;
    args.reference.apply(&mut config)?;
    config.check()?;
    let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let workers = args.jobs.map_or(cores, |jobs| jobs.min(cores)).get();
    // This fails only if the pool is already running, and then that pool serves.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(workers).build_global();

    let out = args.output.out.clone().unwrap_or_else(|| "bladefit-batch".into());
    let (mut sources, passed_over) = find_sources(&args.files, &out, config.read.time_span_s.is_some())?;
    sources.retain(|source| !config.reference.log.as_ref().is_some_and(|log| same_file(log, &source.path)));
    if passed_over > 0 {
        tell("note", &format!("files passed over as not recordings: {passed_over}; name one to have it tried"));
    }
    crate::batch::check_segment(&sources, &config)?;
    let batch = Batch::open(
        &out,
        config,
        Manner { report: !args.output.no_report, refit_old: args.refit_old, workers },
    )?;

    let bar = progress::bar();
    bar.set_message("Reading");
    let [finished, reused] = [0; 2].map(AtomicUsize::new);
    let Table { records, calibration } = batch.run(sources, &|event| match event {
        Event::Planned(count) => {
            bar.set_length(count as u64);
            bar.set_message("Fitting");
        }
        Event::Missing(path) => bar.suspend(|| {
            tell("warning", &format!("{} is not there now; the rows that it has are kept", path.display()));
        }),
        Event::Done(record) => {
            let place =
                format!("{}/{}", finished.fetch_add(1, Ordering::Relaxed) + 1, bar.length().unwrap_or(0));
            bar.inc(1);
            match record {
                // A log gets a line for each fit in place of the bar; failures are shown either way.
                Some(record) if bar.is_hidden() || record.status == Outcome::Error => {
                    bar.suspend(|| tell(&place, &describe(record)));
                }
                Some(_) => {}
                None => _ = reused.fetch_add(1, Ordering::Relaxed),
            }
        }
    })?;
    drop(bar);

    if let reused @ 1.. = reused.into_inner() {
        tell("note", &format!("{reused} of {} were already done", finished.into_inner()));
    }
    let mut older = records.iter().map(|record| &record.version).filter(|version| *version != VERSION);
    if let Some(version) = older.next() {
        let count = 1 + older.count();
        tell(
            "note",
            &format!(
                "rows that bladefit {version} made: {count}. This is {VERSION}; --refit-old fits them again"
            ),
        );
    }
    let (compared, stored) = calibration
        .as_ref()
        .map(|found| (terminal::calibration(found), format!(", {CALIBRATION}")))
        .unwrap_or_default();
    let files = printable(&format!("{}: {SUMMARY}, {OVERVIEW}{stored}", out.display()));
    print(&if args.output.json {
        report::json(&records)?
    } else {
        format!("{}\n{compared}Written to {files}\n", tally(&records))
    })?;
    if let Some(warning) = calibration.and_then(|found| found.warning) {
        tell(&format!("warning ({})", warning.code), &warning.message);
    }
    Ok(super::DONE)
}

fn describe(record: &Record) -> String {
    let from = record.window.and(record.from_s).map(|from_s| format!(" from {} s", significant(from_s, 6)));
    let outcome = match record.status {
        Outcome::Ok => {
            let headline = record.headline();
            format!("{} {}", headline.speed, headline.warnings)
        }
        Outcome::NoRotor => "no turning rotor".into(),
        Outcome::Error => format!("failed: {}", record.message),
    };
    format!("{}{}: {}", record.file, from.unwrap_or_default(), outcome.trim_end())
}
