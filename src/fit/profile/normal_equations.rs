//! Sums the echo model's sparse slopes into the normal equations of a Gauss–Newton step.

use crate::fit::objective::{Objective, Observed};
use crate::fit::tracked::Predictor;
use crate::math::least_squares::Linearised;
use crate::model::slopes::{Columns, Quantity, Slopes};

/// The misfit of `frames` near the predictor's rotor. Of the `size` columns the last is the tilt of
/// the track, in radians over the recording; the rest are `columns`.
pub(super) fn sum(
    objective: &Objective<'_>,
    frames: &[&Observed],
    predictor: &Predictor,
    columns: &Columns,
    size: usize,
) -> Linearised {
    let mut frame = objective.new_frame();
    frame.slopes = Some(Slopes::new(columns.clone()));
    let mut per_power = vec![0.0; frame.power.len()];
    let mut sums = Sums { size, products: vec![0.0; size * size], pull: vec![0.0; size] };
    let (angle, mut misfit, mut order) = (columns.of(Quantity::AngleRad), 0.0, Vec::new());
    for observed in frames {
        predictor.predict(observed.state, &mut frame);
        let Some(slopes) = frame.slopes.as_mut().filter(|_| frame.lit) else {
            misfit += f64::from(observed.dark_misfit);
            continue;
        };
        misfit += f64::from(objective.linearise(observed, &mut frame.power, &mut per_power));
        let before = angle.map(|angle| sums.row(angle));
        sums.add(slopes, &frame.power, &per_power, &mut order);
        if let Some((angle, before)) = angle.zip(before) {
            sums.add_tilt(angle, &before, observed.state.lever);
        }
    }
    sums.finish(misfit)
}

struct Sums {
    size: usize,
    /// The information is this square matrix plus its transpose.
    products: Vec<f64>,
    pull: Vec<f64>,
}

impl Sums {
    fn add(&mut self, slopes: &mut Slopes, residuals: &[f32], per_power: &[f32], order: &mut Vec<u64>) {
        let Slopes { terms, values, links, .. } = slopes;
        for term in terms.iter() {
            let mut pull = 0.0;
            let cells = per_power[term.bins.clone()].iter().zip(&residuals[term.bins.clone()]);
            for (value, (per_power, residual)) in values[term.first_value..].iter_mut().zip(cells) {
                *value *= per_power;
                pull += *value * residual;
            }
            links[term.links.clone()]
                .iter()
                .for_each(|&(column, factor)| self.pull[column] += factor * f64::from(pull));
        }
        // In order of their first bins, the terms that overlap one follow it directly.
        order.clear();
        order.extend(terms.iter().zip(0..).map(|(term, index)| (term.bins.start as u64) << 32 | index));
        order.sort_unstable();
        for (place, key) in order.iter().enumerate() {
            let first = &terms[*key as u32 as usize];
            for (step, key) in order[place..].iter().enumerate() {
                let second = &terms[*key as u32 as usize];
                if second.bins.start >= first.bins.end {
                    break;
                }
                let shared = first.bins.end.min(second.bins.end) - second.bins.start;
                let left = &values[first.first_value + second.bins.start - first.bins.start..][..shared];
                let product: f32 =
                    left.iter().zip(&values[second.first_value..]).map(|(left, right)| left * right).sum();
                let product = f64::from(product) * if step == 0 { 0.5 } else { 1.0 };
                for &(row, left) in &links[first.links.clone()] {
                    let row = &mut self.products[row * self.size..][..self.size];
                    links[second.links.clone()]
                        .iter()
                        .for_each(|&(column, right)| row[column] += left * product * right);
                }
            }
        }
    }

    /// One row of the information so far, followed by its pull.
    fn row(&self, row: usize) -> Vec<f64> {
        let entry =
            |column: usize| self.products[row * self.size + column] + self.products[column * self.size + row];
        (0..self.size - 1).map(entry).chain([self.pull[row]]).collect()
    }

    /// A tilt turns one frame as the angle does, times its lever: so its row is what that frame added
    /// to the angle's.
    fn add_tilt(&mut self, angle: usize, before: &[f64], lever: f64) {
        let tilt = self.size - 1;
        let added: Vec<f64> =
            self.row(angle).iter().zip(before).map(|(after, before)| after - before).collect();
        let row = &mut self.products[tilt * self.size..];
        row.iter_mut().zip(&added[..tilt]).for_each(|(sum, added)| *sum += lever * added);
        row[tilt] += 0.5 * lever * lever * added[angle];
        self.pull[tilt] += lever * added[tilt];
    }

    fn finish(self, misfit: f64) -> Linearised {
        let mut sum = Linearised { misfit, pull: self.pull, ..Linearised::zeros(self.size) };
        for row in 0..self.size {
            for column in 0..=row {
                *sum.information.entry(row, column) =
                    self.products[row * self.size + column] + self.products[column * self.size + row];
            }
        }
        sum
    }
}
