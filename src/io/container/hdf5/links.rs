//! Datasets that are reached by a link, and the other files that hold a recording's values.

use std::path::{Path, PathBuf};

use rust_hdf5::{DatasetAccess, H5Dataset, H5File, H5Group, Hdf5Error, LinkClass};

/// Opens a dataset whose values may lie in a file beside its own, wherever the program was started.
pub(super) fn open(file: &H5File, name: &str) -> Result<H5Dataset, Hdf5Error> {
    file.dataset_with(name, DatasetAccess::new().efile_prefix("${ORIGIN}"))
}

/// The soft and external links of a group, by their names from the root.
pub(super) fn of_group(group: &H5Group) -> Result<Vec<(String, LinkClass)>, Hdf5Error> {
    let link = |name: String| {
        let class = group.link_class(&name).ok().filter(|class| !matches!(class, LinkClass::Hard))?;
        Some((format!("{}/{name}", group.name()).trim_start_matches('/').into(), class))
    };
    Ok(group.link_names()?.into_iter().filter_map(link).collect())
}

/// The files that external storage or a virtual dataset names.
pub(super) fn files_of(dataset: &H5Dataset, own_path: &Path) -> Vec<PathBuf> {
    let stored = dataset.external_files().unwrap_or_default().into_iter().map(|segment| segment.name);
    let mapped =
        dataset.virtual_mappings().unwrap_or_default().into_iter().map(|mapping| mapping.source_file_name);
    // A dot is the file itself, and a percent sign a pattern.
    stored
        .chain(mapped)
        .filter(|name| name != "." && !name.contains('%'))
        .map(|name| own_path.with_file_name(name))
        .collect()
}
