//! Trial periods from the autocorrelation of the bands.
//!
//! A drifting speed smears the peak at one period in proportion to the lag, so the autocorrelation
//! is smoothed in that proportion. Its mean over a period is subtracted, which removes whatever
//! changes slowly, such as a passing aircraft or fading.

use num_complex::Complex32;
use rustfft::FftPlanner;

use super::bands::Bands;
use crate::math::smooth::Polyline;

/// The speed may drift this far from its mean without losing the peak.
const DRIFT: f64 = 0.09;
/// Below two frames a period cannot be told from its stroboscopic alias.
pub(crate) const SHORTEST_FRAMES: f64 = 2.0;
/// A period must fit into the recording at least 1.7 times to be seen to repeat.
pub(crate) const LONGEST_SHARE: f64 = 0.6;
/// Standard deviations that a trial must reach: a few hundred are tried in each recording.
pub(crate) const LEAST_SIGNIFICANCE: f64 = 5.0;
/// Trial periods are this far apart, well within the smoothing.
const TRIAL_RATIO: f64 = 1.012;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Repeat {
    pub(crate) period_s: f64,
    /// In standard deviations of what noise alone gives.
    pub(crate) significance: f64,
    /// The share of the variation that comes back after this period.
    pub(crate) share: f64,
    /// The area of the autocorrelation's peak, which is the same at every multiple of a period.
    pub(crate) area: f64,
}

/// How well the bands repeat at each trial period, shortest first.
pub(crate) fn scan(bands: &Bands) -> Vec<Repeat> {
    let (products, pairs) = autocorrelation(bands);
    let slots = products.len();
    // Lags with few pairs are shrunk towards zero, so that their noise makes no peaks.
    let few_pairs = 0.03 * bands.rows.len() as f64;
    let mean: Vec<f64> = products.iter().zip(&pairs).map(|(sum, pairs)| sum / (pairs + few_pairs)).collect();
    let lags = [summed_twice(&mean), summed_twice(&vec![1.0; slots])];

    let trials = std::iter::successors(Some(SHORTEST_FRAMES), |frames| Some(frames * TRIAL_RATIO));
    let repeat = |frames: f64| {
        let reach = (DRIFT * frames).max(1.0);
        let contrast = |centre: f64| {
            // A box one period wide with sloping ends is the difference of two triangles.
            let [peak, outer, inner] = [reach, frames / 2.0 + 0.5, frames / 2.0 - 0.5]
                .map(|reach| lags.each_ref().map(|sums| under_triangle(sums, centre, reach)));
            peak[0] / peak[1] - (outer[0] - inner[0]) / (outer[1] - inner[1])
        };
        let independent_pairs =
            pairs[frames as usize] * (reach / bands.noise_frames).max(1.0) / bands.noise_frames;
        let noise = bands.noise_variance * (bands.filled as f64 / independent_pairs.max(1.0)).sqrt();
        let peak = contrast(frames);
        Repeat {
            period_s: frames * bands.frame_s,
            significance: peak / noise,
            area: peak * reach,
            share: peak / contrast(0.0).max(noise).max(peak),
        }
    };
    trials.take_while(|frames| *frames <= LONGEST_SHARE * slots as f64).map(repeat).collect()
}

/// The running sum of the running sum over the lags of both signs, so that a trial costs the same however long its period.
fn summed_twice(values: &[f64]) -> Polyline {
    let (last, mut once, mut twice) = ((values.len() - 1) as f64, 0.0, 0.0);
    let next = |value: &f64| {
        twice += once;
        once += value;
        twice
    };
    // Zeros follow, for a triangle that reaches past the last lag.
    let lags = values.iter().rev().chain(&values[1..]).chain(values[1..].iter().map(|_| &0.0));
    Polyline { span: [-last, 2.0 * last], values: lags.map(next).collect() }
}

/// The sum of the values, each weighted by how far it lies inside `reach` of `centre`.
fn under_triangle(sums: &Polyline, centre: f64, reach: f64) -> f64 {
    sums.at(centre - reach) - 2.0 * sums.at(centre) + sums.at(centre + reach)
}

/// The trials that beat all their neighbours within the drift.
pub(crate) fn peaks(scan: &[Repeat]) -> Vec<Repeat> {
    let reach = (1.5 * DRIFT / TRIAL_RATIO.ln()) as usize;
    let is_peak = |index: &usize| {
        let at = scan[*index].significance;
        *index + 1 < scan.len()
            && scan[index.saturating_sub(reach)..*index].iter().all(|other| other.significance < at)
            && scan[*index..].iter().take(reach).all(|other| other.significance <= at)
    };
    (0..scan.len()).filter(is_peak).map(|index| scan[index]).collect()
}

/// For each lag in frames: the sum of products over all bands, and the number of pairs of frames.
fn autocorrelation(bands: &Bands) -> (Vec<f64>, Vec<f64>) {
    let start_s = bands.time_s.first().copied().unwrap_or(0.0);
    let slot_of: Vec<usize> =
        bands.time_s.iter().map(|time| ((time - start_s) / bands.frame_s).round() as usize).collect();
    let slots = slot_of.last().map_or(1, |last| last + 1);
    let (mut planner, frames) = (FftPlanner::new(), || slot_of.iter().zip(&bands.rows));
    // Two real bands travel as one complex series: the real part of its autocorrelation is their sum.
    let pair = |pair: usize| {
        frames().map(move |(&slot, row)| (slot, Complex32::new(row[2 * pair], row[2 * pair + 1])))
    };
    let products = lag_products(&mut planner, slots, (0..bands.filled.div_ceil(2)).map(pair));
    (products, lag_products(&mut planner, slots, [frames().map(|(&slot, _)| (slot, Complex32::ONE))]))
}

/// For each lag, the sum of products over all these series. Each lists its values by their place among `slots`.
pub(crate) fn lag_products(
    planner: &mut FftPlanner<f32>,
    slots: usize,
    series: impl IntoIterator<Item: Iterator<Item = (usize, Complex32)>>,
) -> Vec<f64> {
    let fft = planner.plan_fft_forward((2 * slots).next_power_of_two());
    let mut spectrum = vec![Complex32::ZERO; fft.len()];
    for values in series {
        let mut buffer = vec![Complex32::ZERO; fft.len()];
        values.for_each(|(slot, value)| buffer[slot] = value);
        fft.process(&mut buffer);
        spectrum.iter_mut().zip(buffer).for_each(|(sum, value)| sum.re += value.norm_sqr());
    }
    fft.process(&mut spectrum);
    spectrum[..slots].iter().map(|value| f64::from(value.re) / fft.len() as f64).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn running_sums_give_the_plain_weighted_sum() {
        let values: Vec<f64> = (0..40).map(|lag| f64::from(lag * lag % 7) - 2.0).collect();
        for (centre, reach) in [(0.0, 1.0), (0.0, 12.3), (17.4, 1.6), (20.0, 4.0), (33.3, 9.9)] {
            let weight = |lag: i32| f64::max(reach - (f64::from(lag) - centre).abs(), 0.0);
            let plain: f64 = (-39..40).map(|lag| weight(lag) * values[lag.unsigned_abs() as usize]).sum();
            let [sum, total] =
                [&values[..], &[1.0; 40]].map(|values| under_triangle(&summed_twice(values), centre, reach));
            assert!((sum - plain).abs() < 1e-9 && (total - (-39..40).map(weight).sum::<f64>()).abs() < 1e-9);
        }
    }

    #[test]
    fn the_first_clear_peak_is_at_the_period_and_noise_has_none() {
        let clear = |scene: Scene| -> Vec<f64> {
            let peaks = peaks(&scan(&scene.record().bands()));
            peaks
                .iter()
                .filter(|peak| peak.significance > LEAST_SIGNIFICANCE && peak.share > 0.3)
                .map(|peak| peak.period_s)
                .collect()
        };
        let scene = Scene::default();
        assert!((clear(scene)[0] / scene.period_s() - 1.0).abs() < TRIAL_RATIO - 1.0, "{:?}", clear(scene));
        assert!(clear(Scene { flash: 0.0, ..scene }).is_empty());
    }
}
