//! Digital RF: `rf_data`, and in `rf_data_index` the place of each unbroken run, counted in samples since 1970.

use crate::io::contents::Contents;
use crate::io::fault::Outcome;
use crate::io::packing::integer_bits;
use crate::io::runs::{self, Run};

pub(super) fn place(contents: &mut Contents) -> Outcome<()> {
    let find = |key: &str| contents.arrays.iter().position(|array| array.key == key);
    let Some((data, index)) = find("rf_data").zip(find("rf_data_index")) else {
        return Ok(());
    };
    let (mut samples, rows) = (contents.arrays[data].clone(), contents.arrays[index].to_vec()?);
    let fraction = samples.number("sample_rate_numerator").zip(samples.number("sample_rate_denominator"));
    let rate_hz = fraction
        .map(|(numerator, denominator)| numerator / denominator)
        .or(samples.number("samples_per_second"));
    let Some((rate_hz, &first)) = rate_hz.filter(|rate_hz| rate_hz.is_normal()).zip(rows.first()) else {
        return Ok(());
    };

    samples = samples.with("sample_rate", rate_hz).with("start_unix_s", first / rate_hz);
    // A continuous channel fills its gaps with the lowest integer.
    if let Some((true, bits)) = integer_bits(&samples).filter(|_| samples.number("is_continuous") == Some(1.0))
    {
        samples = samples.with("_FillValue", -2_f64.powi(bits - 1));
    }
    let mut runs: Vec<Run> =
        rows.chunks_exact(2).map(|row| Run { stored: row[1] as usize, slot: row[0] - first }).collect();
    // From 5 MHz on, the indices have more digits than were read. A gap within that rounding is none.
    runs.dedup_by(|next, run| {
        (next.slot - run.slot - (next.stored as f64 - run.stored as f64)).abs() <= first * f64::EPSILON
    });
    let times = runs::time_axis(&mut samples, runs, rate_hz)?;
    contents.arrays[data] = samples;
    contents.set_aside(|array| array.key == "rf_data_index");
    contents.add_all(times)
}
