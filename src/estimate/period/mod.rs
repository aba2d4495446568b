//! The period of the pattern: from its autocorrelation, or from a comb of harmonic lines.

pub(crate) mod autocorrelation;
pub(crate) mod bands;
pub(super) mod choice;
pub(crate) mod comb;
mod comb_lines;
pub(crate) mod rotation;
pub(crate) mod template;
pub(crate) mod trial;
