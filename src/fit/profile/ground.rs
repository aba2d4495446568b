//! Tries the paths by way of the ground, where the site says that their traces would lie apart from the direct one's.

use rayon::prelude::*;

use super::ProfileFit;
use super::points::FIRST_FITTING;
use super::start::cos_azimuth;
use super::tip_signs::SEARCHED_TRACE;
use super::unknowns::Freedom;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::doppler::traces::{Trace, TraceFold};
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::Score;
use crate::math::least_squares::Effort;
use crate::model::ground::{Ground, Stand};
use crate::model::range::OUT_OF_PLANE;
use crate::model::slopes::Quantity;
use crate::result::settings::FitSettings;

/// A path whose Doppler is within this share of the direct one's only makes that fade.
const SAME_DOPPLER: f64 = 0.02;
/// Between a field and calm water.
const FIRST_REFLECTION_DB: f64 = -5.0;
const FIRST_FRAMES: usize = 200;
const FIRST_FIT: Effort = Effort { most_steps: 5, least_gain: 0.005 };
const SECOND_FIT: Effort = Effort { most_steps: 6, least_gain: 3e-3 };
const OTHER_TRACES: usize = 3;
const FINALISTS: usize = 3;
const FITTINGS: usize = 3;
/// One fit clearly predicts better than another at this many standard deviations.
const CLEAR_GROUND: f64 = 3.0;
/// The front or the back, and left or right.
const SIDES: [[f64; 2]; 4] = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];

impl ProfileFit {
    /// Becomes a rotor over reflecting ground, if the traces say so. Returns the furthest maximum Doppler
    /// that is not ruled out, over its own.
    pub(crate) fn try_ground(
        &mut self,
        sample: &Sample<'_>,
        reading: &Reading,
        freedom: Freedom,
        settings: &FitSettings,
    ) -> f64 {
        let site = &settings.site;
        let image_rad =
            site.radar_height_m.zip(site.range_m).map_or(0.0, |(height_m, range_m)| 2.0 * height_m / range_m);
        if image_rad < SAME_DOPPLER * self.cos_azimuth {
            return 1.0;
        }
        // Paths that differ only in their timing leave the tip where it is, unless their traces have passed for
        // the laps of a longer blade.
        let may_mislead = self.wraps(sample) || self.most_ground_scale(sample, settings) > 1.0 + SAME_DOPPLER;
        // The fit so far may have followed any of the three paths, and so may any other trace.
        let few = sample.thinned(FIRST_FRAMES);
        let fresh = if may_mislead { self.on_each_trace(sample, reading, settings) } else { Vec::new() };
        let bases = (0..=1 + usize::from(may_mislead))
            .map(|bounces| (&*self, bounces))
            .chain(fresh.iter().map(|fit| (fit, 0)));
        let starts: Vec<_> = bases.flat_map(|base| SIDES.map(|sides| (base, sides))).collect();
        let first_fit = |&((base, bounces), sides): &((&Self, usize), [f64; 2])| {
            let start = Self { dispersion: self.dispersion, ..base.as_path(sample, settings, sides, bounces)? };
            Some((start.refined(&few, &few.training(), freedom, FIRST_FIT), sides))
        };
        let mut fits: Vec<(Self, [f64; 2])> = starts.par_iter().filter_map(first_fit).collect();
        fits.sort_by(|a, b| a.0.misfit.total_cmp(&b.0.misfit));
        // Starts that have come to the same tip stand for one rival.
        let mut tips_hz: Vec<f64> = Vec::new();
        let is_new = |(fit, _): &(Self, [f64; 2])| {
            let is_new = tips_hz.iter().all(|tip_hz| (tip_hz / fit.max_doppler_hz - 1.0).abs() > SAME_DOPPLER);
            tips_hz.extend(is_new.then_some(fit.max_doppler_hz));
            is_new
        };
        fits.retain(is_new);
        fits.truncate(FINALISTS);

        let frames = sample.training();
        let second_fit = |mut fit: Self| {
            fit.restation(sample);
            fit.add_fittings(sample, &frames, FITTINGS);
            let fit = fit.refined(sample, &frames, freedom, SECOND_FIT);
            (Score::of(sample, &fit.tracked()), fit)
        };
        let placed = fits.into_iter().map(|(fit, sides)| fit.on_ground(sample, settings, sides).unwrap_or(fit));
        let mut scored: Vec<(Score, Self)> =
            placed.chain([self.clone()]).collect::<Vec<_>>().into_par_iter().map(second_fit).collect();
        let Some(without) = scored.pop() else { return 1.0 };
        scored.retain(|(_, fit)| !fit.wraps(sample));
        // Fittings can draw any trace, but hardly just where the ground would. So where the bounced traces show,
        // it is the fit without them that must clearly win.
        let shows = |(score, fit): &&(Score, Self)| {
            let mut direct = fit.clone();
            direct.profile.ground = None;
            score.lead(&Score::of(sample, &direct.tracked())) > CLEAR_GROUND
                && without.0.lead(score) < CLEAR_GROUND
        };
        let taken =
            scored.iter().filter(shows).max_by(|a, b| a.0.ln_likelihood().total_cmp(&b.0.ln_likelihood()));
        // With no sign of the ground, a rival on it must at least fit better.
        let (winner, margin) = taken.map_or((&without, 0.0), |taken| (taken, CLEAR_GROUND));
        let rivals = scored.iter().filter(|(score, _)| winner.0.lead(score) < margin);
        let shares = rivals.map(|(_, rival)| rival.max_doppler_hz / winner.1.max_doppler_hz);
        let furthest = shares.max_by(|a, b| a.ln().abs().total_cmp(&b.ln().abs()));
        if let Some((_, fit)) = taken {
            *self = fit.clone();
        }
        furthest.unwrap_or(1.0)
    }

    /// The most by which this fit's Doppler can exceed the direct path's, if it is a bounced one's; 1 without a site.
    pub(crate) fn most_ground_scale(&self, sample: &Sample<'_>, settings: &FitSettings) -> f64 {
        let scale = |sides| {
            let direct =
                self.as_path(sample, settings, sides, 2).or_else(|| self.on_ground(sample, settings, sides))?;
            Some(direct.profile.ground?.paths[1].doppler_scale)
        };
        SIDES.into_iter().filter_map(scale).fold(1.0, f64::max)
    }

    /// The bounced traces place the tip by way of their paths, which are those of a tip in the rotor's plane.
    /// A bent blade changes each path's Doppler in proportion to its nearness.
    pub(super) fn path_sigma_hz(&self) -> f64 {
        let apart =
            self.profile.ground.map_or(0.0, |ground| (ground.paths[1].doppler_scale - 1.0).abs().min(1.0));
        OUT_OF_PLANE * self.profile.nearness.abs() * apart * self.max_doppler_hz
    }

    /// Whether every path in this fit has the direct one's Doppler.
    pub(super) fn is_on_one_doppler(&self) -> bool {
        self.profile.ground.is_none_or(|ground| ground.paths[1].doppler_scale < 1.0 + SAME_DOPPLER)
    }

    /// First profiles that end where the flashes do, and on each of the clearest traces inside this one's tip.
    fn on_each_trace(&self, sample: &Sample<'_>, reading: &Reading, settings: &FitSettings) -> Vec<Self> {
        let objective = &sample.objective;
        let fold = TraceFold::new(
            objective.cells,
            &objective.floor,
            &sample.track,
            self.offset_hz,
            self.max_doppler_hz,
        );
        let is_other = |trace: &Trace| {
            trace.significance > SEARCHED_TRACE
                && trace.max_doppler_hz < (1.0 - SAME_DOPPLER) * self.max_doppler_hz
        };
        let traces = fold.find(self.blades).into_iter().filter(is_other).take(OTHER_TRACES).map(Some);
        [None]
            .into_iter()
            .chain(traces)
            .map(|trace| Self::first(sample, reading, self.blades, trace, settings))
            .collect()
    }

    /// With the paths that its present Doppler gives on these sides; `None` without the site and the blade length.
    fn on_ground(&self, sample: &Sample<'_>, settings: &FitSettings, sides: [f64; 2]) -> Option<Self> {
        let (site, length_m) = (&settings.site, settings.blade_length_m?);
        let stand = Stand {
            range: site.range_m? / length_m,
            hub_height: site.hub_height_m? / length_m,
            radar_height: site.radar_height_m.filter(|height_m| *height_m > 0.0)? / length_m,
            tilt_rad: site.likeliest_tilt_deg().to_radians(),
        };
        let wavelength_m = sample.objective.cells.radar.wavelength_m?;
        let mut fit = self.clone();
        fit.set_azimuth(cos_azimuth(settings, Some(wavelength_m), fit.rotation_hz, fit.max_doppler_hz));
        let reflection_db = fit.profile.ground.map_or(FIRST_REFLECTION_DB, |ground| ground.reflection_db);
        fit.profile.ground = Some(Ground { paths: stand.paths(fit.cos_azimuth, sides)?, reflection_db });
        Some(fit)
    }

    /// The rotor with the same flashes, whose tip draws this fit's trace on the path with this many bounces.
    fn as_path(
        &self,
        sample: &Sample<'_>,
        settings: &FitSettings,
        sides: [f64; 2],
        bounces: usize,
    ) -> Option<Self> {
        const ROUNDS: usize = 4;
        let mut fit = self.on_ground(sample, settings, sides)?;
        fit.profile.points.truncate(FIRST_FITTING);
        if bounces > 0 {
            // The paths depend on the direct Doppler, which is sought.
            for _ in 0..ROUNDS {
                fit.set(
                    Quantity::MaxDopplerHz,
                    self.max_doppler_hz / fit.profile.ground?.paths[bounces - 1].doppler_scale,
                );
                fit = fit.on_ground(sample, settings, sides)?;
            }
            fit.turn_back(fit.profile.ground?.paths[bounces - 1].lead_rad.to_degrees());
            fit = fit.with_new_end(sample);
        }
        fit.profile.nearness = fit.tracked().rotor.nearness_by_range();
        Some(fit)
    }
}
