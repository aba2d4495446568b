//! Draws a blade of wires with the exact wire kernel, window and aliasing included.
//!
//! Wires at different angles add in power, not in amplitude. Their cross terms have phases of
//! hundreds of radians, which average out in any real blade and would make the misfit rough.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use super::view::{Moment, Painter, View};
use crate::model::blade::Wire;
use crate::model::kernel::{Angles, HubWire, add_wire};

/// A wire whose tip trace stays under this share of the noise is not drawn.
const FAINTEST_TRACE: f64 = 0.5;
/// Further than this many bursts from its flash, a wire shows only its tip trace.
const FLASH_BURSTS: f64 = 1.0;

/// Wires on a rotor, in the units that a recording shows.
#[derive(Clone, Debug)]
pub(crate) struct WireBlade {
    /// The pattern phase of the first wire's approaching flash.
    pub(crate) flash_phase: f64,
    /// Periods that the track lacks over the recording.
    pub(crate) tilt: f64,
    pub(crate) max_doppler_hz: f64,
    /// One wire's flash at the centre of a burst, over the noise: approaching, then receding.
    pub(crate) gain_db: [f64; 2],
    /// All from the hub. Wires with the same lag are next to each other.
    pub(crate) wires: Vec<Wire>,
}

/// What is the same for every frame and every blade.
pub(crate) struct Canvas {
    pub(crate) view: View,
    fft: Arc<dyn Fft<f32>>,
    /// The window, with the shift that puts the transform's first bin on the grid's.
    taper: Vec<Complex32>,
    /// The rotor's turn from the centre of the burst to each pulse at the mean speed.
    turn_rad: Vec<f64>,
    cos: Vec<f64>,
    sin: Vec<f64>,
    /// The rate at which the burst is sampled, which makes the transform's bins the grid's.
    sample_hz: f64,
}

impl Canvas {
    pub(crate) fn new(view: View) -> Arc<Self> {
        let sample_hz = view.grid.step_hz * view.grid.around as f64;
        let pulses = ((view.radar.burst_s() * sample_hz).round() as usize).max(2);
        let time_s = |pulse: usize| (pulse as f64 - (pulses - 1) as f64 / 2.0) / sample_hz;
        let shift_hz = view.offset_hz - view.grid.first_hz;
        let shifted = |(pulse, weight): (usize, f64)| {
            let value = Complex64::from_polar(weight, TAU * shift_hz * time_s(pulse));
            Complex32::new(value.re as f32, value.im as f32)
        };
        let turn_rad: Vec<f64> =
            (0..pulses).map(|pulse| TAU * view.rate_hz / view.blades as f64 * time_s(pulse)).collect();
        Arc::new(Self {
            fft: FftPlanner::new().plan_fft_forward(view.grid.around),
            taper: view.radar.window.weights(pulses).into_iter().enumerate().map(shifted).collect(),
            cos: turn_rad.iter().map(|turn| turn.cos()).collect(),
            sin: turn_rad.iter().map(|turn| turn.sin()).collect(),
            view,
            turn_rad,
            sample_hz,
        })
    }
}

#[derive(Clone)]
pub(crate) struct WirePainter {
    canvas: Arc<Canvas>,
    blade: WireBlade,
    /// Approaching, then receding.
    amplitude: [f64; 2],
    /// A burst spans several flashes, whose interference is the comb of harmonic lines.
    coherent: bool,
    faintest_trace: f64,
    /// The speed that `cos` and `sin` are for.
    speed: f64,
    cos: Vec<f64>,
    sin: Vec<f64>,
    echo: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl WirePainter {
    pub(crate) fn new(canvas: &Arc<Canvas>, blade: WireBlade) -> Self {
        Self {
            amplitude: blade.gain_db.map(|gain_db| 10_f64.powf(gain_db / 20.0)),
            coherent: canvas.view.burst_periods() > 1.0,
            faintest_trace: FAINTEST_TRACE,
            speed: 1.0,
            cos: canvas.cos.clone(),
            sin: canvas.sin.clone(),
            echo: vec![Complex32::ZERO; canvas.taper.len()],
            spectrum: vec![Complex32::ZERO; canvas.view.grid.around],
            scratch: vec![Complex32::ZERO; canvas.fft.get_inplace_scratch_len()],
            canvas: Arc::clone(canvas),
            blade,
        }
    }

    /// The same painter without the tip traces, which take most of the time and say little.
    pub(crate) fn flashes_only(self) -> Self {
        Self { faintest_trace: f64::INFINITY, ..self }
    }

    /// Turns the burst's angles to those of a rotor at `speed` times the mean.
    fn set_speed(&mut self, speed: f64) {
        if (speed - self.speed).abs() < 1e-9 {
            return;
        }
        self.speed = speed;
        let canvas = &self.canvas;
        let angles = canvas.turn_rad.iter().zip(&canvas.cos).zip(&canvas.sin);
        for ((cos, sin), ((turn, mean_cos), mean_sin)) in self.cos.iter_mut().zip(&mut self.sin).zip(angles) {
            let extra = turn * (speed - 1.0);
            let (extra_cos, extra_sin) = (1.0 - extra * extra / 2.0, extra * (1.0 - extra * extra / 6.0));
            (*cos, *sin) =
                (mean_cos * extra_cos - mean_sin * extra_sin, mean_sin * extra_cos + mean_cos * extra_sin);
        }
    }

    /// Adds the power of the echo gathered so far to `row`, and clears the echo.
    fn flush(&mut self, row: &mut [f32]) {
        dispatch!(Level::new(), _simd => window(&mut self.echo, &self.canvas.taper, &mut self.spectrum));
        self.canvas.fft.process_with_scratch(&mut self.spectrum, &mut self.scratch);
        dispatch!(Level::new(), _simd => add_power(&self.spectrum, row));
    }
}

/// Moves the windowed echo into the transform's buffer.
#[inline(always)]
fn window(echo: &mut [Complex32], taper: &[Complex32], buffer: &mut [Complex32]) {
    let (head, padding) = buffer.split_at_mut(echo.len().min(buffer.len()));
    for ((slot, echo), taper) in head.iter_mut().zip(echo.iter()).zip(taper) {
        *slot = echo * taper;
    }
    padding.fill(Complex32::ZERO);
    // A grid coarser than the resolution samples the spectrum, which wraps the burst in time.
    for pulse in head.len()..echo.len() {
        head[pulse % head.len()] += echo[pulse] * taper[pulse];
    }
    echo.fill(Complex32::ZERO);
}

#[inline(always)]
fn add_power(spectrum: &[Complex32], row: &mut [f32]) {
    for (cell, value) in row.iter_mut().zip(spectrum) {
        *cell += value.norm_sqr();
    }
}

impl Painter for WirePainter {
    fn paint(&mut self, moment: Moment, row: &mut [f32]) -> bool {
        row.fill(0.0);
        let moment = moment.tilted(self.blade.tilt);
        let view = self.canvas.view;
        let rotation_hz = view.rate_hz / view.blades as f64;
        let tip_wavelengths = self.blade.max_doppler_hz / (2.0 * TAU * rotation_hz * view.cos_azimuth);
        let burst_rad = view.burst_deg().to_radians() * moment.speed;
        let mut painted = false;
        for blade in 0..view.blades {
            let blade_rad =
                TAU * (moment.phase - self.blade.flash_phase + blade as f64) / view.blades as f64 - FRAC_PI_2;
            for index in 0..self.blade.wires.len() {
                let wire = self.blade.wires[index];
                let angle_rad = blade_rad - wire.lag_deg.to_radians();
                let half_turns = (angle_rad / PI).floor();
                let amplitude = self.amplitude[usize::from(half_turns as i64 % 2 == 0)];
                // Over the flash, a trace is the turn in a burst over 4π times the angle from broadside.
                let away_rad = (angle_rad - (half_turns + 0.5) * PI).abs() - burst_rad / 2.0;
                let trace = amplitude * burst_rad / (2.0 * TAU * away_rad);
                if !self.coherent && away_rad > FLASH_BURSTS * burst_rad && trace * trace < self.faintest_trace
                {
                    continue;
                }
                if !painted {
                    self.set_speed(if self.coherent { 1.0 } else { moment.speed });
                    painted = true;
                }
                let hub_wire = HubWire {
                    lag_rad: -angle_rad,
                    length_wavelengths: wire.end * tip_wavelengths,
                    cos_azimuth: view.cos_azimuth,
                    broadside: amplitude * wire.strength * wire.end * self.blade.max_doppler_hz
                        / self.canvas.sample_hz,
                };
                add_wire(&hub_wire, Angles { cos: &self.cos, sin: &self.sin }, &mut self.echo);
                if !self.coherent
                    && self.blade.wires.get(index + 1).is_none_or(|next| next.lag_deg != wire.lag_deg)
                {
                    self.flush(row);
                }
            }
        }
        if self.coherent {
            self.flush(row);
        }
        if painted && view.mirrored {
            let direct = row.to_vec();
            (0..row.len())
                .filter_map(|bin| Some((bin, view.mirror_bin(bin)?)))
                .for_each(|(bin, image)| row[bin] += direct[image]);
        }
        painted
    }
}
