//! Where the radar stands, and how the turbine is mounted.

use serde::{Deserialize, Serialize};

use super::Warning;
use crate::error::Error;
use crate::setting::Rule;

/// Most shafts are tilted within this range, whose middle stands in for a tilt that is not given.
pub(crate) const USUAL_TILT_DEG: [f64; 2] = [3.0, 7.0];

pub(crate) const FURTHEST_M: f64 = 1e7;

/// The geometry that turns an azimuth into the nacelle's yaw. Heights are above the tower's foot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
#[non_exhaustive]
pub struct Site {
    /// The slant range from the radar to the hub.
    pub range_m: Option<f64>,
    /// The hub's height.
    pub hub_height_m: Option<f64>,
    /// The radar's height; negative in a valley.
    pub radar_height_m: Option<f64>,
    /// The shaft's tilt, positive with the nose up.
    pub tilt_deg: Option<f64>,
    /// From the radar to the turbine, clockwise from north.
    pub bearing_deg: Option<f64>,
}

impl Site {
    /// The hub's elevation as the radar sees it. An absent radar height is the tower's foot.
    pub(crate) fn elevation_rad(&self) -> Option<f64> {
        Some((self.rise_m()? / self.range_m?).asin())
    }

    /// The given tilt, or else the middle of the usual ones.
    pub(crate) fn likeliest_tilt_deg(&self) -> f64 {
        self.tilt_deg.unwrap_or(USUAL_TILT_DEG[0].midpoint(USUAL_TILT_DEG[1]))
    }

    pub(crate) fn rise_m(&self) -> Option<f64> {
        Some(self.hub_height_m? - self.radar_height_m.unwrap_or(0.0))
    }

    /// The angle between the line of sight and the plane of a rotor at this yaw. Without a height, the view is level.
    pub(crate) fn azimuth_deg(&self, yaw_deg: f64, tilt_deg: f64) -> f64 {
        let (elevation_rad, (sin_tilt, cos_tilt)) =
            (self.elevation_rad().unwrap_or(0.0), tilt_deg.to_radians().sin_cos());
        let sine = cos_tilt * elevation_rad.cos() * yaw_deg.to_radians().cos() - sin_tilt * elevation_rad.sin();
        sine.abs().min(1.0).asin().to_degrees()
    }

    /// How far broadside moves round the rotor as its azimuth changes between these cosines. A tilted shaft and a
    /// view from below put the line of sight off the level in the rotor's plane, and the more so towards face-on.
    /// This is the root mean square of the views from the front and from behind. Left and right move it oppositely.
    pub(crate) fn broadside_shift_rad(&self, cos_azimuths: [f64; 2]) -> f64 {
        let (sin_elevation, (sin_tilt, cos_tilt)) =
            (self.elevation_rad().unwrap_or(0.0).sin(), self.likeliest_tilt_deg().to_radians().sin_cos());
        let shift_rad = |front: f64| {
            let [before, after] = cos_azimuths.map(|cosine| {
                let off_plane = front * (1.0 - cosine * cosine).max(0.0).sqrt();
                ((sin_elevation + off_plane * sin_tilt) / (cos_tilt * cosine.min(1.0))).clamp(-1.0, 1.0).asin()
            });
            after - before
        };
        shift_rad(1.0).hypot(shift_rad(-1.0)) / std::f64::consts::SQRT_2
    }

    /// A sigma for the angle by which north at the turbine differs from north at the radar, since meridians converge.
    /// Two sigmas cover latitudes up to 63°.
    pub(crate) fn convergence_sigma_deg(&self) -> f64 {
        const EARTH_RADIUS_M: f64 = 6.371e6;
        let east_m = self.range_m.unwrap_or(0.0) * self.bearing_deg.unwrap_or(0.0).to_radians().sin();
        (east_m / EARTH_RADIUS_M).abs().to_degrees()
    }

    pub(crate) fn low_hub(&self, blade_length_m: Option<f64>) -> Option<Warning> {
        let (hub_m, blade_m) =
            self.hub_height_m.zip(blade_length_m).filter(|(hub_m, blade_m)| hub_m < blade_m)?;
        let message = format!(
            "Blades of {blade_m} m would strike the ground from a hub {hub_m} m high. Check --hub-height, which counts \
             from the tower's foot, and --blade-length, which is the rotor's radius."
        );
        Some(Warning::new("low_hub", message))
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        Rule::Within(0.01, FURTHEST_M).check("range_m", self.range_m)?;
        Rule::Within(0.0, 1e4).check("hub_height_m", self.hub_height_m)?;
        Rule::Within(-1e4, 1e7).check("radar_height_m", self.radar_height_m)?;
        Rule::Within(-45.0, 45.0).check("tilt_deg", self.tilt_deg)?;
        Rule::Within(-360.0, 360.0).check("bearing_deg", self.bearing_deg)?;
        match self.range_m.zip(self.rise_m()) {
            Some((range_m, rise_m)) if range_m <= rise_m.abs() => Err(Error::setting(
                "range_m",
                range_m,
                format!("the slant range, which is more than the {} m between the two heights", rise_m.abs()),
            )),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Level with a shaft of tilt τ, the line of sight lies atan(sin τ / tan yaw) off the level in the rotor's plane.
    #[test]
    fn a_yaw_move_turns_broadside_by_the_tilt() {
        let site = Site { tilt_deg: Some(5.0), ..Site::default() };
        let cosines = [30.0, 50.0].map(|yaw_deg| site.azimuth_deg(yaw_deg, 5.0).to_radians().cos());
        let [before, after] =
            [30_f64, 50.0].map(|yaw_deg| (5_f64.to_radians().sin() / yaw_deg.to_radians().tan()).atan());
        assert!((site.broadside_shift_rad(cosines) - (before - after)).abs() < 1e-9);
    }
}
