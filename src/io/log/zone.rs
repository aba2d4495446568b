//! Time zones: a fixed offset, or a place with its summer time.

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use crate::io::timestamp::zone_hours;

pub(super) struct Zone(TimeZone);

impl Zone {
    pub(super) const UTC: Self = Self(TimeZone::UTC);

    /// Reads `UTC`, `UTC+1`, `-05:00` or `Europe/Berlin`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = Some(text.trim()).filter(|text| !text.is_empty())?;
        match zone_hours(&text.to_lowercase().replace('−', "-")) {
            Some(hours) => {
                Some(Self(Offset::from_seconds((hours * 3600.0).round() as i32).ok()?.to_time_zone()))
            }
            // CET is written for the winter's offset and for the clock that follows summer time alike.
            None => TimeZone::get(text).ok().filter(|_| text.contains('/')).map(Self),
        }
    }

    /// The offset that an abbreviation stands for beside one time, if it has only one meaning there.
    pub(super) fn offset_of(abbreviation: &str) -> Option<&'static str> {
        const OFFSETS: &str = "WET+0 WEST+1 CET+1 MEZ+1 CEST+2 MESZ+2 EET+2 EEST+3 JST+9 AEST+10 AEDT+11 \
                               EDT-4 EST-5 MDT-6 MST-7 PDT-7 PST-8";
        OFFSETS
            .split(' ')
            .find_map(|entry| entry.strip_prefix(abbreviation).filter(|rest| rest.starts_with(['+', '-'])))
    }

    /// Seconds since 1970 in UTC, from the same on a wall clock. `None` in the hour that the change
    /// to or from summer time skips or repeats.
    pub(super) fn unix_s(&self, wall_s: f64) -> Option<f64> {
        let whole_s = wall_s.floor();
        let wall = Offset::UTC.to_datetime(Timestamp::from_second(whole_s as i64).ok()?);
        Some(self.0.to_ambiguous_timestamp(wall).unambiguous().ok()?.as_second() as f64 + wall_s - whole_s)
    }
}
