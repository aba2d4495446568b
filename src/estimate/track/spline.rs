//! Draws a track through measured phases: a straight line, or a smoothing spline.
//!
//! The spline is a P-spline (Eilers and Marx, 1996). Its stiffness has the highest marginal
//! likelihood, and it replaces the straight line only when clearly more likely.

use super::{DEGREE, Track, basis};
use crate::math::penalised::{FEWEST_READINGS, Smoothest, smoothest};
use crate::math::smooth::{Observation, Polyline, without_outliers};
use crate::math::stats::{TINY, mean, sum_of_products, weighted_mean};

/// The speed's changes are smooth over this many periods and a random walk beyond.
const GUST_PERIODS: f64 = 4.0;
const MOST_KNOTS_PER_PERIOD: f64 = 4.0;
/// An error in the speed moves the traces, and so spoils the timings this many periods from an end.
const SPOILED_PERIODS: f64 = 0.4;
/// Twice the log-likelihood by which drift must beat a steady speed.
pub(super) const DRIFT_EVIDENCE: f64 = 8.0;

impl Track {
    /// The track through `timings` of the phase in periods, with outliers weighed down; `None` if they fix no rate. A timing's
    /// variance is at most `largest_scatter` over its weight, and what is beyond that is drift.
    pub(crate) fn through(span_s: [f64; 2], timings: &[Observation], largest_scatter: f64) -> Option<Self> {
        let first = Self::smooth(span_s, timings, largest_scatter)?;
        if timings.len() < FEWEST_READINGS {
            return Some(first);
        }
        let timings = without_outliers(timings, |time_s| first.phase(time_s), TINY);
        let mut track = Self::smooth(span_s, &timings, largest_scatter)?;
        track.relative_sigma = track.relative_sigma.hypot(track.error_at_the_ends(&timings) / track.periods());
        Some(track)
    }

    /// A drifting track's mean rate rests on its two ends. Past the last timing it runs on at one speed, while the
    /// rotor speeds up or slows down as it does elsewhere. This is the error that makes, in periods.
    fn error_at_the_ends(&self, timings: &[Observation]) -> f64 {
        let gains = self.coefficients.windows(3).map(|near| (near[0] - 2.0 * near[1] + near[2]).powi(2));
        let gain_hz_s = mean(gains).sqrt() / self.knot_s().powi(2);
        let error =
            |unseen_s: f64| gain_hz_s * (unseen_s + SPOILED_PERIODS / self.mean_rate_hz()).powi(2) / 2.0;
        error(timings[0].time_s - self.span_s[0])
            .hypot(error(self.span_s[1] - timings[timings.len() - 1].time_s))
    }

    /// The weighted least-squares line; `None` if the timings fix no rate.
    pub(crate) fn line(span_s: [f64; 2], timings: &[Observation]) -> Option<Self> {
        let (mean_s, spread) = moments(timings);
        let mean_phase = weighted_mean(timings.iter().map(|timing| (timing.value, timing.weight)));
        let rate_hz =
            timings.iter().map(|t| t.weight * (t.time_s - mean_s) * (t.value - mean_phase)).sum::<f64>()
                / spread;
        if !(rate_hz > 0.0 && rate_hz.is_finite()) {
            return None;
        }
        let mut line = Self::steady(span_s, mean_phase + rate_hz * (span_s[0] - mean_s), rate_hz);
        if timings.len() > 2 {
            let misfit: f64 = timings
                .iter()
                .map(|timing| timing.weight * (timing.value - line.phase(timing.time_s)).powi(2))
                .sum();
            line.relative_sigma = (misfit / (timings.len() - 2) as f64 / spread).sqrt() / rate_hz;
        }
        Some(line)
    }

    fn smooth(span_s: [f64; 2], timings: &[Observation], largest_scatter: f64) -> Option<Self> {
        let line = Self::line(span_s, timings)?;
        if timings.len() < FEWEST_READINGS {
            return Some(line);
        }
        let knots_per_period =
            (timings.len() as f64 / line.periods()).round().clamp(1.0, MOST_KNOTS_PER_PERIOD);
        let size = ((knots_per_period * line.periods()).ceil() as usize)
            .clamp(1, MOST_KNOTS_PER_PERIOD as usize * timings.len())
            + DEGREE;
        let mut spline = Self { coefficients: vec![0.0; size], drifts: true, ..line.clone() };
        let knot_s = spline.knot_s();

        // The spline is fitted to what the line leaves.
        let reading = |timing: &Observation| {
            let (first, within) = spline.locate(timing.time_s);
            (timing.value - line.phase(timing.time_s), timing.weight, (first, basis(within)))
        };
        let found = smoothest(
            size,
            timings.iter().map(reading),
            &[1.0, -2.0, 1.0],
            GUST_PERIODS * knots_per_period,
            [0.0, largest_scatter],
            timings.iter().map(|timing| timing.weight).sum::<f64>() * moments(timings).1 / knot_s.powi(2),
        );
        let Some(Smoothest { coefficients: bend, factor, scatter, .. }) =
            found.filter(|found| found.evidence > DRIFT_EVIDENCE)
        else {
            return Some(line);
        };
        for (index, (coefficient, bend)) in spline.coefficients.iter_mut().zip(bend).enumerate() {
            *coefficient = line.phase(span_s[0]) + line.mean_rate_hz() * knot_s * (index as f64 - 1.0) + bend;
        }
        // The periods in the span, as shares of the coefficients.
        let mut ends = vec![0.0; size];
        for (index, share) in basis(0.0).into_iter().enumerate() {
            ends[index] -= share;
            ends[size - 1 - index] += share;
        }
        let variance = sum_of_products(&factor.solve(&ends), &ends);
        spline.relative_sigma = (variance * scatter).sqrt() / spline.periods();
        let covariance = factor.inverse_band();
        // At a knot, the slope is half the difference of the coefficients to either side.
        let speed_sigma = |before: usize| {
            let after = before + 2;
            let variance = covariance.get(before, before) + covariance.get(after, after)
                - 2.0 * covariance.get(after, before);
            (variance * scatter).sqrt() / (2.0 * knot_s * spline.mean_rate_hz())
        };
        spline.speed_sigma = Some(Polyline { span: span_s, values: (0..size - 2).map(speed_sigma).collect() });
        let turns_on = spline.coefficients.windows(DEGREE).all(|near| near[2] > near[0]);
        Some(if turns_on { spline } else { line })
    }
}

/// The timings' mean time, and the weighted sum of squares about it.
fn moments(timings: &[Observation]) -> (f64, f64) {
    let mean_s = weighted_mean(timings.iter().map(|timing| (timing.time_s, timing.weight)));
    (mean_s, timings.iter().map(|timing| timing.weight * (timing.time_s - mean_s).powi(2)).sum())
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
            Observation::plain(time_s, truth(time_s) + 0.003 * rng.sample::<f64, _>(StandardNormal))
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
