//! The period of the pattern: from its autocorrelation, or from a comb of harmonic lines.

pub(super) mod autocorrelation;
pub(super) mod bands;
pub(super) mod choice;
pub(crate) mod comb;
mod comb_lines;
pub(crate) mod rotation;
pub(super) mod template;
pub(super) mod trial;
