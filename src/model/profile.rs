//! The profile blade as plain data: a chain of short wires for each Doppler side, and the parts of a
//! real turbine that no wire has.

use serde::{Deserialize, Serialize};

use super::geometry::Side;
use crate::math::stats::SortByNumber;
use crate::math::units::{TURN_DEG, decibels, within_turn_deg};

/// The hub echoes from this many places for each blade.
const HUB_PARTS: usize = 5;
/// Places this far apart in angle never line up.
const GOLDEN_ANGLE_DEG: f64 = 137.507_764;

/// A part this weak does not echo.
pub(crate) const DARK_DB: f64 = -250.0;

/// The profile blade at one radius. Between stations, lag, width and strength in dB are linear.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Station {
    /// A fraction of the tip radius.
    pub radius: f64,
    /// How far the wire's direction trails the blade's angle, and so how late it flashes.
    pub lag_deg: f64,
    /// The standard deviation of that direction, which lengthens the flash.
    pub width_deg: f64,
    /// Power per unit length, over that of a plain wire.
    pub strength_db: f64,
}

/// A point's strength at one angle of its blade.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Aspect {
    /// θ, from 0 to below 360.
    pub(crate) angle_deg: f64,
    /// Over a plain wire as long as the blade, seen broadside.
    pub(crate) strength_db: f64,
}

/// Something small that turns with the blade: its tip, or a fitting.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Point {
    /// A fraction of the tip radius.
    pub(crate) radius: f64,
    /// How far it trails the blade's angle.
    #[serde(default)]
    pub(crate) lag_deg: f64,
    /// In ascending angle. The strength in dB is linear between them, round the turn.
    pub(crate) aspects: Vec<Aspect>,
}

/// A point's strength between two of its aspects.
pub(crate) struct Strength {
    pub(crate) level_db: f64,

    /// Those two aspects, each with its share.
    pub(crate) aspects: [(usize, f64); 2],
}

impl Point {
    /// With the blade at θ = `angle_deg`.
    pub(crate) fn strength(&self, angle_deg: f64) -> Strength {
        let Some(last) = self.aspects.len().checked_sub(1) else {
            return Strength { level_db: f64::NEG_INFINITY, aspects: [(0, 0.0); 2] };
        };
        let angle_deg = within_turn_deg(angle_deg);
        let passed = self.aspects.partition_point(|aspect| aspect.angle_deg <= angle_deg);
        let (before, after) = if passed == 0 || passed > last { (last, 0) } else { (passed - 1, passed) };
        let (from, to) = (self.aspects[before], self.aspects[after]);
        let gap_deg = to.angle_deg - from.angle_deg + TURN_DEG * f64::from(after == 0);
        let share = within_turn_deg(angle_deg - from.angle_deg) / gap_deg;
        let rise_db = to.strength_db - from.strength_db;
        Strength {
            level_db: from.strength_db + share * rise_db,

            aspects: [(before, 1.0 - share), (after, share)],
        }
    }
}

/// The turning hub and blade roots: a knot of scatterers that widens the line at zero Doppler.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hub {
    /// A fraction of the tip radius.
    pub(crate) radius: f64,
    /// Each blade's share, over a plain wire as long as the blade, seen broadside.
    pub(crate) strength_db: f64,
}

impl Hub {
    /// One blade's share, as points spread evenly over a disc.
    pub(super) fn points(&self) -> impl Iterator<Item = Point> {
        let strength_db = self.strength_db - decibels(HUB_PARTS as f64);
        (0..HUB_PARTS).map(move |part| Point {
            radius: self.radius * ((part as f64 + 0.5) / HUB_PARTS as f64).sqrt(),
            lag_deg: GOLDEN_ANGLE_DEG * part as f64,
            aspects: vec![Aspect { angle_deg: 0.0, strength_db }],
        })
    }
}

/// The radar sees a blade's leading edge while it approaches and its trailing edge while it recedes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) approaching: Vec<Station>,
    pub(crate) receding: Vec<Station>,
    /// How far short of the tip each side's flash ends, as a fraction of its radius: approaching,
    /// then receding. The edges of a rounded tip turn away from the radar before they meet.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) tip_rounding: [f64; 2],
    /// Out of the rotor plane towards the radar, by coning and bending.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) lean_deg: f64,
    /// The blade length over the range; 0 is the far field.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) nearness: f64,
    /// In the order of their angles. A blade without one has 0 dB.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) blade_gains_db: Vec<f64>,
    /// The tip and the fittings.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) points: Vec<Point>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) hub: Option<Hub>,
}

fn is_zero<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Profile {
    pub(crate) fn side(&self, side: Side) -> &[Station] {
        if side == Side::Approaching { &self.approaching } else { &self.receding }
    }

    pub(crate) fn side_mut(&mut self, side: Side) -> &mut Vec<Station> {
        if side == Side::Approaching { &mut self.approaching } else { &mut self.receding }
    }

    /// Makes every part trail by `lag_deg` more.
    pub(crate) fn delay(&mut self, lag_deg: f64) {
        self.approaching.iter_mut().chain(&mut self.receding).for_each(|station| station.lag_deg += lag_deg);
        for point in &mut self.points {
            point.lag_deg += lag_deg;
            point
                .aspects
                .iter_mut()
                .for_each(|aspect| aspect.angle_deg = within_turn_deg(aspect.angle_deg + lag_deg));
            point.aspects.sort_by_number(|one| one.angle_deg);
        }
    }

    /// Makes every part `gain_db` stronger.
    pub(crate) fn amplify(&mut self, gain_db: f64) {
        let stations =
            self.approaching.iter_mut().chain(&mut self.receding).map(|station| &mut station.strength_db);
        let aspects =
            self.points.iter_mut().flat_map(|point| &mut point.aspects).map(|aspect| &mut aspect.strength_db);
        let hub = self.hub.iter_mut().map(|hub| &mut hub.strength_db);
        stations
            .chain(aspects)
            .chain(hub)
            .for_each(|strength_db| *strength_db = (*strength_db + gain_db).max(DARK_DB));
    }
}

/// The profile between stations; beyond the first and last it stays as it is there.
pub(crate) fn station_at(stations: &[Station], radius: f64) -> Option<Station> {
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
