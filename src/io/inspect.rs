//! What a file holds, how it would be read, and why.

use std::path::Path;

use super::contents::{Array, Contents, Notes, Value, joined};
use super::meaning::{self, Loaded};
use super::options::ReadOptions;
use super::source::Source;
use crate::error::Error;
use crate::signal::CellSearch;

/// What a file holds and how it would be read.
#[derive(Debug)]
pub(crate) struct Inspection {
    /// The kind of container, such as "HDF5".
    pub(crate) container: String,
    pub(crate) arrays: Vec<ArrayListing>,
    /// Names and values. These are the file's own text, so they may hold any character.
    pub(crate) attributes: Vec<(String, String)>,
    /// Each decision that the file or the options settled; the rest are in `Loaded::assumed`.
    pub(crate) reading: Vec<String>,
    /// The recording, or why the arrays do not make one.
    pub(crate) loaded: Result<Loaded, Error>,
}

/// One array of a file.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct ArrayListing {
    pub(crate) name: String,
    pub(crate) shape: Vec<usize>,
    /// The stored type, such as "float32".
    pub(crate) element: String,
    pub(crate) units: Option<String>,
}

/// Lists a file and reads it. Fails only if the container itself cannot be opened.
pub(crate) fn inspect(path: &Path, options: &ReadOptions, search: CellSearch) -> Result<Inspection, Error> {
    let mut notes = Notes::default();
    let contents = Source::File(path.into()).open(options, &mut notes)?;
    let loaded = meaning::recording(&contents, options, search, &mut notes).map_err(|fault| fault.at(path));
    let listing = |array: &Array| ArrayListing {
        name: array.name(),
        shape: array.shown_shape(),
        element: array.element.clone(),
        units: array.units().map(String::from),
    };
    Ok(Inspection {
        arrays: contents.arrays.iter().filter(|array| array.len() != 1).map(listing).collect(),
        attributes: attributes(&contents),
        container: contents.container,
        reading: notes.reading,
        loaded,
    })
}

/// The file's attributes, its scalars, and the attributes of its arrays.
fn attributes(contents: &Contents) -> Vec<(String, String)> {
    let mut all: Vec<_> = contents
        .attributes
        .iter()
        .map(|entry| (joined(&entry.group, &entry.key), entry.value.to_string()))
        .collect();
    for array in &contents.arrays {
        if array.len() == 1
            && let Ok(numbers) = array.to_vec()
        {
            let shown = format!("{} {}", Value::Numbers(numbers), array.units().unwrap_or_default());
            all.push((array.name(), shown.trim_end().into()));
        }
        let own = array.attributes.iter().filter(|(key, _)| !key.eq_ignore_ascii_case("units"));
        all.extend(own.map(|(key, value)| (format!("{}@{key}", array.name()), value.to_string())));
    }
    all
}
