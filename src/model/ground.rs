//! The echoes that reach the rotor, or come back from it, by way of level ground.
//!
//! The radar's image in the ground sees the rotor from further below. Close to the tower that gives another
//! Doppler and another moment of broadside, so on a path that bounces once or twice, the tip and each fitting
//! draw a trace of their own.

use super::range::apparent_length;

/// How a bounced path shows the rotor, against the direct one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Path {
    pub(crate) doppler_scale: f64,
    /// How much earlier a blade is broadside to it.
    pub(crate) lead_rad: f64,
    pub(crate) cos_azimuth: f64,
    pub(crate) nearness_scale: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ground {
    /// With one bounce, and with two.
    pub(crate) paths: [Path; 2],
    /// The power that one bounce keeps.
    pub(crate) reflection_db: f64,
}

/// Where the radar stands, in blade lengths.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stand {
    pub(crate) range: f64,
    pub(crate) hub_height: f64,
    pub(crate) radar_height: f64,
    pub(crate) tilt_rad: f64,
}

impl Ground {
    /// The power of the path with this many bounces, over the direct one's. A single bounce may be on either way.
    pub(crate) fn gain(&self, bounces: usize) -> f64 {
        let ways = if bounces == 1 { 2.0 } else { 1.0 };
        ways * ways * 10_f64.powf(bounces as f64 * self.reflection_db / 10.0)
    }
}

impl Stand {
    /// The paths to a rotor that shows this azimuth. `sides` is ±1 for the front or the back, then for left or
    /// right. `None` if no yaw on that side gives the azimuth.
    pub(crate) fn paths(&self, cos_azimuth: f64, [front, left]: [f64; 2]) -> Option<[Path; 2]> {
        let (sin_tilt, cos_tilt) = self.tilt_rad.sin_cos();
        let rise = self.hub_height - self.radar_height;
        let level = (self.range * self.range - rise * rise).sqrt();
        let off_plane = front * self.range * (1.0 - cos_azimuth * cos_azimuth).max(0.0).sqrt();
        let cos_yaw =
            Some((off_plane + rise * sin_tilt) / (level * cos_tilt)).filter(|cosine| cosine.abs() <= 1.0)?;
        // The line of sight's part in the rotor plane, sideways and downwards; and the blade over its range.
        let sight = |rise: f64| {
            let nearness = level.hypot(rise).recip();
            let sideways = left * level * (1.0 - cos_yaw * cos_yaw).sqrt();
            [sideways * nearness, (rise * cos_tilt + level * cos_yaw * sin_tilt) * nearness, nearness]
        };
        let (direct, image) = (sight(rise), sight(self.hub_height + self.radar_height));
        let apparent =
            |[sideways, down, nearness]: [f64; 3]| apparent_length(1.0, sideways.hypot(down), nearness.recip());
        let path = |view: [f64; 3]| Path {
            doppler_scale: apparent(view) / apparent(direct),
            lead_rad: (direct[0] * view[1] - direct[1] * view[0])
                .atan2(direct[0] * view[0] + direct[1] * view[1]),
            cos_azimuth: view[0].hypot(view[1]).clamp(0.05, 1.0),
            nearness_scale: view[2] / direct[2],
        };
        Some([path(std::array::from_fn(|part| direct[part].midpoint(image[part]))), path(image)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The reference simulator gives 709 Hz from 15 m above the ground, and 861 Hz from as far below it, for blades
    /// of 30.7 m on a hub at 58 m, 79 m away, at an azimuth of 48.1° from the front.
    #[test]
    fn the_image_sees_the_doppler_of_a_radar_under_the_ground() {
        let [range, hub_height, radar_height] = [79_f64.hypot(43.0), 58.0, 15.0].map(|metres| metres / 30.7);
        let stand = Stand { range, hub_height, radar_height, tilt_rad: 5_f64.to_radians() };
        let [once, twice] = stand.paths(48.1_f64.to_radians().cos(), [1.0, 1.0]).unwrap();
        assert!((twice.doppler_scale - 861.0 / 709.0).abs() < 0.02, "{twice:?}");
        assert!((once.doppler_scale - 1.0_f64.midpoint(twice.doppler_scale)).abs() < 0.02, "{once:?}");
    }
}
