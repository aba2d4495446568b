//! The three models of straight wires as one least-squares problem, on the exact echo.

use rayon::prelude::*;

use super::parameters::{Limits, WireFit, WireParameter, Wires};
use crate::fit::objective::Observed;
use crate::fit::objective::sample::{GROUP, Sample};
use crate::fit::profile::unknowns::slack;
use crate::fit::tracked::{Placement, TrackedRotor};
use crate::math::least_squares::{Effort, LeastSquares, Linearised, minimise};
use crate::math::stats::dot;
use crate::model::blade::Blade;
use crate::model::range::projected_length;
use crate::model::rotor::Rotor;

/// The frames that wires are fitted to, and what is settled about their rotor.
#[derive(Clone)]
pub(crate) struct WireContext<'a> {
    pub(crate) sample: Sample<'a>,
    pub(crate) blades: usize,
    pub(crate) offset_hz: f64,
    pub(crate) cos_azimuth: f64,
    pub(crate) range_phase_rad: f64,
    /// 2kL, where it and the range are given. A flash's sweep then depends on the azimuth, which must follow the Doppler.
    pub(crate) length_phase_rad: Option<f64>,
    pub(crate) image_db: Option<f64>,
}

impl WireContext<'_> {
    /// Degrees that the rotor turns in one pattern period.
    pub(crate) fn period_deg(&self) -> f64 {
        360.0 / self.blades as f64
    }

    /// Degrees that the rotor turns in one burst.
    pub(crate) fn burst_deg(&self) -> f64 {
        self.sample.burst_periods() * self.period_deg()
    }

    pub(crate) fn tracked(&self, count: usize, wires: &Wires) -> TrackedRotor {
        let Self { blades, offset_hz, cos_azimuth, range_phase_rad, image_db, .. } = *self;
        let Wires { flash_phase, max_doppler_hz, gain_db, tilt, .. } = *wires;
        let (rotation_hz, blade) =
            (self.sample.track.mean_rate_hz() / blades as f64, Blade::Wires(wires.layout(count)));
        let by_length = |length_rad: f64| {
            (projected_length(max_doppler_hz / rotation_hz, length_rad, range_phase_rad) / length_rad).min(1.0)
        };
        let cos_azimuth = self.length_phase_rad.map_or(cos_azimuth, by_length);
        TrackedRotor {
            rotor: Rotor {
                blades,
                rotation_hz,
                max_doppler_hz,
                offset_hz,
                cos_azimuth,
                range_phase_rad,
                blade,
                gain_db,
                image_db,
            },
            placement: Placement { flash_phase, tilt, periods_per_turn: blades as f64 },
        }
    }

    pub(crate) fn misfit(&self, count: usize, wires: &Wires) -> f64 {
        self.sample.misfit(&self.sample.all(), &self.tracked(count, wires))
    }

    /// The nearest minimum to `start`.
    pub(crate) fn solve(&self, count: usize, start: &Wires, limits: &Limits, effort: Effort) -> WireFit {
        WireProblem::new(self, count, start.within(limits), limits).solved(effort)
    }

    /// Comes near that minimum at a fraction of the cost, by the slopes of the flashes alone.
    pub(super) fn approach(&self, start: &WireFit, limits: &Limits, effort: Effort) -> WireFit {
        let problem = WireProblem::new(self, start.count, start.wires.within(limits), limits);
        WireProblem { flashes_only: true, ..problem }.solved(effort)
    }

    /// `limits` with the rate free as well.
    pub(crate) fn loosened(&self, limits: &Limits) -> Limits {
        Limits { tilt: [-slack(&self.sample), slack(&self.sample)], ..*limits }
    }

    /// The change in each parameter that moves the picture by about one resolution cell or burst.
    pub(super) fn scales(&self, max_doppler_hz: f64) -> Wires {
        let cell_hz = self.sample.objective.cells.radar.cell_hz();
        let cell_share = (cell_hz / max_doppler_hz).min(0.2);
        Wires {
            flash_phase: self.sample.burst_periods(),
            max_doppler_hz: cell_hz,
            gain_db: [3.0; 2],
            spread_deg: self.burst_deg(),
            taper: cell_share,
            curvature: 4.0 * cell_share,
            tilt: self.sample.burst_periods(),
        }
    }
}

/// Its vectors hold the free parameters only.
pub(super) struct WireProblem<'a> {
    context: &'a WireContext<'a>,
    count: usize,
    start: Wires,
    pub(super) free: Vec<WireParameter>,
    bounds: Vec<[f64; 2]>,
    /// The slopes leave out the traces. A nudge can then switch a wire on as it nears its flash, which is no slope.
    flashes_only: bool,
}

impl<'a> WireProblem<'a> {
    pub(super) fn new(context: &'a WireContext<'a>, count: usize, start: Wires, limits: &Limits) -> Self {
        let free = limits.free(count);
        let bounds = free.iter().map(|&parameter| limits[parameter]).collect();
        Self { context, count, start, free, bounds, flashes_only: false }
    }

    fn solved(&self, effort: Effort) -> WireFit {
        let (values, misfit) = minimise(self, &self.start_values(), effort);
        WireFit { count: self.count, wires: self.start.with(&self.free, &values), misfit }
    }

    pub(super) fn start_values(&self) -> Vec<f64> {
        self.free.iter().map(|&parameter| self.start[parameter]).collect()
    }

    /// Hands `visit` each of `frames` with its misfit, its reweighted residuals and, if a flash shows
    /// there, its slope against each free parameter.
    pub(super) fn slopes(
        &self,
        values: &[f64],
        frames: &[Observed],
        mut visit: impl FnMut(&Observed, f32, &[f32], &[Vec<f32>]),
    ) {
        /// Far below the scale on which the picture bends, and far above f32's rounding.
        const STEP: f64 = 0.004;
        let (objective, wires) = (&self.context.sample.objective, self.start.with(&self.free, values));
        let scales = self.context.scales(wires.max_doppler_hz);
        let predictor = |wires: &Wires| self.context.tracked(self.count, wires).predictor();
        let nudge = |&parameter: &WireParameter| {
            let step = STEP * scales[parameter];
            (predictor(&wires.with(&[parameter], &[wires[parameter] + step])), step.recip() as f32)
        };
        let (here, nudged): (_, Vec<_>) = (predictor(&wires), self.free.iter().map(nudge).collect());
        let (mut whole, mut flashes) = (objective.new_frame(), objective.new_frame());
        flashes.flashes_only = true;
        let (mut moved, mut per_power) = (whole.clone(), vec![0.0; whole.power.len()]);
        moved.flashes_only = self.flashes_only;
        let mut residuals = per_power.clone();
        let mut slopes = vec![per_power.clone(); nudged.len()];
        for observed in frames {
            here.predict(observed.state, &mut whole);
            here.predict(observed.state, &mut flashes);
            residuals.copy_from_slice(&whole.power);
            let misfit = objective.linearise(observed, &mut residuals, &mut per_power);
            let unmoved = if self.flashes_only { &flashes.power } else { &whole.power };
            for ((predictor, per_step), slope) in nudged.iter().zip(&mut slopes).filter(|_| flashes.lit) {
                predictor.predict(observed.state, &mut moved);
                for (((slope, moved), here), per_power) in
                    slope.iter_mut().zip(&moved.power).zip(unmoved).zip(&per_power)
                {
                    *slope = (moved - here) * per_power * per_step;
                }
            }
            visit(observed, misfit, &residuals, if flashes.lit { &slopes } else { &[] });
        }
    }
}

/// Adds one frame to the normal equations.
pub(super) fn add_frame(sum: &mut Linearised, misfit: f32, residuals: &[f32], slopes: &[Vec<f32>]) {
    sum.misfit += f64::from(misfit);
    for (row, slope) in slopes.iter().enumerate() {
        sum.pull[row] += f64::from(dot(slope, residuals));
        (0..=row)
            .for_each(|column| *sum.information.entry(row, column) += f64::from(dot(slope, &slopes[column])));
    }
}

impl LeastSquares for WireProblem<'_> {
    fn misfit(&self, values: &[f64]) -> f64 {
        self.context.misfit(self.count, &self.start.with(&self.free, values))
    }

    fn linearise(&self, values: &[f64]) -> Linearised {
        let group = |frames: &[Observed]| {
            let mut sum = Linearised::zeros(values.len());
            self.slopes(values, frames, |_, misfit, residuals, slopes| {
                add_frame(&mut sum, misfit, residuals, slopes)
            });
            sum
        };
        let groups: Vec<Linearised> = self.context.sample.frames.par_chunks(GROUP).map(group).collect();
        groups.iter().fold(Linearised::zeros(values.len()), Linearised::add)
    }

    fn bounds(&self) -> &[[f64; 2]] {
        &self.bounds
    }
}
