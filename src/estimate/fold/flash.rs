//! Follows a flash through the fold from the hub outwards. A real blade's flash is curved, so its row is found
//! at each Doppler by dynamic programming.

use super::flash_end::{Ends, Point};
use super::{Fold, KNEE};
use crate::estimate::cells::Cells;
use crate::math::stats::{arg_max, best_walks, largest};
use crate::model::geometry::Side;
use crate::threads::join;

/// A side's second flash lies at least this far from its first.
const APART_PERIODS: f64 = 0.37;
/// A flash leaks this share of its power over the band, times the square of the window's last weight.
const LEAKAGE: f32 = 0.02;
/// What a ridge pays for each row by which it moves.
const TURN_COST: f32 = 1.1;
/// What it gains for each standard deviation of a faint cell, and for each level of a bright one.
const GAIN_PER_SIGMA: f32 = 0.26;
const GAIN_PER_LEVEL: f32 = 0.33;
/// An echo that spans this many resolution cells is a flash and no trace, for this many bursts either way.
const BROAD_CELLS: f64 = 5.2;
const FLASH_BURSTS: f64 = 0.64;

/// A ridge that leaves the hub on one side, runs to the Nyquist limit, and goes on round the band.
pub(crate) struct Flash {
    pub(crate) side: Side,
    /// Its row at each column of one lap of the band, from the hub outwards.
    rows: Vec<usize>,
    pub(crate) ends: Ends,
}

/// The flashes that a fold may hold.
pub(crate) struct Flashes {
    /// For each side: the brightest, and the brightest that is far from that in time.
    pub(crate) sides: [[Flash; 2]; 2],
    /// Whether each side's first meets the other's first at the Nyquist limit, or its second.
    pub(crate) firsts_meet: bool,
}

impl Flashes {
    pub(crate) fn find(cells: &Cells, fold: &Fold) -> Self {
        let (rows, half) = (fold.rows(), fold.half_lap());
        let apart = |a: usize, b: usize| a.abs_diff(b).min(rows - a.abs_diff(b));
        let independent = (cells.response.noise_cells * fold.cell_columns) as f32;
        let ridges = Side::BOTH.map(|side| {
            let gain =
                |row: usize, steps: usize| attraction(fold, row, fold.columns.on(side, steps)) / independent;
            let brightest = arg_max((0..rows).map(|row| (0..=half).map(|steps| gain(row, steps)).sum::<f32>()));
            let first = ridge(rows, brightest, half, gain);
            let far = |row: usize, steps: usize| {
                if (apart(row, first[steps]).min(apart(row, brightest) * 3 / 2) as f64)
                    < APART_PERIODS * rows as f64
                {
                    -1.0
                } else {
                    gain(row, steps)
                }
            };
            let second = ridge(rows, brightest + rows / 2, half, far);
            [first, second]
        });
        let firsts_meet = apart(ridges[0][0][half], ridges[1][0][half]) < rows / 4;
        // A window that ends abruptly spreads a strong flash over the band.
        let leak = LEAKAGE * cells.radar.window.at(0.5).powi(2) as f32;
        let leaks: Vec<f32> = (0..rows)
            .map(|row| largest((0..fold.columns.len()).map(|column| leak * fold.echo(row, column))))
            .collect();
        let flash = |side: Side, which: usize| {
            let (own, other) =
                (&ridges[side.index()][which], &ridges[1 - side.index()][which ^ usize::from(!firsts_meet)]);
            let rows = (0..fold.lap)
                .map(|steps| if steps <= half { own[steps] } else { other[(fold.lap - steps).min(half)] });
            Flash::along(cells, fold, side, rows.collect(), &leaks)
        };
        let of_side = |side: Side| [0, 1].map(|which| flash(side, which));
        Self { sides: join(|| of_side(Side::Approaching), || of_side(Side::Receding)).into(), firsts_meet }
    }

    /// The columns from the hub at which a flash is within about 25 dB of its brightest. They set the length of the burst.
    pub(crate) fn lit_columns(&self) -> Vec<usize> {
        const LN_DIMMEST: f32 = 6.0;
        let firsts = self.sides.iter().map(|[first, _]| &first.ends);
        let brightest = firsts.clone().flat_map(|ends| &ends.ln_echo).copied().fold(f32::MIN, f32::max);
        let is_lit = |&column: &usize| {
            firsts.clone().any(|ends| ends.is_seen[column] && ends.ln_echo[column] > brightest - LN_DIMMEST)
        };
        (0..self.sides[0][0].ends.is_seen.len()).filter(is_lit).collect()
    }
}

/// The path through the rows that gains most, out to column `last` and within half a period of `middle`.
fn ridge(rows: usize, middle: usize, last: usize, gain: impl Fn(usize, usize) -> f32) -> Vec<usize> {
    let row = |place: usize| (middle + rows / 2 + place) % rows;
    let gains: Vec<Vec<f32>> =
        (0..=last).map(|steps| (0..rows).map(|place| gain(row(place), steps)).collect()).collect();
    let scores = best_walks(gains.iter(), TURN_COST);
    let mut place = arg_max(&scores[last]);
    let step_back = |scores: &Vec<f32>| {
        place = arg_max((0..rows).map(|from| scores[from] - 1.001 * TURN_COST * from.abs_diff(place) as f32));
        row(place)
    };
    let mut ridge: Vec<usize> = scores.iter().rev().map(step_back).collect();
    ridge.reverse();
    ridge
}

/// What a ridge gains by passing through a cell. Noise gives too little to pay for a turn.
fn attraction(fold: &Fold, row: usize, column: usize) -> f32 {
    let level = fold.levels[[row, column]];
    let sigmas = level / fold.sigmas[row];
    GAIN_PER_SIGMA * sigmas.clamp(-2.0, 2.0)
        + fold.evidence(sigmas - 1.0).max(0.0) * fold.multiple as f32 * 0.5
        + level.max(0.0) * GAIN_PER_LEVEL
}

impl Flash {
    fn along(cells: &Cells, fold: &Fold, side: Side, ridge: Vec<usize>, leaks: &[f32]) -> Self {
        let columns = &fold.columns;
        let point = |steps: usize| {
            let (row, column) = (ridge[steps % ridge.len()], columns.on(side, steps));
            let (own, knee) = (fold.levels[[row, column]], KNEE * fold.floors[column]);
            let level = (own - (leaks[row] / knee).ln_1p()).max(own.min(0.0));
            Point {
                level,
                sigma: fold.sigmas[row].hypot(0.5 * leaks[row] / (knee + leaks[row])),
                knee: knee + leaks[row],
            }
        };
        let points: Vec<_> = (0..=columns.reach).map(point).collect();
        Self { side, ends: Ends::along(&cells.response, fold.cell_columns, &points), rows: ridge }
    }

    /// The rows and columns that it lights in the band, where it is too broad in Doppler to be a trace.
    pub(crate) fn cells(&self, fold: &Fold) -> Vec<(usize, usize)> {
        let (rows, is_seen) = (fold.rows(), &self.ends.is_seen[..=fold.half_lap()]);
        let broad = (BROAD_CELLS * fold.cell_columns) as usize;
        let is_broad = |&steps: &usize| {
            let near = &is_seen[steps.saturating_sub(broad)..(steps + broad).min(is_seen.len())];
            is_seen[steps] && near.iter().filter(|seen| **seen).count() > broad
        };
        let skirt = ((FLASH_BURSTS * fold.burst_rows).ceil() as usize).min(rows / 8);
        let across = |steps: usize| {
            (rows - skirt..=rows + skirt)
                .map(move |shift| ((self.row(steps) + shift) % rows, fold.columns.on(self.side, steps)))
        };
        (0..is_seen.len()).filter(is_broad).flat_map(across).collect()
    }

    /// Its row at this many columns from the hub.
    pub(crate) fn row(&self, columns: usize) -> usize {
        self.rows[columns % self.rows.len()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn an_aliased_flash_is_followed_round_the_band_to_its_end() {
        let recorded = Scene { max_doppler_hz: 760.0, ..Scene::default() }.record();
        let fold = recorded.fold();
        let flashes = Flashes::find(&recorded.cells, &fold);
        let own = flashes.sides[0].iter().find(|flash| flash.row(20) == 0).unwrap();
        let seen_hz = own.ends.is_seen[..fold.lap].iter().position(|seen| *seen).map(|first| {
            let dark = own.ends.ln_echo[first..].iter().position(|echo| *echo < own.ends.ln_echo[20] - 1.5);
            (first + dark.unwrap()) as f64 * fold.columns.step_hz
        });
        assert!((seen_hz.unwrap() - 760.0).abs() < 20.0 && fold.image.is_none(), "{seen_hz:?}");
    }
}
