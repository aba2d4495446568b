use super::pulses::{FLAGS, one_cell, rotor};
use super::{assert_near, json};
use crate::cli_support::Scratch;

/// Seen level from afar with no tilt, an azimuth of 40° is a yaw of 50°, so the rotor faces 350°.
const SITE: &str = "--range 1e6 --hub-height 0 --tilt 0 --bearing 120";
const START: &str = "--recording-start 2025-03-09T12:00:00Z";

/// As a German export has it, an hour ahead of UTC. The speed reads 1.5 % low and the direction 16° high.
fn log(stamps_s: impl Iterator<Item = i32>, rotation_hz: impl Fn(f64) -> f64) -> String {
    let row = |stamp_s: i32| {
        let (clock_s, rpm) = (13 * 3600 + stamp_s, 60.0 * rotation_hz(stamp_s.into()) / 1.015);
        let numbers = format!("{:.1};{rpm:.2};6.0", 97.0 * rpm).replace('.', ",");
        format!("09.03.2025 {:02}:{:02}:{:02};{numbers}\r\n", clock_s / 3600, clock_s / 60 % 60, clock_s % 60)
    };
    "# Zeitzone: Europe/Berlin\r\nZeit;Generatordrehzahl [1/min];Rotordrehzahl [1/min];Gondelposition [°]\r\n"
        .to_owned()
        + &stamps_s.map(row).collect::<String>()
}

#[test]
fn an_hour_in_windows_is_compared_with_ten_minute_means() {
    let rotation_hz = |time_s: f64| 0.16 + 0.03 * (time_s / 450.0).sin() + 0.002 * (time_s / 40.0).sin();
    let scratch = Scratch::new();
    scratch.write("site/hour.npy", one_cell(&rotor(3600.0, |time_s| (rotation_hz(time_s), 40.0))));
    // Each stamp marks the end of its ten minutes.
    let mean_hz = |stamp_s: f64| {
        (0..600).map(|second| rotation_hz(stamp_s - f64::from(second) - 0.5)).sum::<f64>() / 600.0
    };
    scratch.write("site/log.csv", log((-1800..=5400).step_by(600), mean_hz));
    let batch = format!("batch site {FLAGS} {SITE} --burst 64 --segment 150 --no-report --out out");
    let run = scratch.expect(0, &format!("{batch} {START} --reference site/log.csv"));
    assert!(
        run.out.starts_with("24 fitted, 0 with no turning rotor, 0 failed") && run.out.contains("Speed ratio"),
        "{}",
        run.out
    );

    let found = json(&scratch.read("out/calibration.json"));
    assert_near(&found, "speed_ratio", 1.015, 0.002);
    assert_near(&found, "direction_offset_deg", 16.0, 0.5);
    assert_eq!(found["calibration"]["speed_rpm"]["rows"], 6);
    assert!(found["assumed"].to_string().contains("marks the end of its 600 s"), "{}", found["assumed"]);
    assert!(scratch.read("out/index.html").contains("Calibration against"));

    // The fits stand, and only the comparison is made again.
    let run =
        scratch.expect(1, &format!("{batch} --recording-start 2025-03-10T12:00:00Z --reference site/log.csv"));
    assert!(run.err.contains("does not overlap") && !run.err.contains("rpm"), "{}", run.err);
    assert!(
        !scratch.path("out/calibration.json").exists() && scratch.read("out/summary.csv").lines().count() == 25
    );
}

#[test]
fn a_fit_finds_the_clock_and_its_saved_config_repeats_that() {
    let rotation_hz = |time_s: f64| 0.18 + 0.01 * (time_s / 6.0).sin() + 0.01 * (time_s / 25.0).cos();
    let scratch = Scratch::new();
    scratch.write("a.npy", one_cell(&rotor(60.0, |time_s| (rotation_hz(time_s), 40.0))));
    scratch.write("log.csv", log(-100..200, |stamp_s| rotation_hz(stamp_s - 23.0)));
    let fit = format!("fit a.npy {FLAGS} {SITE} --burst 64 --reference log.csv");
    let found = json(&scratch.expect(0, &format!("{fit} {START} --out out --json")).out);
    assert_near(&found, "clock_offset_s", 23.0, 0.5);
    assert_near(&found, "speed_ratio", 1.015, 0.002);
    assert_near(&found, "direction_offset_deg", 16.0, 0.5);
    assert!(scratch.read("out/report.html").contains("Nacelle direction: radar against log"));
    let again = json(&scratch.expect(0, "fit --config out/config.toml --out again --json --no-report").out);
    assert_eq!(again["parameters"], found["parameters"]);

    assert!(scratch.expect(1, &fit).err.contains("--recording-start"));
    let apart = scratch.expect(1, &format!("{fit} --recording-start 2025-03-09T13:00:00Z")).err;
    let spans =
        ["2025-03-09T13:00:00Z to 2025-03-09T13:01:00Z", "2025-03-09T11:58:20Z to 2025-03-09T12:03:19Z"];
    assert!(spans.iter().all(|span| apart.contains(span)), "{apart}");
}
