//! Chooses the pattern's period among the peaks of the autocorrelation.
//!
//! A multiple of the period repeats as well as the period does, and better where the flashes beat
//! with the frames. So the trial that predicts best is cut into as many equal parts as are alike.

use super::autocorrelation::{self, LEAST_SIGNIFICANCE, Repeat, SHORTEST_FRAMES};
use super::bands::{BandRow, Bands};
use super::template::Template;
use super::trial::{CLEAR_REPEAT, Periodicity, Trial};
use crate::estimate::track::Track;
use crate::math::stats::{SortByNumber, median};
use crate::threads::OnThreads;

/// Trials that promise far less than the best one are not worth following.
const LEAST_PROMISE: f64 = 0.05;
const MOST_TRIALS: usize = 8;
/// The most parts that a trial is cut into.
const MOST_PARTS: usize = 12;
/// The autocorrelation's peak at a part must have this share of the area of the trial's own.
const LEAST_AREA: f64 = 0.3;

/// The peak of a period of fewer frames falls between the lags, so its area says nothing.
const RESOLVED_FRAMES: f64 = 6.0;
/// Drift moves a peak of the autocorrelation by up to this share.
const SAME_PERIOD: f64 = 0.04;

/// The period at which `bands` repeat, among those `allowed`, if any. `scan` is theirs.
pub(crate) fn choose(bands: &Bands, scan: &[Repeat], allowed: &dyn Fn(f64) -> bool) -> Option<Periodicity> {
    let promise = |repeat: &Repeat| repeat.share * repeat.significance;
    let mut peaks = autocorrelation::peaks(scan);
    let is_unresolved =
        |period_s: f64| (SHORTEST_FRAMES..RESOLVED_FRAMES).contains(&(period_s / bands.frame_s));
    let may_hold = |peak: &Repeat| {
        allowed(peak.period_s)
            || (2..=MOST_PARTS)
                .map(|parts| peak.period_s / parts as f64)
                .any(|period_s| is_unresolved(period_s) && allowed(period_s))
    };
    peaks.retain(|peak| peak.significance > LEAST_SIGNIFICANCE && may_hold(peak));
    peaks.sort_by_number(|one| -promise(one));
    let least_promise = LEAST_PROMISE * promise(peaks.first()?);
    peaks.retain(|peak| promise(peak) > least_promise);
    peaks.truncate(MOST_TRIALS);

    let judge = |peaks: &[Repeat]| peaks.par_flat_map(|peak| Trial::judge(bands, peak));
    let (first, rest) = peaks.split_at(peaks.len().min(2));
    let mut trials = judge(first);
    if trials.iter().all(|trial| trial.predicted < CLEAR_REPEAT) {
        trials.extend(judge(rest));
    }
    trials.sort_by_number(|one| -one.predicted);
    trials.iter().find_map(|trial| {
        let divides = |&parts: &usize| {
            let period_s = trial.period_s / parts as f64;
            let peaks = |repeat: &Repeat, reach: f64, area: f64| {
                (repeat.period_s / period_s - 1.0).abs() < reach * SAME_PERIOD
                    && repeat.area > area * trial.repeat.area
            };
            let has_peak = is_unresolved(period_s) || scan.iter().any(|repeat| peaks(repeat, 2.0, LEAST_AREA));
            // A faint pattern's long trial is followed too loosely to be cut. No pattern resembles itself at a
            // third of its period or less, so there a trial that holds in its own right is enough.
            let holds = parts > 2 && trials.iter().any(|other| peaks(&other.repeat, 1.0, 2.0 * LEAST_AREA));
            allowed(period_s) && (holds || (has_peak && trial.kept_in(parts) > least_kept(parts)))
        };
        let parts = (2..=MOST_PARTS).rev().find(divides).or(allowed(trial.period_s).then_some(1))?;
        trial.periodicity(parts)
    })
}

/// Parts that are alike keep all of the pattern. If they are too short by a factor, they keep one
/// over that factor; the line is drawn halfway to the nearest such case.
fn least_kept(parts: usize) -> f64 {
    let factor = (2..parts).find(|factor| parts.is_multiple_of(*factor)).unwrap_or(parts);
    (1.0 + 1.0 / factor as f64) / 2.0
}

/// Whether one period is a multiple of the other, or of half of it.
pub(crate) fn related(a_s: f64, b_s: f64) -> bool {
    let ratio = 2.0 * a_s.max(b_s) / a_s.min(b_s);
    (ratio.round() / ratio - 1.0).abs() < SAME_PERIOD
}

/// The bands without the frames in which the tracked pattern is bright.
pub(crate) fn remainder(bands: &Bands, track: &Track) -> Bands {
    let template = Template::on(bands, track);
    let levels = template.levels();
    let quiet: BandRow = std::array::from_fn(|band| median(levels.iter().map(|level| level[band])));
    let mut rest = bands.clone();
    for (row, phase) in rest.rows.iter_mut().zip(track.phases(&bands.time_s)) {
        // A flash's level depends on where it fell in the window, so subtracting the mean flash
        // would leave a beat behind; the cell is faded out instead.
        for ((value, expected), quiet) in row.iter_mut().zip(template.at(phase)).zip(quiet) {
            let brightness = (expected - quiet).powi(2) / bands.noise_variance as f32;
            *value = (*value - expected) / (1.0 + brightness).powi(2);
        }
    }
    rest.centre();
    rest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn the_period_is_neither_a_multiple_nor_one_side_of_the_pattern() {
        for (blades, gust) in [(2, 0.0), (3, 0.0), (3, 0.05), (5, 0.0)] {
            let scene = Scene { blades, gust, ..Scene::default() };
            let bands = scene.record().bands();
            let found = choose(&bands, &autocorrelation::scan(&bands), &|_| true).unwrap();
            assert!((found.period_s / scene.period_s() - 1.0).abs() < 0.01, "{blades} blades: {found:?}");
        }
    }

    #[test]
    fn multiples_of_half_a_period_are_related() {
        assert_eq!([3.0, 4.5, 6.1, 3.8].map(|other_s| related(3.0, other_s)), [true, true, true, false]);
    }
}
