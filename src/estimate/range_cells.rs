//! Finds the range cells where something turns: those whose moving power repeats.
//!
//! A building has no moving power, rain has it steadily, and a car has it once.

use std::ops::Range;

use num_complex::Complex32;
use rustfft::FftPlanner;

use super::period::autocorrelation::lag_products;
use crate::math::stats::{arg_max, dot, fast_ln, finite_median, finite_quantile, largest, mean};
use crate::signal::TurningCells;
use crate::threads::OnThreads;

/// Points averaged into one. Long flashes and a drifting speed show only in the coarser looks.
const COARSENESS: &[usize] = &[1, 4, 16, 64];
const SHORTEST_ENVELOPE: usize = 24;
/// Standard deviations that a repeat must reach. Noise reaches about 4.5 at some lag in some cell.
const CLEAR_REPEAT: f32 = 6.0;
/// Cells whose flashes are below this share of the strongest (−25 dB) would add mostly noise.
const FAINTEST: f32 = 3e-3;

/// `envelopes` holds the moving power of each cell against time.
pub(crate) fn find(envelopes: &[Vec<f32>]) -> TurningCells {
    let repeats = repeats(envelopes);
    let turning: Vec<usize> =
        (0..repeats.len()).filter(|&cell| repeats[cell].significance > CLEAR_REPEAT).collect();
    let is_clear = !turning.is_empty();
    let pool = if is_clear { turning.clone() } else { (0..repeats.len()).collect() };
    let seed =
        pool.into_iter().max_by(|&a, &b| repeats[a].variance.total_cmp(&repeats[b].variance)).unwrap_or(0);

    let look = |cell: usize| swings(&envelopes[cell], repeats[seed].coarseness);
    let pattern = look(seed);
    // Two cells of one rotor resemble each other as much as each resembles itself a period later.
    let is_same_rotor = |cell: &usize| {
        let other = look(*cell);
        let likeness = dot(&pattern, &other) / (dot(&pattern, &pattern) * dot(&other, &other)).sqrt();
        likeness > 0.5 * (repeats[seed].correlation * repeats[*cell].correlation).sqrt()
    };
    let (mut rotor, others): (Vec<usize>, Vec<usize>) =
        turning.into_iter().partition(|cell| *cell == seed || is_same_rotor(cell));
    let flashes = |cell: usize| {
        let sum = |group: &[f32]| group.iter().filter(|power| power.is_finite()).sum();
        dot(&pattern, &envelopes[cell].chunks(repeats[seed].coarseness).map(sum).collect::<Vec<_>>())
    };
    let faintest = FAINTEST * flashes(seed);
    rotor.retain(|&cell| cell == seed || flashes(cell) >= faintest);
    TurningCells {
        rotor: if is_clear { rotor } else { vec![seed] },
        others,
        is_clear,
        peaks: peaks_of(envelopes, &repeats, f64::INFINITY).len(),
    }
}

/// A range at which repeating flashes are strongest: one turbine, or several close together.
#[derive(Debug, PartialEq)]
pub(crate) struct Peak {
    pub(crate) top: usize,
    /// Down to the valleys on either side.
    pub(crate) own: Range<usize>,
    /// With a cell beyond each, which tells a neighbour's flank from a turbine of this peak.
    pub(crate) read: Range<usize>,
}

/// Every peak that is worth a search, the strongest first. Bright flashes count even if they do not clearly
/// repeat, as those of two equal rotors in one cell, or of one that starts, may not.
pub(crate) fn peaks(envelopes: &[Vec<f32>]) -> Vec<Peak> {
    /// Noise stands 8 dB over its median at most as often as flashes do.
    const BRIGHT: f64 = 20.0;
    peaks_of(envelopes, &repeats(envelopes), BRIGHT)
}

/// Flashes count if they repeat, or stand `bright` times over the cell's median.
fn peaks_of(envelopes: &[Vec<f32>], repeats: &[Repeat], bright: f64) -> Vec<Peak> {
    /// Flashes fill at least the share of the time that lies above this quantile.
    const FLASHING: f64 = 0.995;
    /// A rise by less than this factor is a ripple on a flank.
    const RIPPLE: f64 = 2.0;
    const MOST_CELLS_A_SIDE: usize = 12;
    let flashes = |(envelope, repeat): (&Vec<f32>, &Repeat)| {
        let level = |share| finite_quantile(envelope.iter().map(|&power| power.into()), share).unwrap_or(0.0);
        let [usual, flashing] = [0.5, FLASHING].map(level);
        if repeat.significance > CLEAR_REPEAT || flashing > bright * usual { flashing - usual } else { 0.0 }
    };
    let mut flashes: Vec<f64> = envelopes.iter().zip(repeats).map(flashes).collect();
    let mut peaks = Vec::new();
    loop {
        let top = arg_max(&flashes);
        let Some(&height) = flashes.get(top).filter(|height| **height > 0.0) else { return peaks };
        // The cells down to the valley, and those of them that are worth reading.
        let flank = |cells: &mut dyn Iterator<Item = &f64>| {
            let mut levels: Vec<f64> = vec![height];
            let mut lowest = 0;
            for &level in cells.take_while(|level| **level > 0.0) {
                if level > RIPPLE * levels[lowest] {
                    levels.truncate(lowest + 1);
                    break;
                }
                levels.push(level);
                lowest = if level < levels[lowest] { levels.len() - 1 } else { lowest };
            }
            let bright = levels.iter().rposition(|level| *level >= f64::from(FAINTEST) * height).unwrap_or(0);
            (levels.len() - 1, bright.min(MOST_CELLS_A_SIDE))
        };
        let (below, above) = (flank(&mut flashes[..top].iter().rev()), flank(&mut flashes[top + 1..].iter()));
        flashes[top - below.0..=top + above.0].fill(0.0);
        let own = top - below.1..top + above.1 + 1;
        peaks.push(Peak { top, read: own.start.saturating_sub(1)..(own.end + 1).min(flashes.len()), own });
    }
}

fn repeats(envelopes: &[Vec<f32>]) -> Vec<Repeat> {
    let run = |envelopes: &[Vec<f32>]| {
        let mut planner = FftPlanner::new();
        envelopes.iter().map(|envelope| Repeat::best(envelope, &mut planner)).collect::<Vec<_>>()
    };
    envelopes.chunks(16).par_flat_map(run)
}

/// How an envelope repeats at its best lag.
#[derive(Clone, Copy)]
struct Repeat {
    coarseness: usize,
    correlation: f32,
    /// The correlation in standard deviations of chance.
    significance: f32,
    /// The part of the envelope's variance that repeats.
    variance: f32,
}

impl Repeat {
    fn best(envelope: &[f32], planner: &mut FftPlanner<f32>) -> Self {
        let mut best = Self { coarseness: 1, correlation: 0.0, significance: 0.0, variance: 0.0 };
        for &coarseness in
            COARSENESS.iter().filter(|&coarseness| envelope.len() / coarseness >= SHORTEST_ENVELOPE)
        {
            let swings = swings(envelope, coarseness);
            let count = swings.len();
            let products = lag_products(planner, count, [swings.iter().map(Complex32::from).enumerate()]);
            let correlations: Vec<f32> =
                products.iter().map(|product| (product / products[0]) as f32).collect();
            let Some(width) = correlations.iter().position(|value| *value <= 0.0) else { continue };
            let (own_width, later) = correlations.split_at(width);
            let correlation = largest(later.iter().copied());
            // Bartlett's formula: a slow envelope has fewer independent points, and so larger chance repeats.
            let independent = count as f32 / (2.0 * dot(own_width, own_width) - 1.0);
            let significance = correlation * independent.sqrt();
            if significance > best.significance {
                let variance = correlation * dot(&swings, &swings) / count as f32;
                best = Self { coarseness, correlation, significance, variance };
            }
        }
        best
    }
}

/// The envelope about its mean, compressed so that a few spikes cannot pass for a rhythm.
fn swings(envelope: &[f32], coarseness: usize) -> Vec<f32> {
    let coarse: Vec<f64> = envelope
        .chunks_exact(coarseness)
        .map(|group| group.iter().map(|&power| f64::from(power)).sum())
        .collect();
    let usual = finite_median(coarse.iter().copied().filter(|power| *power > 0.0)).unwrap_or(1.0);
    let levels =
        coarse.iter().map(|power| fast_ln(1.0 + if power.is_finite() { (power / usual) as f32 } else { 1.0 }));
    let mean = mean(levels.clone().map(f64::from)) as f32;
    levels.map(|level| level - mean).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};
    use rand_distr::Exp1;
    use rand_xoshiro::Xoshiro256PlusPlus;

    #[test]
    fn cells_are_grouped_by_rotor_and_a_passing_car_is_none() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut envelope = |is_lit: &dyn Fn(usize) -> bool, power: f32| -> Vec<f32> {
            (0..3000).map(|point| rng.sample::<f32, _>(Exp1) + power * f32::from(is_lit(point))).collect()
        };
        let envelopes = [
            envelope(&|_| false, 0.0),
            envelope(&|point| point % 70 < 3, 300.0),
            envelope(&|point| point % 70 < 3, 40.0),
            envelope(&|point| (900..960).contains(&point), 1e4),
            envelope(&|point| point % 93 < 3, 60.0),
        ];
        let found = find(&envelopes);
        assert_eq!((found.rotor, found.others, found.is_clear), (vec![1, 2], vec![4], true));
    }
}
