//! `bladefit plot`.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::flags::{Named, span};
use super::{print, tell};
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io::{Staged, extension};
use crate::job::{self, Written};
use crate::redraw::BundleShape;
use crate::report::figure::View;
use crate::report::parameter_table::{CSV_HEADER, TableFormat};
use crate::report::plot::ColourMap;
use crate::report::plot::print::{Format, MARK, Size, Style};
use crate::report::terminal;
use crate::report::text::printable;
use crate::result::FitResult;

const AFTER_HELP: &str = "\
It needs neither the recording nor a new fit. With --table and no --out, only the table is written.

Examples:
  bladefit plot recording-fit --out figure.pdf --size 88x110mm --table parameters.tex
  bladefit plot recording-fit --panels measured,bundle,residual --colour-map jet --time-span 0:40
  bladefit plot recording-fit --wires 6 --spread 15 --out by-hand.png

Exit status: 0 done, 1 the folder cannot be used, 2 wrong usage.";

const FIGURES: [(&str, Format); 3] = [("pdf", Format::Pdf), ("svg", Format::Svg), ("png", Format::Png)];
const TABLES: [(&str, TableFormat); 3] =
    [("csv", TableFormat::Csv), ("tex", TableFormat::Latex), ("md", TableFormat::Markdown)];

#[derive(clap::Args, Debug)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    /// The folder that `bladefit fit` wrote
    #[arg(value_hint = ValueHint::DirPath)]
    folder: PathBuf,
    /// The figure [default: figure.pdf in the folder]
    #[arg(long, value_name = "FILE.pdf|svg|png", value_hint = ValueHint::FilePath, help_heading = "Output")]
    out: Option<PathBuf>,
    /// The parameters, each rounded to its error
    #[arg(long, value_name = "FILE.csv|tex|md", value_hint = ValueHint::FilePath, help_heading = "Output")]
    table: Option<PathBuf>,
    /// Width and height in mm or in, such as 88x110mm, or a width alone [default: 88mm]
    #[arg(long, value_name = "WxHmm", help_heading = "Output")]
    size: Option<Size>,
    /// Pixels an inch, of the heat maps and of a PNG [default: 300]
    #[arg(long, value_name = "N", help_heading = "Output")]
    dpi: Option<u32>,
    /// Any of measured, single, parallel, bundle, profile and residual [default: measured,parallel,bundle and the fit's model]
    #[arg(long, value_name = "A,B", value_delimiter = ',', help_heading = "What is shown")]
    panels: Vec<String>,
    /// Seconds at the left and right edges [default: the clearest few periods]
    #[arg(long = "time-span", value_name = "A:B", value_parser = span, allow_hyphen_values = true, help_heading = "What is shown")]
    time_span_s: Option<[f64; 2]>,
    /// The bottom and top edges, in the unit of that axis
    #[arg(long, value_name = "A:B", value_parser = span, allow_hyphen_values = true, help_heading = "What is shown")]
    doppler_span: Option<[f64; 2]>,
    /// dB at the two ends of the colour bar
    #[arg(long = "level-span", value_name = "A:B", value_parser = span, allow_hyphen_values = true, help_heading = "What is shown")]
    level_span_db: Option<[f64; 2]>,
    /// The unit of the Doppler axis [default: hz]
    #[arg(long, value_name = "hz|m/s", help_heading = "What is shown")]
    doppler_unit: Option<String>,
    /// What lies at 0 dB: the noise, the strongest moving cell, or the file's own 0 dB [default: noise]
    #[arg(long, value_name = "noise|peak|file", help_heading = "What is shown")]
    zero_db: Option<String>,
    /// The colours of the levels [default: viridis]
    #[arg(long, alias = "color-map", value_name = "NAME", value_parser = Named(ColourMap::NAMES, ColourMap::try_from), help_heading = "What is shown")]
    colour_map: Option<ColourMap>,
    /// Wires in the bundle
    #[arg(long, value_name = "N", help_heading = "A bundle set by hand")]
    wires: Option<usize>,
    /// Its fan, first wire to last; positive puts the tail after the flash
    #[arg(long = "spread", value_name = "DEG", help_heading = "A bundle set by hand")]
    spread_deg: Option<f64>,
    /// Share of the length that the last wire has lost, from 0 to below 1
    #[arg(long, value_name = "X", help_heading = "A bundle set by hand")]
    taper: Option<f64>,
    /// How the lengths fall: 1 starts flat, 0 is straight, -1 ends flat
    #[arg(long, value_name = "X", help_heading = "A bundle set by hand")]
    curvature: Option<f64>,
}

pub(super) fn run(args: &Args) -> Result<u8, Error> {
    let usual = args.table.is_none().then(|| args.folder.join("figure.pdf"));
    let figure = output("out", args.out.as_deref().or(usual.as_deref()), FIGURES)?;
    let table = output("table", args.table.as_deref(), TABLES)?;
    let Args { wires, spread_deg, taper, curvature, .. } = *args;
    let shape = Some(BundleShape { wires, spread_deg, taper, curvature })
        .filter(|shape| *shape != BundleShape::default());

    // A table alone needs no pictures, which a fit without a report lacks.
    let best = (figure.is_some() || shape.is_some()).then(|| Fit::open(&args.folder)).transpose()?;
    let by_hand = best.as_ref().zip(shape).map(|(best, shape)| best.with_blade(&shape)).transpose();
    let by_hand = by_hand.map_err(|error| job::blame_file(error, &args.folder))?;
    let shown = by_hand.as_ref().or(best.as_ref());
    let result = shown.map_or_else(|| FitResult::open(&args.folder), |fit| Ok(fit.result.clone()))?;

    let mut files = Vec::new();
    if let Some(((path, format), fit)) = figure.zip(shown) {
        files.push((path, Written::Text(MARK), args.style().draw(&fit.figure(&args.view())?, format)?));
    }
    if let Some((path, format)) = table {
        let kind = if format == TableFormat::Csv { Written::Table(CSV_HEADER) } else { Written::Text(MARK) };
        files.push((path, kind, format.write(&result)?));
    }
    let names = write_all(&files)?;

    let scores =
        by_hand.zip(best).map(|(by_hand, best)| terminal::redrawn(&by_hand.result, &best.result) + "\n");
    print(&format!("{}Written to {}\n", scores.unwrap_or_default(), printable(&names)))?;
    if !result.quality.trusted && result.verdict.starts_with("Do not") {
        tell("warning", &result.verdict);
    }
    Ok(super::DONE)
}

/// Writes all of the files or none, and returns their names.
fn write_all(files: &[(&Path, Written<'_>, Vec<u8>)]) -> Result<String, Error> {
    for (path, kind, _) in files {
        kind.spare(path).map_err(|_| {
            Error::file(
                path,
                "`bladefit plot` did not write this file, and would replace it",
                "Choose another name",
            )
        })?;
    }
    let mut staged = Vec::new();
    for (path, _, bytes) in files {
        job::create_folder(path.parent().unwrap_or(path))?;
        staged.push(Staged::bytes(path, bytes)?);
    }
    staged.into_iter().try_for_each(Staged::publish)?;
    Ok(files.iter().map(|(path, ..)| path.display().to_string()).collect::<Vec<_>>().join(", "))
}

/// A file that is asked for, with the format that its name ends in.
fn output<'a, T>(
    flag: &str,
    path: Option<&'a Path>,
    formats: [(&str, T); 3],
) -> Result<Option<(&'a Path, T)>, Error> {
    let Some(path) = path else { return Ok(None) };
    let needed = format!("a name that ends in .{}, .{} or .{}", formats[0].0, formats[1].0, formats[2].0);
    match formats.into_iter().find(|(name, _)| extension(path) == *name) {
        Some((_, format)) => Ok(Some((path, format))),
        None => Err(Error::setting(flag, path.display(), needed)),
    }
}

impl Args {
    fn view(&self) -> View {
        let Self { time_span_s, doppler_span, level_span_db, .. } = *self;
        let (panels, doppler_unit, zero_db) =
            (self.panels.clone(), self.doppler_unit.clone(), self.zero_db.clone());
        View { panels, time_span_s, doppler_span, level_span_db, doppler_unit, zero_db }
    }

    fn style(&self) -> Style {
        let usual = Style::default();
        Style {
            size: self.size.unwrap_or(usual.size),
            dpi: self.dpi.unwrap_or(usual.dpi),
            colour_map: self.colour_map.unwrap_or_default(),
        }
    }
}
