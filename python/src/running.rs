//! Runs the library without the GIL, lets Ctrl-C stop it, and raises its errors.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use bladefit::{Error, Stop};
use pyo3::import_exception;
use pyo3::prelude::*;
use serde::Serialize;

import_exception!(bladefit._errors, BladefitError);
import_exception!(bladefit._errors, InputError);
import_exception!(bladefit._errors, NoRotorError);
import_exception!(bladefit._errors, SettingError);

/// Python runs a signal's handler only when it is asked to.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Does `work`, unless a signal's handler raises first.
pub(crate) fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
    let (stop, (alive, ended)) = (Stop::default(), mpsc::channel::<()>());
    let supervise = move || {
        std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().spawn_scoped(scope, || {
                let _alive = alive;
                stop.run(work)
            })?;
            let mut signals = Ok(());
            while signals.is_ok() && ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                signals = Python::attach(|py| py.check_signals());
            }
            stop.request();
            let outcome = worker.join();
            signals?;
            outcome
                .map_err(|_| BladefitError::new_err("bladefit failed on this recording. Please report it"))?
                .map_err(raised)
        })
    };
    py.detach(supervise)
}

/// Does `work` to its end, as writing a folder must be.
pub(crate) fn run_whole<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    py.detach(|| Stop::default().run(work)).map_err(raised)
}

fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::NoRotor { .. } => NoRotorError::new_err(message),
        Error::Setting { .. } => SettingError::new_err(message),
        // Python chooses the subclass, such as FileNotFoundError, by the kind.
        Error::System { source, .. } => std::io::Error::new(source.kind(), message).into(),
        _ => InputError::new_err(message),
    }
}

pub(crate) fn to_json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|fault| BladefitError::new_err(fault.to_string()))
}
