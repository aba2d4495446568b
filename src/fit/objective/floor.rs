//! Each bin's floor, once the period is known.
//!
//! Bright traces fill most frames and lift the median. So the floor is read at the phases where the
//! bin is quiet: those are chosen in one half of the frames and measured in the other.

use super::KNEE;
use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::math::stats::{fast_ln, spread_indices};

const MOST_FRAMES: usize = 2000;
const MOST_PHASES: usize = 24;
/// A phase needs this many frames for its mean to say anything.
const FEWEST_FRAMES: usize = 12;
const QUIET_SHARE: f64 = 0.4;
/// The floor that sets the knee is itself improved once.
const ROUNDS: usize = 2;

/// The power over the noise that gives the mean level of each bin's quiet cells.
pub(super) fn between_flashes(cells: &Cells, track: &Track) -> Vec<f32> {
    let phase = |frame: usize| track.phase(cells.time_s[frame]);
    let mut frames: Vec<(f64, usize)> = spread_indices(cells.frames(), MOST_FRAMES)
        .into_iter()
        .map(|frame| (phase(frame).rem_euclid(1.0), frame))
        .collect();
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    let phases = (frames.len() / FEWEST_FRAMES).min(MOST_PHASES);
    let mut floor = cells.floor.clone();
    for _ in (0..ROUNDS).filter(|_| phases >= 3) {
        let halves = |index: usize| {
            let members = &frames[index * frames.len() / phases..(index + 1) * frames.len() / phases];
            let mut members: Vec<usize> = members.iter().map(|member| member.1).collect();
            members.sort_unstable();
            let (early, late) = members.split_at(members.len() / 2);
            [early, late].map(|frames| mean_levels(cells, frames, &floor))
        };
        let levels: Vec<[Vec<f32>; 2]> = (0..phases).map(halves).collect();
        let noise_phases = (QUIET_SHARE * phases as f64).ceil() as usize;
        for (bin, floor) in floor.iter_mut().enumerate() {
            let measured_in = |half: usize| {
                let mut pairs: Vec<[f32; 2]> =
                    levels.iter().map(|levels| [levels[1 - half][bin], levels[half][bin]]).collect();
                pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
                pairs[..noise_phases].iter().map(|pair| pair[1]).sum::<f32>() / noise_phases as f32
            };
            let level = (measured_in(0) + measured_in(1)) / 2.0;
            *floor = (level.exp() - KNEE * *floor).max(0.05 * *floor).max(0.5 * floor.min(1.0));
        }
    }
    floor
}

fn mean_levels(cells: &Cells, frames: &[usize], floor: &[f32]) -> Vec<f32> {
    let mut means = vec![0.0; floor.len()];
    for &frame in frames {
        for ((mean, power), floor) in means.iter_mut().zip(cells.row(frame)).zip(floor) {
            *mean += fast_ln(power + KNEE * floor) / frames.len() as f32;
        }
    }
    means
}
