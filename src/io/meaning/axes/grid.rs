//! The even grid behind an axis that has been rounded or has gaps.

use crate::io::ramp::{apart, extremes, line, mean, median, steps};

/// How far a value may lie from its grid point, in steps.
const SLACK: f64 = 0.3;

pub(crate) struct Grid {
    pub(crate) first: f64,
    pub(crate) step: f64,
    /// The grid point of each value.
    pub(crate) slots: Vec<f64>,
    /// The largest distance of a value from its grid point.
    pub(crate) misfit: f64,
    /// Rounding to the values' last digit explains that distance.
    pub(crate) is_rounded: bool,
}

impl Grid {
    /// Fits finite `values` that are sorted upwards.
    pub(crate) fn fit(values: &[f64]) -> Option<Self> {
        let digit = last_digit(values);
        let on = |slots: Vec<f64>| {
            let [first, step] = line(&slots, values);
            let misfit = slots
                .iter()
                .zip(values)
                .map(|(slot, value)| (first + step * slot - value).abs())
                .fold(0.0, f64::max);
            // Where the step is the last digit itself, a jump is a gap and not rounding.
            let is_rounded = misfit <= 0.75 * digit && apart(digit, step) > 0.01;
            Self { first, step, slots, misfit, is_rounded }
        };
        let is_sound = |grid: &Self| grid.step.is_normal() && grid.step > 0.0;
        let plain = on((0..values.len()).map(|slot| slot as f64).collect());
        // With steps of 2 digits, one of 4 is a gap too: rounding moves a step by one digit at most.
        let is_smooth = steps(values).all(|step| (step - plain.step).abs() <= 1.001 * digit);
        if is_sound(&plain) && (plain.misfit <= SLACK * plain.step || plain.is_rounded && is_smooth) {
            return Some(plain);
        }
        let usual = median(steps(values))?;
        let step = mean(steps(values).filter(|step| apart(*step, usual) < 0.6));
        let mut slots = vec![0.0];
        for jump in steps(values).map(|jump| jump / step) {
            // A recording that pauses need not resume on its old grid.
            if !(jump > 3.0 || jump > 0.5 && (jump - jump.round()).abs() < 1.5 * SLACK) {
                return None;
            }
            slots.push(slots[slots.len() - 1] + jump.round());
        }
        Some(on(slots))
            .filter(is_sound)
            .filter(|grid| grid.misfit <= grid.step || grid.misfit <= 1e-3 * grid.step * grid.points())
    }

    /// The grid's points, with those in its gaps.
    pub(crate) fn points(&self) -> f64 {
        self.slots.last().map_or(0.0, |last| last + 1.0)
    }

    /// The relative error that the step may have.
    pub(crate) fn step_error(&self) -> f64 {
        2.0 * self.misfit / (self.step * self.points()) + 1e-9
    }
}

/// Whether the steps take a few sizes in turn, which differ by more than rounding makes them.
pub(crate) fn is_staggered(values: &[f64]) -> bool {
    let within = |count: usize, most_turn: usize, widest: f64| {
        let head = &values[..values.len().min(count)];
        let sizes: Vec<f64> = steps(head).collect();
        let [least, most] = extremes(steps(head));
        let repeats = |turn: usize| {
            sizes.len() > 8 * turn
                && sizes.iter().zip(&sizes[turn..]).all(|(a, b)| (a - b).abs() < 0.1 * (most - least))
        };
        most - least > (0.01 * most).max(1.01 * last_digit(head))
            && most < widest * least
            && (2..=most_turn).any(repeats)
    };
    // In a long turn, a step of twice the others is the gap between two bursts.
    within(200, 8, f64::MAX) || within(8200, 1024, 1.9)
}

/// The largest power of ten that divides every value, or 0 if they are not rounded.
fn last_digit(values: &[f64]) -> f64 {
    let divides = |digit: &f64| {
        values.iter().all(|value| {
            let digits = (value - values[0]) / digit;
            (digits - digits.round()).abs() < 1e-3
        })
    };
    [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6].into_iter().find(divides).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn two_rates_in_blocks_are_staggered_and_gaps_between_bursts_are_not() {
        let is_staggered = |step_s: fn(usize) -> f64| {
            let times: Vec<f64> = (0..9000).map(|pulse| (0..pulse).map(step_s).sum()).collect();
            super::is_staggered(&times)
        };
        assert!(is_staggered(|pulse| [0.8e-3, 1.2e-3][pulse / 64 % 2]));
        assert!(!is_staggered(|pulse| if pulse % 64 == 63 { 5e-3 } else { 1e-3 }));
    }
}
