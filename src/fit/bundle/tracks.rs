//! Finds the best bundle, and for a blade that may really be wires, the track on which it fits best.

use super::coarse::{BANDS, CoarseObjective};
use super::count::{Candidates, REFINE, RIVAL_MISFIT};
use super::limits::{NATURAL_COUNTS, natural};
use super::parameters::{Limits, WireFit, Wires};
use super::problem::WireContext;
use super::simplex::polish;
use super::{POLISH, ROUGH};
use crate::estimate::track::Track;
use crate::fit::lock;
use crate::math::stats::{SortByNumber, arg_max, largest};
use crate::math::units::decibels;
use crate::model::geometry::Side;
use crate::threads::OnThreads;

/// Other tracks, and other tips, that are searched in full.
const MOST_RESTARTS: usize = 3;

/// Wires that explain this share of an aliased echo may only lack the right lap.
const RESEMBLES: f64 = 0.5;
/// Wires that explain this share of the echo have reproduced the recording.
pub(crate) const REPRODUCED: f64 = 0.95;

/// The outcome of a search, on the track of its context.
#[derive(Clone)]
pub(crate) struct Searched<'a> {
    pub(crate) context: WireContext<'a>,
    pub(crate) candidates: Candidates,
    /// The best of the candidates, refined on the exact model.
    pub(crate) leader: WireFit,
    /// The least standard error of the rate, as a share of it, that covers other rates which fit as well.
    pub(crate) rate_doubt: f64,
    /// The maximum Dopplers that fit about as well, ascending, if others were tried.
    pub(crate) tips_hz: Vec<f64>,
}

impl<'a> Searched<'a> {
    /// The best bundle on the context's own track.
    pub(crate) fn new(context: WireContext<'a>, guess: &Wires, limits: &Limits) -> Self {
        let candidates = Candidates::search(&context, NATURAL_COUNTS, guess, limits);
        let leader = context.refine(candidates.leader(), limits, ROUGH);
        Self { context, candidates, leader, rate_doubt: 0.0, tips_hz: Vec::new() }
    }

    /// The share of the echo that the leader explains.
    pub(super) fn explained(&self) -> f64 {
        self.context
            .sample
            .explained_share(&self.context.tracked(self.leader.count, &self.leader.wires), f32::max)
    }

    /// Lets the bundle draw its own track. The wires of a fan are easily matched with their neighbours, and flashes
    /// that are locked to the frames fit several rates, so the tracks that look like this one are tried too.
    pub(super) fn with_best_track(self, guess: &Wires, limits: &Limits, open_hz: [f64; 2]) -> Self {
        let first = self.descend(limits);
        let cells = first.context.sample.objective.cells;
        let is_poor = first.explained() < REPRODUCED;
        let others = lock::lookalikes(cells, &first.context.sample.track, is_poor);
        let restart = |track: Track| {
            let context = first.context.on_track(track);
            let loosened = context.loosened(limits);
            let carried = context.refine(first.leader, &loosened, ROUGH);
            let mut fresh = Self::new(context, guess, &loosened);
            fresh.leader = fresh.leader.or_better(carried);
            fresh.descend(limits)
        };
        let coarse_misfit =
            |track: &Track| Candidates::coarse_misfit(&first.context.on_track(track.clone()), guess, limits);
        let misfits = others.iter().par_map(coarse_misfit);
        let mut promising = troughs(&misfits);
        // A track that has slipped between wires has a clearly better one beside it. A real blade has none.
        if is_poor {
            let own = coarse_misfit(&first.context.sample.track);
            promising.retain(|&index| misfits[index] < (1.0 - RIVAL_MISFIT) * own);
        }
        let mut rivals = promising.par_map(|index| restart(others[index].clone()));
        rivals.insert(0, first);
        let tracks = rivals.len();
        let best = |rivals: &[Self]| arg_max(rivals.iter().map(|rival| -rival.leader.misfit));
        // A better tip gives a better track, on which a better tip may show.
        for round in 0..2 {
            let leader = best(&rivals);
            if round == 0 || leader >= tracks {
                rivals.extend(rivals[leader].with_other_tips(open_hz));
            }
        }
        let mut best = rivals.remove(best(&rivals));

        let limits = best.context.loosened(&natural(&best.leader.wires, best.context.period_deg()));
        best.leader = best.context.refine(best.leader, &limits, POLISH);
        best.take_in_tilt();
        let rate_hz = |searched: &Self| searched.context.sample.track.mean_rate_hz();
        let as_good =
            rivals.iter().filter(|other| other.leader.misfit < (1.0 + RIVAL_MISFIT / 2.0) * best.leader.misfit);
        let rate_doubt = largest(as_good.clone().map(|other| (rate_hz(other) / rate_hz(&best) - 1.0).abs()));
        let mut tips_hz: Vec<f64> =
            as_good.chain([&best]).map(|other| other.leader.wires.max_doppler_hz).collect();
        tips_hz.sort_by(f64::total_cmp);
        // Ends within a main lobe of each other are one.
        tips_hz.dedup_by(|higher, lower| *higher < *lower + cells.guard_hz);
        Self { rate_doubt, tips_hz, ..best }
    }

    /// The bundles at the other maximum Dopplers that an aliased flash suggests, within those that the fold leaves open. The fold cannot follow a fan's
    /// wires round the band.
    fn with_other_tips(&self, [lowest_hz, highest_hz]: [f64; 2]) -> Vec<Self> {
        let (context, own) = (&self.context, self.leader.wires);
        let band_hz = context.sample.objective.cells.grid.band_hz();
        let is_worth = own.max_doppler_hz > band_hz / 2.0 && self.explained() > RESEMBLES;
        let bands = std::iter::successors(is_worth.then_some(lowest_hz.max(band_hz / 2.0)), |hz| {
            Some(hz + band_hz / BANDS as f64)
        });
        let tips_hz: Vec<f64> = bands.take_while(|hz| *hz < highest_hz).collect();
        let fit = |(side, max_doppler_hz): (Side, f64)| {
            // The flash that was taken to approach may be this side's. Each lap adds its power.
            let flash_phase = own.flash_phase + side.delay(context.rotor.blades);
            let wires = Wires { max_doppler_hz, flash_phase, ..own }
                .amplified(decibels(own.max_doppler_hz / max_doppler_hz));
            let timed = Limits {
                flash_phase: [flash_phase; 2],
                spread_deg: [own.spread_deg; 2],
                ..natural(&wires, context.period_deg())
            };
            polish(
                &CoarseObjective::new(context, max_doppler_hz),
                context,
                WireFit { wires, ..self.leader },
                &timed,
            )
        };
        let fits =
            Side::BOTH.into_iter().flat_map(|side| tips_hz.iter().map(move |&hz| (side, hz))).par_map(fit);
        let descend = |index: usize| {
            Self { leader: fits[index], ..self.clone() }
                .descend(&natural(&fits[index].wires, context.period_deg()))
        };
        troughs(&fits.iter().map(|fit| fit.misfit).collect::<Vec<_>>()).par_map(descend)
    }

    /// The nearest track on which a bundle fits best, and that bundle with all its wires.
    fn descend(mut self, limits: &Limits) -> Self {
        self.leader = self.context.refine(self.leader, &self.context.loosened(limits), REFINE);
        self.take_in_tilt();
        self.leader = self.candidates.choose(self.leader, true, &self.context, limits).best;
        self
    }

    fn take_in_tilt(&mut self) {
        let sample = &mut self.context.sample;
        sample.follow(sample.track.tilted(std::mem::take(&mut self.leader.wires.tilt)));
    }
}

/// The places of the few deepest troughs.
fn troughs(misfits: &[f64]) -> Vec<usize> {
    let is_trough = |&at: &usize| {
        misfits[at.saturating_sub(1)..].iter().take(2 + at.min(1)).all(|other| misfits[at] <= *other)
    };
    let mut troughs: Vec<usize> = (0..misfits.len()).filter(is_trough).collect();
    troughs.sort_by_number(|at| misfits[*at]);
    troughs.truncate(MOST_RESTARTS);
    troughs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::fit::bundle::limits::natural;

    #[test]
    fn a_bundle_corrects_the_rate_of_its_track() {
        let scene = Scene { tail: &[(8.0, 0.7), (16.0, 0.4)], ..Scene::default() };
        let recorded = scene.record();
        let (mut context, guess) = recorded.wire_context();
        context.sample.follow(recorded.track.tilted(0.002 * recorded.track.periods()));
        let limits = natural(&guess, context.period_deg());
        let best =
            Searched::new(context, &guess, &limits).with_best_track(&guess, &limits, limits.max_doppler_hz);
        let error = best.context.sample.track.mean_rate_hz() * scene.period_s() - 1.0;
        assert!(error.abs() < 5e-5 && best.leader.count == 3, "{error}, {:?}", best.leader);
    }
}
