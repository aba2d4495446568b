//! Cutting a recording into windows of time.

use std::fs;

use serde::{Deserialize, Serialize};

use super::inputs::{Source, Stamp};
use super::{Batch, FITS, claims};
use crate::{Error, Recording, io, job, load, report};

const PLAN: &str = "windows.json";
/// More windows in one file than this come from a slip in the unit; it is 69 days of minutes.
const MOST_WINDOWS: f64 = 99_999.0;

/// How one recording is cut. It is stored, so that only one process has to read the file for it.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Plan {
    stamp: Stamp,
    sha256: String,
    /// Empty if the recording is fitted whole.
    windows_s: Vec<[f64; 2]>,
    #[serde(skip)]
    refusal: Option<Error>,
}

/// One fit to do.
pub(super) struct Task<'a> {
    pub(super) source: &'a Source,
    /// Counted from 1.
    pub(super) number: Option<usize>,
    pub(super) window_s: Option<[f64; 2]>,
    pub(super) sha256: Option<&'a str>,
    /// Why the recording could not be cut.
    pub(super) refusal: Option<&'a Error>,
}

impl Task<'_> {
    /// Within the batch's folder, with the slashes of a link.
    pub(super) fn folder(&self) -> String {
        let window = self.number.map_or(String::new(), |number| format!("/{number:05}"));
        format!("{FITS}/{}{window}", self.source.id)
    }

    pub(super) fn lock_name(&self) -> String {
        self.source.id.clone() + &self.number.map_or(String::new(), |number| format!("-{number}"))
    }
}

impl Plan {
    /// Reads the stored plan, or makes a new one and discards the windows of an older file.
    pub(super) fn of(source: &Source, batch: &Batch) -> Result<Self, Error> {
        let Some(segment_s) = batch.config.batch.segment_s else { return Ok(Self::default()) };
        let folder = batch.out.join(FITS).join(&source.id);
        let stored =
            fs::read(folder.join(PLAN)).ok().and_then(|json| serde_json::from_slice::<Self>(&json).ok());
        if let Some(plan) = stored.filter(|plan| plan.stamp == source.stamp) {
            return Ok(plan);
        }
        let span_s = load(&source.path, &batch.config.read_options()).map(|loaded| span_s(&loaded.recording));
        match span_s.and_then(|span_s| cut(span_s, segment_s)) {
            Ok(windows_s) => {
                let plan =
                    Self { stamp: source.stamp, sha256: job::sha256(&source.path), windows_s, refusal: None };
                claims::empty_folder(&folder)?;
                io::write_bytes(&folder.join(PLAN), report::json(&plan)?.as_bytes())?;
                Ok(plan)
            }
            Err(error) => Ok(Self { refusal: Some(error), ..Self::default() }),
        }
    }

    pub(super) fn tasks<'a>(&'a self, source: &'a Source) -> Vec<Task<'a>> {
        let whole = Task { source, number: None, window_s: None, sha256: None, refusal: self.refusal.as_ref() };
        if self.windows_s.is_empty() {
            return vec![whole];
        }
        let sha256 = Some(self.sha256.as_str());
        let task =
            |(number, &window_s)| Task { number: Some(number), window_s: Some(window_s), sha256, ..whole };
        (1..).zip(&self.windows_s).map(task).collect()
    }
}

/// From the first pulse to the end of the last.
pub(super) fn span_s(recording: &Recording) -> [f64; 2] {
    match recording {
        Recording::Pulses(pulses) => [pulses.start_s, pulses.start_s + pulses.count() as f64 / pulses.prf_hz],
        Recording::Spectrogram(spectrogram) => {
            let (time_s, radar) = (&spectrogram.time_s, &spectrogram.radar);
            let lead_s = (radar.burst_length - 1) as f64 / 2.0 / radar.prf_hz;
            [time_s[0] - lead_s, time_s[time_s.len() - 1] - lead_s + radar.burst_s()]
        }
    }
}

/// Windows of `segment_s`. A rest of under half a window joins the last, where it is of more use.
fn cut([from_s, to_s]: [f64; 2], segment_s: f64) -> Result<Vec<[f64; 2]>, Error> {
    let count = ((to_s - from_s) / segment_s).round().max(1.0);
    if count > MOST_WINDOWS {
        let cause = format!("--segment {segment_s} makes {count} windows, over the limit of {MOST_WINDOWS}");
        return Err(Error::data(cause, "Give it in seconds, long enough for a few turns of the rotor"));
    }
    // Edges are rounded to under a hundredth of a window, so that they read well in the table.
    let per_second = 10_f64.powi(3 - segment_s.min(to_s - from_s).log10().ceil() as i32).max(1.0);
    let tidy = |time_s: f64| (time_s * per_second).round() / per_second + 0.0;
    let edge = |index: f64| tidy(if index < count { tidy(from_s) + index * segment_s } else { to_s });
    Ok((0..count as u32).map(f64::from).map(|index| [edge(index), edge(index + 1.0)]).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_rest_joins_the_last_window_and_a_long_one_stands_alone() {
        assert_eq!(cut([0.0005, 44.0], 20.0).unwrap(), [[0.0, 20.0], [20.0, 44.0]]);
        assert_eq!(cut([100.0, 151.0], 20.0).unwrap(), [[100.0, 120.0], [120.0, 140.0], [140.0, 151.0]]);
        assert_eq!(cut([0.0, 0.3], 60.0).unwrap(), [[0.0, 0.3]]);
        assert!(cut([0.0, 3600.0], 0.001).is_err());
    }
}
