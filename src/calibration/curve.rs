//! The radar's record of one quantity, and its mean over the interval of a log's row.

use crate::math::stats::{finite_median, runs_of};
use crate::result::history::{Measured, Moment};

/// A row is followed if the radar has the rotor for this share of its interval.
const LEAST_COVER: f64 = 0.8;

pub(super) struct Curve {
    time_s: Vec<f64>,
    /// From the start to each time: the seconds that are known, and the integrals of the value and its sigma.
    sums: Vec<[f64; 3]>,
    values: Vec<Option<Measured>>,
    /// The share of an interval that must be known for its mean.
    least_cover: f64,
}

impl Curve {
    pub(super) fn new(history: &[Moment], pick: impl Fn(&Moment) -> Option<Measured>) -> Self {
        let mut curve = Self {
            time_s: history.iter().map(|moment| moment.time_s).collect(),
            sums: vec![[0.0; 3]],
            values: history.iter().map(pick).collect(),
            least_cover: LEAST_COVER,
        };
        for after in 1..history.len() {
            curve.sums.push(curve.sums_within(after, curve.time_s[after]));
        }
        curve
    }

    /// Where the usual stretch is too short to follow a row of means, each stands for the row that holds it.
    pub(super) fn for_means_of(self, row_s: f64) -> Self {
        // The windows of one recording, and its unbroken parts, follow each other more closely than this.
        let is_joined = |after: &usize| {
            self.sums[*after][0] > self.sums[after - 1][0]
                || self.time_s[*after] - self.time_s[after - 1] < (1.0 - LEAST_COVER) * row_s
        };
        let stretches = runs_of((1..self.time_s.len()).map(|after| is_joined(&after)));
        let lengths_s = stretches.iter().map(|steps| self.sums[steps.end][0] - self.sums[steps.start][0]);
        let usual_s = finite_median(lengths_s.filter(|length_s| *length_s > 0.0)).unwrap_or(row_s);
        Self {
            least_cover: if usual_s < LEAST_COVER * row_s { 0.5 * usual_s / row_s } else { LEAST_COVER },
            ..self
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sums.last().is_none_or(|[known_s, ..]| *known_s == 0.0)
    }

    /// Whether anything is known within `reach_s` of a time.
    pub(super) fn is_near(&self, time_s: f64, reach_s: f64) -> bool {
        self.sums_to(time_s + reach_s)[0] > self.sums_to(time_s - reach_s)[0]
    }

    /// The mean over `length_s` about `middle_s`, and the share of that time which is not known.
    pub(super) fn mean(&self, middle_s: f64, length_s: f64) -> Option<(Measured, f64)> {
        let [from, to] = [-0.5, 0.5].map(|side| self.sums_to(middle_s + side * length_s));
        let [known_s, value, sigma] = [0, 1, 2].map(|sum| to[sum] - from[sum]);
        let cover = known_s / length_s;
        (cover >= self.least_cover)
            .then(|| (Measured { value: value / known_s, sigma: sigma / known_s }, 1.0 - cover))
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
