//! The names of a [`Scale`] in flags and configs.

use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::Error;
use crate::io::Scale;

impl FromStr for Scale {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.trim().to_ascii_lowercase().as_str() {
            "db" => Ok(Self::Db),
            "power" => Ok(Self::Power),
            "amplitude" => Ok(Self::Amplitude),
            _ => Err(Error::setting("scale", format!("{name:?}"), "one of db, power, amplitude")),
        }
    }
}

impl Serialize for Scale {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(match self {
            Self::Db => "db",
            Self::Power => "power",
            Self::Amplitude => "amplitude",
        })
    }
}

impl<'de> Deserialize<'de> for Scale {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
