//! Turns the estimates into the result's parameters, each with its error or the reason it has none.

use std::f64::consts::SQRT_2;

use super::estimates::{Estimates, Inputs};
use super::geometry;
use crate::estimate::doppler::edge::Edge;
use crate::estimate::doppler::offset::Mark;
use crate::fit::bundle::parameters::WireParameter;
use crate::fit::bundle::{WireModels, limits, overruled_rate_hz};
use crate::fit::hypotheses::ranking::{Account, Difference};
use crate::model::Model;
use crate::result::settings::{BladeCount, FitSettings};
use crate::result::{Correlation, Parameter, Parameters, Status};
use crate::signal::Spectrogram;

/// A timing that rests on too few flashes to show its own scatter is good to this share of a burst.
const FEW_FLASHES_BURSTS: f64 = 0.25;
/// Correlations at least this strong are reported.
const STRONG_CORRELATION: f64 = 0.7;
/// A parameter whose two-sigma interval covers this share of its range is not constrained.
const UNCONSTRAINED_SHARE: f64 = 1.0;
/// A flash under the noise by this much, in a single frame, is not seen.
const UNSEEN_GAIN_DB: f64 = -10.0;
/// Cells within this many resolution cells of the hub are not moving.
const STILL_CELLS: f64 = 3.0;
/// The mean noise is known to about this much.
const NOISE_SIGMA_DB: f64 = 0.3;

/// A receiver whose image is this strong no longer tells the two sides apart.
const FAULTY_IMAGE_DB: f64 = -10.0;

const GAINS: [WireParameter; 2] = [WireParameter::GainApproaching, WireParameter::GainReceding];
/// In the order of [`WireParameter::ALL`].
const NAMES: [&str; 8] = [
    "phase_deg",
    "max_doppler_hz",
    "gain_approaching_db",
    "gain_receding_db",
    "spread_deg",
    "taper",
    "curvature",
    "rotation_hz",
];

pub(crate) fn of(inputs: Inputs<'_>, estimates: &Estimates<'_>) -> Parameters {
    let mut parameters = Parameters::default();
    add_rotation(&mut parameters, estimates, inputs.settings);
    add_doppler(&mut parameters, estimates, inputs);
    add_axis_errors(&mut parameters, inputs.measured);
    geometry::derive(&mut parameters, inputs.cells.radar.wavelength_m, inputs.settings);
    super::yaw::derive(&mut parameters, &inputs.settings.site);
    add_blade(&mut parameters, estimates, inputs.settings);
    parameters.peak_snr_db = peak_snr(inputs, estimates);
    parameters
}

/// A picture's axes are known only as well as the edges of its plot.
fn add_axis_errors(parameters: &mut Parameters, measured: &Spectrogram) {
    /// A plotting program snaps the frame and the image to pixels, each by itself.
    const EDGE_PIXELS: f64 = 1.0;
    let Some(pixel) = measured.pixel else { return };
    let Parameters { pattern_period_s, rotation_hz, rotation_rpm, max_doppler_hz, doppler_offset_hz, .. } =
        parameters;
    let widen = |parameter: &mut Parameter, error: f64| {
        parameter.sigma = parameter.sigma.map(|sigma| sigma.hypot(error))
    };
    let stretch = |parameter: &mut Parameter, share: f64| {
        widen(parameter, parameter.value.unwrap_or(0.0) * SQRT_2 * EDGE_PIXELS * share);
    };
    [pattern_period_s, rotation_hz, rotation_rpm]
        .into_iter()
        .for_each(|timed| stretch(timed, pixel.time_share));
    stretch(max_doppler_hz, pixel.doppler_share);
    widen(
        doppler_offset_hz,
        EDGE_PIXELS * pixel.doppler_share * measured.bin_hz() * measured.doppler_hz.len() as f64,
    );
}

/// The flags that select this part of the recording.
pub(super) fn part_flags(span_s: [f64; 2]) -> String {
    // Adding zero takes the sign off a negative one.
    let [from_s, to_s] = span_s.map(|time_s| (10.0 * time_s).round() / 10.0 + 0.0);
    format!("--from {from_s:.1} --to {to_s:.1}")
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

/// The standard error of the measured rate, as a share of it.
pub(crate) fn rate_sigma(estimates: &Estimates<'_>) -> f64 {
    let track = &estimates.track;
    if let Some(wires) =
        estimates.wires.as_ref().filter(|_| track.periods() < 4.0 || !track.relative_sigma.is_normal())
    {
        let timing = FEW_FLASHES_BURSTS * wires.context.sample.burst_periods();
        return (timing / track.periods()).max(track.relative_sigma);
    }
    // The recording may have run on for up to a frame after the last, at the speed that it had there.
    let [from_s, to_s] = track.span_s;
    let unseen = estimates.frame_s / 3_f64.sqrt() / (to_s - from_s) * (track.state(to_s).speed - 1.0);
    track.relative_sigma.hypot(unseen)
}

fn add_rotation(parameters: &mut Parameters, estimates: &Estimates<'_>, settings: &FitSettings) {
    let period_s = 1.0 / estimates.track.mean_rate_hz();
    let sigma = rate_sigma(estimates);
    let mut multiples: Vec<f64> =
        close_rivals(estimates, settings, Difference::Period).map(|rival| rival.multiple).collect();
    // Rivals with one period may differ in their hub or tip.
    multiples.sort_by(f64::total_cmp);
    multiples.dedup();
    let doubt = if estimates.wires.is_none() && estimates.aliased {
        Some("the lines that wrap round the band fall between the others and hide their spacing; raise the PRF")
    } else {
        (settings.blades == BladeCount::Auto && !multiples.is_empty())
            .then_some("another blade count fits as well with twice or half this period; give --blades")
    };
    let alternatives = |of: &dyn Fn(f64) -> f64| multiples.iter().map(|&multiple| of(multiple)).collect();
    parameters.pattern_period_s = match doubt {
        Some(doubt) => Parameter::undetermined(doubt),
        None => Parameter {
            alternatives: alternatives(&|multiple| period_s * multiple),
            ..Parameter::fitted(period_s, sigma * period_s)
        },
    };
    parameters.blades = blade_count(estimates, settings);
    parameters.rotation_hz = match (settings.rotation_hz, parameters.blades.value) {
        (Some(rotation_hz), _) => Parameter::given(rotation_hz),
        (None, Some(_)) if doubt.is_some() => parameters.pattern_period_s.clone(),
        (None, Some(blades)) => {
            let fitted = |rotation_hz: f64| Parameter::fitted(rotation_hz, sigma * rotation_hz);
            match overruled_rate_hz(settings, &estimates.track, blades as usize) {
                Some(rate_hz) => fitted(rate_hz / blades).at_bound(),
                None => Parameter {
                    alternatives: alternatives(&|multiple| 1.0 / (period_s * multiple * blades)),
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

/// The rivals that are not ruled out, and differ from the winner in this way.
pub(super) fn close_rivals<'a>(
    estimates: &'a Estimates<'_>,
    settings: &FitSettings,
    difference: Difference,
) -> impl Iterator<Item = &'a Account> {
    let count_given = settings.blades != BladeCount::Auto;
    let close = estimates.ranking.iter().flat_map(move |ranking| ranking.close(count_given));
    close.filter(move |rival| rival.1 == difference).map(|rival| &rival.0)
}

fn blade_count(estimates: &Estimates<'_>, settings: &FitSettings) -> Parameter {
    let counts = estimates.ranking.as_ref().map_or(Vec::new(), |ranking| ranking.counts(false));
    let reason = match (settings.blades, &counts[..]) {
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

fn add_doppler(parameters: &mut Parameters, estimates: &Estimates<'_>, inputs: Inputs<'_>) {
    let settings = inputs.settings;
    let bounded = |parameter: Parameter, range: Option<[f64; 2]>| match parameter.value.zip(range) {
        Some((value, [low, high])) if value <= low || value >= high => {
            Parameter { value: Some(value.clamp(low, high)), ..parameter }.at_bound()
        }
        _ => parameter,
    };
    let offset = estimates.offset;
    let offset_sigma_hz = (offset.sigma_cells() * inputs.cells.radar.cell_hz()).max(estimates.offset_sigma_hz);
    parameters.doppler_offset_hz = match offset.mark {
        Mark::Given => Parameter::given(offset.doppler_hz),
        _ => bounded(Parameter::fitted(offset.doppler_hz, offset_sigma_hz), settings.bounds.doppler_offset_hz),
    };
    let lower_bound = |at_least_hz: f64, reason: &str| Parameter {
        at_least: Some(at_least_hz).filter(|hz| *hz > 0.0),
        ..Parameter::undetermined(reason)
    };
    parameters.doppler_offset_hz.alternatives =
        close_rivals(estimates, settings, Difference::Hub).map(|rival| rival.offset_hz).collect();
    let other_tips_hz: Vec<f64> =
        close_rivals(estimates, settings, Difference::Tip).map(|rival| rival.max_doppler_hz).collect();
    parameters.max_doppler_hz = match (settings.max_doppler_hz, estimates.edge) {
        (Some(doppler_hz), _) => Parameter::given(doppler_hz),
        (None, Edge::Found { doppler_hz, .. }) if !other_tips_hz.is_empty() => {
            let mut alternatives = [&other_tips_hz[..], &[doppler_hz]].concat();
            alternatives.sort_by(f64::total_cmp);
            let reason = "several places for the tip fit about equally well";
            Parameter { alternatives: alternatives.clone(), ..lower_bound(0.95 * alternatives[0], reason) }
        }
        (None, Edge::Found { doppler_hz, sigma_hz }) => {
            // One side alone may set the edge, and it is then no better known than the hub is.
            let hub_sigma_hz =
                if matches!(offset.mark, Mark::Centre | Mark::Notch) { offset_sigma_hz } else { 0.0 };
            bounded(Parameter::fitted(doppler_hz, sigma_hz.hypot(hub_sigma_hz)), settings.bounds.max_doppler_hz)
        }
        (None, Edge::Wraps { at_least_hz }) => {
            let alternatives =
                estimates.ranking.as_ref().map_or(Vec::new(), |ranking| ranking.unseen_tips_hz());
            // Echoes that bounce between the blades can fill the band too, so a rival inside it lowers the bound.
            let at_least_hz =
                alternatives.first().map_or(at_least_hz, |lowest_hz| at_least_hz.min(0.9 * lowest_hz));
            let reason = "the flash fills the band, and no wrapped tip trace shows";
            Parameter { alternatives, ..lower_bound(at_least_hz, reason) }
        }
        (None, Edge::Fades { at_least_hz }) => lower_bound(
            at_least_hz,
            "the flash shows no clear edge: it fades into the noise, leaves the band or spans too few cells",
        ),
    };
}

fn add_blade(parameters: &mut Parameters, estimates: &Estimates<'_>, settings: &FitSettings) {
    let count_known = parameters.blades.value.is_some();
    let one = |which: WireParameter| match &estimates.wires {
        None => Parameter::undetermined("a comb of harmonic lines does not show the blade's shape"),
        Some(_) if !count_known && [WireParameter::FlashPhase, WireParameter::Spread].contains(&which) => {
            Parameter::undetermined("an angle needs the blade count; give --blades")
        }
        Some(blades) => blade_parameter(blades, which, settings),
    };
    parameters.phase_deg = one(WireParameter::FlashPhase);
    [parameters.gain_approaching_db, parameters.gain_receding_db] = GAINS.map(one);
    [parameters.spread_deg, parameters.taper, parameters.curvature] =
        [WireParameter::Spread, WireParameter::Taper, WireParameter::Curvature].map(one);
    parameters.wire_count = estimates
        .wires
        .as_ref()
        .map_or_else(|| one(WireParameter::Taper), |blades| wire_count(blades, settings));
}

fn blade_parameter(blades: &WireModels<'_>, which: WireParameter, settings: &FitSettings) -> Parameter {
    let (fit, [low, high]) = (&blades.reported.fit, blades.reported.limits[which]);
    let is_bundle_shape = matches!(settings.model, Model::Bundle | Model::Profile)
        && matches!(which, WireParameter::Spread | WireParameter::Taper | WireParameter::Curvature);
    let scatter = if is_bundle_shape { blades.bundle.scatter(which) } else { 0.0 };
    let (value, sigma) = (fit.wires[which], blades.reported.sigma(which).hypot(scatter));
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
        if 4.0 * sigma_deg > period_deg {
            return Parameter::undetermined(
                "time zero is too far from the recording, or the flashes too faint",
            );
        }
        Parameter::fitted(limits::phase_deg(value, period_deg, track), sigma_deg)
    } else if low == high {
        return Parameter::given(value);
    } else if GAINS.contains(&which) && (value < UNSEEN_GAIN_DB || sigma > -UNSEEN_GAIN_DB) {
        return Parameter::undetermined("this side's flash is lost in the noise");
    } else if !(sigma > 0.0 && sigma.is_finite())
        || (4.0 * sigma > UNCONSTRAINED_SHARE * (high - low) && !is_narrowed(which, settings))
    {
        return Parameter::undetermined("any value in its range fits as well");
    } else {
        Parameter::fitted(value, sigma)
    };
    if value <= low || value >= high { parameter.at_bound() } else { parameter }
}

/// A range that the user has narrowed says nothing of what the data constrain.
fn is_narrowed(which: WireParameter, settings: &FitSettings) -> bool {
    let bounds = &settings.bounds;
    let ranges = [
        bounds.phase_deg,
        bounds.max_doppler_hz,
        bounds.gain_approaching_db,
        bounds.gain_receding_db,
        bounds.spread_deg,
        bounds.taper,
        bounds.curvature,
        bounds.rotation_hz,
    ];
    ranges[which as usize].is_some()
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
fn peak_snr(inputs: Inputs<'_>, estimates: &Estimates<'_>) -> Parameter {
    let Inputs { measured, background, cells, .. } = inputs;
    let is_moving = |doppler_hz: f64| {
        cells.grid.distance_hz(doppler_hz, estimates.offset.doppler_hz)
            > STILL_CELLS * cells.radar.cell_hz() * (1.0 + 1e-6)
    };

    let still = |(&doppler_hz, &floor): (&f64, &f32)| if is_moving(doppler_hz) { floor } else { f32::INFINITY };
    let still: Vec<f32> = measured.doppler_hz.iter().zip(&estimates.floor).map(still).collect();
    let mut peak = 0.0;
    for row in measured.rows() {
        let excess = || row.iter().zip(&still).map(|(power, still)| (power - still) / background.noise);
        if row.iter().zip(&still).filter(|(power, still)| **power - **still > peak * background.noise).count()
            > 0
        {
            let candidate = excess().filter(|excess| excess.is_finite()).fold(0.0, f32::max);
            // A pulse from another radar fills the whole band.
            let filled = excess().filter(|excess| *excess > 0.05 * candidate || !excess.is_finite()).count();
            if estimates.aliased || filled * 100 < row.len() * 98 {
                peak = candidate.max(peak);
            }
        }
    }
    if peak <= 0.0 {
        return Parameter::undetermined("every cell lies within three resolution cells of the hub");
    }
    let sigma_db = 10.0 / std::f64::consts::LN_10 * (2.0 / (f64::from(peak) * cells.looks)).sqrt();
    Parameter::fitted(10.0 * f64::from(peak).log10(), sigma_db.hypot(NOISE_SIGMA_DB))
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
    let pairs = WireParameter::ALL.into_iter().filter(reported).flat_map(|first| {
        WireParameter::ALL
            .into_iter()
            .skip(first as usize + 1)
            .filter(reported)
            .map(move |second| (first, second))
    });
    let correlation = |(first, second): (WireParameter, WireParameter)| {
        // A later flash is an earlier angle.
        let sign = if first == WireParameter::FlashPhase { -1.0 } else { 1.0 };
        Correlation {
            between: [NAMES[first as usize].into(), NAMES[second as usize].into()],
            coefficient: sign * blades.reported.correlation(first, second),
        }
    };
    pairs.map(correlation).filter(|correlation| correlation.coefficient.abs() >= STRONG_CORRELATION).collect()
}
