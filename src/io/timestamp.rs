//! Dates and times of day, as seconds.

use jiff::civil::Date;
use jiff::fmt::strtime;

use super::text::{is_digit, split_number};

const HOUR_S: f64 = 3600.0;
pub(super) const DAY_S: f64 = 24.0 * HOUR_S;

/// What follows "since" in the units of times of day.
pub(super) const UNDATED: &str = "the clock's zero";

/// A moment read from text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Timestamp {
    /// Since 1970, or since the clock last started again.
    pub(super) seconds: f64,
    /// For a time without a certain date, how often the clock starts again.
    pub(super) wraps_s: Option<f64>,
}

impl Timestamp {
    /// Reads ISO 8601, a time of day, or a spreadsheet's `mm:ss.0`.
    ///
    /// A date that does not start with its year may be day-first or month-first, so it is left out.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let clock_at = text[..text.find(':')?].trim_end_matches(is_digit).len();
        let (date, rest) = text.split_at(clock_at);
        let (clock, suffix) = split_number(rest, ":.,");
        let parts: Vec<f64> =
            clock.split(':').map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
        let date = date.trim_end_matches(['T', 't', ' ', ',', '_']);
        let (hours, minutes, seconds) = match parts[..] {
            [minutes, seconds] if date.is_empty() && suffix.is_empty() => {
                return Some(Self { seconds: 60.0 * minutes + seconds, wraps_s: Some(HOUR_S) });
            }
            [hours, minutes] => (hours, minutes, 0.0),
            [hours, minutes, seconds] => (hours, minutes, seconds),
            _ => return None,
        };
        // A leap second is the 61st. Without a date, the hours may be a duration's.
        if minutes >= 60.0 || seconds >= 61.0 || (hours > 24.0 && !date.is_empty()) {
            return None;
        }
        let hours = match suffix.trim().to_ascii_lowercase().as_str() {
            "am" => hours % 12.0,
            "pm" => hours % 12.0 + 12.0,
            zone => hours - zone_hours(zone)?,
        };
        let seconds = HOUR_S * hours + 60.0 * minutes + seconds;
        match year_month_day(date) {
            Some(date) => Some(Self { seconds: midnight_s(date)? + seconds, wraps_s: None }),
            None if date.is_empty() || date.starts_with(is_digit) => {
                Some(Self { seconds, wraps_s: Some(DAY_S) })
            }
            None => None,
        }
    }
}

/// Seconds since 1970 of a date with or without a time, as it follows "since" in CF units.
pub(super) fn unix_s(text: &str) -> Option<f64> {
    // UDUNITS lets a time be an hour alone or absent, and a zone's offset go without its sign.
    let (date, rest) = split_number(text.trim(), "-/.");
    let (clock, zone) = split_number(rest.trim_start_matches(['T', 't', ' ', ',', '_']), ":.,");
    let minutes = if clock.contains(':') {
        ""
    } else if clock.is_empty() {
        "0:00"
    } else {
        ":00"
    };
    let sign = if zone.trim_start().starts_with(is_digit) { "+" } else { "" };
    let stamp = Timestamp::parse(&format!("{date} {clock}{minutes} {sign}{}", zone.trim_start()))?;
    stamp.wraps_s.is_none().then_some(stamp.seconds)
}

/// UTC from atomic time, both in seconds since 1970. It holds from 1999 on.
pub(super) fn from_tai(tai_s: f64) -> f64 {
    /// The starts of 2006, 2009, July 2012, July 2015 and 2017, before each of which UTC had a leap second.
    const LEAPS_S: [f64; 5] =
        [1_136_073_600.0, 1_230_768_000.0, 1_341_100_800.0, 1_435_708_800.0, 1_483_228_800.0];
    LEAPS_S.iter().fold(tai_s - 32.0, |time_s, leap_s| time_s - f64::from(time_s > *leap_s))
}

/// Makes a clock that started again run on, taking each step as the shorter way round.
pub(super) fn unwrap_clock(seconds: &mut [f64], wraps_s: f64) {
    let mut previous = None;
    for now in seconds.iter_mut().filter(|now| now.is_finite()) {
        *now -= wraps_s * ((*now - previous.unwrap_or(*now)) / wraps_s).round();
        previous = Some(*now);
    }
}

/// The offset of a zone in lower case, such as `z`, `utc+1` or `-08:00`.
pub(super) fn zone_hours(zone: &str) -> Option<f64> {
    let offset = zone.trim_start_matches("utc").trim_start_matches("gmt").trim_start_matches('z').trim();
    if offset.is_empty() {
        return Some(0.0);
    }
    let (sign, digits) = offset.split_at_checked(1)?;
    let digits = digits.replace(':', "");
    let hhmm = if digits.len() > 2 { format!("{sign}{digits:0>4}") } else { format!("{sign}{digits:0>2}00") };
    Some(f64::from(strtime::parse("%z", hhmm).ok()?.offset()?.seconds()) / HOUR_S)
}

fn year_month_day(date: &str) -> Option<(i16, i8, i8)> {
    let parts: Vec<i16> = date.split(['-', '/', '.']).map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let [year @ 1000..=9999, month @ 1..=12, day @ 1..=31] = parts[..] else { return None };
    Some((year, month as i8, day as i8))
}

/// `None` for a day that its month does not have.
pub(super) fn midnight_s((year, month, day): (i16, i8, i8)) -> Option<f64> {
    Some(Date::new(year, month, day).ok()?.duration_since(Date::constant(1970, 1, 1)).as_secs_f64())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_agree_with_the_unix_clock() {
        // From `date -u -d TEXT +%s`.
        for (text, expected) in [
            ("1970-01-01", 0.0),
            ("2024-03-09 23:59:50", 1_710_028_790.0),
            ("2024-02-29T12:00:00.25Z", 1_709_208_000.25),
            ("2000-01-01 05:30:00+05:30", 946_684_800.0),
            ("2000-01-01 01:00 UTC+1", 946_684_800.0),
            ("1999-12-31T16:00:00-0800", 946_684_800.0),
            ("2000-01-01 00:00:00 0:00", 946_684_800.0),
            ("2000-1-1 1:0:0.0 1", 946_684_800.0),
            ("2000-01-01T00Z", 946_684_800.0),
            ("2000-01-01 UTC", 946_684_800.0),
            ("1999/12/31 7:00:00 PM", 946_666_800.0),
        ] {
            assert_eq!(unix_s(text), Some(expected), "{text}");
        }
    }

    #[test]
    fn a_day_hour_or_zone_that_does_not_exist_is_no_time() {
        for text in [
            "2024-02-31",
            "2023-02-29 12:00:00",
            "2024-04-31T00:00Z",
            "2024-01-01 12:00+01:75",
            "2024-02-10 25:00",
            "12:61:00",
        ] {
            assert_eq!((unix_s(text), Timestamp::parse(text)), (None, None), "{text}");
        }
    }

    #[test]
    fn a_clock_runs_on_past_midnight() {
        let stamps =
            ["09.03.2024 23:59:59,5", "10.03.2024 00:00:00,5"].map(|text| Timestamp::parse(text).unwrap());
        let mut seconds = stamps.map(|stamp| stamp.seconds);
        unwrap_clock(&mut seconds, stamps[0].wraps_s.unwrap());
        assert_eq!(seconds[1] - seconds[0], 1.0);
    }
}
