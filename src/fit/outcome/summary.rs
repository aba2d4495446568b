//! Gathers the estimates into the result.

use super::estimates::Estimates;
use super::{history, parameters, verdict, warnings};
use crate::estimate::burst;
use crate::estimate::fold::hub::Mark;
use crate::fit::objective::is_held_out;
use crate::math::stats::{extremes, largest, wrap};
use crate::math::units::{TURN_DEG, decibels};
use crate::model::Model;
use crate::model::blade::Blade;
use crate::result::history::Moment;
use crate::result::{
    Dwell, EchoPower, FitResult, FittedBlade, Frames, Hypothesis, Parameters, Quality, RESULT_FORMAT,
};
use crate::signal::Spectrogram;

pub(crate) fn result(
    measured: &Spectrogram,
    estimates: &Estimates<'_>,
    mut assumed: Vec<String>,
) -> (FitResult, Vec<Moment>) {
    assumed.extend(super::yaw::assumed(&estimates.settings.site));
    let radar = measured.radar;
    let parameters = parameters::of(measured, estimates);
    let history = history::of(estimates, &parameters);
    if estimates.offset.mark == Mark::Zero {
        assumed.push("the hub at zero Doppler: no tower line marks it, and the pattern allows it".into());
    }
    let [from_s, to_s] = measured.span_s();
    let period_s = 1.0 / estimates.track.mean_rate_hz();
    let (quality, power) = quality(measured, estimates, &parameters, &history);
    // The PRF must hold the tip at its fastest.
    let scales = history.iter().map(|moment| estimates.track.state(moment.time_s).doppler_scale());
    let fastest_hz = parameters.max_doppler_hz.value.map(|doppler_hz| doppler_hz * scales.fold(1.0, f64::max));
    let mut dwell = Dwell::new(&radar, period_s, fastest_hz, estimates.offset.doppler_hz);
    if estimates.tip.is_aliased && estimates.wires.is_some() {
        let burst =
            burst::for_traces(&radar, estimates.settings, period_s.recip(), parameters.max_doppler_hz.value);
        dwell = dwell.recommending(burst, &radar, period_s);
    }
    let mut result = FitResult {
        format: RESULT_FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        quality,
        power,
        dwell: Some(dwell),
        radar: Some(radar),
        frames: Frames {
            from_s,
            to_s,
            hop: ((measured.frame_s() * radar.prf_hz).round() as usize).max(1),
            fft: (radar.prf_hz / measured.bin_hz()).round() as usize,
        },
        blade: fitted_blade(estimates),
        hypotheses: hypotheses(estimates),
        settings: estimates.settings.clone(),
        parameters,
        assumed,
        ..FitResult::default()
    };
    result.warnings = warnings::of(estimates, &result, &history);
    if let Some(span_s) = estimates.only_within_s {
        parameters::withhold_means(&mut result.parameters, span_s);
    }
    (result.verdict, result.quality.trusted) = verdict::of(&result);
    (result, history)
}

fn quality(
    measured: &Spectrogram,
    estimates: &Estimates<'_>,
    parameters: &Parameters,
    history: &[Moment],
) -> (Quality, Option<EchoPower>) {
    let (settings, background) = (estimates.settings, &estimates.cells.background);
    let mean_rate_hz = estimates.track.mean_rate_hz();
    let rates = history.iter().filter_map(|moment| moment.pattern_rate_hz);
    let drift = largest(rates.map(|rate_hz| (rate_hz.value / mean_rate_hz - 1.0).abs()));
    let mut quality = Quality {
        period_significance: estimates.significance,
        periods: estimates.track.periods(),
        predicted: estimates.posterior.as_ref().map(|posterior| posterior.winner().explained),
        speed_drift: if estimates.track.drifts { drift } else { 0.0 },
        ..Quality::default()
    };
    let mut power = None;
    if let Some(blades) = &estimates.wires {
        let pictures = &estimates.pictures;
        let (models, rotors): (Vec<Model>, Vec<_>) = pictures.models.iter().unzip();
        let (scores, moving) = pictures.explained(&rotors, measured, background, &|_| true);
        power = (moving > 0.0).then(|| EchoPower {
            to_file_db: 0.0,
            moving_db: decibels(moving),
            noise_db: decibels(pictures.noise),
            ..EchoPower::default()
        });
        for (model, [explained, moving]) in models.into_iter().zip(scores) {
            quality.explained_by_model.insert(model, explained);
            power.iter_mut().for_each(|power| power.compare(model, moving));
        }
        quality.explained = quality.explained_by_model.get(&settings.model).copied();
        quality.explained_held_out = estimates.trained.as_ref().and_then(|(half, first_phase)| {
            pictures
                .explained(&[half], measured, background, &|phase| is_held_out((phase - first_phase) as usize))
                .0
                .pop()
                .map(|[explained, _]| explained)
        });
        quality.correlations = parameters::correlations(blades, parameters);
    }
    (quality, power)
}

/// The winner and its nearest rivals.
fn hypotheses(estimates: &Estimates<'_>) -> Vec<Hypothesis> {
    const MOST_RIVALS: usize = 5;
    let Some(posterior) = &estimates.posterior else { return Vec::new() };
    let winner = posterior.winner();
    let listed = posterior.rotors.iter().enumerate().take(1 + MOST_RIVALS).map(|(place, rotor)| {
        let max_doppler_hz = if place == 0 { estimates.best.rotor.max_doppler_hz } else { rotor.tip_hz() };
        Hypothesis {
            pattern_period_s: rotor.reading.fold.multiple
                / winner.reading.fold.multiple
                / estimates.track.mean_rate_hz(),
            blades: rotor.blades,
            doppler_offset_hz: rotor.reading.offset.doppler_hz,
            max_doppler_hz,
            alias_order: (max_doppler_hz / estimates.cells.radar.prf_hz).round() as usize,
            ln_odds: rotor.ln_posterior - winner.ln_posterior,
        }
    });
    listed.collect()
}

/// The blade in its own units, which no longer depend on the radar.
fn fitted_blade(estimates: &Estimates<'_>) -> Option<FittedBlade> {
    let model = if estimates.wires.is_some() { estimates.settings.model } else { Model::Single };
    let drawn = estimates.pictures.models.get(&model)?;
    let (blades, [approaching_db, receding_db]) = (drawn.rotor.blades, drawn.rotor.gain_db);
    let mut shape = drawn.rotor.blade.clone();
    if let (Blade::Profile(profile), Some(wires)) = (&mut shape, &estimates.wires) {
        let stations = profile.approaching.iter().chain(&profile.receding);
        let [_, strongest_db] = extremes(stations.map(|station| station.strength_db));
        profile.amplify(-strongest_db);
        // The result's phase is the first wire's, so the profile's angles are counted from there.
        let late = wrap(drawn.flash_phase - wires.reported.fit.wires.flash_phase);
        profile.delay(late * TURN_DEG / blades as f64);
    }
    Some(FittedBlade {
        model,
        blades,
        shape,
        receding_gain_db: receding_db - approaching_db,
        image_db: drawn.rotor.image_db,
    })
}
