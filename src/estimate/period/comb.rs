//! Rotation from a comb of harmonic lines (the paper's Fig. 8c).
//!
//! When a burst spans more than a period the flashes merge, and the spectrum is lines at multiples
//! of the pattern rate, out to the maximum Doppler.

use super::comb_lines::Levels;
use crate::estimate::background::{Background, holds_data};
use crate::estimate::track::Track;
use crate::math::stats::{arg_max, largest, mean, median};
use crate::signal::Spectrogram;
use crate::signal::grid::Grid;
use crate::signal::response::Response;

/// Two spurs and their mirror images are not yet a comb.
const FEWEST_LINES: usize = 6;
const CLOSE_CELLS: f64 = 3.0;
/// Wrapped lines blur the outermost ones, so a comb that wraps is followed only about this far out.
const NEAR_NYQUIST: f64 = 0.7;
/// The lines' contrasts, as natural logarithms over what each needs, must sum to this.
const LEAST_SCORE: f64 = 6.0;
/// One score is clearly better than another from this ratio on.
const CLEARLY: f64 = 1.3;
/// Mains hum is a comb too, at these spacings or twice them.
const MAINS_HZ: [f64; 2] = [50.0, 60.0];
/// A comb that hum accounts for this much of is hum, with perhaps a spur beside it.
const HUM_SHARE: f64 = 0.7;
/// Unequal blades add lines between the main ones, weaker by 8 dB or more.
const MINOR_LINES: f64 = 1.8;
/// The recording is cut into at most this many stretches, each with its own spacing.
const STRETCHES: usize = 64;
/// A comb's edge lies between two lines; it is known to this share of their spacing.
const EDGE_SPACINGS: f64 = 0.5;
/// Interpolating a peak between bins is good to this share of a cell.
pub(crate) const PEAK_CELLS: f64 = 0.02;

/// What is known of the maximum Doppler, about the hub and at the mean speed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Edge {
    pub(crate) doppler_hz: f64,
    /// Absent for a lower bound: the echo fades into the noise, leaves the recorded band, or fills it.
    pub(crate) sigma_hz: Option<f64>,
    pub(crate) is_aliased: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Comb {
    pub(crate) track: Track,
    pub(crate) offset_hz: f64,
    pub(crate) edge: Edge,
    /// The significance against the trial period.
    pub(crate) scan: Vec<(f64, f64)>,
    /// How far the lines stand over the gaps between them, in standard deviations of the noise.
    pub(crate) significance: f64,
}

/// The comb whose period lies within `range_s`, if there is one. Mains spacings count only in a given range.
pub(crate) fn find(
    spectrogram: &Spectrogram,
    background: &Background,
    blades: usize,
    range_s: [f64; 2],
) -> Option<Comb> {
    let (grid, cell_hz) = (Grid::of(spectrogram), spectrogram.radar.cell_hz());
    let closest_hz = (0.8 * Response::new(&spectrogram.radar).main_lobe_cells * cell_hz)
        .max(2.2 * grid.step_hz)
        .max(1.0 / range_s[1]);
    let band_hz = grid.step_hz * grid.bins as f64;
    // Fine enough that the outermost line moves by a third of a cell between trials.
    let ratio = 1.0 + (0.66 * cell_hz / band_hz).max(2e-4);
    let spacings = std::iter::successors(Some(closest_hz), |spacing| Some(spacing * ratio));
    let spacings: Vec<f64> = spacings
        .take_while(|spacing| *spacing <= (band_hz / FEWEST_LINES as f64).min(1.0 / range_s[0]))
        .collect();

    // Drift smears the lines of the whole recording, but not those of one stretch.
    let rows: Vec<&[f32]> = spectrogram.rows().collect();
    let count = STRETCHES.min(rows.len());
    let stretch = |index: usize| {
        mean_levels(grid, &rows[index * rows.len() / count..(index + 1) * rows.len() / count], background.looks)
    };
    let whole = Levels::new(
        grid,
        background.floor.iter().map(|floor| f64::from(*floor)),
        rows.len() as f64 * background.looks / 2.0,
    );
    let scan_about = |levels: &Levels, centre_hz: f64| {
        let scores: Vec<f64> =
            spacings.iter().map(|&spacing_hz| levels.lines(centre_hz, spacing_hz, cell_hz).0).collect();
        (centre_hz, largest(scores.iter().copied()), scores)
    };
    let scan = |levels: Levels| {
        // Every line is a centre of the comb, so zero gives way only to a tower or a clearly better fit.
        let margin = if background.dominant_line().is_some() { 1.0 / CLEARLY } else { CLEARLY };
        let about_zero = scan_about(&levels, 0.0);
        let about_line = background
            .lines
            .first()
            .filter(|line| line.doppler_hz.abs() > cell_hz / 8.0)
            .map(|line| scan_about(&levels, line.doppler_hz));
        (about_line.filter(|line| line.1 > margin * about_zero.1).unwrap_or(about_zero), levels)
    };
    let whole = scan(whole);
    let middle = stretch(count / 2).map(scan).filter(|middle| middle.0.1 > CLEARLY * whole.0.1);
    let from_middle = middle.is_some();
    let ((centre_hz, score, scores), levels) = middle.unwrap_or(whole);

    let spacing_hz = *spacings.get(arg_max(&scores))?;
    let orders = levels.lines(centre_hz, spacing_hz, cell_hz).1;
    let is_hum = MAINS_HZ
        .iter()
        .flat_map(|&hz| [hz, 2.0 * hz])
        .any(|mains_hz| levels.lines(0.0, mains_hz, cell_hz).0 > HUM_SHARE * score);
    // Lines this close are read without a guard against a tower's sidelobes, so more are needed.
    let fewest = if spacing_hz < CLOSE_CELLS * cell_hz { 2 * FEWEST_LINES } else { FEWEST_LINES };
    if orders.len() < fewest || score < LEAST_SCORE || (is_hum && range_s[0] == 0.0) {
        return None;
    }
    let spacing_hz = levels.refine(centre_hz, spacing_hz, &orders);
    let outermost = f64::from(orders.last()?.abs());
    let stretches: Vec<Option<Levels>> = (0..count).map(stretch).collect();
    let spacings_hz = follow(&stretches, centre_hz, spacing_hz, &orders);
    // One frame's fringes, as from two flashes in a burst, are no comb.
    let shows = |(levels, spacing_hz): (&Option<Levels>, &f64)| {
        levels.as_ref().is_some_and(|levels| levels.lines(centre_hz, *spacing_hz, cell_hz).0 > score / 3.0)
    };
    if from_middle && 4 * stretches.iter().zip(&spacings_hz).filter(|pair| shows(*pair)).count() < 3 * count {
        return None;
    }

    let step =
        if has_minor_lines(&levels, centre_hz, spacing_hz, &orders, blades as i32) { blades as i32 } else { 1 };
    let rates_hz: Vec<f64> = spacings_hz.iter().map(|spacing_hz| spacing_hz * f64::from(step)).collect();
    let bias_hz = PEAK_CELLS * cell_hz * f64::from(step) / outermost;
    let track = Track::from_rates(spectrogram.span_s(), &rates_hz, bias_hz)?;
    let edge_order = |sign: i32| {
        let last = orders.iter().map(|order| order * sign / step).max().filter(|last| *last > 0);
        last.map_or(Some(0.0), |last| levels.edge_order(centre_hz, spacing_hz * f64::from(step), sign, last))
    };
    let rate_hz = track.mean_rate_hz();
    let reach_hz = outermost * spacing_hz;
    let is_aliased =
        grid.bins >= grid.around && reach_hz > NEAR_NYQUIST * band_hz / 2.0 && has_no_quiet_end(background);
    let found = edge_order(1).zip(edge_order(-1)).filter(|_| !is_aliased);
    let least_hz = if is_aliased { reach_hz } else { (reach_hz - 2.0 * rate_hz).max(0.0) };
    let doppler_hz = found.map_or(least_hz, |(approaching, receding)| approaching.max(receding) * rate_hz);
    let edge = Edge { doppler_hz, sigma_hz: found.and(Some(EDGE_SPACINGS * rate_hz)), is_aliased };
    let significance = |spacing_hz: f64| levels.significance(centre_hz, spacing_hz, cell_hz, reach_hz);
    let scan = spacings.iter().rev().map(|&spacing_hz| (1.0 / spacing_hz, significance(spacing_hz))).collect();
    Some(Comb { track, offset_hz: centre_hz, edge, scan, significance: significance(spacing_hz) })
}

/// Whether the ends of the band are within 13 dB of its typical line: a comb that dies away inside
/// the band leaves them far lower.
fn has_no_quiet_end(background: &Background) -> bool {
    let highest = |floor: &[f32]| largest(floor.iter().copied());
    let parts: Vec<f32> = background.floor.chunks(background.floor.len().div_ceil(12)).map(highest).collect();
    parts[0].min(parts[parts.len() - 1]) > 0.05 * median(parts.iter().copied())
}

/// `None` if every frame is missing.
fn mean_levels(grid: Grid, rows: &[&[f32]], looks: f64) -> Option<Levels> {
    let (mut sums, mut spectra) = (vec![f64::MIN_POSITIVE; grid.bins], None);
    for row in rows.iter().filter(|row| holds_data(row)) {
        crate::stop::check();
        sums.iter_mut().zip(*row).for_each(|(sum, power)| *sum += f64::from(power.max(0.0)));
        *spectra.get_or_insert(0.0) += looks;
    }
    Some(Levels::new(grid, sums.into_iter(), spectra?))
}

/// The spacing in each stretch, followed from the middle one outwards.
fn follow(stretches: &[Option<Levels>], centre_hz: f64, middle_hz: f64, orders: &[i32]) -> Vec<f64> {
    let next = |spacing_hz: &mut f64, levels: &Option<Levels>| {
        // A stretch that loses the comb may not lead the rest astray.
        let found = levels.as_ref().map(|levels| levels.refine(centre_hz, *spacing_hz, orders));
        *spacing_hz = found.filter(|found| (found / middle_hz - 1.0).abs() < 0.25).unwrap_or(*spacing_hz);
        Some(*spacing_hz)
    };
    let (before, after) = stretches.split_at(stretches.len() / 2);
    let mut spacings_hz: Vec<f64> = before.iter().rev().scan(middle_hz, next).collect();
    spacings_hz.reverse();
    spacings_hz.extend(after.iter().scan(middle_hz, next));
    spacings_hz
}

/// Whether only every `step`th line is a main one. Lines vary too much one by one, so their power is compared.
fn has_minor_lines(levels: &Levels, centre_hz: f64, spacing_hz: f64, orders: &[i32], step: i32) -> bool {
    let mean_power = |main: bool| {
        let chosen = orders.iter().filter(|&order| (order % step == 0) == main);
        mean(chosen.filter_map(|&order| Some(levels.line_level(centre_hz, spacing_hz, order)?.exp())))
    };
    (mean_power(true) / mean_power(false)).ln() > MINOR_LINES
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::{Recorded, Scene};

    #[test]
    fn the_lines_are_the_pattern_rate_apart_and_more_frames_make_them_more_significant() {
        let comb = |seconds: f64| {
            let scene = Scene { rotation_hz: 24.0, flash: 3.0, seconds, ..Scene::default() };
            let Recorded { spectrogram, cells, .. } = scene.record();
            find(&spectrogram, &cells.background, 3, [0.0, f64::INFINITY]).unwrap()
        };
        let [short, long] = [2.0, 8.0].map(comb);
        assert!((long.track.mean_rate_hz() - 72.0).abs() < 0.3);
        // Standard deviations grow as the root of the number of frames.
        assert!((long.significance / short.significance - 2.0).abs() < 0.3);
    }
}
