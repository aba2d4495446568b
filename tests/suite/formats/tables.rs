//! Seeded tables in every dialect give back the numbers that went in.

use bladefit::{Pulses, ReadOptions};
use num_complex::Complex32;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::{Seeded, as_spectrogram, decibels, options, refusal, spectrogram};

/// Saves `rows`, whose decimal mark is a point, in a dialect and an encoding drawn from `rng`.
fn save(rows: &[Vec<String>], rng: &mut Seeded) -> Vec<u8> {
    let separator = *[",", ";", "\t", "|", "  ", ", "].choose(rng).unwrap();
    let quote = if rng.random_bool(0.2) { "\"" } else { "" };
    let decimal =
        if rng.random_bool(0.5) && (!separator.starts_with(',') || !quote.is_empty()) { "," } else { "." };
    let line_end = *["\n", "\r\n", "\r"].choose(rng).unwrap();
    let trailing = if rng.random_bool(0.2) { separator } else { "" };
    let mut lines: Vec<String> = Vec::new();
    lines.extend(rng.random_bool(0.5).then(|| format!("Windpark Süd, Anlage 2{line_end}")));
    for row in rows {
        let fields = row.iter().map(|field| format!("{quote}{}{quote}", field.replace('.', decimal)));
        lines.push(fields.collect::<Vec<_>>().join(separator) + trailing);
        lines.extend(rng.random_bool(0.02).then(String::new));
    }
    let text = lines.join(line_end);
    let text = if rng.random_bool(0.3) { text.to_uppercase() } else { text };
    match rng.random_range(0..5) {
        0 => format!("\u{feff}{text}").into_bytes(),
        1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => text.chars().map(|letter| letter as u8).collect(),
        _ => text.into_bytes(),
    }
}

#[test]
fn a_spectrogram_survives_any_dialect_and_shape() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..400 {
        let rng = &mut Seeded::seed_from_u64(seed);
        let (frames, bins, digits) =
            (rng.random_range(9..40), 2 * rng.random_range(4..20), rng.random_range(1..5));
        let level: Vec<Vec<String>> = (0..frames)
            .map(|_| (0..bins).map(|_| format!("{:.digits$}", rng.random_range(-30.0..60.0))).collect())
            .collect();
        let time = |frame: usize| format!("{}", (frame + 3) as f64 / 8.0);
        let doppler = |bin: usize| format!("{}", 15.625 * (bin as f64 - (bins / 2) as f64));
        let matrix = |corner: &str,
                      shape: [usize; 2],
                      labels: [&dyn Fn(usize) -> String; 2],
                      cell: &dyn Fn(usize, usize) -> String| {
            let header = [corner.to_owned()].into_iter().chain((0..shape[1]).map(labels[1])).collect();
            let row = |row| {
                [labels[0](row)].into_iter().chain((0..shape[1]).map(|column| cell(row, column))).collect()
            };
            [header].into_iter().chain((0..shape[0]).map(row)).collect::<Vec<Vec<String>>>()
        };
        let rows = match seed % 3 {
            0 => matrix("time_s", [frames, bins], [&time, &doppler], &|frame, bin| level[frame][bin].clone()),
            1 => matrix("Doppler[Hz]", [bins, frames], [&doppler, &time], &|bin, frame| {
                level[frame][bin].clone()
            }),
            _ => {
                let cell =
                    |at: usize| vec![doppler(at % bins), time(at / bins), level[at / bins][at % bins].clone()];
                [["f", "t", "level_db"].map(String::from).into()]
                    .into_iter()
                    .chain((0..frames * bins).map(cell))
                    .collect()
            }
        };
        let path = folder.path().join(format!("seed-{seed}.csv"));
        std::fs::write(&path, save(&rows, rng)).unwrap();
        let read = spectrogram(&path, &ReadOptions::default());
        assert_eq!(read.power().dim(), (frames, bins), "seed {seed}");
        for ((frame, bin), &power) in read.power().indexed_iter() {
            let found = [read.time_s()[frame], read.doppler_hz()[bin], decibels(power)];
            let written =
                [time(frame), doppler(bin), level[frame][bin].clone()].map(|text| text.parse::<f64>().unwrap());
            assert!(
                found.iter().zip(written).all(|(a, b)| (a - b).abs() < 1e-4),
                "seed {seed}: {found:?}, {written:?}"
            );
        }
    }
}

#[test]
fn pulses_survive_any_dialect() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..400 {
        let rng = &mut Seeded::seed_from_u64(seed);
        let unit = *[1.0, 0.125].choose(rng).unwrap();
        let mut part = || f32::from(rng.random_range(-3000_i16..3000)) * unit;
        let samples: Vec<Complex32> = (0..128).map(|_| Complex32::new(part(), part())).collect();
        let row = |(pulse, z): (usize, &Complex32)| match seed % 4 {
            0 | 1 => vec![format!("{}", pulse as f64 / 1000.0), z.re.to_string(), z.im.to_string()],
            2 => vec![z.im.to_string(), z.re.to_string()],
            _ => vec![pulse.to_string(), format!("{}{:+}j", z.re, z.im)],
        };
        let header = [&["t", "I", "Q"][..], &[], &["imag", "real"], &["time_ms", "echo"]][seed as usize % 4];
        let header =
            Some(header.iter().map(|&name| name.into()).collect::<Vec<_>>()).filter(|names| !names.is_empty());
        let rows: Vec<Vec<String>> = header.into_iter().chain(samples.iter().enumerate().map(row)).collect();
        let path = folder.path().join(format!("seed-{seed}.csv"));
        std::fs::write(&path, save(&rows, rng)).unwrap();
        let read = spectrogram(&path, &options(|read| read.prf_hz = (seed % 4 == 2).then_some(1000.0)));
        let truth = as_spectrogram(Pulses::new(vec![samples], 1000.0).unwrap());
        assert_eq!((read.power(), read.radar().prf_hz), (truth.power(), 1000.0), "seed {seed}");
    }
}

#[test]
fn a_broken_row_is_named_wherever_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("broken.csv");
    for line in [2, 3, 30, 41] {
        for broken in ["7", "7,oops", "7,8,9"] {
            let row = |pulse: usize| match pulse + 2 == line {
                true => format!("{},{broken}\n", pulse as f64 / 1000.0),
                false => format!("{},{},{}\n", pulse as f64 / 1000.0, pulse * 7 % 11, pulse * 5 % 13),
            };
            std::fs::write(&path, format!("t,I,Q\n{}", (0..40).map(row).collect::<String>())).unwrap();
            let message = refusal(&path, &ReadOptions::default());
            assert!(message.starts_with(&format!("line {line} ")), "{message}");
        }
    }
}

#[test]
fn thousands_marks_are_not_taken_for_decimals() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("grouped.csv");
    // I never falls below a thousand, so only the other columns show what its mark is.
    let parts = |pulse: i16| [1500 + pulse * 37 % 400, pulse * 53 % 1300];
    let samples = (0..128).map(parts).map(|[i, q]| Complex32::new(i.into(), q.into())).collect();
    let truth = as_spectrogram(Pulses::new(vec![samples], 1000.0).unwrap());
    for (separator, decimal, mark) in [('\t', '.', ','), (';', ',', '.'), (';', ',', '\u{a0}')] {
        let grouped =
            |count: i16| if count < 1000 { count.to_string() } else { format!("1{mark}{:03}", count - 1000) };
        let row = |pulse: i16| {
            let [i, q] = parts(pulse).map(grouped);
            format!("0{decimal}{pulse:03}{separator}{i}{separator}{q}\n")
        };
        std::fs::write(&path, (0..128).map(row).collect::<String>()).unwrap();
        assert_eq!(spectrogram(&path, &ReadOptions::default()).power(), truth.power(), "{mark:?}");
    }
}

#[test]
fn a_corner_that_runs_over_two_lines_does_not_swap_the_axes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("corner.csv");
    let plain = super::fixture("tables/pandas-blank-corner.csv");
    std::fs::write(&path, format!("\"time_s\nof the frame\"{}", std::fs::read_to_string(&plain).unwrap()))
        .unwrap();
    let [read, truth] = [path, plain].map(|path| spectrogram(&path, &ReadOptions::default()));
    assert_eq!((read.power(), read.time_s()), (truth.power(), truth.time_s()));
}
