//! What a user can say about a turbine's log: the config's `[reference]` table.

use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::zone::Zone;
use crate::error::Error;
use crate::io::timestamp::unix_s;

/// The part of a row's interval that its time marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stamp {
    Start,
    Middle,
    End,
}

impl Stamp {
    pub(crate) const NAMES: [&str; 3] = ["start", "middle", "end"];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// From the stamp to the middle of its interval, in rows.
    pub(crate) fn rows_to_middle(self) -> f64 {
        [0.5, 0.0, -0.5][self as usize]
    }
}

impl FromStr for Stamp {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = [Self::Start, Self::Middle, Self::End].into_iter().find(|stamp| stamp.name() == name);
        found.ok_or_else(|| Error::setting("stamp", name, "start, middle or end"))
    }
}

/// How to read a date such as 03/09/2025.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum DateOrder {
    #[serde(rename = "dmy")]
    DayFirst,
    #[serde(rename = "mdy")]
    MonthFirst,
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err(Error::setting("dates", name, "dmy or mdy")),
        }
    }
}

/// What is absent is read from the log, or assumed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct LogOptions {
    pub(crate) log: Option<PathBuf>,
    pub(crate) time_column: Option<String>,
    pub(crate) speed_column: Option<String>,
    pub(crate) direction_column: Option<String>,
    pub(crate) turbine_id: Option<String>,
    pub(crate) zone: Option<String>,
    pub(crate) stamp: Option<Stamp>,
    pub(crate) dates: Option<DateOrder>,
    /// The date and time of the recording's time zero.
    pub(crate) recording_start: Option<String>,
    pub(crate) clock_offset_s: Option<f64>,
}

impl LogOptions {
    /// Refuses options that say how to read a log without naming one.
    pub(crate) fn check_has_log(&self) -> Result<(), Error> {
        if self.log.is_none() && *self != Self::default() {
            return Err(Error::setting("log", "missing", "given with the flags that say how to read the log"));
        }
        Ok(())
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if let Some(zone) = self.zone.as_ref().filter(|zone| Zone::parse(zone).is_none()) {
            return Err(Error::setting("zone", format!("{zone:?}"), "such as UTC, +01:00 or Europe/Berlin"));
        }
        if let Some(start) = self.recording_start.as_ref().filter(|start| unix_s(start).is_none()) {
            let needed = "a date and time such as 2025-03-09T12:00:00Z";
            return Err(Error::setting("recording_start", format!("{start:?}"), needed));
        }
        match self.clock_offset_s {
            Some(offset_s) if !offset_s.is_finite() => {
                Err(Error::setting("clock_offset_s", offset_s, "a finite number"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn recording_start_unix_s(&self) -> Option<f64> {
        unix_s(self.recording_start.as_ref()?)
    }
}
