//! Whether the period that was found is only half of the true one.
//!
//! An odd rotor's pattern comes back after half a period with its Doppler sides swapped. Where the
//! two sides look alike, through aliasing or a receiver's mirror image, that passes for a repeat.
//! What differs between the sides then changes sign from one repeat to the next.

use super::cells::Cells;
use super::fold::Fold;
use super::track::Track;

/// Standard deviations by which the sides' difference must repeat, or alternate.
const CLEAR: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sides {
    /// They differ in the same way at every repeat: the period is whole.
    Repeat,
    /// They swap at every repeat: the period is twice as long.
    Swap,
    /// They do not differ.
    Alike,
}

/// `fold` is folded on `track` about `offset_hz`.
pub(crate) fn compare_sides(cells: &Cells, track: &Track, offset_hz: f64, fold: &Fold) -> Sides {
    if cells.mirrored {
        return Sides::Alike;
    }
    let (mut differing, mut total) = (0.0, 0.0);
    for (row, column) in side_cells(fold, fold.rows) {
        let [approaching, receding] = levels(fold, row, column);
        differing += (approaching - receding).powi(2);
        total += approaching.powi(2) + receding.powi(2);
    }
    // Sides that swap would have averaged out in this fold, which spares folding a second time.
    if differing > 0.5 * total && total > 0.0 && is_mostly_pattern(fold) {
        return Sides::Repeat;
    }

    let double = Fold::new(cells, &track.lengthened(2.0), offset_hz, cells.radar.prf_hz / 2.0);
    let half = double.rows / 2;
    let difference = |row: isize, column: isize| {
        let [approaching, receding] = levels(&double, row, column);
        approaching - receding
    };
    let products = side_cells(&double, half)
        .map(|(row, column)| difference(row, column) * difference(row + half as isize, column));
    let (sum, square) =
        products.fold((0.0, 1e-12), |(sum, square), product| (sum + product, square + product * product));
    match sum / (square * double.shared_rows * cells.noise_bins()).sqrt() {
        score if score > CLEAR => Sides::Repeat,
        score if score < -CLEAR => Sides::Swap,
        _ => Sides::Alike,
    }
}

fn side_cells(fold: &Fold, rows: usize) -> impl Iterator<Item = (isize, isize)> {
    let columns = (1..fold.reach).filter(|&column| fold.is_usable(column) && fold.is_usable(-column));
    columns.flat_map(move |column| (0..rows as isize).map(move |row| (row, column)))
}

/// Both sides' excess on one compressed scale, whatever their floors.
fn levels(fold: &Fold, row: isize, column: isize) -> [f64; 2] {
    let noise = 2.0 * fold.noise(row, column).max(fold.noise(row, -column));
    [column, -column].map(|column| f64::from(fold.excess(row, column) / noise).asinh())
}

/// Noise differs between the sides too, so only a fold that is mostly pattern can be trusted.
fn is_mostly_pattern(fold: &Fold) -> bool {
    /// The mean square of a pair of compressed levels under noise alone is about 0.4.
    const PATTERN: f64 = 1.2;
    let squares = side_cells(fold, fold.rows)
        .map(|(row, column)| levels(fold, row, column).map(|level| level * level).iter().sum::<f64>());
    let (sum, count) = squares.fold((0.0, 0.0), |(sum, count), square| (sum + square, count + 1.0));
    sum > PATTERN * count
}
