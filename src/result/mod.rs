//! What a fit found: the content of `result.json`.

pub(crate) mod calibration;
mod dwell;
pub(crate) mod history;
pub(crate) mod settings;
pub(crate) mod site;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, Serializer};

use crate::model::blade::{Blade, Wire};
use crate::model::profile::Station;
pub use dwell::{Dwell, Regime};

use crate::model::Model;
use crate::signal::Radar;
use settings::FitSettings;

/// The version of the layout of `result.json`.
pub(crate) const RESULT_FORMAT: u32 = 1;

/// Lines of `assumed` that also change how a result is shown.
pub(crate) const BY_HAND: &str =
    "a bundle that was set by hand, on the fitted motion; only its gains were fitted again";
pub(crate) const THREE_BLADES: &str = "3 blades, as most turbines have; set --blades N or auto otherwise";

/// Where a parameter's value came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Estimated from the recording.
    Fitted,
    /// Held at a value from the settings.
    Given,
    /// Computed from other parameters.
    Derived,
    /// Estimated, but stopped by a limit of its range.
    AtBound,
    /// The recording does not tell.
    #[default]
    Undetermined,
}

/// One number, and how well it is known.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Parameter {
    /// Absent when undetermined.
    #[serde(serialize_with = "whole_numbers_as_integers")]
    pub value: Option<f64>,
    /// The standard uncertainty, from the noise and from the model's misfit.
    pub sigma: Option<f64>,
    /// Where the value came from.
    pub status: Status,
    /// The two-sigma interval where it is not symmetric; for a count, those that fit as well.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval: Option<[f64; 2]>,
    /// What an undetermined parameter is known to exceed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_least: Option<f64>,
    /// Other, separate values that the recording allows.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<f64>,
    /// Why the parameter is undetermined or at a bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

/// Counts are read as integers by typed programs, so they are written without a fraction.
fn whole_numbers_as_integers<S: Serializer>(value: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match *value {
        Some(number) if number.fract() == 0.0 && number.abs() < 1e9 => {
            serializer.serialize_some(&(number as i64))
        }
        other => other.serialize(serializer),
    }
}

impl Parameter {
    pub(crate) fn given(value: f64) -> Self {
        Self { value: Some(value), status: Status::Given, ..Self::default() }
    }

    /// A value that rests only on given ones has no sigma, rather than one of zero.
    pub(crate) fn fitted(value: f64, sigma: f64) -> Self {
        let sigma = Some(sigma).filter(|sigma| *sigma > 0.0 && sigma.is_finite());
        Self { value: Some(value), sigma, status: Status::Fitted, ..Self::default() }
    }

    /// A value with a two-sigma interval that need not be symmetric. Its sigma is half of the longer arm.
    pub(crate) fn within(value: f64, interval: [f64; 2]) -> Self {
        let sigma = (value - interval[0]).max(interval[1] - value) / 2.0;
        Self { interval: Some(interval).filter(|_| sigma > 0.0), ..Self::fitted(value, sigma) }
    }

    /// The two-sigma interval of a parameter that has a value.
    pub(crate) fn reach(&self) -> Option<[f64; 2]> {
        let (value, sigma) = (self.value?, self.sigma.unwrap_or(0.0));
        Some(self.interval.unwrap_or([value - 2.0 * sigma, value + 2.0 * sigma]))
    }

    /// With an independent standard error added.
    pub(crate) fn widened(&self, error: f64) -> Self {
        let arm = |end: f64, value: f64| value + (end - value).hypot(2.0 * error).copysign(end - value);
        let interval = self.interval.zip(self.value).map(|(ends, value)| ends.map(|end| arm(end, value)));
        let sigma = self.value.map(|_| self.sigma.unwrap_or(0.0).hypot(error)).filter(|sigma| *sigma > 0.0);
        Self { sigma, interval, ..self.clone() }
    }

    pub(crate) fn derived(value: f64, sigma: f64) -> Self {
        Self { status: Status::Derived, ..Self::fitted(value, sigma) }
    }

    /// A whole number, and the range that fits as well. Its sigma is that of an even spread over
    /// the range, each count standing for the unit interval about it.
    pub(crate) fn count(value: usize, [fewest, most]: [usize; 2]) -> Self {
        let sigma = (most - fewest + 1) as f64 / 12_f64.sqrt();
        Self { interval: Some([fewest as f64, most as f64]), ..Self::fitted(value as f64, sigma) }
    }

    pub(crate) fn undetermined(reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..Self::default() }
    }

    pub(crate) fn at_bound(self) -> Self {
        Self {
            status: Status::AtBound,
            reason: Some("the search stopped at a limit of its range".into()),
            ..self
        }
    }

    /// The parameter that is `factor` times this one.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let scaled = match self.value {
            Some(value) => Self::derived(value * factor, self.sigma.unwrap_or(0.0) * factor),
            None => Self { at_least: self.at_least.map(|least| least * factor), ..self.clone() },
        };
        let interval = self.interval.map(|ends| ends.map(|end| end * factor));
        Self {
            alternatives: self.alternatives.iter().map(|other| other * factor).collect(),
            interval,
            ..scaled
        }
    }
}

macro_rules! parameters {
    ($($(#[$doc:meta])* $name:ident,)* ; $($(#[$rare_doc:meta])* $rare:ident,)*) => {
        /// Every parameter of a fit, under its name in `result.json`.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        pub struct Parameters {
            $($(#[$doc])* pub $name: Parameter,)*
            $(
                $(#[$rare_doc])*
                #[serde(skip_serializing_if = "Option::is_none")]
                pub $rare: Option<Parameter>,
            )*
        }

        impl Parameters {
            /// Each parameter with its name, in the order of `result.json`.
            pub fn iter(&self) -> impl Iterator<Item = (&'static str, &Parameter)> {
                let asked_for = [$((stringify!($rare), &self.$rare),)*].into_iter();
                let asked_for = asked_for.filter_map(|(name, parameter)| Some((name, parameter.as_ref()?)));
                [$((stringify!($name), &self.$name),)*].into_iter().chain(asked_for)
            }
        }
    };
}

parameters! {
    /// The time after which the pattern repeats: 1 / (blades · rotation).
    pattern_period_s,
    /// The number of blades.
    blades,
    /// Turns a second, as the mean over the recording.
    rotation_hz,
    /// The same in turns a minute.
    rotation_rpm,
    /// The tip's Doppler at the mean speed, about the offset.
    max_doppler_hz,
    /// The Doppler of the hub.
    doppler_offset_hz,
    /// The tip radius times the cosine of the azimuth.
    projected_length_m,
    /// The angle between the line of sight and the rotor plane, 0 to 90.
    azimuth_deg,
    /// The tip radius.
    blade_length_m,
    /// The speed of the tip.
    tip_speed_m_s,
    /// Wires in the bundle.
    wire_count,
    /// The bundle's fan, first wire to last.
    spread_deg,
    /// The share of the length that the bundle's last wire has lost.
    taper,
    /// +1 starts flat, 0 is straight, −1 ends flat.
    curvature,
    /// The angle of blade 0 at time zero, from 0 to 360 / blades.
    phase_deg,
    /// One wire's approaching flash at the centre of a burst, over the noise.
    gain_approaching_db,
    /// One wire's receding flash at the centre of a burst, over the noise.
    gain_receding_db,
    /// The strongest moving cell over the mean noise.
    peak_snr_db,
    ;
    /// With a site: the level angle between where the rotor faces and the radar. 0 faces it.
    yaw_deg,
    /// With a bearing: where the rotor faces, clockwise from north. It has only `alternatives`.
    direction_deg,
    /// In a farm, of beat samples, or for an RCS: the hub's slant range.
    range_m,
    /// With a log: its clock minus the radar's.
    clock_offset_s,
    /// With a log: the radar's rotation over the log's.
    speed_ratio,
    /// With a log: its nacelle direction minus the nearest one that the radar allows.
    direction_offset_deg,
/// With channels: the moving power of HH over that of VV.
zdr_db,
/// With channels: the moving power of HV over that of HH.
ldr_db,
/// With a radar constant: the mean moving power of the first channel, as a radar cross-section.
rcs_mean_dbsm,
/// The same in its strongest frame.
rcs_peak_dbsm,
/// The same for the zero-Doppler line in the turbine's cells.
rcs_static_dbsm,
}

/// How well the model matches the recording.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Quality {
    /// Whether every value given for the motion can be relied on within its error bar. If not, the
    /// verdict names the doubt. A stored result without this key reads as false.
    pub trusted: bool,
    /// The share of the folded pattern that the winning rotor's flashes and traces account for; absent
    /// for a comb of harmonic lines.
    pub predicted: Option<f64>,
    /// The share of the pattern that the reported model accounts for; absent if the pattern never
    /// rises 10 dB over the floor.
    pub explained: Option<f64>,
    /// The same for every model that was fitted.
    pub explained_by_model: BTreeMap<Model, f64>,
    /// For the profile: the score on every second period, when fitted to the others only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explained_held_out: Option<f64>,
    /// How clearly the pattern repeats, in standard deviations of the noise.
    pub period_significance: f64,
    /// Pattern periods in the recording.
    pub periods: f64,
    /// The largest departure of the speed from its mean, as a fraction of it.
    pub speed_drift: f64,
    /// Pairs of parameters whose errors are strongly tied.
    pub(crate) correlations: Vec<Correlation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Correlation {
    pub(crate) between: [String; 2],
    pub(crate) coefficient: f64,
}

/// One account of the recording that was fitted and scored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hypothesis {
    pub(crate) pattern_period_s: f64,
    pub(crate) blades: usize,
    pub(crate) doppler_offset_hz: f64,
    pub(crate) max_doppler_hz: f64,
    /// How often the tip's Doppler wraps round the band.
    pub(crate) alias_order: usize,
    /// The natural logarithm of its odds against the winner.
    pub(crate) ln_odds: f64,
}

/// Something the user should know before trusting the numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// A fixed word for scripts, such as `aliased` or `long_burst`.
    pub code: String,
    /// What it means, and what to do.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.into(), message: message.into() }
    }

    pub(crate) fn codes(warnings: &[Self], between: &str) -> String {
        warnings.iter().map(|warning| warning.code.as_str()).collect::<Vec<_>>().join(between)
    }
}

/// Mean powers of the fitted spectrogram, in its own dB.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct EchoPower {
    /// Beyond three resolution cells of the hub, less the floor, as a mean over the band.
    pub(crate) moving_db: f64,
    pub(crate) noise_db: f64,
    /// From both to the first channel's power in the file's units, summed over the range cells.
    #[serde(default)]
    pub(crate) to_file_db: f64,
    /// By how much each model's moving power lies under that.
    pub(crate) shortfall_db: BTreeMap<Model, f64>,
}

impl EchoPower {
    /// Notes the shortfall of a model with this moving power, unless it has none.
    pub(crate) fn compare(&mut self, model: Model, moving: f64) {
        self.shortfall_db.remove(&model);
        self.shortfall_db.extend((moving > 0.0).then(|| (model, self.moving_db - 10.0 * moving.log10())));
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChannelPower {
    pub(crate) name: String,
    /// Summed over the turbine's range cells, in dB of the file's units.
    pub(crate) moving_power_db: Parameter,
}

/// The file behind a result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Input {
    pub(crate) path: String,
    pub(crate) sha256: String,
    /// The file's own note of where it came from.
    pub(crate) origin: Option<String>,
    /// The file says that it is synthetic.
    pub(crate) synthetic: bool,
}

/// The fitted blade, complete enough for `simulate` to replay it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FittedBlade {
    /// The one that was asked for, or one wire if no shape could be fitted.
    pub model: Model,
    /// The count that the model was drawn with, which is a guess where `blades` is undetermined.
    pub blades: usize,
    pub(crate) shape: Blade,
    /// The level of a receding blade over that of an approaching one; 0 for a profile.
    pub receding_gain_db: f64,
    /// The level of the receiver's mirror image, if one shows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) image_db: Option<f64>,
}

impl FittedBlade {
    /// None for a profile.
    pub fn wires(&self) -> &[Wire] {
        if let Blade::Wires(wires) = &self.shape { wires } else { &[] }
    }

    /// A profile's, from the root outwards: the approaching side, then the receding one. None for wires.
    pub fn stations(&self) -> [&[Station]; 2] {
        match &self.shape {
            Blade::Profile(profile) => [&profile.approaching, &profile.receding],
            Blade::Wires(_) => [&[]; 2],
        }
    }
}

/// Everything a fit reports. It serialises to `result.json`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FitResult {
    /// The version of this layout.
    pub format: u32,
    /// The version of bladefit that wrote it.
    pub version: String,
    /// A sentence or two on what can be trusted.
    pub verdict: String,
    /// The numbers.
    pub parameters: Parameters,
    /// How well the model matches.
    pub quality: Quality,
    /// What to know before trusting the numbers.
    pub warnings: Vec<Warning>,
    /// Values that neither the settings nor the file gave, each with how it was chosen.
    pub assumed: Vec<String>,
    /// How the burst and the PRF suit this rotor.
    pub dwell: Option<Dwell>,
    /// The winner, then its rivals from the likeliest down.
    pub(crate) hypotheses: Vec<Hypothesis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) calibration: Option<calibration::Agreement>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) power: Option<EchoPower>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) channels: Vec<ChannelPower>,
    pub(crate) input: Option<Input>,
    pub(crate) radar: Option<Radar>,
    pub(crate) frames: Frames,
    /// The blade that was drawn with this motion.
    pub blade: Option<FittedBlade>,
    pub(crate) settings: FitSettings,
}

impl FitResult {
    pub(crate) fn warning(&self, code: &str) -> Option<&Warning> {
        self.warnings.iter().find(|warning| warning.code == code)
    }

    pub(crate) fn is_synthetic(&self) -> bool {
        self.input.as_ref().is_some_and(|input| input.synthetic)
    }

    pub(crate) fn is_by_hand(&self) -> bool {
        self.assumed.iter().any(|note| note == BY_HAND)
    }
}

/// The grid of the spectrogram that was fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Frames {
    /// The first pulse of the first burst.
    pub(crate) from_s: f64,
    /// The end of the last burst.
    pub(crate) to_s: f64,
    /// Pulses from frame to frame.
    pub(crate) hop: usize,
    /// Doppler bins across the PRF.
    pub(crate) fft: usize,
}
