//! Scores and refines what the estimators propose, and turns the best into a result.
//!
//! [`hypotheses`] are compared as [`profile`]s by one [`objective`]. The winner's [`motion`] comes
//! from the profile or from a [`bundle`] of wires, whichever predicts better.

pub(crate) mod bundle;
pub(crate) mod hypotheses;
mod lock;
pub(crate) mod motion;
pub(crate) mod objective;
pub(crate) mod outcome;
pub(crate) mod profile;
mod slip;
#[cfg(test)]
mod synthetic;
mod timing;
mod tracked;
mod wire_search;
mod yaw_search;
