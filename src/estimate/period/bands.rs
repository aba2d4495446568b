//! Each frame as a few Doppler bands on a compressed scale: what the period is searched in.
//!
//! A flash spans many bins, so bands lift it out of the noise. The logarithm evens out the 20 dB by
//! which its level depends on where it falls in the window.

use std::array::from_fn;

use crate::estimate::cells::{Cells, FRAMES_A_TASK};
use crate::math::stats::{dot, fast_ln, mean};
use crate::threads::OnThreads;

pub(crate) const BANDS: usize = 32;
/// Levels below about this many floors stay linear, which is best for faint flashes.
pub(crate) const KNEE: f32 = 2.0;

pub(crate) type BandRow = [f32; BANDS];

/// What to do with a frame that is raised in every band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Broadband {
    /// Take it as a pulse from another radar, and count it as floor.
    Remove,
    /// Take it as an aliased flash.
    Keep,
}

#[derive(Clone)]
pub(crate) struct Bands {
    pub(crate) time_s: Vec<f64>,
    /// Each band has zero mean over time.
    pub(crate) rows: Vec<BandRow>,
    pub(crate) frame_s: f64,
    /// The variance that noise alone gives one band of one frame.
    pub(crate) noise_variance: f64,
    /// Neighbouring frames over which that noise is correlated.
    pub(crate) noise_frames: f64,
    /// Bands that hold any bins.
    pub(crate) filled: usize,
}

impl Bands {
    pub(crate) fn new(cells: &Cells, broadband: Broadband) -> Self {
        crate::stop::check();
        let usable: Vec<usize> = (0..cells.grid.bins).filter(|&bin| cells.usable[bin]).collect();
        let filled = BANDS.min((usable.len() as f64 / cells.noise_bins()).ceil() as usize);
        let members: Vec<&[usize]> = (0..filled)
            .map(|band| &usable[band * usable.len() / filled..(band + 1) * usable.len() / filled])
            .collect();
        let compress = |(frame, row): (usize, &mut BandRow)| {
            let raised = if broadband == Broadband::Remove { cells.broadband[frame] } else { 0.0 };
            let mut levels = cells.row(frame).to_vec();
            // Three loops, so that the first and the last vectorise.
            levels
                .iter_mut()
                .zip(&cells.floor)
                .for_each(|(level, floor)| *level /= floor + raised * floor.min(1.0));
            for (level, bins) in row.iter_mut().zip(&members) {
                *level = bins.iter().map(|&bin| levels[bin]).sum::<f32>() / bins.len() as f32;
            }
            row.iter_mut().for_each(|level| *level = fast_ln(KNEE + *level));
        };
        let mut rows = vec![[0.0; BANDS]; cells.frames()];
        rows.iter_mut().enumerate().par_map_runs(FRAMES_A_TASK, compress);
        let independent_bins = (usable.len() as f64 / filled.max(1) as f64 / cells.noise_bins()).max(1.0);
        let mut bands = Self {
            time_s: cells.time_s.clone(),
            rows,
            frame_s: cells.frame_s,
            noise_variance: 1.0 / (cells.background.looks * independent_bins * f64::from(KNEE + 1.0).powi(2)),
            noise_frames: cells.noise_frames(),
            filled,
        };
        bands.centre();
        bands
    }

    pub(crate) fn centre(&mut self) {
        let means = mean_row(&self.rows);
        for row in &mut self.rows {
            row.iter_mut().zip(&means).for_each(|(value, mean)| *value -= mean);
        }
    }

    /// Summed over bands and frames.
    pub(crate) fn variance(&self) -> f64 {
        self.rows.iter().map(|row| f64::from(dot(row, row))).sum()
    }

    pub(crate) fn duration_s(&self) -> f64 {
        self.time_s.last().zip(self.time_s.first()).map_or(0.0, |(last, first)| last - first + self.frame_s)
    }

    /// The given frames, averaged in groups of `group`.
    pub(crate) fn part(&self, frames: std::ops::Range<usize>, group: usize) -> Self {
        let mut part = Self {
            time_s: self.time_s[frames.clone()]
                .chunks(group)
                .map(|times| mean(times.iter().copied()))
                .collect(),
            rows: self.rows[frames].chunks(group).map(mean_row).collect(),
            frame_s: self.frame_s * group as f64,
            noise_variance: self.noise_variance / (group as f64 / self.noise_frames).max(1.0),
            noise_frames: (self.noise_frames / group as f64).max(1.0),
            filled: self.filled,
        };
        part.centre();
        part
    }

    /// The bands less their running mean over one period: a pattern is unchanged, while fading and
    /// passing aircraft go.
    pub(crate) fn without_trend(mut self, period_s: f64) -> Self {
        let frames = self.rows.len();
        let width = ((period_s / self.frame_s).round() as usize).clamp(2, frames.max(2)).min(frames);
        let mut running = vec![[0.0; BANDS]; frames + 1];
        for (frame, row) in self.rows.iter().enumerate() {
            running[frame + 1] = from_fn(|band| running[frame][band] + row[band]);
        }
        for (frame, row) in self.rows.iter_mut().enumerate() {
            let first = frame.saturating_sub(width / 2).min(frames - width);
            let (start, end) = (running[first], running[first + width]);
            *row = from_fn(|band| row[band] - (end[band] - start[band]) / width as f32);
        }
        self
    }

    /// Two sets of bands with independent noise that both span the Doppler axis: a track found in
    /// one can be tested on the other.
    pub(crate) fn halves(&self) -> [Self; 2] {
        let run = if self.filled >= 16 { 2 } else { 1 };
        [0, 1].map(|half| {
            let mut kept = Self { filled: self.filled.div_ceil(2), ..self.clone() };
            let mask: BandRow = from_fn(|band| f32::from(band / run % 2 == half));
            for row in &mut kept.rows {
                row.iter_mut().zip(&mask).for_each(|(value, keep)| *value *= keep);
            }
            kept
        })
    }
}

fn mean_row(rows: &[BandRow]) -> BandRow {
    let mut sums = [0.0; BANDS];
    for row in rows {
        sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += f64::from(*value));
    }
    sums.map(|sum| sum as f32 / rows.len() as f32)
}
