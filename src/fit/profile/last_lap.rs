//! Whether the last lap of an aliased flash is seen to end, among the laps that lie on it.

use super::ProfileFit;
use crate::fit::objective::Observed;
use crate::fit::objective::sample::Sample;
use crate::fit::tracked::TrackedRotor;
use crate::model::geometry::Side;
use crate::model::profile::{Station, station_at};

/// The outer half of a blade curves smoothly. A chain that jumps this far from one station to the next has
/// strayed onto another lap.
const STRAYED_DEG: f64 = 6.0;
/// Inside this share of the span, the blade's own shape makes its flash rise and fall.
const ROOT_RADIUS: f64 = 0.25;
/// A null is taken to begin within this share of the span, which is under a resolution cell.
const NULL_ONSET: f64 = 0.005;

/// How strong a flash is taken to be past its fitted end.
#[derive(Clone, Copy)]
pub(super) enum Beyond {
    AsStrong,
    /// A ground reflection's nulls recur along the span, so a flash that dips once may dip as far again.
    InNull,
}

impl ProfileFit {
    /// The chi-square that is added if the flashes run on by `share`.
    pub(super) fn rise_if_lap_runs_on(&self, sample: &Sample<'_>, share: f64, level: Beyond) -> f64 {
        let longer = Side::BOTH.into_iter().filter_map(|side| self.running_on(sample, side, share, level));
        longer.map(|longer| self.rise_clear_of_laps(sample, &longer)).sum()
    }

    /// With one side's flash going straight on, as its lag past the end is arbitrary; `None` if it has strayed.
    fn running_on(&self, sample: &Sample<'_>, side: Side, share: f64, level: Beyond) -> Option<TrackedRotor> {
        let reach = |side: Side| 1.0 - self.profile.tip_rounding[side.index()];
        let stations = self.profile.side(side);
        let jumps =
            |pair: &[Station]| pair[0].radius > 0.5 && (pair[1].lag_deg - pair[0].lag_deg).abs() > STRAYED_DEG;
        let end = station_at(stations, reach(side)).filter(|_| !stations.windows(2).any(jumps))?;
        let mut straight = self.clone();
        let chain = straight.profile.side_mut(side);
        match level {
            Beyond::AsStrong => {
                let beyond = chain.iter_mut().filter(|station| station.radius > end.radius);
                beyond.for_each(|station| station.lag_deg = end.lag_deg);
            }
            Beyond::InNull => {
                let strength_db = end.strength_db - deepest_null_db(stations);
                chain.retain(|station| station.radius < end.radius);
                chain.extend([end, Station { radius: end.radius + NULL_ONSET, strength_db, ..end }]);
            }
        }
        let mut longer = straight.lengthened(sample, 1.0 + share, 0.0);
        longer.profile.points.remove(0);
        longer.profile.tip_rounding[side.other().index()] = 1.0 - reach(side.other()) / (1.0 + share);
        Some(longer.tracked())
    }

    /// A brighter lap may hold the further flash already, so that counts only where it would be the brighter.
    fn rise_clear_of_laps(&self, sample: &Sample<'_>, longer: &TrackedRotor) -> f64 {
        let (objective, frames, own) = (&sample.objective, sample.all(), self.tracked());
        let predictors = [own.predictor(), longer.predictor()];
        let (mut fitted, mut further) = (objective.new_frame(), objective.new_frame());
        let rise = |observed: &&Observed| {
            predictors[0].predict(observed.state, &mut fitted);
            predictors[1].predict(observed.state, &mut further);
            for (further, fitted) in further.power.iter_mut().zip(&fitted.power) {
                *further = (*further - fitted).max(*fitted);
            }
            f64::from(
                objective.misfit(observed, &mut further.power) - objective.misfit(observed, &mut fitted.power),
            )
        };
        frames.iter().map(rise).sum::<f64>() / sample.dispersion(&frames, &own, Some(longer))
    }
}

/// How far the flash dips between brighter parts, outside the root.
fn deepest_null_db(stations: &[Station]) -> f64 {
    let brightest = |part: &[Station]| part.iter().map(|station| station.strength_db).fold(f64::MIN, f64::max);
    let outer = &stations[stations.partition_point(|station| station.radius < ROOT_RADIUS)..];
    let depth_db = |at: usize| brightest(&outer[..at]).min(brightest(&outer[at..])) - outer[at].strength_db;
    (1..outer.len()).map(depth_db).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::fit::profile::refine::ROUGH;
    use crate::fit::profile::tip::CLEAR_END;
    use crate::fit::profile::unknowns::Freedom;
    use crate::model::slopes::Quantity;

    #[test]
    fn an_end_shows_in_an_empty_part_of_the_band_but_not_under_another_lap() {
        let rise = |max_doppler_hz: f64, fitted_hz: f64| {
            let recorded = Scene { max_doppler_hz, ..Scene::default() }.record();
            let (sample, mut fit) = (recorded.sample(), recorded.first_profile());
            fit.set(Quantity::MaxDopplerHz, fitted_hz);
            fit.restation(&sample);
            fit.refined(&sample, &sample.all(), Freedom::default(), ROUGH).rise_if_lap_runs_on(
                &sample,
                0.12,
                Beyond::AsStrong,
            )
        };
        let (clear, hidden) = (rise(700.0, 700.0), rise(1500.0, 1200.0));
        assert!(clear > CLEAR_END && hidden < CLEAR_END, "{clear}, {hidden}");
    }

    #[test]
    fn a_null_is_a_dip_between_brighter_parts_and_not_a_taper() {
        let null_db = |strengths_db: [f64; 5]| {
            let station = |(radius, strength_db)| Station { radius, strength_db, lag_deg: 0.0, width_deg: 1.0 };
            deepest_null_db(
                &[0.1, 0.3, 0.5, 0.7, 1.0].into_iter().zip(strengths_db).map(station).collect::<Vec<_>>(),
            )
        };
        assert_eq!(null_db([50.0, 40.0, 30.0, 20.0, 5.0]), 0.0);
        assert_eq!(null_db([50.0, 10.0, 30.0, 30.0, 30.0]), 0.0);
        assert_eq!(null_db([50.0, 40.0, 12.0, 32.0, 20.0]), 20.0);
    }
}
