//! Finds the traces that points on the blades draw through the fold, in the band or aliased.
//!
//! Each cell's evidence for a line is summed along the sinusoid of every radius, as in a Hough transform. A trace
//! may shine for only parts of the turn, and pays for each. The clearest is taken out before the next is sought,
//! so that no cell counts twice.

use std::array::from_fn;
use std::borrow::Cow;
use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::{Array2, Array3, Axis, Slice};

use super::Fold;
use super::flash::Flashes;
use crate::estimate::cells::Cells;
use crate::math::stats::{arg_max, extremes, largest, robust_sigma, spread_indices, whole};
use crate::math::vectorised;

/// The widths of the lines that are sought, in resolution cells. A trace is as wide as it sweeps in one row.
const WIDTHS_CELLS: [f64; 5] = [1.0, 2.5, 5.0, 10.0, 20.0];
/// Phases that are summed together.
pub(crate) const LANES: usize = 8;
/// The evidence that the best of all radii reaches by chance.
pub(crate) const CHANCE_NATS: f64 = 6.0;
const MOST_TRACES: usize = 6;
/// A frame shows a trace's course over this share of its burst.
const SMEAR_BURSTS: f64 = 0.57;
/// A line's flanks start this share of the window's main lobe beyond its width.
const SKIRT_LOBES: f64 = 0.33;
/// Rows within this share of a burst repeat each other's evidence.
const SHARED_BURSTS: f64 = 0.55;
/// A narrow line's contrast scatters by at least this many of the fold's standard deviations.
const LEAST_NOISE: f32 = 0.42;
/// The share of the step between a line's flanks that is no contrast of its own.
const EDGE_SHARE: f32 = 0.49;
const MOST_RADII: f32 = 400.0;
/// A line serves for a trace that sweeps by up to this many of its widths in a row.
const SWEEP_WIDTHS: f64 = 2.0;
/// What a trace pays each time that it lights up.
const ONSET_NATS: f64 = 5.7;

/// Each cell's evidence for a line along the time axis.
#[derive(Clone)]
pub(crate) struct Lines<'a> {
    fold: &'a Fold,
    /// [width, column, row]. The first rows come again after the last.
    evidence: Array3<f32>,
    /// For each width, the columns to either side that belong to the line.
    skirts: [usize; WIDTHS_CELLS.len()],

    /// The radii that are tried, and the columns from one to the next.
    radii: usize,
    step: f32,
}

/// The course of a trace of unit radius: its least and greatest Doppler in each row of a turn, from broadside.
pub(crate) struct Course(Vec<[f32; 2]>);

impl Course {
    /// `doppler` is against the angle from broadside, in radians.
    pub(crate) fn new(fold: &Fold, blades: usize, doppler: impl Fn(f64) -> f64) -> Self {
        let steps = blades * fold.rows();
        let half_rows = 0.5 * (SMEAR_BURSTS * fold.burst_rows).hypot(1.0);
        let span = |step: usize| {
            let at = |rows: f64| doppler(TAU * (step as f64 + rows) / steps as f64);
            extremes([-half_rows, 0.0, half_rows].map(at)).map(|share| share as f32)
        };
        Self((0..steps).map(span).collect())
    }
}

/// A point that turns with the blades.
pub(crate) struct Trace {
    /// For each radius: the log-likelihood ratio of the trace being there to there being none.
    pub(crate) evidence: Vec<f32>,
    /// The likeliest of them, and the Doppler from one to the next.
    pub(crate) radius: usize,
    pub(crate) step_hz: f64,
    /// The share of the turn in which it shines.
    pub(crate) lit: f64,
    /// Each row in which it shines, with its column and the columns to either side that belong to it.
    pub(crate) cells: Vec<[usize; 3]>,
}

impl Trace {
    pub(crate) fn doppler_hz(&self) -> f64 {
        self.radius as f64 * self.step_hz
    }
}

impl<'a> Lines<'a> {
    pub(crate) fn new(cells: &Cells, fold: &'a Fold, flashes: &Flashes, root: usize, furthest_hz: f64) -> Self {
        let (rows, columns) = fold.levels.dim();
        let radii =
            ((furthest_hz / fold.columns.step_hz + 2.0 * fold.cell_columns) as usize).min(fold.columns.reach);
        let mut evidence = Array3::zeros((WIDTHS_CELLS.len(), columns, rows + LANES));
        let mut running = Array2::<f32>::zeros((columns + 1, rows));
        let mut usable = vec![0.0_f32; columns + 1];
        for column in 0..columns {
            let sum = &running.row(column) + &fold.levels.column(column);
            running.row_mut(column + 1).assign(&sum);
            usable[column + 1] = usable[column] + f32::from(fold.floors[column].is_finite());
        }
        let lobe_cells = cells.response.main_lobe_cells.min(3.0);
        let skirts = WIDTHS_CELLS
            .map(|width| ((SKIRT_LOBES * lobe_cells + width / 2.0) * fold.cell_columns).round() as usize);
        let shared_rows = (SHARED_BURSTS * fold.burst_rows).max(1.5) as f32;
        for (class, width_cells) in WIDTHS_CELLS.into_iter().enumerate() {
            let half = (width_cells / 2.0 * fold.cell_columns) as usize;
            let flank = half.max(fold.cell_columns as usize) + half + 1;
            let reach = skirts[class] + flank;
            let mut contrasts = Array2::<f32>::zeros((columns, rows));
            let mut slopes = contrasts.clone();
            let mut probes = Vec::new();
            for column in reach.max(fold.columns.reach - radii)
                ..columns.saturating_sub(reach).min(fold.columns.reach + radii + 1)
            {
                let spans = [
                    (column + 1 - reach, flank),
                    (column - half, 2 * half + 1),
                    (column + skirts[class], flank),
                ];
                let counts = spans.map(|(from, length)| usable[from + length] - usable[from]);
                if counts.contains(&0.0) {
                    continue;
                }
                probes.push(column);
                let sums = spans.map(|(from, length)| (running.row(from + length), running.row(from)));
                for row in 0..rows {
                    let [below, on, above] =
                        [0, 1, 2].map(|part| (sums[part].0[row] - sums[part].1[row]) / counts[part]);
                    contrasts[[column, row]] = (on - (below + above) / 2.0) / fold.sigmas[row];
                    slopes[[column, row]] = (above - below) / fold.sigmas[row];
                }
            }
            let sampled = spread_indices(probes.len() * rows, 2000).into_iter();
            let noise = (robust_sigma(sampled.map(|at| contrasts[[probes[at / rows], at % rows]])))
                .max(LEAST_NOISE / width_cells.sqrt() as f32);

            for &column in &probes {
                for row in 0..rows + LANES {
                    let cell = [column, row % rows];
                    // The edge of something broad is no line.
                    let height =
                        (contrasts[cell] - EDGE_SHARE * (slopes[cell].abs() - 2.0 * noise).max(0.0)) / noise;
                    evidence[[class, column, row]] = fold.evidence(height) / shared_rows;
                }
            }
        }
        let step = (radii as f32 / MOST_RADII).clamp(0.4, 1.0);
        let mut lines = Self { fold, evidence, skirts, radii: (radii as f32 / step) as usize, step };
        for (row, column) in flashes.sides.iter().flatten().flat_map(|flash| flash.cells(fold)) {
            lines.clear(row, column, 0, 0.0);
        }
        (0..rows).for_each(|row| lines.clear(row, fold.columns.reach, root, 0.0));
        lines
    }

    /// What gives the width and the column of a trace in one row, from its radius and the unit trace's span there.
    #[inline(always)]
    fn locator(&self) -> impl Fn([f32; 2], i32) -> [i32; 2] {
        let (step, reach) = (self.step, self.fold.columns.reach as i32);
        let [sweeps @ .., _] =
            WIDTHS_CELLS.map(|width| (SWEEP_WIDTHS * width * self.fold.cell_columns) as f32 / step);
        move |[low, high], radius| {
            let class = sweeps.map(|sweep| i32::from((high - low) * radius as f32 > sweep)).iter().sum();
            [class, whole((low + high) * 0.5 * step * radius as f32).max(-reach).min(reach) + reach]
        }
    }

    /// For each radius, the evidence of the traces that are broadside in the [`LANES`] rows from `first` on.
    fn sums(&self, course: &Course, first: usize) -> Vec<[f32; LANES]> {
        vectorised!(self.sums_of(0..self.radii, course, first))
    }

    #[inline(always)]
    fn sums_of(&self, radii: Range<usize>, course: &Course, first: usize) -> Vec<[f32; LANES]> {
        let (rows, (_, columns, stride)) = (self.fold.rows(), self.evidence.dim());
        let evidence = self.evidence.as_slice().unwrap_or_default();
        let onset = (ONSET_NATS / self.fold.multiple) as f32;
        let (mut darks, mut lits) = (vec![[0.0; LANES]; radii.len()], vec![[-onset / 2.0; LANES]; radii.len()]);
        // The evidence is never NaN, so this one instruction serves for the three of `max`.
        let higher = |a: f32, b: f32| if a > b { a } else { b };
        let (mut starts, locate) = (vec![0; radii.len()], self.locator());
        for (step, &span) in course.0.iter().enumerate() {
            for (start, radius) in starts.iter_mut().zip(radii.clone()) {
                let [class, column] = locate(span, radius as i32);
                *start = (class * columns as i32 + column) * stride as i32;
            }
            let evidence = &evidence[(first + step) % rows..];
            for ((dark, lit), start) in darks.iter_mut().zip(&mut lits).zip(&starts) {
                let (cells, before) = (&evidence[*start as usize..][..LANES], *dark);
                *lit = from_fn(|lane| higher(lit[lane], before[lane] - onset) + cells[lane]);
                *dark = from_fn(|lane| higher(before[lane], lit[lane]));
            }
        }
        darks
    }

    /// For each of the [`LANES`] rows from `first` on, the evidence of the clearest trace that is broadside there.
    pub(crate) fn clearest(&self, course: &Course, first: usize) -> [f32; LANES] {
        let by_lane = |a: [f32; LANES], b: [f32; LANES]| from_fn(|lane| a[lane].max(b[lane]));
        self.sums(course, first).into_iter().fold([0.0; LANES], by_lane)
    }

    /// The traces that are broadside in `row` or a row next to it, the clearest first.
    pub(crate) fn traces(&self, course: &Course, row: usize) -> Vec<Trace> {
        let (rows, least) = (self.fold.rows(), (CHANCE_NATS / self.fold.multiple) as f32);
        let first = (row + rows - 1) % rows;
        let lane = |sums: &[f32; LANES]| arg_max(&sums[..=2]);
        let best = |sums: &[f32; LANES]| sums[lane(sums)];
        let (mut rest, mut sums, mut traces) = (Cow::Borrowed(self), self.sums(course, first), Vec::new());
        while traces.len() < MOST_TRACES {
            let radius = arg_max(sums.iter().map(best));
            if best(&sums[radius]) < least {
                break;
            }
            let mut cells = Vec::new();
            for (step, span) in course.0.iter().enumerate() {
                let [class, column] = self.locator()(*span, radius as i32).map(|index| index as usize);
                let row = (first + lane(&sums[radius]) + step) % rows;
                cells.extend((rest.evidence[[class, column, row]] > 0.0).then_some([
                    row,
                    column,
                    self.skirts[class],
                ]));
                rest.to_mut().clear(row, column, self.skirts[class], f32::MIN);
            }
            let left = rest.sums(course, first);
            let evidence = sums.iter().zip(&left).map(|(all, left)| best(all) - best(left)).collect();
            traces.push(Trace {
                evidence,
                radius,
                step_hz: f64::from(self.step) * self.fold.columns.step_hz,
                lit: cells.len() as f64 / course.0.len() as f64,
                cells,
            });
            sums = left;
        }
        traces
    }

    /// With these traces taken out.
    pub(crate) fn without(&self, traces: &[Trace]) -> Self {
        let mut rest = self.clone();
        for &[row, column, skirt] in traces.iter().flat_map(|trace| &trace.cells) {
            rest.clear(row, column, skirt, f32::MIN);
        }
        rest
    }

    /// The evidence of a trace within 1 % of this Doppler, that is broadside in `row` or a row next to it.
    pub(crate) fn evidence(&self, course: &Course, row: usize, doppler_hz: f64) -> f32 {
        let radius = (doppler_hz / self.fold.columns.step_hz) as f32 / self.step;
        let sums = self.sums_of(
            (0.99 * radius) as usize..(1.01 * radius) as usize + 2,
            course,
            row + self.fold.rows() - 1,
        );
        largest(sums.iter().flat_map(|sums| &sums[..=2]).copied())
    }

    /// Takes away the evidence about a cell, on every lap of the band.
    fn clear(&mut self, row: usize, column: usize, skirt: usize, least: f32) {
        let (columns, lap) = (self.fold.columns.len(), self.fold.lap);
        for centre in (column % lap..columns).step_by(lap) {
            let near = centre.saturating_sub(skirt)..(centre + skirt + 1).min(columns);
            let mut cells = self.evidence.slice_axis_mut(Axis(1), near.into());
            cells.slice_axis_inplace(Axis(2), Slice::new(row as isize, None, self.fold.rows() as isize));
            cells.mapv_inplace(|evidence| evidence.min(0.0).max(least));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    /// The amplitude and the evidence of each trace that a rotor with this many blades would have drawn.
    fn found(scene: Scene, blades: usize) -> Vec<(f64, f32)> {
        let recorded = scene.record();
        let fold = recorded.fold();
        let lines =
            Lines::new(&recorded.cells, &fold, &Flashes::find(&recorded.cells, &fold), 0, f64::MAX.sqrt());
        let traces = lines.traces(&Course::new(&fold, blades, f64::cos), 0);
        traces.iter().map(|trace| (trace.doppler_hz(), trace.evidence[trace.radius])).collect()
    }

    #[test]
    fn a_tip_and_a_fitting_are_each_found_once_in_the_band_or_aliased() {
        for tip_hz in [330.0, 1240.0] {
            let traces =
                found(Scene { max_doppler_hz: tip_hz, tip: 2.0, fitting: (0.6, 1.0), ..Scene::default() }, 3);
            let clear: Vec<f64> =
                traces.iter().filter(|trace| trace.1 > 30.0).map(|trace| trace.0 / tip_hz).collect();
            let has = |share: f64| clear.iter().any(|found| (found - share).abs() < 0.012);
            assert!(clear.len() == 2 && has(1.0) && has(0.6), "{traces:?}");
        }
    }

    #[test]
    fn the_true_blade_count_gives_the_clearest_trace() {
        let evidence = |blades: usize| found(Scene { tip: 2.0, ..Scene::default() }, blades)[0].1;
        assert!(evidence(3) > 1.5 * evidence(5).max(evidence(1)));
    }
}
