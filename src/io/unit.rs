//! Units as people write them.

use std::f64::consts::TAU;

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

impl Unit {
    /// Ignores letter case and spaces, and the reference date of CF times.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase();
        let text = text.split(" since ").next()?.replace(['µ', 'μ'], "u").replace('²', "2").replace("⁻¹", "-1");
        let text = text.replace([' ', '^', '*', '.', '·', '{', '}', '$', '_'], "");
        Some(match text.as_str() {
            "s" | "sec" | "secs" | "second" | "seconds" | "sek" => Self::Time(1.0),
            "ms" | "msec" | "millisecond" | "milliseconds" => Self::Time(1e-3),
            "us" | "usec" | "microsecond" | "microseconds" => Self::Time(1e-6),
            "ns" | "nsec" | "nanosecond" | "nanoseconds" => Self::Time(1e-9),
            "min" | "mins" | "minute" | "minutes" => Self::Time(60.0),
            "h" | "hr" | "hour" | "hours" => Self::Time(3600.0),
            "day" | "days" => Self::Time(86_400.0),
            "hz" | "hertz" | "1/s" | "s-1" => Self::Frequency(1.0),
            "khz" => Self::Frequency(1e3),
            "mhz" => Self::Frequency(1e6),
            "ghz" => Self::Frequency(1e9),
            "rad/s" | "rads-1" => Self::Frequency(1.0 / TAU),
            "m/s" | "ms-1" | "mps" | "m/sec" | "meterspersecond" | "metrespersecond" | "meter/second" => {
                Self::Speed(1.0)
            }
            "cm/s" | "cms-1" => Self::Speed(0.01),
            "km/h" | "kmh" | "kph" | "kmh-1" => Self::Speed(1.0 / 3.6),
            "mph" => Self::Speed(0.447_04),
            "kn" | "kt" | "kts" | "knots" => Self::Speed(1852.0 / 3600.0),
            "m" | "meter" | "meters" | "metre" | "metres" => Self::Length(1.0),
            "km" => Self::Length(1e3),
            "cm" => Self::Length(1e-2),
            "mm" => Self::Length(1e-3),
            "cycles/sample" | "cycles/pulse" => Self::PerPulse(1.0),
            "rad/sample" | "rad/pulse" => Self::PerPulse(1.0 / TAU),
            "power" | "linearpower" | "psd" | "w" | "mw" | "watt" | "watts" | "w/hz" | "mw/hz" | "v2"
            | "v2/hz" | "m2" | "mm6m-3" | "mm6/m3" => Self::Level(Scale::Power),
            "amplitude" | "magnitude" | "v" | "mv" | "uv" | "volt" | "volts" => Self::Level(Scale::Amplitude),
            "linear" | "lin" => Self::Linear,
            "" | "1" | "-" | "au" | "count" | "counts" | "bins" | "samples" | "pulses" | "frames" | "index" => {
                Self::Count
            }
            other if other.starts_with("db") && other != "dbl" || other.starts_with("decibel") => {
                Self::Level(Scale::Db)
            }
            _ => return None,
        })
    }
}
