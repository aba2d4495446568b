//! From the track to the speed and the azimuth at each moment.

use super::estimates::Estimates;
use super::geometry::{azimuth, cosine_of};
use crate::math::stats::{SortByNumber, TINY};
use crate::result::history::{Measured, Moment};
use crate::result::{Parameter, Parameters, Status};

/// Four moments a period draw any gust smoothly.
const PER_PERIOD: f64 = 4.0;
/// For a rotor that is steady, and for one that is not.
const MOST_MOMENTS: [f64; 2] = [200.0, 100_000.0];
/// Moments that mark each time in which the rotor is not followed.
const MOMENTS_IN_GAP: u32 = 20;

pub(super) fn of(estimates: &Estimates<'_>, parameters: &Parameters) -> Vec<Moment> {
    let (track, mean_sigma) = (&estimates.track, estimates.rate_sigma);
    let changes = track.drifts || track.projection.is_some();
    let steps = (PER_PERIOD * track.periods()).clamp(1.0, MOST_MOMENTS[usize::from(changes)]) as usize;
    let mean_azimuth = &parameters.azimuth_deg;
    let moment = |step: usize| {
        let time_s = track.span_s[0] + track.duration_s() * step as f64 / steps as f64;
        let share = track.speed_sigma.as_ref().map_or(0.0, |sigma| sigma.at(time_s)).max(mean_sigma);
        let rate = Measured { value: track.rate_hz(time_s), sigma: share * track.mean_rate_hz() };
        let turned = track.projection.as_ref().zip(mean_azimuth.value).map(|(projection, mean_deg)| {
            let cosine = mean_deg.to_radians().cos() * projection.share.at(time_s);
            let mean = cosine_of(parameters)
                .filter(|_| mean_azimuth.status != Status::Given)
                .unwrap_or(Parameter::fitted(1.0, TINY));
            azimuth(
                &mean
                    .scaled(cosine / mean.value.unwrap_or(1.0))
                    .widened(cosine * projection.relative_sigma.at(time_s)),
            )
        });
        let now = turned.as_ref().unwrap_or(mean_azimuth);
        let per_blade = |blades: f64| Measured { value: rate.value / blades, sigma: rate.sigma / blades };
        Moment {
            time_s,
            pattern_rate_hz: Some(rate),
            rotation_hz: parameters.blades.value.map(per_blade),
            azimuth_deg: now.value.map(|value| Measured { value, sigma: now.sigma.unwrap_or(0.0) }),
        }
    };
    (0..=steps).map(moment).collect()
}

/// The histories of separate stretches as one, with unknown moments in the rest of `span_s`.
pub(super) fn joined(mut stretches: Vec<Vec<Moment>>, span_s: [f64; 2]) -> Vec<Moment> {
    let gap = |from_s: f64, to_s: f64| {
        let time_s =
            move |step: u32| from_s + (to_s - from_s) * (f64::from(step) + 0.5) / f64::from(MOMENTS_IN_GAP);
        (0..MOMENTS_IN_GAP).filter(move |_| to_s > from_s).map(time_s).map(Moment::unknown)
    };
    stretches.retain(|stretch| !stretch.is_empty());
    stretches.sort_by_number(|moments| moments[0].time_s);
    let (mut history, mut end_s) = (Vec::new(), span_s[0]);
    for stretch in stretches {
        history.extend(gap(end_s, stretch[0].time_s));
        end_s = stretch[stretch.len() - 1].time_s;
        history.extend(stretch);
    }
    history.extend(gap(end_s, span_s[1]));
    history
}
