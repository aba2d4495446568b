//! A finished fit, whose parts are made when Python asks for them.

use std::path::PathBuf;

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::recording::{matrix, vector};
use crate::running::{run, run_whole, to_json};

type Axis = Py<PyArray1<f64>>;

#[pyclass(frozen, module = "bladefit._native")]
pub(crate) struct Fit(pub(crate) bladefit::Fit);

#[pymethods]
impl Fit {
    fn result_json(&self) -> PyResult<String> {
        to_json(self.0.result())
    }

    fn track_json(&self) -> PyResult<String> {
        to_json(&self.0.track())
    }

    fn text(&self) -> String {
        self.0.result().to_string()
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        run(py, || self.0.summary_html())
    }

    fn time_s(&self, py: Python<'_>) -> Axis {
        vector(py, self.0.measured().time_s())
    }

    fn doppler_hz(&self, py: Python<'_>) -> Axis {
        vector(py, self.0.measured().doppler_hz())
    }

    fn measured_db(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let levels = py.detach(|| self.0.measured().power_db());
        matrix(py, levels.dim(), levels.into_iter())
    }

    fn model_db(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let levels = run(py, || Ok(self.0.model().power_db()))?;
        matrix(py, levels.dim(), levels.into_iter())
    }

    fn folded(&self, py: Python<'_>) -> PyResult<Option<Folded>> {
        let Some(folded) = run(py, || Ok(self.0.folded_period()))? else { return Ok(None) };
        let [measured_db, model_db] = [&folded.measured_db, &folded.model_db]
            .map(|levels| matrix(py, levels.dim(), levels.iter().copied()));
        let (time_s, doppler_hz) = (vector(py, &folded.time_s), vector(py, &folded.doppler_hz));
        Ok(Some(Folded { time_s, doppler_hz, measured_db: measured_db?, model_db: model_db? }))
    }

    fn save(&self, py: Python<'_>, folder: PathBuf, report: bool) -> PyResult<Vec<&'static str>> {
        run_whole(py, || self.0.save(folder, report))
    }
}

/// It becomes a dict.
#[derive(IntoPyObject)]
struct Folded {
    time_s: Axis,
    doppler_hz: Axis,
    measured_db: Py<PyAny>,
    model_db: Py<PyAny>,
}
