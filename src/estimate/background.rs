//! What the recording holds without the rotor: noise, tower, rain and other stationary lines.
//!
//! A flash is brief, so each bin's median over time is its floor.

use crate::error::Error;
use crate::math::stats::{
    MOST_FRAMES, NORMAL_QUARTILE, SortByNumber, fast_ln, largest, median, peak_shift, quantile, runs_of,
    thinned,
};
use crate::signal::Spectrogram;
use crate::signal::response::Response;
use crate::threads::OnThreads;

/// Bins gathered together, so that each row of the spectrogram is read a cache line at a time.
const BIN_BLOCK: usize = 16;
/// A simulation without noise has no floor; it is given one this far under its strongest change.
const DEEPEST_FLOOR: f32 = 1e-7;
/// A stationary line stands at least this far (6 dB) over the floor on both sides of it.
const LINE_PROMINENCE: f32 = 4.0;
/// A single Doppler has fallen by 17 dB, or into the noise, at the end of its main lobe.
const SHARP_FALL: f32 = 0.02;

/// The period search fills gaps with empty frames, at most this many for each real one.
const MOST_SLOTS_PER_FRAME: f64 = 20.0;

/// The variance of the cube root of one look's power, over its mean.
const CUBE_ROOT_VARIANCE: f64 = 1.0 / 9.0;

/// A narrow peak of the floor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub(crate) doppler_hz: f64,
    /// Over the noise.
    pub(crate) power: f32,
    /// No wider than the window makes a single Doppler: a tower, not a slowly turning hub.
    pub(crate) sharp: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Background {
    /// Each bin's median over time; NaN where most frames lack the bin.
    pub(crate) median: Vec<f32>,
    /// Each bin's highest power; NaN likewise.
    pub(crate) peak: Vec<f32>,
    /// Each bin's mean power without the rotor; NaN likewise.
    pub(crate) floor: Vec<f32>,
    /// The floor of the quiet bins.
    pub(crate) noise: f32,
    /// The gamma shape of the noise: independent spectra averaged in each cell.
    pub(crate) looks: f64,
    /// Strongest first.
    pub(crate) lines: Vec<Line>,
    /// The centre of a clutter filter's notch.
    pub(crate) notch_hz: Option<f64>,
    /// Even the noise is the same at +f and −f, as from one real channel.
    pub(crate) mirrored: bool,
}

impl Background {
    pub(crate) fn of(spectrogram: &Spectrogram) -> Result<Self, Error> {
        crate::stop::check();
        let [from_s, to_s] = spectrogram.span_s();
        let slots = (to_s - from_s) / spectrogram.frame_s();
        if slots.is_nan() || slots > MOST_SLOTS_PER_FRAME * (spectrogram.time_s.len() + MOST_FRAMES) as f64 {
            return Err(Error::data(
                format!(
                    "the recording is nearly all gaps: {} frames in {:.4e} s",
                    spectrogram.time_s.len(),
                    to_s - from_s
                ),
                "Select an unbroken part with --from and --to",
            ));
        }
        let rows: Vec<&[f32]> = spectrogram.rows().filter(|row| holds_data(row)).collect();
        let rows = thinned(&rows, MOST_FRAMES);
        let columns = column_quantiles(&rows, spectrogram.doppler_hz.len());
        let strongest_change = largest(columns.iter().map(|column| column.highest - column.median));
        let deepest = (DEEPEST_FLOOR * strongest_change).max(f32::MIN_POSITIVE * 1e6);

        let medians: Vec<f32> = columns.iter().map(|column| column.median).collect();
        let mut known: Vec<f32> = medians.iter().copied().filter(|median| *median >= 0.0).collect();
        let quiet_limit = quantile(&mut known, 0.5);
        if known.is_empty() || !(quiet_limit > 0.0 || strongest_change > 0.0) {
            return Err(Error::data(
                "every cell is zero or missing",
                "Check the array that is read, and its --scale",
            ));
        }
        let quiet = || columns.iter().filter(|column| column.median <= quiet_limit);
        let looks = looks(median(quiet().map(|column| column.lower_quartile / column.median)));
        let mean_over_median = (1.0 - CUBE_ROOT_VARIANCE / looks).powi(-3) as f32;
        let floor_of =
            |median: &f32| if median.is_nan() { f32::NAN } else { (median * mean_over_median).max(deepest) };
        let floor: Vec<f32> = medians.iter().map(floor_of).collect();
        let noise = (quantile(&mut known, 0.25) * mean_over_median).max(deepest);
        Ok(Self {
            median: medians,
            peak: columns.iter().map(|column| column.highest).collect(),
            lines: lines(spectrogram, &floor, noise),
            notch_hz: notch(spectrogram, &floor, noise),
            mirrored: spectrogram.mirrored || is_mirrored(spectrogram, &rows),
            floor,
            noise,
            looks,
        })
    }

    /// The line that stands 5 dB over any other, as a tower does. Hum comes in equal pairs.
    pub(crate) fn dominant_line(&self) -> Option<&Line> {
        self.lines.first().filter(|line| self.lines.get(1).is_none_or(|next| line.power > 3.0 * next.power))
    }
}

/// A dropped frame is stored as NaN, or as zeros.
pub(crate) fn holds_data(row: &[f32]) -> bool {
    row.iter().any(|power| *power > 0.0 && power.is_finite())
}

struct Column {
    lower_quartile: f32,
    median: f32,
    highest: f32,
}

/// NaN for a bin that most rows lack.
fn column_quantiles(rows: &[&[f32]], bins: usize) -> Vec<Column> {
    let block = |block: usize| {
        let range = block * BIN_BLOCK..((block + 1) * BIN_BLOCK).min(bins);
        // Powers are ordered as their bits are, which compare faster.
        let mut columns: Vec<_> = range.clone().map(|_| Vec::with_capacity(rows.len())).collect();
        for row in rows {
            for (column, power) in
                columns.iter_mut().zip(&row[range.clone()]).filter(|(_, power)| power.is_finite())
            {
                column.push((power.to_bits() as i32).max(0) as u32);
            }
        }
        columns.into_iter().map(|mut column| {
            if 2 * column.len() <= rows.len() {
                column = vec![f32::NAN.to_bits()];
            }
            let (half, highest) = (column.len() / 2, column.iter().copied().fold(0, u32::max));
            let median = f32::from_bits(*column.select_nth_unstable(half).1);
            // The median has left the lower half first.
            let lower_quartile = f32::from_bits(*column[..=half].select_nth_unstable(half / 2).1);
            Column { lower_quartile, median, highest: f32::from_bits(highest) }
        })
    };
    (0..bins.div_ceil(BIN_BLOCK)).par_flat_map(block)
}

/// The gamma shape from the lower quartile over the median, which flashes do not reach. The cube
/// root of a gamma variable is nearly normal (Wilson and Hilferty, 1931).
fn looks(quartile_over_median: f32) -> f64 {
    let ratio = (1.0 - f64::from(quartile_over_median).cbrt()) / NORMAL_QUARTILE;
    let deviation = ((2.0 * ratio).hypot(1.0) - 1.0) / (2.0 * ratio);
    let looks = CUBE_ROOT_VARIANCE / (deviation * deviation);
    if looks.is_finite() { looks.clamp(1.0, 100.0) } else { 1.0 }
}

fn lines(spectrogram: &Spectrogram, floor: &[f32], noise: f32) -> Vec<Line> {
    let bin_hz = spectrogram.bin_hz();
    let response = Response::new(&spectrogram.radar);
    let bins_per_cell = spectrogram.radar.cell_hz() / bin_hz;
    let reach = (((response.main_lobe_cells + 1.0) * bins_per_cell).ceil() as usize).clamp(1, floor.len());
    let mut lines: Vec<Line> = Vec::new();
    for bin in 0..floor.len() {
        let below = &floor[bin.saturating_sub(reach)..bin];
        let above = &floor[bin + 1..(bin + 1 + reach).min(floor.len())];
        let stands_over = |side: &[f32]| {
            side.iter().all(|other| *other <= floor[bin])
                && (side.is_empty() || side.iter().any(|other| *other * LINE_PROMINENCE < floor[bin]))
        };
        if floor[bin] > LINE_PROMINENCE * noise
            && below.last() != Some(&floor[bin])
            && stands_over(below)
            && stands_over(above)
        {
            let [before, at, after] =
                [below.last().or(above.first()), floor.get(bin), above.first().or(below.last())]
                    .map(|power| power.map_or(0.0, |power| f64::from(*power).ln()));
            let doppler_hz = spectrogram.doppler_hz[bin] + bin_hz * peak_shift(before, at, after);
            let falls = |side: &[f32]| {
                side.is_empty()
                    || side.iter().any(|other| *other < SHARP_FALL * floor[bin] + LINE_PROMINENCE * noise)
            };
            lines.push(Line { doppler_hz, power: floor[bin] / noise, sharp: falls(below) && falls(above) });
        }
    }
    lines.sort_by_number(|line| -f64::from(line.power));
    let floor_at = |doppler_hz: f64| {
        let bin = ((doppler_hz - spectrogram.doppler_hz[0]) / bin_hz).round();
        floor.get(bin as usize).filter(|_| bin >= 0.0).copied().unwrap_or(f32::NAN)
    };
    let lobe_hz = (response.main_lobe_cells + 0.5) * spectrogram.radar.cell_hz();
    // Taking each burst's mean away, as SciPy does unless told not to, leaves of a line at zero a dip between two equal flanks.
    for line in &mut lines {
        let [own, opposite, zero] = [line.doppler_hz, -line.doppler_hz, 0.0].map(floor_at);
        if line.doppler_hz.abs() < lobe_hz && 2.0 * opposite > own && 2.0 * zero < own {
            line.doppler_hz = 0.0;
        }
    }
    lines.dedup_by(|other, first| other.doppler_hz == first.doppler_hz);
    lines
}

/// The middle of the longest run of bins, away from the band's ends, that are missing or 10 dB
/// under the noise.
fn notch(spectrogram: &Spectrogram, floor: &[f32], noise: f32) -> Option<f64> {
    let sunk = floor.iter().map(|power| power.is_nan() || *power < 0.1 * noise);
    let runs = runs_of(sunk).into_iter().filter(|run| run.start > 0 && run.end < floor.len());
    let longest = runs.rev().max_by_key(|run| run.len())?;
    Some(spectrogram.doppler_hz[longest.start].midpoint(spectrogram.doppler_hz[longest.end - 1]))
}

fn is_mirrored(spectrogram: &Spectrogram, rows: &[&[f32]]) -> bool {
    /// Mirrored cells agree to rounding (0.1 dB), where independent noise differs by decibels.
    const SAME: f32 = 0.025;
    let bins = spectrogram.doppler_hz.len();
    let twice_zero = (-2.0 * spectrogram.doppler_hz[0] / spectrogram.bin_hz()).round() as usize;
    let differences = |pair: &dyn Fn(usize) -> Option<usize>| {
        let cells = thinned(rows, 32)
            .into_iter()
            .flat_map(|row| (0..bins).filter_map(move |bin| Some((row[bin], *row.get(pair(bin)?)?))));
        median(cells.filter(|(a, b)| *a > 0.0 && *b > 0.0).map(|(a, b)| fast_ln(a / b).abs()))
    };
    // A flat or clipped floor agrees with everything, which is no sign of a mirror.
    (bins / 2..bins * 3 / 2).contains(&twice_zero)
        && differences(&|bin| twice_zero.checked_sub(bin)) < SAME
        && differences(&|bin| Some(bin + bins / 8)) > 8.0 * SAME
}

#[cfg(test)]
mod tests {
    use crate::estimate::synthetic::Scene;

    #[test]
    fn the_noise_is_measured_under_a_rotor_and_a_tower() {
        let [turning, empty] = [Scene::default(), Scene { flash: 0.0, tower: 0.0, ..Scene::default() }]
            .map(|scene| scene.record());
        let mean = empty.spectrogram.power.mean().unwrap();
        assert!((empty.cells.background.noise / mean - 1.0).abs() < 0.05);
        assert!((turning.cells.background.noise / mean - 1.0).abs() < 0.25);
        assert!((turning.cells.background.looks - 1.0).abs() < 0.2);
    }
}
