//! From the files and folders that were named to a list of recordings.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::names::{FITS, OVERVIEW, SETTINGS, SUMMARY};
use crate::error::Error;
use crate::io::extension;
use crate::job::{Folder, hexadecimal, plain_stem};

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
    pub(super) real: PathBuf,
    /// From the batch's folder, which stays the same when both are moved together.
    pub(super) path_from_batch: String,
    /// Its folder under `fits/`: its name and a hash of its real path, so the same in every process.
    pub(super) id: String,
}

impl Source {
    fn new(path: PathBuf, real: PathBuf, real_out: &Path) -> Self {
        let shared = real.iter().zip(real_out).take_while(|(own, other)| own == other).count();
        let upwards = real_out.iter().skip(shared).map(|_| "..".into());
        let steps: Vec<_> =
            upwards.chain(real.iter().skip(shared).map(|step| step.to_string_lossy())).collect();
        let source = Self { id: String::new(), path_from_batch: steps.join("/"), real, path };
        Self { id: source.id_after(0), ..source }
    }

    /// The name for its folder if this many recordings that had its path before have kept theirs.
    pub(super) fn id_after(&self, predecessors: usize) -> String {
        let hash = Sha256::new()
            .chain_update(self.real.as_os_str().as_encoded_bytes())
            .chain_update(vec![0; predecessors]);
        format!("{}-{}", plain_stem(&self.path), hexadecimal(&hash.finalize()[..6]))
    }
}

/// A source's id without its hash.
pub(super) fn stem_of(id: &str) -> &str {
    id.rsplit_once('-').map_or(id, |(stem, _)| stem)
}

/// Each named file, and the recordings in each named folder and below it, once each; and the
/// number of other files that were passed over. Pictures in folders count only if `pictures`.
pub(crate) fn find_sources(
    named: &[PathBuf],
    out: &Path,
    pictures: bool,
) -> Result<(Vec<Source>, usize), Error> {
    let (ours, real_out) = (BATCH_FILES.map(|name| real_path(&out.join(name))), real_path(out));
    let (mut sources, mut passed_over, mut seen) = (Vec::new(), 0, HashSet::new());
    let mut pending: Vec<(PathBuf, bool)> = named.iter().rev().map(|path| (path.clone(), true)).collect();
    while let Some((path, was_named)) = pending.pop() {
        // A SigMF recording goes by its metadata, whichever half is named or is there.
        let is_samples = path.extension().is_some_and(|end| end == "sigmf-data");
        let path = if is_samples { path.with_extension("sigmf-meta") } else { path };
        let real = real_path(&path);
        let is_ours = ours.iter().any(|own| real.starts_with(own)) || !was_named && is_earlier_output(&path);
        if is_ours || !seen.insert(real.clone()) {
            continue;
        }
        let is_folder = path.is_dir();
        if is_folder && let Ok(entries) = visible_entries(&path) {
            pending.extend(entries.into_iter().rev().map(|entry| (entry, false)));
        } else if is_folder || was_named || is_recording(&path, pictures) {
            // A folder becomes a row that says why it cannot be read.
            sources.push(Source::new(path, real, &real_out));
        } else {
            passed_over += 1;
        }
    }
    match named.first() {
        Some(path) if sources.is_empty() => Err(Error::file(
            path,
            "there is no recording here, outside the batch's own results",
            "Name recordings, or folders that hold them",
        )),
        _ => Ok((sources, passed_over)),
    }
}

/// Whether a fit or another batch wrote it. Recordings beside such a file still count.
fn is_earlier_output(path: &Path) -> bool {
    let of_a_batch =
        BATCH_FILES.iter().any(|name| path.ends_with(name)) && path.with_file_name(SETTINGS).exists();
    of_a_batch || Folder::is_result(path)
}

/// Without links. A path that leads nowhere is followed as far as it goes.
pub(super) fn real_path(path: &Path) -> PathBuf {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let resolved = |start: &Path| {
        let rest = whole.strip_prefix(start).ok()?;
        Some(start.canonicalize().ok()?.iter().chain(rest).collect())
    };
    whole.ancestors().find_map(resolved).unwrap_or_else(|| whole.clone())
}

fn visible_entries(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        if !name.as_encoded_bytes().starts_with(b".") {
            entries.push(folder.join(name));
        }
    }
    entries.sort();
    Ok(entries)
}

fn is_recording(path: &Path, pictures: bool) -> bool {
    match extension(path).as_str() {
        // A pipe or a device would never end; a broken link deserves its row.
        _ if path.exists() && !path.is_file() => false,
        _ if path.ends_with("drf_properties.h5") => false,
        extension if PICTURES.contains(&extension) => pictures,
        extension => !NOT_RECORDINGS.contains(&extension),
    }
}
