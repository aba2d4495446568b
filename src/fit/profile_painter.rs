//! Draws the profile blade's expected power.
//!
//! The piece of a curved chain that is broadside to the radar is the one that shines (stationary
//! phase). So each Doppler belongs to one radius, and flashes at that radius's lag: the square of
//! the window in time, widened by the spread of directions there.

use std::sync::Arc;

use super::view::{Moment, Painter, View};
use crate::estimate::flash::Side;
use crate::math::stats::wrap;
use crate::signal::response::Response;

/// Stations on each side. With three parameters each, and the motion, the model has under 100.
pub(crate) const STATIONS: usize = 16;
/// The places of a station's parameters: its lag in bursts, and the natural logarithms of its width
/// in bursts and of its flash's energy over the noise.
pub(crate) const LAG: usize = 0;
pub(crate) const WIDTH: usize = 1;
pub(crate) const STRENGTH: usize = 2;
pub(crate) const PER_STATION: usize = 3;
pub(crate) const PER_SIDE: usize = PER_STATION * STATIONS;
/// After both sides' stations: the bursts that the track lacks over the recording.
pub(crate) const TILT: usize = 2 * PER_SIDE;

/// The stations' places from the innermost radius that shows to the tip. They crowd where a blade
/// changes fastest: from its round root to its widest chord, and at its tip.
const PLACES: [f64; STATIONS] =
    [0.0, 0.035, 0.07, 0.105, 0.14, 0.185, 0.24, 0.33, 0.45, 0.6, 0.74, 0.85, 0.91, 0.95, 0.98, 1.0];
/// The narrowest width is invisible beside the window; the widest is many bursts.
pub(crate) const LN_WIDTHS: [f64; 2] = [-4.0, 3.5];
const WIDTH_STEPS: usize = 30;
const TIME_STEPS: usize = 96;
/// A flash is drawn out to this many of its widths.
const REACH_WIDTHS: f32 = 6.0;

/// What is the same for every frame and every profile.
pub(crate) struct Easel {
    pub(crate) view: View,
    pub(crate) flash_phase: f64,
    pub(crate) max_doppler_hz: f64,
    /// Of each station, as a fraction of the tip radius.
    pub(crate) radii: [f64; STATIONS],
    response: Response,
    /// For each width, the flash against time as a share of its reach.
    shapes: Vec<[f32; TIME_STEPS + 2]>,
}

/// One radius's share of one cell.
pub(crate) struct Stroke {
    pub(crate) bin: usize,
    /// The first parameter of the station inside this radius.
    pub(crate) first: usize,
    /// How far this radius is towards the next station.
    pub(crate) share: f32,
    pub(crate) power: f32,
    /// The power's slope against the lag and the width there.
    pub(crate) slopes: [f32; 2],
}

impl Easel {
    pub(crate) fn new(view: View, flash_phase: f64, max_doppler_hz: f64, innermost: f64) -> Self {
        let pieces = 48;
        let window: Vec<(f32, f32)> = (0..pieces)
            .map(|piece| (f64::from(piece) + 0.5) / f64::from(pieces) - 0.5)
            .map(|at| (at as f32, view.radar.window.at(at).powi(2) as f32))
            .collect();
        let shape = |step: usize| {
            let width =
                (LN_WIDTHS[0] + (LN_WIDTHS[1] - LN_WIDTHS[0]) * step as f64 / WIDTH_STEPS as f64).exp() as f32;
            // The logistic density: bell-shaped, with tails that fall evenly in decibels as a blade's do.
            let scale = width * 3_f32.sqrt() / std::f32::consts::PI;
            std::array::from_fn(|time| {
                let away = reach(width) * time as f32 / TIME_STEPS as f32;
                let density = |&(at, weight): &(f32, f32)| {
                    let tail = (-(away - at).abs() / scale).exp();
                    weight * tail / (scale * (1.0 + tail).powi(2) * pieces as f32)
                };
                if time < TIME_STEPS { window.iter().map(density).sum() } else { 0.0 }
            })
        };
        Self {
            radii: PLACES.map(|place| innermost + (1.0 - innermost) * place),
            response: Response::new(&view.radar),
            shapes: (0..=WIDTH_STEPS + 1).map(shape).collect(),
            view,
            flash_phase,
            max_doppler_hz,
        }
    }

    /// The same stations, drawn in another view.
    pub(crate) fn in_view(&self, view: View) -> Self {
        Self { view, response: Response::new(&view.radar), shapes: self.shapes.clone(), ..*self }
    }

    /// Appends what the profile with these parameters draws in one frame.
    pub(crate) fn strokes(&self, point: &[f32], moment: Moment, strokes: &mut Vec<Stroke>) {
        let (grid, cell_hz) = (&self.view.grid, self.view.radar.cell_hz());
        let moment = moment.tilted(f64::from(point[TILT]) * self.view.burst_periods());
        let tip_hz = self.max_doppler_hz * moment.speed;
        let period_bursts = (1.0 / self.view.burst_periods()) as f32;
        let per_speed = moment.speed.recip() as f32;
        for (index, side) in Side::BOTH.into_iter().enumerate() {
            let since =
                wrap(moment.phase - self.flash_phase - side.delay(self.view.blades)) as f32 * period_bursts;
            let hub = grid.position(self.view.offset_hz) * side.sign() as f64;
            for station in 0..STATIONS - 1 {
                let first = index * PER_SIDE + station * PER_STATION;
                let (inner, outer) =
                    (&point[first..][..PER_STATION], &point[first + PER_STATION..][..PER_STATION]);
                // Of the flashes a period apart, only the nearest counts.
                let since = since - period_bursts * ((since - inner[LAG]) / period_bursts).round();
                let furthest = reach(inner[WIDTH].max(outer[WIDTH]).exp()) + (outer[LAG] - inner[LAG]).abs();
                if (since - inner[LAG]).abs() * per_speed > furthest {
                    continue;
                }
                let (from_hz, to_hz) = (self.radii[station] * tip_hz, self.radii[station + 1] * tip_hz);
                let low_hz = if station == 0 { 0.0 } else { from_hz };
                let high_hz = if station == STATIONS - 2 {
                    tip_hz + self.response.main_lobe_cells * cell_hz
                } else {
                    to_hz
                };
                for step in (hub + low_hz / grid.step_hz).ceil() as isize
                    ..(hub + high_hz / grid.step_hz).ceil() as isize
                {
                    let bin = (step * side.sign()).rem_euclid(grid.around as isize) as usize;
                    let from_hub_hz = (step as f64 - hub) * grid.step_hz;
                    let share = ((from_hub_hz - from_hz) / (to_hz - from_hz)).clamp(0.0, 1.0) as f32;
                    let [lag, ln_width, ln_strength] = [LAG, WIDTH, STRENGTH]
                        .map(|place| inner[place] + share * (outer[place] - inner[place]));
                    let Some([value, by_time, by_width]) =
                        self.shape((since - lag) * per_speed, ln_width).filter(|_| bin < grid.bins)
                    else {
                        continue;
                    };
                    let strength = ln_strength.exp() * self.response.edge((from_hub_hz - tip_hz) / cell_hz);
                    let stroke = |bin: usize| Stroke {
                        bin,
                        first,
                        share,
                        power: strength * value,
                        slopes: [-strength * by_time * per_speed, strength * by_width],
                    };
                    strokes.push(stroke(bin));
                    if self.view.mirrored {
                        strokes.extend(self.view.mirror_bin(bin).map(stroke));
                    }
                }
            }
        }
    }

    /// The flash `bursts` after its centre, with its slopes against that time and against the
    /// logarithm of its width; `None` beyond its reach.
    fn shape(&self, bursts: f32, ln_width: f32) -> Option<[f32; 3]> {
        let per_ln = (WIDTH_STEPS as f64 / (LN_WIDTHS[1] - LN_WIDTHS[0])) as f32;
        let reach = reach(ln_width.exp());
        let time = bursts.abs() / reach * TIME_STEPS as f32;
        if !(0.0..TIME_STEPS as f32).contains(&time) {
            return None;
        }
        let width = ((ln_width - LN_WIDTHS[0] as f32) * per_ln).clamp(0.0, WIDTH_STEPS as f32);
        let (column, row) = (time as usize, width as usize);
        let (along, across) = (time - column as f32, width - row as f32);
        let [(narrow, narrow_slope), (wide, wide_slope)] = [row, row + 1].map(|row| {
            let slope = self.shapes[row][column + 1] - self.shapes[row][column];
            (self.shapes[row][column] + along * slope, slope)
        });
        let per_step = narrow_slope + across * (wide_slope - narrow_slope);
        let by_width = (wide - narrow) * per_ln - per_step * time * (reach - 0.5) / reach;
        Some([
            narrow + across * (wide - narrow),
            per_step * TIME_STEPS as f32 / reach * bursts.signum(),
            by_width,
        ])
    }
}

/// How many bursts from its centre a flash of this width is drawn.
fn reach(width_bursts: f32) -> f32 {
    0.5 + REACH_WIDTHS * width_bursts
}

#[derive(Clone)]
pub(crate) struct ProfilePainter {
    easel: Arc<Easel>,
    point: Vec<f32>,
}

impl ProfilePainter {
    pub(crate) fn new(easel: &Arc<Easel>, point: &[f64]) -> Self {
        Self { easel: Arc::clone(easel), point: point.iter().map(|value| *value as f32).collect() }
    }

    /// As [`Painter::paint`], keeping the strokes.
    pub(crate) fn paint_strokes(&self, moment: Moment, row: &mut [f32], strokes: &mut Vec<Stroke>) -> bool {
        strokes.clear();
        self.easel.strokes(&self.point, moment, strokes);
        row.fill(0.0);
        strokes.iter().for_each(|stroke| row[stroke.bin] += stroke.power);
        !strokes.is_empty()
    }
}

impl Painter for ProfilePainter {
    fn paint(&mut self, moment: Moment, row: &mut [f32]) -> bool {
        self.paint_strokes(moment, row, &mut Vec::with_capacity(row.len()))
    }
}
