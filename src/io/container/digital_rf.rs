//! A Digital RF channel: a folder of folders of short HDF5 files, listed as if they were one.

use std::path::{Path, PathBuf};

use super::bytes::Bytes;
use super::plain_hdf5;
use crate::io::contents::{Array, Contents};
use crate::io::fault::{Fault, Outcome};

/// In order of time; none if `path` is no channel.
pub(super) fn files(path: &Path) -> Vec<PathBuf> {
    let entries = |folder: &Path| folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let is_samples =
        |file: &PathBuf| file.file_name().is_some_and(|name| name.to_string_lossy().starts_with("rf@"));
    let mut files: Vec<PathBuf> =
        entries(path).flat_map(|folder| entries(&folder)).filter(is_samples).collect();
    files.sort();
    files
}

/// A file is opened again for each read, as a channel has more of them than may be open at once.
pub(super) fn list(files: Vec<PathBuf>) -> Outcome<Contents> {
    let (mut index, mut starts) = (Vec::new(), vec![0]);
    let first = array(&files[0], "rf_data")?;
    for file in &files {
        let start = starts[starts.len() - 1];
        index.extend(
            array(file, "rf_data_index")?
                .to_vec()?
                .chunks_exact(2)
                .flat_map(|run| [run[0], run[1] + start as f64]),
        );
        starts.push(start + array(file, "rf_data")?.shape[0]);
    }
    let shape = [&starts[files.len()..], &first.shape[1..]].concat();
    let read = move |axis: usize, range: std::ops::Range<usize>| {
        let mut values = Vec::new();
        for (file, rows) in files.iter().zip(starts.windows(2)) {
            let own = if axis == 0 {
                range.start.max(rows[0]) - rows[0]..range.end.min(rows[1]).saturating_sub(rows[0])
            } else {
                range.clone()
            };
            if !own.is_empty() {
                values.extend(array(file, "rf_data")?.slab(axis, own)?);
            }
        }
        Ok(values)
    };
    let mut samples = Array::stored("rf_data", &shape, first.element.clone(), first.complex, read);
    samples.attributes = first.attributes;
    let mut contents = Contents::new("Digital RF");
    contents.add(Array::held("rf_data_index", &[index.len() / 2, 2], false, index)?)?;
    contents.add(samples)?;
    Ok(contents)
}

fn array(file: &Path, key: &str) -> Outcome<Array> {
    let contents = Bytes::open(file).ok().and_then(|bytes| plain_hdf5(file, &bytes));
    contents.and_then(|contents| contents.arrays.into_iter().find(|array| array.key == key)).ok_or_else(|| {
        Fault::new(
            format!("{} has no {key} that can be read", file.display()),
            "Copy it again, or move it out of the channel",
        )
    })
}
