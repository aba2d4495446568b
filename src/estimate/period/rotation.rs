//! Finds the repeating pattern of the strongest rotor, and follows its phase.

use super::autocorrelation;
use super::autocorrelation::Repeat;
use super::bands::{Bands, Broadband};
use super::choice;
use super::trial::Periodicity;
use crate::estimate::background::Background;
use crate::estimate::cells::Cells;
use crate::estimate::track::Track;
use crate::estimate::track::first_track;

/// Fewer frames cannot hold a period twice with frames to spare.
const FEWEST_FRAMES: usize = 8;
/// Pulses from another radar are broadband too, so a pattern that shows only in the broadband
/// frames must predict this much of them, and come back this often.
const BROADBAND_PREDICTED: f64 = 0.5;
const BROADBAND_PERIODS: f64 = 4.0;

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

/// The strongest pattern with a period within `range_s`; failing that, what was looked for.
pub(crate) fn find(cells: &Cells, background: &Background, range_s: [f64; 2]) -> Result<Rotation, String> {
    if cells.frames() < FEWEST_FRAMES || !cells.usable.contains(&true) {
        return Err(format!(
            "a pattern needs {FEWEST_FRAMES} frames that are not nearly the same pulses, and the recording has {}. Record for at least two pattern periods, or shorten the burst",
            cells.frames()
        ));
    }
    let allowed = |period_s: f64| (range_s[0]..=range_s[1]).contains(&period_s);
    let cleaned = Bands::new(cells, background, Broadband::Remove);
    let whole = Bands::new(cells, background, Broadband::Keep);
    let mut scan = autocorrelation::scan(&cleaned);
    let mut bands = &cleaned;
    let mut found = choice::choose(&cleaned, &scan, allowed);
    if cleaned.variance() < 0.5 * whole.variance() {
        let whole_scan = autocorrelation::scan(&whole);
        let aliased = choice::choose(&whole, &whole_scan, allowed).filter(|aliased| {
            aliased.predicted > BROADBAND_PREDICTED
                && whole.duration_s() > BROADBAND_PERIODS * aliased.period_s
                && found.is_none_or(|found| choice::related(found.period_s, aliased.period_s))
        });
        if aliased.is_some() {
            (found, scan, bands) = (aliased, whole_scan, &whole);
        }
    }
    let mut periodicity = found.ok_or_else(|| searched(&scan, range_s))?;
    let mut track = first_track::track(bands, periodicity.period_s, cells.span_s);

    let rest = choice::remainder(bands, &track);
    let unrelated = |period_s: f64| !choice::related(period_s, periodicity.period_s);
    let mut other = choice::choose(&rest, &autocorrelation::scan(&rest), unrelated)
        .filter(|other| unrelated(other.period_s));
    if let Some(other) =
        other.as_mut().filter(|other| other.brightness > periodicity.brightness && allowed(other.period_s))
    {
        std::mem::swap(other, &mut periodicity);
        track = first_track::track(&rest, periodicity.period_s, cells.span_s);
    }
    Ok(Rotation {
        only_within_s: first_track::unbroken_stretch(bands, &track),
        track,
        periodicity,
        scan,
        other_period_s: other.map(|other| other.period_s),
    })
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
        let Recorded { cells, background, .. } = scene.record();
        let track = find(&cells, &background, [0.0, f64::INFINITY]).unwrap().track;
        let lag = |time_s: f64| track.phase(time_s) - scene.phase(time_s);
        assert!(track.drifts);
        for time_s in [1.0, 10.0, 30.0, 39.0] {
            assert!((lag(time_s) - lag(20.0)).abs() < 0.03, "at {time_s} s");
        }
    }

    #[test]
    fn noise_and_a_tower_have_no_period() {
        let Recorded { cells, background, .. } = Scene { flash: 0.0, ..Scene::default() }.record();
        assert!(find(&cells, &background, [0.0, f64::INFINITY]).is_err());
    }
}
