//! Draws a track through measured phases and speeds: a straight line, or a smoothing spline.
//!
//! The spline is a P-spline (Eilers and Marx, 1996). Its stiffness has the highest marginal
//! likelihood, and it replaces the straight line only when clearly more likely.

use super::{Track, basis, basis_slope};
use crate::math::banded::Banded;
use crate::math::smooth::Polyline;
use crate::math::stats::median;

/// The speed's changes are smooth over this many periods and a random walk beyond.
const GUST_PERIODS: f64 = 4.0;
const MOST_KNOTS_PER_PERIOD: f64 = 4.0;
/// Twice the log-likelihood by which drift must beat a steady speed.
const DRIFT_EVIDENCE: f64 = 8.0;
/// Fewer timings cannot tell drift from their own scatter.
const FEWEST_FOR_DRIFT: usize = 6;
/// Timings further out than this many robust deviations lose weight.
const OUTLIER_DEVIATIONS: f64 = 3.0;

/// The ends' errors are resampled on at most this many blocks of this many periods.
const MOST_CUTS: usize = 12;
const BLOCK_PERIODS: f64 = 12.0;

/// One measurement of the phase.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) time_s: f64,
    /// In pattern periods.
    pub(crate) phase: f64,
    /// In proportion to one over its variance.
    pub(crate) weight: f64,
    pub(crate) speed: Option<Speed>,
}

/// A measurement of the phase's slope at the same moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Speed {
    pub(crate) rate_hz: f64,
    /// In the same proportion as the phase's.
    pub(crate) weight: f64,
}

impl Timing {
    pub(crate) fn plain(time_s: f64, phase: f64) -> Self {
        Self { time_s, phase, weight: 1.0, speed: None }
    }
}

impl Track {
    /// The track through `timings`, with outliers weighed down; `None` if they fix no rate. A timing's
    /// variance is at most `largest_scatter` over its weight, and what is beyond that is drift.
    pub(crate) fn through(span_s: [f64; 2], timings: &[Timing], largest_scatter: f64) -> Option<Self> {
        let first = Self::smooth(span_s, timings, largest_scatter)?;
        let misfit = |timing: &Timing| (timing.phase - first.phase(timing.time_s)).abs() * timing.weight.sqrt();
        let speed_misfit = |timing: &Timing| {
            timing
                .speed
                .map_or(0.0, |speed| (speed.rate_hz - first.rate_hz(timing.time_s)).abs() * speed.weight.sqrt())
        };
        let limit = |misfit: &dyn Fn(&Timing) -> f64| {
            OUTLIER_DEVIATIONS * 1.4826 * f64::from(median(timings.iter().map(|timing| misfit(timing) as f32)))
        };
        // A spline passes closer to its phases than their noise, which the speeds then tell better.
        let speed_limit = limit(&speed_misfit);
        let limit = limit(&misfit).max(speed_limit);
        if timings.len() < FEWEST_FOR_DRIFT || limit <= 0.0 {
            return Some(first);
        }
        let damped = |weight: f64, misfit: f64| weight / (misfit / limit).max(1.0).powi(2);
        let damp = |timing: &Timing| Timing {
            weight: damped(timing.weight, misfit(timing)),
            speed: timing
                .speed
                .map(|speed| Speed { weight: damped(speed.weight, speed_misfit(timing)), ..speed }),
            ..*timing
        };
        let timings: Vec<Timing> = timings.iter().map(damp).collect();
        let mut track = Self::smooth(span_s, &timings, largest_scatter)?;
        if track.drifts {
            track.relative_sigma = track
                .relative_sigma
                .hypot(track.error_at_the_ends(&timings, largest_scatter) / track.periods());
        }
        Some(track)
    }

    /// A drifting track's mean rate rests on its two ends, which it reaches from one side only. So the
    /// recording is cut short by whole periods, and the track of each block is held against the whole one
    /// at the cut. This is the root of the two ends' mean square errors, in periods.
    fn error_at_the_ends(&self, timings: &[Timing], largest_scatter: f64) -> f64 {
        let (periods, period_s) = (self.periods(), self.mean_rate_hz().recip());
        let block = (periods / 2.0).min(BLOCK_PERIODS);
        let cuts = ((periods - block) as usize).min(MOST_CUTS);
        let mean_square = |(end_s, inwards): (f64, f64)| {
            let square = |cut: usize| {
                let phase =
                    self.phase(end_s) + inwards * (cut as f64 * (periods - block) / cuts as f64).floor();
                let guess_s = end_s + (phase - self.phase(end_s)) * period_s;
                let cut_s = (0..3)
                    .fold(guess_s, |time_s, _| time_s + (phase - self.phase(time_s)) / self.rate_hz(time_s));
                let far_s = cut_s + inwards * block * period_s;
                let span_s = [cut_s.min(far_s), cut_s.max(far_s)];
                let within: Vec<Timing> = timings
                    .iter()
                    .filter(|timing| (span_s[0]..span_s[1]).contains(&timing.time_s))
                    .copied()
                    .collect();
                Some((Self::smooth(span_s, &within, largest_scatter)?.phase(cut_s) - self.phase(cut_s)).powi(2))
            };
            let squares: Vec<f64> = (1..=cuts).filter_map(square).collect();
            squares.iter().sum::<f64>() / squares.len().max(1) as f64
        };
        (mean_square((self.span_s[0], 1.0)) + mean_square((self.span_s[1], -1.0))).sqrt()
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
            let misfit: f64 = timings
                .iter()
                .map(|timing| timing.weight * (timing.phase - line.phase(timing.time_s)).powi(2))
                .sum();
            line.relative_sigma = (misfit / (timings.len() - 2) as f64 / spread).sqrt() / rate_hz;
        }
        Some(line)
    }

    fn smooth(span_s: [f64; 2], timings: &[Timing], largest_scatter: f64) -> Option<Self> {
        let line = Self::line(span_s, timings)?;
        if timings.len() < FEWEST_FOR_DRIFT {
            return Some(line);
        }
        let knots_per_period =
            (timings.len() as f64 / line.periods()).round().clamp(1.0, MOST_KNOTS_PER_PERIOD);
        let size = ((knots_per_period * line.periods()).ceil() as usize).clamp(1, 4 * timings.len()) + 3;
        let mut spline = Self { coefficients: vec![0.0; size], drifts: true, ..line.clone() };
        let knot_s = spline.knot_s();

        // The spline is fitted to what the line leaves.
        let (mut information, mut pull) = (Banded::zeros(size, 3), vec![0.0; size]);
        let (mut line_misfit, mut freedom) = (0.0, -2.0);
        for timing in timings {
            let (first, within) = spline.locate(timing.time_s);
            let phase = (basis(within), timing.phase - line.phase(timing.time_s), timing.weight);
            let slope = basis_slope(within).map(|slope| slope / knot_s);
            let speed = timing.speed.map(|speed| (slope, speed.rate_hz - line.mean_rate_hz(), speed.weight));
            for (basis, residual, weight) in std::iter::once(phase).chain(speed) {
                information.add_outer(first, &basis, weight);
                pull[first..]
                    .iter_mut()
                    .zip(basis)
                    .for_each(|(pull, basis)| *pull += weight * residual * basis);
                line_misfit += weight * residual * residual;
                freedom += 1.0;
            }
        }
        let (roughness, ln_roughness) =
            Banded::roughness(size, &[1.0, -2.0, 1.0], GUST_PERIODS * knots_per_period)?;

        // Twice the negative log marginal likelihood, with the timings' scatter profiled out.
        let (total, _, spread) = moments(timings);
        let line_misfit = f64::max(line_misfit, 1e-18 * total);
        let scatter = |misfit: f64| (misfit / freedom).min(largest_scatter);
        let deviance = |misfit: f64| freedom * scatter(misfit).ln() + misfit / scatter(misfit);
        let steady_cost = deviance(line_misfit) + ln_roughness + (total * spread / knot_s.powi(2)).ln();
        let trials = (-7..=14 + 2 * knots_per_period as i32).filter_map(|half_decades| {
            let stiffness = total / size as f64 * 10_f64.powf(f64::from(half_decades) / 2.0);
            let mut matrix = information.clone();
            matrix.add_scaled(&roughness, stiffness);
            let factor = matrix.factor()?;
            let bend = factor.solve(&pull);
            let gained: f64 = bend.iter().zip(&pull).map(|(bend, pull)| bend * pull).sum();
            let misfit = (line_misfit - gained).max(1e-12 * line_misfit);
            let cost = deviance(misfit) + factor.ln_determinant() - (size - 2) as f64 * stiffness.ln();
            Some((cost, misfit, factor, bend))
        });
        let best =
            trials.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 + DRIFT_EVIDENCE < steady_cost);
        let Some((_, misfit, factor, bend)) = best else { return Some(line) };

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
        let covariance = factor.inverse_band();
        let speed_sigma = |knot: usize| {
            let (first, within) = spline.locate(span_s[0] + knot as f64 * knot_s);
            (covariance.quadratic(first, &basis_slope(within)) * misfit / freedom).sqrt()
                / (knot_s * spline.mean_rate_hz())
        };
        spline.speed_sigma = Some(Polyline { span: span_s, values: (0..size - 2).map(speed_sigma).collect() });
        let turns_on = (0..size - 2).all(|knot| spline.rate_hz(span_s[0] + knot as f64 * knot_s) > 0.0);
        Some(if turns_on { spline } else { line })
    }
}

/// The timings' total weight, mean time, and weighted sum of squares about it.
fn moments(timings: &[Timing]) -> (f64, f64, f64) {
    let total: f64 = timings.iter().map(|timing| timing.weight).sum();
    let mean_s = timings.iter().map(|timing| timing.weight * timing.time_s).sum::<f64>() / total;
    (total, mean_s, timings.iter().map(|timing| timing.weight * (timing.time_s - mean_s).powi(2)).sum())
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
            Timing::plain(time_s, truth(time_s) + 0.003 * rng.sample::<f64, _>(StandardNormal))
        };
        Track::through([0.0, 120.0], &(0..60).map(timing).collect::<Vec<_>>(), f64::MAX).unwrap()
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
            let sigma_hz = 0.25 * track.speed_sigma.as_ref().unwrap().at(time_s);
            assert!((0.0002..0.002).contains(&sigma_hz), "{sigma_hz}");
        }
    }
}
