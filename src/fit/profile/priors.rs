//! What is expected of a blade before it is seen. These decide only where the recording says little.

use super::ProfileFit;
use super::points::{glint, shines};
use crate::math::least_squares::Linearised;
use crate::model::geometry::Side;
use crate::model::profile::station_at;
use crate::model::slopes::{Columns, Quantity};

/// Coning and bending lean a blade out of its plane by a few degrees.
const LEAN_DEG: f64 = 4.0;
/// Most radars stand tens of blade lengths away or more, where a flash sweeps from root to tip in about this angle.
const SWEEP_RAD: f64 = 0.03;
/// A given range fixes the nearness to this share, as it also rests on the azimuth, and to no better than the second.
const GIVEN_NEARNESS: [f64; 2] = [0.1, 0.003];
/// Sweep and a narrowing chord turn the edges of the outer blade by a few degrees.
pub(super) const EDGE_LAG_DEG: f64 = 2.5;
/// The radii of that outer blade: clear of the root and of the rounded tip.
const OUTER_BLADE: std::ops::Range<f64> = 0.4..0.9;
/// Along the outer blade, lag, width and strength are random walks that go this far over a whole span.
const LAG_WALK_DEG: f64 = 8.0;
const LN_WIDTH_WALK: f64 = 2.0;
const STRENGTH_WALK_DB: f64 = 12.0;
/// The root changes from a cylinder to an aerofoil, and the tip is rounded, this many times as fast.
const ROOT_HASTE: f64 = 3.0;
/// A tip narrows to nothing over up to 5 % of the span: the mean and the standard deviation of that.
const TIP_ROUNDING: [f64; 2] = [0.025, 0.015];
/// The other edge may turn away sooner.
const SHORTER_SIDE: [f64; 2] = [0.01, 0.03];
/// A flash grows with the radius of curvature, which at a round root is up to a hundred times that of a leading edge.
const ROOT_OVER_EDGE_DB: f64 = 20.0;
/// A narrow beam or a ground reflection dims the outer blade by about this much more.
const ILLUMINATION_DB: f64 = 7.0;
/// A flash this far over the noise at mid-span would show to its end.
const SEEN_DB: f64 = 12.0;
/// A glint comes from within this share of the span of the middle of that rounding.
const GLINT_RADIUS: f64 = 0.01;
/// A point's strength differs by this much from one aspect to the next.
const ASPECT_STEP_DB: f64 = 5.0;
/// A fitting sits on the blade's axis to within its chord.
const FITTING_LAG_DEG: f64 = 3.0;
const BLADE_GAIN_DB: f64 = 3.0;
/// Student's t with this many degrees of freedom gives way to data that insist.
const FREEDOM: f64 = 3.0;

/// A sum of quantities that is expected to be near its mean.
pub(super) struct Prior {
    terms: Vec<(Quantity, f64)>,
    mean: f64,
    sigma: f64,
}

impl Prior {
    fn on(quantity: Quantity, sigma: f64) -> Self {
        Self { terms: vec![(quantity, 1.0)], mean: 0.0, sigma }
    }

    fn on_step(quantity: impl Fn(usize) -> Quantity, [from, to]: [usize; 2], sigma: f64) -> Self {
        Self { terms: vec![(quantity(from), -1.0), (quantity(to), 1.0)], mean: 0.0, sigma }
    }

    fn deviations(&self, fit: &ProfileFit) -> f64 {
        (self.terms.iter().map(|&(quantity, factor)| factor * fit.value(quantity)).sum::<f64>() - self.mean)
            / self.sigma
    }

    pub(super) fn chi_square(&self, fit: &ProfileFit) -> f64 {
        chi_square(self.deviations(fit))
    }

    /// Adds itself to `sum`, in which a unit of chi-square is `dispersion`.
    pub(super) fn linearise(&self, fit: &ProfileFit, columns: &Columns, dispersion: f64, sum: &mut Linearised) {
        let deviations = self.deviations(fit);
        let weight = dispersion * (FREEDOM + 1.0) / (FREEDOM + deviations * deviations);
        sum.misfit += dispersion * self.chi_square(fit);
        let free = || {
            self.terms
                .iter()
                .filter_map(|&(quantity, factor)| Some((columns.of(quantity)?, factor / self.sigma)))
        };
        for (row, left) in free() {
            sum.pull[row] -= weight * deviations * left;
            for (column, right) in free().filter(|(column, _)| *column <= row) {
                *sum.information.entry(row, column) += weight * left * right;
            }
        }
    }
}

/// The priors on where the flashes fall against the tip's trace.
fn on_attitude(fit: &ProfileFit, sides: impl Iterator<Item = Side>) -> Vec<Prior> {
    let edge = |side: Side| {
        let outer = (0..fit.profile.side(side).len())
            .filter(|&index| OUTER_BLADE.contains(&fit.profile.side(side)[index].radius));
        let share = (outer.clone().count().max(1) as f64).recip();
        Prior {
            terms: outer.map(|index| (Quantity::StationLagDeg(side, index), share)).collect(),
            mean: 0.0,
            sigma: EDGE_LAG_DEG,
        }
    };
    let mean = fit.tracked().rotor.nearness_by_range();
    let sigma = if mean > 0.0 {
        (GIVEN_NEARNESS[0] * mean).hypot(GIVEN_NEARNESS[1])
    } else {
        SWEEP_RAD * fit.cos_azimuth
    };
    [Prior::on(Quantity::LeanDeg, LEAN_DEG), Prior { mean, ..Prior::on(Quantity::Nearness, sigma) }]
        .into_iter()
        .chain(sides.map(edge))
        .collect()
}

pub(super) fn all(fit: &ProfileFit) -> Vec<Prior> {
    let mut priors = on_attitude(fit, Side::BOTH.into_iter());
    // Seen from the front, a slight bend moves a flash a long way.
    let lag_walk_deg = LAG_WALK_DEG * fit.tracked().rotor.geometry().tan_azimuth().clamp(1.0, 4.0);
    for side in Side::BOTH {
        for (inner, pair) in fit.profile.side(side).windows(2).enumerate() {
            let (walk, step) =
                (fit.suppleness * (pair[1].radius - pair[0].radius).max(1e-4).sqrt(), [inner, inner + 1]);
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
    let longer = fit.longer_side();
    let rounding = |index: usize| Quantity::TipRounding(Side::BOTH[index]);
    priors.push(Prior { mean: TIP_ROUNDING[0], ..Prior::on(rounding(longer.index()), TIP_ROUNDING[1]) });
    priors.push(Prior {
        mean: SHORTER_SIDE[0],
        ..Prior::on_step(rounding, [longer.index(), longer.other().index()], SHORTER_SIDE[1])
    });
    for side in Side::BOTH {
        let terms = vec![(Quantity::PointRadius(glint(side)), 1.0), (Quantity::TipRounding(side), 0.5)];
        priors.push(Prior { terms, mean: 1.0, sigma: GLINT_RADIUS });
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
        let both_shine =
            |&aspect: &usize| shines(&point.aspects[aspect]) && shines(&point.aspects[(aspect + 1) % count]);
        priors.extend((0..count).filter(both_shine).map(step));
        priors.push(Prior::on(Quantity::PointLagDeg(index), FITTING_LAG_DEG));
    }
    priors.extend(
        (0..fit.profile.blade_gains_db.len())
            .map(|blade| Prior::on(Quantity::BladeGainDb(blade), BLADE_GAIN_DB)),
    );
    priors
}

impl ProfileFit {
    /// The logarithm of the prior odds of this lean, range and sweep, against a straight blade far away.
    pub(crate) fn ln_attitude_prior(&self) -> f64 {
        let seen = Side::BOTH.into_iter().filter(|&side| self.outer_blade_shows(side));
        -0.5 * on_attitude(self, seen).iter().map(|prior| prior.chi_square(self)).sum::<f64>()
    }

    /// The same for how far the brighter side's outer blade lies under the brightest part of either. Faint echoes that
    /// bounce between short blades would otherwise pass for the outer part of long ones.
    pub(crate) fn ln_dimming_prior(&self) -> f64 {
        let outer_db = |side: Side| {
            let outer =
                || self.profile.side(side).iter().filter(|station| OUTER_BLADE.contains(&station.radius));
            outer().map(|station| station.strength_db).sum::<f64>() / outer().count() as f64
        };
        let stations = self.profile.approaching.iter().chain(&self.profile.receding);
        let brightest_db = stations.map(|station| station.strength_db).fold(f64::MIN, f64::max);
        let dimming_db = brightest_db - outer_db(Side::Approaching).max(outer_db(Side::Receding));
        -0.5 * ((dimming_db - ROOT_OVER_EDGE_DB).max(0.0) / ILLUMINATION_DB).powi(2)
    }

    /// Whether this side's flash is as strong as the noise in the middle of the outer blade.
    pub(crate) fn outer_blade_shows(&self, side: Side) -> bool {
        station_at(self.profile.side(side), OUTER_BLADE.start.midpoint(OUTER_BLADE.end))
            .is_some_and(|station| station.strength_db > 0.0)
    }

    /// The same for how far the two sides' flashes reach: equally far from the true hub, where both show.
    pub(crate) fn ln_sides_prior(&self) -> f64 {
        let reach = |side: Side| {
            let stations = self.profile.side(side);
            let middle_db = station_at(stations, 0.5)
                .map(|station| station.strength_db)
                .filter(|strength_db| *strength_db > SEEN_DB)?;
            let last = stations.iter().rfind(|station| station.strength_db > middle_db - STRENGTH_WALK_DB)?;
            Some(last.radius.min(1.0 - self.profile.tip_rounding[side.index()]))
        };
        let apart =
            reach(Side::Approaching).zip(reach(Side::Receding)).map_or(0.0, |(one, other)| (one / other).ln());
        -0.5 * chi_square(apart / (2.0 * SHORTER_SIDE[1]))
    }
}

/// Twice the negative logarithm of Student's density, over that at its mean.
fn chi_square(deviations: f64) -> f64 {
    (FREEDOM + 1.0) * (deviations * deviations / FREEDOM).ln_1p()
}
