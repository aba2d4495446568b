//! What Python passes in: a recording, and keywords.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use bladefit::{Arrays, Attribute, Config, Error, NamedArray, Source, Task};
use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use serde::Serialize;

/// A keyword's value.
#[derive(FromPyObject, Serialize)]
#[serde(untagged)]
enum Setting {
    Switch(bool),
    Whole(i64),
    Number(f64),
    Text(String),
    List(Vec<Setting>),
    Table(BTreeMap<String, Setting>),
}

/// A config file, and the keywords over it.
#[derive(FromPyObject)]
pub(crate) struct Settings(Option<PathBuf>, Vec<(String, Setting)>);

impl Settings {
    pub(crate) fn config(self, task: Task) -> Result<Config, Error> {
        Config::from_keywords(task, self.0.as_deref(), self.1)
    }
}

#[derive(FromPyObject, IntoPyObject)]
pub(crate) enum AttributeValue {
    Text(String),
    Whole(Vec<i64>),
    Numbers(Vec<f64>),
}

/// As `_arrays.Named`.
#[derive(FromPyObject)]
pub(crate) struct Named {
    name: String,
    shape: Vec<usize>,
    is_complex: bool,
    read: Py<PyAny>,
    axes: Vec<Option<String>>,
    attributes: Vec<(String, AttributeValue)>,
    netcdf_type: Option<String>,
}

#[derive(FromPyObject)]
pub(crate) enum Input {
    File(PathBuf),
    Arrays { arrays: Vec<Named>, attributes: Vec<(String, AttributeValue)>, assumed: Vec<String> },
}

impl From<Input> for Source {
    fn from(input: Input) -> Self {
        match input {
            Input::File(path) => Self::File(path),
            Input::Arrays { arrays, attributes, assumed } => {
                let mut all = Arrays::default();
                all.arrays = arrays.into_iter().map(NamedArray::from).collect();
                (all.attributes, all.assumed) = (converted(attributes), assumed);
                Self::Arrays(all)
            }
        }
    }
}

impl From<Named> for NamedArray {
    fn from(Named { name, shape, is_complex, read, axes, attributes, netcdf_type }: Named) -> Self {
        // The GIL is held for one slab at a time, and no NumPy memory is borrowed without it.
        let slab = move |axis: usize, range: Range<usize>| {
            Python::attach(|py| {
                let values = read.bind(py).call1((axis, range.start, range.end))?;
                Ok(values.extract::<PyReadonlyArray1<'_, f64>>()?.to_vec()?)
            })
            .map_err(|error: PyErr| error.to_string())
        };
        let mut array = Self::new(&name, &shape, is_complex, slab);
        (array.axes, array.attributes, array.netcdf_type) = (axes, converted(attributes), netcdf_type);
        array
    }
}

fn converted(attributes: Vec<(String, AttributeValue)>) -> Vec<(String, Attribute)> {
    let attribute = |value: AttributeValue| match value {
        AttributeValue::Text(text) => Attribute::Text(text),
        AttributeValue::Whole(numbers) => Attribute::Whole(numbers),
        AttributeValue::Numbers(numbers) => Attribute::Numbers(numbers),
    };
    attributes.into_iter().map(|(key, value)| (key, attribute(value))).collect()
}
