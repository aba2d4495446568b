//! What the noise says of a spectrogram's scale. Its power is gamma-distributed, which shows through any scale.

use std::ops::Range;

use super::probe::Probe;
use crate::io::options::Scale;
use crate::io::ramp::{median, quantile};
use crate::math::stats::SortByNumber;

/// Bins and frames that the noise is sampled from.
const SAMPLE_BINS: usize = 128;
const SAMPLE_FRAMES: usize = 512;
/// Evenly spaced in a normal distribution, and low enough that flashes seldom reach them.
const SHARES: [f64; 3] = [0.05, 0.3, 0.725];
/// The noise of one look spreads by a factor of five in amplitude between the outer two.
const ONE_LOOK: Range<f64> = 4.2..6.0;
/// The decibels in one unit of each usual logarithm.
const LOGARITHMS: [(f64, &str); 8] = [
    (2.0, "10·log10 of an amplitude"),
    (0.5, "20·log10 of a power"),
    (3.010_3, "log2 of a power"),
    (6.020_6, "log2 of an amplitude"),
    (4.342_94, "ln of a power"),
    (8.685_89, "ln of an amplitude"),
    (10.0, "log10 of a power"),
    (20.0, "log10 of an amplitude"),
];
/// Averaging, clipping and a changing floor move the spread of true decibels within this range of factors.
const AS_DECIBELS: Range<f64> = 0.58..1.8;

/// Reads the scale off the skew of the noise, unless the values are clipped. Also returns whether the noise is that of
/// a single look in amplitude, which leaves no doubt.
///
/// The cube root of noise power is nearly normal however many looks were averaged (Wilson and Hilferty, 1931).
/// The exponent that makes the values symmetric is therefore about 1/3 for power, 2/3 for amplitude, and well
/// above 1 for dB.
pub(super) fn by_skew(probe: &Probe) -> Option<(Scale, bool)> {
    let noise = noise_levels(probe, |middle| middle > 0.0, |level, middle| level / middle)?;
    let [low, middle, high] = SHARES.map(|share| quantile(noise.iter().copied(), share).unwrap_or(0.0));
    let leans_up = |exponent: f64| high.powf(exponent) + low.powf(exponent) > 2.0 * middle.powf(exponent);
    const WIDEST_AMPLITUDE: f64 = 9.0;
    // Looks are averaged in power, so noise that is smoother than this needs more to pass as amplitude.
    const NARROWEST_SINGLE_LOOK: f64 = 3.5;
    let scale = if low <= 0.0 || low == middle || middle == high {
        return None;
    } else if !leans_up(1.15) {
        Scale::Db
    } else if high > WIDEST_AMPLITUDE * low
        || leans_up(if high > NARROWEST_SINGLE_LOOK * low { 0.39 } else { 0.5 })
    {
        Scale::Power
    } else {
        Scale::Amplitude
    };
    Some((scale, scale == Scale::Amplitude && ONE_LOOK.contains(&(high / low)) && !leans_up(0.45)))
}

/// The decibels in one unit, and what such a unit is, if the values are a logarithm other than dB.
///
/// One look of noise always has the same spread in dB. Averaged looks have less, but are also less skewed.
pub(super) fn other_logarithm(probe: &Probe) -> Option<(f64, &'static str)> {
    let noise = noise_levels(probe, f64::is_finite, |level, middle| level - middle)?;
    let found = |share: f64| quantile(noise.iter().copied(), share).unwrap_or(f64::NAN);
    let one_look_db = |share: f64| 10.0 * (-(1.0 - share).ln()).log10();
    let [low, _, high] = SHARES;
    let place = |of: &dyn Fn(f64) -> f64, share: f64| (of(share) - of(low)) / (of(high) - of(low));
    let factor = (one_look_db(high) - one_look_db(low)) / (found(high) - found(low));
    let sigma = 0.75 / (noise.len() as f64).sqrt();

    let has_shape = [0.15, SHARES[1], 0.5]
        .iter()
        .all(|&share| (place(&found, share) - place(&one_look_db, share)).abs() < 0.025 + 2.0 * sigma);
    // The skew of averaged looks falls with their spread.
    let (skew, one_look_skew) = (place(&found, SHARES[1]) - 0.5, place(&one_look_db, SHARES[1]) - 0.5);
    let is_averaged = factor > 1.0 && skew < one_look_skew.midpoint(one_look_skew / factor) + sigma;
    // In a small sample, values of any shape pass for noise.
    let is_telling = 0.025 + 4.0 * sigma < one_look_skew.abs();
    // No two of the usual logarithms are this near to one factor.
    let usual = LOGARITHMS.into_iter().find(|usual| (usual.0 / factor).ln().abs() < 0.06);
    (factor.is_normal() && is_telling && has_shape && !is_averaged && !AS_DECIBELS.contains(&factor))
        .then_some(usual.unwrap_or((factor, "a scaled logarithm")))
}

/// The levels of the quietest bins in the quietest frames, each `relative` to its bin's median.
fn noise_levels(probe: &Probe, is_median: fn(f64) -> bool, relative: fn(f64, f64) -> f64) -> Option<Vec<f64>> {
    let bins = (0..probe.block.bins).step_by(probe.block.bins.div_ceil(SAMPLE_BINS));
    let columns = bins.map(|bin| probe.column(bin).take(SAMPLE_FRAMES).collect::<Vec<f64>>());
    let usable = columns.filter(|column| median(column.iter().copied()).is_some_and(is_median));
    // Ranking bins by their peaks and frames by their sums hardly selects among the noise itself.
    let mut ranked: Vec<(f64, Vec<f64>)> =
        usable.map(|column| (quantile(column.iter().copied(), 0.97).unwrap_or(f64::MAX), column)).collect();
    ranked.sort_by_number(|one| one.0);
    ranked.truncate(ranked.len().div_ceil(3));
    let sum = |frame: usize| {
        ranked.iter().map(|(_, column)| column[frame]).filter(|level| level.is_finite()).sum::<f64>()
    };
    let sums: Vec<f64> = (0..ranked.first()?.1.len()).map(sum).collect();
    let loudest = quantile(sums.iter().copied().filter(|sum| *sum != 0.0), 0.6)?;
    let mut levels = Vec::new();
    for (_, column) in &ranked {
        let quiet = || column.iter().zip(&sums).filter(|(_, sum)| **sum <= loudest).map(|(level, _)| *level);
        let middle = median(quiet()).unwrap_or(f64::NAN);
        levels.extend(quiet().map(|level| relative(level, middle)));
    }
    Some(levels)
}
