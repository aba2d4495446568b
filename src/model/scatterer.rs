//! What every part of a rotor must be able to do.

use num_complex::Complex32;

use super::frame::{Exposure, Frame};
use super::kernel::Angles;

/// A part of a blade that echoes. The simulator, the fit and the report all get their rotor through
/// this trait, by way of `Rotor::model`. `docs/architecture.md` says how to add a kind.
///
/// Amplitudes are in blade lengths of plain wire seen broadside.
pub(super) trait Scatterer: Send + Sync {
    /// Adds the exact echo at each pulse, for a blade that is `lead_rad` ahead of `angles` (θ).
    fn add_echo(&self, lead_rad: f64, amplitude: f64, angles: Angles<'_>, echo: &mut [Complex32]);

    /// Adds the expected power of that echo in one frame. Parts add in power: their cross terms have
    /// phases of hundreds of radians, which average out and would make a misfit rough.
    fn add_power(&self, exposure: &Exposure, frame: &mut Frame);
}
