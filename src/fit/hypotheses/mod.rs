//! Chooses the period, the blade count, the hub's Doppler and the alias order together.
//!
//! The estimators only propose. Each plausible combination is fitted as a whole turbine to half of
//! the periods and scored on the other half. The margin to the runner-up is the doubt.

pub(crate) mod candidates;
pub(crate) mod finalists;
pub(crate) mod ranking;

use rayon::prelude::*;

use super::objective::sample::Sample;
use super::objective::score::{Score, ln_odds};
use super::profile::ProfileFit;
use super::profile::unknowns::Freedom;
use crate::estimate::Known;
use crate::estimate::background::Background;
use crate::estimate::offset::{Mark, Offset};
use crate::math::least_squares::Effort;
use crate::math::stats::arg_max;
use crate::settings::FitSettings;
use candidates::Source;

const FIRST_ROUND: Effort = Effort { most_steps: 3, least_gain: 0.01 };
const SECOND_ROUND: Effort = Effort { most_steps: 5, least_gain: 0.003 };
/// A hypothesis this far behind, as the logarithm of the odds, is fitted no further.
const HOPELESS: f64 = 15.0;
/// Fittings that count towards the choice.
const MOST_FITTINGS: usize = 3;

/// One account of the recording, fitted to the training periods.
#[derive(Clone)]
pub(crate) struct Hypothesis {
    pub(crate) fit: ProfileFit,
    pub(crate) offset: Offset,
    pub(crate) score: Score,
    /// The score is that of a bundle of wires, which predicted better than the profile.
    is_wires: bool,
    /// The index of the source that proposed it.
    source: usize,
    rounds: usize,
}

impl Hypothesis {
    fn ln_prior(&self) -> f64 {
        self.offset.ln_prior + if self.is_wires { 0.0 } else { self.fit.ln_attitude_prior() }
    }

    /// The logarithm of its odds against `other`.
    pub(crate) fn ln_odds(&self, other: &Self) -> f64 {
        let only_count_differs = self.fit.blades != other.fit.blades
            && self.source == other.source
            && !self.is_wires
            && !other.is_wires;
        let lead = if only_count_differs {
            self.score.lead_between_flashes(&other.score)
        } else {
            self.score.lead(&other.score)
        };
        ln_odds(lead) + self.ln_prior() - other.ln_prior()
    }

    pub(crate) fn freedom(&self, known: &Known) -> Freedom {
        let offset_hz = (self.offset.mark == Mark::Centre).then_some(known.offset_range_hz);
        Freedom { max_doppler: true, offset_hz, tilt: false }
    }

    fn advance(&mut self, sample: &Sample<'_>, known: &Known) {
        let frames = sample.training();
        if self.rounds > 0 {
            self.fit.reweigh(sample, &frames);
        }
        self.fit.add_fittings(sample, &frames, MOST_FITTINGS);
        self.fit.try_image(sample, &frames);
        let effort = if self.rounds == 0 { FIRST_ROUND } else { SECOND_ROUND };
        self.fit = self.fit.refined(sample, &frames, self.freedom(known), effort);
        if self.rounds > 0 {
            self.fit.grow(sample, &frames, self.freedom(known));
            self.fit.prune(sample, &frames);
        }
        self.score = Score::with_flashes_marked(sample, &self.fit.tracked());
        self.rounds += 1;
    }
}

/// Every hypothesis that was tried, the winner first. The winner has the blade count of the
/// settings, if they give one.
pub(crate) fn compare(sample: &Sample<'_>, background: &Background, settings: &FitSettings) -> Vec<Hypothesis> {
    let known = Known::from(settings);
    let mut sources = Source::about_the_track(sample, background, &known);
    let mut tried: Vec<Hypothesis> = Vec::new();
    let mut proposed: Vec<(usize, Vec<usize>)> =
        (0..sources.len()).map(|index| (index, sources[index].likeliest_counts(&known))).collect();
    let (mut explored, mut best) = (Vec::new(), 0);
    while !proposed.is_empty() {
        let pairs: Vec<(usize, usize)> = proposed
            .drain(..)
            .flat_map(|(source, counts)| counts.into_iter().map(move |blades| (source, blades)))
            .collect();
        let start = |&(source, blades): &(usize, usize)| {
            let offset = sources[source].reading.offset;
            let hypothesis =
                |fit| Hypothesis { fit, offset, score: Score::default(), is_wires: false, source, rounds: 0 };
            sources[source].starts(sample, blades, settings).into_iter().map(hypothesis).collect::<Vec<_>>()
        };
        tried.extend(pairs.par_iter().flat_map(start).collect::<Vec<_>>());
        best = race(&mut tried, sample, &known);

        // Around each new leader: its other blade counts, and its period about the other hubs.
        let source = tried[best].source;
        if !explored.contains(&source) {
            explored.push(source);
            let is_new = |blades: &usize| {
                !tried.iter().any(|other| other.source == source && other.fit.blades == *blades)
            };
            proposed.push((
                source,
                sources[source].rival_counts(&tried[best].fit, &known).into_iter().filter(is_new).collect(),
            ));
            let known_sources = sources.len();
            sources.extend(Source::beside(sample, &sources, source));
            proposed.extend(
                (known_sources..sources.len()).map(|index| (index, sources[index].likeliest_counts(&known))),
            );
        }
    }
    tried.swap(0, best);
    if std::env::var("BF").is_ok() {
        for h in &tried {
            eprintln!(
                "m {} N {} hub {:.1} {:?} F {:.1} img {:?} pts {} lean {:.1} near {:.3} r{} misfit {:.0} ll {:.0} lead {:.1} prior {:.1} odds {:.1}",
                h.fit.tracked().multiple(),
                h.fit.blades,
                h.fit.offset_hz,
                h.offset.mark,
                h.fit.max_doppler_hz,
                h.fit.image_db,
                h.fit.profile.points.len(),
                h.fit.profile.lean_deg,
                h.fit.profile.nearness,
                h.rounds,
                h.score.misfit,
                h.score.ln_likelihood(),
                h.score.lead(&tried[0].score),
                h.ln_prior(),
                h.ln_odds(&tried[0])
            );
        }
    }
    tried
}

/// Fits every new hypothesis briefly, and those that are not hopeless in full. Returns the leader.
fn race(tried: &mut [Hypothesis], sample: &Sample<'_>, known: &Known) -> usize {
    tried
        .par_iter_mut()
        .with_max_len(1)
        .filter(|new| new.rounds == 0)
        .for_each(|new| new.advance(sample, known));
    let front = tried[leader(tried, known)].clone();
    let is_hopeful = |other: &&mut Hypothesis| other.rounds == 1 && other.ln_odds(&front) > -HOPELESS;
    tried.par_iter_mut().with_max_len(1).filter(is_hopeful).for_each(|other| other.advance(sample, known));
    leader(tried, known)
}

/// Odds are between pairs, so they are all taken against the hypothesis with the best score.
fn leader(tried: &[Hypothesis], known: &Known) -> usize {
    let best = |merit: &dyn Fn(&Hypothesis) -> f64| {
        let allowed =
            |hypothesis: &Hypothesis| known.blades.is_none_or(|blades| blades == hypothesis.fit.blades);
        arg_max(
            tried
                .iter()
                .map(|hypothesis| if allowed(hypothesis) { merit(hypothesis) } else { f64::NEG_INFINITY }),
        )
    };
    let reference = &tried[best(&|hypothesis| hypothesis.score.ln_likelihood())];
    best(&|hypothesis| hypothesis.ln_odds(reference))
}
