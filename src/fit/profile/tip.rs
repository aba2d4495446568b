//! Whether the recording shows where the blade ends, or only that it reaches so far.

use super::ProfileFit;
use super::points::{FIRST_FITTING, glint, shines};
use super::unknowns::Freedom;
use crate::estimate::edge::Edge;
use crate::estimate::reading::Reading;
use crate::fit::objective::Observed;
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::Score;
use crate::math::least_squares::Effort;
use crate::model::blade::Blade;
use crate::model::geometry::Side;
use crate::model::profile::{Point, station_at};
use crate::model::slopes::Quantity;

/// A trace is sought out to this many times the tip's radius: in the band, and where the laps of a flash hide its end.
const FURTHEST_TRACE: [f64; 2] = [1.5, 3.0];
const LEAST_GROWTH: f64 = 0.04;
const GROWING: Effort = Effort { most_steps: 4, least_gain: 2e-3 };
const SHRINKING: Effort = Effort { most_steps: 10, least_gain: 1e-3 };
/// A longer blade must lower the chi-square by this much.
const CLEARLY_LONGER: f64 = 6.0;
/// The flash is tried running on by this share, and by at least this many resolution cells.
pub(crate) const LONGER_SHARE: f64 = 0.12;
pub(crate) const LONGER_CELLS: f64 = 2.0;
/// Its end shows if that raises the chi-square by this much.
pub(crate) const CLEAR_END: f64 = 25.0;
/// The tip's trace shows if the score falls by this many standard deviations without it.
const CLEAR_TRACE: f64 = 4.0;
/// A trace places the tip if it is this many standard deviations high, or if the tip is known to this
/// share, which the end of a rounded blade cannot give.
const SEEN_TRACE: f64 = 2.5;
pub(crate) const TRACED_SIGMA: f64 = 0.0075;
/// Two ends within this share of each other are the same one. One that is far shorter is the root's.
const SAME_END: f64 = 0.1;
const ROOT_END: f64 = 0.2;
/// An end less certain than this share of itself is only a lower bound.
pub(crate) const VAGUEST: f64 = 0.05;

impl ProfileFit {
    /// The edge, and whether a trace marks it and the flash is seen to end there. `sigma_hz` is the error of
    /// the profile's own maximum Doppler.
    pub(crate) fn edge(&self, sample: &Sample<'_>, reading: &Reading, sigma_hz: f64) -> (Edge, bool) {
        let cells = sample.objective.cells;
        let (doppler_hz, cell_hz, nyquist_hz) =
            (self.max_doppler_hz, cells.radar.cell_hz(), cells.grid.band_hz() / 2.0);
        let (rise, lead) = rayon::join(|| self.rise_if_longer(sample), || self.tip_trace_lead(sample));

        let wraps = doppler_hz > nyquist_hz;
        let is_certain = lead > CLEAR_TRACE || (sigma_hz < TRACED_SIGMA * doppler_hz && !wraps);
        let by_energy = (!is_certain).then(|| self.edge_by_energy(sample, reading));
        // Past the Nyquist limit a step in a flash may be any lap's, unless nothing follows it or a trace ends there.
        let ends_in_the_dark = matches!(by_energy, Some(Edge::Found { doppler_hz: end_hz, .. }) if (end_hz / doppler_hz - 1.0).abs() < SAME_END);
        let shows =
            lead > CLEAR_TRACE || (rise > CLEAR_END && (!wraps || ends_in_the_dark || lead > SEEN_TRACE));
        let (doppler_hz, sigma_hz) = match by_energy {
            Some(Edge::Found { doppler_hz: end_hz, sigma_hz: end_sigma_hz }) => {
                let tip_hz = end_hz / self.off_broadside_rad().cos();
                // Where two readings of the tip differ by more than its bar, their spread is the bar.
                let spread_hz = (tip_hz - doppler_hz).abs() / 2.0;
                match (end_hz / doppler_hz - 1.0).abs() {
                    ..SAME_END if lead < SEEN_TRACE && !wraps => {
                        (tip_hz, end_sigma_hz.hypot((tip_hz - end_hz) / 2.0).max(spread_hz))
                    }
                    ..ROOT_END => (doppler_hz, sigma_hz.max(spread_hz)),
                    _ => (doppler_hz, sigma_hz),
                }
            }
            _ => (doppler_hz, sigma_hz),
        };
        let edge = if shows && sigma_hz < VAGUEST * doppler_hz + cell_hz / 4.0 {
            Edge::Found { doppler_hz, sigma_hz }
        } else if wraps || reading.wraps {
            Edge::Wraps { at_least_hz: nyquist_hz }
        } else {
            Edge::Fades { at_least_hz: (0.9 * self.seen_hz() - cell_hz).max(0.0) }
        };
        (edge, lead > CLEAR_TRACE && rise > CLEARLY_LONGER)
    }

    /// How far from broadside the outer blade flashes: if both sides show, half the shift between them,
    /// which does not depend on where broadside is taken to be.
    fn off_broadside_rad(&self) -> f64 {
        const RADIUS: f64 = 0.93;
        let lag_deg =
            |side: Side| station_at(self.profile.side(side), RADIUS).map_or(0.0, |station| station.lag_deg);
        let shift_rad = self.tracked().rotor.geometry().flash_shift(RADIUS, self.profile.lean_deg).angle_rad;
        let seen = Side::BOTH.into_iter().filter(|&side| self.outer_blade_shows(side));
        let lags_deg: Vec<f64> = seen.map(|side| side.sign() as f64 * lag_deg(side)).collect();
        shift_rad + (lags_deg.iter().sum::<f64>() / lags_deg.len().max(1) as f64).to_radians()
    }

    /// Summed over time, the flash no longer depends on how the tip's edges curve away. A profile has
    /// to follow that curve, so without a trace this places the end more finely.
    fn edge_by_energy(&self, sample: &Sample<'_>, reading: &Reading) -> Edge {
        let cells = sample.objective.cells;
        let last = ((1.3 * self.max_doppler_hz + 3.0 * cells.radar.cell_hz()) / reading.fold.step_hz) as isize;
        let flashes = Side::BOTH.map(|side| {
            reading.flash_near(cells, side, self.placement.flash_phase + side.delay(self.blades), last)
        });
        let edges = flashes
            .iter()
            .filter(|flash| flash.is_seen())
            .map(|flash| flash.edge(cells, &reading.fold, last.min(reading.last)));
        edges.reduce(Edge::better).unwrap_or(Edge::Fades { at_least_hz: 0.0 })
    }

    /// The Doppler of the outermost station whose flash is as strong as the noise.
    fn seen_hz(&self) -> f64 {
        let stations = self.profile.approaching.iter().chain(&self.profile.receding);
        stations
            .filter(|station| station.strength_db > 0.0)
            .map(|station| station.radius.min(1.0))
            .fold(0.0, f64::max)
            * self.max_doppler_hz
    }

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
    fn lengthened(&self, sample: &Sample<'_>, factor: f64, rise: f32) -> Self {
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
    fn with_new_end(mut self, sample: &Sample<'_>) -> Self {
        self.restation(sample);
        Side::BOTH.into_iter().for_each(|side| self.profile.points[glint(side)] = self.new_glint(sample, side));
        self
    }

    /// The chi-square that is added if the flashes run on past their end, as strong as they are there.
    fn rise_if_longer(&self, sample: &Sample<'_>) -> f64 {
        let cell_share = sample.objective.cells.radar.cell_hz() / self.max_doppler_hz;
        let longer = self.lengthened(sample, 1.0 + LONGER_SHARE.max(LONGER_CELLS * cell_share), 0.0);
        let mut longer = longer.tracked();
        if let Blade::Profile(profile) = &mut longer.rotor.blade {
            profile.points.remove(0);
        }
        let (frames, own) = (sample.all(), self.tracked());
        (sample.misfit(&frames, &longer) - sample.misfit(&frames, &own))
            / sample.dispersion(&frames, &own, Some(&longer))
    }

    /// By how many standard deviations the tip's trace improves the score.
    fn tip_trace_lead(&self, sample: &Sample<'_>) -> f64 {
        let mut without = self.clone();
        without.profile.points.drain(..self.profile.points.len().min(1));
        Score::of(sample, &self.tracked()).lead(&Score::of(sample, &without.tracked()))
    }
}
