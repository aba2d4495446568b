//! Draws the fitted models on the recording's own grid, and scores them against it.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::Array2;
use rayon::prelude::*;

use super::profile::ProfileFit;
use super::profile_painter::ProfilePainter;
use super::view::{Moment, Painter, View};
use super::wire_painter::{Canvas, WireBlade, WirePainter};
use crate::estimate::background::{Background, holds_data};
use crate::estimate::track::Track;
use crate::math::stats::{dot, fast_ln};
use crate::model::blade::Blade;
use crate::signal::grid::Grid;
use crate::{Model, Spectrogram};

/// `explained` leaves out the bins within this many resolution cells of the hub.
const LEFT_OUT_CELLS: f64 = 3.0;
/// `explained` keeps what stands 10 dB over each bin's median.
const KEPT_OVER_MEDIAN: f32 = 10.0;
/// Frames are summed in fixed groups, so that results do not depend on the number of threads.
const GROUP: usize = 64;

/// Any blade model, ready to draw.
#[derive(Clone)]
pub(crate) enum AnyPainter {
    Wires(WirePainter),
    Profile(ProfilePainter),
}

impl Painter for AnyPainter {
    fn paint(&mut self, moment: Moment, row: &mut [f32]) -> bool {
        match self {
            Self::Wires(painter) => painter.paint(moment, row),
            Self::Profile(painter) => painter.paint(moment, row),
        }
    }
}

/// The fitted models on the grid of the recording.
#[derive(Clone)]
pub(crate) struct Pictures {
    pub(crate) view: View,
    track: Track,
    /// The power that the models are counted in.
    pub(crate) noise: f32,
    models: BTreeMap<Model, (AnyPainter, Blade)>,
}

impl std::fmt::Debug for Pictures {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_list().entries(self.models.keys()).finish()
    }
}

impl Pictures {
    /// A profile comes with the phase that the result reports for the rotor.
    pub(crate) fn new(
        measured: &Spectrogram,
        view: View,
        track: Track,
        noise: f32,
        wires: Vec<(Model, WireBlade)>,
        profile: Option<(&ProfileFit, f64)>,
    ) -> Self {
        let view = View { grid: Grid::of(measured), ..view };
        let canvas = Canvas::new(view);
        let wires = wires.into_iter().map(|(model, blade)| {
            let shape = Blade::Wires(blade.wires.clone());
            (model, (AnyPainter::Wires(WirePainter::new(&canvas, blade)), shape))
        });
        let profile = profile.map(|(profile, flash_phase)| {
            (
                Model::Profile,
                (AnyPainter::Profile(profile.painter_in(view)), Blade::Profile(profile.shape(flash_phase))),
            )
        });
        Self { models: wires.chain(profile).collect(), view, track, noise }
    }

    pub(crate) fn shape(&self, model: Model) -> Option<Blade> {
        Some(self.models.get(&model)?.1.clone())
    }

    pub(crate) fn moment(&self, time_s: f64) -> Moment {
        Moment::on(&self.track, self.view.rate_hz, time_s)
    }

    pub(crate) fn painter(&self, model: Model) -> Option<&AnyPainter> {
        Some(&self.models.get(&model)?.0)
    }

    /// The model's echo alone, in the recording's own units.
    pub(crate) fn echo_power(
        &self,
        model: Model,
        measured: &Spectrogram,
        frames: Range<usize>,
    ) -> Option<Array2<f32>> {
        let (times, bins) = (measured.time_s.get(frames)?, self.view.grid.bins);
        let mut power = vec![0.0; times.len() * bins];
        power.par_chunks_mut(bins).zip(times).for_each_with(
            self.painter(model)?.clone(),
            |painter, (row, &time_s)| {
                painter.paint(self.moment(time_s), row);
                row.iter_mut().for_each(|power| *power *= self.noise);
            },
        );
        Array2::from_shape_vec((times.len(), bins), power).ok()
    }

    /// `explained` for every model.
    pub(crate) fn scores(&self, measured: &Spectrogram, background: &Background) -> BTreeMap<Model, f64> {
        let painters: Vec<AnyPainter> = self.models.values().map(|(painter, _)| painter.clone()).collect();
        self.models.keys().copied().zip(self.explained(&painters, measured, background, |_| true)).collect()
    }

    /// `explained` for a profile, on the frames whose pattern phase is `chosen`.
    pub(crate) fn score_profile(
        &self,
        profile: &ProfileFit,
        measured: &Spectrogram,
        background: &Background,
        chosen: impl Fn(f64) -> bool + Sync,
    ) -> Option<f64> {
        self.explained(&[AnyPainter::Profile(profile.painter_in(self.view))], measured, background, chosen)
            .pop()
    }

    /// One minus the squared difference of the two pictures over the measured one's variance, both
    /// in dB above floor + 10. Empty if nothing stands that high.
    fn explained(
        &self,
        painters: &[AnyPainter],
        measured: &Spectrogram,
        background: &Background,
        chosen: impl Fn(f64) -> bool + Sync,
    ) -> Vec<f64> {
        let grid = self.view.grid;
        let per_threshold = |bin: usize| {
            let kept = grid.distance_hz(grid.doppler_hz(bin), self.view.offset_hz)
                > LEFT_OUT_CELLS * self.view.radar.cell_hz() * (1.0 + 1e-6);
            let threshold = KEPT_OVER_MEDIAN * background.median[bin];
            if kept && threshold.is_normal() { threshold.recip() } else { 0.0 }
        };
        let per_threshold: Vec<f32> = (0..grid.bins).map(per_threshold).collect();
        // A missing cell gives NaN, and counts as lying under the threshold.
        let above = |ratio: f32| fast_ln(if ratio > 1.0 && ratio < f32::MAX { ratio } else { 1.0 });
        let rows: Vec<(&[f32], Moment)> =
            measured.rows().zip(&measured.time_s).map(|(row, &time_s)| (row, self.moment(time_s))).collect();
        let group = |rows: &[(&[f32], Moment)]| {
            let mut painters = painters.to_vec();
            let mut sums = Sums {
                frames: 0.0,
                by_bin: vec![0.0; grid.bins],
                squares: 0.0,
                misfits: vec![0.0; painters.len()],
            };
            let (mut level, mut model) = (vec![0.0; grid.bins], vec![0.0; grid.bins]);
            for &(row, moment) in rows.iter().filter(|(row, moment)| holds_data(row) && chosen(moment.phase)) {
                level
                    .iter_mut()
                    .zip(row)
                    .zip(&per_threshold)
                    .for_each(|((level, power), scale)| *level = above(power * scale));
                sums.by_bin.iter_mut().zip(&level).for_each(|(sum, level)| *sum += level);
                let squares = f64::from(dot(&level, &level));
                (sums.frames, sums.squares) = (sums.frames + 1.0, sums.squares + squares);
                for (painter, misfit) in painters.iter_mut().zip(&mut sums.misfits) {
                    if !painter.paint(moment, &mut model) {
                        *misfit += squares;
                        continue;
                    }
                    for (((cell, level), floor), scale) in
                        model.iter_mut().zip(&level).zip(&background.floor).zip(&per_threshold)
                    {
                        *cell = level - above((*cell * self.noise + floor) * scale);
                    }
                    *misfit += f64::from(dot(&model, &model));
                }
            }
            sums
        };
        let groups: Vec<Sums> = rows.par_chunks(GROUP).map(group).collect();
        let total = |of: &dyn Fn(&Sums) -> f64| groups.iter().map(of).sum::<f64>();
        let mut by_bin = vec![0.0; grid.bins];
        for sums in &groups {
            by_bin.iter_mut().zip(&sums.by_bin).for_each(|(total, sum)| *total += f64::from(*sum));
        }
        let variance = total(&|sums| sums.squares)
            - by_bin.iter().map(|sum| sum * sum).sum::<f64>() / total(&|sums| sums.frames);
        let scores = (0..painters.len()).map(|model| 1.0 - total(&|sums| sums.misfits[model]) / variance);
        scores.filter(|_| variance > 1e-6).collect()
    }
}

struct Sums {
    frames: f64,
    by_bin: Vec<f32>,
    squares: f64,
    misfits: Vec<f64>,
}
