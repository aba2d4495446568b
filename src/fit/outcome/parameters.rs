//! Turns the estimates into the result's parameters, each with its error or the reason it has none.

use std::f64::consts::SQRT_2;

use super::estimates::Estimates;
use super::geometry;
use crate::estimate::fold::hub::Mark;
use crate::fit::bundle::parameters::WireParameter;
use crate::fit::bundle::{WireModels, limits, overruled_rate_hz};
use crate::fit::decision::Posterior;
use crate::fit::decision::hypothesis::Hypothesis;
use crate::math::number::rounded;
use crate::math::stats::{TWO_SIGMA_SPAN, distinct, quantile};
use crate::math::units::{LN_PER_DB, decibels};
use crate::math::vectorised;
use crate::model::Model;
use crate::result::settings::{BladeCount, FitSettings};
use crate::result::{Correlation, Parameter, Parameters, Status};
use crate::signal::Spectrogram;

/// Correlations at least this strong are reported.
const STRONG_CORRELATION: f64 = 0.7;
/// A flash under the noise by this much, in a single frame, is not seen.
const UNSEEN_GAIN_DB: f64 = -10.0;
/// The mean noise is known to about this much.
const NOISE_SIGMA_DB: f64 = 0.3;

/// A receiver whose image is this strong no longer tells the two sides apart.
const FAULTY_IMAGE_DB: f64 = -10.0;

pub(crate) const GAINS: [WireParameter; 2] = [WireParameter::GainApproaching, WireParameter::GainReceding];
/// In the order of [`WireParameter::ALL`].
const NAMES: &[&str] = &[
    "phase_deg",
    "max_doppler_hz",
    "gain_approaching_db",
    "gain_receding_db",
    "spread_deg",
    "taper",
    "curvature",
    "rotation_hz",
];

pub(crate) fn of(measured: &Spectrogram, estimates: &Estimates<'_>) -> Parameters {
    let mut parameters = Parameters::default();
    add_rotation(&mut parameters, estimates);
    add_doppler(&mut parameters, estimates);
    add_grid_errors(&mut parameters, measured);
    geometry::derive(&mut parameters, measured.radar.wavelength_m, estimates.settings);
    super::yaw::derive(&mut parameters, &estimates.settings.site);
    add_blade(&mut parameters, estimates, window_doubt(measured));
    parameters.peak_snr_db = peak_snr(measured, estimates);
    parameters
}

/// The error that a guessed window adds, in resolution cells and in bursts. SciPy's Tukey and Kaiser windows, each
/// taken for the nearest known one, move the tip of wires by about this.
fn window_doubt(measured: &Spectrogram) -> f64 {
    0.15 * f64::from(measured.window_is_guess)
}

/// The motion is known only as well as the window, and a picture's axes as the edges of its plot.
fn add_grid_errors(parameters: &mut Parameters, measured: &Spectrogram) {
    // A plotting program snaps the frame and the image to pixels, each by itself.
    let (pixel, doubt) = (measured.pixel.unwrap_or_default(), window_doubt(measured));
    let Parameters { pattern_period_s, rotation_hz, rotation_rpm, max_doppler_hz, doppler_offset_hz, .. } =
        parameters;
    let widen = |parameter: &mut Parameter, share: f64, error: f64| {
        let error = error.hypot(parameter.value.unwrap_or(0.0) * share);
        if parameter.sigma.is_some() && error > 0.0 {
            *parameter = parameter.widened(error);
        }
    };
    let [from_s, to_s] = measured.span_s();
    for timed in [pattern_period_s, rotation_hz, rotation_rpm] {
        widen(
            timed,
            (SQRT_2 * pixel.time_share).hypot(doubt * measured.radar.burst_s() / (to_s - from_s)),
            0.0,
        );
    }
    widen(max_doppler_hz, SQRT_2 * pixel.doppler_share, doubt * measured.radar.cell_hz());
    widen(doppler_offset_hz, 0.0, pixel.doppler_share * measured.bin_hz() * measured.doppler_hz.len() as f64);
}

/// The flags that select this part of the recording.
pub(super) fn part_flags(span_s: [f64; 2]) -> String {
    let [from_s, to_s] = span_s.map(|time_s| rounded(time_s, 1));
    format!("--from {from_s} --to {to_s}")
}

/// A rotor that is followed only within `span_s` has no mean speed over the recording.
pub(super) fn withhold_means(parameters: &mut Parameters, span_s: [f64; 2]) {
    let Parameters { pattern_period_s, rotation_hz, rotation_rpm, max_doppler_hz, tip_speed_m_s, .. } =
        parameters;
    if rotation_hz.status == Status::Given {
        return;
    }
    for mean in [pattern_period_s, rotation_hz, rotation_rpm, max_doppler_hz, tip_speed_m_s] {
        if mean.status != Status::Given {
            *mean = Parameter::undetermined(format!(
                "the pattern breaks off, so there is no mean speed; see rotation.csv, or give {}",
                part_flags(span_s)
            ));
        }
    }
}

fn add_rotation(parameters: &mut Parameters, estimates: &Estimates<'_>) {
    let settings = estimates.settings;
    let period_s = 1.0 / estimates.track.mean_rate_hz();
    let sigma = estimates.rate_sigma;
    let multiples = other_periods(estimates);
    let doubt = if estimates.wires.is_none() && estimates.tip.is_aliased {
        Some("the lines that wrap round the band fall between the others and hide their spacing; raise the PRF")
    } else {
        (settings.blades == BladeCount::Auto && !multiples.is_empty())
            .then_some("another blade count fits as well with twice or half this period; give --blades")
    };
    parameters.pattern_period_s = match doubt {
        Some(doubt) => Parameter::undetermined(doubt),
        None => Parameter {
            alternatives: multiples.iter().map(|multiple| period_s * multiple).collect(),
            ..Parameter::fitted(period_s, sigma * period_s)
        },
    };
    parameters.blades = blade_count(estimates);
    parameters.rotation_hz = match (settings.rotation_hz, parameters.blades.value) {
        (Some(rotation_hz), _) => Parameter::given(rotation_hz),
        (None, Some(_)) if doubt.is_some() => parameters.pattern_period_s.clone(),
        (None, Some(blades)) => {
            let fitted = |rotation_hz: f64| Parameter::fitted(rotation_hz, sigma * rotation_hz);
            match overruled_rate_hz(settings, &estimates.track, blades as usize) {
                Some(rate_hz) => fitted(rate_hz / blades).at_bound(),
                None => Parameter {
                    alternatives: multiples
                        .iter()
                        .map(|multiple| 1.0 / (period_s * multiple * blades))
                        .collect(),
                    ..fitted(1.0 / (period_s * blades))
                },
            }
        }
        (None, None) => {
            Parameter::undetermined("the pattern shows only the rotation times the blade count; give --blades")
        }
    };
    parameters.rotation_rpm = parameters.rotation_hz.scaled(60.0);
}

/// What `differs` finds in the rivals that are not ruled out and that the settings allow, ascending and each once.
fn of_rivals(estimates: &Estimates<'_>, differs: impl Fn(&Hypothesis, &Hypothesis) -> Option<f64>) -> Vec<f64> {
    let Some(posterior) = &estimates.posterior else { return Vec::new() };
    let winner = posterior.winner();
    let rivals = posterior
        .rivals()
        .filter(|rival| estimates.settings.blades == BladeCount::Auto || rival.blades == winner.blades);
    distinct(rivals.filter_map(|rival| differs(rival, winner)), f64::from)
}

/// Over the winner's.
pub(super) fn other_periods(estimates: &Estimates<'_>) -> Vec<f64> {
    of_rivals(estimates, |rival, winner| {
        Some(rival.reading.fold.multiple / winner.reading.fold.multiple).filter(|ratio| *ratio != 1.0)
    })
}

fn blade_count(estimates: &Estimates<'_>) -> Parameter {
    let counts = estimates.posterior.as_ref().map_or(Vec::new(), Posterior::counts);
    let reason = match (estimates.settings.blades, &counts[..]) {
        (BladeCount::Given(blades), _) => return Parameter::given(blades as f64),
        (_, &[blades])
            if blades % 2 == 0
                && estimates.best.rotor.image_db.is_some_and(|image_db| image_db > FAULTY_IMAGE_DB) =>
        {
            return Parameter::undetermined(
                "the receiver's mirror image is nearly as strong as the echo, so flashes on both sides at once may be one blade's; give --blades",
            );
        }
        (_, &[blades]) => return Parameter::count(blades, [blades; 2]),
        (_, []) => "harmonic lines do not show it; give --blades",
        _ if counts.iter().all(|count| count % 2 == 1) => {
            "the sides flash in turn, so the count is odd, but the tip traces are too faint to tell which; give --blades"
        }
        _ if counts.iter().all(|count| count % 2 == 0) => {
            "the sides flash together, so the count is even, but the tip traces are too faint to tell which; give --blades"
        }
        _ => "neither the flashes nor the tip traces show it; give --blades",
    };
    Parameter {
        alternatives: counts.into_iter().map(|count| count as f64).collect(),
        ..Parameter::undetermined(reason)
    }
}

fn add_doppler(parameters: &mut Parameters, estimates: &Estimates<'_>) {
    let settings = estimates.settings;
    let bounded = |parameter: Parameter, range: Option<[f64; 2]>| match parameter.value.zip(range) {
        Some((value, [low, high])) if value <= low || value >= high => {
            Parameter { value: Some(value.clamp(low, high)), interval: None, ..parameter }.at_bound()
        }
        _ => parameter,
    };
    let offset = estimates.offset;
    let offset_sigma_hz = offset.sigma_cells() * estimates.cells.radar.cell_hz();
    parameters.doppler_offset_hz = match offset.mark {
        Mark::Given => Parameter::given(offset.doppler_hz),
        _ => bounded(Parameter::fitted(offset.doppler_hz, offset_sigma_hz), settings.bounds.doppler_offset_hz),
    };
    let other_hub = |rival: &Hypothesis, _: &Hypothesis| {
        Some(rival.reading.offset.doppler_hz).filter(|hz| *hz != offset.doppler_hz)
    };
    parameters.doppler_offset_hz.alternatives = of_rivals(estimates, other_hub);
    // One side alone may set the tip, which is then no better known than the hub is.
    let hub_sigma_hz = if matches!(offset.mark, Mark::Centre | Mark::Notch) { offset_sigma_hz } else { 0.0 };
    let measured = || bounded(estimates.tip.doppler_hz.widened(hub_sigma_hz), settings.bounds.max_doppler_hz);
    parameters.max_doppler_hz = settings.max_doppler_hz.map_or_else(measured, Parameter::given);
}

fn add_blade(parameters: &mut Parameters, estimates: &Estimates<'_>, window_doubt: f64) {
    let count_known = parameters.blades.value.is_some();
    let one = |which: WireParameter| match &estimates.wires {
        None => Parameter::undetermined("a comb of harmonic lines does not show the blade's shape"),
        Some(_) if !count_known && [WireParameter::FlashPhase, WireParameter::Spread].contains(&which) => {
            Parameter::undetermined("an angle needs the blade count; give --blades")
        }
        Some(blades) => blade_parameter(blades, which, estimates.settings, window_doubt),
    };
    parameters.phase_deg = one(WireParameter::FlashPhase);
    [parameters.gain_approaching_db, parameters.gain_receding_db] = GAINS.map(one);
    [parameters.spread_deg, parameters.taper, parameters.curvature] =
        [WireParameter::Spread, WireParameter::Taper, WireParameter::Curvature].map(one);
    parameters.wire_count = estimates
        .wires
        .as_ref()
        .map_or_else(|| one(WireParameter::Taper), |blades| wire_count(blades, estimates.settings));
}

fn blade_parameter(
    blades: &WireModels<'_>,
    which: WireParameter,
    settings: &FitSettings,
    window_doubt: f64,
) -> Parameter {
    let (fit, [low, high]) = (&blades.reported.fit, blades.reported.limits[which]);
    let scatter = if matches!(settings.model, Model::Bundle | Model::Profile) {
        blades.bundle.scatter(which)
    } else {
        0.0
    };
    let of_window = window_doubt * blades.context.scales(fit.wires.max_doppler_hz)[which];
    let (value, sigma) = (fit.wires[which], blades.reported.sigma(which).hypot(scatter).hypot(of_window));
    if !which.matters(fit.count) {
        return Parameter::undetermined(if fit.count == 1 {
            "one wire has none"
        } else {
            "two wires have none"
        });
    }
    let parameter = if which == WireParameter::FlashPhase {
        let (track, period_deg) = (&blades.context.sample.track, blades.context.period_deg());
        // Time zero lies half the recording from where the phase is best known.
        let middle_s = (track.span_s[0] + track.span_s[1]) / 2.0;
        let carried = track.relative_sigma.max(0.0) * middle_s.abs() * track.mean_rate_hz();
        let sigma_deg = sigma.hypot(carried) * period_deg;
        if let Some(phase_deg) = settings.phase_deg {
            return Parameter::given(phase_deg);
        }
        if TWO_SIGMA_SPAN * sigma_deg > period_deg {
            return Parameter::undetermined(
                "time zero is too far from the recording, or the flashes too faint",
            );
        }
        Parameter::fitted(limits::phase_deg(value, period_deg, track), sigma_deg)
    } else if low == high {
        return Parameter::given(value);
    } else if let Some(unseen) = unseen_gain(value, sigma).filter(|_| GAINS.contains(&which)) {
        return unseen;
    } else if !(sigma > 0.0 && sigma.is_finite())
        || (TWO_SIGMA_SPAN * sigma > high - low && limits::asked(settings)[which].is_none())
    {
        return Parameter::undetermined("any value in its range fits as well");
    } else {
        Parameter::fitted(value, sigma)
    };
    if value <= low || value >= high { parameter.at_bound() } else { parameter }
}

/// What to report in place of a gain that is too low or too uncertain to be one.
pub(crate) fn unseen_gain(gain_db: f64, sigma_db: f64) -> Option<Parameter> {
    (gain_db < UNSEEN_GAIN_DB || sigma_db > -UNSEEN_GAIN_DB)
        .then(|| Parameter::undetermined("this side's flash is lost in the noise"))
}

fn wire_count(blades: &WireModels<'_>, settings: &FitSettings) -> Parameter {
    let (count, allowed) = (blades.reported.fit.count, limits::requested_counts(settings));
    if matches!(settings.model, Model::Single | Model::Parallel) || allowed.start() == allowed.end() {
        return Parameter::given(count as f64);
    }
    let counted = Parameter::count(count, blades.bundle.counts);
    if blades.bundle.merged {
        let reason = format!(
            "the best bundle's {count} wires flash within a burst of each other, so they cannot be counted"
        );
        return Parameter::undetermined(reason);
    }
    if count == *allowed.end() || (count == *allowed.start() && count > 1) {
        counted.at_bound()
    } else {
        counted
    }
}

/// The strongest moving cell over the mean noise.
fn peak_snr(measured: &Spectrogram, estimates: &Estimates<'_>) -> Parameter {
    /// A frame that is within this share of its peak in all but this share of its bins is a pulse from another radar.
    const BROADBAND_SHARE: f64 = 0.03;
    let background = &estimates.cells.background;
    let moving = super::picture::moving(measured, estimates.offset.doppler_hz);
    let mut peak = 0.0;
    for row in measured.rows() {
        let excess = || {
            row.iter()
                .zip(&estimates.floor)
                .zip(&moving)
                .map(|((power, floor), moving)| (power - floor) / (moving * background.noise))
                .filter(|excess| excess.is_finite())
        };
        // Positive numbers are ordered as their bits are, whose maximum vectorises.
        let highest = f32::from_bits(vectorised!(
            excess().fold(0, |most, excess| most.max(excess.to_bits() as i32))
        ) as u32);
        if highest > peak
            && (estimates.tip.is_aliased
                || quantile(&mut excess().collect::<Vec<_>>(), BROADBAND_SHARE)
                    < BROADBAND_SHARE as f32 * highest)
        {
            peak = highest;
        }
    }
    if peak <= 0.0 {
        return Parameter::undetermined("every cell lies within three resolution cells of the hub");
    }
    let sigma_db = (2.0 / (f64::from(peak) * background.looks)).sqrt() / LN_PER_DB;
    Parameter::fitted(decibels(peak), sigma_db.hypot(NOISE_SIGMA_DB))
}

/// The strong correlations among the reported wire model's parameters.
pub(crate) fn correlations(blades: &WireModels<'_>, parameters: &Parameters) -> Vec<Correlation> {
    let has_value = |which: WireParameter| {
        parameters
            .iter()
            .any(|(name, parameter)| name == NAMES[which as usize] && parameter.status != Status::Undetermined)
    };
    // The reported maximum Doppler is the wire model's only where the blade is wires.
    let reported =
        |which: &WireParameter| has_value(*which) && (*which != WireParameter::MaxDoppler || blades.is_wires);
    let named: Vec<WireParameter> = WireParameter::ALL.iter().copied().filter(reported).collect();
    let mut strong = Vec::new();
    for (place, &first) in named.iter().enumerate() {
        for &second in &named[place + 1..] {
            // A later flash is an earlier angle.
            let sign = if first == WireParameter::FlashPhase { -1.0 } else { 1.0 };
            let coefficient = sign * blades.reported.correlation(first, second);
            if coefficient.abs() >= STRONG_CORRELATION {
                strong.push(Correlation {
                    between: [first, second].map(|which| NAMES[which as usize].into()),
                    coefficient,
                });
            }
        }
    }
    strong
}
