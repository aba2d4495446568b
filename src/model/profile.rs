//! The profile blade: a chain of short wires along the span, one for each Doppler side.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

/// A chain's direction weaves about its lag, which lengthens the flash. This is the weave's depth in
/// phase: it splits the flash into that many overlapping ones to each width.
const WEAVE_DEPTH_RAD: f64 = 1.0;
const WIRES_PER_WEAVE: f64 = 24.0;
/// Wires in a chain: enough for its curve to be smooth, and a limit on the time it takes.
const WIRES: [f64; 2] = [128.0, 2048.0];

/// The chain at one radius. Between stations, lag, width and strength in dB are linear.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Station {
    /// A fraction of the tip radius.
    pub(crate) radius: f64,
    /// How far the wire's direction trails the blade's angle, and so how late it flashes.
    pub(crate) lag_deg: f64,
    /// The standard deviation of that direction, which lengthens the flash.
    pub(crate) width_deg: f64,
    /// Power per unit length, over that of a plain wire.
    pub(crate) strength_db: f64,
}

/// The radar sees a blade's leading edge while it approaches and its trailing edge while it recedes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) approaching: Vec<Station>,
    pub(crate) receding: Vec<Station>,
}

/// One side's short wires, joined end to end.
pub(crate) struct Chain {
    /// Where each joint lies along and across the blade, as fractions of the tip radius.
    joints: Vec<[f64; 2]>,
    /// Each wire's strength times its length.
    amplitudes: Vec<f64>,
}

impl Chain {
    /// `tip_phase_rad` is the two-way phase from hub to tip when the blade points at the radar.
    pub(crate) fn new(stations: &[Station], tip_phase_rad: f64) -> Self {
        let mut chain = Self { joints: vec![[0.0; 2]], amplitudes: Vec::new() };
        let (mut radius, mut weave_rad) = (0.0, 0.0_f64);
        while let Some(station) = station_at(stations, radius).filter(|_| radius < 1.0) {
            let width_rad = station.width_deg.to_radians().abs();
            let weave_per_radius = width_rad * tip_phase_rad / WEAVE_DEPTH_RAD;
            let wires = (WIRES_PER_WEAVE * weave_per_radius / std::f64::consts::TAU).clamp(WIRES[0], WIRES[1]);
            let length = wires.recip().min(1.0 - radius).max(1e-9);
            let lag_rad =
                station.lag_deg.to_radians() + width_rad * weave(weave_rad + weave_per_radius * length / 2.0);
            let [along, across] = chain.joints[chain.joints.len() - 1];
            chain.joints.push([along + length * lag_rad.cos(), across + length * lag_rad.sin()]);
            chain.amplitudes.push(length * 10_f64.powf(station.strength_db / 20.0));
            radius += length;
            weave_rad += weave_per_radius * length;
        }
        chain
    }

    /// The sum of the wires' closed forms, for a blade at the given cosine and sine of its angle.
    pub(crate) fn echo(&self, cos: f64, sin: f64, tip_phase_rad: f64) -> Complex64 {
        let mut inner = (0.0, Complex64::ONE);
        let wire = |([along, across], amplitude): (&[f64; 2], &f64)| {
            let phase_rad = tip_phase_rad * (along * cos + across * sin);
            let outer = (phase_rad, Complex64::cis(phase_rad));
            let turn_rad = outer.0 - inner.0;
            let mean = if turn_rad.abs() < 1e-6 {
                outer.1
            } else {
                (outer.1 - inner.1) * Complex64::new(0.0, -turn_rad.recip())
            };
            inner = outer;
            mean * amplitude
        };
        self.joints[1..].iter().zip(&self.amplitudes).map(wire).sum()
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

/// The profile between stations; beyond the first and last it stays as it is there.
fn station_at(stations: &[Station], radius: f64) -> Option<Station> {
    let after = stations.partition_point(|station| station.radius <= radius);
    let (inner, outer) = (stations.get(after.saturating_sub(1))?, stations.get(after).or(stations.last())?);
    let share =
        if outer.radius > inner.radius { (radius - inner.radius) / (outer.radius - inner.radius) } else { 0.0 };
    let between = |of: fn(&Station) -> f64| of(inner) + share * (of(outer) - of(inner));
    Some(Station {
        radius,
        lag_deg: between(|station| station.lag_deg),
        width_deg: between(|station| station.width_deg),
        strength_db: between(|station| station.strength_db),
    })
}
