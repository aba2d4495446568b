//! A recording on its way to Python.

use std::collections::BTreeMap;

use bladefit::{Attribute, Loaded};
use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::exceptions::PyNotImplementedError;
use pyo3::prelude::*;

use crate::input::AttributeValue;

/// It becomes a dict. Pulses have no axes, and their values are [range cell, pulse].
#[derive(IntoPyObject)]
pub(crate) struct Recording {
    values: Py<PyAny>,
    axes: Vec<Py<PyArray1<f64>>>,
    attributes: BTreeMap<String, AttributeValue>,
    origin: Option<String>,
    assumed: Vec<String>,
    ranges_m: Option<Vec<f64>>,
}

impl Recording {
    pub(crate) fn new(py: Python<'_>, recording: bladefit::Recording, origin: Option<&str>) -> PyResult<Self> {
        let (values, axes) = match &recording {
            bladefit::Recording::Spectrogram(spectrogram) => {
                let power = spectrogram.power();
                let axes = [spectrogram.time_s(), spectrogram.doppler_hz()];
                (matrix(py, power.dim(), power.iter().copied())?, axes.map(|axis| vector(py, axis)).into())
            }
            bladefit::Recording::Pulses(pulses) => {
                let cells = pulses.iq();
                let shape = (cells.len(), cells.first().map_or(0, Vec::len));
                (matrix(py, shape, cells.iter().flatten().copied())?, Vec::new())
            }
            _ => return Err(PyNotImplementedError::new_err("this kind of recording has no Python form")),
        };
        let attribute = |(key, value): (String, Attribute)| match value {
            Attribute::Numbers(numbers) => Some((key, AttributeValue::Numbers(numbers))),
            Attribute::Text(text) => Some((key, AttributeValue::Text(text))),
            _ => None,
        };
        let attributes = recording.attributes().into_iter().filter_map(attribute).collect();
        Ok(Self {
            values,
            axes,
            attributes,
            origin: origin.map(String::from),
            assumed: Vec::new(),
            ranges_m: None,
        })
    }

    pub(crate) fn of_loaded(py: Python<'_>, loaded: Loaded) -> PyResult<Self> {
        let mut new = Self::new(py, loaded.recording, loaded.origin.as_deref())?;
        let start = loaded.start_unix_s.map(|start_s| AttributeValue::Numbers(vec![start_s]));
        new.attributes.extend(start.map(|start| ("start_unix_s".into(), start)));
        Ok(Self { assumed: loaded.assumed, ranges_m: loaded.ranges_m, ..new })
    }
}

pub(crate) fn vector(py: Python<'_>, values: &[f64]) -> Py<PyArray1<f64>> {
    PyArray1::from_slice(py, values).unbind()
}

/// From values in row-major order.
pub(crate) fn matrix<T: Element>(
    py: Python<'_>,
    (rows, columns): (usize, usize),
    values: impl Iterator<Item = T>,
) -> PyResult<Py<PyAny>> {
    let mut all = Vec::new();
    all.try_reserve_exact(rows * columns).map_err(|_| pyo3::exceptions::PyMemoryError::new_err(()))?;
    all.extend(values);
    Ok(PyArray1::from_vec(py, all).reshape([rows, columns])?.into_any().unbind())
}
