//! HDF5, and so netCDF-4 and MATLAB v7.3. No other module reads through `rust-hdf5`.

mod datatype;
#[cfg(feature = "libhdf5")]
mod system;
mod values;

use std::path::Path;
use std::rc::Rc;

use rust_hdf5::{H5Dataset, H5File, H5Group, Hdf5Error};

use super::bytes::Bytes;
use super::guard::guarded;
use super::matlab::characters;
use crate::io::contents::{Array, Contents, Value, distance};
use crate::io::fault::{Fault, Outcome, quoted};
use crate::io::limits::{ARRAYS, NESTING};
use crate::io::timestamp::unix_s;
use values::{Origin, Values};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The `NAME` of a netCDF dimension that has no values.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not";
/// Attributes that libraries keep for themselves.
const BOOKKEEPING: [&str; 7] = ["CLASS", "NAME", "DIMENSION_", "REFERENCE_LIST", "_N", "MATLAB_", "Python."];
/// The longest list of strings that is read, which may be timestamps.
const MOST_STRINGS: usize = 1 << 20;

impl From<Hdf5Error> for Fault {
    fn from(error: Hdf5Error) -> Self {
        Self::damaged(error)
    }
}

/// The superblock is at byte 0, 512, 1024, 2048 and so on (HDF5 File Format Specification, II.A).
pub(super) fn find_superblock(bytes: &Bytes) -> Option<u64> {
    let offsets = [0].into_iter().chain((9..24).map(|power| 1 << power));
    offsets.into_iter().find(|&offset| bytes.read(offset, 8).is_ok_and(|found| *found == *SIGNATURE))
}

pub(super) fn list(path: &Path, bytes: &Bytes, superblock: u64, matlab: bool) -> Outcome<Contents> {
    check_length(bytes, superblock)?;
    guarded(|| {
        let file = H5File::options().no_locking().open(path)?;
        let origin = Rc::new(Origin::new(path, bytes.len()));
        let netcdf = file.attr("_NCProperties").is_ok();
        let container = if matlab {
            "MATLAB v7.3"
        } else if netcdf {
            "netCDF-4"
        } else {
            "HDF5"
        };
        let mut lister =
            Lister { contents: Contents::new(container), origin, matlab, scales: Vec::new(), groups: 0 };
        for key in file.attr_names()? {
            lister.add_attribute("", &key, file.attr(&key).ok().and_then(|found| datatype::value(&found)));
        }
        lister.add_groups(&file.root_group(), 0)?;
        let mut names = file.dataset_names();
        ARRAYS.check(names.len())?;
        names.sort();
        for name in names.iter().map(|name| name.trim_start_matches('/')) {
            let (group, key) = name.rsplit_once('/').unwrap_or(("", name));
            match file.dataset(name) {
                _ if name.starts_with("#subsystem#") => {}
                Ok(dataset) => lister.add_dataset(dataset, group, key)?,
                Err(error) => lister.contents.set(group, key, format!("(not read: {error})").as_str()),
            }
        }
        Ok(lister.finish())
    })
}

/// Compares the file's length with the one that its superblock records.
fn check_length(bytes: &Bytes, superblock: u64) -> Outcome<()> {
    let byte = |offset| bytes.part(superblock + offset, 1)?.take_number(1, false);
    let (width, addresses) = match byte(8)? {
        version @ (0 | 1) => (byte(13)?, 24 + 4 * version),
        _ => (byte(9)?, 12),
    };
    match bytes.part(superblock + addresses + 2 * width, width)?.take_number(width, false)? {
        end if end > bytes.len() => {
            Err(Fault::damaged(format!("it is truncated to {} of {end} bytes", bytes.len())))
        }
        _ => Ok(()),
    }
}

/// A dimension scale, and the axes of other arrays that it is attached to.
struct Scale {
    group: String,
    name: String,
    len: usize,
    axes: Vec<usize>,
}

struct Lister {
    contents: Contents,
    origin: Rc<Origin>,
    matlab: bool,
    scales: Vec<Scale>,
    groups: usize,
}

impl Lister {
    fn add_attribute(&mut self, group: &str, key: &str, value: Option<Value>) {
        if let Some(value) = value.filter(|_| !is_bookkeeping(key)) {
            self.contents.set(group, key, value);
        }
    }

    fn add_groups(&mut self, parent: &H5Group, depth: usize) -> Outcome<()> {
        NESTING.check(depth)?;
        for name in parent.group_names()? {
            self.groups += 1;
            ARRAYS.check(self.groups)?;
            // A link to a group that lies elsewhere is listed there.
            let path = format!("{}/{name}", parent.name().trim_end_matches('/'));
            let Some(group) = parent.group(&name).ok().filter(|group| group.name() == path) else { continue };
            for key in group.attr_names()? {
                self.add_attribute(
                    &path[1..],
                    &key,
                    group.attr(&key).ok().and_then(|found| datatype::value(&found)),
                );
            }
            self.add_groups(&group, depth + 1)?;
        }
        Ok(())
    }

    fn add_dataset(&mut self, dataset: H5Dataset, group: &str, key: &str) -> Outcome<()> {
        let (name, shape) = (crate::io::contents::joined(group, key), dataset.shape());
        let value = |key: &str| datatype::value(&dataset.attr(key).ok()?);
        let text = |key: &str| value(key).map(|value| value.to_string()).unwrap_or_default();
        if let (Ok(attached), &[len]) = (dataset.attr("REFERENCE_LIST"), &shape[..]) {
            let axes = datatype::attached_axes(&attached).unwrap_or_default();
            self.scales.push(Scale { group: group.into(), name: name.clone(), len, axes });
        }
        let class = text("MATLAB_class");
        if dataset.is_null() || text("NAME").starts_with(BARE_DIMENSION) || class == "logical" {
            return Ok(());
        }
        if ["MATLAB_empty", "MATLAB_object_decode"].iter().any(|key| value(key).is_some()) {
            self.contents.set(group, key, "(not read: a MATLAB object or empty array)");
            return Ok(());
        }
        let stored = dataset.datatype()?;
        if datatype::is_text(&stored) {
            return self.add_strings(&dataset, group, key);
        }
        let kept = dataset.attr_names()?.into_iter().filter(|key| !is_bookkeeping(key));
        let attributes: Vec<_> = kept.filter_map(|key| value(&key).map(|value| (key, value))).collect();
        let has_scales = dataset.attr_names()?.iter().any(|key| key == "DIMENSION_LIST");
        let dataset = Rc::new(dataset);
        for (field, element) in datatype::elements(&stored) {
            let values = Values::new(&self.origin, &dataset, &name, element.clone());
            let (group, key) = field.as_deref().map_or((group, key), |field| (&name, field));
            let mut array = Array::stored(key, &shape, element.name(), element.is_complex(), values);
            (array.group, array.column_major, array.attributes) =
                (group.into(), self.matlab, attributes.clone());
            array.scales = vec![None; if has_scales { shape.len() } else { 0 }];
            if class == "char" {
                self.contents.set(group, key, characters(&array.to_vec()?).as_str());
            } else {
                self.contents.add(array)?;
            }
        }
        Ok(())
    }

    /// One string is an attribute, and a list of timestamps is an axis.
    fn add_strings(&mut self, dataset: &H5Dataset, group: &str, key: &str) -> Outcome<()> {
        let count = crate::io::limits::cell_count(&dataset.shape());
        if count > MOST_STRINGS || self.origin.check_claim(dataset, &quoted(key)).is_err() {
            return Ok(());
        }
        match &dataset.read_strings_lossy().unwrap_or_default()[..] {
            [] => {}
            [text] => self.contents.set(group, key, text.as_str()),
            texts => {
                if let Some(seconds) = texts.iter().map(|text| unix_s(text)).collect() {
                    let mut array = Array::vector(key, seconds)?.with("units", "s since 1970-01-01");
                    array.group = group.into();
                    self.contents.add(array)?;
                }
            }
        }
        Ok(())
    }

    /// Ties axes to scales. `rust-hdf5` does not resolve the references between them, so a scale is
    /// matched by its length and the axis number that it records, where that leaves only one.
    fn finish(mut self) -> Contents {
        for array in &mut self.contents.arrays {
            for (axis, slot) in array.scales.iter_mut().enumerate() {
                let fits = |scale: &&Scale| scale.len == array.shape[axis] && scale.axes.contains(&axis);
                let apart = |scale: &Scale| distance(&array.group, &scale.group);
                let nearest = self.scales.iter().filter(fits).map(apart).min();
                let mut matches = self.scales.iter().filter(fits).filter(|scale| Some(apart(scale)) == nearest);
                *slot = matches.next().filter(|_| matches.next().is_none()).map(|scale| scale.name.clone());
            }
        }
        self.contents
    }
}

fn is_bookkeeping(key: &str) -> bool {
    BOOKKEEPING.iter().any(|prefix| key.starts_with(prefix))
}
