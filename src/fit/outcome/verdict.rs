//! A sentence or two on what can be trusted, and what to change if little can.

use crate::model::Model;
use crate::result::{FitResult, Parameter, Status};

/// A model that explains this much reproduces the recording.
const GOOD_FIT: f64 = 0.85;
/// One that explains less than this does not resemble it.
const LEAST_LIKENESS: f64 = 0.25;
/// Below this peak, most of what stands 10 dB over the floor is noise, which no model explains.
const FAINT_DB: f64 = 25.0;
/// Warnings that put the numbers themselves in doubt, with what to say of each.
const DOUBTS: &[(&str, &str)] = &[
    ("poor_fit", "what repeats may be no rotor"),
    ("ambiguous", "another period or hub fits about as well"),
    ("frame_rate", "the frames may be too slow for this rotor, so measure again with a shorter burst"),
    ("blade_count", "the recording contradicts the blade count"),
    ("doppler_out_of_reach", "the given blade cannot reach the Doppler that was measured"),
    ("tip_speed", "the tip speed is implausible"),
    ("held_value", "a held value contradicts the recording"),
    ("few_periods", "they rest on very few periods, so record for longer"),
    ("unconfirmed_tip", "the maximum Doppler may not be the tip's"),
];

/// The verdict, and whether the motion can be trusted.
pub(crate) fn of(result: &FitResult) -> (String, bool) {
    let warns = |code: &str| result.warning(code).is_some();
    let mut verdict = motion(result, warns("aliased"));
    let parameters = &result.parameters;
    let bounded = [&parameters.rotation_hz, &parameters.max_doppler_hz, &parameters.doppler_offset_hz]
        .iter()
        .any(|parameter| parameter.status == Status::AtBound);
    let warned = DOUBTS.iter().find(|(code, _)| warns(code)).map(|(_, doubt)| *doubt);
    if let Some(doubt) = warned.or(bounded.then_some("the motion stopped at a bound of the settings")) {
        let doubtful = format!(
            "Do not rely on these numbers yet: {doubt}. {}",
            verdict.replace("Trust", "If that is settled, trust")
        );
        return (doubtful, false);
    }
    verdict.push(' ');
    (verdict + &blade(result, warns("long_burst")), true)
}

fn motion(result: &FitResult, aliased: bool) -> String {
    let parameters = &result.parameters;
    let measured = |parameter: &Parameter| {
        parameter.value.is_some() && matches!(parameter.status, Status::Fitted | Status::Derived)
    };
    let named = [
        ("the pattern period", &parameters.pattern_period_s, !measured(&parameters.rotation_hz)),
        ("the blade count", &parameters.blades, true),
        ("the rotation", &parameters.rotation_hz, true),
        ("the maximum Doppler", &parameters.max_doppler_hz, true),
        ("the azimuth", &parameters.azimuth_deg, true),
        ("the blade length", &parameters.blade_length_m, true),
    ];
    let trusted: Vec<&str> = named
        .iter()
        .filter(|(_, parameter, shown)| *shown && measured(parameter))
        .map(|(name, ..)| *name)
        .collect();
    let list = match trusted.split_last() {
        None => "only that a rotor turns".into(),
        Some((last, [])) => format!("{last} within its error bar"),
        Some((last, rest)) => format!("{} and {last} within their error bars", rest.join(", ")),
    };
    if let Some(reason) = &parameters.pattern_period_s.reason {
        return format!("Trust {list}; the period is undetermined because {reason}.");
    }
    let gap = if parameters.rotation_hz.value.is_none() {
        "; give --blades for the rotation"
    } else if parameters.max_doppler_hz.value.is_none() && aliased {
        "; the Doppler aliases, so raise the PRF to find the azimuth"
    } else if parameters.max_doppler_hz.value.is_none() {
        "; no Doppler edge shows, so the azimuth needs a stronger echo, a longer recording or finer Doppler cells"
    } else if let Some(reason) = &parameters.projected_length_m.reason {
        &format!("; there are no lengths and no azimuth, as {reason}")
    } else if parameters.blade_length_m.value.is_none() && parameters.azimuth_deg.value.is_none() {
        "; give --blade-length for the azimuth"
    } else if parameters.azimuth_deg.interval.is_some_and(|[low, _]| low == 0.0) {
        "; so near edge-on, the azimuth has only an upper limit"
    } else {
        ""
    };
    format!("Trust {list}{gap}.")
}

fn blade(result: &FitResult, long_burst: bool) -> String {
    let model = result.settings.model;
    let name = match model {
        Model::Single => "single wire",
        Model::Parallel => "parallel-wire blade",
        Model::Bundle | Model::Profile => model.name(),
    };
    match result.quality.explained {
        _ if long_burst => "The burst is too long to show the blade's shape.".into(),
        Some(explained) if explained >= GOOD_FIT => format!("The {name} reproduces the pattern."),
        Some(explained) if result.parameters.peak_snr_db.value.is_some_and(|snr_db| snr_db > FAINT_DB) => {
            let advice = if model == Model::Profile {
                ""
            } else {
                "; --model profile follows a real blade more closely"
            };
            let shape =
                if explained < LEAST_LIKENESS { "says little of the blade" } else { "is a rough likeness" };
            format!(
                "The {name} explains {:.0} % of the pattern, so its shape {shape}{advice}.",
                (100.0 * explained).max(0.0)
            )
        }
        _ => format!("The echo is too faint to judge the {name}'s shape by."),
    }
}
