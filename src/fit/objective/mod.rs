//! The objective: how far a model's frame is from a measured one.
//!
//! Noise adds to a cell, while fading and a model's misfit multiply it. The logarithm of the power
//! plus a few floors evens out both: it is linear in the noise and in decibels above it. The loss is
//! pseudo-Huber, so that a second rotor or an interference null pulls no harder than a plain misfit.

mod floor;
pub(crate) mod free_pattern;
pub(crate) mod sample;
pub(crate) mod score;

use std::f32::consts::TAU;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use crate::estimate::background::Background;
use crate::estimate::cells::Cells;
use crate::estimate::track::{Track, TrackState};
use crate::math::stats::{dot, fast_ln, quantile, spread_indices};
use crate::model::frame::{Frame, Stft};
use crate::signal::Spectrogram;

/// Floors added before the logarithm.
pub(crate) const KNEE: f32 = 3.0;
/// Residuals count in proportion beyond this (6 dB), and by their square within it.
const HUBER: f32 = 1.4;
/// A frame raised across the band has its knee raised by this many times as much, which mutes a
/// pulse from another radar.
const BROADBAND_KNEE: f32 = 10.0;
/// An aliased flash is broadband too, but comes back. Its level varies this much with its place in
/// the window.
const FLASH_VARIATION: f32 = 8.0;
/// Leakage is followed over this many bins.
const LEAKAGE_BINS: usize = 96;

/// One frame, ready to be compared with a model.
#[derive(Clone)]
pub(crate) struct Observed {
    pub(crate) frame: usize,
    pub(crate) state: TrackState,
    /// ln(power + knee).
    pub(crate) level: Vec<f32>,
    /// The floor plus the knee: what the model is added to.
    pub(crate) base: Vec<f32>,
    /// The part of the knee that mutes a pulse from another radar.
    pub(crate) raised: f32,
    /// The misfit of a model that shows nothing here.
    pub(crate) dark_misfit: f32,
    /// Which period of its sample it lies in, counted from the first.
    pub(crate) period: usize,
    /// A place is a patch of the folded period over which residuals are alike: one burst long and
    /// about a main lobe wide. This is the frame's row of places.
    pub(crate) place_row: usize,
    /// Whether it lies at the phase of a flash.
    pub(crate) flashes: bool,
}

impl Observed {
    pub(crate) fn is_held_out(&self) -> bool {
        is_held_out(self.period)
    }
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
    /// Each bin's level between the flashes and traces, as a power over the noise.
    pub(crate) floor: Vec<f32>,
    /// The most that a frame is raised across the band by the rotor itself.
    repeating_broadband: f32,
    /// The share of a cell's power that may leak to each bin about it; empty for a window that
    /// falls to zero.
    leakage: Vec<f32>,
}

impl<'a> Objective<'a> {
    pub(crate) fn new(cells: &'a Cells, track: &Track) -> Self {
        Self {
            stft: Stft::new(cells.radar, cells.grid),
            mask: cells.usable.iter().map(|usable| f32::from(*usable)).collect(),
            floor: floor::between_flashes(cells, track),
            repeating_broadband: repeating_broadband(cells, track),
            leakage: leakage(cells),
            cells,
        }
    }

    /// The same without the bins about the hub, where the roots of all the blades interfere.
    pub(crate) fn away_from(mut self, offset_hz: f64) -> Self {
        let Cells { grid, guard_hz, .. } = self.cells;
        for (bin, mask) in self.mask.iter_mut().enumerate() {
            *mask *= f32::from(grid.distance_hz(grid.doppler_hz(bin), offset_hz) >= *guard_hz);
        }
        self
    }

    /// The mean power of each of the measured bins without the rotor: the median's, less what traces add to it.
    pub(crate) fn floor_of(&self, measured: &Spectrogram, background: &Background) -> Vec<f32> {
        /// The quiet phases read a little low, and their noise is their own, so only a clear fall is believed.
        const CLEARLY_LOWER: f32 = 0.7;
        let share = |doppler_hz: f64| {
            let (below, above, across) = self.cells.neighbours(doppler_hz)?;
            let share = |bin: usize| self.floor[bin] / self.cells.floor[bin];
            Some(share(below) * (1.0 - across) + share(above) * across).filter(|share| *share < CLEARLY_LOWER)
        };
        measured
            .doppler_hz
            .iter()
            .zip(&background.floor)
            .map(|(&doppler_hz, floor)| floor * share(doppler_hz).unwrap_or(1.0))
            .collect()
    }

    pub(crate) fn new_frame(&self) -> Frame {
        Frame::new(&self.stft)
    }

    pub(crate) fn observe(&self, frame: usize, state: TrackState) -> Observed {
        let power = self.cells.row(frame);
        let raised = BROADBAND_KNEE * (self.cells.broadband(frame) - self.repeating_broadband).max(0.0);
        let mut base: Vec<f32> = self.floor.iter().map(|floor| KNEE * floor + raised).collect();
        self.add_leakage(power, &mut base);
        let level = power.iter().zip(&base).map(|(power, knee)| fast_ln(power + knee)).collect();
        base.iter_mut().zip(&self.floor).for_each(|(base, floor)| *base += floor);
        let mut observed = Observed {
            frame,
            state,
            level,
            base,
            raised,
            dark_misfit: 0.0,
            period: 0,
            place_row: 0,
            flashes: false,
        };
        observed.dark_misfit = self.misfit(&observed, &mut vec![0.0; power.len()]);
        observed
    }

    /// A flash that is cut by the end of a burst spreads over the band. Only wires are predicted
    /// exactly enough for that, so it goes into the knee of every model alike.
    fn add_leakage(&self, power: &[f32], knee: &mut [f32]) {
        let (reach, around) = (self.leakage.len() / 2, self.cells.grid.around);
        let faintest = 0.02 / self.leakage.iter().copied().fold(0.0, f32::max);
        let mut spread = Vec::new();
        for (bin, ((power, floor), mask)) in power.iter().zip(&self.floor).zip(&self.mask).enumerate() {
            let source = mask * (power - KNEE * floor);
            if source > faintest {
                spread.resize(knee.len() + 2 * reach, 0.0);
                spread[bin..].iter_mut().zip(&self.leakage).for_each(|(sum, share)| *sum += source * share);
            }
        }
        for (place, leaked) in spread.iter().enumerate() {
            if let Some(knee) = knee.get_mut((place + around - reach) % around) {
                *knee += leaked;
            }
        }
    }

    /// Turns the model's power in `row` into residuals, measured minus model, whose squares are the loss.
    pub(crate) fn residuals(&self, observed: &Observed, row: &mut [f32]) {
        dispatch!(Level::new(), _simd => {
            for (((cell, level), base), mask) in row.iter_mut().zip(&observed.level).zip(&observed.base).zip(&self.mask) {
                let residual = mask * (level - fast_ln(*cell + base));
                *cell = residual * (2.0 / (1.0 + stretch(residual))).sqrt();
            }
        });
    }

    /// As [`Self::residuals`], and returns their sum of squares.
    pub(crate) fn misfit(&self, observed: &Observed, row: &mut [f32]) -> f32 {
        self.residuals(observed, row);
        dot(row, row)
    }

    /// For a Gauss–Newton step: turns the model's power in `row` into reweighted residuals, fills
    /// `per_power` with how much each falls for a unit of power, and returns the misfit.
    pub(crate) fn linearise(&self, observed: &Observed, row: &mut [f32], per_power: &mut [f32]) -> f32 {
        let mut losses = [0.0; 64];
        let mut misfit = 0.0;
        dispatch!(Level::new(), _simd => {
            for (chunk, (row, per_power)) in row.chunks_mut(64).zip(per_power.chunks_mut(64)).enumerate() {
                let inputs = observed.level[64 * chunk..].iter().zip(&observed.base[64 * chunk..]).zip(&self.mask[64 * chunk..]);
                for (((cell, per_power), loss), ((level, base), mask)) in row.iter_mut().zip(per_power).zip(&mut losses).zip(inputs) {
                    let total = *cell + base;
                    let residual = mask * (level - fast_ln(total));
                    let weight = stretch(residual).sqrt().recip();
                    *loss = 2.0 * residual / (1.0 + stretch(residual)) * residual;
                    (*cell, *per_power) = (weight * residual, weight * mask / total);
                }
                misfit += dot(&losses[..row.len()], &[1.0; 64][..row.len()]);
            }
        });
        misfit
    }

    /// The variance that noise alone gives a residual.
    pub(crate) fn noise_variance(&self) -> f64 {
        1.0 / (self.cells.looks * f64::from(1.0 + KNEE).powi(2))
    }
}

#[inline(always)]
fn stretch(residual: f32) -> f32 {
    (1.0 + residual * residual * (1.0 / (HUBER * HUBER))).sqrt()
}

/// What is there in every second period is the rotor's own.
fn repeating_broadband(cells: &Cells, track: &Track) -> f32 {
    const MOST_PERIODS: usize = 40;
    let rate_hz = track.mean_rate_hz();
    let place = |period: usize| {
        cells.time_s.partition_point(|&time_s| time_s < track.span_s[0] + period as f64 / rate_hz)
    };
    let periods = spread_indices((track.periods() as usize).max(1), MOST_PERIODS);
    let highest = |&period: &usize| {
        (place(period)..place(period + 1)).map(|frame| cells.broadband(frame)).fold(0.0, f32::max)
    };
    FLASH_VARIATION * quantile(&mut periods.iter().map(highest).collect::<Vec<_>>(), 0.5)
}

/// An abrupt end of the window spreads a line as one over the square of the distance.
fn leakage(cells: &Cells) -> Vec<f32> {
    if !cells.radar.window.ends_abruptly() {
        return Vec::new();
    }
    let reach = LEAKAGE_BINS.min(cells.grid.around / 2) as isize;
    let cells_per_bin = (cells.grid.step_hz / cells.radar.cell_hz()) as f32;
    let share = |bins: isize| {
        let away_cells = bins.abs() as f32 * cells_per_bin;
        let outside = f64::from(away_cells) >= cells.response.main_lobe_cells;
        if outside { cells_per_bin / (TAU * away_cells).powi(2) } else { 0.0 }
    };
    (-reach..=reach).map(share).collect()
}
