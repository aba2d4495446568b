//! Whether the recording shows where the blade ends, or only that it reaches so far.

use super::ProfileFit;
use super::points::STEP_CELLS;
use super::unknowns::Freedom;
use crate::estimate::doppler::edge::Edge;
use crate::estimate::doppler::flash::Flash;
use crate::estimate::doppler::reading::Reading;
use crate::estimate::doppler::traces::{Trace, TraceFold};
use crate::fit::objective::sample::Sample;
use crate::fit::objective::score::Score;
use crate::math::least_squares::Effort;
use crate::model::blade::Blade;
use crate::model::geometry::Side;
use crate::model::slopes::Quantity;

/// A longer blade must lower the chi-square by this much.
pub(super) const CLEARLY_LONGER: f64 = 6.0;
/// The flash is tried running on by this share, and by at least this many resolution cells.
pub(crate) const LONGER_SHARE: f64 = 0.12;
pub(crate) const LONGER_CELLS: f64 = 2.0;
/// Its end shows if that raises the chi-square by this much.
pub(crate) const CLEAR_END: f64 = 25.0;
/// The tip's trace shows if the score falls by this many standard deviations without it.
pub(super) const CLEAR_TRACE: f64 = 4.0;
/// A trace places the tip if it is this many standard deviations high, or if the tip is known to this
/// share, which the end of a rounded blade cannot give.
pub(super) const SEEN_TRACE: f64 = 2.5;
pub(crate) const TRACED_SIGMA: f64 = 0.0075;
/// A search finds a tip's trace if it is this many standard deviations high, and turns this near to broadside.
/// The glint beside a flash turns further off.
pub(super) const SEARCHED_TRACE: f32 = 5.0;
const TIP_LAG_DEG: f64 = 3.0;
/// Noise reaches about three standard deviations at one of the radii beyond the tip, of which there are at most this many.
const RIVAL_TRACE: f32 = 3.5;
const MOST_RADII: f64 = 64.0;
/// Two ends within this share of each other are the same one. One that is far shorter is the root's.
pub(super) const SAME_END: f64 = 0.1;
const ROOT_END: f64 = 0.2;
/// An end less certain than this share of itself is only a lower bound.
pub(crate) const VAGUEST: f64 = 0.05;
/// A rival blade is longer by that share, and by at least this many resolution cells.
const RIVAL_CELLS: f64 = 0.5;
const RIVAL_FIT: Effort = Effort { most_steps: 6, least_gain: 1e-3 };

/// What the recording shows of the blade's end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tip {
    pub(crate) edge: Edge,
    /// A trace marks it and a longer flash fits worse, so another tip is a rival only if it fits better.
    pub(crate) is_closed: bool,
    /// The edge is that of an aliased trace, and the flash is not seen to end there.
    pub(crate) may_be_fitting: bool,
}

/// One reading of the maximum Doppler.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub(super) doppler_hz: f64,
    pub(super) sigma_hz: f64,
}

impl Measured {
    /// What this reading's own error does not explain of the gap to `other` is shared between the two.
    fn towards(self, other: Self) -> Self {
        let gap_hz = other.doppler_hz - self.doppler_hz;
        let unexplained_hz = gap_hz - gap_hz.clamp(-self.sigma_hz, self.sigma_hz);
        Self { doppler_hz: self.doppler_hz + unexplained_hz / 2.0, ..self.beside(other) }
    }

    /// Where two readings differ by more than the error bar, their spread is the bar.
    pub(super) fn beside(self, other: Self) -> Self {
        Self { sigma_hz: self.sigma_hz.max((self.doppler_hz - other.doppler_hz).abs() / 2.0), ..self }
    }
}

impl Tip {
    /// Allows for the paths by way of the ground. `rival` is a maximum Doppler that they leave open, over this one.
    /// A bounced echo reaches up to `most_scale` times as far as the tip's own.
    pub(crate) fn over_ground(self, rival: f64, most_scale: f64) -> Self {
        let edge = match self.edge {
            Edge::Found { doppler_hz, sigma_hz } if (rival - 1.0).abs() < 2.0 * VAGUEST => {
                Edge::Found { doppler_hz, sigma_hz: sigma_hz.max((rival - 1.0).abs() * doppler_hz / 2.0) }
            }
            Edge::Found { doppler_hz: at_least_hz, .. } | Edge::Fades { at_least_hz } => {
                Edge::Fades { at_least_hz: at_least_hz * rival.min(most_scale.recip()) }
            }
            edge => edge,
        };
        Self { edge, ..self }
    }
}

impl ProfileFit {
    /// `sigma_hz` is the error of the profile's own maximum Doppler, from the curvature of the misfit.
    pub(crate) fn tip(&self, sample: &Sample<'_>, reading: &Reading, sigma_hz: f64) -> Tip {
        let own = Measured { doppler_hz: self.max_doppler_hz, sigma_hz };
        if self.wraps(sample) {
            self.wrapped_tip(sample, reading, own)
        } else {
            self.tip_in_band(sample, reading, own)
        }
    }

    fn tip_in_band(&self, sample: &Sample<'_>, reading: &Reading, own: Measured) -> Tip {
        let cells = sample.objective.cells;
        let (cell_hz, nyquist_hz) = (cells.radar.cell_hz(), cells.grid.band_hz() / 2.0);
        let longer_share = LONGER_SHARE.max(LONGER_CELLS * cell_hz / own.doppler_hz);
        // The fold cannot tell the direct path from those by way of the ground, as the model does.
        let is_alone = self.profile.ground.is_none();
        let ((rise, lead), by_energy) = rayon::join(
            || (self.rise_if_longer(sample, longer_share), self.tip_trace_lead(sample)),
            || is_alone.then(|| self.tip_by_energy(sample, reading)).flatten(),
        );
        let is_fine = own.sigma_hz < TRACED_SIGMA * own.doppler_hz;
        let is_traced = lead > CLEAR_TRACE || is_fine;
        let apart = by_energy.map_or(f64::MAX, |end| (end.doppler_hz / own.doppler_hz - 1.0).abs());
        // A bright trace pushes the flash's end out by a main lobe at most. Past that, it may be a fitting's.
        let skirt_hz = own.doppler_hz + cells.response.main_lobe_cells * cell_hz;
        let runs_on = by_energy.is_some_and(|end| end.doppler_hz - end.sigma_hz > skirt_hz);
        let by_search = (!is_traced && is_alone).then(|| self.tip_by_trace_search(sample)).flatten();
        let is_contradicted =
            |end: Measured| lead <= CLEAR_TRACE && end.doppler_hz - 2.0 * end.sigma_hz > own.doppler_hz;
        let tip = match by_energy {
            Some(end) if !is_traced && apart < SAME_END && lead < SEEN_TRACE => end.towards(own),
            Some(end) if runs_on || (apart < ROOT_END && (!is_traced || is_contradicted(end))) => {
                own.beside(end)
            }
            _ => own,
        };
        // No blade is shorter than its traces, but a trailing edge draws one that ends short of the tip.
        let tip =
            by_search.filter(|trace| trace.doppler_hz > tip.doppler_hz).map_or(tip, |trace| trace.beside(tip));
        let shows = lead > CLEAR_TRACE || by_search.is_some() || rise > CLEAR_END;
        let unseen_hz =
            if shows && !is_fine && by_search.is_none() { self.unseen_length_hz(sample) } else { 0.0 };
        // A ground reflection's nulls recur along the span, so the end may lie in one as wide.
        let null_hz =
            if lead > CLEAR_TRACE || by_search.is_some() { 0.0 } else { self.widest_null_hz(sample, reading) };
        let tip = Measured { sigma_hz: tip.sigma_hz.hypot(unseen_hz.max(null_hz / 2.0)), ..tip };
        // A faint trace further out may be the tip of that longer blade.
        let beyond = (!is_traced).then(|| self.trace_beyond(sample)).flatten();
        let Measured { doppler_hz, sigma_hz } =
            beyond.map_or(tip, |radius| tip.beside(Measured { doppler_hz: radius * own.doppler_hz, ..own }));
        // Two kinds of evidence that agree make up for coarse cells.
        let is_confirmed = apart < SAME_END || lead > SEEN_TRACE || by_search.is_some();
        let edge = if shows && sigma_hz < VAGUEST * doppler_hz + f64::from(is_confirmed) * cell_hz / 4.0 {
            Edge::Found { doppler_hz, sigma_hz }
        } else if reading.wraps && !shows && is_alone {
            Edge::Wraps { at_least_hz: nyquist_hz }
        } else {
            Edge::Fades { at_least_hz: (0.9 * self.seen_hz() - cell_hz).max(0.0) }
        };
        Tip { edge, is_closed: lead > CLEAR_TRACE && rise > CLEARLY_LONGER && !runs_on, may_be_fitting: false }
    }

    /// A trace that turns where the flash ends, though the profile has missed it: the bright flash can hold
    /// the tip a cell or two off a faint trace.
    fn tip_by_trace_search(&self, sample: &Sample<'_>) -> Option<Measured> {
        let (cells, tip_hz) = (sample.objective.cells, self.max_doppler_hz);
        let cell_hz = cells.radar.cell_hz();
        let reach_hz = (1.0 + ROOT_END) * tip_hz + cells.response.main_lobe_cells * cell_hz;
        let fold = TraceFold::new(cells, &sample.objective.floor, &sample.track, self.offset_hz, reach_hz);
        let is_tip = |trace: &Trace| {
            trace.significance > SEARCHED_TRACE
                && self.lag_deg(trace).abs() < TIP_LAG_DEG
                && (tip_hz - cell_hz..(1.0 + SAME_END) * tip_hz).contains(&trace.max_doppler_hz)
        };
        let trace = fold.find(self.blades).into_iter().find(is_tip)?;
        Some(Measured { doppler_hz: trace.max_doppler_hz, sigma_hz: cell_hz / 2.0 })
    }

    /// The radius of the clearest trace in the residuals a little beyond the tip, if one shows. A ground
    /// reflection can dim the outer flash, so that no longer blade fits better.
    fn trace_beyond(&self, sample: &Sample<'_>) -> Option<f64> {
        let cells = sample.objective.cells;
        let cell_share = cells.radar.cell_hz() / self.max_doppler_hz;
        let step = (STEP_CELLS * cell_share).max(ROOT_END / MOST_RADII);
        let lobe = (cells.response.main_lobe_cells.min(3.0) * cell_share / step).ceil() as usize;
        let last = (ROOT_END / step) as usize;
        let radii: Vec<f64> = (0..=last + 2 * lobe).map(|index| 1.0 + index as f64 * step).collect();
        let rises = self.rises(sample, &sample.all(), &radii, 0.0);
        let height = |index: usize| {
            rises[index].1 - ((rises[index - lobe].1 + rises[index + 2 * lobe].1) / 2.0).max(0.0)
        };
        let clearest = (lobe..=last).max_by(|&a, &b| height(a).total_cmp(&height(b)))?;
        (height(clearest) > RIVAL_TRACE).then_some(radii[clearest])
    }

    /// What a longer blade with a dim end adds to the error. A ground reflection can put the tip in a null,
    /// and the misfit then rises far more slowly outwards than its curvature says.
    fn unseen_length_hz(&self, sample: &Sample<'_>) -> f64 {
        let longer_hz =
            (VAGUEST * self.max_doppler_hz).max(RIVAL_CELLS * sample.objective.cells.radar.cell_hz());
        let frames = sample.all();
        let misfit = |by_hz: f64| {
            let mut fit = self.clone();
            fit.set(Quantity::MaxDopplerHz, self.max_doppler_hz + by_hz);
            let fit = if by_hz > 0.0 { fit.with_new_end(sample) } else { fit };
            fit.refined(sample, &frames, Freedom::default(), RIVAL_FIT).misfit
        };
        let (own, longer) = rayon::join(|| misfit(0.0), || misfit(longer_hz));
        let chance = 1.0 / (1.0 + ((longer - own) / (2.0 * self.dispersion)).exp());
        longer_hz * chance.sqrt()
    }

    /// How far from broadside the outer blade flashes: if both sides show, half the shift between them,
    /// which does not depend on where broadside is taken to be.
    fn off_broadside_rad(&self) -> f64 {
        const RADIUS: f64 = 0.93;
        self.mean_over_sides(|side| side.sign() as f64 * self.flash_rad(side, RADIUS))
    }

    /// Summed over time, the flash no longer depends on how the tip's edges curve away. A profile has
    /// to follow that curve, so without a trace this places the end more finely.
    pub(super) fn tip_by_energy(&self, sample: &Sample<'_>, reading: &Reading) -> Option<Measured> {
        let (cells, (flashes, last)) = (sample.objective.cells, self.seen_flashes(sample, reading));
        let edges = flashes.iter().map(|flash| flash.edge(cells, &reading.fold, last.min(reading.last)));
        let Edge::Found { doppler_hz: end_hz, sigma_hz } = edges.reduce(Edge::better)? else { return None };
        let doppler_hz =
            end_hz / self.tracked().rotor.geometry().doppler(1.0, self.off_broadside_rad().sin_cos()).share;
        Some(Measured { doppler_hz, sigma_hz: sigma_hz.hypot((doppler_hz - end_hz) / 2.0) })
    }

    /// In the flash that reaches furthest.
    fn widest_null_hz(&self, sample: &Sample<'_>, reading: &Reading) -> f64 {
        let longest = self.seen_flashes(sample, reading).0.into_iter().max_by_key(|flash| flash.end);
        longest.map_or(0.0, |flash| flash.widest_null_hz(sample.objective.cells, &reading.fold))
    }

    /// Those of the fold that lie where this rotor flashes, and the last column in which they were sought.
    fn seen_flashes(&self, sample: &Sample<'_>, reading: &Reading) -> (Vec<Flash>, isize) {
        let cells = sample.objective.cells;
        let last = ((1.3 * self.max_doppler_hz + 3.0 * cells.radar.cell_hz()) / reading.fold.step_hz) as isize;
        let near = |side: Side| {
            reading.flash_near(cells, side, self.placement.flash_phase + side.delay(self.blades), last)
        };
        (Side::BOTH.into_iter().map(near).filter(Flash::is_seen).collect(), last)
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

    /// The chi-square that is added if the flashes run on past their end by `share`, as strong as they are there.
    fn rise_if_longer(&self, sample: &Sample<'_>, share: f64) -> f64 {
        let longer = self.lengthened(sample, 1.0 + share, 0.0);
        let mut longer = longer.tracked();
        if let Blade::Profile(profile) = &mut longer.rotor.blade {
            profile.points.remove(0);
        }
        let (frames, own) = (sample.all(), self.tracked());
        (sample.misfit(&frames, &longer) - sample.misfit(&frames, &own))
            / sample.dispersion(&frames, &own, Some(&longer))
    }

    /// By how many standard deviations the tip's trace improves the score.
    pub(super) fn tip_trace_lead(&self, sample: &Sample<'_>) -> f64 {
        let mut without = self.clone();
        without.profile.points.drain(..self.profile.points.len().min(1));
        Score::of(sample, &self.tracked()).lead(&Score::of(sample, &without.tracked()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn the_search_finds_a_trace_beyond_the_profiles_tip() {
        let recorded = Scene { tip: 0.25, ..Scene::default() }.record();
        let sample = recorded.sample();
        let mut fit = recorded.first_profile();
        fit.set(Quantity::MaxDopplerHz, 310.0);
        let trace = fit.tip_by_trace_search(&sample).unwrap();
        assert!((trace.doppler_hz - 330.0).abs() < 8.0, "{}", trace.doppler_hz);
    }
}
