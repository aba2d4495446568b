//! Improves a bundle on the coarse objective, with argmin's Nelder–Mead.

use super::count::REFINE;
use argmin::core::{CostFunction, Error, Executor, State};
use argmin::solver::neldermead::NelderMead;

use super::coarse::CoarseObjective;
use super::parameters::{Limits, WireFit, WireParameter, Wires};
use super::problem::WireContext;

const MOST_STEPS: u64 = 90;
/// The size of the first simplex.
const FIRST_STEP_BURSTS: f64 = 0.3;
const FIRST_TAPER_STEP: f64 = 0.1;

/// The simplex's view of the coarse objective: only the parameters that are free, clamped to their limits.
struct Simplex<'a> {
    coarse: &'a CoarseObjective,
    count: usize,
    limits: &'a Limits,
    start: Wires,
    free: &'a [WireParameter],
}

impl Simplex<'_> {
    fn wires(&self, values: &[f64]) -> Wires {
        self.start.with(self.free, values).within(self.limits)
    }
}

impl CostFunction for &Simplex<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, values: &Vec<f64>) -> Result<f64, Error> {
        // argmin panics on a cost that is not a number.
        Ok(self.coarse.misfit(self.count, &self.wires(values)).min(f64::MAX))
    }
}

/// The nearest minimum to `start`, whose misfit need not be known.
pub(crate) fn polish(
    coarse: &CoarseObjective,
    context: &WireContext<'_>,
    start: WireFit,
    limits: &Limits,
) -> WireFit {
    let count = start.count;
    let start = trial(coarse, count, start.wires, limits);
    let mut free = limits.free(count);
    free.retain(|parameter| ![WireParameter::MaxDoppler, WireParameter::Tilt].contains(parameter));
    let steps = Wires {
        flash_phase: FIRST_STEP_BURSTS * context.sample.burst_periods(),
        spread_deg: FIRST_STEP_BURSTS * context.burst_deg(),
        taper: FIRST_TAPER_STEP,
        curvature: 0.5,
        ..context.scales(start.wires.max_doppler_hz)
    };
    let vertex = |moved: Option<WireParameter>| -> Vec<f64> {
        let step = |parameter: WireParameter| {
            if start.wires[parameter] + steps[parameter] > limits[parameter][1] {
                -steps[parameter]
            } else {
                steps[parameter]
            }
        };
        free.iter()
            .map(|&parameter| {
                start.wires[parameter] + if moved == Some(parameter) { step(parameter) } else { 0.0 }
            })
            .collect()
    };
    if free.is_empty() {
        return start;
    }
    let vertices = std::iter::once(None).chain(free.iter().copied().map(Some)).map(vertex).collect();
    let simplex = Simplex { coarse, count, limits, start: start.wires, free: &free };
    let run = NelderMead::new(vertices).with_sd_tolerance(REFINE.least_gain * start.misfit.max(0.0)).and_then(
        |solver| Executor::new(&simplex, solver).configure(|state| state.max_iters(MOST_STEPS)).run(),
    );
    let best = run.ok().and_then(|run| {
        Some(WireFit {
            count,
            wires: simplex.wires(run.state.get_best_param()?),
            misfit: run.state.get_best_cost(),
        })
    });
    best.unwrap_or(start)
}

/// The bundle at `wires`, brought within the limits.
pub(crate) fn trial(coarse: &CoarseObjective, count: usize, wires: Wires, limits: &Limits) -> WireFit {
    let wires = wires.within(limits);
    WireFit { count, misfit: coarse.misfit(count, &wires), wires }
}
