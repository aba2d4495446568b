//! What a recording tells of the maximum Doppler, and what the energy of a flash says of it.

use super::flash::Flash;
use super::flash_end;
use super::flash_spectrum::Spectrum;
use super::fold::Fold;
use crate::estimate::cells::Cells;
use crate::math::stats::median;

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

impl Flash {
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
                    .then(|| flash_end::fit(cells, &spectrum.points, first, lowest, cell))??;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn the_window_does_not_widen_the_edge_of_a_faint_or_a_strong_flash() {
        for flash in [10.0, 1000.0] {
            let recorded = Scene { flash, ..Scene::default() }.record();
            let reading = recorded.reading();
            let edge = reading.lead().edge(&recorded.cells, &reading.fold, reading.last);
            let Edge::Found { doppler_hz, sigma_hz } = edge else { panic!("{edge:?}") };
            assert!((doppler_hz - 330.0).abs() < 2.0 * sigma_hz && sigma_hz < 10.0, "{edge:?}");
        }
    }
}
