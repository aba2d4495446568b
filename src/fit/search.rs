//! Improves a bundle on the sketch, with argmin's Nelder–Mead.

use argmin::core::{CostFunction, Error, Executor, State};
use argmin::solver::neldermead::NelderMead;

use super::sketch::Sketch;
use super::view::View;
use super::wires::{Limits, MAX_DOPPLER_HZ, PARAMETERS, Point, WireFit, matters};
use crate::math::least_squares::within;

const MOST_STEPS: u64 = 90;

/// The simplex's view of the sketch: only the parameters that are free, clamped to their limits.
struct Simplex<'a> {
    sketch: &'a Sketch,
    count: usize,
    limits: &'a Limits,
    start: Point,
    free: &'a [usize],
}

impl Simplex<'_> {
    fn point(&self, values: &[f64]) -> Point {
        let mut point = self.start;
        for (&index, value) in self.free.iter().zip(values) {
            point[index] = value.max(self.limits[index][0]).min(self.limits[index][1]);
        }
        point
    }
}

impl CostFunction for &Simplex<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, values: &Vec<f64>) -> Result<f64, Error> {
        // argmin panics on a cost that is not a number.
        Ok(self.sketch.misfit(self.count, &self.point(values)).min(f64::MAX))
    }
}

/// The nearest minimum to `start`, whose misfit need not be known.
pub(crate) fn polish(sketch: &Sketch, view: &View, start: WireFit, limits: &Limits) -> WireFit {
    let count = start.count;
    let start = trial(sketch, count, start.point, limits);
    let is_free = |&index: &usize| {
        index != MAX_DOPPLER_HZ && matters(index, count) && limits[index][0] < limits[index][1]
    };
    let free: Vec<usize> = (0..PARAMETERS).filter(is_free).collect();
    let steps = [0.25 * view.burst_periods(), 0.0, 4.0, 4.0, 0.4 * view.burst_deg(), 0.1, 0.4, 0.0];
    let vertex = |moved: Option<usize>| -> Vec<f64> {
        let step = |index: usize| {
            if start.point[index] + steps[index] > limits[index][1] { -steps[index] } else { steps[index] }
        };
        free.iter()
            .map(|&index| start.point[index] + if moved == Some(index) { step(index) } else { 0.0 })
            .collect()
    };
    if free.is_empty() {
        return start;
    }
    let vertices = std::iter::once(None).chain(free.iter().copied().map(Some)).map(vertex).collect();
    let simplex = Simplex { sketch, count, limits, start: start.point, free: &free };
    let run = NelderMead::new(vertices).with_sd_tolerance(1e-3 * start.misfit.max(0.0)).and_then(|solver| {
        Executor::new(&simplex, solver).configure(|state| state.max_iters(MOST_STEPS)).run()
    });
    let best = run.ok().and_then(|run| {
        Some(WireFit {
            count,
            point: simplex.point(run.state.get_best_param()?),
            misfit: run.state.get_best_cost(),
        })
    });
    best.unwrap_or(start)
}

/// The bundle at `point`, brought within the limits.
pub(crate) fn trial(sketch: &Sketch, count: usize, point: Point, limits: &Limits) -> WireFit {
    let point = within(point, limits);
    WireFit { count, misfit: sketch.misfit(count, &point), point: std::array::from_fn(|index| point[index]) }
}
