//! `clean`, on echoes that are written out in closed form.

use std::f64::consts::TAU;

use bladefit::{Config, Pulses, Recording, Source, Transform, Window};
use ndarray::{Array2, Axis};
use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rust_hdf5::H5File;
use serde_json::{Value, json};

use crate::cli_support::{Scratch, recording};
use crate::sweeps::{PRF_HZ, WAVELENGTH_M, array, config, noise, parts, source};

const BURST: usize = 64;
const PULSES: usize = 30_000;
const NOISE: f32 = 0.18;

fn time_s(pulse: usize) -> f64 {
    pulse as f64 / PRF_HZ
}

/// Three wires of 18 m, whose flashes reach 250 Hz at 0.25 turns a second. The speed rises by a tenth.
fn rotor(pulse: usize, rotation_hz: f64) -> Complex64 {
    let turns = rotation_hz * time_s(pulse) * (0.95 + 0.05 * pulse as f64 / PULSES as f64);
    let wire = |blade| {
        let x = TAU / WAVELENGTH_M * 18.0 * (TAU * (turns + f64::from(blade) / 3.0) + 0.3).cos();
        Complex64::from_polar([60.0, 60.0, 120.0][blade as usize] * x.sin() / x, x)
    };
    (0..3).map(wire).sum()
}

fn tone(pulse: usize, doppler_hz: f64) -> Complex64 {
    Complex64::cis(TAU * doppler_hz * time_s(pulse))
}

/// `echo` with noise and a tower.
fn cell(seed: u64, echo: impl Fn(usize) -> Complex64) -> Vec<Complex64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..PULSES).map(|pulse| echo(pulse) + 100.0 + noise(&mut random)).collect()
}

fn by_cell(name: &str, cells: &[Vec<Complex64>]) -> bladefit::NamedArray {
    let shape = [PULSES, cells.len()];
    array(
        name,
        &shape[..cells.len().min(2)],
        parts((0..PULSES).flat_map(|pulse| cells.iter().map(move |cell| cell[pulse]))),
    )
}

fn settings(keywords: Value) -> Config {
    config(bladefit::Task::Fit, keywords)
}

/// The shape and the values of an array, as the file has them.
fn stored<T: rust_hdf5::H5Type>(scratch: &Scratch, name: &str) -> (Vec<usize>, Vec<T>) {
    let file = H5File::options().no_locking().open(scratch.path("out.h5")).unwrap();
    let array = file.dataset(name).unwrap();
    (array.shape(), array.read_raw().unwrap())
}

fn stored_pulses(scratch: &Scratch) -> (Vec<usize>, Vec<Complex64>) {
    let (shape, pulses) = stored::<rust_hdf5::Complex32>(scratch, "iq");
    (shape, pulses.iter().map(|pulse| Complex64::new(pulse.re.into(), pulse.im.into())).collect())
}

fn cleaned(given: &[Complex64]) -> Vec<Complex64> {
    let scratch = Scratch::new();
    let source = source(vec![by_cell("iq", &[given.into()])]);
    settings(json!({"burst": BURST})).clean(&source, &scratch.path("out.h5"), None).unwrap();
    let (shape, pulses) = stored_pulses(&scratch);
    assert_eq!(shape, [PULSES]);
    pulses
}

/// Bin 32 is at zero, and each is 15.6 Hz wide.
fn power(pulses: impl IntoIterator<Item = Complex64>) -> Array2<f32> {
    let pulses = pulses.into_iter().map(|pulse| Complex32::new(pulse.re as f32, pulse.im as f32));
    let mut transform = Transform::default();
    (transform.burst, transform.fft, transform.window) = (Some(BURST), Some(BURST), Some(Window::Hann));
    Pulses::new(vec![pulses.collect()], PRF_HZ).unwrap().spectrogram(&transform).unwrap().power().clone()
}

fn sum(power: &Array2<f32>, bins: std::ops::Range<usize>) -> f32 {
    power.slice_axis(Axis(1), bins.into()).sum()
}

/// The share of the moving cells that are 13 dB over the noise.
fn false_alarms(pulses: impl IntoIterator<Item = Complex64>) -> f32 {
    let over = power(pulses).mapv(|power| f32::from(power > 20.0 * NOISE));
    (sum(&over, 0..26) + sum(&over, 39..BURST)) / over.len() as f32
}

#[test]
fn cells_outside_the_rotors_come_back_within_a_tenth_of_a_decibel() {
    // A shower at 400 Hz sets in after 14 s.
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let drops: Vec<_> = (0..40)
        .map(|_| (random.random_range(370.0..430.0), Complex64::cis(random.random_range(0.0..TAU))))
        .collect();
    let shower = |pulse: usize| {
        drops.iter().map(|(hz, phase)| tone(pulse, *hz) * phase).sum::<Complex64>()
            * if pulse > 14_000 { 0.2 } else { 0.0 }
    };
    let given = cell(1, |pulse| rotor(pulse, 0.25) + shower(pulse));
    let (after, before, own) =
        (power(cleaned(&given)), power(given), power((0..PULSES).map(|pulse| rotor(pulse, 0.25))));
    let (mut outside, mut moved, mut by_bin, mut filled) = (0, 0, [[0.0; 2]; BURST], [0.0; 2]);
    let change_db = |[before, after]: [f32; 2]| (10.0 * (after / before).log10()).abs();
    for ((frame, bin), &before) in before.indexed_iter() {
        let near = own.slice_each_axis(|axis| {
            let (at, reach) = [(frame, 2), (bin, 3)][axis.axis.0];
            (at.saturating_sub(reach)..axis.len.min(at + reach + 1)).into()
        });
        let both = [before, after[[frame, bin]]];
        let add = |sums: &mut [f32; 2]| *sums = [sums[0] + both[0], sums[1] + both[1]];
        if near.iter().all(|power| *power < 0.1 * NOISE) {
            (outside, moved) = (outside + 1, moved + usize::from(change_db(both) > 0.1));
            add(&mut by_bin[bin]);
        } else if own[[frame, bin]] > 100.0 * NOISE && bin.abs_diff(32) > 5 {
            add(&mut filled);
        }
        assert!(bin != 32 || change_db(both) < 0.1, "the tower in frame {frame}");
    }
    // Every Doppler keeps its power. A single cell can differ in a fade, or beside a flash that is 50 dB stronger.
    assert!(by_bin.into_iter().all(|sums| sums[0] == 0.0 || change_db(sums) < 0.1), "{by_bin:?}");
    assert!(outside > before.len() / 3 && moved < outside / 25, "{moved} of {outside}");
    assert!(change_db(filled) > 25.0, "{filled:?}");
}

#[test]
fn in_a_spectrogram_every_cell_beyond_the_tips_comes_back_within_a_tenth_of_a_decibel() {
    let (scratch, before) =
        (Scratch::new(), power(cell(4, |pulse| rotor(pulse, 0.25) + 3.0 * tone(pulse, 410.0))));
    let levels = before.iter().map(|power| 10.0 * f64::from(*power).log10()).collect();
    let source = source(vec![array("spectrogram", before.shape(), levels)]);
    let keywords = json!({"burst": BURST, "hop": BURST / 2, "fft": BURST, "window": "hann", "scale": "db"});
    assert!(settings(keywords).clean(&source, &scratch.path("out.h5"), None).unwrap().suppression_db > 20.0);
    for (((frame, bin), before), after_db) in
        before.indexed_iter().zip(stored::<f32>(&scratch, "spectrogram").1)
    {
        assert!(
            bin.abs_diff(32) < 23 || (after_db - 10.0 * before.log10()).abs() < 0.1,
            "frame {frame}, bin {bin}"
        );
    }
}

#[test]
fn a_target_that_crosses_the_pattern_keeps_its_phase() {
    // From 200 Hz to −200 Hz, so that it spends from one to a few periods in each bin, and one that keeps its Doppler.
    let crossing = |pulse| 2.0 * tone(pulse, 200.0 * (1.0 - pulse as f64 / PULSES as f64));
    let passing = |pulse| tone(pulse, -150.0) * if (12_000..15_500).contains(&pulse) { 2.0 } else { 0.0 };
    for target in [&crossing as &dyn Fn(usize) -> Complex64, &passing] {
        let out = cleaned(&cell(2, |pulse| rotor(pulse, 0.25) + target(pulse)));
        let mut kept = Vec::new();
        // Each dwell of half a second holds a flash, or most of one.
        // Within 80 Hz of the tower, the flashes are left in.
        let is_moving = |start: &usize| (target(start + 1) * target(*start).conj()).im.abs() > 2.0;
        for dwell in (0..PULSES).step_by(500).filter(is_moving) {
            let matched: Complex64 =
                (dwell..dwell + 500).map(|pulse| (out[pulse] - 100.0) * target(pulse).conj() / 2000.0).sum();
            assert!(matched.arg().to_degrees().abs() < 4.0, "at pulse {dwell}: {matched}");
            kept.push(matched);
        }
        let mean = kept.iter().sum::<Complex64>() / kept.len() as f64;
        assert!(kept.len() >= 7 && mean.norm() > 0.8 && mean.arg().to_degrees().abs() < 1.5, "{kept:?}");
    }
}

#[test]
fn every_turbine_is_cleaned_in_its_own_cells_and_the_channels_keep_their_ratio() {
    let echo = |cell: usize, pulse| match cell {
        3 => rotor(pulse, 0.25),
        4 => 0.3 * rotor(pulse, 0.25) + 0.3 * rotor(pulse, 0.21),
        5 => rotor(pulse, 0.21),
        _ => Complex64::ZERO,
    };
    let hh: Vec<_> = (0..14).map(|at| cell(at as u64, |pulse| echo(at, pulse))).collect();
    let vv: Vec<Vec<_>> =
        hh.iter().map(|cell| cell.iter().map(|pulse| pulse * Complex64::new(0.0, 0.5)).collect()).collect();
    let (scratch, source) = (Scratch::new(), source(vec![by_cell("iq_hh", &hh), by_cell("iq_vv", &vv)]));
    let done = settings(json!({"burst": BURST, "channels": "HH,VV"}))
        .clean(&source, &scratch.path("out.h5"), None)
        .unwrap();
    assert!(done.turbines == 2 && done.suppression_db > 15.0 && done.warnings.is_empty(), "{done:?}");
    let (shape, out) = stored_pulses(&scratch);
    assert_eq!(shape, [PULSES, 14, 2]);
    assert!(out.chunks(2).all(|pair| (pair[1] - pair[0] * Complex64::new(0.0, 0.5)).norm() < 1e-3));
    let of = |cell: usize| out.iter().skip(2 * cell).step_by(28).copied();
    for (cell, given) in hh.iter().enumerate().take(6).skip(3) {
        let [before, after] = [false_alarms(given.clone()), false_alarms(of(cell))];
        assert!(after < before / 10.0, "cell {cell}: {before} became {after}");
    }
    assert!(of(13).zip(&hh[13]).all(|(out, given)| out.re == f64::from(given.re as f32)));

    let ((shape, clutter), (_, gain_db)) =
        (stored::<f32>(&scratch, "cleaning/clutter"), stored::<f32>(&scratch, "cleaning/gain"));
    let (clutter, own) = (
        ndarray::Array3::from_shape_vec((shape[0], 14, BURST), clutter).unwrap(),
        power((0..PULSES).map(|pulse| rotor(pulse, 0.25))),
    );
    // The mean of the two channels, on the frames of the usual transform.
    let ratio = sum(&clutter.index_axis(Axis(1), 3).to_owned(), 38..BURST) / sum(&own, 38..BURST) / 0.625;
    assert!(shape[0] == own.nrows() && (0.6..1.3).contains(&ratio), "{shape:?}, {ratio}");
    assert!(clutter.iter().zip(&gain_db).all(|(clutter, gain_db)| (*clutter > 0.0) == (*gain_db < 0.0)));
    assert_eq!(clutter.index_axis(Axis(1), 13).sum(), 0.0);
}

#[test]
fn a_long_recording_keeps_its_length_and_timing_through_windows_a_gap_and_a_parked_stretch() {
    let (scratch, mut random) = (Scratch::new(), Xoshiro256PlusPlus::seed_from_u64(3));

    let wires = |pulse: usize| {
        let x = |blade| {
            TAU / WAVELENGTH_M * 18.0 * (TAU * (0.25 * time_s(pulse) + f64::from(blade) / 3.0) + 0.3).cos()
        };
        (0..3).map(|blade| Complex64::from_polar(60.0 * x(blade).sin() / x(blade), x(blade))).sum::<Complex64>()
    };
    let mut given: Vec<Complex64> = (0..2_400_001)
        .map(|pulse| 1e-9 * (wires(pulse) * f64::from(pulse < 1_200_000) + noise(&mut random)))
        .collect();
    given[1_195_000..1_805_000].fill(f64::NAN.into());
    let source = source(vec![array("iq", &[given.len()], parts(given.clone()))]);
    let done =
        settings(json!({"burst": BURST, "from_s": 2.0})).clean(&source, &scratch.path("out.h5"), None).unwrap();
    assert!(done.warnings.iter().any(|warning| warning.contains("to 2400 s, no rotor shows")), "{done:?}");
    let (_, out) = stored_pulses(&scratch);
    assert_eq!(out.len(), given.len() - 2000);
    assert!(out[1_193_000..1_803_000].iter().all(|pulse| pulse.is_nan()));
    assert!(out[1_803_000..].iter().zip(&given[1_805_000..]).all(|(out, given)| (out - given).norm() < 1e-15));
    assert!(false_alarms(out[590_000..610_000].iter().map(|pulse| 1e9 * pulse)) < 0.002);
    let Recording::Pulses(read) =
        settings(json!({})).load(&Source::File(scratch.path("out.h5"))).unwrap().recording
    else {
        panic!()
    };
    assert!((read.spectrogram(&read.transform).unwrap().time_s()[0] - 2.0315).abs() < 1e-9);
}

#[test]
fn a_spectrogram_gives_a_spectrogram_with_its_picture_and_nothing_of_the_users_is_lost() {
    let scratch = Scratch::new();
    scratch.expect(0, "simulate --blade-length 30 --rotation-hz 0.08 --azimuth 35 --snr 45 --hop 64 --fft 256 --no-pulses --out a.h5");
    let run = scratch.expect(0, "clean a.h5 --out out.h5");
    assert!(
        ["Suppression", "Still hidden", "synthetic", "out-cleaning.png"]
            .iter()
            .all(|word| run.out.contains(word)),
        "{}",
        run.out
    );
    let [before, after] = ["a.h5", "out.h5"].map(|name| {
        let loaded = bladefit::load(scratch.path(name), &Default::default()).unwrap();
        let Recording::Spectrogram(read) = loaded.recording else { panic!() };
        assert!(loaded.origin.unwrap().starts_with("synthetic"));
        read
    });
    assert!(
        before.time_s() == after.time_s()
            && before.doppler_hz() == after.doppler_hz()
            && before.radar() == after.radar()
    );
    let (_, gain_db) = stored::<f32>(&scratch, "cleaning/gain");
    assert!(
        (after.power_db() - before.power_db())
            .iter()
            .zip(&gain_db)
            .all(|(change, gain)| (change - gain).abs() < 1e-3)
    );
    assert!(sum(after.power(), 0..120) < sum(before.power(), 0..120) / 30.0);

    let input = std::fs::read(scratch.path("a.h5")).unwrap();
    assert!(scratch.expect(2, "clean a.h5 --out ./a.h5").err.contains("another file than the recording"));
    scratch.write("b-cleaning.png", "mine");
    assert!(scratch.expect(1, "clean a.h5 --out b.h5").err.contains("did not write this file"));
    scratch.expect(2, "clean a.h5 --out b.csv");
    scratch.expect(1, "clean a.h5 --out nowhere/../a.h5");
    scratch.write("other.h5", &input);
    assert!(scratch.expect(1, "clean a.h5 --out other.h5").err.contains("did not write this file"));
    scratch.expect(0, "clean a.h5 --out out.h5");
    assert!(std::fs::read(scratch.path("a.h5")).unwrap() == input && scratch.read("b-cleaning.png") == "mine");
}

#[test]
fn a_period_in_doubt_writes_nothing_but_a_wrong_blade_count_is_no_reason() {
    let scratch = Scratch::new();
    scratch.write("a.csv", recording(&[(30.0, 0.23)]));
    assert!(
        scratch.expect(1, "clean a.csv --to 5.2 --out out.h5").err.contains("in doubt, so nothing was written")
    );
    scratch.write("parked.csv", recording(&[(30.0, 0.0)]));
    scratch.expect(3, "clean parked.csv --out out.h5");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
    assert!(scratch.expect(0, "fit a.csv --blades 5 --no-report").err.contains("blade_count"));
    let done: Value =
        serde_json::from_str(&scratch.expect(0, "clean a.csv --blades 5 --json --no-report").out).unwrap();
    assert!(done["warnings"][0].as_str().unwrap().contains("Check --blades"));
    assert!(done["suppression_db"].as_f64().unwrap() > 10.0 && scratch.path("a-clean.h5").exists(), "{done}");
}
