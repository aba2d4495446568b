//! `bladefit clean`.

use clap::ValueHint;

use super::flags::OneRecording;
use super::reference_flags::ReferenceFlags;
use super::{print, progress, tell};
use crate::error::Error;
use crate::io::Source;
use crate::report;
use crate::report::terminal::labelled;

const AFTER_HELP: &str = "\
Pulses give pulses and a spectrogram gives a spectrogram, with every range cell and channel. The file also holds the \
predicted clutter and the gain. The radar must stare at the turbines.

The result goes to the recording's name with -clean.h5, unless --out is given, and its picture beside it with -cleaning.png.

Examples:
  bladefit clean pulses.h5 --out cleaned.h5
  bladefit clean sweeps.h5 --bandwidth 10e6 --channels HH,VV --blade-length 41 --json

Exit status: 0 done, 1 the input cannot be used or the rotor's period is in doubt, 2 wrong usage, 3 no turning rotor was found.";

#[derive(clap::Args, Debug)]
#[command(
    after_help = AFTER_HELP,
    mut_arg("out", |flag| flag.value_name("FILE").value_hint(ValueHint::FilePath).help("The cleaned recording, as HDF5")),
    mut_arg("no_report", |flag| flag.help("Draw no picture"))
)]
pub(super) struct Args {
    #[command(flatten)]
    flags: OneRecording,
    #[command(flatten)]
    reference: ReferenceFlags,
}

pub(super) fn run(args: &Args) -> Result<u8, Error> {
    let mut config = args.flags.settings.merged()?;
    args.reference.apply(&mut config)?;
    let (file, out) = args.flags.paths(&config, "-clean.h5")?;
    let picture = out.with_file_name(format!("{}-cleaning.png", out.file_stem().unwrap_or_default().display()));
    let picture = (!args.flags.output.no_report).then_some(picture.as_path());

    let spinner = progress::spinner("Tracking the rotors and turning them down");
    let cleaned = config.clean(&Source::File(file.into()), &out, picture)?;
    drop(spinner);

    let rows = [
        (
            "Turbines",
            format!(
                "{}{}",
                cleaned.turbines,
                if cleaned.synthetic { ", in a synthetic recording" } else { "" }
            ),
        ),
        ("Suppression", format!("{:.1} dB in the cells that they fill", cleaned.suppression_db)),
        (
            "Still hidden",
            format!(
                "a target 20 dB over the noise, in {:.1} % of the worst range cell's time and Doppler",
                100.0 * cleaned.hidden_share
            ),
        ),
        (
            "Written to",
            format!(
                "{}{}",
                out.display(),
                picture.map_or(String::new(), |path| format!(", {}", path.display()))
            ),
        ),
    ];
    print(&if args.flags.output.json {
        report::json(&cleaned)?
    } else {
        rows.map(|(label, text)| labelled(label, &[text])).concat()
    })?;
    cleaned.warnings.iter().for_each(|warning| tell("warning", warning));
    Ok(super::DONE)
}
