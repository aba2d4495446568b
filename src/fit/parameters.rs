//! Turns the findings into the result's parameters, each with its error or the reason it has none.

use super::blades::{Blades, overruled_rate_hz};
use super::findings::{Findings, Scene};
use super::wires::{CURVATURE, FLASH_PHASE, GAIN_DB, MAX_DOPPLER_HZ, PARAMETERS, SPREAD_DEG, TAPER, matters};
use super::{geometry, limits};
use crate::estimate::doppler::Parity;
use crate::estimate::edge::Edge;
use crate::estimate::offset::Mark;
use crate::result::Correlation;
use crate::{BladeCount, FitSettings, Model, Parameter, Parameters, Status};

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

const NAMES: [&str; PARAMETERS] = [
    "phase_deg",
    "max_doppler_hz",
    "gain_approaching_db",
    "gain_receding_db",
    "spread_deg",
    "taper",
    "curvature",
    "rotation_hz",
];

pub(crate) fn of(scene: &Scene<'_>, findings: &Findings) -> Parameters {
    let mut parameters = Parameters::default();
    add_rotation(&mut parameters, findings, scene.settings);
    add_doppler(&mut parameters, findings, scene.settings);
    geometry::derive(&mut parameters, scene.cells.radar.wavelength_m, scene.settings);
    add_blade(&mut parameters, findings, scene.settings);
    parameters.peak_snr_db = peak_snr(scene, findings);
    parameters
}

/// The standard error of the measured rate, as a share of it.
pub(crate) fn rate_sigma(findings: &Findings) -> f64 {
    let track = &findings.track;
    if findings.blades.is_some() && (track.periods() < 4.0 || !track.relative_sigma.is_normal()) {
        let timing = FEW_FLASHES_BURSTS * findings.view.burst_periods();
        return (timing / track.periods()).max(track.relative_sigma);
    }
    track.relative_sigma
}

fn add_rotation(parameters: &mut Parameters, findings: &Findings, settings: &FitSettings) {
    let period_s = 1.0 / findings.track.mean_rate_hz();
    let sigma = rate_sigma(findings);
    parameters.pattern_period_s = findings
        .period_doubt
        .as_ref()
        .map_or_else(|| Parameter::fitted(period_s, sigma * period_s), Parameter::undetermined);
    parameters.blades = match (settings.blades, findings.counted) {
        (BladeCount::Given(blades), _) => Parameter::given(blades as f64),
        (BladeCount::Auto, Some(blades)) => Parameter::count(blades, [blades; 2]),
        (BladeCount::Auto, None) => Parameter::undetermined(match findings.parity {
            Some(Parity::Odd) => {
                "the sides flash in turn, so the count is odd, but the tip traces are too faint to tell which; give --blades"
            }
            Some(Parity::Even) => {
                "the sides flash together, so the count is even, but the tip traces are too faint to tell which; give --blades"
            }
            None => "neither the flashes nor the tip traces show it; give --blades",
        }),
    };
    parameters.rotation_hz = match (settings.rotation_hz, parameters.blades.value) {
        (Some(rotation_hz), _) => Parameter::given(rotation_hz),
        (None, Some(_)) if findings.period_doubt.is_some() => parameters.pattern_period_s.clone(),
        (None, Some(blades)) => {
            let fitted = |rotation_hz: f64| Parameter::fitted(rotation_hz, sigma * rotation_hz);
            match overruled_rate_hz(settings, &findings.track, blades as usize) {
                Some(rate_hz) => fitted(rate_hz / blades).at_bound(),
                None => fitted(1.0 / (period_s * blades)),
            }
        }
        (None, None) => {
            Parameter::undetermined("the pattern shows only the rotation times the blade count; give --blades")
        }
    };
    parameters.rotation_rpm = parameters.rotation_hz.scaled(60.0);
}

fn add_doppler(parameters: &mut Parameters, findings: &Findings, settings: &FitSettings) {
    let bounded = |parameter: Parameter, range: Option<[f64; 2]>| match parameter.value.zip(range) {
        Some((value, [low, high])) if value <= low || value >= high => {
            Parameter { value: Some(value.clamp(low, high)), ..parameter }.at_bound()
        }
        _ => parameter,
    };
    let offset = findings.offset;
    let offset_sigma_hz = offset.sigma_cells() * findings.view.radar.cell_hz();
    parameters.doppler_offset_hz = match offset.mark {
        Mark::Given => Parameter::given(offset.doppler_hz),
        _ => bounded(Parameter::fitted(offset.doppler_hz, offset_sigma_hz), settings.bounds.doppler_offset_hz),
    };
    let lower_bound = |at_least_hz: f64, reason: &str| Parameter {
        at_least: Some(at_least_hz).filter(|hz| *hz > 0.0),
        ..Parameter::undetermined(reason)
    };
    parameters.max_doppler_hz = match (settings.max_doppler_hz, findings.edge) {
        (Some(doppler_hz), _) => Parameter::given(doppler_hz),
        _ if findings.only_within_s.is_some() => {
            Parameter::undetermined("it needs a mean speed, and the pattern breaks off")
        }
        (None, Edge::Found { doppler_hz, sigma_hz }) => {
            // One side alone may set the edge, and it is then no better known than the hub is.
            let hub_sigma_hz =
                if matches!(offset.mark, Mark::Centre | Mark::Notch) { offset_sigma_hz } else { 0.0 };
            bounded(Parameter::fitted(doppler_hz, sigma_hz.hypot(hub_sigma_hz)), settings.bounds.max_doppler_hz)
        }
        (None, Edge::Wraps { at_least_hz }) => {
            lower_bound(at_least_hz, "the flash fills the band, and no wrapped tip trace shows")
        }
        (None, Edge::Fades { at_least_hz }) => lower_bound(
            at_least_hz,
            "the flash shows no clear edge: it fades into the noise, leaves the band or spans too few cells",
        ),
    };
}

fn add_blade(parameters: &mut Parameters, findings: &Findings, settings: &FitSettings) {
    let count_known = parameters.blades.value.is_some();
    let one = |index: usize| match &findings.blades {
        None => Parameter::undetermined("a comb of harmonic lines does not show the blade's shape"),
        Some(_) if !count_known && [FLASH_PHASE, SPREAD_DEG].contains(&index) => {
            Parameter::undetermined("an angle needs the blade count; give --blades")
        }
        Some(blades) => blade_parameter(blades, index, settings),
    };
    parameters.phase_deg = one(FLASH_PHASE);
    [parameters.gain_approaching_db, parameters.gain_receding_db] = GAIN_DB.map(one);
    [parameters.spread_deg, parameters.taper, parameters.curvature] = [SPREAD_DEG, TAPER, CURVATURE].map(one);
    parameters.wire_count =
        findings.blades.as_ref().map_or_else(|| one(TAPER), |blades| wire_count(blades, settings));
}

fn blade_parameter(blades: &Blades, index: usize, settings: &FitSettings) -> Parameter {
    let (fit, [low, high]) = (&blades.reported.fit, blades.reported.limits[index]);
    let (value, sigma) = (fit.point[index], blades.reported.covariance.sigma(index));
    if !matters(index, fit.count) {
        return Parameter::undetermined(if fit.count == 1 {
            "one wire has none"
        } else {
            "two wires have none"
        });
    }
    let parameter = if index == FLASH_PHASE {
        let view = &blades.view;
        // Time zero lies half the recording from where the phase is best known.
        let middle_s = (blades.track.span_s[0] + blades.track.span_s[1]) / 2.0;
        let carried = blades.track.relative_sigma.max(0.0) * middle_s.abs() * view.rate_hz;
        let sigma_deg = sigma.hypot(carried) * view.period_deg();
        if let Some(phase_deg) = settings.phase_deg {
            return Parameter::given(phase_deg);
        }
        if 4.0 * sigma_deg > view.period_deg() {
            return Parameter::undetermined(
                "time zero is too far from the recording, or the flashes too faint",
            );
        }
        Parameter::fitted(limits::phase_deg(value, view, &blades.track), sigma_deg)
    } else if low == high {
        return Parameter::given(value);
    } else if GAIN_DB.contains(&index) && (value < UNSEEN_GAIN_DB || sigma > -UNSEEN_GAIN_DB) {
        return Parameter::undetermined("this side's flash is lost in the noise");
    } else if !(sigma > 0.0 && sigma.is_finite())
        || (4.0 * sigma > UNCONSTRAINED_SHARE * (high - low) && !is_narrowed(index, settings))
    {
        return Parameter::undetermined("any value in its range fits as well");
    } else {
        Parameter::fitted(value, sigma)
    };
    if value <= low || value >= high { parameter.at_bound() } else { parameter }
}

/// A range that the user has narrowed says nothing of what the data constrain.
fn is_narrowed(index: usize, settings: &FitSettings) -> bool {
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
    ranges[index].is_some()
}

fn wire_count(blades: &Blades, settings: &FitSettings) -> Parameter {
    let (count, allowed) = (blades.reported.fit.count, limits::requested_counts(settings));
    if matches!(settings.model, Model::Single | Model::Parallel) || allowed.start() == allowed.end() {
        return Parameter::given(count as f64);
    }
    let counted = Parameter::count(count, blades.bundle.counts);
    if blades.bundle.merged {
        let reason = format!(
            "the best bundle's {count} wires flash within a burst of each other, so they cannot be counted"
        );
        return Parameter { interval: counted.interval, ..Parameter::undetermined(reason) };
    }
    if count == *allowed.end() || (count == *allowed.start() && count > 1) {
        counted.at_bound()
    } else {
        counted
    }
}

/// The strongest moving cell over the mean noise.
fn peak_snr(scene: &Scene<'_>, findings: &Findings) -> Parameter {
    let Scene { measured, background, cells, .. } = *scene;
    let is_moving = |doppler_hz: f64| {
        cells.grid.distance_hz(doppler_hz, findings.offset.doppler_hz)
            > STILL_CELLS * cells.radar.cell_hz() * (1.0 + 1e-6)
    };

    let still = |(&doppler_hz, &floor): (&f64, &f32)| if is_moving(doppler_hz) { floor } else { f32::INFINITY };
    let still: Vec<f32> = measured.doppler_hz.iter().zip(&findings.floor).map(still).collect();
    let mut peak = 0.0;
    for row in measured.rows() {
        let excess = || row.iter().zip(&still).map(|(power, still)| (power - still) / background.noise);
        if row.iter().zip(&still).filter(|(power, still)| **power - **still > peak * background.noise).count()
            > 0
        {
            let candidate = excess().filter(|excess| excess.is_finite()).fold(0.0, f32::max);
            // A pulse from another radar fills the whole band.
            let filled = excess().filter(|excess| *excess > 0.05 * candidate || !excess.is_finite()).count();
            if findings.aliased || filled * 100 < row.len() * 98 {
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
pub(crate) fn correlations(blades: &Blades, parameters: &Parameters) -> Vec<Correlation> {
    let has_value = |index: usize| {
        parameters
            .iter()
            .any(|(name, parameter)| name == NAMES[index] && parameter.status != Status::Undetermined)
    };
    // The reported maximum Doppler is the wire model's only where the blade is wires.
    let reported = |index: &usize| has_value(*index) && (*index != MAX_DOPPLER_HZ || blades.is_wires);
    let pairs = (0..PARAMETERS)
        .filter(reported)
        .flat_map(|first| (first + 1..PARAMETERS).filter(reported).map(move |second| (first, second)));
    let correlation = |(first, second): (usize, usize)| {
        // A later flash is an earlier angle.
        let sign = if first == FLASH_PHASE { -1.0 } else { 1.0 };
        Correlation {
            between: [NAMES[first].into(), NAMES[second].into()],
            coefficient: sign * blades.reported.covariance.correlation(first, second),
        }
    };
    pairs.map(correlation).filter(|correlation| correlation.coefficient.abs() >= STRONG_CORRELATION).collect()
}
