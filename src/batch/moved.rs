//! Finds a recording's folder under `fits/` after the recording, the batch or both have been moved.
//!
//! A folder is named after the real path that its recording first had. Its rows say where that was last seen.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::path::Path;

use super::inputs::{Source, real_path, stem_of};
use super::names::FITS;
use super::record::{self, Outcome, Record};
use super::stamp::Stamp;
use super::windows::Plan;
use crate::io;
use crate::job::{Folder, read_json, same_file, sha256, sha256_of_start};

/// Gives each source that has no folder under its own name the one that it had before, or else a free name.
pub(super) fn find_folders(sources: &mut [Source], out: &Path) {
    let fits = out.join(FITS);
    // Its recording has moved away from this source's path, and has taken the folder along.
    let is_anothers = |id: &str, source: &Source| {
        any_row(&fits.join(id))
            .and_then(|row| row.real_path)
            .is_some_and(|seen| seen != source.real.display().to_string())
    };
    let (settled, new): (Vec<&mut Source>, Vec<&mut Source>) = sources
        .iter_mut()
        .partition(|source| fits.join(&source.id).exists() && !is_anothers(&source.id, source));
    if new.is_empty() {
        return;
    }
    let named: HashSet<String> = settled.iter().map(|source| source.id.clone()).collect();
    let mut others: Vec<Earlier> =
        record::entries(&fits).iter().filter_map(|folder| Earlier::read(folder, &named)).collect();
    for source in new {
        let (stamp, checksum) = (Stamp::of_recording(&source.path), OnceCell::new());
        let checksum = || checksum.get_or_init(|| sha256(&source.path)).clone();
        let matching = (0..others.len()).filter(|&index| others[index].is_of(source, stamp, checksum));
        if let Some(index) = matching.max_by_key(|&index| nearness(source, &others[index].record)) {
            source.id = others.swap_remove(index).id;
        } else if let Some(free) = (0..).map(|taken| source.id_after(taken)).find(|id| !is_anothers(id, source))
        {
            source.id = free;
        }
    }
}

/// The row of the whole recording, or else that of a window.
fn any_row(folder: &Path) -> Option<Record> {
    Record::read(folder).or_else(|| record::entries(folder).iter().find_map(|window| Record::read(window)))
}

/// A folder under `fits/` that no source of this run is named after.
struct Earlier {
    id: String,
    record: Record,
    /// Its recording is no longer where it was last seen.
    is_gone: bool,
}

impl Earlier {
    fn read(folder: &Path, named: &HashSet<String>) -> Option<Self> {
        let id = Some(folder.file_name()?.to_string_lossy().into_owned()).filter(|id| !named.contains(id))?;
        let mut record = any_row(folder)?;
        record.sha256 = record.sha256.or_else(|| stored_checksum(folder));
        Some(Self { id, is_gone: !last_seen(&record).exists(), record })
    }

    fn is_of(&self, source: &Source, stamp: Stamp, checksum: impl Fn() -> String) -> bool {
        let (record, last_seen) = (&self.record, last_seen(&self.record));
        let is_namesake = stem_of(&self.id) == stem_of(&source.id);
        // A row of format 1 knows only the named file of a recording in several.
        let is_of_a_part = || {
            let parts = io::parts(&source.path);
            parts.len() > 1 && parts.iter().any(|part| Stamp::of_file(part) == record.stamp)
        };
        if last_seen == source.real
            || is_namesake && record.stamp == stamp && same_file(last_seen, &source.path)
            || is_namesake && record.real_path.is_none() && is_of_a_part()
        {
            true
        } else if is_namesake && record.path_from_batch.as_ref() == Some(&source.path_from_batch) {
            // Where the earlier one is still there, this is a copy of it or another recording.
            self.is_gone || sha256(last_seen) == checksum()
        } else if self.is_gone && is_namesake && record.stamp.bytes < stamp.bytes {
            // It may have gone on growing in its new place.
            record.sha256 == Some(sha256_of_start(&source.path, record.stamp.bytes))
        } else if !self.is_gone || record.stamp.bytes != stamp.bytes || stamp == Stamp::default() {
            false
        } else {
            // Two channels of one recorder can agree in name, size and time.
            record.sha256.as_ref().map_or(is_namesake && record.stamp == stamp, |known| *known == checksum())
        }
    }
}

/// A row of format 1 has none, but its result or its windows do.
fn stored_checksum(folder: &Path) -> Option<String> {
    let of_result = || {
        let result: serde_json::Value = read_json(&folder.join(Folder::RESULT))?;
        Some(result["input"]["sha256"].as_str()?.to_owned())
    };
    Plan::stored(folder).map(|plan| plan.sha256).or_else(of_result).filter(|checksum| !checksum.is_empty())
}

/// Chooses among recordings with one name, size and time.
fn nearness(source: &Source, record: &Record) -> (bool, usize) {
    let shared =
        source.real.iter().rev().zip(last_seen(record).iter().rev()).take_while(|(new, old)| new == old);
    (record.path_from_batch.as_ref() == Some(&source.path_from_batch), shared.count())
}

/// A row of format 1 has only the path as it was given.
fn last_seen(record: &Record) -> &Path {
    Path::new(record.real_path.as_ref().unwrap_or(&record.file))
}

/// Whether any of `records` is finished work on a file or folder that is not there now.
pub(super) fn has_rows(missing: &Source, records: &[Record]) -> bool {
    let own = Path::new(FITS).join(&missing.id);
    records.iter().filter(|record| record.status != Outcome::Error).any(|record| {
        Path::new(&record.folder).starts_with(&own)
            || last_seen(record).starts_with(&missing.real)
            || real_path(Path::new(&record.file)).starts_with(&missing.real)
    })
}
