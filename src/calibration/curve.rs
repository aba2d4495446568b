//! The radar's record of one quantity, and its mean over the interval of a log's row.

use crate::result::history::{Measured, Moment};

/// The radar must have followed the rotor for this share of a row's interval.
pub(super) const LEAST_COVER: f64 = 0.8;

pub(super) struct Curve {
    time_s: Vec<f64>,
    /// From the start to each time: the seconds that are known, and the integrals of the value and its sigma.
    sums: Vec<[f64; 3]>,
    values: Vec<Option<Measured>>,
}

impl Curve {
    pub(super) fn new(history: &[Moment], pick: impl Fn(&Moment) -> Option<Measured>) -> Self {
        let mut curve = Self {
            time_s: history.iter().map(|moment| moment.time_s).collect(),
            sums: vec![[0.0; 3]],
            values: history.iter().map(pick).collect(),
        };
        for after in 1..history.len() {
            curve.sums.push(curve.sums_within(after, curve.time_s[after]));
        }
        curve
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sums.last().is_none_or(|[known_s, ..]| *known_s == 0.0)
    }

    /// Whether anything is known within `reach_s` of a time.
    pub(super) fn is_near(&self, time_s: f64, reach_s: f64) -> bool {
        self.sums_to(time_s + reach_s)[0] > self.sums_to(time_s - reach_s)[0]
    }

    /// The mean over `length_s` about `middle_s`. In the part that is not known, the value may
    /// differ by `unseen`.
    pub(super) fn mean(&self, middle_s: f64, length_s: f64, unseen: impl Fn(f64) -> f64) -> Option<Measured> {
        let [from, to] = [-0.5, 0.5].map(|side| self.sums_to(middle_s + side * length_s));
        let [known_s, value, sigma] = [0, 1, 2].map(|sum| to[sum] - from[sum]);
        let (value, missing) = (value / known_s, 1.0 - known_s / length_s);
        (missing <= 1.0 - LEAST_COVER)
            .then(|| Measured { value, sigma: (sigma / known_s).hypot(missing * unseen(value)) })
    }

    fn sums_to(&self, time_s: f64) -> [f64; 3] {
        match self.time_s.partition_point(|&known_s| known_s <= time_s) {
            0 => [0.0; 3],
            after if after == self.time_s.len() => self.sums[after - 1],
            after => self.sums_within(after, time_s),
        }
    }

    /// For a time in the step that ends at the moment `after`, across which the curve is straight.
    fn sums_within(&self, after: usize, time_s: f64) -> [f64; 3] {
        let ([known_s, value, sigma], part_s) = (self.sums[after - 1], time_s - self.time_s[after - 1]);
        let Some((first, last)) = self.values[after - 1].zip(self.values[after]).filter(|_| part_s > 0.0)
        else {
            return self.sums[after - 1];
        };
        let half_way = 0.5 * part_s / (self.time_s[after] - self.time_s[after - 1]);
        let area = |first: f64, last: f64| part_s * (first + half_way * (last - first));
        [known_s + part_s, value + area(first.value, last.value), sigma + area(first.sigma, last.sigma)]
    }
}
