//! The three models of straight wires as one least-squares problem.

use std::sync::Arc;

use rayon::prelude::*;

use super::sample::{GROUP, Observed, Sample};
use super::view::{Painter, View};
use super::wire_painter::{Canvas, WireBlade, WirePainter};
use crate::math::least_squares::{Effort, LeastSquares, Linearised, minimise};

use crate::math::stats::dot;
use crate::model::blade::{Bundle, Wire};

/// The places of the parameters in a point.
pub(crate) const FLASH_PHASE: usize = 0;
pub(crate) const MAX_DOPPLER_HZ: usize = 1;
pub(crate) const GAIN_DB: [usize; 2] = [2, 3];
pub(crate) const SPREAD_DEG: usize = 4;
pub(crate) const TAPER: usize = 5;
pub(crate) const CURVATURE: usize = 6;
/// Periods that the track lacks over the recording. It is moved into the track after each fit.
pub(crate) const TILT: usize = 7;
pub(crate) const PARAMETERS: usize = 8;

pub(crate) type Point = [f64; PARAMETERS];
pub(crate) type Limits = [[f64; 2]; PARAMETERS];

/// A blade of `count` wires. One wire is `single`, and three with no spread are `parallel`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WireFit {
    pub(crate) count: usize,
    pub(crate) point: Point,
    pub(crate) misfit: f64,
}

impl WireFit {
    pub(crate) fn blade(&self) -> WireBlade {
        blade(self.count, &self.point)
    }

    /// The bundle with `head` more wires before its first and `tail` more after its last, at the same
    /// spacing and on the same parabola; negative numbers take wires away. The misfit is left unknown.
    pub(crate) fn resized(&self, head: isize, tail: isize, view: &View) -> Option<Self> {
        let count = self.count.checked_add_signed(head + tail).filter(|count| *count > 0 && self.count > 1)?;
        let gaps = (self.count - 1) as f64;
        let (first, last) = (-head as f64 / gaps, 1.0 + tail as f64 / gaps);
        let length = |u: f64| 1.0 - self.point[TAPER] * u * (1.0 - self.point[CURVATURE] * (1.0 - u));
        let lost = |u: f64| 1.0 - length(u) / length(first);
        let mut point = self.point;
        point[FLASH_PHASE] += first * self.point[SPREAD_DEG] / view.period_deg();
        point[MAX_DOPPLER_HZ] *= length(first);
        point[SPREAD_DEG] *= last - first;
        point[TAPER] = lost(last);
        point[CURVATURE] =
            if lost(last) > 1e-3 { 2.0 - 4.0 * lost((first + last) / 2.0) / lost(last) } else { 0.0 };
        Some(Self { count, point, misfit: f64::MAX })
    }
}

pub(crate) fn layout(count: usize, point: &[f64]) -> Vec<Wire> {
    Bundle { wires: count, spread_deg: point[SPREAD_DEG], taper: point[TAPER], curvature: point[CURVATURE] }
        .layout()
}

fn blade(count: usize, point: &[f64]) -> WireBlade {
    WireBlade {
        flash_phase: point[FLASH_PHASE],
        tilt: point[TILT],
        max_doppler_hz: point[MAX_DOPPLER_HZ],
        gain_db: GAIN_DB.map(|gain| point[gain]),
        wires: layout(count, point),
    }
}

/// Whether a parameter changes a blade of `count` wires.
pub(crate) fn matters(parameter: usize, count: usize) -> bool {
    match parameter {
        SPREAD_DEG | TAPER => count > 1,
        CURVATURE => count > 2,
        _ => true,
    }
}

/// The change in each parameter that moves the picture by about one resolution cell or burst.
pub(crate) fn scales(view: &View, max_doppler_hz: f64) -> Point {
    let cell_share = (view.radar.cell_hz() / max_doppler_hz).min(0.2);
    [
        view.burst_periods(),
        view.radar.cell_hz(),
        3.0,
        3.0,
        view.burst_deg(),
        cell_share,
        4.0 * cell_share,
        view.burst_periods(),
    ]
}

pub(crate) struct WireProblem<'a> {
    pub(crate) sample: &'a Sample<'a>,
    pub(crate) canvas: &'a Arc<Canvas>,
    pub(crate) count: usize,
    pub(crate) limits: Limits,
}

impl WireProblem<'_> {
    pub(crate) fn solve(&self, start: &Point, effort: Effort) -> WireFit {
        let (point, misfit) = minimise(self, start, effort);
        WireFit { count: self.count, point: std::array::from_fn(|index| point[index]), misfit }
    }

    pub(crate) fn free(&self) -> Vec<usize> {
        (0..PARAMETERS)
            .filter(|&index| matters(index, self.count) && self.limits[index][0] < self.limits[index][1])
            .collect()
    }

    /// Hands `visit` each of `frames` with its residuals and, if a flash shows there, the
    /// flashes' slope against each free parameter.
    pub(crate) fn slopes(
        &self,
        point: &[f64],
        frames: &[Observed],
        mut visit: impl FnMut(&Observed, &[f32], &[Vec<f32>]),
    ) {
        /// Far below the scale on which the picture bends, and far above f32's rounding.
        const STEP: f64 = 0.004;
        let objective = &self.sample.objective;
        let scales = scales(&self.canvas.view, point[MAX_DOPPLER_HZ]);
        let nudge = |index: usize| {
            let step = STEP * scales[index];
            let mut nudged = point.to_vec();
            nudged[index] += step;
            (WirePainter::new(self.canvas, blade(self.count, &nudged)).flashes_only(), step.recip() as f32)
        };
        let mut nudged: Vec<(WirePainter, f32)> = self.free().into_iter().map(nudge).collect();
        let mut painter = WirePainter::new(self.canvas, blade(self.count, point));
        let mut flash_painter = painter.clone().flashes_only();
        let mut residuals = vec![0.0; self.sample.bins()];
        let (mut flashes, mut per_power) = (residuals.clone(), residuals.clone());
        let mut slopes = vec![residuals.clone(); nudged.len()];
        for observed in frames {
            painter.paint(observed.moment, &mut residuals);
            let shows = flash_painter.paint(observed.moment, &mut flashes);
            if shows {
                for (((per_power, power), base), mask) in
                    per_power.iter_mut().zip(&residuals).zip(&observed.base).zip(&objective.mask)
                {
                    *per_power = mask / (power + base);
                }
                for ((painter, per_step), slope) in nudged.iter_mut().zip(&mut slopes) {
                    painter.paint(observed.moment, slope);
                    for ((moved, here), per_power) in slope.iter_mut().zip(&flashes).zip(&per_power) {
                        *moved = (*moved - here) * per_power * *per_step;
                    }
                }
            }
            objective.residuals(observed, &mut residuals);
            visit(observed, &residuals, if shows { &slopes } else { &[] });
        }
    }
}

impl LeastSquares for WireProblem<'_> {
    fn misfit(&self, point: &[f64]) -> f64 {
        self.sample.misfit(&WirePainter::new(self.canvas, blade(self.count, point)))
    }

    fn linearise(&self, point: &[f64]) -> Linearised {
        let free = self.free();
        let zeros = Linearised::zeros(PARAMETERS);
        let group = |frames: &[Observed]| {
            let mut sum = zeros.clone();
            self.slopes(point, frames, |_, residuals, slopes| {
                sum.misfit += f64::from(dot(residuals, residuals));
                for (place, (slope, &row)) in slopes.iter().zip(&free).enumerate() {
                    sum.pull[row] += f64::from(dot(slope, residuals));
                    for (other, &column) in slopes[..=place].iter().zip(&free) {
                        *sum.information.entry(row, column) += f64::from(dot(slope, other));
                    }
                }
            });
            sum
        };
        self.sample
            .frames
            .par_chunks(GROUP)
            .map(group)
            .collect::<Vec<_>>()
            .iter()
            .fold(zeros.clone(), Linearised::add)
    }

    fn bounds(&self) -> &[[f64; 2]] {
        &self.limits
    }
}
