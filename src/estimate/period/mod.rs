//! The period of the pattern: from its autocorrelation, or from a comb of harmonic lines.

mod autocorrelation;
pub(super) mod bands;
mod choice;
pub(crate) mod comb;
mod comb_lines;
pub(crate) mod rotation;
pub(super) mod template;
mod trial;
