//! Every turbine in a recording by range cell.
//!
//! One pass over the file finds the peaks of range at which something repeats. The cells about a few peaks
//! at a time are then read, their rotors are [`separate`]d, and each is fitted as `fit` would.

mod fold;
mod folder;
mod overview;
mod range_axis;
mod separate;
mod sighting;
mod summary;

use std::path::Path;

use rayon::prelude::*;

use crate::batch::{OVERVIEW, SUMMARY};
use crate::config::Config;
use crate::error::Error;
use crate::estimate::Known;
use crate::estimate::range_cells::{self, Peak};
use crate::io::{self, Loaded, RangeFile};
use crate::job::{self, Folder};
use crate::report::file_name;
use crate::report::table::Row;
use crate::result::{FitResult, Warning};
use folder::{FarmFolder, TURBINES};
use range_axis::RangeAxis;
use separate::{Separated, separate};
use sighting::Sighting;

/// Pulses, or cells of spectrograms, that are read at once. With what is made of them they take 400 MB.
const PIECE_VALUES: usize = 1 << 23;

/// What a run tells of its progress.
pub(crate) enum Event {
    /// This many more pieces of work are known.
    Planned(usize),
    Done,
}

pub(crate) struct Turbine {
    pub(crate) result: FitResult,
    /// In metres, or else in cells.
    place: f64,
    /// The first and last cell that were fitted.
    cells: [usize; 2],
    /// Its report, or else its result.json, from the farm's folder.
    link: String,
}

impl Turbine {
    pub(crate) fn range_in_words(&self) -> String {
        let known = self.result.parameters.range_m.as_ref().filter(|range| range.value.is_some());
        known.map_or(format!("cell {:.1}", self.place), |range| Row::new("range_m", range).value)
    }

    pub(crate) fn warning_codes(&self) -> String {
        self.result.warnings.iter().map(|warning| warning.code.as_str()).collect::<Vec<_>>().join(" ")
    }
}

/// "4 turbines found, 3 of them trusted".
pub(crate) fn tally(turbines: &[Turbine]) -> String {
    let trusted = turbines.iter().filter(|turbine| turbine.result.quality.trusted).count();
    match turbines.len() {
        0 => "No turning turbine found".into(),
        1 => format!("1 turbine found, {}", if trusted == 1 { "and trusted" } else { "but not trusted" }),
        count => format!("{count} turbines found, {trusted} of them trusted"),
    }
}

/// Fits every turbine in the file at `path` into the folder `out`, and returns them in order of range.
pub(crate) fn run(
    path: &Path,
    config: &Config,
    out: &Path,
    report: bool,
    notify: impl Fn(Event) + Sync,
) -> Result<Vec<Turbine>, Error> {
    let folder = FarmFolder::plan(out, path)?;
    let owned = path.to_owned();
    let checksum = std::thread::spawn(move || job::sha256(&owned));
    RangeFile::with(path, &config.read_options(), |file| {
        let peaks = survey(&file, config).map_err(|error| job::blame_file(error, path))?;
        folder.begin(config)?;
        let axis = RangeAxis::new(file.cells, config.farm.range_span_m, file.ranges_m.clone());
        let sha256 = checksum.join().unwrap_or_default();
        let farm =
            Farm { path, config, folder: &folder, report, axis: &axis, origin: file.origin.clone(), sha256 };
        let mut turbines = farm.fit_all(&file, &peaks, &notify)?;
        turbines.sort_by(|a, b| a.place.total_cmp(&b.place));
        if report {
            let (title, synthetic) =
                (file_name(&path.display().to_string()), job::is_synthetic(file.origin.as_deref()));
            io::write_bytes(
                &out.join(OVERVIEW),
                overview::page(&file, &axis, &turbines, &title, synthetic)?.as_bytes(),
            )?;
        }
        io::write_bytes(&out.join(SUMMARY), &summary::csv(&turbines)?)?;
        Ok(turbines)
    })
}

/// The peaks within the selected cells, the strongest first.
fn survey(file: &RangeFile<'_>, config: &Config) -> Result<Vec<Peak>, Error> {
    let [first, last] = config.read.range_cells.unwrap_or([0, file.cells - 1]);
    if last >= file.cells {
        let cause = format!("range cell {last} is asked for, but it has {}", file.cells);
        return Err(Error::data(cause, format!("Give --range-cells within 0:{}", file.cells - 1)));
    }
    let mut peaks = range_cells::peaks(&file.envelopes()?);
    peaks.retain(|peak| (first..=last).contains(&peak.top));
    Ok(peaks)
}

/// What every turbine's fit shares.
struct Farm<'a> {
    path: &'a Path,
    config: &'a Config,
    folder: &'a FarmFolder,
    report: bool,
    axis: &'a RangeAxis,
    origin: Option<String>,
    sha256: String,
}

impl Farm<'_> {
    fn fit_all(
        &self,
        file: &RangeFile<'_>,
        mut peaks: &[Peak],
        notify: &(impl Fn(Event) + Sync),
    ) -> Result<Vec<Turbine>, Error> {
        notify(Event::Planned(peaks.len()));
        let settings = self.config.fit_settings();
        let known = Known::from(&settings);
        let (mut turbines, mut seen, mut names) = (Vec::new(), Vec::<Sighting>::new(), Vec::new());
        while !peaks.is_empty() {
            let mut values = 0;
            let is_beyond = |peak: &Peak| {
                values += peak.read.len() * file.values_per_cell;
                values > PIECE_VALUES
            };
            let piece;
            (piece, peaks) = peaks.split_at(peaks.iter().position(is_beyond).unwrap_or(peaks.len()).max(1));
            let (mut recordings, assumed) = file.read(
                &piece.iter().flat_map(|peak| peak.read.clone()).collect::<Vec<_>>(),
                self.config.read_options().part_s(),
            )?;
            let shares: Vec<_> =
                piece.iter().map(|peak| (peak, recordings.drain(..peak.read.len()).collect())).collect();
            let found = shares
                .into_par_iter()
                .map(|(peak, recordings)| separate(peak, recordings, &known))
                .inspect(|_| notify(Event::Done));
            let found =
                found.collect::<Result<Vec<_>, _>>().map_err(|error| job::blame_file(error, self.path))?;

            let (found, flanks): (Vec<_>, Vec<_>) = found.into_iter().unzip();
            let mut found: Vec<Separated> = found.into_iter().flatten().collect();
            found.sort_by(|a, b| b.sighting.flash_power.total_cmp(&a.sighting.flash_power));
            let mut named = Vec::new();
            for rotor in found {
                let reach_cells = self.axis.reach_cells(rotor.sighting.cell, settings.blade_length_m);
                if !seen.iter().any(|stronger| rotor.sighting.repeats(stronger, reach_cells)) {
                    seen.push(rotor.sighting.clone());
                    named.push((self.new_name(rotor.sighting.cell, &mut names), rotor));
                }
            }
            notify(Event::Planned(named.len()));
            let fit = |(name, mut rotor): (String, Separated)| {
                let sighting = rotor.sighting.clone();
                let reach_cells = 2.0 * self.axis.reach_cells(sighting.cell, settings.blade_length_m);
                let is_shared = rotor
                    .clear_of(&sighting.neighbours(seen.iter().chain(flanks.iter().flatten()), reach_cells));
                self.fit(&name, rotor, is_shared, &assumed)
            };
            let fitted = named.into_par_iter().with_max_len(1).map(fit).inspect(|_| notify(Event::Done));
            turbines.extend(fitted.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
        }
        Ok(turbines)
    }

    /// A folder's name that sorts by range, and is not among those `taken`.
    fn new_name(&self, cell: f64, taken: &mut Vec<String>) -> String {
        let place = self.axis.place(cell);
        let stem = if self.axis.is_known() { format!("{place:06.0}m") } else { format!("cell-{place:05.0}") };
        taken.push(stem.clone());
        match taken.iter().filter(|other| **other == stem).count() {
            1 => stem,
            count => format!("{stem}-{count}"),
        }
    }

    /// `None` if a closer look finds no rotor after all.
    fn fit(
        &self,
        name: &str,
        rotor: Separated,
        is_shared: bool,
        assumed: &[String],
    ) -> Result<Option<Turbine>, Error> {
        let Separated { sighting, spectrogram, cells, .. } = rotor;
        let (range, cells) = (self.axis.range_m(sighting.cell), [cells.start, cells.end - 1]);
        let mut config = self.config.clone();
        (config.read.range_cells, config.farm.range_span_m) = (Some(cells), None);
        config.radar.burst = Some(spectrogram.radar.burst_length);
        config.site.range_m = range.value.filter(|_| config.site.hub_height_m.is_some());

        let mut assumed = [assumed, &rotor.assumed].concat();
        assumed.push(format!(
            "range cells {} to {} are integrated, where this turbine flashes",
            cells[0], cells[1]
        ));
        let loaded = Loaded::new(spectrogram.into(), assumed, self.origin.clone());
        let mut fit = match job::fit_loaded(self.path, loaded, &config, || self.sha256.clone(), |_| {}) {
            Err(Error::NoRotor { .. }) => return Ok(None),
            fit => fit?,
        };
        fit.result.parameters.range_m = Some(range);
        fit.result.warnings.extend(is_shared.then(|| Warning {
            code: "shared_cells".into(),
            message: "Another turbine shows in these range cells. Its pattern was taken into the background, and is grey in the \
                      pictures. `bladefit fit` with this config.toml would leave it in."
                .into(),
        }));
        Folder::plan(&self.folder.path.join(TURBINES).join(name), self.path, &config, None, self.report)?
            .write(&fit)?;
        let link = format!("{TURBINES}/{name}/{}", if self.report { Folder::PAGE } else { Folder::RESULT });
        Ok(Some(Turbine { result: fit.result, place: self.axis.place(sighting.cell), cells, link }))
    }
}
