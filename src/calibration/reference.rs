//! A turbine's log, and where a recording lies on its axis of time.

use std::path::{Path, PathBuf};

use super::SHORT_ROW_S;
use crate::error::Error;
use crate::io::{Loaded, Log, LogOptions};
use crate::math::number::{significant, utc};
use crate::result::site::Site;

pub(crate) struct Reference {
    pub(crate) path: PathBuf,
    pub(crate) log: Log,
    pub(crate) options: LogOptions,
    pub(crate) site: Site,
}

impl Reference {
    /// `None` if the options name no log.
    pub(crate) fn read(options: &LogOptions, site: Site) -> Result<Option<Self>, Error> {
        let Some(path) = options.log.clone() else { return Ok(None) };
        let log = Log::read(&path, options, site.bearing_deg.is_some())?;
        Ok(Some(Self { path, log, options: options.clone(), site }))
    }

    /// The log's time at the time zero of the recording at `path`, which states `start_unix_s`.
    pub(crate) fn origin_s(&self, path: &Path, start_unix_s: Option<f64>) -> Result<f64, Error> {
        if !self.log.is_dated {
            return Ok(0.0);
        }
        self.options.start_unix_s(path)?.or(start_unix_s).ok_or_else(|| {
            self.refusal(
format!("the log has dates, but {} does not say when it was made", path.display()),
"Date recordings by their names with --time-from-name, such as T1_%Y%m%d_%H%M%S, or give a single one's \
                 time zero with --recording-start, such as 2025-03-09T12:00:00Z",
)
        })
    }

    /// As [`Self::origin_s`], for a recording that must overlap the log.
    pub(crate) fn place(&self, path: &Path, loaded: &Loaded) -> Result<f64, Error> {
        let origin_s = self.origin_s(path, loaded.start_unix_s)?;
        self.check_overlap(loaded.recording.span_s().map(|time_s| time_s + origin_s))?;
        Ok(origin_s)
    }

    /// Refuses a log that has no row within the recording's `span_s`, which is on the log's axis.
    pub(crate) fn check_overlap(&self, span_s: [f64; 2]) -> Result<(), Error> {
        let Log { entries, row_s, is_dated, .. } = &self.log;
        let offset_s = self.options.clock_offset_s.unwrap_or(0.0);
        let [from_s, to_s] = span_s.map(|time_s| time_s + offset_s);
        let first = entries.partition_point(|entry| entry.time_s + row_s <= from_s);
        if entries.get(first).is_some_and(|entry| entry.time_s - row_s.max(SHORT_ROW_S) < to_s) {
            return Ok(());
        }
        let show = |span_s: [f64; 2]| {
            span_s
                .map(|time_s| if *is_dated { utc(time_s) } else { significant(time_s, 6) + " s" })
                .join(" to ")
        };
        let gap = if (1..entries.len()).contains(&first) { " with a gap at that time" } else { "" };
        let cause = format!(
            "the log does not overlap the recording, which runs from {}; the log runs from {}{gap}",
            show(span_s),
            show([entries[0].time_s, entries[entries.len() - 1].time_s]),
        );
        Err(self.refusal(
            cause,
            "Check that it is the right log, or give --reference-zone, --recording-start or --clock-offset",
        ))
    }

    pub(crate) fn refusal(&self, cause: String, remedy: &str) -> Error {
        Error::File { path: self.path.clone(), cause, mend: remedy.into() }
    }
}
