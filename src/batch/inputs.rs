//! From the files and folders that were named to a list of recordings.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::names::{FITS, OVERVIEW, SETTINGS, SUMMARY};
use crate::error::Error;
use crate::job::{Folder, plain_stem};

/// What lies beside recordings without being one. Anything else is tried, since formats go by content.
const NOT_RECORDINGS: [&str; 18] = [
    "toml", "json", "yaml", "yml", "xml", "ini", "md", "html", "pdf", "docx", "log", "py", "ipynb", "m", "sh",
    "svg", "fig", "db",
];
const BATCH_FILES: [&str; 4] = [FITS, SUMMARY, OVERVIEW, SETTINGS];
const PICTURES: [&str; 3] = ["png", "jpg", "jpeg"];

/// One recording.
#[derive(Debug)]
pub(crate) struct Source {
    /// As the user named it.
    pub(crate) path: PathBuf,
    /// Its name and a hash of its real path: the same in every process, and unlike any other file's.
    pub(super) id: String,
    pub(super) stamp: Stamp,
}

/// Tells when a file has changed since it was fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Stamp {
    bytes: u64,
    modified_unix_ns: u64,
}

impl Source {
    fn new(path: PathBuf, real: &Path) -> Self {
        let hash = format!("{:x}", Sha256::digest(real.as_os_str().as_encoded_bytes()));
        let stamp = fs::metadata(&path).map(|metadata| {
            let modified = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
            Stamp { bytes: metadata.len(), modified_unix_ns: modified.unwrap_or_default().as_nanos() as u64 }
        });
        Self { id: format!("{}-{}", plain_stem(&path), &hash[..12]), stamp: stamp.unwrap_or_default(), path }
    }
}

/// Each named file, and the recordings in each named folder and below it, once each; and the
/// number of other files that were passed over. Pictures in folders count only if `pictures`.
pub(crate) fn find_sources(
    named: &[PathBuf],
    out: &Path,
    pictures: bool,
) -> Result<(Vec<Source>, usize), Error> {
    let ours = BATCH_FILES.map(|name| real_path(&out.join(name)));
    let (mut sources, mut passed_over, mut seen) = (Vec::new(), 0, HashSet::new());
    let mut pending: Vec<(PathBuf, bool)> = named.iter().rev().map(|path| (path.clone(), true)).collect();
    while let Some((path, was_named)) = pending.pop() {
        let real = real_path(&path);
        let is_ours = ours.iter().any(|own| real.starts_with(own)) || !was_named && is_earlier_output(&path);
        if is_ours || !seen.insert(real.clone()) {
            continue;
        }
        if !path.is_dir() {
            if was_named || is_recording(&path, pictures) {
                sources.push(Source::new(path, &real));
            } else {
                passed_over += 1;
            }
        } else {
            match visible_entries(&path) {
                Ok(entries) => pending.extend(entries.into_iter().rev().map(|entry| (entry, false))),
                // It becomes a row that says why it cannot be read.
                Err(_) => sources.push(Source::new(path, &real)),
            }
        }
    }
    match named.first() {
        Some(path) if sources.is_empty() => Err(Error::File {
            path: path.clone(),
            cause: "there is no recording here, outside the batch's own results".into(),
            mend: "Name recordings, or folders that hold them".into(),
        }),
        _ => Ok((sources, passed_over)),
    }
}

/// Whether a fit or another batch wrote it. Recordings beside such a file still count.
fn is_earlier_output(path: &Path) -> bool {
    let of_a_batch =
        BATCH_FILES.iter().any(|name| path.ends_with(name)) && path.with_file_name(SETTINGS).exists();
    of_a_batch || Folder::is_result(path)
}

fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into())
}

fn visible_entries(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut entries = fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(fs::DirEntry::file_name);
    Ok(entries.iter().map(fs::DirEntry::path).collect())
}

fn is_recording(path: &Path, pictures: bool) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    match extension.as_str() {
        // A pipe or a device would never end; a broken link deserves its row.
        _ if path.exists() && !path.is_file() => false,
        "sigmf-data" => !path.with_extension("sigmf-meta").exists(),
        extension if PICTURES.contains(&extension) => pictures,
        extension => !NOT_RECORDINGS.contains(&extension),
    }
}
