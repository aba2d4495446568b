//! HDF5, and so netCDF-4 and MATLAB v7.3. No other module reads through `rust-hdf5`.

mod datatype;
mod links;
mod native_complex;
mod scales;
#[cfg(feature = "libhdf5")]
mod system;
mod values;

use std::path::Path;
use std::rc::Rc;

use rust_hdf5::{FillValue, H5Attribute, H5Dataset, H5File, H5Group, Hdf5Error, LinkClass};

use super::bytes::Bytes;
use super::element::Element;
use super::guard::guarded;
use super::matlab::characters;
use crate::io::contents::{Array, Contents, Value, group_and_key, joined};
use crate::io::fault::{Fault, Outcome, quoted, refuse_damaged};
use crate::io::limits::{ARRAYS, NESTING};
use crate::io::timestamp::unix_s;
use scales::{Attached, Scale};
use values::{Origin, Values};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The `NAME` of a netCDF dimension that has no values.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not";
/// Attributes that libraries keep for themselves.
const BOOKKEEPING: [&str; 7] = ["CLASS", "NAME", "DIMENSION_", "REFERENCE_LIST", "_N", "MATLAB_", "Python."];
/// The longest list of strings that is read, which may be timestamps; and the longest that is kept as names.
const MOST_STRINGS: usize = 1 << 20;
const MOST_NAMES: usize = 1 << 12;

impl From<Hdf5Error> for Fault {
    fn from(error: Hdf5Error) -> Self {
        Self::damaged(error)
    }
}

/// The superblock is at byte 0, 512, 1024, 2048 and so on (HDF5 File Format Specification, II.A).
pub(super) fn find_superblock(bytes: &Bytes) -> Option<u64> {
    let offsets = [0].into_iter().chain((9..24).map(|power| 1 << power));
    offsets.into_iter().find(|&offset| bytes.has_at(offset, SIGNATURE))
}

/// Without `mends`, the listing costs no copy of the file, and lacks the arrays that need one.
pub(super) fn list(path: &Path, bytes: &Bytes, superblock: u64, mends: bool) -> Outcome<Contents> {
    check_length(bytes, superblock)?;
    guarded(|| {
        let open = |path: &Path| H5File::options().no_locking().open(path);
        let (mut file, mut origin) = (open(path)?, Origin::new(path, bytes.len()));
        let is_refused = |name: &String| {
            file.dataset(name).err().is_some_and(|error| error.to_string().contains(native_complex::REFUSED))
        };
        if mends && file.dataset_names().iter().any(is_refused) {
            file = open(origin.copy.insert(native_complex::readable_copy(path, bytes)?))?;
        }
        let matlab = bytes.has_at(0, b"MATLAB");
        let container = if matlab {
            "MATLAB v7.3"
        } else if file.attr("_NCProperties").is_ok() {
            "netCDF-4"
        } else {
            "HDF5"
        };
        let (contents, origin, (scales, attached, links)) =
            (Contents::new(container), Rc::new(origin), Default::default());
        let mut lister = Lister { contents, origin, matlab, scales, attached, links, groups: 0 };
        for key in file.attr_names()? {
            lister.add_attribute("", &key, file.attr(&key));
        }
        lister.add_groups(&file.root_group(), 0)?;
        let mut names = file.dataset_names();
        ARRAYS.check(names.len())?;
        names.sort();
        for name in names
            .iter()
            .map(|name| name.trim_start_matches('/'))
            .filter(|name| !name.starts_with("#subsystem#"))
        {
            lister.add_named(&file, name)?;
        }
        let from_superblock = bytes.after(superblock)?;
        for (index, attached) in &lister.attached {
            attached.tie(&mut lister.contents.arrays[*index], &lister.scales, &from_superblock);
        }
        let tied = lister.attached.iter().map(|(index, _)| *index);
        scales::match_lengths(&mut lister.contents.arrays, tied, &lister.scales)?;
        lister.follow_links(&file)?;
        Ok(lister.contents)
    })
}

/// Compares the file's length with the one that its superblock records.
fn check_length(bytes: &Bytes, superblock: u64) -> Outcome<()> {
    let byte = |offset| bytes.part(superblock + offset, 1)?.take_number(1, false);
    let (width, addresses) = match byte(8)? {
        version @ (0 | 1) => (byte(13)?, 24 + 4 * version),
        _ => (byte(9)?, 12),
    };
    let end = bytes.part(superblock + addresses + 2 * width, width)?.take_number(width, false)?;
    if end > bytes.len() {
        return refuse_damaged(format!("it is truncated to {} of {end} bytes", bytes.len()));
    }
    Ok(())
}

struct Lister {
    contents: Contents,
    origin: Rc<Origin>,
    matlab: bool,
    scales: Vec<Scale>,
    /// For the arrays at these places.
    attached: Vec<(usize, Attached)>,
    links: Vec<(String, LinkClass)>,
    groups: usize,
}

impl Lister {
    fn add_attribute(&mut self, group: &str, key: &str, found: Result<H5Attribute, Hdf5Error>) {
        if let Some(value) = datatype::value(found).filter(|_| !is_bookkeeping(key)) {
            self.contents.set(group, key, value);
        }
    }

    fn add_groups(&mut self, parent: &H5Group, depth: usize) -> Outcome<()> {
        NESTING.check(depth)?;
        self.links.extend(links::of_group(parent)?);
        ARRAYS.check(self.links.len())?;
        for name in parent.group_names()? {
            self.groups += 1;
            ARRAYS.check(self.groups)?;
            // A link to a group that lies elsewhere is listed there.
            let path = format!("{}/{name}", parent.name().trim_end_matches('/'));
            let Some(group) = parent.group(&name).ok().filter(|group| group.name() == path) else { continue };
            for key in group.attr_names()? {
                self.add_attribute(&path[1..], &key, group.attr(&key));
            }
            self.add_groups(&group, depth + 1)?;
        }
        Ok(())
    }

    /// What a soft link leads to is listed already, and gains a name. A dataset in another file is added.
    fn follow_links(&mut self, file: &H5File) -> Outcome<()> {
        for (name, link) in std::mem::take(&mut self.links) {
            let (group, key) = group_and_key(&name);
            match link {
                LinkClass::Soft { path } => {
                    let target = path.strip_prefix('/').map_or_else(|| joined(group, &path), String::from);
                    self.contents.alias(&name, &target)?;
                }
                LinkClass::External { file: other, path } => {
                    let beside = self.origin.path.with_file_name(&other);
                    let (flaw, remedy) = if beside.is_file() {
                        self.origin.add_file(&beside);
                        self.contents.other_files.push(beside);
                        if !matches!(links::open(file, &name), Err(Hdf5Error::DanglingLink { .. })) {
                            self.add_named(file, &name)?;
                            continue;
                        }
                        ("is no dataset", "Give that file, with --dataset for the group")
                    } else {
                        ("is not there", "Keep the linked file beside this one")
                    };
                    let what = format!("a link to {} in {}, which {flaw}", quoted(&path), quoted(&other));
                    self.contents.pass_over(group, key, &what, remedy)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn add_named(&mut self, file: &H5File, name: &str) -> Outcome<()> {
        let (group, key) = group_and_key(name);
        let error = match links::open(file, name) {
            Ok(dataset) => return self.add_dataset(dataset, group, key),
            Err(error) => error,
        };
        #[cfg(feature = "libhdf5")]
        if let Ok(mut array) = system::array(&self.origin.path, name, key) {
            array.column_major = self.matlab;
            return self.contents.add(array.within(group));
        }
        let what = format!("in a layout that the built-in HDF5 reader cannot read ({error})");
        self.contents.pass_over(group, key, &what, values::OTHER_READER)
    }

    fn add_dataset(&mut self, dataset: H5Dataset, group: &str, key: &str) -> Outcome<()> {
        let (name, shape) = (joined(group, key), dataset.shape());
        let value = |key: &str| datatype::value(dataset.attr(key));
        let text = |key: &str| value(key).map(|value| value.to_string()).unwrap_or_default();
        self.scales.extend(Scale::of(&dataset, group, &name));
        let class = text("MATLAB_class");
        if dataset.is_null() || text("NAME").starts_with(BARE_DIMENSION) || class == "logical" {
            return Ok(());
        }
        if value("MATLAB_empty").is_some() {
            return self.contents.pass_over(group, key, "empty", "Check that the recording was made");
        }
        if value("MATLAB_object_decode").is_some() {
            return self.contents.pass_over(group, key, "a MATLAB object", "Save a plain numeric array");
        }
        let others = links::files_of(&dataset, &self.origin.path);
        if let Some(absent) = others.iter().find(|other| !other.is_file()) {
            let what = format!("kept in the external file {}, which is not there", absent.display());
            return self.contents.pass_over(group, key, &what, "Keep that file beside this one");
        }
        self.contents.other_files.extend(others);
        let stored = dataset.datatype()?;
        if datatype::is_text(&stored) {
            return self.add_strings(&dataset, group, key);
        }
        let elements = datatype::elements(&stored);
        if let Some([what, remedy]) = datatype::objection(&stored).filter(|_| elements.is_empty()) {
            return self.contents.pass_over(group, key, what, remedy);
        }
        let kept = dataset.attr_names()?.into_iter().filter(|key| !is_bookkeeping(key));
        let attributes: Vec<_> = kept.filter_map(|key| value(&key).map(|value| (key, value))).collect();
        let (attached, dataset) = (Attached::of(&dataset), Rc::new(dataset));
        for (field, element) in elements {
            let values = Values::new(&self.origin, &dataset, &name, element.clone());
            let whole_name = field.map_or(name.clone(), |field| joined(&name, &field));
            let (group, key) = group_and_key(&whole_name);
            let mut array = element.array(key, &shape, values).within(group);
            (array.column_major, array.attributes) = (self.matlab, attributes.clone());
            array.scales.extend(scales::first_label(&dataset).map(Some));
            if array.attribute("_FillValue").is_none() {
                array.attributes.extend(own_fill(&dataset, &element).map(|fill| ("_FillValue".into(), fill)));
            }
            if class == "char" {
                self.contents.set(group, key, characters(&array.to_vec()?).as_str());
            } else {
                self.attached.extend(attached.clone().map(|attached| (self.contents.arrays.len(), attached)));
                self.contents.add(array)?;
            }
        }
        Ok(())
    }

    /// A list of timestamps is an axis, and any other text is an attribute.
    fn add_strings(&mut self, dataset: &H5Dataset, group: &str, key: &str) -> Outcome<()> {
        let count = crate::io::limits::cell_count(&dataset.shape());
        if count > MOST_STRINGS || self.origin.check_claim(dataset, &quoted(key)).is_err() {
            return Ok(());
        }
        let texts = dataset.read_strings_lossy().unwrap_or_default();
        let seconds: Vec<f64> = texts.iter().map(|text| unix_s(text).unwrap_or(f64::NAN)).collect();
        if texts.len() > 1 && 2 * seconds.iter().filter(|time_s| time_s.is_finite()).count() > texts.len() {
            return self
                .contents
                .add(Array::vector(key, seconds)?.with("units", "s since 1970-01-01").within(group));
        }
        if (1..=MOST_NAMES).contains(&texts.len()) {
            self.contents.set(group, key, texts.join(", ").as_str());
        }
        Ok(())
    }
}

/// What the dataset holds where it was never written, unless that is zero or a byte, which may well be a value.
fn own_fill(dataset: &H5Dataset, element: &Element) -> Option<Value> {
    let Ok(FillValue::UserDefined(bytes)) = dataset.fill_value() else { return None };
    let fill = *element.decode(&bytes).ok()?.first()?;
    (fill != 0.0 && element.parts[0].1.width > 1).then(|| fill.into())
}

fn is_bookkeeping(key: &str) -> bool {
    BOOKKEEPING.iter().any(|prefix| key.starts_with(prefix))
}
