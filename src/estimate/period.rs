//! Chooses the pattern's period among the trial periods, and tracks it.
//!
//! Each trial is followed in one half of the bands and judged on the other, period against period,
//! so that a path through mere noise earns nothing. Multiples of the period repeat as well as the
//! period itself, so the shortest trial that comes near the best is taken.

use rayon::prelude::*;

use super::bands::{BANDS, BandRow, Bands};
use super::follow::follow;
use super::repeats::{self, Repeat};
use super::stats::{arg_max, dot, median};
use super::template::{Agreement, LEVELS, Template, cross_validate};
use super::track::{Timing, Track};

/// Standard deviations that a trial must reach: a few hundred are tried in each recording.
pub(crate) const LEAST_SIGNIFICANCE: f64 = 5.0;
/// Trials that repeat far less than the best one are not worth following.
const LEAST_SHARE_OF_BEST: f64 = 0.05;
const MOST_TRIALS: usize = 8;
/// Half the period keeps half the prediction and little of the autocorrelation, so a shorter trial
/// must keep this much of their product.
const NEARLY_AS_GOOD: f64 = 0.33;
/// A trial that predicts this much leaves a longer one nothing to gain.
const SETTLED: f64 = 0.65;
/// A trial is judged on at most this many of its periods.
const JUDGED_PERIODS: f64 = 120.0;
/// The mean agreement over the periods, in its own standard errors, that shows a true repeat and
/// not a few coincidences.
const LEAST_CONSISTENCY: f64 = 6.0;
/// Few periods give no standard error; they must instead repeat this share of their variation.
const CLEAR_REPEAT: f64 = 0.5;
/// The template must rise by this much somewhere (1.5 dB in a band): less is a swaying tower or a
/// ripple in the receiver's gain.
const LEAST_DEPTH: f32 = 0.15;
/// No fading or beating of the background rises this far (13 dB). A fainter pattern must look like
/// a flash: lit for less than this share of the period, and across several bands.
const UNMISTAKABLE_DEPTH: f32 = 2.0;
const LONGEST_FAINT_FLASH: f64 = 0.2;
const NARROWEST_FAINT_FLASH: f32 = 0.4;
/// And it must come back this often: the swells of fading fall evenly a few times by chance.
const MANY_REPEATS: f64 = 10.0;
/// The autocorrelation must show this share of what the tracked pattern predicts. A path can line
/// up random pulses, but the autocorrelation cannot.
const LEAST_UNAIDED: f64 = 0.7;
/// Of whatever changes more than noise does, this share must repeat.
const LEAST_REPEATING: f64 = 0.25;
/// The noise's variance is known to about this factor.
const NOISE_MARGIN: f64 = 1.2;

/// A path whose usual distance from a line is under this many frames may be steady.
const NEARLY_STEADY_FRAMES: f64 = 1.0;
/// Snapping to the frames alone leaves a path about this far from the truth.
const SNAPPED_FRAMES: f64 = 0.3;
/// Through this many timings a line is good to a fraction of a frame as it is.
const MANY_PERIODS: usize = 60;
/// Steady rates are tried that gain or lose up to this many frames over the recording.
const TILT_FRAMES: f64 = 2.4;
const TILT_STEP_FRAMES: f64 = 0.2;
/// A free path is flattered by being fitted to the data, so a steady rate need only come this close.
const STEADY_ENOUGH: f64 = 0.93;

/// A pattern that repeats.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Periodicity {
    pub(crate) period_s: f64,
    /// In standard deviations of the noise.
    pub(crate) significance: f64,
    /// The share of one period's variation that the other periods predict.
    pub(crate) predicted: f64,
    /// The area of the autocorrelation's peak, which no tracking flatters.
area: f64,
/// It is too strong, or too like a flash, to be the background's doing.
credible: bool,
    /// How far the brightest band rises in each period, as a natural logarithm.
    pub(crate) depth: f32,
    /// The same, averaged over the brightest quarter of the bands.
    pub(crate) brightness: f32,
}

/// The period at which `bands` repeat, among those `allowed`, if any. `scan` is theirs.
pub(crate) fn choose(bands: &Bands, scan: &[Repeat], allowed: impl Fn(f64) -> bool) -> Option<Periodicity> {
    let mut trials = repeats::peaks(scan);
    trials.retain(|trial| trial.significance > LEAST_SIGNIFICANCE);
    let promise = |trial: &Repeat| trial.share * trial.significance;
    trials.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
    // With few frames a period, the period's own peak falls between lags, and only a multiple shows.
    if let Some(&best) = trials.first() {
        for divisor in 2..=5 {
            let period_s = best.period_s / f64::from(divisor);
            let is_new = trials.iter().all(|trial| (trial.period_s / period_s - 1.0).abs() > 0.1);
            if is_new && (repeats::SHORTEST_FRAMES..6.0).contains(&(period_s / bands.frame_s)) {
                trials.insert(trials.len().min(2), Repeat { period_s, ..best });
            }
        }
    }
    trials.retain(|trial| allowed(trial.period_s));
    let least_promise = LEAST_SHARE_OF_BEST * promise(trials.first()?);
    trials.retain(|trial| promise(trial) > least_promise);
    trials.truncate(MOST_TRIALS);

    let (first, rest) = trials.split_at(trials.len().min(2));
    let mut judged: Vec<Periodicity> = first.par_iter().filter_map(|trial| judge(bands, trial)).collect();
    // No longer trial can displace one that predicts nearly all there is.
    let settled = judged.iter().filter(|trial| trial.predicted >= SETTLED);
    let longest_s = settled.map(|trial| trial.period_s).fold(f64::MAX, f64::min);
    let open = rest.par_iter().filter(|trial| trial.period_s < longest_s);
    judged.par_extend(open.filter_map(|trial| judge(bands, trial)));
    let best = *judged.iter().max_by(|a, b| a.predicted.total_cmp(&b.predicted))?;
    judged
        .into_iter()
        .filter(|trial| trial.area * trial.predicted >= NEARLY_AS_GOOD * best.area * best.predicted)
        .filter(|trial| divides(trial.period_s, best.period_s))
        .min_by(|a, b| a.period_s.total_cmp(&b.period_s)).filter(|chosen| chosen.credible) }

/// Whether `long_s` is a whole multiple of `short_s`, as nearly as drift lets two trials agree.
fn divides(short_s: f64, long_s: f64) -> bool {
    let ratio = long_s / short_s;
    (ratio.round() / ratio - 1.0).abs() < 0.04
}

/// Whether two periods are multiples of one another, or of half of the other.
pub(crate) fn related(a_s: f64, b_s: f64) -> bool {
    divides(a_s.min(b_s) / 2.0, a_s.max(b_s))
}

fn judge(bands: &Bands, trial: &Repeat) -> Option<Periodicity> {
    let frames = ((JUDGED_PERIODS * trial.period_s / bands.frame_s) as usize).min(bands.rows.len());
    let first = liveliest_stretch(bands, frames);
    let part =
        bands.part(first..first + frames, group_for(bands, trial.period_s)).without_trend(trial.period_s);
    let [guide, witness] = part.halves();
    let phases = follow(&guide, trial.period_s, 2);
    let period_s = (part.time_s.last()? - part.time_s.first()?) / (phases.last()? - phases.first()?);
    if !period_s.is_finite() {
        return None;
    }

    let periods = cross_validate(&witness, &phases, period_s);
    let total = |of: fn(&Agreement) -> f64| periods.iter().map(of).sum::<f64>();
    let product = total(|period| period.product);
    let predicted = product / total(|period| period.own_energy).max(total(|period| period.template_energy));
    // Each pair of periods enters the product twice.
    let noise =
        (2.0 * witness.noise_variance * witness.noise_frames * total(|period| period.template_energy)).sqrt();
    let count = periods.len() as f64;
    let scatter = (total(|period| period.product.powi(2)) - product * product / count) * count / (count - 1.0);
    let consistent = count >= 5.0 && product > LEAST_CONSISTENCY * scatter.max(0.0).sqrt();

    let template = Template::fold(&part.rows, &phases, period_s / part.frame_s);
    let mut peaks = template.peaks();
    peaks.sort_by(|a, b| b.total_cmp(a));
    let depth = peaks[0];
    let brightness = peaks[..BANDS / 4].iter().sum::<f32>() / (BANDS / 4) as f32;
    let beyond_noise = total(|period| period.own_energy)
        - NOISE_MARGIN * witness.noise_variance * (part.rows.len() * witness.filled) as f64;
    let repeats = product > LEAST_SIGNIFICANCE * noise
        && product > LEAST_REPEATING * beyond_noise
        && (consistent || predicted > CLEAR_REPEAT);
    let is_clockwork = count >= MANY_REPEATS && predicted > CLEAR_REPEAT && depth > UNMISTAKABLE_DEPTH / 2.0;
let is_flash = count >= MANY_REPEATS && depth > LEAST_DEPTH
        && template.duty() < LONGEST_FAINT_FLASH
        && brightness > NARROWEST_FAINT_FLASH * depth;
    (repeats && trial.share > LEAST_UNAIDED * predicted).then_some(Periodicity {
        period_s,
        significance: trial.significance,
        area: trial.area, credible: is_flash || is_clockwork || depth > UNMISTAKABLE_DEPTH,
        predicted,
        depth,
        brightness,
    })
}

/// The first frame of the stretch that varies most: a rotor may be parked for part of the time.
fn liveliest_stretch(bands: &Bands, frames: usize) -> usize {
    let energy = |rows: &[_]| rows.iter().map(|row: &BandRow| f64::from(dot(row, row).sqrt())).sum::<f64>();
    frames * arg_max(bands.rows.chunks_exact(frames.max(1)).map(energy))
}

/// Frames to average so that a period has no more of them than the template has levels.
fn group_for(bands: &Bands, period_s: f64) -> usize {
    (period_s / bands.frame_s / (1.5 * LEVELS as f64)).ceil().max(1.0) as usize
}

/// Follows the pattern through the whole recording.
pub(crate) fn track(bands: &Bands, period_s: f64, span_s: [f64; 2]) -> Track {
    let coarse = bands.part(0..bands.rows.len(), group_for(bands, period_s));
    let phases = follow(&coarse, period_s, 3);
    let timings = timings(&coarse, &phases, period_s);
    let Some(line) = Track::line(span_s, &timings) else {
        return Track::steady(span_s, 0.0, 1.0 / period_s);
    };
    // A path snaps to the frames, and can slip from one wire of a bundle to the next. So where it
    // stays near a line, the best steady rate gets its chance; the blade model, which knows the
    // window, finds any finer drift later.
    let frame = (coarse.frame_s / period_s).max(1.0 / LEVELS as f64);
    let departure =
        median(timings.iter().map(|timing| (timing.phase - line.phase(timing.time_s)).abs() as f32));
    let path = Track::through(span_s, &timings).unwrap_or_else(|| line.clone());
    if f64::from(departure) > NEARLY_STEADY_FRAMES * frame {
        return path;
    }
    if timings.len() > MANY_PERIODS {
        return if f64::from(departure) < SNAPPED_FRAMES * frame { line } else { path };
    }
    let predicted = |track: &Track| {
        let phases: Vec<f64> = coarse.time_s.iter().map(|&time_s| track.phase(time_s)).collect();
        cross_validate(&coarse, &phases, period_s)
            .iter()
            .map(|period| 2.0 * period.product - period.template_energy)
            .sum::<f64>()
    };
    let tilted = |step: i32| line.tilted(f64::from(step) * TILT_STEP_FRAMES * frame);
    let steps = (TILT_FRAMES.min(0.1 * line.periods() / frame) / TILT_STEP_FRAMES) as i32;
    let scores: Vec<f64> = (-steps..=steps).into_par_iter().map(|step| predicted(&tilted(step))).collect();
    let best = arg_max(scores.iter().copied());
    if scores[best] > STEADY_ENOUGH * predicted(&path) { tilted(best as i32 - steps) } else { path }
}

/// The path's phase once each period, at the moment where the pattern changes fastest.
fn timings(bands: &Bands, phases: &[f64], period_s: f64) -> Vec<Timing> {
    let template = Template::fold(&bands.rows, phases, period_s / bands.frame_s);
    let energy: Vec<f32> = (0..LEVELS).map(|level| template.level(level)).map(|row| dot(&row, &row)).collect();
    let loudest = arg_max(energy.iter().copied()) as f64 / LEVELS as f64;
    let crossing = |(phases, times): (&[f64], &[f64])| {
        let phase = (phases[1] - loudest).floor() + loudest;
        let share = (phase - phases[0]) / (phases[1] - phases[0]);
        let adjacent = times[1] - times[0] < 2.5 * bands.frame_s;
        (share > 0.0 && adjacent).then_some(Timing {
            time_s: times[0] + share * (times[1] - times[0]),
            phase,
            weight: 1.0,
        })
    };
    let timings: Vec<Timing> = phases.windows(2).zip(bands.time_s.windows(2)).filter_map(crossing).collect();
    if timings.len() >= 2 {
        return timings;
    }
    phases.iter().zip(&bands.time_s).map(|(&phase, &time_s)| Timing { time_s, phase, weight: 1.0 }).collect()
}

/// The bands without the frames in which the tracked pattern is bright.
pub(crate) fn remainder(bands: &Bands, track: &Track) -> Bands {
    let phases: Vec<f64> = bands.time_s.iter().map(|&time_s| track.phase(time_s)).collect();
    let template = Template::fold(&bands.rows, &phases, 1.0 / (track.mean_rate_hz() * bands.frame_s));
    let levels: Vec<_> = (0..LEVELS).map(|level| template.level(level)).collect();
    let quiet: BandRow = std::array::from_fn(|band| median(levels.iter().map(|level| level[band])));
    let mut rest = bands.clone();
    for (row, &phase) in rest.rows.iter_mut().zip(&phases) {
        // A flash's level depends on where it fell in the window, so subtracting the mean flash
        // would leave a beat behind; the cell is faded out instead.
        for ((value, expected), quiet) in row.iter_mut().zip(template.at(phase)).zip(quiet) {
            let brightness = (expected - quiet).powi(2) / bands.noise_variance as f32;
            *value = (*value - expected) / (1.0 + brightness).powi(2).min(1e6);
        }
    }
    rest.centre();
    rest
}
