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
    for (stance, seen) in STANCES.into_iter().flat_map(|stance| [0, 1, 2].map(|bounces| (stance, bounces))) {
        let paths_at = |hz: f64| paths(site, geometry(hz), stance);
        let paths = (0..STEPS).fold(paths_at(seen_hz), |paths, _| paths_at(seen_hz / paths[seen].norm()));
        if paths[1].is_finite() {
            let others = (0..paths.len()).filter(|&other| other != seen);
            let ln_odds = others.map(|other| ln_trace(paths[other] / paths[seen])).sum::<f64>()
                - priors::GROUND_NATS
                - priors::BOUNCE_NATS * seen as f64;
            let traces = of_traces.stretched(paths[seen].norm().recip()) * ln_odds.exp();
            for path in paths {
                sum = sum + &(of_flashes((path / paths[seen]).arg()).stretched(path.norm().recip()) * &traces);
            }
        }
    }
    sum
}
