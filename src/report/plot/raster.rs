//! From cells to pixels, without losing a thin flash or hiding a gap.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use super::axis::Axis;
use super::colour::STEPS;
use crate::signal::usual_step;
use crate::threads::OnThreads;

/// Cells further apart than this many usual steps have a gap between them.
const GAP_STEPS: f64 = 1.5;

/// For each pixel along an axis, the cells centred in it, or else the one cell that covers it.
fn cells_by_pixel(centres: &[f64], axis: &Axis, pixels: usize) -> Vec<Range<usize>> {
    let [low, high] = axis.ends();
    let reach = usual_step(centres).unwrap_or(1.0) * GAP_STEPS / 2.0;
    let value_at = |pixel: f64| low + (high - low) * pixel / pixels as f64;
    let first_from = |value: f64| centres.partition_point(|&centre| centre < value);
    let cells = (0..pixels).map(|pixel| {
        let inside = first_from(value_at(pixel as f64))..first_from(value_at(pixel as f64 + 1.0));
        if !inside.is_empty() {
            return inside;
        }
        let distance = |cell: &usize| (centres[*cell] - value_at(pixel as f64 + 0.5)).abs();
        let neighbours = inside.start.saturating_sub(1)..centres.len().min(inside.start + 1);
        let nearest = neighbours.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.filter(|cell| distance(cell) <= reach).map_or(0..0, |cell| cell..cell + 1)
    });
    cells.collect()
}

/// A picture's values, each kept once however many pixels show it.
pub(super) struct Raster {
    /// Across, then upwards; NaN in a gap.
    pub(super) values: Array2<f32>,
    /// Each pixel's place in them along those two axes.
    pub(super) places: [Vec<usize>; 2],
}

impl Raster {
    /// Each pixel's step on a colour scale between these levels, row by row from the top. A gap is one past the last.
    pub(super) fn pixels(&self, [lowest, highest]: [f64; 2]) -> Vec<u8> {
        let (gap, [columns, rows]) = (f32::from(STEPS), &self.places);
        let (lowest, per_level) = (lowest as f32, gap / (highest - lowest) as f32);
        // `min` passes over NaN, which so becomes a gap.
        let steps =
            self.values.mapv(|level| ((level - lowest) * per_level).clamp(0.0, gap - 1.0).min(gap) as u8);
        let mut pixels = Vec::with_capacity(columns.len() * rows.len());
        for run in rows.chunk_by(usize::eq).rev() {
            let steps = steps.column(run[0]).to_vec();
            pixels.extend(columns.iter().map(|&column| steps[column]));
            (1..run.len()).for_each(|_| pixels.extend_from_within(pixels.len() - columns.len()..));
        }
        pixels
    }
}

/// The highest of the cells in each pixel, or of `signed` ones the furthest from zero.
pub(super) fn strongest(
    values: ArrayView2<'_, f32>,
    axes: [(&[f64], &Axis, usize); 2],
    signed: bool,
) -> Raster {
    if signed {
        return rasterise(
            values,
            axes,
            |kept, next| if kept.is_nan() || next.abs() > kept.abs() { next } else { kept },
        );
    }
    rasterise(values, axes, f32::max)
}

/// Where several cells share a pixel, `keep` chooses between two of them, the first of which may be NaN.
fn rasterise(
    values: ArrayView2<'_, f32>,
    [across, up]: [(&[f64], &Axis, usize); 2],
    keep: impl Fn(f32, f32) -> f32 + Sync,
) -> Raster {
    let (columns, column_places) =
        distinct(cells_by_pixel(&across.0[..values.nrows().min(across.0.len())], across.1, across.2));
    let (rows, row_places) = distinct(cells_by_pixel(&up.0[..values.ncols().min(up.0.len())], up.1, up.2));
    let mut kept = vec![f32::NAN; columns.len() * rows.len()];
    kept.chunks_mut(rows.len()).zip(&columns).par_map_runs(256, |(column, frames)| {
        for frame in frames.clone().map(|frame| values.row(frame)) {
            for (pixel, bins) in column.iter_mut().zip(&rows) {
                *pixel = bins.clone().map(|bin| frame[bin]).fold(*pixel, &keep);
            }
        }
    });
    Raster {
        values: Array2::from_shape_vec((columns.len(), rows.len()), kept).unwrap_or_default(),
        places: [column_places, row_places],
    }
}

/// The runs of cells without their repeats, and each pixel's place among them.
fn distinct(mut cells: Vec<Range<usize>>) -> (Vec<Range<usize>>, Vec<usize>) {
    let places = cells
        .chunk_by(PartialEq::eq)
        .zip(0..)
        .flat_map(|(run, place)| std::iter::repeat_n(place, run.len()))
        .collect();
    cells.dedup();
    (cells, places)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row_of_pixels(time_s: &[f64], levels: Vec<f32>, end_s: f64, pixels: usize) -> Vec<f32> {
        let values = Array2::from_shape_vec((levels.len(), 1), levels).unwrap();
        let (across, up) = (Axis::linear([0.0, end_s]), Axis::linear([-0.5, 0.5]));
        let raster = rasterise(values.view(), [(time_s, &across, pixels), (&[0.0], &up, 1)], f32::max);
        raster.places[0].iter().map(|&column| raster.values[[column, 0]]).collect()
    }

    #[test]
    fn a_flash_of_one_frame_survives_downsampling() {
        let time_s: Vec<f64> = (0..1000).map(|frame| f64::from(frame) + 0.5).collect();
        let levels = (0..1000).map(|frame| if frame == 437 { 30.0 } else { 0.0 }).collect();
        assert_eq!(row_of_pixels(&time_s, levels, 1000.0, 5), [0.0, 0.0, 30.0, 0.0, 0.0]);
    }

    #[test]
    fn missing_frames_stay_a_gap() {
        let pixels = row_of_pixels(&[0.5, 1.5, 5.5, 6.5], vec![1.0, 2.0, 3.0, 4.0], 7.0, 7);
        assert_eq!(format!("{pixels:?}"), "[1.0, 2.0, NaN, NaN, NaN, 3.0, 4.0]");
    }
}
