//! Complex samples that are kept as a magnitude and a phase.

use std::f64::consts::TAU;

use crate::io::contents::{Array, Contents, SLAB_CELLS};
use crate::io::fault::{Outcome, quoted};
use crate::io::options::Scale;
use crate::io::ramp::{extremes, steps};
use crate::io::unit::Unit;

const MAGNITUDE_WORDS: &str = "mag magnitude* abs amp ampl* modulus envelope level power pwr";
const PHASE_WORDS: &str = "phase* phi arg angle";

pub(super) fn join(contents: &mut Contents) -> Outcome<()> {
    let only = |words: &str| {
        let is_series = |array: &&Array| array.is_real_vector() && array.label().has(words);
        let mut found = contents.arrays.iter().filter(is_series);
        found.next().filter(|_| found.next().is_none()).cloned()
    };
    let pair = only(MAGNITUDE_WORDS).zip(only(PHASE_WORDS));
    let Some((magnitude, phase)) = pair.filter(|(a, b)| a.shape == b.shape && a.name() != b.name()) else {
        return Ok(());
    };
    let head = |array: &Array| array.head(array.long_axes()[0], SLAB_CELLS);
    let label = magnitude.label();
    let scale = match label.unit {
        Some(Unit::Level(scale)) => scale,
        _ if head(&magnitude)?.iter().any(|value| *value < 0.0) => Scale::Db,
        _ if label.has("power pwr") => Scale::Power,
        _ => Scale::Amplitude,
    };
    let in_degrees = is_in_degrees(&phase, &head(&phase)?);

    let names = [magnitude.name(), phase.name()];
    let stored = magnitude.clone();
    let read = move |axis, range: std::ops::Range<usize>| {
        let (levels, phases) = (stored.read(axis, range.clone())?, phase.read(axis, range)?);
        let sample = |(level, phase): (&f64, &f64)| {
            let amplitude = match scale {
                Scale::Db => 10_f64.powf(level / 20.0),
                Scale::Power => level.sqrt(),
                Scale::Amplitude => *level,
            };
            let (sin, cos) = if in_degrees { phase.to_radians() } else { *phase }.sin_cos();
            [amplitude * cos, amplitude * sin]
        };
        Ok(levels.iter().zip(&phases).flat_map(sample).collect())
    };
    let mut samples = Array::derived("samples", &magnitude.shape, true, read).within(&magnitude.group);
    samples.attributes = magnitude.attributes.into_iter().filter(|(key, _)| !key.starts_with("unit")).collect();
    samples.notes.assume(format!(
        "{} is the {} of complex samples, and {} their phase in {}",
        quoted(&names[0]),
        scale.in_words(),
        quoted(&names[1]),
        if in_degrees { "degrees" } else { "radians" }
    ));
    contents.set_aside(|array| names.contains(&array.name()));
    contents.add(samples)
}

/// By its unit or name. Otherwise, radians never step by more than a turn, wrapped or not.
fn is_in_degrees(phase: &Array, values: &[f64]) -> bool {
    let said = format!("{} {}", phase.key, phase.units().unwrap_or_default()).to_lowercase();
    if said.contains("deg") || said.contains('°') || said.contains("rad") {
        return !said.contains("rad");
    }
    extremes(steps(values).map(f64::abs))[1] > 1.01 * TAU
}
