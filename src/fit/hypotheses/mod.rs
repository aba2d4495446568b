//! Chooses the period, the blade count, the hub's Doppler and the alias order together.
//!
//! The estimators only propose. Each plausible combination is fitted as a whole turbine to half of
//! the periods and scored on the other half. The margin to the runner-up is the doubt.

pub(crate) mod candidates;
mod decision;
mod finalists;
mod hypothesis;
pub(crate) mod ranking;

use rayon::prelude::*;

use super::objective::sample::Sample;
use super::objective::score::Score;
use super::timing::advance;
use crate::estimate::Known;
use crate::estimate::background::Background;
use crate::result::settings::FitSettings;
use candidates::Source;
pub(crate) use decision::decide;
pub(crate) use hypothesis::Hypothesis;

/// A hypothesis this far behind after the first round, as the logarithm of the odds, is fitted no further.
const HOPELESS: f64 = 10.0;
/// The first round works on about this many cells, but no fewer frames.
const FIRST_CELLS: usize = 30_000;
const FIRST_FRAMES: usize = 160;
/// An open count is settled on a sample of this many times the usual size.
const COUNTING_SAMPLES: usize = 6;
/// The first leader retimes a gusty recording at most this often.
const RETIMINGS: usize = 3;

/// Every hypothesis that was tried, the winner first. The winner has the blade count of the
/// settings, if they give one. The sample's track may be improved on the way.
pub(crate) fn compare(
    sample: &mut Sample<'_>,
    background: &Background,
    settings: &FitSettings,
) -> Vec<Hypothesis> {
    let known = Known::from(settings);
    let mut few = sample.thinned((FIRST_CELLS / sample.objective.cells.grid.bins).max(FIRST_FRAMES));
    let mut sources = Source::about_the_track(sample, background, &known);
    let likeliest = |sources: &[Source], from: usize| -> Vec<(usize, usize)> {
        let counts = |index: usize| {
            sources[index].likeliest_counts(&known).into_iter().map(move |blades| (index, blades))
        };
        (from..sources.len()).into_par_iter().flat_map_iter(counts).collect()
    };
    let mut proposed = likeliest(&sources, 0);
    let (mut tried, mut explored, mut best) = (Vec::new(), Vec::new(), 0);
    while !proposed.is_empty() {
        let start = |&(source, blades): &(usize, usize)| {
            let starts = sources[source].starts(&few, blades, settings).into_par_iter();
            let (few, offset) = (&few, sources[source].reading.offset);
            starts.map(move |fit| Hypothesis::first_round(fit, offset, source, few, &known))
        };
        tried.extend(proposed.par_iter().with_max_len(1).flat_map(start).collect::<Vec<_>>());
        let front = tried[leader(&tried, &known)].clone();

        // Gusts that the first track missed would smear every hypothesis alike.
        let retime = |_: &usize| advance(sample, front.fit.tracked(), front.fit.placement.flash_phase);
        if explored.is_empty() && few.track.drifts && (0..RETIMINGS).take_while(retime).count() > 0 {
            sources[front.source] = sources[front.source].refolded(sample);
            few.follow(sample.track.clone());
            tried.par_iter_mut().for_each(|hypothesis| hypothesis.rescore(&few));
        }
        if !explored.contains(&front.source) {
            let source = &sources[front.source];
            let is_alike =
                |other: &&Hypothesis| other.source == front.source && other.fit.blades == front.fit.blades;
            let alike: Vec<_> = tried.iter().filter(is_alike).map(|other| &other.fit).collect();
            let starts = source.wrapped_starts(&few, &alike, settings).into_par_iter();
            let fit = |start| Hypothesis::first_round(start, source.reading.offset, front.source, &few, &known);
            tried.par_extend(starts.map(fit));
        }
        let front = tried[leader(&tried, &known)].clone();
        tried.par_iter_mut().with_max_len(1).filter(|other| other.score.is_none()).for_each(
            |other| match other.ln_odds(&front) {
                ln_odds if ln_odds > -HOPELESS => other.second_round(sample, &known),
                ln_odds => other.ln_odds_when_dropped = ln_odds,
            },
        );
        best = leader(&tried, &known);

        // Around each new leader: its other blade counts, and its period about the other hubs.
        proposed.clear();
        let source = tried[best].source;
        if !explored.contains(&source) {
            explored.push(source);
            let is_new = |&blades: &usize| {
                !tried.iter().any(|other| other.source == source && other.fit.blades == blades)
            };
            let counts = sources[source].rival_counts(&tried[best].fit, &known).into_iter().filter(is_new);
            let known_sources = sources.len();
            sources.extend(Source::beside(sample, &sources, source));
            proposed.extend(counts.map(|blades| (source, blades)).chain(likeliest(&sources, known_sources)));
        }
    }
    best = count_on_more_frames(sample, &sources, &mut tried, best, &known);
    tried.swap(0, best);
    tried
}

/// The count rests on traces, which can lie under the noise of the usual sample. While it is open, the
/// counts in question are fitted again on more frames. Returns the new leader.
fn count_on_more_frames(
    sample: &mut Sample<'_>,
    sources: &[Source],
    tried: &mut [Hypothesis],
    best: usize,
    known: &Known,
) -> usize {
    let front = tried[best].clone();
    let is_close = |other: &Hypothesis| other.score.is_some() && other.ln_odds(&front) > -ranking::DECISIVE;
    // A given count is in question only if the recording seems to contradict it.
    let questions = |other: &Hypothesis| {
        is_close(other) && (known.blades.is_none() || other.ln_odds(&front) > ranking::DECISIVE)
    };
    let is_open = tried.iter().any(|other| other.fit.blades != front.fit.blades && questions(other));
    if !is_open {
        return best;
    }
    *sample = sample.cross_validated(COUNTING_SAMPLES);
    tried.par_iter_mut().with_max_len(1).filter(|other| other.score.is_some()).for_each(|other| {
        let (fit, traces) = (&other.fit, sources[other.source].traces(other.fit.blades));
        let fitted_to = |frames: Vec<_>| {
            if is_close(other) {
                fit.with_every_trace(sample, &frames, traces).tracked()
            } else {
                fit.tracked()
            }
        };
        other.score =
            Some(Score::cross_validated(sample, &[sample.training(), sample.held_out()].map(fitted_to)));
    });
    leader(tried, known)
}

/// Of those with the given count that have been fitted furthest.
fn leader(tried: &[Hypothesis], known: &Known) -> usize {
    let allowed = |index: &usize| known.blades.is_none_or(|blades| blades == tried[*index].fit.blades);
    let (refined, rough): (Vec<usize>, Vec<usize>) =
        (0..tried.len()).filter(allowed).partition(|&index| tried[index].score.is_some());
    let field = if refined.is_empty() { rough } else { refined };
    field[hypothesis::strongest(&field.iter().map(|&index| &tried[index]).collect::<Vec<_>>())]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::result::settings::BladeCount;

    /// The blade count, the period over the track's, and the tip's Doppler.
    fn winner(scene: Scene, track_periods: f64, blades: BladeCount) -> (usize, f64, f64) {
        let mut recorded = scene.record();
        recorded.track = recorded.track.lengthened(track_periods);
        let settings = FitSettings { blades, ..FitSettings::default() };
        let fit = compare(&mut recorded.sample(), &recorded.background, &settings).swap_remove(0).fit;
        (fit.blades, fit.tracked().multiple(), fit.max_doppler_hz)
    }

    #[test]
    fn the_curve_of_the_traces_counts_the_blades() {
        for blades in [2, 3, 4, 5] {
            let (found, multiple, tip_hz) =
                winner(Scene { blades, tip: 1.0, ..Scene::default() }, 1.0, BladeCount::Auto);
            assert_eq!((found, multiple), (blades, 1.0));
            assert!((tip_hz - 330.0).abs() < 4.0, "{tip_hz}");
        }
    }

    #[test]
    fn a_trace_under_the_noise_of_the_usual_sample_is_counted_on_more_frames() {
        let scene = Scene { blades: 5, tip: 0.08, flash: 30.0, seconds: 150.0, ..Scene::default() };
        assert_eq!(winner(scene, 1.0, BladeCount::Auto).0, 5);
    }

    #[test]
    fn a_track_at_half_or_twice_the_period_is_outvoted() {
        for track_periods in [0.5, 2.0] {
            let (_, multiple, _) = winner(Scene::default(), track_periods, BladeCount::Given(3));
            assert_eq!(multiple * track_periods, 1.0);
        }
    }
}
