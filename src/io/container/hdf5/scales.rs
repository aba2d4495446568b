//! Ties the axes of datasets to their dimension scales.
//!
//! A scale lists the addresses of the datasets that it is attached to, and `rust-hdf5` does not tell a dataset's
//! address. So where length and axis leave several scales, the header at each listed address is searched for the
//! dataset's own `DIMENSION_LIST`, whose bytes no other has.

use std::collections::{HashMap, HashSet};

use rust_hdf5::H5Dataset;

use super::datatype;
use crate::io::container::bytes::Bytes;
use crate::io::contents::{Array, distance};
use crate::io::fault::Outcome;
use crate::io::limits::AXIS_VALUES;
use crate::math::stats::SortByNumber;

/// The type of a header message that points to more of them.
const CONTINUATION: u64 = 0x10;
const MOST_CHUNKS: usize = 64;

pub(super) struct Scale {
    group: String,
    name: String,
    len: usize,
    /// Each dataset's address, and its axis.
    attached: Vec<(u64, usize)>,
    /// The number of a netCDF dimension.
    dimension: Option<f64>,
}

/// What a dataset says of its own scales.
#[derive(Clone)]
pub(super) struct Attached {
    list: Vec<u8>,
    /// netCDF's numbers of its dimensions.
    dimensions: Vec<f64>,
}

fn numbers(dataset: &H5Dataset, key: &str) -> Vec<f64> {
    datatype::value(dataset.attr(key)).map_or(Vec::new(), |value| value.numbers().to_vec())
}

impl Scale {
    pub(super) fn of(dataset: &H5Dataset, group: &str, name: &str) -> Option<Self> {
        let &[len] = &dataset.shape()[..] else { return None };
        let attached = datatype::attached_axes(&dataset.attr("REFERENCE_LIST").ok()?).unwrap_or_default();
        let dimension = numbers(dataset, "_Netcdf4Dimid").first().copied();
        Some(Self { group: group.into(), name: name.into(), len, attached, dimension })
    }
}

/// The name that a dataset gives its first axis. `rust-hdf5` reads no further into a list of strings.
pub(super) fn first_label(dataset: &H5Dataset) -> Option<String> {
    dataset.attr("DIMENSION_LABELS").ok()?.read_string().ok().filter(|label| !label.is_empty())
}

/// Gives each scale the length of the largest array that is tied to it. What was never written is missing.
pub(super) fn match_lengths(
    arrays: &mut [Array],
    tied: impl Iterator<Item = usize>,
    scales: &[Scale],
) -> Outcome<()> {
    let mut tied: Vec<&Array> = tied.map(|index| &arrays[index]).collect();
    tied.sort_by_number(|array| array.len() as f64);
    let mut lengths = HashMap::new();
    for array in tied {
        lengths.extend(
            array.scales.iter().zip(&array.shape).filter_map(|(name, &len)| Some((name.clone()?, len))),
        );
    }
    let of_netcdf: HashSet<&String> =
        scales.iter().filter(|scale| scale.dimension.is_some()).map(|scale| &scale.name).collect();
    for scale in arrays.iter_mut().filter(|array| !array.complex && of_netcdf.contains(&array.name())) {
        if let Some(&len) = lengths.get(&scale.name()).filter(|len| **len != scale.len()) {
            let mut values = scale.to_vec()?;
            values.resize(AXIS_VALUES.check(len)?, f64::NAN);
            *scale = scale.with_values(&[len], values)?;
        }
    }
    Ok(())
}

impl Attached {
    pub(super) fn of(dataset: &H5Dataset) -> Option<Self> {
        let list = dataset.attr("DIMENSION_LIST").ok()?.read_raw().ok().filter(|list| !list.is_empty())?;
        Some(Self { list, dimensions: numbers(dataset, "_Netcdf4Coordinates") })
    }

    /// `file` starts at the superblock.
    pub(super) fn tie(&self, array: &mut Array, scales: &[Scale], file: &Bytes) {
        array.scales.resize(array.shape.len(), None);
        for axis in 0..array.shape.len() {
            // Along an unlimited dimension, each variable is only as long as it has been written.
            let fits = |scale: &Scale| {
                scale.len == array.shape[axis]
                    || scale.dimension.is_some_and(|own| self.dimensions.get(axis) == Some(&own))
            };
            let mut fitting: Vec<&Scale> = scales
                .iter()
                .filter(|scale| fits(scale) && scale.attached.iter().any(|(_, own)| *own == axis))
                .collect();
            let is_ours = |scale: &&Scale| match self.dimensions.get(axis).zip(scale.dimension) {
                Some((own, dimension)) => *own == dimension,
                None => scale.attached.iter().any(|&(address, own)| {
                    own == axis && header_holds(file, address, &self.list).unwrap_or(false)
                }),
            };
            if let Some(ours) = fitting.iter().copied().find(|scale| fitting.len() == 1 || is_ours(scale)) {
                fitting = vec![ours];
            }
            let nearest = fitting.iter().map(|scale| distance(&array.group, &scale.group)).min();
            fitting.retain(|scale| Some(distance(&array.group, &scale.group)) == nearest);
            match fitting[..] {
                [] => {}
                [scale] => array.scales[axis] = Some(scale.name.clone()),
                _ => array.notes.assume(format!(
                    "several dimension scales fit axis {axis}, and the first is taken; check it with `bladefit inspect`"
                )),
            }
        }
    }
}

/// Whether a message of the object header at `address` holds `wanted` (File Format Specification, IV.A.1).
fn header_holds(file: &Bytes, address: u64, wanted: &[u8]) -> Outcome<bool> {
    let mut rest = file.after(address)?;
    let is_new = *rest.read(0, 4)? == *b"OHDR";
    // The width of a message's type, and of what follows its size.
    let (first, type_bytes, flag_bytes) = if is_new {
        let flags = rest.take(6)?.part(5, 1)?.take_number(1, false)?;
        rest.take(16 * (flags >> 5 & 1) + 4 * (flags >> 4 & 1))?;
        let len = rest.take_number(1 << (flags & 3), false)?;
        (rest.take(len)?, 1, 1 + 2 * (flags >> 2 & 1))
    } else {
        let len = rest.take(16)?.part(8, 4)?.take_number(4, false)?;
        (rest.take(len)?, 2, 4)
    };
    let mut chunks = vec![first];
    for _ in 0..MOST_CHUNKS {
        let Some(chunk) = chunks.pop() else { break };
        let mut chunk = Bytes::from(chunk.whole()?.into_owned());
        while chunk.len() >= type_bytes + 2 + flag_bytes {
            let (kind, len) = (chunk.take_number(type_bytes, false)?, chunk.take_number(2, false)?);
            chunk.take(flag_bytes)?;
            let mut message = chunk.take(len)?;
            if kind == CONTINUATION {
                let next = file.part(message.take_number(8, false)?, message.take_number(8, false)?)?;
                // A new chunk has a signature before its messages, and a checksum after them.
                chunks.push(if is_new { next.part(4, next.len().saturating_sub(8))? } else { next });
            } else if message.whole()?.windows(wanted.len()).any(|bytes| bytes == wanted) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
