//! Bounds on what a file may ask for. Each is checked before the memory is taken.

use super::fault::{Outcome, refuse};

/// An upper bound, and what it counts.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub(super) most: u64,
    counted: &'static str,
    remedy: &'static str,
}

const SAVE_LESS: &str = "Save a smaller part of the recording";
const SELECT_LESS: &str = "Select a part with --from and --to";

/// Three weeks at the paper's settings.
pub(super) const ARRAY_CELLS: Limit = Limit { most: 1 << 34, counted: "cells in an array", remedy: SAVE_LESS };
/// 4 GB of power, or 8 GB of pulses.
pub(super) const LOADED_CELLS: Limit = Limit { most: 1 << 30, counted: "cells to load", remedy: SELECT_LESS };
/// The length of a stored axis: 37 hours of pulses at 1 kHz.
pub(super) const AXIS_VALUES: Limit = Limit { most: 1 << 27, counted: "values on an axis", remedy: SAVE_LESS };
/// An axis that is stored as its ends and its step.
pub(super) const RANGE_VALUES: Limit = Limit { most: 1 << 24, counted: "values in a range", remedy: SAVE_LESS };
/// Doppler bins times range cells.
pub(super) const FRAME_CELLS: Limit = Limit { most: 1 << 22, counted: "cells in a frame", remedy: SAVE_LESS };
/// A text or archive file, or what it inflates to. MATLAB's own limit for a variable is the same.
pub(super) const BYTES_AT_ONCE: Limit = Limit {
    most: 1 << 31,
    counted: "bytes to unpack at once",
    remedy: "Save it as HDF5, which is read in pieces",
};
/// Configs, results and SigMF metadata.
pub(super) const NOTE_BYTES: Limit =
    Limit { most: 1 << 26, counted: "bytes of settings", remedy: "Check that it is the right file" };
/// A year of ten-minute rows in a thousand columns.
pub(super) const LOG_BYTES: Limit =
    Limit { most: 1 << 30, counted: "bytes of a log", remedy: "Export a shorter time or fewer columns" };
pub(super) const PIXELS: Limit = Limit { most: 1 << 26, counted: "pixels", remedy: "Scale the picture down" };
/// Groups, structs and cells within one another.
pub(super) const NESTING: Limit =
    Limit { most: 32, counted: "levels of nesting", remedy: "Save the array by itself" };
pub(super) const ARRAYS: Limit = Limit { most: 1 << 16, counted: "arrays", remedy: "Save the array by itself" };

impl Limit {
    /// Passes `count` through, if it is within the limit.
    pub(super) fn check(self, count: impl TryInto<u64>) -> Outcome<usize> {
        let count = count.try_into().unwrap_or(u64::MAX);
        match usize::try_from(count) {
            Ok(allowed) if count <= self.most => Ok(allowed),
            _ => refuse(
                format!("it is too large: {count} {} are over the limit of {}", self.counted, self.most),
                self.remedy,
            ),
        }
    }
}

/// The product of `shape`, which saturates instead of overflowing.
pub(super) fn cell_count(shape: &[usize]) -> usize {
    shape.iter().fold(1, |cells: usize, &length| cells.saturating_mul(length))
}

/// An empty vector with room for `count` values, or a refusal where the memory is short.
pub(super) fn reserved<T>(count: usize) -> Outcome<Vec<T>> {
    let mut values = Vec::new();
    match values.try_reserve_exact(count) {
        Ok(()) => Ok(values),
        Err(_) => refuse(format!("{count} values are too large for the memory"), SELECT_LESS),
    }
}
