//! `bladefit fit`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ValueHint;

use super::flags::{FitFlags, OutputFlags};
use super::reference_flags::ReferenceFlags;
use super::{print, progress, tell, terminal};
use crate::calibration::{self, Reference};
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::job::{self, Folder};
use crate::load::load;
use crate::pipeline::Stage;
use crate::report;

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
    /// The recording, a spectrogram or pulses; a config can name it instead
    #[arg(required_unless_present = "path", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    settings: FitFlags,
    #[command(flatten)]
    reference: ReferenceFlags,
}

pub(super) fn run(args: &Args) -> Result<ExitCode, Error> {
    let mut config = args.settings.merged()?;
    args.reference.apply(&mut config)?;
    let file = super::recording_path(args.file.as_deref(), &config)?;
    let out = args.output.out.clone().unwrap_or_else(|| format!("{}-fit", job::plain_stem(file)).into());
    let folder =
        Folder::plan(&out, file, &config, args.settings.config.path.as_deref(), !args.output.no_report)?;

    let spinner = progress::spinner("Reading the recording");
    let fit = match fit_file(file, &config, |stage| spinner.set_message(describe(stage))) {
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

    let result = fit.result();
    print(&if args.output.json { report::json(result)? } else { terminal::summary(result, &out, &names) })?;
    for warning in &result.warnings {
        tell(&format!("warning ({})", warning.code), &warning.message);
    }
    Ok(ExitCode::SUCCESS)
}

fn fit_file(file: &Path, config: &Config, progress: impl Fn(Stage)) -> Result<Fit, Error> {
    let reference = Reference::read(&config.reference, config.site)?;
    let loaded = load(file, &config.read_options())?;
    let origin_s = reference.as_ref().map(|reference| reference.place(&loaded)).transpose()?;
    let path = file.to_owned();
    let checksum = std::thread::spawn(move || job::sha256(&path));
    let mut fit = job::fit_loaded(file, loaded, config, || checksum.join().unwrap_or_default(), progress)?;
    if let Some((reference, origin_s)) = reference.zip(origin_s) {
        fit.calibrate(calibration::compare(&reference, &fit.history, origin_s));
    }
    Ok(fit)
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
