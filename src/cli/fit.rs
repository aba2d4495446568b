//! `bladefit fit`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::FitFlags;
use crate::{Error, fit_with_progress, io, load};

#[derive(clap::Args, Debug)]
pub(super) struct Args {
    /// The recording
    file: PathBuf,
    /// Folder for the results
    #[arg(long, value_name = "DIR", default_value = "bladefit-out")]
    out: PathBuf,
    /// Print result.json, and nothing else, on standard output
    #[arg(long)]
    json: bool,
    /// Write only result.json and config.toml
    #[arg(long)]
    no_report: bool,
    #[command(flatten)]
    settings: FitFlags,
}

pub(super) fn run(args: &Args) -> Result<ExitCode, Error> {
    let config = args.settings.merged()?;
    let loaded = load(&args.file, &config.read_options())?;
    let mut fit = fit_with_progress(loaded.recording, &config.fit_settings(), |_| {})?;
    fit.result.assumed.splice(0..0, loaded.assumed);
    let json = serde_json::to_string_pretty(&fit.result).unwrap_or_default() + "\n";
    std::fs::create_dir_all(&args.out).map_err(|source| Error::System {
        path: args.out.clone(),
        action: "create",
        source,
    })?;
    io::write_bytes(&args.out.join("config.toml"), config.to_toml()?.as_bytes())?;
    io::write_bytes(&args.out.join("result.json"), json.as_bytes())?;
    super::print(&json)?;
    Ok(ExitCode::SUCCESS)
}
