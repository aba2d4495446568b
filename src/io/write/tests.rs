//! What is written is what is read back, on seeded recordings.

use ndarray::{Array2, Axis};
use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::io::{Loaded, ReadOptions, time_span};
use crate::load::load;
use crate::signal::{Radar, Recording, Window};

type Seeded = Xoshiro256PlusPlus;

fn any_spectrogram(rng: &mut Seeded) -> Spectrogram {
    let (frames, bins) = (rng.random_range(2..40), rng.random_range(8..70));
    let mut radar = Radar::new(10_f64.powf(rng.random_range(1.0..5.0)), rng.random_range(2..=bins));
    radar.window = Window::ALL[rng.random_range(0..Window::ALL.len())];
    radar.wavelength_m = rng.random_bool(0.5).then(|| rng.random_range(0.003..1.0));
    let mut level = |_| if rng.random_bool(0.02) { f32::NAN } else { 10_f32.powf(rng.random_range(-6.0..9.0)) };
    let power = Array2::from_shape_fn((frames, bins), &mut level);
    let mut frame = rng.random_range(-50..500);
    let time_s = (0..frames).map(|_| {
        frame += if rng.random_bool(0.1) { 7 } else { 1 };
        f64::from(frame) * radar.burst_s()
    });
    let doppler_hz = (0..bins).map(|bin| (bin as f64 - (bins / 2) as f64) * radar.prf_hz / bins as f64);
    let mut spectrogram = Spectrogram::new(power, time_s.collect(), doppler_hz.collect(), radar).unwrap();
    spectrogram.mirrored = rng.random_bool(0.2);
    spectrogram
}

fn any_pulses(rng: &mut Seeded) -> Pulses {
    let (cells, count) = (rng.random_range(1..12), rng.random_range(8..300));
    let mut sample = |_| Complex32::new(rng.random_range(-9.0..9.0), rng.random_range(-9.0..9.0));
    let cells = (0..cells).map(|_| (0..count).map(&mut sample).collect()).collect();
    let mut pulses = Pulses::new(cells, 10_f64.powf(rng.random_range(0.0..5.0))).unwrap();
    pulses.start_s = rng.random_range(0.0..100.0);
    pulses.transform.burst = Some(rng.random_range(2..8));
    pulses
}

fn assert_same_spectrogram(loaded: Loaded, written: &Spectrogram, seed: u64) {
    let Recording::Spectrogram(read) = loaded.recording else { panic!("seed {seed}: pulses") };
    assert_eq!((read.radar, read.mirrored), (written.radar, written.mirrored), "seed {seed}");
    assert_eq!((read.power.dim(), &read.time_s), (written.power.dim(), &written.time_s), "seed {seed}");
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-9 * written.radar.prf_hz;
    assert!(read.doppler_hz.iter().zip(&written.doppler_hz).all(is_near), "seed {seed}");
    // CSV keeps a thousandth of a dB.
    let is_same = |(a, b): (&f32, &f32)| (a / b - 1.0).abs() < 2e-4 || a.is_nan() && b.is_nan();
    assert!(read.power.iter().zip(&written.power).all(is_same), "seed {seed}");
    assert_eq!(
        (loaded.origin.as_deref(), loaded.assumed),
        (Some("synthetic, \"a\": 1 b"), vec![]),
        "seed {seed}"
    );
}

fn assert_same_pulses(loaded: Loaded, written: &Pulses, seed: u64) {
    let Recording::Pulses(read) = loaded.recording else { panic!("seed {seed}: a spectrogram") };
    assert_eq!((&read.cells, read.prf_hz), (&written.cells, written.prf_hz), "seed {seed}");
    assert!((read.start_s - written.start_s).abs() < 1e-6, "seed {seed}");
}

const ORIGIN: &str = "synthetic, \"a\": 1\nb";

#[test]
fn recordings_come_back_as_they_were_written() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..150 {
        let rng = &mut Seeded::seed_from_u64(seed);
        let (spectrogram, pulses) = (any_spectrogram(rng), any_pulses(rng));
        for path in ["a.h5", "a.csv"].map(|name| folder.path().join(name)) {
            let read =
                || load(&path, &ReadOptions::default()).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            write_recording(&path, Some(&spectrogram), None, ORIGIN).unwrap();
            assert_same_spectrogram(read(), &spectrogram, seed);
            write_recording(&path, None, Some(&pulses), ORIGIN).unwrap();
            assert_same_pulses(read(), &pulses, seed);
        }
        let path = folder.path().join("fit.h5");
        let floor = &vec![1.0; spectrogram.doppler_hz.len()];
        let arrays = FitArrays {
            measured: &spectrogram,
            rotor: &|frames| spectrogram.power.select(Axis(0), frames).mapv(f32::sqrt),
            floor,
            noise: 1.0,
            origin: ORIGIN,
            start_unix_s: None,
            state: &[7; 9000],
        };
        arrays.stage(&path).unwrap().publish().unwrap();
        assert_same_spectrogram(load(&path, &ReadOptions::default()).unwrap(), &spectrogram, seed);
    }
}

#[test]
fn a_long_fit_is_written_in_order_without_holding_its_echo() {
    let (folder, frames, bins) = (tempfile::tempdir().unwrap(), 2500, 1000);
    let path = folder.path().join("fit.h5");
    let power = Array2::from_shape_fn((frames, bins), |(frame, bin)| (1 + frame + 3 * bin) as f32);
    let [time_s, doppler_hz] = [frames, bins].map(|count| (0..count).map(|step| step as f64).collect());
    let measured = &Spectrogram::new(power, time_s, doppler_hz, Radar::new(1000.0, bins)).unwrap();
    let echo = |frame: usize, bin: usize| (7 * frame + bin + 2) as f32;
    let rotor = &|slab: &[usize]| {
        assert!(slab.len() < frames / 2, "{} frames at once", slab.len());
        Array2::from_shape_fn((slab.len(), bins), |(row, bin)| echo(slab[row], bin))
    };
    let floor = &Vec::from_iter((0..bins).map(|bin| (500 + bin) as f32));
    let arrays =
        FitArrays { measured, rotor, floor, noise: 1.0, origin: ORIGIN, start_unix_s: None, state: &[7] };
    arrays.stage(&path).unwrap().publish().unwrap();

    let file = FitFile::open(&path).unwrap();
    let rotor = Array2::from_shape_fn((frames, bins), |(frame, bin)| echo(frame, bin));
    let model = Array2::from_shape_fn((frames, bins), |(frame, bin)| echo(frame, bin) + floor[bin]);
    for (name, written) in [("measured", &measured.power), ("rotor", &rotor), ("model", &model)] {
        let read = file.power(name).unwrap();
        assert_eq!(read.dim(), (frames, bins));
        assert!(read.iter().zip(written).all(|(read, written)| (read / written - 1.0).abs() < 1e-5), "{name}");
    }
}

#[test]
fn a_file_of_both_gives_its_pulses_only_when_asked() {
    let (folder, seed) = (tempfile::tempdir().unwrap(), 1);
    let (path, rng) = (folder.path().join("both.h5"), &mut Seeded::seed_from_u64(seed));
    let (spectrogram, mut pulses) = (any_spectrogram(rng), any_pulses(rng));
    pulses.prf_hz = spectrogram.radar.prf_hz;
    write_recording(&path, Some(&spectrogram), Some(&pulses), ORIGIN).unwrap();
    let with_burst = |burst| load(&path, &ReadOptions { burst, ..ReadOptions::default() }).unwrap();
    assert_same_spectrogram(with_burst(None), &spectrogram, seed);
    assert_same_spectrogram(with_burst(Some(spectrogram.radar.burst_length)), &spectrogram, seed);
    assert_same_pulses(with_burst(Some(spectrogram.radar.burst_length + 1)), &pulses, seed);
    let by_name = ReadOptions { dataset: Some("iq".into()), ..ReadOptions::default() };
    assert_same_pulses(load(&path, &by_name).unwrap(), &pulses, seed);
    let ([first_s, end_s], _) = time_span(&path, &by_name).unwrap();
    assert!(
        first_s == pulses.start_s && ((end_s - first_s) * pulses.prf_hz - pulses.count() as f64).abs() < 1e-6
    );
}

#[test]
fn a_part_of_a_long_recording_is_read_across_slabs() {
    let (frames, bins) = (5000, 512);
    let level = |frame: usize, bin: usize| (1 + (frame * 7 + bin * 3) % 1000) as f32;
    let power = Array2::from_shape_fn((frames, bins), |(frame, bin)| level(frame, bin));
    let time_s = (0..frames).map(|frame| frame as f64 / 8.0).collect();
    let doppler_hz = (0..bins).map(|bin| bin as f64 - 256.0).collect();
    let long = Spectrogram::new(power, time_s, doppler_hz, Radar::new(512.0, 64)).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.h5");
    write_recording(&path, Some(&long), None, "").unwrap();
    let options = ReadOptions { from_s: Some(200.0), to_s: Some(600.0), ..ReadOptions::default() };
    let Recording::Spectrogram(part) = load(&path, &options).unwrap().recording else { panic!("pulses") };
    assert_eq!(part.time_s, long.time_s[1600..4800]);
    assert!(
        part.power
            .indexed_iter()
            .all(|((frame, bin), read)| (read / level(1600 + frame, bin) - 1.0).abs() < 1e-5)
    );
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("result.json");
    write_bytes(&path, b"old").unwrap();
    let failed = Staged::new(&path, |temporary| {
        std::fs::write(temporary, b"half").unwrap();
        Err(std::io::ErrorKind::StorageFull.into())
    });
    assert!(failed.is_err());
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);

    let plain = folder.path().join("plain");
    std::fs::write(&plain, b"").unwrap();
    assert_eq!(path.metadata().unwrap().permissions(), plain.metadata().unwrap().permissions());
}
