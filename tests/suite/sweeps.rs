//! Beat samples, channels and RCS, against echoes that are written out in closed form.

use std::f64::consts::TAU;

use bladefit::{
    Arrays, Attribute, Config, Fit, NamedArray, Parameter, Pulses, Recording, Source, Task, Transform,
};
use ndarray::{ArrayD, Axis, IxDyn};
use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::cli_support::{Scratch, recording};

const LIGHT_M_S: f64 = 299_792_458.0;
pub const WAVELENGTH_M: f64 = 0.23;
pub const PRF_HZ: f64 = 1000.0;
const SAMPLES: usize = 64;
const SAMPLE_RATE_HZ: f64 = 80e3;
const BANDWIDTH_HZ: f64 = 8e6;
const HUB_M: f64 = 340.0;
const ROTATION_HZ: f64 = 0.3;
const RADIUS_M: f64 = 22.0;
const CONSTANT_DB: f64 = 90.0;

/// A point's amplitude and range at a time.
type Points<'a> = &'a dyn Fn(f64) -> Vec<(f64, f64)>;

/// Three tips of amplitude 3, and a tower of 20.
fn rotor(time_s: f64) -> Vec<(f64, f64)> {
    let tip = |blade| (3.0, HUB_M - RADIUS_M * (TAU * (ROTATION_HZ * time_s + f64::from(blade) / 3.0)).cos());
    (0..3).map(tip).chain([(20.0, HUB_M + 4.0)]).collect()
}

pub fn noise(random: &mut Xoshiro256PlusPlus) -> Complex64 {
    0.3 * Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal))
}

/// The sent chirp times the conjugate of the echo, sweep by sweep.
fn beat(seconds: f64, bandwidth_hz: f64, points: Points, seed: u64) -> Vec<Complex64> {
    let (mut random, sweep_s) = (Xoshiro256PlusPlus::seed_from_u64(seed), SAMPLES as f64 / SAMPLE_RATE_HZ);
    let sample = |index: usize| {
        let within_s = (index % SAMPLES) as f64 / SAMPLE_RATE_HZ - sweep_s / 2.0;
        let sent_hz = LIGHT_M_S / WAVELENGTH_M + bandwidth_hz * within_s / sweep_s;
        let echo = |(amplitude, range_m): (f64, f64)| {
            amplitude * Complex64::cis(TAU * sent_hz * 2.0 * range_m / LIGHT_M_S)
        };
        points((index / SAMPLES) as f64 / PRF_HZ + within_s).into_iter().map(echo).sum::<Complex64>()
            + noise(&mut random)
    };
    (0..(seconds * PRF_HZ) as usize * SAMPLES).map(sample).collect()
}

/// `parts` are real values, or real and imaginary ones in turn.
pub fn array(name: &str, shape: &[usize], parts: Vec<f64>) -> NamedArray {
    let count = parts.len() / shape.iter().product::<usize>();
    let whole = ArrayD::from_shape_vec(IxDyn(&[shape, &[count]].concat()), parts).unwrap();
    NamedArray::new(name, shape, count == 2, move |axis, range| {
        Ok(whole.slice_axis(Axis(axis), range.into()).iter().copied().collect())
    })
}

pub fn parts(samples: impl IntoIterator<Item = Complex64>) -> Vec<f64> {
    samples.into_iter().flat_map(|sample| [sample.re, sample.im]).collect()
}

pub fn source(arrays: Vec<NamedArray>) -> Source {
    let mut all = Arrays::default();
    all.arrays = arrays;
    all.attributes = [("prf_hz", PRF_HZ), ("wavelength_m", WAVELENGTH_M)]
        .map(|(key, value)| (key.into(), Attribute::Numbers(vec![value])))
        .into();
    Source::Arrays(all)
}

fn sweeps(parts: Vec<f64>, count: usize) -> Source {
    source(vec![array("adc", &[count / SAMPLES, SAMPLES], parts)])
}

pub fn config(task: Task, keywords: Value) -> Config {
    Config::from_keywords(task, None, keywords.as_object().unwrap().clone()).unwrap()
}

#[track_caller]
fn assert_near(found: &Option<Parameter>, truth: f64, allowed: f64) {
    assert!((found.as_ref().unwrap().value.unwrap() - truth).abs() < allowed, "{found:?} for {truth}");
}

#[test]
fn a_point_has_its_range_and_speed_for_either_sign_and_either_chirp() {
    const SPEED_M_S: f64 = 11.0;
    for bandwidth_hz in [BANDWIDTH_HZ, -BANDWIDTH_HZ] {
        let beat = beat(0.2, bandwidth_hz, &|time_s| vec![(5.0, 300.0 - SPEED_M_S * time_s)], 1);
        let slope = bandwidth_hz * SAMPLE_RATE_HZ / SAMPLES as f64;
        let kinds = [
            parts(beat.iter().copied()),
            parts(beat.iter().map(Complex64::conj)),
            beat.iter().map(|sample| sample.re).collect(),
        ];
        for (kind, parts) in kinds.into_iter().enumerate() {
            let mut keywords = if kind == 1 {
                json!({"chirp_slope_hz_s": slope, "sample_rate_hz": SAMPLE_RATE_HZ})
            } else {
                json!({"bandwidth_hz": bandwidth_hz})
            };
            keywords["range_cells"] = json!([0, 31]);
            let loaded = config(Task::Load, keywords).load(&sweeps(parts, beat.len())).unwrap();
            let Recording::Pulses(pulses) = &loaded.recording else { panic!("no pulses") };
            let power = |cell: &&Vec<Complex32>| cell.iter().map(Complex32::norm_sqr).sum::<f32>() as u64;
            let (cell, range_m) =
                pulses.iq().iter().zip(loaded.ranges_m.unwrap()).max_by_key(|(cell, _)| power(cell)).unwrap();
            let turn = cell.windows(2).map(|pair| pair[1] * pair[0].conj()).sum::<Complex32>().arg();
            let speed_m_s = f64::from(turn) / TAU * PRF_HZ * WAVELENGTH_M / 2.0;
            assert!(
                (range_m - 299.0).abs() < 9.4 && (speed_m_s - SPEED_M_S).abs() < 0.1,
                "{bandwidth_hz}, {kind}: {range_m} m, {speed_m_s} m/s"
            );
        }
    }
}

/// A point on a rotor spends a share of its time within three resolution cells of zero Doppler, where it does not count.
fn assert_rcs_of_the_rotor(fit: &Fit, share_of_power: f64, what: &str) {
    let tip_hz = 2.0 * TAU * ROTATION_HZ * RADIUS_M / WAVELENGTH_M;
    let moving = 1.0 - (3.5 * PRF_HZ / 256.0 / tip_hz).asin() * 4.0 / TAU;
    let dbsm = |power: f64| 10.0 * (share_of_power * power).log10() + 40.0 * HUB_M.log10() - CONSTANT_DB;
    let found = &fit.result().parameters;
    println!("{what}");
    assert_near(&found.rcs_mean_dbsm, dbsm(3.0 * 9.0 * moving), 0.2);
    assert_near(&found.rcs_static_dbsm, dbsm(400.0), 0.2);
}

#[test]
fn points_of_known_rcs_have_it_in_every_window_from_sweeps_pulses_and_a_spectrogram() {
    let beat = beat(20.0, BANDWIDTH_HZ, &rotor, 2);
    // The middle sample of each sweep is a pulse at the carrier, with the opposite phase.
    let iq: Vec<Complex64> = beat.iter().skip(SAMPLES / 2).step_by(SAMPLES).map(Complex64::conj).collect();
    let pulses =
        Pulses::new(vec![iq.iter().map(|z| Complex32::new(z.re as f32, z.im as f32)).collect()], PRF_HZ)
            .unwrap();
    for (index, window) in
        ["rectangular", "hamming", "hann", "blackman", "blackman-harris", "bartlett"].into_iter().enumerate()
    {
        let fft = 256 << (index % 3);
        let fit = |source: Source, mut keywords: Value| {
            let usual = json!({"burst": 256, "fft": fft, "window": window, "radar_constant_db": CONSTANT_DB, "rotation_hz": ROTATION_HZ});
            keywords.as_object_mut().unwrap().extend(usual.as_object().unwrap().clone());
            config(Task::Fit, keywords).fit(&source).unwrap()
        };
        let (samples, share) = if index % 2 == 0 {
            (parts(beat.iter().copied()), 1.0)
        } else {
            (beat.iter().map(|z| z.re).collect(), 0.5)
        };
        let of_sweeps = fit(sweeps(samples, beat.len()), json!({"bandwidth_hz": BANDWIDTH_HZ}));
        assert_near(&of_sweeps.result().parameters.range_m, HUB_M, 2.0);
        assert_rcs_of_the_rotor(&of_sweeps, share, &format!("sweeps, {window}"));

        let tiny = parts(iq.iter().map(|sample| 1e-9 * sample));
        let of_pulses = fit(source(vec![array("iq", &[iq.len()], tiny)]), json!({"range_m": HUB_M}));
        assert_rcs_of_the_rotor(&of_pulses, 1e-18, &format!("pulses, {window}"));

        let mut transform = Transform::default();
        (transform.burst, transform.fft, transform.window) = (Some(256), Some(fft), window.parse().ok());
        let made = pulses.spectrogram(&transform).unwrap();
        let arrays = vec![
            array(
                "spectrogram",
                made.power().shape(),
                made.power_db().iter().map(|&level| level.into()).collect(),
            ),
            array("time_s", &[made.time_s().len()], made.time_s().into()),
            array("doppler_hz", &[fft], made.doppler_hz().into()),
        ];
        assert_rcs_of_the_rotor(
            &fit(source(arrays), json!({"range_m": HUB_M, "scale": "db"})),
            1.0,
            &format!("spectrogram, {window}"),
        );
    }
}

#[test]
fn channels_give_their_ratios_as_arrays_or_along_an_axis_and_in_a_farm() {
    let channel = |gain: f64, seed| {
        let wire = |time_s: f64| {
            rotor(time_s)
                .into_iter()
                .take(3)
                .flat_map(|(_, tip_m)| [0.3, 0.6, 1.0].map(|along| (gain, HUB_M + along * (tip_m - HUB_M))))
                .collect()
        };
        parts(beat(14.0, BANDWIDTH_HZ, &wire, seed))
    };
    let [hh, hv, vv] = [channel(2.0, 1), channel(0.2, 2), channel(1.0, 3)];
    let shape = [hh.len() / 2 / SAMPLES, SAMPLES];
    let cube = source(vec![array("beat", &[3, shape[0], SAMPLES], [&hh[..], &hv, &vv].concat())]);
    let named = source(
        [("adc_vv", vv), ("adc_hh", hh), ("adc_hv", hv)].map(|(name, parts)| array(name, &shape, parts)).into(),
    );
    let keywords = |channels: &str| json!({"bandwidth_hz": BANDWIDTH_HZ, "channels": channels, "radar_constant_db": CONSTANT_DB, "burst": 128});
    let fits = [
        config(Task::Fit, keywords("HH,HV,VV")).fit(&cube).unwrap(),
        config(Task::Fit, keywords("HH=0,VV=2,VH=1")).fit(&cube).unwrap(),
        config(Task::Fit, keywords("HH,VV,HV")).fit(&named).unwrap(),
        config(Task::Farm, keywords("HH,VV,HV")).farm(&named, None).unwrap().remove(0),
    ];
    for fit in &fits {
        let found = &fit.result().parameters;
        assert!((found.rotation_hz.value.unwrap() / ROTATION_HZ - 1.0).abs() < 1e-3);
        assert_near(&found.zdr_db, 6.02, 0.1);
        assert_near(&found.ldr_db, -20.0, 0.3);
    }
    // A farm places a turbine by its flashes, of which points have none.
    fits[..3].iter().for_each(|fit| assert_near(&fit.result().parameters.range_m, HUB_M, 2.0));
    let refusal = |channels| config(Task::Fit, keywords(channels)).fit(&named).unwrap_err().to_string();
    assert!(refusal("HH,XX").contains("no array \"XX\"") && refusal("HH,HH").contains("repeats another"));
    assert!(refusal("HH=HH, HH=VV").contains("repeats another"));

    let scratch = Scratch::new();
    fits[0].save(scratch.path("fit"), true).unwrap();
    assert!(
        Fit::open(scratch.path("fit")).unwrap() == fits[0]
            && scratch.read("fit/report.html").contains("each channel")
    );
    let rows = |name: &str| -> Vec<[f64; 2]> {
        let row = |line: &str| {
            line.split_once(',')
                .and_then(|(x, y)| Some([x.parse().ok()?, 10_f64.powf(y.parse::<f64>().ok()? / 10.0)]))
        };
        scratch.read(&format!("fit/{name}")).lines().filter_map(row).collect()
    };
    let (angles, spectrum) = (rows("rcs-angle.csv"), rows("rcs-spectrum.csv"));
    let over_angle = angles.iter().map(|row| row[1]).sum::<f64>() / angles.len() as f64;
    let over_velocity = spectrum.iter().map(|row| row[1]).sum::<f64>() * PRF_HZ / 128.0 * WAVELENGTH_M / 2.0;
    let found = &fits[0].result().parameters;
    for sum in [over_angle, over_velocity] {
        assert_near(&found.rcs_mean_dbsm, 10.0 * sum.log10(), 0.15);
    }
    assert_near(&found.rcs_peak_dbsm, 10.0 * rows("rcs-time.csv")[0][1].log10(), 0.5);
}

#[test]
fn leakage_does_not_decide_the_beats_sign_and_a_range_settles_it_or_is_contradicted() {
    let cell_m = LIGHT_M_S / 2.0 / BANDWIDTH_HZ;
    let found_m = |points: Points, keywords: Value| {
        let beat = beat(10.0, BANDWIDTH_HZ, points, 4);
        let fit = config(Task::Fit, keywords)
            .fit(&sweeps(parts(beat.iter().map(|sample| sample + 300.0)), beat.len()))
            .unwrap();
        let is_contradicted = fit.result().warnings.iter().any(|warning| warning.code == "flag_conflict");
        (fit.result().parameters.range_m.clone(), is_contradicted)
    };
    let leaking = |time_s| [rotor(time_s), vec![(100.0, -0.4 * cell_m)]].concat();
    assert_near(
        &found_m(&leaking, json!({"bandwidth_hz": BANDWIDTH_HZ, "radar_constant_db": CONSTANT_DB})).0,
        HUB_M,
        cell_m,
    );
    // In the far half of the cells, it is as well a nearer rotor of the other sign.
    let far = |time_s| rotor(time_s).into_iter().map(|(gain, range_m)| (gain, range_m + 600.0)).collect();
    assert!(!found_m(&far, json!({"bandwidth_hz": BANDWIDTH_HZ, "range_m": HUB_M + 600.0})).1);
    assert!(found_m(&rotor, json!({"bandwidth_hz": 2.0 * BANDWIDTH_HZ, "range_m": HUB_M})).1);
}

#[test]
fn a_replay_has_the_power_of_all_the_cells_of_the_first_channel() {
    let hh = beat(14.0, BANDWIDTH_HZ, &rotor, 5);
    let vv = beat(
        14.0,
        BANDWIDTH_HZ,
        &|time_s| rotor(time_s).into_iter().map(|(gain, at_m)| (gain / 3.0, at_m)).collect(),
        6,
    );
    let mut cube = array("beat", &[2, hh.len() / SAMPLES, SAMPLES], parts(vv.into_iter().chain(hh.clone())));
    cube.attributes.push(("polarisation".into(), Attribute::Text("VV, HH".into())));
    for (source, channels) in
        [(sweeps(parts(hh.clone()), hh.len()), json!([])), (source(vec![cube]), json!(["HH", "VV"]))]
    {
        let keywords = json!({"bandwidth_hz": BANDWIDTH_HZ, "channels": channels, "burst": 256, "radar_constant_db": CONSTANT_DB});
        let result = config(Task::Fit, keywords).fit(&source).unwrap().result().clone();
        let replay = config(Task::Simulate, json!({"match_power": true})).simulation(Some(result)).unwrap();
        let replayed = bladefit::simulate(&replay).unwrap().spectrogram;
        let by_bin = replayed.power().mean_axis(Axis(0)).unwrap();
        let moving =
            by_bin.iter().zip(replayed.doppler_hz()).filter(|(_, hz)| hz.abs() > 12.0).map(|(power, _)| power);
        // Three tips of amplitude 3.
        let over_db = 10.0 * (moving.sum::<f32>() / by_bin.len() as f32 / 27.0).log10();
        assert!(over_db.abs() < 0.7, "{channels}: {over_db} dB");
    }
}

#[test]
fn beat_samples_without_their_flags_are_refused_with_them() {
    let beat = beat(5.0, BANDWIDTH_HZ, &rotor, 3);
    for parts in [parts(beat.iter().copied()), beat.iter().map(|sample| 2048.0 + sample.re).collect()] {
        let message = config(Task::Fit, json!({})).fit(&sweeps(parts, beat.len())).unwrap_err().to_string();
        assert!(
            message.contains("range compression") && message.contains("--bandwidth, or --chirp-slope"),
            "{message}"
        );
    }
}

#[test]
fn a_flash_is_at_its_angle_and_a_replay_has_the_recordings_power() {
    let scratch = Scratch::new();
    scratch.write("wires.csv", recording(&[(30.0, 0.23)]));
    assert!(
        scratch.expect(0, "fit wires.csv --radar-constant 90 --out fit").out.contains("it needs the range")
    );
    scratch.expect(0, "fit wires.csv --radar-constant 90 --range 900 --out fit");
    let table = scratch.read("fit/rcs-angle.csv");
    let rows = table.lines().filter_map(|line| {
        line.split_once(',').and_then(|(x, y)| Some((x.parse::<f64>().ok()?, y.parse::<f64>().ok()?)))
    });
    let (angle_deg, _) = rows.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    // One of three blades is broadside every 60°, from 30° on.
    assert!((angle_deg % 60.0 - 30.0).abs() < 5.0, "{angle_deg}");
    scratch.expect(0, "fit wires.csv --out fit");
    assert!(!scratch.path("fit/rcs-angle.csv").exists());

    scratch.write("mesh.h5", std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/e82-mesh.h5")).unwrap());
    let result: Value =
        serde_json::from_str(&scratch.expect(0, "fit mesh.h5 --json --no-report --out mesh").out).unwrap();
    assert!(result["power"]["shortfall_db"]["bundle"].as_f64().unwrap() > 1.0, "{}", result["power"]);
    scratch.expect(0, "simulate mesh/result.json --match-power --no-picture --out replay.h5");
    let [measured, replayed] = ["mesh.h5", "replay.h5"].map(|name| {
        let Recording::Spectrogram(read) =
            bladefit::load(scratch.path(name), &Default::default()).unwrap().recording
        else {
            panic!()
        };
        let by_bin = read.power().mean_axis(Axis(0)).unwrap();
        by_bin
            .iter()
            .zip(read.doppler_hz())
            .filter(|(_, hz)| hz.abs() > 16.0)
            .map(|(power, _)| power)
            .sum::<f32>()
            / by_bin.len() as f32
    });
    assert!((10.0 * (replayed / measured).log10()).abs() < 0.5, "{replayed} for {measured}");
}
