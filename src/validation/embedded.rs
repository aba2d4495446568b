//! The files of `configs/`, built in so that an installed binary can validate itself.

use std::path::Path;

use super::page::Page;
use crate::config::Config;
use crate::error::Error;
use crate::simulate::{Simulated, Simulation, simulate};

#[derive(Clone, Copy)]
pub(super) struct EmbeddedConfig {
    /// The file's name without `.toml`.
    pub(super) name: &'static str,
    pub(super) text: &'static str,
}

/// The config of that name in `configs/`.
macro_rules! config {
    ($name:literal) => {
        $crate::validation::embedded::EmbeddedConfig {
            name: $name,
            text: include_str!(concat!("../../configs/", $name, ".toml")),
        }
    };
}
pub(super) use config;

impl EmbeddedConfig {
    pub(super) fn path(&self) -> String {
        format!("configs/{}.toml", self.name)
    }

    pub(super) fn parse(&self) -> Result<Config, Error> {
        Config::parse(self.text, Path::new(&self.path()))
    }

    pub(super) fn simulation(&self) -> Result<Simulation, Error> {
        self.parse()?.simulation(None)
    }

    /// Simulates the config, and opens a section of `page` with its picture.
    pub(super) fn show(&self, page: &mut Page, heading: &str, description: &str) -> Result<Simulated, Error> {
        let simulated = simulate(&self.simulation()?)?;
        page.heading(heading);
        page.paragraph(&format!("{description} Config: `{}`.", self.path()));
        page.picture(self.name, heading, simulated.picture(heading).png()?);
        Ok(simulated)
    }
}
