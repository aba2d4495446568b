//! `bladefit validate`.

use std::path::PathBuf;

use crate::error::Error;
use crate::io;
use crate::job::{Written, create_folder};
use crate::report::text::printable;
use crate::validation::{FIGURES, INDEX, INDEX_MARK, Validation};

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Example:\n  bladefit validate --out reports\n\nIt needs no files of its own. Exit status: 0 if every check holds, 1 if one fails."
)]
pub(super) struct Args {
    /// Folder for the reports
    #[arg(long, value_name = "DIR", default_value = "bladefit-validation", value_hint = clap::ValueHint::DirPath)]
    out: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<u8, Error> {
    let validation = Validation::run()?;
    let files = validation.files();
    for (name, content) in &files {
        // A report is known by its title, and the index, whose title is too plain, by its last line.
        let title =
            String::from_utf8_lossy(content.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default());
        let kind = match name.as_str() {
            INDEX => Written::Text(INDEX_MARK),

            name if name.ends_with(".png") => Written::Picture,
            _ => Written::Text(&title),
        };
        kind.spare(&args.out.join(name))?;
    }
    create_folder(&args.out.join(FIGURES))?;
    for (name, content) in files {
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
        return Ok(super::UNUSABLE_INPUT);
    }
    Ok(super::DONE)
}
