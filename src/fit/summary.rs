//! Gathers the findings into the result.

use super::blades::is_held_out;
use super::findings::{Findings, Scene};
use super::wires::GAIN_DB;
use super::{parameters, verdict, warnings};
use crate::estimate::offset::Mark;
use crate::result::{FittedBlade, Frames, RESULT_FORMAT};
use crate::{Dwell, FitResult, Model, Parameters, Quality};

pub(crate) fn result(scene: &Scene<'_>, findings: &Findings, mut assumed: Vec<String>) -> FitResult {
    let (measured, radar) = (scene.measured, scene.measured.radar);
    let parameters = parameters::of(scene, findings);
    if findings.offset.mark == Mark::Zero {
        assumed.push("the hub at zero Doppler: no tower line marks it, and the pattern allows it".into());
    }
    let [from_s, to_s] = measured.span_s();
    let period_s = 1.0 / findings.track.mean_rate_hz();
    let quality = quality(scene, findings, &parameters);
    // The PRF must hold the tip at its fastest.
    let fastest_hz = parameters.max_doppler_hz.value.map(|doppler_hz| doppler_hz * (1.0 + quality.speed_drift));
    let mut result = FitResult {
        format: RESULT_FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        quality,
        dwell: Some(Dwell::new(&radar, period_s, fastest_hz, findings.offset.doppler_hz)),
        radar: Some(radar),
        frames: Frames {
            from_s,
            to_s,
            hop: ((measured.frame_s() * radar.prf_hz).round() as usize).max(1),
            fft: (radar.prf_hz / measured.bin_hz()).round() as usize,
        },
        blade: fitted_blade(findings, scene.settings.model),
        settings: scene.settings.clone(),
        parameters,
        assumed,
        ..FitResult::default()
    };
    result.warnings = warnings::of(scene, findings, &result);
    result.verdict = verdict::of(&result);
    result
}

fn quality(scene: &Scene<'_>, findings: &Findings, parameters: &Parameters) -> Quality {
    let Scene { measured, background, settings, .. } = *scene;
    let mean_rate_hz = findings.track.mean_rate_hz();
    let drift = findings
        .evidence
        .pattern_rate
        .y
        .iter()
        .map(|rate_hz| (rate_hz / mean_rate_hz - 1.0).abs())
        .fold(0.0, f64::max);
    let mut quality = Quality {
        period_significance: findings.significance,
        periods: findings.track.periods(),
        speed_drift: if findings.track.drifts { drift } else { 0.0 },
        ..Quality::default()
    };
    if let Some(blades) = &findings.blades {
        quality.explained_by_model = findings.pictures.scores(measured, background);
        quality.explained = quality.explained_by_model.get(&settings.model).copied();
        quality.explained_held_out = blades.profile.as_ref().and_then(|[_, half]| {
            findings
                .pictures
                .score_profile(half, measured, background, |phase| is_held_out(phase, half.easel.flash_phase))
        });
        quality.correlations = parameters::correlations(blades, parameters);
    }
    quality
}

fn fitted_blade(findings: &Findings, asked: Model) -> Option<FittedBlade> {
    let model = if findings.blades.is_some() { asked } else { Model::Single };
    let wires =
        findings.blades.as_ref().filter(|_| model != Model::Profile).map(|blades| blades.reported.fit.point);
    Some(FittedBlade {
        model,
        blades: findings.view.blades,
        shape: findings.pictures.shape(model)?,
        receding_gain_db: wires.map_or(0.0, |point| point[GAIN_DB[1]] - point[GAIN_DB[0]]),
    })
}
