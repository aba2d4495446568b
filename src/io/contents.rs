//! What every container yields: named arrays and attributes.

use std::cell::OnceCell;
use std::fmt;
use std::ops::Range;

use ndarray::{ArrayD, Axis, CowArray, IxDyn};

use super::fault::one_line;
use super::fault::{Fault, Outcome};
use super::label::Label;
use super::limits::{ARRAYS, AXIS_VALUES, cell_count};
use super::unit::Unit;

/// Arrays up to this many cells are read once and kept; larger ones are read in slabs of this size.
pub(super) const SLAB_CELLS: usize = 1 << 20;
/// What netCDF leaves in floating-point cells that were never written.
const NETCDF_FILL: f64 = 9.969_209_968_386_869e36;

/// The arrays and attributes of one file.
#[derive(Default)]
pub(super) struct Contents {
    pub(super) container: String,
    pub(super) arrays: Vec<Array>,
    /// Those of the file and its groups; an array holds its own.
    pub(super) attributes: Vec<Attribute>,
    /// Why the file can be listed but not read.
    pub(super) refusal: Option<Fault>,
}

impl Contents {
    pub(super) fn new(container: impl Into<String>) -> Self {
        Self { container: container.into(), ..Self::default() }
    }

    pub(super) fn add(&mut self, array: Array) -> Outcome<()> {
        ARRAYS.check(self.arrays.len() + 1)?;
        self.arrays.push(array);
        Ok(())
    }

    pub(super) fn set(&mut self, group: &str, key: &str, value: impl Into<Value>) {
        self.attributes.push(Attribute { group: group.into(), key: key.into(), value: value.into() });
    }
}

/// The decisions taken while reading, for the user.
#[derive(Clone, Debug, Default)]
pub(super) struct Notes {
    /// What the file or the options settled.
    pub(super) reading: Vec<String>,
    /// What neither did.
    pub(super) assumed: Vec<String>,
    /// Separate ranges at which the search of the cells found something turning.
    pub(super) turning_ranges: usize,
}

impl Notes {
    pub(super) fn read(&mut self, line: impl AsRef<str>) {
        self.reading.push(one_line(line.as_ref()));
    }

    pub(super) fn assume(&mut self, line: impl AsRef<str>) {
        self.assumed.push(one_line(line.as_ref()));
    }
}

pub(super) struct Attribute {
    pub(super) group: String,
    pub(super) key: String,
    pub(super) value: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Numbers(Vec<f64>),
    Text(String),
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Numbers(vec![number])
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.trim_matches(|c: char| c == '\0' || c.is_whitespace()).into())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => formatter.write_str(text),
            Self::Numbers(all) => formatter.write_str(&super::fault::listed(all.iter().map(f64::to_string))),
        }
    }
}

/// Where an array's values come from.
pub(super) trait Source {
    /// The cells whose index on `axis` is in `range`, in row-major order, with real and imaginary
    /// parts alternating. An array without axes is read as a vector of one.
    fn read(&self, shape: &[usize], axis: usize, range: Range<usize>) -> Outcome<Vec<f64>>;

    /// Reads that start at multiples of this along `axis` unpack nothing twice.
    fn chunk(&self, _axis: usize) -> usize {
        1
    }
}

/// An array that is listed but cannot be read.
impl Source for Fault {
    fn read(&self, _: &[usize], _: usize, _: Range<usize>) -> Outcome<Vec<f64>> {
        Err(self.clone())
    }
}

enum Values {
    Held(ArrayD<f64>),
    Stored { source: Box<dyn Source>, kept: OnceCell<ArrayD<f64>> },
}

/// A numeric array, whose values are read when they are asked for.
pub(super) struct Array {
    pub(super) group: String,
    pub(super) key: String,
    /// As stored, with the last axis varying fastest; never empty.
    pub(super) shape: Vec<usize>,
    /// Its owner sees the axes in reverse order, as in MATLAB.
    pub(super) column_major: bool,
    /// The stored type, for listing.
    pub(super) element: String,
    pub(super) complex: bool,
    pub(super) attributes: Vec<(String, Value)>,
    /// For each axis that the file ties to a scale, that scale's name.
    pub(super) scales: Vec<Option<String>>,
    values: Values,
}

impl Array {
    pub(super) fn stored(
        key: &str,
        shape: &[usize],
        element: String,
        complex: bool,
        source: impl Source + 'static,
    ) -> Self {
        Self::new(
            key,
            shape,
            element,
            complex,
            Values::Stored { source: Box::new(source), kept: OnceCell::new() },
        )
    }

    /// Takes values in the order that a [`Source`] gives them.
    pub(super) fn held(key: &str, shape: &[usize], complex: bool, values: Vec<f64>) -> Outcome<Self> {
        let values = Values::Held(with_parts(shape, complex, values)?);
        Ok(Self::new(key, shape, if complex { "complex" } else { "number" }.into(), complex, values))
    }

    pub(super) fn vector(key: &str, values: Vec<f64>) -> Outcome<Self> {
        Self::held(key, &[values.len()], false, values)
    }

    fn new(key: &str, shape: &[usize], element: String, complex: bool, values: Values) -> Self {
        let shape = if shape.is_empty() { vec![1] } else { shape.to_vec() };
        let (group, attributes, scales) = Default::default();
        Self {
            group,
            key: key.into(),
            shape,
            column_major: false,
            element,
            complex,
            attributes,
            scales,
            values,
        }
    }

    pub(super) fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.attributes.push((key.into(), value.into()));
        self
    }

    pub(super) fn name(&self) -> String {
        joined(&self.group, &self.key)
    }

    pub(super) fn len(&self) -> usize {
        cell_count(&self.shape)
    }

    /// The shape as the array's owner sees it.
    pub(super) fn shown_shape(&self) -> Vec<usize> {
        if self.column_major { self.shape.iter().rev().copied().collect() } else { self.shape.clone() }
    }

    /// The axes that are longer than one.
    pub(super) fn long_axes(&self) -> Vec<usize> {
        (0..self.shape.len()).filter(|&axis| self.shape[axis] > 1).collect()
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find_map(|(name, value)| match value {
            Value::Text(text) if name.eq_ignore_ascii_case(key) => Some(text.as_str()),
            _ => None,
        })
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.attributes.iter().find_map(|(name, value)| match value {
            Value::Numbers(numbers) if name == key => numbers.first().copied(),
            _ => None,
        })
    }

    pub(super) fn units(&self) -> Option<&str> {
        self.text("units").or(self.text("unit"))
    }

    /// What its name and its units say.
    pub(super) fn label(&self) -> Label {
        let mut label = Label::parse(&self.key);
        label.unit = self.units().and_then(Unit::parse).filter(|unit| *unit != Unit::Count).or(label.unit);
        label
    }

    /// The cells whose index on `axis` is in `range`, with one more axis for the real and any imaginary part.
    pub(super) fn read(&self, axis: usize, range: Range<usize>) -> Outcome<CowArray<'_, f64, IxDyn>> {
        let whole = match &self.values {
            Values::Held(whole) => whole,
            Values::Stored { source, .. } if self.len() > SLAB_CELLS => {
                return Ok(self.unpack(source.as_ref(), axis, range)?.into());
            }
            Values::Stored { source, kept } => match kept.get() {
                Some(whole) => whole,
                None => {
                    let whole = self.unpack(source.as_ref(), 0, 0..self.shape[0])?;
                    kept.get_or_init(|| whole)
                }
            },
        };
        Ok(whole.slice_axis(Axis(axis), range.into()).into())
    }

    /// All the values of a scalar or an axis.
    pub(super) fn to_vec(&self) -> Outcome<Vec<f64>> {
        AXIS_VALUES.check(self.len())?;
        let values = self.read(0, 0..self.shape[0])?;
        Ok(values.as_slice().map_or_else(|| values.iter().copied().collect(), <[f64]>::to_vec))
    }

    pub(super) fn chunk(&self, axis: usize) -> usize {
        match &self.values {
            Values::Held(_) => 1,
            Values::Stored { source, .. } => source.chunk(axis).max(1),
        }
    }

    /// Reads, and applies the fill values and packing of the CF conventions (sections 2.5.1 and 8.1).
    fn unpack(&self, source: &dyn Source, axis: usize, range: Range<usize>) -> Outcome<ArrayD<f64>> {
        let mut shape = self.shape.clone();
        shape[axis] = range.len();
        let mut values = source.read(&self.shape, axis, range)?;
        let fills = ["_FillValue", "missing_value"].map(|key| self.number(key).unwrap_or(NETCDF_FILL));
        let scale = self.number("scale_factor").unwrap_or(1.0);
        let offset = self.number("add_offset").unwrap_or(0.0);
        for value in &mut values {
            *value = if *value == fills[0] || *value == fills[1] { f64::NAN } else { *value * scale + offset };
        }
        with_parts(&shape, self.complex, values)
    }
}

fn with_parts(shape: &[usize], complex: bool, values: Vec<f64>) -> Outcome<ArrayD<f64>> {
    Ok(ArrayD::from_shape_vec([shape, &[1 + usize::from(complex)]].concat(), values)?)
}

pub(super) fn joined(group: &str, key: &str) -> String {
    if group.is_empty() { key.into() } else { format!("{group}/{key}") }
}

/// How many levels lie between two groups, where a step down from `from` or aside counts as far.
pub(super) fn distance(from: &str, to: &str) -> usize {
    let levels = |group: &str| group.split('/').filter(|level| !level.is_empty()).count();
    let shared = from.split('/').zip(to.split('/')).take_while(|(a, b)| a == b && !a.is_empty()).count();
    2 * (levels(from) - shared) + usize::from(levels(to) > shared)
}
