//! Which of a log's columns hold the rotor's speed and the nacelle's direction, and in which unit.

use std::f64::consts::TAU;
use std::ops::Range;

use super::sheet::Sheet;
use crate::io::fault::{Fault, Outcome, listed, quoted, refuse};
use crate::io::label::{any_in, is_in, words};
use crate::math::stats::extremes;

// A word that ends in `*` matches as a prefix.
const NOT_A_MEAN: &str = "min mini* max maxi* std* sd sdev dev devi* sigma var count set setp* soll* ref demand* \
                          cmd limit* error err fault status";
/// Units of other quantities, as words. "mps" and "degc" stand for m/s and °C.
const OTHER_UNITS: &str = "mps degc bar pa hpa kpa kw mw kwh kvar nm knm kn mm amp volt* temp* gondeltemp*";
const ROTOR: &str = "rotor* rot rotspd rtr wrot lss";
const SPEED: &str =
    "speed* spd rotspd rotorspeed* rotordrehzahl velocity velocidad vitesse toerental omega rotation*";
const TURNS: &str = "rpm drehzahl* toerental";
const OTHER_SHAFTS: &str = "gen* wgen wind ws gear* getriebe* hss pump fan motor yaw pitch tip";
const NACELLE: &str = "nacelle* nac wnac gondel gondola";
const YAW: &str = "yaw wyaw";
const DIRECTION: &str = "pos posi* dir direc* ang angle heading orient* richtung azimuth deg rad";
/// One word that says both. In English, an azimuth alone is a blade's.
const NACELLE_DIRECTIONS: &str = "gondelpos* gondelricht* gondelausricht* nacellepos* nacelledir* yawang* yawpos* azimut azimutw* azimutpos*";
/// Words that say nothing of what is measured.
const FILLERS: &str = "avg mean average mittel* ø t wtg wt wea turbine a b c";
const OTHER_ANGLES: &str = "wind windr* winddir* wd wdir wddir vane misalign* offset rel rela* cable bearing speed spd \
                            rate acc* rotor blade pitch";

fn speed_rank(words: &[String]) -> u8 {
    let has = |list| any_in(words, list);
    if has(OTHER_SHAFTS) && !(has(ROTOR) && has("turbine")) {
        0
    } else if has(ROTOR) && (has(SPEED) || has(TURNS)) {
        2
    } else {
        u8::from(has(TURNS))
    }
}

/// "Yaw" or "nacelle" beside other words is mostly a drive's state or a temperature.
fn direction_rank(words: &[String]) -> u8 {
    let has = |list| any_in(words, list);
    let is_plain = |word: &String| {
        word.parse::<u32>().is_ok() || [NACELLE, YAW, FILLERS].iter().any(|list| is_in(word, list))
    };
    if has(OTHER_ANGLES) && !(has("wind") && has("turbine")) {
        0
    } else if has(NACELLE) && (has(DIRECTION) || has(YAW)) || has(NACELLE_DIRECTIONS) {
        2
    } else {
        u8::from((has(YAW) || has(NACELLE)) && (has(DIRECTION) || words.iter().all(is_plain)))
    }
}

/// A quantity that a log may hold.
pub(super) struct Quantity {
    pub(super) what: &'static str,
    flag: &'static str,
    /// How surely these words name it; 0 if they do not.
    rank: fn(&[String]) -> u8,
    /// The spellings of each unit, and its size in turns a second or in degrees. The first is the usual one.
    units: &'static [(&'static [&'static str], f64)],
    /// No number within these stands for a missing value.
    unmarked: Range<f64>,
}

pub(super) const ROTOR_SPEED: Quantity = Quantity {
    what: "the rotor's speed",
    flag: "--reference-speed",
    rank: speed_rank,
    unmarked: 0.0..99.0,
    units: &[
        (
            &["rpm", "1 per min", "u per min", "r per min", "rev per min", "tr per min", "u min", "min per 1"],
            1.0 / 60.0,
        ),
        (&["rad per s", "rad per sec", "rad s", "radps"], 1.0 / TAU),
        (&["deg per s", "deg per sec", "deg s"], 1.0 / 360.0),
        (&["hz", "rps", "1 per s", "rev per s"], 1.0),
    ],
};

pub(super) const NACELLE_DIRECTION: Quantity = Quantity {
    what: "the nacelle's direction",
    flag: "--reference-direction",
    rank: direction_rank,
    unmarked: 0.0..360.0,
    units: &[(&["deg", "degree", "degrees", "grad"], 1.0), (&["rad", "radians"], 360.0 / TAU)],
};

impl Quantity {
    /// The column that was `named`, or the one that clearly holds this quantity. In a table with a
    /// column for each turbine, only those of `turbine` count.
    pub(super) fn find(
        &self,
        sheet: &Sheet<'_>,
        named: Option<&str>,
        turbine: Option<&str>,
    ) -> Outcome<Option<usize>> {
        if let Some(name) = named {
            return by_name(sheet, name, self.flag).map(Some);
        }
        let rank = |column: usize| {
            let (words, _) = self.words_and_unit(&sheet.name(column));
            let is_ours = turbine.is_none_or(|turbine| is_of_turbine(&sheet.name(column), turbine));
            if is_ours && !any_in(&words, NOT_A_MEAN) && !any_in(&words, OTHER_UNITS) {
                (self.rank)(&words)
            } else {
                0
            }
        };
        let best = sheet.columns().map(rank).max().unwrap_or(0).max(1);
        let found: Vec<usize> = sheet.columns().filter(|&column| rank(column) == best).collect();
        if found.len() > 1 {
            return refuse(
                format!("several columns could be {}: {}", self.what, names(sheet, found)),
                format!("Choose one with {} NAME, or one turbine's with --reference-turbine NAME", self.flag),
            );
        }
        Ok(found.first().copied())
    }

    pub(super) fn missing(&self, sheet: &Sheet<'_>) -> Fault {
        let cause = format!("no column is clearly {}; it has {}", self.what, names(sheet, sheet.columns()));
        Fault::new(cause, format!("Choose one with {} NAME", self.flag))
    }

    /// A column in turns a second or in degrees.
    pub(super) fn read(&self, sheet: &Sheet<'_>, column: usize, assumed: &mut Vec<String>) -> Vec<f64> {
        let name = sheet.name(column);
        let (usual, usual_size) = self.units[0];
        let size = self.words_and_unit(&name).1.unwrap_or_else(|| {
            assumed.push(format!("the log's {} is in {}", quoted(&name), usual[0]));
            usual_size
        });
        let values = sheet.numbers(column);
        // Exports mark a missing value with −1, nines, or the end of a 16-bit range in any scale.
        let is_mark = |value: &f64| {
            !self.unmarked.contains(value) && {
                let digits = (value.abs() as f32).to_string().replace('.', "");
                *value == -1.0
                    || digits.bytes().all(|digit| digit == b'9')
                    || is_in(&digits, "32767 32768 65535")
            }
        };
        let [least, most] = extremes(values.iter().copied().filter(|value| !is_mark(value)));
        // It is a value after all where others come near it.
        let is_missing =
            |value: &f64| is_mark(value) && if *value < 0.0 { least > 0.8 * value } else { most < 0.8 * value };
        values.iter().map(|value| if is_missing(value) { f64::NAN } else { value * size }).collect()
    }

    /// A name's words with its unit in the first spelling, so that 1/min is not taken for a minimum.
    fn words_and_unit(&self, name: &str) -> (Vec<String>, Option<f64>) {
        let replaced = [
            ("°c", " degc "),
            ("ºc", " degc "),
            ("°C", " degc "),
            ("ºC", " degc "),
            ("m/s", " mps "),
            ("°", " deg "),
            ("º", " deg "),
            ("/", " per "),
            ("⁻¹", " per 1"),
            ("min-1", "min per 1"),
        ];
        let mut all =
            words(&replaced.iter().fold(name.to_owned(), |name, (sign, word)| name.replace(sign, word)));
        // The 10 min of a mean and the 1 Hz of a sample are neither a minimum nor a unit.
        while let Some(at) = all.windows(2).position(|pair| {
            ["1", "5", "10", "15", "30", "60"].contains(&pair[0].as_str()) && is_in(&pair[1], "min s sec hz")
        }) {
            all.drain(at..at + 2);
        }
        let spaced = format!(" {} ", all.join(" "));
        for (spellings, size) in self.units {
            if let Some(spelling) = spellings.iter().rfind(|spelling| spaced.contains(&format!(" {spelling} ")))
            {
                return (
                    words(&spaced.replace(&format!(" {spelling} "), &format!(" {} ", spellings[0]))),
                    Some(*size),
                );
            }
        }
        (all, None)
    }
}

/// Whether a column's name holds a turbine's. T1 is not T10.
pub(super) fn is_of_turbine(name: &str, turbine: &str) -> bool {
    let turbine = words(turbine);
    !turbine.is_empty() && words(name).windows(turbine.len()).any(|part| part == turbine)
}

/// The column of this name, with or without its unit, or of this number counted from 1.
pub(super) fn by_name(sheet: &Sheet<'_>, wanted: &str, flag: &str) -> Outcome<usize> {
    let is_same = |name: &str| name.trim().to_lowercase() == wanted.trim().to_lowercase();
    let whole = |column: usize| is_same(&sheet.name(column));
    let in_part = |column: usize| {
        sheet.headings[column]
            .iter()
            .any(|part| is_same(part) || part.split(['(', '[']).next().is_some_and(is_same))
    };
    let by_number = |column: usize| wanted.parse() == Ok(column + 1);
    let tests: [&dyn Fn(usize) -> bool; 3] = [&whole, &in_part, &by_number];
    let matches = tests.map(|test| sheet.columns().filter(|&column| test(column)).collect::<Vec<_>>());
    let remedy = format!("Give {flag} a column's whole name, or its number counted from 1");
    match matches.into_iter().find(|found| !found.is_empty()).unwrap_or_default()[..] {
        [column] => Ok(column),
        [] => refuse(
            format!("it has no column {}, but {}", quoted(wanted), names(sheet, sheet.columns())),
            remedy,
        ),
        _ => refuse(format!("several columns are called {}", quoted(wanted)), remedy),
    }
}

pub(super) fn names(sheet: &Sheet<'_>, columns: impl IntoIterator<Item = usize>) -> String {
    listed(
        columns
            .into_iter()
            .map(|column| sheet.name(column))
            .filter(|name| !name.is_empty())
            .map(|name| quoted(&name)),
    )
}
