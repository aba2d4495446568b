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

impl ProfileFit {
    /// The chi-square that is added if the flashes run on by `share`.
    pub(super) fn rise_if_lap_runs_on(&self, sample: &Sample<'_>, share: f64) -> f64 {
        let longer = Side::BOTH.into_iter().filter_map(|side| self.running_on(sample, side, share));
        longer.map(|longer| self.rise_clear_of_laps(sample, &longer)).sum()
    }

    /// With one side's flash going straight on, as its lag past the end is arbitrary; `None` if it has strayed.
    fn running_on(&self, sample: &Sample<'_>, side: Side, share: f64) -> Option<TrackedRotor> {
        let reach = |side: Side| 1.0 - self.profile.tip_rounding[side.index()];
        let stations = self.profile.side(side);
        let jumps =
            |pair: &[Station]| pair[0].radius > 0.5 && (pair[1].lag_deg - pair[0].lag_deg).abs() > STRAYED_DEG;
        let end = station_at(stations, reach(side)).filter(|_| !stations.windows(2).any(jumps))?;
        let mut straight = self.clone();
        let beyond = straight.profile.side_mut(side).iter_mut().filter(|station| station.radius > reach(side));
        beyond.for_each(|station| station.lag_deg = end.lag_deg);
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

#[cfg(test)]
mod tests {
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
            fit.refined(&sample, &sample.all(), Freedom::default(), ROUGH).rise_if_lap_runs_on(&sample, 0.12)
        };
        let (clear, hidden) = (rise(700.0, 700.0), rise(1500.0, 1200.0));
        assert!(clear > CLEAR_END && hidden < CLEAR_END, "{clear}, {hidden}");
    }
}
