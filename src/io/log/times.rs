//! The time of each of a log's rows.

use std::collections::{BTreeMap, HashSet, btree_map};

use super::columns::{by_name, names};
use super::options::{DateOrder, LogOptions, Stamp};
use super::sheet::Sheet;
use super::zone::Zone;
use crate::io::fault::{Fault, Outcome, quoted, refuse};
use crate::io::label::{Label, Role, is_in, words};
use crate::io::ramp::steps;
use crate::io::text::{is_digit, split_number};
use crate::io::timestamp::{DAY_S, Timestamp, midnight_s};
use crate::io::unit::Unit;
use crate::math::stats::{arg_max, finite_median};

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// A spreadsheet counts days from 30 December 1899.
const SPREADSHEET_DAYS_TO_1970: f64 = 25_569.0;
/// 1990 to 2100. A number that falls within these, in some unit, is a date.
const LIKELY_UNIX_S: std::ops::Range<f64> = 6.3e8..4.1e9;

pub(super) struct Times {
    /// Since 1970 in UTC, or else on the recording's own axis. NaN for a row without a time.
    pub(super) seconds: Vec<f64>,
    pub(super) is_dated: bool,
    /// What the column's name says that it marks.
    pub(super) stamp: Option<Stamp>,
}

/// A field in its parts, of which one may be absent.
struct Written {
    /// The three numbers as they come, and their order where the field itself tells it.
    date: Option<([i16; 3], Option<DateOrder>)>,
    /// From midnight, less any offset from UTC.
    clock_s: Option<f64>,
    has_zone: bool,
    /// A zone by name that follows the clock, such as CET.
    named_zone: Option<String>,
}

impl Written {
    fn parse(field: &str) -> Option<Self> {
        let (field, name) =
            field.trim().rsplit_once([' ', '[']).filter(|(_, last)| is_zone_name(last)).unwrap_or((field, ""));
        let named_zone = (!name.is_empty()).then(|| name.trim_end_matches(']').to_owned());
        let field = field.trim().to_lowercase();
        let clock_at = field.find(':').map(|colon| field[..colon].trim_end_matches(is_digit).len());
        let (date, clock) = field.split_at(clock_at.unwrap_or(field.len()));
        let date = date.trim_end_matches(['t', ' ', ',', '_']);

        let written = Self {
            date: if date.is_empty() { None } else { Some(Self::date(date)?) },
            clock_s: if clock.is_empty() {
                None
            } else {
                Some(Timestamp::parse(&format!("1970-01-01 {clock}"))?.seconds)
            },
            has_zone: clock.contains(['z', '+', '-', 'u', 'g']),
            named_zone,
        };
        (!field.is_empty()).then_some(written)
    }

    /// A date that starts with its year is turned round.
    fn date(text: &str) -> Option<([i16; 3], Option<DateOrder>)> {
        let parts: [&str; 3] = text
            .split(['-', '/', '.', ' ', ','])
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .try_into()
            .ok()?;
        let month =
            |part: &str| (1..).zip(MONTHS).find(|(_, name)| part.starts_with(name)).map(|(number, _)| number);
        let [Some(first), Some(second), Some(third)] =
            parts.map(|part| part.parse().ok().or_else(|| month(part)))
        else {
            return None;
        };
        if first > 999 {
            return Some(([third, second, first], Some(DateOrder::DayFirst)));
        }
        let order = if month(parts[0]).is_some() || second > 12 {
            Some(DateOrder::MonthFirst)
        } else {
            (month(parts[1]).is_some() || first > 12 || text.contains('.')).then_some(DateOrder::DayFirst)
        };
        Some(([first, second, if third < 100 { third + 2000 } else { third }], order))
    }

    fn wall_s(&self, usual: DateOrder) -> Option<f64> {
        let ([first, second, year], order) = self.date?;
        let (day, month) =
            if order.unwrap_or(usual) == DateOrder::DayFirst { (first, second) } else { (second, first) };
        Some(midnight_s((year, month.try_into().ok()?, day.try_into().ok()?))? + self.clock_s.unwrap_or(0.0))
    }
}

pub(super) fn read(sheet: &Sheet<'_>, options: &LogOptions, assumed: &mut Vec<String>) -> Outcome<Times> {
    // Whether most of a column's fields have a date, and a clock.
    let kinds: Vec<[bool; 2]> = sheet.columns().map(|column| kind(&sheet.sample(column))).collect();
    let of_kind = |kind: [bool; 2]| sheet.columns().filter(|&column| kinds[column] == kind).collect::<Vec<_>>();

    let column = match &options.time_column {
        Some(name) => by_name(sheet, name, "--reference-time")?,
        None => {
            let is_time = |&column: &usize| Role::of(&sheet.name(column)) == Some(Role::Time);
            let tiers =
                [of_kind([true, true]), of_kind([false, true]), sheet.columns().filter(is_time).collect()];
            let Some(found) = tiers.into_iter().find(|found| !found.is_empty()) else {
                let cause = format!("no column is clearly the time; it has {}", names(sheet, sheet.columns()));
                return refuse(cause, "Choose one with --reference-time NAME");
            };
            // A database adds the ends of the query to every row.
            let rank = |&column: &usize| {
                (HashSet::<&str>::from_iter(sheet.sample(column)).len().min(3), sheet.says(column, "utc"))
            };
            let column = found[arg_max(found.iter().map(rank))];
            if found.len() > 1 {
                assumed.push(format!("the log's time is {} (--reference-time)", quoted(&sheet.name(column))));
            }
            column
        }
    };
    let stamp = if sheet.says(column, "start begin*") {
        Some(Stamp::Start)
    } else {
        sheet.says(column, "end ende").then_some(Stamp::End)
    };
    let parts = match kinds[column] {
        [false, false] => return numbered(sheet, column, options, stamp, assumed),
        [true, true] => vec![column],
        _ => match (&of_kind([true, false])[..], &of_kind([false, true])[..]) {
            ([date, ..], [clock, ..]) => vec![*date, if kinds[column][1] { column } else { *clock }],
            _ => {
                let cause =
                    format!("{} does not give both a date and a time of day", quoted(&sheet.name(column)));
                return refuse(cause, "Export both, such as 2025-03-09 12:00:00");
            }
        },
    };
    let field = |row| parts.iter().map(|&column| sheet.field(row, column)).collect::<Vec<_>>().join(" ");
    let written: Vec<Option<Written>> = sheet.rows.iter().map(|&row| Written::parse(&field(row))).collect();
    let order = options.dates.map_or_else(|| date_order(&written), Ok)?;
    let mut zones = BTreeMap::new();
    for name in written
        .iter()
        .flatten()
        .filter(|written| !written.has_zone)
        .map(|written| written.named_zone.as_deref())
    {
        if let btree_map::Entry::Vacant(slot) = zones.entry(name) {
            slot.insert(zone(sheet, column, name, options, assumed)?);
        }
    }
    let unix_s = |written: &Option<Written>| {
        let written = written.as_ref()?;
        let zone = if written.has_zone { &Zone::UTC } else { &zones[&written.named_zone.as_deref()] };
        zone.unix_s(written.wall_s(order)?)
    };
    Ok(Times {
        seconds: written.iter().map(|row| unix_s(row).unwrap_or(f64::NAN)).collect(),
        is_dated: true,
        stamp,
    })
}

fn kind(sample: &[&str]) -> [bool; 2] {
    let written: Vec<Written> = sample.iter().filter_map(|field| Written::parse(field)).collect();
    let is_most = |has: fn(&&Written) -> bool| 2 * written.iter().filter(has).count() > sample.len();
    [is_most(|field| field.date.is_some()), is_most(|field| field.clock_s.is_some())]
}

/// The order that some date shows, if any needs one.
fn date_order(written: &[Option<Written>]) -> Outcome<DateOrder> {
    let dates = || written.iter().flatten().filter_map(|written| written.date);
    let open = dates().find(|([first, second, _], order)| order.is_none() && first != second);
    match (dates().find_map(|(_, order)| order), open) {
        (None, Some(([first, second, year], _))) => refuse(
            format!("the date {first}/{second}/{year} may start with the day or the month"),
            "Say which with --reference-dates dmy or mdy",
        ),
        (shown, _) => Ok(shown.unwrap_or(DateOrder::DayFirst)),
    }
}

/// A place such as Europe/Berlin, or any abbreviation, so that one whose meaning is open is refused.
fn is_zone_name(word: &str) -> bool {
    let is_abbreviation = (3..=4).contains(&word.len())
        && word.ends_with(['T', 'Z'])
        && word.bytes().all(|letter| letter.is_ascii_uppercase());
    is_abbreviation && word != "GMT"
        || word.contains('/')
            && word.starts_with(char::is_uppercase)
            && Zone::parse(word.trim_end_matches(']')).is_some()
}

/// The zone that is given, or that a cell, the column's name or a comment states.
fn zone(
    sheet: &Sheet<'_>,
    column: usize,
    in_cell: Option<&str>,
    options: &LogOptions,
    assumed: &mut Vec<String>,
) -> Outcome<Zone> {
    let in_comment = sheet.preamble.iter().find_map(|line| {
        let (key, value) = line.split_once([':', '=', ';', ','])?;
        is_in(&words(key).concat(), "timezone zeitzone tz")
            .then(|| value.trim_matches([' ', '"', ',', ';', '\r', '\t']))
    });
    let name = sheet.name(column);
    let parts = || name.split(['(', ')', '[', ']', ' ', ',']).chain(name.split('_'));
    let from_utc = || {
        let lower = name.to_ascii_lowercase();
        let rest = name[lower.find("utc").or(lower.find("gmt"))? + 3..].trim_start();
        let (offset, _) = split_number(rest, "+-−:. ");
        Some(if rest.starts_with(['+', '-', '−']) { offset } else { "UTC" })
    };
    let is_offset = |part: &&str| part.starts_with(['+', '-']) && Zone::parse(part).is_some();
    let in_name = parts().find(|part| is_zone_name(part)).or_else(from_utc).or_else(|| parts().find(is_offset));
    if let Some(offset) = in_cell.filter(|_| options.zone.is_none()).and_then(Zone::offset_of) {
        assumed.push(format!("the log's {} is UTC{offset} (--reference-zone)", in_cell.unwrap_or_default()));
        return Ok(Zone::parse(offset).unwrap_or(Zone::UTC));
    }
    let Some(stated) = options.zone.as_deref().or(in_cell).or(in_name).or(in_comment) else {
        assumed.push("the log's times are in UTC (--reference-zone)".into());
        return Ok(Zone::UTC);
    };
    Zone::parse(stated).ok_or_else(|| {
        let cause = format!("its time zone {} is not known", quoted(stated));
        Fault::new(cause, "Give it with --reference-zone, such as +01:00 or Europe/Berlin")
    })
}

/// Times that are numbers: from 1970, a spreadsheet's days, or on the recording's own axis.
fn numbered(
    sheet: &Sheet<'_>,
    column: usize,
    options: &LogOptions,
    stamp: Option<Stamp>,
    assumed: &mut Vec<String>,
) -> Outcome<Times> {
    let (name, numbers) = (quoted(&sheet.name(column)), sheet.numbers(column));
    let Some(usual) = finite_median(numbers.iter().copied()) else {
        let row = sheet.rows[sheet.rows.len() / 2];
        let cause =
            format!("line {}: {} under {name} is not a time", row.line, quoted(sheet.field(row, column)));
        return refuse(
            cause,
            "Export times such as 2025-03-09 12:00:00, or choose a column with --reference-time",
        );
    };
    let scaled = |unit_s: f64, is_dated| Times {
        seconds: numbers.iter().map(|time| time * unit_s).collect(),
        is_dated,
        stamp,
    };
    if let Some(unit_s) =
        [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(|unit_s| LIKELY_UNIX_S.contains(&(usual * unit_s)))
    {
        return Ok(scaled(unit_s, true));
    }
    if let Some(Unit::Time(unit_s)) = Label::parse(&sheet.name(column)).unit {
        return Ok(scaled(unit_s, false));
    }
    let wall_s = |days: f64| (days - SPREADSHEET_DAYS_TO_1970) * DAY_S;
    let step = finite_median(steps(&numbers).map(f64::abs));
    if LIKELY_UNIX_S.contains(&wall_s(usual)) && step.is_some_and(|days| days < 0.05) {
        assumed.push(format!("the log's {name} counts a spreadsheet's days"));
        let zone = zone(sheet, column, None, options, assumed)?;
        let unix_s = |days: &f64| zone.unix_s(wall_s(*days)).unwrap_or(f64::NAN);
        return Ok(Times { seconds: numbers.iter().map(unix_s).collect(), is_dated: true, stamp });
    }
    assumed.push(format!("the log's {name} is in seconds"));
    Ok(scaled(1.0, false))
}
