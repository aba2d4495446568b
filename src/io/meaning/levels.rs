//! Whether a spectrogram's numbers are dB, power or amplitude, and their conversion to power.

use std::f64::consts::LOG2_10;

use super::chosen_array::ChosenArray;
use super::noise_look;
use super::probe::Probe;
use crate::io::contents::Notes;
use crate::io::fault::{Outcome, refuse, rounded};
use crate::io::options::Scale;
use crate::io::ramp::quantile;
use crate::io::unit::Unit;
use crate::math::stats::extremes;
use crate::math::vectorised;
use crate::signal::exp2;

const DB_WORDS: &str = "db* log logmag logpower decibel*";
const POWER_WORDS: &str = "pow power* pwr psd pxx intensity energy squared";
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

/// Turns stored values into linear power.
#[derive(Clone, Copy)]
pub(super) struct Levels {
    /// Of real values; a complex one is an amplitude.
    scale: Scale,
    /// Of a logarithm.
    db_per_unit: f64,
    zero_is_level: bool,
    pub(super) gain_db: f64,
    gain: f64,
}

impl Levels {
    pub(super) fn find(chosen: &ChosenArray, probe: &Probe, notes: &mut Notes) -> Outcome<Self> {
        let sample = probe.sample();
        let (scale, db_per_unit) = if chosen.layout.data.is_complex() {
            notes.read("the values are complex, and their squared magnitude is the power");
            (Scale::Power, 1.0)
        } else {
            real_scale(chosen, probe, &sample, notes)?
        };
        let [_, peak] = extremes(sample.iter().copied());
        let peak_db = match scale {
            Scale::Db => peak * db_per_unit,
            Scale::Power => 10.0 * peak.log10(),
            Scale::Amplitude => 20.0 * peak.log10(),
        };
        let is_kept = (KEPT_PEAKS_DB[0]..=KEPT_PEAKS_DB[1]).contains(&peak_db);
        let gain_db = if is_kept { 0.0 } else { -10.0 * (peak_db / 10.0).round() };
        if !is_kept {
            notes.read(format!("all levels are shifted by {gain_db:+} dB to fit single precision"));
        }
        Ok(Self {
            scale,
            db_per_unit,
            zero_is_level: probe.zero_is_level,
            gain_db,
            gain: 10_f64.powf(gain_db / 10.0),
        })
    }

    pub(super) fn is_unwritten(&self, frame: &[f64]) -> bool {
        !self.zero_is_level && frame.iter().all(|value| *value == 0.0)
    }

    /// The [`Self::power`] of each cell, which is `parts` of the stored values.
    pub(super) fn powers(&self, stored: &[f64], parts: usize) -> Vec<f32> {
        if parts > 1 || self.scale != Scale::Db {
            return stored.chunks_exact(parts).map(|cell| self.power(cell)).collect();
        }
        let (levels, mut powers) = (*self, vec![0.0; stored.len()]);
        vectorised!(for (power, level) in powers.iter_mut().zip(stored) {
            *power = known(levels.of_db(*level));
        });
        powers
    }

    #[inline(always)]
    fn of_db(self, level: f64) -> f32 {
        exp2(((level * self.db_per_unit + self.gain_db) * (LOG2_10 / 10.0)) as f32)
    }

    /// NaN for a cell that is missing, infinite, or not above zero.
    pub(super) fn power(&self, parts: &[f64]) -> f32 {
        known(match (parts, self.scale) {
            ([re, im], _) => ((re * re + im * im) * self.gain) as f32,
            (_, Scale::Db) => self.of_db(parts[0]),
            (_, Scale::Power) => (parts[0] * self.gain) as f32,
            (_, Scale::Amplitude) => (parts[0] * parts[0].abs() * self.gain) as f32,
        })
    }
}

#[inline(always)]
fn known(power: f32) -> f32 {
    if (power > 0.0) & (power < f32::INFINITY) { power } else { f32::NAN }
}

/// With the decibels in one unit of a logarithm.
fn real_scale(chosen: &ChosenArray, probe: &Probe, sample: &[f64], notes: &mut Notes) -> Outcome<(Scale, f64)> {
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

    let stated = if let Some(Unit::Level(scale)) = units { Some(scale) } else { None };
    if let Some((asked, stated)) = chosen.options.scale.zip(stated).filter(|(asked, stated)| asked != stated) {
        let [asked, stated] = [asked, stated].map(Scale::in_words);
        notes.conflicts.push(format!(
            "The values were read as {asked}, as --scale says, but the file's units say {stated}."
        ));
    }
    let may_be_other = chosen.options.scale.or(stated).is_none() && unit != Some(Unit::Linear);
    if let Some((db_per_unit, what)) = may_be_other.then(|| noise_look::other_logarithm(probe)).flatten() {
        notes.assume(format!(
            "the values are {what}, of {} dB a unit, going by the spread of their noise; --scale sets it",
            rounded(db_per_unit)
        ));
        return Ok((Scale::Db, db_per_unit));
    }

    let (scale, source) = match (chosen.options.scale, unit) {
        (Some(scale), _) => (scale, "as asked"),
        (None, Some(Unit::Level(scale))) => (scale, "as the file says"),
        (None, unit) => {
            let has_negatives =
                200 * sample.iter().filter(|value| (-LARGEST_DB..0.0).contains(*value)).count() > sample.len();
            let by_height = if high > 1.0 && high < 100.0 * middle { Scale::Db } else { Scale::Power };
            let (look, is_one_look) = noise_look::by_skew(probe).unwrap_or((by_height, false));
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
            } else if look == Scale::Amplitude && is_one_look {
                look
            } else if label.has(POWER_WORDS) || label.unit == Some(Unit::Level(Scale::Power)) {
                Scale::Power
            } else if label.has(AMPLITUDE_WORDS) || label.unit == Some(Unit::Level(Scale::Amplitude)) {
                Scale::Amplitude
            } else if look == Scale::Db {
                return refuse(
                    format!(
                        "the values of {} look logarithmic, but reach {}, too high for dB",
                        data.name(),
                        rounded(high)
                    ),
                    "Convert them to dB, or say what they are with --scale power or --scale amplitude",
                );
            } else {
                look
            };
            if scale == Scale::Db && low >= 0.0 && high <= 1.0 {
                return refuse(
                    format!(
                        "the values of {} look like a logarithm that is scaled to 1, by a factor that their noise does not tell",
                        data.name()
                    ),
                    "Save them in dB, or say what they are with --scale power or --scale amplitude",
                );
            }
            notes.assume(format!(
                "the values are {}, going by their name and their noise; --scale sets it",
                scale.in_words()
            ));
            (scale, "")
        }
    };
    if if scale == Scale::Db { middle.abs() > 2.0 * LARGEST_DB } else { low < 0.0 } {
        return refuse(
            format!(
                "the values of {}, mostly {} to {}, cannot be {}",
                data.name(),
                rounded(low),
                rounded(high),
                scale.in_words()
            ),
            "Say what they are with --scale db, power or amplitude",
        );
    }
    if !source.is_empty() {
        notes.read(format!("the values are {}, {source}", scale.in_words()));
    }
    Ok((scale, 1.0))
}
