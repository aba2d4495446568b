//! A simulation with every value settled and checked.

use std::f64::consts::TAU;

use super::target::Target;
use super::{Notes, Scene, Simulation, replay};
use crate::error::Error;
use crate::math::number::significant;
use crate::result::settings::{BladeCount, FitSettings};
use crate::signal::{Radar, SPEED_OF_LIGHT_M_S, Window};

const PAPER_WAVELENGTH_M: f64 = 0.1;
const PAPER_PRF_HZ: f64 = 1000.0;
const PAPER_BURST: usize = 128;
const PAPER_FFT: usize = 1024;
const PAPER_ROTATION_HZ: f64 = 0.1;
/// The default duration holds this many pattern periods and this many bursts: plenty for a fit.
const DEFAULT_PERIODS: f64 = 12.0;
const DEFAULT_BURSTS: f64 = 40.0;
/// Samples over all range cells: 0.8 GB, or a day at 1 kHz.
const MOST_SAMPLES: f64 = 1e8;
/// Cells of the spectrogram: 1 GB.
const MOST_CELLS: f64 = 2.5e8;
/// Terms summed over the whole recording: minutes of work.
const MOST_TERMS: f64 = 2e11;
/// A kilometre at 1 mm. Anything longer is a slip of units.
const MOST_WAVELENGTHS: f64 = 1e6;
/// Frequencies beyond those that just cover the rotor and the cells, so that no sidelobe of note wraps.
const SPARE_FREQUENCIES: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) target: Target,
    pub(crate) rotation_hz: f64,
    pub(super) phase_deg: f64,
    pub(super) doppler_offset_hz: f64,
    pub(super) speed_variation: f64,
    pub(crate) radar: Radar,
    pub(crate) wavelength_m: f64,
    pub(crate) hop: usize,
    pub(crate) fft: usize,
    /// The time of the first pulse.
    pub(super) start_s: f64,
    /// In each range cell.
    pub(crate) pulses: usize,
    pub(crate) range_cells: usize,
    pub(crate) scene: Scene,
    pub(super) seed: u64,
}

impl Plan {
    pub(super) fn new(asked: &Simulation, notes: &mut Notes) -> Result<Self, Error> {
        check(asked)?;
        let (simulation, replayed) = replay::inherit(asked, notes)?;
        check(&simulation)?;
        let (scene, transform) = (&simulation.scene, &simulation.transform);
        let wavelength_m = notes.given_or("wavelength_m", simulation.wavelength_m, PAPER_WAVELENGTH_M);
        let radar = Radar {
            prf_hz: notes.given_or("prf_hz", simulation.prf_hz, PAPER_PRF_HZ),
            burst_length: notes.given_or("burst", transform.burst, PAPER_BURST),
            window: notes.given_or("window", transform.window, Window::default()),
            wavelength_m: Some(wavelength_m),
        };
        radar.check()?;
        let rotation_hz = notes.given_or("rotation_hz", simulation.rotation_hz, PAPER_ROTATION_HZ);
        let target = Target::new(&simulation, replayed, rotation_hz, wavelength_m, notes)?;
        let usual_s =
            (DEFAULT_PERIODS / (target.symmetry as f64 * rotation_hz)).max(DEFAULT_BURSTS * radar.burst_s());
        let duration_s = notes.given_or("duration_s", scene.duration_s, (usual_s * 1e3).ceil() / 1e3);
        let speed_variation = scene.speed_variation.unwrap_or(0.0);
        notes.unused(
            &[("speed_period_s", scene.speed_period_s.is_some() && speed_variation == 0.0)],
            "the speed does not vary",
        );
        let plan = Self {
            target,
            rotation_hz,
            phase_deg: simulation.phase_deg.unwrap_or(0.0),
            doppler_offset_hz: simulation.doppler_offset_hz.unwrap_or(0.0),
            speed_variation,
            radar,
            wavelength_m,
            hop: notes.given_or("hop", transform.hop, radar.burst_length),
            fft: notes.given_or("fft", transform.fft, PAPER_FFT.max(2 * radar.burst_length)),
            start_s: asked.replay.as_ref().map_or(0.0, |result| result.frames.from_s),
            pulses: (duration_s * radar.prf_hz).round() as usize,
            range_cells: scene.range_cells.unwrap_or(1),
            scene: scene.clone(),
            seed: simulation.seed,
        };
        plan.check_physics()?;
        plan.check_size(duration_s)?;
        Ok(plan)
    }

    /// The tip's Doppler at the mean speed, about the offset.
    pub(crate) fn max_doppler_hz(&self) -> f64 {
        self.target.max_doppler_hz(self.rotation_hz, self.wavelength_m)
    }

    pub(crate) fn pattern_period_s(&self) -> f64 {
        1.0 / (self.target.symmetry as f64 * self.rotation_hz)
    }

    pub(super) fn hub_cell(&self) -> usize {
        self.range_cells / 2
    }

    /// How many frequencies across the band resolve the rotor in range. It is odd.
    pub(super) fn frequencies(&self) -> usize {
        self.scene.bandwidth_hz.map_or(1, |bandwidth_hz| {
            let cell_m = SPEED_OF_LIGHT_M_S / (2.0 * bandwidth_hz);
            let rotor_cells = (2.0 * self.target.projected_length_m() / cell_m).ceil() as usize;
            (rotor_cells + self.range_cells + SPARE_FREQUENCIES) | 1
        })
    }

    pub(crate) fn motion_in_words(&self) -> String {
        let Target { length_m, azimuth_deg, range_m, .. } = self.target;
        let [length_m, rotation_hz, azimuth_deg] =
            [length_m, self.rotation_hz, azimuth_deg].map(|value| significant(value, 5));
        let range =
            if range_m.is_finite() { format!(", range {} m", significant(range_m, 5)) } else { String::new() };
        format!("tip radius {length_m} m, {rotation_hz} Hz, azimuth {azimuth_deg} deg{range}")
    }

    pub(crate) fn radar_in_words(&self) -> String {
        let Radar { prf_hz, burst_length, window, .. } = self.radar;
        let [wavelength_m, prf_hz] = [self.wavelength_m, prf_hz].map(|value| significant(value, 5));
        format!("wavelength {wavelength_m} m, PRF {prf_hz} Hz, burst {burst_length}, {window}")
    }

    fn check_physics(&self) -> Result<(), Error> {
        let wavelengths = self.target.length_m / self.wavelength_m;
        if wavelengths > MOST_WAVELENGTHS {
            let found = format!("{wavelengths:.3e} wavelengths");
            let needed = format!("at most {MOST_WAVELENGTHS:e}; lengths are in metres and the carrier in Hz");
            return Err(Error::setting("the blade length", found, needed));
        }
        let fastest_m_s = TAU * self.rotation_hz * self.target.length_m
            + self.doppler_offset_hz.abs() * self.wavelength_m / 2.0;
        if fastest_m_s >= SPEED_OF_LIGHT_M_S {
            let needed = "below that of light; check the rotation, the length and the Doppler offset";
            return Err(Error::setting("the tip's speed", format!("{fastest_m_s:.1e} m/s"), needed));
        }
        let carrier_hz = SPEED_OF_LIGHT_M_S / self.wavelength_m;
        match self.scene.bandwidth_hz {
            Some(hz) if self.target.radiates() => Err(Error::setting(
                "bandwidth_hz",
                hz,
                "absent for a dipole, which transmits and so has no range",
            )),
            Some(hz) if hz > carrier_hz => {
                Err(Error::setting("bandwidth_hz", hz, format!("at most the carrier, {carrier_hz:.4e}")))
            }
            _ => Ok(()),
        }
    }

    /// Refuses what would not fit in memory or would never end, before anything is allocated.
    fn check_size(&self, duration_s: f64) -> Result<(), Error> {
        let burst = self.radar.burst_length;
        if self.pulses < burst {
            let needed = format!("at least one burst, {} s", self.radar.burst_s());
            return Err(Error::setting("duration_s", duration_s, needed));
        }
        if self.hop == 0 {
            return Err(Error::setting("hop", self.hop, "at least one pulse"));
        }
        if self.fft < burst {
            return Err(Error::setting("fft", self.fft, format!("at least the burst, {burst}")));
        }
        let pulses = duration_s * self.radar.prf_hz;
        let (cells, frequencies) = (self.range_cells as f64, self.frequencies() as f64);
        let spectrogram_cells = ((pulses - burst as f64) / self.hop as f64 + 1.0) * self.fft as f64;
        let terms =
            pulses * frequencies * (self.target.terms(self.wavelength_m) + cells) + spectrogram_cells * cells;
        let sizes = [
            (pulses * cells, MOST_SAMPLES, "samples", "a lower --prf or fewer range cells"),
            (spectrogram_cells, MOST_CELLS, "spectrogram cells", "a longer --hop or a shorter --fft"),
            (terms, MOST_TERMS, "terms to sum", "fewer wires or range cells, or less bandwidth"),
        ];
        for (size, most, what, remedy) in sizes {
            if size > most {
                let needed = format!("at most {most:e}: give a shorter --duration, {remedy}");
                return Err(Error::setting(&format!("the number of {what}"), format!("{size:.2e}"), needed));
            }
        }
        Ok(())
    }
}

/// Refuses values outside their physical range.
fn check(simulation: &Simulation) -> Result<(), Error> {
    FitSettings {
        blade_length_m: simulation.blade_length_m,
        azimuth_deg: simulation.azimuth_deg,
        blades: simulation.blades.map(BladeCount::Given).unwrap_or_default(),
        rotation_hz: simulation.rotation_hz,
        max_doppler_hz: simulation.max_doppler_hz,
        doppler_offset_hz: simulation.doppler_offset_hz,
        wires: simulation.wires,
        spread_deg: simulation.spread_deg,
        taper: simulation.taper,
        curvature: simulation.curvature,
        phase_deg: simulation.phase_deg,
        site: simulation.site,
        ..FitSettings::default()
    }
    .check()?;
    let radar = Radar::new(
        simulation.prf_hz.unwrap_or(PAPER_PRF_HZ),
        simulation.transform.burst.unwrap_or(PAPER_BURST),
    );
    Radar { wavelength_m: simulation.wavelength_m, ..radar }.check()?;
    simulation.scene.check()
}
