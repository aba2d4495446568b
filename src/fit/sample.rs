//! The objective: least squares on the logarithm of power, over a sample of the frames.
//!
//! Noise adds to a cell, while fading and a model's misfit multiply it. The logarithm of the power
//! plus a few floors evens out both: it is linear in the noise and in decibels above it.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::view::{Moment, Painter};
use crate::estimate::cells::Cells;
use crate::estimate::doppler::Pattern;
use crate::estimate::track::Track;
use crate::math::stats::{dot, fast_ln, spread_indices};

/// Floors added before the logarithm.
pub(crate) const KNEE: f32 = 3.0;
/// A frame raised across the band has its knee raised by this many times as much, which mutes a
/// pulse from another radar.
const BROADBAND_KNEE: f32 = 10.0;
/// Frames with a flash that the fit of a strong echo uses; more would add time and no precision.
const STRONG_FRAMES: usize = 240;
/// The same for a faint echo, whose frames are cheap as no tip trace shows.
const FAINT_FRAMES: usize = 1200;
/// A flash of this power over the noise counts as strong.
const STRONG_LEVEL: f32 = 30.0;
/// Frames are summed in fixed groups, so that results do not depend on the number of threads.
pub(crate) const GROUP: usize = 16;

/// One frame, ready to be compared with a model.
#[derive(Clone)]
pub(crate) struct Observed {
    pub(crate) frame: usize,
    pub(crate) moment: Moment,
    /// ln(power + knee).
    target: Vec<f32>,
    /// The floor plus the knee: what the model is added to.
    pub(crate) base: Vec<f32>,
    /// The misfit of a model that draws nothing here.
    pub(crate) empty_misfit: f32,
}

/// Compares frames with models.
#[derive(Clone)]
pub(crate) struct Objective<'a> {
    pub(crate) cells: &'a Cells,
    /// 1 for the bins that count, 0 for the rest.
    pub(crate) mask: Vec<f32>,
    aliased: bool,
}

impl<'a> Objective<'a> {
    pub(crate) fn new(cells: &'a Cells, pattern: &Pattern) -> Self {
        let near_hub = |bin: usize| {
            cells.grid.distance_hz(cells.grid.doppler_hz(bin), pattern.offset.doppler_hz) < cells.guard_hz
        };
        let mask = (0..cells.grid.bins).map(|bin| f32::from(cells.usable[bin] && !near_hub(bin))).collect();
        Self { cells, mask, aliased: pattern.aliased }
    }

    pub(crate) fn observe(&self, frame: usize, moment: Moment) -> Observed {
        let raised = if self.aliased { 0.0 } else { BROADBAND_KNEE * self.cells.broadband(frame) };
        let floor = &self.cells.floor;
        let target = self
            .cells
            .row(frame)
            .iter()
            .zip(floor)
            .map(|(power, floor)| fast_ln(power + KNEE * floor + raised))
            .collect();
        let base = floor.iter().map(|floor| (1.0 + KNEE) * floor + raised).collect();
        let mut observed = Observed { frame, moment, target, base, empty_misfit: 0.0 };
        observed.empty_misfit = self.misfit(&observed, &mut vec![0.0; floor.len()]);
        observed
    }

    /// Turns the model's power in `row` into the residuals, measured minus model.
    pub(crate) fn residuals(&self, observed: &Observed, row: &mut [f32]) {
        dispatch!(Level::new(), _simd => self.residuals_vectorised(observed, row));
    }

    #[inline(always)]
    fn residuals_vectorised(&self, observed: &Observed, row: &mut [f32]) {
        for (((cell, target), base), mask) in
            row.iter_mut().zip(&observed.target).zip(&observed.base).zip(&self.mask)
        {
            *cell = mask * (target - fast_ln(*cell + base));
        }
    }

    /// As [`Self::residuals`], and returns their sum of squares.
    pub(crate) fn misfit(&self, observed: &Observed, row: &mut [f32]) -> f32 {
        self.residuals(observed, row);
        dot(row, row)
    }
}

#[derive(Clone)]
pub(crate) struct Sample<'a> {
    pub(crate) objective: Objective<'a>,
    pub(crate) frames: Vec<Observed>,
}

impl<'a> Sample<'a> {
    /// Frames from all over the recording: mostly those at the phases of the flashes, and enough of
    /// the rest to punish a model that flashes there. `breadth` multiplies their number.
    pub(crate) fn new(cells: &'a Cells, pattern: &Pattern, breadth: usize) -> Self {
        let lit = lit_rows(pattern);
        let is_lit = |frame: &usize| {
            lit[pattern
                .fold
                .wrap((pattern.track.phase(cells.time_s[*frame]) * lit.len() as f64).round() as isize)]
        };
        let (bright, dark): (Vec<usize>, Vec<usize>) = (0..cells.frames()).partition(is_lit);
        let most =
            breadth * if pattern.stronger_flash().level > STRONG_LEVEL { STRONG_FRAMES } else { FAINT_FRAMES };
        let some = |frames: &[usize], most: usize| {
            spread_indices(frames.len(), most).into_iter().map(|index| frames[index]).collect::<Vec<_>>()
        };
        let mut frames = [some(&bright, most), some(&dark, most / 4)].concat();
        frames.sort_unstable();
        let objective = Objective::new(cells, pattern);
        let frames = frames.into_iter().map(|frame| objective.observe(frame, Moment::STEADY)).collect();
        let mut sample = Self { objective, frames };
        sample.follow(&pattern.track);
        sample
    }

    /// Places the frames on another track.
    pub(crate) fn follow(&mut self, track: &Track) {
        let mean_rate_hz = track.mean_rate_hz();
        for observed in &mut self.frames {
            observed.moment = Moment::on(track, mean_rate_hz, self.objective.cells.time_s[observed.frame]);
        }
    }

    pub(crate) fn bins(&self) -> usize {
        self.objective.mask.len()
    }

    /// The sum of squared residuals.
    pub(crate) fn misfit(&self, painter: &impl Painter) -> f64 {
        let group = |frames: &[Observed]| {
            let (mut painter, mut row) = (painter.clone(), vec![0.0; self.bins()]);
            let misfit = |observed: &Observed| {
                if painter.paint(observed.moment, &mut row) {
                    self.objective.misfit(observed, &mut row)
                } else {
                    observed.empty_misfit
                }
            };
            frames.iter().map(misfit).map(f64::from).sum::<f64>()
        };
        self.frames.par_chunks(2 * GROUP).map(group).collect::<Vec<_>>().iter().sum()
    }
}

/// The rows of the fold that hold part of a flash or lie within a burst of one.
fn lit_rows(pattern: &Pattern) -> Vec<bool> {
    /// A row is lit when it holds this share of the brightest row's excess, on a compressed scale.
    const LIT_SHARE: f32 = 0.06;
    let fold = &pattern.fold;
    let rows = 0..fold.rows as isize;
    let brightness = |row: isize| {
        (-fold.reach..=fold.reach)
            .map(|column| fast_ln((fold.significance(row, column) / 4.0).max(1.0)))
            .sum::<f32>()
    };
    let brightness: Vec<f32> = rows.clone().map(brightness).collect();
    let least = LIT_SHARE * brightness.iter().copied().fold(0.0, f32::max);
    let flash_rows =
        pattern.flashes.each_ref().map(|flash| fold.wrap((flash.phase * fold.rows as f64).round() as isize));
    let is_bright = |row: usize| brightness[row] > least || flash_rows.contains(&row);
    let reach = (fold.burst_rows / 2.0).ceil() as isize;
    rows.map(|row| (row - reach..=row + reach).any(|near| is_bright(fold.wrap(near)))).collect()
}
