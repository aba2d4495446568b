//! The frames that models are fitted to and scored on. Their number does not grow with the recording.

use std::sync::Arc;

use ndarray::{Array1, Axis};

use super::{Objective, Observed};
use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::fit::motion::Motion;
use crate::fit::tracked::TrackedRotor;
use crate::math::stats::{SortByNumber, arg_max, fast_ln, median, thinned};
use crate::threads::OnThreads;

/// Cells of a sample's flashes. More would add time and little precision, as the misfit is then the model's.
const CELLS: usize = 60_000;
const FEWEST_FRAMES: usize = 200;
/// Frames are summed in fixed groups, so that results do not depend on the number of threads.
pub(crate) const GROUP: usize = 32;
/// A phase holds a flash if it is this much of the way from the usual brightness to the highest.
const LIT_SHARE: f32 = 0.1;

#[derive(Clone)]
pub(crate) struct Sample<'a> {
    pub(crate) objective: Arc<Objective<'a>>,
    pub(crate) track: Track,
    pub(crate) frames: Vec<Observed>,
    /// Periods are counted from this phase, where the pattern is quiet.
    pub(crate) first_phase: f64,
}

impl<'a> Sample<'a> {
    /// Frames from all over the recording: up to `most` of the flashes', and half as many of the rest to punish a model
    /// that flashes there. Echoes under `faintest`, a power over the noise, hardly count.
    pub(crate) fn new(cells: &'a Cells, motion: &Motion, most: usize, faintest: f32) -> Self {
        let fold = &motion.posterior.winner().reading.fold;
        let objective = Objective::new(cells, &motion.track, fold.columns.hub_hz, faintest);
        Self::by_levels(objective, &motion.track, &fold.levels.sum_axis(Axis(1)), most)
    }

    /// The same, from the pattern's brightness at even steps of its phase.
    pub(crate) fn by_levels(
        objective: Objective<'a>,
        track: &Track,
        levels: &Array1<f32>,
        most: usize,
    ) -> Self {
        let (cells, objective, rows) = (objective.cells, Arc::new(objective), levels.len());
        let most = most.min((CELLS / cells.grid.bins).max(FEWEST_FRAMES));
        let brightness: Vec<f32> = (0..rows).map(|row| levels[row].max(levels[(row + 1) % rows])).collect();
        let row =
            |frame: &usize| (track.phase(cells.time_s[*frame]).rem_euclid(1.0) * rows as f64) as usize % rows;
        let usual = median(brightness.iter().copied());
        let least = usual + LIT_SHARE * (brightness[arg_max(&brightness)] - usual);
        let (lit, mut dark): (Vec<usize>, Vec<usize>) =
            (0..cells.frames()).partition(|frame| brightness[row(frame)] > least);
        // Thinned in order of time, they could all miss one part of the period.
        dark.sort_by_number(|frame| row(frame) as f64);
        let frames = [thinned(&lit, most), thinned(&dark, most / 2)].concat();
        let darkest_phase = (arg_max(brightness.iter().map(|level| -level)) as f64 + 0.5) / rows as f64;
        let first_phase = (track.phase(cells.time_s[0]) - darkest_phase).floor() + darkest_phase;
        let row_periods = cells.radar.burst_s() * track.mean_rate_hz();
        let observe = |&frame: &usize| {
            let state = track.state(cells.time_s[frame]);
            let since = state.phase - first_phase;
            let (period, place_row) = (since as usize, (since.fract() / row_periods) as usize);
            Observed { period, place_row, ..objective.observe(frame, state) }
        };
        let frames = frames.iter().par_map_runs(GROUP, observe);
        Self { objective, track: track.clone(), frames, first_phase }
    }

    /// Places the frames on another track.
    pub(crate) fn follow(&mut self, track: Track) {
        for observed in &mut self.frames {
            observed.state = track.state(self.objective.cells.time_s[observed.frame]);
        }
        self.track = track;
    }

    /// Periods in one burst.
    pub(crate) fn burst_periods(&self) -> f64 {
        self.objective.cells.radar.burst_s() * self.track.mean_rate_hz()
    }

    /// The sum of squared residuals of the frames.
    pub(crate) fn misfit(&self, rotor: &TrackedRotor) -> f64 {
        let predictor = rotor.predictor();
        let group = |frames: &[Observed]| {
            let mut frame = self.objective.new_frame();
            let misfit = |observed: &Observed| {
                predictor(observed.state, &mut frame);
                if frame.lit { self.objective.misfit(observed, &mut frame.power) } else { observed.dark_misfit }
            };
            frames.iter().map(misfit).map(f64::from).sum::<f64>()
        };
        self.frames.chunks(2 * GROUP).par_map(group).iter().sum()
    }

    /// The share of the squared levels that `rotor` accounts for, in the cells where the `level` of the recording's
    /// and its own stands a natural logarithm over the knee, which noise does not reach.
    pub(crate) fn explained_share(&self, rotor: &TrackedRotor, level: fn(f32, f32) -> f32) -> f64 {
        let (predictor, mut frame) = (rotor.predictor(), self.objective.new_frame());
        let (mut misfit, mut whole) = (1.0, 1.0);
        for observed in &self.frames {
            predictor(observed.state, &mut frame);
            for (bin, mask) in self.objective.mask.iter().enumerate() {
                let (measured, model) = (
                    observed.level[bin] - fast_ln(observed.base[bin]),
                    fast_ln(1.0 + frame.power[bin] / observed.base[bin]),
                );
                let counts = mask * f32::from(level(measured, model) > 1.0);
                misfit += counts * (measured - model).powi(2);
                whole += counts * measured * measured;
            }
        }
        f64::from(1.0 - misfit / whole)
    }
}
