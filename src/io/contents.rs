//! What every container yields: named arrays and attributes.

use std::cell::OnceCell;
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

use ndarray::{ArrayD, Axis, CowArray, IxDyn};

use super::fault::{Fault, Outcome, one_line, quoted};
use super::label::Label;
use super::limits::{ARRAYS, AXIS_VALUES, cell_count};
use super::packing;
use super::unit::Unit;

/// Arrays up to this many cells are read once and kept; larger ones are read in slabs of this size.
pub(super) const SLAB_CELLS: usize = 1 << 20;

/// The arrays and attributes of one file.
#[derive(Default)]
pub(super) struct Contents {
    pub(super) container: String,
    pub(super) arrays: Vec<Array>,
    /// Other names and views of arrays, which are read only when they are asked for.
    pub(super) aliases: Vec<Array>,
    /// What may be a recording but gives no array, by its name.
    pub(super) passed_over: Vec<(String, Fault)>,
    /// Files that hold some of the values.
    pub(super) other_files: Vec<PathBuf>,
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

    pub(super) fn add_all(&mut self, arrays: impl IntoIterator<Item = Array>) -> Outcome<()> {
        arrays.into_iter().try_for_each(|array| self.add(array))
    }

    pub(super) fn set(&mut self, group: &str, key: &str, value: impl Into<Value>) {
        self.attributes.push(Attribute { group: group.into(), key: key.into(), value: value.into() });
    }

    /// Notes that something gives no array, because it is `what`.
    pub(super) fn pass_over(&mut self, group: &str, key: &str, what: &str, remedy: &str) -> Outcome<()> {
        let name = joined(group, key);
        ARRAYS.check(self.passed_over.len() + 1)?;
        self.set(group, key, format!("(not read: {what})").as_str());
        self.passed_over.push((name.clone(), Fault::new(format!("{} is {what}", quoted(&name)), remedy)));
        Ok(())
    }

    /// Makes aliases of the arrays that pass `test`, and returns them.
    pub(super) fn set_aside(&mut self, test: impl Fn(&Array) -> bool) -> Vec<Array> {
        let taken: Vec<Array> = self.arrays.extract_if(.., |array| test(array)).collect();
        self.aliases.extend(taken.iter().cloned());
        taken
    }

    /// Lets `name` stand for the array or the group at `target`.
    pub(super) fn alias(&mut self, name: &str, target: &str) -> Outcome<()> {
        for array in &self.arrays {
            let Some(rest) = array.name().strip_prefix(target).map(String::from) else { continue };
            if rest.is_empty() || rest.starts_with('/') {
                ARRAYS.check(self.aliases.len() + 1)?;
                self.aliases.push(Array { known_as: Some(format!("{name}{rest}")), ..array.clone() });
            }
        }
        Ok(())
    }
}

/// The decisions taken while reading, for the user.
#[derive(Clone, Debug, Default)]
pub(super) struct Notes {
    /// What the file or the options settled.
    pub(super) reading: Vec<String>,
    /// What neither did.
    pub(super) assumed: Vec<String>,
    /// Where a flag has overruled what the file states.
    pub(super) conflicts: Vec<String>,
    /// Separate ranges at which the search of the cells found something turning.
    pub(super) turning_ranges: usize,
    /// By which the values that were read last stand over the file's.
    pub(super) gain_db: f64,
}

impl Notes {
    pub(super) fn read(&mut self, line: impl AsRef<str>) {
        add_once(&mut self.reading, line.as_ref());
    }

    pub(super) fn assume(&mut self, line: impl AsRef<str>) {
        add_once(&mut self.assumed, line.as_ref());
    }
}

/// Each channel of a recording gives the same notes.
fn add_once(lines: &mut Vec<String>, line: &str) {
    let line = one_line(line);
    if !lines.contains(&line) {
        lines.push(line);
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
    /// Numbers that are stored as integers.
    Whole(Vec<f64>),
    Text(String),
}

impl Value {
    pub(super) fn numbers(&self) -> &[f64] {
        match self {
            Self::Numbers(numbers) | Self::Whole(numbers) => numbers,
            Self::Text(_) => &[],
        }
    }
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
            Self::Numbers(all) | Self::Whole(all) => {
                formatter.write_str(&super::fault::listed(all.iter().map(f64::to_string)))
            }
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

/// A function of the axis and the range.
impl<F: Fn(usize, Range<usize>) -> Outcome<Vec<f64>>> Source for F {
    fn read(&self, _: &[usize], axis: usize, range: Range<usize>) -> Outcome<Vec<f64>> {
        self(axis, range)
    }
}

/// A numeric array, whose values are read when they are asked for. Its clones share them.
#[derive(Clone, Default)]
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
    /// How it was found or made, which the user is told if it is the recording.
    pub(super) notes: Notes,
    /// The name of a link to it.
    known_as: Option<String>,
    /// Absent if the values are kept from the start.
    source: Option<Rc<dyn Source>>,
    kept: Rc<OnceCell<ArrayD<f64>>>,
    /// Its attributes are still to be applied to what the source gives.
    is_packed: bool,
}

impl Array {
    pub(super) fn stored(
        key: &str,
        shape: &[usize],
        element: String,
        complex: bool,
        source: impl Source + 'static,
    ) -> Self {
        Self { element, is_packed: true, ..Self::derived(key, shape, complex, source) }
    }

    /// Its values follow from other arrays, whose attributes have been applied already.
    pub(super) fn derived(key: &str, shape: &[usize], complex: bool, source: impl Source + 'static) -> Self {
        Self { source: Some(Rc::new(source)), ..Self::new(key, shape, complex) }
    }

    /// Takes values in the order that a [`Source`] gives them.
    pub(super) fn held(key: &str, shape: &[usize], complex: bool, values: Vec<f64>) -> Outcome<Self> {
        Ok(Self { kept: Rc::new(with_parts(shape, complex, values)?.into()), ..Self::new(key, shape, complex) })
    }

    /// Other real values under its name and attributes.
    pub(super) fn with_values(&self, shape: &[usize], values: Vec<f64>) -> Outcome<Self> {
        let attributes = self.attributes.clone();
        Ok(Self { attributes, ..Self::held(&self.key, shape, false, values)?.within(&self.group) })
    }

    pub(super) fn vector(key: &str, values: Vec<f64>) -> Outcome<Self> {
        Self::held(key, &[values.len()], false, values)
    }

    fn new(key: &str, shape: &[usize], complex: bool) -> Self {
        let shape = if shape.is_empty() { vec![1] } else { shape.to_vec() };
        let element = if complex { "complex" } else { "number" }.into();
        Self { key: key.into(), shape, element, complex, ..Self::default() }
    }

    pub(super) fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.attributes.push((key.into(), value.into()));
        self
    }

    pub(super) fn name(&self) -> String {
        self.known_as.clone().unwrap_or_else(|| joined(&self.group, &self.key))
    }

    /// Its name as a message shows it.
    pub(super) fn quoted(&self) -> String {
        quoted(&self.name())
    }

    pub(super) fn within(mut self, group: &str) -> Self {
        self.group = group.into();
        self
    }

    /// What the last part of the name of the scale that is tied to `axis` says; nothing if there is none.
    pub(super) fn scale_label(&self, axis: usize) -> Label {
        let name = self.scales.get(axis).and_then(Option::as_deref).unwrap_or_default();
        Label::parse(group_and_key(name).1)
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

    pub(super) fn is_real_vector(&self) -> bool {
        self.long_axes().len() == 1 && !self.complex
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find_map(|(name, value)| match value {
            Value::Text(text) if name.eq_ignore_ascii_case(key) => Some(text.as_str()),
            _ => None,
        })
    }

    pub(super) fn attribute(&self, key: &str) -> Option<&Value> {
        self.attributes.iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    pub(super) fn number(&self, key: &str) -> Option<f64> {
        self.attribute(key)?.numbers().first().copied()
    }

    pub(super) fn units(&self) -> Option<&str> {
        self.text("units").or(self.text("unit"))
    }

    /// What its name and its units say.
    pub(super) fn label(&self) -> Label {
        let mut label = Label::parse(&self.key);
        label.unit = self.units().and_then(Unit::parse).filter(|unit| *unit != Unit::Count).or(label.unit);
        // CF's own marks of a coordinate, for one whose name says nothing.
        if label.role().is_none() && self.is_real_vector() {
            let axis = self.text("axis").filter(|axis| *axis == "T");
            let described = [self.text("standard_name"), self.text("long_name"), axis].into_iter().flatten();
            if let Some(other) = described.map(Label::parse).find(|other| other.role().is_some()) {
                label = Label { unit: label.unit.or(other.unit), ..other };
            }
        }
        label
    }

    /// The cells whose index on `axis` is in `range`, with one more axis for the real and any imaginary part.
    pub(super) fn read(&self, axis: usize, range: Range<usize>) -> Outcome<CowArray<'_, f64, IxDyn>> {
        let whole = match self.kept.get() {
            Some(whole) => whole,
            None if self.len() > SLAB_CELLS => return Ok(self.unpack(axis, range)?.into()),
            None => {
                let whole = self.unpack(0, 0..self.shape[0])?;
                self.kept.get_or_init(|| whole)
            }
        };
        Ok(whole.slice_axis(Axis(axis), range.into()).into())
    }

    /// The same cells in a row, as a [`Source`] gives them.
    pub(super) fn slab(&self, axis: usize, range: Range<usize>) -> Outcome<Vec<f64>> {
        let values = self.read(axis, range)?;
        Ok(values.as_slice().map_or_else(|| values.iter().copied().collect(), <[f64]>::to_vec))
    }

    /// The slab of at most `most` indices with which `axis` starts.
    pub(super) fn head(&self, axis: usize, most: usize) -> Outcome<Vec<f64>> {
        self.slab(axis, 0..self.shape[axis].min(most))
    }

    /// All the values of a scalar or an axis.
    pub(super) fn to_vec(&self) -> Outcome<Vec<f64>> {
        AXIS_VALUES.check(self.len())?;
        self.slab(0, 0..self.shape[0])
    }

    pub(super) fn chunk(&self, axis: usize) -> usize {
        self.source.as_ref().map_or(1, |source| source.chunk(axis).max(1))
    }

    fn unpack(&self, axis: usize, range: Range<usize>) -> Outcome<ArrayD<f64>> {
        let mut shape = self.shape.clone();
        shape[axis] = range.len();
        let mut values =
            self.source.as_ref().map_or(Ok(Vec::new()), |source| source.read(&self.shape, axis, range))?;
        if self.is_packed {
            packing::unpack(self, &mut values);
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

/// The group and the key that were [`joined`].
pub(super) fn group_and_key(name: &str) -> (&str, &str) {
    name.rsplit_once('/').unwrap_or(("", name))
}

/// How many levels lie between two groups, where a step down from `from` or aside counts as far.
pub(super) fn distance(from: &str, to: &str) -> usize {
    let levels = |group: &str| group.split('/').filter(|level| !level.is_empty()).count();
    let shared = from.split('/').zip(to.split('/')).take_while(|(a, b)| a == b && !a.is_empty()).count();
    2 * (levels(from) - shared) + usize::from(levels(to) > shared)
}
