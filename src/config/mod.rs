//! The TOML file that holds the settings of a run.
