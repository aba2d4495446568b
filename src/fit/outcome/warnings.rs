//! What a user should know before trusting the numbers.

use std::f64::consts::TAU;

use super::estimates::Estimates;
use super::geometry::{cosine_of, exceeds};
use super::parameters::{other_periods, part_flags};
use crate::estimate::fold::hub::{Mark, Offset};
use crate::estimate::{burst, fastest_tip_m_s};
use crate::math::number::rounded;
use crate::math::stats::{TWO_SIGMA_SPAN, extremes, finite_median};
use crate::result::history::Moment;
use crate::result::{FitResult, Parameter, Parameters, Status, Warning};

/// Fewer periods than this leave the repeat itself in some doubt.
pub(super) const FEW_PERIODS: f64 = 4.0;
/// A track that is less sure of its rate than this share does not bear out a given rotation.
const LOOSE_RATE: f64 = 0.05;
/// A burst this many times as long as the one that suits a trace smears it over four resolutions.
const SMEARING_BURST: usize = 2;

/// A held value this many standard errors from the measured one contradicts it.
const CONTRADICTION_SIGMAS: f64 = 4.0;
/// No standard error is believed to be under this share of its value, for that.
const LEAST_ERROR: f64 = 2e-3;

/// Takes a warning's code and its message.
type Warn<'a> = &'a mut dyn FnMut(&str, String);

pub(crate) fn of(estimates: &Estimates<'_>, result: &FitResult, history: &[Moment]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let warn: Warn<'_> = &mut |code, message| warnings.push(Warning::new(code, message));
    about_the_tip(estimates, &result.parameters.max_doppler_hz, warn);
    about_the_recording(estimates, result, history, warn);
    about_the_rivals(estimates, &result.parameters, warn);
    about_the_settings(estimates, &result.parameters, warn);
    warnings
}

fn about_the_tip(estimates: &Estimates<'_>, tip: &Parameter, warn: Warn<'_>) {
    let Estimates { cells, settings, .. } = estimates;
    let (radar, nyquist_hz) = (&cells.radar, cells.radar.prf_hz / 2.0);
    if estimates.tip.is_aliased {
        let burst = burst::for_traces(radar, settings, estimates.track.mean_rate_hz(), tip.value);
        let mut message = match estimates.tip.doppler_hz.value.and(tip.value) {
            Some(tip_hz) => format!(
                "The tip's Doppler of {tip_hz:.0} Hz is beyond the Nyquist limit of {nyquist_hz:.0} Hz, and was recovered from where it wraps. A PRF of over twice that would show it whole."
            ),
            None => format!(
                "The echo runs past the Nyquist limit of {nyquist_hz:.0} Hz, and neither the flash nor a trace shows clearly how far, so the recording gives only a lower bound on the maximum Doppler. Raise the PRF."
            ),
        };
        if radar.burst_length >= SMEARING_BURST * burst && estimates.wires.is_some() {
            message += &format!(
                " Bursts of {} pulses smear the tip's trace; about {burst} would keep it sharp. If you have the pulses, fit them with --burst {burst}.",
                radar.burst_length
            );
        }
        warn("aliased", message);
    } else if tip.value.is_none() {
        warn("no_edge", "The echo shows no clear Doppler edge, so the maximum Doppler and what follows from it are undetermined. A longer recording, a stronger echo, or more Doppler cells across the flash would show it.".into());
    }
    if let Some(tip_hz) = tip.value.filter(|_| estimates.tip.is_unconfirmed && tip.status == Status::Fitted) {
        warn(
            "unconfirmed_tip",
            format!(
                "The tip is likeliest at {tip_hz:.0} Hz, but the recording also allows one far from there: the last echo may be a fitting's, another lap of an aliased flash, or the end of a blade's bright part. The report draws the probability of each. The rotation is not affected. A higher PRF or a stronger echo would settle it."
            ),
        );
    }
}

fn about_the_recording(estimates: &Estimates<'_>, result: &FitResult, history: &[Moment], warn: Warn<'_>) {
    let Estimates { cells, settings, track, .. } = estimates;
    if let (None, Some(dwell)) = (&estimates.wires, &result.dwell) {
        warn(
            "long_burst",
            format!(
                "A burst spans {:.1} pattern periods, so the spectrum is a comb and shows no flashes. The rotation comes from the line spacing; the blade's shape cannot be fitted. A burst of {} pulses suits this rotor best.",
                cells.radar.burst_s() * track.mean_rate_hz(),
                dwell.recommended_burst
            ),
        );
    }
    let periods = track.periods();
    let is_borne_out = settings.rotation_hz.is_some() && estimates.rate_sigma < LOOSE_RATE;
    if (periods < FEW_PERIODS || estimates.significance == 0.0) && !is_borne_out {
        warn(
            "few_periods",
            format!(
                "The recording is too brief to prove that its pattern repeats. It holds {periods:.1} periods at the rate found, so a coincidence could pass for a repeat and no drift can be seen. Record ten or more."
            ),
        );
    }
    if let Some(span_s) = estimates.only_within_s {
        warn(
            "interrupted",
            format!(
                "The pattern is missing for part of the recording: the rotor stops, starts or turns away, so it has no mean speed. rotation.csv follows it wherever it shows. The parameters are those of the longest such stretch; for its mean speed, give {}.",
                part_flags(span_s)
            ),
        );
    }
    let azimuths = history.iter().filter_map(|moment| moment.azimuth_deg);
    let [least_deg, most_deg] = extremes(azimuths.clone().map(|azimuth| azimuth.value));
    // A move within the error bar changes nothing for a user of the mean.
    if finite_median(azimuths.map(|azimuth| azimuth.sigma))
        .is_some_and(|sigma_deg| most_deg - least_deg > TWO_SIGMA_SPAN * sigma_deg)
    {
        warn(
            "yawing",
            format!(
                "The azimuth moves between {least_deg:.1}° and {most_deg:.1}°, and the one given is that of the mean Doppler. rotation.csv has it against time."
            ),
        );
    }
    if let Some(period_s) = estimates.other_period_s {
        warn(
            "second_rotor",
            format!(
                "A second, weaker pattern repeats every {period_s:.3} s: another rotor shares the range cell. The stronger one was fitted. Select other range cells to part them."
            ),
        );
    }
    if let Some(range_rad) = estimates.range_for_spread_rad {
        let wavelength_m = settings.blade_length_m.or(settings.azimuth_deg).and(cells.radar.wavelength_m);
        let range = match wavelength_m.map(|wavelength_m| range_rad * wavelength_m / (2.0 * TAU)) {
            Some(range_m) => {
                format!("a range of about {} m", rounded(range_m, 1 - range_m.log10().floor() as i32))
            }
            None => "a finite range".into(),
        };
        warn(
            "finite_range",
            format!(
                "One straight wire at {range} explains the recording as well as the fitted fan does, so the spread may be the curve of the wavefront and not the blade's shape. Give --range."
            ),
        );
    }
    if let Offset { mark: Mark::Centre, doppler_hz, .. } = estimates.offset {
        warn(
            "offset_unmarked",
            format!(
                "The pattern is centred on {doppler_hz:.1} Hz, where no tower line marks the hub, and Doppler is counted from there. Give --doppler-offset if the hub is elsewhere."
            ),
        );
    }
    if cells.background.mirrored {
        warn("mirrored", "The spectrum is mirrored, as from one real channel, so approaching cannot be told from receding. The period rests on the blade count being odd or even, and the rotor's phase may be half a period off.".into());
    }
}

fn about_the_rivals(estimates: &Estimates<'_>, parameters: &Parameters, warn: Warn<'_>) {
    let Some(posterior) = &estimates.posterior else { return };
    if posterior.allows(posterior.ln_stroboscopic) {
        warn("frame_rate", "The pattern may be the stroboscopic alias of a faster rotor, which turns unseen between the frames or flashes in nearly every one. The rotation would then be far too low. Check it with a radar that stares, a shorter burst and overlapping frames.".into());
    }
    // Without a blade count, a rival period leaves the period undetermined instead.
    let given = estimates.settings.given_blades();
    if let Some(multiple) = given.and(other_periods(estimates).pop()) {
        let period_s = multiple / estimates.track.mean_rate_hz();
        warn(
            "ambiguous",
            format!(
                "A pattern period of {period_s:.4} s fits about as well, and would change the rotation in proportion. Record for longer, or with frames that overlap."
            ),
        );
    } else if let Some(offset_hz) = parameters.doppler_offset_hz.alternatives.first() {
        warn(
            "ambiguous",
            format!(
                "A hub at {offset_hz:.1} Hz fits about as well, and would change the maximum Doppler. Give --doppler-offset."
            ),
        );
    }
    // Wires that reproduce the recording out to a tip rule it out.
    let is_wires = estimates.wires.as_ref().is_some_and(|wires| wires.is_wires)
        && estimates.tip.doppler_hz.value.is_some();
    if posterior.allows(posterior.ln_no_rotor) && !is_wires {
        warn("poor_fit", "Something repeats, but it need not be a rotor: interference, traffic or one thing that swings would explain it about as well. Compare the tip trace with the folded period in the report, and check --blades and the radar's settings.".into());
    }
    if let Some(given) =
        given.filter(|_| posterior.rivals().any(|rival| rival.ln_posterior > posterior.winner().ln_posterior))
    {
        let mut counts = posterior.counts();
        counts.retain(|count| *count != given);
        let evidence = if counts.iter().all(|count| count % 2 != given % 2) {
            [
                "The sides flash in turn, as an odd number of blades do",
                "Both sides flash together, as an even number of blades do",
            ][given % 2]
                .into()
        } else {
            format!(
                "The tip traces curve as those of {} blades do",
                counts.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ")
            )
        };
        warn(
            "blade_count",
            format!(
                "{evidence}, but the fit used {given}. The rotation and the lengths are in proportion to that count. Give the right --blades, or --blades auto."
            ),
        );
    }
}

fn about_the_settings(estimates: &Estimates<'_>, parameters: &Parameters, warn: Warn<'_>) {
    let Estimates { settings, track, .. } = estimates;
    let Parameters { projected_length_m: projected, blade_length_m: length, tip_speed_m_s: speed, .. } =
        parameters;
    if let Some((projected_m, length_m)) = projected.value.or(projected.at_least).zip(length.value)
        && cosine_of(parameters).is_some_and(|cosine| exceeds(&cosine, 1.0))
    {
        let ratio = projected_m / length_m;
        let halved =
            if (1.2..=2.05).contains(&ratio) { "a radius was given as --rotor-diameter, or " } else { "" };
        warn(
            "doppler_out_of_reach",
            format!(
                "The maximum Doppler needs a blade of at least {projected_m:.3} m, {ratio:.2} times the {length_m} m given. Check whether {halved}the blade count is too high, the wavelength too long, or the length leaves out the hub. Frames that miss flashes would also do this."
            ),
        );
    }
    if let Some((speed, length_m)) = speed.value.zip(length.value)
        && speed > fastest_tip_m_s(length_m)
    {
        warn(
            "tip_speed",
            format!(
                "A tip speed of {speed:.0} m/s is implausible for a blade of {length_m:.1} m. Check whether the rotor's diameter was given for its radius, the blade count is too low, or the time axis or wavelength is in the wrong unit."
            ),
        );
    }

    let rotation = Parameter::fitted(1.0, estimates.rate_sigma)
        .scaled(track.mean_rate_hz() / estimates.best.rotor.blades as f64);
    let projected_m =
        settings.blade_length_m.zip(settings.cos_azimuth()).map(|(length_m, cosine)| length_m * cosine);
    // What was used, and what the recording shows.
    let rows = [
        ("rotation", "Hz", parameters.blades.value.and(parameters.rotation_hz.value), &rotation),
        ("maximum Doppler", "Hz", parameters.max_doppler_hz.value, &estimates.tip.doppler_hz),
        ("projected blade length", "m", projected_m, projected),
    ];
    let mut clashes = String::new();
    for (name, unit, used, shown) in rows {
        if let (Some(used), Some(found), Some(ends)) = (used, shown.value, shown.reach())
            && (used - found).abs()
                > CONTRADICTION_SIGMAS
                    * (0.5 * (ends[usize::from(used > found)] - found).abs()).max(LEAST_ERROR * found)
        {
            clashes += &format!(
                "The settings put the {name} at {used:.5} {unit}, but the recording shows {found:.5} {unit}. "
            );
        }
    }
    if !clashes.is_empty() {
        warn("held_value", clashes + "Leave the value open, or check it.");
    }
}
