//! The pattern of one period, free of any blade model, as it looks at any speed and yaw.
//!
//! Both only stretch it along the Doppler axis, about the hub.

use std::sync::OnceLock;

use ndarray::{Array1, Array2};

use super::levels::Levels;
use crate::estimate::fold::FOLDED_SCALES;
use crate::estimate::period::template::LEVELS;
use crate::math::stats::{arg_max, dot, largest, median, rows_near};
use crate::math::vectorised;

/// The pattern is tabulated at Doppler scales whose logarithms are this far apart, from 0.05 to 4.5.
pub(super) const LN_SCALE_STEP: f64 = 0.025;
const UNIT_SCALE: usize = 120;
pub(super) const SCALES: usize = 180;
/// Levels are lowered by this many standard deviations of their noise, so that quiet cells add none.
const SHRINKAGE: f32 = 1.2;
/// A flash that keeps this share of its level to the band's end is aliased.
const WRAPPING_SHARE: f32 = 0.7;

/// Where the rotor is in one frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) frame: usize,
    /// In periods.
    pub(super) phase: f64,
    /// Its Doppler over the pattern's.
    pub(super) scale: f64,
}

/// How frames agree with the pattern.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Match {
    pub(super) product: f32,
    /// The pattern's own sum of squares.
    pub(super) energy: f32,
}

impl Match {
    /// Half of the squares that the pattern removes at this share of its strength.
    pub(super) fn gain(self, strength: f32) -> f32 {
        strength * (self.product - 0.5 * strength * self.energy)
    }

    /// The same at the best strength.
    pub(super) fn best_gain(self) -> f32 {
        self.gain((self.product / self.energy).max(0.0))
    }
}

/// A row for each level of phase, and its sum of squares.
type Table = Vec<(Vec<f32>, f32)>;

pub(super) struct Pattern<'a> {
    pub(super) levels: &'a Levels,
    /// One for each level of phase, on the columns of `levels`.
    rows: Vec<Vec<f32>>,
    scaled: Vec<OnceLock<Table>>,
}

impl<'a> Pattern<'a> {
    pub(super) fn fold(levels: &'a Levels, places: &[Place], period_s: f64) -> Self {
        let columns = levels.mask.len();
        let mut sums = Array2::<f32>::zeros((LEVELS, columns));
        let mut weights = sums.clone();
        let reach = (LEVELS as f64 * levels.frame_s / period_s).clamp(1.0, LEVELS as f64 / 2.0);
        for place in places.iter().filter(|place| FOLDED_SCALES.contains(&place.scale)) {
            let stretched = stretcher(levels, place.scale);
            for (sums, values) in [(&mut sums, levels.row(place.frame)), (&mut weights, &levels.mask)] {
                let values = Array1::from(stretched(values));
                rows_near(place.phase, LEVELS, reach)
                    .for_each(|(level, nearness)| sums.row_mut(level).scaled_add(nearness, &values));
            }
        }
        let hub = (-levels.first_column).clamp(0.0, columns as f64) as usize;
        let mean_row = |level: usize| {
            let mean = |(sum, weight): (&f32, &f32)| {
                (*weight > 0.3)
                    .then(|| (sum / weight - SHRINKAGE * (levels.noise_variance / weight).sqrt()).max(0.0))
            };
            let mut row: Vec<Option<f32>> = sums.row(level).iter().zip(weights.row(level)).map(mean).collect();
            // What the tower hides comes into view at a higher speed, and is taken to be as bright as its neighbour.
            (1..hub).for_each(|column| row[column] = row[column].or(row[column - 1]));
            (hub + 1..columns).rev().for_each(|column| row[column - 1] = row[column - 1].or(row[column]));
            row.into_iter().map(Option::unwrap_or_default).collect()
        };
        let rows = (0..LEVELS).map(mean_row).collect();
        Self { levels, rows, scaled: vec![OnceLock::new(); SCALES] }
    }

    /// The nearest tabulated scale.
    pub(super) fn step(scale: f64) -> usize {
        ((scale.ln() / LN_SCALE_STEP + UNIT_SCALE as f64 + 0.5) as usize).min(SCALES - 1)
    }

    /// The nearest level of phase.
    pub(super) fn level(phase: f64) -> usize {
        ((phase - phase.floor()) * LEVELS as f64 + 0.5) as usize % LEVELS
    }

    pub(super) fn match_at(&self, frame: usize, [step, level]: [usize; 2]) -> Match {
        let table = self.scaled[step].get_or_init(|| {
            let shrunk = stretcher(self.levels, ((UNIT_SCALE as f64 - step as f64) * LN_SCALE_STEP).exp());
            let masked = |row: &Vec<f32>| {
                let mut row = shrunk(row);
                row.iter_mut().zip(&self.levels.mask).for_each(|(value, mask)| *value *= mask);
                let energy = dot(&row, &row);
                (row, energy)
            };
            self.rows.iter().map(masked).collect()
        });
        Match { product: vectorised!(dot(self.levels.row(frame), &table[level].0)), energy: table[level].1 }
    }

    /// With every place's scale raised by this many steps.
    pub(super) fn match_of(&self, places: &[Place], steps: isize) -> Match {
        let mut sum = Match::default();
        for place in places {
            let step = Self::step(place.scale).saturating_add_signed(steps).min(SCALES - 1);
            let one = self.match_at(place.frame, [step, Self::level(place.phase)]);
            sum.product += one.product;
            sum.energy += one.energy;
        }
        sum
    }

    /// The sum of squares at each level of phase.
    pub(super) fn energies(&self) -> Vec<f32> {
        (0..LEVELS).map(|level| self.match_at(0, [UNIT_SCALE, level]).energy).collect()
    }

    pub(super) fn brightest_phase(&self) -> f64 {
        arg_max(self.energies()) as f64 / LEVELS as f64
    }

    /// Whether the brightest flash fills the band, so that its end does not show the scale.
    pub(super) fn wraps(&self) -> bool {
        const PARTS: usize = 16;
        let columns = self.levels.mask.len();
        let peak = |column: usize| largest(self.rows.iter().map(|row| row[column]));
        let part = |parts: std::ops::Range<usize>| {
            median((parts.start * columns / PARTS..(parts.end * columns).div_ceil(PARTS)).map(peak))
        };
        let inside = part(2..PARTS / 2 - 1).max(part(PARTS / 2 + 1..PARTS - 2));
        // A short flash leaves only noise in both.
        part(0..1).max(part(PARTS - 1..PARTS))
            > WRAPPING_SHARE * inside.max(self.levels.noise_variance.sqrt() / 2.0)
    }
}

/// What gives a row's values at `factor` times each column's Doppler. Past its ends a row stays as it is there, as an
/// aliased flash does.
fn stretcher(levels: &Levels, factor: f64) -> impl Fn(&[f32]) -> Vec<f32> {
    let (first, last) = ((levels.first_column * (factor - 1.0)) as f32, levels.mask.len() - 1);
    let tap = |column: usize| {
        let position = (first + column as f32 * factor as f32).clamp(0.0, last as f32);
        let below = position as i32;
        (below as usize, (below as usize + 1).min(last), position - below as f32)
    };
    let taps: Vec<_> = (0..levels.mask.len()).map(tap).collect();
    move |row| {
        taps.iter().map(|&(below, above, share)| row[below] + share * (row[above] - row[below])).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::places_on;
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn only_a_flash_that_passes_the_nyquist_limit_wraps() {
        let wraps = |max_doppler_hz: f64| {
            let scene = Scene { max_doppler_hz, flash: 30.0, seconds: 24.0, ..Scene::default() };
            let recorded = scene.record();
            let levels = Levels::new(&recorded.cells, 0.0, scene.period_s());
            let unyawed = vec![1.0; levels.time_s.len()];
            let places = places_on(&levels, &recorded.track, scene.period_s().recip(), &unyawed);
            Pattern::fold(&levels, &places, scene.period_s()).wraps()
        };
        assert_eq!([60.0, 100.0, 330.0, 700.0].map(wraps), [false, false, false, true]);
    }
}
