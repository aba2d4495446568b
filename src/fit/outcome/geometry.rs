//! From the motion to the turbine: projected length, azimuth or blade length, and tip speed.

use std::f64::consts::TAU;

use crate::math::stats::CLEAR_SIGMAS;
use crate::math::units::RIGHT_ANGLE_DEG;
use crate::model::range::{self, OUT_OF_PLANE};
use crate::result::settings::FitSettings;
use crate::result::{Parameter, Parameters, Status};

/// A nameplate length is good to this share.
const NAMEPLATE_SHARE: f64 = 0.01;
/// Beyond this azimuth the blade's length is mostly the error in the azimuth.
const FACE_ON_DEG: f64 = 89.0;

pub(super) fn relative_sigma(parameter: &Parameter) -> f64 {
    parameter.sigma.zip(parameter.value).map_or(0.0, |(sigma, value)| sigma / value)
}

/// The projected length over the blade's.
pub(super) fn cosine_of(parameters: &Parameters) -> Option<Parameter> {
    let cosine = parameters.projected_length_m.scaled(parameters.blade_length_m.value?.recip());
    Some(cosine.widened(cosine.value.unwrap_or(0.0) * relative_sigma(&parameters.blade_length_m)))
}

/// Whether a parameter lies over `limit` by more than three sigmas, and more than a nameplate's error.
pub(super) fn exceeds(parameter: &Parameter, limit: f64) -> bool {
    let least = parameter
        .value
        .zip(parameter.reach())
        .map(|(value, [low, _])| value - CLEAR_SIGMAS / 2.0 * (value - low));
    least.or(parameter.at_least).is_some_and(|least| least > limit)
        && parameter.value.is_none_or(|value| value > (1.0 + NAMEPLATE_SHARE) * limit)
}

/// Fills in what follows from the rotation and the maximum Doppler.
pub(crate) fn derive(parameters: &mut Parameters, wavelength_m: Option<f64>, settings: &FitSettings) {
    parameters.projected_length_m = at_finite_range(projected_length(parameters, wavelength_m), settings);
    let projected = parameters.projected_length_m.clone();
    let unknown = |missing: &str| {
        Parameter::undetermined(projected.reason.clone().unwrap_or_else(|| {
            format!("a flash shows only the blade length times the cosine of the azimuth; give {missing}")
        }))
    };
    // ±φ and 180° ± φ look alike.
    let given_azimuth_deg = settings.azimuth_deg.map(|azimuth_deg| {
        RIGHT_ANGLE_DEG - (azimuth_deg.rem_euclid(2.0 * RIGHT_ANGLE_DEG) - RIGHT_ANGLE_DEG).abs()
    });
    parameters.blade_length_m = match (settings.blade_length_m, given_azimuth_deg, projected.value) {
        (Some(length_m), ..) => Parameter {
            sigma: settings.blade_length_sigma_m.filter(|sigma| *sigma > 0.0),
            ..Parameter::given(length_m)
        },
        (None, Some(azimuth_deg), _) if azimuth_deg > FACE_ON_DEG => {
            Parameter::undetermined("seen face-on, a blade of any length has no Doppler")
        }
        (None, Some(azimuth_deg), Some(_)) => projected.scaled(azimuth_deg.to_radians().cos().recip()),
        _ => Parameter { at_least: projected.at_least, ..unknown("--azimuth") },
    };
    parameters.azimuth_deg = match (given_azimuth_deg, cosine_of(parameters)) {
        (Some(azimuth_deg), _) => Parameter::given(azimuth_deg),
        (None, Some(cosine)) if cosine.value.is_some() => azimuth(&cosine),
        _ => unknown("--blade-length"),
    };
    let (rotation, length) = (&parameters.rotation_hz, &parameters.blade_length_m);
    parameters.tip_speed_m_s = match rotation.value.zip(length.value) {
        Some((rotation_hz, length_m)) => {
            let speed = TAU * rotation_hz * length_m;
            Parameter::derived(speed, speed * relative_sigma(rotation).hypot(relative_sigma(length)))
        }
        None => Parameter::undetermined("it needs the rotation and the blade length"),
    };
}

fn projected_length(parameters: &Parameters, wavelength_m: Option<f64>) -> Parameter {
    let (rotation, doppler) = (&parameters.rotation_hz, &parameters.max_doppler_hz);
    let Some(wavelength_m) = wavelength_m else {
        return Parameter::undetermined("the wavelength is not known; give --wavelength or --carrier");
    };
    let Some(rotation_hz) = rotation.value else {
        return Parameter::undetermined("it needs the rotation");
    };
    let metres_per_hz = wavelength_m / (2.0 * TAU * rotation_hz);
    match doppler.value {
        Some(doppler_hz) => doppler.widened(doppler_hz * relative_sigma(rotation)).scaled(metres_per_hz),
        None => Parameter {
            at_least: doppler.at_least.map(|doppler_hz| doppler_hz * metres_per_hz),
            ..Parameter::undetermined("only a lower bound on the maximum Doppler is known")
        },
    }
}

/// L cos φ from the `apparent` length that the Doppler gives.
fn at_finite_range(apparent: Parameter, settings: &FitSettings) -> Parameter {
    let Some((apparent_m, range_m)) = apparent.value.zip(settings.site.range_m) else { return apparent };
    let from_azimuth = |cosine| range::blade_length(apparent_m, cosine, range_m);
    let Some(length_m) = settings.blade_length_m.or(settings.cos_azimuth().map(from_azimuth)) else {
        return apparent;
    };
    let projected_m = range::projected_length(apparent_m, length_m, range_m);
    if !(projected_m.is_finite() && apparent_m < range_m) {
        return Parameter::undetermined(
            "the Doppler is more than a rotor can show at this range; check --range",
        );
    }
    let sin_azimuth = (1.0 - (projected_m / length_m).powi(2)).max(0.0).sqrt();
    let by_bending = OUT_OF_PLANE * length_m * sin_azimuth / range_m;
    apparent.scaled(projected_m / apparent_m).widened(projected_m * by_bending)
}

/// The arc cosine is steep near 0°, so the interval is the cosine's two-sigma interval mapped
/// through it, and sigma is half of its longer arm.
pub(super) fn azimuth(cosine: &Parameter) -> Parameter {
    let Some((value, [low, high])) = cosine.value.zip(cosine.reach()).filter(|_| !exceeds(cosine, 1.0)) else {
        return Parameter::undetermined("the maximum Doppler is more than the given blade can reach");
    };
    let degrees = |cosine: f64| cosine.clamp(0.0, 1.0).acos().to_degrees();
    let mut fitted = Parameter::within(degrees(value), [high, low / value.max(1.0)].map(degrees));
    fitted.alternatives = cosine.alternatives.iter().rev().map(|&other| degrees(other)).collect();
    fitted.alternatives.dedup();
    if value < 1.0 {
        return fitted;
    }
    Parameter {
        status: Status::AtBound,
        reason: Some("the rotor is seen edge-on, as nearly as the Doppler tells".into()),
        ..fitted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_symmetric_far_from_edge_on_and_one_sided_at_it() {
        let middling = azimuth(&Parameter::fitted(0.5, 0.5 * 0.001));
        assert!((middling.value.unwrap() - 60.0).abs() < 1e-9);
        assert!((middling.sigma.unwrap() - (0.001 / 60_f64.to_radians().tan()).to_degrees()).abs() < 1e-4);

        let edge_on = azimuth(&Parameter::fitted(1.005, 1.005 * 0.01));
        assert_eq!((edge_on.status, edge_on.value), (Status::AtBound, Some(0.0)));
        assert!((edge_on.interval.unwrap()[1] - 0.98_f64.acos().to_degrees()).abs() < 1e-9);
    }

    #[test]
    fn a_near_radar_sees_less_doppler_than_the_projected_length_gives() {
        // The fastest change of the distance to a tip of 41 m, from 120 m away at an azimuth of 50°.
        let (sin, cos) = 50_f64.to_radians().sin_cos();
        let distance_m =
            |turn: f64| (120.0 * cos - 41.0 * turn.cos()).hypot(41.0 * turn.sin()).hypot(120.0 * sin);
        let rates = (0..3000)
            .map(|step| f64::from(step) * 1e-3)
            .map(|turn| (distance_m(turn + 1e-6) - distance_m(turn)) / 1e-6);
        let apparent = Parameter::given(rates.fold(0.0, f64::max));
        for (blade_length_m, azimuth_deg) in [(Some(41.0), None), (None, Some(50.0))] {
            let mut settings = FitSettings { blade_length_m, azimuth_deg, ..FitSettings::default() };
            settings.site.range_m = Some(120.0);
            let projected_m = at_finite_range(apparent.clone(), &settings).value.unwrap();
            assert!((projected_m - 41.0 * cos).abs() < 1e-3 && apparent.value < Some(0.98 * projected_m));
        }
    }

    #[test]
    fn a_doppler_out_of_reach_is_no_azimuth_of_zero() {
        assert_eq!(azimuth(&Parameter::fitted(1.2, 1.2 * 0.01)).value, None);
    }
}
