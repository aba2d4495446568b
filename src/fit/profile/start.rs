//! The first profile, read off the flashes and the traces of the fold.

use super::ProfileFit;
use super::priors::TIP_ROUNDING;
use crate::fit::bundle::limits::PEAK_OVER_FOLD_DB;
use crate::fit::motion::Motion;
use crate::fit::objective::sample::Sample;
use crate::fit::tracked::TrackedRotor;
use crate::math::units::{RIGHT_ANGLE_DEG, TURN_DEG, decibels, power, within_turn_deg};
use crate::model::geometry::Side;
use crate::model::point::strength_db;
use crate::model::profile::{Aspect, DARK_DB, Point, Profile, Station};
use std::f64::consts::{PI, TAU};

/// Stations lie about two resolution cells apart, in at most this many steps. They crowd where a blade changes
/// fastest: from its round root to its widest chord, and at its tip.
const MOST_STATIONS: usize = 18;
/// A flash is read this far short of each station, as it may end before the tip.
const READ_INSIDE: f64 = 0.93;
/// A station's flash starts with this width, in bursts.
const FIRST_WIDTH_BURSTS: f64 = 0.3;
/// A point's strength is fitted at this many angles of the turn: at first, and then to follow a ground reflection.
const ASPECTS: [usize; 2] = [10, 48];
/// The end of a flash glints as the flash comes and goes. Its strength is fitted at this many angles before and after:
/// from half a burst on, each this many times as far as the last. It is dark from the last on.
const GLINT_ASPECTS: i32 = 4;
const GLINT_RATIO: f64 = 3.0;
/// The glints at the end of each side's flash come first among the points.
pub(super) const GLINTS: usize = 2;

impl ProfileFit {
    pub(super) fn first(sample: &Sample<'_>, motion: &Motion, rotor: &TrackedRotor) -> Self {
        let (tip_hz, period_deg) = (rotor.rotor.max_doppler_hz, rotor.period_rad().to_degrees());
        let mut fit = Self { motion: rotor.clone(), profile: Profile::default() };
        fit.profile.nearness = rotor.rotor.nearness_by_range();
        fit.profile.tip_rounding = [TIP_ROUNDING; 2];
        fit.profile.blade_gains_db = vec![0.0; rotor.rotor.blades * usize::from(rotor.rotor.blades > 1)];
        let cell_share = sample.objective.cells.radar.cell_hz() / tip_hz;
        let innermost = (sample.objective.cells.guard_hz / tip_hz + cell_share).min(0.5);
        let stations = ((0.5 / cell_share) as usize).clamp(2, MOST_STATIONS);
        let laps = (tip_hz / sample.objective.cells.grid.band_hz()).max(1.0);
        for side in Side::BOTH {
            let station = |index: usize| {
                let even = index as f64 / stations as f64;
                let place = even.midpoint((1.0 - (PI * even).cos()) / 2.0);
                let radius = innermost + (1.0 - innermost) * place;
                // Off broadside, this radius has less Doppler.
                let late_rad = motion.flash_at(side, READ_INSIDE * radius).late * rotor.period_rad();
                let point = motion.flash_at(side, radius.min(READ_INSIDE) * late_rad.cos().max(0.5));
                let shift_rad = side.sign() as f64 * rotor.rotor.geometry().flash_shift_rad(radius, 0.0);
                Station {
                    radius,
                    lag_deg: point.late * period_deg - shift_rad.to_degrees(),
                    width_deg: FIRST_WIDTH_BURSTS * fit.burst_deg(sample),
                    strength_db: point.level_db + PEAK_OVER_FOLD_DB - decibels(laps),
                }
            };
            *fit.profile.side_mut(side) = (0..=stations).map(station).collect();
        }
        let steady = |trace_hz: &f64| Point {
            radius: (trace_hz / tip_hz).min(1.0),
            lag_deg: 0.0,
            aspects: aspects(ASPECTS[0], |_| strength_db(2.0, tip_hz, &sample.objective.stft)),
        };
        let traces = motion.posterior.winner().traces_hz.iter().map(steady);
        fit.profile.points = Side::BOTH.map(|side| fit.glint(sample, side)).into_iter().chain(traces).collect();
        fit
    }

    /// The glint of a straight wire as strong as the outer blade.
    fn glint(&self, sample: &Sample<'_>, side: Side) -> Point {
        let (rotor, burst_deg) = (&self.motion.rotor, self.burst_deg(sample));
        let outer = self.profile.side(side)[self.profile.side(side).len() - 1];
        let shift_rad = side.sign() as f64 * rotor.geometry().flash_shift_rad(1.0, 0.0);
        let flash_deg = (side.broadside_rad() + shift_rad).to_degrees() + outer.lag_deg - RIGHT_ANGLE_DEG;
        let aspect = |place: i32, sign: f64| {
            let bursts = GLINT_RATIO.powi(place) / 2.0;
            let away_deg = (bursts * burst_deg).min(RIGHT_ANGLE_DEG / 2.0_f64.powi(GLINT_ASPECTS - place));
            let trace = (power(outer.strength_db) / (2.0 * TAU * bursts).powi(2)).max(0.5);
            let strength_db = if place + 1 == GLINT_ASPECTS {
                DARK_DB
            } else {
                strength_db(trace, rotor.max_doppler_hz, &sample.objective.stft)
            };
            Aspect { angle_deg: within_turn_deg(flash_deg + sign * away_deg), strength_db }
        };
        let mut aspects: Vec<Aspect> =
            (0..GLINT_ASPECTS).flat_map(|place| [aspect(place, -1.0), aspect(place, 1.0)]).collect();
        aspects.sort_by(|a, b| a.angle_deg.total_cmp(&b.angle_deg));
        Point { radius: 1.0 - self.profile.tip_rounding[side.index()] / 2.0, lag_deg: 0.0, aspects }
    }

    /// With each trace's strength free at more angles of the turn.
    pub(super) fn with_finer_points(mut self, sample: &Sample<'_>) -> Self {
        let count = ((TURN_DEG / self.burst_deg(sample)) as usize).clamp(ASPECTS[0], ASPECTS[1]);
        for point in &mut self.profile.points[GLINTS..] {
            point.aspects = aspects(count, |angle_deg| point.strength(angle_deg).level_db);
        }
        self
    }
}

/// Evenly spaced round the turn.
fn aspects(count: usize, strength_db: impl Fn(f64) -> f64) -> Vec<Aspect> {
    let aspect = |angle_deg: f64| Aspect { angle_deg, strength_db: strength_db(angle_deg) };
    (0..count).map(|step| aspect(TURN_DEG * step as f64 / count as f64)).collect()
}
