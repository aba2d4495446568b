//! Rotation from a comb of harmonic lines (the paper's Fig. 8c).
//!
//! When a burst spans more than a period the flashes merge, and the spectrum is lines at multiples
//! of the pattern rate, out to the maximum Doppler.

use super::background::{Background, holds_data};
use super::cells::Grid;
use super::response::Response;
use super::stats::{arg_max, median, peak_shift};
use super::track::Track;
use crate::Spectrogram;

/// A line stands at least this far (4.3 dB, as a natural logarithm) over the gaps beside it.
const LEAST_CONTRAST: f64 = 1.0;
/// No line counts for more than 13 dB, so that the number of lines decides.
const FULL_CONTRAST: f64 = 3.0;
/// Two spurs and their mirror images are not yet a comb.
const FEWEST_LINES: usize = 6;
/// Mains hum is a comb too, at these spacings.
const MAINS_HZ: [f64; 4] = [50.0, 60.0, 100.0, 120.0];
/// A comb that hum accounts for this much of is hum, with perhaps a spur beside it.
const HUM_SHARE: f64 = 0.7;
/// Unequal blades add lines between the main ones, weaker by 8 dB or more.
const MINOR_LINES: f64 = 1.8;
/// A wire's line at its maximum Doppler has a third of the amplitude of those well inside.
const EDGE_DROP: f64 = 2.2;
/// The recording is cut into at most this many stretches, each with its own spacing.
const STRETCHES: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Comb {
    pub(crate) track: Track,
    pub(crate) offset_hz: f64,
    /// `None` if the lines run to the end of the band.
    pub(crate) max_doppler_hz: Option<f64>,
    /// The lines' summed contrast against the trial period.
    pub(crate) scan: Vec<(f64, f64)>,
    pub(crate) score: f64,
}

/// The logarithm of a spectrum.
struct Levels {
    grid: Grid,
    values: Vec<f64>,
}

impl Levels {
    fn bin(&self, doppler_hz: f64) -> Option<usize> {
        let position = ((doppler_hz - self.grid.first_hz) / self.grid.step_hz).round();
        (position >= 0.0 && position < self.grid.bins as f64).then_some(position as usize)
    }

    /// The highest bin within `reach_hz` of a Doppler.
    fn highest(&self, doppler_hz: f64, reach_hz: f64) -> Option<usize> {
        let (low, high) = (self.bin(doppler_hz - reach_hz)?, self.bin(doppler_hz + reach_hz)?);
        Some(low + arg_max(self.values[low..=high].iter().copied()))
    }

    /// How far line `order` stands over the gaps beside it; `None` outside the band.
    fn contrast(&self, centre_hz: f64, spacing_hz: f64, order: i32, cell_hz: f64) -> Option<f64> {
        let at = |order: f64, reach_hz: f64| {
            Some(self.values[self.highest(centre_hz + order * spacing_hz, reach_hz)?])
        };
        // The gaps are read at their highest, so that a tower's sidelobes make no comb.
        let gap_reach_hz = (spacing_hz / 2.0 - cell_hz).clamp(0.0, 0.5 * cell_hz);
        let gaps = at(f64::from(order) - 0.5, gap_reach_hz)? + at(f64::from(order) + 0.5, gap_reach_hz)?;
        Some(at(f64::from(order), 0.0)? - gaps / 2.0).filter(|contrast| contrast.is_finite())
    }

    /// The best summed contrast out from the centre on each side, and the orders of the lines in it.
    fn lines(&self, centre_hz: f64, spacing_hz: f64, cell_hz: f64) -> (f64, Vec<i32>) {
        let (mut score, mut orders) = (0.0, Vec::new());
        for sign in [1, -1] {
            let contrasts: Vec<f64> =
                (1..).map_while(|order| self.contrast(centre_hz, spacing_hz, sign * order, cell_hz)).collect();
            let totals: Vec<f64> = std::iter::once(0.0)
                .chain(contrasts.iter().scan(0.0, |total, contrast| {
                    *total += contrast.clamp(-FULL_CONTRAST, FULL_CONTRAST) - LEAST_CONTRAST;
                    Some(*total)
                }))
                .collect();
            let count = arg_max(totals.iter().copied());
            score += totals[count];
            orders.extend(
                (1..)
                    .zip(&contrasts[..count])
                    .filter(|(_, contrast)| **contrast > LEAST_CONTRAST)
                    .map(|(order, _)| sign * order),
            );
        }
        orders.sort_by_key(|order| order.abs());
        (score, orders)
    }

    /// The spacing that fits the lines' peaks, each sought where the inner ones predict it.
    fn refine(&self, centre_hz: f64, mut spacing_hz: f64, orders: &[i32]) -> f64 {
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

    fn line_level(&self, centre_hz: f64, spacing_hz: f64, order: i32) -> Option<f64> {
        Some(self.values[self.highest(centre_hz + f64::from(order) * spacing_hz, spacing_hz / 8.0)?])
    }

    /// The order, interpolated, at which the lines on one side fall away; `None` if they never do.
    fn edge_order(&self, centre_hz: f64, spacing_hz: f64, sign: i32, last: i32) -> Option<f64> {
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

/// The comb whose period lies within `range_s`, if there is one. `hum_too` accepts mains spacings.
pub(crate) fn find(
    spectrogram: &Spectrogram,
    background: &Background,
    blades: usize,
    range_s: [f64; 2],
    hum_too: bool,
) -> Option<Comb> {
    let grid = Grid::of(spectrogram);
    let cell_hz = spectrogram.radar.cell_hz();
    let levels = Levels { grid, values: background.floor.iter().map(|floor| f64::from(*floor).ln()).collect() };
    let closest_hz = (1.1 * Response::new(&spectrogram.radar).main_lobe_cells * cell_hz)
        .max(2.2 * grid.step_hz)
        .max(1.0 / range_s[1]);
    let band_hz = grid.step_hz * grid.bins as f64;
    // Fine enough that the outermost line moves by a third of a cell between trials.
    let ratio = 1.0 + (0.66 * cell_hz / band_hz).max(2e-4);
    let spacings = std::iter::successors(Some(closest_hz), |spacing| Some(spacing * ratio));
    let spacings: Vec<f64> = spacings
        .take_while(|spacing| *spacing <= (band_hz / FEWEST_LINES as f64).min(1.0 / range_s[0]))
        .collect();

    let scan_about = |centre_hz: f64| {
        let scores: Vec<f64> =
            spacings.iter().map(|&spacing_hz| levels.lines(centre_hz, spacing_hz, cell_hz).0).collect();
        (centre_hz, scores.iter().copied().fold(0.0, f64::max), scores)
    };
    // Every line is a centre of the comb, so zero gives way only to a line that fits clearly better.
    let about_zero = scan_about(0.0);
    let about_line = background.lines.first().map(|line| scan_about(line.doppler_hz));
    let (centre_hz, score, scores) =
        about_line.filter(|line| line.1 > 1.3 * about_zero.1).unwrap_or(about_zero);
    let spacing_hz = *spacings.get(arg_max(scores.iter().copied()))?;
    let mut orders = levels.lines(centre_hz, spacing_hz, cell_hz).1;
    let mut spacing_hz = levels.refine(centre_hz, spacing_hz, &orders);
    let is_hum = MAINS_HZ.iter().any(|&mains_hz| levels.lines(0.0, mains_hz, cell_hz).0 > HUM_SHARE * score);
    if orders.len() < FEWEST_LINES || score < FEWEST_LINES as f64 * LEAST_CONTRAST || (is_hum && !hum_too) {
        return None;
    }

    let step = blades as i32;
    let typical = |main: bool| {
        let chosen = orders.iter().filter(|&order| (order % step == 0) == main);
        f64::from(median(
            chosen.filter_map(|&order| Some(levels.line_level(centre_hz, spacing_hz, order)? as f32)),
        ))
    };
    if typical(true) - typical(false) > MINOR_LINES {
        orders = orders.iter().filter(|&order| order % step == 0).map(|order| order / step).collect();
        spacing_hz *= f64::from(step);
    }

    let edge = |sign: i32| {
        let last = orders.iter().map(|order| order * sign).max().filter(|last| *last > 0);
        last.map_or(Some(0.0), |last| levels.edge_order(centre_hz, spacing_hz, sign, last))
    };
    Some(Comb {
        max_doppler_hz: edge(1)
            .zip(edge(-1))
            .map(|(approaching, receding)| approaching.max(receding) * spacing_hz),
        track: track(spectrogram, centre_hz, spacing_hz, &orders)?,
        scan: spacings.iter().zip(scores).rev().map(|(spacing_hz, score)| (1.0 / spacing_hz, score)).collect(),
        offset_hz: centre_hz,
        score,
    })
}

/// The spacing in each stretch of the recording, as a track.
fn track(spectrogram: &Spectrogram, centre_hz: f64, spacing_hz: f64, orders: &[i32]) -> Option<Track> {
    let grid = Grid::of(spectrogram);
    let rows: Vec<&[f32]> = spectrogram.rows().collect();
    let stretches = STRETCHES.min(rows.len());
    let stretch_spacing_hz = |stretch: usize| {
        let mut sums = vec![1e-30; grid.bins];
        let mut frames = rows[stretch * rows.len() / stretches..(stretch + 1) * rows.len() / stretches]
            .iter()
            .filter(|row| holds_data(row))
            .peekable();
        if frames.peek().is_none() {
            return spacing_hz;
        }
        for row in frames {
            sums.iter_mut().zip(*row).for_each(|(sum, power)| *sum += f64::from(power.max(0.0)));
        }
        Levels { grid, values: sums.into_iter().map(f64::ln).collect() }.refine(centre_hz, spacing_hz, orders)
    };
    let rates_hz: Vec<f64> = (0..stretches).map(stretch_spacing_hz).collect();
    // Interpolating a peak between bins is good to a fiftieth of a cell.
    let outermost = f64::from(orders.last()?.abs());
    let bias_hz = 0.02 * spectrogram.radar.cell_hz() / outermost;
    Track::from_rates(spectrogram.span_s(), &rates_hz, bias_hz)
}
