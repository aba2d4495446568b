//! Our CSV layout: `# key: value` lines, a header, then a frame or a pulse a row.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::layout::{Entry, Header};
use crate::signal::{Pulses, Spectrogram, decibels};

pub(super) fn write_spectrogram(path: &Path, header: &Header, spectrogram: &Spectrogram) -> io::Result<()> {
    let mut out = begin(path, header)?;
    write!(out, "# units: dB\ntime_s")?;
    for doppler_hz in &spectrogram.doppler_hz {
        write!(out, ",{doppler_hz}")?;
    }
    for (time_s, frame) in spectrogram.time_s.iter().zip(spectrogram.power.rows()) {
        write!(out, "\n{time_s}")?;
        for &power in frame {
            write!(out, ",{:.3}", decibels(power))?;
        }
    }
    writeln!(out)?;
    out.flush()
}

pub(super) fn write_pulses(path: &Path, header: &Header, pulses: &Pulses) -> io::Result<()> {
    let mut out = begin(path, header)?;
    write!(out, "time_s")?;
    match pulses.cells.len() {
        1 => write!(out, ",i,q")?,
        cells => (0..cells).try_for_each(|cell| write!(out, ",i_{cell},q_{cell}"))?,
    }
    for pulse in 0..pulses.count() {
        write!(out, "\n{}", pulses.start_s + pulse as f64 / pulses.prf_hz)?;
        for cell in &pulses.cells {
            write!(out, ",{:?},{:?}", cell[pulse].re, cell[pulse].im)?;
        }
    }
    writeln!(out)?;
    out.flush()
}

fn begin(path: &Path, header: &Header) -> io::Result<BufWriter<File>> {
    let mut out = BufWriter::new(File::create(path)?);
    for (key, entry) in header {
        match entry {
            Entry::Number(number) => writeln!(out, "# {key}: {number}")?,
            Entry::Count(count) => writeln!(out, "# {key}: {count}")?,
            Entry::Text(text) => writeln!(out, "# {key}: {text}")?,
        }
    }
    Ok(out)
}
