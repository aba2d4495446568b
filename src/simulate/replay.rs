//! A fit's result as the turbine and the radar of a simulation.

use std::f64::consts::TAU;

use super::blade::shape_settings;
use super::{Notes, Simulation};
use crate::error::Error;
use crate::model::Model;
use crate::model::blade::Blade;
use crate::result::{EchoPower, FitResult, FittedBlade, RESULT_FORMAT};
use crate::signal::Radar;

/// A smaller drift moves no flash by a noticeable part of a period.
const NOTABLE_DRIFT: f64 = 0.005;
/// Any wavelength keeps the Doppler of a fit that had none; this is the paper's.
const STAND_IN_WAVELENGTH_M: f64 = 0.1;

/// What a replay cannot do without.
struct Essentials<'a> {
    radar: &'a Radar,
    blade: &'a FittedBlade,
    rotation_hz: f64,
    max_doppler_hz: f64,
}

pub(crate) fn replayable(result: FitResult) -> Result<FitResult, Error> {
    essentials(&result)?;
    Ok(result)
}

pub(crate) fn check_format(format: u64) -> Result<(), Error> {
    if format > RESULT_FORMAT.into() {
        return Err(Error::data(
            format!("the result has format {format}, and this bladefit reads up to {RESULT_FORMAT}"),
            "Update bladefit, or fit the recording again with this version",
        ));
    }
    Ok(())
}

fn essentials(result: &FitResult) -> Result<Essentials<'_>, Error> {
    check_format(result.format.into())?;
    let parameters = &result.parameters;
    let positive = |value: &f64| value.is_finite() && *value > 0.0;
    let Some(max_doppler_hz) = parameters.max_doppler_hz.value.filter(positive) else {
        let why = parameters.max_doppler_hz.reason.as_ref().map(|reason| format!(" ({reason})"));
        return Err(Error::data(
            format!(
                "the fit left the maximum Doppler undetermined{}, so the rotor has no size",
                why.unwrap_or_default()
            ),
            "Fit again with both --blade-length and --azimuth, or simulate from flags alone",
        ));
    };
    let incomplete = |what: &str| {
        Error::data(
            format!("the result holds no {what}"),
            "Give the whole result.json that `bladefit fit` wrote",
        )
    };
    let radar = result.radar.as_ref().ok_or_else(|| incomplete("radar"))?;
    radar.check().map_err(|error| incomplete(&format!("usable radar: {error}")))?;
    let blade = result.blade.as_ref().ok_or_else(|| incomplete("fitted blade"))?;
    let from_period = parameters.pattern_period_s.value.map(|period_s| 1.0 / (period_s * blade.blades as f64));
    let rotation_hz = parameters.rotation_hz.value.or(from_period).filter(positive);
    Ok(Essentials {
        radar,
        blade,
        rotation_hz: rotation_hz.ok_or_else(|| incomplete("rotation"))?,
        max_doppler_hz,
    })
}

/// Fills what `asked` leaves open from its result. Also returns the fitted shape, unless it is overruled.
pub(super) fn inherit(asked: &Simulation, notes: &mut Notes) -> Result<(Simulation, Option<Blade>), Error> {
    let mut simulation = Simulation { replay: None, ..asked.clone() };
    let Some(result) = &asked.replay else {
        return Ok((simulation, None));
    };
    let fitted = essentials(result)?;
    inherit_radar(&mut simulation, result, fitted.radar);
    inherit_motion(&mut simulation, result, &fitted, notes);
    if let (None, Some(snr_db), None | Some(false)) =
        (asked.scene.snr_db, result.parameters.peak_snr_db.value, asked.scene.match_power)
    {
        notes.assumed.push(format!(
            "no noise (--snr {snr_db:.0} matches the recording's peak, and --match-power its mean power)"
        ));
    }
    let shape = inherit_blade(&mut simulation, result, fitted.blade);
    Ok((simulation, shape))
}

/// The recording's power, if the replay is to match it.
pub(super) fn matched_power(asked: &Simulation) -> Result<Option<&EchoPower>, Error> {
    let power =
        asked.replay.as_ref().and_then(|result| result.power.as_ref()).filter(|_| asked.scene.snr_db.is_none());
    let needed = "left out: it needs a result.json that holds `power`, and no --snr";
    (asked.scene.match_power == Some(true))
        .then(|| power.ok_or_else(|| Error::setting("match_power", "set", needed)))
        .transpose()
}

fn inherit_radar(simulation: &mut Simulation, result: &FitResult, radar: &Radar) {
    simulation.wavelength_m = simulation.wavelength_m.or(radar.wavelength_m);
    simulation.prf_hz.get_or_insert(radar.prf_hz);
    let transform = &mut simulation.transform;
    transform.window.get_or_insert(radar.window);
    // Another burst keeps the recording's overlap and padding.
    let stretch = *transform.burst.get_or_insert(radar.burst_length) as f64 / radar.burst_length as f64;
    let stretched = |length: usize| (length > 0).then(|| (length as f64 * stretch).round().max(1.0) as usize);
    transform.hop = transform.hop.or(stretched(result.frames.hop));
    transform.fft = transform.fft.or(stretched(result.frames.fft).max(transform.burst));
    let duration_s = Some(result.frames.to_s - result.frames.from_s).filter(|seconds| *seconds > 0.0);
    simulation.scene.duration_s = simulation.scene.duration_s.or(duration_s);
}

fn inherit_motion(simulation: &mut Simulation, result: &FitResult, fitted: &Essentials<'_>, notes: &mut Notes) {
    let parameters = &result.parameters;
    if simulation.blades.is_none() && parameters.blades.value.is_none() {
        notes
            .assumed
            .push(format!("blades = {} (the fit's guess; it could not count them)", fitted.blade.blades));
    }
    simulation.blades.get_or_insert(fitted.blade.blades);
    simulation.rotation_hz.get_or_insert(fitted.rotation_hz);
    simulation.phase_deg = simulation.phase_deg.or(parameters.phase_deg.value);
    if simulation.scene.speed_variation.is_none() && result.quality.speed_drift > NOTABLE_DRIFT {
        let percent = 100.0 * result.quality.speed_drift;
        notes
            .assumed
            .push(format!("a steady speed (the recording's varied by {percent:.1} %; see --speed-variation)"));
    }

    let wavelength_m = simulation.wavelength_m.unwrap_or(STAND_IN_WAVELENGTH_M);
    let recorded_wavelength_m = fitted.radar.wavelength_m.unwrap_or_else(|| {
        notes.assumed.push(format!("the recording's wavelength = {wavelength_m} m (the fit had none)"));
        wavelength_m
    });
    let offset_hz = parameters.doppler_offset_hz.value.map(|hz| hz * recorded_wavelength_m / wavelength_m);
    simulation.doppler_offset_hz = simulation.doppler_offset_hz.or(offset_hz);

    let apparent_m = fitted.max_doppler_hz * recorded_wavelength_m / (2.0 * TAU * fitted.rotation_hz);
    let recorded_range_m = result.settings.site.range_m.filter(|_| fitted.radar.wavelength_m.is_some());
    simulation.site.range_m = simulation.site.range_m.or(recorded_range_m);
    let projected_m = recorded_range_m.and(parameters.projected_length_m.value).unwrap_or(apparent_m);
    let from_azimuth =
        parameters.azimuth_deg.value.map(|degrees| projected_m / degrees.to_radians().cos().abs());
    let known_m = parameters.blade_length_m.value.or(from_azimuth).or(simulation.blade_length_m);
    // A length that is too short for the Doppler gives way to it.
    let length_m = known_m.map_or(projected_m, |metres| metres.max(projected_m));
    if known_m.is_none() {
        notes.assumed.push(format!(
            "blade_length_m = {projected_m:.4}, recorded edge-on (the fit knew only length times cos azimuth)"
        ));
    }
    let fitted_azimuth_deg = (projected_m / length_m).acos().to_degrees();
    if simulation.max_doppler_hz.is_none() {
        simulation.azimuth_deg.get_or_insert(fitted_azimuth_deg);
    }
    simulation.blade_length_m.get_or_insert(length_m);
}

fn inherit_blade(simulation: &mut Simulation, result: &FitResult, fitted: &FittedBlade) -> Option<Blade> {
    let model = *simulation.model.get_or_insert(fitted.model);
    simulation.scene.receding_gain_db.get_or_insert(fitted.receding_gain_db);
    simulation.scene.image_db = simulation.scene.image_db.or(fitted.image_db);
    let reshaped = shape_settings(simulation).iter().any(|&(owner, _, given)| owner == model && given);
    if model == fitted.model && !reshaped {
        return Some(fitted.shape.clone());
    }
    if model == Model::Bundle {
        let parameters = &result.parameters;
        simulation.wires = simulation.wires.or(parameters.wire_count.value.map(|count| count as usize));
        simulation.spread_deg = simulation.spread_deg.or(parameters.spread_deg.value);
        simulation.taper = simulation.taper.or(parameters.taper.value);
        simulation.curvature = simulation.curvature.or(parameters.curvature.value);
    }
    None
}
