//! What a program can do with a fit besides reading its numbers.

use std::sync::atomic::{AtomicBool, Ordering};

use bladefit::{
    Arrays, Attribute, Config, Error, FitSettings, NamedArray, ReadOptions, Simulation, Source, Stage, Stop,
    Task, fit, fit_with_progress, simulate,
};
use serde_json::json;

fn one_wire() -> Simulation {
    let described = json!({
        "model": "single", "blade_length_m": 20, "azimuth_deg": 50, "rotation_hz": 0.2,
        "transform": {"burst": 64, "fft": 128}, "scene": {"duration_s": 15, "snr_db": 45},
    });
    serde_json::from_value(described).unwrap()
}

#[test]
fn options_and_simulations_go_through_serde() {
    let options: ReadOptions = serde_json::from_value(json!({"scale": "db", "range_cells": [3, 5]})).unwrap();
    assert_eq!((options.scale, options.range_cells), (Some(bladefit::Scale::Db), Some([3, 5])));
    assert_eq!(serde_json::from_value::<ReadOptions>(json!(options)).unwrap(), options);
    assert!(serde_json::from_value::<ReadOptions>(json!({"prf": 1000})).is_err());

    let again: Simulation = serde_json::from_value(json!(one_wire())).unwrap();
    assert_eq!(simulate(&again).unwrap().iq(), simulate(&one_wire()).unwrap().iq());
}

#[test]
fn a_fit_shows_its_parts_and_saves_a_config_that_repeats_it() {
    let pulses = simulate(&one_wire()).unwrap().pulses;
    let mut settings = FitSettings::default();
    (settings.blade_length_m, settings.wires) = (Some(20.0), Some(1));
    let fitted = fit(pulses.clone(), &settings).unwrap();
    assert!(fitted.track().iter().all(|moment| (moment.rotation_hz.unwrap().value - 0.2).abs() < 1e-3));
    assert_eq!(fitted.result().blade.as_ref().unwrap().wires().len(), 1);
    let peak_db = |levels: ndarray::Array2<f32>| levels.into_iter().fold(f32::MIN, f32::max);
    assert!((peak_db(fitted.model().power_db()) - peak_db(fitted.measured().power_db())).abs() < 2.0);

    let folder = tempfile::tempdir().unwrap();
    assert_eq!(fitted.save(folder.path(), true).unwrap().len(), 6);
    let no_keywords: [(String, f64); 0] = [];
    let config =
        Config::from_keywords(Task::Fit, Some(&folder.path().join("config.toml")), no_keywords).unwrap();
    let mut arrays = Arrays::default();
    let samples = pulses.iq()[0].clone();
    arrays.arrays.push(NamedArray::new("iq", &[samples.len()], true, move |_, range| {
        Ok(samples[range].iter().flat_map(|sample| [sample.re, sample.im]).map(f64::from).collect())
    }));
    arrays.attributes = bladefit::Recording::from(pulses).attributes();
    assert!(arrays.attributes.contains(&("prf_hz".into(), Attribute::Numbers(vec![1000.0]))));
    assert_eq!(config.fit(&Source::Arrays(arrays)).unwrap().result().parameters, fitted.result().parameters);
}

#[test]
fn a_stopped_fit_does_not_reach_its_next_stage() {
    let spectrogram = simulate(&one_wire()).unwrap().spectrogram;
    for stage in [Stage::Background, Stage::Rotation, Stage::Doppler, Stage::Blade] {
        let (stop, was_asked) = (Stop::default(), AtomicBool::new(false));
        let progress = |now: Stage| {
            assert!(!was_asked.swap(now == stage, Ordering::Relaxed), "{now:?} followed {stage:?}");
            if now == stage {
                stop.request();
            }
        };
        let outcome = stop.run(|| fit_with_progress(spectrogram.clone(), &FitSettings::default(), progress));
        assert!(matches!(outcome, Err(Error::Stopped)), "{stage:?}");
    }
}
