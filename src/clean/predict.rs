//! Predicts each frame from those at the same rotor angle in other periods.
//!
//! What is as strong at every angle is the floor: noise, rain, the tower, or a target that keeps its Doppler. A cell
//! whose prediction stands clear of that floor is the rotor's, and is turned down to it.

use std::f32::consts::LOG2_E;

use ndarray::{Array2, ArrayView2, Zip};

use super::pulses::FRAMES_A_TASK;
use super::rotors::Rotor;
use crate::estimate::background::holds_data;
use crate::estimate::track::Track;
use crate::fit::outcome::picture::moving;
use crate::math::stats::{fast_ln, quantile, thinned};
use crate::math::vectorised;
use crate::signal::{Spectrogram, exp2, frames_within};
use crate::threads::OnThreads;

/// The nearest periods that a frame is predicted from, and the fewest that will do.
const PERIODS: usize = 12;
const FEWEST_PERIODS: usize = 3;
/// The geometric mean of n periods is the rotor's if it passes its lowest tenth by this, over √n, in nepers. Noise
/// hardly ever does.
const CLEAR_NEPERS: f32 = 4.8;
/// The mean of noise over that lowest tenth.
const FLOOR_OVER_LOW: f32 = 1.9;

/// A stretch of the band by less than this is passed over.
const FELT_BINS: f32 = 0.2;
/// So many bins are shifted alike, which vectorises.
const BLOCK: usize = 8;
/// The share of the rotor's angles that it is taken to leave free, and the frames that are enough to find those.
const LOWEST: f64 = 0.1;
const ENOUGH_FRAMES: usize = 64;
/// Frames further apart than this share of a period have a gap between them.
const WIDEST_STEP: f64 = 0.35;

/// A rotor's power in each cell, and the gain in power that takes it out.
pub(super) struct Filter {
    pub(super) clutter: Array2<f32>,
    pub(super) gain: Array2<f32>,
}

impl Filter {
    fn none(picture: &Spectrogram) -> Self {
        Self { clutter: Array2::zeros(picture.power.dim()), gain: Array2::ones(picture.power.dim()) }
    }

    /// For all the `rotors` that share a range cell.
    pub(super) fn of(picture: &Spectrogram, rotors: &[&Rotor]) -> Self {
        let mut each: Vec<Self> = Vec::new();
        // Another's flashes pass for this one's by chance, so each is predicted again once the others are turned down.
        for rotor in rotors.iter().cycle().take(2 * rotors.len() - 1) {
            if each.len() == rotors.len() {
                each.remove(0);
            }
            let rest = each
                .iter()
                .fold(ndarray::CowArray::from(&picture.power), |rest, other| (&rest * &other.gain).into());
            let mut filter = Self::none(picture);
            rotor.tracks.iter().for_each(|track| filter.follow(picture, rest.view(), rotor, track));
            each.push(filter);
        }
        let both = |one: Self, other: Self| Self {
            gain: Zip::from(&one.gain).and(&other.gain).map_collect(|one, other| one.min(*other)),
            clutter: one.clutter + other.clutter,
        };
        each.into_iter().reduce(both).unwrap_or_else(|| Self::none(picture))
    }

    fn follow(&mut self, picture: &Spectrogram, power: ArrayView2<f32>, rotor: &Rotor, track: &Track) {
        let (bins, burst_s) = (power.ncols(), picture.radar.burst_s());
        let frames = frames_within(&picture.time_s, [track.span_s[0] - burst_s, track.span_s[1] + burst_s]);
        let cells = frames.start * bins..frames.end * bins;
        let (Some(power), Some(clutter), Some(gain)) =
            (power.to_slice(), self.clutter.as_slice_mut(), self.gain.as_slice_mut())
        else {
            return;
        };
        let (power, clutter, gain) = (&power[cells.clone()], &mut clutter[cells.clone()], &mut gain[cells]);
        let states = picture.time_s[frames].iter().map(|&time_s| track.state(time_s));
        // Where an aliased Doppler moves to depends on its lap, which a cell does not tell.
        let (phases, scales): (Vec<_>, _) = states
            .map(|state| (state.phase, if rotor.is_aliased { 1.0 } else { state.doppler_scale() }))
            .unzip();
        let hub_bin = ((rotor.hub_hz - picture.doppler_hz[0]) / picture.bin_hz()) as f32;
        let rows: Vec<&[f32]> = power.chunks(bins).collect();
        let mut known = thinned(&rows, ENOUGH_FRAMES).concat();
        known.retain(|power| power.is_normal());
        let fold = Fold {
            least: quantile(&mut known, LOWEST),
            is_known: rows.iter().map(|row| holds_data(row)).collect(),
            rows,
            phases,
            scales,
            hub_bin,
            blades: rotor.blades,
        };

        // Until the floors are known, `gain` holds the geometric means.
        let both = clutter.chunks_mut(bins).zip(gain.chunks_mut(bins)).enumerate();
        let looks = both.par_map_runs(FRAMES_A_TASK, |(frame, (mean, typical))| {
            vectorised!(fold.predict(frame, mean, typical))
        });
        let count = track.periods().floor().max(1.0);
        let period = |frame: &usize| {
            ((fold.phases[*frame] - fold.phases[0]) * count / track.periods()).min(count - 1.0) as usize
        };
        let frames: Vec<usize> = (0..looks.len()).collect();
        let periods: Vec<&[usize]> = frames.chunk_by(|a, b| period(a) == period(b)).collect();
        let lows = periods.iter().par_map(|frames| {
            let (frames, mut cells) = (thinned(frames, ENOUGH_FRAMES), Vec::new());
            let low = |bin: usize| {
                cells.clear();
                cells.extend(frames.iter().map(|frame| gain[frame * bins + bin]));
                quantile(&mut cells, LOWEST)
            };
            (0..bins).map(low).collect::<Vec<f32>>()
        });
        let is_moving = moving(picture, rotor.hub_hz);

        // Rain that sets in or ends within a period is the floor of the one beside it. Beside the tower's line it is endless.
        let highest = |period: usize| {
            let near = &lows[period.saturating_sub(1)..lows.len().min(period + 2)];
            let low = |bin: usize| near.iter().fold(0.0, |most: f32, low| most.max(low[bin])) / is_moving[bin];
            (0..bins).map(low).collect::<Vec<f32>>()
        };
        let lows: Vec<_> = (0..lows.len()).map(highest).collect();
        let lows = periods.iter().zip(&lows).flat_map(|(frames, lows)| std::iter::repeat_n(lows, frames.len()));
        clutter.chunks_mut(bins).zip(gain.chunks_mut(bins)).zip(lows.zip(looks)).par_map_runs(
            FRAMES_A_TASK,
            |((clutter, gain), (lows, looks))| {
                let clear = (CLEAR_NEPERS / looks.sqrt()).exp();
                for ((clutter, gain), low) in clutter.iter_mut().zip(gain).zip(lows) {
                    let floor = FLOOR_OVER_LOW * low;
                    (*clutter, *gain) = if *gain > clear * low && *clutter > floor {
                        (*clutter - floor, floor / *clutter)
                    } else {
                        (0.0, 1.0)
                    };
                }
            },
        );
    }
}

/// The frames of one stretch, by the rotor's angle.
struct Fold<'a> {
    rows: Vec<&'a [f32]>,
    is_known: Vec<bool>,
    /// In periods.
    phases: Vec<f64>,
    /// Of the Doppler.
    scales: Vec<f64>,
    hub_bin: f32,
    /// What a missing cell, or a deep fade, counts as.
    least: f32,
    blades: usize,
}

impl Fold<'_> {
    /// `mean` is that of the other periods, or of those in which each blade stands where it does now if that is more. Both
    /// are without their brightest, which may be a target. `typical` is the geometric mean, which scatters no more for a
    /// shower or a target in some of the periods. Returns how many there were.
    #[inline(always)]
    fn predict(&self, frame: usize, mean: &mut [f32], typical: &mut [f32]) -> f32 {
        let find = |step: isize| {
            let phase = self.phases[frame] + step as f64;
            let after = self.phases.partition_point(|other| *other < phase);
            let (before, to) = (after.checked_sub(1)?, self.phases.get(after)?);
            let width = to - self.phases[before];
            (width < WIDEST_STEP && self.is_known[before] && self.is_known[after])
                .then(|| (step, before, 1.0 - ((to - phase) / width) as f32))
        };
        let bins = mean.len();
        typical.fill(0.0);
        let (mut sums, mut counts) = (Array2::<f32>::zeros((6, bins)), [0_usize; 2]);
        let mut rows = sums.as_slice_mut().into_iter().flat_map(|sums| sums.chunks_mut(bins));
        let [sum, most, own_sum, own_most, between, stretched] =
            std::array::from_fn(|_| rows.next().unwrap_or_default());
        for (step, before, share) in
            (1..=PERIODS as isize).flat_map(|step| [step, -step]).filter_map(find).take(PERIODS)
        {
            for ((cell, before), after) in between.iter_mut().zip(self.rows[before]).zip(self.rows[before + 1])
            {
                *cell = (before + share * (after - before)).max(self.least);
            }
            let stretch = (self.scales[before] / self.scales[frame]) as f32;
            let other = if (stretch - 1.0).abs() * (bins as f32) < FELT_BINS {
                &*between
            } else {
                stretched.copy_from_slice(between);
                for (block, cells) in stretched.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                    let first = (block * BLOCK) as f32;
                    let at =
                        (first + (first + (BLOCK - 1) as f32 / 2.0 - self.hub_bin) * (stretch - 1.0)).max(0.0);
                    let Some(from) =
                        between.get(at as usize..).and_then(|from| from.first_chunk::<{ BLOCK + 1 }>())
                    else {
                        continue;
                    };
                    *cells = std::array::from_fn(|bin| from[bin] + at.fract() * (from[bin + 1] - from[bin]));
                }
                &*stretched
            };
            typical.iter_mut().zip(other).for_each(|(sum, power)| *sum += fast_ln(*power));
            let kinds = 1 + usize::from(step.unsigned_abs().is_multiple_of(self.blades));
            for ((sum, most), count) in [(&mut *sum, &mut *most), (&mut *own_sum, &mut *own_most)]
                .into_iter()
                .zip(&mut counts)
                .take(kinds)
            {
                *count += 1;
                for ((sum, most), power) in sum.iter_mut().zip(most).zip(other) {
                    // The brightest never enters the sum, in which it would drown the others' digits.
                    *sum += power.min(*most);
                    *most = power.max(*most);
                }
            }
        }
        let [all, own] =
            counts.map(|count| if count < FEWEST_PERIODS { 0.0 } else { 1.0 / (count - 1) as f32 });
        for (((mean, typical), sum), own_sum) in mean.iter_mut().zip(typical).zip(sum).zip(own_sum) {
            (*mean, *typical) =
                ((*sum * all).max(*own_sum * own), exp2(*typical * LOG2_E / counts[0].max(1) as f32));
        }
        counts[0] as f32
    }
}
