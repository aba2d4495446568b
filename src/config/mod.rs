//! The config file: one versioned TOML format that every command shares.
//!
//! A flag beats the config, which beats the recording's own metadata. Flags are merged into a
//! [`Config`], so the merged value can be saved to repeat a run.

mod fault;
mod keywords;

mod simulation;
mod tables;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::io;
use crate::io::{LogOptions, ReadOptions};
use crate::result::settings::{Bounds, FitSettings};
use crate::result::site::Site;
use crate::setting::Rule;
use crate::simulate::Scene;
use fault::Source;
pub use keywords::Task;
use tables::{BatchTable, BladeTable, FarmTable, RadarTable, ReadTable, TurbineTable};

/// The version of the layout of a config file.
const CONFIG_FORMAT: u32 = 1;
/// For a blade of unknown length.
const USUAL_REACH_M: f64 = 60.0;

/// Everything that a config file can set. What is absent is fitted, read from the recording or assumed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    format: Option<u32>,
    pub(crate) seed: Option<u64>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) turbine: TurbineTable,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) site: Site,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) blade: BladeTable,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) bounds: Bounds,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) radar: RadarTable,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) read: ReadTable,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) batch: BatchTable,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) farm: FarmTable,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) reference: LogOptions,
    pub(crate) simulate: Option<Scene>,
}

fn is_default<T: Default + PartialEq>(table: &T) -> bool {
    *table == T::default()
}

impl Config {
    /// Reads and checks a config file. A relative path in it starts from the config's folder.
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let mut config = Self::parse(&io::read_text(path)?, path)?;
        for file in [&mut config.read.file, &mut config.reference.log].into_iter().flatten() {
            *file = path.parent().unwrap_or(path).join(&*file);
        }
        Ok(config)
    }

    /// Checks the text of a config; `path` names it in errors.
    pub(crate) fn parse(text: &str, path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            format: Option<u32>,
        }
        let source = Source { text, path };
        // The version comes first, so that a later format's keys are not reported as misspelt.
        let Versioned { format } = toml::from_str(text).map_err(|fault| source.syntax_error(&fault))?;
        if let Some(format) = format.filter(|&format| format != CONFIG_FORMAT) {
            let needed = format!("{CONFIG_FORMAT}, the only one that this version of bladefit reads");
            return Err(source.value_error(Error::setting("format", format, needed)));
        }
        let config: Self = toml::from_str(text).map_err(|fault| source.syntax_error(&fault))?;
        config.check().map_err(|error| source.value_error(error))?;
        Ok(Self { format: None, ..config })
    }

    /// The text of a config file that holds these settings.
    pub(crate) fn to_toml(&self) -> Result<String, Error> {
        toml::to_string(&Self { format: Some(CONFIG_FORMAT), ..self.clone() }).map_err(|fault| {
            Error::data(format!("the settings cannot be saved as TOML: {fault}"), "Use plainer values")
        })
    }

    /// Refuses values that are out of range or contradict each other.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.turbine.check()?;
        self.radar.check()?;
        self.read_options().check()?;
        Rule::Any.check("radar_constant_db", self.read.radar_constant_db)?;
        Rule::Positive.check("segment_s", self.batch.segment_s)?;
        self.farm.check()?;
        self.reference.check()?;
        self.simulate.as_ref().map_or(Ok(()), Scene::check)?;
        self.fit_settings().check()
    }

    /// Forgets a value, named as `taper`, `blade.taper` or a whole table.
    pub(crate) fn unset(&mut self, name: &str) -> Result<(), Error> {
        let refusal = |needed: String| Error::setting("--unset", format!("{name:?}"), needed);
        let (table, key) = fault::locate(name).map_err(refusal)?;
        let mut root = self.to_table().map_err(refusal)?;
        match table {
            None => root.remove(key),
            Some(table) => root.get_mut(table).and_then(|table| table.as_table_mut()?.remove(key)),
        };
        *self = Self::of_table(&root).map_err(refusal)?;
        Ok(())
    }

    fn to_table(&self) -> Result<toml::Table, String> {
        let text = toml::to_string(self).map_err(|fault| fault.to_string())?;
        text.parse().map_err(|fault: toml::de::Error| fault.message().into())
    }

    /// Both go by way of text, so that the tables are compiled for one reader and one writer.
    fn of_table(root: &toml::Table) -> Result<Self, String> {
        /// That reader takes the first two of a longer list for a pair.
        fn check_lengths(given: &toml::Table, kept: &toml::Table) -> Result<(), String> {
            given.iter().try_for_each(|(key, value)| match (value, kept.get(key)) {
                (toml::Value::Table(given), Some(toml::Value::Table(kept))) => check_lengths(given, kept),
                (toml::Value::Array(given), Some(toml::Value::Array(kept))) if given.len() > kept.len() => {
                    Err(format!("expected a list of {} values", kept.len()))
                }
                _ => Ok(()),
            })
        }
        let config: Self = toml::from_str(&root.to_string()).map_err(|fault| fault.message().to_owned())?;
        check_lengths(root, &config.to_table()?)?;
        Ok(config)
    }

    /// Whether fitting `run`'s file with this config does what `run` does.
    pub(crate) fn repeats(&self, run: &Self) -> bool {
        let real = |config: &Self| config.read.file.as_ref().map(|file| file.canonicalize().ok());
        let reference = |config: &Self| LogOptions {
            log: config.reference.log.as_ref().and_then(|log| log.canonicalize().ok()),
            ..config.reference.clone()
        };
        (self.read.file.is_none() || real(self) == real(run))
            && reference(self) == reference(run)
            && self.fit_settings() == run.fit_settings()
            && (self.read_options(), self.read.radar_constant_db)
                == (run.read_options(), run.read.radar_constant_db)
    }

    /// The config that has these settings and no others.
    pub(crate) fn of_settings(settings: &FitSettings) -> Self {
        let FitSettings {
            blade_length_m,
            blade_length_sigma_m,
            azimuth_deg,
            blades,
            model,
            rotation_hz,
            max_doppler_hz,
            doppler_offset_hz,
            wires,
            spread_deg,
            taper,
            curvature,
            phase_deg,
            gain_approaching_db,
            gain_receding_db,
            site,
            bounds,
            seed,
        } = *settings;
        let (blades, model, seed) = (Some(blades), Some(model), Some(seed));
        let turbine = TurbineTable {
            blade_length_m,
            rotor_diameter_m: None,
            blade_length_sigma_m,
            azimuth_deg,
            blades,
            rotation_hz,
            max_doppler_hz,
            doppler_offset_hz,
            phase_deg,
        };
        let blade =
            BladeTable { model, wires, spread_deg, taper, curvature, gain_approaching_db, gain_receding_db };
        Self { seed, turbine, blade, site, bounds, ..Self::default() }
    }

    /// As a fit uses and saves it. Defaults are spelt out, so that a saved run does not depend on a later version's.
    pub(crate) fn for_fitting(mut self) -> Self {
        self.blade.model.get_or_insert_default();
        self.seed.get_or_insert_default();
        Self { simulate: None, ..self }
    }

    pub(crate) fn fit_settings(&self) -> FitSettings {
        let Self { turbine, blade, .. } = self;
        FitSettings {
            blade_length_m: turbine.length_m(),
            blade_length_sigma_m: turbine.blade_length_sigma_m,
            azimuth_deg: turbine.azimuth_deg,
            blades: turbine.blades.unwrap_or_default(),
            model: blade.model.unwrap_or_default(),
            rotation_hz: turbine.rotation_hz,
            max_doppler_hz: turbine.max_doppler_hz,
            doppler_offset_hz: turbine.doppler_offset_hz,
            wires: blade.wires,
            spread_deg: blade.spread_deg,
            taper: blade.taper,
            curvature: blade.curvature,
            phase_deg: turbine.phase_deg,
            gain_approaching_db: blade.gain_approaching_db,
            gain_receding_db: blade.gain_receding_db,
            site: self.site,
            bounds: self.bounds,
            seed: self.seed.unwrap_or_default(),
        }
    }

    pub(crate) fn read_options(&self) -> ReadOptions {
        let Self { radar, read, .. } = self;
        ReadOptions {
            dataset: read.dataset.clone(),
            scale: read.scale,
            range_cells: read.range_cells,
            from_s: read.from_s,
            to_s: read.to_s,
            time_span_s: read.time_span_s,
            doppler_span_hz: read.doppler_span_hz,
            level_span_db: read.level_span_db,
            wavelength_m: radar.wavelength(),
            prf_hz: radar.prf_hz,
            burst: radar.burst,
            hop: radar.hop,
            fft: radar.fft,
            window: radar.window,
            bandwidth_hz: read.bandwidth_hz,
            chirp_slope_hz_s: read.chirp_slope_hz_s,
            sample_rate_hz: read.sample_rate_hz,
            channels: read.channels.clone().unwrap_or_default(),
            range_m: self.site.range_m,
            rcs_reach_m: read.radar_constant_db.map(|_| self.turbine.length_m().unwrap_or(USUAL_REACH_M)),
        }
    }
}
