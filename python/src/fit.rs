//! A finished fit, whose parts are made when Python asks for them.

use std::path::PathBuf;

use bladefit::{BundleShape, FitResult, View};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::recording::{matrix, vector};
use crate::running::{InputError, run, run_whole, to_json};

type Axis = Py<PyArray1<f64>>;
type Span = Option<[f64; 2]>;

#[pyclass(frozen, module = "bladefit._native")]
pub(crate) struct Fit {
    pub(crate) result: FitResult,
    /// Absent for a folder that was saved without its report.
    whole: Option<bladefit::Fit>,
}

impl From<bladefit::Fit> for Fit {
    fn from(fit: bladefit::Fit) -> Self {
        Self { result: fit.result().clone(), whole: Some(fit) }
    }
}

impl Fit {
    fn whole(&self) -> PyResult<&bladefit::Fit> {
        self.whole.as_ref().ok_or_else(|| {
            InputError::new_err(
                "this fit was saved without its report, so only its numbers are left. Fit the recording again",
            )
        })
    }
}

#[pymethods]
impl Fit {
    #[staticmethod]
    fn open(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        run(py, || {
            if folder.join("fit.h5").exists() {
                return bladefit::Fit::open(folder).map(Self::from);
            }
            Ok(Self { result: FitResult::open(folder)?, whole: None })
        })
    }

    #[staticmethod]
    fn unpickled(py: Python<'_>, result_json: &str, whole: Option<&[u8]>) -> PyResult<Self> {
        let result =
            serde_json::from_str(result_json).map_err(|fault| InputError::new_err(fault.to_string()))?;
        Ok(Self { result, whole: run(py, || whole.map(bladefit::Fit::from_bytes).transpose())? })
    }

    fn pickled(&self, py: Python<'_>) -> PyResult<Option<Vec<u8>>> {
        run(py, || self.whole.as_ref().map(bladefit::Fit::to_bytes).transpose())
    }

    fn equals(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        run(py, || Ok(self.result == other.result && self.whole == other.whole))
    }

    fn result_json(&self) -> PyResult<String> {
        to_json(&self.result)
    }

    fn track_json(&self) -> PyResult<String> {
        to_json(&self.whole()?.track())
    }

    fn text(&self) -> String {
        self.result.to_string()
    }

    fn html(&self, py: Python<'_>) -> PyResult<Option<String>> {
        run(py, || self.whole.as_ref().map(bladefit::Fit::summary_html).transpose())
    }

    fn start_unix_s(&self) -> PyResult<Option<f64>> {
        Ok(self.whole()?.start_unix_s())
    }

    fn time_s(&self, py: Python<'_>) -> PyResult<Axis> {
        Ok(vector(py, self.whole()?.measured().time_s()))
    }

    fn doppler_hz(&self, py: Python<'_>) -> PyResult<Axis> {
        Ok(vector(py, self.whole()?.measured().doppler_hz()))
    }

    fn measured_db(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let fit = self.whole()?;
        let levels = py.detach(|| fit.measured().power_db());
        matrix(py, levels.dim(), levels.into_iter())
    }

    fn model_db(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let fit = self.whole()?;
        let levels = run(py, || Ok(fit.model().power_db()))?;
        matrix(py, levels.dim(), levels.into_iter())
    }

    fn folded(&self, py: Python<'_>) -> PyResult<Option<Folded>> {
        let fit = self.whole()?;
        let Some(folded) = run(py, || Ok(fit.folded_period()))? else { return Ok(None) };
        let [measured_db, model_db] = [&folded.measured_db, &folded.model_db]
            .map(|levels| matrix(py, levels.dim(), levels.iter().copied()));
        let (time_s, doppler_hz) = (vector(py, &folded.time_s), vector(py, &folded.doppler_hz));
        Ok(Some(Folded { time_s, doppler_hz, measured_db: measured_db?, model_db: model_db? }))
    }

    fn with_blade(&self, py: Python<'_>, wires: Option<usize>, shape: [Option<f64>; 3]) -> PyResult<Self> {
        let (fit, mut bundle) = (self.whole()?, BundleShape::default());
        bundle.wires = wires;
        [bundle.spread_deg, bundle.taper, bundle.curvature] = shape;
        run(py, || fit.with_blade(&bundle)).map(Self::from)
    }

    fn figure(
        &self,
        py: Python<'_>,
        panels: Vec<String>,
        spans: [Span; 3],
        doppler_unit: String,
        zero_db: String,
    ) -> PyResult<Figure> {
        let (fit, mut view) = (self.whole()?, View::default());
        (view.panels, view.doppler_unit, view.zero_db) = (panels, Some(doppler_unit), Some(zero_db));
        [view.time_span_s, view.doppler_span, view.level_span_db] = spans;
        let figure = run(py, || fit.figure(&view))?;
        let map = |bladefit::Map { title, remark, levels_db, span_db, label, is_difference, .. }| {
            let levels_db = matrix(py, levels_db.dim(), levels_db.into_iter())?;
            Ok(Map { title, remark, levels_db, span_db, label, is_difference })
        };
        let bladefit::Figure {
            time_s, doppler, time_span_s, doppler_span, doppler_label, synthetic, maps, ..
        } = figure;
        let (time_s, doppler) = (vector(py, &time_s), vector(py, &doppler));
        let maps = maps.into_iter().map(map).collect::<PyResult<_>>()?;
        Ok(Figure { time_s, doppler, time_span_s, doppler_span, doppler_label, synthetic, maps })
    }

    fn save(&self, py: Python<'_>, folder: PathBuf, report: bool) -> PyResult<Vec<&'static str>> {
        let fit = self.whole()?;
        run_whole(py, || fit.save(folder, report))
    }
}

/// It becomes a dict, as do those below.
#[derive(IntoPyObject)]
struct Folded {
    time_s: Axis,
    doppler_hz: Axis,
    measured_db: Py<PyAny>,
    model_db: Py<PyAny>,
}

#[derive(IntoPyObject)]
struct Figure {
    time_s: Axis,
    doppler: Axis,
    time_span_s: [f64; 2],
    doppler_span: [f64; 2],
    doppler_label: &'static str,
    synthetic: bool,
    maps: Vec<Map>,
}

#[derive(IntoPyObject)]
struct Map {
    title: String,
    remark: String,
    levels_db: Py<PyAny>,
    span_db: [f64; 2],
    label: &'static str,
    is_difference: bool,
}
