//! The burst and window behind a spectrogram, read from how its noise is correlated.
//!
//! A window w correlates the noise power of two bins by ρ = |Σ w² e^(−j2πfn)|² / (Σ w²)², and of two
//! overlapping frames by ρ = (Σ w[n] w[n + hop])² / (Σ w²)². For two cells of gamma-distributed
//! power, |P₁ − P₂| / √(P₁P₂) is √(1 − ρ) times what it is for independent ones, whatever their
//! level and however many looks were averaged.
//!
//! A window that ends in a step also lets strong echoes leak into every bin, as if from one pulse
//! at each end of the burst. The share of the floor that is such leakage is fitted alongside.

use std::f64::consts::{PI, TAU};

use ndarray::Array2;

use super::noise_cells::NoiseCells;
use super::radar_settings::Stated;
use crate::io::ramp::median;
use crate::signal::{LONGEST_BURST, Window};

/// What leakage, rounding and faint echoes add to the relative error of a contrast.
const MODEL_ERROR: f64 = 0.02;
/// A floor that ripples by more than this, in nepers, holds the steady sidelobes of a still echo. They are
/// not noise, so each neper adds to the error, but their spacing is worth much in χ².
const FAINTEST_RIPPLE: f64 = 0.08;
const RIPPLE_ERROR: f64 = 0.2;
const RIPPLE_CREDIT: f64 = 30.0;
/// The shares of the floor that are tried as leakage, and what a floor of nothing else costs in χ².
const LEAKS: [f64; 13] = [0.0, 0.01, 0.025, 0.045, 0.07, 0.1, 0.14, 0.19, 0.26, 0.35, 0.5, 0.7, 0.9];
const LEAK_COST: f64 = 5.0;
/// Beyond this share of equal neighbours the floor is clipped or coarsely rounded, which distorts
/// every contrast by about the error that follows.
const MOST_TIES: f64 = 0.03;
const CLIPPED_ERROR: f64 = 0.08;
/// What interpolation and JPEG add to the error.
const BLUR_ERROR: f64 = 0.15;
/// Points across a window, and across each table of its correlation.
const POINTS: usize = 48;
/// Bins further apart than this many resolution cells are independent under every window.
const REACH_CELLS: f64 = 4.0;

/// The contrast between cells `bins` and `frames` apart, as a share of that between independent ones.
struct Contrast {
    bins: usize,
    frames: usize,
    share: f64,
    error: f64,
}

/// The likeliest burst and window, or `None` if `power` shows too little noise.
///
/// `fft` is the number of bins in a whole PRF.
pub(super) fn infer(power: &Array2<f32>, stated: &Stated, fft: f64, hop: f64) -> Option<(usize, Window)> {
    let noise_cells = NoiseCells::find(power)?;
    let ripple = noise_cells.ripple().filter(|(_, depth)| *depth > FAINTEST_RIPPLE);
    // Cells that were taken from pixels are also correlated by their blur.
    let blur = if stated.pixel.is_some() { BLUR_ERROR } else { 0.0 };
    let measured =
        contrasts(power, &noise_cells, blur + ripple.map_or(0.0, |(_, depth)| RIPPLE_ERROR * depth))?;
    // Sidelobes are one resolution cell apart.
    let makes_ripple =
        |burst: usize| ripple.is_some_and(|(cycles, _)| (cycles * fft / burst as f64 - 1.0).abs() < 0.04);
    let bursts = stated.burst.map_or_else(|| bursts(fft, hop), |burst| vec![(burst, 0.0)]);
    let windows = Window::ALL.into_iter().filter(|window| stated.window.is_none_or(|known| known == *window));
    let mut best = None;
    for window in windows {
        let shape = Shape::new(window);
        let leaks = if window.at(0.5) > 0.01 { &LEAKS[..] } else { &LEAKS[..1] };
        for &(burst, oddity) in &bursts {
            // The window's width in pulses: a symmetric taper spends half a pulse at each end on nothing.
            let span = burst as f64 - 1.0 + window.at(0.5);
            for &leak in leaks {
                let misfit = |seen: &Contrast| {
                    let expected =
                        shape.share(seen.bins as f64 * span / fft, seen.frames as f64 * hop / span, leak);
                    ((seen.share / expected).ln() / seen.error).powi(2)
                };
                let cost = measured.iter().map(misfit).sum::<f64>()
                    + oddity
                    + rarity(window)
                    + LEAK_COST * leak.sqrt()
                    - if leak > 0.0 && makes_ripple(burst) { RIPPLE_CREDIT } else { 0.0 };
                if best.is_none_or(|(least, _)| cost < least) && cost.is_finite() {
                    best = Some((cost, (burst, window)));
                }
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
        Window::Hann => 1.0,
        Window::Rectangular => 3.0,
        Window::Blackman | Window::BlackmanHarris => 4.0,
        Window::Bartlett => 10.0,
    }
}

/// Bursts 2 % apart and those that people choose, each with how odd a choice it is.
fn bursts(fft: f64, hop: f64) -> Vec<(usize, f64)> {
    // An axis drawn from end to end has one step too few.
    let whole = fft.round() as usize;
    let longest = (whole + usize::from((whole.saturating_add(1)).is_power_of_two())).clamp(2, LONGEST_BURST);
    let any = std::iter::successors(Some(2_usize), |burst| Some(burst + 1 + burst / 50))
        .take_while(|burst| *burst <= longest);
    let decimal = (1..6).flat_map(|power| {
        [1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0].map(|lead| (lead * 10_f64.powi(power)) as usize)
    });
    let of_hop = [1.0, 2.0, 4.0].map(|overlap| (hop * overlap).round() as usize);
    let usual = of_hop
        .into_iter()
        .chain([longest])
        .map(|burst| (burst, 0.0))
        .chain((1..=20).map(|power| (1 << power, 2.0)));
    let all = usual.chain(decimal.map(|burst| (burst, 6.0))).chain(any.map(|burst| (burst, 14.0)));
    all.filter(|(burst, _)| (2..=longest).contains(burst)).collect()
}

/// The correlation of amplitudes under one window, tabulated against the distance of two bins and of two frames.
struct Shape {
    across_bins: Vec<f64>,
    across_frames: Vec<f64>,
}

impl Shape {
    fn new(window: Window) -> Self {
        let position = |point: usize| (point as f64 + 0.5) / POINTS as f64 - 0.5;
        let weights: Vec<f64> = (0..POINTS).map(|point| window.at(position(point))).collect();
        let energy: f64 = weights.iter().map(|weight| weight * weight).sum();
        let table = |overlap: &dyn Fn(usize) -> f64| (0..=POINTS).map(|step| overlap(step) / energy).collect();
        let turned = |step: usize| {
            let cells = REACH_CELLS * step as f64 / POINTS as f64;
            weights
                .iter()
                .enumerate()
                .map(|(point, weight)| weight * weight * (TAU * cells * position(point)).cos())
                .sum()
        };
        let shifted = |step: usize| weights.iter().zip(&weights[step..]).map(|(a, b)| a * b).sum();
        Self { across_bins: table(&turned), across_frames: table(&shifted) }
    }

    /// √(1 − ρ) for cells that lie `cells` resolution cells or `bursts` bursts apart.
    fn share(&self, cells: f64, bursts: f64, leak: f64) -> f64 {
        // Near zero lag a correlation falls with the square of the lag, so its root is what is straight.
        let look_up = |table: &[f64], place: f64| {
            let place = place.min(1.0) * POINTS as f64;
            let below = (place as usize).min(POINTS - 1);
            let [from, to] = [below, below + 1].map(|step| (1.0 - table[step]).max(0.0).sqrt());
            1.0 - (from + (to - from) * (place - below as f64)).powi(2)
        };
        let correlation = if cells > 0.0 {
            (1.0 - leak) * look_up(&self.across_bins, cells / REACH_CELLS) + leak * (PI * cells).cos()
        } else {
            (1.0 - leak) * look_up(&self.across_frames, bursts)
        };
        (1.0 - correlation * correlation).sqrt()
    }
}

/// Measures at growing lags along both axes, until the cells are independent.
fn contrasts(power: &Array2<f32>, noise_cells: &NoiseCells, added_error: f64) -> Option<Vec<Contrast>> {
    let (frames, bins) = power.dim();
    // Three distant lags, so that one which falls on the rotor's period does not count.
    let far = [5, 7, 11]
        .map(|part| noise_cells.contrast(power, 0, (frames * 2 / part).max(1)).map(|pairs| pairs.typical));
    let independent = median(far.into_iter().flatten())?;
    let mut measured = Vec::new();
    for (along_bins, len) in [(true, bins), (false, frames)] {
        let mut was_independent = !along_bins;
        for lag in std::iter::successors(Some(1), |lag| Some(2 * lag)).take_while(|lag| *lag <= len / 4) {
            let (bins, frames) = if along_bins { (lag, 0) } else { (0, lag) };
            let Some(pairs) = noise_cells.contrast(power, bins, frames) else { break };
            let share = pairs.typical / independent;
            let distortion = if pairs.ties > MOST_TIES { CLIPPED_ERROR } else { MODEL_ERROR } + added_error;
            // Rounding the levels blurs the smallest contrasts.
            let error = (1.5 / pairs.count as f64 + distortion.powi(2) + (0.002 / share).powi(2)).sqrt();
            measured.push(Contrast { bins, frames, share, error });
            // Only one lag beyond the first independent one shows whether leakage brings the correlation back.
            if share > 0.9 && std::mem::replace(&mut was_independent, true) {
                break;
            }
        }
    }
    measured.iter().any(|contrast| contrast.bins > 0).then_some(measured)
}
