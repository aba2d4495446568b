//! A function of the tip's Doppler, on steps of equal ratio.

use std::ops::{Add, Mul};

use ndarray::Array1;

use crate::math::stats::{arg_max, peak_shift};

/// From one step to the next, as a natural logarithm.
pub(super) const STEP: f64 = 0.003;

/// A likelihood, a prior or a posterior against the maximum Doppler.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    first_hz: f64,
    values: Array1<f64>,
}

/// One kind of blade: its share of all blades, and the mean of each part by which its last echo falls short of the
/// tip, as a share of the length. The parts are exponential, and add up.
pub(super) type Shortfall = (f64, &'static [f64]);

impl Curve {
    pub(crate) fn ones([first_hz, last_hz]: [f64; 2]) -> Self {
        Self { first_hz, values: Array1::ones(((last_hz / first_hz).ln() / STEP).max(1.0) as usize + 1) }
    }

    fn hz(&self, step: f64) -> f64 {
        self.first_hz * (step * STEP).exp()
    }

    /// Each step's Doppler and value.
    pub(crate) fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        let dopplers = std::iter::successors(Some(self.first_hz), |hz| Some(hz * STEP.exp()));
        dopplers.zip(self.values.iter().copied())
    }

    /// On the same steps. `value` gets each one's Doppler and present value.
    pub(crate) fn map(&self, mut value: impl FnMut(f64, f64) -> f64) -> Self {
        Self { first_hz: self.first_hz, values: self.points().map(|(hz, own)| value(hz, own)).collect() }
    }

    pub(crate) fn at(&self, hz: f64) -> f64 {
        self.values[(((hz / self.first_hz).ln() / STEP + 0.5) as usize).min(self.values.len() - 1)]
    }

    /// On the same steps, from values at every `step_hz` from zero: the mean of those in each step, or the nearest.
    pub(super) fn sampled(&self, values: &[f64], step_hz: f64) -> Self {
        self.map(|hz, _| {
            let [first, last] = [-STEP, STEP]
                .map(|side| ((hz * (1.0 + side / 2.0) / step_hz + 0.5) as usize).min(values.len() - 1));
            values[first..=last].iter().sum::<f64>() / (last + 1 - first) as f64
        })
    }

    /// This likelihood of where an echo ends, as one of where the tip is.
    pub(super) fn carried_to_the_tip(&self, shortfalls: &[Shortfall]) -> Self {
        let mut sum = Array1::zeros(self.values.len());
        for (share, parts) in shortfalls {
            let mut values = self.values.clone();
            parts.iter().for_each(|mean| carry(values.iter_mut(), *mean));
            sum.scaled_add(*share, &values);
        }
        Self { values: sum, ..*self }
    }

    /// Spread by an error of this mean size either way, as a share of the Doppler.
    pub(super) fn blurred(&self, mean: f64) -> Self {
        let mut values = self.values.to_vec();
        carry(values.iter_mut(), mean);
        carry(values.iter_mut().rev(), mean);
        Self { values: values.into(), ..*self }
    }

    /// With everything at `factor` times the Doppler.
    pub(super) fn stretched(&self, factor: f64) -> Self {
        let (steps, last) = ((factor.ln() / STEP).round() as isize, self.values.len() - 1);
        Self {
            values: (0..=last).map(|step| self.values[step.saturating_add_signed(-steps).min(last)]).collect(),
            ..*self
        }
    }

    pub(crate) fn sum(&self) -> f64 {
        self.values.sum()
    }

    /// With a sum of 1, or of 0 if it has none.
    pub(crate) fn normalised(self) -> Self {
        let sum = self.sum();
        self * sum.max(f64::MIN_POSITIVE).recip()
    }

    pub(crate) fn peak_hz(&self) -> f64 {
        self.hz(arg_max(&self.values) as f64)
    }

    /// The Doppler under which this share of the sum lies.
    pub(crate) fn quantile_hz(&self, share: f64) -> f64 {
        let mut left = share * self.sum();
        for (step, value) in self.values.iter().enumerate() {
            if left <= *value {
                return self.hz(step as f64 - 0.5 + left / value);
            }
            left -= value;
        }
        self.hz(self.values.len() as f64)
    }

    /// The Dopplers beyond which next to nothing lies.
    pub(crate) fn open_hz(&self) -> [f64; 2] {
        /// On each side.
        const OUTSIDE: f64 = 0.003;
        [OUTSIDE, 1.0 - OUTSIDE].map(|share| self.quantile_hz(share))
    }

    /// The share of the sum that lies within these Dopplers.
    pub(crate) fn share_within(&self, [low_hz, high_hz]: [f64; 2]) -> f64 {
        self.points().filter(|(hz, _)| (low_hz..=high_hz).contains(hz)).map(|(_, value)| value).sum::<f64>()
            / self.sum()
    }

    /// The middle of the stretch that holds most.
    pub(crate) fn densest_hz(&self) -> f64 {
        /// Either way, as a share of the Doppler.
        const REACH: f64 = 0.015;
        let steps = (REACH / STEP) as usize;
        let held = |middle: usize| {
            let near = middle.saturating_sub(steps)..(middle + steps + 1).min(self.values.len());
            near.map(|step| {
                self.values[step] * (1.0 - (step.abs_diff(middle) as f64 / (steps + 1) as f64).powi(2))
            })
            .sum::<f64>()
        };
        let best = arg_max((0..self.values.len()).map(held));
        let [before, after] = [best.saturating_sub(1), best + 1].map(held);
        self.hz(best as f64 + peak_shift(before, held(best), after))
    }
}

/// Spreads each value over those that follow it, exponentially and by this mean share of the Doppler.
fn carry<'a>(values: impl Iterator<Item = &'a mut f64>, mean: f64) {
    let (mut carried, kept) = (0.0, mean / (mean + STEP));
    for value in values {
        carried = *value + kept * (carried - *value);
        *value = carried;
    }
}

impl Mul<&Curve> for Curve {
    type Output = Self;

    fn mul(self, other: &Self) -> Self {
        Self { values: self.values * &other.values, ..self }
    }
}

impl Mul<f64> for Curve {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { values: self.values * factor, ..self }
    }
}

impl Add<&Curve> for Curve {
    type Output = Self;

    fn add(self, other: &Self) -> Self {
        Self { values: self.values + &other.values, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spike_at(hz: f64) -> Curve {
        Curve::ones([10.0, 1000.0]).map(|own, _| f64::from((own / hz).ln().abs() < STEP / 2.0))
    }

    #[test]
    fn an_exponential_shortfall_has_the_exponentials_quantiles() {
        let tip = spike_at(100.0).carried_to_the_tip(&[(1.0, &[0.05])]);
        assert!((tip.sum() - 1.0).abs() < 1e-9);
        for share in [0.5, 0.9_f64] {
            assert!(((tip.quantile_hz(share) / 100.0).ln() + 0.05 * (1.0 - share).ln()).abs() < 2.0 * STEP);
        }
    }

    #[test]
    fn the_densest_stretch_is_not_the_highest_spike() {
        let curve = spike_at(50.0) * 0.3 + &spike_at(200.0).blurred(0.01);
        assert!((curve.peak_hz() - 50.0).abs() < 0.2 && (curve.densest_hz() - 200.0).abs() < 0.5);
    }
}
