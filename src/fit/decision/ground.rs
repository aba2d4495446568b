//! What level ground does to the tip's Doppler, close to the tower or from a high radar.
//!
//! The radar's image in the ground sees the rotor from further below, with more Doppler and at another moment. So the
//! tip draws three traces, by paths that bounce never, once and twice, and any of them may be the clearest. The site
//! says where the other two must then lie.

use num_complex::Complex64;

use super::curve::Curve;
use super::priors;
use crate::model::geometry::Geometry;
use crate::model::range::apparent_length;
use crate::result::site::Site;

/// A rotor shows one azimuth from the front and from behind, and when it is yawed to either side.
const STANCES: [[f64; 2]; 4] = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
/// The paths depend on the azimuth that they give. They settle in this many steps, and hold within this share of that Doppler.
const STEPS: usize = 8;
const NEAR: f64 = 0.05;

/// Each path's trace over the direct one: the ratio of their Dopplers, and the angle by which it leads. The bounced
/// ones are not numbers if the site is not given, or allows no such stance.
fn paths(site: &Site, geometry: Geometry, [front, left]: [f64; 2]) -> [Complex64; 3] {
    let [range_m, hub_m, radar_m] =
        [site.range_m, site.hub_height_m, site.radar_height_m].map(|metres| metres.unwrap_or(f64::NAN));
    // The line of sight's part in the rotor plane: sideways, and downwards.
    let in_plane_m = range_m * geometry.cos_azimuth;
    let down_m =
        hub_m - radar_m + front * in_plane_m * geometry.tan_azimuth() * site.likeliest_tilt_deg().to_radians();
    let view = |down: f64, from_m: f64| {
        let (part_m, angle_rad) =
            Complex64::new(left * (in_plane_m.powi(2) - down_m.powi(2)).sqrt(), down).to_polar();
        Complex64::from_polar(apparent_length(geometry.nearness * range_m, part_m / from_m, from_m), angle_rad)
    };
    let twice =
        view(down_m + 2.0 * radar_m, (range_m.powi(2) + 4.0 * hub_m * radar_m).sqrt()) / view(down_m, range_m);
    [Complex64::ONE, (twice + 1.0) / 2.0, twice]
}

/// The likelihood of the tip, times the odds that the ground reflects. The traces that were found, which put the tip at
/// `seen_hz`, may have come by any path, and so may the flashes.
///
/// `of_flashes` is for a broadside that leads the traces' by an angle. `ln_trace` is the evidence for one more
/// trace, whose path is this one over theirs.
pub(super) fn tip(
    site: &Site,
    geometry: impl Fn(f64) -> Geometry,
    seen_hz: f64,
    of_traces: &Curve,
    of_flashes: impl Fn(f64) -> Curve,
    ln_trace: impl Fn(Complex64) -> f64,
) -> Curve {
    let of_traces = of_traces.map(|hz, own| own * f64::from((hz / seen_hz - 1.0).abs() < NEAR));
    let mut sum = of_traces.clone() * 0.0;
    for stance in STANCES {
        let paths_at = |hz: f64| paths(site, geometry(hz), stance);
        for seen in 0..=2 {
            let paths = (0..STEPS).fold(paths_at(seen_hz), |paths, _| paths_at(seen_hz / paths[seen].norm()));
            if paths[1].is_finite() {
                let others = (0..paths.len()).filter(|&other| other != seen);
                let ln_odds = others.map(|other| ln_trace(paths[other] / paths[seen])).sum::<f64>()
                    - priors::GROUND_NATS
                    - priors::BOUNCE_NATS * seen as f64;
                let traces = of_traces.stretched(paths[seen].norm().recip()) * ln_odds.exp();
                for path in paths {
                    sum = sum
                        + &(of_flashes((path / paths[seen]).arg()).stretched(path.norm().recip()) * &traces);
                }
            }
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const LENGTH_M: f64 = 40.0;
    const HUB_M: f64 = 90.0;
    /// Along the shaft, sideways and up, from the tower's foot.
    const RADAR_M: [f64; 3] = [220.0, 110.0, 25.0];

    fn site() -> (Site, Geometry) {
        let in_plane_m = RADAR_M[1].hypot(HUB_M - RADAR_M[2]);
        let range_m = RADAR_M[0].hypot(in_plane_m);
        let site = Site {
            range_m: Some(range_m),
            hub_height_m: Some(HUB_M),
            radar_height_m: Some(RADAR_M[2]),
            tilt_deg: Some(0.0),
            ..Site::default()
        };
        (site, Geometry::new(1.0, in_plane_m / range_m, LENGTH_M / range_m))
    }

    /// The fastest change of the way to the tip and back, from the distances to the radar and to its image.
    fn fastest(bounces: usize) -> f64 {
        let way_m = |step: i32| {
            let (sin, cos) = (TAU * f64::from(step) / 3600.0).sin_cos();
            let leg_m =
                |up_m: f64| RADAR_M[0].hypot(RADAR_M[1] - LENGTH_M * cos).hypot(up_m - HUB_M - LENGTH_M * sin);
            (0..2).map(|leg| leg_m(if leg < bounces { -RADAR_M[2] } else { RADAR_M[2] })).sum::<f64>()
        };
        (0..3600).map(|step| way_m(step + 1) - way_m(step)).fold(0.0, f64::max)
    }

    #[test]
    fn the_bounced_paths_have_the_doppler_that_their_lengths_give() {
        let (site, geometry) = site();
        for (bounces, path) in paths(&site, geometry, STANCES[0]).iter().enumerate() {
            let truth = fastest(bounces) / fastest(0);
            assert!((path.norm() / truth - 1.0).abs() < 0.003, "{bounces}: {} for {truth}", path.norm());
        }
        assert!(fastest(2) > 1.15 * fastest(0));
    }

    #[test]
    fn a_trace_with_two_companions_inside_it_bounced_twice_and_without_a_site_none_did() {
        let (site, geometry) = site();
        let (any, seen_hz) = (Curve::ones([100.0, 600.0]), 300.0 * fastest(2) / fastest(0));
        let seen = any.map(|hz, _| (-((hz / seen_hz - 1.0) / 0.004).powi(2)).exp());
        let inside = |path: Complex64| 8.0 * f64::from(path.norm() < 1.0);
        let bounced = |site: &Site| tip(site, |_| geometry, seen_hz, &seen, |_| any.clone(), inside);
        assert!(bounced(&site).share_within([294.0, 306.0]) > 0.95);
        assert_eq!(bounced(&Site::default()).sum(), 0.0);
    }
}
