//! Symmetric positive-definite systems, banded or dense, by Cholesky's method.

use super::stats::sum_of_products;

/// The lower band of a symmetric matrix.
#[derive(Clone, Debug)]
pub(crate) struct Banded {
    size: usize,
    /// Diagonals below the main one.
    reach: usize,
    values: Vec<f64>,
}

/// The factor L of a matrix L·Lᵀ.
pub(crate) struct Cholesky(Banded);

impl Banded {
    pub(crate) fn zeros(size: usize, reach: usize) -> Self {
        Self { size, reach, values: vec![0.0; size * (reach + 1)] }
    }

    pub(crate) fn dense(size: usize) -> Self {
        Self::zeros(size, size.saturating_sub(1))
    }

    /// `column` must be at most `row`, and within the band.
    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        self.values[row * (self.reach + 1) + row - column]
    }

    pub(crate) fn entry(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.values[row * (self.reach + 1) + row - column]
    }

    /// Adds `weight · v·vᵀ`, where v is `vector` placed at index `first`.
    pub(crate) fn add_outer(&mut self, first: usize, vector: &[f64], weight: f64) {
        for (row, left) in vector.iter().enumerate() {
            for (column, right) in vector[..=row].iter().enumerate() {
                *self.entry(first + row, first + column) += weight * left * right;
            }
        }
    }

    /// Adds a multiple of a matrix of the same shape.
    pub(crate) fn add_scaled(&mut self, other: &Self, weight: f64) {
        for (value, added) in self.values.iter_mut().zip(&other.values) {
            *value += weight * added;
        }
    }

    /// The penalty on `size` values whose `difference` changes smoothly over `smooth_steps` and at random
    /// beyond, and its log-determinant on those differences.
    pub(crate) fn roughness(size: usize, difference: &[f64], smooth_steps: f64) -> Option<(Self, f64)> {
        let (order, walk) = (difference.len() - 1, smooth_steps.powi(-2));
        let term = |index: usize| difference.get(index).copied().unwrap_or(0.0);
        let next: Vec<f64> = (0..order + 2).map(|index| term(index.wrapping_sub(1)) - term(index)).collect();
        let (mut penalty, mut on_differences) = (Self::zeros(size, order + 1), Self::zeros(size - order, 1));
        for first in 0..size - order {
            penalty.add_outer(first, difference, walk);
            *on_differences.entry(first, first) += walk;
        }
        for first in 0..size - order - 1 {
            penalty.add_outer(first, &next, 1.0);
            on_differences.add_outer(first, &[-1.0, 1.0], 1.0);
        }
        Some((penalty, on_differences.factor()?.ln_determinant()))
    }

    /// `None` if the matrix is not positive definite.
    pub(crate) fn factor(mut self) -> Option<Cholesky> {
        for row in 0..self.size {
            let first = row.saturating_sub(self.reach);
            for column in first..=row {
                // A row is stored from its diagonal leftwards.
                let left_of =
                    |row: usize| &self.values[row * (self.reach + 1) + row - column + 1..][..column - first];
                let rest = self.get(row, column) - sum_of_products(left_of(row), left_of(column));
                *self.entry(row, column) = if column < row {
                    rest / self.get(column, column)
                } else if rest > 0.0 && rest.is_finite() {
                    rest.sqrt()
                } else {
                    return None;
                };
            }
        }
        Some(Cholesky(self))
    }
}

impl Cholesky {
    pub(crate) fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        let Self(lower) = self;
        let mut x = right_side.to_vec();
        for row in 0..lower.size {
            let known: f64 = (row.saturating_sub(lower.reach)..row).map(|k| lower.get(row, k) * x[k]).sum();
            x[row] = (x[row] - known) / lower.get(row, row);
        }
        for row in (0..lower.size).rev() {
            let last = (row + lower.reach).min(lower.size - 1);
            let known: f64 = (row + 1..=last).map(|k| lower.get(k, row) * x[k]).sum();
            x[row] = (x[row] - known) / lower.get(row, row);
        }
        x
    }

    /// The entries of the matrix's inverse that lie within its band (Takahashi, Fagan and Chin, 1973).
    pub(crate) fn inverse_band(&self) -> Banded {
        let Self(lower) = self;
        let mut inverse = Banded::zeros(lower.size, lower.reach);
        for column in (0..lower.size).rev() {
            let (last, pivot) = ((column + lower.reach).min(lower.size - 1), lower.get(column, column));
            for row in (column..=last).rev() {
                let term = |k: usize| lower.get(k, column) * inverse.get(k.max(row), k.min(row));
                let known: f64 = (column + 1..=last).map(term).sum();
                *inverse.entry(row, column) = (f64::from(row == column) / pivot - known) / pivot;
            }
        }
        inverse
    }

    pub(crate) fn ln_determinant(&self) -> f64 {
        (0..self.0.size).map(|row| 2.0 * self.0.get(row, row).ln()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The matrix with 2 on the diagonal and −1 beside it has determinant n + 1, and takes the
    /// parabola i(n + 1 − i)/2 to all ones.
    #[test]
    fn solves_the_discrete_laplacian() {
        let mut matrix = Banded::zeros(9, 1);
        (0..8).for_each(|first| matrix.add_outer(first, &[1.0, -1.0], 1.0));
        *matrix.entry(0, 0) += 1.0;
        *matrix.entry(8, 8) += 1.0;
        let factor = matrix.factor().unwrap();
        assert!((factor.ln_determinant() - 10_f64.ln()).abs() < 1e-12);
        for (i, found) in (1..).zip(factor.solve(&[1.0; 9])) {
            assert!((found - f64::from(i * (10 - i)) / 2.0).abs() < 1e-12);
        }
        // Its inverse has j(n + 1 − i)/(n + 1) in row i and column j.
        let inverse = factor.inverse_band();
        assert!((inverse.get(3, 3) - 2.4).abs() < 1e-12 && (inverse.get(6, 5) - 1.8).abs() < 1e-12);
    }
}
