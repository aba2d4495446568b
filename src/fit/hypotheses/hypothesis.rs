//! One account of the recording: how it is fitted, and its odds against another.

use crate::estimate::Known;
use crate::estimate::offset::{Mark, Offset};
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::{Score, ln_odds};
use crate::fit::profile::ProfileFit;
use crate::fit::profile::unknowns::Freedom;
use crate::math::least_squares::Effort;
use crate::math::stats::arg_max;

const FIRST_ROUND: Effort = Effort { most_steps: 3, least_gain: 0.01 };
const SECOND_ROUND: Effort = Effort { most_steps: 5, least_gain: 0.005 };
/// Fittings that count towards the choice.
const MOST_FITTINGS: usize = 3;
/// Two fits of the same flashes differ by up to this ratio of misfits, by luck of the search.
const SAME_FLASHES: f64 = 1.15;

/// A period, a blade count, a hub and a tip, fitted to the training periods.
#[derive(Clone)]
pub(crate) struct Hypothesis {
    pub(crate) fit: ProfileFit,
    pub(crate) offset: Offset,
    /// After the first round, on a part of the sample.
    first_score: Score,
    /// On the whole sample; absent for one that was hopeless.
    pub(super) score: Option<Score>,
    /// The score is that of a bundle of wires, which predicted better than the profile.
    pub(super) is_wires: bool,
    /// The index of the source that proposed it.
    pub(super) source: usize,
}

impl Hypothesis {
    pub(super) fn first_round(
        fit: ProfileFit,
        offset: Offset,
        source: usize,
        few: &Sample<'_>,
        known: &Known,
    ) -> Self {
        let mut new = Self { fit, offset, first_score: Score::default(), score: None, is_wires: false, source };
        let frames = few.training();
        new.fit.add_fittings(few, &frames, MOST_FITTINGS);
        new.fit.try_image(few, &frames);
        new.fit = new.fit.refined(few, &frames, new.freedom(known), FIRST_ROUND);
        new.rescore(few);
        new
    }

    pub(super) fn rescore(&mut self, few: &Sample<'_>) {
        self.first_score = Score::with_flashes_marked(few, &self.fit.tracked());
    }

    pub(super) fn second_round(&mut self, sample: &Sample<'_>, known: &Known) {
        let (frames, freedom) = (sample.training(), self.freedom(known));
        self.fit.reweigh(sample, &frames);
        self.fit.add_fittings(sample, &frames, MOST_FITTINGS);
        self.fit.try_image(sample, &frames);
        self.fit = self.fit.refined(sample, &frames, freedom, SECOND_ROUND);
        self.fit.grow(sample, &frames, freedom);
        self.fit.prune(sample, &frames);
        self.score = Some(Score::with_flashes_marked(sample, &self.fit.tracked()));
    }

    pub(crate) fn freedom(&self, known: &Known) -> Freedom {
        let offset_hz = (self.offset.mark == Mark::Centre).then_some(known.offset_range_hz);
        Freedom { max_doppler: true, offset_hz, tilt: false }
    }

    /// The logarithm of its odds against `other`, in the last round that both were in.
    pub(crate) fn ln_odds(&self, other: &Self) -> f64 {
        let (own, others) =
            self.score.as_ref().zip(other.score.as_ref()).unwrap_or((&self.first_score, &other.first_score));
        let (lead, misfit_ratio) = (own.lead(others), own.misfit / others.misfit);
        let same_flashes = misfit_ratio.ln().abs() < SAME_FLASHES.ln();
        // The prior is on where the flashes fall. A fit that escapes it by leaving one out gains nothing.
        let attitude = self.ln_attitude_prior() - other.ln_attitude_prior();
        let attitude = if same_flashes || (attitude > 0.0) == (misfit_ratio < 1.0) { attitude } else { 0.0 };
        if self.fit.blades == other.fit.blades || self.source != other.source || self.is_wires || other.is_wires
        {
            return ln_odds(lead) + attitude + self.offset.ln_prior - other.offset.ln_prior;
        }
        // Any count can draw any flash, so only what lies between the flashes speaks for one.
        let by_traces = own.lead_between_flashes(others);
        let by_traces = if lead * by_traces > 0.0 { by_traces } else { 0.0 };
        if self.fit.blades % 2 == other.fit.blades % 2 {
            // More blades turn less in a period, which would flatter every angle that has a prior.
            ln_odds(by_traces)
        } else {
            ln_odds(if same_flashes || by_traces.abs() > lead.abs() { by_traces } else { lead }) + attitude
        }
    }

    fn ln_attitude_prior(&self) -> f64 {
        if self.is_wires { 0.0 } else { self.fit.ln_attitude_prior() }
    }

    pub(super) fn debug(&self, best: &Self) -> String {
        // BF
        let h = self;
        let (own, others) =
            self.score.as_ref().zip(best.score.as_ref()).unwrap_or((&self.first_score, &best.first_score));
        format!(
            "m {} N {} hub {:.1} {:?} F {:.1} img {:.0} pts {} lean {:.1} near {:.3} r{} ratio {:.2} lead {:.1} btw {:.1} prior {:.1} odds {:.1}",
            h.fit.tracked().multiple(),
            h.fit.blades,
            h.fit.offset_hz,
            h.offset.mark,
            h.fit.max_doppler_hz,
            h.fit.image_db.unwrap_or(9.0),
            h.fit.profile.points.len(),
            h.fit.profile.lean_deg,
            h.fit.profile.nearness,
            1 + h.score.is_some() as u8,
            own.misfit / others.misfit,
            own.lead(others),
            own.lead_between_flashes(others),
            h.ln_attitude_prior(),
            h.ln_odds(best)
        )
    }
}

/// Odds are between pairs and need not add up, so the strongest is the one whose worst odds are best.
pub(super) fn strongest(field: &[&Hypothesis]) -> usize {
    let worst = |(index, one): (usize, &&Hypothesis)| {
        let others = field.iter().enumerate().filter(|(other, _)| *other != index);
        // Ties go to the one that is furthest ahead of the rest.
        let (worst, sum) = others
            .map(|(_, other)| one.ln_odds(other))
            .fold((f64::MAX, 0.0), |(worst, sum), odds| (odds.min(worst), sum + odds));
        worst + 1e-6 * sum
    };
    arg_max(field.iter().enumerate().map(worst))
}
