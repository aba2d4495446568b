//! Recordings from a model, or from a fit's result.

mod blade;
mod echo;
mod notes;
mod plan;
mod profile_limits;
mod replay;
mod scene;
mod surroundings;
mod target;

use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::model::Model;
use crate::result::site::Site;
use crate::result::{Dwell, FitResult, Warning};
use crate::signal::{Pulses, Spectrogram, Transform};
use notes::Notes;
use plan::Plan;
pub(crate) use replay::{check_format, replayable};
pub use scene::{FreeWire, Polarisation, Scene, Structure};

/// What to simulate. An absent value comes from `replay` if there is one, or else from the paper.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Simulation {
    /// A fit whose turbine and radar are the starting point.
    pub replay: Option<FitResult>,
    /// The tip radius, which is half the length of a dipole or a centred wire.
    pub blade_length_m: Option<f64>,
    /// The angle between the line of sight and the rotor plane.
    pub azimuth_deg: Option<f64>,
    /// The tip's Doppler, which sets whichever of the length and the azimuth is absent.
    pub max_doppler_hz: Option<f64>,
    /// The Doppler of the hub.
    pub doppler_offset_hz: Option<f64>,
    /// Identical blades, evenly spaced.
    pub blades: Option<usize>,
    /// Turns a second, as the mean over the recording.
    pub rotation_hz: Option<f64>,
    /// The angle of blade 0 at time zero.
    pub phase_deg: Option<f64>,
    /// Where the radar stands. Its range curves the wavefront; with the scene's yaw, it sets the azimuth.
    pub site: Site,
    /// The kind of blade.
    pub model: Option<Model>,
    /// Wires in the bundle.
    pub wires: Option<usize>,
    /// The bundle's fan, first wire to last.
    pub spread_deg: Option<f64>,
    /// The share of the length that the bundle's last wire has lost.
    pub taper: Option<f64>,
    /// +1 starts flat, 0 is straight, −1 ends flat.
    pub curvature: Option<f64>,
    /// The radar's wavelength.
    pub wavelength_m: Option<f64>,
    /// The pulse repetition frequency.
    pub prf_hz: Option<f64>,
    /// How the spectrogram is made: as in the paper, without overlap and on 1024 bins, unless set.
    pub transform: Transform,
    /// The structure, its surroundings and the length of the recording.
    pub scene: Scene,
    /// Seeds the noise and the gusts.
    pub seed: u64,
}

/// A synthetic recording.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulated {
    /// Power over the noise; without noise, in square metres of wire.
    pub spectrogram: Spectrogram,
    /// The pulses behind it.
    pub pulses: Pulses,
    /// How the radar's settings suit the rotor.
    pub dwell: Dwell,
    /// Values that were not given, each with how it was chosen.
    pub assumed: Vec<String>,
    /// Settings that had no effect, and the like.
    pub warnings: Vec<Warning>,
    pub(crate) plan: Plan,
}

impl Simulated {
    /// The complex samples: one series for each range cell, nearest first.
    pub fn iq(&self) -> &[Vec<Complex32>] {
        self.pulses.iq()
    }

    /// A note that says what was simulated, and marks the recording as synthetic.
    pub fn origin(&self) -> String {
        format!("synthetic, {}, {}", self.plan.target.name, self.plan.motion_in_words())
    }
}

/// Makes a synthetic recording.
///
/// ```
/// let mut simulation = bladefit::Simulation::default();
/// simulation.blade_length_m = Some(41.0);
/// simulation.rotation_hz = Some(0.12);
/// simulation.azimuth_deg = Some(50.0);
/// simulation.scene.duration_s = Some(10.0);
/// simulation.scene.snr_db = Some(45.0);
/// let simulated = bladefit::simulate(&simulation)?;
/// assert_eq!(simulated.iq()[0].len(), 10_000);
/// assert_eq!(simulated.dwell.regime, bladefit::Regime::Pattern);
/// # Ok::<(), bladefit::Error>(())
/// ```
///
/// # Errors
/// If a setting is out of range, the recording would be too large, or `replay` holds too little.
pub fn simulate(simulation: &Simulation) -> Result<Simulated, Error> {
    let mut notes = Notes::default();
    let plan = Plan::new(simulation, &mut notes)?;
    let mut pulses = echo::pulses(&plan)?;
    surroundings::add(&mut pulses, &plan, replay::matched_power(simulation)?, &mut notes)?;
    let spectrogram = pulses.spectrogram(&pulses.transform)?;
    if !spectrogram.power.iter().all(|power| power.is_finite()) {
        return Err(Error::data("the echo is too strong to store", "Lower the strengths, gains or lengths"));
    }
    let fastest_hz = plan.max_doppler_hz() * (1.0 + plan.speed_variation);
    let dwell = Dwell::new(&plan.radar, plan.pattern_period_s(), Some(fastest_hz), plan.doppler_offset_hz);
    Ok(Simulated { spectrogram, pulses, dwell, assumed: notes.assumed, warnings: notes.warnings, plan })
}
