//! Whether the chosen array is better read through one of its views.

use num_complex::Complex64;

use super::data::Data;
use super::sweeps::FLAGS;
use crate::io::contents::{Array, Contents, Notes};
use crate::io::convention::views::{self, BURSTS, INTERLEAVED, REAL};
use crate::io::fault::{Outcome, refuse};
use crate::io::options::ReadOptions;
use crate::io::ramp::mean;

const PAIR_WORDS: &str = "iq* complex cplx interleaved baseband";
/// How much better a sample must agree with the next but one than with the next: if its name says I/Q, and if not.
const PAIRED: [f64; 2] = [0.1, 0.4];
const HEAD_VALUES: usize = 1 << 18;
/// No pattern shows in fewer pulses than this, unless they far outnumber their range cells.
const FEWEST_SWEEPS: usize = 1024;
const SHORTEST_BURST: usize = 16;
/// Neighbouring pulses of an echo are at least this well correlated.
const COHERENT: f64 = 0.3;

pub(super) fn settle<'a>(contents: &'a Contents, data: Data<'a>, notes: &mut Notes) -> Outcome<Data<'a>> {
    let (array, name) = (data.array, data.array.name());
    if data.quadrature.is_some() || data.pair.is_some() || !data.fixed.is_empty() {
        return Ok(data);
    }
    if let Some(bursts) = views::find(contents, array, BURSTS).filter(|_| views::is_in_bursts(contents, array))
    {
        notes.read(format!("{} holds bursts of pulses, going by its axes", data.name()));
        return Ok(Data::whole(bursts));
    }
    // These containers say how many channels they hold.
    let is_one_channel =
        ["WAV", "SigMF"].contains(&contents.container.as_str()) || array.label().part().is_some();
    let Some(pairs) = views::find(contents, array, INTERLEAVED).filter(|_| !is_one_channel) else {
        return Ok(data);
    };
    match pairing(array)? {
        pairing if pairing > PAIRED[0] && array.label().has(PAIR_WORDS) => {
            notes.assume(format!(
                "I and Q are interleaved in {}; --dataset {name}:{REAL} reads one channel",
                data.name()
            ));
            Ok(Data::whole(pairs))
        }
        pairing if pairing > PAIRED[1] => refuse(
            format!(
                "the values of {} look like interleaved I and Q, but could be one real channel",
                data.name()
            ),
            format!("Give --dataset {name}:{INTERLEAVED} or --dataset {name}:{REAL}"),
        ),
        _ => Ok(data),
    }
}

/// The correlation at a lag of two, less that at one. One channel's spectrum falls away from zero, which makes it negative.
fn pairing(array: &Array) -> Outcome<f64> {
    let mut values = array.head(array.long_axes()[0], HEAD_VALUES)?;
    values.retain(|value| value.is_finite());
    let mean = mean(values.iter().copied());
    let product = |lag: usize| {
        values.iter().zip(values.iter().skip(lag)).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>()
    };
    Ok((product(2) - product(1)) / product(0))
}

/// Refuses a complex matrix that would be read as sweeps by range cell, if its rows may be bursts instead.
pub(super) fn check_is_not_bursts(contents: &Contents, data: &Data, options: &ReadOptions) -> Outcome<()> {
    let (array, is_open) = (data.array, options.range_cells.is_none() && data.fixed.is_empty());
    let &[rows, columns] = &array.shape[..] else { return Ok(()) };
    if !is_open || rows.min(columns) < SHORTEST_BURST || views::find(contents, array, BURSTS).is_none() {
        return Ok(());
    }
    let is_short = rows.max(columns) < FEWEST_SWEEPS.min(4 * rows.min(columns));
    if is_short || views::are_rows_a_burst_apart(contents, array, options) || rows_run_on(array)? {
        let name = array.name();
        return refuse(
            format!(
                "{}, of shape {:?}, could be bursts of chirps, sweeps by range cell, beat samples or a spectrogram",
                data.name(),
                array.shown_shape()
            ),
            format!(
                "Give --dataset {name}:{BURSTS} for bursts, --range-cells A:B for sweeps by range cell, --scale amplitude for a spectrogram, or for beat samples {FLAGS}"
            ),
        );
    }
    Ok(())
}

/// Whether each row's last sample leads to the next row's first as any sample does to the next.
fn rows_run_on(array: &Array) -> Outcome<bool> {
    let columns = array.shape[1];
    let parts = array.head(0, HEAD_VALUES.div_ceil(columns))?;
    let samples: Vec<Complex64> =
        parts.chunks_exact(2).map(|parts| Complex64::new(parts[0], parts[1])).collect();
    // A steady echo in each range cell would tie any two of them together.
    let mean = |column: usize| {
        samples.iter().skip(column).step_by(columns).sum::<Complex64>() / (samples.len() / columns) as f64
    };
    let correlation = |column: usize| {
        let means = [mean(column), mean((column + 1) % columns)];
        let pairs = samples.windows(2).skip(column).step_by(columns);
        let pairs = pairs.map(|pair| [pair[0] - means[0], pair[1] - means[1]]);
        let (product, power) = pairs.fold((Complex64::ZERO, 0.0), |(product, power), [a, b]| {
            (product + a.conj() * b, power + a.norm_sqr().midpoint(b.norm_sqr()))
        });
        product.norm() / power
    };
    Ok([columns / 2, columns - 1].into_iter().all(|column| correlation(column) > COHERENT))
}
