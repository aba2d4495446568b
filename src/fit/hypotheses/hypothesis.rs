//! One account of the recording: how it is fitted, and its odds against another.

use super::ranking::Account;
use crate::estimate::Known;
use crate::estimate::doppler::offset::{Mark, Offset};
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::{Score, ln_odds};
use crate::fit::profile::ProfileFit;
use crate::fit::profile::tip::ROOT_END;
use crate::fit::profile::unknowns::Freedom;
use crate::math::least_squares::Effort;
use crate::math::stats::arg_max;

const RIGID_ROUND: Effort = Effort { most_steps: 5, least_gain: 0.01 };
const FIRST_ROUND: Effort = Effort { most_steps: 3, least_gain: 0.01 };
const SECOND_ROUND: Effort = Effort { most_steps: 5, least_gain: 0.005 };
/// Fittings that count towards the choice.
const MOST_FITTINGS: usize = 3;
/// Two fits of the same flashes differ by up to this ratio of misfits, by luck of the search.
const SAME_FLASHES: f64 = 1.15;

// The rest are logarithms of odds.
/// What a fit escapes by leaving a flash out.
const ESCAPED: f64 = 6.0;
/// What a larger count or a longer period gains on the blade's attitude.
const FLATTERED: f64 = 3.0;
/// Most rotors have two or three blades.
const UNUSUAL_COUNT: f64 = -1.0;
/// The settings are more often right than not.
const GIVEN_COUNT: f64 = 1.5;
/// The period search is right about nine times in ten, unless it cannot tell the sides apart.
const OTHER_PERIOD: f64 = -2.0;
/// A tip too fast for any rotor needs the given blade length to be wrong.
const TOO_FAST: f64 = -3.0;
/// An aliased tip that shows neither a trace nor the end of its flash, against one that does.
const DARK_TIP: f64 = -3.0;
/// A working I/Q receiver keeps its image under this level, and hardly ever has it as strong as the echo.
const USUAL_IMAGE_DB: f64 = -20.0;
const BALANCED_IMAGE: f64 = -7.0;
/// Blades differ by this much, so a stronger image passes for other blades.
const FULL_IMAGE_DB: f64 = -2.0;

/// A period, a blade count, a hub and a tip, fitted to the training periods.
#[derive(Clone)]
pub(crate) struct Hypothesis {
    pub(crate) fit: ProfileFit,
    pub(crate) offset: Offset,
    /// After the first round, on a part of the sample.
    first_score: Score,
    /// On the whole sample; absent for one that was hopeless.
    pub(super) score: Option<Score>,
    /// Against the leader of the time, if it was hopeless.
    pub(super) ln_odds_when_dropped: f64,
    /// The score is that of a bundle of wires, which predicted better than the profile.
    pub(super) is_wires: bool,
    /// The index of the source that proposed it.
    pub(super) source: usize,
    /// Of its period, against the one that the period search found, and of its count and tip speed by the settings.
    ln_recording_prior: f64,
    /// One real channel was recorded, so a mirror image is to be expected.
    is_mirrored: bool,
}

impl Hypothesis {
    pub(super) fn first_round(
        fit: ProfileFit,
        offset: Offset,
        source: usize,
        few: &Sample<'_>,
        known: &Known,
    ) -> Self {
        let mut new = Self {
            fit,
            offset,
            first_score: Score::default(),
            score: None,
            ln_odds_when_dropped: f64::INFINITY,
            is_wires: false,
            source,
            ln_recording_prior: 0.0,
            is_mirrored: few.objective.cells.mirrored,
        };
        let frames = few.training();
        if new.fit.suppleness < 1.0 {
            new.fit = new.fit.refined(few, &frames, Freedom::default(), RIGID_ROUND);
            new.fit.suppleness = 1.0;
        }
        new.fit.add_fittings(few, &frames, MOST_FITTINGS);
        new.fit.try_image(few, &frames);
        new.fit = new.fit.refined(few, &frames, new.freedom(known), FIRST_ROUND);
        new.rescore(few);
        let given = if known.blades == Some(new.fit.blades) { GIVEN_COUNT } else { 0.0 };
        let is_found = new.fit.tracked().multiple() == 1.0 || new.doubles_alike_sides(few);
        let period = if is_found { 0.0 } else { OTHER_PERIOD };
        let speed = if known.is_too_fast(new.fit.rotation_hz) { TOO_FAST } else { 0.0 };
        new.ln_recording_prior = given + period + speed;
        new
    }

    /// Flashes that fill the band look alike on both sides, so the search finds half of an odd rotor's period.
    fn doubles_alike_sides(&self, sample: &Sample<'_>) -> bool {
        let fills_band = self.fit.max_doppler_hz > 0.75 * sample.objective.cells.grid.band_hz();
        fills_band && self.fit.blades % 2 == 1 && self.fit.tracked().multiple() == 2.0
    }

    /// Laps that lie on each other can hide any dark length of blade, but most tips do echo.
    pub(super) fn count_dark_tip(&mut self) {
        self.ln_recording_prior += DARK_TIP;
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
        self.fit.grow(sample, &frames, freedom, |_| false);
        self.fit.prune(sample, &frames);
        self.score = Some(Score::with_flashes_marked(sample, &self.fit.tracked()));
    }

    pub(super) fn account(&self, ln_odds: f64) -> Account {
        let ProfileFit { blades, offset_hz, max_doppler_hz, .. } = self.fit;
        Account { multiple: self.fit.tracked().multiple(), blades, offset_hz, max_doppler_hz, ln_odds }
    }

    pub(crate) fn freedom(&self, known: &Known) -> Freedom {
        let offset_hz = (self.offset.mark == Mark::Centre).then_some(known.offset_range_hz);
        Freedom { max_doppler: true, offset_hz, ..Freedom::default() }
    }

    /// The logarithm of its odds against `other`, in the last round that both were in.
    pub(crate) fn ln_odds(&self, other: &Self) -> f64 {
        let (own, others) =
            self.score.as_ref().zip(other.score.as_ref()).unwrap_or((&self.first_score, &other.first_score));
        let (lead, misfit_ratio) = (own.lead(others), own.misfit / others.misfit);
        let same_flashes = misfit_ratio.ln().abs() < SAME_FLASHES.ln();
        let are_twins = same_flashes && (self.mirrors_into(other) || other.mirrors_into(self));
        let lead = if are_twins { 0.0 } else { lead };
        let (attitude, rest) =
            (self.ln_attitude_prior() - other.ln_attitude_prior(), self.ln_prior() - other.ln_prior());
        // That prior is on where the outer blade flashes. A fit can escape it by leaving a flash out, or by
        // being so long that the other's whole blade is its root.
        let [favoured, rival] = if attitude > 0.0 { [self, other] } else { [other, self] };
        let is_escaped = !same_flashes && (attitude > 0.0) != (misfit_ratio < 1.0)
            || rival.fit.max_doppler_hz < ROOT_END * favoured.fit.max_doppler_hz;
        // A rotor with a longer period turns less between the same flashes, which flatters every angle.
        let octaves_slower = (other.fit.rotation_hz / self.fit.rotation_hz).log2().round();
        let is_flattered = self.fit.blades == other.fit.blades && attitude * octaves_slower > 0.0;
        let earned = shrunk(attitude, if is_escaped { ESCAPED } else { FLATTERED * f64::from(is_flattered) });
        if self.fit.blades == other.fit.blades || self.source != other.source || self.is_wires || other.is_wires
        {
            let hubs_differ = self.offset.doppler_hz != other.offset.doppler_hz;
            let sides = if hubs_differ { self.fit.ln_sides_prior() - other.fit.ln_sides_prior() } else { 0.0 };
            return ln_odds(lead) + earned + rest + sides;
        }
        // Any count can draw any flash, so what lies between the flashes must agree with the whole.
        let by_traces = own.lead_between_flashes(others);
        // Were the rival true, the lead would be as far on its side: so these odds are half of the likelihood ratio's logarithm.
        let agreed = lead.abs().min(2.0 * by_traces.abs()) * by_traces * f64::from(lead * by_traces > 0.0);
        if self.fit.blades % 2 != other.fit.blades % 2 {
            return rest + if same_flashes { agreed } else { ln_odds(lead) } + earned;
        }
        // Which of the two fits the flashes better is luck, so traces that are clear by themselves need no such support.
        let alone = if same_flashes && own.is_cross_validated { ln_odds(by_traces) } else { 0.0 };
        let agreed = if alone.abs() > agreed.abs() { alone } else { agreed };
        // More blades turn less in a period, which flatters every angle. So an unlikely blade can take
        // away from the traces' evidence, but a likely one adds none.
        let against = if agreed * attitude < 0.0 { shrunk(attitude, FLATTERED).abs() } else { 0.0 };
        rest + shrunk(agreed, against)
    }

    /// An odd rotor with a full mirror image draws the very picture of one with twice the blades, so which
    /// of the two fits better is luck.
    fn mirrors_into(&self, other: &Self) -> bool {
        let has_full_image = self.fit.image_db.is_some_and(|image_db| image_db > FULL_IMAGE_DB);
        let is_one_rotation = self.fit.placement.periods_per_turn == other.fit.placement.periods_per_turn;
        has_full_image && is_one_rotation && self.fit.blades % 2 == 1 && other.fit.blades == 2 * self.fit.blades
    }

    /// Of all but the blade's attitude.
    pub(super) fn ln_prior(&self) -> f64 {
        let count = if [2, 3].contains(&self.fit.blades) { 0.0 } else { UNUSUAL_COUNT };
        let image_db = self.fit.image_db.filter(|_| !self.is_mirrored);
        let image = image_db
            .map_or(0.0, |image_db| BALANCED_IMAGE * (1.0 - image_db / USUAL_IMAGE_DB).max(0.0).powi(2));
        let dimming = if self.is_wires { 0.0 } else { self.fit.ln_dimming_prior() };
        self.offset.ln_prior + count + image + dimming + self.ln_recording_prior
    }

    fn ln_attitude_prior(&self) -> f64 {
        if self.is_wires { 0.0 } else { self.fit.ln_attitude_prior() }
    }
}

/// `value` moved towards zero by `amount`, but not past it.
fn shrunk(value: f64, amount: f64) -> f64 {
    value - value.clamp(-amount, amount)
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
