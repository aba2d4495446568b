//! One frame of a spectrogram, as the echo model fills it.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use super::kernel::Angles;
use super::slopes::Slopes;
use crate::math::stats::sum_of_products;
use crate::math::vectorised;
use crate::signal::Radar;
use crate::signal::chirp::ChirpTable;
use crate::signal::flash_shape::FlashShapes;
use crate::signal::grid::Grid;
use crate::signal::response::Response;

/// The short-time transform that made a recording, with the tables that predict what it does.
pub(crate) struct Stft {
    pub(crate) radar: Radar,
    pub(crate) grid: Grid,
    pub(crate) response: Response,
    /// Only a profile needs them.
    shapes: OnceLock<(ChirpTable, FlashShapes)>,
    /// The window at the rate that makes the transform's bins the grid's.
    window: Vec<f64>,
    /// The mean of the window's square.
    pub(crate) window_energy: f64,
    fft: Arc<dyn Fft<f32>>,
}

impl Stft {
    pub(crate) fn new(radar: Radar, grid: Grid) -> Arc<Self> {
        let response = Response::new(&radar);
        let window = radar.window.weights(((radar.burst_s() * grid.band_hz()).round() as usize).max(2));
        Arc::new(Self {
            shapes: OnceLock::new(),
            window_energy: sum_of_products(&window, &window) / window.len() as f64,
            fft: FftPlanner::new().plan_fft_forward(grid.around),
            radar,
            grid,
            response,
            window,
        })
    }

    /// The spectra of traces, and the courses of flashes.
    pub(super) fn shapes(&self) -> &(ChirpTable, FlashShapes) {
        let window = self.radar.window;
        self.shapes.get_or_init(|| {
            (ChirpTable::new(window, self.response.main_lobe_cells.min(4.0)), FlashShapes::new(window))
        })
    }

    pub(crate) fn cells_per_bin(&self) -> f64 {
        self.grid.step_hz / self.radar.cell_hz()
    }
}

/// One blade during one burst.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exposure {
    pub(super) blade: usize,
    /// α at the centre of the burst, within half a turn of zero.
    pub(super) angle_rad: f64,
    /// The turn during the burst.
    pub(super) span_rad: f64,
    /// The Doppler over that at the mean speed and yaw.
    pub(super) doppler_scale: f64,
    /// The yaw's part in that.
    pub(super) projection: f64,
    /// At the mean speed and yaw.
    pub(super) max_doppler_hz: f64,
    /// Where the hub lies, in bins from the first.
    pub(super) hub_bins: f64,
    /// −1 for the receiver's mirror image, else 1.
    pub(super) sense: f64,
    pub(super) gain: f64,
}

/// A frame's expected power over the noise, and the room to compute it in.
#[derive(Clone)]
pub(crate) struct Frame {
    pub(crate) stft: Arc<Stft>,
    pub(crate) power: Vec<f32>,
    /// Whether any scatterer showed.
    pub(crate) lit: bool,
    /// Filled too, if present.
    pub(crate) slopes: Option<Slopes>,
    /// The wires' tip traces take most of their time, and are left out under this power.
    pub(crate) faintest: f64,
    /// What a scatterer keeps of each bin while it lists its slopes.
    pub(super) scratch: Vec<[f32; 5]>,
    burst: Burst,
}

/// The pulses of one burst, for scatterers that are transformed exactly.
#[derive(Clone)]
struct Burst {
    /// The turn that `cos` and `sin` are for: from the centre of the burst to each pulse.
    span_rad: f64,
    cos: Vec<f64>,
    sin: Vec<f64>,
    /// The hub that `taper` is for: the window, with the shift to that bin.
    hub_bins: f64,
    taper: Vec<Complex32>,
    echo: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Frame {
    pub(crate) fn new(stft: &Arc<Stft>) -> Self {
        let burst = Burst {
            span_rad: f64::NAN,
            cos: vec![0.0; stft.window.len()],
            sin: vec![0.0; stft.window.len()],
            hub_bins: f64::NAN,
            taper: Vec::new(),
            echo: vec![Complex32::ZERO; stft.window.len()],
            spectrum: vec![Complex32::ZERO; stft.grid.around],
            scratch: vec![Complex32::ZERO; stft.fft.get_inplace_scratch_len()],
        };
        let power = vec![0.0; stft.grid.bins];
        Self {
            stft: Arc::clone(stft),
            power,
            lit: false,
            slopes: None,
            faintest: 0.0,
            scratch: Vec::new(),
            burst,
        }
    }

    /// The turn of each pulse from the centre of the burst, and the echo to add to.
    pub(super) fn pulses(&mut self, exposure: &Exposure) -> (Angles<'_>, &mut [Complex32]) {
        let burst = &mut self.burst;
        if burst.span_rad != exposure.span_rad {
            burst.span_rad = exposure.span_rad;
            let count = burst.echo.len();
            // The burst is symmetric about its centre.
            for (pulse, turn) in (0..count.div_ceil(2)).zip(turns(exposure.span_rad / count as f64, count)) {
                let twin = count - 1 - pulse;
                (burst.cos[pulse], burst.cos[twin], burst.sin[pulse], burst.sin[twin]) =
                    (turn.re, turn.re, turn.im, -turn.im);
            }
        }
        (Angles { cos: &burst.cos, sin: &burst.sin }, &mut burst.echo)
    }

    /// Adds the power of the echo gathered in [`Self::pulses`], and clears that echo.
    pub(super) fn transform(&mut self, exposure: &Exposure) {
        let burst = &mut self.burst;
        if burst.hub_bins != exposure.hub_bins {
            burst.hub_bins = exposure.hub_bins;
            let shifts = turns(TAU * exposure.hub_bins / self.stft.grid.around as f64, burst.echo.len());
            let shifted = shifts.zip(&self.stft.window).map(|(shift, weight)| shift * weight);
            burst.taper = shifted.map(|value| Complex32::new(value.re as f32, value.im as f32)).collect();
        }
        if exposure.sense < 0.0 {
            burst.echo.iter_mut().for_each(|sample| sample.im = -sample.im);
        }
        vectorised!(window(&mut burst.echo, &burst.taper, &mut burst.spectrum));
        self.stft.fft.process_with_scratch(&mut burst.spectrum, &mut burst.scratch);
        vectorised!(for (cell, value) in self.power.iter_mut().zip(&burst.spectrum) {
            *cell += value.norm_sqr();
        });
        self.lit = true;
    }
}

/// Unit phasors `step_rad` apart, centred on 1.
fn turns(step_rad: f64, count: usize) -> impl Iterator<Item = Complex64> {
    let (first, step) = (Complex64::cis(-step_rad * (count - 1) as f64 / 2.0), Complex64::cis(step_rad));
    std::iter::successors(Some(first), move |turn| Some(turn * step)).take(count)
}

/// The bins from position `low` up to `high`, wrapped round the band: each unbroken run, with the
/// position of its first bin.
pub(super) fn runs(grid: &Grid, low: f64, high: f64) -> impl Iterator<Item = (f64, Range<usize>)> + use<> {
    /// More laps than any tip that is fitted makes.
    const MOST_LAPS: isize = 128;
    let (around, bins) = (grid.around as isize, grid.bins as isize);
    let mut step = low.ceil() as i32 as isize;
    let end = (high.ceil() as isize).min(step + MOST_LAPS * around);
    std::iter::from_fn(move || {
        while step < end {
            let first = if (0..around).contains(&step) { step } else { step.rem_euclid(around) };
            let (position, length) = (step as f64, (end - step).min(around - first));
            step += length;
            if first < bins {
                return Some((position, first as usize..(first + length).min(bins) as usize));
            }
        }
        None
    })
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
