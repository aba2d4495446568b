//! What must not change the answer: each seeded change leaves the motion within its error bar.

use std::sync::LazyLock;

use crate::rotors::{FAN, Turbine};
use bladefit::{FitResult, FitSettings, ReadOptions, Recording, Spectrogram, fit, load};
use ndarray::{Array2, Axis};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Seeded;

/// Synthetic recordings of each kind, with their own fits.
static ORIGINALS: LazyLock<Vec<(&str, Spectrogram, FitResult)>> = LazyLock::new(|| {
    let stored = |path: &str| match load(path, &ReadOptions::default()).unwrap().recording {
        Recording::Spectrogram(spectrogram) => spectrogram,
        _ => panic!("{path} holds no spectrogram"),
    };
    let frames_a_period = |frames: f64| {
        Turbine { rotation_hz: 1.0 / (3.0 * 0.128 * frames), amplitude: 1.0, ..FAN }.spectrogram()
    };
    let recordings = [
        ("a fan", FAN.spectrogram()),
        ("a fan locked to the frames", frames_a_period(30.0)),
        ("a fan that creeps through the frames", frames_a_period(26.04)),
        ("an aerofoil", stored("data/e82-idling.h5")),
        ("a whole turbine", stored("tests/fixtures/turbines/e82.h5")),
        ("an aliased turbine", stored("data/e82-working.h5")),
    ];
    recordings.map(|(name, recording)| (name, recording.clone(), fitted(recording))).into()
});

fn fitted(recording: Spectrogram) -> FitResult {
    fit(recording, &FitSettings::default()).unwrap().result().clone()
}

/// A recording's power, times and Dopplers.
type Arrays = (Array2<f32>, Vec<f64>, Vec<f64>);

fn assert_unmoved(draws: u64, change: impl Fn(&mut Arrays, &mut Seeded)) {
    for ((name, recording, before), seed) in
        ORIGINALS.iter().flat_map(|original| (0..draws).map(move |seed| (original, seed)))
    {
        let mut arrays =
            (recording.power().clone(), recording.time_s().to_vec(), recording.doppler_hz().to_vec());
        change(&mut arrays, &mut Seeded::seed_from_u64(seed));
        let after = fitted(Spectrogram::new(arrays.0, arrays.1, arrays.2, *recording.radar()).unwrap());
        assert!(before.quality.trusted && after.quality.trusted, "{name}, seed {seed}: {}", after.verdict);
        let is_wires = name.contains("fan");
        for ((key, before), (_, after)) in before.parameters.iter().zip(after.parameters.iter()) {
            if ["rotation_hz", "max_doppler_hz"].contains(&key)
                || (is_wires && ["wire_count", "spread_deg"].contains(&key))
            {
                let moved = (after.value.unwrap_or(f64::NAN) - before.value.unwrap()).abs();
                assert!(moved <= before.sigma.unwrap(), "{name}, seed {seed}, {key}: {before:?} to {after:?}");
            }
        }
    }
}

#[test]
fn a_gain_changes_nothing() {
    assert_unmoved(2, |(power, ..), rng| *power *= 10_f32.powf(rng.random_range(-12.0..12.0)));
}

#[test]
fn a_shift_in_time_changes_nothing() {
    assert_unmoved(2, |(_, time_s, _), rng| {
        let shift_s = rng.random_range(-1e5..1e5);
        time_s.iter_mut().for_each(|time_s| *time_s += shift_s);
    });
}

#[test]
fn a_mirrored_doppler_axis_changes_nothing() {
    assert_unmoved(1, |(power, _, doppler_hz), _| {
        power.invert_axis(Axis(1));
        *doppler_hz = doppler_hz.iter().rev().map(|doppler_hz| -doppler_hz).collect();
    });
}

#[test]
fn changes_far_under_the_noise_change_nothing() {
    assert_unmoved(5, |(power, time_s, _), rng| {
        power.mapv_inplace(|power| power * (1.0 + 0.01 * rng.sample::<f32, _>(StandardNormal)));
        time_s.iter_mut().for_each(|time_s| *time_s += 2e-4 * rng.sample::<f64, _>(StandardNormal));
    });
}

#[test]
fn the_bundle_of_a_curved_blade_stays_within_its_error_bars() {
    let mut simulation = bladefit::Simulation::default();
    (simulation.model, simulation.blade_length_m) = (Some(bladefit::Model::Profile), Some(41.0));
    (simulation.rotation_hz, simulation.azimuth_deg) = (Some(0.08), Some(35.0));
    let scene = &mut simulation.scene;
    (scene.snr_db, scene.tower_db) = (Some(45.0), Some(10.0));
    (scene.speed_variation, scene.duration_s) = (Some(0.03), Some(60.0));
    let recording = bladefit::simulate(&simulation).unwrap().spectrogram;
    // The length hardly changes the echo of a wire, but tips the search from one wire count to another.
    let results = [41.0, 42.0, 50.0].map(|length_m| {
        let mut settings = FitSettings::default();
        settings.blade_length_m = Some(length_m);
        fit(recording.clone(), &settings).unwrap().result().parameters.clone()
    });
    for (one, other) in results.iter().zip(results.iter().cycle().skip(1)) {
        for (one, other) in [(&one.taper, &other.taper), (&one.curvature, &other.curvature)] {
            let sigma = one.sigma.unwrap_or_else(|| panic!("{one:?}"));
            assert!(
                (one.value.unwrap() - other.value.unwrap()).abs() < 2.0 * sigma && sigma < 0.25,
                "{one:?}, {other:?}"
            );
        }
    }
}
