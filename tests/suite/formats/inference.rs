//! What a file does not state is read from its values, or else refused.

use bladefit::{Pulses, ReadOptions, Spectrogram, Transform, Window, load};
use ndarray::Array2;
use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use super::{Seeded, decibels, options, refusal, spectrogram, true_pulses, write_npy};

fn transformed(cells: Vec<Vec<Complex32>>, [burst, hop, fft]: [usize; 3], window: Window) -> Spectrogram {
    let mut transform = Transform::default();
    (transform.burst, transform.hop, transform.fft, transform.window) =
        (Some(burst), Some(hop), Some(fft), Some(window));
    Pulses::new(cells, 1000.0).unwrap().spectrogram(&transform).unwrap()
}

fn noise(count: usize, rng: &mut Seeded) -> Vec<Complex32> {
    (0..count)
        .map(|_| Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * 0.5_f32.sqrt())
        .collect()
}

/// Saves a matrix with no axes and no names, and reads it with the PRF and the hop alone.
fn read_bare(values: &Array2<f32>, hop: usize) -> Spectrogram {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bare.npy");
    write_npy(&path, "<f4", values.dim().into(), values.iter().copied());
    spectrogram(&path, &options(|read| (read.prf_hz, read.hop) = (Some(1000.0), Some(hop))))
}

fn assert_same_levels(read: &Spectrogram, truth: &Spectrogram, gain_db: f64, case: &str) {
    assert_eq!((read.power().dim(), read.doppler_hz()), (truth.power().dim(), truth.doppler_hz()), "{case}");
    let is_same = |(&a, &b): (&f32, &f32)| (decibels(a) - decibels(b) - gain_db).abs() < 0.01;
    assert!(read.power().iter().zip(truth.power()).all(is_same), "{case}");
}

#[test]
fn burst_and_window_are_read_from_the_noise() {
    for (lengths, window) in [
        ([128, 128, 1024], Window::Hamming),
        ([128, 128, 256], Window::Hamming),
        ([100, 50, 256], Window::Hamming),
        ([32, 16, 128], Window::Hamming),
        ([128, 32, 256], Window::Hann),
        ([200, 20, 512], Window::Hann),
        ([256, 64, 256], Window::Blackman),
    ] {
        let truth = transformed(vec![true_pulses()], lengths, window);
        assert_eq!(read_bare(truth.power(), lengths[1]).radar(), truth.radar(), "{lengths:?}");
    }
}

#[test]
fn scale_orientation_and_order_are_read_from_the_values() {
    type Scale = (&'static str, fn(f32) -> f32, f64);
    let scales: [Scale; 4] = [
        ("power", |power| power, 0.0),
        ("amplitude", f32::sqrt, 0.0),
        ("dB", |power| 10.0 * power.log10(), 0.0),
        ("positive dB", |power| 10.0 * power.log10() + 80.0, 80.0),
    ];
    let rng = &mut Seeded::seed_from_u64(1);
    for looks in [1, 5] {
        let cells = [true_pulses()].into_iter().chain((1..looks).map(|_| noise(25_000, rng))).collect();
        // Neither length is a power of two.
        let truth = transformed(cells, [100, 100, 100], Window::Hamming);
        for (name, scale, gain_db) in scales {
            let centred = truth.power().mapv(scale);
            let shifted =
                Array2::from_shape_fn(centred.dim(), |(frame, bin)| centred[[frame, (bin + 50) % 100]]);
            for values in [centred.t().to_owned(), centred, shifted.t().to_owned(), shifted] {
                assert_same_levels(
                    &read_bare(&values, 100),
                    &truth,
                    gain_db,
                    &format!("{name}, {looks} looks"),
                );
            }
        }
    }
}

#[test]
fn a_one_sided_spectrogram_is_mirrored() {
    let real = true_pulses().iter().map(|sample| Complex32::from(sample.re)).collect();
    let truth = transformed(vec![real], [128, 128, 128], Window::Hamming);
    let one_sided = Array2::from_shape_fn((195, 65), |(frame, bin)| truth.power()[[frame, 64 - bin]]);
    assert_same_levels(&read_bare(&one_sided, 128), &truth, 0.0, "one-sided");
    let is_mirrored = |values| format!("{:?}", read_bare(values, 128)).contains("mirrored: true");
    let two_channels = transformed(vec![true_pulses()], [128, 128, 128], Window::Hamming);
    assert!(is_mirrored(&one_sided) && is_mirrored(truth.power()) && !is_mirrored(two_channels.power()));
}

#[test]
fn levels_beyond_single_precision_are_shifted() {
    let truth = transformed(vec![true_pulses()], [128, 128, 128], Window::Hamming);
    let read = read_bare(&truth.power().mapv(|power| power.sqrt() * 1e-25), 128);
    assert_same_levels(&read, &truth, decibels(read.power()[[0, 0]] / truth.power()[[0, 0]]), "tiny");
}

#[test]
fn a_rotor_is_told_from_brighter_things_that_move() {
    let rng = &mut Seeded::seed_from_u64(2);
    let mut cells: Vec<Vec<Complex32>> = (0..8).map(|_| noise(25_000, rng)).collect();
    let (gusts, mut rain) = (noise(25_000, rng), Complex32::ZERO);
    for (pulse, rotor) in true_pulses().into_iter().enumerate() {
        let time_s = pulse as f32 / 1000.0;
        rain = rain * Complex32::from_polar(0.9, 0.5) + gusts[pulse];
        cells[1][pulse] += 1e4;
        cells[2][pulse] += 100.0 * rain;
        // A car that passes once.
        cells[3][pulse] += Complex32::from_polar(1e3 * (-(time_s - 10.0).powi(2)).exp(), 2.0 * pulse as f32);
        cells[6][pulse] += 0.1 * rotor;
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sweeps.npy");
    write_npy(&path, "<c8", [8, 25_000], cells.iter().flatten().flat_map(|sample| [sample.re, sample.im]));
    let with_prf = options(|read| read.prf_hz = Some(1000.0));
    let truth = transformed(vec![cells.swap_remove(6)], [128, 128, 128], Window::Hamming);
    assert_eq!(spectrogram(&path, &with_prf).power(), truth.power());
    assert!(load(&path, &with_prf).unwrap().assumed.join(" ").contains("range cells 6 of 8"));
}

#[test]
fn what_the_values_leave_open_is_refused_with_the_flag_that_settles_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("open.npy");
    let power = noise(200 * 190, &mut Seeded::seed_from_u64(3)).into_iter().map(|sample| sample.norm_sqr());
    write_npy(&path, "<f4", [200, 190], power);
    let mut radar = options(|read| (read.prf_hz, read.hop) = (Some(1000.0), Some(100)));
    assert!(refusal(&path, &radar).contains("--fft"));
    radar.fft = Some(200);
    assert_eq!(spectrogram(&path, &radar).power().dim(), (190, 200));

    write_npy(&path, "<f4", [12_500, 4], true_pulses().into_iter().flat_map(|sample| [sample.re, sample.im]));
    assert!(refusal(&path, &ReadOptions::default()).contains("--dataset 'array[:,0]'"));
    radar.dataset = Some("array[:,2:4]".into());
    let second = true_pulses().into_iter().skip(1).step_by(2).collect();
    assert_eq!(
        spectrogram(&path, &radar).power(),
        transformed(vec![second], [128; 3], Window::Hamming).power()
    );
}
