//! Our HDF5 layout.

use std::io;
use std::path::Path;

use ndarray::{Array2, Axis};
use rust_hdf5::dataset::DatasetBuilder;
use rust_hdf5::{Complex32, H5Dataset, H5File, H5Type, Result, VarLenUnicode};

use super::layout::{Entry, Header};
use crate::math::vectorised;
use crate::signal::{Pulses, Spectrogram, decibels};
use crate::threads::OnThreads;

/// Cells converted and written at once, so that a long recording is never held twice.
const SLAB_CELLS: usize = 1 << 20;

/// Writes the header, and lets `fill` add the arrays.
pub(super) fn write(path: &Path, header: &Header, fill: &dyn Fn(&H5File) -> Result<()>) -> io::Result<()> {
    create(path).and_then(|file| fill(&file).and(close(file, header))).map_err(io::Error::other)
}

pub(super) fn create(path: &Path) -> Result<H5File> {
    // Without times the same content gives the same bytes.
    H5File::options().no_locking().track_times(false).create(path)
}

pub(super) fn close(file: H5File, header: &Header) -> Result<()> {
    for (key, entry) in header {
        match entry {
            Entry::Number(number) => file.set_attr_numeric(key, number)?,
            Entry::Count(count) => file.set_attr_numeric(key, &(*count as i64))?,
            Entry::Text(text) => file.set_attr_string(key, text)?,
        }
    }
    file.close_no_sync()
}

pub(super) fn write_recording(
    file: &H5File,
    spectrogram: Option<&Spectrogram>,
    pulses: Option<&Pulses>,
) -> Result<()> {
    if let Some(spectrogram) = spectrogram {
        write_levels(file, spectrogram, &["spectrogram"], &|frames| {
            vec![spectrogram.power.select(Axis(0), frames)]
        })?;
    }
    pulses.map_or(Ok(()), |pulses| write_pulses(file, pulses))
}

/// A builder of bytes with `T`'s datatype, since the builder is compiled anew for each type.
pub(super) fn new_dataset<T: H5Type>(file: &H5File) -> DatasetBuilder<u8> {
    file.new_dataset().datatype(T::hdf5_type())
}

/// Writes the axes of `grid`, and returns them. `powers` gives some frames of each named array, which go in as dB.
pub(super) fn write_levels(
    file: &H5File,
    grid: &Spectrogram,
    names: &[&str],
    powers: &dyn Fn(&[usize]) -> Vec<Array2<f32>>,
) -> Result<[H5Dataset; 2]> {
    let axes =
        [write_scale(file, "time", "s", &grid.time_s)?, write_scale(file, "doppler", "Hz", &grid.doppler_hz)?];
    let datasets = names.iter().map(|name| new_levels(file, name, &axes)).collect::<Result<Vec<_>>>()?;
    let (count, bins) = grid.power.dim();
    for frames in Vec::from_iter(0..count).chunks(SLAB_CELLS.div_ceil(bins)) {
        let slabs = powers(frames).par_map(|slab| {
            let mut levels = slab.into_flat().into_raw_vec_and_offset().0;
            vectorised!(levels.iter_mut().for_each(|level| *level = decibels(*level)));
            levels
        });
        for (dataset, levels) in datasets.iter().zip(slabs) {
            dataset.write_slice(&[frames[0], 0], &[frames.len(), bins], &levels)?;
        }
    }
    Ok(axes)
}

/// An empty array in dB along these axes.
pub(super) fn new_levels(file: &H5File, name: &str, axes: &[H5Dataset]) -> Result<H5Dataset> {
    let dataset =
        new_dataset::<f32>(file).shape(Vec::from_iter(axes.iter().flat_map(H5Dataset::shape))).create(name)?;
    set_units(&dataset, "dB")?;
    axes.iter().enumerate().try_for_each(|(axis, scale)| dataset.attach_scale(axis, scale))?;
    Ok(dataset)
}

pub(super) fn write_scale(file: &H5File, name: &str, units: &str, values: &[f64]) -> Result<H5Dataset> {
    let dataset = new_dataset::<f64>(file).shape([values.len()]).create(name)?;
    dataset.write_raw(values)?;
    set_units(&dataset, units)?;
    dataset.set_scale(name.rsplit('/').next())?;
    Ok(dataset)
}

pub(super) fn set_units(dataset: &H5Dataset, units: &str) -> Result<()> {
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
    new_dataset::<Complex32>(file).shape(&shape[..rank]).create("iq")?.write_raw(&samples)
}
