//! How a yaw move changes the projected length of the blades, and with it every Doppler.

use serde::{Deserialize, Serialize};

use crate::math::smooth::{Observation, Polyline, Smoothed};
use crate::math::stats::mean;

/// Twice the log-likelihood by which a move must beat a fixed yaw. It is twice what drift needs, as the
/// readings of neighbouring periods share the track's error.
const YAW_EVIDENCE: f64 = 2.0 * super::spline::DRIFT_EVIDENCE;

/// The cosine of the azimuth against time, over its mean.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Projection {
    pub(crate) share: Polyline,
    pub(crate) relative_sigma: Polyline,
}

impl Projection {
    /// From readings of its logarithm over this many periods; `None` unless they clearly change.
    pub(crate) fn through(span_s: [f64; 2], periods: f64, readings: &[Observation]) -> Option<Self> {
        let found = Smoothed::through(span_s, periods.ceil() as usize + 1, readings)?;
        let mut share = found.curve;
        let mean = mean(share.values.iter().map(|ln_share| ln_share.exp()));
        share.values.iter_mut().for_each(|value| *value = value.exp() / mean);
        (found.evidence > YAW_EVIDENCE).then_some(Self { share, relative_sigma: found.sigma })
    }
}
