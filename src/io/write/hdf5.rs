//! Our HDF5 layout.

use std::io;
use std::path::Path;

use ndarray::{ArrayView2, Axis};
use rust_hdf5::dataset::DatasetBuilder;
use rust_hdf5::{Complex32, H5Dataset, H5File, H5Type, Result, VarLenUnicode};

use super::layout::{Entry, Header};
use crate::math::vectorised;
use crate::signal::{Pulses, Spectrogram, decibels};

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
        write_levels(file, "spectrogram", &write_axes(file, spectrogram)?, spectrogram.power.view(), &[])?;
    }
    pulses.map_or(Ok(()), |pulses| write_pulses(file, pulses))
}

pub(super) fn write_axes(file: &H5File, grid: &Spectrogram) -> Result<[H5Dataset; 2]> {
    Ok([write_scale(file, "time", "s", &grid.time_s)?, write_scale(file, "doppler", "Hz", &grid.doppler_hz)?])
}

/// A builder of bytes with `T`'s datatype, since the builder is compiled anew for each type.
pub(super) fn new_dataset<T: H5Type>(file: &H5File) -> DatasetBuilder<u8> {
    file.new_dataset().datatype(T::hdf5_type())
}

/// Writes `power` in dB, with `floor` added to each frame. With one axis, it is a single frame.
pub(super) fn write_levels(
    file: &H5File,
    name: &str,
    axes: &[H5Dataset],
    power: ArrayView2<f32>,
    floor: &[f32],
) -> Result<()> {
    let (first, bins) = (2 - axes.len(), power.ncols());
    let dataset = new_dataset::<f32>(file).shape(&power.shape()[first..]).create(name)?;
    let rows = SLAB_CELLS.div_ceil(bins);
    for (index, slab) in power.axis_chunks_iter(Axis(0), rows).enumerate() {
        let mut levels: Vec<f32> = slab.as_slice().map_or_else(|| slab.iter().copied().collect(), Vec::from);
        vectorised!(for frame in levels.chunks_mut(bins) {
            frame.iter_mut().zip(floor).for_each(|(power, floor)| *power += floor);
            frame.iter_mut().for_each(|level| *level = decibels(*level));
        });
        dataset.write_slice(&[index * rows, 0][first..], &slab.shape()[first..], &levels)?;
    }
    set_units(&dataset, "dB")?;
    axes.iter().enumerate().try_for_each(|(axis, scale)| dataset.attach_scale(axis, scale))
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
