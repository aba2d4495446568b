//! Reads evenly spaced lines in one spectrum.

use crate::math::stats::{SortByNumber, arg_max, median, peak_shift};
use crate::signal::grid::Grid;

/// A line stands over the gaps beside it by this many times the noise of one bin, kept between
/// 1.5 and 6.5 dB. Levels are natural logarithms.
const CONTRAST_DEVIATIONS: f64 = 5.0;
const LEAST_CONTRAST: [f64; 2] = [0.35, 1.5];
/// No line counts for more than 13 dB, so that the number of lines decides.
const FULL_CONTRAST: f64 = 3.0;
/// A comb has ended once its summed contrast has fallen by this much, which takes a dozen or more missing lines.
/// Without an end, each trial spacing would cost the whole of a wide band.
const LONGEST_SILENCE: f64 = 24.0;
/// A wire's line at its maximum Doppler has a third of the amplitude of those well inside.
const EDGE_DROP: f64 = 2.2;

/// The logarithm of a spectrum.
pub(crate) struct Levels {
    grid: Grid,
    values: Vec<f64>,
    /// A line stands at least this far over the gaps beside it.
    least_contrast: f64,
    /// The standard deviation that noise gives one value.
    deviation: f64,
}

impl Levels {
    /// `power` is the mean or median of `spectra` independent ones.
    pub(crate) fn new(grid: Grid, power: impl Iterator<Item = f64>, spectra: f64) -> Self {
        let [least, most] = LEAST_CONTRAST;
        Self {
            grid,
            values: power.map(f64::ln).collect(),
            least_contrast: (CONTRAST_DEVIATIONS / spectra.sqrt()).clamp(least, most),
            deviation: spectra.sqrt().recip().max(least / CONTRAST_DEVIATIONS),
        }
    }

    fn bin(&self, doppler_hz: f64) -> Option<usize> {
        let position = ((doppler_hz - self.grid.first_hz) / self.grid.step_hz).round();
        (position >= 0.0 && position < self.grid.bins as f64).then_some(position as usize)
    }

    /// The highest bin within `reach_hz` of a Doppler.
    fn highest(&self, doppler_hz: f64, reach_hz: f64) -> Option<usize> {
        let (low, high) = (self.bin(doppler_hz - reach_hz)?, self.bin(doppler_hz + reach_hz)?);
        Some(low + arg_max(&self.values[low..=high]))
    }

    /// How far line `order` stands over the gaps beside it; `None` outside the band.
    fn contrast(&self, centre_hz: f64, spacing_hz: f64, order: i32, cell_hz: f64) -> Option<f64> {
        let at = |order: f64, reach_hz: f64| {
            Some(self.values[self.highest(centre_hz + order * spacing_hz, reach_hz)?])
        };
        // The gaps are read at their highest, so that a tower's sidelobes make no comb.
        let shows_sidelobes = self.grid.step_hz < 0.75 * cell_hz;
        let gap_reach_hz =
            if shows_sidelobes { (spacing_hz / 2.0 - 1.4 * cell_hz).clamp(0.0, 0.5 * cell_hz) } else { 0.0 };
        let gaps = at(f64::from(order) - 0.5, gap_reach_hz)?.max(at(f64::from(order) + 0.5, gap_reach_hz)?);
        Some(at(f64::from(order), 0.0)? - gaps).filter(|contrast| contrast.is_finite())
    }

    /// The best summed contrast out from the centre on each side, and the orders of the lines in it.
    pub(crate) fn lines(&self, centre_hz: f64, spacing_hz: f64, cell_hz: f64) -> (f64, Vec<i32>) {
        let (mut score, mut orders) = (0.0, Vec::new());
        for sign in [1, -1] {
            let (mut total, mut best, mut kept) = (0.0, 0.0, orders.len());
            for order in (1..).map(|order| sign * order) {
                let Some(contrast) = self.contrast(centre_hz, spacing_hz, order, cell_hz) else { break };
                if contrast > self.least_contrast {
                    orders.push(order);
                }
                total += contrast.clamp(-FULL_CONTRAST, FULL_CONTRAST) - self.least_contrast;
                if total > best {
                    (best, kept) = (total, orders.len());
                } else if total < best - LONGEST_SILENCE {
                    break;
                }
            }
            score += best;
            orders.truncate(kept);
        }
        orders.sort_by_number(|order| order.abs() as f64);
        (score, orders)
    }

    /// The contrasts of all the lines within `reach_hz` of the centre, in standard deviations of their sum.
    pub(crate) fn significance(&self, centre_hz: f64, spacing_hz: f64, cell_hz: f64, reach_hz: f64) -> f64 {
        let last = (reach_hz / spacing_hz).round() as i32;
        let contrast = |order: i32| self.contrast(centre_hz, spacing_hz, order, cell_hz);
        let contrasts: Vec<f64> = (1..=last).flat_map(|order| [order, -order]).filter_map(contrast).collect();
        let sum: f64 = contrasts.iter().map(|contrast| contrast.clamp(-FULL_CONTRAST, FULL_CONTRAST)).sum();
        sum / (self.deviation * (2.0 * contrasts.len().max(1) as f64).sqrt())
    }

    /// The spacing that fits the lines' peaks, each sought where the inner ones predict it.
    pub(crate) fn refine(&self, centre_hz: f64, mut spacing_hz: f64, orders: &[i32]) -> f64 {
        let (mut moment, mut square) = (0.0, 0.0);
        for order in orders.iter().map(|&order| f64::from(order)) {
            let peak = self
                .highest(centre_hz + order * spacing_hz, spacing_hz / 4.0)
                .filter(|bin| (1..self.grid.bins - 1).contains(bin));
            if let Some(bin) = peak {
                let shift = peak_shift(self.values[bin - 1], self.values[bin], self.values[bin + 1]);
                moment += order * (self.grid.doppler_hz(bin) + shift * self.grid.step_hz - centre_hz);
                square += order * order;
                spacing_hz = moment / square;
            }
        }
        spacing_hz
    }

    pub(crate) fn line_level(&self, centre_hz: f64, spacing_hz: f64, order: i32) -> Option<f64> {
        Some(self.values[self.highest(centre_hz + f64::from(order) * spacing_hz, spacing_hz / 8.0)?])
    }

    /// The order, interpolated, at which the lines on one side fall away; `None` if they never do.
    pub(crate) fn edge_order(&self, centre_hz: f64, spacing_hz: f64, sign: i32, last: i32) -> Option<f64> {
        let levels: Vec<f64> =
            (0..).map_while(|order| self.line_level(centre_hz, spacing_hz, sign * order)).collect();
        let inner = levels.get(1..=(last as usize).min(levels.len().saturating_sub(1)))?;
        let threshold =
            f64::from(median(inner.iter().take((inner.len() * 3).div_ceil(4)).map(|level| *level as f32)))
                - EDGE_DROP;
        let order = inner.iter().rposition(|level| *level > threshold)? + 1;
        let next = *levels.get(order + 1)?;
        Some(order as f64 + ((levels[order] - threshold) / (levels[order] - next)).clamp(0.0, 1.0))
    }
}
