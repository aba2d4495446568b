//! The delete-a-block jackknife of a least-squares fit (Künsch, 1989).
//!
//! Each block is left out in turn, and one Gauss–Newton step stands for the fit to the rest. The
//! errors that come out need neither independent residuals within a block nor a model that is right.

use rayon::prelude::*;

use super::banded::Cholesky;
use super::least_squares::Linearised;

/// Keeps a direction that the data do not feel from making the matrix singular.
const RIDGE: f64 = 1e-9;

/// The factor of the information, with the parameters that are `held` taken out.
pub(crate) fn factor(sum: &Linearised, held: &[bool]) -> Option<Cholesky> {
    let mut information = sum.information.clone();
    for (index, &held) in held.iter().enumerate() {
        let diagonal = information.entry(index, index);
        *diagonal = if held { 1e30 } else { (*diagonal * (1.0 + RIDGE)).max(1e-20) };
    }
    information.factor()
}

/// Vectors whose outer products sum to the covariance of the fit to `shared` and all `blocks`;
/// `None` if a parameter rests on one block alone.
pub(crate) fn deviations(shared: &Linearised, blocks: &[Linearised], held: &[bool]) -> Option<Vec<Vec<f64>>> {
    let whole = blocks.iter().fold(shared.clone(), Linearised::add);
    let without = |block: &Linearised| {
        let rest = whole.clone().add_scaled(block, -1.0);
        Some(factor(&rest, held)?.solve(&rest.pull))
    };
    let steps: Vec<Vec<f64>> = blocks.par_iter().map(without).collect::<Option<_>>()?;
    let count = steps.len() as f64;
    let mean: Vec<f64> =
        (0..held.len()).map(|index| steps.iter().map(|step| step[index]).sum::<f64>() / count).collect();
    let deviation = |step: &Vec<f64>| {
        step.iter().zip(&mean).map(|(step, mean)| (step - mean) * (1.0 - 1.0 / count).sqrt()).collect()
    };
    Some(steps.iter().map(deviation).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_of_a_mean_is_the_textbook_one() {
        let values = [3.0, 5.0, 4.0, 10.0, 3.0];
        let block = |value: f64| {
            let mut sum = Linearised { pull: vec![value], ..Linearised::zeros(1) };
            *sum.information.entry(0, 0) = 1.0;
            sum
        };
        let found = deviations(&Linearised::zeros(1), &values.map(block), &[false]).unwrap();
        let variance: f64 = found.iter().map(|deviation| deviation[0].powi(2)).sum();
        assert!((variance - 34.0 / 4.0 / 5.0).abs() < 1e-6);
    }
}
