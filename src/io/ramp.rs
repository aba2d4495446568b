//! Runs of numbers that may be an axis, and their order statistics.

use super::fault::Outcome;
use super::limits::RANGE_VALUES;
pub(super) use crate::math::stats::{extremes, finite_median as median, finite_quantile as quantile, mean};

/// From `first` by `step` up to `limit`, as Octave's `first:step:limit`.
pub(super) fn counted(first: f64, step: f64, limit: f64) -> Outcome<Vec<f64>> {
    let count = RANGE_VALUES.check((((limit - first) / step + 1e-9).floor() + 1.0) as u64)?;
    Ok((0..count).map(|index| first + step * index as f64).collect())
}

pub(super) fn steps(values: &[f64]) -> impl Iterator<Item = f64> + Clone {
    values.windows(2).map(|pair| pair[1] - pair[0])
}

/// Of the finite `values`; NaN if there are none.
pub(super) fn finite_mean<'a>(values: impl IntoIterator<Item = &'a f32>) -> f64 {
    mean(values.into_iter().filter(|value| value.is_finite()).map(|&value| value.into()))
}

/// By what share of `reference` a value differs from it.
pub(super) fn apart(value: f64, reference: f64) -> f64 {
    (value / reference - 1.0).abs()
}

/// Whether `values` run one way, but for repeats from rounding and a rare jump such as FFT order's.
pub(super) fn is_ramp(values: &[f64]) -> bool {
    let rising = steps(values).filter(|step| *step > 0.0).count();
    let falling = steps(values).filter(|step| *step < 0.0).count();
    let (along, against) = (rising.max(falling), rising.min(falling));
    along >= 3 && against <= usize::from(along >= 6) + along / 100
}

/// Whether `values` are a ramp whose steps are mostly of one size, which no row of echoes is.
pub(super) fn is_even_ramp(values: &[f64]) -> bool {
    let moves = || steps(values).filter(|step| step.is_normal());
    let Some(usual) = median(moves()) else { return false };
    let even = moves().filter(|step| (step - usual).abs() <= 0.35 * usual.abs()).count();
    is_ramp(values) && 10 * even >= 8 * moves().count() && 20 * even >= values.len().min(200)
}

/// Whether `values` only count from 0 or 1.
pub(super) fn is_index(values: &[f64]) -> bool {
    values.first().is_some_and(|&first| first == 0.0 || first == 1.0) && steps(values).all(|step| step == 1.0)
}

/// Whether `values` reach well to both sides of zero, as Doppler does and time does not.
pub(super) fn straddles_zero(values: &[f64]) -> bool {
    let [low, high] = extremes(values.iter().copied());
    (-low).min(high) > 0.2 * (high - low)
}

/// The least-squares line through (index, value), as its value at index 0 and its slope.
pub(super) fn line(indices: &[f64], values: &[f64]) -> [f64; 2] {
    let (middle, first) = (mean(indices.iter().copied()), values[0]);
    let mean = mean(values.iter().map(|value| value - first));
    let spread: f64 = indices.iter().map(|index| (index - middle).powi(2)).sum();
    let slope =
        indices.iter().zip(values).map(|(index, value)| (index - middle) * (value - first)).sum::<f64>()
            / spread;
    [first + mean - slope * middle, slope]
}

/// The number with the fewest significant digits within `tolerance` of `value`, and how many it has.
pub(super) fn roundest(value: f64, tolerance: f64) -> (f64, usize) {
    (0..15)
        .filter_map(|decimals| Some((format!("{value:.decimals$e}").parse::<f64>().ok()?, decimals + 1)))
        .find(|(round, _)| (round - value).abs() <= tolerance)
        .unwrap_or((value, 17))
}
