//! What a simulation had to assume, and what it could not use.

use std::fmt::Display;

use crate::result::Warning;

#[derive(Debug, Default)]
pub(super) struct Notes {
    pub(super) assumed: Vec<String>,
    pub(super) warnings: Vec<Warning>,
}

impl Notes {
    /// The given value, or else the default, which is then listed as assumed.
    pub(super) fn given_or<T: Display>(&mut self, name: &str, given: Option<T>, default: T) -> T {
        given.unwrap_or_else(|| {
            self.assumed.push(format!("{name} = {default} (default)"));
            default
        })
    }

    /// Warns of each named setting that was given although it has no effect.
    pub(super) fn unused(&mut self, settings: &[(&str, bool)], why: &str) {
        let given: Vec<&str> = settings.iter().filter(|(_, given)| *given).map(|(name, _)| *name).collect();
        if !given.is_empty() {
            self.warnings
                .push(Warning::new("unused_setting", format!("{} had no effect: {why}.", given.join(", "))));
        }
    }
}
