//! The first profile, read off the flashes and the traces of the fold.

use std::f64::consts::PI;

use super::ProfileFit;
use crate::fit::bundle::limits::PEAK_OVER_FOLD_DB;
use crate::fit::motion::Motion;
use crate::fit::objective::sample::Sample;
use crate::fit::tracked::TrackedRotor;
use crate::math::units::{TURN_DEG, decibels};
use crate::model::geometry::Side;
use crate::model::point::strength_db;
use crate::model::profile::{Aspect, Point, Profile, Station};

/// Stations lie about two resolution cells apart, in at most this many steps. They crowd where a blade changes
/// fastest: from its round root to its widest chord, and at its tip.
const MOST_STATIONS: usize = 18;
/// A tip narrows to nothing over about this share of the span.
const TIP_ROUNDING: f64 = 0.015;
/// A flash is read this far short of each station, as it may end before the tip.
const READ_INSIDE: f64 = 0.93;
/// A station's flash starts with this width, in bursts.
const FIRST_WIDTH_BURSTS: f64 = 0.3;
/// A point's strength is fitted at this many angles of the turn.
const ASPECTS: u8 = 16;

impl ProfileFit {
    pub(super) fn first(sample: &Sample<'_>, motion: &Motion, rotor: &TrackedRotor) -> Self {
        let (tip_hz, period_deg) = (rotor.rotor.max_doppler_hz, rotor.period_rad().to_degrees());
        let (cells, blades) = (sample.objective.cells, rotor.rotor.blades);
        let mut profile = Profile {
            nearness: rotor.rotor.nearness_by_range(),
            tip_rounding: [TIP_ROUNDING; 2],
            blade_gains_db: vec![0.0; blades * usize::from(blades > 1)],
            ..Profile::default()
        };
        let cell_share = cells.radar.cell_hz() / tip_hz;
        let innermost = (cells.guard_hz / tip_hz + cell_share).min(0.5);
        let stations = ((0.5 / cell_share) as usize).clamp(2, MOST_STATIONS);
        let laps = (tip_hz / cells.grid.band_hz()).max(1.0);
        for side in Side::BOTH {
            let station = |index: usize| {
                let even = index as f64 / stations as f64;
                let place = even.midpoint((1.0 - (PI * even).cos()) / 2.0);
                let radius = innermost + (1.0 - innermost) * place;
                // Off broadside, this radius has less Doppler.
                let late_rad = motion.flash_at(side, READ_INSIDE * radius).late * rotor.period_rad();
                let point = motion.flash_at(side, radius.min(READ_INSIDE) * late_rad.cos().max(0.5));
                let shift_rad = side.sign() * rotor.rotor.geometry().flash_shift_rad(radius, 0.0);
                Station {
                    radius,
                    lag_deg: point.late * period_deg - shift_rad.to_degrees(),
                    width_deg: FIRST_WIDTH_BURSTS * (sample.burst_periods() * period_deg),
                    strength_db: point.level_db + PEAK_OVER_FOLD_DB - decibels(laps),
                }
            };
            *profile.side_mut(side) = (0..=stations).map(station).collect();
        }
        let strength_db = strength_db(2.0, tip_hz, &sample.objective.stft);
        let aspect =
            |step: u8| Aspect { angle_deg: TURN_DEG * f64::from(step) / f64::from(ASPECTS), strength_db };
        let steady = |trace_hz: &f64| Point {
            radius: (trace_hz / tip_hz).min(1.0),
            lag_deg: 0.0,
            aspects: (0..ASPECTS).map(aspect).collect(),
        };
        profile.points = motion.posterior.winner().traces_hz.iter().map(steady).collect();
        Self { motion: rotor.clone(), profile }
    }
}
