//! The profile's chain as the short wires that it is made of, for its exact echo.

use num_complex::Complex64;

use super::geometry::Geometry;
use super::profile::{Station, station_at};
use crate::math::stats::TINY;
use crate::math::units::amplitude;

/// A chain's direction weaves about its lag, which lengthens the flash. This is the weave's depth in
/// phase: it splits the flash into that many overlapping ones to each width.
const WEAVE_DEPTH_RAD: f64 = 1.0;
const WIRES_PER_WEAVE: f64 = 24.0;
/// Wires in a chain: enough for its curve to be smooth, and a limit on the time it takes.
const WIRES: [f64; 2] = [128.0, 2048.0];

/// One side's short wires, joined end to end from the hub. Each has its outer joint, along and across the blade as
/// fractions of the tip radius, and its strength times its length.
pub(super) struct Joints(Vec<([f64; 2], f64)>);

impl Joints {
    /// `tip_phase_rad` is the two-way phase from hub to tip when the blade points at the radar.
    pub(super) fn new(stations: &[Station], end: f64, tip_phase_rad: f64) -> Self {
        let (mut chain, mut along, mut across) = (Vec::new(), 0.0, 0.0);
        let (mut radius, mut weave_rad) = (0.0, 0.0_f64);
        while let Some(station) = station_at(stations, radius).filter(|_| radius < end) {
            let width_rad = station.width_deg.to_radians().abs();
            let weave_per_radius = width_rad * tip_phase_rad / WEAVE_DEPTH_RAD;
            let wires = (WIRES_PER_WEAVE * weave_per_radius / std::f64::consts::TAU).clamp(WIRES[0], WIRES[1]);
            let length = wires.recip().min(end - radius).max(TINY);
            let lag_rad =
                station.lag_deg.to_radians() + width_rad * weave(weave_rad + weave_per_radius * length / 2.0);
            along += length * lag_rad.cos();
            across += length * lag_rad.sin();
            chain.push(([along, across], length * amplitude(station.strength_db)));
            radius += length;
            weave_rad += weave_per_radius * length;
        }
        Self(chain)
    }

    /// The sum of the wires' closed forms, for a blade at the given cosine and sine of its angle.
    pub(super) fn echo(&self, cos: f64, sin: f64, geometry: &Geometry, lean_deg: f64) -> Complex64 {
        let leaning_rad = geometry.tip_phase_rad * geometry.tan_azimuth() * lean_deg.to_radians().tan();
        let mut inner = (0.0, Complex64::ONE);
        let wire = |([along, across], amplitude): &([f64; 2], f64)| {
            let phase_rad = geometry.phase_rad(*along, along * cos + across * sin) + leaning_rad * along;
            let outer = (phase_rad, Complex64::cis(phase_rad));
            let turn_rad = outer.0 - inner.0;
            let mean = if turn_rad.powi(2) < TINY {
                outer.1
            } else {
                (outer.1 - inner.1) * Complex64::new(0.0, -turn_rad.recip())
            };
            inner = outer;
            mean * amplitude
        };
        self.0.iter().map(wire).sum()
    }
}

/// Sweeps to and fro through the logistic distribution of unit variance, the shape that the fit gives
/// a flash, so that the chain points each way for its share of its length.
fn weave(phase_rad: f64) -> f64 {
    /// The sweep turns this far short of the distribution's infinite ends.
    const TAIL: f64 = 0.003;
    let share = TAIL + (1.0 - 2.0 * TAIL) * phase_rad.cos().acos() / std::f64::consts::PI;
    (share / (1.0 - share)).ln() * 3_f64.sqrt() / std::f64::consts::PI
}
