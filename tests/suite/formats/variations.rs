//! The files of `make_variations.py`, against the formulas that it fills them from.

use std::path::PathBuf;

use bladefit::{Pulses, ReadOptions, Spectrogram};
use num_complex::Complex32;

use super::{as_spectrogram, decibels, fixture, options, spectrogram};

pub(super) fn files(kind: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(fixture("variations").join(kind)).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

fn level_db(frame: usize, bin: usize) -> f64 {
    ((7 * frame * frame + 13 * bin * bin + 5 * frame * bin + 3 * bin) % 41) as f64 - 10.0
}

fn assert_is_pattern(read: &Spectrogram, first_s: f64, within_db: f64, name: &PathBuf) {
    assert!(matches!(read.power().dim(), (31 | 32, 32)) && read.radar().prf_hz == 1000.0, "{name:?}");
    for ((frame, bin), &power) in read.power().indexed_iter() {
        assert!(
            (decibels(power) - level_db(frame, bin)).abs() < within_db,
            "{name:?}, frame {frame}, bin {bin}"
        );
        assert!((read.time_s()[frame] - first_s - 0.032 * frame as f64).abs() < 1e-6, "{name:?}");
        assert!((read.doppler_hz()[bin] - 31.25 * (bin as f64 - 16.0)).abs() < 0.01, "{name:?}");
    }
}

#[test]
fn pulses_come_out_exactly() {
    let sample = |pulse: i16| Complex32::new((pulse * 37 % 101 - 50).into(), (pulse * 53 % 89 - 44).into());
    let truth = as_spectrogram(Pulses::new(vec![(0..256).map(sample).collect()], 1000.0).unwrap());
    for path in files("pulses").into_iter().chain([fixture("variations/channels/slow")]) {
        let read = spectrogram(&path, &ReadOptions::default());
        assert_eq!((read.power(), read.radar().prf_hz), (truth.power(), 1000.0), "{path:?}");
    }
}

#[test]
fn indices_beyond_a_doubles_digits_open_no_gap() {
    let [slow, fast] = ["slow", "fast"]
        .map(|name| spectrogram(&fixture("variations/channels").join(name), &ReadOptions::default()));
    assert_eq!((fast.power(), fast.radar().prf_hz), (slow.power(), 25e6));
}

#[test]
fn staggered_pulses_are_refused_with_advice_that_works() {
    let path = fixture("variations/ambiguous/staggered.npz");
    let message = super::refusal(&path, &ReadOptions::default());
    assert!(message.contains("staggered") && message.contains("--prf"), "{message}");
    assert_eq!(spectrogram(&path, &options(|read| read.prf_hz = Some(1000.0))).radar().prf_hz, 1000.0);
}

#[test]
fn spectrograms_come_out_on_the_same_axes() {
    for path in files("spectrograms") {
        assert_is_pattern(&spectrogram(&path, &ReadOptions::default()), 0.0, 1e-4, &path);
    }
}

fn spans() -> ReadOptions {
    options(|read| {
        read.time_span_s = Some([0.0, 31.0 * 0.032]);
        read.doppler_span_hz = Some([-515.625, 484.375]);
        read.level_span_db = Some([-10.0, 40.0]);
    })
}

#[test]
fn colours_come_out_as_levels() {
    for path in files("pictures") {
        assert_is_pattern(&spectrogram(&path, &spans()), 0.016, 0.7, &path);
    }
}

#[test]
fn an_unknown_map_is_read_from_its_colour_bar_or_not_at_all() {
    for name in ["cividis.png", "dark-paper.png", "greys.png", "blues.png"] {
        let read = spectrogram(&fixture("variations/figures").join(name), &spans());
        assert_eq!(read.power().dim(), (31, 32), "{name}");
        for ((frame, bin), &power) in read.power().indexed_iter() {
            assert!((decibels(power) - level_db(frame, bin)).abs() < 0.7, "{name}, frame {frame}, bin {bin}");
        }
        // The frame line hides the outermost pixels, so the axes hold to about one pixel.
        assert!(
            (read.time_s()[0] - 0.016).abs() < 0.005 && (read.doppler_hz()[0] + 500.0).abs() < 5.0,
            "{name}"
        );
    }

    let message = super::refusal(&fixture("variations/figures/cividis-without-bar.png"), &spans());
    assert!(message.contains("no known colour map") && message.contains("colour bar"), "{message}");
}

#[test]
fn rows_that_are_timed_like_bursts_are_not_taken_for_pulses() {
    let message = super::refusal(&fixture("variations/ambiguous/timed-bursts.npz"), &ReadOptions::default());
    assert!(message.contains("--dataset x:bursts"), "{message}");
}

#[cfg(not(feature = "libhdf5"))]
#[test]
fn a_missing_filter_is_named_with_the_feature_that_reads_it() {
    let message = super::refusal(&files("filters")[0], &ReadOptions::default());
    assert!(message.contains("zstd") && message.contains("--features libhdf5"), "{message}");
}
