//! The best bundle of each wire count on the sketch: a scan for starts, then argmin's Nelder–Mead.

use argmin::core::{CostFunction, Error, Executor, State};
use argmin::solver::neldermead::NelderMead;

use super::sketch::Sketch;
use super::solver::within;
use super::view::View;
use super::wires::{
    CURVATURE, FLASH_PHASE, GAIN_DB, Limits, MAX_DOPPLER_HZ, PARAMETERS, Point, SPREAD_DEG, TAPER, WireFit,
    matters,
};

/// The scan moves the last wire by half a burst at a time, in at most this many steps.
const MOST_SPREADS: f64 = 160.0;
/// Tapers and curvatures tried at the best spreads.
const TAPERS: [f64; 4] = [0.15, 0.45, 0.7, 0.9];
const CURVATURES: [f64; 3] = [-0.8, 0.0, 0.8];
/// Spreads from the scan that are tried with every shape.
const KEPT_SPREADS: usize = 3;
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

/// `guess` holds the flash that the fold shows, which is the longest wire's or one near it.
pub(crate) fn best_bundle(
    sketch: &Sketch,
    view: &View,
    count: usize,
    guess: &Point,
    limits: &Limits,
) -> WireFit {
    let start = scan(sketch, view, count, guess, limits);
    let is_free = |&index: &usize| {
        index != MAX_DOPPLER_HZ && matters(index, count) && limits[index][0] < limits[index][1]
    };
    let free: Vec<usize> = (0..PARAMETERS).filter(is_free).collect();
    let steps = [0.25 * view.burst_periods(), 0.0, 4.0, 4.0, 0.4 * view.burst_deg(), 0.1, 0.4];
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

fn scan(sketch: &Sketch, view: &View, count: usize, guess: &Point, limits: &Limits) -> WireFit {
    let trial = |point: Point| {
        let point = within(point, limits);
        WireFit {
            count,
            misfit: sketch.misfit(count, &point),
            point: std::array::from_fn(|index| point[index]),
        }
    };
    let by_misfit = |a: &WireFit, b: &WireFit| a.misfit.total_cmp(&b.misfit);
    if count == 1 {
        return trial(*guess);
    }
    let [low, high] = limits[SPREAD_DEG];
    let steps = ((high - low) / (0.5 * view.burst_deg())).ceil().clamp(1.0, MOST_SPREADS);
    let spread = |step: usize| {
        let mut point = *guess;
        point[SPREAD_DEG] = low + (high - low) * step as f64 / steps;
        // Wires that share a burst share its power.
        let sharing =
            (0.4 * view.burst_deg() * (count - 1) as f64 / point[SPREAD_DEG].abs()).clamp(1.0, count as f64);
        GAIN_DB.into_iter().for_each(|gain| point[gain] -= 10.0 * sharing.log10());
        trial(point)
    };
    let mut spreads: Vec<WireFit> = (0..=steps as usize).map(spread).collect();
    spreads.sort_by(by_misfit);

    let variants = |fit: &WireFit| {
        let point = fit.point;
        let wire_deg = point[SPREAD_DEG] / (count - 1) as f64;
        // The flash in the fold may be the second or third wire's, or the last of a fan that
        // was scanned backwards.
        let moves = [(0.0, 1.0), (-wire_deg, 1.0), (-2.0 * wire_deg, 1.0), (point[SPREAD_DEG], -1.0)];
        let moved = moves.map(|(shift_deg, direction)| {
            let mut point = point;
            point[FLASH_PHASE] += shift_deg / view.period_deg();
            point[SPREAD_DEG] *= direction;
            trial(point)
        });
        let point = moved.into_iter().min_by(by_misfit).map_or(point, |best| best.point);
        let curvatures = if count > 2 { &CURVATURES[..] } else { &CURVATURES[1..2] };
        TAPERS.into_iter().flat_map(move |taper| {
            curvatures.iter().map(move |&curvature| {
                let mut point = point;
                (point[TAPER], point[CURVATURE]) = (taper, curvature);
                point
            })
        })
    };
    spreads.iter().take(KEPT_SPREADS).flat_map(variants).map(trial).min_by(by_misfit).unwrap_or(spreads[0])
}
