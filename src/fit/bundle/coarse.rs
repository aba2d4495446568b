//! A quick stand-in for the bundle's misfit, for searching among wire counts and layouts.

use fearless_simd::{Level, dispatch};

use super::parameters::Wires;
use super::problem::WireContext;
use crate::fit::objective::KNEE;
use crate::math::stats::{dot, fast_ln, spread_indices, wrap};
use crate::model::blade::Wire;
use crate::model::coarse::{flash_in_doppler, flash_in_time};
use crate::model::geometry::Side;

const BANDS: usize = 32;
/// Wire lengths for which the bands' response is tabulated.
const LENGTHS: usize = 64;
const WINDOW_STEPS: usize = 64;
/// The search uses at most this many of the sample's frames.
const MOST_FRAMES: usize = 300;

type Row = [f32; BANDS];

struct Frame {
    /// After the first guess of the approaching flash, from −¼ to ¾ of a period.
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
        let (cells, stft, floor) = (sample.objective.cells, &sample.objective.stft, &sample.objective.floor);
        let image = context.image_db.map_or(0.0, |image_db| 10_f32.powf(image_db as f32 / 10.0));
        let band_hz = cells.grid.band_hz();
        let reach_hz = (1.1 * max_doppler_hz + cells.radar.cell_hz()).min(band_hz / 2.0);
        let aliased = max_doppler_hz > band_hz / 2.0;
        let counted = (0..cells.grid.bins).filter(|&bin| sample.objective.mask[bin] > 0.0);
        let bins: Vec<(usize, f64)> = counted
            .map(|bin| (bin, wrap((cells.grid.doppler_hz(bin) - context.offset_hz) / band_hz) * band_hz))
            .collect();
        // The mean over each band's bins of a quantity over its floor; `empty` where a band has none.
        let banded = |speed: f64, empty: f32, quantity: &dyn Fn(usize, f64) -> f32| -> Row {
            let mut sums = [(0.0, 0.0); BANDS];
            for &(bin, from_hub_hz) in
                bins.iter().filter(|(_, from_hub_hz)| from_hub_hz.abs() < reach_hz * speed)
            {
                let band = ((from_hub_hz / (reach_hz * speed) + 1.0) * BANDS as f64 / 2.0) as usize;
                let (sum, count) = &mut sums[band.min(BANDS - 1)];
                *sum += quantity(bin, from_hub_hz) / floor[bin];
                *count += 1.0;
            }
            sums.map(|(sum, count)| if count > 0.0 { sum / count } else { empty })
        };
        let cover = Side::BOTH.map(|side| {
            let flash = |from_hub_hz: f64, tip_hz: f64| {
                flash_in_doppler(stft, from_hub_hz * side.sign() as f64, tip_hz)
            };
            let cover = |step: usize| {
                let tip_hz = max_doppler_hz * step as f64 / LENGTHS as f64;
                banded(1.0, 0.0, &|_, hz| {
                    flash(hz, tip_hz) + image * flash(-hz - 2.0 * context.offset_hz, tip_hz)
                })
            };
            (0..=LENGTHS + 1).map(cover).collect()
        });

        let filled = banded(1.0, 0.0, &|_, _| 1.0);
        let frame = |index: usize| {
            let observed = &sample.frames[index];
            let power = cells.row(observed.frame);
            // A frame's raised knee is a share of its power that no wire need explain.
            let muted = |bin: usize, _| {
                floor[bin]
                    + (power[bin] - floor[bin]) * (1.0 + KNEE) * floor[bin]
                        / ((1.0 + KNEE) * floor[bin] + observed.raised)
            };
            let means = banded(if aliased { 1.0 } else { observed.state.doppler_scale() }, 1.0, &muted);
            let level: Row = std::array::from_fn(|band| {
                if filled[band] > 0.0 { fast_ln((KNEE + means[band]) / (KNEE + 1.0)) } else { 0.0 }
            });
            Frame {
                phase: wrap(observed.state.phase - flash_phase - 0.25) + 0.25,
                empty_misfit: dot(&level, &level),
                level,
            }
        };
        let mut frames: Vec<Frame> =
            spread_indices(sample.frames.len(), MOST_FRAMES).into_iter().map(frame).collect();
        frames.sort_by(|a, b| a.phase.total_cmp(&b.phase));
        if context.range_phase_rad.is_finite() && !aliased {
            let geometry = context.tracked(1, &Wires { max_doppler_hz, ..Wires::default() }).rotor.geometry();
            straighten(&mut frames, |band| {
                let share = ((2 * band + 1) as f64 / BANDS as f64 - 1.0) * reach_hz / max_doppler_hz;
                geometry.flash_shift(share, 0.0).angle_rad.to_degrees() / context.period_deg()
            });
        }
        let window =
            (0..=WINDOW_STEPS + 1).map(|step| flash_in_time(stft, 0.5 * step as f64 / WINDOW_STEPS as f64));
        Self {
            empty_misfit: frames.iter().map(|frame| f64::from(frame.empty_misfit)).sum(),
            values: frames.len() * filled.iter().filter(|filled| **filled > 0.0).count(),
            window: window.collect(),
            origin: flash_phase,
            blades: context.blades,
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
            let gain = 10_f32.powf(gain_db as f32 / 10.0) / (KNEE + 1.0);
            for wire in layout {
                let length = wire.end.clamp(0.0, 1.0) * LENGTHS as f64;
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
                    + wire.lag_deg * self.blades as f64 / 360.0;
                let start = wrap(phase - reach - 0.25) + 0.25;
                let first = self.frames.partition_point(|frame| frame.phase < start);
                let later = (first..self.frames.len())
                    .map(|index| (index, 0.0))
                    .chain((0..first).map(|index| (index, 1.0)));
                for (index, turn) in later {
                    let position = (self.frames[index].phase + turn - start) / reach - 1.0;
                    if position > 1.0 {
                        break;
                    }
                    let step = (position.abs() * WINDOW_STEPS as f64) as f32;
                    let below = (step as usize).min(WINDOW_STEPS);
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
            let phase = wrap(frame.phase + late(band) - 0.25) + 0.25;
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
