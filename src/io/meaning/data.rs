//! The chosen values, read by time whichever way they are stored.

use std::ops::Range;

use ndarray::{Array as Owned, Axis, CowArray, Dimension, Ix2, Ix3, IxDyn};

use crate::io::contents::Array;
use crate::io::fault::{Outcome, quoted};

/// A slab grows to whole chunks of a compressed array, up to this many cells.
const LARGEST_SLAB: usize = 1 << 25;
/// Few enough cells to stay in the processor's cache while they are converted.
const CACHED_SLAB: usize = 1 << 18;

/// An array, or a part of one, or two that hold I and Q.
#[derive(Clone)]
pub(super) struct Data<'a> {
    pub(super) array: &'a Array,
    pub(super) quadrature: Option<&'a Array>,
    /// Axes of which one index is taken.
    pub(super) fixed: Vec<(usize, usize)>,
    /// The axis and the first of the two indices that hold I and Q.
    pub(super) pair: Option<(usize, usize)>,
}

/// The stored axes, by what lies along them.
#[derive(Clone, Debug)]
pub(super) struct Order {
    pub(super) time: usize,
    /// Range, and any channels.
    pub(super) cells: Vec<usize>,
    pub(super) doppler: Option<usize>,
}

/// Values by time, range cell, Doppler bin and part, in that order.
pub(super) struct Block<'a> {
    values: CowArray<'a, f64, IxDyn>,
    pub(super) rows: usize,
    pub(super) cells: usize,
    pub(super) bins: usize,
    pub(super) parts: usize,
}

impl Block<'_> {
    /// The bins of one cell at one time.
    pub(super) fn at(&self, row: usize, cell: usize) -> &[f64] {
        let len = self.bins * self.parts;
        &self.values()[(row * self.cells + cell) * len..][..len]
    }

    /// Marks the frames that are all zero as missing, unless zero is a level in the others too. Returns whether it is.
    pub(super) fn blank_unwritten(&mut self) -> bool {
        /// The share of the cells that a floor which is clipped at zero fills.
        const CLIPPED: f64 = 0.05;
        let len = self.bins * self.parts;
        let is_blank = |frame: &[f64]| frame.iter().all(|value| *value == 0.0);
        let written = || self.values().chunks_exact(len).filter(|frame| !is_blank(frame));
        let (frames, zeros) = (written().count(), written().flatten().filter(|value| **value == 0.0).count());
        let is_level =
            zeros as f64 > CLIPPED * (frames * len) as f64 && written().flatten().all(|value| *value >= 0.0);
        if !is_level && frames < self.rows * self.cells {
            let frames = self.values.as_slice_mut().into_iter().flat_map(|values| values.chunks_exact_mut(len));
            frames.filter(|frame| is_blank(frame)).for_each(|frame| frame.fill(f64::NAN));
        }
        is_level
    }

    pub(super) fn values(&self) -> &[f64] {
        self.values.as_slice().unwrap_or_default()
    }
}

impl<'a> Data<'a> {
    pub(super) fn whole(array: &'a Array) -> Self {
        Self { array, quadrature: None, fixed: Vec::new(), pair: None }
    }

    /// As a message shows it.
    pub(super) fn name(&self) -> String {
        quoted(&self.dataset())
    }

    /// As `--dataset` takes it.
    pub(super) fn dataset(&self) -> String {
        match self.quadrature {
            Some(quadrature) => format!("{},{}", self.array.name(), quadrature.name()),
            None => self.array.name(),
        }
    }

    pub(super) fn is_complex(&self) -> bool {
        self.array.complex || self.quadrature.is_some() || self.pair.is_some()
    }

    pub(super) fn len(&self, axis: usize) -> usize {
        self.array.shape[axis]
    }

    /// The stored cells at each index of `axis`.
    pub(super) fn row_cells(&self, axis: usize) -> usize {
        self.array.len() / self.len(axis)
    }

    pub(super) fn cells(&self, order: &Order) -> usize {
        order.cells.iter().map(|&axis| self.len(axis)).fold(1, usize::saturating_mul)
    }

    /// The axes longer than one whose meaning is still open.
    pub(super) fn free_axes(&self) -> Vec<usize> {
        let is_free = |axis: &usize| self.fixed.iter().chain(&self.pair).all(|(taken, _)| taken != axis);
        self.array.long_axes().into_iter().filter(is_free).collect()
    }

    /// Cuts `rows` into pieces that are each worth one read.
    pub(super) fn slabs(&self, order: &Order, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let row_cells = self.row_cells(order.time).max(1);
        let plain = CACHED_SLAB.div_ceil(row_cells);
        let chunked = plain.next_multiple_of(self.array.chunk(order.time));
        let step = chunked.min(plain.max(LARGEST_SLAB / row_cells));
        let starts = (rows.start / step * step..rows.end).step_by(step);
        starts.map(move |start| start.max(rows.start)..(start + step).min(rows.end))
    }

    /// The first few rows.
    pub(super) fn head(&self, order: &Order) -> Outcome<Block<'a>> {
        let rows = (CACHED_SLAB / self.row_cells(order.time).max(1)).max(2);
        self.read(order, 0..rows.min(self.len(order.time)))
    }

    pub(super) fn read(&self, order: &Order, rows: Range<usize>) -> Outcome<Block<'a>> {
        crate::stop::check();
        let part_axis = self.array.shape.len();
        let mut values = self.array.read(order.time, rows.clone())?;
        if let Some(quadrature) = self.quadrature {
            let imaginary = quadrature.read(order.time, rows.clone())?;
            values = ndarray::concatenate(Axis(part_axis), &[values.view(), imaginary.view()])?.into();
        }
        let taken = self.fixed.iter().map(|&(axis, index)| (axis, index..index + 1));
        for (axis, indices) in taken.chain(self.pair.map(|(axis, first)| (axis, first..first + 2))) {
            values.slice_axis_inplace(Axis(axis), indices.into());
        }
        let pair_axis = self.pair.map(|(axis, _)| axis);
        let mut axes: Vec<usize> =
            [order.time].iter().chain(&order.cells).chain(&order.doppler).chain(&pair_axis).copied().collect();
        axes.extend((0..=part_axis).filter(|axis| !axes.contains(axis)).collect::<Vec<_>>());
        Ok(Block {
            values: row_major(values.permuted_axes(axes)),
            rows: rows.len(),
            cells: self.cells(order),
            bins: order.doppler.map_or(1, |axis| self.len(axis)),
            parts: 1 + usize::from(self.is_complex()),
        })
    }
}

fn row_major(values: CowArray<'_, f64, IxDyn>) -> CowArray<'_, f64, IxDyn> {
    fn copied<D: Dimension>(values: &CowArray<f64, IxDyn>) -> Option<Owned<f64, IxDyn>> {
        let view = values.view().into_dimensionality::<D>().ok()?;
        Some(view.as_standard_layout().into_owned().into_dyn())
    }
    if values.is_standard_layout() {
        return values;
    }
    // Copying is several times faster where the number of axes is fixed.
    let values = values.squeeze();
    let fast = copied::<Ix2>(&values).or_else(|| copied::<Ix3>(&values));
    fast.unwrap_or_else(|| values.as_standard_layout().into_owned()).into()
}
