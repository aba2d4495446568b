//! Files of format 1, kept as they were written, must open whole in every later version.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, UNIX_EPOCH};

use bladefit::FitResult;
use serde_json::Value;

use crate::cli_support::{Scratch, copy_folder};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1").join(name)
}

/// Keys may have been added since, but none may be lost or changed.
fn assert_holds(now: &Value, stored: &Value, place: &str) {
    match stored {
        Value::Object(entries) => {
            for (key, value) in entries {
                let kept = now.get(key).unwrap_or_else(|| panic!("{place}.{key} is lost"));
                assert_holds(kept, value, &format!("{place}.{key}"));
            }
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{place}");
            items.iter().enumerate().for_each(|(index, item)| assert_holds(&now[index], item, place));
        }
        _ => assert_eq!(now, stored, "{place}"),
    }
}

fn run(command: &mut Command) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn a_stored_result_opens_whole_and_replays() {
    let out = tempfile::tempdir().unwrap();
    for name in [
        "result.json",
        "result-profile.json",
        "9b7c559/fit/result.json",
        "9b7c559/farm/turbines/cell-00000/result.json",
    ] {
        let text = fs::read_to_string(fixture(name)).unwrap();
        let result: FitResult = serde_json::from_str(&text).unwrap();
        assert_holds(&serde_json::to_value(result).unwrap(), &serde_json::from_str(&text).unwrap(), name);
        let mut replay = Command::new(env!("CARGO_BIN_EXE_bladefit"));
        run(replay.current_dir(&out).arg("simulate").arg(fixture(name)).args([
            "--duration",
            "2",
            "--no-picture",
        ]));
    }
}

#[test]
fn a_stored_config_opens_whole_and_repeats_its_run() {
    let out = tempfile::tempdir().unwrap();
    let mut fit = Command::new(env!("CARGO_BIN_EXE_bladefit"));
    run(fit.args(["fit", "--no-report", "--config"]).arg(fixture("config.toml")).arg("--out").arg(out.path()));

    let [now, mut stored]: [Value; 2] = [out.path().join("config.toml"), fixture("config.toml")]
        .map(|path| toml::from_str(&fs::read_to_string(path).unwrap()).unwrap());
    stored["read"].as_object_mut().unwrap().remove("file");
    assert_holds(&now, &stored, "config");

    let [now, stored]: [Value; 2] = [out.path().join("result.json"), fixture("result.json")]
        .map(|path| serde_json::from_slice(&fs::read(path).unwrap()).unwrap());
    assert_holds(&now["settings"], &stored["settings"], "settings");
    let [now_hz, stored_hz] =
        [now, stored].map(|result| result["parameters"]["rotation_hz"]["value"].as_f64().unwrap());
    assert!((now_hz / stored_hz - 1.0).abs() < 1e-3);
}

#[test]
fn the_second_releases_recordings_and_batch_open() {
    let scratch = Scratch::new();
    copy_folder(&fixture("9b7c559"), &scratch.path(""));
    for recording in ["turbine.h5", "turbine.csv"] {
        let run = scratch.expect(
            0,
            &format!("fit {recording} --config fit/config.toml --reference log.csv --json --out again"),
        );
        let result: Value = serde_json::from_str(&run.out).unwrap();
        assert!((result["parameters"]["speed_ratio"]["value"].as_f64().unwrap() - 13.8 / 13.7).abs() < 1e-3);
    }
    // A checkout does not keep the time by which a batch knows that a recording is unchanged.
    let row: Value =
        serde_json::from_str(&scratch.read("batch/fits/turbine-c65ad32e6bea/00001/row.json")).unwrap();
    let modified = UNIX_EPOCH + Duration::from_nanos(row["stamp"]["modified_unix_ns"].as_u64().unwrap());
    fs::File::options().write(true).open(scratch.path("turbine.h5")).unwrap().set_modified(modified).unwrap();
    let stored = scratch.read("batch/summary.csv");
    let run = scratch.expect(0, "batch turbine.h5 --blade-length 10 --segment 6 --no-report --out batch");
    assert!(run.err.contains("2 of 2 were already done"), "{}", run.err);
    assert!(
        scratch
            .read("batch/summary.csv")
            .lines()
            .zip(stored.lines())
            .all(|(now, stored)| now.starts_with(stored))
    );
}
