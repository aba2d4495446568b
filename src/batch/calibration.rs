//! The whole batch against the turbine's log: every trusted fit's history, end to end.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::names::CALIBRATION;
use super::record::{Outcome, Record};
use crate::calibration::{Reference, compare};
use crate::error::Error;
use crate::io;
use crate::job;
use crate::math::stats::{SortByNumber, extremes};
use crate::result::calibration::{Agreement, Calibration};
use crate::result::history::{Measured, Moment};
use crate::result::{Parameter, RESULT_FORMAT, Warning};

/// In a fit's folder, where its speed or azimuth changes. Otherwise its record's means serve.
pub(super) const HISTORY: &str = "history.json";

/// The content of `calibration.json`, under the keys of `result.json`.
#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    synthetic: bool,
    parameters: BTreeMap<String, Parameter>,
    calibration: Agreement,
    warnings: Vec<Warning>,
    assumed: Vec<String>,
}

pub(super) fn keep_history(folder: &Path, history: &[Moment]) -> Result<(), Error> {
    let values =
        |moment: &Moment| [moment.rotation_hz, moment.azimuth_deg].map(|of| of.map(|of| of.value as f32));
    if history.windows(2).all(|pair| values(&pair[0]) == values(&pair[1])) {
        return Ok(());
    }
    let json =
        serde_json::to_vec(history).map_err(|fault| Error::data(fault.to_string(), "Please report this"))?;
    io::write_bytes(&folder.join(HISTORY), &json)
}

/// Whether `calibration.json` in `out` is a file that bladefit did not write.
pub(super) fn is_foreign(out: &Path) -> bool {
    fs::read(out.join(CALIBRATION)).is_ok_and(|json| serde_json::from_slice::<Stored>(&json).is_err())
}

/// Writes `calibration.json`, or removes the one that an earlier table had.
pub(super) fn store(out: &Path, calibration: Option<&Calibration>, synthetic: bool) -> Result<(), Error> {
    let path = out.join(CALIBRATION);
    let Some(calibration) = calibration else {
        if path.exists() && !is_foreign(out) {
            job::remove_file(&path)?;
        }
        return Ok(());
    };
    let stored = Stored {
        format: RESULT_FORMAT,
        synthetic,
        parameters: calibration.parameters().map(|(name, parameter)| (name.into(), parameter.clone())).into(),
        calibration: calibration.agreement.clone(),
        warnings: calibration.warning.iter().cloned().collect(),
        assumed: calibration.assumed.clone(),
    };
    job::write_json(&path, &stored)
}

/// `None` if no recording could be read.
pub(super) fn of(records: &[Record], out: &Path, reference: &Reference) -> Result<Option<Calibration>, Error> {
    let read: Vec<&Record> = records.iter().filter(|record| record.status != Outcome::Error).collect();
    let Some(first) = read.first() else { return Ok(None) };
    let has_one_zero = !reference.log.is_dated || reference.options.recording_start.is_some();
    if has_one_zero && read.iter().any(|record| record.file != first.file) {
        return Err(reference.refusal(
            "several recordings can be compared with a log only by their own dates".into(),
            "Use a log with dates, and --time-from-name in place of --recording-start; or give each recording its own batch",
        ));
    }
    let mut placed = Vec::new();
    for record in read {
        let origin_s = reference.origin_s(Path::new(&record.file), record.start_unix_s)?;
        if let (Some(from_s), Some(to_s)) = (record.from_s, record.to_s) {
            placed.push(([from_s + origin_s, to_s + origin_s], origin_s, record));
        }
    }
    placed.sort_by_number(|one| one.0[0]);
    let span_s = extremes(placed.iter().flat_map(|(span_s, ..)| *span_s));
    reference.check_overlap(span_s)?;

    let zero_s = if reference.log.is_dated { span_s[0].floor() } else { 0.0 };
    let mut history: Vec<Moment> = Vec::new();
    for (span_s, origin_s, record) in placed {
        let own = history_of(record, out)
            .into_iter()
            .map(|moment| Moment { time_s: moment.time_s + (origin_s - zero_s), ..moment });
        let [start, end] = span_s.map(|time_s| Moment::unknown(time_s - zero_s));
        for moment in [start].into_iter().chain(own).chain([end]) {
            if history.last().is_none_or(|last| last.time_s <= moment.time_s) {
                history.push(moment);
            }
        }
    }
    Ok(Some(compare(reference, &history, zero_s)))
}

fn history_of(record: &Record, out: &Path) -> Vec<Moment> {
    if !record.quality.trusted {
        return Vec::new();
    }
    job::read_json(&out.join(&record.folder).join(HISTORY)).unwrap_or_else(|| {
        let mean = |of: &Parameter| of.value.map(|value| Measured { value, sigma: of.sigma.unwrap_or(0.0) });
        let (rotation_hz, azimuth_deg) =
            (mean(&record.parameters.rotation_hz), mean(&record.parameters.azimuth_deg));
        let ends_s = record.from_s.into_iter().chain(record.to_s);
        ends_s.map(|time_s| Moment { rotation_hz, azimuth_deg, ..Moment::unknown(time_s) }).collect()
    })
}
