//! Every form of a recording loads as the same recording, and every broken one is refused.

mod damage;
mod inference;
mod one_recording;
mod tables;
mod variations;

use std::path::{Path, PathBuf};

use bladefit::{Error, ReadOptions, Recording, Spectrogram, Transform, load};
use num_complex::Complex32;

type Seeded = rand_xoshiro::Xoshiro256PlusPlus;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/formats").join(name)
}

fn options(set: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    set(&mut options);
    options
}

/// The file's spectrogram, or that of its pulses in bursts of 128 without overlap or padding.
fn spectrogram(path: &Path, options: &ReadOptions) -> Spectrogram {
    as_spectrogram(load(path, options).unwrap_or_else(|error| panic!("{error}")).recording)
}

fn as_spectrogram(recording: impl Into<Recording>) -> Spectrogram {
    let mut transform = Transform::default();
    (transform.burst, transform.hop, transform.fft) = (Some(128), Some(128), Some(128));
    match recording.into() {
        Recording::Spectrogram(spectrogram) => spectrogram,
        Recording::Pulses(pulses) => pulses.spectrogram(&transform).unwrap(),
        other => panic!("{other:?}"),
    }
}

/// The message of a refusal that is the file's fault.
fn refusal(path: &Path, options: &ReadOptions) -> String {
    match load(path, options) {
        Err(Error::File { cause, mend, .. }) => format!("{cause}. {mend}"),
        Err(other) => panic!("{}: {other}", path.display()),
        Ok(_) => panic!("{} was read", path.display()),
    }
}

fn decibels(power: f32) -> f64 {
    10.0 * f64::from(power).log10()
}

/// The synthetic recording behind the fixtures, decoded here from NumPy's raw dump of it.
fn true_pulses() -> Vec<Complex32> {
    let bytes = std::fs::read(fixture("pulses/iq.cf32")).unwrap();
    let numbers: Vec<f32> = bytes.as_chunks().0.iter().map(|&four| f32::from_le_bytes(four)).collect();
    numbers.chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect()
}

/// Writes a `.npy` file of little-endian `f32` numbers, which `descr` says are real or complex.
fn write_npy(path: &Path, descr: &str, shape: [usize; 2], numbers: impl IntoIterator<Item = f32>) {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({}, {}), }}\n", shape[0], shape[1]);
    let mut bytes = [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    bytes.extend(numbers.into_iter().flat_map(f32::to_le_bytes));
    std::fs::write(path, bytes).unwrap();
}
