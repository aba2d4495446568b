//! What the margins between the hypotheses leave in doubt.

use crate::estimate::cells::Cells;

/// A rival is ruled out from these odds on, as their logarithm: about 100 to 1.
pub(crate) const DECISIVE: f64 = 4.5;
/// Two hubs or tips within this many resolution cells, or this share of the tip, are the same.
const SAME_CELLS: f64 = 1.5;
const SAME_TIP_SHARE: f64 = 0.1;

/// A hypothesis, in the terms that tell it from another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Account {
    /// Its period over the winner's.
    pub(crate) multiple: f64,
    pub(crate) blades: usize,
    pub(crate) offset_hz: f64,
    pub(crate) max_doppler_hz: f64,
    /// The logarithm of its odds against the winner.
    pub(crate) ln_odds: f64,
}

/// The first thing in which a rival differs from the winner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Difference {
    Period,
    Hub,
    Blades,
    Tip,
}

impl Account {
    pub(crate) fn difference(&self, other: &Self, cells: &Cells) -> Option<Difference> {
        let cell_hz = cells.radar.cell_hz();
        let same_tip_hz = (SAME_CELLS * cell_hz).max(SAME_TIP_SHARE * self.max_doppler_hz);
        [
            (Difference::Period, self.multiple != other.multiple),
            (Difference::Hub, cells.grid.distance_hz(self.offset_hz, other.offset_hz) > SAME_CELLS * cell_hz),
            (Difference::Blades, self.blades != other.blades),
            (Difference::Tip, (self.max_doppler_hz - other.max_doppler_hz).abs() > same_tip_hz),
        ]
        .into_iter()
        .find_map(|(difference, differs)| differs.then_some(difference))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Ranking {
    pub(crate) winner: Account,
    /// The likeliest first.
    pub(crate) rivals: Vec<(Account, Difference)>,
    /// The winner again, as other starts fitted it.
    pub(crate) variants: Vec<Account>,
}

impl Ranking {
    /// `is_traced` says that a trace shows the winner's tip.
    pub(crate) fn new(winner: Account, mut others: Vec<Account>, is_traced: bool, cells: &Cells) -> Self {
        let difference = |one: &Account, other: &Account| one.difference(other, cells);
        let mut ranking = Self { winner, rivals: Vec::new(), variants: Vec::new() };

        others.sort_by(|a, b| b.ln_odds.total_cmp(&a.ln_odds));
        for other in others {
            match difference(&ranking.winner, &other) {
                None => ranking.variants.push(other),
                Some(_) if ranking.rivals.iter().any(|(rival, _)| difference(rival, &other).is_none()) => {}
                // Any blade could be longer and fit as well, if its outer part did not echo; none is shorter than its traces.
                Some(Difference::Tip)
                    if (is_traced || other.max_doppler_hz > winner.max_doppler_hz)
                        && other.max_doppler_hz.max(winner.max_doppler_hz) < cells.grid.band_hz() / 2.0 => {}
                Some(difference) => ranking.rivals.push((other, difference)),
            }
        }
        ranking
    }

    /// The rivals that are not ruled out. With `count_given`, only those with the winner's count.
    pub(crate) fn close(&self, count_given: bool) -> impl Iterator<Item = &(Account, Difference)> {
        self.rivals.iter().filter(move |(rival, _)| {
            rival.ln_odds > -DECISIVE && (!count_given || rival.blades == self.winner.blades)
        })
    }

    /// The winner's maximum Doppler and those of the rivals that could still beat it, ascending; none without a rival.
    /// Where no tip shows, their odds rest on how the fits share the echo among its laps, and rule out less.
    pub(crate) fn unseen_tips_hz(&self) -> Vec<f64> {
        let rivals = self
            .rivals
            .iter()
            .filter(|(rival, kind)| *kind == Difference::Tip && rival.ln_odds > -2.0 * DECISIVE);
        let mut tips_hz: Vec<f64> = rivals.map(|(rival, _)| rival.max_doppler_hz).collect();
        tips_hz.extend((!tips_hz.is_empty()).then_some(self.winner.max_doppler_hz));
        tips_hz.sort_by(f64::total_cmp);
        tips_hz
    }

    /// The blade counts that are not ruled out, ascending. A given count leads without having won, so it can be.
    pub(crate) fn counts(&self, count_given: bool) -> Vec<usize> {
        let best = self.rivals.first().filter(|_| count_given).map_or(0.0, |(rival, _)| rival.ln_odds.max(0.0));
        let accounts = self.rivals.iter().map(|(rival, _)| rival).chain([&self.winner]);
        let mut counts: Vec<usize> = accounts
            .filter(|account| account.ln_odds > best - DECISIVE)
            .map(|account| account.blades)
            .collect();
        counts.sort_unstable();
        counts.dedup();
        counts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn close_rivals_are_those_that_differ_and_are_not_ruled_out() {
        let cells = Scene { seconds: 2.0, ..Scene::default() }.record().cells;
        let winner = Account { multiple: 1.0, blades: 3, offset_hz: 0.0, max_doppler_hz: 800.0, ln_odds: 0.0 };
        let others = vec![
            Account { max_doppler_hz: 810.0, ln_odds: -0.1, ..winner },
            Account { max_doppler_hz: 1800.0, ln_odds: -1.0, ..winner },
            Account { blades: 5, ln_odds: -2.0, ..winner },
            Account { multiple: 2.0, ln_odds: -9.0, ..winner },
        ];
        let ranking = Ranking::new(winner, others, true, &cells);
        let close = |count_given: bool| ranking.close(count_given).map(|rival| rival.1).collect::<Vec<_>>();
        assert_eq!(close(false), [Difference::Tip, Difference::Blades]);
        assert_eq!((close(true), ranking.counts(false)), (vec![Difference::Tip], vec![3, 5]));
    }
}
