//! Cutting a recording into windows of time.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::claims;
use super::inputs::{Source, Stamp};
use super::names::FITS;
use crate::config::Config;
use crate::error::Error;
use crate::io;
use crate::job;
use crate::report;

const PLAN: &str = "windows.json";
/// More windows in one file than this come from a slip in the unit; it is 69 days of minutes.
const MOST_WINDOWS: f64 = 99_999.0;
/// A recording that starts within this share of a window after a multiple of it is cut at the multiples.
const NEAR_START: f64 = 0.05;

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
    pub(super) fn of(source: &Source, config: &Config, out: &Path) -> Result<Self, Error> {
        let Some(segment_s) = config.batch.segment_s else { return Ok(Self::default()) };
        let folder = out.join(FITS).join(&source.id);
        let stored =
            fs::read(folder.join(PLAN)).ok().and_then(|json| serde_json::from_slice::<Self>(&json).ok());
        if let Some(plan) = stored.filter(|plan| plan.stamp == source.stamp) {
            return Ok(plan);
        }
        let options = config.read_options();
        let part_s = [options.from_s, options.to_s];
        match io::time_span(&source.path, &options).and_then(|span_s| cut(span_s, part_s, segment_s)) {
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

/// Windows of `segment_s` over the selected part of a recording. A rest of under half a window joins
/// the last, where it is of more use.
fn cut(span_s: [f64; 2], part_s: [Option<f64>; 2], segment_s: f64) -> Result<Vec<[f64; 2]>, Error> {
    // Edges are rounded outwards, to about a hundredth of a window, so that they read well.
    let per_second = 10_f64.powi(3 - segment_s.min(span_s[1] - span_s[0]).log10().ceil() as i32).max(1.0);
    // A first frame is centred a little after the round time at which the recording began.
    let round_start_s = (span_s[0] / segment_s).floor() * segment_s;
    let is_near = span_s[0] - round_start_s < NEAR_START * segment_s.min(span_s[1] - span_s[0]);
    let start_s = if is_near { round_start_s } else { (span_s[0] * per_second).floor() / per_second };
    let end_s = (span_s[1] * per_second).ceil() / per_second;
    let from_s = part_s[0].map_or(start_s, |from_s| from_s.max(start_s));
    let to_s = part_s[1].map_or(end_s, |to_s| to_s.min(end_s));
    if to_s <= from_s {
        let cause = format!("the recording runs from {start_s} to {end_s} s, outside the selected part");
        return Err(Error::data(cause, "Change --from and --to"));
    }
    let count = ((to_s - from_s) / segment_s).round().max(1.0);
    if count > MOST_WINDOWS {
        let cause = format!("--segment {segment_s} makes {count} windows, over the limit of {MOST_WINDOWS}");
        return Err(Error::data(cause, "Give it in seconds, long enough for a few turns of the rotor"));
    }
    let edge = |index: f64| if index < count { from_s + index * segment_s } else { to_s };
    Ok((0..count as u32).map(f64::from).map(|index| [edge(index), edge(index + 1.0)]).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_rest_joins_the_last_window_and_a_long_one_stands_alone() {
        let whole = |span_s, segment_s| cut(span_s, [None; 2], segment_s);
        assert_eq!(whole([0.0635, 43.97], 20.0).unwrap(), [[0.0, 20.0], [20.0, 44.0]]);
        assert_eq!(whole([107.03, 138.0], 20.0).unwrap(), [[107.0, 127.0], [127.0, 138.0]]);
        assert_eq!(whole([0.0, 0.25], 60.0).unwrap(), [[0.0, 0.25]]);
        assert!(whole([0.0, 3600.0], 0.001).is_err());
    }

    #[test]
    fn windows_keep_to_the_selected_part() {
        assert_eq!(cut([0.0, 90.0], [Some(5.0), Some(45.0)], 20.0).unwrap(), [[5.0, 25.0], [25.0, 45.0]]);
        assert!(cut([0.0, 90.0], [Some(95.0), None], 20.0).is_err());
    }
}
