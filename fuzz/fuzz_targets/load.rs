//! Loads each input as a file. Its signature picks the parser, so the seeds decide which is fuzzed.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use bladefit::{ReadOptions, load};
use tempfile::TempDir;

/// Holds the input, and samples for it to describe if it is SigMF metadata.
static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = TempDir::new().expect("a temporary folder");
    let samples: Vec<u8> = (0..2048_u32).map(|index| (index * index % 251) as u8).collect();
    fs::write(folder.path().join("input.sigmf-data"), samples).expect("room for the samples");
    folder
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = FOLDER.path().join("input");
    fs::write(&path, bytes).expect("room for the input");
    // The length picks the options, so that the input stays a file that `bladefit inspect` opens.
    let mut options = ReadOptions::default();
    (options.time_span_s, options.doppler_span_hz) = (Some([0.0, 1.0]), Some([-500.0, 500.0]));
    if bytes.len() % 3 != 0 {
        (options.prf_hz, options.hop, options.wavelength_m) = (Some(1000.0), Some(32), Some(0.1));
    }
    if bytes.len() % 5 == 0 {
        (options.from_s, options.to_s) = (Some(0.01), Some(0.5));
    }
    let _ = load(&path, &options);
});
