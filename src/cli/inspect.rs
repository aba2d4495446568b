//! `bladefit inspect`.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use serde::Serialize;

use super::flags::{ConfigFlags, RadarFlags, ReadFlags};
use super::{print, progress};
use crate::config::Config;
use crate::error::Error;
use crate::farm;
use crate::io::{self, ArrayListing, Inspection, Loaded, Source};
use crate::job::{self, Written};
use crate::math::number::significant;
use crate::report::terminal::labelled;
use crate::report::text::printable;
use crate::report::{self, quick_look};
use crate::signal::{Pulses, Radar, Recording, Spectrogram, Transform};

const AFTER_HELP: &str = "\
Examples:
  bladefit inspect recording.mat
  bladefit inspect sweeps.h5 --dataset raw/iq --range-cells 12:16 --from 0 --to 30 --out look.png

Exit status: 0 the file can be fitted as it was read, 1 it cannot, 2 wrong usage.";

/// The version of the layout of `--json`.
const LISTING_FORMAT: u32 = 1;
/// More arrays or attributes than this, or more of one value, are left to `--json`.
const MOST_LINES: usize = 60;
const LONGEST_VALUE: usize = 300;
/// A name with such an ending is not meant for a folder.
const OTHER_PICTURES: [&str; 10] = ["svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "gif", "bmp", "webp"];

#[derive(clap::Args, Debug)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    /// The recording; a config can name it instead
    #[arg(required_unless_present = "path", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// The picture, or a folder for it [default: the recording's name with -quicklook.png]
    #[arg(long, value_name = "FILE.png|DIR", value_hint = ValueHint::AnyPath, help_heading = "Output")]
    out: Option<PathBuf>,
    /// Print the listing as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Draw no picture
    #[arg(long, conflicts_with = "out", help_heading = "Output")]
    no_report: bool,
    #[command(flatten)]
    radar: RadarFlags,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    config: ConfigFlags,
}

#[derive(Default, Serialize)]
struct Listing {
    format: u32,
    file: String,
    container: String,
    arrays: Vec<ArrayListing>,
    attributes: Vec<(String, String)>,
    reading: Vec<String>,
    assumed: Vec<String>,
    recording: Option<Summary>,
    picture: Option<String>,
    error: Option<String>,
}

/// The spectrogram that the file holds, or that its pulses make.
#[derive(Serialize)]
struct Summary {
    /// Pulses and range cells, if the file holds pulses.
    pulses: Option<[usize; 2]>,
    frames: usize,
    bins: usize,
    time_s: [f64; 2],
    doppler_hz: [f64; 2],
    radar: Radar,
    missing_cells: usize,
    synthetic: bool,
}

pub(super) fn run(args: &Args) -> Result<u8, Error> {
    let mut config = args.config.read()?;
    args.radar.apply(&mut config);
    args.read.apply(&mut config);
    config.check()?;
    let file = super::recording_path(args.file.as_deref(), &config)?;
    let picture = (!args.no_report).then(|| picture_path(args.out.as_deref(), file)).transpose()?;

    let spinner = progress::spinner("Reading the recording");
    let Inspection { container, arrays, attributes, reading, loaded } =
        crate::load::inspect(file, &config.read_options())?;
    let mut listing = Listing {
        format: LISTING_FORMAT,
        file: file.display().to_string(),
        container,
        arrays,
        attributes,
        reading,
        ..Listing::default()
    };
    let outcome = loaded.and_then(|loaded| look(loaded, file, &config, picture.as_deref(), &mut listing));
    drop(spinner);

    listing.error = outcome.as_ref().err().map(Error::to_string);
    print(&if args.json { report::json(&listing)? } else { listing.text() })?;
    outcome.map(|()| super::DONE)
}

fn picture_path(out: Option<&Path>, file: &Path) -> Result<PathBuf, Error> {
    let name = format!("{}-quicklook.png", job::plain_stem(file));
    let out = out.unwrap_or(Path::new(""));
    let path = match io::extension(out).as_str() {
        "png" => out.into(),
        other if OTHER_PICTURES.contains(&other) && !out.is_dir() => {
            let needed = "a .png file or a folder. `bladefit plot` draws a fit as PDF or SVG";
            return Err(Error::setting("out", out.display(), needed));
        }
        _ => out.join(name),
    };
    if job::same_file(&path, file) {
        let cause = "this is the input, and the picture would replace it";
        return Err(Error::file(path, cause, "Choose another name with --out"));
    }
    Written::Picture.spare(&path)?;
    Ok(path)
}

/// Adds the recording to the listing, and draws it.
fn look(
    loaded: Loaded,
    file: &Path,
    config: &Config,
    picture: Option<&Path>,
    listing: &mut Listing,
) -> Result<(), Error> {
    let synthetic = job::is_synthetic(loaded.origin.as_deref());
    listing.assumed = [loaded.assumed, loaded.conflicts].concat();
    let (spectrogram, pulses) = match loaded.recording {
        Recording::Spectrogram(spectrogram) => (spectrogram, None),
        Recording::Pulses(pulses) => {
            if pulses.transform.burst.is_none() {
                listing.assumed.push("the burst of this picture; fit chooses one to suit the rotor".into());
            }
            let spectrogram = pulses
                .spectrogram(&transform_for_a_look(&pulses))
                .map_err(|error| job::blame_file(error, file))?;
            (spectrogram, Some([pulses.count(), pulses.cells.len()]))
        }
    };
    let ends = |axis: &[f64]| [axis[0], axis[axis.len() - 1]];
    let Spectrogram { power, time_s, doppler_hz, radar, .. } = &spectrogram;
    listing.recording = Some(Summary {
        pulses,
        frames: time_s.len(),
        bins: doppler_hz.len(),
        time_s: ends(time_s),
        doppler_hz: ends(doppler_hz),
        radar: *radar,
        missing_cells: power.iter().filter(|power| power.is_nan()).count(),
        synthetic,
    });
    if let Some(path) = picture {
        job::create_folder(path.parent().unwrap_or(path))?;
        let by_range = config
            .read_options()
            .has_sweeps()
            .then(|| farm::quick_look(&Source::File(file.into()), config, synthetic));
        let by_time = || quick_look(&spectrogram, &report::file_name(&listing.file), synthetic);
        io::write_bytes(path, &by_range.transpose()?.flatten().map_or_else(by_time, Ok)?)?;
        listing.picture = Some(path.display().to_string());
    }
    Ok(())
}

/// Fills in what is not given: about as many frames as pulses in each, up to the paper's burst.
fn transform_for_a_look(pulses: &Pulses) -> Transform {
    // Beyond this many pulses the picture is too coarse to show overlap or padding.
    const LONG_RECORDING: usize = 1 << 22;
    let given = pulses.transform;
    let balanced = pulses.count().isqrt().next_power_of_two().clamp(2, 128);
    let burst = given.burst.unwrap_or(balanced.min(given.fft.unwrap_or(balanced)));
    let plain = (pulses.count() > LONG_RECORDING).then_some(burst);
    Transform { burst: Some(burst), hop: given.hop.or(plain), fft: given.fft.or(plain), ..given }
}

impl Summary {
    fn lines(&self) -> Vec<String> {
        let range = |[from, to]: [f64; 2]| format!("{} to {}", significant(from, 6), significant(to, 6));
        let cells =
            |cells| if cells == 1 { "one range cell".into() } else { format!("each of {cells} range cells") };
        [
            self.pulses.map(|[pulses, count]| format!("{pulses} pulses in {}", cells(count))),
            Some(format!("{} frames from {} s", self.frames, range(self.time_s))),
            Some(format!("{} Doppler bins from {} Hz", self.bins, range(self.doppler_hz))),
            Some(report::describe_radar(&self.radar)),
            (self.missing_cells > 0).then(|| format!("{} cells are missing", self.missing_cells)),
            self.synthetic.then(|| "synthetic, by the file's own note".into()),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}

impl Listing {
    fn text(&self) -> String {
        let arrays = self.arrays.iter().map(|array| {
            let shape: Vec<String> = array.shape.iter().map(usize::to_string).collect();
            let units = array.units.as_ref().map_or(String::new(), |units| format!(", in {units}"));
            format!("{}: {} {}{units}", array.name, shape.join(" × "), array.element)
        });
        let attributes = self.attributes.iter().map(|(name, value)| format!("{name} = {value}"));
        let mut sections = vec![
            printable(&format!("{}: {}", self.file, self.container)) + "\n",
            labelled("Arrays", &abridged(arrays)),
            labelled("Attributes", &abridged(attributes)),
            labelled("Read as", &self.reading),
            labelled("Assumed", &self.assumed),
            labelled("Recording", &self.recording.as_ref().map_or(Vec::new(), Summary::lines)),
            self.picture.as_ref().map_or(String::new(), |path| format!("Written to {}\n", printable(path))),
        ];
        sections.retain(|section| !section.is_empty());
        sections.join("\n")
    }
}

fn abridged(lines: impl ExactSizeIterator<Item = String>) -> Vec<String> {
    let more = lines.len().saturating_sub(MOST_LINES);
    let cut = |line: String| match line.char_indices().nth(LONGEST_VALUE) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    };
    let rest = (more > 0).then(|| format!("and {more} more, which --json lists"));
    lines.take(MOST_LINES).map(cut).chain(rest).collect()
}
