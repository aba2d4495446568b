//! Fit rotating-wire models to the radar micro-Doppler of wind turbines.

#[doc(hidden)]
pub mod cli;

mod batch;
mod config;
mod error;
mod estimate;
mod fit;
mod io;
mod job;
mod model;
mod report;
mod result;
mod settings;
mod signal;
mod simulate;
mod validation;

pub use error::Error;
pub use fit::{Fit, Stage, fit, fit_with_progress};
pub use io::{Loaded, ReadOptions, Scale, load};
pub use model::Model;
pub use result::{FitResult, Parameter, Parameters, Quality, Status, Warning};
pub use settings::{BladeCount, Bounds, FitSettings};
pub use signal::{Pulses, Radar, Recording, Spectrogram, Transform, Window};
pub use simulate::{Dwell, FreeWire, Regime, Scene, Simulated, Simulation, Structure, simulate};
