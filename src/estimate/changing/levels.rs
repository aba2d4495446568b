//! The frames as levels over the noise, in columns fine enough to show where a flash ends.

use crate::estimate::cells::{Cells, FRAMES_A_TASK};
use crate::estimate::period::bands::KNEE;
use crate::math::stats::{fast_ln, mean, wrap};
use crate::threads::OnThreads;

const MOST_COLUMNS: usize = 128;
/// Power counts up to this many floors (12 dB). A yaw changes which part of a blade is brightest, but only stretches its outline.
const BRIGHTEST: f32 = 15.0;
/// Frames are averaged until a period holds at most this many.
const MOST_FRAMES_IN_PERIOD: f64 = 80.0;

pub(super) struct Levels {
    pub(super) time_s: Vec<f64>,
    pub(super) frame_s: f64,
    /// The first column's Doppler from the hub, in columns. The others follow it evenly.
    pub(super) first_column: f64,
    /// 1 for the columns that count, 0 for the rest.
    pub(super) mask: Vec<f32>,
    /// The variance that noise gives a level, times the levels over which it is alike.
    pub(super) noise_variance: f32,
    /// A frame a row. Noise has a mean of zero.
    values: Vec<f32>,
}

impl Levels {
    pub(super) fn new(cells: &Cells, offset_hz: f64, period_s: f64) -> Self {
        let grid = cells.grid;
        // A whole band is turned to put the hub in its middle.
        let turn =
            usize::from(grid.bins >= grid.around) * (grid.position(offset_hz) as usize + grid.bins / 2 + 1);
        let bins: Vec<usize> = (turn..turn + grid.bins).map(|bin| bin % grid.bins).collect();
        let (width, middle) = (grid.bins.div_ceil(MOST_COLUMNS), grid.bins / 2);
        let middle_hz = wrap((grid.doppler_hz(bins[middle]) - offset_hz) / grid.band_hz()) * grid.band_hz();
        let first_bins = middle_hz / grid.step_hz - middle as f64 + (width - 1) as f64 / 2.0;
        let counts = |bins: &[usize]| bins.iter().all(|&bin| cells.counts(bin, offset_hz));
        let mask: Vec<f32> = bins.chunks_exact(width).map(counts).map(f32::from).collect();

        let looks = cells.background.looks * (width as f64 / cells.noise_bins()).max(1.0);
        let variance = (looks * f64::from(KNEE + 1.0).powi(2)).recip();
        let of_noise = (KNEE + 1.0).ln() - 0.4 * variance as f32;
        let group = (period_s / cells.frame_s / MOST_FRAMES_IN_PERIOD).ceil().max(1.0) as usize;

        let time_s: Vec<f64> = cells.time_s.chunks_exact(group).map(|times| mean(times.to_vec())).collect();
        let mut values = vec![0.0; time_s.len() * mask.len()];
        values.chunks_mut(mask.len()).enumerate().par_map_runs(FRAMES_A_TASK, |(index, row)| {
            // A fresh page that is read before it is written stalls every thread.
            row.fill(0.0);
            for power in (index * group..(index + 1) * group).map(|frame| cells.row(frame)) {
                for ((value, bins), mask) in row.iter_mut().zip(bins.chunks_exact(width)).zip(&mask) {
                    let sum: f32 = bins.iter().map(|&bin| power[bin] / cells.floor[bin]).sum();
                    *value +=
                        mask * (fast_ln(KNEE + (sum / width as f32).min(BRIGHTEST)) - of_noise) / group as f32;
                }
            }
        });
        let alike = (cells.noise_bins() / width as f64).max(1.0) * cells.noise_frames() / group as f64;
        Self {
            frame_s: cells.frame_s * group as f64,
            first_column: first_bins / width as f64,
            noise_variance: (variance * alike) as f32,
            time_s,
            mask,
            values,
        }
    }

    pub(super) fn row(&self, frame: usize) -> &[f32] {
        &self.values[frame * self.mask.len()..][..self.mask.len()]
    }
}
