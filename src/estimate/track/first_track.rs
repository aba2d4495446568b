//! The first track of a pattern whose period is known: a path through it, or a steady rate.

use super::Track;
use super::viterbi::follow;
use crate::estimate::period::bands::Bands;
use crate::estimate::period::template::{LEVELS, Template, cross_validate, group_for, held_out_gain};
use crate::math::smooth::Observation;
use crate::math::stats::{CLEAR_SIGMAS, arg_max, dot, median, runs_of};

/// A path whose usual distance from a line is under this many frames may be steady.
const NEARLY_STEADY_FRAMES: f32 = 2.0;
/// Frames further apart than this have a gap between them.
const GAP_FRAMES: f64 = 2.5;
/// A free path is flattered by being fitted to the data, so a steady rate need only come this close.
const STEADY_ENOUGH: f64 = 0.93;

/// Follows the pattern through the whole recording.
pub(crate) fn track(bands: &Bands, period_s: f64, span_s: [f64; 2]) -> Track {
    let coarse = bands.part(0..bands.rows.len(), group_for(bands, period_s));
    let phases = follow(&coarse, period_s, 3);
    let timings = timings(&coarse, &phases, period_s);
    let Some(line) = Track::line(span_s, &timings) else {
        return Track::steady(span_s, 0.0, 1.0 / period_s);
    };
    // A path snaps to the frames, and can slip from one wire of a bundle to the next. So where it
    // stays near a line, the line gets its chance. Retiming finds any finer drift later.
    let frame = (coarse.frame_s / period_s).max(1.0 / LEVELS as f64);
    let departure =
        median(timings.iter().map(|timing| ((timing.value - line.phase(timing.time_s)) / frame).abs() as f32));
    let path = Track::through(span_s, &timings, f64::MAX).unwrap_or_else(|| line.clone());
    let is_steady = departure <= NEARLY_STEADY_FRAMES
        && held_out_gain(&coarse, &line) > STEADY_ENOUGH * held_out_gain(&coarse, &path);
    if is_steady { line } else { path }
}

/// The path's phase once each period, at the moment where the pattern changes fastest.
fn timings(bands: &Bands, phases: &[f64], period_s: f64) -> Vec<Observation> {
    let template = Template::fold(&bands.rows, phases, period_s / bands.frame_s);
    let loudest = arg_max(template.levels().map(|row| dot(&row, &row))) as f64 / LEVELS as f64;
    let path: Vec<_> =
        bands.time_s.iter().zip(phases).map(|(&time_s, &phase)| Observation::plain(time_s, phase)).collect();
    let timings = crossings(&path, bands.frame_s, loudest, 1.0);
    if timings.len() >= 2 { timings } else { path }
}

/// The longest stretch in which the tracked pattern shows, if it is missing elsewhere. A track runs
/// on through a parked rotor's silence, and its mean speed then means nothing.
pub(crate) fn unbroken_stretch(bands: &Bands, track: &Track) -> Option<[f64; 2]> {
    /// The pattern is missing where this many periods in a row show under this share of it.
    const SILENT_PERIODS: usize = 5;
    const SILENT_SHARE: f64 = 0.3;
    let periods = cross_validate(bands, &track.phases(&bands.time_s), 1.0 / track.mean_rate_hz());
    let mut shows = vec![true; periods.len()];
    for (first, run) in periods.windows(SILENT_PERIODS).enumerate() {
        let product: f64 = run.iter().map(|period| period.product).sum();
        let energy: f64 = run.iter().map(|period| period.template_energy).sum();
        if product + CLEAR_SIGMAS * (bands.noise_variance * bands.noise_frames * energy).sqrt()
            < SILENT_SHARE * energy
        {
            shows[first..first + SILENT_PERIODS].fill(false);
        }
    }
    let longest = runs_of(shows).into_iter().max_by_key(|run| run.len())?;
    let span_s = [periods[longest.start].frames.start, periods[longest.end - 1].frames.end - 1]
        .map(|frame| bands.time_s[frame]);
    (longest.len() < periods.len()).then_some(span_s)
}

/// The moments at which a path passes the phase `first`, and every `step` periods from there, other than in a gap.
/// `path` has each frame's time and phase.
pub(crate) fn crossings(path: &[Observation], frame_s: f64, first: f64, step: f64) -> Vec<Observation> {
    let crossing = |pair: &[Observation]| {
        let (from, to) = (pair[0], pair[1]);
        let phase = ((to.value - first) / step).floor() * step + first;
        let (share, apart_s) = ((phase - from.value) / (to.value - from.value), to.time_s - from.time_s);
        (share > 0.0 && apart_s < GAP_FRAMES * frame_s)
            .then_some(Observation::plain(from.time_s + share * apart_s, phase))
    };
    path.windows(2).filter_map(crossing).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn a_steady_rotor_gets_a_steady_track_from_a_rough_period() {
        let scene = Scene::default();
        let recorded = scene.record();
        let found = track(&recorded.bands(), 1.02 * scene.period_s(), recorded.cells.span_s);
        assert!(!found.drifts && (found.mean_rate_hz() * scene.period_s() - 1.0).abs() < 1e-3, "{found:?}");
    }

    #[test]
    fn a_rotor_that_stops_shows_only_until_then() {
        let scene = Scene { seconds: 60.0, ..Scene::default() };
        let (turning, parked) = (scene.record(), Scene { flash: 0.0, ..scene }.record().bands());
        let mut bands = turning.bands();
        assert_eq!(unbroken_stretch(&bands, &turning.track), None);
        let stop = bands.time_s.partition_point(|time_s| *time_s < 40.0);
        bands.rows[stop..].copy_from_slice(&parked.rows[stop..]);
        let [from_s, to_s] = unbroken_stretch(&bands, &turning.track).unwrap();
        assert!(from_s < 1.0 && (to_s - 40.0).abs() < 2.0 * scene.period_s(), "{from_s} to {to_s} s");
    }
}
