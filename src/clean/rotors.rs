//! The rotors of one window of time whose track is sure enough to clean by.

use std::ops::RangeInclusive;

use crate::config::Config;
use crate::error::Error;
use crate::estimate::track::Track;
use crate::farm::{self, Output};
use crate::fit::outcome::Fit;
use crate::io::Source;
use crate::job;
use crate::result::{FitResult, Status};

/// Warnings that put the period or the track in doubt.
const DOUBTS: [&str; 4] = ["poor_fit", "frame_rate", "few_periods", "long_burst"];

pub(super) struct Rotor {
    /// One for each stretch in which it turns.
    pub(super) tracks: Vec<Track>,
    pub(super) blades: usize,
    pub(super) hub_hz: f64,
    pub(super) is_aliased: bool,
    pub(super) burst: usize,
    /// The range cells that its echo may reach.
    pub(super) cells: RangeInclusive<usize>,
}

/// Each rotor that shows, or why it is left as it is. `notes` gains what else stays in the recording.
pub(super) fn find(
    source: &Source,
    config: &Config,
    cells: usize,
    notes: &mut Vec<String>,
) -> Result<Vec<Result<Rotor, String>>, Error> {
    let mut rotor = |fit: Fit, cells| {
        let result = &fit.result;
        let is_cut = result.warning("interrupted").is_some();
        notes.extend(is_cut.then(|| "a rotor is cleaned only while its pattern shows".into()));
        doubt(result, is_cut).map_or(Ok(()), Err)?;
        notes.extend(result.warning("blade_count").map(|_| {
            "what was taken out does not flash as these blades would. Check --blades, and in the picture that it is a turbine".into()
        }));
        Ok(Rotor {
            blades: result.parameters.blades.value.unwrap_or(1.0) as usize,
            hub_hz: result.parameters.doppler_offset_hz.value.unwrap_or(0.0),
            is_aliased: result.warning("aliased").is_some(),
            burst: fit.measured.radar.burst_length,
            tracks: fit.other_pictures.into_iter().chain([fit.pictures]).map(|stretch| stretch.track).collect(),
            cells,
        })
    };
    if cells == 1 {
        let fit = job::fit_loaded(source, config.load(source)?, config, Box::new(String::new), &|_| {})?;
        if fit.result.warning("second_rotor").is_none() {
            return Ok(vec![rotor(fit, 0..=0)]);
        }
    }
    let turbines =
        farm::run(source, config, Output { folder: None, report: false, keeps_fits: true }, &|_| {})?;
    farm::check_any_turns(&turbines)?;
    let each = turbines.into_iter().filter_map(|turbine| {
        // A flash's range sidelobes reach a little further than a blade does.
        let (place, reach) = (turbine.range_in_words(), turbine.reach_cells as usize + 1);
        let found = rotor(turbine.fit?, turbine.cells[0].saturating_sub(reach)..=turbine.cells[1] + reach);
        Some(found.map_err(|doubt| format!("{doubt} (the turbine at {place})")))
    });
    Ok(each.collect())
}

fn doubt(result: &FitResult, is_cut: bool) -> Option<String> {
    let (found, period) = (&result.parameters, &result.parameters.pattern_period_s);
    // Another hub, like another tip, leaves the period as it is.
    let is_rivalled = !period.alternatives.is_empty() || found.doppler_offset_hz.alternatives.is_empty();
    let codes = DOUBTS.into_iter().chain(is_rivalled.then_some("ambiguous"));
    let mut codes = codes.chain(result.settings.rotation_hz.map(|_| "held_value"));
    let warned = codes.find_map(|code| Some(result.warning(code)?.message.trim_end_matches('.').to_owned()));
    let bounded =
        (found.rotation_hz.status == Status::AtBound).then(|| "The rotation stopped at a bound".into());
    warned.or(bounded).or(period.reason.clone().filter(|_| !is_cut))
}
