//! A quick stand-in for the bundle's misfit, for searching among wire counts and layouts.
//!
//! The frames are folded into rows of phase, on a few Doppler bands, and compared with the coarse form of the wires.

use super::parameters::Wires;
use super::problem::WireContext;
use crate::estimate::fold::KNEE;
use crate::math::smooth::Polyline;
use crate::math::stats::{dot, fast_ln, rows_near, wrap};
use crate::math::units::{TURN_DEG, power};
use crate::math::vectorised;
use crate::model::blade::Wire;
use crate::model::coarse::{flash_in_doppler, flash_in_time};
use crate::model::geometry::Side;

pub(super) const BANDS: usize = 32;
/// Steps in which a wire's length, and the window, are tabulated.
const STEPS: usize = 32;
const ROWS_PER_BURST: f64 = 12.0;
const MOST_ROWS: f64 = 4096.0;

type Row = [f32; BANDS];

pub(crate) struct CoarseObjective {
    blades: usize,
    /// For each row of phase: the sum of its frames' levels, and their number.
    rows: Vec<[Row; 2]>,
    /// Half a burst.
    reach_rows: f64,
    /// For each side and length, a unit flash's power over the floor in each band.
    cover: [Vec<Row>; 2],
    /// The window's square, from its end to its centre.
    window: Polyline,
    empty_misfit: f64,
    /// Values compared in all.
    pub(crate) values: f64,
}

impl CoarseObjective {
    pub(crate) fn new(context: &WireContext<'_>, max_doppler_hz: f64) -> Self {
        let (sample, rotor) = (&context.sample, &context.rotor);
        let (objective, cells) = (&sample.objective, sample.objective.cells);
        let image = rotor.image_db.map_or(0.0, power) as f32;
        let band_hz = cells.grid.band_hz();
        let reach_hz = (1.1 * max_doppler_hz + cells.radar.cell_hz()).min(band_hz / 2.0);
        let is_in_band = max_doppler_hz <= band_hz / 2.0;
        let bins: Vec<(usize, f64)> = (0..cells.grid.bins)
            .filter(|&bin| objective.mask[bin] > 0.0)
            .map(|bin| (bin, wrap((cells.grid.doppler_hz(bin) - rotor.offset_hz) / band_hz) * band_hz))
            .collect();
        // The mean over each band's bins of a quantity, where the Doppler is `scale` times that at the mean speed.
        let banded = |scale: f64, quantity: &dyn Fn(usize, f64) -> f32| -> Row {
            let mut sums = [(0.0, 0.0); BANDS];
            for &(bin, from_hub_hz) in &bins {
                let band = (from_hub_hz / (reach_hz * scale) + 1.0) * BANDS as f64 / 2.0;
                if let Some((sum, count)) = sums.get_mut(band.floor() as isize as usize) {
                    *sum += quantity(bin, from_hub_hz);
                    *count += 1.0;
                }
            }
            sums.map(|(sum, count)| sum / f32::max(count, 1.0))
        };
        let cover = Side::BOTH.map(|side| {
            let cover = |step: usize| {
                let tip_hz = max_doppler_hz * step as f64 / STEPS as f64;
                let flash =
                    |from_hub_hz: f64| flash_in_doppler(&objective.stft, from_hub_hz * side.sign(), tip_hz);
                banded(1.0, &|bin, hz| {
                    (flash(hz) + image * flash(-hz - 2.0 * rotor.offset_hz))
                        / ((KNEE + 1.0) * cells.floor[bin] + objective.faintest)
                })
            };
            (0..=STEPS + 1).map(cover).collect()
        });

        // A near wire's flash sweeps from its root to its tip, which the fold takes out.
        let geometry = context.tracked(1, &Wires { max_doppler_hz, ..Wires::default() }).rotor.geometry();
        let late: [f64; BANDS] = std::array::from_fn(|band| {
            let share = ((2 * band + 1) as f64 / BANDS as f64 - 1.0) * reach_hz / max_doppler_hz;
            if is_in_band {
                geometry.flash_shift_rad(share, 0.0).to_degrees() / context.period_deg()
            } else {
                0.0
            }
        });
        let count = (ROWS_PER_BURST / sample.burst_periods()).min(MOST_ROWS).ceil();
        let (mut rows, mut empty_misfit) = (vec![[[0.0; BANDS]; 2]; count as usize], 0.0);
        for observed in &sample.frames {
            let row = cells.row(observed.frame);
            let scale = if is_in_band { observed.state.doppler_scale() } else { 1.0 };
            let levels = banded(scale, &|bin, _| (row[bin] - cells.floor[bin]) / observed.base[bin])
                .map(|echo| fast_ln(1.0 + echo));
            empty_misfit += f64::from(dot(&levels, &levels));
            for band in 0..BANDS {
                let [sums, frames] = &mut rows
                    [((wrap(observed.state.phase - late[band]) + 1.0) * count + 0.5) as usize % count as usize];
                sums[band] += levels[band];
                frames[band] += 1.0;
            }
        }
        let window =
            (0..=STEPS).rev().map(|step| flash_in_time(&objective.stft, 0.5 * step as f64 / STEPS as f64));
        Self {
            values: (f64::from(banded(1.0, &|_, _| 1.0).iter().sum::<f32>()) * sample.frames.len() as f64)
                .max(2.0),
            window: Polyline { span: [0.0, 1.0], values: window.collect() },
            reach_rows: (sample.burst_periods() * count / 2.0).clamp(1.0, count),
            blades: rotor.blades,
            empty_misfit,
            rows,
            cover,
        }
    }

    /// The sum of squared residuals of a bundle, whose maximum Doppler is the coarse objective's own.
    pub(crate) fn misfit(&self, count: usize, wires: &Wires) -> f64 {
        self.empty_misfit - self.gain(&wires.layout(count), wires)
    }

    /// How much the wires of `layout` lower the misfit, at the phase and gains of `wires`.
    pub(crate) fn gain(&self, layout: &[Wire], wires: &Wires) -> f64 {
        // Few rows are lit. Each row has its place among those, counted from 1.
        let (mut lit, mut places) = (Vec::with_capacity(self.rows.len()), vec![0_u16; self.rows.len()]);
        let mut gains = [0.0; BANDS];
        vectorised!({
            for side in Side::BOTH {
                let gain = power(wires.gain_db[side.index()]) as f32;
                for wire in layout {
                    let length = wire.end.clamp(0.0, 1.0) as f32 * STEPS as f32;
                    let cover = &self.cover[side.index()][length as usize..];
                    let mut flash = cover[0];
                    for band in 0..BANDS {
                        flash[band] += length.fract() * (cover[1][band] - flash[band]);
                    }
                    let phase = wires.flash_phase
                        + side.delay(self.blades)
                        + wire.lag_deg * self.blades as f64 / TURN_DEG;
                    for (row, nearness) in rows_near(phase, places.len(), self.reach_rows) {
                        let weight = gain * self.window.at(nearness.into()) as f32;
                        if places[row] == 0 {
                            lit.push((row, [1.0; BANDS]));
                            places[row] = lit.len() as u16;
                        }
                        let powers = &mut lit[usize::from(places[row]) - 1].1;
                        for band in 0..BANDS {
                            powers[band] += weight * flash[band];
                        }
                    }
                }
            }
            for (row, powers) in &lit {
                let [sums, frames] = &self.rows[*row];
                for band in 0..BANDS {
                    let level = fast_ln(powers[band]);
                    gains[band] += level * (2.0 * sums[band] - frames[band] * level);
                }
            }
        });
        gains.into_iter().map(f64::from).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn the_true_fan_has_the_least_misfit() {
        let recorded = Scene { tail: &[(6.0, 0.8), (12.0, 0.6)], ..Scene::default() }.record();
        let (context, guess) = recorded.wire_context();
        let coarse = CoarseObjective::new(&context, 330.0);
        let truth = Wires { flash_phase: 0.0, spread_deg: 12.0, taper: 0.4, ..guess };
        let least = coarse.misfit(3, &truth);
        assert!(least < 0.3 * coarse.empty_misfit, "{least} of {}", coarse.empty_misfit);
        for other in [Wires { spread_deg: -12.0, ..truth }, Wires { taper: 0.8, ..truth }] {
            assert!(coarse.misfit(3, &other) > least, "{other:?}");
        }
        assert!(coarse.misfit(2, &truth) > least);
    }
}
