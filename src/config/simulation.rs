//! The simulation that a config describes.

use crate::config::Config;
use crate::error::Error;
use crate::result::FitResult;
use crate::result::settings::BladeCount;
use crate::signal::Transform;
use crate::simulate::Simulation;

impl Config {
    /// What `bladefit simulate` makes of these settings, and of a fit to start from.
    ///
    /// # Errors
    /// If the blades are left to be counted.
    pub fn simulation(&self, replay: Option<FitResult>) -> Result<Simulation, Error> {
        let Self { turbine, blade, radar, .. } = self;
        let blades = match turbine.blades {
            Some(BladeCount::Given(count)) => Some(count),
            Some(BladeCount::Auto) if replay.is_none() => {
                return Err(Error::setting("blades", "auto", "a number, since only a fit can count blades"));
            }
            _ => None,
        };
        let mut scene = self.simulate.clone().unwrap_or_default();
        let gains_db = blade.gain_receding_db.zip(blade.gain_approaching_db);
        scene.receding_gain_db =
            scene.receding_gain_db.or(gains_db.map(|(receding, approaching)| receding - approaching));
        Ok(Simulation {
            replay,
            blade_length_m: turbine.length_m(),
            azimuth_deg: turbine.azimuth_deg,
            max_doppler_hz: turbine.max_doppler_hz,
            doppler_offset_hz: turbine.doppler_offset_hz,
            blades,
            rotation_hz: turbine.rotation_hz,
            phase_deg: turbine.phase_deg,
            site: self.site,
            model: blade.model,
            wires: blade.wires,
            spread_deg: blade.spread_deg,
            taper: blade.taper,
            curvature: blade.curvature,
            wavelength_m: radar.wavelength(),
            prf_hz: radar.prf_hz,
            transform: Transform { burst: radar.burst, hop: radar.hop, fft: radar.fft, window: radar.window },
            scene,
            seed: self.seed.unwrap_or_default(),
        })
    }
}
