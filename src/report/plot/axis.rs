//! An axis for plotters that is never empty, and whose scale is chosen at run time.

use std::ops::Range;

use jiff::Timestamp;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::math::number::utc;

const DAY_S: f64 = 86_400.0;

/// The values from one end of an axis to the other.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    scale: Scale,
    most_ticks: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Scale {
    #[default]
    Linear,
    /// Linear, with ticks on whole numbers only.
    Count,
    Logarithmic,
    /// Linear around zero and logarithmic beyond 1.
    SymmetricLog,
    /// Linear in degrees, labelled from 0 to 360 however far it runs.
    Compass,
    /// Seconds since 1970, labelled with days and times in UTC.
    Date,
}

impl Axis {
    /// A range that is empty or not finite is widened, so that there is always something to draw.
    pub(super) fn linear([low, high]: [f64; 2]) -> Self {
        let [low, high] = match high - low {
            width if !width.is_finite() => [0.0, 1.0],
            width if width > 1e-12 * low.abs().max(1e-3) => [low, high],
            _ if low.abs() > 1e-12 => [low - 0.01 * low.abs(), low + 0.01 * low.abs()],
            _ => [-1.0, 1.0],
        };
        Self { low, high, scale: Scale::Linear, most_ticks: 8 }
    }

    /// It stays linear where the range is too narrow for a logarithm to show, or does not suit one.
    pub(super) fn scaled(self, scale: Scale) -> Self {
        let Self { low, high, .. } = self;
        match scale {
            Scale::Logarithmic if low <= 0.0 || high <= 5.0 * low => self,
            Scale::SymmetricLog if high <= 30.0 => self,
            Scale::SymmetricLog => Self { low: -0.5, high: 1.5 * high, scale, ..self },
            _ => Self { scale, ..self },
        }
    }

    /// Has as many ticks as leave room for their labels, side by side in `pixels`.
    pub(super) fn across(self, pixels: u32) -> Self {
        let dense = Self { most_ticks: pixels as usize / 70 + 1, ..self };
        let room = (pixels / (dense.widest_label() + 30)) as usize;
        Self { most_ticks: dense.most_ticks.min(room).max(3), ..self }
    }

    /// Has as many ticks as leave room for their labels, one above another in `pixels`.
    pub(super) fn up(self, pixels: u32) -> Self {
        Self { most_ticks: (pixels as usize / 42 + 1).clamp(3, 12), ..self }
    }

    /// The pixels that an upright axis needs for its ticks and its title.
    pub(super) fn side_room(&self) -> u32 {
        /// As much as a picture can spare.
        const WIDEST: u32 = 240;
        (self.widest_label() + 46).min(WIDEST)
    }

    /// At most this many ticks, each with its [`Self::share`] and its label.
    pub(super) fn labelled(self, most_ticks: usize) -> Vec<(f64, String)> {
        let axis = Self { most_ticks, ..self };
        axis.ticks().iter().map(|tick| (axis.share(*tick), axis.format_ext(tick))).collect()
    }

    fn widest_label(&self) -> u32 {
        const PIXELS_A_LETTER: u32 = 11;
        let letters = self.ticks().iter().map(|tick| self.format_ext(tick).chars().count()).max();
        letters.unwrap_or(0) as u32 * PIXELS_A_LETTER
    }

    pub(super) fn ends(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    pub(super) fn holds(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// 0 at the low end and 1 at the high end.
    pub(super) fn share(&self, value: f64) -> f64 {
        let warp = |value: f64| match self.scale {
            Scale::Linear | Scale::Count | Scale::Compass | Scale::Date => value,
            Scale::Logarithmic => value.ln(),
            Scale::SymmetricLog => value.asinh(),
        };
        (warp(value) - warp(self.low)) / (warp(self.high) - warp(self.low))
    }

    /// Ticks at the first of the `steps`, or else at the multiple of the last, that makes few enough.
    fn multiples_of(&self, steps: &[f64], unit: f64) -> Vec<f64> {
        let (least, last) =
            ((self.high - self.low) / unit / (self.most_ticks - 1) as f64, steps[steps.len() - 1]);
        let step =
            unit * steps.iter().copied().find(|step| *step >= least).unwrap_or((least / last).ceil() * last);
        (0..=self.most_ticks).map(|tick| ((self.low / step).ceil() + tick as f64) * step).collect()
    }

    fn ticks(&self) -> Vec<f64> {
        let even = |most: usize| RangedCoordf64::from(self.range()).key_points(most);
        // plotters' logarithmic axis marks only decades, of which a search for the period spans one or two.
        let decades = |first: f64, digits: &[f64]| -> Vec<f64> {
            let powers = first.log10().floor() as i32..=self.high.log10() as i32;
            powers.flat_map(|power| digits.iter().map(move |digit| digit * 10_f64.powi(power))).collect()
        };
        let ticks = match self.scale {
            Scale::Compass if self.high - self.low > 60.0 => self.multiples_of(&[15.0, 30.0, 45.0, 90.0], 1.0),
            Scale::Linear | Scale::Compass => return even(self.most_ticks),
            Scale::Date => self.multiples_of(&[10.0, 30.0, 60.0, 180.0, 360.0, 720.0, 1440.0], 60.0),
            Scale::Count => even(self.most_ticks).into_iter().filter(|tick| tick.fract() == 0.0).collect(),
            Scale::SymmetricLog => [vec![0.0], decades(1.0, &[1.0])].concat(),
            Scale::Logarithmic if 3.0 * (self.high / self.low).log10() > self.most_ticks as f64 => {
                decades(self.low, &[1.0])
            }
            Scale::Logarithmic => decades(self.low, &[1.0, 2.0, 5.0]),
        };
        ticks.into_iter().filter(|&tick| self.holds(tick)).collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(0.0..1.0).map(&self.share(*value).clamp(0.0, 1.0), limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    /// Evenly spaced ticks all have as many decimals as their step needs.
    fn format_ext(&self, value: &f64) -> String {
        let value = &if self.scale == Scale::Compass { value.rem_euclid(360.0) } else { *value };
        let finest = match (self.scale, &self.ticks()[..]) {
            (Scale::Date, ticks) => {
                let form = if ticks.iter().all(|tick| tick % DAY_S == 0.0) { "%-d %b" } else { "%-d %b %H:%M" };
                return Timestamp::from_second(*value as i64)
                    .map_or(String::new(), |moment| moment.strftime(form).to_string());
            }
            (Scale::Linear | Scale::Compass, [first, second, ..]) => second - first,
            (Scale::Linear | Scale::Compass, _) => (self.high - self.low) / 10.0,
            (Scale::Logarithmic, _) => *value,
            (Scale::Count | Scale::SymmetricLog, _) => 1.0,
        };
        let decimals = (-(1.01 * finest).log10().floor()).clamp(0.0, 15.0) as usize;
        // Adding zero turns a negative zero positive.
        format!("{:.decimals$}", value + 0.0).replace('-', "−")
    }
}

/// The lowest and highest finite value; not finite if there is none.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    crate::math::stats::extremes(values.into_iter().filter(|value| value.is_finite()))
}

/// The unit, in seconds and by name, in which an axis that ends at `latest_s` reads well.
fn time_unit(latest_s: f64) -> (f64, &'static str) {
    let units = [(DAY_S, "days"), (3600.0, "h"), (60.0, "min")];
    units.into_iter().find(|(unit_s, _)| latest_s > 5.0 * unit_s).unwrap_or((1.0, "s"))
}

/// An axis for the times from 0 to some end: by the calendar, if their start is known and they span hours.
pub(crate) struct TimeAxis {
    pub(crate) label: String,
    pub(crate) scale: Scale,
    origin: f64,
    unit_s: f64,
}

impl TimeAxis {
    pub(crate) fn new(name: &str, latest_s: f64, start_unix_s: Option<f64>) -> Self {
        let from = start_unix_s.map_or(String::new(), |start_s| format!(" from {}", utc(start_s)));
        if let Some(origin) = start_unix_s.filter(|_| latest_s > 2.0 * 3600.0) {
            return Self { label: format!("{name} (UTC){from}"), scale: Scale::Date, origin, unit_s: 1.0 };
        }
        let (unit_s, unit) = time_unit(latest_s);
        Self { label: format!("{name} ({unit}){from}"), scale: Scale::Linear, origin: 0.0, unit_s }
    }

    pub(crate) fn place(&self, time_s: f64) -> f64 {
        self.origin + time_s / self.unit_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        axis.ticks().iter().map(|tick| axis.format_ext(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn directions_stay_within_a_turn_and_dates_fall_on_midnight() {
        assert_eq!(labels(Axis::linear([-12.0, 17.0]).scaled(Scale::Compass)), "350 355 0 5 10 15");
        assert_eq!(labels(Axis::linear([200.0, 500.0]).scaled(Scale::Compass)), "225 270 315 0 45 90 135");
        // 2025-03-09T12:00:00Z
        let dates = |length_s: f64| {
            labels(Axis::linear([0.0, length_s].map(|end| 1_741_521_600.0 + end)).scaled(Scale::Date))
        };
        assert_eq!(dates(4.0 * DAY_S), "10 Mar 11 Mar 12 Mar 13 Mar");
        assert_eq!(dates(8.0 * 3600.0), "9 Mar 12:00 9 Mar 15:00 9 Mar 18:00");
    }

    #[test]
    fn ticks_are_round_and_have_the_decimals_that_they_need() {
        assert_eq!(labels(Axis::linear([-0.7, 1.1]).up(150)), "−0.5 0.0 0.5 1.0");
        assert_eq!(labels(Axis::linear([0.8, 3.2]).scaled(Scale::Count)), "1 2 3");
        assert_eq!(labels(Axis::linear([0.15, 12.0]).scaled(Scale::Logarithmic)), "0.2 0.5 1 2 5 10");
        assert_eq!(labels(Axis::linear([0.0, 200.0]).scaled(Scale::SymmetricLog)), "0 1 10 100");
    }

    #[test]
    fn any_range_gets_a_few_distinct_ticks() {
        let ends = [f64::NAN, f64::NEG_INFINITY, -1e300, -1.0, 0.0, 1e-300, 1e-14, 1.7e9, 1.7e9 + 0.01, 1e300];
        for (low, high) in ends.into_iter().flat_map(|low| ends.map(|high| (low, high))) {
            let ticks = Axis::linear([low, high]).across(600).ticks();
            assert!((1..=10).contains(&ticks.len()), "{low} to {high}: {ticks:?}");
            assert!(ticks.is_sorted_by(|a, b| a < b), "{low} to {high}: {ticks:?}");
        }
    }
}
