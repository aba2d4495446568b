//! Each side's flash in the folded period, and the column at which it ends.

use super::flash_spectrum::{Point, SEEN, Spectrum};
use super::fold::Fold;
use super::ridge::{Ridge, Window};
use crate::estimate::cells::Cells;
use crate::math::stats::median;
use crate::model::geometry::Side;

/// Whatever lies 18 dB under the outer blade is distortion in the receiver, not blade.
const FAINTEST_SHARE: f32 = 0.016;

/// One side's flash.
#[derive(Clone, Debug)]
pub(crate) struct Flash {
    pub(crate) ridge: Ridge,
    /// The last column that holds the flash.
    pub(crate) end: isize,
    /// The pattern phase at which the outer blade flashes.
    pub(crate) phase: f64,
    /// The outer half's significance, in standard deviations.
    pub(crate) significance: f32,
    /// The outer half's typical peak power, over the noise.
    pub(crate) level: f32,
}

impl Flash {
    /// Looks as far as column `last`, and within `window` as [`Ridge::follow`] does.
    pub(crate) fn find(cells: &Cells, fold: &Fold, side: Side, last: isize, window: Option<Window>) -> Self {
        let noise_bins = cells.noise_bins() as f32;
        let ridge = Ridge::follow(fold, noise_bins, side, last, window);
        let spectrum = Spectrum::along(cells, fold, &ridge, last, 0);
        let end = spectrum
            .end(FAINTEST_SHARE * spectrum.outer_level(spectrum.end(0.0, noise_bins), 0.85), noise_bins);
        Self {
            significance: spectrum.significance(end / 2..end + 1, 0.0, noise_bins),
            level: spectrum.outer_level(end, 0.5),
            phase: ridge.phase(fold, end as isize),
            end: end as isize,
            ridge,
        }
    }

    /// The widest stretch of the outer blade that is dark between brighter parts, in Hz.
    pub(crate) fn widest_null_hz(&self, cells: &Cells, fold: &Fold) -> f64 {
        /// A null is this far (10 dB) under the flash on both sides of it.
        const DEPTH: f32 = 0.1;
        let points = Spectrum::along(cells, fold, &self.ridge, self.end, 1).points;
        let outer: Vec<&Point> =
            points[points.len() / 4..].iter().filter(|point| point.noise.is_finite()).collect();
        let brightest = |part: &[&Point]| part.iter().map(|point| point.energy).fold(0.0, f32::max);
        let is_null =
            |at: usize| outer[at].energy < DEPTH * brightest(&outer[..at]).min(brightest(&outer[at..]));
        let nulls: Vec<bool> = (0..outer.len())
            .map(|at| is_null(at) && brightest(&outer[at..]) > SEEN * outer[at].noise)
            .collect();
        nulls.split(|is_null| !is_null).map(<[bool]>::len).max().unwrap_or(0) as f64 * fold.step_hz
    }

    pub(crate) fn is_seen(&self) -> bool {
        self.significance > SEEN
    }

    /// Whether the flash runs through the Nyquist limit without a dip.
    pub(crate) fn crosses(&self, cells: &Cells, fold: &Fold, nyquist: isize) -> bool {
        let spectrum = Spectrum::along(cells, fold, &self.ridge, nyquist + 1, 1);
        let nyquist = nyquist as usize;
        let near = median(spectrum.points[nyquist * 4 / 5..=nyquist].iter().map(|point| point.energy));
        let stands = |point: &Point| point.energy > point.leakage + 0.1 * near + point.noise;
        self.is_seen()
            && self.end as usize + 1 >= nyquist
            && spectrum.points[nyquist.saturating_sub(1)..].iter().all(stands)
    }

    /// Whether the flash comes back in from the other end of the band, as it does past a null at the limit.
    /// With a `delay` in periods, whether a flash as strong does so that much later.
    pub(crate) fn resumes(&self, cells: &Cells, fold: &Fold, nyquist: isize, delay: f64) -> bool {
        /// A flash bends by this share of a period over the next third of a band.
        const BEND_PERIODS: f64 = 0.04;
        /// What shows before a null may be only the root, which is about 10 dB over the outer blade.
        const ROOT_OVER_OUTER: f32 = 10.0;
        /// A receiver's mirror image is weaker than this.
        const IMAGE_SHARE: f32 = 0.1;
        let (row, reach) = (
            ((self.phase + delay) * fold.rows as f64).round() as isize,
            (BEND_PERIODS * fold.rows as f64 + fold.burst_rows / 2.0).ceil() as isize,
        );
        let outer_third = nyquist * 2 / 3..nyquist;
        let at_both_ends = |of: fn(&Fold, isize, isize) -> f32| {
            let peak = |column: isize| {
                (row - reach..=row + reach).map(|row| of(fold, row, column)).fold(0.0, f32::max)
            };
            let [upper, lower] =
                [1, -1].map(|sign| median(outer_third.clone().map(|column| peak(sign * column))));
            (upper.min(lower), upper.max(lower))
        };
        let ((significance, _), (weaker, stronger)) =
            (at_both_ends(Fold::significance), at_both_ends(Fold::excess));
        let leakage = || {
            let spectrum = Spectrum::along(cells, fold, &self.ridge, nyquist, 0);
            median(outer_third.clone().map(|column| spectrum.points[column as usize].leakage))
        };
        significance > SEEN
            && weaker > (IMAGE_SHARE * stronger).max(FAINTEST_SHARE * self.level / ROOT_OVER_OUTER)
            && weaker > leakage()
    }

    /// How well it shows the blade: by its length first, and then by its strength.
    pub(crate) fn merit(&self) -> f32 {
        if self.is_seen() { (self.end as f32).powi(3) * self.level.ln_1p() } else { self.significance * 1e-6 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_flash_ends_within_a_main_lobe_of_the_tip() {
        for max_doppler_hz in [140.0, 330.0] {
            let recorded = Scene { max_doppler_hz, ..Scene::default() }.record();
            let (cells, reading) = (&recorded.cells, recorded.reading());
            for side in Side::BOTH {
                let flash = Flash::find(cells, &reading.fold, side, reading.last, None);
                let beyond_cells =
                    (flash.end as f64 * reading.fold.step_hz - max_doppler_hz) / cells.radar.cell_hz();
                assert!(
                    flash.is_seen() && (-0.5..cells.response.main_lobe_cells).contains(&beyond_cells),
                    "{beyond_cells}"
                );
            }
        }
    }
}
