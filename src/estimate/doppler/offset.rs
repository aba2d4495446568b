//! The Doppler of the hub, which a moving platform or an oscillator shifts from zero.
//!
//! The tower, a clutter filter's notch and zero itself are the likely places, and the middle of the
//! pattern is another. Each is a candidate with its prior odds; the fit decides between them.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::fold::Fold;
use crate::estimate::background::Background;
use crate::estimate::cells::{Cells, STRONG_LINE};
use crate::math::stats::{arg_max, wrap};

/// The logarithm of each mark's odds of being the hub, against zero Doppler's. A tower stands at its
/// hub; hum and spurs are lines too.
const DOMINANT_LINE: f64 = 2.0;
const NOTCH: f64 = 1.0;
const MINOR_LINE: f64 = -3.0;
/// Lines that are tried besides the dominant one: those nearest the middle of the pattern.
const MINOR_LINES: usize = 1;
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
    /// The logarithm of its prior odds.
    pub(crate) ln_prior: f64,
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

/// The places that something marks, the likeliest first.
pub(crate) fn marked(cells: &Cells, background: &Background) -> Vec<Offset> {
    let mut places = vec![Offset { doppler_hz: 0.0, mark: Mark::Zero, ln_prior: 0.0 }];
    // With zero Doppler cropped away, the nearest of the tower's sidelobes would pass for the tower.
    let hub_in_band = cells.grid.position(0.0) < cells.grid.bins as f64;
    let lines = background.lines.iter().take(8).enumerate();
    // One real channel shows each line twice, and hum far more often than a hub that is off zero.
    let lines = lines.filter(|(_, line)| !cells.mirrored || line.doppler_hz > cells.radar.cell_hz());
    let lines = lines.filter(|(_, line)| line.sharp && (hub_in_band || line.power > STRONG_LINE)).map(
        |(rank, line)| {
            let ln_prior = if rank == 0 && !cells.mirrored && background.dominant_line().is_some() {
                DOMINANT_LINE
            } else {
                MINOR_LINE
            };
            Offset { doppler_hz: line.doppler_hz, mark: Mark::Line, ln_prior }
        },
    );
    let notch = background.notch_hz.filter(|_| !cells.mirrored).map(|doppler_hz| Offset {
        doppler_hz,
        mark: Mark::Notch,
        ln_prior: NOTCH,
    });
    for place in lines.chain(notch) {
        match places
            .iter_mut()
            .find(|other| (other.doppler_hz - place.doppler_hz).abs() < 0.75 * cells.radar.cell_hz())
        {
            // A notch is too blunt to improve on zero or on a line.
            Some(same) => {
                let ln_prior = same.ln_prior.max(0.0) + place.ln_prior.max(NOTCH);
                *same = Offset { ln_prior, ..if place.mark == Mark::Line { place } else { *same } };
            }
            None => places.push(place),
        }
    }
    places.sort_by(|a, b| b.ln_prior.total_cmp(&a.ln_prior));
    places
}

/// The places to try besides `first`, given the whole band folded about it.
pub(crate) fn others(cells: &Cells, background: &Background, fold: &Fold, first: Offset) -> Vec<Offset> {
    let half = (cells.grid.around as isize / 2).min(fold.reach);
    // A mirrored pattern is centred on zero, and a cropped one has no centre to go by.
    let span = active_span(fold, half).filter(|_| !cells.mirrored && cells.grid.bins >= cells.grid.around);
    let centre =
        span.map(|[low, high]| turning_point(fold, low, high, half).unwrap_or((low + high) as f64 / 2.0));
    let band_hz = cells.grid.band_hz();
    let centre_hz = centre.map(|column| wrap((first.doppler_hz + column * fold.step_hz) / band_hz) * band_hz);
    let from_centre_hz =
        |place: &Offset| cells.grid.distance_hz(place.doppler_hz, centre_hz.unwrap_or(first.doppler_hz));

    let (mut places, mut minor): (Vec<Offset>, Vec<Offset>) =
        marked(cells, background).into_iter().partition(|place| place.ln_prior > MINOR_LINE);
    minor.sort_by(|a, b| from_centre_hz(a).total_cmp(&from_centre_hz(b)));
    places.extend(minor.into_iter().take(MINOR_LINES));
    if places.iter().all(|place| from_centre_hz(place) > cells.radar.cell_hz()) {
        // An unmarked hub could have been in any resolution cell.
        let ln_prior = -(cells.radar.burst_length as f64).ln();
        places.extend(centre_hz.map(|doppler_hz| Offset { doppler_hz, mark: Mark::Centre, ln_prior }));
    }
    places.retain(|place| place.doppler_hz != first.doppler_hz);
    places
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::{Recorded, Scene};

    #[test]
    fn the_towers_line_marks_the_hub() {
        let Recorded { cells, background, .. } = Scene { offset_hz: 71.0, ..Scene::default() }.record();
        let hub = marked(&cells, &background)[0];
        assert!(hub.mark == Mark::Line && (hub.doppler_hz - 71.0).abs() < 1.0, "{hub:?}");
    }

    #[test]
    fn without_a_tower_the_centre_of_the_pattern_is_proposed() {
        let mut recorded = Scene { offset_hz: -90.0, tower: 0.0, ..Scene::default() }.record();
        // The wires' inner ends draw a line of their own, which real blades do not.
        recorded.background.lines.clear();
        let first = marked(&recorded.cells, &recorded.background)[0];
        let fold = Fold::new(&recorded.cells, &recorded.track, first.doppler_hz, 500.0);
        let hubs = others(&recorded.cells, &recorded.background, &fold, first);
        assert!(hubs.iter().any(|hub| (hub.doppler_hz + 90.0).abs() < 16.0), "{hubs:?}");
    }
}
