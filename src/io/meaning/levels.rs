//! Whether a spectrogram's numbers are dB, power or amplitude, and their conversion to power.

use std::f64::consts::LOG2_10;

use super::chosen_array::ChosenArray;
use super::probe::Probe;
use crate::io::contents::Notes;
use crate::io::fault::{Fault, Outcome, rounded};
use crate::io::options::Scale;
use crate::io::ramp::{median, quantile};
use crate::io::unit::Unit;
use crate::math::stats::extremes;

const DB_WORDS: &str = "db* log logmag logpower decibel*";
const POWER_WORDS: &str = "pow power* pwr psd pxx sxx intensity energy squared";
const AMPLITUDE_WORDS: &str = "amp ampl* mag magnitude* abs";
/// No level in dB lies beyond this.
const LARGEST_DB: f64 = 400.0;
/// The most that the peak exceeds the median by, in an array of amplitudes (80 dB) and in one of positive dB.
const WIDEST_AMPLITUDES: f64 = 1e4;
const WIDEST_DB: f64 = 30.0;
/// Noise alone spans more than this in amplitude, so less can only be dB.
const NARROWEST_AMPLITUDES: f64 = 2.5;
/// The strongest power is brought into this range, in dB, so that sums and squares stay within `f32`.
const KEPT_PEAKS_DB: [f64; 2] = [-120.0, 180.0];
/// Bins and frames that the noise is sampled from.
const SAMPLE_BINS: usize = 128;
const SAMPLE_FRAMES: usize = 512;

/// Turns stored values into linear power.
#[derive(Clone, Copy)]
pub(super) struct Levels {
    /// Of real values; a complex one is an amplitude.
    scale: Scale,
    gain_db: f64,
    gain: f64,
}

impl Levels {
    pub(super) fn find(chosen: &ChosenArray, probe: &Probe, notes: &mut Notes) -> Outcome<Self> {
        let sample = probe.sample();
        let scale = if chosen.layout.data.is_complex() {
            notes.read("the values are complex, and their squared magnitude is the power");
            Scale::Power
        } else {
            real_scale(chosen, probe, &sample, notes)?
        };
        let [_, peak] = extremes(sample.iter().copied());
        let peak_db = match scale {
            Scale::Db => peak,
            Scale::Power => 10.0 * peak.log10(),
            Scale::Amplitude => 20.0 * peak.log10(),
        };
        let is_kept = (KEPT_PEAKS_DB[0]..=KEPT_PEAKS_DB[1]).contains(&peak_db);
        let gain_db = if is_kept { 0.0 } else { -10.0 * (peak_db / 10.0).round() };
        if !is_kept {
            notes.read(format!("all levels are shifted by {gain_db:+} dB to fit single precision"));
        }
        Ok(Self { scale, gain_db, gain: 10_f64.powf(gain_db / 10.0) })
    }

    /// NaN for a cell that is missing, infinite, or not above zero.
    pub(super) fn power(&self, parts: &[f64]) -> f32 {
        let power = match (parts, self.scale) {
            ([re, im], _) => ((re * re + im * im) * self.gain) as f32,
            (_, Scale::Db) => (((parts[0] + self.gain_db) * (LOG2_10 / 10.0)) as f32).exp2(),
            (_, Scale::Power) => (parts[0] * self.gain) as f32,
            (_, Scale::Amplitude) => (parts[0] * parts[0].abs() * self.gain) as f32,
        };
        if power > 0.0 && power.is_finite() { power } else { f32::NAN }
    }
}

fn real_scale(chosen: &ChosenArray, probe: &Probe, sample: &[f64], notes: &mut Notes) -> Outcome<Scale> {
    let (data, label) = (&chosen.layout.data, chosen.layout.data.array.label());
    // A name such as `power` is as often given to dB, so only units proper are believed.
    let units = data.array.units().and_then(Unit::parse).or(chosen.stated.units[0]);
    let named = label.unit.filter(|unit| *unit == Unit::Level(Scale::Db) || *unit == Unit::Linear);
    let unit = units
        .filter(|unit| *unit != Unit::Count)
        .or(named)
        .or(label.has(DB_WORDS).then_some(Unit::Level(Scale::Db)));
    // Fill values such as −9999 are too few to move these.
    let [low, middle, high] =
        [0.25, 0.5, 1.0].map(|share| quantile(sample.iter().copied(), share).unwrap_or(0.0));
    let may_be_db = high <= LARGEST_DB && middle >= -LARGEST_DB;

    let (scale, source) = match (chosen.options.scale, unit) {
        (Some(scale), _) => (scale, "as asked"),
        (None, Some(Unit::Level(scale))) => (scale, "as the file says"),
        (None, unit) => {
            let has_negatives =
                200 * sample.iter().filter(|value| (-LARGEST_DB..0.0).contains(*value)).count() > sample.len();
            let look = noise_look(probe).unwrap_or(if high > 1.0 && high < 100.0 * middle {
                Scale::Db
            } else {
                Scale::Power
            });
            // A floor of steady sidelobes is as smooth as one in dB, but its flashes give it away.
            let look = if high > WIDEST_AMPLITUDES * middle
                || look == Scale::Db && high > WIDEST_DB * middle.max(1.0)
            {
                Scale::Power
            } else {
                look
            };
            let scale = if may_be_db
                && unit != Some(Unit::Linear)
                && (has_negatives || look == Scale::Db || high < NARROWEST_AMPLITUDES * middle)
            {
                Scale::Db
            } else if label.has(POWER_WORDS) || label.unit == Some(Unit::Level(Scale::Power)) {
                Scale::Power
            } else if label.has(AMPLITUDE_WORDS) || label.unit == Some(Unit::Level(Scale::Amplitude)) {
                Scale::Amplitude
            } else if look == Scale::Db {
                return Err(Fault::new(
                    format!(
                        "the values of {} look logarithmic, but reach {}, too high for dB",
                        data.name(),
                        rounded(high)
                    ),
                    "Convert them to dB, or say what they are with --scale power or --scale amplitude",
                ));
            } else {
                look
            };
            notes.assume(format!(
                "the values are {}, going by their name and their noise; --scale sets it",
                name(scale)
            ));
            (scale, "")
        }
    };
    if if scale == Scale::Db { middle.abs() > 2.0 * LARGEST_DB } else { low < 0.0 } {
        return Err(Fault::new(
            format!(
                "the values of {}, mostly {} to {}, cannot be {}",
                data.name(),
                rounded(low),
                rounded(high),
                name(scale)
            ),
            "Say what they are with --scale db, power or amplitude",
        ));
    }
    if !source.is_empty() {
        notes.read(format!("the values are {}, {source}", name(scale)));
    }
    Ok(scale)
}

fn name(scale: Scale) -> &'static str {
    match scale {
        Scale::Db => "dB",
        Scale::Power => "linear power",
        Scale::Amplitude => "amplitude",
    }
}

/// Reads the scale off the skew of the noise, unless the values are clipped.
///
/// Noise power is gamma-distributed, so its cube root is nearly normal however many looks were
/// averaged (Wilson and Hilferty, 1931). The exponent that makes the values symmetric is therefore
/// about 1/3 for power, 2/3 for amplitude, and well above 1 for dB.
fn noise_look(probe: &Probe) -> Option<Scale> {
    let noise = noise_levels(probe)?;
    let noise = || noise.iter().copied();
    // Evenly spaced in a normal distribution, and low enough that flashes seldom reach them.
    let [low, middle, high] = [0.05, 0.3, 0.725].map(|share| quantile(noise(), share).unwrap_or(0.0));
    let leans_up = |exponent: f64| high.powf(exponent) + low.powf(exponent) > 2.0 * middle.powf(exponent);
    // Amplitude noise spreads by a factor of five between these quantiles at most.
    const WIDEST_AMPLITUDE: f64 = 9.0;
    // Looks are averaged in power, so noise that is smoother than this needs more to pass as amplitude.
    const NARROWEST_SINGLE_LOOK: f64 = 3.5;
    if low <= 0.0 || low == middle || middle == high {
        None
    } else if !leans_up(1.15) {
        Some(Scale::Db)
    } else if high > WIDEST_AMPLITUDE * low
        || leans_up(if high > NARROWEST_SINGLE_LOOK * low { 0.39 } else { 0.5 })
    {
        Some(Scale::Power)
    } else {
        Some(Scale::Amplitude)
    }
}

/// The levels of the quietest bins in the quietest frames, each as a share of its bin's median.
fn noise_levels(probe: &Probe) -> Option<Vec<f64>> {
    let bins = (0..probe.block.bins).step_by(probe.block.bins.div_ceil(SAMPLE_BINS));
    let mut columns: Vec<Vec<f64>> = bins.map(|bin| probe.column(bin).take(SAMPLE_FRAMES).collect()).collect();
    columns.retain(|column| median(column.iter().copied()) > Some(0.0));
    // Ranking bins by their peaks and frames by their sums hardly selects among the noise itself.
    columns.sort_by_cached_key(|column| quantile(column.iter().copied(), 0.97).map(f64::to_bits));
    columns.truncate(columns.len().div_ceil(3));
    let sum = |frame: usize| {
        columns.iter().map(|column| column[frame]).filter(|level| level.is_finite()).sum::<f64>()
    };
    let sums: Vec<f64> = (0..columns.first()?.len()).map(sum).collect();
    let loudest = quantile(sums.iter().copied().filter(|sum| *sum > 0.0), 0.6)?;
    let mut levels = Vec::new();
    for column in &columns {
        let quiet = || column.iter().zip(&sums).filter(|(_, sum)| **sum <= loudest).map(|(level, _)| *level);
        let middle = median(quiet()).unwrap_or(f64::NAN);
        levels.extend(quiet().map(|level| level / middle));
    }
    Some(levels)
}
