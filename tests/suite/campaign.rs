//! Short recordings over days, against a turbine's ten-minute log.

use std::path::Path;

use serde_json::Value;

use crate::cli_support::{Scratch, recording};

#[test]
fn recordings_are_dated_by_their_names_as_the_refusal_advises() {
    let scratch = Scratch::new();
    let mut log = String::from("Time (UTC),Rotor speed (rpm)\n");
    for (day, rotation_hz) in [(9, 0.2), (11, 0.25), (14, 0.23)] {
        scratch.write(&format!("in/T1_202503{day:02}_120400.csv"), recording(&[(16.0, rotation_hz)]));
        for minute in [0, 10, 20] {
            log += &format!("2025-03-{day:02} 12:{minute:02},{}\n", 60.0 * rotation_hz / 1.02);
        }
    }
    scratch.write("log.csv", log);
    let batch = "batch in --reference log.csv --no-report --out out";
    assert!(scratch.expect(1, batch).err.contains("--time-from-name"));
    assert!(scratch.expect(1, &format!("{batch} --time-from-name T2_%Y%m%d")).err.contains("T1_20250309"));

    let run = scratch.expect(0, &format!("{batch} --time-from-name T1_%Y%m%d_%H%M%S"));
    assert!(
        run.err.contains("3 of 3 were already done")
            && scratch.read("out/summary.csv").contains("2025-03-11T12:04:00Z")
    );
    let found: Value = serde_json::from_str(&scratch.read("out/calibration.json")).unwrap();
    assert!((found["parameters"]["speed_ratio"]["value"].as_f64().unwrap() - 1.02).abs() < 1e-3, "{found}");
    let chart = scratch.read("out/charts/log_speed.svg");
    assert!(chart.contains("12 Mar") && chart.matches("<circle").count() >= 3);

    // Without the log its charts go, and the dates stay.
    scratch.expect(0, "batch in --time-from-name %Y%m%d_%H%M%S --no-report --out out");
    assert!(
        !scratch.path("out/charts/log_speed.svg").exists()
            && scratch.read("out/charts/speed.svg").contains("12 Mar")
    );
}

#[test]
fn atomic_time_is_put_on_utc() {
    let scratch = Scratch::new();
    let file =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/formats/variations/spectrograms/tai.nc");
    std::fs::copy(file, scratch.path("tai.nc")).unwrap();
    scratch.expect(0, "batch tai.nc --no-report --out out");
    assert!(scratch.read("out/summary.csv").contains("2025-03-09T12:00:00Z"));
}

#[test]
fn a_window_shorter_than_a_frame_is_refused_before_it_binds_the_folder() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&[(16.0, 0.23)]));
    assert!(scratch.expect(1, "batch in.csv --segment 0.001 --no-report --out out").err.contains("in seconds"));
    scratch.expect(0, "batch in.csv --segment 16 --no-report --out out");
}

#[test]
fn a_hub_below_the_blades_reach_is_warned_of() {
    let scratch = Scratch::new();
    scratch.write("in.csv", recording(&[(16.0, 0.23)]));
    let warns = |hub_m| {
        scratch
            .expect(
                0,
                &format!("fit in.csv --blade-length 10 --range 9000 --hub-height {hub_m} --no-report --json"),
            )
            .out
            .contains("low_hub")
    };
    assert!(warns(9) && !warns(15));
}
