//! Decides the period, the blade count, the hub and the tip together.
//!
//! Each hypothesis gets one number, its log-likelihood plus its log-prior. The winner is the maximum, and every
//! doubt is the probability that is left over. No blade is fitted for this: it is all read from the fold.

mod coverage;
pub(crate) mod curve;
mod flashes;
mod ground;
pub(crate) mod hypothesis;
mod priors;
mod traces;

use std::sync::Arc;

use crate::estimate::cells::Cells;
use crate::estimate::fold::flash::Flashes;
use crate::estimate::fold::hub::Offset;
use crate::estimate::fold::{Columns, Sums, hub};
use crate::estimate::period::bands::{Bands, Broadband};
use crate::estimate::period::template::held_out_gain;
use crate::estimate::track::Track;
use crate::math::stats::{SortByNumber, arg_max, distinct, extremes, median};
use crate::result::settings::FitSettings;
use hypothesis::{Hypothesis, Judge, Reading};

/// A hypothesis is ruled out under this share of the winner's probability.
pub(crate) const RULED_OUT: f64 = 0.03;
/// The largest blade count that is told apart from its neighbours.
const MOST_COUNTED: usize = 8;
/// A period must fit into the recording this often, and hold this many frames.
const FEWEST_PERIODS: f64 = 1.7;
const FEWEST_FRAMES: f64 = 2.0;
/// A stray echo's or a timing's likelihood is tempered from here on.
const MODEL_NATS: f64 = 11.0;
/// What a period loses if it predicts nothing of the held-out ones, and the loss from which it is not tried.
const HELD_OUT_NATS: f64 = 46.0;
const HOPELESS_NATS: f64 = 10.0;

/// A likelihood counts for less and less beyond `scale` nats, as its error is then the model's and not the noise's.
fn tempered(nats: f64, scale: f64) -> f64 {
    nats.min(0.0) + scale * (nats.max(0.0) / scale).ln_1p()
}

/// Every account of the recording, with the logarithm of its probability.
#[derive(Clone)]
pub(crate) struct Posterior {
    /// The winner, which has the given blade count, and then its rivals from the likeliest on.
    pub(crate) rotors: Vec<Hypothesis>,
    /// It repeats, but is no rotor.
    pub(crate) ln_no_rotor: f64,
    /// The period is the beat of a faster rotor with the frames.
    pub(crate) ln_stroboscopic: f64,
}

impl Posterior {
    pub(crate) fn winner(&self) -> &Hypothesis {
        &self.rotors[0]
    }

    /// Whether an account with this number is still open beside the winner.
    pub(crate) fn allows(&self, ln_posterior: f64) -> bool {
        ln_posterior > self.winner().ln_posterior + RULED_OUT.ln()
    }

    /// The blade counts that are not ruled out, ascending. A given count wins without being the likeliest, so it can be.
    pub(crate) fn counts(&self) -> Vec<usize> {
        let [_, best] = extremes(self.rotors.iter().map(|rotor| rotor.ln_posterior));
        let open = self.rotors.iter().filter(|rotor| rotor.ln_posterior > best + RULED_OUT.ln());
        distinct(open.map(|rotor| rotor.blades), |count| count as f64)
    }

    /// The rotors that are still open beside the winner.
    pub(crate) fn rivals(&self) -> impl Iterator<Item = &Hypothesis> {
        self.rotors[1..].iter().filter(|rival| self.allows(rival.ln_posterior))
    }
}

/// The posterior of a recording whose pattern follows `track`; `None` if the fold holds nothing to judge.
pub(crate) fn decide(cells: &Cells, track: &Track, settings: &FitSettings) -> Option<Posterior> {
    let (band_hz, rate_hz) = (cells.grid.band_hz(), track.mean_rate_hz());
    let edge_on_hz =
        settings.edge_on_hz(cells.radar.wavelength_m, rate_hz / settings.likeliest_blades() as f64);
    // Far enough to find out a radius that was given as the diameter.
    let reach_hz = edge_on_hz.map_or(f64::MAX, |hz| 2.1 * hz).clamp(band_hz, priors::MOST_LAPS * band_hz);
    let sums = |offset: Offset| Sums::new(cells, track, Columns::fine(cells, offset.doppler_hz, reach_hz), 2);
    let counts: Vec<usize> =
        settings.given_blades().map_or_else(|| (1..=MOST_COUNTED).collect(), |blades| vec![blades]);

    // The search may have found the pattern's half or its double: an odd rotor's sides can look alike, and frames
    // can miss every second flash.
    let likeliest = settings.likeliest_offset(cells);
    let bands = Bands::new(cells, Broadband::Keep);
    let gain = |multiple: f64| held_out_gain(&bands, &track.lengthened(multiple));
    let own = gain(1.0);
    let shows = |&multiple: &f64| {
        track.periods() >= FEWEST_PERIODS * multiple && multiple >= FEWEST_FRAMES * cells.frame_s * rate_hz
    };
    let ln_held_out = |multiple: f64| {
        let other = gain(multiple);
        let ln_odds = HELD_OUT_NATS * (other - own) / other.max(own).max(0.1 * bands.variance())
            - priors::OTHER_PERIOD_NATS;
        // One real channel shows an odd rotor's two sides alike.
        (
            multiple,
            if cells.background.mirrored && likeliest.doppler_hz < cells.radar.cell_hz() && multiple > 1.0 {
                ln_odds.max(0.0)
            } else {
                ln_odds
            },
        )
    };
    let others =
        [2.0, 0.5].into_iter().filter(shows).map(ln_held_out).filter(|period| period.1 > -HOPELESS_NATS);
    let periods: Vec<(f64, f64)> = std::iter::once((1.0, 0.0)).chain(others).collect();

    let first = sums(likeliest);
    let mut hubs = hub::others(cells, &first.fold(cells, 1.0), likeliest);
    hubs.retain(|_| settings.doppler_offset_hz.is_none());
    let (mut rotors, mut ln_no_rotor) = (Vec::<Hypothesis>::new(), f64::MIN);
    for (offset, sums) in std::iter::once((likeliest, first))
        .chain(hubs.into_iter().map(|offset| settings.bounded(offset)).map(|offset| (offset, sums(offset))))
    {
        for &(multiple, ln_held_out) in &periods {
            let leader = rotors.get(arg_max(rotors.iter().map(|rotor| rotor.ln_posterior)));
            // Sides that can be told apart leave nothing for a longer period to explain.
            let is_plain = leader.is_some_and(|leader| leader.tip.share_within([0.0, 0.45 * band_hz]) > 0.9);
            if multiple > 1.0 && ln_held_out < 0.0 && is_plain {
                continue;
            }
            let ln_leader = leader.map_or(f64::MIN, |leader| leader.ln_posterior);
            let fold = sums.fold(cells, multiple);
            let flashes = Flashes::find(cells, &fold);
            let reading = Arc::new(Reading { fold, flashes, offset, rate_hz: rate_hz / multiple, ln_held_out });
            let judge = Judge::new(cells, settings, &reading);
            let found = judge.rotors(&counts);
            let best = found.get(arg_max(found.iter().map(|rotor| rotor.ln_posterior)));
            if let Some(best) = best.filter(|best| best.ln_posterior > ln_leader) {
                ln_no_rotor = judge.no_rotor(best).max(ln_no_rotor);
                // A given count is put to the test too, against all but the rarest.
                rotors.extend(judge.rotors(
                    &(1..=MOST_COUNTED - 2).filter(|blades| !counts.contains(blades)).collect::<Vec<_>>(),
                ));
            }
            rotors.extend(found);
        }
    }
    let mut rotors = merged(rotors);
    let winner = rotors.iter().position(|rotor| counts.contains(&rotor.blades))?;
    rotors[..=winner].rotate_right(1);
    let ln_stroboscopic = rotors[0].ln_posterior + ln_faster_rotor(cells, settings, &rotors[0]);
    Some(Posterior { rotors, ln_no_rotor, ln_stroboscopic })
}

/// One hypothesis for each period, hub and blade count, with the probability of all its ways of flashing. The
/// likeliest comes first.
fn merged(mut all: Vec<Hypothesis>) -> Vec<Hypothesis> {
    let unlikeliness = |rotor: &Hypothesis| -rotor.ln_posterior;
    all.retain(|rotor| rotor.ln_posterior.is_finite());
    all.sort_by_number(unlikeliness);
    let mut rotors: Vec<Hypothesis> = Vec::new();
    for rotor in all {
        match rotors
            .iter_mut()
            .find(|other| Arc::ptr_eq(&other.reading, &rotor.reading) && other.blades == rotor.blades)
        {
            Some(same) => {
                let odds = (rotor.ln_posterior - same.ln_posterior).exp();
                same.tip = (rotor.tip * odds + &same.tip).normalised();
                same.ln_posterior += odds.ln_1p();
            }
            None => rotors.push(rotor),
        }
    }
    rotors.sort_by_number(unlikeliness);
    rotors
}

/// The odds of a rotor that turns by one more period between frames, and so draws the same fold. A burst must be too
/// short to see it turn, or else it flashes in nearly every frame and raises the floor.
fn ln_faster_rotor(cells: &Cells, settings: &FitSettings, rotor: &Hypothesis) -> f64 {
    /// Bursts from one frame to the next, beyond which it can hide between them, and under which it draws a comb.
    const GAPPED_BURSTS: f64 = 3.0;
    const GAPLESS_BURSTS: f64 = 0.4;
    /// A floor this far (15 dB) over that beyond the tip is lit.
    const LIT_FLOOR: f32 = 30.0;
    let (fold, hop_bursts) = (&rotor.reading.fold, cells.frame_s / cells.radar.burst_s());
    let tip = rotor.tip.peak_hz() / fold.columns.step_hz;
    let floor = |shares: [f64; 2]| {
        let steps = ((shares[0] * tip) as isize..=(shares[1] * tip) as isize).flat_map(|steps| [steps, -steps]);
        median(steps.map(|steps| fold.floors[fold.columns.index(steps)]).filter(|floor| floor.is_finite()))
    };
    let is_lit = hop_bursts > GAPLESS_BURSTS && floor([0.6, 0.9]) > LIT_FLOOR * floor([1.2, 1.5]).max(1.0);
    let is_too_fast =
        settings.is_too_fast((cells.frame_s.recip() - rotor.reading.rate_hz) / rotor.blades as f64);
    let ln_prior = if is_too_fast { priors::TOO_FAST } else { 0.0 };
    if is_lit || hop_bursts > GAPPED_BURSTS { ln_prior } else { f64::NEG_INFINITY }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::result::settings::BladeCount;

    /// On a track whose period is `found` times the true one.
    fn decided(scene: Scene, found: f64, change: impl FnOnce(&mut FitSettings)) -> Posterior {
        let (recorded, mut settings) = (scene.record(), FitSettings::default());
        change(&mut settings);
        decide(&recorded.cells, &recorded.track.lengthened(found), &settings).unwrap()
    }

    fn interval_hz(posterior: &Posterior) -> [f64; 2] {
        [0.023, 0.977].map(|share| posterior.winner().tip.quantile_hz(share))
    }

    #[test]
    fn a_plain_rotor_rules_out_every_rival_and_its_tip_may_lie_further_up_than_down() {
        let posterior =
            decided(Scene { tip: 2.0, ..Scene::default() }, 1.0, |settings| settings.blades = BladeCount::Auto);
        assert_eq!((posterior.counts(), posterior.rivals().count()), (vec![3], 0));
        assert!(!posterior.allows(posterior.ln_no_rotor) && !posterior.allows(posterior.ln_stroboscopic));
        let [low, high] = interval_hz(&posterior);
        assert!(low < 330.0 && high - 330.0 > 330.0 - low && high < 360.0, "{low} to {high}");
    }

    #[test]
    fn a_period_that_the_search_halved_or_doubled_is_put_right() {
        for found in [0.5, 2.0] {
            assert_eq!(decided(Scene::default(), found, |_| {}).winner().reading.fold.multiple, 1.0 / found);
        }
    }

    #[test]
    fn a_null_in_the_outer_blade_is_not_its_end() {
        let [low, high] = interval_hz(&decided(Scene { dark: (0.7, 0.88), ..Scene::default() }, 1.0, |_| {}));
        assert!(low > 315.0 && low < 330.0 && high > 330.0, "{low} to {high}");
    }

    #[test]
    fn faint_traces_with_no_flash_are_a_rotor() {
        let posterior = decided(Scene { flash: 0.0, tip: 0.3, ..Scene::default() }, 1.0, |_| {});
        assert!(!posterior.allows(posterior.ln_no_rotor) && posterior.rivals().count() == 0);
        let [low, high] = interval_hz(&posterior);
        assert!(
            (315.0..330.0).contains(&low) && high > 330.0 && posterior.winner().tip_hz() < 340.0,
            "{low} to {high}"
        );
    }

    #[test]
    fn a_bound_picks_the_lap_that_a_faint_flash_leaves_open() {
        let faint = Scene { max_doppler_hz: 1700.0, flash: 60.0, ..Scene::default() };
        let within = |posterior: &Posterior| posterior.winner().tip.share_within([1500.0, 1900.0]);
        assert!(within(&decided(faint, 1.0, |_| {})) < 0.8);
        assert!(
            within(&decided(faint, 1.0, |settings| settings.bounds.max_doppler_hz = Some([1600.0, 1800.0])))
                > 0.95
        );
    }
}
