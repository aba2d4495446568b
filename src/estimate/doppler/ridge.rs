//! Follows a flash through the folded period, from the hub outwards.
//!
//! A real blade's flash is curved, so its phase is found at each Doppler by dynamic programming.

use super::fold::Fold;
use crate::math::stats::{arg_max, wrap};
use crate::model::geometry::Side;

/// The path is scored as if the flash stood this many standard deviations high.
const EXPECTED: f32 = 1.5;
/// Beyond this many standard deviations, further strength counts only logarithmically.
const PLAIN: f32 = 4.0;
/// The cost, in nats, of moving one row between neighbouring columns.
const TURN_COST: f32 = 2.5;
const WIDEST_TURN_ROWS: isize = 3;
/// The round root flashes at a time of its own, so the path may leave it for any row at this cost.
const LEAP_COST: f32 = 5.0;
/// Flashes within 6 dB of a column's brightest count alike, so that of a bundle's wires the longest wins.
const AS_BRIGHT: f32 = 0.25;

/// Where a flash is expected.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub(crate) phase: f64,
    /// Either way, in periods.
    pub(crate) reach: f64,
    /// The last column of the blade's root.
    pub(crate) root: isize,
}

/// The flash's row at each column from the hub outwards.
#[derive(Clone, Debug)]
pub(crate) struct Ridge {
    pub(crate) side: Side,
    /// Rows are not wrapped, so that neighbours differ by their true step.
    rows: Vec<isize>,
}

impl Ridge {
    /// The best path over columns 0 to `last`, within `window` if one is given.
    pub(crate) fn follow(
        fold: &Fold,
        noise_bins: f32,
        side: Side,
        last: isize,
        window: Option<Window>,
    ) -> Self {
        let rows = fold.rows as isize;
        let allowed: Vec<bool> = (0..rows)
            .map(|row| {
                window.is_none_or(|window| wrap(row as f64 / rows as f64 - window.phase).abs() <= window.reach)
            })
            .collect();
        let mut scores = vec![0.0_f32; fold.rows];
        let mut turns: Vec<Vec<isize>> = Vec::new();
        let mut best = (f32::MIN, 0, 0);
        for column in 0..=last {
            let signed = column * side.sign();
            let heights: Vec<f32> = (0..rows).map(|row| fold.significance(row, signed)).collect();
            let ceiling = (AS_BRIGHT * heights.iter().copied().fold(0.0, f32::max)).max(2.0 * PLAIN);
            // The small remainder keeps the path on the crest of its flash.
            let gain =
                |height: f32| (0.98 * evidence(height.min(ceiling)) + 0.02 * evidence(height)) / noise_bins;
            let leap = window.filter(|window| column <= window.root).map(|_| arg_max(scores.iter().copied()));
            let arrive = |row: isize| {
                let from = |turn: isize| (scores[fold.wrap(row - turn)] - TURN_COST * turn.abs() as f32, turn);
                let (score, turn) = (-WIDEST_TURN_ROWS..=WIDEST_TURN_ROWS)
                    .map(from)
                    .fold(from(0), |a, b| if b.0 > a.0 { b } else { a });
                let leap = leap.map(|from| {
                    (scores[from] - LEAP_COST, (row - from as isize + rows / 2).rem_euclid(rows) - rows / 2)
                });
                let (score, turn) = leap.filter(|leap| leap.0 > score).unwrap_or((score, turn));
                let gain = if fold.is_usable(signed) { gain(heights[row as usize]) } else { 0.0 };
                (if allowed[row as usize] { score + gain } else { -1e9 }, turn)
            };
            let (arrived, turned): (Vec<f32>, Vec<isize>) = (0..rows).map(arrive).unzip();
            scores = arrived;
            turns.push(turned);
            let row = arg_max(scores.iter().copied());
            if fold.is_usable(signed) && scores[row] > best.0 {
                best = (scores[row], column as usize, row as isize);
            }
        }
        let (_, end, mut row) = best;
        let mut path = vec![0; end + 1];
        for column in (0..=end).rev() {
            path[column] = row;
            row -= turns[column][fold.wrap(row)];
        }
        Self { side, rows: path }
    }

    /// Past its end the ridge runs straight on.
    pub(crate) fn row(&self, column: isize) -> isize {
        self.rows[(column.max(0) as usize).min(self.rows.len() - 1)]
    }

    /// The pattern phase at which the outer blade flashes, short of its tip at column `edge`.
    pub(crate) fn phase(&self, fold: &Fold, edge: isize) -> f64 {
        let reach = (fold.burst_rows / 2.0).ceil() as isize + 1;
        let centre = self.row(edge * 3 / 4);
        let (mut moment, mut total) = (0.0, 1e-20);
        for column in edge * 6 / 10..=edge * 9 / 10 {
            for row in self.row(column) - reach..=self.row(column) + reach {
                let weight = f64::from(fold.significance(row, column * self.side.sign()).max(0.0));
                moment += weight * (row - centre) as f64;
                total += weight;
            }
        }
        (centre as f64 + moment / total) / fold.rows as f64
    }

    /// How long the outer blade's flash stays above half its peak, in periods.
    pub(crate) fn duration(&self, fold: &Fold, edge: isize) -> f64 {
        let level = |shift: isize| {
            (edge * 7 / 10..=edge * 9 / 10)
                .map(|column| fold.excess(self.row(column) + shift, column * self.side.sign()))
                .sum::<f32>()
        };
        let half = level(0) / 2.0;
        let run =
            |step: isize| (1..fold.rows as isize / 2).take_while(|shift| level(shift * step) > half).count();
        (run(1) + run(-1) + 1) as f64 / fold.rows as f64
    }
}

/// The log-likelihood that a cell of this significance holds a flash.
pub(crate) fn evidence(significance: f32) -> f32 {
    let tempered = if significance > PLAIN {
        PLAIN * (1.0 + (significance / PLAIN).ln())
    } else {
        significance.max(-PLAIN)
    };
    EXPECTED * (tempered - EXPECTED / 2.0)
}
