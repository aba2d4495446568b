//! Every turbine in a recording by range cell.
//!
//! One pass over the file finds the peaks of range at which something repeats. The cells about a few peaks
//! at a time are then read, their rotors are [`separate`]d, and each is fitted as `fit` would.

mod fits;
mod fold;
mod folder;
mod overview;
mod range_axis;
mod separate;
mod sighting;
mod summary;

use std::path::Path;

use crate::batch::{OVERVIEW, SUMMARY};
use crate::config::Config;
use crate::error::Error;
use crate::estimate::range_cells::{self, Peak};
use crate::fit::outcome::Fit;
use crate::io::{self, RangeFile, Source};
use crate::job;
use crate::math::stats::SortByNumber;
use crate::report::file_name;
use crate::report::table::{Headline, Row};
use crate::result::FitResult;
use crate::threads::OnThreads;
use fits::Fitter;
use folder::FarmFolder;
use range_axis::RangeAxis;
use separate::{Separated, separate};
use sighting::Sighting;

/// Pulses, or cells of spectrograms, that are read at once.
const PIECE_VALUES: usize = 1 << 24;

/// What a run tells of its progress.
pub(crate) enum Event {
    /// This many more pieces of work are known.
    Planned(usize),
    Done,
}

#[derive(Default)]
pub(crate) struct Turbine {
    pub(crate) result: FitResult,
    /// Only if it was asked for, since it holds the turbine's spectrogram.
    pub(crate) fit: Option<Fit>,
    /// In metres, or else in cells.
    place: f64,
    /// The first and last cell that were fitted.
    pub(crate) cells: [usize; 2],
    /// The cells that its blades sweep to either side.
    pub(crate) reach_cells: f64,
    /// Its report, or else its result.json, from the farm's folder.
    link: String,
}

impl Turbine {
    pub(crate) fn range_in_words(&self) -> String {
        let known = self.result.parameters.range_m.as_ref().filter(|range| range.value.is_some());
        known.map_or(format!("cell {:.1}", self.place), |range| Row::new("range_m", range).value)
    }

    pub(crate) fn headline(&self) -> Headline {
        let FitResult { parameters, quality, warnings, .. } = &self.result;
        Headline::new(parameters, quality, warnings)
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

/// What a run leaves behind.
#[derive(Clone, Copy)]
pub(crate) struct Output<'a> {
    pub(crate) folder: Option<&'a Path>,
    pub(crate) report: bool,
    pub(crate) keeps_fits: bool,
}

impl Config {
    /// Fits every turbine in a recording by range cell, in order of range. With a `folder`, it writes there what
    /// `bladefit farm` does.
    ///
    /// # Errors
    /// As [`Self::fit`] and [`Fit::save`].
    pub fn farm(&self, source: &Source, folder: Option<&Path>) -> Result<Vec<Fit>, Error> {
        let output = Output { folder, report: true, keeps_fits: true };
        let turbines = run(source, &self.clone().for_fitting(), output, &|_| {})?;
        check_any_turns(&turbines)?;
        Ok(turbines.into_iter().filter_map(|turbine| turbine.fit).collect())
    }
}

pub(crate) fn check_any_turns(turbines: &[Turbine]) -> Result<(), Error> {
    let searched = "no range cell has an echo that repeats as a rotor's does. The turbines may be parked or face-on, \
                    or the recording shorter than a few pattern periods";
    if turbines.is_empty() { Err(Error::NoRotor { searched: searched.into() }) } else { Ok(()) }
}

/// Fits every turbine, and returns them in order of range.
pub(crate) fn run(
    source: &Source,
    config: &Config,
    output: Output<'_>,
    notify: &(dyn Fn(Event) + Sync),
) -> Result<Vec<Turbine>, Error> {
    let mut config = config.clone();
    config.reference = Default::default();
    if let Some(range_m) = config.site.range_m {
        return Err(Error::setting("range_m", range_m, "left out, since a farm finds each turbine's range"));
    }
    let (config, path) = (&config, source.name());
    let folder = output.folder.map(|out| FarmFolder::plan(out, source.file(), output.report)).transpose()?;
    let checksum = job::start_checksum(source);
    RangeFile::with(source, &config.read_options(), |file| {
        let peaks = survey(&file, config).map_err(|error| job::blame_file(error, path))?;
        let _lock = folder.as_ref().map(|folder| folder.begin(config)).transpose()?;
        let axis = RangeAxis::new(file.cells, config.farm.range_span_m, file.ranges_m.clone());
        let (origin, sha256, keeps_fits) = (file.origin.clone(), checksum(), output.keeps_fits);
        let fitter =
            Fitter { source, config, folder: folder.as_ref(), keeps_fits, axis: &axis, origin, sha256 };
        let mut turbines = fit_all(&file, &fitter, &peaks, notify)?;
        turbines.sort_by_number(|one| one.place);
        let Some(out) = output.folder else { return Ok(turbines) };
        if output.report {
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

/// The strongest echo at each range and Doppler, as a picture.
pub(crate) fn quick_look(source: &Source, config: &Config, synthetic: bool) -> Result<Option<Vec<u8>>, Error> {
    RangeFile::with(source, &config.read_options(), |file| {
        overview::picture(&file, &RangeAxis::new(file.cells, None, file.ranges_m.clone()), &[], synthetic)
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

/// Reads the cells about as many peaks at a time as fit into a piece.
fn fit_all(
    file: &RangeFile<'_>,
    fitter: &Fitter<'_>,
    mut peaks: &[Peak],
    notify: &(dyn Fn(Event) + Sync),
) -> Result<Vec<Turbine>, Error> {
    notify(Event::Planned(peaks.len()));
    let (mut turbines, mut seen, mut names) = (Vec::new(), Vec::<Sighting>::new(), Vec::new());
    while !peaks.is_empty() {
        let mut values = 0;
        let is_beyond = |peak: &Peak| {
            values += peak.read.len() * file.values_per_cell;
            values > PIECE_VALUES
        };
        let piece;
        (piece, peaks) = peaks.split_at(peaks.iter().position(is_beyond).unwrap_or(peaks.len()).max(1));
        let cells: Vec<usize> = piece.iter().flat_map(|peak| peak.read.clone()).collect();
        let (mut recordings, assumed) = file.read(&cells, fitter.config.read_options().part_s())?;
        let shares: Vec<_> =
            piece.iter().map(|peak| (peak, recordings.drain(..peak.read.len()).collect())).collect();
        let (settings, file_cells) = (fitter.config.fit_settings(), file.cells);
        let found = shares.par_map(|(peak, recordings)| {
            (separate(peak, recordings, file_cells, &settings), notify(Event::Done)).0
        });
        let found: Result<(Vec<_>, Vec<_>), _> = found.into_iter().collect();
        let (rotors, flanks) = found.map_err(|error| job::blame_file(error, fitter.source.name()))?;

        let mut rotors: Vec<Separated> = rotors.into_iter().flatten().collect();
        rotors.sort_by_number(|one| -f64::from(one.sighting.flash_power));
        rotors.retain(|Separated { sighting, .. }| {
            let is_new =
                !seen.iter().any(|stronger| sighting.repeats(stronger, fitter.reach_cells(sighting.cell)));
            seen.extend(is_new.then(|| sighting.clone()));
            is_new
        });
        notify(Event::Planned(rotors.len()));
        let others: Vec<&Sighting> = seen.iter().chain(flanks.iter().flatten()).collect();
        let fits = rotors.par_map(|rotor| (fitter.fit(rotor, &others, &assumed), notify(Event::Done)).0);
        let fits: Vec<_> = fits.into_iter().collect::<Result<_, _>>()?;
        let mut distinct = fitter.distinct(fits.into_iter().flatten());
        fitter.measure(file, &mut distinct)?;
        let named: Vec<_> =
            distinct.into_iter().map(|fitted| (fitter.new_name(&fitted, &mut names), fitted)).collect();
        let written: Result<Vec<_>, _> =
            named.par_map(|(name, fitted)| fitter.write(&name, fitted)).into_iter().collect();
        turbines.extend(written?);
    }
    Ok(turbines)
}
