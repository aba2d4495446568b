//! The values of one HDF5 dataset.

use std::cell::{Cell, OnceCell};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use rust_hdf5::{DatatypeMessage, H5Dataset, H5Type, StorageLayout};
use tempfile::TempPath;

use crate::io::container::bytes::Bytes;
use crate::io::container::element::{Element, Packed};
use crate::io::container::guard::guarded;
use crate::io::contents::Source;
use crate::io::fault::{Outcome, quoted, refuse};
use crate::io::limits::{BYTES_AT_ONCE, cell_count};

/// Deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset, LZF, BitGroom and BitRound.
const BUILT_IN_FILTERS: [u16; 9] = [1, 2, 3, 4, 5, 6, 32000, 32022, 32023];
/// Others, by their registered numbers.
const FILTER_NAMES: [(u16, &str); 8] = [
    (305, "lzo"),
    (307, "bzip2"),
    (32001, "blosc"),
    (32004, "lz4"),
    (32008, "bitshuffle"),
    (32013, "zfp"),
    (32015, "zstd"),
    (32026, "blosc2"),
];
/// Twice what deflate reaches on zeros. Anything that claims more is mostly cells never written.
const MOST_COMPRESSION: u64 = 2064;

#[cfg(not(feature = "libhdf5"))]
pub(super) const OTHER_READER: &str =
    "Install bladefit with `--features libhdf5`, or save the array again with h5py";
#[cfg(feature = "libhdf5")]
pub(super) const OTHER_READER: &str = "libhdf5 cannot read it either, so save the array again with h5py";

/// The file that datasets belong to.
pub(super) struct Origin {
    pub(super) path: Box<Path>,
    /// With those that it links to.
    len: Cell<u64>,
    /// What is read in its place.
    pub(super) copy: Option<TempPath>,
}

impl Origin {
    pub(super) fn new(path: &Path, len: u64) -> Self {
        Self { path: path.into(), len: len.into(), copy: None }
    }

    pub(super) fn add_file(&self, path: &Path) {
        self.len.update(|len| len.saturating_add(path.metadata().map_or(0, |metadata| metadata.len())));
    }

    /// `rust-hdf5` allocates whatever a header claims, so the claim is checked against the file first.
    pub(super) fn check_claim(&self, dataset: &H5Dataset, name: &str) -> Outcome<()> {
        let bytes = |shape: &[usize]| cell_count(shape).saturating_mul(dataset.element_size()) as u64;
        let chunk = bytes(&dataset.chunk_dims().unwrap_or_default());
        BYTES_AT_ONCE.check(chunk)?;
        let elsewhere =
            dataset.storage_layout()? == StorageLayout::Virtual || !dataset.external_files()?.is_empty();
        let claimed = if elsewhere { chunk } else { chunk.max(bytes(&dataset.shape())) };
        if claimed / MOST_COMPRESSION > self.len.get() {
            return refuse(
                format!(
                    "{name} is too large for its file: it claims {claimed} bytes of a file of {}",
                    self.len.get()
                ),
                "Check that the recording was written to its end",
            );
        }
        Ok(())
    }
}

pub(super) struct Values {
    origin: Rc<Origin>,
    dataset: Rc<H5Dataset>,
    name: String,
    element: Element,
    /// The whole dataset, where its type cannot be read in parts.
    image: OnceCell<Bytes>,
}

impl Values {
    pub(super) fn new(origin: &Rc<Origin>, dataset: &Rc<H5Dataset>, name: &str, element: Element) -> Self {
        Self {
            origin: origin.clone(),
            dataset: dataset.clone(),
            name: name.into(),
            element,
            image: OnceCell::new(),
        }
    }

    /// The first of the dataset's filters that the built-in reader lacks.
    fn foreign_filter(&self) -> Outcome<Option<String>> {
        let filter = self.dataset.filters()?.into_iter().find(|filter| !BUILT_IN_FILTERS.contains(&filter.id));
        Ok(filter.map(|filter| match FILTER_NAMES.iter().find(|(id, _)| *id == filter.id) {
            Some((id, name)) => format!("{} is compressed with the {name} filter ({id})", quoted(&self.name)),
            None => format!("{} is compressed with filter {}", quoted(&self.name), filter.id),
        }))
    }

    #[cfg(not(feature = "libhdf5"))]
    fn read_foreign(&self, filter: &str, _: usize, _: Range<usize>) -> Outcome<Vec<f64>> {
        refuse(
            format!("{filter}, which the built-in HDF5 reader lacks"),
            "Install bladefit with `--features libhdf5`, or save the file with gzip",
        )
    }

    #[cfg(feature = "libhdf5")]
    fn read_foreign(&self, filter: &str, axis: usize, range: Range<usize>) -> Outcome<Vec<f64>> {
        super::system::read(&self.origin.path, &self.name, axis, range).or_else(|error| {
            refuse(
                format!("{filter}, and libhdf5 cannot read it: {error}"),
                "Install that filter's plugin, and point HDF5_PLUGIN_PATH at its folder",
            )
        })
    }

    fn read_built_in(&self, shape: &[usize], axis: usize, range: Range<usize>) -> Outcome<Vec<f64>> {
        let (mut starts, mut counts) = (vec![0; shape.len()], shape.to_vec());
        (starts[axis], counts[axis]) = (range.start, range.len());
        // A partial read turns plain numbers to this machine's byte order, and refuses records in the other.
        let mut native = self.element.clone();
        let plain = self.dataset.datatype()?.scalar_byte_order().is_some();
        let is_native = native.parts.iter().all(|part| part.1.big_endian == cfg!(target_endian = "big"));
        native.parts.iter_mut().for_each(|part| part.1.big_endian = cfg!(target_endian = "big"));
        let in_parts =
            range.len() < shape[axis] && (plain || native.is_complex() && is_native) && native.inner.is_empty();
        let bytes = match self.element.stride {
            1 if in_parts => self.slab::<1>(&starts, &counts)?,
            2 if in_parts => self.slab::<2>(&starts, &counts)?,
            4 if in_parts => self.slab::<4>(&starts, &counts)?,
            8 if in_parts => self.slab::<8>(&starts, &counts)?,
            16 if in_parts => self.slab::<16>(&starts, &counts)?,
            _ => {
                let image = self.image.get().cloned().map_or_else(|| self.read_image(shape), Ok)?;
                if range.len() < shape[axis] {
                    self.image.get_or_init(|| image.clone());
                }
                return Packed::new(self.element.clone(), shape, &image)?.read(shape, axis, range);
            }
        };
        native.decode(&bytes)
    }

    fn read_image(&self, shape: &[usize]) -> Outcome<Bytes> {
        BYTES_AT_ONCE.check(cell_count(shape).saturating_mul(self.element.stride))?;
        Ok(self.dataset.read_raw_bytes()?.into())
    }

    fn slab<const WIDTH: usize>(&self, starts: &[usize], counts: &[usize]) -> Outcome<Vec<u8>> {
        let records = self.dataset.read_slice::<Record<WIDTH>>(starts, counts)?;
        Ok(records.into_iter().map(|record| record.0).collect::<Vec<_>>().into_flattened())
    }
}

impl Source for Values {
    fn read(&self, shape: &[usize], axis: usize, range: Range<usize>) -> Outcome<Vec<f64>> {
        guarded(|| {
            self.origin.check_claim(&self.dataset, &quoted(&self.name))?;
            match self.foreign_filter()? {
                Some(filter) => self.read_foreign(&filter, axis, range),
                None => self.read_built_in(shape, axis, range),
            }
        })
    }

    fn chunk(&self, axis: usize) -> usize {
        self.dataset.chunk_dims().and_then(|chunk| chunk.get(axis).copied()).unwrap_or(1)
    }
}

/// The bytes of one stored element, since `rust-hdf5` reads parts only as a type of the same size.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Record<const WIDTH: usize>([u8; WIDTH]);

impl<const WIDTH: usize> H5Type for Record<WIDTH> {
    fn hdf5_type() -> DatatypeMessage {
        DatatypeMessage::array(vec![WIDTH as u32], DatatypeMessage::u8_type())
    }

    fn element_size() -> usize {
        WIDTH
    }
}
