//! Picks the winner among the finalists, and states every other hypothesis's odds against it.

use super::finalists::{self, Finalist, are_kin};
use super::hypothesis::{Hypothesis, strongest};
use super::ranking::{Account, Difference, Ranking};
use crate::estimate::cells::Cells;
use crate::estimate::doppler::edge::Edge;
use crate::fit::motion::Motion;
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::{Score, ln_odds};
use crate::fit::profile::tip::TRACED_SIGMA;
use crate::fit::tracked::TrackedRotor;
use crate::model::geometry::Side;
use crate::result::settings::FitSettings;

/// The winner's motion, and how its rivals stand. `hypotheses` has the leader first.
pub(crate) fn decide<'a>(
    sample: &Sample<'a>,
    hypotheses: &[Hypothesis],
    settings: &FitSettings,
) -> (Motion<'a>, Ranking) {
    let mut finalists = finalists::refine(sample, hypotheses, settings);
    let best = strongest(&finalists.iter().map(|finalist| &finalist.refined).collect::<Vec<_>>());
    let ranking = Final { finalists: &finalists, winner: &finalists[best], cells: sample.objective.cells }
        .ranking(hypotheses);
    (finalists.swap_remove(best).motion, ranking)
}

struct Final<'f, 'a, 'h> {
    /// The first leader comes first.
    finalists: &'f [Finalist<'a, 'h>],
    winner: &'f Finalist<'a, 'h>,
    cells: &'f Cells,
}

impl Final<'_, '_, '_> {
    fn ranking(&self, hypotheses: &[Hypothesis]) -> Ranking {
        let Self { winner, cells, .. } = *self;
        let rotor = &winner.motion.best.rotor;
        let first_place = Account {
            multiple: 1.0,
            blades: rotor.blades,
            offset_hz: rotor.offset_hz,
            max_doppler_hz: rotor.max_doppler_hz,
            ln_odds: 0.0,
        };
        let recounted =
            winner.motion.counts.iter().map(|&(blades, ln_odds)| Account { blades, ln_odds, ..first_place });
        let is_superseded = |hypothesis: &Hypothesis| {
            std::ptr::eq(hypothesis, winner.first)
                || (winner.refined.is_wires && are_kin(hypothesis, winner.first, cells))
        };
        let others =
            hypotheses.iter().filter(|hypothesis| !is_superseded(hypothesis)).map(|other| self.account(other));
        let is_traced = matches!(winner.motion.tip.edge, Edge::Found { doppler_hz, sigma_hz } if sigma_hz < TRACED_SIGMA * doppler_hz);
        // Where both kinds of evidence end the blade, another tip must fit better to be a rival.
        let is_open = |other: &Account| {
            let tip = winner.motion.tip;
            !(tip.is_closed || tip.is_reached && other.max_doppler_hz < first_place.max_doppler_hz)
                || other.ln_odds > 0.0
                || first_place.difference(other, cells) != Some(Difference::Tip)
        };
        Ranking::new(
            first_place,
            others.filter(is_open).chain(recounted).chain(half_as_fast(&winner.motion, first_place)).collect(),
            is_traced,
            cells,
        )
    }

    fn account(&self, hypothesis: &Hypothesis) -> Account {
        let mut account = hypothesis.account(self.ln_odds(hypothesis));
        // Refining may have moved the tip, and would move that of any start beside it alike.
        let is_beside = |finalist: &&Finalist<'_, '_>| {
            finalist.first.account(0.0).difference(&account, self.cells).is_none()
        };
        if let Some(finalist) = self.finalists.iter().find(is_beside) {
            account.max_doppler_hz = finalist.motion.best.rotor.max_doppler_hz;
        }
        Account { multiple: account.multiple / self.winner.first.fit.tracked().multiple(), ..account }
    }

    /// Against the winner, by way of the finalist that stands for it, if there is one.
    fn ln_odds(&self, hypothesis: &Hypothesis) -> f64 {
        let winner = self.winner;
        let ln_odds =
            match self.finalists.iter().find(|finalist| are_kin(finalist.first, hypothesis, self.cells)) {
                Some(kin) if std::ptr::eq(kin.first, hypothesis) => kin.refined.ln_odds(&winner.refined),
                Some(kin) if !kin.refined.is_wires => {
                    hypothesis.ln_odds(kin.first) + kin.refined.ln_odds(&winner.refined)
                }
                _ if winner.refined.is_wires => {
                    hypothesis.ln_odds(&winner.refined).min(hypothesis.ln_odds(winner.first))
                }
                _ => hypothesis.ln_odds(winner.first),
            };
        // The winner has beaten every earlier leader, so what was hopeless beside one of those stays so.
        let if_hopeless = hypothesis
            .score
            .is_none()
            .then(|| hypothesis.ln_odds(self.finalists[0].first).min(hypothesis.ln_odds_when_dropped));
        // Nothing predicts better than wires that reproduce the recording, so a rival has its prior at most.
        let if_reproduced = winner.reproduces.then(|| hypothesis.ln_prior() - winner.refined.ln_prior());
        if_hopeless.into_iter().chain(if_reproduced).fold(ln_odds, f64::min)
    }
}

/// A flash that fills the band does not show its side. An odd rotor whose sides flash alike then passes for
/// one twice as fast with a dark side, and the search need not have found it.
fn half_as_fast(motion: &Motion<'_>, winner: Account) -> Option<Account> {
    let (sample, rotor) = (&motion.sample, &motion.predicting);
    (motion.reading.wraps && winner.blades % 2 == 1).then(|| {
        let own = Score::of(sample, rotor);
        let leads = Side::BOTH.into_iter().flat_map(|dark| {
            let one_sided = TrackedRotor { rotor: rotor.rotor.without_flash(dark), ..*rotor };
            [0, 1].map(|parity| Score::with_sides_in_turn(sample, &one_sided, parity).lead(&own))
        });
        Account { multiple: 2.0, ln_odds: ln_odds(leads.fold(f64::MIN, f64::max)), ..winner }
    })
}
