//! What is expected of a blade before it is seen. These decide only where the recording says little.

use super::ProfileFit;
use super::unknowns::Unknowns;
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
    fn on(quantity: Quantity, sigma: f64) -> Self {
        Self { terms: vec![(quantity, 1.0)], sigma }
    }

    fn on_step(quantity: impl Fn(usize) -> Quantity, [from, to]: [usize; 2], sigma: f64) -> Self {
        Self { terms: vec![(quantity(from), -1.0), (quantity(to), 1.0)], sigma }
    }

    /// Adds itself to `sum`, in which a unit of chi-square is `dispersion`, if its quantities are among the unknowns.
    pub(super) fn add(
        &self,
        unknowns: &Unknowns,
        vector: &[f64],
        dispersion: f64,
        sum: &mut Linearised,
    ) -> Option<()> {
        let term = |(quantity, factor): &(Quantity, f64)| {
            Some((*unknowns.columns.get(quantity)?, factor / self.sigma))
        };
        let terms: Vec<(usize, f64)> = self.terms.iter().map(term).collect::<Option<_>>()?;
        let deviations = terms.iter().map(|&(column, factor)| factor * vector[column]).sum::<f64>();
        let weight = dispersion * (FREEDOM + 1.0) / (FREEDOM + deviations * deviations);
        // Twice the negative logarithm of Student's density, over that at zero.
        sum.misfit += dispersion * (FREEDOM + 1.0) * (deviations * deviations / FREEDOM).ln_1p();
        for &(row, left) in &terms {
            sum.pull[row] -= weight * deviations * left;
            for &(column, right) in terms.iter().filter(|(column, _)| *column <= row) {
                *sum.information.entry(row, column) += weight * left * right;
            }
        }
        Some(())
    }
}

pub(super) fn all(fit: &ProfileFit) -> Vec<Prior> {
    let mut priors = Vec::new();
    // Seen from the front, a slight bend moves a flash a long way.
    let lag_walk_deg = LAG_WALK_DEG * fit.motion.rotor.geometry().tan_azimuth().max(1.0);
    for side in Side::BOTH {
        for (inner, pair) in fit.profile.side(side).windows(2).enumerate() {
            let (walk, step) = ((pair[1].radius - pair[0].radius).max(TINY).sqrt(), [inner, inner + 1]);
            let root = if pair[0].radius < OUTER_BLADE.start { ROOT_HASTE } else { 1.0 };
            let turn = if pair[0].radius > OUTER_BLADE.end { ROOT_HASTE } else { root };
            priors.extend([
                Prior::on_step(|index| Quantity::StationLagDeg(side, index), step, lag_walk_deg * walk * turn),
                Prior::on_step(
                    |index| Quantity::StationLnWidth(side, index),
                    step,
                    LN_WIDTH_WALK * walk * turn,
                ),
                Prior::on_step(
                    |index| Quantity::StationStrengthDb(side, index),
                    step,
                    STRENGTH_WALK_DB * walk * root,
                ),
            ]);
        }
    }
    for (index, point) in fit.profile.points.iter().enumerate() {
        let count = point.aspects.len();
        let step = |aspect: usize| {
            Prior::on_step(
                |aspect| Quantity::PointStrengthDb(index, aspect),
                [aspect, (aspect + 1) % count],
                ASPECT_STEP_DB,
            )
        };
        priors.extend((0..count).map(step));
    }
    priors.extend(
        (0..fit.profile.blade_gains_db.len())
            .map(|blade| Prior::on(Quantity::BladeGainDb(blade), BLADE_GAIN_DB)),
    );
    priors
}
