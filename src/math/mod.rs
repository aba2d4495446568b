//! Statistics, linear algebra and least squares: nothing about radar.

pub(crate) mod banded;
pub(crate) mod least_squares;
pub(crate) mod number;
pub(crate) mod penalised;
pub(crate) mod smooth;
pub(crate) mod stats;
pub(crate) mod units;

/// Runs an expression with the widest vectors that this processor has. What it calls gains only if it is inlined.
macro_rules! vectorised {
    ($work:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), _simd => $work)
    };
}
pub(crate) use vectorised;
