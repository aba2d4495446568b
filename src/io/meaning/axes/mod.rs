//! What lies along each axis of the chosen array, and its values in seconds and hertz.

pub(super) mod doppler_axis;
pub(super) mod doppler_unit;
pub(super) mod grid;
pub(super) mod layout;
pub(super) mod name_hints;
pub(super) mod time_axis;
