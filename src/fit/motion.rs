//! Refines the winning hypothesis on all the periods, with whichever physical model predicts best.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::bundle::parameters::{WireFit, WireParameter, Wires};
use super::bundle::problem::WireContext;
use super::bundle::tracks::Searched;
use super::bundle::{FreeBundle, lengths, limits};
use super::hypotheses::Hypothesis;
use super::hypotheses::candidates::MOST_COUNTED;
use super::objective::Objective;
use super::objective::sample::Sample;
use super::objective::score::{Score, ln_odds};
use super::profile::ProfileFit;
use super::profile::refine::ROUGH;
use super::profile::start::cos_azimuth;
use super::profile::tip::{CLEAR_END, LONGER_CELLS, LONGER_SHARE, Tip, VAGUEST};
use super::profile::unknowns::Freedom;
use super::tracked::TrackedRotor;
use super::wire_search::WireSearch;
use crate::estimate::Known;
use crate::estimate::cells::Cells;
use crate::estimate::doppler::edge::Edge;
use crate::estimate::doppler::offset::Offset;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::track::Track;
use crate::math::stats::arg_max;
use crate::model::rotor::Rotor;
use crate::result::settings::FitSettings;
use crate::result::site::Site;

/// How the rotor moved, and the models that say so.
pub(crate) struct Motion<'a> {
    /// Its track is the measured one, in pattern periods, with the error of its mean rate.
    pub(crate) sample: Sample<'a>,
    pub(crate) profile: ProfileFit,
    pub(crate) wires: FreeBundle<'a>,
    /// The better of the two.
    pub(crate) best: TrackedRotor,
    /// The same kind of model, but not fitted to the held-out periods unless it is wires, which have too
    /// few parameters for that to matter.
    pub(crate) predicting: TrackedRotor,
    pub(crate) reading: Reading,
    /// For wires: the logarithm of each other count's odds, among those of the same parity.
    pub(crate) counts: Vec<(usize, f64)>,
    pub(crate) offset: Offset,
    /// NaN unless the offset was fitted.
    pub(crate) offset_sigma_hz: f64,
    pub(crate) tip: Tip,
}

impl<'a> Motion<'a> {
    /// `track` is the one that `winner` was fitted on.
    pub(crate) fn refine(cells: &'a Cells, track: &Track, winner: &Hypothesis, settings: &FitSettings) -> Self {
        let track = track.lengthened(winner.fit.tracked().multiple());
        let mut sample = Sample::new(Objective::new(cells, &track).away_from(winner.fit.offset_hz), &track);
        let reading =
            Reading::new(cells, &track, 1.0, Offset { doppler_hz: winner.fit.offset_hz, ..winner.offset });
        let mut profile = winner.fit.clone();
        profile.placement = profile.placement.in_own_periods(profile.blades);
        let freedom = Freedom { tilt: true, ..winner.freedom(&Known::from(settings)) };

        let (mut search, ground_rival) =
            rayon::join(WireSearch::prepare(&sample, &reading, &profile, settings), || {
                profile.follow_gusts(&mut sample, freedom);
                profile.try_ground(&sample, &reading, freedom, settings)
            });
        search.pursue(&profile, &track, &sample.track);
        let mut creep_doubt = 0.0;
        let is_far_ahead = search.is_far_ahead();
        if !is_far_ahead {
            creep_doubt = profile.choose_creep(&mut sample, freedom);
            profile.refine_in_full(&mut sample, reading.offset, freedom, settings);
            search.retry_on(&profile, &sample.track);
        }
        let compare = || {
            let trained = profile.refined(&sample, &sample.training(), freedom, ROUGH);
            (search.lead_over(&trained), trained)
        };
        let assess = || {
            let (errors, reading) = rayon::join(
                || profile.errors(&sample, freedom),
                || Reading::new(cells, &sample.track, 1.0, reading.offset),
            );
            // Wires that are far ahead place a tip in the band by themselves.
            let is_needed = !is_far_ahead || reading.wraps;
            (errors, is_needed.then(|| profile.tip(&sample, &reading, errors.max_doppler_hz)), reading)
        };
        let ((lead, trained), (errors, known_tip, reading)) = rayon::join(compare, assess);
        let profile_tip = || known_tip.unwrap_or_else(|| profile.tip(&sample, &reading, errors.max_doppler_hz));
        let mut counts = Vec::new();
        let (wires, best, tip, tilt_sigma, rate_doubt) = if lead > 0.0 {
            let (mut wires, rate_doubt) = search.into_blade();
            counts = recount(&mut wires, settings);
            if wires.context.blades != profile.blades {
                // Wires fitted with the wrong count judged the others roughly.
                counts = recount(&mut wires, settings);
            }
            let tip =
                wire_tip(&wires, known_tip.is_some_and(|tip| tip.is_closed), profile_tip, profile.highest_hz);
            sample.follow(wires.context.sample.track.clone());
            let best = wires.context.tracked(wires.bundle.best.count, &wires.bundle.best.wires);
            let tilt_sigma = wires.assessed.sigma(WireParameter::Tilt);
            (wires, best, tip, tilt_sigma, rate_doubt)
        } else {
            (
                search.into_likeness(&profile, &sample.track),
                profile.tracked(),
                profile_tip(),
                errors.tilt,
                creep_doubt,
            )
        };
        let tip =
            tip.over_ground(ground_rival, profile.most_ground_scale(&sample, settings), cells.radar.cell_hz());
        let track = &mut sample.track;
        track.relative_sigma = track.relative_sigma.max(tilt_sigma / track.periods()).max(rate_doubt);
        allow_for_yaw(track, &best.rotor, &settings.site);
        let offset = Offset { doppler_hz: best.rotor.offset_hz, ..winner.offset };
        let predicting = if wires.is_wires { best.clone() } else { trained.tracked() };
        Self {
            sample,
            reading,
            counts,
            predicting,
            profile,
            wires,
            best,
            offset,
            offset_sigma_hz: errors.offset_hz,
            tip,
        }
    }
}

/// A yaw move shifts the angle at which a blade flashes, which the track takes for a change of speed.
fn allow_for_yaw(track: &mut Track, rotor: &Rotor, site: &Site) {
    let Some(projection) = &track.projection else { return };
    let turns_a_second = track.mean_rate_hz() / rotor.blades as f64;
    let speed_error = |span_s: [f64; 2]| {
        let cosines = span_s.map(|time_s| rotor.cos_azimuth * projection.share.at(time_s));
        site.broadside_shift_rad(cosines) / (TAU * turns_a_second * (span_s[1] - span_s[0]))
    };
    track.relative_sigma = track.relative_sigma.hypot(speed_error(track.span_s));
    if let Some(sigma) = &mut track.speed_sigma {
        let step_s = (sigma.span[1] - sigma.span[0]) / (sigma.values.len() - 1) as f64;
        for (knot, value) in sigma.values.iter_mut().enumerate() {
            let time_s = sigma.span[0] + knot as f64 * step_s;
            *value = value.hypot(speed_error([time_s - step_s, time_s + step_s]));
        }
    }
}

/// Wires predict their own faint tip traces exactly, so they count the blades better than a profile.
fn recount(free: &mut FreeBundle<'_>, settings: &FitSettings) -> Vec<(usize, f64)> {
    let (blades, fit) = (free.context.blades, free.bundle.best);
    let with_count = |count: usize| {
        let (rate_hz, wavelength_m) =
            (free.context.sample.track.mean_rate_hz(), free.context.sample.objective.cells.radar.wavelength_m);
        let cos_azimuth = cos_azimuth(settings, wavelength_m, rate_hz / count as f64, fit.wires.max_doppler_hz);
        let wires = Wires { spread_deg: fit.wires.spread_deg * blades as f64 / count as f64, ..fit.wires };
        (WireContext { blades: count, cos_azimuth, ..free.context.clone() }, wires)
    };
    let counts: Vec<usize> = (1..=MOST_COUNTED.max(blades))
        .filter(|count| count % 2 == blades % 2 && (*count <= MOST_COUNTED || *count == blades))
        .collect();
    let score = |&count: &usize| {
        let (context, wires) = with_count(count);
        Score::of(&context.sample, &context.tracked(fit.count, &wires))
    };
    let scores: Vec<Score> = counts.par_iter().map(score).collect();
    let best = arg_max(scores.iter().map(Score::ln_likelihood));
    let ln_odds: Vec<(usize, f64)> =
        counts.iter().zip(&scores).map(|(&count, score)| (count, ln_odds(score.lead(&scores[best])))).collect();
    if Known::from(settings).blades.is_none() && counts[best] != blades {
        let (context, wires) = with_count(counts[best]);
        let natural = limits::natural(&wires, context.period_deg());
        *free = FreeBundle::new(Searched::new(context, &wires, &natural), wires, natural, true);
    }
    let own = ln_odds.iter().find(|(count, _)| *count == free.context.blades).map_or(0.0, |own| own.1);
    ln_odds
        .into_iter()
        .filter(|(count, _)| *count != free.context.blades)
        .map(|(count, ln_odds)| (count, ln_odds - own))
        .collect()
}

/// The maximum Doppler of a blade that is wires, if longer ones would fit clearly worse. It is far finer
/// than the profile's.
fn wire_tip(free: &FreeBundle<'_>, is_closed: bool, by_profile: impl FnOnce() -> Tip, highest_hz: f64) -> Tip {
    let by_wires = |edge: Edge| Tip { edge, is_closed, is_reached: false, may_be_fitting: false };
    let (context, WireFit { count, wires, .. }) = (&free.context, free.bundle.best);
    let (doppler_hz, sigma_hz) = (wires.max_doppler_hz, free.assessed.sigma(WireParameter::MaxDoppler));
    let (sample, cell_hz) = (&context.sample, context.sample.objective.cells.radar.cell_hz());
    let nyquist_hz = sample.objective.cells.grid.band_hz() / 2.0;
    if doppler_hz > nyquist_hz {
        let lead = lengths::lead_of_length(context, &free.bundle.best, highest_hz);
        if lead < CLEAR_END {
            return by_wires(Edge::Wraps { at_least_hz: nyquist_hz });
        }
    }
    let longer =
        Wires { max_doppler_hz: doppler_hz + (LONGER_SHARE * doppler_hz).max(LONGER_CELLS * cell_hz), ..wires };
    let (frames, [own, longer]) = (sample.all(), [wires, longer].map(|wires| context.tracked(count, &wires)));
    let rise = (sample.misfit(&frames, &longer) - sample.misfit(&frames, &own))
        / sample.dispersion(&frames, &own, Some(&longer));
    let (found, is_fine) = (
        by_wires(Edge::Found { doppler_hz, sigma_hz }),
        sigma_hz.is_normal() && sigma_hz < VAGUEST * doppler_hz,
    );
    if is_fine && rise > CLEAR_END {
        return found;
    }
    let by_profile = by_profile();
    if is_fine && matches!(by_profile.edge, Edge::Found { .. }) { found } else { by_profile }
}
