//! Chooses the bundle's wire count, and refines the bundle on the exact model.
//!
//! The criterion is Schwarz's (BIC), with each wire charged as a parameter although the layout has
//! no more parameters for it: misfit / dispersion + wires · ln(cells). The dispersion is the
//! residuals' variance times the number of cells over which they are correlated.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rayon::prelude::*;

use super::evidence::WireCountScore;
use super::sample::Sample;
use super::search::best_bundle;
use super::sketch::Sketch;
use super::solver::Effort;
use super::view::Painter;
use super::wire_painter::{Canvas, WirePainter};
use super::wires::{FLASH_PHASE, Limits, MAX_DOPPLER_HZ, Point, SPREAD_DEG, WireFit, WireProblem};

pub(crate) const REFINE: Effort = Effort { most_steps: 12, least_gain: 1e-3 };
/// Counts whose misfit on the sketch is within this share of the best are refined too.
const RIVAL_MISFIT: f64 = 0.08;
const MOST_RIVALS: usize = 2;
/// A count whose criterion is within this of the best cannot be told from it.
const INDISTINCT: f64 = 6.0;
/// Wires closer together than this share of a burst merge into one flash.
const RESOLVED_BURSTS: f64 = 0.6;
/// Residuals are summed over this many bins to see how far they are correlated.
const BLOCK_BINS: usize = 8;

/// The best bundle of each count on the sketch, best first.
pub(crate) struct Candidates {
    fits: Vec<WireFit>,
    /// The sketch's own misfit for one unit of the criterion.
    dispersion: f64,
    wire_cost: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct BundleFit {
    pub(crate) best: WireFit,
    pub(crate) scores: Vec<WireCountScore>,
    /// The fewest and most wires that fit as well.
    pub(crate) counts: [usize; 2],
    /// The wires are too close together to be counted.
    pub(crate) merged: bool,
}

impl Candidates {
    pub(crate) fn search(
        sample: &Sample<'_>,
        canvas: &Canvas,
        counts: RangeInclusive<usize>,
        guess: &Point,
        limits: &Limits,
    ) -> Self {
        let sketch = Sketch::new(sample, canvas.view, guess[FLASH_PHASE], guess[MAX_DOPPLER_HZ]);
        let counts: Vec<usize> = counts.collect();
        let fits: Vec<WireFit> = counts
            .par_iter()
            .with_max_len(1)
            .map(|&count| best_bundle(&sketch, &canvas.view, count, guess, limits))
            .collect();
        let least = fits.iter().map(|fit| fit.misfit).fold(f64::MAX, f64::min);
        let values = sketch.values.max(3) as f64;
        // A flash's bands err together, in runs of about four.
        let mut candidates =
            Self { fits, dispersion: (4.0 * least / values).max(1e-12), wire_cost: values.ln() };
        let mut ranked = candidates.fits.clone();
        ranked.sort_by(|a, b| candidates.criterion(a).total_cmp(&candidates.criterion(b)));
        candidates.fits = ranked;
        candidates
    }

    fn criterion(&self, fit: &WireFit) -> f64 {
        fit.misfit / self.dispersion + fit.count as f64 * self.wire_cost
    }

    pub(crate) fn leader(&self) -> WireFit {
        self.fits[0]
    }

    /// `leader` is [`Self::leader`] refined on the exact model. Its close rivals are refined too
    /// if `with_rivals`, and the criterion chooses among them.
    pub(crate) fn choose(
        &self,
        leader: WireFit,
        with_rivals: bool,
        sample: &Sample<'_>,
        canvas: &Arc<Canvas>,
        limits: &Limits,
    ) -> BundleFit {
        let is_close = |fit: &&WireFit| with_rivals && fit.misfit < (1.0 + RIVAL_MISFIT) * self.leader().misfit;
        let refine = |fit: &WireFit| {
            let mut start = fit.point;
            start[MAX_DOPPLER_HZ] = leader.point[MAX_DOPPLER_HZ];
            WireProblem { sample, canvas, count: fit.count, limits: *limits }.solve(&start, REFINE)
        };
        let refined: Vec<WireFit> = std::iter::once(leader)
            .chain(self.fits[1..].iter().filter(is_close).take(MOST_RIVALS).map(refine))
            .collect();

        let (dispersion, cells) = dispersion(sample, WirePainter::new(canvas, leader.blade()));
        let exact = |fit: &WireFit| fit.misfit / dispersion + fit.count as f64 * cells.ln();
        let best = refined.iter().copied().min_by(|a, b| exact(a).total_cmp(&exact(b))).unwrap_or(leader);
        let score = |fit: &WireFit| {
            let sketched = exact(&leader) + self.criterion(fit) - self.criterion(&self.leader());
            let criterion =
                refined.iter().find(|other| other.count == fit.count).map_or(sketched, exact) - exact(&best);
            WireCountScore { wires: fit.count, criterion }
        };
        let mut scores: Vec<WireCountScore> = self.fits.iter().map(score).collect();
        scores.sort_by_key(|score| score.wires);

        // The charge for a wire breaks ties; it is no evidence against a count that fits as well.
        let spacing_deg = |count: usize| best.point[SPREAD_DEG].abs() / (count.max(2) - 1) as f64;
        let merges = |count: usize| count > 1 && spacing_deg(count) < RESOLVED_BURSTS * canvas.view.burst_deg();
        let merged = merges(best.count);
        let fits_as_well = |score: &&WireCountScore| {
            let distinct = self.fits.iter().any(|fit| {
                fit.count == score.wires
                    && fit.point[SPREAD_DEG].abs() > RESOLVED_BURSTS * canvas.view.burst_deg()
            });
            let charge =
                if distinct { score.wires.saturating_sub(best.count) as f64 * cells.ln() } else { 0.0 };
            score.criterion - charge < INDISTINCT || (merged && merges(score.wires))
        };
        let counts = scores
            .iter()
            .filter(fits_as_well)
            .fold([best.count; 2], |[low, high], score| [low.min(score.wires), high.max(score.wires)]);
        BundleFit { best, scores, counts, merged }
    }
}

/// The residuals' dispersion in the frames where the model shows, and the number of cells there.
fn dispersion(sample: &Sample<'_>, mut painter: impl Painter) -> (f64, f64) {
    let mut row = vec![0.0; sample.bins()];
    let counted = f64::from(sample.objective.mask.iter().sum::<f32>());
    let (mut squares, mut cells) = (1e-9, 3.0);
    for observed in &sample.frames {
        if painter.paint(observed.moment, &mut row) {
            sample.objective.residuals(observed, &mut row);
            squares +=
                row.chunks(BLOCK_BINS).map(|block| f64::from(block.iter().sum::<f32>()).powi(2)).sum::<f64>();
            cells += counted;
        }
    }
    (squares / cells * sample.objective.cells.noise_frames(), cells)
}
