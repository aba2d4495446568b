//! What a user should know before trusting the numbers.

use super::findings::{Findings, Scene};
use super::geometry::{cosine_sigma, exceeds};
use super::parameters::rate_sigma;
use crate::estimate::doppler::Parity;
use crate::estimate::edge::Edge;
use crate::estimate::offset::Mark;
use crate::{BladeCount, FitResult, Parameters, Warning};

/// Fewer periods than this leave the repeat itself in some doubt.
const FEW_PERIODS: f64 = 4.0;
/// A blade of this length or more is a wind turbine's.
const TURBINE_BLADE_M: f64 = 10.0;
/// Turbines keep their tips under about 100 m/s, for noise and erosion.
const FASTEST_TURBINE_TIP_M_S: f64 = 115.0;
/// No other rotor's tips pass the speed of sound.
const FASTEST_TIP_M_S: f64 = 340.0;
/// A held value this many standard errors from the measured one contradicts it.
const CONTRADICTION_SIGMAS: f64 = 4.0;

pub(crate) fn of(scene: &Scene<'_>, findings: &Findings, result: &FitResult) -> Vec<Warning> {
    let parameters = &result.parameters;
    let rules = [
        ("aliased", aliased(findings)),
        ("long_burst", long_burst(findings, result)),
        ("frame_rate", frame_rate(findings)),
        ("few_periods", few_periods(findings)),
        ("interrupted", interrupted(findings)),
        ("second_rotor", second_rotor(findings)),
        ("blade_count", blade_count(scene, findings)),
        ("doppler_out_of_reach", doppler_out_of_reach(parameters)),
        ("tip_speed", tip_speed(parameters)),
        ("held_value", held_value(scene, findings, parameters)),
        ("no_edge", no_edge(findings, parameters)),
        ("offset_unmarked", offset_unmarked(findings)),
        ("mirrored", mirrored(scene)),
    ];
    rules
        .into_iter()
        .filter_map(|(code, message)| Some(Warning { code: code.into(), message: message? }))
        .collect()
}

fn aliased(findings: &Findings) -> Option<String> {
    let nyquist_hz = findings.view.radar.prf_hz / 2.0;
    findings.aliased.then(|| match findings.edge {
        Edge::Found { doppler_hz, .. } => format!(
            "The tip's Doppler of {doppler_hz:.0} Hz is beyond the Nyquist limit of {nyquist_hz:.0} Hz, and was recovered from where it wraps. A PRF of over twice that would show it whole."
        ),
        _ => format!(
            "The echo runs past the Nyquist limit of {nyquist_hz:.0} Hz and no wrapped tip trace shows, so the maximum Doppler has only a lower bound. Raise the PRF."
        ),
    })
}

fn long_burst(findings: &Findings, result: &FitResult) -> Option<String> {
    let advice = result.dwell.as_ref().map_or(String::new(), |dwell| {
        format!(" A burst of {} pulses suits this rotor best.", dwell.recommended_burst)
    });
    findings.blades.is_none().then(|| {
        format!(
            "A burst spans {:.1} pattern periods, so the spectrum is a comb and shows no flashes. The rotation comes from the line spacing; the blade's shape cannot be fitted.{advice}",
            findings.view.burst_periods()
        )
    })
}

fn frame_rate(findings: &Findings) -> Option<String> {
    findings.blurred.then(|| {
        "The pattern swells and fades where a blade would flash. It may be the stroboscopic alias of a rotor that flashes in nearly every frame, and the rotation would then be far too low. Check it with a shorter burst and overlapping frames.".into()
    })
}

fn few_periods(findings: &Findings) -> Option<String> {
    let periods = findings.track.periods();
    (periods < FEW_PERIODS).then(|| {
        format!("The recording holds only {periods:.1} pattern periods, so a coincidence could pass for a repeat and no drift can be seen. Record ten or more.")
    })
}

fn interrupted(findings: &Findings) -> Option<String> {
    findings.only_within_s.map(|[from_s, to_s]| format!("The pattern is missing for part of the recording: the rotor stops, starts or turns away, so it has no mean speed. Fit the longest unbroken part with --from {from_s:.1} --to {to_s:.1}, or use batch --segment."))
}

fn second_rotor(findings: &Findings) -> Option<String> {
    findings.other_period_s.map(|period_s| {
        format!("A second, weaker pattern repeats every {period_s:.3} s: another rotor shares the range cell. The stronger one was fitted. Select other range cells to part them.")
    })
}

fn blade_count(scene: &Scene<'_>, findings: &Findings) -> Option<String> {
    let BladeCount::Given(given) = scene.settings.blades else { return None };
    let evidence = match (findings.counted, findings.parity) {
        (Some(counted), _) if counted != given => {
            format!("The tip traces curve as those of {counted} blades do")
        }
        (None, Some(Parity::Odd)) if Parity::of(given) == Parity::Even => {
            "The sides flash in turn, as an odd number of blades do".into()
        }
        (None, Some(Parity::Even)) if Parity::of(given) == Parity::Odd => {
            "Both sides flash together, as an even number of blades do".into()
        }
        _ => return None,
    };
    Some(format!(
        "{evidence}, but the fit used {given}. The rotation and the lengths are in proportion to that count. Give the right --blades, or --blades auto."
    ))
}

fn doppler_out_of_reach(parameters: &Parameters) -> Option<String> {
    let projected = &parameters.projected_length_m;
    let (projected_m, length_m) = (projected.value.or(projected.at_least)?, parameters.blade_length_m.value?);
    exceeds(projected_m, length_m, cosine_sigma(parameters)).then(|| {
        let ratio = projected_m / length_m;
        let halved = if (1.2..=2.05).contains(&ratio) { "a radius was given as --rotor-diameter, or " } else { "" };
        format!(
            "The maximum Doppler needs a blade of at least {projected_m:.3} m, {ratio:.2} times the {length_m} m given. Check whether {halved}the blade count is too high, the wavelength too long, or the length leaves out the hub. Frames that miss flashes would also do this."
        )
    })
}

fn tip_speed(parameters: &Parameters) -> Option<String> {
    let (speed, length_m) = (parameters.tip_speed_m_s.value?, parameters.blade_length_m.value?);
    let fastest = if length_m >= TURBINE_BLADE_M { FASTEST_TURBINE_TIP_M_S } else { FASTEST_TIP_M_S };
    (speed > fastest).then(|| {
        format!(
            "A tip speed of {speed:.0} m/s is implausible for a blade of {length_m:.1} m. Check whether the rotor's diameter was given for its radius, the blade count is too low, or the time axis or wavelength is in the wrong unit."
        )
    })
}

fn held_value(scene: &Scene<'_>, findings: &Findings, parameters: &Parameters) -> Option<String> {
    let settings = scene.settings;
    let rotation_hz = findings.track.mean_rate_hz() / findings.view.blades as f64;
    let rotation = parameters
        .blades
        .value
        .and(parameters.rotation_hz.value)
        .map(|used| ("rotation", "Hz", used, rotation_hz, rate_sigma(findings).max(1e-3)));
    let doppler = match (parameters.max_doppler_hz.value, findings.edge) {
        (Some(used), Edge::Found { doppler_hz, sigma_hz }) => {
            Some(("maximum Doppler", "Hz", used, doppler_hz, (sigma_hz / doppler_hz).max(2e-3)))
        }
        _ => None,
    };
    let given_projection = settings
        .blade_length_m
        .zip(settings.azimuth_deg)
        .map(|(length_m, azimuth_deg)| length_m * azimuth_deg.to_radians().cos().abs());
    let projection = given_projection
        .zip(parameters.projected_length_m.value)
        .map(|(used, found)| ("projected blade length", "m", used, found, cosine_sigma(parameters).max(5e-3)));
    let clashes: Vec<String> = [rotation, doppler, projection]
        .into_iter()
        .flatten()
        .filter(|(.., used, found, sigma)| (used / found - 1.0).abs() > CONTRADICTION_SIGMAS * sigma)
        .map(|(name, unit, used, found, _)| {
            format!(
                "The settings put the {name} at {used:.5} {unit}, but the recording shows {found:.5} {unit}."
            )
        })
        .collect();
    (!clashes.is_empty()).then(|| format!("{} Leave the value open, or check it.", clashes.join(" ")))
}

fn no_edge(findings: &Findings, parameters: &Parameters) -> Option<String> {
    (matches!(findings.edge, Edge::Fades { .. }) && !findings.aliased && parameters.max_doppler_hz.value.is_none()).then(|| {
        "The echo shows no clear Doppler edge, so the maximum Doppler and what follows from it are undetermined. A longer recording, a stronger echo, or more Doppler cells across the flash would show it.".into()
    })
}

fn offset_unmarked(findings: &Findings) -> Option<String> {
    (findings.offset.mark == Mark::Centre).then(|| {
        format!(
            "The pattern is centred on {:.1} Hz, where no tower line marks the hub, and Doppler is counted from there. Give --doppler-offset if the hub is elsewhere.",
            findings.offset.doppler_hz
        )
    })
}

fn mirrored(scene: &Scene<'_>) -> Option<String> {
    scene.cells.mirrored.then(|| {
        "The spectrum is mirrored, as from one real channel, so approaching cannot be told from receding. The period rests on the blade count being odd or even, and the rotor's phase may be half a period off.".into()
    })
}
