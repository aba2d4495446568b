use std::f64::consts::TAU;

use num_complex::Complex64;

use super::pulses::{FLAGS, PRF_HZ, one_cell};
use super::{assert_near, json, warns};
use crate::cli_support::Scratch;

/// Three wires of 20 m as rows of points, each at its exact distance from a radar 200 m away at an azimuth of 40°.
fn near_wires(pulse: usize) -> Complex64 {
    const POINTS: u32 = 500;
    let point = |index: u32| {
        let angle = 0.3 + TAU * (0.15 * pulse as f64 / PRF_HZ + f64::from(index / POINTS) / 3.0);
        let (radius_m, cos_psi) = (
            20.0 * (f64::from(index % POINTS) + 0.5) / f64::from(POINTS),
            40_f64.to_radians().cos() * angle.cos(),
        );
        let distance_m = (200.0 * 200.0 - 400.0 * radius_m * cos_psi + radius_m * radius_m).sqrt();
        Complex64::cis(-2.0 * TAU * distance_m / 0.23) * (1.0 - cos_psi * cos_psi)
    };
    (0..3 * POINTS).map(point).sum::<Complex64>() * 400.0 / f64::from(POINTS)
}

#[test]
fn a_near_wire_is_one_wire_with_its_range_and_is_warned_of_without() {
    let scratch = Scratch::new();
    scratch.write("a.npy", one_cell(&(0..12_000).map(near_wires).collect::<Vec<_>>()));
    let fit = |more: &str| {
        json(&scratch.expect(0, &format!("fit a.npy {FLAGS} --burst 32 --no-report --json{more}")).out)
    };
    let (near, far) = (fit(" --range 200"), fit(""));
    assert_near(&near, "wire_count", 1.0, 0.0);
    assert_near(&near, "azimuth_deg", 40.0, 0.2);
    assert!(!warns(&near, "finite_range") && warns(&far, "finite_range"), "{far}");
    assert!(far["warnings"].to_string().contains("about 200 m"), "{}", far["warnings"]);
}

#[test]
fn a_simulated_site_and_its_replay_give_back_the_yaw() {
    let scratch = Scratch::new();
    let site = "--blade-length 30 --range 250 --hub-height 80 --radar-height 2 --tilt 5";
    scratch.expect(0, &format!("simulate {site} --model single --yaw 55 --snr 45 --no-picture --out a.h5"));
    assert_near(
        &json(&scratch.expect(0, &format!("fit a.h5 {site} --no-report --json --out a")).out),
        "yaw_deg",
        55.0,
        0.2,
    );
    scratch.expect(0, "simulate a/result.json --snr 45 --no-picture --out b.h5");
    let replayed = json(&scratch.expect(0, &format!("fit b.h5 {site} --no-report --json")).out);
    assert_near(&replayed, "yaw_deg", 55.0, 0.3);
    assert!(replayed["quality"]["explained"].as_f64() > Some(0.98), "{}", replayed["quality"]);
    assert!(scratch.expect(2, "simulate --blade-length 30 --range 25").err.contains("--range"));
}

/// Wires of 20 m with bright tips, on a hub at 45 m with no tilt, 70 m from a radar 15 m up, at a yaw of 35°. The
/// tips also echo by way of ground that reflects 0.7 of the field.
fn over_ground(pulse: usize) -> Complex64 {
    const POINTS: u32 = 500;
    let blade = |blade: u32| {
        let (sin, cos) = (0.3 + TAU * (0.12 * pulse as f64 / PRF_HZ + f64::from(blade) / 3.0)).sin_cos();
        let (sin_yaw, cos_yaw) = 35_f64.to_radians().sin_cos();
        let one_way = |radius_m: f64, radar_m: f64| {
            let level_m = (70.0 + radius_m * sin * sin_yaw).hypot(radius_m * sin * cos_yaw);
            Complex64::cis(-TAU * level_m.hypot(45.0 + radius_m * cos - radar_m) / 0.23)
        };
        let wire =
            (0..POINTS).map(|point| one_way(20.0 * (f64::from(point) + 0.5) / f64::from(POINTS), 15.0).powi(2));
        wire.sum::<Complex64>() * 400.0 / f64::from(POINTS)
            + 8.0 * (one_way(20.0, 15.0) - 0.7 * one_way(20.0, -15.0)).powi(2)
    };
    (0..3).map(blade).sum()
}

#[test]
fn a_trace_by_way_of_the_ground_is_not_taken_for_the_tips() {
    let scratch = Scratch::new();
    scratch.write("a.npy", one_cell(&(0..18_000).map(over_ground).collect::<Vec<_>>()));
    let site = "--range 76.16 --hub-height 45 --radar-height 15 --tilt 0";
    let found =
        json(&scratch.expect(0, &format!("fit a.npy {FLAGS} {site} --burst 64 --no-report --json")).out);
    assert_near(&found, "yaw_deg", 35.0, 1.5);
}
