//! The three models of straight wires as one least-squares problem, on the exact echo.

use super::parameters::{Limits, WireFit, WireParameter, Wires};
use crate::estimate::track::Track;
use crate::fit::lock::WIDEST_TILT;
use crate::fit::objective::Observed;
use crate::fit::objective::sample::{GROUP, Sample};
use crate::fit::tracked::TrackedRotor;
use crate::math::least_squares::{Effort, LeastSquares, Linearised, minimise};
use crate::math::units::{TURN_DEG, decibels};
use crate::model::blade::Blade;
use crate::model::range::projected_length;
use crate::model::rotor::Rotor;
use crate::threads::OnThreads;

/// The frames that wires are fitted to, and what is settled about their rotor.
#[derive(Clone)]
pub(crate) struct WireContext<'a> {
    pub(crate) sample: Sample<'a>,
    /// Its blade, its gains and its maximum Doppler are replaced by each bundle's.
    pub(crate) rotor: Rotor,
    /// 2kL, where it and the range are given. A flash's sweep then depends on the azimuth, which must follow the Doppler.
    pub(crate) length_phase_rad: Option<f64>,
}

impl WireContext<'_> {
    /// Degrees that the rotor turns in one pattern period.
    pub(crate) fn period_deg(&self) -> f64 {
        TURN_DEG / self.rotor.blades as f64
    }

    /// Degrees that the rotor turns in one burst.
    pub(crate) fn burst_deg(&self) -> f64 {
        self.sample.burst_periods() * self.period_deg()
    }

    pub(crate) fn tracked(&self, count: usize, wires: &Wires) -> TrackedRotor {
        let Wires { flash_phase, max_doppler_hz, gain_db, tilt, .. } = *wires;
        let rotation_hz = self.sample.track.mean_rate_hz() / self.rotor.blades as f64;
        let by_length = |length_rad: f64| {
            (projected_length(max_doppler_hz / rotation_hz, length_rad, self.rotor.range_phase_rad)
                / length_rad)
                .min(1.0)
        };
        let (cos_azimuth, blade) = (
            self.length_phase_rad.map_or(self.rotor.cos_azimuth, by_length),
            Blade::Wires(wires.layout(count)),
        );
        let rotor = Rotor { rotation_hz, max_doppler_hz, cos_azimuth, blade, gain_db, ..self.rotor };
        TrackedRotor { rotor, flash_phase, tilt }
    }

    pub(super) fn on_track(&self, track: Track) -> Self {
        let mut moved = self.clone();
        moved.sample.follow(track);
        moved
    }

    pub(crate) fn misfit(&self, count: usize, wires: &Wires) -> f64 {
        self.sample.misfit(&self.tracked(count, wires))
    }

    /// The nearest minimum to `start`.
    pub(crate) fn solve(&self, count: usize, start: &Wires, limits: &Limits, effort: Effort) -> WireFit {
        let problem = WireProblem::new(self, count, start.within(limits), limits);
        let (values, misfit) = minimise(&problem, &problem.start_values(), effort);
        WireFit { count, wires: problem.start.with(&problem.free, &values), misfit }
    }

    /// The nearest minimum to a bundle, with as many wires.
    pub(super) fn refine(&self, start: WireFit, limits: &Limits, effort: Effort) -> WireFit {
        self.solve(start.count, &start.wires, limits, effort)
    }

    /// `limits` with the rate free as well.
    pub(crate) fn loosened(&self, limits: &Limits) -> Limits {
        /// One fit may change the track by this many frames or bursts from end to end.
        const SLACK_FRAMES: f64 = 2.0;
        let (cells, track) = (self.sample.objective.cells, &self.sample.track);
        let frame_periods = cells.frame_s.max(cells.radar.burst_s()) * track.mean_rate_hz();
        let slack = (SLACK_FRAMES * frame_periods).min(WIDEST_TILT * track.periods());
        Limits { tilt: [-slack, slack], ..*limits }
    }

    /// The change in each parameter that moves the picture by about one resolution cell or burst.
    pub(crate) fn scales(&self, max_doppler_hz: f64) -> Wires {
        let cell_hz = self.sample.objective.cells.radar.cell_hz();
        let cell_share = cell_hz / max_doppler_hz;
        Wires {
            flash_phase: self.sample.burst_periods(),
            max_doppler_hz: cell_hz,
            gain_db: [decibels(2.0); 2],
            spread_deg: self.burst_deg(),
            taper: cell_share,
            curvature: cell_share,
            tilt: self.sample.burst_periods(),
        }
    }
}

/// Its vectors hold the free parameters only.
pub(super) struct WireProblem<'a> {
    pub(super) context: &'a WireContext<'a>,
    count: usize,
    pub(super) start: Wires,
    pub(super) free: Vec<WireParameter>,
    bounds: Vec<[f64; 2]>,
}

impl<'a> WireProblem<'a> {
    pub(super) fn new(context: &'a WireContext<'a>, count: usize, start: Wires, limits: &Limits) -> Self {
        let free = limits.free(count);
        let bounds = free.iter().map(|&parameter| limits[parameter]).collect();
        Self { context, count, start, free, bounds }
    }

    pub(super) fn start_values(&self) -> Vec<f64> {
        self.free.iter().map(|&parameter| self.start[parameter]).collect()
    }

    /// The normal equations of `frames`. `visit` gets the residuals of each in which a flash shows, and their slope
    /// against each free parameter.
    pub(super) fn slopes(
        &self,
        values: &[f64],
        frames: &[Observed],
        mut visit: impl FnMut(&Observed, &[f32], &[(usize, Vec<f32>)]),
    ) -> Linearised {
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
        let (mut frame, mut sum) = (objective.new_frame(), Linearised::zeros(values.len()));
        for observed in frames {
            here(observed.state, &mut frame);
            if !frame.lit {
                sum.misfit += f64::from(observed.dark_misfit);
                continue;
            }
            let (power, mut slopes) = (frame.power.clone(), Vec::new());
            for (column, (predictor, per_step)) in nudged.iter().enumerate() {
                predictor(observed.state, &mut frame);
                slopes.push((
                    column,
                    frame.power.iter().zip(&power).map(|(moved, here)| (moved - here) * per_step).collect(),
                ));
            }
            let residuals = objective.linearise(observed, &power, &mut slopes, &mut sum);
            visit(observed, &residuals, &slopes);
        }
        sum
    }
}

impl LeastSquares for WireProblem<'_> {
    fn misfit(&self, values: &[f64]) -> f64 {
        self.context.misfit(self.count, &self.start.with(&self.free, values))
    }

    fn linearise(&self, values: &[f64]) -> Linearised {
        let group = |frames: &[Observed]| self.slopes(values, frames, |_, _, _| {});
        let groups = self.context.sample.frames.chunks(GROUP).par_map(group);
        groups.iter().fold(Linearised::zeros(values.len()), Linearised::add)
    }

    fn bounds(&self) -> &[[f64; 2]] {
        &self.bounds
    }
}
