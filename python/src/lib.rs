//! The native part of the Python package. It converts values, and leaves every decision to the library.

mod fit;
mod input;
mod recording;
mod running;

use std::ffi::OsString;
use std::path::PathBuf;

use bladefit::{FitResult, Task};
use pyo3::prelude::*;

use fit::Fit;
use input::{Input, Settings};
use recording::Recording;
use running::{run, to_json};

#[pyfunction]
#[pyo3(name = "fit")]
fn fit_input(py: Python<'_>, input: Input, settings: Settings) -> PyResult<Fit> {
    run(py, || settings.config(Task::Fit)?.fit(&input.into())).map(Fit::from)
}

#[pyfunction]
fn farm(py: Python<'_>, input: Input, settings: Settings, folder: Option<PathBuf>) -> PyResult<Vec<Fit>> {
    let fits = run(py, || settings.config(Task::Farm)?.farm(&input.into(), folder.as_deref()))?;
    Ok(fits.into_iter().map(Fit::from).collect())
}

#[pyfunction]
fn load(py: Python<'_>, input: Input, settings: Settings) -> PyResult<Recording> {
    let loaded = run(py, || settings.config(Task::Load)?.load(&input.into()))?;
    Recording::of_loaded(py, loaded)
}

/// What was achieved, as JSON.
#[pyfunction]
fn clean(py: Python<'_>, input: Input, settings: Settings, out: PathBuf) -> PyResult<String> {
    to_json(&run(py, || settings.config(Task::Fit)?.clean(&input.into(), &out, None))?)
}

/// Each channel of each range cell by itself.
#[pyfunction]
fn load_cells(py: Python<'_>, input: Input, settings: Settings) -> PyResult<Vec<Recording>> {
    let cells = run(py, || settings.config(Task::Load)?.load_cells(&input.into()))?;
    cells.into_iter().map(|loaded| Recording::of_loaded(py, loaded)).collect()
}

/// The fit that a simulation starts from.
#[derive(FromPyObject)]
enum Replay {
    Fitted(Py<Fit>),
    Stored(PathBuf),
}

/// The spectrogram, the pulses, and the rest as JSON.
#[pyfunction]
fn simulate(
    py: Python<'_>,
    replay: Option<Replay>,
    settings: Settings,
) -> PyResult<(Recording, Recording, String)> {
    let simulated = run(py, || {
        let result = |replay: &Replay| match replay {
            Replay::Fitted(fit) => Ok(fit.get().result.clone()),
            Replay::Stored(path) => FitResult::read(path),
        };
        let replay = replay.as_ref().map(result).transpose()?;
        bladefit::simulate(&settings.config(Task::Simulate)?.simulation(replay)?)
    })?;
    let (origin, notes) =
        (simulated.origin(), to_json(&(&simulated.assumed, &simulated.warnings, &simulated.dwell))?);
    let [spectrogram, pulses] = [simulated.spectrogram.into(), simulated.pulses.into()]
        .map(|part| Recording::new(py, part, Some(&origin)));
    Ok((spectrogram?, pulses?, notes))
}

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| bladefit::cli::run(arguments))
}

#[pyfunction]
fn settings_by_flag() -> Vec<(String, String, Vec<String>)> {
    bladefit::cli::settings_by_flag()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    bladefit::cli::hush_decoders();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Fit>()?;
    module.add_function(wrap_pyfunction!(fit_input, module)?)?;
    module.add_function(wrap_pyfunction!(farm, module)?)?;
    module.add_function(wrap_pyfunction!(load, module)?)?;
    module.add_function(wrap_pyfunction!(load_cells, module)?)?;
    module.add_function(wrap_pyfunction!(clean, module)?)?;
    module.add_function(wrap_pyfunction!(simulate, module)?)?;
    module.add_function(wrap_pyfunction!(settings_by_flag, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
