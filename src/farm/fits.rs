//! Fits the rotors that were separated, and writes each one's folder.

use super::Turbine;
use super::folder::FarmFolder;
use super::range_axis::RangeAxis;
use super::separate::Separated;
use super::sighting::Sighting;
use crate::config::Config;
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io::{Loaded, RangeFile, Source};
use crate::job;
use crate::math::units::decibels;
use crate::rcs;
use crate::result::{FitResult, Parameter, Warning};

/// Two fits whose periods agree to this share are of one rotor, if they are within its blades.
const SAME_PERIOD: f64 = 0.002;

/// What every turbine's fit shares.
pub(super) struct Fitter<'a> {
    pub(super) source: &'a Source,
    pub(super) config: &'a Config,
    pub(super) folder: Option<&'a FarmFolder>,
    pub(super) keeps_fits: bool,
    pub(super) axis: &'a RangeAxis,
    pub(super) origin: Option<String>,
    pub(super) sha256: String,
}

pub(super) struct Fitted {
    fit: Fit,
    /// With this turbine's cells and range.
    config: Config,
    cell: f64,
    cells: [usize; 2],
}

impl Fitter<'_> {
    /// The cells that a rotor at `cell` sweeps to either side.
    pub(super) fn reach_cells(&self, cell: f64) -> f64 {
        self.axis.reach_cells(cell, self.config.turbine.length_m())
    }

    /// `None` if a closer look finds no rotor after all. `others` may include this one, and distant ones.
    pub(super) fn fit(
        &self,
        mut rotor: Separated,
        others: &[&Sighting],
        assumed: &[String],
    ) -> Result<Option<Fitted>, Error> {
        let (sighting, cells) = (rotor.sighting.clone(), [rotor.cells.start, rotor.cells.end - 1]);
        let is_shared =
            rotor.clear_of(&sighting.neighbours(others.iter().copied(), 2.0 * self.reach_cells(sighting.cell)));
        let range = self.axis.range_m(sighting.cell);
        let mut config = self.config.clone();
        (config.read.range_cells, config.farm.range_span_m) = (Some(cells), None);
        config.radar.burst = Some(rotor.spectrogram.radar.burst_length);
        config.site.range_m = config.possible_range_m(&range);

        let mut assumed = [assumed, &rotor.assumed].concat();
        assumed.push(format!(
            "range cells {} to {} are integrated, where this turbine flashes",
            cells[0], cells[1]
        ));
        let mut loaded = Loaded::new(rotor.spectrogram.into(), assumed, self.origin.clone());
        loaded.to_file_db = decibels(rotor.cells.len() as f64);
        let mut fit =
            match job::fit_loaded(self.source, loaded, &config, Box::new(|| self.sha256.clone()), &|_| {}) {
                Err(Error::NoRotor { .. }) => return Ok(None),
                fit => fit?,
            };
        let FitResult { parameters, warnings, .. } = &mut fit.result;
        if config.site.range_m.is_none() {
            if config.site.hub_height_m.is_some() {
                parameters.yaw_deg = Some(Parameter::undetermined(
                    "it needs a range beyond the hub's height; check --range-span",
                ));
            }
            for warning in warnings.iter_mut().filter(|warning| warning.code == "finite_range") {
                warning.message = warning.message.replace("--range", "--range-span");
            }
        }
        parameters.range_m = Some(range);
        fit.result.warnings.extend(is_shared.then(|| Warning::new("shared_cells", "Another turbine shows in these range cells. Its pattern was taken into the background, and is grey in the \
                      pictures. `bladefit fit` with this config.toml would leave it in, and any RCS or ratio of channels includes it.")));
        Ok(Some(Fitted { fit, config, cell: sighting.cell, cells }))
    }

    /// Adds what needs each turbine's cells as the file has them, with no neighbour taken out.
    pub(super) fn measure(&self, file: &RangeFile<'_>, fits: &mut [Fitted]) -> Result<(), Error> {
        let options = self.config.read_options();
        let cells: Vec<Vec<usize>> =
            fits.iter().map(|fitted| (fitted.cells[0]..=fitted.cells[1]).collect()).collect();
        let is_asked = (options.rcs_reach_m.is_some() || !options.channels.is_empty()) && !fits.is_empty();
        let mut read = is_asked
            .then(|| file.channels(&cells.iter().map(Vec::as_slice).collect::<Vec<_>>()))
            .transpose()?
            .into_iter()
            .flatten();
        for Fitted { fit, config, cell, .. } in fits {
            rcs::range::allow_for_doppler(&mut fit.result, file.metres_a_hz, self.axis.cell_m(*cell));
            config.measure(fit, read.next().unwrap_or_default())?;
        }
        Ok(())
    }

    /// Without those that repeat an earlier one. What is left of a rotor can be tracked so badly that only its fit shows it.
    pub(super) fn distinct(&self, fits: impl Iterator<Item = Fitted>) -> Vec<Fitted> {
        let mut kept: Vec<Fitted> = Vec::new();
        for fitted in fits {
            let is_same = |other: &Fitted| {
                let [own_s, other_s] =
                    [&fitted, other].map(|one| one.fit.result.parameters.pattern_period_s.value);
                own_s.zip(other_s).is_some_and(|(own_s, other_s)| (own_s / other_s - 1.0).abs() < SAME_PERIOD)
                    && (fitted.cell - other.cell).abs() <= self.reach_cells(other.cell)
            };
            if !kept.iter().any(is_same) {
                kept.push(fitted);
            }
        }
        kept
    }

    /// A folder's name that sorts by range, and is not among those `taken`.
    pub(super) fn new_name(&self, fitted: &Fitted, taken: &mut Vec<String>) -> String {
        let place = self.axis.place(fitted.cell);
        let stem = if self.axis.is_known() { format!("{place:06.0}m") } else { format!("cell-{place:05.0}") };
        let is_free =
            |name: &String| !taken.contains(name) && self.folder.is_none_or(|folder| folder.is_free(name));
        let mut name = stem.clone();
        for count in 2.. {
            if is_free(&name) {
                break;
            }
            name = format!("{stem}-{count}");
        }
        taken.push(name.clone());
        name
    }

    pub(super) fn write(&self, name: &str, fitted: Fitted) -> Result<Turbine, Error> {
        let Fitted { fit, config, cell, cells } = fitted;
        let link = self.folder.map_or(Ok(String::new()), |folder| folder.write(name, &fit, &config))?;
        let (result, fit) = (fit.result.clone(), self.keeps_fits.then_some(fit));
        Ok(Turbine {
            result,
            fit,
            place: self.axis.place(cell),
            cells,
            reach_cells: self.reach_cells(cell),
            link,
        })
    }
}
