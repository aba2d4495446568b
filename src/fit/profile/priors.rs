//! What is expected of a blade before it is seen. These decide only where the recording says little.

use super::{ProfileFit, ProfileProblem};
use crate::math::least_squares::Linearised;
use crate::math::stats::TINY;
use crate::model::geometry::Side;
use crate::model::slopes::Quantity;

/// The radii of the outer blade: clear of the root and of the rounded tip.
const OUTER_BLADE: std::ops::Range<f64> = 0.4..0.9;
/// Along the outer blade, lag, width and strength are random walks that go this far over a whole span.
const LAG_WALK_DEG: f64 = 8.0;
const LN_WIDTH_WALK: f64 = 2.0;
const STRENGTH_WALK_DB: f64 = 12.0;
/// The root changes from a cylinder to an aerofoil, and the tip is rounded, this many times as fast.
const ROOT_HASTE: f64 = 3.0;

/// A point's strength differs by this much from one aspect to the next.
const ASPECT_STEP_DB: f64 = 5.0;
const BLADE_GAIN_DB: f64 = 3.0;
/// Student's t with this many degrees of freedom gives way to data that insist.
const FREEDOM: f64 = 3.0;

/// A sum of quantities that is expected to be near zero.
pub(super) struct Prior {
    terms: Vec<(Quantity, f64)>,

    sigma: f64,
}

impl Prior {
    fn on_step([from, to]: [Quantity; 2], sigma: f64) -> Self {
        Self { terms: vec![(from, -1.0), (to, 1.0)], sigma }
    }
}

impl ProfileProblem<'_> {
    /// The priors' part of the misfit. Each counts if its quantities are among the unknowns.
    pub(super) fn expected(&self, vector: &[f64]) -> Linearised {
        let (mut sum, worth) = (Linearised::zeros(vector.len()), self.dispersion * (FREEDOM + 1.0));
        for Prior { terms, sigma } in &self.priors {
            let term = |(quantity, factor): &(Quantity, f64)| {
                Some((*self.unknowns.columns.get(quantity)?, factor / sigma))
            };
            let Some(terms) = terms.iter().map(term).collect::<Option<Vec<_>>>() else { continue };
            let deviations = terms.iter().map(|&(column, factor)| factor * vector[column]).sum::<f64>();
            let weight = worth / (FREEDOM + deviations * deviations);
            // Twice the negative logarithm of Student's density, over that at zero.
            sum.misfit += worth * (deviations * deviations / FREEDOM).ln_1p();
            for &(row, left) in &terms {
                sum.pull[row] -= weight * deviations * left;
                for &(column, right) in terms.iter().filter(|(column, _)| *column <= row) {
                    *sum.information.entry(row, column) += weight * left * right;
                }
            }
        }
        sum
    }
}

pub(super) fn all(fit: &ProfileFit) -> Vec<Prior> {
    let mut priors = Vec::new();
    // Seen from the front, a slight bend moves a flash a long way.
    let lag_walk_deg = LAG_WALK_DEG * fit.motion.rotor.geometry().tan_azimuth().max(1.0);
    for side in Side::BOTH {
        for (inner, pair) in fit.profile.side(side).windows(2).enumerate() {
            let walk = (pair[1].radius - pair[0].radius).max(TINY).sqrt();
            let step = |of: fn(Side, usize) -> Quantity| [of(side, inner), of(side, inner + 1)];
            let root = if pair[0].radius < OUTER_BLADE.start { ROOT_HASTE } else { 1.0 };
            let turn = if pair[0].radius > OUTER_BLADE.end { ROOT_HASTE } else { root };
            priors.extend([
                Prior::on_step(step(Quantity::StationLagDeg), lag_walk_deg * walk * turn),
                Prior::on_step(step(Quantity::StationLnWidth), LN_WIDTH_WALK * walk * turn),
                Prior::on_step(step(Quantity::StationStrengthDb), STRENGTH_WALK_DB * walk * root),
            ]);
        }
    }
    for (index, point) in fit.profile.points.iter().enumerate() {
        let count = point.aspects.len();
        for aspect in 0..count {
            let step = [aspect, (aspect + 1) % count].map(|aspect| Quantity::PointStrengthDb(index, aspect));
            priors.push(Prior::on_step(step, ASPECT_STEP_DB));
        }
    }
    for blade in 0..fit.profile.blade_gains_db.len() {
        priors.push(Prior { terms: vec![(Quantity::BladeGainDb(blade), 1.0)], sigma: BLADE_GAIN_DB });
    }
    priors
}
