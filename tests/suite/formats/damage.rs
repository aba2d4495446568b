//! Damaged files end in a refusal or a recording, never in a panic.

use bladefit::{Error, ReadOptions, load};
use rand::{Rng, SeedableRng};

use super::variations::files;
use super::{Seeded, fixture, options, refusal, write_npy};

#[test]
fn seeded_damage_never_panics() {
    let folder = tempfile::tempdir().unwrap();
    let spans =
        options(|read| (read.time_span_s, read.doppler_span_hz) = (Some([0.0, 1.0]), Some([-500.0, 500.0])));
    let rng = &mut Seeded::seed_from_u64(0);
    let (mut read, mut refused) = (0, 0);
    for source in ["pulses", "spectrograms", "pictures", "figures"].into_iter().flat_map(files) {
        let (whole, path) = (std::fs::read(&source).unwrap(), folder.path().join(source.file_name().unwrap()));
        for _ in 0..60 {
            let mut bytes = whole.clone();
            for _ in 0..rng.random_range(1..4) {
                // Headers are near the start.
                let at = (rng.random::<f64>().powi(3) * bytes.len() as f64) as usize;
                bytes[at] =
                    [0, 0xff, bytes[at] ^ 1 << rng.random_range(0..8), rng.random()][rng.random_range(0..4)];
            }
            bytes.truncate(if rng.random_bool(0.2) { rng.random_range(0..whole.len()) } else { whole.len() });
            std::fs::write(&path, bytes).unwrap();
            match load(&path, &spans) {
                Ok(_) => read += 1,
                Err(Error::File { .. }) => refused += 1,
                Err(other) => panic!("{source:?}: {other}"),
            }
        }
    }
    assert!(read > 100 && refused > 100, "{read} read, {refused} refused");
}

#[test]
fn a_binary_file_that_is_cut_short_is_never_read_in_part() {
    let folder = tempfile::tempdir().unwrap();
    for name in [
        "native/recording.h5",
        "arrays/matlab-v73.mat",
        "arrays/numpy.npz",
        "pulses/iq.npy",
        "pulses/iq-stereo.wav",
        "pulses/sweeps-by-range.mat",
        "arrays/figure-jet.png",
    ] {
        let (whole, path) = (std::fs::read(fixture(name)).unwrap(), folder.path().join("cut"));
        for kept in [20, whole.len() / 3, whole.len() - 200] {
            std::fs::write(&path, &whole[..kept]).unwrap();
            let message = refusal(&path, &ReadOptions::default());
            assert!(message.contains("damaged or incomplete"), "{name} at {kept}: {message}");
        }
    }
}

/// A MAT-file's data element.
fn element(kind: u32, body: &[u8]) -> Vec<u8> {
    [&kind.to_le_bytes(), &(body.len() as u32).to_le_bytes(), body].concat()
}

#[test]
fn claims_past_the_limits_are_refused_before_they_are_met() {
    use std::io::Write;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("claim");
    let refuse = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        refusal(&path, &ReadOptions::default())
    };
    let matlab = |body: &[u8]| [&[b' '; 124][..], b"\0\x01IM", body].concat();

    let mut deflated = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    deflated.write_all(&[14, u32::MAX].map(u32::to_le_bytes).concat()).unwrap();
    assert!(
        refuse(&matlab(&element(15, &deflated.finish().unwrap())))
            .contains("bytes to unpack at once are over the limit")
    );

    let cell =
        [element(6, &[1, 0, 0, 0, 0, 0, 0, 0]), element(5, &[1, 0, 0, 0, 1, 0, 0, 0]), element(1, b"nested__")]
            .concat();
    let nested = (0..40).fold(Vec::new(), |inner, _| element(14, &[&cell[..], &inner].concat()));
    assert!(refuse(&matlab(&nested)).contains("levels of nesting are over the limit"));

    write_npy(&path, "<f4", [usize::MAX / 2, 7], [1.0; 64]);
    assert!(refusal(&path, &ReadOptions::default()).contains("damaged or incomplete"));
}
