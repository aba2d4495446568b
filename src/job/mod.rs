//! One file in, one folder of results out: the step that `fit` and `batch` share.

mod folder;
mod open;
mod origin;
mod save;
mod state;
mod stored_result;
mod written;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::calibration::{self, Reference};
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io::{self, Channel, Loaded, Source};
use crate::load::load_source;
use crate::model::rotor::NEAREST;
use crate::pipeline::{Stage, fit_with_progress};
use crate::rcs;
use crate::result::site::{FURTHEST_M, Site};
use crate::result::{Input, Parameter, THREE_BLADES, Warning};
pub(crate) use folder::{Folder, create_folder, refuse_link, same_file, signed_config};
pub(crate) use origin::is_synthetic;
pub(crate) use written::{CLEANED, Written, remove_file};

/// A given range that is this many cells from the echo's contradicts it.
const CONTRADICTING_CELLS: f64 = 3.0;

impl Config {
    /// Reads a recording as these settings say.
    ///
    /// # Errors
    /// As [`load`](crate::load()).
    pub fn load(&self, source: &Source) -> Result<Loaded, Error> {
        load_source(source, &self.read_options())
    }

    /// Does what `bladefit fit` does, but for writing the files.
    ///
    /// # Errors
    /// As [`load`](crate::load()) and [`fit`](crate::fit()), or if the turbine's log cannot be used.
    pub fn fit(&self, source: &Source) -> Result<Fit, Error> {
        fit_source(source, &self.clone().for_fitting(), &|_| {})
    }

    /// An axis that does not start at the radar can put a turbine where none can stand.
    pub(crate) fn possible_range_m(&self, range: &Parameter) -> Option<f64> {
        let rise_m = self.site.rise_m().unwrap_or(0.0);
        let least_m = rise_m.abs().max(self.turbine.length_m().unwrap_or(0.0) / NEAREST).max(1.0);
        range.value.filter(|range_m| *range_m > least_m && *range_m < FURTHEST_M)
    }

    pub(crate) fn measure(&self, fit: &mut Fit, channels: Vec<Channel>) -> Result<(), Error> {
        if channels.is_empty() {
            return Ok(());
        }
        rcs::measure(fit, channels, self.read.channels.as_deref().unwrap_or(&[]), self.read.radar_constant_db)
    }
}

pub(crate) fn fit_source(source: &Source, config: &Config, progress: &dyn Fn(Stage)) -> Result<Fit, Error> {
    let reference = Reference::read(&config.reference, config.site)?;
    let checksum = start_checksum(source);
    let loaded = config.load(source)?;
    let origin_s = reference.as_ref().map(|reference| reference.place(source.name(), &loaded)).transpose()?;
    let mut fit = fit_loaded(source, loaded, config, Box::new(checksum), progress)?;
    if let Some((reference, origin_s)) = reference.zip(origin_s) {
        fit.calibrate(calibration::compare(&reference, &fit.history, origin_s));
    }
    Ok(fit)
}

/// Reads the source's files on another thread, and returns what waits for their checksum. Arrays have none.
pub(crate) fn start_checksum(source: &Source) -> impl FnOnce() -> String + use<> {
    let reading = source.file().map(Path::to_owned).map(|path| std::thread::spawn(move || sha256(&path)));
    || reading.and_then(|reading| reading.join().ok()).unwrap_or_default()
}

/// Fits what was loaded from `source`, and notes in the result where it came from. `checksum` is
/// called after the fit, so that it can be computed meanwhile.
pub(crate) fn fit_loaded(
    source: &Source,
    loaded: Loaded,
    config: &Config,
    checksum: Box<dyn FnOnce() -> String + '_>,
    progress: &dyn Fn(Stage),
) -> Result<Fit, Error> {
    let (path, synthetic) = (source.name(), is_synthetic(loaded.origin.as_deref()));
    let (mut settings, options) = (config.fit_settings(), config.read_options());
    let is_wanted = options.has_sweeps() || options.rcs_reach_m.is_some() && settings.site.range_m.is_none();
    let range = is_wanted.then(|| rcs::range::of_hub(&loaded)).flatten();
    settings.site.range_m =
        settings.site.range_m.or(range.as_ref().and_then(|range| config.possible_range_m(range)));
    let mut fit =
        fit_with_progress(loaded.recording, &settings, progress).map_err(|error| blame_file(error, path))?;
    if config.site == Site::default() {
        fit.result.parameters.yaw_deg = None;
    }
    let mut conflicts = loaded.conflicts;
    if let Some((given_m, found_m)) = config.site.range_m.zip(range.as_ref().and_then(|range| range.value))
        && (given_m - found_m).abs() > CONTRADICTING_CELLS * loaded.cell_m
    {
        conflicts.push(format!("--range {given_m} was used, but the rotor's echo lies at {found_m:.0} m. Check the bandwidth; a delay in the radar also moves an echo."));
    }
    fit.result.power.iter_mut().for_each(|power| power.to_file_db = loaded.to_file_db);
    fit.result.parameters.range_m = range.map(|range| config.site.range_m.map_or(range, Parameter::given));
    rcs::range::allow_for_doppler(&mut fit.result, loaded.metres_a_hz, loaded.cell_m);
    config.measure(&mut fit, loaded.channels).map_err(|error| blame_file(error, path))?;
    fit.config_toml = Some(Folder::saved(config, source.file()).to_toml()?);
    fit.start_unix_s = config.reference.start_unix_s(path).ok().flatten().or(loaded.start_unix_s);
    let result = &mut fit.result;
    let spans = [config.read.time_span_s, config.read.doppler_span_hz, config.read.level_span_db];
    if spans != [None; 3] && fit.measured.pixel.is_none() {
        result.warnings.push(Warning::new("unused_span", "--time-span, --doppler-span and --level-span give the edges of a picture, and this recording is none. \
                  They had no effect. `bladefit plot` chooses what a figure shows; --from and --to choose what is fitted."));
    }
    result.assumed.splice(0..0, loaded.assumed);
    if config.turbine.blades.is_none() {
        result.assumed.push(THREE_BLADES.into());
    }
    result.warnings.extend(conflicts.into_iter().map(|message| Warning::new("flag_conflict", message)));
    if loaded.turning_ranges > 1 {
        result.warnings.push(Warning::new("several_ranges", format!(
            "Something turns at {} separate ranges, and this is the fit of the clearest. `bladefit farm` finds and fits \
             every turbine; --range-cells chooses one.",
            loaded.turning_ranges
        )));
    }
    result.warnings.extend(config.site.low_hub(settings.blade_length_m));
    let path = path.display().to_string();
    result.input = Some(Input { path, sha256: checksum(), origin: loaded.origin, synthetic });
    Ok(fit)
}

/// `None` if the file is missing, or holds something else.
pub(crate) fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

/// Creates the file's folder too.
pub(crate) fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<(), Error> {
    create_folder(path.parent().unwrap_or(path))?;
    io::write_bytes(path, crate::report::json(value)?.as_bytes())
}

/// Puts the file's name on a fault that was found in its arrays.
pub(crate) fn blame_file(error: Error, path: &Path) -> Error {
    match error {
        Error::Data { cause, mend } => Error::file(path, cause, mend),
        other => other,
    }
}

/// The SHA-256 of the recording's files, end to end, in hexadecimal; empty if they cannot be read again.
pub(crate) fn sha256(path: &Path) -> String {
    sha256_of_start(path, u64::MAX)
}

/// The same for no more than the first `bytes`.
pub(crate) fn sha256_of_start(path: &Path, mut bytes: u64) -> String {
    let mut hasher = digest_io::IoWrapper(Sha256::new());
    for part in io::parts(path) {
        let copy = |file: File| std::io::copy(&mut file.take(bytes), &mut hasher);
        if !part.is_file() {
            return String::new();
        }
        let Ok(copied) = File::open(part).and_then(copy) else { return String::new() };
        bytes -= copied;
    }
    hexadecimal(&hasher.0.finalize())
}

pub(crate) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A file's name without its extension, fit to be part of another name on any system.
pub(crate) fn plain_stem(path: &Path) -> String {
    const LONGEST: usize = 48;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let plain = |letter: char| if letter.is_alphanumeric() || "-.".contains(letter) { letter } else { '_' };
    let stem: String = stem.trim_start_matches(['-', '.']).chars().map(plain).take(LONGEST).collect();
    if stem.is_empty() { "recording".into() } else { stem }
}
