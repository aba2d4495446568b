//! Starts for the unit tests of the fits, on recordings drawn from the closed forms.

use super::bundle::limits;
use super::bundle::parameters::Wires;
use super::bundle::problem::WireContext;
use super::objective::Objective;
use super::objective::sample::Sample;
use super::profile::ProfileFit;
use crate::estimate::synthetic::Recorded;
use crate::result::settings::FitSettings;

/// All of these take the rotor to have three blades.
impl Recorded {
    pub(super) fn sample(&self) -> Sample<'_> {
        Sample::new(Objective::new(&self.cells, &self.track), &self.track)
    }

    /// Its tip is where the flashes end.
    pub(super) fn first_profile(&self) -> ProfileFit {
        ProfileFit::first(&self.sample(), &self.reading(), 3, None, &FitSettings::default())
    }

    /// With the first guess.
    pub(super) fn wire_context(&self) -> (WireContext<'_>, Wires) {
        let sample = self.sample().of_flashes(220);
        let context = WireContext {
            sample,
            blades: 3,
            offset_hz: 0.0,
            cos_azimuth: 0.3,
            range_phase_rad: f64::INFINITY,
            length_phase_rad: None,
            image_db: None,
        };
        (context, limits::guess(&self.cells, &self.reading(), &self.first_profile()))
    }
}
