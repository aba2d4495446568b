//! SigMF 1.x: JSON metadata with the samples in a file beside it, or both in an archive.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::bytes::Bytes;
use super::compressed::Members;
use super::element::{Element, Kind, Packed};
use crate::io::contents::{Contents, Notes, Value, group_and_key};
use crate::io::fault::{Fault, Outcome, quoted, refuse, refuse_damaged, rounded};
use crate::io::limits::NOTE_BYTES;
use crate::io::runs::{self, Run};
use crate::io::text::decode;
use crate::io::timestamp::unix_s;

pub(super) const META: &str = "sigmf-meta";
pub(super) const DATA: &str = "sigmf-data";

pub(super) fn is_data(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(DATA))
}

/// The metadata's path and the samples', if `path` is either half of a recording.
pub(super) fn halves(path: &Path, bytes: &Bytes) -> Outcome<Option<[PathBuf; 2]>> {
    let text = decode(super::head_of(bytes)?);
    if is_data(path) {
        Ok(Some([path.with_extension(META), path.into()]))
    } else if text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) {
        let metadata = parse(bytes)?;
        // The specification allows only a file name here, so nothing outside the folder is opened.
        let named = metadata["global"]["core:dataset"].as_str().and_then(|name| Path::new(name).file_name());
        Ok(Some([path.into(), named.map_or(path.with_extension(DATA), |name| path.with_file_name(name))]))
    } else {
        Ok(None)
    }
}

/// `bytes` are those of the half at `path`.
pub(super) fn list(
    path: &Path,
    bytes: &Bytes,
    [metadata, samples]: [PathBuf; 2],
    notes: &mut Notes,
) -> Outcome<Contents> {
    let open = |half: &Path| {
        if half == path {
            return Ok(bytes.clone());
        }
        Bytes::open(half).or_else(|error| {
            let cause = format!("its other half, {}, cannot be read: {error}", half.display());
            refuse(cause, "Keep the .sigmf-meta and .sigmf-data files together")
        })
    };
    describe(&parse(&open(&metadata)?)?, &open(&samples)?, notes)
}

pub(super) fn list_archive(members: &Members, notes: &mut Notes) -> Outcome<Contents> {
    let only = |extension: &str| {
        // macOS keeps a file's attributes in a twin of it.
        let is_half = |name: &str| name.ends_with(extension) && !group_and_key(name).1.starts_with("._");
        match members.iter().filter(|(name, _)| is_half(name)).collect::<Vec<_>>()[..] {
            [(_, member)] => Ok(member),
            ref found => refuse(
                format!("the archive holds {} .{extension} files, not one", found.len()),
                "Unpack it and give one recording",
            ),
        }
    };
    describe(&parse(only(META)?)?, only(DATA)?, notes)
}

fn parse(bytes: &Bytes) -> Outcome<Json> {
    NOTE_BYTES.check(bytes.len())?;
    let metadata: Json = decode(bytes.whole()?.into_owned())
        .parse()
        .map_err(|error| Fault::damaged(format!("its JSON has an error: {error}")))?;
    if metadata["global"]["core:datatype"].is_string() {
        Ok(metadata)
    } else {
        refuse("this JSON is not SigMF metadata: it has no core:datatype", "Give the recording itself")
    }
}

fn describe(metadata: &Json, samples: &Bytes, notes: &mut Notes) -> Outcome<Contents> {
    let global = &metadata["global"];
    let captures = metadata["captures"].as_array().map_or(&[][..], Vec::as_slice);
    let datatype = global["core:datatype"].as_str().unwrap_or_default();
    let Some(element) = element(datatype) else {
        return refuse(
            format!("core:datatype {} is unknown", quoted(datatype)),
            "Use a type such as cf32_le or ci16_le",
        );
    };
    let first = &metadata["captures"][0];
    let header_bytes = |capture: &Json| whole(&capture["core:header_bytes"]).unwrap_or(0);
    let is_retuned = |capture: &Json| {
        capture.get("core:frequency").is_some_and(|hz| hz.as_f64() != first["core:frequency"].as_f64())
    };
    if captures.iter().skip(1).any(|capture| header_bytes(capture) > 0 || is_retuned(capture)) {
        return refuse("its captures differ in frequency or have headers between them", "Save one capture");
    }
    let framing = header_bytes(first).saturating_add(whole(&global["core:trailing_bytes"]).unwrap_or(0));
    let samples = samples.part(header_bytes(first), samples.len().saturating_sub(framing))?;
    let channels = whole(&global["core:num_channels"]).unwrap_or(1).clamp(1, u32::MAX.into());
    if !samples.len().is_multiple_of(channels * element.stride as u64) {
        return refuse_damaged(format!("{} bytes are not a whole number of {datatype} samples", samples.len()));
    }

    let mut contents = Contents::new("SigMF");
    let mut samples = Packed::samples(element, channels as usize, &samples)?;
    if let Some(rate_hz) = global["core:sample_rate"].as_f64().filter(|rate_hz| rate_hz.is_normal()) {
        let runs = runs_of(captures, whole(&global["core:offset"]).unwrap_or(0), rate_hz, notes);
        let dated = captures
            .iter()
            .zip(&runs)
            .find_map(|(capture, run)| Some(datetime(capture)?.0 - run.slot / rate_hz));
        samples.attributes.extend(dated.map(|start_s| ("start_unix_s".into(), start_s.into())));
        contents.add_all(runs::time_axis(&mut samples, runs, rate_hz)?)?;
    }
    contents.add(samples)?;
    for (name, value) in [global, first].into_iter().filter_map(Json::as_object).flatten() {
        let (namespace, key) = name.split_once(':').unwrap_or(("", name));
        if let Some(value) = value.as_f64().map(Value::from).or(value.as_str().map(Value::from)) {
            contents.set(if namespace == "core" { "" } else { namespace }, key, value);
        }
    }
    Ok(contents)
}

/// JSON has one kind of number, so 2.0 is whole too.
fn whole(number: &Json) -> Option<u64> {
    number.as_u64().or(number
        .as_f64()
        .or_else(|| number.as_str()?.parse().ok())
        .filter(|number| *number >= 0.0 && number.fract() == 0.0)
        .map(|number| number as u64))
}

/// Where each capture starts. Its index in the receiver's own stream is exact; its time is as good as its digits.
fn runs_of(captures: &[Json], offset: u64, rate_hz: f64, notes: &mut Notes) -> Vec<Run> {
    let start = |capture: &Json| whole(&capture["core:sample_start"]).unwrap_or(0);
    // Indices count from `core:offset`, though some writers count from the file's start all the same.
    let offset = offset.min(captures.first().map_or(0, start));
    let stored = |capture: &Json| start(capture).saturating_sub(offset) as usize;
    let mut runs: Vec<Run> = captures
        .iter()
        .take(1)
        .map(|first| Run { stored: stored(first), slot: stored(first) as f64 })
        .collect();
    let index = |capture: &Json| whole(&capture["core:global_index"]);
    let (mut untimed, lost) = (0, lost_by_time(captures, stored, rate_hz, notes));
    for (pair, lost) in captures.windows(2).zip(lost) {
        let (earlier, later) = (&pair[0], &pair[1]);
        let unbroken = stored(later) as f64 - stored(earlier) as f64;
        let by_index =
            index(later).map(|at| at.wrapping_sub(index(earlier).unwrap_or(start(earlier))) as i64 as f64);
        let step = by_index.or(lost.map(|lost| unbroken + lost));
        untimed += usize::from(step.is_none());
        runs.push(Run { stored: stored(later), slot: runs[runs.len() - 1].slot + step.unwrap_or(unbroken) });
    }
    if untimed > 0 {
        notes.assume(format!(
            "{untimed} captures with neither an index nor a time follow the one before without a gap"
        ));
    }
    runs
}

/// The samples that are missing before each capture but the first, going by their times.
///
/// A gap delays every later capture, whereas a computer's clock stamps each one late by a different amount. So
/// only a delay that lasts counts, and only if it is more than any that passes.
fn lost_by_time(
    captures: &[Json],
    stored: impl Fn(&Json) -> usize,
    rate_hz: f64,
    notes: &mut Notes,
) -> Vec<Option<f64>> {
    let zero_s = captures.iter().find_map(datetime).map_or(0.0, |(time_s, _)| time_s);
    let delay = |capture: &Json| Some((datetime(capture)?.0 - zero_s) * rate_hz - stored(capture) as f64);
    let (mut lasting, mut least, mut jitter) = (vec![None; captures.len()], f64::INFINITY, 0.0_f64);
    for (slot, capture) in lasting.iter_mut().zip(captures).rev() {
        let Some(delay) = delay(capture) else { continue };
        least = least.min(delay);
        (*slot, jitter) = (Some(least), jitter.max(delay - least));
    }
    let digit =
        captures.iter().filter_map(datetime).map(|(_, digit_s)| digit_s * rate_hz).fold(f64::MAX, f64::min);
    if jitter > digit.max(1.0) && captures.iter().any(|capture| capture.get("core:global_index").is_none()) {
        let jitter_s = rounded(jitter / rate_hz);
        notes.assume(format!(
            "the captures' times jitter by {jitter_s} s, so no shorter delay is taken for a gap"
        ));
    }
    let lost = |pair: &[Option<f64>]| {
        let lost = (pair[1]? - pair[0]?).round();
        Some(if lost >= digit && lost > jitter { lost } else { 0.0 })
    };
    lasting.windows(2).map(lost).collect()
}

/// A capture's time, and the worth of its last digit.
fn datetime(capture: &Json) -> Option<(f64, f64)> {
    let text = capture["core:datetime"].as_str()?;
    let decimals =
        text.split_once('.').map_or(0, |(_, rest)| rest.bytes().take_while(u8::is_ascii_digit).count());
    Some((unix_s(text)?, 0.1_f64.powi(decimals.min(9) as i32)))
}

/// Reads a type such as `cf32_le` or `ru8`.
fn element(datatype: &str) -> Option<Element> {
    let (name, order) = datatype.split_once('_').unwrap_or((datatype, "le"));
    let kind = match name.get(1..2)? {
        "f" => Kind::Float,
        "i" => Kind::Signed,
        "u" => Kind::Offset,
        _ => return None,
    };
    let bits = name.get(2..)?.parse::<usize>().ok().filter(|bits| bits.is_power_of_two())?;
    let part = Element::real(kind, bits / 8, order == "be").filter(|_| matches!(order, "le" | "be"))?;
    match name.get(..1)? {
        "c" => Some(part.paired()),
        "r" => Some(part),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delay_that_lasts_is_a_gap_and_one_that_passes_is_not() {
        let late_ms = [1, 4, 0, 3, 251, 254, 250, 253];
        let capture = |(second, late_ms): (u64, u64)| {
            let time = format!("2024-03-09T12:00:{second:02}.{late_ms:03}Z");
            serde_json::json!({"core:sample_start": 1000 * second, "core:datetime": time})
        };
        let captures: Vec<Json> = (0..).zip(late_ms).map(capture).collect();
        let runs = runs_of(&captures, 0, 1000.0, &mut Notes::default());
        let delays: Vec<f64> = runs.iter().map(|run| run.slot - run.stored as f64).collect();
        assert!(
            delays[..4] == [0.0; 4] && delays[4..].iter().all(|delay| (delay - 250.0).abs() < 4.0),
            "{delays:?}"
        );
    }
}
