//! Moves the tip of a profile to another trace, where the fit alone would not find its way.

use super::ProfileFit;
use super::points::{FIRST_FITTING, glint, shines};
use super::tip::{CLEAR_END, CLEAR_TRACE, CLEARLY_LONGER};
use super::unknowns::Freedom;
use crate::fit::objective::Observed;
use crate::fit::objective::sample::Sample;
use crate::math::least_squares::Effort;
use crate::model::geometry::Side;
use crate::model::profile::Point;
use crate::model::slopes::Quantity;

/// A trace is sought out to this many times the tip's radius: in the band, and where the laps of a flash hide its end.
const FURTHEST_TRACE: [f64; 2] = [2.0, 3.0];
const LEAST_GROWTH: f64 = 0.04;
const GROWING: Effort = Effort { most_steps: 4, least_gain: 2e-3 };
const SHRINKING: Effort = Effort { most_steps: 10, least_gain: 1e-3 };

impl ProfileFit {
    /// The side whose flash is seen to reach further.
    pub(super) fn longer_side(&self) -> Side {
        let reach = |side: Side| {
            let strength_db = self.profile.side(side).last().map_or(0.0, |tip| tip.strength_db);
            // A side that is faint at its end says little of where that is.
            -self.profile.tip_rounding[side.index()] + 0.002 * strength_db.min(15.0)
        };
        Side::BOTH[usize::from(reach(Side::Receding) > reach(Side::Approaching))]
    }

    /// The same echo from a blade that is `factor` times as long, except that its flashes end at the new tip.
    fn rescaled(&self, factor: f64) -> Self {
        let mut new = self.clone();
        new.set(Quantity::MaxDopplerHz, factor * self.max_doppler_hz);
        new.profile.nearness *= factor;
        for point in &mut new.profile.points {
            point.radius /= factor;
            let aspects = point.aspects.iter_mut().filter(|aspect| shines(aspect));
            aspects.for_each(|aspect| aspect.strength_db -= 20.0 * factor.log10());
        }
        new
    }

    /// A longer blade, on which the old tip is a fitting. The new tip raises the level by `rise`.
    pub(super) fn lengthened(&self, sample: &Sample<'_>, factor: f64, rise: f32) -> Self {
        let mut longer = self.rescaled(factor);
        let tip = longer.steady_point(sample, 1.0, rise);
        let fitting = std::mem::replace(&mut longer.profile.points[0], tip);
        longer.profile.points.push(fitting);
        longer
    }

    /// The brightest trace may be a fitting's. If a trace or a flash reaches beyond the tip, and a longer
    /// blade then fits clearly better, this becomes that blade. Returns whether it did.
    pub(crate) fn grow(&mut self, sample: &Sample<'_>, frames: &[&Observed], freedom: Freedom) -> bool {
        let cell_share = sample.objective.cells.radar.cell_hz() / self.max_doppler_hz;
        let wraps = self.max_doppler_hz > sample.objective.cells.grid.band_hz() / 2.0;
        let furthest = (self.highest_hz / self.max_doppler_hz).clamp(1.0, FURTHEST_TRACE[usize::from(wraps)]);
        // Nearer than this, a trace may be the skirt of the tip's own.
        let resolved =
            (sample.objective.cells.response.main_lobe_cells.min(3.0) * cell_share).max(LEAST_GROWTH);
        let beyond =
            self.missing_traces(sample, frames, furthest).into_iter().find(|trace| trace.0 > 1.0 + resolved);
        let misfit = |fit: &Self| sample.misfit(frames, &fit.tracked());
        let start = beyond.map(|(radius, rise)| self.lengthened(sample, radius, rise)).or_else(|| {
            let longer = self.lengthened(sample, 1.0 + (1.5 * cell_share).max(LEAST_GROWTH), 0.0);
            (misfit(&longer) < misfit(self) + CLEAR_END * self.dispersion).then_some(longer)
        });
        let Some(longer) = start else { return false };
        let longer = longer.with_new_end(sample).refined(sample, frames, freedom, GROWING);
        let chi_square = (self.misfit - longer.misfit) / self.dispersion;
        // A bright trace leaves a misfit in its skirts, which a tip just beyond it would cover.
        let growth = longer.max_doppler_hz / self.max_doppler_hz;
        let is_apart =
            || growth > 1.0 + 2.0 * resolved || longer.dips_before_tip(sample, frames, growth.recip());
        let is_better = chi_square > CLEARLY_LONGER
            && growth > 1.0
            && (chi_square > CLEAR_END && is_apart() || self.tip_trace_lead(sample) < CLEAR_TRACE);
        if is_better {
            *self = longer;
        }
        is_better
    }

    /// The laps of an aliased flash can hide a blade that is too long, whose true tip then passes for a
    /// fitting. If no trace shows at the tip, and the blade fits as well when it ends at its outermost
    /// fitting, this becomes that blade. Returns whether it did.
    pub(crate) fn shrink(&mut self, sample: &Sample<'_>, frames: &[&Observed], freedom: Freedom) -> bool {
        let (points, nyquist_hz) = (&self.profile.points, sample.objective.cells.grid.band_hz() / 2.0);
        let wrapped = (FIRST_FITTING..points.len())
            .filter(|&index| points[index].radius * self.max_doppler_hz > nyquist_hz);
        let Some(outermost) = wrapped.max_by(|&a, &b| points[a].radius.total_cmp(&points[b].radius)) else {
            return false;
        };
        if self.tip_trace_lead(sample) > CLEAR_TRACE {
            return false;
        }
        let mut shorter = self.rescaled(points[outermost].radius);
        let tip = shorter.profile.points.remove(outermost);
        // The tip has no angle of its own, so the rotor takes it over.
        shorter.set(Quantity::AngleRad, self.value(Quantity::AngleRad) - tip.lag_deg.to_radians());
        let stations = shorter.profile.approaching.iter_mut().chain(&mut shorter.profile.receding);
        stations.for_each(|station| station.lag_deg -= tip.lag_deg);
        shorter.profile.points.iter_mut().for_each(|point| point.lag_deg -= tip.lag_deg);
        shorter.profile.points[0] = Point { radius: 1.0, lag_deg: 0.0, ..tip };
        let shorter = shorter.with_new_end(sample).refined(sample, frames, freedom, SHRINKING);
        let fits_as_well = (shorter.misfit - self.misfit) / self.dispersion < CLEARLY_LONGER;
        if fits_as_well {
            *self = shorter;
        }
        fits_as_well
    }

    /// With the stations and the glints placed for the present tip.
    pub(super) fn with_new_end(mut self, sample: &Sample<'_>) -> Self {
        self.restation(sample);
        Side::BOTH.into_iter().for_each(|side| self.profile.points[glint(side)] = self.new_glint(sample, side));
        self
    }
}
