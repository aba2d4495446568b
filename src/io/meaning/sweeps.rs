//! From an FMCW radar's beat samples to range cells.
//!
//! The beat is the sent chirp times the echo's conjugate, or the conjugate of that. Under a rising chirp the first has
//! positive frequencies and a phase that falls as a target approaches. A falling chirp turns the frequencies round, but
//! not the phase. Real samples hold both.

use num_complex::Complex32;

use super::data::{Block, Data, Order};
use crate::io::contents::Notes;
use crate::io::fault::{Fault, Outcome, refuse, rounded};
use crate::io::options::ReadOptions;
use crate::io::ramp::quantile;
use crate::math::stats::arg_max;
use crate::signal::{BurstTransform, SPEED_OF_LIGHT_M_S, Window};
use crate::threads::OnThreads;

/// A shorter row is no sweep.
const FEWEST_SAMPLES: usize = 8;
/// A Blackman–Harris window spreads an echo in the first cell no further.
const LEAKAGE_CELLS: usize = 5;
const SAMPLES_A_TASK: usize = 1 << 15;
pub(super) const FLAGS: &str = "--bandwidth, or --chirp-slope and --sample-rate";

#[derive(Clone, Copy)]
pub(super) struct Sweeps {
    samples: usize,
    pub(super) cells: usize,
    /// Negative for a falling chirp.
    pub(super) bandwidth_hz: f64,
    is_negative: bool,
    /// It makes the cells' powers add up to the mean square of the samples.
    gain: f32,
}

impl Sweeps {
    /// For samples that lie along the one axis of cells in `order`.
    pub(super) fn new(data: &Data, order: &Order, options: &ReadOptions, notes: &mut Notes) -> Outcome<Self> {
        let samples = data.cells(order);
        if order.cells.len() != 1 || samples < FEWEST_SAMPLES {
            return refuse(
                format!(
                    "{}, of shape {:?}, is no matrix with a sweep in each row",
                    data.name(),
                    data.array.shown_shape()
                ),
                "Save it as [sweep, sample], or choose such a part with --dataset or --channels",
            );
        }
        let by_slope = options
            .chirp_slope_hz_s
            .zip(options.sample_rate_hz)
            .map(|(slope, rate)| slope * samples as f64 / rate);
        let halves = 2 - usize::from(data.is_complex());
        let mut sweeps = Self {
            cells: samples / halves,
            bandwidth_hz: by_slope.or(options.bandwidth_hz).unwrap_or(f64::NAN),
            is_negative: false,
            gain: (halves as f32 / samples as f32).sqrt(),
            samples,
        };
        notes.read(format!(
            "each sweep's {samples} samples give {} range cells of {} m",
            sweeps.cells,
            rounded(sweeps.cell_m())
        ));
        if data.is_complex() {
            // Nearer echoes count for more: a far one could as well be a near one of the other sign. The first cells hold
            // a constant and the transmitter's leakage, which may lie on either side, so only what moves counts there.
            let (head, expected) = (data.head(order)?, options.range_m.unwrap_or(0.0) / sweeps.cell_m());
            let evidence = |share: f32, first: usize| {
                let (power, _) = mean_powers(&head, share);
                let odds = |cell: usize| {
                    (power[cell] / power[samples - cell]).ln() / (1.0 + (cell as f64 - expected).abs())
                };
                (first..=samples - first).map(odds).filter(|odds| odds.is_finite()).sum::<f64>()
            };
            sweeps.is_negative = evidence(1.0, 1) + evidence(0.0, LEAKAGE_CELLS) < 0.0;
            let sign = if sweeps.is_negative { "negative" } else { "positive" };
            notes.assume(format!(
                "range lies in the beat's {sign} frequencies, going by the nearest echoes; --range settles it"
            ));
        }
        if sweeps.bandwidth_hz > 0.0 {
            notes.assume(
                "the chirp rises; if it falls, give a negative value, or approaching and receding are swapped",
            );
        }
        Ok(sweeps)
    }

    pub(super) fn cell_m(&self) -> f64 {
        SPEED_OF_LIGHT_M_S / (2.0 * self.bandwidth_hz.abs())
    }

    pub(super) fn plan(&self, window: Window) -> BurstTransform {
        BurstTransform::new(window, self.samples, self.samples)
    }

    /// The real and imaginary parts of these `cells`, sweep by sweep.
    pub(super) fn compress(&self, block: &Block, cells: &[usize], planned: &BurstTransform) -> Vec<f64> {
        let (width, rows) = (block.cells * block.parts, SAMPLES_A_TASK.div_ceil(self.samples));
        let sense = if self.is_negative == (self.bandwidth_hz > 0.0) { self.gain } else { -self.gain };
        let mut parts = vec![0.0; 2 * cells.len() * block.rows];
        parts.chunks_mut(2 * cells.len() * rows).zip(block.values().chunks(width * rows)).par_map(
            |(parts, sweeps)| {
                let mut transform = planned.clone();
                for (parts, sweep) in parts.chunks_mut(2 * cells.len()).zip(sweeps.chunks(width)) {
                    // With the parts as a constant, the conversion vectorises.
                    let spectrum = if block.parts == 1 {
                        transform.spectrum_of(complex(sweep, 1))
                    } else {
                        transform.spectrum_of(complex(sweep, 2))
                    };
                    for (parts, &cell) in parts.chunks_mut(2).zip(cells) {
                        let echo = spectrum
                            [if self.is_negative { (self.samples - cell) % self.samples } else { cell }];
                        parts.copy_from_slice(&[echo.re * self.gain, echo.im * sense].map(f64::from));
                    }
                }
            },
        );
        parts
    }
}

#[inline(always)]
fn complex(row: &[f64], parts: usize) -> impl Iterator<Item = Complex32> {
    row.chunks_exact(parts)
        .map(|sample| Complex32::new(sample[0] as f32, sample.get(1).map_or(0.0, |im| *im as f32)))
}

/// Of each row less this `share` of the one before it: the summed power at each frequency, and in each column.
fn mean_powers(block: &Block, share: f32) -> (Vec<f64>, Vec<f64>) {
    let mut transform = BurstTransform::new(
        if share > 0.0 { Window::Hann } else { Window::BlackmanHarris },
        block.cells,
        block.cells,
    );
    let rows: Vec<Vec<_>> = block
        .values()
        .chunks(block.cells * block.parts)
        .map(|row| complex(row, block.parts).collect())
        .collect();
    let mut sums = [vec![0.0; block.cells], vec![0.0; block.cells]];
    for pair in rows.windows(2) {
        let row: Vec<Complex32> =
            pair[1].iter().zip(&pair[0]).map(|(now, before)| now - share * before).collect();
        for (sums, values) in sums.iter_mut().zip([transform.spectrum(&row), &row]) {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += f64::from(value.norm_sqr().max(0.0)));
        }
    }
    sums.into()
}

/// The axis along which the sweeps follow each other: that of the rows, unless the columns are more and far more alike.
pub(super) fn order(data: &Data, known_time: Option<usize>, notes: &mut Notes) -> Outcome<Order> {
    let mut axes = data.free_axes();
    if data.array.column_major {
        axes.reverse();
    }
    let along = |time: usize| Order {
        time,
        cells: axes.iter().copied().filter(|axis| *axis != time).collect(),
        doppler: None,
    };
    let change = |axis: usize| {
        let head = data.head(&along(axis))?;
        Ok::<_, Fault>(mean_powers(&head, 1.0).1.iter().sum::<f64>() / head.values().len() as f64)
    };
    if let [rows, columns] = axes[..]
        && data.len(columns) > data.len(rows)
        && (known_time == Some(columns) || 2.0 * change(columns)? < change(rows)?)
    {
        notes.assume("each column is a sweep, as the columns are more than the rows, and more alike");
        return Ok(along(columns));
    }
    Ok(along(axes.first().copied().unwrap_or(0)))
}

/// Refuses a matrix in which what changes from row to row fills the rows, and lies at a few of their frequencies.
pub(super) fn check_is_no_beat(data: &Data) -> Outcome<()> {
    const STANDS_OUT: f64 = 5.0;
    let &[first, second] = &data.free_axes()[..] else { return Ok(()) };
    let (time, along) = if data.len(first) < data.len(second) { (second, first) } else { (first, second) };
    if data.len(along) < 4 * FEWEST_SAMPLES {
        return Ok(());
    }
    let (spectrum, columns) = mean_powers(&data.head(&Order { time, cells: vec![along], doppler: None })?, 1.0);
    let level = |values: &[f64], share| quantile(values.iter().copied(), share).unwrap_or(0.0);
    let others = level(&spectrum, 0.75).max(spectrum[0]);
    if spectrum[arg_max(&spectrum)] > STANDS_OUT * others && level(&columns, 0.98) < 2.0 * level(&columns, 0.1)
    {
        let cause =
            format!("{} looks like an FMCW radar's beat samples, which need range compression", data.name());
        return refuse(
            cause,
            format!("Give {FLAGS}. If it is not, give --scale for a spectrogram, or --range-cells A:B"),
        );
    }
    Ok(())
}
