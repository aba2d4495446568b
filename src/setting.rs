//! What a setting may be: one of some names, or a number by a rule.

use crate::error::Error;

/// Gives an enum its names in flags, configs and messages. After each variant's name come its other spellings.
macro_rules! names {
    ($kind:ident as $setting:literal: $($variant:ident = $name:literal $(| $alias:literal)*),+) => {
        impl $kind {
            pub(crate) const NAMES: &[&str] = &[$($name),+];

            pub(crate) fn name(self) -> &'static str {
                Self::NAMES[[$(Self::$variant),+].iter().position(|known| *known == self).unwrap_or(0)]
            }
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str(self.name())
            }
        }

        /// Only the letters count, in either case.
        impl std::str::FromStr for $kind {
            type Err = $crate::error::Error;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                $crate::setting::named($setting, name, &[$((Self::$variant, &[$name $(, $alias)*])),+])
            }
        }

        impl TryFrom<String> for $kind {
            type Error = $crate::error::Error;

            fn try_from(name: String) -> Result<Self, Self::Error> {
                name.parse()
            }
        }
    };
}
pub(crate) use names;

pub(crate) fn named<T: Copy>(setting: &str, name: &str, known: &[(T, &[&str])]) -> Result<T, Error> {
    let letters = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_ascii_alphabetic(), "");
    let found =
        known.iter().find(|(_, spellings)| spellings.iter().any(|known| letters(known) == letters(name)));
    found.map(|(value, _)| *value).ok_or_else(|| {
        let names: Vec<&str> = known.iter().map(|(_, spellings)| spellings[0]).collect();
        Error::setting(setting, format!("{name:?}"), format!("one of {}", names.join(", ")))
    })
}

/// The finite numbers that are allowed.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    Any,
    Positive,
    /// From 0 to below 1.
    Share,
    AtLeast(f64),
    Within(f64, f64),
}

impl Rule {
    pub(crate) fn allows(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                Self::Any => true,
                Self::Positive => value > 0.0,
                Self::Share => (0.0..1.0).contains(&value),
                Self::AtLeast(low) => value >= low,
                Self::Within(low, high) => (low..=high).contains(&value),
            }
    }

    pub(crate) fn in_words(self) -> String {
        match self {
            Self::Any => "a finite number".into(),
            Self::Positive => "above 0".into(),
            Self::Share => "from 0 to below 1".into(),
            Self::AtLeast(low) => format!("{low} or more"),
            Self::Within(low, high) => format!("from {low} to {high}"),
        }
    }

    /// Refuses a setting that is given and not allowed.
    pub(crate) fn check(self, name: &str, value: Option<f64>) -> Result<(), Error> {
        value
            .filter(|value| !self.allows(*value))
            .map_or(Ok(()), |value| Err(Error::setting(name, value, self.in_words())))
    }
}
