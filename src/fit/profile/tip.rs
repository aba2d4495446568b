//! Whether the recording shows where the blade ends, or only that it reaches so far.

use super::ProfileFit;
use crate::estimate::doppler::edge::Edge;
use crate::estimate::doppler::reading::Reading;
use crate::fit::objective::sample::Sample;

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
/// Two ends within this share of each other are the same one. One that is far shorter is the root's.
pub(super) const SAME_END: f64 = 0.1;
pub(crate) const ROOT_END: f64 = 0.2;
/// An end less certain than this share of itself is only a lower bound.
pub(crate) const VAGUEST: f64 = 0.05;

/// What the recording shows of the blade's end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tip {
    pub(crate) edge: Edge,
    /// A trace marks it and a longer flash fits worse, so another tip is a rival only if it fits better.
    pub(crate) is_closed: bool,
    /// The flash ends there, and its energy or a faint trace agrees. So the same holds of a shorter tip.
    pub(crate) is_reached: bool,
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
    pub(super) fn is_clearly_over(self, doppler_hz: f64) -> bool {
        self.doppler_hz - 2.0 * self.sigma_hz > doppler_hz
    }

    /// The weighted mean. Both come from the same echo, so it is no surer than the better one. `common_hz` is
    /// a part of this one's error that the other has as well, and so favours neither.
    fn with(self, other: Self, common_hz: f64) -> Self {
        let variance = (self.sigma_hz.powi(2) - common_hz.powi(2)).max(0.0);
        let share = variance / (variance + other.sigma_hz.powi(2));
        let share = if share.is_nan() { 0.0 } else { share };
        let better =
            Self { sigma_hz: self.sigma_hz.min(other.sigma_hz.hypot(common_hz)), ..self }.beside(other);
        Self { doppler_hz: self.doppler_hz + share * (other.doppler_hz - self.doppler_hz), ..better }
    }

    /// Where two readings differ by more than the error bar, their spread is the bar.
    pub(super) fn beside(self, other: Self) -> Self {
        Self { sigma_hz: self.sigma_hz.max((self.doppler_hz - other.doppler_hz).abs() / 2.0), ..self }
    }
}

impl Tip {
    /// Allows for the paths by way of the ground. `rival` is a maximum Doppler that they leave open, over this one.
    /// A bounced echo reaches up to `most_scale` times as far as the tip's own.
    pub(crate) fn over_ground(self, rival: f64, most_scale: f64, cell_hz: f64) -> Self {
        // A bounced flash fades out beyond the direct one. Only a trace or a sharp end tells them apart.
        let is_direct = self.is_closed || self.is_reached || most_scale < 1.0 + 2.0 * VAGUEST;
        let edge = match self.edge {
            Edge::Found { doppler_hz, sigma_hz } if is_direct && (rival - 1.0).abs() < 2.0 * VAGUEST => {
                // Within a cell of the direct flash's end, the two make one.
                let blend_hz =
                    if self.is_closed { 0.0 } else { ((most_scale - 1.0) * doppler_hz).min(cell_hz) };
                let sigma_hz = sigma_hz.hypot(blend_hz / 2.0).max((rival - 1.0).abs() * doppler_hz / 2.0);
                Edge::Found { doppler_hz, sigma_hz }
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
        let is_alone = self.is_on_one_doppler();
        let ((rise, lead), by_energy) = rayon::join(
            || (self.rise_if_longer(sample, longer_share), self.tip_trace_lead(sample)),
            || is_alone.then(|| self.tip_by_energy(sample, reading)).flatten(),
        );
        // A glint can pin the fit as finely, so the tip's trace must at least help.
        let is_fine = own.sigma_hz < TRACED_SIGMA * own.doppler_hz && lead > 0.0;
        let is_traced = lead > CLEAR_TRACE || is_fine;
        let apart = by_energy.map_or(f64::MAX, |end| (end.doppler_hz / own.doppler_hz - 1.0).abs());
        let runs_on = by_energy.is_some_and(|end| self.is_passed_by(end, sample));
        let by_search = (!is_traced && is_alone).then(|| self.tip_by_trace_search(sample)).flatten();
        let is_contradicted = |end: Measured| lead <= CLEAR_TRACE && end.is_clearly_over(own.doppler_hz);
        let shows = lead > CLEAR_TRACE || by_search.is_some() || rise > CLEAR_END;
        let unseen_hz =
            if shows && !is_fine && by_search.is_none() { self.unseen_length_hz(sample) } else { 0.0 };
        let tip = match by_energy {
            Some(end) if !is_traced && apart < SAME_END && lead < SEEN_TRACE => {
                let own = Measured { sigma_hz: own.sigma_hz.hypot(unseen_hz), ..own };
                end.with(own, self.slant_sigma_hz(end.doppler_hz))
            }
            Some(end) if runs_on || (apart < ROOT_END && (!is_traced || is_contradicted(end))) => {
                own.beside(end)
            }
            _ => own,
        };
        // No blade is shorter than its traces, but a trailing edge draws one that ends short of the tip.
        let tip =
            by_search.filter(|trace| trace.doppler_hz > tip.doppler_hz).map_or(tip, |trace| trace.beside(tip));
        // A ground reflection's nulls recur along the span, so the end may lie in one as wide.
        let null_hz =
            if lead > CLEAR_TRACE || by_search.is_some() { 0.0 } else { self.widest_null_hz(sample, reading) };
        let sigma_hz = tip.sigma_hz.max(unseen_hz).hypot(null_hz / 2.0).hypot(self.path_sigma_hz());
        let tip = Measured { sigma_hz, ..tip };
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
        let is_closed = lead > CLEAR_TRACE && rise > CLEARLY_LONGER && !runs_on;
        Tip {
            edge,
            is_closed,
            is_reached: rise > CLEAR_END && (apart < SAME_END || lead > SEEN_TRACE),
            may_be_fitting: false,
        }
    }

    /// A bright trace pushes the flash's end out by a main lobe at most. Past that, it may be a fitting's.
    pub(super) fn is_passed_by(&self, end: Measured, sample: &Sample<'_>) -> bool {
        let cells = sample.objective.cells;
        end.doppler_hz - end.sigma_hz
            > self.max_doppler_hz + cells.response.main_lobe_cells * cells.radar.cell_hz()
    }
}
