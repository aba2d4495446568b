//! One rotor's echo as a model free of any blade shape: the median of its periods.
//!
//! A median passes over the flashes of another rotor, which fall at another place in each period.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Zip};

use crate::estimate::track::Track;
use crate::math::stats::{arg_max, largest, median, thinned};
use crate::math::vectorised;
use crate::signal::Spectrogram;

/// Levels of phase in a period.
const LEVELS: [f64; 2] = [8.0, 96.0];
/// Frames enough for a level's median.
const MOST_FRAMES: usize = 41;

/// Where each frame falls in a rotor's period.
pub(super) struct Phases {
    /// `None` where the rotor is not seen to turn.
    pub(super) levels: Vec<Option<usize>>,
    count: usize,
}

impl Phases {
    /// `tracks` has one for each stretch in which the rotor turns, and is not empty.
    pub(super) fn new(spectrogram: &Spectrogram, tracks: &[Track]) -> Self {
        let frames_in_period = (tracks[0].mean_rate_hz() * spectrogram.frame_s()).recip();
        let count = frames_in_period.clamp(LEVELS[0], LEVELS[1]) as usize;
        let level = |&time_s: &f64| {
            let track = tracks.iter().find(|track| (track.span_s[0]..=track.span_s[1]).contains(&time_s))?;
            Some((track.phase(time_s).rem_euclid(1.0) * count as f64) as usize % count)
        };
        Self { levels: spectrogram.time_s.iter().map(level).collect(), count }
    }

    /// By level and column: how far a quantile of `values`, a frame a row, stands over the column's usual one.
    /// With it comes that usual value.
    pub(super) fn fold(&self, values: ArrayView2<'_, f32>, share: f64) -> (Array2<f32>, Vec<f32>) {
        let mut frames = vec![Vec::new(); self.count];
        for (frame, level) in self.levels.iter().enumerate() {
            level.iter().for_each(|&level| frames[level].push(frame));
        }
        let mut folded = Array2::zeros((self.count, values.ncols()));
        for (mut row, frames) in folded.rows_mut().into_iter().zip(frames) {
            row.assign(&quantiles(values, &thinned(&frames, MOST_FRAMES), share));
        }
        let usual: Vec<f32> = folded
            .columns()
            .into_iter()
            .map(|column| median(column.iter().copied().filter(|value| value.is_finite())))
            .collect();
        folded.indexed_iter_mut().for_each(|((_, column), value)| *value = (*value - usual[column]).max(0.0));
        (folded, usual)
    }
}

/// Each column's quantile of its finite values in `rows`. They are few, so all the columns are sorted at once.
fn quantiles(values: ArrayView2<'_, f32>, rows: &[usize], share: f64) -> Array1<f32> {
    let columns = values.ncols();
    let (mut sorted, mut known) = (vec![0.0; rows.len() * columns], vec![0_u32; columns]);
    for (copy, &row) in sorted.chunks_mut(columns).zip(rows) {
        values.row(row).assign_to(&mut *copy);
        for (value, known) in copy.iter_mut().zip(&mut known) {
            *known += u32::from(value.is_finite());
            *value = if value.is_finite() { *value } else { f32::INFINITY };
        }
    }
    vectorised!(for placed in 1..rows.len() {
        let (rows, next) = sorted.split_at_mut(placed * columns);
        for row in rows.chunks_exact_mut(columns) {
            for (low, high) in row.iter_mut().zip(&mut *next) {
                (*low, *high) = if *low < *high { (*low, *high) } else { (*high, *low) };
            }
        }
    });
    let quantile = |column: usize| {
        let rank = (f64::from(known[column].checked_sub(1)?) * share + 0.5) as usize;
        Some(sorted[rank * columns + column])
    };
    Array1::from_shape_fn(columns, |column| quantile(column).unwrap_or(f32::NAN))
}

/// The power that a rotor adds to each frame and bin of one picture.
pub(super) struct Echo<'a> {
    phases: &'a Phases,
    /// By level and bin.
    folded: Array2<f32>,
    /// The same, where it is clear of the noise, and widened.
    excess: Array2<f32>,
    floor: Vec<f32>,
}

impl<'a> Echo<'a> {
    pub(super) fn new(phases: &'a Phases, spectrogram: &Spectrogram) -> Self {
        /// The median of a dozen cells of noise seldom stands this far over the usual one.
        const CLEAR: f32 = 2.5;
        let (folded, floor) = phases.fold(spectrogram.power.view(), 0.5);
        let (levels, bins) = folded.dim();
        // The track is good to about a frame, and gusts move a flash's end by a bin or so.
        let clear = Zip::from(&folded)
            .and_broadcast(&floor)
            .map_collect(|&power, floor| if power > CLEAR * floor { power } else { 0.0 });
        let mut excess = Array2::<f32>::zeros((levels, bins));
        for ((level, bin), &power) in clear.indexed_iter().filter(|(_, power)| **power > 0.0) {
            for level in [level + levels - 1, level, level + 1].map(|level| level % levels) {
                for bin in
                    [bin.checked_sub(1).unwrap_or(bins - 1), bin, if bin + 1 < bins { bin + 1 } else { 0 }]
                {
                    excess[[level, bin]] = excess[[level, bin]].max(power);
                }
            }
        }
        Self { phases, folded, excess, floor }
    }

    /// The level of phase at which it is brightest.
    pub(super) fn flash_level(&self) -> usize {
        let brightness = |powers: ArrayView1<'_, f32>| {
            powers.iter().zip(&self.floor).map(|(power, floor)| (power / floor).ln_1p().max(0.0)).sum::<f32>()
        };
        arg_max(self.folded.rows().into_iter().map(brightness))
    }

    /// Whether it stands 10 dB over the floor anywhere, which noise does not.
    pub(super) fn shows(&self) -> bool {
        self.excess.indexed_iter().any(|((_, bin), excess)| *excess > 10.0 * self.floor[bin])
    }

    /// Takes this echo into the background: each cell that it could account for becomes missing.
    pub(super) fn remove_from(&self, spectrogram: &mut Spectrogram) {
        /// A flash's level swings by about this factor with its blade, and with its place in the burst.
        const SWING: f32 = 8.0;
        for (mut row, level) in spectrogram.power.rows_mut().into_iter().zip(&self.phases.levels) {
            let Some(level) = *level else { continue };
            for ((power, &excess), floor) in row.iter_mut().zip(self.excess.row(level)).zip(&self.floor) {
                if excess > 0.0 && *power < SWING * (excess + floor) {
                    *power = f32::NAN;
                }
            }
        }
    }

    /// Drops each frame in which most of this echo is missing. A fit would take that for a blade that fails to flash.
    pub(super) fn drop_hidden(&self, spectrogram: &mut Spectrogram) {
        let weights = |level: usize| {
            self.excess
                .row(level)
                .into_iter()
                .zip(&self.floor)
                .map(|(excess, floor)| (excess / floor).ln_1p().max(0.0))
        };
        let totals: Vec<f32> = (0..self.phases.count).map(|level| weights(level).sum()).collect();
        let faint = largest(totals.iter().copied()) / 10.0;
        for (mut row, level) in spectrogram.power.rows_mut().into_iter().zip(&self.phases.levels) {
            let Some(level) = level.filter(|&level| totals[level] > faint) else { continue };
            let hidden: f32 =
                weights(level).zip(&row).filter(|(_, power)| power.is_nan()).map(|(weight, _)| weight).sum();
            if hidden > totals[level] / 4.0 {
                row.fill(f32::NAN);
            }
        }
    }
}
