//! Refuses a profile that is out of range. It comes from a config or a result, which anyone may have edited.

use crate::error::Error;
use crate::model::profile::{Point, Profile, Station};
use crate::setting::Rule;

/// Far more than any fit stores; these bound the work that a file can ask for.
const MOST_STATIONS: usize = 1000;
const MOST_POINTS: usize = 100;
const LEVELS_DB: [f64; 2] = [-300.0, 300.0];
const LAGS_DEG: [f64; 2] = [-360.0, 360.0];
const RADII: [f64; 2] = [0.0, 1.0];

pub(super) fn check(profile: &Profile) -> Result<(), Error> {
    check_side("profile.approaching", &profile.approaching)?;
    check_side("profile.receding", &profile.receding)?;
    within("profile.lean_deg", profile.lean_deg, [-60.0, 60.0])?;
    within("profile.nearness", profile.nearness, [-0.9, 0.9])?;
    for share in profile.tip_rounding {
        within("profile.tip_rounding", share, [0.0, 0.5])?;
    }
    for &gain_db in &profile.blade_gains_db {
        within("profile.blade_gains_db", gain_db, LEVELS_DB)?;
    }
    if let Some(hub) = profile.hub {
        within("profile.hub.radius", hub.radius, RADII)?;
        within("profile.hub.strength_db", hub.strength_db, LEVELS_DB)?;
    }
    at_most("profile.points", profile.points.len(), MOST_POINTS, "points")?;
    (1..)
        .zip(&profile.points)
        .try_for_each(|(number, point)| check_point(&format!("point {number} of profile.points"), point))
}

fn check_side(side: &str, stations: &[Station]) -> Result<(), Error> {
    at_most(side, stations.len(), MOST_STATIONS, "stations")?;
    let mut inner = f64::NEG_INFINITY;
    for (number, station) in (1..).zip(stations) {
        let name = |key: &str| format!("{key} of station {number} of {side}");
        if !(station.radius > inner && (0.0..=1.0).contains(&station.radius)) {
            return Err(Error::setting(
                &name("radius"),
                station.radius,
                "from 0 to 1, and above the one before it",
            ));
        }
        within(&name("lag_deg"), station.lag_deg, LAGS_DEG)?;
        within(&name("width_deg"), station.width_deg, [0.0, 90.0])?;
        within(&name("strength_db"), station.strength_db, LEVELS_DB)?;
        inner = station.radius;
    }
    Ok(())
}

fn check_point(place: &str, point: &Point) -> Result<(), Error> {
    within(&format!("radius of {place}"), point.radius, RADII)?;
    within(&format!("lag_deg of {place}"), point.lag_deg, LAGS_DEG)?;
    let mut before = f64::NEG_INFINITY;
    for (number, aspect) in (1..).zip(&point.aspects) {
        let name = |key: &str| format!("{key} of aspect {number} of {place}");
        if !(aspect.angle_deg > before && (0.0..360.0).contains(&aspect.angle_deg)) {
            let needed = "from 0 to below 360, and above the one before it";
            return Err(Error::setting(&name("angle_deg"), aspect.angle_deg, needed));
        }
        within(&name("strength_db"), aspect.strength_db, LEVELS_DB)?;
        before = aspect.angle_deg;
    }
    Ok(())
}

fn within(name: &str, value: f64, [low, high]: [f64; 2]) -> Result<(), Error> {
    Rule::Within(low, high).check(name, Some(value))
}

fn at_most(name: &str, count: usize, most: usize, noun: &str) -> Result<(), Error> {
    if count <= most {
        Ok(())
    } else {
        Err(Error::setting(name, format!("{count} long"), format!("at most {most} {noun}")))
    }
}
