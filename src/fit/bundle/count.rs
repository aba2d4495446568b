//! Chooses the bundle's wire count, and refines the bundle on the exact model.
//!
//! The criterion is Schwarz's (BIC), with each wire charged as a parameter although the layout has
//! no more parameters for it: misfit / dispersion + wires · ln(cells). The dispersion is the
//! residuals' variance times the number of cells over which they are correlated.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::coarse::CoarseObjective;
use super::parameters::WireParameter;
use super::parameters::{Limits, WireFit, Wires};
use super::problem::WireContext;
use super::simplex::polish;
use super::starts::Starts;
use crate::fit::lock::may_miss_flashes;
use crate::fit::objective::Observed;
use crate::math::least_squares::Effort;
use crate::math::stats::{arg_max, wrap};
use crate::model::geometry::Side;

pub(crate) const REFINE: Effort = Effort { most_steps: 12, least_gain: 1e-3 };
/// Wires added before the first and after the last, to make a bundle's neighbours.
const NEIGHBOURS: [(isize, isize); 6] = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, -1), (-1, 1)];
/// A neighbour that lowers the misfit by less than this share ends the climb.
const CLIMB_GAIN: f64 = 0.03;
/// A rival is worth refining if it starts within this share of the leader's exact misfit.
const RIVAL_MISFIT: f64 = 0.1;
/// A count whose criterion is within this of the best cannot be told from it.
pub(crate) const INDISTINCT: f64 = 6.0;
/// Wires closer together than this share of a burst merge into one flash.
const RESOLVED_BURSTS: f64 = 0.6;
/// Residuals are summed over this many bins to see how far they are correlated.
const BLOCK_BINS: usize = 8;

/// The best bundle of each count on the coarse objective, best first.
#[derive(Clone)]
pub(crate) struct Candidates {
    fits: Vec<WireFit>,
    /// The coarse objective's own misfit for one unit of the criterion.
    dispersion: f64,
    /// Values that the coarse objective compares.
    values: f64,
}

/// One wire count's best bundle.
#[derive(Clone, Copy, Debug)]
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
    /// The root mean square by which those bundles differ from the best in a parameter of their shape.
    pub(crate) fn scatter(&self, which: WireParameter) -> f64 {
        let having = self.alike.iter().filter(|fit| which.matters(fit.count));
        let squares: Vec<f64> = having.map(|fit| (fit.wires[which] - self.best.wires[which]).powi(2)).collect();
        (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt()
    }
}

impl Candidates {
    pub(crate) fn search(
        context: &WireContext<'_>,
        counts: RangeInclusive<usize>,
        guess: &Wires,
        limits: &Limits,
    ) -> Self {
        let coarse = CoarseObjective::new(context, guess.flash_phase, guess.max_doppler_hz);
        let starts = Starts::new(&coarse, context, guess, limits);
        let counts: Vec<usize> = counts.collect();
        let fits: Vec<WireFit> = counts
            .par_iter()
            .with_max_len(1)
            .map(|&count| polish(&coarse, context, starts.best(count), limits))
            .collect();
        let mut candidates = Self { fits, dispersion: 1.0, values: coarse.values.max(3) as f64 };
        candidates.rank();
        // A scan easily misses a wire at either end, so the leader's neighbours get a start from it.
        for _ in 0..counts.len() {
            let leader = candidates.leader();
            let climb = |&(head, tail): &(isize, isize)| {
                let mut start = leader
                    .resized(head, tail, context.period_deg())
                    .filter(|start| counts.contains(&start.count))?;
                start.wires.max_doppler_hz = guess.max_doppler_hz;
                Some(polish(&coarse, context, start, limits))
            };
            for better in NEIGHBOURS.par_iter().filter_map(climb).collect::<Vec<_>>() {
                candidates
                    .fits
                    .iter_mut()
                    .filter(|fit| fit.count == better.count && fit.misfit > better.misfit)
                    .for_each(|fit| *fit = better);
            }
            candidates.rank();
            if candidates.leader().misfit > (1.0 - CLIMB_GAIN) * leader.misfit {
                break;
            }
        }
        candidates
    }

    /// The coarse misfit that the likeliest few starts reach: enough to compare tracks by.
    pub(crate) fn glance(
        context: &WireContext<'_>,
        counts: RangeInclusive<usize>,
        guess: &Wires,
        limits: &Limits,
    ) -> f64 {
        const POLISHED: usize = 2;
        let coarse = CoarseObjective::new(context, guess.flash_phase, guess.max_doppler_hz);
        let starts = Starts::new(&coarse, context, guess, limits);
        let mut fits: Vec<WireFit> = counts.map(|count| starts.best(count)).collect();
        fits.sort_by(|a, b| a.misfit.total_cmp(&b.misfit));
        fits.into_iter()
            .take(POLISHED)
            .map(|fit| polish(&coarse, context, fit, limits).misfit)
            .fold(f64::MAX, f64::min)
    }

    fn rank(&mut self) {
        let least = self.fits.iter().map(|fit| fit.misfit).fold(f64::MAX, f64::min);
        // A flash's bands err together, in runs of about four.
        self.dispersion = (4.0 * least / self.values).max(1e-12);
        let mut fits = std::mem::take(&mut self.fits);
        fits.sort_by(|a, b| self.criterion(a).total_cmp(&self.criterion(b)));
        self.fits = fits;
    }

    fn criterion(&self, fit: &WireFit) -> f64 {
        fit.misfit / self.dispersion + fit.count as f64 * self.values.ln()
    }

    pub(crate) fn leader(&self) -> WireFit {
        self.fits[0]
    }

    /// The leader, or the best bundle of half as many wires if that fits better on the exact model. The
    /// coarse objective lacks the skirts of a strong flash, and covers them with wires.
    pub(crate) fn start(&self, context: &WireContext<'_>) -> WireFit {
        let (leader, exact) = (self.leader(), |fit: &WireFit| context.misfit(fit.count, &fit.wires));
        let sparse = self.fits.iter().find(|fit| (2..=leader.count.div_ceil(2)).contains(&fit.count));
        sparse.copied().filter(|sparse| exact(sparse) < exact(&leader)).unwrap_or(leader)
    }

    /// `leader` is [`Self::start`] refined on the exact model. If `with_rivals`, the criterion
    /// chooses among it, its neighbours at either end, where the coarse objective is blind to a short wire, and
    /// the single wire.
    pub(crate) fn choose(
        &self,
        leader: WireFit,
        with_rivals: bool,
        context: &WireContext<'_>,
        limits: &Limits,
    ) -> BundleFit {
        let (dispersion, cells) = dispersion(context, &leader);
        let exact = |fit: &WireFit| fit.misfit / dispersion + fit.count as f64 * cells.ln();

        let mut single = WireFit { count: 1, ..leader };
        single.wires.flash_phase += leader.wires.spread_deg / 2.0 / context.period_deg();
        single.wires = single.wires.amplified(10.0 * (leader.count as f64).log10());
        let rivals = [
            leader.resized(0, -1, context.period_deg()),
            leader.resized(-1, 0, context.period_deg()),
            leader.resized(1, 0, context.period_deg()),
            with_rivals.then(|| best_tail(context, &leader, limits)).flatten(),
            leader
                .resized(0, -1, context.period_deg())
                .filter(|_| with_rivals)
                .and_then(|shorter| best_tail(context, &shorter, limits)),
            with_rivals.then(|| denser(context, &leader, limits)).flatten(),
            Some(single),
        ];
        let allowed = |rival: &WireFit| {
            with_rivals
                && (rival.count != leader.count || leader.count > 1)
                && self.fits.iter().any(|fit| fit.count == rival.count)
        };
        let judge = |rival: WireFit| {
            let misfit = context.misfit(rival.count, &rival.wires.within(limits));
            let one_flash = rival.count == 1 && leader.wires.spread_deg.abs() < context.burst_deg();
            let promising = one_flash
                || misfit
                    < leader.misfit
                        * if rival.count < leader.count {
                            1.0 + RIVAL_MISFIT
                        } else {
                            1.0 - 0.1 * RIVAL_MISFIT
                        };
            let mut judged = if promising {
                context.solve(rival.count, &rival.wires, limits, REFINE)
            } else {
                WireFit { misfit, ..rival }
            };
            // Wires in one flash can mimic a small error in its timing, which is no evidence for them.
            if one_flash && judged.misfit < (1.0 + RIVAL_MISFIT) * leader.misfit {
                judged.misfit = judged.misfit.min(leader.misfit);
            }
            judged
        };
        let mut refined: Vec<WireFit> =
            std::iter::once(leader).chain(rivals.into_iter().flatten().filter(allowed).map(judge)).collect();
        refined.sort_by(|a, b| exact(a).total_cmp(&exact(b)));
        let best = refined[0];
        let score = |fit: &WireFit| {
            let by_coarse = exact(&leader) + cells.ln() + self.criterion(fit) - self.criterion(&self.leader());
            let criterion = refined.iter().find(|other| other.count == fit.count).map_or(by_coarse, exact);
            let is_fan = fit.wires.spread_deg.abs() > RESOLVED_BURSTS * context.burst_deg();
            let charge = if is_fan { fit.count.saturating_sub(best.count) as f64 * cells.ln() } else { 0.0 };
            WireCountScore { wires: fit.count, criterion: (criterion - exact(&best) - charge).max(0.0) }
        };
        let mut scores: Vec<WireCountScore> = self.fits.iter().map(score).collect();
        scores.sort_by_key(|score| score.wires);

        let merged = best.count > 1 && best.spacing_deg() < RESOLVED_BURSTS * context.burst_deg();
        let counts = scores
            .iter()
            .filter(|score| score.criterion < INDISTINCT)
            .fold([best.count; 2], |[low, high], score| [low.min(score.wires), high.max(score.wires)]);
        let is_alike =
            |fit: &&WireFit| !with_rivals && fit.misfit < (1.0 + RIVAL_MISFIT) * self.leader().misfit;
        BundleFit { best, scores, counts, merged, alike: self.fits.iter().filter(is_alike).copied().collect() }
    }
}

/// The leader with one more wire, of whatever length fits best. A wire whose flashes all fall between
/// the frames shows only by its tip trace.
fn best_tail(context: &WireContext<'_>, leader: &WireFit, limits: &Limits) -> Option<WireFit> {
    const LENGTHS: usize = 16;
    /// A wire's trace is brightest this near to its flash.
    const TRACE_BURSTS: f64 = 2.0;
    let tail = |step: usize| {
        leader.with_tail((1.0 - leader.wires.taper) * step as f64 / LENGTHS as f64, context.period_deg())
    };
    let tails = (1..LENGTHS).filter_map(tail).filter(|fit| fit.wires.curvature.abs() < 1.2);
    let tails: Vec<WireFit> = leader.resized(0, 1, context.period_deg()).into_iter().chain(tails).collect();
    let tail_phase = leader.wires.flash_phase + tails.first()?.wires.spread_deg / context.period_deg();
    let is_near = |observed: &&Observed| {
        let apart = |side: Side| wrap(observed.state.phase - tail_phase - side.delay(context.blades)).abs();
        Side::BOTH.into_iter().any(|side| apart(side) < TRACE_BURSTS * context.sample.burst_periods())
    };
    let frames: Vec<&Observed> = context.sample.frames.iter().filter(is_near).collect();
    let misfit =
        |fit: &WireFit| -context.sample.misfit(&frames, &context.tracked(fit.count, &fit.wires.within(limits)));
    let misfits: Vec<f64> = tails.par_iter().map(misfit).collect();
    tails.get(arg_max(misfits)).copied()
}

/// The leader with one more wire in about the same spread, if the frames are locked to the flashes. Each
/// flash may then lie on either side of its burst's centre, so that one wire can pass for two.
fn denser(context: &WireContext<'_>, leader: &WireFit, limits: &Limits) -> Option<WireFit> {
    const STEP_BURSTS: f64 = 0.08;
    const STEPS: i32 = 10;
    if leader.count < 2 || !may_miss_flashes(context.sample.objective.cells, &context.sample.track) {
        return None;
    }
    let (count, wires) = (leader.count + 1, leader.wires);
    let moved = |step: i32| {
        let shift_deg = f64::from(step) * STEP_BURSTS * context.burst_deg();
        let tail = Wires { spread_deg: wires.spread_deg + shift_deg, curvature: 0.0, ..wires };
        [tail, Wires { flash_phase: wires.flash_phase - shift_deg / context.period_deg(), ..tail }]
    };
    let starts: Vec<Wires> = (-STEPS..=STEPS).flat_map(moved).collect();
    let misfits: Vec<f64> =
        starts.par_iter().map(|start| -context.misfit(count, &start.within(limits))).collect();
    Some(context.solve(count, &starts[arg_max(misfits)], limits, REFINE))
}

/// The residuals' dispersion in the frames where the model shows, and the number of cells there.
fn dispersion(context: &WireContext<'_>, fit: &WireFit) -> (f64, f64) {
    let sample = &context.sample;
    let (predictor, mut frame) =
        (context.tracked(fit.count, &fit.wires).predictor(), sample.objective.new_frame());
    let counted = f64::from(sample.objective.mask.iter().sum::<f32>());
    let (mut squares, mut cells) = (1e-9, 3.0);
    for observed in &sample.frames {
        predictor.predict(observed.state, &mut frame);
        if frame.lit {
            sample.objective.residuals(observed, &mut frame.power);
            squares += frame
                .power
                .chunks(BLOCK_BINS)
                .map(|block| f64::from(block.iter().sum::<f32>()).powi(2))
                .sum::<f64>();
            cells += counted;
        }
    }
    (squares / cells * sample.objective.cells.noise_frames(), cells)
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
