//! How much of the folded pattern an account of it leaves unexplained.

use ndarray::Array2;

use crate::estimate::cells::Cells;
use crate::estimate::fold::Fold;
use crate::estimate::fold::flash::Flash;
use crate::estimate::fold::traces::Trace;
use crate::math::stats::{dot, largest, quantile};
use crate::math::units::TURN_DEG;

/// A cell this many standard deviations high belongs to the pattern.
const LIT_SIGMAS: f32 = 3.0;
/// A flash accounts for what lies this far to either side of its ridge.
const FLASH_DEG: f64 = 13.0;

/// The amplitude of each lit cell, on one lap of the band with the hub in its middle.
pub(super) struct Pattern<'a> {
    fold: &'a Fold,
    /// [row, column]
    amplitudes: Array2<f32>,
    is_mirrored: bool,
}

impl<'a> Pattern<'a> {
    /// Leaves out the `root` columns on each side of the hub, and one real channel's mirror image.
    pub(super) fn new(cells: &Cells, fold: &'a Fold, root: usize) -> Self {
        let amplitude = |(row, place): (usize, usize)| {
            let steps = place as isize - fold.lap as isize / 2;
            let column = fold.columns.index(steps);
            let is_image =
                cells.background.mirrored && steps as f64 * fold.columns.step_hz < -fold.columns.hub_hz;
            let counts = (root..fold.columns.reach).contains(&steps.unsigned_abs()) && !is_image;
            if counts && fold.levels[[row, column]] > LIT_SIGMAS * fold.sigmas[row] {
                fold.echo(row, column).sqrt()
            } else {
                0.0
            }
        };
        Self {
            fold,
            is_mirrored: cells.background.mirrored,
            amplitudes: Array2::from_shape_fn(
                (fold.rows(), fold.lap.min(2 * fold.columns.reach + fold.lap / 2)),
                amplitude,
            ),
        }
    }

    fn share(&self, part: f32) -> f64 {
        f64::from(part / (self.amplitudes.sum() + f32::MIN_POSITIVE))
    }

    /// The share that lies off these flashes, which end at `tip_hz`, and off these traces.
    pub(super) fn left_by_rotor(
        &self,
        blades: usize,
        flashes: [&Flash; 2],
        tip_hz: f64,
        traces: &[Trace],
    ) -> f64 {
        let (fold, rows, mut left) = (self.fold, self.fold.rows(), self.amplitudes.clone());
        let mut explain = |row: usize, column: usize| {
            for column in [column, if self.is_mirrored { fold.columns.mirror(column) } else { column }] {
                let place = (column + fold.lap / 2 + fold.lap - fold.columns.reach % fold.lap) % fold.lap;
                left.get_mut((row % rows, place)).map(std::mem::take);
            }
        };
        let periods = (FLASH_DEG / TURN_DEG * blades as f64).min(0.12);
        let skirt = (periods * rows as f64).max(fold.burst_rows).min(rows as f64).round() as usize;
        let length = (tip_hz / fold.columns.step_hz + 2.0 * fold.cell_columns) as usize;
        for flash in flashes {
            for steps in 0..length.min(fold.lap) {
                let (row, column) = (flash.row(steps) + rows, fold.columns.on(flash.side, steps));
                (row - skirt..=row + skirt).for_each(|row| explain(row, column));
            }
        }
        for &[row, column, skirt] in traces.iter().flat_map(|trace| &trace.cells) {
            (column.saturating_sub(skirt)..=column + skirt).for_each(|column| explain(row, column));
        }
        self.share(left.sum())
    }

    /// The share that is left by one thing that moves, and so has one Doppler at a time. It spreads over `width` columns.
    pub(super) fn left_by_one_mover(&self, width: usize) -> f64 {
        let width = width.clamp(1, self.amplitudes.ncols());
        let ones = vec![1.0; width];
        let brightest = |row: &[f32]| largest(row.windows(width).map(|near| dot(near, &ones)));
        1.0 - self.share(self.amplitudes.rows().into_iter().map(|row| brightest(&row.to_vec())).sum())
    }

    /// The share that is left by pulses which raise the whole band evenly.
    pub(super) fn left_by_pulses(&self) -> f64 {
        let usable = |place: &usize| self.amplitudes.column(*place).sum() > 0.0;
        let places: Vec<usize> = (0..self.amplitudes.ncols()).filter(usable).collect();
        let uneven = |row: ndarray::ArrayView1<'_, f32>| {
            let even = quantile(&mut row.to_vec(), 0.5);
            places.iter().map(|&place| (row[place] - even).abs()).sum::<f32>()
        };
        self.share(self.amplitudes.rows().into_iter().map(uneven).sum()).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::fold::flash::Flashes;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_rotor_explains_its_flashes_as_far_as_its_tip_and_one_mover_or_pulses_do_not() {
        let recorded = Scene::default().record();
        let fold = recorded.fold();
        let (flashes, pattern) =
            (Flashes::find(&recorded.cells, &fold), Pattern::new(&recorded.cells, &fold, 0));
        let left = |tip_hz: f64| {
            let paired = [[0, 0], [0, 1], [1, 0], [1, 1]]
                .map(|paired| [0, 1].map(|side| &flashes.sides[side][paired[side]]));
            paired.map(|own| pattern.left_by_rotor(3, own, tip_hz, &[])).into_iter().fold(1.0, f64::min)
        };
        assert!(left(330.0) < 0.15 && (0.35..0.7).contains(&left(165.0)), "{} {}", left(330.0), left(165.0));
        let (mover, pulses) = (pattern.left_by_one_mover(fold.lap / 20), pattern.left_by_pulses());
        assert!(mover > 0.6 && pulses > 0.6, "{mover} {pulses}");
    }
}
