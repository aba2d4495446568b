//! `bladefit validate`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::error::Error;
use crate::io;
use crate::job::create_folder;
use crate::report::text::printable;
use crate::validation::{FIGURES, INDEX, Validation};

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Example:\n  bladefit validate --out reports\n\nIt needs no files of its own. Exit status: 0 if every check holds, 1 if one fails."
)]
pub(super) struct Args {
    /// Folder for the reports
    #[arg(long, value_name = "DIR", default_value = "bladefit-validation", value_hint = clap::ValueHint::DirPath)]
    out: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<ExitCode, Error> {
    create_folder(&args.out.join(FIGURES))?;
    let validation = Validation::run()?;
    for (name, content) in validation.files() {
        io::write_bytes(&args.out.join(name), &content)?;
    }
    let (checks, failures) = (validation.checks(), validation.failures());
    let index = printable(&args.out.join(INDEX).display().to_string());
    let passed = checks - failures;
    super::print(&format!(
        "{}{passed} of {checks} checks hold. The reports start at {index}\n",
        validation.table()
    ))?;
    if failures > 0 {
        super::tell("error", &format!("{failures} of {checks} checks failed; they are marked FAIL"));
        return Ok(ExitCode::FAILURE);
    }
    Ok(ExitCode::SUCCESS)
}
