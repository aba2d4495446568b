//! The tip of an aliased bundle whose clearest wrapped trace is a shorter wire's.
//!
//! The longest wire's trace is the steepest, so a burst smears it most. The exact model knows that
//! smear, and finds the trace where the plain search could not.

use super::bundle::REFINE;
use super::studio::Studio;
use super::wires::{CURVATURE, FLASH_PHASE, Limits, MAX_DOPPLER_HZ, Point, SPREAD_DEG, TAPER, WireFit};
use crate::math::least_squares::LeastSquares;
use crate::math::stats::{arg_max, median, wrap};

/// The tip is sought out to this many times the shorter wire's Doppler.
const FURTHEST: f64 = 2.5;
const MOST_TRIALS: f64 = 400.0;
/// The best tip must gain this many times what any distant one gains.
const STANDS_OUT: f64 = 1.5;
/// Tips this many resolution cells apart draw different traces.
const DISTANT_CELLS: f64 = 6.0;
const NEARBY_STEPS: i32 = 4;

/// `bundle` with the length of its first wire found, given that the wire which flashes at
/// `trace_phase` reaches `trace_hz`; `None` if no length stands out.
pub(crate) fn find_tip(
    studio: &Studio<'_>,
    bundle: &WireFit,
    limits: &Limits,
    trace_phase: f64,
    trace_hz: f64,
) -> Option<WireFit> {
    let view = &studio.canvas.view;
    let gaps = bundle.count.checked_sub(1)? as f64;
    let along = (wrap(trace_phase - bundle.point[FLASH_PHASE]) * view.period_deg() / bundle.point[SPREAD_DEG]
        * gaps)
        .round()
        / gaps;
    let step_hz = (view.radar.cell_hz() / 2.0).max((FURTHEST - 1.0) * trace_hz / MOST_TRIALS);
    let shaped = |tip_hz: f64, trace_hz: f64| {
        let mut point = bundle.point;
        (point[MAX_DOPPLER_HZ], point[TAPER], point[CURVATURE]) =
            (tip_hz, (1.0 - trace_hz / tip_hz) / along, 0.0);
        point
    };
    let trials = (0..((FURTHEST - 1.0) * trace_hz / step_hz) as usize)
        .map(|step| shaped(trace_hz + step as f64 * step_hz, trace_hz));
    let trials: Vec<_> = trials.take_while(|point| along > 0.0 && point[TAPER] < limits[TAPER][1]).collect();
    let misfit = |point: &Point| studio.problem(bundle.count, limits).misfit(point);
    let misfits: Vec<f64> = trials.iter().map(misfit).collect();
    let best = arg_max(misfits.iter().map(|misfit| -misfit));
    let tip_hz = trials.get(best)?[MAX_DOPPLER_HZ];
    let usual = f64::from(median(misfits.iter().map(|misfit| *misfit as f32)));
    let distant = (0..trials.len())
        .filter(|trial| trial.abs_diff(best) as f64 * step_hz > DISTANT_CELLS * view.radar.cell_hz());
    let rival = distant.map(|trial| usual - misfits[trial]).reduce(f64::max)?;

    // A smeared trace is placed only to a cell or two, and the tip was fitted to that.
    let nearby = |hz: f64| (-NEARBY_STEPS..=NEARBY_STEPS).map(move |step| hz + f64::from(step) * step_hz);
    let starts: Vec<Point> = nearby(tip_hz)
        .flat_map(|tip_hz| nearby(trace_hz).map(move |trace_hz| shaped(tip_hz, trace_hz)))
        .collect();
    let start = &starts[arg_max(starts.iter().map(|start| -misfit(start)))];
    let mut limits = *limits;
    limits[MAX_DOPPLER_HZ] = [trace_hz, FURTHEST * trace_hz];
    let found = studio.problem(bundle.count, &limits).solve(start, REFINE);
    (usual - misfits[best] > STANDS_OUT * rival && found.misfit < bundle.misfit).then_some(found)
}
