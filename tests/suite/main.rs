//! The tests of the library and the command, as one program: they then link once, and all run side by side.

mod batch;
mod campaign;
mod clean;
mod cli_fit;
mod cli_stored;
mod cli_support;
mod farm;
mod fit;
mod formats;
mod keeping;
mod layers;
mod library;
mod manual;
mod plot;
mod properties;
mod rotors;
mod simulate;
mod simulate_cli;
mod site;
mod sweeps;
mod tutorial;
mod validation;
mod warnings;
