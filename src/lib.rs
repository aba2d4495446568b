//! Fit rotating-wire models to the radar micro-Doppler of wind turbines.
//!
//! [`load`] reads a recording, or [`Spectrogram::new`] and [`Pulses::new`] take one from memory.
//! [`fit()`] finds the rotation, the azimuth and the blade, and [`simulate()`] goes the other way.
//! A [`Config`] does the same as the command, from a file or from [`Arrays`], and [`Fit::save`] writes its files.
//! [`Fit::open`] reads them again, and [`Fit::with_blade`] tries another bundle on the same motion.
//!
//! ```
//! use bladefit::{FitSettings, ReadOptions, fit, load};
//!
//! // A synthetic Enercon E82, turning at 0.03 Hz and seen from 30°.
//! let loaded = load("data/e82-idling.h5", &ReadOptions::default())?;
//! let mut settings = FitSettings::default();
//! settings.blade_length_m = Some(41.0);
//!
//! let fitted = fit(loaded.recording, &settings)?;
//! let parameters = &fitted.result().parameters;
//! assert!(parameters.rotation_hz.value.is_some_and(|hz| (hz - 0.03).abs() < 3e-5));
//! assert!(parameters.azimuth_deg.value.is_some_and(|degrees| (degrees - 30.0).abs() < 3.0));
//! # Ok::<(), bladefit::Error>(())
//! ```
//!
//! A [`Parameter`] that the recording does not tell has no value, and says why. Positive Doppler is
//! approaching, and the azimuth is the angle between the line of sight and the rotor plane. The
//! model is that of Krasnov and Yarovoy, "Radar micro-Doppler of wind turbines: simulation and
//! analysis using rotating linear wire structures", Int. J. Microwave and Wireless Technologies, 2015.

#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "only the command uses some parts")
)]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

mod batch;
mod calibration;
mod clean;
mod config;
mod error;
mod estimate;
mod farm;
mod fit;
mod io;
mod job;
mod load;
mod math;
mod model;
mod pipeline;
mod rcs;
mod redraw;
mod report;
mod result;
mod setting;
mod signal;
mod simulate;
mod stop;
mod threads;
mod validation;

pub use clean::Cleaned;
pub use config::{Config, Task};
pub use error::Error;
pub use fit::outcome::Fit;
pub use fit::outcome::evidence::FoldedPeriod;
pub use io::{Arrays, Attribute, Loaded, NamedArray, ReadOptions, Scale, Source};
pub use load::load;
pub use model::Model;
pub use model::blade::Wire;
pub use model::profile::Station;
pub use pipeline::{Stage, fit, fit_with_progress};
pub use redraw::BundleShape;
#[doc(hidden)]
pub use report::figure::{Figure, Map, View};
pub use result::history::{Measured, Moment};
pub use result::settings::{BladeCount, Bounds, FitSettings};
pub use result::site::Site;
pub use result::{Dwell, FitResult, FittedBlade, Parameter, Parameters, Quality, Regime, Status, Warning};
pub use signal::{Pulses, Radar, Recording, Spectrogram, Transform, Window};
pub use simulate::{FreeWire, Polarisation, Scene, Simulated, Simulation, Structure, simulate};
pub use stop::Stop;
