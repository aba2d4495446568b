//! What a user can say about a turbine's log: the config's `[reference]` table.

use std::path::{Path, PathBuf};

use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use super::zone::Zone;
use crate::error::Error;
use crate::io::timestamp::unix_s;
use crate::setting::{Rule, names};

/// The part of a row's interval that its time marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stamp {
    Start,
    Middle,
    End,
}

names!(Stamp as "stamp": Start = "start", Middle = "middle", End = "end");

impl Stamp {
    /// From the stamp to the middle of its interval, in rows.
    pub(crate) fn rows_to_middle(self) -> f64 {
        [0.5, 0.0, -0.5][self as usize]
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

names!(DateOrder as "dates": DayFirst = "dmy", MonthFirst = "mdy");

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
    /// Where that time stands in the recording's name, as for `strptime`. A batch has use for it without a log.
    pub(crate) time_from_name: Option<String>,
    pub(crate) clock_offset_s: Option<f64>,
}

impl LogOptions {
    /// Refuses options that say how to read a log without naming one.
    pub(crate) fn check_has_log(&self) -> Result<(), Error> {
        if self.log.is_none()
            && *self != (Self { time_from_name: self.time_from_name.clone(), ..Self::default() })
        {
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
        if self.recording_start.is_some() && self.time_from_name.is_some() {
            return Err(Error::setting("recording_start", "given", "left out beside time_from_name"));
        }
        Rule::Any.check("clock_offset_s", self.clock_offset_s)
    }

    /// The time zero of the recording at `path`, if these options give it.
    pub(crate) fn start_unix_s(&self, path: &Path) -> Result<Option<f64>, Error> {
        let Some(pattern) = &self.time_from_name else {
            return Ok(self.recording_start.as_deref().and_then(unix_s));
        };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let read = |(at, letter): (usize, char)| {
            // No number begins in the middle of another.
            if letter.is_ascii_digit() && name[..at].ends_with(|before: char| before.is_ascii_digit()) {
                return None;
            }
            let (mut time, _) = BrokenDownTime::parse_prefix(pattern, &name[at..]).ok()?;
            time.set_offset(time.offset().or(Some(Offset::UTC)));
            Some(time.to_timestamp().ok()?.as_duration().as_secs_f64())
        };
        name.char_indices().find_map(read).map(Some).ok_or_else(|| {
            Error::file(
                path,
                format!("its name holds no date and time of the form {pattern:?}"),
                "Correct --time-from-name: %Y%m%d_%H%M%S stands for 20250309_120000",
            )
        })
    }
}
