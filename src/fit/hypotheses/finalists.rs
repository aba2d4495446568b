//! Settles the comparison on refined fits.
//!
//! A hypothesis is first fitted as a profile on a rough track. That can misjudge a close rival, and
//! any fan of wires, which no profile draws. So the leader and its close rivals are each refined in
//! full, with their own track and their best model, and scored again on the same cells.

use super::hypothesis::{Hypothesis, strongest};
use super::ranking::{Account, DECISIVE, Difference, Ranking};
use crate::estimate::Known;
use crate::estimate::edge::Edge;
use crate::fit::motion::Motion;
use crate::fit::objective::free_pattern;
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::Score;
use crate::fit::profile::tip::TRACED_SIGMA;

use crate::model::geometry::Side;
use crate::settings::FitSettings;

const MOST_FINALISTS: usize = 3;
/// Wires that predict this share of what repeats have reproduced the recording.
const REPRODUCED: f64 = 0.85;

struct Finalist<'a, 'h> {
    first: &'h Hypothesis,
    motion: Motion<'a>,
    /// With the score and the prior of the refined fit.
    refined: Hypothesis,
    /// The share of what repeats that it predicts.
    predicted: f64,
}

impl<'a, 'h> Finalist<'a, 'h> {
    fn new(sample: &Sample<'a>, first: &'h Hypothesis, settings: &FitSettings) -> Self {
        let motion = Motion::refine(sample.objective.cells, &sample.track, first, settings);
        let mut same_cells = sample.clone();
        same_cells.follow(motion.sample.track.clone());
        let mut refined = first.clone();
        refined.score = Some(Score::with_flashes_marked(&same_cells, &motion.predicting));
        (refined.fit, refined.is_wires) = (motion.profile.clone(), motion.wires.is_wires);
        if matches!(motion.edge, Edge::Wraps { .. }) {
            refined.count_dark_tip();
        }
        let predicted =
            free_pattern::predicted_share(&same_cells, &motion.predicting, sample.track.mean_rate_hz())
                .unwrap_or(1.0);
        Self { first, motion, refined, predicted }
    }

    /// Whether each side has a flash of its own, and not only the other's mirror image.
    fn shows_both_sides(&self) -> bool {
        let shows = |side: Side| {
            if self.refined.is_wires {
                self.motion.best.rotor.gain_db[side.index()] > 0.0
            } else {
                self.motion.profile.outer_blade_shows(side)
            }
        };
        Side::BOTH.into_iter().all(shows) && self.motion.best.rotor.image_db.is_none()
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
    // Mirrored or band-filling flashes look alike on both sides, so an odd rotor's period may be twice theirs.
    let hides_sides = (finalists[0].motion.reading.wraps || cells.mirrored)
        && leader.fit.blades % 2 == 1
        && !finalists[0].shows_both_sides();
    let is_doubled = |rival: &&&Hypothesis| {
        let is_twice = rival.fit.tracked().multiple() == 2.0 && leader.fit.tracked().multiple() == 1.0;
        hides_sides && is_twice && rival.fit.blades == leader.fit.blades
    };
    if let Some(doubled) = rivals.iter().filter(is_doubled).max_by(|a, b| {
        a.offset.ln_prior.total_cmp(&b.offset.ln_prior).then(a.ln_odds(leader).total_cmp(&b.ln_odds(leader)))
    }) {
        finalists.push(Finalist::new(sample, doubled, settings));
    }
    for rival in rivals {
        let ln_odds = rival.ln_odds(leader);
        let is_near = rival.score.is_some() && ln_odds > -2.0 * DECISIVE;
        let mut wires = finalists.iter().filter(|finalist| finalist.refined.is_wires);
        let is_close = match wires.clone().find(|wires| wires.predicted > REPRODUCED) {
            // Only where the sides are confounded can other wires reproduce the recording too.
            Some(wires) => {
                is_near
                    && (wires.first.fit.image_db.is_some()
                        || leader.fit.max_doppler_hz > cells.grid.band_hz() / 2.0)
            }
            // Profiles misjudge a fan, so wires that explain only a part give every period and parity its chance.
            None if wires.next().is_some() => is_near || rival.offset.doppler_hz == leader.offset.doppler_hz,
            None => is_near,
        };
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
        // The winner has beaten the first leader, so what was hopeless beside that one stays so.
        let ln_odds =
            if hypothesis.score.is_none() { ln_odds.min(hypothesis.ln_odds(leader)) } else { ln_odds };
        // Nothing predicts better than wires that reproduce the recording, so a rival has its prior at most.
        let is_reproduced = winner.refined.is_wires && winner.predicted > REPRODUCED;
        let at_most = if is_reproduced { hypothesis.ln_prior() - winner.refined.ln_prior() } else { f64::MAX };
        let mut account = account(hypothesis, ln_odds.min(at_most));
        // Refining may have moved the tip, and would move that of any start beside it alike.
        let is_beside = |finalist: &&Finalist<'_, '_>| {
            self::account(finalist.first, 0.0).difference(&account, cells).is_none()
        };
        if let Some(finalist) = finalists.iter().find(is_beside) {
            account.max_doppler_hz = finalist.motion.best.rotor.max_doppler_hz;
        }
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
    let is_traced = matches!(winner.motion.edge, Edge::Found { doppler_hz, sigma_hz } if sigma_hz < TRACED_SIGMA * doppler_hz);
    // Where both kinds of evidence end the blade, another tip must fit better to be a rival.
    let is_open = |other: &Account| {
        !winner.motion.is_closed
            || other.ln_odds > 0.0
            || first_place.difference(other, cells) != Some(Difference::Tip)
    };
    let ranking =
        Ranking::new(first_place, others.filter(is_open).chain(recounted).collect(), is_traced, cells);
    (finalists.swap_remove(best).motion, ranking)
}
