//! Each side's flash, and the Doppler at which it ends: the tip of the blade.

use super::cells::Cells;
use super::flash::{Ridge, Side};
use super::fold::Fold;
use super::spectrum::{Point, SEEN, Spectrum};
use super::tip;
use crate::math::stats::median;

/// Whatever lies 18 dB under the outer blade is distortion in the receiver, not blade.
const FAINTEST_SHARE: f32 = 0.016;
/// A rounded tip shines for about this share of a period either side of the flash.
const TIP_SHINE_PERIODS: f64 = 0.12;
/// A spectrum this many standard deviations high is limited by its shape, not by noise.
const CLEAR: f32 = 6.0;
/// A reduced chi-square above this shows more than one edge in the spectrum.
const ILL_FITTING: f64 = 2.5;
/// An edge less certain than this share of itself is only a lower bound.
const VAGUEST: f64 = 0.035;
/// A flash that fades out overrules a clear edge only if that edge is under this share of it: then
/// the clear one is the end of the blade's root.
const ROOT_SHARE: f64 = 0.6;

/// What is known of the maximum Doppler, about the hub and at the mean speed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Edge {
    Found {
        doppler_hz: f64,
        sigma_hz: f64,
    },
    /// The flash fades into the noise, or leaves the recorded band, beyond this.
    Fades {
        at_least_hz: f64,
    },
    /// The flash fills the band.
    Wraps {
        at_least_hz: f64,
    },
}

impl Edge {
    /// The edge, or the least that it can be.
    pub(crate) fn hz(self) -> f64 {
        match self {
            Self::Found { doppler_hz, .. } => doppler_hz,
            Self::Fades { at_least_hz } | Self::Wraps { at_least_hz } => at_least_hz,
        }
    }

    /// The better of the two sides' edges. A weak side can only end too soon, so where they
    /// disagree the outer one wins; otherwise the sharper does.
    pub(crate) fn better(self, other: Self) -> Self {
        let reach = |edge: Self| match edge {
            Self::Found { doppler_hz, .. } => doppler_hz,
            Self::Fades { at_least_hz } => at_least_hz * ROOT_SHARE,
            Self::Wraps { .. } => f64::MAX,
        };
        let other_wins = match (self, other) {
            (Self::Found { sigma_hz, .. }, Self::Found { sigma_hz: other_sigma_hz, .. })
                if (self.hz() - other.hz()).abs() < 2.0 * sigma_hz.hypot(other_sigma_hz) =>
            {
                // Of two about as sharp, the outer is still the likelier to be the tip.
                other.hz() - 4.0 * other_sigma_hz > self.hz() - 4.0 * sigma_hz
            }
            _ => reach(other) > reach(self),
        };
        if other_wins { other } else { self }
    }
}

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
    pub(crate) fn find(
        cells: &Cells,
        fold: &Fold,
        side: Side,
        last: isize,
        window: Option<(f64, f64)>,
    ) -> Self {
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

    /// Fits the edge, using no column beyond `last`.
    pub(crate) fn edge(&self, cells: &Cells, fold: &Fold, last: isize) -> Edge {
        let cell = cells.radar.cell_hz() / fold.step_hz;
        let end = self.end as f64;
        let reached = Edge::Fades {
            at_least_hz: (0.95 * end - cells.response.main_lobe_cells * cell).max(0.0) * fold.step_hz,
        };
        let guard = cells.guard_hz / fold.step_hz;
        if end < guard + 2.0 * cell {
            return reached;
        }
        let last = last.min((1.3 * end + 3.0 * cell) as isize);
        // Where fringes make the outer blade too uneven, the last few cells alone are fitted.
        let firsts = [0.7 * end - 2.0 * cell, end - 4.0 * cell].map(|first| first.max(guard).ceil() as usize);
        // The tip shines for longer than the blade does, so take in as much time as the noise and
        // any neighbouring wires allow.
        let widest = (1.5 * fold.burst_rows)
            .max(TIP_SHINE_PERIODS * fold.rows as f64)
            .min(0.2 * fold.rows as f64)
            .ceil() as isize;
        let fit_over = |reach: isize| {
            let spectrum = Spectrum::along(cells, fold, &self.ridge, last, reach);
            let fit_from = |first: usize| {
                let height = median(
                    spectrum.points[first..=self.end as usize].iter().map(|point| point.energy / point.noise),
                );
                let lowest = (0.85 * end - 3.0 * cell).max(first as f64 + cell);
                let tip = (reach == 1 || height > CLEAR)
                    .then(|| tip::fit(cells, &spectrum.points, first, lowest, cell))??;
                (tip.reduced_chi_square < ILL_FITTING || first == firsts[1]).then_some(tip)
            };
            firsts.into_iter().find_map(fit_from)
        };
        let reaches = std::iter::successors(Some(widest.max(1)), |reach| (*reach > 1).then_some(reach / 2));
        match reaches.filter_map(fit_over).find(|tip| tip.sigma < VAGUEST * tip.column + cell / 4.0) {
            Some(tip) => {
                Edge::Found { doppler_hz: tip.column * fold.step_hz, sigma_hz: tip.sigma * fold.step_hz }
            }
            None => reached,
        }
    }
}
