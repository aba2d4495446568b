//! Settles the comparison on refined fits.
//!
//! A hypothesis is first fitted as a profile on a rough track. That can misjudge a close rival, and
//! any fan of wires, which no profile draws. So the leader and its close rivals are each refined in
//! full, with their own track and their best model, and scored again on the same cells.

use super::hypothesis::{Hypothesis, strongest};
use super::ranking::{Account, DECISIVE, Difference, Ranking};
use crate::estimate::Known;
use crate::fit::motion::Motion;
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::Score;

use crate::settings::FitSettings;

const MOST_FINALISTS: usize = 3;

struct Finalist<'a, 'h> {
    first: &'h Hypothesis,
    motion: Motion<'a>,
    /// With the score and the prior of the refined fit.
    refined: Hypothesis,
}

impl<'a, 'h> Finalist<'a, 'h> {
    fn new(sample: &Sample<'a>, first: &'h Hypothesis, settings: &FitSettings) -> Self {
        let motion = Motion::refine(sample.objective.cells, &sample.track, first, settings);
        let mut same_cells = sample.clone();
        same_cells.follow(motion.sample.track.clone());
        let mut refined = first.clone();
        refined.score = Some(Score::with_flashes_marked(&same_cells, &motion.predicting));
        (refined.fit, refined.is_wires) = (motion.profile.clone(), motion.wires.is_wires);
        Self { first, motion, refined }
    }
}

fn account(hypothesis: &Hypothesis, ln_odds: f64) -> Account {
    let fit = &hypothesis.fit;
    Account {
        multiple: fit.tracked().multiple(),
        blades: fit.blades,
        offset_hz: fit.offset_hz,
        max_doppler_hz: fit.max_doppler_hz,
        ln_odds,
    }
}

/// The winner's motion, and how its rivals stand. `hypotheses` has the leader first.
pub(crate) fn decide<'a>(
    sample: &Sample<'a>,
    hypotheses: &[Hypothesis],
    settings: &FitSettings,
) -> (Motion<'a>, Ranking) {
    let (cells, leader, known) = (sample.objective.cells, &hypotheses[0], Known::from(settings));
    // Counts of one parity flash alike, and so do tips that the band holds: refining one refines all.
    let are_kin = |one: &Hypothesis, other: &Hypothesis| match account(one, 0.0)
        .difference(&account(other, 0.0), cells)
    {
        None => true,
        Some(Difference::Blades) => one.fit.blades % 2 == other.fit.blades % 2,
        Some(Difference::Tip) => {
            one.fit.max_doppler_hz.max(other.fit.max_doppler_hz) < cells.grid.band_hz() / 2.0
        }
        Some(Difference::Period | Difference::Hub) => false,
    };
    let mut finalists = vec![Finalist::new(sample, leader, settings)];
    let mut rivals: Vec<&Hypothesis> = hypotheses[1..]
        .iter()
        .filter(|rival| known.blades.is_none_or(|blades| blades == rival.fit.blades))
        .collect();
    rivals.sort_by(|a, b| b.ln_odds(leader).total_cmp(&a.ln_odds(leader)));
    for rival in rivals {
        // Once wires have reproduced the recording, only a rival that may do so too is close.
        let wires = finalists.iter().find(|finalist| {
            finalist.refined.is_wires && finalist.refined.ln_odds(finalist.first) > 2.0 * DECISIVE
        });
        let is_close = rival.score.is_some()
            && rival.ln_odds(leader) > -2.0 * DECISIVE
            && (wires.is_none() || cells.mirrored || leader.fit.max_doppler_hz > cells.grid.band_hz() / 2.0);
        if is_close
            && finalists.len() < MOST_FINALISTS
            && !finalists.iter().any(|finalist| are_kin(finalist.first, rival))
        {
            finalists.push(Finalist::new(sample, rival, settings));
        }
    }

    let best = strongest(&finalists.iter().map(|finalist| &finalist.refined).collect::<Vec<_>>());
    let winner = &finalists[best];
    let standing = |hypothesis: &Hypothesis| {
        let ln_odds = match finalists.iter().find(|finalist| are_kin(finalist.first, hypothesis)) {
            Some(kin) if std::ptr::eq(kin.first, hypothesis) => kin.refined.ln_odds(&winner.refined),
            Some(kin) if !kin.refined.is_wires => {
                hypothesis.ln_odds(kin.first) + kin.refined.ln_odds(&winner.refined)
            }
            _ if winner.refined.is_wires => {
                hypothesis.ln_odds(&winner.refined).min(hypothesis.ln_odds(winner.first))
            }
            _ => hypothesis.ln_odds(winner.first),
        };
        let account = account(hypothesis, ln_odds);
        Account { multiple: account.multiple / winner.first.fit.tracked().multiple(), ..account }
    };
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
        std::ptr::eq(hypothesis, winner.first) || (winner.refined.is_wires && are_kin(hypothesis, winner.first))
    };
    let others = hypotheses.iter().filter(|hypothesis| !is_superseded(hypothesis)).map(standing);
    let ranking = Ranking::new(first_place, others.chain(recounted).collect(), cells);
    if std::env::var("BF").is_ok() {
        eprintln!(
            "finalists {} best {best} {:?}",
            finalists.len(),
            ranking.rivals.iter().take(3).collect::<Vec<_>>()
        );
    }
    (finalists.swap_remove(best).motion, ranking)
}
