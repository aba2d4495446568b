//! `bladefit farm`.

use super::flags::{OneRecording, overwrite, span};
use super::{print, progress, tell};
use crate::batch::{OVERVIEW, SUMMARY};
use crate::error::Error;
use crate::farm::{self, Event, Output, Turbine, tally};
use crate::io::Source;
use crate::report;
use crate::report::table::Headline;
use crate::report::text::printable;

const AFTER_HELP: &str = "\
What is given of the turbine holds for each one. With --hub-height, each one's own range gives its yaw.

summary.csv, index.html and each turbine's results go to the recording's name with -farm, unless --out is given. \
--json prints an array of results, in order of range.

Examples:
  bladefit farm sweeps.h5 --blade-length 41
  bladefit farm sweeps.npy --prf 1000 --carrier 1.3e9 --range-span 3000:9000 --out results

Exit status: 0 done, 1 the input cannot be used, 2 wrong usage, 3 no turning rotor was found.";

#[derive(clap::Args, Debug)]
#[command(after_help = AFTER_HELP, mut_arg("range_m", |flag| flag.hide(true)))]
pub(super) struct Args {
    /// Metres to the first and the last range cell, where the file does not say
    #[arg(long = "range-span", value_name = "A:B", value_parser = span, help_heading = "Farm")]
    range_span_m: Option<[f64; 2]>,
    #[command(flatten)]
    flags: OneRecording,
}

pub(super) fn run(args: &Args) -> Result<u8, Error> {
    let mut config = args.flags.settings.merged()?;
    overwrite!(config.farm, args, range_span_m);
    config.check()?;
    let (file, out) = args.flags.paths(&config, "-farm")?;

    let bar = progress::bar();
    bar.set_message("Searching the range cells");
    let output = Output { folder: Some(&out), report: !args.flags.output.no_report, keeps_fits: false };
    let turbines = farm::run(&Source::File(file.into()), &config, output, &|event| match event {
        Event::Planned(count) => {
            bar.set_message("Finding and fitting the turbines");
            bar.inc_length(count as u64);
        }
        Event::Done => bar.inc(1),
    })?;
    drop(bar);

    if args.flags.output.json {
        print(&report::json(&turbines.iter().map(|turbine| &turbine.result).collect::<Vec<_>>())?)?;
    } else {
        let overview = if args.flags.output.no_report { String::new() } else { format!(", {OVERVIEW}") };
        let files = printable(&format!("{}: {SUMMARY}{overview}", out.display()));
        print(&format!("{}\n{}Written to {files}\n", tally(&turbines), table(&turbines)))?;
    }
    for (number, turbine) in (1..).zip(&turbines).filter(|(_, turbine)| !turbine.result.quality.trusted) {
        tell(&format!("warning (turbine {number})"), &turbine.result.verdict);
    }
    farm::check_any_turns(&turbines)?;
    Ok(super::DONE)
}

fn table(turbines: &[Turbine]) -> String {
    let Some(first) = turbines.first() else { return String::new() };
    let cells = |(number, turbine): (usize, &Turbine)| {
        let Headline { speed, doppler, azimuth, warnings, .. } = turbine.headline();
        [number.to_string(), turbine.range_in_words(), speed, doppler, azimuth, warnings]
    };
    let headings = ["", "Range", "Rotor speed", "Maximum Doppler", "Azimuth", "Warnings"].map(String::from);
    let rows: Vec<[String; 6]> = [headings].into_iter().chain((1..).zip(turbines).map(cells)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &[String; 6]| {
        let padded = row.iter().enumerate().map(|(column, cell)| format!("  {cell:0$}", width(column)));
        padded.collect::<String>().trim_end().to_owned() + "\n"
    };
    let note = if first.result.is_synthetic() { "The recording is synthetic.\n" } else { "" };
    format!("{note}\n{}\n", rows.iter().map(line).collect::<String>())
}
