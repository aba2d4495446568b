//! What a name says: `Doppler (kHz)`, `timeAxis_ms` and `Zeit [s]` each give a role and a unit.

use super::unit::Unit;

/// The quantity along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Time,
    Doppler,
    Range,
}

impl Role {
    pub(super) fn of(name: &str) -> Option<Self> {
        Label::parse(name).role()
    }
}

/// The half of a complex sample that a real array holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    InPhase,
    Quadrature,
}

// A word that ends in `*` matches as a prefix.
const TIME_WORDS: &str = "t tt tvec taxis time* slowtime datetime date utc epoch elapsed seconds secs zeit* \
                          temps tiempo tempo tijd";
const FREQUENCY_WORDS: &str = "f ff fd fvec faxis freq* fréq* frec* dop*";
const SPEED_WORDS: &str = "v vr vvec vaxis vel* speed* geschw* vitesse snelheid";
const RANGE_WORDS: &str = "r rng range* dist* gate* cell cells height altitude entfernung afstand fasttime";
const INDEX_WORDS: &str = "n nr no id idx index unnamed row pulse frame";
const IN_PHASE_WORDS: &str = "i re real inphase idata ich ichannel";
const QUADRATURE_WORDS: &str = "q im imag imaginary quad quadrature qdata qch qchannel";

/// A name, split into lower-case words and a unit.
#[derive(Clone, Debug, Default)]
pub(super) struct Label {
    pub(super) words: Vec<String>,
    pub(super) unit: Option<Unit>,
}

impl Label {
    pub(super) fn parse(name: &str) -> Self {
        let bracketed =
            name.split_once(['(', '[']).and_then(|(head, rest)| Some((head, rest.split([')', ']']).next()?)));
        let with_unit = [bracketed, name.split_once(" in "), name.split_once('/'), name.split_once(',')]
            .into_iter()
            .flatten()
            .find_map(|(head, unit)| Some(Self { words: words(head), unit: Some(Unit::parse(unit)?) }));
        if let Some(mut label) = with_unit {
            // `Re(s)` is the real part of a signal, not a time.
            label.unit = label.unit.filter(|unit| matches!(unit, Unit::Level(_)) || label.part().is_none());
            return label;
        }
        let mut label = Self { words: words(name), unit: None };
        let is_speed = label.has(SPEED_WORDS);
        // The unit of `velocity_m_s` is two words long.
        let unit_words = match &label.words[..] {
            [_, .., length, time] if is_speed && ["m", "km"].contains(&length.as_str()) && time.len() == 1 => 2,
            [_, .., _] => 1,
            _ => return label,
        };
        let stem = label.words.len() - unit_words;
        label.unit = match label.words[stem..].join("/").as_str() {
            "ms" if is_speed && !label.has(TIME_WORDS) => Some(Unit::Speed(1.0)),
            // These letters mean polarisations and the like more often than units.
            "d" | "h" | "v" | "w" | "1" => None,
            last => Unit::parse(last),
        };
        label.words.truncate(if label.unit.is_some() { stem } else { usize::MAX });
        label
    }

    /// Whether any word is in the space-separated `list`.
    pub(super) fn has(&self, list: &str) -> bool {
        // In a long name a single letter is no symbol.
        self.words.iter().any(|word| (word.len() > 1 || self.words.len() <= 3) && is_in(word, list))
    }

    pub(super) fn role(&self) -> Option<Role> {
        match self.unit {
            _ if self.words.first().is_some_and(|word| word == "fast") => Some(Role::Range),
            Some(Unit::Time(_)) => Some(Role::Time),
            Some(Unit::Frequency(_) | Unit::Speed(_) | Unit::PerPulse(_)) => Some(Role::Doppler),
            Some(Unit::Length(_)) => Some(Role::Range),
            Some(Unit::Level(_) | Unit::Linear) => None,
            _ if self.has(TIME_WORDS) => Some(Role::Time),
            _ if self.has(FREQUENCY_WORDS) || self.has(SPEED_WORDS) => Some(Role::Doppler),
            _ => self.has(RANGE_WORDS).then_some(Role::Range),
        }
    }

    pub(super) fn is_speed(&self) -> bool {
        self.has(SPEED_WORDS)
    }

    /// Whether the name is that of a running number, or no name at all.
    pub(super) fn is_index(&self) -> bool {
        match self.unit {
            None => self.words.is_empty() || self.has(INDEX_WORDS),
            Some(unit) => unit == Unit::Count,
        }
    }

    /// For `rx1_real` or `Q (V)`: which part it is, and the rest of the name, which its partner shares.
    pub(super) fn part(&self) -> Option<(Part, String)> {
        let name =
            self.words.join(" ").replace("in phase", "inphase").replace("quadrature phase", "quadrature");
        let mut words: Vec<&str> = name.split(' ').collect();
        let (at, part) = words.iter().enumerate().find_map(|(at, word)| {
            let in_phase = is_in(word, IN_PHASE_WORDS).then_some(Part::InPhase);
            Some((at, in_phase.or(is_in(word, QUADRATURE_WORDS).then_some(Part::Quadrature))?))
        })?;
        words.remove(at);
        Some((part, words.join(" ")))
    }
}

/// Whether any of `words` is in the space-separated `list`.
pub(super) fn any_in(words: &[String], list: &str) -> bool {
    words.iter().any(|word| is_in(word, list))
}

pub(super) fn is_in(word: &str, list: &str) -> bool {
    list.split(' ')
        .any(|entry| entry.strip_suffix('*').map_or(word == entry, |prefix| word.starts_with(prefix)))
}

/// Splits at punctuation, between letters and digits, and at the humps of camel case.
pub(super) fn words(name: &str) -> Vec<String> {
    let name = name.replace("dB", " db").replace("kHz", " khz").replace("MHz", " mhz").replace("GHz", " ghz");
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        if previous.is_lowercase() && letter.is_uppercase() || previous.is_numeric() != letter.is_numeric() {
            spaced.push(' ');
        }
        spaced.extend(if letter.is_alphanumeric() { letter } else { ' ' }.to_lowercase());
        previous = letter;
    }
    spaced.split_whitespace().map(String::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_their_role_and_unit() {
        for (name, role, unit) in [
            ("Zeit [s]", Some(Role::Time), Some(Unit::Time(1.0))),
            ("TIME_MS", Some(Role::Time), Some(Unit::Time(1e-3))),
            ("dopplerkHz", Some(Role::Doppler), Some(Unit::Frequency(1e3))),
            ("f / Hz", Some(Role::Doppler), Some(Unit::Frequency(1.0))),
            ("velocity_m_s", Some(Role::Doppler), Some(Unit::Speed(1.0))),
            ("vel_ms", Some(Role::Doppler), Some(Unit::Speed(1.0))),
            ("Speed in km/h", Some(Role::Doppler), Some(Unit::Speed(1.0 / 3.6))),
            ("rangeAxis", Some(Role::Range), None),
            ("power_h", None, None),
        ] {
            let label = Label::parse(name);
            assert_eq!((label.role(), label.unit), (role, unit), "{name}");
        }
    }
}
