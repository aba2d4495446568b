//! Follows the pattern's phase through a recording whose speed drifts.
//!
//! One period serves as the first template. The Viterbi algorithm finds the path of phase and speed
//! that matches it best, with a penalty on acceleration; the recording folded on that path is the
//! next template.

use crate::estimate::period::bands::{BANDS, Bands};
use crate::estimate::period::template::{LEVELS, Template};
use crate::math::stats::{SortByNumber, arg_max, dot};
use crate::math::vectorised;

/// The speed may differ from the trial's by this many levels a period: 22 %.
const SLIP: usize = 14;
const SPEEDS: usize = 2 * SLIP + 1;
/// The speed may change by this many levels from one period to the next: 6 %.
const SURGE: usize = 4;
/// The penalty, in nats, for a change of one level; it grows with the square.
const SURGE_COST: f32 = 0.25;
/// However strong a period is, it counts as this many nats, because its misfit is not noise.
const STRONGEST_PERIOD: f64 = 25.0;

/// The pattern phase, in periods, of each frame.
pub(crate) fn follow(bands: &Bands, period_s: f64, rounds: usize) -> Vec<f64> {
    let frames_per_period = period_s / bands.frame_s;
    let start_s = bands.time_s.first().copied().unwrap_or(0.0);
    let steady: Vec<f64> = bands.time_s.iter().map(|time| (time - start_s) / period_s).collect();
    let seed = typical_period(bands, frames_per_period);
    let on = |rows: &[_], phases: &[f64]| {
        best_path(bands, &steady, &Template::fold(rows, phases, frames_per_period), frames_per_period)
    };
    (1..rounds).fold(on(&bands.rows[seed.clone()], &steady[seed]), |phases, _| on(&bands.rows, &phases))
}

/// The frames of a period that is stronger than most, but not the strongest, which may hold
/// interference. It starts at a quiet frame, so that no flash is cut in two.
fn typical_period(bands: &Bands, frames_per_period: f64) -> std::ops::Range<usize> {
    let length = (frames_per_period.ceil() as usize).clamp(1, bands.rows.len());
    let energy: Vec<f32> = bands.rows.iter().map(|row| dot(row, row)).collect();
    let last_start = energy.len() - length;
    let quiet_start =
        |from: usize| from + arg_max(energy[from..(from + length).min(last_start + 1)].iter().map(|e| -e));
    let mut periods: Vec<(f32, usize)> = (0..=last_start)
        .step_by(length)
        .map(quiet_start)
        .map(|start| (energy[start..start + length].iter().sum(), start))
        .collect();
    periods.sort_by_number(|period| period.0.into());
    let start = periods[periods.len() * 7 / 10].1;
    start..start + length
}

fn best_path(bands: &Bands, steady: &[f64], template: &Template, frames_per_period: f64) -> Vec<f64> {
    let levels = template.levels();
    let energies = levels.map(|level| dot(&level, &level));
    let period_gain = f64::from(energies.iter().sum::<f32>()) / LEVELS as f64 * frames_per_period / 2.0;
    let nats_per_gain =
        (1.0 / (2.0 * bands.noise_variance * bands.noise_frames)).min(STRONGEST_PERIOD / period_gain) as f32;

    let by_band: [_; BANDS] = std::array::from_fn(|band| levels.map(|level| nats_per_gain * level[band]));
    let unmatched = energies.map(|energy| -nats_per_gain * energy / 2.0);

    // A state is the speed during a period and the slip of phase, in levels, at its start.
    let periods = steady.last().map_or(0, |last| *last as usize + 1);
    let mut scores = [[0.0_f32; LEVELS]; SPEEDS];
    let mut came_from = vec![[[0_u8; LEVELS]; SPEEDS]; periods];
    let mut frame = 0;
    vectorised!(for (period, came_from) in came_from.iter_mut().enumerate() {
        crate::stop::check();
        if period > 0 {
            advance(&mut scores, came_from);
        }
        while frame < steady.len() && steady[frame] as usize == period {
            let mut matches = unmatched;
            for (value, expected) in bands.rows[frame].iter().zip(&by_band) {
                for level in 0..LEVELS {
                    matches[level] += value * expected[level];
                }
            }
            let matches = [matches; 2];
            let elapsed = steady[frame].fract();
            for (speed, scores) in scores.iter_mut().enumerate() {
                let shift = (elapsed * (LEVELS + speed - SLIP) as f64 + 0.5) as usize % LEVELS;
                scores
                    .iter_mut()
                    .zip(&matches.as_flattened()[shift..][..LEVELS])
                    .for_each(|(score, gain)| *score += gain);
            }
            frame += 1;
        }
    });

    let end = arg_max(scores.as_flattened());
    let (mut speed, mut level) = (end / LEVELS, end % LEVELS);
    let mut slip = level as f64;
    let mut path = vec![(0.0, 0.0); periods];
    for period in (0..periods).rev() {
        path[period] = (slip, speed as f64 - SLIP as f64);
        speed = usize::from(came_from[period][speed][level]);
        level = (level + LEVELS + SLIP - speed) % LEVELS;
        slip -= speed as f64 - SLIP as f64;
    }
    let phase = |steady: &f64| {
        let (slip, speed) = path[*steady as usize];
        steady + (slip + speed * steady.fract()) / LEVELS as f64
    };
    steady.iter().map(phase).collect()
}

/// Carries each state to the start of the next period, and lets its speed change.
#[inline(always)]
fn advance(scores: &mut [[f32; LEVELS]; SPEEDS], came_from: &mut [[u8; LEVELS]; SPEEDS]) {
    let arrived = scores.map(|scores| [scores; 2]);
    // Keeps the scores small enough for f32 over hours.
    let baseline = scores[SLIP][0];
    for speed in 0..SPEEDS {
        let mut best = [f32::MIN; LEVELS];
        let mut source = [0_u32; LEVELS];
        for before in speed.saturating_sub(SURGE)..SPEEDS.min(speed + SURGE + 1) {
            let arrived = &arrived[before].as_flattened()[(LEVELS + SLIP - before) % LEVELS..][..LEVELS];
            let cost = baseline + SURGE_COST * before.abs_diff(speed).pow(2) as f32;
            for level in 0..LEVELS {
                let score = arrived[level] - cost;
                let better = score > best[level];
                source[level] = if better { before as u32 } else { source[level] };
                best[level] = if better { score } else { best[level] };
            }
        }
        (scores[speed], came_from[speed]) = (best, source.map(|before| before as u8));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn the_path_follows_a_swing_of_a_tenth_in_the_speed() {
        let scene = Scene { gust: 0.1, ..Scene::default() };
        let bands = scene.record().bands();
        let phases = follow(&bands, scene.period_s(), 3);
        let lags: Vec<f64> =
            phases.iter().zip(&bands.time_s).map(|(phase, &time_s)| phase - scene.phase(time_s)).collect();
        // A steady rate would stray by 0.2 periods.
        let worst = lags.iter().map(|lag| (lag - lags[lags.len() / 2]).abs()).fold(0.0, f64::max);
        assert!(worst < 0.06, "{worst}");
    }
}
