//! Moves the tip of a profile to another trace, where the fit alone would not find its way.

use super::ProfileFit;
use super::points::{FIRST_FITTING, glint, shines};
use super::refine::ASPECTS;
use super::tip::{CLEAR_END, CLEAR_TRACE, CLEARLY_LONGER, VAGUEST};
use super::unknowns::Freedom;
use crate::fit::objective::Observed;
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::Score;
use crate::math::least_squares::Effort;
use crate::model::geometry::Side;
use crate::model::profile::Point;
use crate::model::slopes::Quantity;

/// A trace is sought out to this many times the tip's radius: in the band, and where the laps of a flash hide its end.
const FURTHEST_TRACE: [f64; 2] = [2.0, 3.0];
const LEAST_GROWTH: f64 = 0.04;
/// Between flashes that are nearer than this, no choice of broadside changes their radii by much.
const LEAST_EDGE_ANGLE_DEG: f64 = 10.0;
const GROWING: Effort = Effort { most_steps: 4, least_gain: 2e-3 };
const SPLITTING: Effort = Effort { most_steps: 6, least_gain: 1e-3 };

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
    /// `flash_runs_on` is a second opinion, for a gain that could come from a trace's skirts.
    pub(crate) fn grow(
        &mut self,
        sample: &Sample<'_>,
        frames: &[&Observed],
        freedom: Freedom,
        flash_runs_on: impl Fn(&Self) -> bool,
    ) -> bool {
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
            && (chi_square > CLEAR_END && is_apart()
                || self.tip_trace_lead(sample) < CLEAR_TRACE
                || flash_runs_on(self));
        if is_better {
            *self = longer;
        }
        is_better
    }

    /// A fitting within a main lobe of the tip draws one trace with it, and the fit ends between the two.
    /// This tries them apart.
    pub(super) fn split_tip_trace(&mut self, sample: &Sample<'_>, frames: &[&Observed], freedom: Freedom) {
        /// Half of the trace's power goes to the new tip.
        const HALF_DB: f64 = -3.0;
        let apart = (sample.objective.cells.radar.cell_hz() / self.max_doppler_hz).max(LEAST_GROWTH);
        let mut split = self.rescaled(1.0 + apart);
        let inner = &mut split.profile.points[0];
        inner.aspects.iter_mut().for_each(|aspect| aspect.strength_db += HALF_DB);
        let inner = Point { radius: std::mem::replace(&mut inner.radius, 1.0) - apart / 2.0, ..inner.clone() };
        split.profile.points.push(inner);
        let split = split.with_new_end(sample).refined(sample, frames, freedom, SPLITTING);
        let lead = Score::of(sample, &split.tracked()).lead(&Score::of(sample, &self.tracked()));
        if lead > CLEAR_TRACE && self.misfit - split.misfit > CLEAR_END * self.dispersion {
            *self = split;
        }
    }

    /// A fit that starts a little beyond the tip's trace takes that for a fitting's. So a trace just inside a
    /// dark tip becomes the tip's, if that fits clearly better, or as well and with a clear trace. Returns whether
    /// it did.
    pub(super) fn end_at_close_fitting(
        &mut self,
        sample: &Sample<'_>,
        frames: &[&Observed],
        freedom: Freedom,
    ) -> bool {
        let fittings = self.profile.points[FIRST_FITTING..].iter();
        let outermost = fittings.max_by(|a, b| a.radius.total_cmp(&b.radius));
        let Some(close) = outermost.filter(|point| point.radius > 1.0 - VAGUEST) else { return false };
        let shorter = self.ending_at(close.radius * self.max_doppler_hz, close.lag_deg, sample);
        let shorter = shorter.refined(sample, frames, freedom, SPLITTING);
        let rise = (shorter.misfit - self.misfit) / self.dispersion;
        let is_tip =
            rise < -CLEARLY_LONGER || rise < CLEARLY_LONGER && shorter.tip_trace_lead(sample) > CLEAR_TRACE;
        if is_tip {
            *self = shorter;
        }
        is_tip
    }

    /// Without a trace, nothing in the fit says where broadside is, and it stays at the brightest flash. But both
    /// edges of a blade end at its tip. Where the two flashes end at unlike angles and radii, broadside is moved
    /// to where those radii agree, unless that fits clearly worse.
    pub(super) fn end_both_edges_at_the_tip(
        &mut self,
        sample: &Sample<'_>,
        frames: &[&Observed],
        freedom: Freedom,
    ) {
        let rounding = self.profile.tip_rounding;
        let [(first, first_rad), (second, second_rad)] = Side::BOTH.map(|side| {
            let radius = 1.0 - rounding[side.index()];
            let angle_rad = self.flash_rad(side, radius);
            (radius * angle_rad.cos(), angle_rad)
        });
        let is_uneven = (rounding[0] - rounding[1]).abs() > VAGUEST
            && (first_rad - second_rad).abs() > LEAST_EDGE_ANGLE_DEG.to_radians();
        if !freedom.max_doppler
            || !is_uneven
            || !Side::BOTH.into_iter().all(|side| self.outer_blade_shows(side))
        {
            return;
        }
        // Solves first / cos(first_rad − late) = second / cos(second_rad − late).
        let late_rad = ((second * first_rad.cos() - first * second_rad.cos())
            / (first * second_rad.sin() - second * first_rad.sin()))
        .atan();
        // The tip's own direction lies between those of its edges' normals.
        let late_rad = late_rad.max(first_rad.min(second_rad)).min(first_rad.max(second_rad));
        let radii = [first / (first_rad - late_rad).cos(), second / (second_rad - late_rad).cos()];
        let tip = radii[0].max(radii[1]) / (1.0 - rounding[0].min(rounding[1]));
        let mut even = self.clone();
        even.profile.tip_rounding = radii.map(|radius| 1.0 - radius / tip);
        let even = even.ending_at(tip * self.max_doppler_hz, late_rad.to_degrees(), sample);
        // A tip that draws no trace would drift to whatever litter lies beyond it.
        let even = even.refined(sample, frames, Freedom { max_doppler: false, ..freedom }, SPLITTING);
        let lead = Score::of(sample, &self.tracked()).lead(&Score::of(sample, &even.tracked()));
        if lead < CLEAR_TRACE {
            *self = even;
        }
    }

    /// The same flashes on a blade whose tip draws the trace that has this Doppler and lag.
    pub(super) fn ending_at(&self, max_doppler_hz: f64, lag_deg: f64, sample: &Sample<'_>) -> Self {
        let mut new = self.lengthened(sample, max_doppler_hz / self.max_doppler_hz, 0.0);
        let fittings = new.profile.points.split_off(FIRST_FITTING);
        let inner = 1.0 - sample.objective.cells.radar.cell_hz() / max_doppler_hz;
        new.profile.points.extend(fittings.into_iter().filter(|point| point.radius < inner));
        new.turn_back(lag_deg);
        new.profile.points[0] = new.first_tip(sample);
        let mut new = new.with_new_end(sample);
        new.set_aspects(sample, ASPECTS[0], ASPECTS[1]);
        new
    }

    /// Moves broadside this much later, and leaves the flashes and the fittings where they are. The tip has no angle of its own.
    pub(super) fn turn_back(&mut self, lag_deg: f64) {
        self.set(Quantity::AngleRad, self.value(Quantity::AngleRad) - lag_deg.to_radians());
        let stations = self.profile.approaching.iter_mut().chain(&mut self.profile.receding);
        stations.for_each(|station| station.lag_deg -= lag_deg);
        self.profile.points[FIRST_FITTING..].iter_mut().for_each(|point| point.lag_deg -= lag_deg);
    }

    /// With the stations and the glints placed for the present tip.
    pub(super) fn with_new_end(mut self, sample: &Sample<'_>) -> Self {
        self.restation(sample);
        Side::BOTH.into_iter().for_each(|side| self.profile.points[glint(side)] = self.new_glint(sample, side));
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    const FREE_TIP: Freedom = Freedom { max_doppler: true, offset_hz: None, tilt: false, traces_only: false };

    #[test]
    fn a_fitting_that_blends_with_the_tip_is_split_from_it() {
        let recorded = Scene { tip: 2.0, fitting: (0.94, 2.0), flash: 20.0, ..Scene::default() }.record();
        let (sample, mut fit) = (recorded.sample(), recorded.first_profile());
        let frames = sample.all();
        fit.set(Quantity::MaxDopplerHz, 320.0);
        fit.set_aspects(&sample, ASPECTS[0], ASPECTS[1]);
        fit = fit.refined(&sample, &frames, FREE_TIP, SPLITTING);
        assert!(fit.max_doppler_hz < 325.0, "{}", fit.max_doppler_hz);
        fit.reweigh(&sample, &frames);
        fit.split_tip_trace(&sample, &frames, FREE_TIP);
        assert!((fit.max_doppler_hz - 330.0).abs() < 3.0, "{}", fit.max_doppler_hz);
    }

    #[test]
    fn a_trace_just_inside_a_dark_tip_becomes_the_tips() {
        let recorded = Scene { tip: 1.0, ..Scene::default() }.record();
        let (sample, mut fit) = (recorded.sample(), recorded.first_profile());
        let frames = sample.all();
        fit = fit.refined(&sample, &frames, FREE_TIP, SPLITTING).lengthened(&sample, 1.04, 0.0);
        fit = fit.refined(&sample, &frames, Freedom::default(), SPLITTING);
        fit.reweigh(&sample, &frames);
        fit.end_at_close_fitting(&sample, &frames, FREE_TIP);
        assert!((fit.max_doppler_hz - 330.0).abs() < 2.0, "{}", fit.max_doppler_hz);
    }
}
