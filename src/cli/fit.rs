//! `bladefit fit`.

use std::path::Path;

use super::flags::OneRecording;
use super::reference_flags::ReferenceFlags;
use super::{print, progress, tell};
use crate::error::Error;
use crate::io::Source;
use crate::job::{self, Folder};
use crate::pipeline::Stage;
use crate::report;
use crate::report::text::printable;

const AFTER_HELP: &str = "\
A turbine or blade value that is given is held, and the rest is fitted. Give the blade length to find the \
azimuth, or the azimuth to find the blade length. A flag beats the config, which beats the file's metadata.

The results go to the recording's name with -fit, unless --out is given. --json prints result.json.

Examples:
  bladefit fit recording.h5 --blade-length 41
  bladefit fit pulses.cf32 --prf 1000 --carrier 3e9 --rotor-diameter 82 --blades auto
  bladefit fit recording.h5 --azimuth 30 --model profile --from 60 --to 180 --out results
  bladefit fit recording.h5 --config site.toml --reference scada.csv
  bladefit fit figure.png --time-span 0:60 --doppler-span -500:500 --level-span -60:0
  bladefit fit --config results/config.toml --out again --json --no-report

Exit status: 0 done, 1 the input cannot be used, 2 wrong usage, 3 no turning rotor was found.";

#[derive(clap::Args, Debug)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    #[command(flatten)]
    flags: OneRecording,
    #[command(flatten)]
    reference: ReferenceFlags,
}

pub(super) fn run(args: &Args) -> Result<u8, Error> {
    let mut config = args.flags.settings.merged()?;
    args.reference.apply(&mut config)?;
    let (file, out) = args.flags.paths(&config, "-fit")?;
    let folder = Folder::plan(
        &out,
        Some(file),
        &config,
        args.flags.settings.config.path.as_deref(),
        !args.flags.output.no_report,
    )?;

    let spinner = progress::spinner("Reading the recording");
    let show = |stage| spinner.set_message(describe(stage));
    // On a thread that shares the work, so that it reuses the memory which those free. Its stack is too small for a config.
    let fit = match rayon::scope(|_| job::fit_source(&Source::File(file.into()), &config, &show)) {
        Ok(fit) => fit,
        Err(error) => {
            drop(spinner);
            explain_leftovers(&error, &folder, &out)?;
            return Err(error);
        }
    };
    spinner.set_message("Writing the results");
    let names = folder.write(&fit)?;
    drop(spinner);

    let (result, files) = (fit.result(), printable(&format!("{}: {}", out.display(), names.join(", "))));
    print(&if args.flags.output.json {
        report::json(result)?
    } else {
        format!("{result}\nWritten to {files}\n")
    })?;
    for warning in &result.warnings {
        tell(&format!("warning ({})", warning.code), &warning.message);
    }
    Ok(super::DONE)
}

/// "No rotor" is this run's answer, so it replaces an earlier one. A run that could not start
/// leaves that answer alone, and says so.
fn explain_leftovers(error: &Error, folder: &Folder, out: &Path) -> Result<(), Error> {
    if matches!(error, Error::NoRotor { .. }) {
        if folder.clear()? {
            tell("note", &format!("the results of an earlier run were removed from {}", out.display()));
        }
    } else if out.join(Folder::RESULT).exists() {
        tell("note", &format!("{} still holds the results of an earlier run", out.display()));
    }
    Ok(())
}

fn describe(stage: Stage) -> &'static str {
    match stage {
        Stage::Background => "Finding the background",
        Stage::Rotation => "Tracking the rotation",
        Stage::Doppler => "Finding the Doppler edge",
        Stage::Blade => "Fitting the blades",
        Stage::Score => "Scoring the models",
    }
}
