//! Reads pulses, from the range cells where something turns.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::axes::grid::Grid;
use super::axes::time_axis::{Timeline, outside};
use super::chosen_array::ChosenArray;
use super::range_cells;
use crate::io::contents::Notes;
use crate::io::fault::{Outcome, refuse, rounded};
use crate::io::limits::{LOADED_CELLS, reserved};
use crate::io::ramp::{apart, roundest};
use crate::math::units::decibels;
use crate::signal::{Pulses, Transform, Window};
use crate::threads::OnThreads;

const CELLS_A_TASK: usize = 32;
const MISSING: Complex32 = Complex32::new(f32::NAN, f32::NAN);
/// The largest sample is brought into this range, so that powers and their sums stay within `f32`.
const KEPT_PEAKS: Range<f64> = 1e-6..1e10;
/// Two rates that differ by less than this share agree.
const SAME_RATE: f64 = 0.01;
/// A recording with more missing pulses than this for each that it has is several recordings.
const SPARSEST: usize = 16;
/// A time axis without a unit that gives a lower PRF than this is more likely in milliseconds or pulses.
const LOWEST_LIKELY_PRF_HZ: f64 = 25.0;

/// How the samples will be read.
pub(super) struct Plan<'a> {
    pub(super) chosen: &'a ChosenArray<'a>,
    pub(super) timeline: Option<Timeline>,
    pub(super) prf_hz: f64,
    first_s: f64,
}

impl<'a> Plan<'a> {
    pub(super) fn new(chosen: &'a ChosenArray<'a>, notes: &mut Notes) -> Outcome<Self> {
        let timeline = Timeline::read(chosen, notes)?;
        let prf_hz = prf_hz(chosen, timeline.as_ref(), notes)?;
        // Where the PRF overrules the axis, the axis is in some other unit.
        let first_s = timeline.as_ref().map(|axis| axis.seconds[0] / (axis.step_s() * prf_hz));
        Ok(Self { first_s: first_s.or(chosen.stated.first_pulse_s).unwrap_or(0.0), chosen, timeline, prf_hz })
    }

    pub(super) fn span_s(&self) -> [f64; 2] {
        [self.first_s, self.first_s + (self.slot(self.count() - 1) + 1.0) / self.prf_hz]
    }

    fn count(&self) -> usize {
        self.timeline.as_ref().map_or(self.chosen.layout.rows(), |timeline| timeline.rows.len())
    }

    /// How much nearer a hertz of Doppler makes an echo of beat samples seem.
    pub(super) fn metres_a_hz(&self) -> Outcome<f64> {
        let ChosenArray { layout, options, .. } = self.chosen;
        let Some(sweeps) = &layout.sweeps else { return Ok(0.0) };
        // Without their rate, the samples are taken to fill the time from one sweep to the next.
        let filled = options
            .sample_rate_hz
            .map_or(1.0, |rate_hz| layout.data.cells(&layout.order) as f64 * self.prf_hz / rate_hz);
        if filled > 1.0 + SAME_RATE {
            let cause = format!(
                "a sweep's samples would last {} times as long as the time to the next",
                rounded(filled)
            );
            return refuse(cause, "Check --sample-rate, and give the sweeps a second with --prf");
        }
        Ok(sweeps.cell_m().copysign(sweeps.bandwidth_hz) * filled / self.prf_hz)
    }

    fn grid(&self) -> Option<&Grid> {
        self.timeline.as_ref()?.grid.as_ref()
    }

    /// How many pulse intervals after the first a pulse came.
    fn slot(&self, pulse: usize) -> f64 {
        self.grid().map_or(pulse as f64, |grid| grid.slots[pulse])
    }

    /// The pulses within these times.
    fn part(&self, part_s: [f64; 2]) -> Outcome<Range<usize>> {
        let [start, end] = part_s.map(|limit_s| {
            let limit = ((limit_s - self.first_s) * self.prf_hz - 1e-6).ceil();
            match self.grid() {
                Some(grid) => grid.slots.partition_point(|slot| *slot < limit),
                None => (limit as usize).min(self.count()),
            }
        });
        if start < end { Ok(start..end) } else { Err(outside(self.span_s())) }
    }

    /// The rows of the file that hold those pulses.
    fn stored(&self, part: Range<usize>) -> Outcome<Range<usize>> {
        let stored = self.timeline.as_ref().map_or(part.clone(), |timeline| timeline.stored(part));
        LOADED_CELLS.check(stored.len())?;
        Ok(stored)
    }

    /// `window` tapers each sweep of beat samples.
    pub(super) fn read(
        &self,
        chosen: &[usize],
        part_s: [f64; 2],
        window: Window,
        notes: &mut Notes,
    ) -> Outcome<Pulses> {
        let (ChosenArray { layout, stated, options }, part) = (self.chosen, self.part(part_s)?);
        let stored = self.stored(part.clone())?;
        let mut cells = self.samples(chosen, stored.clone(), window, notes)?;
        if let Some(timeline) = &self.timeline {
            let slots = (self.slot(part.end - 1) - self.slot(part.start) + 1.0) as usize;
            if slots > SPARSEST * part.len() {
                return refuse("most of its time is gaps", "Select one stretch with --from and --to");
            }
            LOADED_CELLS.check(slots.saturating_mul(cells.len()))?;
            for cell in &mut cells {
                let mut spaced = reserved(slots)?;
                spaced.resize(slots, MISSING);
                for pulse in part.clone() {
                    spaced[(self.slot(pulse) - self.slot(part.start)) as usize] =
                        cell[timeline.rows[pulse] - stored.start];
                }
                *cell = spaced;
            }
        }
        if cells.iter().flatten().all(|sample| sample.is_nan()) {
            return refuse("all the selected pulses are missing", "Select another part or range cell");
        }
        if let [cell] = &mut cells[..] {
            merge_copies(cell);
        }
        let mut pulses = Pulses::new(cells, self.prf_hz)?;
        if pulses.bridge_single_gaps() {
            notes.assume("single missing pulses are many, so each is the mean of its two neighbours");
        }
        pulses.start_s = self.first_s + self.slot(part.start) / self.prf_hz;
        pulses.wavelength_m = stated.wavelength_m;
        // Without a burst, a file's FFT length is as likely that of its range transform.

        let (hop, fft) =
            if stated.burst.is_some() { (stated.hop, stated.fft) } else { (options.hop, options.fft) };
        let fft = fft.filter(|&fft| options.fft.is_some() || Some(fft) >= stated.burst);
        pulses.transform = Transform { burst: stated.burst, hop, fft, window: stated.window };
        if pulses.mirrored && layout.data.array.label().part().is_some() {
            notes.assume("only one of I and Q holds a signal, so it is read as one real channel");
        }
        let kind = if pulses.mirrored {
            "pulses of one real channel, whose spectrum is mirrored"
        } else {
            "complex pulses"
        };
        notes.read(format!("it is {} {kind}, at {} Hz", pulses.count(), rounded(self.prf_hz)));
        Ok(pulses)
    }

    fn samples(
        &self,
        chosen: &[usize],
        stored: Range<usize>,
        window: Window,
        notes: &mut Notes,
    ) -> Outcome<Vec<Vec<Complex32>>> {
        let layout = &self.chosen.layout;
        LOADED_CELLS.check(stored.len().saturating_mul(chosen.len()))?;
        let mut cells =
            chosen.iter().map(|_| reserved(stored.len())).collect::<Outcome<Vec<Vec<Complex32>>>>()?;
        let (mut gain, in_order) = (None, (0..chosen.len()).collect::<Vec<_>>());
        let planned = layout.sweeps.map(|sweeps| (sweeps, sweeps.plan(window)));
        for rows in layout.data.slabs(&layout.order, stored) {
            let block = layout.data.read(&layout.order, rows)?;
            let compressed = planned.as_ref().map(|(sweeps, planned)| sweeps.compress(&block, chosen, planned));
            let (values, width, parts, chosen) = match &compressed {
                Some(values) => (&values[..], 2 * chosen.len(), 2, &in_order[..]),
                None => (block.values(), block.cells * block.parts, block.parts, chosen),
            };
            gain = gain.or_else(|| safe_gain(values));
            // A few pulses at a time, which stay in the cache from one cell to the next.
            cells.chunks_mut(CELLS_A_TASK).zip(chosen.chunks(CELLS_A_TASK)).par_map(|(cells, chosen)| {
                for pulses in values.chunks(32 * width) {
                    for (samples, &cell) in cells.iter_mut().zip(chosen) {
                        let scaled = pulses[cell * parts..]
                            .chunks(width)
                            .map(|pulse| sample(&pulse[..parts]) * gain.unwrap_or(1.0))
                            .map(|z| Complex32::new(z.re as f32, z.im as f32));
                        samples.extend(scaled.map(|sample| if sample.is_finite() { sample } else { MISSING }));
                    }
                }
            });
        }
        notes.gain_db = 2.0 * decibels(gain.unwrap_or(1.0));
        if let Some(gain) = gain.filter(|gain| *gain != 1.0) {
            notes.read(format!("all samples are multiplied by {gain:e} to fit single precision"));
        }
        Ok(cells)
    }

    /// For each range cell, the power of the change from pulse to pulse, which still echoes have none of.
    pub(super) fn envelopes(&self, part_s: [f64; 2]) -> Outcome<Vec<Vec<f32>>> {
        let (layout, stored) = (&self.chosen.layout, self.stored(self.part(part_s)?)?);
        let group = stored.len().div_ceil(range_cells::LONGEST_ENVELOPE).max(2);
        let (cells, groups) = (layout.cells(), stored.len().div_ceil(group));
        LOADED_CELLS.check(cells.saturating_mul(groups))?;
        let mut envelopes = vec![vec![0.0; groups]; cells];
        let mut previous = vec![Complex64::new(f64::NAN, 0.0); cells];
        let mut gain = None;
        for rows in layout.data.slabs(&layout.order, stored.clone()) {
            let block = layout.data.read(&layout.order, rows.clone())?;
            let compressed = layout.sweeps.as_ref().map(|sweeps| {
                sweeps.compress(&block, &(0..cells).collect::<Vec<_>>(), &sweeps.plan(Window::Hann))
            });
            let (values, parts) =
                compressed.as_deref().map_or((block.values(), block.parts), |values| (values, 2));
            gain = gain.or_else(|| safe_gain(values));
            for (row, sweep) in rows.zip(values.chunks_exact(cells * parts)) {
                let at = (row - stored.start) / group;
                for ((envelope, previous), parts) in
                    envelopes.iter_mut().zip(&mut previous).zip(sweep.chunks_exact(parts))
                {
                    let now = sample(parts) * gain.unwrap_or(1.0);
                    envelope[at] += (now - std::mem::replace(previous, now)).norm_sqr() as f32;
                }
            }
        }
        Ok(envelopes)
    }
}

fn sample(parts: &[f64]) -> Complex64 {
    Complex64::new(parts[0], parts.get(1).copied().unwrap_or(0.0))
}

/// 1, or the power of ten that brings extreme values near it; `None` if they are all zero or missing.
fn safe_gain(values: &[f64]) -> Option<f64> {
    let peak =
        values.iter().filter(|value| value.is_finite()).fold(0.0, |peak: f64, value| peak.max(value.abs()));
    peak.is_normal().then(|| if KEPT_PEAKS.contains(&peak) { 1.0 } else { 10_f64.powf(-peak.log10().round()) })
}

/// Makes one real channel of two that are copies of each other, or of which the first is silent.
fn merge_copies(samples: &mut [Complex32]) {
    let changes = samples.windows(2).map(|pair| pair[1] - pair[0]).filter(|change| change.is_finite());
    let (ii, qq, iq) = changes.fold((0.0, 0.0, 0.0), |(ii, qq, iq), change| {
        let (i, q) = (f64::from(change.re), f64::from(change.im));
        (ii + i * i, qq + q * q, iq + i * q)
    });
    if iq * iq >= 0.9999 * ii * qq && ii + qq > 0.0 {
        samples
            .iter_mut()
            .for_each(|sample| *sample = Complex32::from(if ii >= qq { sample.re } else { sample.im }));
    }
}

fn prf_hz(chosen: &ChosenArray, timeline: Option<&Timeline>, notes: &mut Notes) -> Outcome<f64> {
    let stated = &chosen.stated;
    /// Beside sweeps, a higher rate than this is that of the samples within them.
    const HIGHEST_SWEEP_RATE_HZ: f64 = 2e4;
    let rate_hz = stated.sample_rate_hz.or(stated.row_s.map(f64::recip));
    let in_file = stated
        .prf_hz
        .or(rate_hz.filter(|rate_hz| chosen.layout.sweeps.is_none() || *rate_hz < HIGHEST_SWEEP_RATE_HZ));
    let needs_prf = |cause: String| refuse(cause, "Give the pulses a second with --prf");
    let Some(timeline) = timeline else {
        if stated.prf_hz.is_none() && in_file.is_some() {
            let line = "the PRF is the file's sample rate";
            if chosen.layout.order.cells.is_empty() { notes.read(line) } else { notes.assume(line) }
        }
        return in_file.map_or_else(
            || needs_prf(format!("{} holds pulses, but their rate is not stated", chosen.layout.data.name())),
            Ok,
        );
    };
    let name = &timeline.name;
    if timeline.is_staggered && chosen.options.prf_hz.is_none() {
        return refuse(
            format!("the times {name} are staggered: their steps take a few sizes in turn"),
            "Save one pulse of each turn, or give the mean rate with --prf to take them as even",
        );
    }
    let Some(grid) = &timeline.grid else {
        // A logger's clock jitters, but the pulses do not.
        let mean_hz = (timeline.rows.len() - 1) as f64
            / (timeline.seconds[timeline.rows.len() - 1] - timeline.seconds[0]);
        return match in_file.filter(|prf_hz| apart(*prf_hz, mean_hz) < SAME_RATE) {
            Some(prf_hz) => {
                notes.assume(format!("the pulses are evenly spaced, though the times {name} are not"));
                Ok(prf_hz)
            }
            None => refuse(
                format!("the times {name} are uneven, at {} a second on average", rounded(mean_hz)),
                "If no pulse is missing, give that rate with --prf; otherwise save the pulses on an even grid",
            ),
        };
    };
    let axis_hz = roundest(1.0 / grid.step, grid.step_error() / grid.step).0;
    if let Some(prf_hz) =
        chosen.options.prf_hz.filter(|prf_hz| timeline.has_unit && apart(*prf_hz, axis_hz) > SAME_RATE)
    {
        notes.conflicts.push(format!(
            "--prf {prf_hz} was used, but the times {name} give {} Hz. Leave it out if they are right.",
            rounded(axis_hz)
        ));
    }
    // Any other disagreement may come from thinning the pulses, which leaves the stated rate as it was.
    let is_finer_unit =
        |prf_hz: f64| [1e3, 1e6, 1e9].iter().any(|unit| apart(prf_hz / axis_hz, *unit) < SAME_RATE);
    match in_file {
        Some(prf_hz) if chosen.options.prf_hz.is_some() || apart(prf_hz, axis_hz) < SAME_RATE => Ok(prf_hz),
        Some(prf_hz) if !timeline.has_unit && (axis_hz < LOWEST_LIKELY_PRF_HZ || is_finer_unit(prf_hz)) => {
            Ok(prf_hz)
        }
        Some(prf_hz) if stated.prf_hz.is_some() => {
            needs_prf(format!("it states a PRF of {prf_hz} Hz, but the times {name} give {}", rounded(axis_hz)))
        }
        _ if timeline.has_unit => Ok(axis_hz),
        _ if axis_hz < LOWEST_LIKELY_PRF_HZ => {
            needs_prf(format!("the times {name} have no unit, and step by {}", rounded(grid.step)))
        }
        _ => {
            notes.assume(format!(
                "the times {name} are in seconds, so the PRF is {} Hz; --prf sets it",
                rounded(axis_hz)
            ));
            Ok(axis_hz)
        }
    }
}
