//! The Doppler of the hub and of the tip, read from the recording folded on its period.

pub(crate) mod cross_section;
pub(crate) mod edge;
pub(crate) mod flash;
mod flash_end;
mod flash_spectrum;
pub(crate) mod fold;
pub(crate) mod offset;
pub(crate) mod reading;
pub(crate) mod ridge;
pub(crate) mod traces;
pub(crate) mod wrapped_traces;
