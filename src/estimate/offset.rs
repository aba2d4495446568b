//! The Doppler of the hub, which a moving platform or an oscillator shifts from zero.
//!
//! The tower, a clutter filter's notch and zero itself are the likely places; the pattern, which
//! spreads evenly about the hub, decides between them.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::background::Background;
use super::cells::{Cells, STRONG_LINE};
use super::fold::Fold;
use crate::math::stats::arg_max;

/// What speaks for a place before the pattern is seen, in the units of [`MISPLACED`].
const DOMINANT_LINE: f64 = 1.8;
const NOTCH: f64 = 1.6;
const ZERO: f64 = 1.2;
/// The cost of lying off the pattern's centre: modest, because a weak side looks shorter.
const MISPLACED: f64 = 2.5;
/// The cost of the centre itself, where nothing marks it.
const UNMARKED: f64 = 1.0;
/// A cell of the fold this many standard deviations high belongs to the pattern.
const ACTIVE: f32 = 5.0;

/// What marks the hub's Doppler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Given,
    Line,
    Notch,
    /// Nothing does, and nothing speaks against zero.
    Zero,
    Centre,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Offset {
    pub(crate) doppler_hz: f64,
    pub(crate) mark: Mark,
}

impl Offset {
    /// The standard uncertainty in resolution cells, by how sharp the mark is.
    pub(crate) fn sigma_cells(&self) -> f64 {
        match self.mark {
            Mark::Given => 0.0,
            Mark::Line => 0.02,
            Mark::Notch => 0.25,
            Mark::Zero | Mark::Centre => 1.0,
        }
    }
}

/// The places where the hub may be, each with what speaks for it.
fn candidates(cells: &Cells, background: &Background) -> Vec<(Offset, f64)> {
    let mut places = vec![(Offset { doppler_hz: 0.0, mark: Mark::Zero }, ZERO)];
    if cells.mirrored {
        return places;
    }
    // With zero Doppler cropped away, the nearest of the tower's sidelobes would pass for the tower.
    let hub_in_band = cells.grid.position(0.0) < cells.grid.bins as f64;
    let dominant = |rank: usize| rank == 0 && background.dominant_line().is_some();
    let lines = background
        .lines
        .iter()
        .take(8)
        .enumerate()
        .filter(|(_, line)| line.sharp && (hub_in_band || line.power > STRONG_LINE))
        .map(|(rank, line)| {
            (
                Offset { doppler_hz: line.doppler_hz, mark: Mark::Line },
                if dominant(rank) { DOMINANT_LINE } else { 0.1 },
            )
        });
    let notch = background.notch_hz.map(|doppler_hz| (Offset { doppler_hz, mark: Mark::Notch }, NOTCH));
    for (place, support) in lines.chain(notch) {
        match places
            .iter_mut()
            .find(|(other, _)| (other.doppler_hz - place.doppler_hz).abs() < 0.75 * cells.radar.cell_hz())
        {
            // A notch is too blunt to improve on zero or on a line.
            Some(same) => *same = (if place.mark == Mark::Line { place } else { same.0 }, same.1 + support),
            None => places.push((place, support)),
        }
    }
    places
}

/// The likeliest place before the pattern is known.
pub(crate) fn first_guess(cells: &Cells, background: &Background) -> Offset {
    let places = candidates(cells, background);
    places[arg_max(places.iter().map(|place| place.1))].0
}

/// The likeliest place, given the whole band folded about `guess`.
pub(crate) fn confirm(cells: &Cells, background: &Background, fold: &Fold, guess: Offset) -> Offset {
    let half = (cells.grid.around as isize / 2).min(fold.reach);
    // A mirrored pattern is centred on zero, and a cropped one has no centre to go by.
    let Some([low, high]) =
        active_span(fold, half).filter(|_| !cells.mirrored && cells.grid.bins >= cells.grid.around)
    else {
        return guess;
    };
    let guard = cells.guard_hz / fold.step_hz;
    let turning = turning_point(fold, low, high, half);
    let centre = turning.unwrap_or((low + high) as f64 / 2.0);
    let tolerance = if turning.is_some() { guard } else { (0.02 * (high - low) as f64).max(guard / 2.0) };
    let cost = |place: &Offset| {
        let from = |column: f64| {
            cells.grid.distance_hz(place.doppler_hz, guess.doppler_hz + column * fold.step_hz) / fold.step_hz
        };
        let off_centre = (from(centre) / tolerance).powi(2);
        let from_middle = from((low + high) as f64 / 2.0);
        let beyond_end = from_middle - (high - low) as f64 / 2.0;
        match beyond_end {
            _ if turning.is_some() => off_centre.min(2.0 * MISPLACED),
            // With one side missing, the hub is at an end of the pattern.
            beyond if beyond.abs() < 2.0 * guard => off_centre.min(MISPLACED - UNMARKED),
            beyond if beyond > 0.0 => 2.0 * MISPLACED,
            _ => off_centre.min(MISPLACED),
        }
    };
    let unmarked = Offset { doppler_hz: guess.doppler_hz + centre * fold.step_hz, mark: Mark::Centre };
    let marked =
        candidates(cells, background).into_iter().map(|(place, support)| (place, cost(&place) - support));
    marked.chain([(unmarked, UNMARKED)]).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(guess, |best| best.0)
}

/// The same column within −half to half.
fn wrapped(column: isize, half: isize) -> isize {
    (column + half).rem_euclid(2 * half) - half
}

/// The first and last column of the pattern: what the longest quiet stretch round the band leaves.
fn active_span(fold: &Fold, half: isize) -> Option<[isize; 2]> {
    let peak =
        |column: isize| (0..fold.rows as isize).map(|row| fold.significance(row, column)).fold(0.0, f32::max);
    let peaks: Vec<f32> = (-half..half).map(peak).collect();
    // The window's leakage lies 30 dB or more under the flash.
    let threshold = ACTIVE.max(1e-3 * peaks.iter().copied().fold(0.0, f32::max));
    let active: Vec<isize> =
        (-half..half).zip(&peaks).filter(|(_, peak)| **peak > threshold).map(|(column, _)| column).collect();
    let next = active.iter().skip(1).copied().chain(active.first().map(|first| first + 2 * half));
    let usable = |&(from, to): &(isize, isize)| {
        (from + 1..to).filter(|&column| fold.is_usable(wrapped(column, half))).count()
    };
    let (high, low) = active.iter().copied().zip(next).max_by_key(usable).filter(|gap| usable(gap) > 2)?;
    Some([low - 2 * half, high])
}

/// With an odd blade count the flashes alternate, and the hub is where their timing flips.
fn turning_point(fold: &Fold, low: isize, high: isize, half: isize) -> Option<f64> {
    let timing = |column: isize| {
        let weight =
            |row: usize| (fold.significance(row as isize, wrapped(column, half)) - ACTIVE / 2.0).max(0.0);
        let turn =
            |row: usize| Complex32::from_polar(weight(row), (TAU * row as f64 / fold.rows as f64) as f32);
        (0..fold.rows).map(turn).sum::<Complex32>() / (ACTIVE + (0..fold.rows).map(weight).sum::<f32>())
    };
    let timings: Vec<Complex32> = (low..=high).map(timing).collect();
    let total: Complex32 = timings.iter().sum();
    let below: Vec<Complex32> = timings
        .iter()
        .scan(Complex32::ZERO, |sum, timing| {
            *sum += timing;
            Some(*sum)
        })
        .collect();
    let contrasts: Vec<f32> = below.iter().map(|below| (total - 2.0 * below).norm()).collect();
    let best = arg_max(contrasts.iter().copied());
    let (below, above) = (below[best], total - below[best]);
    let opposed =
        below.norm().min(above.norm()) > 2.0 && (below * above.conj()).re < -0.5 * below.norm() * above.norm();
    // The contrast is flat across the bins that the tower hides; the hub is in their middle.
    let near: Vec<usize> =
        (0..contrasts.len()).filter(|&index| contrasts[index] > contrasts[best] - 1.0).collect();
    opposed.then(|| low as f64 + 0.5 + near.iter().sum::<usize>() as f64 / near.len() as f64)
}
