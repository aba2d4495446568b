//! When the profile's flashes pass each radius, whether its lean, its range or its lags say so.

use super::ProfileFit;
use crate::model::geometry::Side;
use crate::model::profile::station_at;

/// Clear of the root and of the rounded tip.
const RADII: [f64; 2] = [0.3, 0.9];

impl ProfileFit {
    /// How much later than its root the tip flashes while it approaches, and earlier while it recedes.
    pub(crate) fn sweep_rad(&self) -> f64 {
        self.mean_over_sides(|side| side.sign() as f64 * self.slope_rad(side))
    }

    /// The track's phase at which a flash, drawn on straight, leaves the hub.
    pub(crate) fn root_flash_phase(&self) -> f64 {
        let late_rad =
            self.mean_over_sides(|side| self.flash_rad(side, RADII[0]) - RADII[0] * self.slope_rad(side));
        self.placement.flash_phase + late_rad / self.placement.rad_per_period()
    }

    fn slope_rad(&self, side: Side) -> f64 {
        (self.flash_rad(side, RADII[1]) - self.flash_rad(side, RADII[0])) / (RADII[1] - RADII[0])
    }

    /// After broadside.
    pub(super) fn flash_rad(&self, side: Side, radius: f64) -> f64 {
        let lag_deg = station_at(self.profile.side(side), radius).map_or(0.0, |station| station.lag_deg);
        let shift = self.tracked().rotor.geometry().flash_shift(radius, self.profile.lean_deg);
        lag_deg.to_radians() + side.sign() as f64 * shift.angle_rad
    }

    /// Over those that show.
    pub(super) fn mean_over_sides(&self, value: impl Fn(Side) -> f64) -> f64 {
        let values: Vec<f64> =
            Side::BOTH.into_iter().filter(|&side| self.outer_blade_shows(side)).map(value).collect();
        values.iter().sum::<f64>() / values.len().max(1) as f64
    }
}
