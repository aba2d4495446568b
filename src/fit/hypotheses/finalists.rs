//! Refines the leading hypotheses in full.
//!
//! A hypothesis is first fitted as a profile on a rough track. That can misjudge a close rival, and
//! any fan of wires, which no profile draws. So the leader and its close rivals are each refined in
//! full, with their own track and their best model, and scored again on the same cells.

use super::hypothesis::Hypothesis;
use super::ranking::{DECISIVE, Difference};
use crate::estimate::Known;
use crate::estimate::cells::Cells;
use crate::estimate::doppler::edge::Edge;
use crate::fit::bundle::tracks::REPRODUCED;
use crate::fit::motion::Motion;

use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::Score;
use crate::model::geometry::Side;
use crate::result::settings::FitSettings;

/// Finalists among profiles, and where wires explain only a part: then each of three periods may be either parity's.
const MOST_FINALISTS: [usize; 2] = [3, 6];

pub(super) struct Finalist<'a, 'h> {
    pub(super) first: &'h Hypothesis,
    pub(super) motion: Motion<'a>,
    /// With the score and the prior of the refined fit.
    pub(super) refined: Hypothesis,
    /// Its blade is wires that explain nearly all of the echo, which nothing else can better.
    pub(super) reproduces: bool,
}

impl<'a, 'h> Finalist<'a, 'h> {
    fn new(sample: &Sample<'a>, first: &'h Hypothesis, settings: &FitSettings) -> Self {
        let motion = Motion::refine(sample.objective.cells, &sample.track, first, settings);
        let mut same_cells = sample.clone();
        same_cells.follow(motion.sample.track.clone());
        let mut refined = first.clone();
        refined.score = Some(Score::with_flashes_marked(&same_cells, &motion.predicting));
        (refined.fit, refined.is_wires) = (motion.profile.clone(), motion.wires.is_wires);
        if matches!(motion.tip.edge, Edge::Wraps { .. }) {
            refined.count_dark_tip();
        }
        let reproduces = refined.is_wires && same_cells.explained_share(&motion.predicting) > REPRODUCED;
        Self { first, motion, refined, reproduces }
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

/// Counts of one parity flash alike, and so do tips that the band holds: refining one refines all.
pub(super) fn are_kin(one: &Hypothesis, other: &Hypothesis, cells: &Cells) -> bool {
    match one.account(0.0).difference(&other.account(0.0), cells) {
        None => true,
        Some(Difference::Blades) => one.fit.blades % 2 == other.fit.blades % 2,
        Some(Difference::Tip) => {
            one.fit.max_doppler_hz.max(other.fit.max_doppler_hz) < cells.grid.band_hz() / 2.0
        }
        Some(Difference::Period | Difference::Hub) => false,
    }
}

/// The leader, which is the first of `hypotheses`, and the rivals that could still beat it.
pub(super) fn refine<'a, 'h>(
    sample: &Sample<'a>,
    hypotheses: &'h [Hypothesis],
    settings: &FitSettings,
) -> Vec<Finalist<'a, 'h>> {
    let (cells, leader, known) = (sample.objective.cells, &hypotheses[0], Known::from(settings));
    let mut rivals: Vec<&Hypothesis> = hypotheses[1..]
        .iter()
        .filter(|rival| known.blades.is_none_or(|blades| blades == rival.fit.blades))
        .collect();
    rivals.sort_by(|a, b| b.ln_odds(leader).total_cmp(&a.ln_odds(leader)));
    let mut finalists = vec![Finalist::new(sample, leader, settings)];
    let double = doubled(&finalists[0], &rivals, cells);
    let shows_both_sides = finalists[0].shows_both_sides();
    finalists.extend(double.filter(|_| !shows_both_sides).map(|rival| Finalist::new(sample, rival, settings)));
    // About a hub that nothing marks, the laps of one side can pass for both. That comes last, to take no rival's place.
    let late = double.filter(|_| leader.offset.ln_prior < 0.0).map(|rival| (rival, true));
    for (rival, is_due) in rivals.into_iter().map(|rival| (rival, false)).chain(late) {
        let is_new = !finalists.iter().any(|finalist| are_kin(finalist.first, rival, cells));
        if is_new && (is_due || could_win(rival, &finalists, cells)) {
            finalists.push(Finalist::new(sample, rival, settings));
        }
    }
    finalists
}

/// Mirrored or band-filling flashes look alike on both sides, so an odd rotor's period may be twice theirs.
fn doubled<'h>(leader: &Finalist<'_, '_>, rivals: &[&'h Hypothesis], cells: &Cells) -> Option<&'h Hypothesis> {
    let first = leader.first;
    let hides_sides = leader.motion.reading.wraps || cells.mirrored;
    let may_double = hides_sides && first.fit.blades % 2 == 1 && first.fit.tracked().multiple() == 1.0;
    rivals
        .iter()
        .copied()
        .filter(|rival| {
            may_double && rival.fit.tracked().multiple() == 2.0 && rival.fit.blades == first.fit.blades
        })
        .max_by(|a, b| {
            a.offset.ln_prior.total_cmp(&b.offset.ln_prior).then(a.ln_odds(first).total_cmp(&b.ln_odds(first)))
        })
}

fn could_win(rival: &Hypothesis, finalists: &[Finalist<'_, '_>], cells: &Cells) -> bool {
    let leader = finalists[0].first;
    let is_near =
        rival.score.is_some() && rival.ln_odds(leader) > -2.0 * DECISIVE && finalists.len() < MOST_FINALISTS[0];
    match finalists.iter().find(|finalist| finalist.reproduces) {
        // Only where the sides are confounded can other wires reproduce the recording too.
        Some(wires) => {
            let is_likelier =
                rival.ln_prior() > wires.refined.ln_prior() + DECISIVE && finalists.len() < MOST_FINALISTS[1];
            (is_near || is_likelier)
                && (wires.first.fit.image_db.is_some()
                    || leader.fit.max_doppler_hz > cells.grid.band_hz() / 2.0)
        }
        // Profiles misjudge a fan, so wires that explain only a part give every period and parity its chance.
        None if finalists.iter().any(|finalist| finalist.refined.is_wires) => {
            is_near
                || (rival.offset.doppler_hz == leader.offset.doppler_hz && finalists.len() < MOST_FINALISTS[1])
        }
        None => is_near,
    }
}
