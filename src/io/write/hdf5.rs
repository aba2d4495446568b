//! Our HDF5 layout.

use std::io;
use std::path::Path;

use ndarray::{Array2, Axis};
use rust_hdf5::{Complex32, H5Dataset, H5File, Result, VarLenUnicode};

use super::layout::{Entry, Header};
use crate::math::vectorised;
use crate::signal::{Pulses, Spectrogram, decibels};

/// Cells converted and written at once, so that a long recording is never held twice.
const SLAB_CELLS: usize = 1 << 20;

/// Writes each of `powers` in dB on the axes of `grid`, and `pulses` as `/iq`.
pub(super) fn write(
    path: &Path,
    header: &Header,
    grid: Option<&Spectrogram>,
    powers: &[(&str, &Array2<f32>)],
    pulses: Option<&Pulses>,
) -> io::Result<()> {
    let write = || -> Result<()> {
        // Without times the same content gives the same bytes.
        let file = H5File::options().no_locking().track_times(false).create(path)?;
        for (key, entry) in header {
            match entry {
                Entry::Number(number) => file.set_attr_numeric(key, number)?,
                Entry::Count(count) => file.set_attr_numeric(key, &(*count as i64))?,
                Entry::Text(text) => file.set_attr_string(key, text)?,
            }
        }
        grid.map_or(Ok(()), |grid| write_powers(&file, grid, powers))?;
        pulses.map_or(Ok(()), |pulses| write_pulses(&file, pulses))?;
        file.close_no_sync()
    };
    write().map_err(io::Error::other)
}

fn write_powers(file: &H5File, grid: &Spectrogram, powers: &[(&str, &Array2<f32>)]) -> Result<()> {
    let time = write_scale(file, "time", "s", &grid.time_s)?;
    let doppler = write_scale(file, "doppler", "Hz", &grid.doppler_hz)?;
    for (name, power) in powers {
        let (frames, bins) = power.dim();
        let dataset = file.new_dataset::<f32>().shape([frames, bins]).create(name)?;
        let rows = SLAB_CELLS.div_ceil(bins);
        for (index, slab) in power.axis_chunks_iter(Axis(0), rows).enumerate() {
            let mut levels: Vec<f32> =
                slab.as_slice().map_or_else(|| slab.iter().copied().collect(), Vec::from);
            vectorised!(levels.iter_mut().for_each(|level| *level = decibels(*level)));
            dataset.write_slice(&[index * rows, 0], slab.shape(), &levels)?;
        }
        set_units(&dataset, "dB")?;
        dataset.attach_scale(0, &time)?;
        dataset.attach_scale(1, &doppler)?;
    }
    Ok(())
}

fn write_scale(file: &H5File, name: &str, units: &str, values: &[f64]) -> Result<H5Dataset> {
    let dataset = file.new_dataset::<f64>().shape([values.len()]).create(name)?;
    dataset.write_raw(values)?;
    set_units(&dataset, units)?;
    dataset.set_scale(Some(name))?;
    Ok(dataset)
}

fn set_units(dataset: &H5Dataset, units: &str) -> Result<()> {
    dataset.new_attr::<VarLenUnicode>().shape(()).create("units")?.write_string(units)
}

/// One range cell is a vector; several are [pulse, range cell].
fn write_pulses(file: &H5File, pulses: &Pulses) -> Result<()> {
    let shape = [pulses.count(), pulses.cells.len()];
    let rank = if pulses.cells.len() == 1 { 1 } else { 2 };
    let samples: Vec<Complex32> = (0..pulses.count())
        .flat_map(|pulse| pulses.cells.iter().map(move |cell| cell[pulse]))
        .map(|sample| Complex32 { re: sample.re, im: sample.im })
        .collect();
    file.new_dataset::<Complex32>().shape(&shape[..rank]).create("iq")?.write_raw(&samples)
}
