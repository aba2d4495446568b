//! How likely a flash is to end at each Doppler.
//!
//! Along a blade that goes on, the echo's level is a random walk, which may sink into the noise. Where the blade
//! ends, it falls as the window's response does. The odds of an end are the ratio of the two likelihoods, each
//! that of its best path through the levels.

use crate::math::stats::{arg_max, best_walks, fast_ln};
use crate::signal::response::Response;

/// The walk's levels are this far apart, as a natural logarithm of power: 1.5 dB.
const LEVEL_STEP: f32 = 0.35;
/// An end starts from within this many of those of the best level before it.
const NEAR_STEPS: usize = 3;
/// Ends are tried at this many places in a column.
pub(crate) const ENDS_PER_COLUMN: usize = 2;
/// What one independent cell counts for.
const CELL_WEIGHT: f64 = 0.68;
/// A bright level scatters by this much about the walk.
const SPECKLE: f32 = 0.23;
/// The walk's levels start this far under the faintest echo that shows, as a natural logarithm.
const UNDER_THE_NOISE: f32 = 1.6;
/// What the walk pays for each level by which it moves.
const STEP_NATS: f32 = 0.79;
/// The window's response starts to fall this far inside an end.
const INSIDE_CELLS: f64 = 1.1;

/// One column of a flash.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub(crate) level: f32,
    pub(crate) sigma: f32,
    /// The echo over the noise at which the level turns logarithmic; NaN where the column is unusable.
    pub(crate) knee: f32,
}

/// A flash's course from the hub outwards.
pub(crate) struct Ends {
    /// For each trial end: the logarithm of the odds that the echo stops or steps down there.
    pub(crate) ln_odds: Vec<f32>,
    /// For each column: the natural logarithm of the echo over the noise, or of the most that could hide there.
    /// NaN where the column is unusable.
    pub(crate) ln_echo: Vec<f32>,
    /// For each column: the log-likelihood ratio of that echo to none, summed from the hub on.
    pub(crate) evidence: Vec<f32>,
    /// For each column: whether that echo stands out of the noise.
    pub(crate) is_seen: Vec<bool>,
    /// The columns beyond an end that its echo still reaches.
    pub(crate) skirt: usize,
}

impl Ends {
    pub(crate) fn along(response: &Response, cell_columns: f64, points: &[Point]) -> Self {
        let weight = (CELL_WEIGHT / (response.noise_cells * cell_columns)) as f32;

        let misfit = |point: &Point, echo: f32| {
            let expected = fast_ln(1.0 + echo / point.knee);
            let sigmas = (point.level - expected).abs()
                / (point.sigma.powi(2) + (SPECKLE * expected.min(1.0)).powi(2)).sqrt();
            if point.knee.is_nan() { 0.0 } else { weight * sigmas.min(2.0) * (sigmas - 0.5 * sigmas.min(2.0)) }
        };
        let ln_echo = |point: &Point| (point.knee * point.level.exp_m1()).ln();
        let ln_hidden = |point: &Point| (point.knee * point.sigma.min(1.0)).ln();
        let lowest = points.iter().map(ln_hidden).fold(f32::MAX, f32::min).min(30.0) - UNDER_THE_NOISE;
        let highest = points.iter().map(ln_echo).fold(lowest, f32::max);
        let level = |step: usize| (lowest + step as f32 * LEVEL_STEP).exp() * f32::from(step > 0);
        let echoes: Vec<f32> =
            (0..((highest - lowest) / LEVEL_STEP) as usize + NEAR_STEPS).map(level).collect();

        let fits: Vec<Vec<f32>> =
            points.iter().map(|point| echoes.iter().map(|&echo| -misfit(point, echo)).collect()).collect();
        let inner = best_walks(fits.iter(), STEP_NATS);
        let mut outer = best_walks(fits.iter().rev(), STEP_NATS);
        outer.reverse();
        let through =
            |column: usize, step: usize| inner[column][step] + outer[column][step] - fits[column][step];
        let likeliest = |column: usize| arg_max((0..echoes.len()).map(|step| through(column, step)));
        let path: Vec<usize> = (0..points.len()).map(likeliest).collect();
        let best = through(0, path[0]);

        let skirt = ((response.main_lobe_cells.min(3.0) + 0.5) * cell_columns).ceil() as usize;
        let inside = (INSIDE_CELLS * cell_columns).ceil() as usize;
        let ln_odds = |end: usize| {
            let column = end / ENDS_PER_COLUMN;
            let (from, to) = (column.saturating_sub(inside), (column + skirt + 1).min(points.len() - 1));
            let last = arg_max(&inner[from]);
            let rest = arg_max(&outer[to]).min(path[to]);
            if last.max(path[column]) <= rest {
                return 0.0;
            }
            let cells = |at: usize| (at as f64 - end as f64 / ENDS_PER_COLUMN as f64) / cell_columns;
            let shape: Vec<f32> = (from + 1..to).map(|at| response.edge(cells(at))).collect();
            let score = |step: usize| {
                let misfit = |(point, share): (&Point, &f32)| {
                    misfit(point, echoes[rest] + (echoes[step] - echoes[rest]) * share)
                };
                inner[from][step] - points[from + 1..to].iter().zip(&shape).map(misfit).sum::<f32>()
            };
            (last.saturating_sub(NEAR_STEPS).max(rest)..echoes.len())
                .take(2 * NEAR_STEPS + 1)
                .map(score)
                .fold(f32::MIN, f32::max)
                + outer[to][rest]
                - best
        };
        let mut sum = 0.0;
        let evidence = |column: usize| {
            sum += fits[column][path[column]]
                - fits[column][0]
                - STEP_NATS * path[column].saturating_sub(path[column.max(1) - 1]) as f32;
            sum
        };
        let seen = |(point, &step): (&Point, &usize)| {
            let (found, hidden) = (echoes[step].ln(), ln_hidden(point));
            (if point.knee.is_nan() { f32::NAN } else { found.max(hidden) }, found > hidden)
        };
        let (ln_echo, is_seen) = points.iter().zip(&path).map(seen).unzip();
        Self {
            ln_odds: (0..ENDS_PER_COLUMN * (points.len() - 2)).map(ln_odds).collect(),
            evidence: (0..points.len()).map(evidence).collect(),
            ln_echo,
            is_seen,
            skirt,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::Radar;

    /// The column at which a flash of this shape most likely ends, and the logarithm of those odds.
    fn likeliest_end(echo: impl Fn(&Response, f64) -> f32) -> (f64, f32) {
        let response = Response::new(&Radar::new(1000.0, 128));
        let point = |column: u32| Point {
            level: echo(&response, f64::from(column) / 2.0).ln_1p(),
            sigma: 0.1,
            knee: 1.0,
        };
        let ends = Ends::along(&response, 2.0, &(0..120).map(point).collect::<Vec<_>>());
        let end = arg_max(&ends.ln_odds);
        (end as f64 / ENDS_PER_COLUMN as f64, ends.ln_odds[end])
    }

    #[test]
    fn a_flash_that_falls_as_the_window_does_ends_there() {
        let (column, ln_odds) = likeliest_end(|response, cells| 300.0 * response.edge(cells - 30.25));
        assert!((column - 60.5).abs() <= 1.0 && ln_odds > 8.0, "{column}, {ln_odds}");
    }

    #[test]
    fn a_flash_that_fades_into_the_noise_has_far_lower_odds_of_an_end() {
        let (_, ln_odds) = likeliest_end(|_, cells| 300.0 * (-cells as f32 / 5.0).exp());
        let (_, sharp) = likeliest_end(|response, cells| 300.0 * response.edge(cells - 30.25));
        assert!(ln_odds < sharp / 2.0, "{ln_odds}, {sharp}");
    }
}
