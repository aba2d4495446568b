//! The fixtures of `cases.json`, against the spectrogram of the pulses that they were all made from.

use bladefit::{Pulses, ReadOptions, Spectrogram, Window, load};
use num_complex::Complex32;

use super::{as_spectrogram, decibels, fixture, options, refusal, spectrogram, true_pulses};

fn truth() -> Spectrogram {
    as_spectrogram(Pulses::new(vec![true_pulses()], 1000.0).unwrap())
}

fn with_wavelength() -> ReadOptions {
    options(|read| read.wavelength_m = Some(0.1))
}

fn with_radar() -> ReadOptions {
    options(|read| (read.wavelength_m, read.prf_hz, read.hop) = (Some(0.1), Some(1000.0), Some(128)))
}

/// Compares settings, axes, and the cells above 0 dB up to one gain.
fn assert_is(read: &Spectrogram, truth: &Spectrogram, within_db: f64, name: &str) {
    let radar = read.radar();
    assert_eq!((radar.prf_hz, radar.burst_length, radar.window), (1000.0, 128, Window::Hamming), "{name}");
    assert!((radar.wavelength_m.unwrap() - 0.1).abs() < 1e-9, "{name}");
    assert_eq!(read.doppler_hz().len(), 128, "{name}");
    assert!(read.doppler_hz().iter().zip(truth.doppler_hz()).all(|(a, b)| (a - b).abs() < 0.01), "{name}");
    let mut differences = Vec::new();
    for (time_s, frame) in read.time_s().iter().zip(read.power().rows()) {
        let place = (time_s - read.time_s()[0]) / 0.128;
        assert!((2.0 * place - (2.0 * place).round()).abs() < 1e-3, "{name}: a frame at {time_s} s");
        // One file has a frame between every two of the others.
        if (place - place.round()).abs() < 0.25 {
            let cells = frame.into_iter().zip(truth.power().row(place.round() as usize));
            let kept = cells.filter(|(read, truth)| !read.is_nan() && **truth > 1.0);
            differences.extend(kept.map(|(read, truth)| decibels(read / truth)));
        }
    }
    assert!(differences.len() > 5000, "{name}");
    let gain_db = differences.iter().sum::<f64>() / differences.len() as f64;
    let worst_db = differences.iter().map(|difference| (difference - gain_db).abs()).fold(0.0, f64::max);
    assert!(worst_db < within_db, "{name} is off by {worst_db} dB");
}

#[test]
fn spectrograms_load_alike_from_every_container() {
    let groups = [
        (
            ReadOptions::default(),
            "native/recording.h5 native/recording.csv arrays/amplitude-lzf-big-endian.h5 \
             arrays/packed-velocity.nc arrays/matlab-v7.mat arrays/matlab-v73.mat",
        ),
        (
            with_wavelength(),
            "arrays/scipy-fft-order.h5 arrays/complex-stft.h5 arrays/numpy.npz tables/pandas-blank-corner.csv \
             tables/doppler-down-the-rows.tsv tables/one-cell-a-row.csv tables/excel-german.csv \
             tables/excel-unicode.txt tables/timestamps.csv tables/notch-and-gaps.csv",
        ),
        (with_radar(), "arrays/bare.npy tables/bare-linear.txt"),
        (
            options(|read| (read.wavelength_m, read.dataset) = (Some(0.1), Some("vv".into()))),
            "arrays/two-channels.h5",
        ),
    ];
    let truth = truth();
    for (options, names) in groups {
        // The files hold steps of 1/16 dB.
        names.split(' ').for_each(|name| assert_is(&spectrogram(&fixture(name), &options), &truth, 0.04, name));
    }
}

#[test]
fn pulses_load_alike_from_every_container() {
    let truth = truth();
    for (options, names, within_db) in [
        (ReadOptions::default(), "iq.h5 iq-v73.mat", 1e-3),
        (with_radar(), "iq.npy iq.cf32", 1e-3),
        // These are rounded to whole counts, and those to a tenth.
        (with_wavelength(), "iq-stereo.wav iq.sigmf-meta iq.sigmf-data iq-columns.csv", 0.5),
        (with_radar(), "iq-numpy-text.csv iq-matlab-text.csv", 1.5),
    ] {
        for name in names.split(' ') {
            assert_is(&spectrogram(&fixture("pulses").join(name), &options), &truth, within_db, name);
        }
    }
    let real = true_pulses().iter().map(|sample| Complex32::from(sample.re)).collect();
    let mirrored = as_spectrogram(Pulses::new(vec![real], 1000.0).unwrap());
    assert_is(
        &spectrogram(&fixture("pulses/one-channel.wav"), &with_wavelength()),
        &mirrored,
        0.5,
        "one channel",
    );
}

#[test]
fn a_picture_comes_down_to_its_frames_and_bins() {
    let mut options = with_wavelength();
    let picture = fixture("arrays/figure-jet.png");
    assert!(refusal(&picture, &options).contains("--time-span"));
    options.time_span_s = Some([0.0, 24.96]);
    options.doppler_span_hz = Some([-503.906, 496.094]);
    options.level_span_db = Some([-5.0, 55.0]);
    let read = spectrogram(&picture, &options);
    assert_eq!(read.power().dim(), (195, 128));
    // Jet has stretches where a step of 1/256 changes no channel.
    assert_is(&read, &truth(), 1.0, "picture");
}

#[test]
fn gaps_and_notches_stay_missing() {
    let read = spectrogram(&fixture("tables/notch-and-gaps.csv"), &with_wavelength());
    assert_eq!(read.time_s().len(), 195 - 17);
    let is_hole = |frame, bin| (40..43).contains(&frame) || (63..66).contains(&bin);
    assert!(read.power().indexed_iter().all(|((frame, bin), power)| power.is_nan() == is_hole(frame, bin)));
}

#[test]
fn the_turning_range_cells_are_found_and_the_building_is_not() {
    let path = fixture("pulses/sweeps-by-range.mat");
    let by_hand = spectrogram(&path, &options(|read| read.range_cells = Some([6, 10])));
    assert_eq!(spectrogram(&path, &ReadOptions::default()).power(), by_hand.power());
    assert!(refusal(&path, &options(|read| read.range_cells = Some([6, 12]))).contains("0:11"));
}

#[test]
fn a_part_keeps_the_times_of_the_whole() {
    let part = options(|read| (read.from_s, read.to_s) = (Some(5.12), Some(10.24)));
    for name in ["native/recording.h5", "pulses/iq.h5"] {
        let (whole, read) =
            (spectrogram(&fixture(name), &ReadOptions::default()), spectrogram(&fixture(name), &part));
        assert!(read.time_s().iter().zip(&whole.time_s()[40..]).all(|(a, b)| (a - b).abs() < 1e-9), "{name}");
        assert_eq!(read.power(), whole.power().slice_axis(ndarray::Axis(0), (40..80).into()), "{name}");
        assert!(refusal(&fixture(name), &options(|read| read.from_s = Some(30.0))).contains("--from"));
    }
}

#[test]
fn dates_are_kept_and_guesses_are_listed() {
    for name in ["arrays/packed-velocity.nc", "tables/timestamps.csv"] {
        let loaded = load(fixture(name), &ReadOptions::default()).unwrap();
        // 2024-03-09 23:59:50.0635 UTC.
        assert!((loaded.start_unix_s.unwrap() - 1_710_028_790.063_5).abs() < 1e-4, "{name}");
        assert!(["--prf", "--burst", "--window"].iter().all(|flag| loaded.assumed.join(" ").contains(flag)));
    }
    assert_eq!(load(fixture("native/recording.h5"), &ReadOptions::default()).unwrap().assumed, [""; 0]);
}

#[test]
fn refusals_name_their_cause() {
    for (name, words) in [
        ("refused/cut-short.h5", "truncated to 26291 of 52583"),
        ("refused/nothing.csv", "empty"),
        ("refused/pointer.h5", "git lfs pull"),
        ("refused/short-row.csv", "line 58"),
        ("refused/which-channel.h5", "\"HV\", \"VV\". Choose one with --dataset"),
        ("refused/no-rate.npy", "--prf"),
        ("refused/huge.h5", "limit"),
        ("arrays/bare.npy", "--hop"),
    ] {
        let message = refusal(&fixture(name), &ReadOptions::default());
        assert!(message.contains(words), "{name}: {message}");
    }
}
