//! Files of format 1, kept as they were written, must open whole in every later version.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use bladefit::FitResult;
use serde_json::Value;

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
    for name in ["result.json", "result-profile.json"] {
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
