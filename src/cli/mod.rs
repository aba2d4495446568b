//! Arguments, config files and printing: the only place that knows clap.

use std::process::ExitCode;

/// Runs the command line and returns its exit status.
pub fn main() -> ExitCode {
    ExitCode::from(2)
}
