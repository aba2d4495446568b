//! Recordings from a model, or from a fit's result.

pub(crate) mod dwell;
mod scene;

pub use dwell::{Dwell, Regime};
pub use scene::{FreeWire, Scene, Structure};
