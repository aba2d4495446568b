//! Cutting a recording into windows of time.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::claims::Claims;
use super::inputs::Source;
use super::names::FITS;
use super::record;
use super::stamp::Stamp;
use crate::config::Config;
use crate::error::Error;
use crate::io;
use crate::job;
use crate::math::number::significant;

const PLAN: &str = "windows.json";
/// More windows in one file than this come from a slip in the unit; it is 69 days of minutes.
const MOST_WINDOWS: f64 = 99_999.0;
/// A recording that starts within this share of a window after a multiple of it is cut at the multiples.
const NEAR_START: f64 = 0.05;

/// How one recording is cut. It is stored, so that only one process has to read the file for it, and so that
/// all keep to the newest cut of a file that is still growing.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) stamp: Stamp,
    pub(super) sha256: String,
    /// Empty if the recording is fitted whole.
    windows_s: Vec<[f64; 2]>,
    /// Why the recording could not be cut.
    #[serde(skip)]
    pub(super) refusal: Option<Error>,
    /// Of the stored plan itself.
    #[serde(skip)]
    own_stamp: Stamp,
}

/// One fit to do.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub(super) source: &'a Source,
    pub(super) plan: &'a Plan,
    /// Of its window, counted from 1.
    pub(super) number: Option<usize>,
}

impl Task<'_> {
    /// `None` for a whole recording, and past the plan's last window.
    pub(super) fn window_s(&self) -> Option<[f64; 2]> {
        self.plan.windows_s.get(self.number?.checked_sub(1)?).copied()
    }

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
    /// Reads the stored plan, or makes a new one if the recording has changed. The caller holds the source's lock.
    pub(super) fn of(source: &Source, config: &Config, out: &Path, claims: &Claims) -> Result<Self, Error> {
        let whole = Self { stamp: Stamp::of_recording(&source.path), ..Self::default() };
        let Some(segment_s) = config.batch.segment_s else { return Ok(whole) };
        let folder = out.join(FITS).join(&source.id);
        let plan = match Self::stored(&folder).filter(|plan| plan.stamp == whole.stamp) {
            Some(plan) => plan,
            None => {
                let options = config.read_options();
                let windows_s = match io::time_span(&source.path, &options).and_then(|(span_s, step_s)| {
                    check_length(segment_s, step_s)
                        .and_then(|()| cut(span_s, [options.from_s, options.to_s], segment_s))
                }) {
                    Ok(windows_s) => windows_s,
                    Err(error) => return Ok(Self { refusal: Some(error), ..whole }),
                };
                let plan = Self { sha256: job::sha256(&source.path), windows_s, ..whole };
                job::write_json(&folder.join(PLAN), &plan)?;
                plan.clear_lost_windows(source, &folder, claims)?;
                Self { own_stamp: Stamp::of_file(&folder.join(PLAN)), ..plan }
            }
        };
        // The row of an earlier refusal would stand in for the windows.
        record::clear(&folder)?;
        Ok(plan)
    }

    pub(super) fn stored(folder: &Path) -> Option<Self> {
        let path = folder.join(PLAN);
        Some(Self { own_stamp: Stamp::of_file(&path), ..job::read_json(&path)? })
    }

    /// The plan that another process has stored since this one was made, if any.
    pub(super) fn successor(&self, source: &Source, out: &Path) -> Option<Self> {
        let folder = out.join(FITS).join(&source.id);
        let is_replaced = !self.windows_s.is_empty() && Stamp::of_file(&folder.join(PLAN)) != self.own_stamp;
        is_replaced.then(|| Self::stored(&folder)).flatten()
    }

    /// Those past the end of a recording that has become shorter.
    fn clear_lost_windows(&self, source: &Source, parent: &Path, claims: &Claims) -> Result<(), Error> {
        for folder in record::entries(parent) {
            let number = folder.file_name().and_then(|name| name.to_str()?.parse().ok());
            if number > Some(self.windows_s.len()) && !folder.is_symlink() && record::has_row(&folder) {
                let _lock = claims.wait_for(&Task { source, plan: self, number }.lock_name())?;
                record::clear(&folder)?;
                // A folder that also holds something of the user's stays.
                let _ = fs::remove_dir(folder);
            }
        }
        Ok(())
    }

    pub(super) fn tasks<'a>(&'a self, source: &'a Source) -> Vec<Task<'a>> {
        let task = |number| Task { source, plan: self, number };
        match self.windows_s.len() {
            0 => vec![task(None)],
            count => (1..=count).map(Some).map(task).collect(),
        }
    }
}

/// Refuses a length of window that suits none of the recordings, before a folder is bound to it.
pub(crate) fn check_segment(sources: &[Source], config: &Config) -> Result<(), Error> {
    let (Some(segment_s), mut refusal) = (config.batch.segment_s, Ok(())) else { return Ok(()) };
    for source in sources {
        let Ok((span_s, step_s)) = io::time_span(&source.path, &config.read_options()) else { continue };
        match check_length(segment_s, step_s).and_then(|()| cut(span_s, [None; 2], segment_s)) {
            Ok(_) => return Ok(()),
            Err(error) => refusal = Err(job::blame_file(error, &source.path)),
        }
    }
    refusal
}

/// Refuses windows in which no pattern could repeat. `step_s` is from one frame or pulse to the next.
fn check_length(segment_s: f64, step_s: f64) -> Result<(), Error> {
    const FEWEST_STEPS: f64 = 8.0;
    if segment_s >= FEWEST_STEPS * step_s {
        return Ok(());
    }
    let cause = format!(
        "--segment {segment_s} holds under {FEWEST_STEPS} frames or pulses, which are {} s apart",
        significant(step_s, 3)
    );
    Err(Error::data(cause, "Give it in seconds, long enough for a few turns of the rotor"))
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
