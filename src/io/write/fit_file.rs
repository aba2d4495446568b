//! `fit.h5`: a recording beside its model.

use std::path::Path;

use ndarray::{Array2, Axis, aview1};
use rust_hdf5::{H5File, H5Type};

use super::atomic::{Staged, write_behind};
use super::hdf5::{new_levels, write, write_levels};
use super::layout::{Entry, header};
use crate::error::Error;
use crate::io::container::guard::guarded;
use crate::io::fault::Fault;
use crate::io::limits::{LOADED_CELLS, cell_count};
use crate::signal::{Radar, Spectrogram, decibels, undo_decibels};

pub(crate) struct FitArrays<'a> {
    pub(crate) measured: &'a Spectrogram,
    /// The model's echo alone, in some frames of the measured grid. All of a long one is never held.
    pub(crate) rotor: &'a dyn Fn(&[usize]) -> Array2<f32>,
    pub(crate) floor: &'a [f32],
    pub(crate) noise: f32,
    pub(crate) origin: &'a str,
    pub(crate) start_unix_s: Option<f64>,
    /// What else a fit needs to be opened again.
    pub(crate) state: &'a [u8],
}

impl FitArrays<'_> {
    pub(crate) fn stage(&self, path: &Path) -> Result<Staged, Error> {
        let mut header = header(Some(self.measured), None, self.origin);
        header.push(("noise_db", Entry::Number(decibels(self.noise).into())));
        header.extend(self.start_unix_s.map(|start_s| ("start_unix_s", Entry::Number(start_s))));
        Staged::new(path, |to| write(to, &header, &|file| self.fill(file, to)))
    }

    fn fill(&self, file: &H5File, path: &Path) -> rust_hdf5::Result<()> {
        let axes = write_levels(file, self.measured, &["measured", "model", "rotor"], &|frames| {
            // A small file stays in the cache, for whoever opens it next.
            if frames[0] > 0 {
                write_behind(path);
            }
            let rotor = (self.rotor)(frames);
            vec![self.measured.power.select(Axis(0), frames), &rotor + &aview1(self.floor), rotor]
        })?;
        new_levels(file, "floor", &axes[1..])?
            .write_raw(&Vec::from_iter(self.floor.iter().copied().map(decibels)))?;
        // In a group, where readers of netCDF do not look for variables.
        let group = file.create_group("bladefit")?;
        group.new_dataset::<u8>().shape([self.state.len()]).create("state")?.write_raw(self.state)
    }
}

pub(crate) struct FitFile<'a> {
    file: H5File,
    path: &'a Path,
}

impl<'a> FitFile<'a> {
    pub(crate) fn open(path: &'a Path) -> Result<Self, Error> {
        let file = guarded(|| Ok(H5File::options().no_locking().open(path)?));
        Ok(Self { file: file.map_err(|fault| fault.at(path))?, path })
    }

    pub(crate) fn measured(&self, radar: Radar) -> Result<Spectrogram, Error> {
        Spectrogram::new(self.power("measured")?, self.read("time")?.1, self.read("doppler")?.1, radar)
    }

    pub(crate) fn power(&self, name: &str) -> Result<Array2<f32>, Error> {
        let (frames, mut cells) = self.read(name)?;
        undo_decibels(&mut cells);
        Array2::from_shape_vec((frames, cells.len() / frames.max(1)), cells)
            .map_err(|fault| Fault::from(fault).at(self.path))
    }

    /// `None` in the files of earlier releases.
    pub(crate) fn state(&self) -> Result<Option<Vec<u8>>, Error> {
        self.file.dataset("rotor").ok().map(|_| Ok(self.read("bladefit/state")?.1)).transpose()
    }

    /// The length of an array's first axis, and its values.
    fn read<T: H5Type>(&self, name: &str) -> Result<(usize, Vec<T>), Error> {
        let read = || {
            let dataset = self.file.dataset(name)?;
            LOADED_CELLS.check(cell_count(&dataset.shape()))?;
            Ok((dataset.shape().first().copied().unwrap_or(1), dataset.read_raw()?))
        };
        guarded(read).map_err(|fault| fault.at(self.path))
    }
}
