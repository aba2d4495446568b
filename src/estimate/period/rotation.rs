//! Finds the repeating pattern of the strongest rotor, and follows its phase.

use super::autocorrelation::Repeat;
use super::bands::{Bands, Broadband};
use super::template::Template;
use super::trial::{Periodicity, UNMISTAKABLE_DEPTH};
use super::{autocorrelation, choice};
use crate::estimate::cells::Cells;
use crate::estimate::track::{Track, first_track};
use crate::math::stats::{arg_max, largest};

/// Fewer frames cannot hold a period twice with frames to spare.
const FEWEST_FRAMES: usize = 8;
/// Pulses from another radar are broadband too, so a pattern that shows only in the broadband
/// frames must predict this much of them, and come back this often.
const BROADBAND_PREDICTED: f64 = 0.5;
const BROADBAND_PERIODS: f64 = 4.0;
/// An unproven period must repeat this share of the variation.
const LEAST_UNPROVEN_SHARE: f64 = 0.25;

#[derive(Clone)]
pub(crate) struct Rotation {
    pub(crate) track: Track,
    pub(crate) periodicity: Periodicity,
    /// The evidence at every trial period.
    pub(crate) scan: Vec<Repeat>,
    /// The period of a second, weaker pattern.
    pub(crate) other_period_s: Option<f64>,
    /// Where the pattern is missing for a while: the longest stretch in which it shows.
    pub(crate) only_within_s: Option<[f64; 2]>,
}

impl Rotation {
    /// On a track that the user gave, with no evidence of its own.
    pub(crate) fn told(track: Track) -> Self {
        let periodicity = Periodicity { period_s: track.mean_rate_hz().recip(), ..Periodicity::default() };
        Self { track, periodicity, scan: Vec::new(), other_period_s: None, only_within_s: None }
    }

    /// As [`Self::told`], if the mean of the periods rises further than noise would.
    pub(crate) fn if_seen(cells: &Cells, track: Track) -> Option<Self> {
        let depth = depth(&Bands::new(cells, Broadband::Keep), &track);
        (depth * track.periods().sqrt() as f32 > UNMISTAKABLE_DEPTH).then(|| Self::told(track))
    }
}

/// How far the brightest band rises in the mean of the periods.
fn depth(bands: &Bands, track: &Track) -> f32 {
    largest(Template::on(bands, track).peaks())
}

/// A pattern, the scan that found it and the bands that show it.
type Searched = (Periodicity, Vec<Repeat>, Bands);

/// The clearest pattern with a period within `range_s`; failing that, what was looked for.
pub(crate) fn search(cells: &Cells, range_s: [f64; 2]) -> Result<Searched, String> {
    if cells.frames() < FEWEST_FRAMES || !cells.usable.contains(&true) {
        return Err(format!(
            "a pattern needs {FEWEST_FRAMES} frames that are not nearly the same pulses, and the recording has {}. Record for at least two pattern periods, or shorten the burst",
            cells.frames()
        ));
    }
    let allowed = |period_s: f64| (range_s[0]..=range_s[1]).contains(&period_s);
    let cleaned = Bands::new(cells, Broadband::Remove);
    let whole = Bands::new(cells, Broadband::Keep);
    let scan = autocorrelation::scan(&cleaned);
    let found = choice::choose(&cleaned, &scan, &allowed);
    if cleaned.variance() < 0.5 * whole.variance() {
        let whole_scan = autocorrelation::scan(&whole);
        let aliased = choice::choose(&whole, &whole_scan, &allowed).filter(|aliased| {
            aliased.predicted > BROADBAND_PREDICTED
                && whole.duration_s() > BROADBAND_PERIODS * aliased.period_s
                && found.is_none_or(|found| choice::related(found.period_s, aliased.period_s))
        });
        if let Some(aliased) = aliased {
            return Ok((aliased, whole_scan, whole));
        }
    }
    Ok((found.ok_or_else(|| searched(&scan, range_s))?, scan, cleaned))
}

pub(crate) fn find(cells: &Cells, range_s: [f64; 2]) -> Result<Rotation, String> {
    Ok(followed(search(cells, range_s)?, cells, range_s))
}

/// The pattern on its track, or a second one if that is the stronger.
pub(crate) fn followed(
    (mut periodicity, scan, ref bands): Searched,
    cells: &Cells,
    range_s: [f64; 2],
) -> Rotation {
    let mut track = first_track::track(bands, periodicity.period_s, cells.span_s);

    let rest = choice::remainder(bands, &track);
    let unrelated = |period_s: f64| !choice::related(period_s, periodicity.period_s);
    let mut other = choice::choose(&rest, &autocorrelation::scan(&rest), &unrelated)
        .filter(|other| unrelated(other.period_s));
    if let Some(other) = other.as_mut().filter(|other| {
        other.brightness > periodicity.brightness && (range_s[0]..=range_s[1]).contains(&other.period_s)
    }) {
        std::mem::swap(other, &mut periodicity);
        track = first_track::track(&rest, periodicity.period_s, cells.span_s);
    }
    Rotation {
        only_within_s: first_track::unbroken_stretch(bands, &track),
        track,
        periodicity,
        scan,
        // A swaying tower's sidelobes repeat too, but hardly leave the floor.
        other_period_s: other
            .filter(|other| other.depth > UNMISTAKABLE_DEPTH / 2.0)
            .map(|other| other.period_s),
    }
}

/// The best trial period of a recording too brief to prove a repeat. Only the fold can show that it is a rotor's.
pub(crate) fn unproven(cells: &Cells) -> Option<Rotation> {
    let bands = Some(Bands::new(cells, Broadband::Remove))
        .filter(|bands| bands.filled > 0 && cells.frames() >= FEWEST_FRAMES)?;
    let peaks = autocorrelation::peaks(&autocorrelation::scan(&bands));
    let best = peaks.get(arg_max(peaks.iter().map(|peak| peak.share)))?;
    let is_brief = bands.duration_s() < 4.0 * best.period_s
        && best.significance > autocorrelation::LEAST_SIGNIFICANCE
        && best.share > LEAST_UNPROVEN_SHARE;
    let track = is_brief.then(|| first_track::track(&bands, best.period_s, cells.span_s))?;
    // This track was fitted to the recording, so its periods do not average the noise down.
    (depth(&bands, &track) > UNMISTAKABLE_DEPTH).then(|| Rotation::told(track))
}

fn searched(scan: &[Repeat], range_s: [f64; 2]) -> String {
    let tried: Vec<&Repeat> =
        scan.iter().filter(|trial| (range_s[0]..=range_s[1]).contains(&trial.period_s)).collect();
    let best = tried.iter().max_by(|a, b| a.significance.total_cmp(&b.significance));
    let (Some(first), Some(last), Some(best)) = (tried.first(), tried.last(), best) else {
        return "no period that the settings allow fits between two frames and 60 % of the recording. Record for longer, or widen the bounds on the rotation".into();
    };
    let outcome = if best.significance > autocorrelation::LEAST_SIGNIFICANCE {
        "What changes in the recording does not come back period after period".into()
    } else {
        format!(
            "The best trial stood {:.1} standard deviations over the noise, where {} are needed",
            best.significance.max(0.0),
            autocorrelation::LEAST_SIGNIFICANCE
        )
    };
    format!(
        "looked for flashes that repeat every {:.3} to {:.3} s, and for a comb of harmonic lines other than mains hum. \
         {outcome}. The rotor may be parked, face-on, flashing in every frame (shorten the burst) or never \
         near one speed for five periods, or the recording shorter than two pattern periods",
        first.period_s, last.period_s
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::{Recorded, Scene};

    #[test]
    fn the_track_follows_a_gust_to_both_ends() {
        let scene = Scene { gust: 0.05, ..Scene::default() };
        let Recorded { cells, .. } = scene.record();
        let track = find(&cells, [0.0, f64::INFINITY]).unwrap().track;
        let lag = |time_s: f64| track.phase(time_s) - scene.phase(time_s);
        assert!(track.drifts);
        for time_s in [1.0, 10.0, 30.0, 39.0] {
            assert!((lag(time_s) - lag(20.0)).abs() < 0.03, "at {time_s} s");
        }
    }

    #[test]
    fn noise_and_a_tower_have_no_period() {
        let Recorded { cells, .. } = Scene { flash: 0.0, ..Scene::default() }.record();
        assert!(find(&cells, [0.0, f64::INFINITY]).is_err());
    }
}
