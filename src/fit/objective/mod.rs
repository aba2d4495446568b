//! The objective: how far a model's frame is from a measured one.
//!
//! Noise adds to a cell, while fading and a model's misfit multiply it. The logarithm of the power
//! plus a few floors evens out both: it is linear in the noise and in decibels above it. The loss is
//! pseudo-Huber, so that a second rotor or an interference null pulls no harder than a plain misfit.

pub(crate) mod sample;

use std::sync::Arc;

use crate::estimate::cells::Cells;
use crate::estimate::fold::KNEE;
use crate::estimate::track::{Track, TrackState};
use crate::math::least_squares::Linearised;
use crate::math::stats::{dot, fast_ln};
use crate::math::vectorised;
use crate::model::frame::{Frame, Stft};

/// Residuals count in proportion beyond this (6 dB), and by their square within it.
const HUBER: f32 = 1.4;
/// A frame raised across the band has its knee raised by this many times as much, which mutes a
/// pulse from another radar.
const BROADBAND_KNEE: f32 = 10.0;
/// A trace under this share of the knee is not worth predicting.
const UNFELT: f64 = 0.1;

/// One frame, ready to be compared with a model.
#[derive(Clone)]
pub(crate) struct Observed {
    pub(crate) frame: usize,
    pub(crate) state: TrackState,
    /// ln(power + knee).
    pub(crate) level: Vec<f32>,
    /// The floor plus the knee: what the model is added to.
    pub(crate) base: Vec<f32>,
    /// The misfit of a model that shows nothing here.
    pub(crate) dark_misfit: f32,
    /// Which period of its sample it lies in, counted from the first.
    pub(crate) period: usize,
    /// A place is a patch of the folded period over which residuals are alike: one burst long and
    /// about a main lobe wide. This is the frame's row of places.
    pub(crate) place_row: usize,
}

/// Half of the periods are kept out of a fit to score it by. They follow the Thue–Morse sequence, so
/// that each half has every blade, and both halves of any longer period.
pub(crate) fn is_held_out(period: usize) -> bool {
    // From its third term, where the first few periods are shared evenly too.
    (period + 2).count_ones().is_multiple_of(2)
}

pub(crate) struct Objective<'a> {
    pub(crate) cells: &'a Cells,
    pub(crate) stft: Arc<Stft>,
    /// 1 for the bins that count, 0 for the rest.
    pub(crate) mask: Vec<f32>,
    /// An echo under this power hardly counts, whatever the floor.
    pub(crate) faintest: f32,
    /// The power by which another radar raises a frame across the band.
    interference: Vec<f32>,
}

impl<'a> Objective<'a> {
    pub(crate) fn new(cells: &'a Cells, track: &Track, hub_hz: f64, faintest: f32) -> Self {
        let mask = (0..cells.grid.bins).map(|bin| cells.counts(bin, hub_hz).into()).collect();
        Self {
            stft: Stft::new(cells.radar, cells.grid),
            interference: cells.interference(track),
            mask,
            faintest,
            cells,
        }
    }

    pub(crate) fn new_frame(&self) -> Frame {
        let mut frame = Frame::new(&self.stft);
        frame.faintest = UNFELT * f64::from(self.faintest);
        frame
    }

    pub(crate) fn observe(&self, frame: usize, state: TrackState) -> Observed {
        let (floor, raised) = (&self.cells.floor, self.faintest + BROADBAND_KNEE * self.interference[frame]);
        let level = self
            .cells
            .row(frame)
            .iter()
            .zip(floor)
            .map(|(power, floor)| fast_ln(power + KNEE * floor + raised))
            .collect();
        let base = floor.iter().map(|floor| floor + KNEE * floor + raised).collect();
        let observed = Observed { frame, state, level, base, dark_misfit: 0.0, period: 0, place_row: 0 };
        Observed { dark_misfit: self.misfit(&observed, &mut vec![0.0; floor.len()]), ..observed }
    }

    /// Turns the model's power in `row` into residuals, measured minus model, and returns their squares: the loss.
    pub(crate) fn misfit(&self, observed: &Observed, row: &mut [f32]) -> f32 {
        vectorised!({
            for (((cell, level), base), mask) in
                row.iter_mut().zip(&observed.level).zip(&observed.base).zip(&self.mask)
            {
                let residual = mask * (level - fast_ln(*cell + base));
                *cell = residual * (2.0 / (1.0 + stretch(residual))).sqrt();
            }
        });
        dot(row, row)
    }

    /// Adds one frame to the normal equations of a Gauss–Newton step. `slopes` are those of the model's `power`, each
    /// with its column. They become those of the residuals, which are returned.
    pub(crate) fn linearise(
        &self,
        observed: &Observed,
        power: &[f32],
        slopes: &mut [(usize, Vec<f32>)],
        sum: &mut Linearised,
    ) -> Vec<f32> {
        sum.misfit += f64::from(self.misfit(observed, &mut power.to_vec()));
        let (mut residuals, mut per_power) = (self.mask.clone(), power.to_vec());
        vectorised!(for ((cell, per_power), (level, base)) in
            residuals.iter_mut().zip(&mut per_power).zip(observed.level.iter().zip(&observed.base))
        {
            let total = *per_power + base;
            let residual = level - fast_ln(total);
            let weight = *cell / stretch(residual).sqrt();
            (*cell, *per_power) = (weight * residual, weight / total);
        });
        vectorised!(for index in 0..slopes.len() {
            slopes[index].1.iter_mut().zip(&per_power).for_each(|(slope, per_power)| *slope *= per_power);
            let (row, slope) = &slopes[index];
            sum.pull[*row] += f64::from(dot(slope, &residuals));
            for (column, other) in &slopes[..=index] {
                *sum.information.entry(*row.max(column), *row.min(column)) += f64::from(dot(slope, other));
            }
        });
        residuals
    }
}

#[inline(always)]
fn stretch(residual: f32) -> f32 {
    (1.0 + residual * residual * (1.0 / (HUBER * HUBER))).sqrt()
}
