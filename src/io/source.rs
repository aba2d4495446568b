//! Where a recording comes from: a file, or arrays in memory that are read as a file's would be.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::contents::{Array, Contents, Notes, Value};
use super::fault::{Fault, Outcome, quoted};
use super::options::ReadOptions;
use super::{container, convention, packing};
use crate::error::Error;

/// What messages and results call a source that is no file.
const IN_MEMORY: &str = "arrays in memory";

/// A recording whose meaning is still to be found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Source {
    /// In any supported format.
    File(PathBuf),
    /// Names, units and attributes count as they do in an HDF5 file.
    Arrays(Arrays),
}

/// A recording with its axes and settings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Arrays {
    /// The recording, and any axes.
    pub arrays: Vec<NamedArray>,
    /// Such as `prf_hz`, `wavelength_m` and `origin`.
    pub attributes: Vec<(String, Attribute)>,
    /// What was assumed in making them, which the result goes on to list.
    pub assumed: Vec<String>,
}

/// A setting or a note.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Attribute {
    /// One or more.
    Numbers(Vec<f64>),
    /// The same, stored as integers. The limits of packed values are then on the stored ones.
    Whole(Vec<i64>),
    /// A word, a unit, or a number with its unit.
    Text(String),
}

type ReadSlab = dyn Fn(usize, Range<usize>) -> Result<Vec<f64>, String> + Send + Sync;

/// An array that its owner hands over in slabs, so that it is never held twice.
#[derive(Clone)]
#[non_exhaustive]
pub struct NamedArray {
    name: String,
    shape: Vec<usize>,
    is_complex: bool,
    read: Arc<ReadSlab>,
    /// For each axis, a word such as `time`, or the name of the array that holds its values.
    pub axes: Vec<Option<String>>,
    /// Such as `units`.
    pub attributes: Vec<(String, Attribute)>,
    /// For the stored values of a netCDF variable: their type, such as `int16`, whose default fill is then missing.
    pub netcdf_type: Option<String>,
}

impl NamedArray {
    /// `read(axis, range)` gives the cells whose index on that axis is in the range, or why it cannot. They are in
    /// row-major order, with real and imaginary parts in turn, and NaN where missing.
    pub fn new(
        name: &str,
        shape: &[usize],
        is_complex: bool,
        read: impl Fn(usize, Range<usize>) -> Result<Vec<f64>, String> + Send + Sync + 'static,
    ) -> Self {
        let (axes, attributes, netcdf_type) = Default::default();
        Self {
            name: name.into(),
            shape: shape.into(),
            is_complex,
            read: Arc::new(read),
            axes,
            attributes,
            netcdf_type,
        }
    }

    fn listed(&self) -> Array {
        let element = self.netcdf_type.as_deref().unwrap_or(if self.is_complex { "complex" } else { "number" });
        let Self { name, read, .. } = self.clone();
        let source = move |axis, range| {
            read(axis, range).map_err(|cause| {
                Fault::new(
                    format!("{} cannot be read: {cause}", quoted(&name)),
                    "Give it as a plain array of numbers",
                )
            })
        };
        let mut array = Array::stored(&self.name, &self.shape, element.into(), self.is_complex, source);
        array.scales.clone_from(&self.axes);
        array.attributes = self.attributes.iter().map(|(key, value)| (key.clone(), value.into())).collect();
        if self.netcdf_type.is_some() {
            packing::add_default_fill(&mut array);
        }
        array
    }
}

impl fmt::Debug for NamedArray {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {:?}", self.name, self.shape)
    }
}

impl From<&Attribute> for Value {
    fn from(attribute: &Attribute) -> Self {
        match attribute {
            Attribute::Numbers(numbers) => Self::Numbers(numbers.clone()),
            Attribute::Whole(numbers) => Self::Whole(numbers.iter().map(|&number| number as f64).collect()),
            Attribute::Text(text) => text.as_str().into(),
        }
    }
}

impl Source {
    pub(crate) fn file(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Arrays(_) => None,
        }
    }

    /// For messages and results.
    pub(crate) fn name(&self) -> &Path {
        self.file().unwrap_or(Path::new(IN_MEMORY))
    }

    pub(super) fn open(&self, options: &ReadOptions, notes: &mut Notes) -> Result<Contents, Error> {
        options.check()?;
        let located = |fault: Fault| fault.at(self.name());
        let mut contents = match self {
            Self::File(path) => container::open(path, options, notes)?,
            Self::Arrays(arrays) => arrays.list(notes).map_err(located)?,
        };
        convention::apply(&mut contents, options).map_err(located)?;
        Ok(contents)
    }
}

impl Arrays {
    fn list(&self, notes: &mut Notes) -> Outcome<Contents> {
        let mut contents = Contents::new(IN_MEMORY);
        contents.add_all(self.arrays.iter().map(NamedArray::listed))?;
        self.attributes.iter().for_each(|(key, value)| contents.set("", key, value));
        self.assumed.iter().for_each(|line| notes.assume(line));

        Ok(contents)
    }
}
