//! The echo's power as it was measured: by channel, and as a radar cross-section.

mod curves;
mod level;
pub(crate) mod range;
mod still;

use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::io::{Channel, channel_name};
use crate::math::units::{LN_PER_DB, decibels};
use crate::result::{ChannelPower, Parameter};
use crate::threads::OnThreads;
use level::Levels;

/// Adds each channel's power and their ratios to the fit, and with a radar's constant the RCS of the first.
/// `names` are as `--channels` gives them. One channel more than those is the first again, without a window in range.
pub(crate) fn measure(
    fit: &mut Fit,
    channels: Vec<Channel>,
    names: &[String],
    constant_db: Option<f64>,
) -> Result<(), Error> {
    let levels: Vec<Levels> =
        channels.par_map(|channel| Levels::new(channel, fit)).into_iter().collect::<Result<_, _>>()?;
    for (name, levels) in names.iter().zip(&levels) {
        let name = channel_name(name);
        fit.evidence.channel_folds.extend(curves::fold(levels, fit).map(|fold| (name.clone(), fold)));
        fit.result.channels.push(ChannelPower { name, moving_power_db: levels.mean_db(fit) });
    }
    let (parameters, powers) = (&mut fit.result.parameters, &fit.result.channels);
    if let Some(first) = powers.first() {
        if let Some((power, first_db)) = fit.result.power.as_mut().zip(first.moving_power_db.value) {
            power.to_file_db = first_db - power.moving_db;
        }
        let of = |wanted: &[&str]| {
            wanted.iter().find_map(|name| powers.iter().find(|channel| channel.name.eq_ignore_ascii_case(name)))
        };
        let ratio = |over: &[&str], under: &[&str]| match of(over).zip(of(under)) {
            Some((over, under)) => sum(&over.moving_power_db, -1.0, &under.moving_power_db),
            None => Parameter::undetermined(format!("it needs the channels {} and {}", over[0], under[0])),
        };
        // A radar that sends and receives in one place sees the same in HV and in VH.
        [parameters.zdr_db, parameters.ldr_db] =
            [ratio(&["HH"], &["VV"]), ratio(&["HV", "VH"], &["HH"])].map(Some);
    }
    let Some((constant_db, first)) = constant_db.zip(levels.first()) else { return Ok(()) };
    let levels = levels.get(names.len().max(1)).unwrap_or(first);
    let range = parameters.range_m.clone().filter(|range| range.value > Some(0.0)).or(fit
        .result
        .settings
        .site
        .range_m
        .map(Parameter::given));
    let to_rcs = match range {
        Some(Parameter { value: Some(range_m), sigma, .. }) => Parameter::derived(
            4.0 * decibels(range_m) - constant_db,
            4.0 * sigma.unwrap_or(0.0) / range_m / LN_PER_DB,
        ),
        _ => Parameter::undetermined("it needs the range; give --range"),
    };
    let rcs =
        [levels.mean_db(fit), levels.peak_db(), first.static_db()].map(|power| Some(sum(&to_rcs, 1.0, &power)));
    let parameters = &mut fit.result.parameters;
    [parameters.rcs_mean_dbsm, parameters.rcs_peak_dbsm, parameters.rcs_static_dbsm] = rcs;
    fit.evidence.rcs = to_rcs.value.map(|to_rcs_db| curves::rcs(levels, fit, to_rcs_db));
    Ok(())
}

/// `first` plus `sign` times `second`, or the one that is undetermined.
fn sum(first: &Parameter, sign: f64, second: &Parameter) -> Parameter {
    match (first.value, second.value) {
        (Some(one), Some(other)) => Parameter::derived(
            one + sign * other,
            first.sigma.unwrap_or(0.0).hypot(second.sigma.unwrap_or(0.0)),
        ),
        (None, _) => first.clone(),
        _ => second.clone(),
    }
}
