//! A cleaned recording, written a range cell and a window of time at once.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use rust_hdf5::{Complex32, H5Dataset, H5File, H5Type};

use super::atomic::{Staged, write_error};
use super::hdf5::{close, create, new_dataset, set_units, write_scale};
use super::layout::{Entry, Header, header};
use crate::error::Error;
use crate::io::Channel;
use crate::math::units::amplitude;
use crate::math::vectorised;
use crate::signal::{Recording, Spectrogram, decibels};

const CHUNK_VALUES: usize = 1 << 14;
/// The group of what is predicted, where no reader takes it for the recording.
const BESIDE: &str = "cleaning/";

/// What the file says of the recording as a whole.
pub(crate) struct About {
    pub(crate) cells: usize,
    pub(crate) ranges_m: Option<Vec<f64>>,
    pub(crate) channels: Vec<String>,
    pub(crate) origin: String,
    pub(crate) start_unix_s: Option<f64>,
}

pub(crate) struct CleanedFile<'a> {
    file: H5File,
    path: &'a Path,
    about: &'a About,
    header: Header,
    first_pulse_s: Option<f64>,
    arrays: BTreeMap<String, H5Dataset>,
    /// The times and Dopplers of each group.
    axes: BTreeMap<&'static str, [Vec<f64>; 2]>,
}

impl CleanedFile<'_> {
    /// Lets `fill` add each window's cells, the windows in order of time.
    pub(crate) fn stage(
        path: &Path,
        about: &About,
        fill: impl FnOnce(&mut CleanedFile<'_>) -> Result<(), Error>,
    ) -> Result<Staged, Error> {
        Staged::new(path, |to| {
            let file = create(to).map_err(io::Error::other)?;
            file.create_group("cleaning").map_err(io::Error::other)?;
            let (header, first_pulse_s, arrays, axes) = Default::default();
            let mut open = CleanedFile { file, path, about, header, first_pulse_s, arrays, axes };
            fill(&mut open).map_err(io::Error::other)?;
            open.finish().map_err(io::Error::other)
        })
    }

    /// One range cell's channels, in the units of the file that they were read from.
    pub(crate) fn add_cell(&mut self, cell: usize, channels: &[Channel]) -> Result<(), Error> {
        for (channel, Channel { recording, to_file_db }) in channels.iter().enumerate() {
            let place = [(cell, self.about.cells), (channel, channels.len())];
            match recording {
                Recording::Pulses(pulses) => {
                    if self.header.is_empty() {
                        self.header = header(None, Some(pulses), &self.about.origin);
                    }
                    let row =
                        (pulses.start_s - *self.first_pulse_s.get_or_insert(pulses.start_s)) * pulses.prf_hz;
                    let gain = amplitude(*to_file_db) as f32;
                    if !gain.is_normal() {
                        return Err(Error::data(
                            "the samples are beyond single precision",
                            "Scale them nearer to 1",
                        ));
                    }
                    let samples =
                        pulses.cells[0].iter().map(|z| Complex32 { re: z.re * gain, im: z.im * gain });
                    self.put("iq", (row.round() as usize, 1), &place, samples.collect(), f32::NAN)
                }
                Recording::Spectrogram(spectrogram) => {
                    if self.header.is_empty() {
                        self.header = header(Some(spectrogram), None, &self.about.origin);
                    }
                    let levels = spectrogram.power.iter().map(|&power| decibels(power) + *to_file_db as f32);
                    let rows = self.frames("", spectrogram);
                    self.put("spectrogram", rows, &place, levels.collect(), f32::NAN)
                }
            }?;
        }
        Ok(())
    }

    /// The power that is predicted for the rotors, and the gain. In a cell without them both are zero.
    pub(crate) fn add_clutter(
        &mut self,
        cell: usize,
        clutter: &Spectrogram,
        gains: &[f32],
    ) -> Result<(), Error> {
        let (rows, place) = (self.frames(BESIDE, clutter), [(cell, self.about.cells)]);
        self.put("cleaning/clutter", rows, &place, clutter.power.iter().copied().collect(), 0.0)?;
        let mut levels_db = gains.to_vec();
        vectorised!(levels_db.iter_mut().for_each(|level| *level = decibels(*level)));
        self.put("cleaning/gain", rows, &place, levels_db, 0.0)
    }

    /// The row of the first frame, and the bins.
    fn frames(&mut self, group: &'static str, grid: &Spectrogram) -> (usize, usize) {
        let [time_s, _] = self.axes.entry(group).or_insert([Vec::new(), grid.doppler_hz.clone()]);
        let row = time_s.partition_point(|time_s| *time_s < grid.time_s[0]);
        time_s.splice(row.., grid.time_s.iter().copied());
        (row, grid.doppler_hz.len())
    }

    /// `place` has the index and the length of each axis between time and Doppler. Those of length one are left out.
    fn put<T: H5Type>(
        &mut self,
        name: &str,
        (row, bins): (usize, usize),
        place: &[(usize, usize)],
        values: Vec<T>,
        unwritten: f32,
    ) -> Result<(), Error> {
        let rows = values.len() / bins;
        let (mut starts, mut counts, mut shape) = (vec![row], vec![rows], vec![row + rows]);
        let inner = place.iter().map(|&(index, length)| [index, 1, length]).chain([[0, bins, bins]]);
        for [start, count, length] in inner.filter(|axis| axis[2] > 1) {
            starts.push(start);
            counts.push(count);
            shape.push(length);
        }
        let mut write = || {
            if !self.arrays.contains_key(name) {
                let chunk = [&[(CHUNK_VALUES / bins).clamp(1, rows)], &counts[1..]].concat();
                let new = new_dataset::<T>(&self.file).shape(&shape).chunk(&chunk).resizable();
                let every_part = unwritten.to_ne_bytes().repeat(size_of::<T>() / size_of::<f32>());
                self.arrays.insert(name.into(), new.fill_value_bytes(&every_part).create(name)?);
            }
            self.arrays[name].extend(&shape)?;
            self.arrays[name].write_slice(&starts, &counts, &values)
        };
        write().map_err(|fault| write_error(self.path, io::Error::other(fault)))
    }

    fn finish(mut self) -> rust_hdf5::Result<()> {
        let About { cells, ranges_m, channels, start_unix_s, .. } = self.about;
        let range = ranges_m.as_ref().map(|all| write_scale(&self.file, "range", "m", all)).transpose()?;
        for (name, units) in
            [("iq", ""), ("spectrogram", "dB"), ("cleaning/clutter", "power"), ("cleaning/gain", "dB")]
        {
            let Some(array) = self.arrays.get(name) else { continue };
            range.iter().filter(|_| *cells > 1).try_for_each(|range| array.attach_scale(1, range))?;
            if !units.is_empty() {
                set_units(array, units)?;
            }
        }
        for (group, [time_s, doppler_hz]) in &self.axes {
            let time = write_scale(&self.file, &format!("{group}time"), "s", time_s)?;
            let doppler = write_scale(&self.file, &format!("{group}doppler"), "Hz", doppler_hz)?;
            for (_, array) in
                self.arrays.iter().filter(|(name, _)| name.starts_with(BESIDE) == (*group == BESIDE))
            {
                array.attach_scale(0, &time)?;
                array.attach_scale(array.shape().len() - 1, &doppler)?;
            }
        }
        self.header.extend(start_unix_s.map(|start_s| ("start_unix_s", Entry::Number(start_s))));
        self.header.extend((!channels.is_empty()).then(|| ("channels", Entry::Text(channels.join(",")))));
        close(self.file, &self.header)
    }
}
