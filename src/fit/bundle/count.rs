//! Chooses the bundle's wire count, and refines the bundle on the exact model.
//!
//! The criterion is Schwarz's (BIC), with each wire charged as a parameter although the layout has
//! no more parameters for it: misfit / dispersion + wires · ln(cells). The dispersion is the
//! residuals' variance times the number of cells over which they are correlated.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::coarse::CoarseObjective;
use super::parameters::{Limits, WireFit, WireParameter, Wires};
use super::problem::WireContext;
use super::simplex::polish;
use super::starts::starts;
use crate::math::least_squares::Effort;
use crate::math::stats::{SortByNumber, TINY, arg_max, extremes, robust_sigma};
use crate::math::units::decibels;
use crate::threads::OnThreads;

pub(crate) const REFINE: Effort = Effort { most_steps: 12, least_gain: 1e-3 };
/// Wires added before the first and after the last, to make a bundle's neighbours.
const NEIGHBOURS: &[(isize, isize)] = &[(0, 1), (0, -1), (1, 0), (-1, 0), (1, -1), (-1, 1)];
/// A rival is worth refining if it starts within this share of the leader's exact misfit.
pub(super) const RIVAL_MISFIT: f64 = 0.1;
/// So many wires of a larger fan are enough to tell its track.
const COMPARED_WIRES: usize = 6;
/// A count whose criterion is within this of the best cannot be told from it.
pub(crate) const INDISTINCT: f64 = 6.0;
/// A flash's bands err together, in runs of about this many.
const ALIKE_BANDS: f64 = 4.0;
/// Wires closer together than this share of a burst merge into one flash.
const RESOLVED_BURSTS: f64 = 0.6;

/// The best bundle of each count on the coarse objective, from the fewest wires on.
#[derive(Clone)]
pub(crate) struct Candidates {
    fits: Vec<WireFit>,
    /// The coarse objective's own misfit for one unit of the criterion.
    dispersion: f64,
    /// Values that the coarse objective compares.
    values: f64,
}

/// One wire count's best bundle.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct WireCountScore {
    pub(crate) wires: usize,
    /// The information criterion over that of the chosen count; lower is better. The charge for a wire
    /// only breaks ties, so a larger bundle that is truly a fan does not pay it here.
    pub(crate) criterion: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct BundleFit {
    pub(crate) best: WireFit,
    pub(crate) scores: Vec<WireCountScore>,
    /// The fewest and most wires whose score is under [`INDISTINCT`].
    pub(crate) counts: [usize; 2],
    /// The wires are too close together to be counted.
    pub(crate) merged: bool,
    /// Where the blade is not wires, the bundles of every count that resemble it about as well.
    alike: Vec<WireFit>,
}

impl BundleFit {
    /// How far those bundles usually are from the best in a parameter. A curvature does not carry over to
    /// another count, but bends the outline about as much as the taper does.
    pub(crate) fn scatter(&self, which: WireParameter) -> f64 {
        let which = if which == WireParameter::Curvature { WireParameter::Taper } else { which };
        let having = self.alike.iter().filter(|fit| which.matters(fit.count));
        f64::from(robust_sigma(having.map(|fit| (fit.wires[which] - self.best.wires[which]) as f32)).max(0.0))
    }
}

impl Candidates {
    pub(crate) fn search(
        context: &WireContext<'_>,
        counts: RangeInclusive<usize>,
        guess: &Wires,
        limits: &Limits,
    ) -> Self {
        let coarse = CoarseObjective::new(context, guess.max_doppler_hz);
        let starts = starts(&coarse, context, guess, limits);
        let fits = counts.par_map(|count| polish(&coarse, context, starts(count), limits));
        let [least, _] = extremes(fits.iter().map(|fit| fit.misfit));
        let mut candidates =
            Self { fits, dispersion: (ALIKE_BANDS * least / coarse.values).max(TINY), values: coarse.values };
        // A scan easily misses a short last wire.
        if let Some(longer) = candidates.leader().resized(0, 1, context.period_deg())
            && let Some(fit) = candidates.fits.iter_mut().find(|fit| fit.count == longer.count)
        {
            *fit = fit.or_better(polish(&coarse, context, longer, limits));
        }
        candidates
    }

    /// The coarse misfit that the best start reaches: enough to compare tracks by.
    pub(super) fn coarse_misfit(context: &WireContext<'_>, guess: &Wires, limits: &Limits) -> f64 {
        let coarse = CoarseObjective::new(context, guess.max_doppler_hz);
        let starts = starts(&coarse, context, guess, limits);
        polish(&coarse, context, (2..=COMPARED_WIRES).map(&starts).fold(starts(1), WireFit::or_better), limits)
            .misfit
    }

    fn criterion(&self, fit: &WireFit) -> f64 {
        fit.misfit / self.dispersion + fit.count as f64 * self.values.ln()
    }

    pub(crate) fn leader(&self) -> WireFit {
        self.fits[arg_max(self.fits.iter().map(|fit| -self.criterion(fit)))]
    }

    /// `leader` is [`Self::leader`] refined on the exact model. If `with_rivals`, the criterion
    /// chooses among it, its neighbours at either end, where the coarse objective is blind to a short wire, and
    /// the single wire.
    pub(crate) fn choose(
        &self,
        leader: WireFit,
        with_rivals: bool,
        context: &WireContext<'_>,
        limits: &Limits,
    ) -> BundleFit {
        let cells = self.values;
        let dispersion = ALIKE_BANDS * leader.misfit.max(TINY) / cells;
        let exact = |fit: &WireFit| fit.misfit / dispersion + fit.count as f64 * cells.ln();

        let flash_phase = leader.wires.flash_phase + leader.wires.spread_deg / 2.0 / context.period_deg();
        let single = WireFit {
            count: 1,
            wires: Wires { flash_phase, ..leader.wires }.amplified(decibels(leader.count as f64)),
            ..leader
        };
        let near_misfit = (1.0 + RIVAL_MISFIT) * leader.misfit;
        let neighbours =
            NEIGHBOURS.iter().filter_map(|&(head, tail)| leader.resized(head, tail, context.period_deg()));
        // Two wires do not say how long a third would be.
        let bent = WireFit { wires: Wires { curvature: 1.0, ..leader.wires }, ..leader };
        let rivals = neighbours.chain(bent.resized(0, 1, context.period_deg())).chain([single]);
        let allowed = |rival: &WireFit| {
            with_rivals && leader.count > 1 && self.fits.iter().any(|fit| fit.count == rival.count)
        };
        let judge = |rival: WireFit| {
            let misfit = context.misfit(rival.count, &rival.wires.within(limits));
            let one_flash = rival.count == 1 && leader.wires.spread_deg.abs() < context.burst_deg();
            let promising = one_flash || misfit < near_misfit;
            let mut judged =
                if promising { context.refine(rival, limits, REFINE) } else { WireFit { misfit, ..rival } };
            // Wires in one flash can mimic a small error in its timing, which is no evidence for them.
            if one_flash && judged.misfit < near_misfit {
                judged.misfit = judged.misfit.min(leader.misfit);
            }
            judged
        };
        let mut refined: Vec<WireFit> =
            std::iter::once(leader).chain(rivals.filter(allowed).map(judge)).collect();
        refined.sort_by_number(exact);
        let (best, resolved_deg) = (refined[0], RESOLVED_BURSTS * context.burst_deg());

        let score = |fit: &WireFit| {
            let by_coarse = exact(&leader) + cells.ln() + self.criterion(fit) - self.criterion(&self.leader());
            let criterion = refined.iter().find(|other| other.count == fit.count).map_or(by_coarse, exact);
            let is_fan = fit.wires.spread_deg.abs() > resolved_deg;
            let charge = if is_fan { fit.count.saturating_sub(best.count) as f64 * cells.ln() } else { 0.0 };
            WireCountScore { wires: fit.count, criterion: (criterion - exact(&best) - charge).max(0.0) }
        };
        let scores: Vec<WireCountScore> = self.fits.iter().map(score).collect();

        let merged = best.count > 1 && best.wires.spread_deg.abs() / ((best.count - 1) as f64) < resolved_deg;
        let counts = scores
            .iter()
            .filter(|score| score.criterion < INDISTINCT)
            .fold([best.count; 2], |[low, high], score| [low.min(score.wires), high.max(score.wires)]);
        let is_alike =
            |fit: &&WireFit| !with_rivals && fit.misfit < (1.0 + RIVAL_MISFIT) * self.leader().misfit;
        BundleFit { best, scores, counts, merged, alike: self.fits.iter().filter(is_alike).copied().collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::fit::bundle::limits::natural;
    use crate::fit::bundle::tracks::Searched;

    fn chosen(tail: &'static [(f64, f64)]) -> WireFit {
        let recorded = Scene { tail, ..Scene::default() }.record();
        let (context, guess) = recorded.wire_context();
        let limits = natural(&guess, context.period_deg());
        let Searched { context, candidates, leader, .. } = Searched::new(context, &guess, &limits);
        candidates.choose(leader, true, &context, &limits).best
    }

    #[test]
    fn a_fan_is_counted_and_measured() {
        let WireFit { count, wires, .. } = chosen(&[(6.0, 0.8), (12.0, 0.6), (18.0, 0.4)]);
        assert_eq!(count, 4);
        assert!((wires.spread_deg - 18.0).abs() < 0.3 && (wires.taper - 0.6).abs() < 0.02, "{wires:?}");
        assert!((wires.max_doppler_hz - 330.0).abs() < 2.0 && wires.curvature.abs() < 0.1, "{wires:?}");
    }

    #[test]
    fn one_wire_is_not_taken_for_a_fan() {
        assert_eq!(chosen(&[]).count, 1);
    }
}
