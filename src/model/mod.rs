//! The physics: wires, blades and rotors.
//!
//! After Krasnov and Yarovoy, "Radar micro-Doppler of wind turbines: simulation and analysis using
//! rotating linear wire structures", Int. J. Microwave and Wireless Technologies, 2015.
//! A blade at angle θ = 0 points at the radar, and approaches while sin θ < 0. The azimuth φ is the
//! angle between the line of sight and the rotor plane.

pub(crate) mod blade;
mod chain;
pub(crate) mod coarse;
pub(crate) mod dipole;
pub(crate) mod frame;
pub(crate) mod geometry;
mod joints;
pub(crate) mod kernel;
mod near_kernel;
pub(crate) mod point;
pub(crate) mod profile;
pub(crate) mod range;
pub(crate) mod rotor;
pub(crate) mod scatterer;
pub(crate) mod slopes;
#[cfg(test)]
mod tests;
mod wires;

pub use blade::Model;
