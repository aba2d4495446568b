//! Statistics, linear algebra and least squares: nothing about radar.

pub(crate) mod banded;
pub(crate) mod least_squares;
pub(crate) mod number;
pub(crate) mod penalised;
pub(crate) mod smooth;
pub(crate) mod stats;
pub(crate) mod units;
mod vectors;

pub(crate) use vectors::{vectorised, widest};
