//! From the azimuth to the nacelle: its yaw, and the compass directions that it may face.
//!
//! With the hub at elevation e and the shaft tilted by τ, sin φ = |cos τ cos e cos yaw − sin τ sin e|.

use crate::math::stats::{distinct, extremes};
use crate::math::units::{RIGHT_ANGLE_DEG, TURN_DEG, within_turn_deg};
use crate::result::history::Measured;
use crate::result::site::{Site, USUAL_TILT_DEG};
use crate::result::{Parameter, Parameters, Status};

/// Fills in the yaw and the directions, if the site asks for them.
pub(super) fn derive(parameters: &mut Parameters, site: &Site) {
    let yaw = yaw(&parameters.azimuth_deg, site);
    parameters.direction_deg = site.bearing_deg.map(|bearing_deg| directions(&yaw, bearing_deg));
    parameters.yaw_deg = (*site != Site::default()).then_some(yaw);
}

/// What the yaw rests on that the site does not give.
pub(super) fn assumed(site: &Site) -> Vec<String> {
    let [low, high] = USUAL_TILT_DEG;
    let absent = [
        (site.tilt_deg, format!("a shaft tilt of {low} to {high}°, as most turbines have (--tilt)")),
        (site.radar_height_m, "the radar level with the tower's foot (--radar-height)".into()),
    ];
    let matters = site.elevation_rad().is_some();
    absent.into_iter().filter(|(given, _)| matters && given.is_none()).map(|(_, line)| line).collect()
}

/// The yaw with the radar in front of the rotor, and as its alternative the one from behind.
fn yaw(azimuth: &Parameter, site: &Site) -> Parameter {
    if site.elevation_rad().is_none() {
        return Parameter::undetermined("it needs the site; give --range and --hub-height");
    }
    if azimuth.value.is_none() {
        return Parameter::undetermined("it needs the azimuth");
    }
    let mut sides = sides(azimuth, site).into_iter();
    let Some(first) = sides.next() else {
        return Parameter::undetermined(
            "no yaw gives this azimuth from this site; check the heights, the range and the blade length",
        );
    };
    let others = sides.filter_map(|other| other.value).filter(|other| first.value != Some(*other));
    Parameter { alternatives: others.collect(), ..first }
}

/// The yaws that give this azimuth: from the front, from behind, both or neither.
fn sides(azimuth: &Parameter, site: &Site) -> Vec<Parameter> {
    let Some((azimuth_deg, elevation_rad)) = azimuth.value.zip(site.elevation_rad()) else { return Vec::new() };
    let azimuths_deg = azimuth.interval.unwrap_or([azimuth_deg; 2]);
    let tilts_deg = site.tilt_deg.map_or(USUAL_TILT_DEG, |tilt_deg| [tilt_deg; 2]);
    let from_side = |front: f64| {
        let cosine = |azimuth_deg: f64, tilt_deg: f64| {
            let (sin_tilt, cos_tilt) = tilt_deg.to_radians().sin_cos();
            (front * azimuth_deg.to_radians().sin() + sin_tilt * elevation_rad.sin())
                / (cos_tilt * elevation_rad.cos())
        };
        let corners = azimuths_deg.into_iter().flat_map(|azimuth| tilts_deg.map(|tilt| cosine(azimuth, tilt)));
        let [least, most] = extremes(corners);
        let degrees = |cosine: f64| cosine.clamp(-1.0, 1.0).acos().to_degrees();
        let value = degrees(cosine(azimuth_deg, tilts_deg[0].midpoint(tilts_deg[1])));
        let yaw = Parameter { status: Status::Derived, ..Parameter::within(value, [most, least].map(degrees)) };
        (least <= 1.0 && most >= -1.0).then_some(yaw)
    };
    [1.0, -1.0].into_iter().filter_map(from_side).collect()
}

/// The compass directions that the rotor may face, at one moment's azimuth.
pub(crate) fn allowed_directions(azimuth_deg: Measured, site: &Site) -> Vec<Measured> {
    let interval =
        [-2.0, 2.0].map(|sigmas| (azimuth_deg.value + sigmas * azimuth_deg.sigma).clamp(0.0, RIGHT_ANGLE_DEG));
    let azimuth = Parameter { interval: Some(interval), ..Parameter::given(azimuth_deg.value) };
    let both_ways = |yaw: Parameter| {
        let direction = |value| Measured { value, sigma: yaw.sigma.unwrap_or(0.0) };
        Some(directions(&yaw, site.bearing_deg?).alternatives.into_iter().map(direction).collect::<Vec<_>>())
    };
    sides(&azimuth, site).into_iter().filter_map(both_ways).flatten().collect()
}

/// A rotor at zero yaw faces back along the bearing.
fn directions(yaw: &Parameter, bearing_deg: f64) -> Parameter {
    let Some(yaw_deg) = yaw.value else { return Parameter::undetermined("it needs the yaw") };
    let yaws_deg = yaw.alternatives.iter().chain([&yaw_deg]).flat_map(|&yaw_deg| [-yaw_deg, yaw_deg]);
    let alternatives =
        distinct(yaws_deg.map(|yaw_deg| within_turn_deg(bearing_deg + TURN_DEG / 2.0 + yaw_deg)), f64::from);
    Parameter { alternatives, ..Parameter::undetermined("a yaw to the left looks like one to the right") }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The hub is 96 m over the radar.
    fn site(range_m: f64) -> Site {
        let (hub_height_m, radar_height_m, tilt_deg) = (Some(98.0), Some(2.0), Some(5.0));
        Site { range_m: Some(range_m), hub_height_m, radar_height_m, tilt_deg, bearing_deg: None }
    }

    /// The azimuths are those of the reference simulator, which works with vectors in three dimensions.
    #[test]
    fn the_yaw_is_that_of_the_reference_geometry() {
        let found = |range_m, azimuth_deg| yaw(&Parameter::given(azimuth_deg), &site(range_m));
        assert!((found(267.8, 30.14396).value.unwrap() - 55.0).abs() < 0.05);
        assert!((found(178.1, 45.51801).value.unwrap() - 25.0).abs() < 0.05);
        // So steeply from below, a rotor that is tilted back cannot show this azimuth from the front.
        let behind = found(146.0, 45.01646);
        assert!((behind.value.unwrap() - 150.0).abs() < 0.05 && behind.alternatives.is_empty(), "{behind:?}");
        assert_eq!(found(146.0, 80.0).value, None);
    }

    #[test]
    fn from_afar_the_yaw_is_the_azimuths_complement_and_gives_four_directions() {
        let site = Site { tilt_deg: Some(0.0), ..site(1e6) };
        let yaw = yaw(&Parameter { interval: Some([28.0, 32.0]), ..Parameter::fitted(30.0, 1.0) }, &site);
        let rounded =
            |values: &[f64]| values.iter().map(|value| (value * 1e3).round() / 1e3).collect::<Vec<_>>();
        assert_eq!(rounded(&[yaw.value.unwrap(), yaw.sigma.unwrap(), yaw.alternatives[0]]), [60.0, 1.0, 120.0]);
        assert_eq!(rounded(&directions(&yaw, 200.0).alternatives), [80.0, 140.0, 260.0, 320.0]);
    }

    #[test]
    fn a_tilt_that_is_not_given_is_assumed_and_widens_the_interval() {
        let site = Site { tilt_deg: None, ..site(267.8) };
        let [low, high] = yaw(&Parameter::given(30.14396), &site).interval.unwrap();
        assert!(low < 54.5 && high > 55.5 && assumed(&site).len() == 1, "{low} to {high}");
    }
}
