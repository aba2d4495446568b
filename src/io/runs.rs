//! The time axis of samples that were recorded in runs, with gaps between them.

use std::ops::Range;

use super::contents::Array;
use super::fault::{Outcome, refuse};

/// Where an unbroken run starts.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// Among the stored samples.
    pub(super) stored: usize,
    /// In sample intervals since the recording began.
    pub(super) slot: f64,
}

/// Ties the first axis of `samples` to the times that `runs` give it, and returns those. `None` if there is no gap.
pub(super) fn time_axis(samples: &mut Array, runs: Vec<Run>, rate_hz: f64) -> Outcome<Option<Array>> {
    let lost = |pair: &[Run]| (pair[1].slot - pair[0].slot) - (pair[1].stored as f64 - pair[0].stored as f64);
    if let Some(at) = runs.windows(2).position(|pair| pair[1].stored < pair[0].stored || lost(pair) < 0.0) {
        return refuse(
            format!("part {} of {} starts before the one before it ends", at + 2, samples.quoted()),
            "Save each part as its own recording",
        );
    }
    let gaps = runs.windows(2).filter(|pair| lost(pair) > 0.0).count();
    if gaps == 0 {
        return Ok(None);
    }
    let missing: f64 = runs.windows(2).map(lost).sum();
    samples.notes.read(format!("{missing} samples are missing in {gaps} gaps, as the file says"));
    let time_s = move |sample: usize| {
        let run = runs[runs.partition_point(|run| run.stored <= sample).saturating_sub(1)];
        (run.slot + sample as f64 - run.stored as f64) / rate_hz
    };
    let name = format!("{} time", samples.name().replace('/', " "));
    let axis = Array::derived(&name, &samples.shape[..1], false, move |_, range: Range<usize>| {
        Ok(range.map(&time_s).collect())
    });
    samples.scales.resize(samples.shape.len(), None);
    samples.scales[0] = Some(name);
    Ok(Some(axis.with("units", "s")))
}
