//! The slopes of a frame's power against the quantities of the model: its Jacobian, for those that it depends on.

use std::collections::BTreeMap;
use std::ops::Range;

use super::geometry::Side;

/// A number in the model that the power depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Quantity {
    BladeGainDb(usize),
    StationLagDeg(Side, usize),
    StationLnWidth(Side, usize),
    StationStrengthDb(Side, usize),
    /// Of a point, at one of its aspects.
    PointStrengthDb(usize, usize),
}

#[derive(Clone)]
pub(crate) struct Slopes {
    /// A slope for each bin.
    pub(crate) rows: BTreeMap<Quantity, Vec<f32>>,
    pub(crate) bins: usize,
}

impl Slopes {
    /// Adds `values`, times its factor, to each quantity's slopes in these bins.
    pub(super) fn add(
        &mut self,
        bins: Range<usize>,
        values: impl Iterator<Item = f32> + Clone,
        factors: &[(Quantity, f64)],
    ) {
        for &(quantity, factor) in factors {
            let row = self.rows.entry(quantity).or_insert_with(|| vec![0.0; self.bins]);
            row[bins.clone()]
                .iter_mut()
                .zip(values.clone())
                .for_each(|(slope, value)| *slope += factor as f32 * value);
        }
    }
}
