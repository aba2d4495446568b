//! A quick stand-in for the bundle's misfit, for searching among wire counts and layouts.

use crate::math::units::{TURN_DEG, power};
use fearless_simd::{Level, dispatch};

use super::parameters::Wires;
use super::problem::WireContext;
use crate::estimate::fold::KNEE;
use crate::math::stats::{dot, fast_ln, spread_indices, wrap};
use crate::model::blade::Wire;
use crate::model::coarse::{flash_in_doppler, flash_in_time};
use crate::model::geometry::Side;

pub(super) const BANDS: usize = 32;
/// Steps in which a wire's length, and the window, are tabulated.
const STEPS: usize = 64;
/// The search uses at most this many of the sample's frames.
const MOST_FRAMES: usize = 300;

type Row = [f32; BANDS];

struct Frame {
    /// After the first guess of the approaching flash, from 0 to 1 period.
    phase: f64,
    level: Row,
    empty_misfit: f32,
}

pub(crate) struct CoarseObjective {
    blades: usize,
    burst_periods: f64,
    origin: f64,
    /// In order of phase.
    frames: Vec<Frame>,
    /// For each side and length, a unit flash's power over the floor in each band.
    cover: [Vec<Row>; 2],
    /// The window's square from its centre outwards.
    window: Vec<f32>,
    empty_misfit: f64,
    /// Values compared in all.
    pub(crate) values: usize,
}

impl CoarseObjective {
    pub(crate) fn new(context: &WireContext<'_>, flash_phase: f64, max_doppler_hz: f64) -> Self {
        let sample = &context.sample;
        let (cells, stft, floor) =
            (sample.objective.cells, &sample.objective.stft, &sample.objective.cells.floor);
        let image = context.rotor.image_db.map_or(0.0, |image_db| power(image_db) as f32);
        let band_hz = cells.grid.band_hz();
        let reach_hz = (1.1 * max_doppler_hz + cells.radar.cell_hz()).min(band_hz / 2.0);
        let aliased = max_doppler_hz > band_hz / 2.0;
        let counted = (0..cells.grid.bins).filter(|&bin| sample.objective.mask[bin] > 0.0);
        let bins: Vec<(usize, f64)> = counted
            .map(|bin| (bin, wrap((cells.grid.doppler_hz(bin) - context.rotor.offset_hz) / band_hz) * band_hz))
            .collect();
        // The mean over each band's bins of a quantity over its floor; `empty` where a band has none.
        let banded = |speed: f64, quantity: &dyn Fn(usize, f64) -> f32| -> Row {
            let mut sums = [(0.0, 0.0); BANDS];
            for &(bin, from_hub_hz) in
                bins.iter().filter(|(_, from_hub_hz)| from_hub_hz.abs() < reach_hz * speed)
            {
                let band = ((from_hub_hz / (reach_hz * speed) + 1.0) * BANDS as f64 / 2.0) as usize;
                let (sum, count) = &mut sums[band.min(BANDS - 1)];
                *sum += quantity(bin, from_hub_hz);
                *count += 1.0;
            }
            sums.map(|(sum, count)| sum / f32::max(count, 1.0))
        };
        let cover = Side::BOTH.map(|side| {
            let flash = |from_hub_hz: f64, tip_hz: f64| {
                flash_in_doppler(stft, from_hub_hz * side.sign() as f64, tip_hz)
            };
            let cover = |step: usize| {
                let tip_hz = max_doppler_hz * step as f64 / STEPS as f64;
                banded(1.0, &|bin, hz| {
                    (flash(hz, tip_hz) + image * flash(-hz - 2.0 * context.rotor.offset_hz, tip_hz))
                        / ((KNEE + 1.0) * floor[bin] + sample.objective.faintest)
                })
            };
            (0..=STEPS + 1).map(cover).collect()
        });

        let filled = banded(1.0, &|_, _| 1.0);
        let frame = |index: usize| {
            let observed = &sample.frames[index];
            let row = cells.row(observed.frame);
            let echo = |bin: usize, _| (row[bin] - floor[bin]) / observed.base[bin];
            let level = banded(if aliased { 1.0 } else { observed.state.doppler_scale() }, &echo)
                .map(|echo| fast_ln(1.0 + echo));
            Frame {
                phase: (observed.state.phase - flash_phase).rem_euclid(1.0),
                empty_misfit: dot(&level, &level),
                level,
            }
        };
        let mut frames: Vec<Frame> =
            spread_indices(sample.frames.len(), MOST_FRAMES).into_iter().map(frame).collect();
        frames.sort_by(|a, b| a.phase.total_cmp(&b.phase));
        if context.rotor.range_phase_rad.is_finite() && !aliased {
            let geometry = context.tracked(1, &Wires { max_doppler_hz, ..Wires::default() }).rotor.geometry();
            straighten(&mut frames, |band| {
                let share = ((2 * band + 1) as f64 / BANDS as f64 - 1.0) * reach_hz / max_doppler_hz;
                geometry.flash_shift_rad(share, 0.0).to_degrees() / context.period_deg()
            });
        }
        let window = (0..=STEPS + 1).map(|step| flash_in_time(stft, 0.5 * step as f64 / STEPS as f64));
        Self {
            empty_misfit: frames.iter().map(|frame| f64::from(frame.empty_misfit)).sum(),
            values: frames.len() * filled.iter().filter(|filled| **filled > 0.0).count(),
            window: window.collect(),
            origin: flash_phase,
            blades: context.rotor.blades,
            burst_periods: sample.burst_periods(),
            frames,
            cover,
        }
    }

    /// The sum of squared residuals of a bundle, whose maximum Doppler is the coarse objective's own.
    pub(crate) fn misfit(&self, count: usize, wires: &Wires) -> f64 {
        self.empty_misfit - self.gain(&wires.layout(count), wires)
    }

    /// How much the wires of `layout` lower the misfit, at the phase and gains of `wires`.
    pub(crate) fn gain(&self, layout: &[Wire], wires: &Wires) -> f64 {
        dispatch!(Level::new(), _simd => self.gain_vectorised(layout, wires))
    }

    #[inline(always)]
    fn gain_vectorised(&self, layout: &[Wire], wires: &Wires) -> f64 {
        const UNLIT: u16 = u16::MAX;
        let mut places = [UNLIT; MOST_FRAMES];
        let mut lit: Vec<(usize, Row)> = Vec::with_capacity(self.frames.len());
        let reach = self.burst_periods / 2.0;

        for ((side, cover), gain_db) in Side::BOTH.into_iter().zip(&self.cover).zip(wires.gain_db) {
            let gain = power(gain_db) as f32;
            for wire in layout {
                let length = wire.end.clamp(0.0, 1.0) * STEPS as f64;
                let (shorter, longer, share) = (
                    &cover[length as usize],
                    &cover[length as usize + 1],
                    (length - (length as usize) as f64) as f32,
                );
                let mut flash = [0.0; BANDS];
                for band in 0..BANDS {
                    flash[band] = gain * (shorter[band] + share * (longer[band] - shorter[band]));
                }
                let phase = wires.flash_phase - self.origin
                    + side.delay(self.blades)
                    + wire.lag_deg * self.blades as f64 / TURN_DEG;
                let start = (phase - reach).rem_euclid(1.0);
                let first = self.frames.partition_point(|frame| frame.phase < start);
                let later = (first..self.frames.len())
                    .map(|index| (index, 0.0))
                    .chain((0..first).map(|index| (index, 1.0)));
                for (index, turn) in later {
                    let position = (self.frames[index].phase + turn - start) / reach - 1.0;
                    if position > 1.0 {
                        break;
                    }
                    let step = (position.abs() * STEPS as f64) as f32;
                    let below = (step as usize).min(STEPS);
                    let weight = self.window[below]
                        + (step - below as f32) * (self.window[below + 1] - self.window[below]);
                    if places[index] == UNLIT {
                        places[index] = lit.len() as u16;
                        lit.push((index, [1.0; BANDS]));
                    }
                    lit[usize::from(places[index])]
                        .1
                        .iter_mut()
                        .zip(&flash)
                        .for_each(|(power, flash)| *power += weight * flash);
                }
            }
        }
        let mut gain = 0.0;
        for (index, power) in &mut lit {
            let frame = &self.frames[*index];
            for (cell, level) in power.iter_mut().zip(&frame.level) {
                *cell = level - fast_ln(*cell);
            }
            gain += f64::from(frame.empty_misfit - dot(power, power));
        }
        gain
    }
}

/// Takes out the sweep of a near wire's flash, which comes `late` by some periods in each band.
fn straighten(frames: &mut [Frame], late: impl Fn(usize) -> f64) {
    for band in 0..BANDS {
        let nearest = |frame: &Frame| {
            let phase = (frame.phase + late(band)).rem_euclid(1.0);
            let after = frames.partition_point(|other| other.phase < phase);
            let [before, after] = [after + frames.len() - 1, after].map(|index| &frames[index % frames.len()]);
            let is_nearer = wrap(before.phase - phase).abs() < wrap(after.phase - phase).abs();
            if is_nearer { before.level[band] } else { after.level[band] }
        };
        let levels: Vec<f32> = frames.iter().map(nearest).collect();
        frames.iter_mut().zip(levels).for_each(|(frame, level)| frame.level[band] = level);
    }
    frames.iter_mut().for_each(|frame| frame.empty_misfit = dot(&frame.level, &frame.level));
}
