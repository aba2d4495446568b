//! The cells that the estimators work on: about one for each resolution cell, over their floor.
//!
//! Zero-padded bins and heavily overlapped frames add no information, so they are dropped.

use std::ops::Range;

use super::background::{Background, Line, holds_data};
use super::period::template::LEVELS;
use super::track::Track;
use crate::error::Error;
use crate::math::smooth::Observation;
use crate::math::stats::{MOST_FRAMES, largest, quantile, spread_indices, wrap};
use crate::signal::grid::Grid;
use crate::signal::response::Response;
use crate::signal::{Radar, Spectrogram};
use crate::threads::OnThreads;

/// Short bursts keep some padding, up to this many bins, because their cells are too coarse to
/// interpolate between.
pub(crate) const FEWEST_BINS: f64 = 64.0;
/// Frames closer together than this share of a burst repeat each other.
const CLOSEST_FRAMES_BURSTS: f64 = 0.24;
/// A line 20 dB over the noise hides its main lobe: fading there would pass for a pattern.
pub(crate) const STRONG_LINE: f32 = 100.0;
/// The widest main lobe that is left out beside a line, as `explained` does.
const WIDEST_GUARD_CELLS: f64 = 2.9;
/// A rotor seen face-on flashes within that. If all else is 30 dB weaker, it is the sidelobes, and nothing is left out.
const SIDELOBES_UNDER: f32 = 1000.0;
/// Bins whose floor is 20 dB under the noise lie in a filter's stop band.
const STOP_BAND: f32 = 0.01;
/// No receiver spans more than this (150 dB), and sums of such powers stay finite.
const HIGHEST: f32 = 1e15;
/// Fewer frames are not worth handing to another thread.
pub(super) const FRAMES_A_TASK: usize = 256;
/// Time stamps within this share of a frame of even steps are off by the clock that wrote them.
const JITTER_FRAMES: f64 = 0.05;
/// Parts of the band, narrow enough for one to fit between two flashes that nearly alias.
const BROADBAND_PARTS: usize = 32;

pub(crate) struct Cells {
    pub(crate) radar: Radar,
    pub(crate) response: Response,
    pub(crate) grid: Grid,
    pub(crate) time_s: Vec<f64>,
    /// From the first pulse to the last.
    pub(crate) span_s: [f64; 2],
    /// The usual step of `time_s`.
    pub(crate) frame_s: f64,
    /// Power over the noise, a frame a row. A missing cell holds its floor.
    power: Vec<f32>,
    /// The power by which each frame is raised in every part of the band, as by a pulse from another
    /// radar, a flash cut by the end of the burst, or an aliased flash.
    pub(crate) broadband: Vec<f32>,
    /// Each bin's floor over the noise.
    pub(crate) floor: Vec<f32>,
    /// False for missing bins, stop bands and the main lobe of the strongest line.
    pub(crate) usable: Vec<bool>,
    /// The half-width left out beside the strongest line and the hub.
    pub(crate) guard_hz: f64,
    /// Of the whole spectrogram.
    pub(crate) background: Background,
}

impl Cells {
    pub(crate) fn of(spectrogram: &Spectrogram) -> Result<Self, Error> {
        let background = Background::of(spectrogram)?;
        let radar = spectrogram.radar;
        let full = Grid::of(spectrogram);
        let padding = (radar.cell_hz() / full.step_hz).min(full.bins as f64 / FEWEST_BINS);
        let stride = (1..=(padding + 0.01) as usize)
            .rev()
            .find(|stride| full.around.is_multiple_of(*stride))
            .unwrap_or(1);
        // Keep the zero-Doppler bin: a tower's sidelobes have their nulls on that grid.
        let first = full.position(0.0).round() as usize % stride;
        let bins: Vec<usize> = (first..full.bins.min(full.around)).step_by(stride).collect();
        let grid = Grid {
            first_hz: full.doppler_hz(first),
            step_hz: full.step_hz * stride as f64,
            bins: bins.len(),
            around: full.around / stride,
        };

        let frame_stride = ((2.0 * CLOSEST_FRAMES_BURSTS * radar.burst_s() / spectrogram.frame_s()) as usize)
            .div_ceil(2)
            .max(1);
        let frames = without_jitter(&spectrogram.time_s, spectrogram.frame_s())
            .into_iter()
            .zip(spectrogram.rows())
            .step_by(frame_stride);
        let (time_s, rows): (Vec<f64>, Vec<&[f32]>) = frames.filter(|(_, row)| holds_data(row)).unzip();

        let known_floor: Vec<f32> = bins.iter().map(|&bin| background.floor[bin] / background.noise).collect();
        let floor: Vec<f32> = known_floor
            .iter()
            .map(|floor| if floor.is_nan() { 1.0 } else { floor.clamp(STOP_BAND, HIGHEST) })
            .collect();
        let mut power = vec![0.0; rows.len() * bins.len()];
        power.chunks_mut(bins.len()).zip(&rows).par_map_runs(FRAMES_A_TASK, |(cells, row)| {
            cells.iter_mut().zip(&bins).for_each(|(cell, &bin)| *cell = row[bin]);
            for (cell, floor) in cells.iter_mut().zip(&floor) {
                let level = (*cell / background.noise).clamp(0.0, HIGHEST);
                *cell = if cell.is_finite() { level } else { *floor };
            }
        });

        let response = Response::new(&radar);
        let guard_hz = ((response.main_lobe_cells + 0.4).min(WIDEST_GUARD_CELLS) * radar.cell_hz())
            .min(radar.prf_hz / 6.0);
        let is_face_on = |line: &Line| {
            let peak = |guards: Range<f64>| {
                let is_within = |bin: &usize| {
                    guards.contains(&(full.distance_hz(full.doppler_hz(*bin), line.doppler_hz) / guard_hz))
                };
                largest((0..full.bins).filter(is_within).map(|bin| background.peak[bin] / background.noise))
            };
            peak(0.0..1.0) > (2.0 * line.power).max(SIDELOBES_UNDER * peak(2.0..f64::MAX))
        };
        let tower = background.lines.first().filter(|line| {
            line.power > STRONG_LINE && (line.sharp || line.doppler_hz.abs() < guard_hz) && !is_face_on(line)
        });
        let hidden = |bin: usize| {
            tower.is_some_and(|line| grid.distance_hz(grid.doppler_hz(bin), line.doppler_hz) < guard_hz)
        };
        let cells = Self {
            broadband: Vec::new(),
            usable: (0..grid.bins).map(|bin| known_floor[bin] > STOP_BAND && !hidden(bin)).collect(),
            frame_s: spectrogram.frame_s() * frame_stride as f64,
            span_s: spectrogram.span_s(),
            background,
            radar,
            response,
            grid,
            time_s,
            power,
            floor,
            guard_hz,
        };
        Ok(Self { broadband: cells.raised(), ..cells })
    }

    pub(crate) fn frames(&self) -> usize {
        self.time_s.len()
    }

    /// Whether a bin is usable and clear of the hub, where the roots of all the blades interfere.
    pub(crate) fn counts(&self, bin: usize, hub_hz: f64) -> bool {
        self.usable[bin] && self.grid.distance_hz(self.grid.doppler_hz(bin), hub_hz) >= self.guard_hz
    }

    /// A frame's power over the noise.
    pub(crate) fn row(&self, frame: usize) -> &[f32] {
        &self.power[frame * self.grid.bins..][..self.grid.bins]
    }

    fn raised(&self) -> Vec<f32> {
        let width = self.grid.bins.div_ceil(BROADBAND_PARTS).max(2);
        let parts: Vec<(Range<usize>, f32)> = (self.floor.chunks(width).zip((0..).step_by(width)))
            .map(|(floor, first)| (first..first + floor.len(), floor.iter().map(|floor| floor.min(1.0)).sum()))
            .filter(|(bins, _)| !self.usable[bins.clone()].contains(&false))
            .collect();
        (0..self.frames()).par_map_runs(FRAMES_A_TASK, |frame| {
            let row = self.row(frame);
            let rise = |(bins, floor): &(Range<usize>, f32)| {
                (row[bins.clone()].iter().sum::<f32>() - floor) / bins.len() as f32
            };
            parts.iter().map(rise).reduce(f32::min).unwrap_or(0.0).max(0.0)
        })
    }

    /// For each frame, the part of [`Self::broadband`] that is not the rotor's. An aliased flash is broadband too,
    /// but comes back in every period.
    pub(crate) fn interference(&self, track: &Track) -> Vec<f32> {
        /// A flash's level varies this much with its place in the window.
        const FLASH_VARIATION: f32 = 8.0;
        /// A flash fills over a third of the frames at its own phase.
        const FLASHING_QUANTILE: f64 = 0.65;
        let steps = ((self.frame_s * track.mean_rate_hz()).recip() as usize).clamp(1, LEVELS);
        let step =
            |frame: usize| ((wrap(track.phase(self.time_s[frame])) + 1.0) * steps as f64) as usize % steps;
        let mut by_step = vec![vec![0.0]; steps];
        for frame in spread_indices(self.frames(), MOST_FRAMES) {
            by_step[step(frame)].push(self.broadband[frame]);
        }
        let usual: Vec<f32> = by_step.iter_mut().map(|levels| quantile(levels, FLASHING_QUANTILE)).collect();
        // A flash that the end of the burst cuts is broadband too, but far brighter in its own bins.
        let is_flat = |frame: usize| {
            let (row, usable) = (self.row(frame), (0..self.grid.bins).filter(|&bin| self.usable[bin]));
            usable.map(|bin| row[bin] - self.floor[bin]).sum::<f32>()
                < FLASH_VARIATION * self.broadband[frame] * self.grid.bins as f32
        };
        let repeating =
            |step: usize| usual[step].max(usual[(step + 1) % steps]).max(usual[(step + steps - 1) % steps]);
        let beyond = |frame: usize| {
            let excess = self.broadband[frame] - FLASH_VARIATION * repeating(step(frame));
            if excess > 0.0 && is_flat(frame) { excess } else { 0.0 }
        };
        (0..self.frames()).map(beyond).collect()
    }

    /// The floor at a Doppler; NaN beside a bin that is not usable.
    pub(crate) fn floor_at(&self, doppler_hz: f64) -> f32 {
        /// A Doppler this close to a bin, in bins, needs no second one.
        const ON_BIN: f64 = 0.02;
        let position = self.grid.position(doppler_hz);
        let [below, above] = [ON_BIN, 1.0 - ON_BIN].map(|shift| {
            let bin = (position + shift) as usize % self.grid.around;
            if self.usable.get(bin) == Some(&true) { self.floor[bin] } else { f32::NAN }
        });
        below * (above / below).powf(position.fract() as f32)
    }

    /// Neighbouring bins over which the noise power is correlated.
    pub(crate) fn noise_bins(&self) -> f64 {
        (self.response.noise_cells * self.radar.cell_hz() / self.grid.step_hz).max(1.0)
    }

    /// Neighbouring frames over which the noise power is correlated.
    pub(crate) fn noise_frames(&self) -> f64 {
        (self.radar.burst_s() / self.response.noise_cells / self.frame_s).max(1.0)
    }
}

/// Bursts are cut from evenly spaced pulses, so times that only scatter about even steps are put on them.
fn without_jitter(time_s: &[f64], frame_s: f64) -> Vec<f64> {
    let mut slot = Observation::plain(time_s[0], 0.0);
    let next = |&time_s: &f64| {
        slot = Observation::plain(time_s, slot.value + ((time_s - slot.time_s) / frame_s).round());
        slot
    };
    let slots: Vec<_> = time_s.iter().map(next).collect();
    let Some(clock) = Track::line([time_s[0], slot.time_s], &slots) else { return time_s.to_vec() };
    let early = |slot: &Observation| slot.value - clock.phase(slot.time_s);
    let step_s = f64::from(slots.iter().all(|slot| early(slot).abs() < JITTER_FRAMES)) / clock.mean_rate_hz();
    slots.iter().map(|slot| slot.time_s + early(slot) * step_s).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jitter_is_taken_out_across_a_gap_and_a_true_shift_is_kept() {
        let evened = without_jitter(&[0.001, 0.099, 0.199, 0.301, 0.701, 0.799], 0.1);
        let steps: Vec<f64> = evened.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!((steps[0] - steps[1]).abs() < 1e-12 && (steps[3] - 4.0 * steps[0]).abs() < 1e-12, "{evened:?}");
        let shifted = [0.0, 0.1, 0.2, 0.53, 0.63, 0.73];
        assert_eq!(without_jitter(&shifted, 0.1), shifted);
    }
}
