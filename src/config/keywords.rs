//! A config from named values, as a script gives them.

use std::path::Path;

use serde::Serialize;
use toml::{Table, Value};

use super::Config;
use super::fault::{closest, in_plain_words, keys_of};
use crate::error::Error;

/// What a config is for, which decides the keys that it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// [`Config::load`]
    Load,
    /// [`Config::fit`]
    Fit,
    /// [`Config::farm`]
    Farm,
    /// [`Config::simulation`]
    Simulate,
}

impl Task {
    /// A bare key belongs to the first of these that has it.
    fn tables(self) -> &'static [&'static str] {
        match self {
            Self::Load => &["radar", "read"],
            Self::Fit => &["turbine", "site", "blade", "radar", "read", "reference", "bounds"],
            Self::Farm => &["turbine", "site", "blade", "radar", "read", "farm", "bounds"],
            Self::Simulate => &["simulate", "turbine", "site", "blade", "radar"],
        }
    }

    /// Each key with its table. The recording is not named by a key.
    fn keys(self) -> Vec<(Option<&'static str>, String)> {
        let mut keys: Vec<_> = self.tables().iter().flat_map(|&table| keys_of(Some(table))).collect();
        keys.retain(|(_, key)| key != "file");
        if self != Self::Load {
            keys.push((None, "seed".into()));
        }
        keys
    }

    /// The table and key behind a bare key, or one within `table`.
    fn locate(self, table: Option<&str>, name: &str) -> Result<(Option<&'static str>, String), Error> {
        let mut keys = self.keys();
        keys.retain(|(home, _)| table.is_none() || *home == table);
        if let Some(found) = keys.iter().find(|(_, key)| key == name) {
            return Ok(found.clone());
        }
        let tables = self.tables().iter().copied().filter(|_| table.is_none());
        let known: Vec<&str> = keys.iter().map(|(_, key)| key.as_str()).chain(tables).collect();
        let needed = match closest(name, known.iter().copied()) {
            Some((_, nearest)) => format!("one that is known here. Did you mean `{nearest}`?"),
            None => format!("one of {}", known.join(", ")),
        };
        let within = table.map_or(String::new(), |table| format!(" in `{table}`"));
        Err(Error::setting(&format!("the keyword{within}"), format!("`{name}`"), needed))
    }
}

impl Config {
    /// Settings by their keys in a config file, over those of `file` as flags would be. A keyword is a key without its
    /// table, or a table's name with a map of its keys. `reference` may also be the log's path.
    ///
    /// # Errors
    /// If `file` cannot be used, a keyword is not one of the task's, or its value is wrong.
    pub fn from_keywords<V: Serialize>(
        task: Task,
        file: Option<&Path>,
        keywords: impl IntoIterator<Item = (String, V)>,
    ) -> Result<Self, Error> {
        let mut given = Vec::new();
        for (name, value) in keywords {
            let value = Value::try_from(value).map_err(|fault| {
                Error::setting(&name, format!("unusable ({fault})"), "a number, a word or a list")
            })?;
            let is_table = task.tables().contains(&name.as_str());
            match value {
                Value::Table(entries) if is_table => {
                    for (key, value) in entries {
                        given.push((task.locate(Some(&name), &key)?, value));
                    }
                }
                Value::String(list) if name == "channels" => {
                    given.push((task.locate(None, &name)?, list.split(',').collect::<Vec<_>>().into()))
                }
                Value::String(_) if name == "reference" => given.push((task.locate(None, "log")?, value)),
                _ if is_table => {
                    return Err(Error::setting(&name, value, "a table of that name's keys"));
                }
                _ => given.push((task.locate(None, &name)?, value)),
            }
        }
        let mut config = file.map_or_else(|| Ok(Self::default()), Self::read)?;
        config.make_way(task, |names| given.iter().any(|((_, key), _)| names.contains(&key.as_str())));
        let had_log_options = config.reference != Default::default();
        for ((table, key), value) in given {
            config = config.with(table, key, value)?;
        }
        if !had_log_options {
            config.reference.check_has_log()?;
        }
        config.check()?;
        Ok(config)
    }

    /// Forgets what the file gives in another way than a keyword does.
    fn make_way(&mut self, task: Task, gives: impl Fn(&[&str]) -> bool) {
        let (gives_length, gives_azimuth) =
            (gives(&["blade_length_m", "rotor_diameter_m"]), gives(&["azimuth_deg"]));
        if task != Task::Simulate {
            self.turbine.drop_alternative(gives_length, gives_azimuth);
        }
        if gives_length {
            (self.turbine.blade_length_m, self.turbine.rotor_diameter_m) = (None, None);
        }
        if gives(&["wavelength_m", "carrier_hz"]) {
            (self.radar.wavelength_m, self.radar.carrier_hz) = (None, None);
        }
        if task != Task::Simulate && gives(&["bandwidth_hz", "chirp_slope_hz_s"]) {
            (self.read.bandwidth_hz, self.read.chirp_slope_hz_s) = (None, None);
        }
        if let Some(scene) = self.simulate.as_mut().filter(|_| gives_azimuth) {
            scene.yaw_deg = None;
        }
    }

    fn with(&self, table: Option<&str>, key: String, value: Value) -> Result<Self, Error> {
        let shown = value.to_string();
        let refusal = |fault: &str| {
            let fault = in_plain_words(fault);
            let needed = fault.split_once("but must be ").or(fault.split_once("expected "));
            Error::setting(&key, &shown, needed.map_or(fault.as_str(), |(_, needed)| needed).trim())
        };
        let mut root = self.to_table().map_err(|fault| refusal(&fault))?;
        let home = match table {
            None => Some(&mut root),
            Some(table) => root.entry(table).or_insert_with(|| Table::new().into()).as_table_mut(),
        };
        if let Some(home) = home {
            home.insert(key.clone(), value);
        }
        Self::of_table(&root).map_err(|fault| refusal(&fault))
    }
}
