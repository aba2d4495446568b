//! What a user should know before trusting the numbers.

use super::estimates::{Estimates, Inputs};
use super::geometry::{cosine_of, exceeds};
use super::parameters::{other_periods, part_flags};
use crate::estimate::fold::hub::Mark;
use crate::estimate::{Known, burst, fastest_tip_m_s};
use crate::math::number::rounded;
use crate::math::stats::{TWO_SIGMA_SPAN, extremes, finite_median};
use crate::result::Parameter;
use crate::result::history::Moment;
use crate::result::settings::BladeCount;
use crate::result::{FitResult, Parameters, Status, Warning};

/// Fewer periods than this leave the repeat itself in some doubt.
pub(super) const FEW_PERIODS: f64 = 4.0;
/// A burst this many times as long as the one that suits a trace smears it over four resolutions.
const SMEARING_BURST: usize = 2;

/// A held value this many standard errors from the measured one contradicts it.
const CONTRADICTION_SIGMAS: f64 = 4.0;
/// No standard error is believed to be under this share of its value, for that.
const LEAST_ERROR: f64 = 2e-3;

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
        ("few_periods", few_periods(estimates).filter(|_| inputs.settings.rotation_hz.is_none())),
        ("interrupted", interrupted(estimates)),
        ("yawing", yawing(history)),
        ("second_rotor", second_rotor(estimates)),
        ("ambiguous", ambiguous(inputs, estimates, parameters)),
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
    estimates.tip.is_aliased.then(|| match tip_hz {
        Some(tip_hz) if estimates.tip.doppler_hz.value.is_some() => format!(
            "The tip's Doppler of {tip_hz:.0} Hz is beyond the Nyquist limit of {nyquist_hz:.0} Hz, and was recovered from where it wraps. A PRF of over twice that would show it whole.{shorter}"
        ),
        _ => format!(
            "The echo runs past the Nyquist limit of {nyquist_hz:.0} Hz, and neither the flash nor a trace shows clearly how far, so the recording gives only a lower bound on the maximum Doppler. Raise the PRF.{shorter}"
        ),
    })
}

fn unconfirmed_tip(estimates: &Estimates<'_>, parameters: &Parameters) -> Option<String> {
    let tip = &parameters.max_doppler_hz;
    let tip_hz = tip.value.filter(|_| estimates.tip.is_unconfirmed && tip.status == Status::Fitted)?;
    Some(format!(
        "The tip is likeliest at {tip_hz:.0} Hz, but the recording also allows one far from there: the last echo may be a fitting's, another lap of an aliased flash, or the end of a blade's bright part. The report draws the probability of each. The rotation is not affected. A higher PRF or a stronger echo would settle it."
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
    let posterior = estimates.posterior.as_ref()?;
    posterior.allows(posterior.ln_stroboscopic).then(|| {
        "The pattern may be the stroboscopic alias of a faster rotor, which turns unseen between the frames or flashes in nearly every one. The rotation would then be far too low. Check it with a radar that stares, a shorter burst and overlapping frames.".into()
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
    (most_deg - least_deg > TWO_SIGMA_SPAN * sigma_deg).then(|| {
        format!("The azimuth moves between {least_deg:.1}° and {most_deg:.1}°, and the one given is that of the mean Doppler. rotation.csv has it against time.")
    })
}

fn second_rotor(estimates: &Estimates<'_>) -> Option<String> {
    estimates.other_period_s.map(|period_s| {
        format!("A second, weaker pattern repeats every {period_s:.3} s: another rotor shares the range cell. The stronger one was fitted. Select other range cells to part them.")
    })
}

fn ambiguous(inputs: Inputs<'_>, estimates: &Estimates<'_>, parameters: &Parameters) -> Option<String> {
    // Without a blade count, a rival period leaves the period undetermined instead.
    let multiple =
        other_periods(estimates, inputs.settings).pop().filter(|_| inputs.settings.blades != BladeCount::Auto);
    let period = multiple.map(|multiple| {
        let period_s = multiple / estimates.track.mean_rate_hz();
        format!("A pattern period of {period_s:.4} s fits about as well, and would change the rotation in proportion. Record for longer, or with frames that overlap.")
    });
    period.or(parameters.doppler_offset_hz.alternatives.first().map(|offset_hz| {
        format!("A hub at {offset_hz:.1} Hz fits about as well, and would change the maximum Doppler. Give --doppler-offset.")
    }))
}

fn poor_fit(estimates: &Estimates<'_>) -> Option<String> {
    let posterior = estimates.posterior.as_ref()?;
    // Wires that reproduce the recording out to a tip rule it out.
    let is_wires = estimates.wires.as_ref()?.is_wires && estimates.tip.doppler_hz.value.is_some();
    (posterior.allows(posterior.ln_no_rotor) && !is_wires).then(|| {
        "Something repeats, but it need not be a rotor: interference, traffic or one thing that swings would explain it about as well. Compare the tip trace with the folded period in the report, and check --blades and the radar's settings.".into()
    })
}

fn blade_count(inputs: Inputs<'_>, estimates: &Estimates<'_>) -> Option<String> {
    let BladeCount::Given(given) = inputs.settings.blades else { return None };
    let posterior = estimates.posterior.as_ref()?;
    posterior.rivals().find(|rival| rival.ln_posterior > posterior.winner().ln_posterior)?;
    let mut counts = posterior.counts();
    counts.retain(|count| *count != given);
    let evidence = match counts[..] {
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
    exceeds(&cosine_of(parameters)?, 1.0).then(|| {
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
    let rotation = Parameter::fitted(rotation_hz, rotation_hz * estimates.rate_sigma);
    let projected_m = settings
        .blade_length_m
        .zip(settings.azimuth_deg)
        .map(|(length_m, azimuth_deg)| length_m * azimuth_deg.to_radians().cos().abs());
    // What was used, and what the recording shows.
    let rows = [
        ("rotation", "Hz", parameters.blades.value.and(parameters.rotation_hz.value), &rotation),
        ("maximum Doppler", "Hz", parameters.max_doppler_hz.value, &estimates.tip.doppler_hz),
        ("projected blade length", "m", projected_m, &parameters.projected_length_m),
    ];
    let clashes: Vec<String> = rows
        .into_iter()
        .filter_map(|(name, unit, used, found): (_, _, _, &Parameter)| {
            Some((name, unit, used?, found.value?, found.sigma.unwrap_or(0.0).max(LEAST_ERROR * found.value?)))
        })
        .filter(|(.., used, found, sigma)| (used - found).abs() > CONTRADICTION_SIGMAS * sigma)
        .map(|(name, unit, used, found, _)| {
            format!(
                "The settings put the {name} at {used:.5} {unit}, but the recording shows {found:.5} {unit}."
            )
        })
        .collect();
    (!clashes.is_empty()).then(|| format!("{} Leave the value open, or check it.", clashes.join(" ")))
}

fn no_edge(estimates: &Estimates<'_>, parameters: &Parameters) -> Option<String> {
    (!estimates.tip.is_aliased && parameters.max_doppler_hz.value.is_none()).then(|| {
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
    inputs.cells.background.mirrored.then(|| {
        "The spectrum is mirrored, as from one real channel, so approaching cannot be told from receding. The period rests on the blade count being odd or even, and the rotor's phase may be half a period off.".into()
    })
}
