//! `bladefit simulate`: its files, its agreement with the reference script, and its round trip with `fit`.

use std::fs;

use crate::cli_support::Scratch;
use bladefit::{ReadOptions, Recording, Spectrogram, load};
use serde::Deserialize;
use serde_json::{Value, json};

fn spectrogram(scratch: &Scratch, name: &str, dataset: Option<&str>) -> Spectrogram {
    let mut options = ReadOptions::default();
    options.dataset = dataset.map(Into::into);
    let loaded = load(scratch.path(name), &options).unwrap();
    assert!(loaded.origin.unwrap().starts_with("synthetic"));
    match loaded.recording {
        Recording::Spectrogram(spectrogram) => spectrogram,
        Recording::Pulses(pulses) => pulses.spectrogram(&pulses.transform).unwrap(),
        _ => unreachable!(),
    }
}

fn levels_db(spectrogram: &Spectrogram) -> Vec<f64> {
    spectrogram.power().iter().map(|power| 10.0 * f64::from(*power).log10()).collect()
}

/// The worst difference over the top `range_db` of `expected`.
fn worst_db(found: &[f64], expected: &[f64], range_db: f64) -> f64 {
    assert_eq!(found.len(), expected.len());
    let least = expected.iter().copied().fold(f64::MIN, f64::max) - range_db;
    let compared: Vec<f64> =
        found.iter().zip(expected).filter(|(_, level)| **level > least).map(|(a, b)| (a - b).abs()).collect();
    assert!(compared.len() > 100 && compared.iter().all(|error| error.is_finite()));
    compared.into_iter().fold(0.0, f64::max)
}

fn fitted(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&scratch.expect(0, &format!("fit {arguments} --out fitted --no-report --json")).out)
        .unwrap()
}

#[track_caller]
fn assert_returns(result: &Value, truths: &[(&str, f64, f64)]) {
    for (name, truth, tolerance) in truths {
        let found = result["parameters"][name]["value"].as_f64().unwrap_or(f64::NAN);
        assert!((found - truth).abs() <= *tolerance, "{name} is {found}, not {truth}");
    }
}

#[test]
fn agrees_with_the_reference_script() {
    /// Written by `tests/reference/make_simulate.py`.
    #[derive(Deserialize)]
    struct Case {
        name: String,
        flags: String,
        time_s: Vec<f64>,
        doppler_hz: Vec<f64>,
        level_db: Vec<f64>,
    }
    let scratch = Scratch::new();
    let cases: Vec<Case> = serde_json::from_str(include_str!("../fixtures/simulate/reference.json")).unwrap();
    assert_eq!(cases.len(), 4);
    for case in cases {
        scratch.expect(0, &format!("simulate {} --no-picture", case.flags));
        let found = spectrogram(&scratch, "simulated.h5", None);
        for (found, expected) in [(found.time_s(), &case.time_s), (found.doppler_hz(), &case.doppler_hz)] {
            assert!(
                found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5)
            );
        }
        // Both are in square metres of wire, so not even a gain is free.
        let error_db = worst_db(&levels_db(&found), &case.level_db, 60.0);
        assert!(error_db < 0.1, "{}: {error_db} dB", case.name);
    }
}

#[test]
fn hdf5_and_csv_hold_the_same_spectrogram_and_pulses() {
    let scratch = Scratch::new();
    for (cells, out) in [(1, "one"), (3, "deep/three")] {
        let flags = format!("simulate --duration 3 --fft 128 --snr 40 --cells {cells} --out {out}");
        assert!(scratch.expect(0, &format!("{flags}.h5")).out.contains("shows the micro-Doppler pattern"));
        scratch.expect(0, &format!("{flags}.csv"));
        assert!(fs::read(scratch.path(&format!("{out}.png"))).unwrap().starts_with(b"\x89PNG"));
        let expected = levels_db(&spectrogram(&scratch, &format!("{out}.h5"), None));
        for (ending, dataset) in [(".h5", Some("iq")), (".csv", None), ("-pulses.csv", None)] {
            let found = levels_db(&spectrogram(&scratch, &format!("{out}{ending}"), dataset));
            assert!(worst_db(&found, &expected, 60.0) < 0.002, "{out}{ending}");
        }
    }
}

#[test]
fn every_config_runs_without_a_warning() {
    let scratch = Scratch::new();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).unwrap() {
        let text = fs::read_to_string(entry.unwrap().path()).unwrap();
        if text.contains("[simulate]") {
            scratch.write("config.toml", &text);
            let run = scratch.expect(0, "simulate --config config.toml --duration 2 --no-picture");
            assert!(run.err.is_empty() && run.out.contains("2000 pulses"), "{text}\n{}", run.err);
        }
    }
}

#[test]
fn wrong_usage_names_the_flag_and_writes_nothing() {
    let scratch = Scratch::new();
    scratch.write("odd.toml", "[simulate]\nsnr = 3");
    for (code, arguments, words) in [
        (2, "--out turbine.txt", "--out is turbine.txt"),
        (2, "--duration -1", "--duration is -1"),
        (2, "--duration 1e9", "shorter --duration"),
        (2, "--blades auto", "--blades is auto"),
        (2, "--speed-variation 5", "--speed-variation is 5"),
        (2, "--free-wire 1,2", "three or four numbers"),
        (1, "--config odd.toml", "snr"),
        (1, "missing.json", "missing.json"),
        (1, "odd.toml", "not a fit's result"),
    ] {
        let run = scratch.expect(code, &format!("simulate {arguments}"));
        assert!(run.err.contains(words), "{arguments}: {}", run.err);
    }
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

const TURBINE: &str = "--blade-length 30 --rotation-hz 0.08 --azimuth 35 --phase 40 --wires 5 --spread 24 \
                       --taper 0.7 --curvature 0.5 --duration 50 --fft 256 --no-picture";
const TIP_HZ: f64 = 247.05;
const MOTION: [(&str, f64, f64); 3] =
    [("rotation_hz", 0.08, 8e-5), ("max_doppler_hz", TIP_HZ, 2.5), ("azimuth_deg", 35.0, 1.0)];
const BUNDLE: [(&str, f64, f64); 4] =
    [("wire_count", 5.0, 0.0), ("spread_deg", 24.0, 0.5), ("taper", 0.7, 0.03), ("curvature", 0.5, 0.2)];

#[test]
fn fit_returns_what_went_in_and_its_replay_is_the_same_turbine() {
    let scratch = Scratch::new();
    scratch.expect(0, &format!("simulate {TURBINE} --snr 45 --tower 10 --cells 5 --out first.h5"));
    let result = fitted(&scratch, "first.h5 --blade-length 30");
    assert_returns(
        &result,
        &[&MOTION[..], &BUNDLE, &[("phase_deg", 40.0, 0.1), ("peak_snr_db", 45.0, 1.0)]].concat(),
    );

    // Under the same radar it has the same grid, and nothing is left to assume.
    let run = scratch.expect(0, "simulate fitted/result.json --snr 45 --no-picture --out again.h5");
    assert!(!run.out.contains("Assumed"), "{}", run.out);
    let [first, again] = ["first.h5", "again.h5"].map(|name| spectrogram(&scratch, name, None));
    assert_eq!((first.time_s(), first.doppler_hz()), (again.time_s(), again.doppler_hz()));

    scratch.expect(
        0,
        "simulate fitted/result.json --wavelength 0.05 --prf 2000 --burst 256 --snr 45 --out other.h5",
    );
    assert!(scratch.expect(2, "simulate fitted/result.json --out first.h5").err.contains("overwrite"));
    let other = fitted(&scratch, "other.h5 --blade-length 30");
    let motion = [MOTION[0], ("max_doppler_hz", 2.0 * TIP_HZ, 5.0), MOTION[2], ("phase_deg", 40.0, 0.1)];
    assert_returns(&other, &[motion, BUNDLE].concat());
}

#[test]
fn fit_returns_the_motion_from_pulses_in_gusts_and_over_range_cells() {
    let scratch = Scratch::new();
    scratch.expect(0, &format!("simulate {TURBINE} --snr 45 --speed-variation 0.04 --out gusts.csv"));
    let motion = [("rotation_hz", 0.08, 4e-4), ("max_doppler_hz", TIP_HZ, 2.5)];
    assert_returns(&fitted(&scratch, "gusts-pulses.csv --blade-length 30"), &motion);
    scratch.expect(0, &format!("simulate {TURBINE} --snr 45 --cells 5 --bandwidth 1e7"));
    assert_returns(&fitted(&scratch, "simulated.h5 --blade-length 30"), &MOTION);
}

#[test]
fn a_noise_free_recording_fits_too() {
    let scratch = Scratch::new();
    scratch.expect(0, &format!("simulate {TURBINE}"));
    assert_returns(&fitted(&scratch, "simulated.h5 --blade-length 30"), &[&MOTION[..], &BUNDLE].concat());
}

#[test]
fn a_fitted_profile_replays_under_another_radar() {
    let scratch = Scratch::new();
    let turbine = "--blade-length 30 --model profile";
    scratch.expect(0, &format!("simulate {turbine} --rotation-hz 0.08 --azimuth 35 --fft 256 --snr 50"));
    fitted(&scratch, &format!("simulated.h5 {turbine}"));
    scratch.expect(0, "simulate fitted/result.json --wavelength 0.2 --prf 500 --snr 50 --out other.h5");
    let motion = [MOTION[0], ("max_doppler_hz", TIP_HZ / 2.0, 0.03 * TIP_HZ / 2.0)];
    assert_returns(&fitted(&scratch, &format!("other.h5 {turbine}")), &motion);
}

/// What a fit of one wire a blade might leave, given neither a length nor an azimuth.
fn bare_result() -> Value {
    json!({
        "format": 1,
        "parameters": {"pattern_period_s": {"value": 5.0}, "max_doppler_hz": {"value": 125.664}},
        "radar": {"prf_hz": 500.0, "burst_length": 64, "window": "hann", "wavelength_m": 0.2},
        "frames": {"from_s": 100.0, "to_s": 110.0, "hop": 32, "fft": 128},
        "blade": {"model": "single", "blades": 2, "receding_gain_db": 0.0,
                  "shape": {"wires": [{"lag_deg": 0.0, "start": 0.0, "end": 1.0, "strength": 1.0}]}},
    })
}

#[test]
fn a_replay_lists_what_the_fit_could_not_tell() {
    let scratch = Scratch::new();
    scratch.write("result.json", bare_result().to_string());
    let out = scratch.expect(0, "simulate result.json --wavelength 0.1 --burst 128").out;
    for words in
        ["Max Doppler  251.33 Hz", "blades = 2 (the fit's guess", "blade_length_m = 20.0", "of 256 bins"]
    {
        assert!(out.contains(words), "{words}: {out}");
    }
    assert!((spectrogram(&scratch, "simulated.h5", None).time_s()[0] - 100.127).abs() < 1e-9);
    let out = scratch.expect(0, "simulate result.json --blade-length 40").out;
    assert!(out.contains("azimuth 60 deg") && out.contains("Max Doppler  125.66 Hz"), "{out}");
}

#[test]
fn a_result_that_cannot_be_replayed_is_refused_by_name() {
    let scratch = Scratch::new();
    for (pointer, value, words) in [
        ("/format", json!(2), "format 2"),
        ("/parameters/max_doppler_hz/value", Value::Null, "maximum Doppler undetermined"),
        ("/blade", Value::Null, "no fitted blade"),
        ("/blade/blades", json!(0), "no rotation"),
        ("/radar/prf_hz", json!(0), "PRF"),
    ] {
        let mut result = bare_result();
        *result.pointer_mut(pointer).unwrap() = value;
        scratch.write("result.json", result.to_string());
        let run = scratch.expect(1, "simulate result.json");
        assert!(run.err.contains("result.json") && run.err.contains(words), "{}", run.err);
    }
}
