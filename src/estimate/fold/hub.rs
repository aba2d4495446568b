//! The Doppler of the hub, which a moving platform or an oscillator shifts from zero.
//!
//! The tower, a clutter filter's notch and zero itself are the likely places, and the middle of the
//! pattern is another. Each is a candidate with its prior odds; the fit decides between them.

use super::Fold;
use crate::estimate::cells::{Cells, STRONG_LINE};
use crate::estimate::period::comb::PEAK_CELLS;
use crate::math::stats::{SortByNumber, largest, wrap};

/// The logarithm of each mark's odds of being the hub, against zero Doppler's. A tower stands at its
/// hub; hum and spurs are lines too.
const DOMINANT_LINE: f64 = 2.0;
const NOTCH: f64 = 1.0;
const MIRRORED_LINE: f64 = -1.0;
/// The centre could have been anywhere. And a pattern with one dark side passes for a whole one about it, as the
/// crest of its traces suits a smaller sinusoid too.
const UNMARKED: f64 = -18.0;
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
            Mark::Line => PEAK_CELLS,
            Mark::Notch => 0.25,
            Mark::Zero | Mark::Centre => 1.0,
        }
    }
}

/// The places that something marks, the likeliest first.
pub(crate) fn marked(cells: &Cells) -> Vec<Offset> {
    let background = &cells.background;
    let mut places = vec![Offset { doppler_hz: 0.0, mark: Mark::Zero, ln_prior: 0.0 }];
    // With zero Doppler cropped away, the nearest of the tower's sidelobes would pass for the tower.
    let hub_in_band = cells.grid.position(0.0) < cells.grid.bins as f64;
    // One real channel shows each line twice, and hum far more often than a hub that is off zero.
    let (strongest, ln_prior) = if background.mirrored {
        (background.lines.first(), MIRRORED_LINE)
    } else {
        (background.dominant_line(), DOMINANT_LINE)
    };
    let line =
        strongest.filter(|line| line.sharp && (hub_in_band || line.power > STRONG_LINE)).map(|line| Offset {
            doppler_hz: if background.mirrored { line.doppler_hz.abs() } else { line.doppler_hz },
            mark: Mark::Line,
            ln_prior,
        });
    let notch = background.notch_hz.filter(|_| !background.mirrored).map(|doppler_hz| Offset {
        doppler_hz,
        mark: Mark::Notch,
        ln_prior: NOTCH,
    });
    for place in line.into_iter().chain(notch) {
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
    places.sort_by_number(|place| -place.ln_prior);
    places
}

/// The places to try besides `first`, given the whole band folded about it.
pub(crate) fn others(cells: &Cells, fold: &Fold, first: Offset) -> Vec<Offset> {
    // A cropped or a mirrored pattern has no centre to go by.
    let span = active_span(fold).filter(|_| cells.grid.bins >= cells.grid.around && !cells.background.mirrored);
    let band_hz = cells.grid.band_hz();
    let centre_hz = span.map(|[low, high]| {
        wrap((first.doppler_hz + (low + high) as f64 / 2.0 * fold.columns.step_hz) / band_hz) * band_hz
    });
    let from_centre_hz =
        |place: &Offset| cells.grid.distance_hz(place.doppler_hz, centre_hz.unwrap_or(first.doppler_hz));

    let mut places = marked(cells);
    if places.iter().all(|place| from_centre_hz(place) > cells.radar.cell_hz()) {
        places.extend(centre_hz.map(|doppler_hz| Offset {
            doppler_hz,
            mark: Mark::Centre,
            ln_prior: UNMARKED,
        }));
    }
    places.retain(|place| place.doppler_hz != first.doppler_hz);
    places
}

/// The first and last column of the pattern: what the longest quiet stretch round the band leaves.
fn active_span(fold: &Fold) -> Option<[isize; 2]> {
    let half = fold.half_lap() as isize;
    let index = |column: isize| fold.columns.index((column + half).rem_euclid(2 * half) - half);
    let peak = |column: isize| {
        largest(fold.levels.column(index(column)).iter().zip(&fold.sigmas).map(|(level, sigma)| level / sigma))
    };
    // A level is logarithmic, so this leaves out the window's leakage far under the flash.
    let threshold = ACTIVE.max(0.3 * largest((-half..half).map(peak)));
    let active: Vec<isize> = (-half..half).filter(|&column| peak(column) > threshold).collect();
    let next = active.iter().skip(1).copied().chain(active.first().map(|first| first + 2 * half));
    let usable = |&(from, to): &(isize, isize)| {
        (from + 1..to).filter(|&column| fold.floors[index(column)].is_finite()).count()
    };
    let (high, low) = active.iter().copied().zip(next).max_by_key(usable).filter(|gap| usable(gap) > 4)?;
    Some([low - 2 * half, high])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::{Recorded, Scene};

    #[test]
    fn the_towers_line_marks_the_hub() {
        let Recorded { cells, .. } = Scene { offset_hz: 71.0, ..Scene::default() }.record();
        let hub = marked(&cells)[0];
        assert!(hub.mark == Mark::Line && (hub.doppler_hz - 71.0).abs() < 1.0, "{hub:?}");
    }

    #[test]
    fn without_a_tower_the_centre_of_the_pattern_is_proposed() {
        let mut recorded = Scene { offset_hz: -90.0, tower: 0.0, ..Scene::default() }.record();
        // The wires' inner ends draw a line of their own, which real blades do not.
        recorded.cells.background.lines.clear();
        let first = marked(&recorded.cells)[0];
        let fold = crate::estimate::fold::Sums::new(
            &recorded.cells,
            &recorded.track,
            crate::estimate::fold::Columns::fine(&recorded.cells, first.doppler_hz, 1000.0),
            1,
        )
        .fold(&recorded.cells, 1.0);
        let hubs = others(&recorded.cells, &fold, first);
        assert!(hubs.iter().any(|hub| (hub.doppler_hz + 90.0).abs() < 16.0), "{hubs:?}");
    }
}
