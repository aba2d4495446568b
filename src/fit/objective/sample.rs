//! The frames that models are fitted to and scored on. Their number does not grow with the recording.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{KNEE, Objective, Observed};
use crate::estimate::track::Track;
use crate::fit::tracked::TrackedRotor;
use crate::math::stats::{arg_max, fast_ln, median, spread_indices, thinned, wrap};

/// Cells in a sample. More would add time and little precision, as the misfit is then the model's.
const CELLS: usize = 100_000;
const FRAMES: [usize; 2] = [200, 1200];
/// Frames are summed in fixed groups, so that results do not depend on the number of threads.
pub(crate) const GROUP: usize = 32;
const MOST_BLOCKS: usize = 16;
/// Steps of phase in which the period's brightness is found.
const MOST_PHASES: f64 = 256.0;
/// A phase holds a flash if it is this much of the way from the usual brightness to the highest.
const LIT_SHARE: f32 = 0.1;
/// The wires of a fan are a few bursts apart.
const NEAR_FLASH_BURSTS: f64 = 2.0;

#[derive(Clone)]
pub(crate) struct Sample<'a> {
    pub(crate) objective: Arc<Objective<'a>>,
    pub(crate) track: Track,
    pub(crate) frames: Vec<Observed>,
    /// Periods are counted from this phase, where the pattern is quiet.
    pub(crate) first_phase: f64,
    /// Both halves of the periods are scored, each by a fit to the other.
    is_cross_validated: bool,
}

impl<'a> Sample<'a> {
    /// Frames from all over the recording. If it has too many, up to half are those of the flashes.
    pub(crate) fn new(objective: Objective<'a>, track: &Track) -> Self {
        let most = (CELLS / objective.cells.grid.bins).clamp(FRAMES[0], FRAMES[1]);
        Self::of_frames(Arc::new(objective), track, most)
    }

    /// With up to `times` as many frames, all of which are scored.
    pub(crate) fn cross_validated(&self, times: usize) -> Self {
        let larger = Self::of_frames(Arc::clone(&self.objective), &self.track, times * self.frames.len());
        Self { is_cross_validated: true, ..larger }
    }

    fn of_frames(objective: Arc<Objective<'a>>, track: &Track, most: usize) -> Self {
        let cells = objective.cells;
        let brightness = brightness(&objective, track);
        let step = |phase: f64| (phase.rem_euclid(1.0) * brightness.len() as f64) as usize % brightness.len();
        let usual = median(brightness.iter().copied());
        let least = usual + LIT_SHARE * (brightness[arg_max(brightness.iter().copied())] - usual);
        let is_lit = |frame: &usize| brightness[step(track.phase(cells.time_s[*frame]))] > least;
        let (lit, dark): (Vec<usize>, Vec<usize>) = (0..cells.frames()).partition(is_lit);
        let mut frames = thinned(&lit, (most / 2).max(most.saturating_sub(dark.len())));
        frames.extend(thinned(&dark, most - frames.len()));
        frames.sort_unstable();
        let darkest_phase =
            (arg_max(brightness.iter().map(|level| -level)) as f64 + 0.5) / brightness.len() as f64;
        let first_phase = (track.phase(cells.time_s[0]) - darkest_phase).floor() + darkest_phase;
        let row_periods = (cells.radar.burst_s() * track.mean_rate_hz()).min(0.125);
        let observe = |&frame: &usize| {
            let state = track.state(cells.time_s[frame]);
            let since = state.phase - first_phase;
            let (period, place_row) = (since as usize, (since.fract() / row_periods) as usize);
            Observed { period, place_row, flashes: is_lit(&frame), ..objective.observe(frame, state) }
        };
        let frames = frames.par_iter().map(observe).collect();
        Self { objective, track: track.clone(), frames, first_phase, is_cross_validated: false }
    }

    /// At most `most` of the flashes' frames, and enough of the rest to punish a model that flashes there.
    /// Those are densest beside the flashes, where a fan could gain a wire.
    pub(crate) fn of_flashes(&self, most: usize) -> Self {
        let (lit, dark) = self.lit_and_dark();
        let burst_periods = self.burst_periods();
        let weight = |observed: &&Observed| {
            let away = lit
                .iter()
                .map(|flash| wrap(flash.state.phase - observed.state.phase).abs())
                .fold(0.5, f64::min);
            (NEAR_FLASH_BURSTS + away / burst_periods).recip()
        };
        let weights: Vec<f64> = dark.iter().map(weight).collect();
        let count = (burst_periods.recip() as usize).clamp(most / 3, most / 2);
        let (step, mut sum) = (weights.iter().sum::<f64>() / count as f64, 0.0);
        let is_due = |weight: &f64| {
            sum += weight / step;
            sum.floor() > (sum - weight / step).floor()
        };
        let beside = dark
            .iter()
            .zip(weights.iter().map(is_due))
            .filter_map(|(observed, is_due)| is_due.then_some(*observed));
        self.with_frames(beside.chain(thinned(&lit, most)))
    }

    /// At most `most` frames, up to half of them those of the flashes.
    pub(crate) fn thinned(&self, most: usize) -> Self {
        let (lit, dark) = self.lit_and_dark();
        let lit = thinned(&lit, (most / 2).max(most.saturating_sub(dark.len())));
        self.with_frames(thinned(&dark, most - lit.len()).into_iter().chain(lit))
    }

    /// The dark ones are in order of phase: thinned in order of time, they could all miss one part of the period.
    fn lit_and_dark(&self) -> (Vec<&Observed>, Vec<&Observed>) {
        let (lit, mut dark): (Vec<&Observed>, Vec<&Observed>) =
            self.frames.iter().partition(|observed| observed.flashes);
        dark.sort_by_key(|observed| observed.place_row);
        (lit, dark)
    }

    fn with_frames<'o>(&self, frames: impl Iterator<Item = &'o Observed>) -> Self {
        let mut frames: Vec<Observed> = frames.cloned().collect();
        frames.sort_by_key(|observed| observed.frame);
        Self {
            objective: Arc::clone(&self.objective),
            track: self.track.clone(),
            frames,
            first_phase: self.first_phase,
            is_cross_validated: self.is_cross_validated,
        }
    }

    /// Places the frames on another track.
    pub(crate) fn follow(&mut self, track: Track) {
        for observed in &mut self.frames {
            observed.state = track.state(self.objective.cells.time_s[observed.frame]);
        }
        self.track = track;
    }

    /// How far, in bursts, the frames lie from where `other` puts them: the root mean square.
    pub(crate) fn distance_bursts(&self, other: &Track) -> f64 {
        let time_s = &self.objective.cells.time_s;
        let squares = self
            .frames
            .iter()
            .map(|observed| (observed.state.phase - other.phase(time_s[observed.frame])).powi(2));
        (squares.sum::<f64>() / self.frames.len() as f64).sqrt() / self.burst_periods()
    }

    /// The number of blocks of whole periods that a jackknife leaves out in turn.
    pub(crate) fn blocks(&self) -> usize {
        self.periods().min(MOST_BLOCKS)
    }

    pub(crate) fn block(&self, observed: &Observed) -> usize {
        observed.period * self.blocks() / self.periods()
    }

    pub(crate) fn periods(&self) -> usize {
        self.frames.last().map_or(0, |last| last.period) + 1
    }

    pub(crate) fn all(&self) -> Vec<&Observed> {
        self.frames.iter().collect()
    }

    pub(crate) fn training(&self) -> Vec<&Observed> {
        self.frames.iter().filter(|observed| !observed.is_held_out()).collect()
    }

    pub(crate) fn held_out(&self) -> Vec<&Observed> {
        self.frames.iter().filter(|observed| observed.is_held_out()).collect()
    }

    /// The frames that a model is scored on.
    pub(crate) fn scored(&self) -> Vec<&Observed> {
        if self.is_cross_validated { self.all() } else { self.held_out() }
    }

    /// Periods in one burst.
    pub(crate) fn burst_periods(&self) -> f64 {
        self.objective.cells.radar.burst_s() * self.track.mean_rate_hz()
    }

    /// The width of a place.
    pub(crate) fn place_bins(&self) -> usize {
        let cells = self.objective.cells;
        (1.5 * cells.noise_bins()).round().max(1.0) as usize
    }

    /// The sum of squared residuals of `frames`.
    pub(crate) fn misfit(&self, frames: &[&Observed], rotor: &TrackedRotor) -> f64 {
        let predictor = rotor.predictor();
        let group = |frames: &[&Observed]| {
            let mut frame = self.objective.new_frame();
            let misfit = |observed: &&Observed| {
                predictor.predict(observed.state, &mut frame);
                if frame.lit { self.objective.misfit(observed, &mut frame.power) } else { observed.dark_misfit }
            };
            frames.iter().map(misfit).map(f64::from).sum::<f64>()
        };
        frames.par_chunks(2 * GROUP).map(group).collect::<Vec<_>>().iter().sum()
    }

    /// The share that `rotor` removes of the misfit over the noise. The usual frame's misfit is taken for the noise's.
    pub(crate) fn explained_share(&self, rotor: &TrackedRotor) -> f64 {
        let (predictor, mut frame) = (rotor.predictor(), self.objective.new_frame());
        let misfit = |observed: &Observed| {
            predictor.predict(observed.state, &mut frame);
            self.objective.misfit(observed, &mut frame.power)
        };
        let misfits: Vec<f32> = self.frames.iter().map(misfit).collect();
        let (own, dark) =
            (misfits.iter().sum::<f32>(), self.frames.iter().map(|observed| observed.dark_misfit).sum::<f32>());
        let noise = misfits.len() as f32 * median(misfits.iter().copied());
        f64::from((dark - own) / (dark - noise).max(f32::MIN_POSITIVE))
    }

    /// The misfit that is worth one unit of chi-square where `rotor` shows, or where it differs from `other`.
    /// It is the residuals'
    /// variance times the cells over which they are alike, in Doppler and from period to period.
    pub(crate) fn dispersion(
        &self,
        frames: &[&Observed],
        rotor: &TrackedRotor,
        other: Option<&TrackedRotor>,
    ) -> f64 {
        let (other, mut other_frame) = (other.map(TrackedRotor::predictor), self.objective.new_frame());
        let (predictor, mut frame, width) = (rotor.predictor(), self.objective.new_frame(), self.place_bins());
        let mut rows: BTreeMap<usize, Vec<[f32; 2]>> = BTreeMap::new();
        let mut shown = vec![0.0; frame.power.len()];
        for observed in frames {
            predictor.predict(observed.state, &mut frame);
            other.iter().for_each(|other| other.predict(observed.state, &mut other_frame));
            if !frame.lit && !other_frame.lit {
                continue;
            }
            for (bin, shown) in shown.iter_mut().enumerate() {
                let (own, other) = (frame.power[bin], other_frame.power[bin]);
                *shown = self.objective.mask[bin] * (own - other).abs() / (own.max(other) + observed.base[bin]);
            }
            self.objective.residuals(observed, &mut frame.power);
            let places =
                rows.entry(observed.place_row).or_insert_with(|| vec![[0.0; 2]; shown.len().div_ceil(width)]);
            for ((place, shown), residuals) in
                places.iter_mut().zip(shown.chunks(width)).zip(frame.power.chunks(width))
            {
                for (shown, residual) in shown.iter().zip(residuals) {
                    *place = [place[0] + shown * residual, place[1] + shown * shown];
                }
            }
        }
        let sum =
            |of: fn(&[f32; 2]) -> f32| rows.values().flatten().map(|place| f64::from(of(place))).sum::<f64>();
        (sum(|place| place[0] * place[0]) / sum(|place| place[1])).max(0.5 * self.objective.noise_variance())
    }
}

/// The mean level of whole frames against phase, widened by half a burst each way.
fn brightness(objective: &Objective<'_>, track: &Track) -> Vec<f32> {
    const MOST_FRAMES: usize = 4000;
    let cells = objective.cells;
    let steps = (2.0 / (cells.radar.burst_s().max(cells.frame_s) * track.mean_rate_hz()))
        .clamp(4.0, MOST_PHASES) as usize;
    let mut sums = vec![[0.0, f32::MIN_POSITIVE]; steps];
    for frame in spread_indices(cells.frames(), MOST_FRAMES) {
        let cells_of_frame = cells.row(frame).iter().zip(&objective.floor).zip(&objective.mask);
        let level: f32 = cells_of_frame
            .map(|((power, floor), mask)| mask * fast_ln((power / floor + KNEE) / (1.0 + KNEE)))
            .sum();
        let sum = &mut sums[(track.phase(cells.time_s[frame]).rem_euclid(1.0) * steps as f64) as usize % steps];
        *sum = [sum[0] + level, sum[1] + 1.0];
    }
    let mean = |step: usize| sums[step % steps][0] / sums[step % steps][1];
    (0..steps).map(|step| mean(step).max(mean(step + 1)).max(mean(step + steps - 1))).collect()
}
