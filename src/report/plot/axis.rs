//! An axis that is never empty, and its ticks.

use jiff::Timestamp;

use crate::math::number::utc;

const DAY_S: f64 = 86_400.0;

/// The values from one end of an axis to the other.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    scale: Scale,
}

/// Each one's [`Axis::share`] and its label.
pub(super) type Ticks = Vec<(f64, String)>;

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
        Self { low, high, scale: Scale::Linear }
    }

    /// It stays linear where the range is too narrow for a logarithm to show, or does not suit one.
    pub(super) fn scaled(self, scale: Scale) -> Self {
        let Self { low, high, .. } = self;
        match scale {
            Scale::Logarithmic if low <= 0.0 || high <= 5.0 * low => self,
            Scale::SymmetricLog if high <= 30.0 => self,
            Scale::SymmetricLog => Self { low: -0.5, high: 1.5 * high, scale },
            _ => Self { scale, ..self },
        }
    }

    /// As many ticks along `length` as leave each the `room` that their labels need.
    pub(super) fn ticks_along(self, length: f64, room: impl Fn(&Ticks) -> f64) -> Ticks {
        let has_room =
            |ticks: &Ticks| ticks.windows(2).all(|pair| (pair[1].0 - pair[0].0) * length >= room(ticks));
        (2..=12).rev().map(|most| self.labelled(most)).find(has_room).unwrap_or_else(|| self.labelled(1))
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

    /// At the multiples of the first of the `steps` that makes few enough, or else of the last one, doubled as needed.
    fn multiples(&self, unit: f64, steps: &[f64], most: usize) -> Vec<f64> {
        let steps = (0..steps.len() + 40).map(|index| {
            unit * steps[index.min(steps.len() - 1)] * 2_f64.powi(index.saturating_sub(steps.len() - 1) as i32)
        });
        let mut all = steps.map(|step| {
            (0..=most)
                .map(|tick| ((self.low / step).ceil() + tick as f64) * step)
                .filter(|tick| *tick <= self.high + 1e-9 * step)
                .collect::<Vec<_>>()
        });
        all.find(|ticks| ticks.len() <= most).unwrap_or_default()
    }

    fn labelled(&self, most: usize) -> Ticks {
        let Self { low, high, scale } = *self;
        let decades = |first: f64, digits: &[f64]| -> Vec<f64> {
            let powers = first.log10().floor() as i32..=high.log10() as i32;
            powers
                .flat_map(|power| digits.iter().map(move |digit| digit * 10_f64.powi(power)))
                .filter(|&tick| self.holds(tick))
                .collect()
        };
        let unit = 10_f64.powf(((high - low) / most as f64).log10().floor());
        let ticks = match scale {
            Scale::Compass if high - low > 60.0 => self.multiples(15.0, &[1.0, 2.0, 3.0, 6.0], most),
            Scale::Date => self.multiples(600.0, &[1.0, 3.0, 6.0, 18.0], most),
            Scale::SymmetricLog => [vec![0.0], decades(1.0, &[1.0])].concat(),
            Scale::Logarithmic if 3.0 * (high / low).log10() > most as f64 => decades(low, &[1.0]),
            Scale::Logarithmic => decades(low, &[1.0, 2.0, 5.0]),
            _ => {
                self.multiples(if scale == Scale::Count { unit.max(1.0) } else { unit }, &[1.0, 2.0, 5.0], most)
            }
        };
        let label = |tick: f64| {
            // Evenly spaced ticks all have as many decimals as their step needs.
            let finest = match (scale, &ticks[..]) {
                (Scale::Date, _) => {
                    let form =
                        if ticks.iter().all(|tick| tick % DAY_S == 0.0) { "%-d %b" } else { "%-d %b %H:%M" };
                    return Timestamp::from_second(tick as i64)
                        .map_or(String::new(), |moment| moment.strftime(form).to_string());
                }
                (Scale::Logarithmic, _) => tick,
                (_, [first, second, ..]) => second - first,
                _ => unit,
            };
            let decimals = (-(1.01 * finest).log10().floor()).clamp(0.0, 15.0) as usize;
            // Adding zero turns a negative zero positive.
            format!("{:.decimals$}", if scale == Scale::Compass { tick.rem_euclid(360.0) } else { tick } + 0.0)
                .replace('-', "−")
        };
        ticks.iter().map(|&tick| (self.share(tick), label(tick))).collect()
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
        axis.labelled(8).into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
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
        assert_eq!(labels(Axis::linear([-0.7, 1.1])), "−0.5 0.0 0.5 1.0");
        assert_eq!(labels(Axis::linear([0.8, 3.2]).scaled(Scale::Count)), "1 2 3");
        assert_eq!(labels(Axis::linear([0.15, 12.0]).scaled(Scale::Logarithmic)), "0.2 0.5 1 2 5 10");
        assert_eq!(labels(Axis::linear([0.0, 200.0]).scaled(Scale::SymmetricLog)), "0 1 10 100");
    }

    #[test]
    fn any_range_gets_a_few_distinct_ticks() {
        let ends = [f64::NAN, f64::NEG_INFINITY, -1e300, -1.0, 0.0, 1e-300, 1e-14, 1.7e9, 1.7e9 + 0.01, 1e300];
        for (low, high) in ends.into_iter().flat_map(|low| ends.map(|high| (low, high))) {
            let ticks = Axis::linear([low, high]).ticks_along(240.0, |_| 25.0);
            assert!((1..=10).contains(&ticks.len()), "{low} to {high}: {ticks:?}");
            assert!(ticks.is_sorted_by(|a, b| a.0 < b.0), "{low} to {high}: {ticks:?}");
        }
    }
}
