//! Starts for the unit tests of the fits, on recordings drawn from the closed forms.

use super::bundle::limits;
use super::bundle::parameters::Wires;
use super::bundle::problem::WireContext;
use super::motion::Motion;
use super::objective::sample::Sample;
use crate::estimate::period::rotation::Rotation;
use crate::estimate::synthetic::Recorded;
use crate::result::settings::FitSettings;

/// All of these take the rotor to have three blades.
impl Recorded {
    pub(super) fn sample(&self) -> Sample<'_> {
        Sample::new(&self.cells, &self.motion(), 220, 0.0)
    }

    pub(super) fn motion(&self) -> Motion {
        let rotation = Rotation::told(self.track.clone());
        Motion::decide(&self.cells, &rotation, &FitSettings::default()).unwrap()
    }

    /// With the first guess.
    pub(super) fn wire_context(&self) -> (WireContext<'_>, Wires) {
        let motion = self.motion();
        let (sample, mut rotor) = (self.sample(), motion.rotor.rotor.clone());
        rotor.cos_azimuth = 0.3;
        (WireContext { sample, rotor, length_phase_rad: None }, limits::guess(&motion))
    }
}
