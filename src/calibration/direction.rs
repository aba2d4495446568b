//! The log's nacelle direction minus the radar's.
//!
//! An azimuth allows up to four directions, and in a long record the nacelle passes from one to
//! another. So each row is paired with the one that is nearest once the offset is taken off.

use super::residuals::{Likeness, independent_share, median_of, sigma_of_mean, stray_limit, usual_scatter};
use crate::math::stats::{SortByNumber, extremes, mean, thinned, wrap};
use crate::result::calibration::Pair;
use crate::result::history::Measured;

/// A log's directions are whole degrees at worst.
const LOG_PRECISION_DEG: f64 = 0.3;
/// The nacelle turns by about this, in a part of a row that the radar missed.
pub(super) const UNSEEN_DEG: f64 = 10.0;
/// Rows whose directions each start a search, and the rounds of that search.
const STARTING_ROWS: usize = 5;
const ROUNDS: usize = 6;
/// An offset is ruled out at these odds.
const LEAST_ODDS: f64 = 1000.0;

/// A row of the log, and the directions that the radar allows over its interval.
pub(super) struct Row {
    pub(super) time_s: f64,
    pub(super) log_deg: f64,
    /// Never empty.
    pub(super) allowed: Vec<Measured>,
    /// As [`Pair::scatter`].
    pub(super) scatter_deg: f64,
}

/// From −180 to 180.
pub(super) fn wrap_deg(angle_deg: f64) -> f64 {
    360.0 * wrap(angle_deg / 360.0)
}

/// The one of `allowed` that is nearest to `direction_deg`, within half a turn of it.
pub(super) fn nearest(allowed: &[Measured], direction_deg: f64) -> Option<Measured> {
    let beside = allowed
        .iter()
        .map(|one| Measured { value: direction_deg + wrap_deg(one.value - direction_deg), ..*one });
    beside.min_by(|a, b| (a.value - direction_deg).abs().total_cmp(&(b.value - direction_deg).abs()))
}

pub(super) fn pairs(rows: &[Row], offset_deg: f64) -> Vec<Pair> {
    let pair = |row: &Row| {
        let radar = nearest(&row.allowed, row.log_deg - offset_deg)?;
        Some(Pair {
            time_s: row.time_s,
            log: row.log_deg,
            radar: radar.value,
            sigma: radar.sigma,
            scatter: row.scatter_deg,
        })
    };
    rows.iter().filter_map(pair).collect()
}

/// The log's direction less the radar's and the offset.
fn residuals(pairs: &[Pair], offset_deg: f64) -> Vec<f64> {
    pairs.iter().map(|pair| pair.log - pair.radar - offset_deg).collect()
}

/// At the offset that suits these rows best, among those that the middle one suggests.
pub(super) fn likeness(rows: &[Row]) -> Option<Likeness> {
    let middle = rows.get(rows.len() / 2)?;
    let from = |start: &Measured| {
        let pairs = pairs(rows, wrap_deg(middle.log_deg - start.value));
        let residuals = residuals(&pairs, median_of(&pairs, |pair| pair.log - pair.radar)?);
        Some((residuals.iter().map(|residual| residual.abs()).sum::<f64>(), pairs, residuals))
    };
    let (_, pairs, residuals) = middle.allowed.iter().filter_map(from).min_by(|a, b| a.0.total_cmp(&b.0))?;
    // A move within the radar's error bar is one that it may have missed.
    let radar_sigma = median_of(&pairs, |pair| pair.sigma)?;
    Likeness::new(&pairs, residuals, radar_sigma.hypot(LOG_PRECISION_DEG))
}

struct Candidate {
    offset: Measured,
    /// The mean size of the residuals, and no less than the records' own errors.
    misfit_deg: f64,
    independent_rows: f64,
}

/// Every offset that fits the rows, the nearest to zero first.
pub(super) fn offsets(rows: &[Row]) -> Vec<Measured> {
    let starting = thinned(&rows.iter().collect::<Vec<_>>(), STARTING_ROWS);
    let starts_deg =
        starting.iter().flat_map(|row| row.allowed.iter().map(|one| wrap_deg(row.log_deg - one.value)));
    let mut found: Vec<Candidate> = starts_deg.filter_map(|start_deg| settle(rows, start_deg)).collect();
    found.sort_by_number(|one| one.misfit_deg);
    let mut offsets: Vec<Measured> = Vec::new();
    for Candidate { offset, misfit_deg, .. } in &found {
        // Errors that last, as the radar's do, tell no more than a few rows.
        let ln_odds = (found[0].independent_rows - 1.0) * (misfit_deg / found[0].misfit_deg).ln();
        let is_known =
            |other: &Measured| wrap_deg(other.value - offset.value).abs() <= other.sigma.max(LOG_PRECISION_DEG);
        if ln_odds < LEAST_ODDS.ln() && !offsets.iter().any(is_known) {
            offsets.push(*offset);
        }
    }
    offsets.sort_by_number(|one| one.value.abs());
    offsets
}

/// How far the log's directions usually are from the radar's at their offset, if that is as far as chance would put them,
/// or far more than the log itself ever turns.
pub(super) fn mismatch_deg(pairs: &[Pair], offset_deg: f64) -> Option<f64> {
    /// A direction drawn at random is usually 22° or more from the nearest of four.
    const MISMATCH_DEG: f64 = 11.0;
    let usual_deg = median_of(pairs, |pair| (pair.log - pair.radar - offset_deg).abs())?;
    let sigma_deg = median_of(pairs, |pair| pair.sigma)?;
    let [least_deg, most_deg] = extremes(pairs.iter().map(|pair| pair.log));
    let is_stuck = pairs.len() > STARTING_ROWS
        && usual_deg > (most_deg - least_deg) / 2.0 + 2.0 * sigma_deg.hypot(LOG_PRECISION_DEG);
    (is_stuck || usual_deg > MISMATCH_DEG.hypot(sigma_deg)).then_some(usual_deg)
}

/// The offset that a search from `offset_deg` ends at.
fn settle(rows: &[Row], mut offset_deg: f64) -> Option<Candidate> {
    for _ in 0..ROUNDS {
        offset_deg = median_of(&pairs(rows, offset_deg), |pair| pair.log - pair.radar)?;
    }
    let pairs = pairs(rows, offset_deg);
    let residuals = residuals(&pairs, offset_deg);
    // The radar's error comes from the blade's length and the site, which every row shares.
    let shared_deg = median_of(&pairs, |pair| pair.sigma)?;
    let least_deg = shared_deg.hypot(LOG_PRECISION_DEG);
    let limit_deg = stray_limit(&residuals, least_deg.hypot(usual_scatter(&pairs)));
    let kept = residuals.iter().copied().filter(|residual| residual.abs() <= limit_deg);
    let mean_deg = mean(kept.clone());
    let left: Vec<f64> = kept.map(|residual| residual - mean_deg).collect();
    Some(Candidate {
        offset: Measured {
            value: wrap_deg(offset_deg + mean_deg),
            sigma: sigma_of_mean(&left, LOG_PRECISION_DEG, usual_scatter(&pairs)).hypot(shared_deg),
        },
        misfit_deg: mean(residuals.iter().map(|residual| residual.abs())).hypot(least_deg),
        independent_rows: residuals.len() as f64 * independent_share(&residuals),
    })
}
