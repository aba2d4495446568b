//! Arguments and printing: the only place that knows clap.

mod batch;
mod clean;
mod farm;
mod fit;
mod flags;
mod inspect;
mod plot;
mod progress;
mod reference_flags;
mod simulate;
mod simulate_flags;
mod validate;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::config::Config;
use crate::error::Error;
use crate::report::text::printable;

const DONE: u8 = 0;
const UNUSABLE_INPUT: u8 = 1;
const WRONG_USAGE: u8 = 2;
const NO_ROTOR: u8 = 3;

const AFTER_HELP: &str = "\
Examples:
  bladefit fit recording.h5 --blade-length 41
  bladefit plot recording-fit --out figure.pdf --table parameters.tex
  bladefit inspect recording.mat
  bladefit batch campaign/ --blade-length 41 --segment 60 --out results

Exit status: 0 done, 1 the input cannot be used, 2 wrong usage, 3 no turning rotor was found.";

/// Fit rotating-wire models to the radar micro-Doppler of wind turbines
#[derive(Parser)]
#[command(name = "bladefit", version, after_help = AFTER_HELP, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find a turbine's rotation, azimuth and blade in a recording, and write a report
    Fit(Box<fit::Args>),
    /// List what a file holds and how it would be read, and draw a quick look
    Inspect(Box<inspect::Args>),
    /// Make a synthetic recording from a model, or from a fit's result.json
    Simulate(Box<simulate::Args>),
    /// Check the model against the paper's figures, and write the validation reports
    Validate(validate::Args),
    /// Fit many recordings, or one long one in windows, into one table
    Batch(Box<batch::Args>),
    /// Find and fit every turbine in a recording by range cell
    Farm(Box<farm::Args>),
    /// Draw a saved fit again for a journal, with its table, or with a blade set by hand
    Plot(Box<plot::Args>),
    /// Take the turbines out of a recording, and leave targets and rain in it
    Clean(Box<clean::Args>),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  bladefit completions bash > ~/.local/share/bash-completion/completions/bladefit"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command line and returns its exit status.
pub fn main() -> ExitCode {
    run(std::env::args_os()).into()
}

/// Keeps quiet about a panic in another crate's decoder, which becomes a refusal.
pub fn hush_decoders() {
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !crate::io::is_decoding() {
            default_hook(info);
        }
    }));
}

/// As [`main`], with the program's name and these arguments. Help and wrong usage end the process.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    hush_decoders();
    let mut parser = Cli::command().mut_subcommands(|command| command.mut_args(allow_negative));
    let matches = parser.try_get_matches_from_mut(arguments).unwrap_or_else(|error| error.exit());
    let outcome = match Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command {
        Command::Fit(args) => fit::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Batch(args) => batch::run(&args),
        Command::Farm(args) => farm::run(&args),
        Command::Clean(args) => clean::run(&args),
        Command::Plot(args) => plot::run(&args),
        Command::Simulate(args) => simulate::run(&args),
        Command::Validate(args) => validate::run(&args),
        Command::Completions { shell } => completions(shell),
    };
    outcome.unwrap_or_else(|error| {
        let command = matches.subcommand_name().and_then(|name| parser.find_subcommand(name));
        let error = in_terms_of_flags(error, command);
        tell("error", &error.to_string());
        match error {
            Error::Setting { .. } => WRONG_USAGE,
            Error::NoRotor { .. } => NO_ROTOR,
            _ => UNUSABLE_INPUT,
        }
    })
}

/// Each flag that takes a value: its name, that of its setting, and the words that it may take.
pub fn settings_by_flag() -> Vec<(String, String, Vec<String>)> {
    let setting = |flag: &clap::Arg| {
        let words = flag.get_possible_values().iter().map(|word| word.get_name().into()).collect();
        let name = if flag.get_long()? == "config" { "config" } else { flag.get_id().as_str() };
        flag.get_action().takes_values().then_some((flag.get_long()?.into(), name.into(), words))
    };
    let command = Cli::command();
    command.get_subcommands().flat_map(|command| command.get_arguments().filter_map(setting)).collect()
}

/// Lets a number start with a minus sign in any spelling; clap's own rule refuses -.5 and -1e-3.
fn allow_negative(flag: clap::Arg) -> clap::Arg {
    let is_number = flag.get_value_parser().type_id() == std::any::TypeId::of::<f64>();
    if is_number { flag.allow_hyphen_values(true) } else { flag }
}

/// Names a refused setting by its flag, which has the setting's name as its id.
fn in_terms_of_flags(mut error: Error, command: Option<&clap::Command>) -> Error {
    if let Error::Setting { name, .. } = &mut error
        && let Some(command) = command
        && let Some(flag) = command.get_arguments().find(|flag| flag.get_id() == name.as_str())
        && let Some(long) = flag.get_long()
    {
        *name = format!("--{long}");
    }
    error
}

/// The recording named on the command line, or else in the config.
fn recording_path<'a>(file: Option<&'a Path>, config: &'a Config) -> Result<&'a Path, Error> {
    file.or(config.read.file.as_deref())
        .ok_or_else(|| Error::setting("FILE", "missing", "given, or set as `file` under [read] in the config"))
}

fn completions(shell: clap_complete::Shell) -> Result<u8, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "bladefit", &mut script);
    print(&String::from_utf8_lossy(&script))?;
    Ok(DONE)
}

/// Writes to standard output. A reader that has left, as `head` does, is not an error.
fn print(text: &str) -> Result<(), Error> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(source) if source.kind() != ErrorKind::BrokenPipe => {
            Err(Error::system("standard output", "write to")(source))
        }
        _ => Ok(()),
    }
}

/// Writes `kind: message` to standard error.
fn tell(kind: &str, message: &str) {
    // If standard error is closed there is nowhere left to say so.
    let _ = writeln!(std::io::stderr(), "{kind}: {}", printable(message));
}
