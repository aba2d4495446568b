//! Starts for the bundle search, read from the pattern.
//!
//! Wires that flash in different bursts each lower the misfit on their own. So one table of what a
//! wire gains at each lag scores every evenly spaced fan by a few look-ups, and all are tried.

use std::ops::Range;

use super::coarse::CoarseObjective;
use super::parameters::{Limits, WireFit, Wires};
use super::problem::WireContext;
use super::simplex::trial;
use crate::math::stats::{TINY, arg_max, whole};
use crate::math::units::decibels;
use crate::model::blade::Wire;

const LAGS_PER_BURST: f64 = 8.0;
const MOST_LAGS: f64 = 800.0;
/// Lengths, tapers and the spreads of merged wires are each tried in this many even steps.
const STEPS: u8 = 4;
/// Wires closer than this share of a burst do not gain on their own.
const APART_BURSTS: f64 = 0.8;
/// Tried either way.
const CURVATURE: f64 = 0.8;
/// A wire that gains less than this share of the best one is no end of a fan.
const LEAST_GAIN: f64 = 0.02;

/// The middles of the steps from 0 to 1.
fn shares() -> impl Iterator<Item = f64> + Clone {
    (0..STEPS).map(|step| (f64::from(step) + 0.5) / f64::from(STEPS))
}

/// What gives the most promising bundle of any count. `guess` holds the flash that the fold shows: the longest wire's,
/// or one near it.
pub(super) fn starts(
    coarse: &CoarseObjective,
    context: &WireContext<'_>,
    guess: &Wires,
    limits: &Limits,
) -> impl Fn(usize) -> WireFit + Sync {
    let (burst_deg, period_deg) = (context.burst_deg(), context.period_deg());
    let widest_deg = limits.spread_deg[0].abs().max(limits.spread_deg[1].abs());
    let reach_deg = widest_deg.max(burst_deg).min(period_deg / 2.0);
    let step_deg = (burst_deg / LAGS_PER_BURST).max(2.0 * reach_deg / MOST_LAGS);
    let lag_deg = move |lag: usize| lag as f64 * step_deg - reach_deg;
    let gain = |lag: usize| {
        let wire = |end: f64| coarse.gain(&[Wire::from_hub(lag_deg(lag), end)], guess);
        shares().map(|share| wire(share + 0.5 / f64::from(STEPS))).fold(f64::MIN, f64::max)
    };
    let gains: Vec<f64> = (0..=(2.0 * reach_deg / step_deg) as usize).map(gain).collect();
    move |count| {
        let apart_deg = APART_BURSTS * burst_deg * (count - 1) as f64;
        let fan = |first_deg: f64, spread_deg: f64| {
            // Wires that share a burst share its power.
            let sharing = (apart_deg / 2.0 / spread_deg.abs().max(TINY)).clamp(1.0, count as f64);
            Wires { flash_phase: guess.flash_phase + first_deg / period_deg, spread_deg, ..*guess }
                .amplified(-decibels(sharing))
        };
        let trial = |wires: Wires| trial(coarse, count, wires, limits);
        if count == 1 {
            return trial(*guess).or_better(trial(fan(lag_deg(arg_max(&gains)), 0.0)));
        }
        let merged = shares()
            .flat_map(|share| [share, -share])
            .map(|share| trial(fan(0.0, share * apart_deg)))
            .fold(trial(fan(0.0, 0.0)), WireFit::or_better);
        let ends = best_comb(&gains, count, apart_deg / step_deg..widest_deg / step_deg + 1.0);
        let apart = ends.into_iter().flat_map(|ends| {
            let [early_deg, late_deg] = ends.map(lag_deg);
            [fan(early_deg, late_deg - early_deg), fan(late_deg, early_deg - late_deg)]
        });
        let shaped = |wires: Wires| {
            shares().flat_map(move |taper| {
                [0.0, -CURVATURE, CURVATURE].map(|curvature| Wires { taper, curvature, ..wires })
            })
        };
        apart.chain([merged.wires]).flat_map(shaped).map(trial).fold(merged, WireFit::or_better)
    }
}

/// The earliest and latest lag of the `count` evenly spaced wires that gain most, among those with these `spreads`.
fn best_comb(gains: &[f64], count: usize, spreads: Range<f64>) -> Option<[usize; 2]> {
    let least = LEAST_GAIN * gains[arg_max(gains)].max(0.0);
    let useful: Vec<usize> = (0..gains.len()).filter(|&lag| gains[lag] > least).collect();
    let (mut best, mut most) = (None, f64::MIN);
    for &early in &useful {
        for &late in useful.iter().filter(|&&late| spreads.contains(&(late as f64 - early as f64))) {
            let spacing = (late - early) as f32 / (count - 1) as f32;
            let gain: f64 = (0..count).map(|wire| gains[early + whole(wire as f32 * spacing) as usize]).sum();
            if gain > most {
                (best, most) = (Some([early, late]), gain);
            }
        }
    }
    best
}
