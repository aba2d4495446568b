//! Groups of flags that several commands share. Each group writes itself over a [`Config`].

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::config::Config;
use crate::error::Error;
use crate::io::Scale;
use crate::job::plain_stem;
use crate::model::Model;
use crate::result::settings::BladeCount;
use crate::signal::Window;

/// Copies each flag that was given to the config key of the same name. Keys that are joined by `|` are ways to give
/// one quantity, so a flag for any of them replaces them all.
macro_rules! overwrite {
    ($table:expr, $flags:expr, $($($key:ident)|+),+) => {
        $(if $($flags.$key.is_some())||+ {
            $($table.$key = $flags.$key.clone();)+
        })+
    };
}
pub(super) use overwrite;

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Folder for the results [default: see below]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(super) out: Option<PathBuf>,
    /// Print the results as JSON, and nothing else, on standard output
    #[arg(long)]
    pub(super) json: bool,
    /// Write only result.json and config.toml for a fit
    #[arg(long)]
    pub(super) no_report: bool,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Config")]
pub(super) struct ConfigFlags {
    /// Read settings from a TOML file; flags beat it
    #[arg(long = "config", value_name = "FILE.toml", value_hint = ValueHint::FilePath)]
    pub(super) path: Option<PathBuf>,
    /// Ignore a key or table of the config, such as taper or bounds.wires
    #[arg(long, value_name = "KEY", requires = "path", value_delimiter = ',')]
    unset: Vec<String>,
    /// Seed of the random noise [default: 0]
    // TOML's integers are signed.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    seed: Option<u64>,
}

impl ConfigFlags {
    /// The config file less what is unset, or an empty config.
    pub(super) fn read(&self) -> Result<Config, Error> {
        let mut config = self.path.as_deref().map_or_else(|| Ok(Config::default()), Config::read)?;
        self.unset.iter().try_for_each(|key| config.unset(key))?;
        overwrite!(config, self, seed);
        Ok(config)
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Site")]
pub(super) struct SiteFlags {
    /// Slant range from the radar to the hub
    #[arg(long = "range", value_name = "M")]
    range_m: Option<f64>,
    /// Height of the hub above the tower's foot
    #[arg(long = "hub-height", value_name = "M")]
    hub_height_m: Option<f64>,
    /// Height of the radar above the tower's foot [default: 0]
    #[arg(long = "radar-height", value_name = "M")]
    radar_height_m: Option<f64>,
    /// Tilt of the shaft, nose up [default: 3 to 7]
    #[arg(long = "tilt", value_name = "DEG")]
    tilt_deg: Option<f64>,
    /// Direction from the radar to the turbine, clockwise from north
    #[arg(long = "bearing", value_name = "DEG")]
    bearing_deg: Option<f64>,
}

impl SiteFlags {
    pub(super) fn apply(&self, config: &mut Config) {
        overwrite!(config.site, self, range_m, hub_height_m, radar_height_m, tilt_deg, bearing_deg);
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Turbine")]
pub(super) struct TurbineFlags {
    /// Tip radius, from the hub's centre
    #[arg(long = "blade-length", value_name = "M", conflicts_with = "rotor_diameter_m")]
    blade_length_m: Option<f64>,
    /// Twice the blade length
    #[arg(long = "rotor-diameter", value_name = "M")]
    rotor_diameter_m: Option<f64>,
    /// Angle between the line of sight and the rotor plane: 0 is edge-on, 90 face-on
    #[arg(long = "azimuth", value_name = "DEG")]
    azimuth_deg: Option<f64>,
    /// Number of blades; a fit can find it with auto [default: 3]
    #[arg(long, value_name = "N|auto")]
    blades: Option<BladeCount>,
    /// Turns a second (rpm / 60)
    #[arg(long, value_name = "HZ")]
    rotation_hz: Option<f64>,
    /// Angle of blade 0 at time zero; at 0 it points at the radar
    #[arg(long = "phase", value_name = "DEG")]
    phase_deg: Option<f64>,
    /// Doppler of the hub, from a moving platform or an oscillator
    #[arg(long = "doppler-offset", value_name = "HZ")]
    doppler_offset_hz: Option<f64>,
}

impl TurbineFlags {
    pub(super) fn apply(&self, config: &mut Config) {
        overwrite!(config.turbine, self, blade_length_m | rotor_diameter_m);
        overwrite!(config.turbine, self, azimuth_deg, blades, rotation_hz, phase_deg, doppler_offset_hz);
        if let Some(scene) = config.simulate.as_mut().filter(|_| self.azimuth_deg.is_some()) {
            scene.yaw_deg = None;
        }
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Blade model")]
pub(super) struct BladeFlags {
    /// The kind of blade [default: bundle]
    #[arg(long, value_name = "NAME", value_parser = Named(Model::NAMES, Model::try_from))]
    model: Option<Model>,
    /// Wires in the bundle
    #[arg(long, value_name = "N")]
    wires: Option<usize>,
    /// The bundle's fan, first wire to last; positive puts the tail after the flash
    #[arg(long = "spread", value_name = "DEG")]
    spread_deg: Option<f64>,
    /// Share of the length that the last wire has lost, from 0 to below 1
    #[arg(long, value_name = "X")]
    taper: Option<f64>,
    /// How the lengths fall: 1 starts flat, 0 is straight, -1 ends flat
    #[arg(long, value_name = "X")]
    curvature: Option<f64>,
}

impl BladeFlags {
    pub(super) fn apply(&self, config: &mut Config) {
        overwrite!(config.blade, self, model, wires, spread_deg, taper, curvature);
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Radar")]
pub(super) struct RadarFlags {
    /// Wavelength of the carrier
    #[arg(long = "wavelength", value_name = "M", conflicts_with = "carrier_hz")]
    wavelength_m: Option<f64>,
    /// Frequency of the carrier, such as 3e9
    #[arg(long = "carrier", value_name = "HZ")]
    carrier_hz: Option<f64>,
    /// Pulse repetition frequency
    #[arg(long = "prf", value_name = "HZ")]
    prf_hz: Option<f64>,
    /// Pulses in one frame
    #[arg(long, value_name = "N")]
    burst: Option<usize>,
    /// Pulses from one frame to the next
    #[arg(long, value_name = "N")]
    hop: Option<usize>,
    /// Doppler bins after zero-padding
    #[arg(long, value_name = "N")]
    fft: Option<usize>,
    /// Taper of each burst
    #[arg(long, value_name = "NAME", value_parser = Named(Window::NAMES, Window::try_from))]
    window: Option<Window>,
}

impl RadarFlags {
    pub(super) fn apply(&self, config: &mut Config) {
        overwrite!(config.radar, self, wavelength_m | carrier_hz, prf_hz, burst, hop, fft, window);
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Reading the file")]
pub(super) struct ReadFlags {
    /// The array to read, where the file holds several
    #[arg(long, value_name = "NAME")]
    dataset: Option<String>,
    /// What the numbers of a spectrogram are
    #[arg(long, value_name = "NAME", value_parser = Named(Scale::NAMES, Scale::try_from))]
    scale: Option<Scale>,
    /// First and last range cell to integrate, counted from 0
    #[arg(long, value_name = "A:B", value_parser = cell_range)]
    range_cells: Option<[usize; 2]>,
    /// Start of the part to use
    #[arg(long = "from", value_name = "S")]
    from_s: Option<f64>,
    /// End of the part to use
    #[arg(long = "to", value_name = "S")]
    to_s: Option<f64>,
    /// For a picture: seconds at its left and right edges
    #[arg(long = "time-span", value_name = "A:B", value_parser = span, allow_hyphen_values = true)]
    time_span_s: Option<[f64; 2]>,
    /// For a picture: Hz at its bottom and top edges
    #[arg(long = "doppler-span", value_name = "A:B", value_parser = span, allow_hyphen_values = true)]
    doppler_span_hz: Option<[f64; 2]>,
    /// For a picture: dB at the two ends of its colour scale
    #[arg(long = "level-span", value_name = "A:B", value_parser = span, allow_hyphen_values = true)]
    level_span_db: Option<[f64; 2]>,
    /// Each row is an FMCW sweep's beat samples, swept over this; negative if the chirp falls
    #[arg(long = "bandwidth", value_name = "HZ", conflicts_with = "chirp_slope_hz_s")]
    bandwidth_hz: Option<f64>,
    /// The same by the chirp's slope, with --sample-rate
    #[arg(long = "chirp-slope", value_name = "HZ/S")]
    chirp_slope_hz_s: Option<f64>,
    /// Samples a second within a sweep
    #[arg(long = "sample-rate", value_name = "HZ")]
    sample_rate_hz: Option<f64>,
    /// Polarisations to fit together: arrays of these names, or the entries along one axis. HH=ch1 or HH=0 says which
    #[arg(long, value_name = "HH,HV,VH,VV", value_delimiter = ',')]
    channels: Option<Vec<String>>,
    /// RCS in dBsm is 10 log(power) + 40 log(range in m) minus this
    #[arg(long = "radar-constant", value_name = "DB")]
    radar_constant_db: Option<f64>,
}

impl ReadFlags {
    pub(super) fn apply(&self, config: &mut Config) {
        overwrite!(config.read, self, dataset, scale, range_cells, from_s, to_s);
        overwrite!(config.read, self, time_span_s, doppler_span_hz, level_span_db, channels);
        overwrite!(config.read, self, bandwidth_hz | chirp_slope_hz_s, sample_rate_hz, radar_constant_db);
    }
}

/// The flags of a command that takes one recording.
#[derive(Args, Debug)]
pub(super) struct OneRecording {
    /// The recording, a spectrogram or pulses; a config can name it instead
    #[arg(required_unless_present = "path", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    #[command(flatten)]
    pub(super) output: OutputFlags,
    #[command(flatten)]
    pub(super) settings: FitFlags,
}

impl OneRecording {
    /// The recording, and where the results go: unless that is given, to its name with this `ending`.
    pub(super) fn paths<'a>(&'a self, config: &'a Config, ending: &str) -> Result<(&'a Path, PathBuf), Error> {
        let file = super::recording_path(self.file.as_deref(), config)?;
        Ok((file, self.output.out.clone().unwrap_or_else(|| (plain_stem(file) + ending).into())))
    }
}

/// Every setting of a fit, for `fit`, `batch` and `farm`.
#[derive(Args, Debug)]
pub(super) struct FitFlags {
    #[command(flatten)]
    turbine: TurbineFlags,
    /// Doppler of the tip, about the offset
    #[arg(long = "max-doppler", value_name = "HZ")]
    max_doppler_hz: Option<f64>,
    /// Standard uncertainty of the blade length; it widens the azimuth's interval
    #[arg(long = "blade-length-sigma", value_name = "M")]
    blade_length_sigma_m: Option<f64>,
    #[command(flatten)]
    site: SiteFlags,
    #[command(flatten)]
    blade: BladeFlags,
    /// Level of one wire's approaching flash over the noise
    #[arg(long = "gain-approaching", value_name = "DB")]
    gain_approaching_db: Option<f64>,
    /// Level of one wire's receding flash over the noise
    #[arg(long = "gain-receding", value_name = "DB")]
    gain_receding_db: Option<f64>,
    #[command(flatten)]
    radar: RadarFlags,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    pub(super) config: ConfigFlags,
}

impl FitFlags {
    /// The config with the flags over it.
    pub(super) fn merged(&self) -> Result<Config, Error> {
        let mut config = self.config.read()?;
        let gives_length = self.turbine.blade_length_m.or(self.turbine.rotor_diameter_m).is_some();
        if let Some(dropped) = config.turbine.drop_alternative(gives_length, self.turbine.azimuth_deg.is_some())
        {
            super::tell(
                "note",
                &format!("the config's {dropped} is fitted instead; give both flags to hold both"),
            );
        }
        self.turbine.apply(&mut config);
        self.blade.apply(&mut config);
        self.radar.apply(&mut config);
        self.read.apply(&mut config);
        overwrite!(config.turbine, self, max_doppler_hz, blade_length_sigma_m);
        self.site.apply(&mut config);
        overwrite!(config.blade, self, gain_approaching_db, gain_receding_db);
        let config = config.for_fitting();
        config.check()?;
        Ok(config)
    }
}

fn pair<T: FromStr>(text: &str) -> Option<[T; 2]> {
    let (first, second) = text.split_once(':')?;
    Some([first.trim().parse().ok()?, second.trim().parse().ok()?])
}

pub(super) fn span(text: &str) -> Result<[f64; 2], &'static str> {
    pair(text).ok_or("give two numbers with a colon between them, such as -500:500")
}

fn cell_range(text: &str) -> Result<[usize; 2], &'static str> {
    let single = || text.trim().parse().ok().map(|cell| [cell; 2]);
    pair(text).or_else(single).ok_or("give the first and last cell, such as 12:16, or one cell")
}

/// The names to list for help and completions, and the type's own parser, which also knows aliases.
#[derive(Clone)]
pub(super) struct Named<T>(pub(super) &'static [&'static str], pub(super) fn(String) -> Result<T, Error>);

impl<T: Clone + Send + Sync + 'static> TypedValueParser for Named<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &clap::Command,
        flag: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<T, clap::Error> {
        StringValueParser::new().try_map(self.1).parse_ref(command, flag, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.0.iter().copied().map(PossibleValue::new)))
    }
}
