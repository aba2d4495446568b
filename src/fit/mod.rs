//! Decides among what the estimators propose, fits the blades to it, and turns that into a result.
//!
//! The [`decision`] gives the [`motion`]. A [`bundle`] of wires is then fitted to that, and a [`profile`] if one is
//! asked for, both by one [`objective`].

pub(crate) mod bundle;
pub(crate) mod decision;
mod known_geometry;
mod lock;
pub(crate) mod motion;
pub(crate) mod objective;
pub(crate) mod outcome;
mod profile;
#[cfg(test)]
mod synthetic;
pub(crate) mod tracked;
