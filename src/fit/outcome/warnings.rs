//! What a user should know before trusting the numbers.

use super::estimates::{Estimates, Inputs};
use super::geometry::{cosine_sigma, exceeds};
use super::parameters::{close_rivals, part_flags, rate_sigma};
use crate::estimate::doppler::edge::Edge;
use crate::estimate::doppler::offset::Mark;
use crate::estimate::{Known, burst, fastest_tip_m_s};
use crate::fit::hypotheses::ranking::Difference;
use crate::math::number::rounded;
use crate::math::stats::{extremes, finite_median};
use crate::result::history::Moment;
use crate::result::settings::BladeCount;
use crate::result::{FitResult, Parameters, Status, Warning};

/// Fewer periods than this leave the repeat itself in some doubt.
const FEW_PERIODS: f64 = 4.0;
/// A model that leaves out more of the repeating pattern than it accounts for may be of the wrong part.
const LEAST_PREDICTED: f64 = 0.5;
/// A burst this many times as long as the one that suits a trace smears it over four resolutions.
const SMEARING_BURST: usize = 2;

/// A held value this many standard errors from the measured one contradicts it.
const CONTRADICTION_SIGMAS: f64 = 4.0;

pub(crate) fn of(
    inputs: Inputs<'_>,
    estimates: &Estimates<'_>,
    result: &FitResult,
    history: &[Moment],
) -> Vec<Warning> {
    let parameters = &result.parameters;
    let rules = [
        ("aliased", aliased(inputs, estimates, parameters)),
        ("unconfirmed_tip", unconfirmed_tip(estimates, parameters)),
        ("long_burst", long_burst(inputs, estimates, result)),
        ("frame_rate", frame_rate(estimates)),
        ("few_periods", few_periods(estimates)),
        ("interrupted", interrupted(estimates)),
        ("yawing", yawing(history)),
        ("second_rotor", second_rotor(estimates)),
        ("ambiguous", ambiguous(inputs, estimates)),
        ("poor_fit", poor_fit(estimates)),
        ("blade_count", blade_count(inputs, estimates)),
        ("doppler_out_of_reach", doppler_out_of_reach(parameters)),
        ("tip_speed", tip_speed(parameters)),
        ("held_value", held_value(inputs, estimates, parameters)),
        ("no_edge", no_edge(estimates, parameters)),
        ("finite_range", finite_range(inputs, estimates)),
        ("offset_unmarked", offset_unmarked(estimates)),
        ("mirrored", mirrored(inputs)),
    ];
    rules
        .into_iter()
        .filter_map(|(code, message)| Some(Warning { code: code.into(), message: message? }))
        .collect()
}

fn aliased(inputs: Inputs<'_>, estimates: &Estimates<'_>, parameters: &Parameters) -> Option<String> {
    let (radar, nyquist_hz) = (&inputs.cells.radar, inputs.cells.radar.prf_hz / 2.0);
    let tip_hz = parameters.max_doppler_hz.value;
    let burst = burst::for_traces(radar, &Known::from(inputs.settings), estimates.track.mean_rate_hz(), tip_hz);
    let shorter = if radar.burst_length >= SMEARING_BURST * burst && estimates.wires.is_some() {
        format!(
            " Bursts of {} pulses smear the tip's trace; about {burst} would keep it sharp. If you have the pulses, fit them with --burst {burst}.",
            radar.burst_length
        )
    } else {
        String::new()
    };
    estimates.aliased.then(|| match tip_hz {
        Some(tip_hz) if matches!(estimates.edge, Edge::Found { .. }) => format!(
            "The tip's Doppler of {tip_hz:.0} Hz is beyond the Nyquist limit of {nyquist_hz:.0} Hz, and was recovered from where it wraps. A PRF of over twice that would show it whole.{shorter}"
        ),
        _ => format!(
            "The echo runs past the Nyquist limit of {nyquist_hz:.0} Hz, and neither the flash nor a trace shows clearly how far, so the recording gives only a lower bound on the maximum Doppler. Raise the PRF.{shorter}"
        ),
    })
}

fn unconfirmed_tip(estimates: &Estimates<'_>, parameters: &Parameters) -> Option<String> {
    let tip = &parameters.max_doppler_hz;
    let tip_hz = tip.value.filter(|_| estimates.may_be_fitting && tip.status == Status::Fitted)?;
    Some(format!(
        "The blade is followed out to {tip_hz:.0} Hz, but its trace and its flash are not both seen to end there. That is usually the tip, but it may be a fitting further in, or another lap of the flash. The rotation is not affected. A higher PRF would settle it."
    ))
}

fn long_burst(inputs: Inputs<'_>, estimates: &Estimates<'_>, result: &FitResult) -> Option<String> {
    let advice = result.dwell.as_ref().map_or(String::new(), |dwell| {
        format!(" A burst of {} pulses suits this rotor best.", dwell.recommended_burst)
    });
    estimates.wires.is_none().then(|| {
        format!(
            "A burst spans {:.1} pattern periods, so the spectrum is a comb and shows no flashes. The rotation comes from the line spacing; the blade's shape cannot be fitted.{advice}",
            inputs.cells.radar.burst_s() * estimates.track.mean_rate_hz()
        )
    })
}

fn finite_range(inputs: Inputs<'_>, estimates: &Estimates<'_>) -> Option<String> {
    let range_wavelengths = estimates.range_for_spread_rad? / (2.0 * std::f64::consts::TAU);
    let has_azimuth = inputs.settings.blade_length_m.or(inputs.settings.azimuth_deg).is_some();
    let range = match inputs.cells.radar.wavelength_m.filter(|_| has_azimuth) {
        Some(wavelength_m) => {
            let range_m = range_wavelengths * wavelength_m;
            format!("a range of about {} m", rounded(range_m, 1 - range_m.log10().floor() as i32))
        }
        None => "a finite range".into(),
    };
    Some(format!(
        "One straight wire at {range} explains the recording as well as the fitted fan does, so the spread may be the curve of the wavefront and not the blade's shape. Give --range."
    ))
}

fn frame_rate(estimates: &Estimates<'_>) -> Option<String> {
    estimates.blurred.then(|| {
        "The pattern swells and fades where a blade would flash. It may be the stroboscopic alias of a rotor that flashes in nearly every frame, and the rotation would then be far too low. Check it with a shorter burst and overlapping frames.".into()
    })
}

fn few_periods(estimates: &Estimates<'_>) -> Option<String> {
    let periods = estimates.track.periods();
    (periods < FEW_PERIODS).then(|| {
        format!("The recording holds only {periods:.1} pattern periods, so a coincidence could pass for a repeat and no drift can be seen. Record ten or more.")
    })
}

fn interrupted(estimates: &Estimates<'_>) -> Option<String> {
    estimates.only_within_s.map(|span_s| format!("The pattern is missing for part of the recording: the rotor stops, starts or turns away, so it has no mean speed. rotation.csv follows it wherever it shows. The parameters are those of the longest such stretch; for its mean speed, give {}.", part_flags(span_s)))
}

fn yawing(history: &[Moment]) -> Option<String> {
    let azimuths = || history.iter().filter_map(|moment| moment.azimuth_deg);
    let [least_deg, most_deg] = extremes(azimuths().map(|azimuth| azimuth.value));
    let sigma_deg = finite_median(azimuths().map(|azimuth| azimuth.sigma))?;
    // A move within the error bar changes nothing for a user of the mean.
    (most_deg - least_deg > 4.0 * sigma_deg).then(|| {
        format!("The azimuth moves between {least_deg:.1}° and {most_deg:.1}°, and the one given is that of the mean Doppler. rotation.csv has it against time.")
    })
}

fn second_rotor(estimates: &Estimates<'_>) -> Option<String> {
    estimates.other_period_s.map(|period_s| {
        format!("A second, weaker pattern repeats every {period_s:.3} s: another rotor shares the range cell. The stronger one was fitted. Select other range cells to part them.")
    })
}

fn ambiguous(inputs: Inputs<'_>, estimates: &Estimates<'_>) -> Option<String> {
    let rival = |difference: Difference| close_rivals(estimates, inputs.settings, difference).next();
    // Without a blade count, a rival period leaves the period undetermined instead.
    let period = rival(Difference::Period).filter(|_| inputs.settings.blades != BladeCount::Auto).map(|rival| {
        let period_s = rival.multiple / estimates.track.mean_rate_hz();
        format!("A pattern period of {period_s:.4} s fits about as well, and would change the rotation in proportion. Record for longer, or with frames that overlap.")
    });
    period.or(rival(Difference::Hub).map(|rival| {
        format!("A hub at {:.1} Hz fits about as well, and would change the maximum Doppler. Give --doppler-offset.", rival.offset_hz)
    }))
}

fn poor_fit(estimates: &Estimates<'_>) -> Option<String> {
    estimates.predicted.filter(|share| *share < LEAST_PREDICTED).map(|share| {
        format!("The best rotor accounts for {:.0} % of what repeats in the recording, so it may have misread the pattern. Compare the tip trace with the folded period in the report, and check --blades and the radar's settings.", 100.0 * share.max(0.0))
    })
}

fn blade_count(inputs: Inputs<'_>, estimates: &Estimates<'_>) -> Option<String> {
    let BladeCount::Given(given) = inputs.settings.blades else { return None };
    let counts = estimates.ranking.as_ref()?.counts(true);
    let evidence = match counts[..] {
        _ if counts.contains(&given) => return None,
        _ if counts.iter().all(|count| count % 2 == 1 && given % 2 == 0) => {
            "The sides flash in turn, as an odd number of blades do".into()
        }
        _ if counts.iter().all(|count| count % 2 == 0 && given % 2 == 1) => {
            "Both sides flash together, as an even number of blades do".into()
        }
        _ => format!(
            "The tip traces curve as those of {} blades do",
            counts.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ")
        ),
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
    (speed > fastest_tip_m_s(length_m)).then(|| {
        format!(
            "A tip speed of {speed:.0} m/s is implausible for a blade of {length_m:.1} m. Check whether the rotor's diameter was given for its radius, the blade count is too low, or the time axis or wavelength is in the wrong unit."
        )
    })
}

fn held_value(inputs: Inputs<'_>, estimates: &Estimates<'_>, parameters: &Parameters) -> Option<String> {
    let settings = inputs.settings;
    let rotation_hz = estimates.track.mean_rate_hz() / estimates.best.rotor.blades as f64;
    let rotation = parameters
        .blades
        .value
        .and(parameters.rotation_hz.value)
        .map(|used| ("rotation", "Hz", used, rotation_hz, rate_sigma(estimates).max(1e-3)));
    let doppler = match (parameters.max_doppler_hz.value, estimates.edge) {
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

fn no_edge(estimates: &Estimates<'_>, parameters: &Parameters) -> Option<String> {
    let fades = matches!(estimates.edge, Edge::Fades { .. }) && !estimates.aliased;
    (fades && parameters.max_doppler_hz.value.is_none()).then(|| {
        "The echo shows no clear Doppler edge, so the maximum Doppler and what follows from it are undetermined. A longer recording, a stronger echo, or more Doppler cells across the flash would show it.".into()
    })
}

fn offset_unmarked(estimates: &Estimates<'_>) -> Option<String> {
    (estimates.offset.mark == Mark::Centre).then(|| {
        format!(
            "The pattern is centred on {:.1} Hz, where no tower line marks the hub, and Doppler is counted from there. Give --doppler-offset if the hub is elsewhere.",
            estimates.offset.doppler_hz
        )
    })
}

fn mirrored(inputs: Inputs<'_>) -> Option<String> {
    inputs.cells.mirrored.then(|| {
        "The spectrum is mirrored, as from one real channel, so approaching cannot be told from receding. The period rests on the blade count being odd or even, and the rotor's phase may be half a period off.".into()
    })
}
