//! Finds the range cells where something turns: those whose moving power repeats.
//!
//! A building has no moving power, rain has it steadily, and a car has it once.

use num_complex::Complex32;
use rayon::prelude::*;
use rustfft::FftPlanner;

use super::Subject;
use crate::io::contents::Notes;
use crate::io::fault::{Fault, Outcome, listed};
use crate::io::ramp::median;

/// Points of moving power that are kept for each cell.
pub(super) const LONGEST_ENVELOPE: usize = 1 << 13;
/// Points averaged into one. Long flashes and a drifting speed show only in the coarser looks.
const COARSENESS: [usize; 4] = [1, 4, 16, 64];
const SHORTEST_ENVELOPE: usize = 24;
/// Standard deviations that a repeat must reach. Noise reaches about 4.5 at some lag in some cell.
const CLEAR_REPEAT: f32 = 6.0;
/// Cells whose flashes are below this share of the strongest (−25 dB) would add mostly noise.
const FAINTEST: f32 = 3e-3;
/// One rotor lights up more cells than this only if they are Doppler bins.
const WIDEST_UNNAMED_ROTOR: usize = 24;

/// The cells to integrate: those asked for, the only one, or those that `envelopes` show to turn.
pub(super) fn choose(
    subject: &Subject,
    envelopes: impl FnOnce() -> Outcome<Vec<Vec<f32>>>,
    notes: &mut Notes,
) -> Outcome<Vec<usize>> {
    let layout = &subject.layout;
    let count = layout.data.cells(&layout.order);
    match subject.options.range_cells {
        Some([_, last]) if last >= count => {
            let cause = format!("range cell {last} is asked for, but {} has {count}", layout.data.name());
            return Err(Fault::new(cause, format!("Give --range-cells within 0:{}", count - 1)));
        }
        Some([first, last]) => {
            notes.read(format!("range cells {first} to {last} of {count} are integrated, as asked"));
            return Ok((first..=last).collect());
        }
        None if count == 1 || subject.stated.is_ours => return Ok((0..count).collect()),
        None => {}
    }
    let Turning { rotor, others, is_clear } = Turning::find(&envelopes()?);
    if layout.cells_unsure
        && layout.order.doppler.is_none()
        && rotor.len() + others.len() > WIDEST_UNNAMED_ROTOR.max(count / 4)
    {
        return Err(Fault::new(
            format!("{} could be sweeps by range or a complex spectrogram", layout.data.name()),
            "Give --range-cells A:B for sweeps, or --scale amplitude for a spectrogram",
        ));
    }
    let reason =
        if is_clear { "where something turns" } else { "as the likeliest, though nothing clearly turns" };
    let rest = if others.is_empty() {
        String::new()
    } else {
        format!(", and not {}, which repeat in another rhythm", runs(&others))
    };
    notes.assume(format!(
        "range cells {} of {count} are integrated, {reason}{rest}; --range-cells chooses",
        runs(&rotor)
    ));
    Ok(rotor)
}

/// `[1, 2, 3, 7]` as `1:3, 7`.
fn runs(cells: &[usize]) -> String {
    listed(cells.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}:{last}"),
        _ => run[0].to_string(),
    }))
}

struct Turning {
    /// The cells of the clearest rotor.
    rotor: Vec<usize>,
    others: Vec<usize>,
    is_clear: bool,
}

impl Turning {
    fn find(envelopes: &[Vec<f32>]) -> Self {
        let repeats: Vec<Repeat> = envelopes
            .par_iter()
            .map_init(FftPlanner::new, |planner, envelope| Repeat::best(envelope, planner))
            .collect();
        let turning: Vec<usize> =
            (0..repeats.len()).filter(|&cell| repeats[cell].significance > CLEAR_REPEAT).collect();
        let is_clear = !turning.is_empty();
        let pool = if is_clear { turning.clone() } else { (0..repeats.len()).collect() };
        let seed =
            pool.into_iter().max_by(|&a, &b| repeats[a].variance.total_cmp(&repeats[b].variance)).unwrap_or(0);

        let look = |cell: usize| swings(&envelopes[cell], repeats[seed].coarseness);
        let pattern = look(seed);
        // Two cells of one rotor resemble each other as much as each resembles itself a period later.
        let is_same_rotor = |cell: &usize| {
            let other = look(*cell);
            let likeness = dot(&pattern, &other) / (dot(&pattern, &pattern) * dot(&other, &other)).sqrt();
            likeness > 0.5 * (repeats[seed].correlation * repeats[*cell].correlation).sqrt()
        };
        let (mut rotor, others): (Vec<usize>, Vec<usize>) =
            turning.into_iter().partition(|cell| *cell == seed || is_same_rotor(cell));
        let flashes = |cell: usize| {
            let finite = envelopes[cell].iter().map(|power| if power.is_finite() { *power } else { 0.0 });
            dot(
                &pattern,
                &finite
                    .collect::<Vec<_>>()
                    .chunks(repeats[seed].coarseness)
                    .map(|group| group.iter().sum())
                    .collect::<Vec<_>>(),
            )
        };
        let faintest = FAINTEST * flashes(seed);
        rotor.retain(|&cell| cell == seed || flashes(cell) >= faintest);
        Self { rotor: if is_clear { rotor } else { vec![seed] }, others, is_clear }
    }
}

/// How an envelope repeats at its best lag.
#[derive(Clone, Copy)]
struct Repeat {
    coarseness: usize,
    correlation: f32,
    /// The correlation in standard deviations of chance.
    significance: f32,
    /// The part of the envelope's variance that repeats.
    variance: f32,
}

impl Repeat {
    fn best(envelope: &[f32], planner: &mut FftPlanner<f32>) -> Self {
        let none = Self { coarseness: 1, correlation: 0.0, significance: 0.0, variance: 0.0 };
        let looks =
            COARSENESS.into_iter().filter(|coarseness| envelope.len() / coarseness >= SHORTEST_ENVELOPE);
        let repeats =
            looks.filter_map(|coarseness| Self::at(&swings(envelope, coarseness), coarseness, planner));
        repeats.fold(none, |best, other| if other.significance > best.significance { other } else { best })
    }

    fn at(swings: &[f32], coarseness: usize, planner: &mut FftPlanner<f32>) -> Option<Self> {
        let (count, len) = (swings.len(), (2 * swings.len()).next_power_of_two());
        let mut buffer: Vec<Complex32> = swings.iter().map(Complex32::from).collect();
        buffer.resize(len, Complex32::ZERO);
        planner.plan_fft_forward(len).process(&mut buffer);
        buffer.iter_mut().for_each(|value| *value = value.norm_sqr().into());
        planner.plan_fft_inverse(len).process(&mut buffer);
        let correlations: Vec<f32> = buffer[..count].iter().map(|value| value.re / buffer[0].re).collect();
        let (own_width, later) = correlations.split_at(correlations.iter().position(|value| *value <= 0.0)?);
        let correlation = later.iter().copied().fold(0.0, f32::max);
        // Bartlett's formula: a slow envelope has fewer independent points, and so larger chance repeats.
        let independent = count as f32 / (2.0 * dot(own_width, own_width) - 1.0);
        let variance = correlation * dot(swings, swings) / count as f32;
        Some(Self { coarseness, correlation, significance: correlation * independent.sqrt(), variance })
    }
}

/// The envelope about its mean, compressed so that a few spikes cannot pass for a rhythm.
fn swings(envelope: &[f32], coarseness: usize) -> Vec<f32> {
    let coarse: Vec<f64> = envelope
        .chunks_exact(coarseness)
        .map(|group| group.iter().map(|&power| f64::from(power)).sum())
        .collect();
    let usual = median(coarse.iter().copied().filter(|power| *power > 0.0)).unwrap_or(1.0);
    let levels: Vec<f32> = coarse
        .iter()
        .map(|power| (if power.is_finite() { (power / usual) as f32 } else { 1.0 }).ln_1p())
        .collect();
    let mean = levels.iter().sum::<f32>() / levels.len() as f32;
    levels.into_iter().map(|level| level - mean).collect()
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
