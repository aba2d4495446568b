//! The pattern's phase against time, as a straight line or a smoothing spline.
//!
//! The spline is a P-spline (Eilers and Marx, 1996) with a knot each period. Its stiffness has the
//! highest marginal likelihood, and it replaces the straight line only when clearly more likely.

use crate::math::banded::Banded;
use crate::math::stats::median;

/// The speed's changes are smooth over this many periods and a random walk beyond.
const GUST_PERIODS: f64 = 4.0;
/// Twice the log-likelihood by which drift must beat a steady speed.
const DRIFT_EVIDENCE: f64 = 8.0;
/// Fewer timings cannot tell drift from their own scatter.
const FEWEST_FOR_DRIFT: usize = 6;
/// Timings further out than this many robust deviations lose weight.
const OUTLIER_DEVIATIONS: f64 = 3.0;

/// One measurement of the phase.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) time_s: f64,
    /// In pattern periods.
    pub(crate) phase: f64,
    /// In proportion to one over its variance.
    pub(crate) weight: f64,
}

/// Where a track stands in one frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrackState {
    /// In pattern periods.
    pub(crate) phase: f64,
    /// Over the mean speed.
    pub(crate) speed: f64,
    /// Where the frame lies in the recording, from −½ to ½.
    pub(crate) lever: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Track {
    /// From the first pulse to the last.
    pub(crate) span_s: [f64; 2],
    /// Cubic B-spline coefficients, on knots that divide the span evenly.
    coefficients: Vec<f64>,
    pub(crate) drifts: bool,
    /// The standard error of the mean rate, as a share of it; NaN if the timings do not tell.
    pub(crate) relative_sigma: f64,
}

impl Track {
    pub(crate) fn steady(span_s: [f64; 2], start_phase: f64, rate_hz: f64) -> Self {
        let periods = rate_hz * (span_s[1] - span_s[0]);
        let coefficients = [-1.0, 0.0, 1.0, 2.0].map(|knot| start_phase + knot * periods).to_vec();
        Self { span_s, coefficients, drifts: false, relative_sigma: f64::NAN }
    }

    /// The track with the given rate in each of as many equal stretches. `bias_hz` is the standard
    /// error that all of them share.
    pub(crate) fn from_rates(span_s: [f64; 2], rates_hz: &[f64], bias_hz: f64) -> Option<Self> {
        let count = rates_hz.len() as f64;
        let stretch_s = (span_s[1] - span_s[0]) / count;
        let padded = rates_hz.first().into_iter().chain(rates_hz).chain(rates_hz.last());
        let phases = padded.scan(0.0, |phase, rate_hz| {
            *phase += rate_hz * stretch_s;
            Some(*phase)
        });
        let mut track = Self {
            coefficients: std::iter::once(0.0).chain(phases).collect(),
            drifts: true,
            ..Self::steady(span_s, 0.0, 0.0)
        };
        if rates_hz.is_empty() || !rates_hz.iter().all(|rate_hz| *rate_hz > 0.0) {
            return None;
        }
        // Neighbouring stretches differ by their noise; distant ones by the drift as well.
        let mean_hz = track.mean_rate_hz();
        let noise = rates_hz.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() / (2.0 * count);
        let variance = rates_hz.iter().map(|rate_hz| (rate_hz - mean_hz).powi(2)).sum::<f64>() / count;
        if variance < 3.0 * noise + bias_hz * bias_hz {
            track = Self::steady(span_s, 0.0, mean_hz);
        }
        track.relative_sigma = (noise / count + bias_hz * bias_hz).sqrt() / mean_hz;
        Some(track)
    }

    /// The track through `timings`, with outliers weighed down; `None` if they fix no rate.
    pub(crate) fn through(span_s: [f64; 2], timings: &[Timing]) -> Option<Self> {
        let first = Self::smooth(span_s, timings)?;
        let misfit = |timing: &Timing| (timing.phase - first.phase(timing.time_s)).abs() * timing.weight.sqrt();
        let limit =
            OUTLIER_DEVIATIONS * 1.4826 * f64::from(median(timings.iter().map(|timing| misfit(timing) as f32)));
        if timings.len() < FEWEST_FOR_DRIFT
            || limit <= 0.0
            || timings.iter().all(|timing| misfit(timing) <= limit)
        {
            return Some(first);
        }
        let damp = |timing: &Timing| Timing {
            weight: timing.weight / (misfit(timing) / limit).max(1.0).powi(2),
            ..*timing
        };
        Self::smooth(span_s, &timings.iter().map(damp).collect::<Vec<_>>())
    }

    /// In pattern periods.
    pub(crate) fn phase(&self, time_s: f64) -> f64 {
        let (first, within) = self.locate(time_s);
        basis(within)
            .iter()
            .zip(&self.coefficients[first..])
            .map(|(basis, coefficient)| basis * coefficient)
            .sum()
    }

    /// Pattern periods a second.
    pub(crate) fn rate_hz(&self, time_s: f64) -> f64 {
        let (first, u) = self.locate(time_s);
        let basis = [(1.0 - u) * (1.0 - u) / 2.0, 0.5 + u - u * u, u * u / 2.0];
        let steps = self.coefficients[first..].windows(2).map(|pair| pair[1] - pair[0]);
        basis.iter().zip(steps).map(|(basis, step)| basis * step).sum::<f64>() / self.knot_s()
    }

    pub(crate) fn state(&self, time_s: f64) -> TrackState {
        let speed = if self.drifts { self.rate_hz(time_s) / self.mean_rate_hz() } else { 1.0 };
        TrackState { phase: self.phase(time_s), speed, lever: self.lever(time_s) }
    }

    pub(crate) fn periods(&self) -> f64 {
        self.phase(self.span_s[1]) - self.phase(self.span_s[0])
    }

    pub(crate) fn mean_rate_hz(&self) -> f64 {
        self.periods() / (self.span_s[1] - self.span_s[0])
    }

    /// The same motion, counted in periods that are `factor` times as long.
    pub(crate) fn lengthened(&self, factor: f64) -> Self {
        Self { coefficients: self.coefficients.iter().map(|phase| phase / factor).collect(), ..self.clone() }
    }

    /// The same drift about another mean rate, with the phase in the middle kept.
    pub(crate) fn with_mean_rate(&self, rate_hz: f64) -> Self {
        let step = (rate_hz - self.mean_rate_hz()) * self.knot_s();
        let middle = (self.coefficients.len() - 1) as f64 / 2.0;
        let tilted =
            self.coefficients.iter().enumerate().map(|(index, phase)| phase + step * (index as f64 - middle));
        Self { coefficients: tilted.collect(), ..self.clone() }
    }

    /// The furthest that the phase strays from that of a steady rotor with the same ends, in periods.
    pub(crate) fn departure(&self) -> f64 {
        let (start, step) = (self.phase(self.span_s[0]), self.mean_rate_hz() * self.knot_s());
        let stray = |knot: usize| {
            (self.phase(self.span_s[0] + knot as f64 * self.knot_s()) - start - knot as f64 * step).abs()
        };
        (0..self.coefficients.len() - 3).map(stray).fold(0.0, f64::max)
    }

    /// Where a time lies in the recording, from −½ to ½.
    pub(crate) fn lever(&self, time_s: f64) -> f64 {
        (time_s - self.span_s[0]) / (self.span_s[1] - self.span_s[0]) - 0.5
    }

    /// The same track with `periods` more in the recording, and the phase in the middle kept.
    pub(crate) fn tilted(&self, periods: f64) -> Self {
        self.with_mean_rate(self.mean_rate_hz() * (1.0 + periods / self.periods()))
    }

    fn knot_s(&self) -> f64 {
        (self.span_s[1] - self.span_s[0]) / (self.coefficients.len() - 3) as f64
    }

    /// The first coefficient that counts at this time, and the position between two knots.
    fn locate(&self, time_s: f64) -> (usize, f64) {
        let position = (time_s - self.span_s[0]) / self.knot_s();
        let first = (position as usize).min(self.coefficients.len() - 4);
        (first, position - first as f64)
    }

    /// The weighted least-squares line; `None` if the timings fix no rate.
    pub(crate) fn line(span_s: [f64; 2], timings: &[Timing]) -> Option<Self> {
        let (total, mean_s, spread) = moments(timings);
        let mean_phase = timings.iter().map(|timing| timing.weight * timing.phase).sum::<f64>() / total;
        let rate_hz =
            timings.iter().map(|t| t.weight * (t.time_s - mean_s) * (t.phase - mean_phase)).sum::<f64>()
                / spread;
        if !(rate_hz > 0.0 && rate_hz.is_finite()) {
            return None;
        }
        let mut line = Self::steady(span_s, mean_phase + rate_hz * (span_s[0] - mean_s), rate_hz);
        if timings.len() > 2 {
            line.relative_sigma = (line.misfit(timings) / (timings.len() - 2) as f64 / spread).sqrt() / rate_hz;
        }
        Some(line)
    }

    fn misfit(&self, timings: &[Timing]) -> f64 {
        timings.iter().map(|timing| timing.weight * (timing.phase - self.phase(timing.time_s)).powi(2)).sum()
    }

    fn smooth(span_s: [f64; 2], timings: &[Timing]) -> Option<Self> {
        let line = Self::line(span_s, timings)?;
        if timings.len() < FEWEST_FOR_DRIFT {
            return Some(line);
        }
        let size = (line.periods().ceil() as usize).clamp(1, 4 * timings.len()) + 3;
        let mut spline = Self { coefficients: vec![0.0; size], drifts: true, ..line.clone() };
        let mut information = Banded::zeros(size, 3);
        let mut pull = vec![0.0; size];
        for timing in timings {
            let (first, within) = spline.locate(timing.time_s);
            let basis = basis(within);
            information.add_outer(first, &basis, timing.weight);
            let residual = timing.phase - line.phase(timing.time_s);
            pull[first..]
                .iter_mut()
                .zip(basis)
                .for_each(|(pull, basis)| *pull += timing.weight * residual * basis);
        }
        let (roughness, ln_roughness) = roughness(size)?;

        // Twice the negative log marginal likelihood, with the timings' variance profiled out.
        let freedom = (timings.len() - 2) as f64;
        let (total, _, spread) = moments(timings);
        let line_misfit = line.misfit(timings).max(1e-18 * total);
        let steady_cost =
            freedom * line_misfit.ln() + ln_roughness + (total * spread / spline.knot_s().powi(2)).ln();
        let trials = (-4..=14).filter_map(|half_decades| {
            let stiffness = total / size as f64 * 10_f64.powf(f64::from(half_decades) / 2.0);
            let mut matrix = information.clone();
            matrix.add_scaled(&roughness, stiffness);
            let factor = matrix.factor()?;
            let bend = factor.solve(&pull);
            let gained: f64 = bend.iter().zip(&pull).map(|(bend, pull)| bend * pull).sum();
            let misfit = (line_misfit - gained).max(1e-12 * line_misfit);
            let cost = freedom * misfit.ln() + factor.ln_determinant() - (size - 2) as f64 * stiffness.ln();
            Some((cost, misfit, factor, bend))
        });
        let Some((_, misfit, factor, bend)) =
            trials.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 + DRIFT_EVIDENCE < steady_cost)
        else {
            return Some(line);
        };

        let knot_s = spline.knot_s();
        for (index, (coefficient, bend)) in spline.coefficients.iter_mut().zip(bend).enumerate() {
            *coefficient = line.phase(span_s[0]) + line.mean_rate_hz() * knot_s * (index as f64 - 1.0) + bend;
        }
        let mut ends = vec![0.0; size];
        for ((index, start), end) in basis(0.0).into_iter().enumerate().zip(basis(1.0)) {
            ends[index] -= start;
            ends[size - 4 + index] += end;
        }
        let variance: f64 = factor.solve(&ends).iter().zip(&ends).map(|(a, b)| a * b).sum();
        spline.relative_sigma = (variance * misfit / freedom).sqrt() / spline.periods();
        Some(if spline.coefficients.windows(2).all(|pair| pair[1] > pair[0]) { spline } else { line })
    }
}

/// The timings' total weight, mean time, and weighted sum of squares about it.
fn moments(timings: &[Timing]) -> (f64, f64, f64) {
    let total: f64 = timings.iter().map(|timing| timing.weight).sum();
    let mean_s = timings.iter().map(|timing| timing.weight * timing.time_s).sum::<f64>() / total;
    (total, mean_s, timings.iter().map(|timing| timing.weight * (timing.time_s - mean_s).powi(2)).sum())
}

/// The penalty on second and third differences, and its log-determinant on the second differences.
fn roughness(size: usize) -> Option<(Banded, f64)> {
    let walk = GUST_PERIODS.powi(-2);
    let mut penalty = Banded::zeros(size, 3);
    let mut on_differences = Banded::zeros(size - 2, 1);
    for first in 0..size - 2 {
        penalty.add_outer(first, &[1.0, -2.0, 1.0], walk);
        *on_differences.entry(first, first) += walk;
    }
    for first in 0..size - 3 {
        penalty.add_outer(first, &[-1.0, 3.0, -3.0, 1.0], 1.0);
        on_differences.add_outer(first, &[-1.0, 1.0], 1.0);
    }
    Some((penalty, on_differences.factor()?.ln_determinant()))
}

fn basis(u: f64) -> [f64; 4] {
    let v = 1.0 - u;
    [v * v * v, 4.0 - 3.0 * u * u * (1.0 + v), 4.0 - 3.0 * v * v * (1.0 + u), u * u * u]
        .map(|value| value / 6.0)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn track_of(truth: impl Fn(f64) -> f64) -> Track {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        let timing = |step: i32| {
            let time_s = 2.0 * f64::from(step) + 1.0;
            Timing { time_s, phase: truth(time_s) + 0.003 * rng.sample::<f64, _>(StandardNormal), weight: 1.0 }
        };
        Track::through([0.0, 120.0], &(0..60).map(timing).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn a_steady_rotor_gets_a_line_with_the_textbook_error() {
        let track = track_of(|time_s| 0.3 + 0.25 * time_s);
        let sigma = 0.003 * (12.0_f64 / 60.0).sqrt() / 120.0 / 0.25;
        assert!(!track.drifts);
        assert!((track.relative_sigma / sigma - 1.0).abs() < 0.3);
        assert!((track.mean_rate_hz() / 0.25 - 1.0).abs() < 3.0 * sigma);
    }

    #[test]
    fn a_gust_is_followed_in_phase_and_speed() {
        let track = track_of(|time_s| 0.25 * time_s + 0.2 * (0.1 * time_s).sin());
        assert!(track.drifts);
        for time_s in [20.0_f64, 47.0, 63.0, 100.0] {
            assert!((track.rate_hz(time_s) - 0.25 - 0.02 * (0.1 * time_s).cos()).abs() < 0.002);
        }
    }
}
