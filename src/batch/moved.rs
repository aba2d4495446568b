//! Finds a recording's folder under `fits/` after the recording, the batch or both have been moved.
//!
//! A folder is named after the real path that its recording first had. Its rows say where that was last seen.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::inputs::{Source, real_path, stem_of};
use super::names::FITS;
use super::record::{self, Outcome, Record};
use super::stamp::Stamp;
use crate::job::{same_file, sha256};

/// Gives each source that has no folder under its own name the one that it had before, if any.
pub(super) fn find_folders(sources: &mut [Source], out: &Path) {
    let named: HashSet<String> = sources.iter().map(|source| source.id.clone()).collect();
    let stems: HashSet<&str> =
        named.iter().filter(|id| !out.join(FITS).join(id).exists()).map(|id| stem_of(id)).collect();
    let mut earlier: HashMap<String, Vec<(String, Record)>> = HashMap::new();
    for folder in record::entries(&out.join(FITS)) {
        let id = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if stems.contains(stem_of(&id)) && !named.contains(&id) {
            let first = Record::read(&folder)
                .or_else(|| record::entries(&folder).iter().find_map(|window| Record::read(window)));
            earlier.entry(stem_of(&id).into()).or_default().extend(first.map(|record| (id, record)));
        }
    }
    for source in sources.iter_mut().filter(|source| !out.join(FITS).join(&source.id).exists()) {
        let Some(others) = earlier.get_mut(stem_of(&source.id)) else { continue };
        let stamp = Stamp::of_recording(&source.path);
        let matching = (0..others.len()).filter(|&index| was_fitted_as(source, stamp, &others[index].1));
        if let Some(index) = matching.max_by_key(|&index| nearness(source, &others[index].1)) {
            source.id = others.remove(index).0;
        }
    }
}

fn was_fitted_as(source: &Source, stamp: Stamp, record: &Record) -> bool {
    let last_seen = last_seen(record);
    let is_gone = !last_seen.exists();
    if last_seen == source.real || same_file(last_seen, &source.path) && record.stamp == stamp {
        true
    } else if record.path_from_batch.as_ref() == Some(&source.path_from_batch) {
        // Where the earlier one is still there, this is a copy of it or another recording.
        is_gone || sha256(last_seen) == sha256(&source.path)
    } else {
        is_gone && record.stamp == stamp && stamp != Stamp::default()
    }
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
        let places: [PathBuf; 2] = [last_seen(record).into(), real_path(Path::new(&record.file))];
        Path::new(&record.folder).starts_with(&own)
            || places.iter().any(|place| place.starts_with(&missing.real))
    })
}
