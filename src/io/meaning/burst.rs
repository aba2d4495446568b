//! The burst and window behind a spectrogram, read from how its noise is correlated.
//!
//! A window w correlates the noise power of two bins by ρ = |Σ w² e^(−j2πfn)|² / (Σ w²)², and of two
//! overlapping frames by ρ = (Σ w[n] w[n + hop])² / (Σ w²)². For two cells of gamma-distributed
//! power, |P₁ − P₂| / √(P₁P₂) is √(1 − ρ) times what it is for independent ones, whatever their
//! level and however many looks were averaged.

use std::f64::consts::TAU;

use ndarray::{Array2, Axis};

use crate::Window;
use crate::io::ramp::{median, quantile};
use crate::signal::LONGEST_BURST;

/// Pairs of cells for each lag, which measure its contrast to about 1 %.
const MOST_PAIRS: usize = 12_000;
const FEWEST_PAIRS: usize = 200;
/// The share of the contrasts that is kept; the largest belong to flashes.
const KEPT_SHARE: f64 = 0.85;
/// What leakage, rounding and faint echoes add to the relative error of a contrast.
const MODEL_ERROR: f64 = 0.012;
/// Points across a window, and across each table of its correlation.
const POINTS: usize = 48;
/// Bins further apart than this many resolution cells are independent under every window.
const REACH_CELLS: f64 = 4.0;

/// What is known of the transform already.
pub(super) struct Known {
    /// Bins in a whole PRF.
    pub(super) fft: f64,
    pub(super) hop: f64,
    pub(super) burst: Option<usize>,
    pub(super) window: Option<Window>,
}

/// The contrast between cells `bins` and `frames` apart, as a share of that between independent ones.
struct Contrast {
    bins: usize,
    frames: usize,
    share: f64,
    error: f64,
}

/// The likeliest burst and window, or `None` if `power` shows too little noise.
pub(super) fn infer(power: &Array2<f32>, known: &Known) -> Option<(usize, Window)> {
    let measured = contrasts(power)?;
    let bursts = known.burst.map_or_else(|| bursts(known), |burst| vec![(burst, 0.0)]);
    let windows = Window::ALL.into_iter().filter(|window| known.window.is_none_or(|known| known == *window));
    let mut best = None;
    for window in windows {
        let shape = Shape::new(window);
        for &(burst, oddity) in &bursts {
            let span = shape.span(burst);
            let misfit = |seen: &Contrast| {
                let expected =
                    shape.share(seen.bins as f64 * span / known.fft, seen.frames as f64 * known.hop / span);
                ((seen.share / expected).ln() / seen.error).powi(2)
            };
            let cost = measured.iter().map(misfit).sum::<f64>() + oddity + rarity(window);
            if best.is_none_or(|(least, _)| cost < least) && cost.is_finite() {
                best = Some((cost, (burst, window)));
            }
        }
    }
    best.map(|(_, choice)| choice)
}

/// A narrower window on a longer burst correlates almost alike, so habit must choose between them.
/// This and a burst's oddity are in units of χ².
fn rarity(window: Window) -> f64 {
    match window {
        Window::Hamming => 0.0,
        Window::Hann | Window::Rectangular => 1.0,
        Window::Blackman | Window::BlackmanHarris => 4.0,
        Window::Bartlett => 10.0,
    }
}

/// Bursts 2 % apart and those that people choose, each with how odd a choice it is.
fn bursts(known: &Known) -> Vec<(usize, f64)> {
    let longest = (known.fft.round() as usize).clamp(2, LONGEST_BURST);
    let any = std::iter::successors(Some(2_usize), |burst| Some(burst + 1 + burst / 50))
        .take_while(|burst| *burst <= longest);
    let decimal = (1..6).flat_map(|power| {
        [1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0].map(|lead| (lead * 10_f64.powi(power)) as usize)
    });
    let of_hop = [1.0, 2.0, 4.0].map(|overlap| (known.hop * overlap).round() as usize);
    let usual = (1..=20).map(|power| 1 << power).chain(of_hop).chain([longest]);
    let all = usual
        .map(|burst| (burst, 0.0))
        .chain(decimal.map(|burst| (burst, 6.0)))
        .chain(any.map(|burst| (burst, 14.0)));
    all.filter(|(burst, _)| (2..=longest).contains(burst)).collect()
}

/// √(1 − ρ) of one window, tabulated against the distance of two bins and of two frames.
struct Shape {
    window: Window,
    across_bins: Vec<f64>,
    across_frames: Vec<f64>,
}

impl Shape {
    fn new(window: Window) -> Self {
        let position = |point: usize| (point as f64 + 0.5) / POINTS as f64 - 0.5;
        let weights: Vec<f64> = (0..POINTS).map(|point| window.at(position(point))).collect();
        let energy: f64 = weights.iter().map(|weight| weight * weight).sum();
        let table = |overlap: &dyn Fn(usize) -> f64| {
            (0..=POINTS).map(|step| (1.0 - (overlap(step) / energy).powi(2)).max(0.0).sqrt()).collect()
        };
        let turned = |step: usize| {
            let cells = REACH_CELLS * step as f64 / POINTS as f64;
            weights
                .iter()
                .enumerate()
                .map(|(point, weight)| weight * weight * (TAU * cells * position(point)).cos())
                .sum()
        };
        let shifted = |step: usize| weights.iter().zip(&weights[step..]).map(|(a, b)| a * b).sum();
        Self { window, across_bins: table(&turned), across_frames: table(&shifted) }
    }

    /// The window's width in pulses: a symmetric taper spends half a pulse at each end on nothing.
    fn span(&self, burst: usize) -> f64 {
        burst as f64 - 1.0 + self.window.at(0.5)
    }

    /// For cells that lie `cells` resolution cells or `bursts` bursts apart.
    fn share(&self, cells: f64, bursts: f64) -> f64 {
        let (table, place) =
            if cells > 0.0 { (&self.across_bins, cells / REACH_CELLS) } else { (&self.across_frames, bursts) };
        let place = place.min(1.0) * POINTS as f64;
        let below = (place as usize).min(POINTS - 1);
        table[below] + (table[below + 1] - table[below]) * (place - below as f64)
    }
}

/// Measures at growing lags along both axes, until the cells are independent.
fn contrasts(power: &Array2<f32>) -> Option<Vec<Contrast>> {
    let quiet = Quiet::find(power)?;
    let (frames, bins) = power.dim();
    // Three distant lags, so that one which falls on the rotor's period does not count.
    let far = [5, 7, 11]
        .map(|part| quiet.contrast(power, 0, (frames * 2 / part).max(1)).map(|(contrast, _)| contrast));
    let independent = median(far.into_iter().flatten())?;
    let mut measured = Vec::new();
    for (along_bins, len) in [(true, bins), (false, frames)] {
        for lag in std::iter::successors(Some(1), |lag| Some(2 * lag)).take_while(|lag| *lag <= len / 4) {
            let (bins, frames) = if along_bins { (lag, 0) } else { (0, lag) };
            let Some((contrast, pairs)) = quiet.contrast(power, bins, frames) else { break };
            let share = contrast / independent;
            // Rounding the levels blurs the smallest contrasts.
            let error = (1.5 / pairs as f64 + MODEL_ERROR.powi(2) + (0.002 / share).powi(2)).sqrt();
            measured.push(Contrast { bins, frames, share, error });
            if share > 0.9 {
                break;
            }
        }
    }
    measured.iter().any(|contrast| contrast.bins > 0).then_some(measured)
}

/// The bins and frames that hold little but noise.
struct Quiet {
    bins: Vec<bool>,
    frames: Vec<bool>,
}

impl Quiet {
    fn find(power: &Array2<f32>) -> Option<Self> {
        // The mean, which flashes raise; the quietest bins are those that none reaches.
        let mean = |cells: &mut dyn Iterator<Item = f32>| {
            let (sum, count) = cells
                .filter(|cell| cell.is_finite())
                .fold((0.0, 0.0), |(sum, count), cell| (sum + f64::from(cell), count + 1.0));
            sum / count
        };
        let sampled =
            power.slice_axis(Axis(0), ndarray::Slice::new(0, None, power.nrows().div_ceil(256) as isize));
        let by_bin: Vec<f64> =
            sampled.columns().into_iter().map(|column| mean(&mut column.iter().copied())).collect();
        let loudest_bin = 2.0 * quantile(by_bin.iter().copied(), 0.25)?;
        let bins: Vec<bool> = by_bin.iter().map(|level| *level <= loudest_bin).collect();
        let in_quiet_bins = |row: ndarray::ArrayView1<f32>| {
            mean(&mut row.iter().zip(&bins).filter(|(_, quiet)| **quiet).map(|(cell, _)| *cell))
        };
        let by_frame: Vec<f64> = power.rows().into_iter().map(in_quiet_bins).collect();
        let loudest_frame = 2.0 * quantile(by_frame.iter().copied(), 0.3)?;
        Some(Self { frames: by_frame.iter().map(|level| *level <= loudest_frame).collect(), bins })
    }

    /// The typical contrast between quiet cells that lie so far apart, and from how many pairs.
    fn contrast(&self, power: &Array2<f32>, bins: usize, frames: usize) -> Option<(f64, usize)> {
        let pairs = |quiet: &[bool], lag: usize| -> Vec<usize> {
            (lag..quiet.len()).filter(|&at| quiet[at] && quiet[at - lag]).collect()
        };
        let (rows, columns) = (pairs(&self.frames, frames), pairs(&self.bins, bins));
        let stride = (rows.len() * columns.len()).div_ceil(MOST_PAIRS).max(1);
        let mut contrasts = Vec::with_capacity(MOST_PAIRS + rows.len());
        for (index, &row) in rows.iter().enumerate() {
            for &column in columns.iter().skip(index % stride).step_by(stride) {
                let (a, b) = (power[[row, column]], power[[row - frames, column - bins]]);
                contrasts.push((a - b).abs() / (a.sqrt() * b.sqrt()));
            }
        }
        contrasts.retain(|contrast| contrast.is_finite());
        let count = Some(contrasts.len()).filter(|count| *count >= FEWEST_PAIRS)?;
        let kept = contrasts.select_nth_unstable_by((count as f64 * KEPT_SHARE) as usize, f32::total_cmp).0;
        // A clipped floor has no contrast at all.
        let is_clipped = 2 * kept.iter().filter(|contrast| **contrast == 0.0).count() > kept.len();
        (!is_clipped)
            .then(|| (kept.iter().map(|&contrast| f64::from(contrast)).sum::<f64>() / kept.len() as f64, count))
    }
}
