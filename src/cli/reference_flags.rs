//! The flags that name a turbine's log, and say how to read it.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::flags::{Named, overwrite};
use crate::config::Config;
use crate::error::Error;
use crate::io::{DateOrder, LogOptions, Stamp};

#[derive(Args, Debug)]
#[command(next_help_heading = "The turbine's log")]
pub(super) struct ReferenceFlags {
    /// Compare with the turbine's own log (SCADA), a text table as it was exported
    #[arg(long = "reference", value_name = "LOG", value_hint = ValueHint::FilePath)]
    log: Option<PathBuf>,
    /// The turbine, in a log of several
    #[arg(long = "reference-turbine", value_name = "NAME")]
    turbine_id: Option<String>,
    /// The column of times, by its name or its number from 1
    #[arg(long = "reference-time", value_name = "COLUMN")]
    time_column: Option<String>,
    /// The column of the rotor's speed
    #[arg(long = "reference-speed", value_name = "COLUMN")]
    speed_column: Option<String>,
    /// The column of the nacelle's direction
    #[arg(long = "reference-direction", value_name = "COLUMN")]
    direction_column: Option<String>,
    /// The zone of times that state none, such as +01:00 or Europe/Berlin [default: UTC]
    #[arg(long = "reference-zone", value_name = "ZONE", allow_hyphen_values = true)]
    zone: Option<String>,
    /// The part of its interval that a row's time marks
    #[arg(long = "reference-stamp", value_name = "PART", value_parser = Named(Stamp::NAMES, Stamp::try_from))]
    stamp: Option<Stamp>,
    /// Whether 03/09/2025 starts with the day or the month
    #[arg(long = "reference-dates", value_name = "ORDER", value_parser = Named(DateOrder::NAMES, DateOrder::try_from))]
    dates: Option<DateOrder>,
    /// When the recording's time zero was, such as 2025-03-09T12:00:00Z
    #[arg(long, value_name = "TIME")]
    recording_start: Option<String>,
    /// Read that time from the file's name, by a pattern such as T1_%Y%m%d_%H%M%S [in UTC]
    #[arg(long, value_name = "PATTERN")]
    time_from_name: Option<String>,
    /// Hold the log's clock minus the radar's
    #[arg(long = "clock-offset", value_name = "S")]
    clock_offset_s: Option<f64>,
}

impl ReferenceFlags {
    pub(super) fn apply(&self, config: &mut Config) -> Result<(), Error> {
        let table = &mut config.reference;
        let was_empty = *table == LogOptions::default();
        overwrite!(table, self, log, turbine_id, time_column, speed_column, direction_column);
        overwrite!(table, self, zone, stamp, dates, recording_start, time_from_name, clock_offset_s);
        if was_empty {
            table.check_has_log()?;
        }
        table.check()
    }
}
