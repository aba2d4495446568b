//! The faint sinusoids that the blade tips draw between flashes.
//!
//! A tip's Doppler is the maximum times the cosine of its angle from broadside. How fast that
//! falls, in pattern periods, gives the blade count; where it wraps gives an aliased maximum.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::cells::Cells;
use super::flash::Side;
use super::track::Track;
use crate::math::stats::{fast_ln, median, spread_indices};

/// Frames enough to lift a trace 15 dB under the noise.
const MOST_FRAMES: usize = 2500;
/// Further from broadside than this, a trace has faded or is lost among the roots.
const WIDEST_ANGLE_RAD: f64 = 1.0;
/// A trace is judged in this many stretches of angle on each side of its flash.
const STRETCHES: usize = 16;
/// A wire's tip fades with its angle from broadside, over about this many stretches.
const FADING_STRETCHES: f64 = 8.0;
/// A stretch this many standard deviations high holds a trace.
const PRESENT: f64 = 2.5;
/// Standard deviations that a trace must reach, among the hundreds that are tried.
const SEEN: f64 = 5.5;
/// What a trace must reach that runs through other flashes: an aliased one, or that of a rotor with
/// more than the usual blades.
const SEEN_AMONG_FLASHES: f64 = 8.0;
const MOST_USUAL_BLADES: usize = 5;
/// A rival that reaches this share of the best trace leaves the choice open.
const RIVAL_SHARE: f64 = 0.7;
/// The search for an aliased maximum ends at this many times the Nyquist limit.
pub(crate) const MOST_NYQUIST_LIMITS: f64 = 8.0;

/// The recording with everything but narrow lines removed.
pub(crate) struct Traces<'a> {
    cells: &'a Cells,
    offset_hz: f64,
    /// Each frame's pattern phase and relative speed.
    motion: Vec<(f64, f64)>,
    /// How far each cell stands over its neighbours in Doppler, in standard deviations; NaN where
    /// that is unknown. A flash, which is flat in Doppler, leaves nothing.
    contrast: Vec<f32>,
    burst_periods: f64,
    noise_frames: f64,
}

/// One trial of a tip's path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trace {
    pub(crate) blades: usize,
    pub(crate) max_doppler_hz: f64,
    /// The pattern phase of the approaching flash.
    pub(crate) phase: f64,
    /// In standard deviations.
    pub(crate) significance: f64,
}

/// Where a tip is in one frame.
struct Sighting {
    frame: usize,
    /// Its Doppler over the maximum at the mean speed.
    share: f64,
    /// Outwards from the flash: first the stretches before it, then those after.
    stretch: usize,
}

impl<'a> Traces<'a> {
    pub(crate) fn new(cells: &'a Cells, track: &Track, offset_hz: f64) -> Self {
        let frames = spread_indices(cells.frames(), MOST_FRAMES);
        let (bins, around) = (cells.grid.bins, cells.grid.around);
        let away = (cells.response.main_lobe_cells.max(2.0) * cells.radar.cell_hz() / cells.grid.step_hz)
            .round() as usize
            % around;
        let flanks: Vec<Option<[usize; 2]>> = (0..bins)
            .map(|bin| {
                let flanks = [(bin + around - away) % around, (bin + away) % around];
                [bin, flanks[0], flanks[1]]
                    .iter()
                    .all(|&bin| cells.usable.get(bin) == Some(&true))
                    .then_some(flanks)
            })
            .collect();
        let mut contrast = Vec::with_capacity(frames.len() * bins);
        let mut levels = vec![0.0; bins];
        for &frame in &frames {
            for ((level, power), floor) in levels.iter_mut().zip(cells.row(frame)).zip(&cells.floor) {
                *level = fast_ln(2.0 + power / floor);
            }
            contrast.extend(levels.iter().zip(&flanks).map(|(level, flanks)| {
                flanks.map_or(f32::NAN, |[below, above]| level - (levels[below] + levels[above]) / 2.0)
            }));
        }
        let some = spread_indices(contrast.len(), 2000).into_iter().map(|cell| contrast[cell].abs());
        let deviation = (1.4826 * median(some.filter(|value| value.is_finite()))).max(0.1);
        // Clipped, so that a few bright crossings cannot pass for a whole trace.
        contrast.iter_mut().for_each(|value| *value = (*value / deviation).clamp(-4.0, 4.0));
        let mean_rate_hz = track.mean_rate_hz();
        Self {
            motion: frames
                .iter()
                .map(|&frame| cells.time_s[frame])
                .map(|time_s| (track.phase(time_s), track.rate_hz(time_s) / mean_rate_hz))
                .collect(),
            burst_periods: cells.radar.burst_s() * mean_rate_hz,
            noise_frames: (cells.noise_frames() * frames.len() as f64 / cells.frames() as f64).max(1.0),
            cells,
            offset_hz,
            contrast,
        }
    }

    /// The tips of the blades that flash at `flashes`, from `nearest_rad` away from broadside.
    fn sightings(&self, blades: usize, flashes: &[(Side, f64)], nearest_rad: f64) -> Vec<Sighting> {
        let rad_per_period = TAU / blades as f64;
        let nearest_rad = nearest_rad.max(0.75 * self.burst_periods * rad_per_period);
        let reach = WIDEST_ANGLE_RAD / rad_per_period;
        let mut sightings = Vec::new();
        for (frame, &(phase, speed)) in self.motion.iter().enumerate() {
            for &(side, flash) in flashes {
                let since = phase - flash;
                for turn in (since - reach).ceil() as i64..=(since + reach).floor() as i64 {
                    let angle_rad = (since - turn as f64) * rad_per_period;
                    let outwards = (angle_rad.abs() - nearest_rad) / (WIDEST_ANGLE_RAD - nearest_rad).max(1e-3);
                    if outwards >= 0.0 {
                        sightings.push(Sighting {
                            frame,
                            share: side.sign() as f64 * speed * f64::from((angle_rad as f32).cos()),
                            stretch: STRETCHES * usize::from(angle_rad > 0.0)
                                + ((outwards * STRETCHES as f64) as usize).min(STRETCHES - 1),
                        });
                    }
                }
            }
        }
        sightings
    }

    /// A true trace shows along its whole length, before its flash and after it. A blade's tail or
    /// root shows in a few stretches only, so no stretch counts for more than being there.
    fn significance(&self, sightings: &[Sighting], max_doppler_hz: f64) -> f64 {
        let grid = &self.cells.grid;
        let mut sums = [(0.0_f32, 0.0_f32); 2 * STRETCHES];
        for sighting in sightings {
            let bin = (grid.position(self.offset_hz + max_doppler_hz * sighting.share) + 0.5) as usize;
            let bin = if bin == grid.around { 0 } else { bin };
            if bin < grid.bins {
                let contrast = self.contrast[sighting.frame * grid.bins + bin];
                if !contrast.is_nan() {
                    let (sum, count) = &mut sums[sighting.stretch];
                    (*sum, *count) = (*sum + contrast, *count + 1.0);
                }
            }
        }
        let half = |stretches: &[(f32, f32)]| {
            let (mut total, mut square) = (0.0, 1e-9);
            for (stretch, (sum, count)) in stretches.iter().enumerate().filter(|(_, (_, count))| *count > 0.0) {
                let weight = 1.0 / (1.0 + (stretch as f64 / FADING_STRETCHES).powi(2));
                total += weight
                    * (f64::from(*sum) / (f64::from(*count) * self.noise_frames).sqrt())
                        .clamp(-PRESENT, PRESENT);
                square += weight * weight;
            }
            total / square.sqrt()
        };
        half(&sums[..STRETCHES]).min(half(&sums[STRETCHES..])) * std::f64::consts::SQRT_2
    }

    /// The blade count among `counts` whose traces show clearly and alone, given the flashes and
    /// their edge.
    pub(crate) fn count_blades(
        &self,
        counts: &[usize],
        flashes: &[(Side, f64)],
        edge_hz: f64,
    ) -> Option<usize> {
        let cell_hz = self.cells.radar.cell_hz();
        // Until a tip has left the edge, every count draws the same line.
        let nearest_rad = (1.0 - 1.5 * cell_hz / edge_hz).max(0.5).acos();
        let best_for = |&blades: &usize| {
            let shifted = |shift: f64| {
                let flashes: Vec<(Side, f64)> =
                    flashes.iter().map(|&(side, phase)| (side, phase + shift * self.burst_periods)).collect();
                let sightings = self.sightings(blades, &flashes, nearest_rad);
                let step_hz = (cell_hz / 2.0).max(0.008 * edge_hz);
                (-2..=2)
                    .map(|step| self.significance(&sightings, edge_hz + f64::from(step) * step_hz))
                    .fold(0.0, f64::max)
            };
            (blades, [-0.5, 0.0, 0.5].map(shifted).into_iter().fold(0.0, f64::max))
        };
        let mut scores: Vec<(usize, f64)> = counts.par_iter().map(best_for).collect();
        scores.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (blades, best) = *scores.first()?;
        let rival = scores.get(1).map_or(0.0, |rival| rival.1);
        let needed = if blades > MOST_USUAL_BLADES { SEEN_AMONG_FLASHES } else { SEEN };
        (best > needed && rival < RIVAL_SHARE * best).then_some(blades)
    }

    /// The aliased trace that shows clearly and alone, for a blade count among `counts` and an
    /// approaching flash near one of `phases`. Of a bundle's traces, the longest wire's is taken.
    pub(crate) fn unwrap(&self, counts: &[usize], phases: &[f64]) -> Option<Trace> {
        let (cell_hz, nyquist_hz) = (self.cells.radar.cell_hz(), self.cells.radar.prf_hz / 2.0);
        let step_hz = (cell_hz / 2.0).max(nyquist_hz / 256.0);
        let trials = |blades: usize, phase: f64| -> Vec<Trace> {
            let flashes = Side::BOTH.map(|side| (side, phase + side.delay(blades)));
            let sightings = self.sightings(blades, &flashes, 0.0);
            let steps = ((MOST_NYQUIST_LIMITS - 0.9) * nyquist_hz / step_hz) as usize;
            let trial = |step: usize| {
                let max_doppler_hz = 0.9 * nyquist_hz + step as f64 * step_hz;
                Trace {
                    blades,
                    max_doppler_hz,
                    phase,
                    significance: self.significance(&sightings, max_doppler_hz),
                }
            };
            (0..steps).into_par_iter().map(trial).collect()
        };
        let best_at = |&phase: &f64| {
            let all: Vec<Trace> = counts.iter().flat_map(|&blades| trials(blades, phase)).collect();
            let best = *all.iter().max_by(|a, b| a.significance.total_cmp(&b.significance))?;
            let is_rival = |trace: &&Trace| {
                trace.blades != best.blades
                    || (trace.max_doppler_hz - best.max_doppler_hz).abs() > 0.4 * nyquist_hz
            };
            let rival = all.iter().filter(is_rival).map(|trace| trace.significance).fold(0.0, f64::max);
            (best.significance > SEEN_AMONG_FLASHES && rival < RIVAL_SHARE * best.significance).then_some(best)
        };
        let found: Vec<Trace> = phases.iter().filter_map(best_at).collect();
        let clearest = found.iter().map(|trace| trace.significance).fold(0.0, f64::max);
        found
            .into_iter()
            .filter(|trace| trace.significance > 0.5 * clearest)
            .max_by(|a, b| a.max_doppler_hz.total_cmp(&b.max_doppler_hz))
    }
}
