//! Units as people write them.

use std::f64::consts::TAU;

use super::label::is_in;
use super::options::Scale;

/// A unit, with its size in SI units where it has one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    Time(f64),
    Frequency(f64),
    Speed(f64),
    Length(f64),
    /// Frequency as a share of the PRF.
    PerPulse(f64),
    Level(Scale),
    /// Power or amplitude, but not dB.
    Linear,
    /// A bare number or an index.
    Count,
}

/// In lower case and without spaces. One that ends in `*` matches as a prefix.
const SPELLINGS: [(&str, Unit); 28] = [
    ("s sek", Unit::Time(1.0)),
    ("ms millis", Unit::Time(1e-3)),
    ("us micros", Unit::Time(1e-6)),
    ("ns nanos", Unit::Time(1e-9)),
    ("min mins minute minutes", Unit::Time(60.0)),
    ("h hr hour hours hrs", Unit::Time(3600.0)),
    ("day days d", Unit::Time(86_400.0)),
    ("hz hertz 1/s s-1 /s", Unit::Frequency(1.0)),
    ("khz kilohertz", Unit::Frequency(1e3)),
    ("mhz megahertz", Unit::Frequency(1e6)),
    ("ghz gigahertz", Unit::Frequency(1e9)),
    ("rad/s rads-1", Unit::Frequency(1.0 / TAU)),
    ("m/s ms-1 mps", Unit::Speed(1.0)),
    ("cm/s cms-1", Unit::Speed(0.01)),
    ("km/h kmh kph kmh-1", Unit::Speed(1.0 / 3.6)),
    ("mph", Unit::Speed(0.447_04)),
    ("kn kt kts knots", Unit::Speed(1852.0 / 3600.0)),
    ("m", Unit::Length(1.0)),
    ("km kilom", Unit::Length(1e3)),
    ("cm centim", Unit::Length(1e-2)),
    ("mm millim", Unit::Length(1e-3)),
    ("cycles/sample cycles/pulse", Unit::PerPulse(1.0)),
    ("rad/sample rad/pulse", Unit::PerPulse(1.0 / TAU)),
    ("power linearpower psd w mw watt watts w/hz mw/hz v2 v2/hz m2 mm6m-3 mm6/m3", Unit::Level(Scale::Power)),
    ("amplitude magnitude v mv uv volt volts", Unit::Level(Scale::Amplitude)),
    ("linear lin", Unit::Linear),
    (" 1 - au count counts bins samples pulses frames index", Unit::Count),
    ("db* decibel*", Unit::Level(Scale::Db)),
];

impl Unit {
    /// Ignores letter case and spaces, and the reference date of CF times.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase();
        let text = text.split(" since ").next()?.replace(['µ', 'μ'], "u").replace('²', "2").replace("⁻¹", "-1");
        let text = text.replace([' ', '^', '*', '.', '·', '{', '}', '$', '_'], "");
        // UDUNITS lets any part of a unit be spelt out.
        let spelt = [("seconds second secs sec", "s"), ("meters meter metres metre", "m"), ("per", "/")];
        let text = spelt.iter().fold(text, |text, (words, sign)| {
            words.split(' ').fold(text, |text, word| text.replace(word, sign))
        });
        SPELLINGS
            .into_iter()
            .find(|(spellings, _)| is_in(&text, spellings))
            .map(|(_, unit)| unit)
            .filter(|_| text != "dbl")
    }
}
