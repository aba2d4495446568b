//! Starts for the bundle search, read from the pattern.
//!
//! Wires that flash in different bursts each lower the misfit on their own. So one table of what a
//! wire gains at each lag scores every evenly spaced fan by a few look-ups, and all are tried.

use super::coarse::CoarseObjective;
use super::parameters::{Limits, WireFit, Wires};
use super::problem::WireContext;
use super::simplex::trial;
use crate::math::stats::{TINY, arg_max};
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

pub(crate) struct Starts<'a> {
    coarse: &'a CoarseObjective,
    context: &'a WireContext<'a>,
    /// Holds the flash that the fold shows: the longest wire's, or one near it.
    guess: &'a Wires,
    limits: &'a Limits,
    /// What one wire gains at each lag, from the earliest on.
    gains: Vec<f64>,
    earliest_deg: f64,
    step_deg: f64,
}

impl<'a> Starts<'a> {
    pub(crate) fn new(
        coarse: &'a CoarseObjective,
        context: &'a WireContext<'a>,
        guess: &'a Wires,
        limits: &'a Limits,
    ) -> Self {
        let widest_deg = limits.spread_deg.map(f64::abs).into_iter().fold(context.burst_deg(), f64::max);
        let reach_deg = widest_deg.min(context.period_deg() / 2.0);
        let step_deg = (context.burst_deg() / LAGS_PER_BURST).max(2.0 * reach_deg / MOST_LAGS);
        let gain = |lag: usize| {
            let wire = |end: f64| coarse.gain(&[Wire::from_hub(lag as f64 * step_deg - reach_deg, end)], guess);
            shares().map(|share| wire(share + 0.5 / f64::from(STEPS))).fold(f64::MIN, f64::max)
        };
        let gains = (0..=(2.0 * reach_deg / step_deg) as usize).map(gain).collect();
        Self { coarse, context, guess, limits, gains, earliest_deg: -reach_deg, step_deg }
    }

    /// The most promising bundle of `count` wires.
    pub(crate) fn best(&self, count: usize) -> WireFit {
        let fan = |first_deg: f64, spread_deg: f64| {
            let mut wires = *self.guess;
            wires.flash_phase += first_deg / self.context.period_deg();
            wires.spread_deg = spread_deg;
            // Wires that share a burst share its power.
            let sharing = (APART_BURSTS / 2.0 * self.context.burst_deg() * (count - 1) as f64
                / spread_deg.abs().max(TINY))
            .clamp(1.0, count as f64);
            wires = wires.amplified(-decibels(sharing));
            wires
        };
        let trial = |wires: Wires| trial(self.coarse, count, wires, self.limits);
        let better = |a: WireFit, b: WireFit| if b.misfit < a.misfit { b } else { a };
        if count == 1 {
            let loudest_deg = self.earliest_deg + self.step_deg * arg_max(self.gains.iter().copied()) as f64;
            return better(trial(*self.guess), trial(fan(loudest_deg, 0.0)));
        }
        let spreads_deg =
            shares().map(|share| share * APART_BURSTS * self.context.burst_deg() * (count - 1) as f64);
        let merged = spreads_deg
            .flat_map(|spread_deg| [spread_deg, -spread_deg])
            .map(|spread_deg| trial(fan(0.0, spread_deg)))
            .fold(trial(fan(0.0, 0.0)), better);
        let apart = self.best_comb(count).map(|(early_deg, late_deg)| {
            [fan(early_deg, late_deg - early_deg), fan(late_deg, early_deg - late_deg)]
        });
        let shapes =
            shares().flat_map(|taper| [0.0, -CURVATURE, CURVATURE].map(|curvature| (taper, curvature)));
        let shaped = |mut wires: Wires| {
            shapes.clone().map(move |shape| {
                (wires.taper, wires.curvature) = shape;
                wires
            })
        };
        apart.into_iter().flatten().chain([merged.wires]).flat_map(shaped).map(trial).fold(merged, better)
    }

    /// The earliest and latest lag of the `count` evenly spaced wires that gain most.
    fn best_comb(&self, count: usize) -> Option<(f64, f64)> {
        let least = LEAST_GAIN * self.gains.iter().copied().fold(0.0, f64::max);
        let useful: Vec<usize> = (0..self.gains.len()).filter(|&lag| self.gains[lag] > least).collect();
        let narrowest = APART_BURSTS * self.context.burst_deg() * (count - 1) as f64 / self.step_deg;
        let widest = self.limits.spread_deg.map(f64::abs).into_iter().fold(0.0, f64::max) / self.step_deg + 1.0;
        let mut best: Option<(f64, usize, usize)> = None;
        for &early in &useful {
            let wide_enough =
                useful.iter().filter(|&&late| (narrowest..=widest).contains(&(late as f64 - early as f64)));
            for &late in wide_enough {
                let spacing = (late - early) as f32 / (count - 1) as f32;
                let gain: f64 =
                    (0..count).map(|wire| self.gains[early + (wire as f32 * spacing).round() as usize]).sum();
                if best.is_none_or(|best| gain > best.0) {
                    best = Some((gain, early, late));
                }
            }
        }
        let degrees = |lag: usize| self.earliest_deg + lag as f64 * self.step_deg;
        best.map(|(_, early, late)| (degrees(early), degrees(late)))
    }
}
