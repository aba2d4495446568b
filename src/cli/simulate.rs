//! `bladefit simulate`.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::flags::{BladeFlags, ConfigFlags, RadarFlags, SiteFlags, TurbineFlags, overwrite};
use super::simulate_flags::SceneFlags;
use crate::error::Error;
use crate::io;
use crate::job::{Written, create_folder, same_file};
use crate::report::text::printable;
use crate::result::FitResult;
use crate::simulate::{Simulated, simulate};

const AFTER_HELP: &str = "\
What is not given comes from RESULT.json if there is one, or else from the paper, and is listed as assumed.

Examples:
  bladefit simulate --blade-length 41 --rotation-hz 0.12 --azimuth 50 --snr 45 --out turbine.h5
  bladefit simulate --config configs/fig6-three-blades.toml --out fig6.csv
  bladefit simulate results/result.json --carrier 9.4e9 --prf 4000 --snr 40 --out x-band.h5";

#[derive(clap::Args, Debug)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    /// A fit's result, whose turbine and radar are the starting point
    #[arg(value_name = "RESULT.json", value_hint = ValueHint::FilePath)]
    result: Option<PathBuf>,
    /// NAME.h5, or NAME.csv with its pulses in NAME-pulses.csv; the picture is NAME.png
    #[arg(long, value_name = "FILE", default_value = "simulated.h5", value_hint = ValueHint::FilePath)]
    out: PathBuf,
    /// Write the spectrogram without the pulses
    #[arg(long)]
    no_pulses: bool,
    /// Write no picture
    #[arg(long)]
    no_picture: bool,
    #[command(flatten)]
    turbine: TurbineFlags,
    /// Doppler of the tip; it sets whichever of the length and the azimuth is not given
    #[arg(long = "max-doppler", value_name = "HZ")]
    max_doppler_hz: Option<f64>,
    #[command(flatten)]
    site: SiteFlags,
    #[command(flatten)]
    blade: BladeFlags,
    #[command(flatten)]
    radar: RadarFlags,
    #[command(flatten)]
    scene: SceneFlags,
    #[command(flatten)]
    config: ConfigFlags,
}

/// The files of one run.
struct Outputs {
    recording: PathBuf,
    /// HDF5 has the pulses in the recording's own file, and CSV in another.
    holds_pulses: bool,
    pulses: Option<PathBuf>,
    picture: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> Result<u8, Error> {
    let mut config = args.config.read()?;
    args.turbine.apply(&mut config);
    args.site.apply(&mut config);
    args.blade.apply(&mut config);
    args.radar.apply(&mut config);
    args.scene.apply(config.simulate.get_or_insert_default());
    overwrite!(config.turbine, args, max_doppler_hz);
    config.check()?;
    let replay = args.result.as_deref().map(FitResult::read).transpose()?;

    let outputs = Outputs::new(args)?;
    let fitted =
        replay.as_ref().and_then(|result| result.input.as_ref()).map(|input| PathBuf::from(&input.path));
    outputs.spare([&args.result, &args.config.path, &config.read.file, &fitted].into_iter().flatten())?;

    let simulated = simulate(&config.simulation(replay)?)?;
    outputs.write(&simulated)?;
    for warning in &simulated.warnings {
        super::tell("warning", &warning.message);
    }
    super::print(&summary(&simulated, &outputs))?;
    Ok(super::DONE)
}

impl Outputs {
    fn new(args: &Args) -> Result<Self, Error> {
        let out = &args.out;
        let is_csv = io::extension(out) == "csv";
        if !is_csv && !io::is_hdf5_name(out) {
            return Err(Error::setting("out", out.display(), "a name that ends in .h5 or .csv"));
        }
        let mut pulses_name = out.file_stem().unwrap_or_default().to_owned();
        pulses_name.push("-pulses.csv");
        Ok(Self {
            recording: out.clone(),
            holds_pulses: !args.no_pulses && !is_csv,
            pulses: (!args.no_pulses && is_csv).then(|| out.with_file_name(pulses_name)),
            picture: (!args.no_picture).then(|| out.with_extension("png")),
        })
    }

    fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [Some(&self.recording), self.pulses.as_ref(), self.picture.as_ref()].into_iter().flatten()
    }

    /// Refuses to write over a file that the run reads, the recording behind a result, or any file of the user's.
    fn spare<'a>(&self, inputs: impl Iterator<Item = &'a PathBuf>) -> Result<(), Error> {
        for input in inputs {
            if self.paths().any(|output| same_file(input, output)) {
                let needed = format!("another name, since that would overwrite {}", input.display());
                return Err(Error::setting("out", self.recording.display(), needed));
            }
        }
        let kind = |path: &PathBuf| {
            if Some(path) == self.picture.as_ref() { Written::Picture } else { Written::Simulation }
        };
        self.paths().try_for_each(|path| kind(path).spare(path))
    }

    fn write(&self, simulated: &Simulated) -> Result<(), Error> {
        create_folder(self.recording.parent().unwrap_or(Path::new("")))?;
        let origin = simulated.origin();
        let together = self.holds_pulses.then_some(&simulated.pulses);
        io::write_recording(&self.recording, Some(&simulated.spectrogram), together, &origin)?;
        if let Some(path) = &self.pulses {
            io::write_recording(path, None, Some(&simulated.pulses), &origin)?;
        }
        if let Some(path) = &self.picture {
            io::write_bytes(path, &simulated.picture(&simulated.plan.target.name).png()?)?;
        }
        Ok(())
    }
}

fn summary(simulated: &Simulated, outputs: &Outputs) -> String {
    let plan = &simulated.plan;
    let (frames, bins) = simulated.spectrogram.power.dim();
    let plain =
        if plan.scene.match_power == Some(true) { "the recording's power and noise" } else { "no noise" };
    let noise = plan.scene.snr_db.map_or(plain.into(), |snr_db| format!("SNR {snr_db} dB"));
    let cells =
        if plan.range_cells == 1 { String::new() } else { format!(" in each of {} cells", plan.range_cells) };
    let recording = format!("{} pulses{cells}, {frames} frames of {bins} bins, {noise}", plan.pulses);
    let rows = [
        ("Synthetic", vec![format!("{}, {}", plan.target.name, plan.motion_in_words())]),
        ("Max Doppler", vec![format!("{:.2} Hz", plan.max_doppler_hz())]),
        ("Radar", vec![plan.radar_in_words()]),
        ("Recording", vec![recording]),
        ("Dwell time", simulated.dwell.advice.split_inclusive(". ").map(str::to_owned).collect()),
        ("Assumed", simulated.assumed.clone()),
        ("Wrote", outputs.paths().map(|path| path.display().to_string()).collect()),
    ];
    let mut text = String::new();
    for (label, lines) in rows {
        for (index, line) in lines.iter().enumerate() {
            text += &format!("{:13}{}\n", if index == 0 { label } else { "" }, printable(line.trim_end()));
        }
    }
    text
}
