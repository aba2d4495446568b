//! Improves a bundle on the coarse objective, with argmin's Nelder–Mead.

use argmin::core::{CostFunction, Error, Executor, State};
use argmin::solver::neldermead::NelderMead;
use argmin_math::{ArgminAdd, ArgminMul, ArgminSub};

use super::coarse::CoarseObjective;
use super::count::REFINE;
use super::parameters::{Limits, WireFit, WireParameter, Wires};
use super::problem::WireContext;

const MOST_STEPS: u64 = 90;
/// The size of the first simplex.
const FIRST_STEP_BURSTS: f64 = 0.3;
const FIRST_TAPER_STEP: f64 = 0.1;

/// The free parameters' values. argmin's own arithmetic on vectors would bring a second random generator to compile.
#[derive(Clone)]
struct Vertex(Vec<f64>);

impl ArgminAdd<Self, Self> for Vertex {
    fn add(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| own + other).collect())
    }
}

impl ArgminSub<Self, Self> for Vertex {
    fn sub(&self, other: &Self) -> Self {
        self.add(&other.mul(&-1.0))
    }
}

impl ArgminMul<f64, Self> for Vertex {
    fn mul(&self, factor: &f64) -> Self {
        Self(self.0.iter().map(|own| own * factor).collect())
    }
}

/// A misfit as argmin takes it.
struct Cost<'a>(&'a dyn Fn(&[f64]) -> f64);

impl CostFunction for Cost<'_> {
    type Param = Vertex;
    type Output = f64;

    fn cost(&self, Vertex(values): &Vertex) -> Result<f64, Error> {
        // argmin panics on a cost that is not a number.
        Ok(self.0(values).min(f64::MAX))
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
    let values = |wires: Wires| Vertex(free.iter().map(|&parameter| wires[parameter]).collect());
    let vertex = |&parameter: &WireParameter| {
        let (own, step) = (start.wires[parameter], steps[parameter]);
        values(
            start
                .wires
                .with(&[parameter], &[if own + step > limits[parameter][1] { own - step } else { own + step }]),
        )
    };
    let at = |values: &[f64]| trial(coarse, count, start.wires.with(&free, values), limits);
    let simplex = NelderMead::new(free.iter().map(vertex).chain([values(start.wires)]).collect());
    let run = |solver: NelderMead<Vertex, f64>| {
        let misfit = |values: &[f64]| at(values).misfit;
        let run =
            Executor::new(Cost(&misfit), solver).configure(|state| state.max_iters(MOST_STEPS)).run().ok()?;
        Some(at(&run.state.get_best_param()?.0))
    };
    simplex
        .with_sd_tolerance(REFINE.least_gain * start.misfit.max(0.0))
        .ok()
        .filter(|_| !free.is_empty())
        .and_then(run)
        .unwrap_or(start)
}

/// The bundle at `wires`, brought within the limits.
pub(crate) fn trial(coarse: &CoarseObjective, count: usize, wires: Wires, limits: &Limits) -> WireFit {
    let wires = wires.within(limits);
    WireFit { count, misfit: coarse.misfit(count, &wires), wires }
}
