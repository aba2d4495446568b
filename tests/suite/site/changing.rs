use super::pulses::{FLAGS, one_cell, rotor};
use super::{json, warns};
use crate::cli_support::Scratch;

/// The result, and each row of rotation.csv as its time, rotation and azimuth. NaN stands for an empty cell.
fn follow(motion: fn(f64) -> (f64, f64)) -> (serde_json::Value, Vec<[f64; 3]>) {
    let scratch = Scratch::new();
    scratch.write("a.npy", one_cell(&rotor(90.0, motion)));
    let result = json(&scratch.expect(0, &format!("fit a.npy {FLAGS} --out out --json")).out);
    let table = scratch.read("out/rotation.csv");
    let header: Vec<&str> = table.lines().next().unwrap().split(',').collect();
    let row = |line: &str| {
        let cell = |name| line.split(',').nth(header.iter().position(|own| *own == name).unwrap()).unwrap();
        ["time_s", "rotation_hz", "azimuth_deg"].map(|name| cell(name).parse().unwrap_or(f64::NAN))
    };
    (result, table.lines().skip(1).map(row).collect())
}

#[test]
fn a_stop_is_followed_down_and_the_standstill_is_left_empty() {
    let motion = |time_s: f64| (0.2 * ((70.0 - time_s) / 35.0).clamp(0.0, 1.0), 40.0);
    let (result, rows) = follow(motion);
    assert!(warns(&result, "interrupted"), "{result}");
    assert!(rows.iter().any(|row| row[0] > 75.0) && rows.iter().any(|row| (55.0..60.0).contains(&row[0])));
    for [time_s, rotation_hz, _] in rows {
        let is_right = (rotation_hz - motion(time_s).0).abs() < if time_s < 60.0 { 0.004 } else { 0.02 };
        assert!(
            if time_s > 72.0 {
                rotation_hz.is_nan()
            } else {
                is_right || time_s > 60.0 && rotation_hz.is_nan()
            },
            "{rotation_hz} Hz at {time_s} s"
        );
    }
}

#[test]
fn a_yaw_move_in_a_rising_wind_is_told_from_the_speed() {
    let motion = |time_s: f64| (0.12 + 0.001 * time_s, 55.0 - 0.5 * (time_s - 25.0).clamp(0.0, 40.0));
    let (result, rows) = follow(motion);
    assert!(warns(&result, "yawing") && rows.len() > 100, "{result}");
    for [time_s, rotation_hz, azimuth_deg] in rows.into_iter().filter(|row| (3.0..87.0).contains(&row[0])) {
        let (true_hz, true_deg) = motion(time_s);
        assert!(
            (rotation_hz - true_hz).abs() < 0.002 && (azimuth_deg - true_deg).abs() < 2.0,
            "{rotation_hz} Hz, {azimuth_deg}° at {time_s} s"
        );
    }
}
