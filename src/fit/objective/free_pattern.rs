//! The best that any model with this period could do: the recording's own other periods.

use super::Observed;
use super::sample::Sample;
use super::score::Score;
use crate::fit::tracked::TrackedRotor;
use crate::math::stats::{fast_exp, fast_ln, wrap};

/// A frame is predicted by the mean of this many others, the nearest in phase.
const NEIGHBOURS: usize = 4;
/// A free pattern that beats the floor by this many standard deviations is one to measure a model against.
const STRONG_PATTERN: f64 = 4.0;

/// The share of what a free pattern predicts that `rotor` predicts too; `None` if the pattern is too faint to tell.
/// The pattern was found to repeat at `found_hz`, which may be slower than the rotor's does.
pub(crate) fn predicted_share(sample: &Sample<'_>, rotor: &TrackedRotor, found_hz: f64) -> Option<f64> {
    let periods = (sample.track.mean_rate_hz() / found_hz).round().max(1.0);
    let (floor, free) = (Score::of_floor(sample), score(sample, rotor.rotor.offset_hz, periods));
    let share = (floor.misfit - Score::of(sample, rotor).misfit) / (floor.misfit - free.misfit);
    (share.is_finite() && free.misfit < floor.misfit && free.lead(&floor) > STRONG_PATTERN).then_some(share)
}

/// The score of a free pattern, this many of the track's periods long, that stretches about `offset_hz` with the speed.
fn score(sample: &Sample<'_>, offset_hz: f64, periods: f64) -> Score {
    let grid = sample.objective.cells.grid;
    let phase = |observed: &Observed| observed.state.phase.rem_euclid(periods);
    let rise = |observed: &Observed| -> Vec<f32> {
        let levels = observed.level.iter().zip(&observed.base).zip(&sample.objective.mask);
        levels.map(|((level, base), mask)| mask * (level - fast_ln(*base))).collect()
    };
    let mut known: Vec<(f64, f64, Vec<f32>)> = sample
        .training()
        .into_iter()
        .map(|observed| (phase(observed), observed.state.doppler_scale(), rise(observed)))
        .collect();
    known.sort_by(|a, b| a.0.total_cmp(&b.0));
    let from_hub_hz: Vec<f64> = (0..grid.bins)
        .map(|bin| wrap((grid.doppler_hz(bin) - offset_hz) / grid.band_hz()) * grid.band_hz())
        .collect();

    // What is within its own noise would only add that noise to every quiet cell.
    let least_rise = 2.0 * (sample.objective.noise_variance() / NEIGHBOURS as f64).sqrt() as f32;

    Score::of_power(sample, |observed, power| {
        let after = known.partition_point(|other| other.0 < phase(observed));
        let count = NEIGHBOURS.min(known.len());
        power.fill(0.0);
        for (_, scale, rise) in
            (0..count).map(|step| &known[(after + known.len() + step - count / 2) % known.len()])
        {
            let bins_per_hz = (scale / observed.state.doppler_scale() - 1.0) / grid.step_hz;
            for (bin, (mean, from_hub_hz)) in power.iter_mut().zip(&from_hub_hz).enumerate() {
                *mean += rise[((bin as f64 + from_hub_hz * bins_per_hz + 0.5) as usize).min(grid.bins - 1)]
                    / count as f32;
            }
        }
        for (cell, base) in power.iter_mut().zip(&observed.base) {
            *cell = if *cell > least_rise { base * (fast_exp(*cell) - 1.0) } else { 0.0 };
        }
    })
}

/// Whether `rotor` predicts next to nothing of the recording.
pub(crate) fn is_blank(sample: &Sample<'_>, rotor: &TrackedRotor) -> bool {
    const LEAST_SHARE: f64 = 0.01;
    Score::of(sample, rotor).misfit > (1.0 - LEAST_SHARE) * Score::of_floor(sample).misfit
}
