use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::io::{Log, LogOptions};
use crate::result::site::Site;

/// Far away and level, so the azimuth is the complement of the yaw. A rotor at zero yaw faces 340°.
const SITE: Site = Site {
    range_m: Some(1e4),
    hub_height_m: Some(0.0),
    radar_height_m: Some(0.0),
    tilt_deg: Some(0.0),
    bearing_deg: Some(160.0),
};

fn gusty_rpm(time_s: f64) -> f64 {
    12.0 + (time_s / 7.0).sin() * 0.3
        + (time_s / 23.0).sin() * 0.5
        + (time_s / 310.0).sin() * 2.0
        + (time_s / 830.0).cos()
}

fn history(to_s: u32, rpm: impl Fn(f64) -> f64, yaw_deg: impl Fn(f64) -> f64) -> Vec<Moment> {
    let moment = |time_s: f64| Moment {
        rotation_hz: Some(Measured { value: rpm(time_s) / 60.0, sigma: 1e-4 }),
        azimuth_deg: Some(Measured {
            value: yaw_deg(time_s).to_radians().cos().abs().asin().to_degrees(),
            sigma: 0.5,
        }),
        ..Moment::unknown(time_s)
    };
    (0..=2 * to_s).map(|half| moment(f64::from(half) / 2.0)).collect()
}

/// Means over `row_s` from `lead_s` before each stamp, by a sensor that reads 1 % low and 7° high.
fn reference(row_s: u32, lead_s: f64, rpm: impl Fn(f64) -> f64, yaw_deg: impl Fn(f64) -> f64) -> Reference {
    let mut text = String::from("time (s),rotor speed (rpm),nacelle direction (deg)\n");
    for stamp_s in (-1200..9000).step_by(row_s as usize).map(f64::from) {
        let times_s = (0..20).map(|step| stamp_s - lead_s + f64::from(row_s) * (f64::from(step) + 0.5) / 20.0);
        let mean = |of: &dyn Fn(f64) -> f64| times_s.clone().map(of).sum::<f64>() / 20.0;
        text +=
            &format!("{stamp_s},{:.2},{:.0}\n", mean(&rpm) / 1.01, (347.0 + mean(&yaw_deg)).rem_euclid(360.0));
    }
    parsed(&text)
}

fn parsed(text: &str) -> Reference {
    let options = LogOptions::default();
    let log = Log::parse(text, Path::new("log.csv"), &options, true).unwrap();
    Reference { path: "log.csv".into(), log, options, site: SITE }
}

#[track_caller]
fn assert_near(found: &Parameter, truth: f64, allowed: f64) {
    let error = (found.value.unwrap_or(f64::NAN) - truth).abs();
    assert!(error < allowed && error < 3.0 * found.sigma.unwrap(), "{found:?}, truth {truth}");
}

#[test]
fn gusts_give_the_clock_and_a_yaw_move_across_north_gives_one_direction() {
    let yaw_deg = |time_s: f64| 5.0 + 0.2 * time_s.clamp(0.0, 200.0);
    let found = compare(&reference(1, 42.5, gusty_rpm, yaw_deg), &history(200, gusty_rpm, yaw_deg), 0.0);
    assert_near(&found.clock_offset_s, 42.0, 0.2);
    assert_near(&found.speed_ratio, 1.01, 5e-4);
    assert_near(&found.direction_offset_deg, 7.0, 0.3);
    // A rotor that faces the other way turns in the same sense.
    assert_eq!(
        found.direction_offset_deg.alternatives.iter().map(|other| other.round()).collect::<Vec<_>>(),
        [-173.0]
    );
    let speed = found.agreement.speed_rpm.unwrap();
    assert!((speed.bias + 0.135).abs() < 0.01 && speed.rms < 0.14 && found.warning.is_none(), "{speed:?}");
}

#[test]
fn far_to_the_east_the_meridians_widen_the_direction() {
    let mut reference = reference(1, 0.5, |_| 12.0, |_| 40.0);
    reference.site.range_m = Some(6e5);
    let sigma_deg =
        compare(&reference, &history(50, |_| 12.0, |_| 40.0), 0.0).direction_offset_deg.sigma.unwrap();
    // 205 km east at 52° N, north has turned by the difference in longitude times the sine of the latitude.
    let convergence_deg = 205.2 / (111.2 * 52_f64.to_radians().cos()) * 52_f64.to_radians().sin();
    assert!((1.0..2.0).contains(&(convergence_deg / sigma_deg)), "{sigma_deg}");
}

#[test]
fn a_steady_rotor_gives_no_clock_offset() {
    let found = compare(&reference(1, 5.0, |_| 12.0, |_| 40.0), &history(100, |_| 12.0, |_| 40.0), 0.0);
    assert_eq!(found.clock_offset_s.value, None);
    assert_near(&found.speed_ratio, 1.01, 1e-3);
    assert_eq!(found.direction_offset_deg.alternatives.len(), 3);
}

#[test]
fn ten_minute_means_are_compared_with_the_radars_and_tell_which_end_they_mark() {
    // The nacelle passes edge-on, from one of the directions that an azimuth allows to another.
    let yaw_deg = |time_s: f64| 35.0 + 15.0 * (time_s / 1200.0).floor();
    for (lead_s, end) in [(0.0, "start"), (600.0, "end")] {
        let found =
            compare(&reference(600, lead_s, gusty_rpm, yaw_deg), &history(7200, gusty_rpm, yaw_deg), 0.0);
        assert!(found.assumed[0].contains(&format!("marks the {end} of its 600 s")), "{:?}", found.assumed);
        assert_near(&found.speed_ratio, 1.01, 2e-3);
        assert_near(&found.direction_offset_deg, 7.0, 0.5);
    }
}

#[test]
fn a_minute_of_radar_says_little_of_a_ten_minute_mean() {
    let found = compare(&reference(600, 0.0, gusty_rpm, |_| 40.0), &history(60, gusty_rpm, |_| 40.0), 0.0);
    assert_near(&found.speed_ratio, 1.01, 0.2);
    assert!(found.speed_ratio.sigma > Some(0.07) && found.direction_offset_deg.sigma > Some(7.0), "{found:?}");
    assert!(found.clock_offset_s.value.is_none() && found.warning.is_none(), "{found:?}");
}

/// 30 recordings of 20 s in a week, each 5 % and 4° from the ten-minute mean that holds it.
fn campaign(seed: u64) -> (Reference, Vec<Moment>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut normal = || random.sample::<f64, _>(StandardNormal);
    let (mut text, mut history) =
        (String::from("time (s),rotor speed (rpm),nacelle direction (deg)\n"), Vec::new());
    let (mut wind, mut yaw_deg) = (0.0, 40.0);
    for row in 0..1008 {
        (wind, yaw_deg) = (0.97 * wind + 0.25 * normal(), yaw_deg + 4.0 * normal());
        let (start_s, rpm) = (f64::from(600 * row), 11.0 + 4.0 * f64::tanh(wind));
        text += &format!("{start_s},{:.2},{:.0}\n", rpm / 1.01, (347.0 + yaw_deg).rem_euclid(360.0));
        if row % 33 == 20 {
            let (rpm, yaw_deg) = (rpm * (1.0 + 0.05 * normal()), yaw_deg + 4.0 * normal());
            let from_s = start_s + (1e4 * normal()).rem_euclid(580.0);
            let own = [Moment::unknown(0.0)]
                .into_iter()
                .chain(self::history(20, |_| rpm, |_| yaw_deg))
                .chain([Moment::unknown(20.0)]);
            history.extend(own.map(|moment| Moment { time_s: from_s + moment.time_s, ..moment }));
        }
    }
    (parsed(&text), history)
}

#[test]
fn short_recordings_calibrate_against_ten_minute_means() {
    let (mut ratios, mut offsets) = (0, 0);
    for seed in 0..20 {
        let (reference, history) = campaign(seed);
        let found = compare(&reference, &history, 0.0);
        let is_within =
            |found: &Parameter, truth: f64| (found.value.unwrap() - truth).abs() < 2.0 * found.sigma.unwrap();
        ratios += u32::from(is_within(&found.speed_ratio, 1.01));
        offsets += u32::from(is_within(&found.direction_offset_deg, 7.0));
        assert!(
            found.speed_ratio.sigma < Some(0.025) && found.direction_offset_deg.sigma < Some(3.0),
            "{seed}: {:?}",
            found.parameters()
        );
        assert!(found.warning.is_none(), "{seed}: {:?}", found.warning);
    }
    assert!(ratios >= 18 && offsets >= 18, "{ratios} ratios and {offsets} offsets of 20 are within two sigmas");
}

#[test]
fn another_weeks_log_is_a_mismatch() {
    for seed in 0..5 {
        assert!(compare(&campaign(seed).0, &campaign(seed + 1).1, 0.0).warning.is_some(), "{seed}");
    }
}

#[test]
fn a_log_that_runs_on_through_a_stop_is_compared_where_it_overlaps() {
    let mut reference = reference(1, 0.5, |time_s| gusty_rpm(time_s) + 3.0, |_| 40.0);
    reference.log.entries.retain(|entry| entry.time_s < 82.0);
    let found = compare(&reference, &history(120, |time_s| (22.0 - 0.17 * time_s).min(16.0), |_| 40.0), 0.0);
    assert!(found.warning.is_some() && found.agreement.speed_rpm.unwrap().rows > 60, "{:?}", found.agreement);
}

#[test]
fn random_directions_give_no_offset() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut reference = reference(1, 0.5, gusty_rpm, |_| 40.0);
    reference.log.entries.iter_mut().for_each(|entry| entry.direction_deg = random.random_range(0.0..360.0));
    let found = compare(&reference, &history(100, gusty_rpm, |_| 45.0), 0.0);
    assert!(found.direction_offset_deg.value.is_none() && found.warning.unwrap().message.contains("direction"));
}

#[test]
fn a_log_that_is_an_hour_off_gives_no_offset_and_a_warning() {
    let rpm = |time_s: f64| gusty_rpm(time_s) + (time_s * time_s / 9000.0).sin();
    let found = compare(&reference(1, -3600.0, rpm, |_| 40.0), &history(120, rpm, |_| 40.0), 0.0);
    assert_eq!((found.clock_offset_s.value, found.warning.is_some()), (None, true));
}

#[test]
fn a_log_that_stays_while_the_nacelle_turns_gives_no_offset() {
    let turning = |time_s: f64| 35.0 + 0.25 * time_s;
    let found = compare(&reference(1, 0.5, gusty_rpm, |_| 40.0), &history(100, gusty_rpm, turning), 0.0);
    assert!(found.direction_offset_deg.value.is_none() && found.warning.unwrap().message.contains("direction"));
}
