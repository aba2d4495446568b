//! The pattern's phase against time: a cubic B-spline, which is a straight line for a steady rotor.

pub(super) mod first_track;
pub(crate) mod projection;
pub(crate) mod retime;
pub(crate) mod spline;
pub(super) mod viterbi;

use serde::{Deserialize, Serialize};

use crate::math::smooth::{Observation, Polyline};
use crate::math::stats::{largest, mean, sum_of_products};
use projection::Projection;

/// The spline is cubic.
const DEGREE: usize = 3;

/// Where a track stands in one frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrackState {
    /// In pattern periods.
    pub(crate) phase: f64,
    /// Over the mean speed.
    pub(crate) speed: f64,
    /// The cosine of the azimuth over its mean.
    pub(crate) projection: f64,
    /// Where the frame lies in the recording, from −½ to ½.
    pub(crate) lever: f64,
}

impl TrackState {
    /// The Doppler of every part of the rotor, over what it is at the mean speed and yaw.
    pub(crate) fn doppler_scale(&self) -> f64 {
        self.speed * self.projection
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Track {
    /// From the first pulse to the last.
    pub(crate) span_s: [f64; 2],
    /// Cubic B-spline coefficients, on knots that divide the span evenly.
    pub(crate) coefficients: Vec<f64>,
    pub(crate) drifts: bool,
    /// The standard error of the mean rate, as a share of it; NaN if the timings do not tell.
    pub(crate) relative_sigma: f64,
    /// The standard error of the rate against time, as a share of the mean rate; absent for a steady track.
    pub(crate) speed_sigma: Option<Polyline>,
    /// Absent unless the rotor is seen to yaw.
    pub(crate) projection: Option<Projection>,
}

impl Track {
    pub(crate) fn steady(span_s: [f64; 2], start_phase: f64, rate_hz: f64) -> Self {
        let periods = rate_hz * (span_s[1] - span_s[0]);
        let coefficients = [-1.0, 0.0, 1.0, 2.0].map(|knot| start_phase + knot * periods).to_vec();
        Self {
            span_s,
            coefficients,
            drifts: false,
            relative_sigma: f64::NAN,
            speed_sigma: None,
            projection: None,
        }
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
        let variance = mean(rates_hz.iter().map(|rate_hz| (rate_hz - mean_hz).powi(2)));
        if variance < 3.0 * noise + bias_hz * bias_hz {
            track = Self::steady(span_s, 0.0, mean_hz);
        }
        let speed_sigma = (noise + bias_hz * bias_hz).sqrt() / mean_hz;
        track.speed_sigma = track.drifts.then(|| Polyline { span: span_s, values: vec![speed_sigma; 2] });
        track.relative_sigma = (noise / count + bias_hz * bias_hz).sqrt() / mean_hz;
        Some(track)
    }

    /// In pattern periods.
    pub(crate) fn phase(&self, time_s: f64) -> f64 {
        self.phase_beyond(time_s, 0.0)
    }

    pub(crate) fn phases(&self, time_s: &[f64]) -> Vec<f64> {
        time_s.iter().map(|&time_s| self.phase(time_s)).collect()
    }

    /// Pattern periods a second.
    pub(crate) fn rate_hz(&self, time_s: f64) -> f64 {
        const NUDGE: f64 = 1e-4;
        (self.phase_beyond(time_s, NUDGE) - self.phase_beyond(time_s, -NUDGE)) / (2.0 * NUDGE * self.knot_s())
    }

    fn phase_beyond(&self, time_s: f64, knots: f64) -> f64 {
        let (first, within) = self.locate(time_s);
        sum_of_products(&basis(within + knots), &self.coefficients[first..])
    }

    pub(crate) fn state(&self, time_s: f64) -> TrackState {
        let speed = if self.drifts { self.rate_hz(time_s) / self.mean_rate_hz() } else { 1.0 };
        let projection = self.projection.as_ref().map_or(1.0, |projection| projection.share.at(time_s));
        TrackState {
            phase: self.phase(time_s),
            speed,
            projection,
            lever: (time_s - self.span_s[0]) / self.duration_s() - 0.5,
        }
    }

    pub(crate) fn periods(&self) -> f64 {
        self.phase(self.span_s[1]) - self.phase(self.span_s[0])
    }

    pub(crate) fn duration_s(&self) -> f64 {
        self.span_s[1] - self.span_s[0]
    }

    pub(crate) fn mean_rate_hz(&self) -> f64 {
        self.periods() / self.duration_s()
    }

    /// The same motion, counted in periods that are `factor` times as long.
    pub(crate) fn lengthened(&self, factor: f64) -> Self {
        Self { coefficients: self.coefficients.iter().map(|phase| phase / factor).collect(), ..self.clone() }
    }

    /// The same drift with `periods` more in the recording, and the phase in the middle kept.
    pub(crate) fn tilted(&self, periods: f64) -> Self {
        let (step, middle) =
            (periods * self.knot_s() / self.duration_s(), (self.coefficients.len() - 1) as f64 / 2.0);
        let tilted =
            self.coefficients.iter().enumerate().map(|(index, phase)| phase + step * (index as f64 - middle));
        Self { coefficients: tilted.collect(), ..self.clone() }
    }

    /// Its own phase about once a period, over this span.
    fn timings(&self, span_s: [f64; 2]) -> Vec<Observation> {
        let steps = (self.phase(span_s[1]) - self.phase(span_s[0])).ceil().max(1.0);
        let time_s = |step: u32| span_s[0] + (span_s[1] - span_s[0]) * f64::from(step) / steps;
        (0..=steps as u32).map(time_s).map(|time_s| Observation::plain(time_s, self.phase(time_s))).collect()
    }

    /// The furthest that the phase strays from the nearest steady track, in periods.
    pub(crate) fn departure(&self) -> f64 {
        let steady = self.straightened();
        largest(
            self.timings(self.span_s).iter().map(|timing| (timing.value - steady.phase(timing.time_s)).abs()),
        )
    }

    /// The steady track that lies nearest, with no yaw move.
    pub(crate) fn straightened(&self) -> Self {
        Self::line(self.span_s, &self.timings(self.span_s)).unwrap_or(self.clone())
    }

    /// The same motion over a part of its span.
    pub(crate) fn within(&self, span_s: [f64; 2]) -> Option<Self> {
        Self::through(span_s, &self.timings(span_s), f64::MAX)
    }

    pub(super) fn knot_s(&self) -> f64 {
        self.duration_s() / (self.coefficients.len() - DEGREE) as f64
    }

    /// The first coefficient that counts at this time, and the position between two knots.
    pub(super) fn locate(&self, time_s: f64) -> (usize, f64) {
        let position = (time_s - self.span_s[0]) / self.knot_s();
        let first = (position as usize).min(self.coefficients.len() - DEGREE - 1);
        (first, position - first as f64)
    }
}

/// The four cubic B-splines at `u` of the way between two knots.
pub(super) fn basis(u: f64) -> [f64; DEGREE + 1] {
    let v = 1.0 - u;
    let (outer, inner) = (|u: f64| u * u * u / 6.0, |u: f64| 2.0 / 3.0 - u * u * (1.0 - u / 2.0));
    [outer(v), inner(u), inner(v), outer(u)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_the_slope_of_the_phase() {
        let rates_hz: Vec<f64> = (0..20).map(|stretch| 1.0 + 0.02 * f64::from(stretch)).collect();
        let track = Track::from_rates([5.0, 45.0], &rates_hz, 0.0).unwrap();
        for time_s in [12.0, 25.3, 38.9] {
            let slope_hz = (track.phase(time_s + 1e-4) - track.phase(time_s - 1e-4)) / 2e-4;
            assert!((track.rate_hz(time_s) - slope_hz).abs() < 1e-6);
            assert!((slope_hz - (1.0 + 0.01 * (time_s - 6.0))).abs() < 1e-6, "{slope_hz} Hz at {time_s} s");
        }
    }

    #[test]
    fn a_tilt_adds_periods_and_keeps_the_middle() {
        let tilted = Track::steady([10.0, 30.0], 0.25, 0.5).tilted(1.0);
        assert!((tilted.periods() - 11.0).abs() < 1e-12 && (tilted.phase(20.0) - 5.25).abs() < 1e-12);
    }
}
