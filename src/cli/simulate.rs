//! `bladefit simulate`.

use std::process::ExitCode;

use crate::Error;

#[derive(clap::Args, Debug)]
pub(super) struct Args {}

pub(super) fn run(_args: &Args) -> Result<ExitCode, Error> {
    Err(Error::data("simulate is not written yet", "Use fit"))
}
