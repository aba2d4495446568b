//! Measurements on a signal. Each gives NaN where there is nothing to measure, which fails its check.

use num_complex::Complex32;
use rustfft::FftPlanner;

use crate::math::stats::arg_max;
use crate::signal::Spectrogram;

/// A window's main lobe reaches this many resolution cells, or less, from a line or an edge.
const LOBE_CELLS: f64 = 3.0;
/// Comparisons of levels go this far down from the strongest.
pub(super) const COMPARED_RANGE_DB: f64 = 60.0;

pub(super) fn decibels(power_ratio: f64) -> f64 {
    10.0 * power_ratio.log10()
}

/// The largest value; NaN if there is none, or if any is NaN.
pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .reduce(|kept, next| if next > kept || next.is_nan() { next } else { kept })
        .unwrap_or(f64::NAN)
}

/// The worst difference in dB between two lists of amplitudes, wherever either is in the compared range.
pub(super) fn worst_difference_db(found: &[f64], expected: &[f64]) -> f64 {
    let least = largest(expected.iter().copied()) * 10_f64.powf(-COMPARED_RANGE_DB / 20.0);
    let pairs = found.iter().zip(expected).filter(|(found, expected)| expected.max(**found) > least);
    largest(pairs.map(|(found, expected)| 2.0 * decibels(found / expected).abs()))
}

pub(super) fn amplitudes(pulses: &[Complex32]) -> Vec<f64> {
    pulses.iter().map(|sample| sample.norm().into()).collect()
}

/// The amplitude of each line in the transform of the whole record, zero frequency first.
pub(super) fn line_spectrum(pulses: &[Complex32]) -> Vec<f64> {
    let mut lines = pulses.to_vec();
    FftPlanner::new().plan_fft_forward(lines.len()).process(&mut lines);
    lines.iter().map(|line| f64::from(line.norm()) / pulses.len() as f64).collect()
}

/// The time of each peak that reaches half the strongest amplitude.
pub(super) fn flash_times_s(pulses: &[Complex32], prf_hz: f64) -> Vec<f64> {
    let amplitudes = amplitudes(pulses);
    let least = largest(amplitudes.iter().copied()) / 2.0;
    let peaks = amplitudes.windows(3).enumerate().filter_map(|(before, three)| {
        let &[left, top, right] = three else { return None };
        let vertex = (left - right) / (2.0 * (left - 2.0 * top + right));
        (top > least && top > left && top >= right).then_some((before as f64 + 1.0 + vertex) / prf_hz)
    });
    peaks.collect()
}

/// A side of the Doppler axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Approaching,
    Receding,
}

/// One frame of a spectrogram.
pub(super) struct Spectrum {
    /// Doppler and power, ascending.
    bins: Vec<(f64, f64)>,
    lobe_hz: f64,
}

impl Spectrum {
    pub(super) fn of_frame(spectrogram: &Spectrogram, frame: usize) -> Self {
        let power = spectrogram.power.row(frame).into_iter().map(|&power| f64::from(power));
        let bins = spectrogram.doppler_hz.iter().copied().zip(power).collect();
        Self { bins, lobe_hz: LOBE_CELLS * spectrogram.radar.cell_hz() }
    }

    pub(super) fn frames(spectrogram: &Spectrogram) -> impl Iterator<Item = Self> {
        (0..spectrogram.time_s.len()).map(|frame| Self::of_frame(spectrogram, frame))
    }

    /// The frame nearest to a time.
    pub(super) fn at(spectrogram: &Spectrogram, time_s: f64) -> Self {
        Self::of_frame(spectrogram, arg_max(spectrogram.time_s.iter().map(|own_s| -(own_s - time_s).abs())))
    }

    /// The bins of one side, outward from zero, with their distance from it.
    fn side(&self, side: Side) -> Vec<(f64, f64)> {
        match side {
            Side::Approaching => self.bins.iter().copied().filter(|(hz, _)| *hz > 0.0).collect(),
            Side::Receding => {
                self.bins.iter().rev().filter(|(hz, _)| *hz < 0.0).map(|&(hz, power)| (-hz, power)).collect()
            }
        }
    }

    /// The same, clear of the zero-Doppler line.
    fn moving(&self, side: Side) -> impl Iterator<Item = (f64, f64)> {
        self.side(side).into_iter().filter(|(hz, _)| *hz > self.lobe_hz)
    }

    /// The distance from zero and the power of a side's strongest moving bin.
    pub(super) fn peak(&self, side: Side) -> (f64, f64) {
        self.moving(side).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((f64::NAN, f64::NAN))
    }

    pub(super) fn at_zero(&self) -> f64 {
        self.bins.iter().find(|(hz, _)| *hz == 0.0).map_or(f64::NAN, |(_, power)| *power)
    }

    /// The power in the zero-Doppler line over that in all the rest, in dB.
    pub(super) fn still_over_moving_db(&self) -> f64 {
        let sum = |still: bool| -> f64 {
            self.bins.iter().filter(|(hz, _)| (hz.abs() <= self.lobe_hz) == still).map(|(_, power)| power).sum()
        };
        decibels(sum(true) / sum(false))
    }

    /// From −1 if all the power recedes to +1 if it all approaches.
    pub(super) fn balance(&self) -> f64 {
        let sum = |side| -> f64 { self.side(side).iter().map(|(_, power)| power).sum() };
        let (approaching, receding) = (sum(Side::Approaching), sum(Side::Receding));
        (approaching - receding) / (approaching + receding)
    }

    /// Where a flash has fallen to half its amplitude, which is where a window leaves a sharp edge.
    pub(super) fn edge_hz(&self, side: Side) -> f64 {
        let half = self.peak(side).1.sqrt() / 2.0;
        let bins: Vec<_> = self.moving(side).map(|(hz, power)| (hz, power.sqrt())).collect();
        bins.windows(2).rfind(|pair| pair[0].1 >= half && pair[1].1 < half).map_or(f64::NAN, |pair| {
            let [(inner_hz, above), (outer_hz, below)] = [pair[0], pair[1]];
            inner_hz + (outer_hz - inner_hz) * (above - half) / (above - below)
        })
    }

    /// Strongest over weakest bin of a flash, clear of its two ends, in dB.
    pub(super) fn ripple_db(&self, side: Side) -> f64 {
        let end_hz = self.edge_hz(side) - self.lobe_hz;
        let levels = || self.moving(side).filter(|(hz, _)| *hz < end_hz).map(|(_, power)| decibels(power));
        largest(levels()) + largest(levels().map(|level| -level))
    }

    /// The worst difference between the two sides, in dB.
    pub(super) fn asymmetry_db(&self) -> f64 {
        let amplitudes = |side| -> Vec<f64> { self.side(side).iter().map(|(_, power)| power.sqrt()).collect() };
        worst_difference_db(&amplitudes(Side::Approaching), &amplitudes(Side::Receding))
    }

    /// The Doppler of each peak that stands above a Hamming window's sidelobes.
    pub(super) fn lines_hz(&self) -> Vec<f64> {
        const OVER_SIDELOBES: f64 = 1e-3;
        let least = OVER_SIDELOBES * largest(self.bins.iter().map(|(_, power)| *power));
        let is_peak = |three: &&[(f64, f64)]| three[1].1 > least.max(three[0].1) && three[1].1 >= three[2].1;
        self.bins.windows(3).filter(is_peak).map(|three| three[1].0).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comparison_sees_what_either_side_has_in_range() {
        assert!((worst_difference_db(&[1.0, 0.02, 1e-5], &[1.0, 0.01, 1e-7]) - 6.02).abs() < 0.01);
        assert!((worst_difference_db(&[1.0, 0.1], &[1.0, 1e-5]) - 80.0).abs() < 0.01);
        assert!(worst_difference_db(&[f64::NAN, 0.5], &[1.0, 0.5]).is_nan());
        assert!(worst_difference_db(&[], &[]).is_nan());
    }
}
