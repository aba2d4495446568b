//! From range cells to metres.

use crate::rcs::range::in_cell;
use crate::result::Parameter;

/// How far the longest blades reach, and the cells that stand in for that where ranges are not known.
const LONGEST_BLADE_M: f64 = 120.0;
const REACH_CELLS: f64 = 3.0;

/// The range of each cell, where it is known.
pub(super) struct RangeAxis(Option<Vec<f64>>);

impl RangeAxis {
    /// `span_m` is the range of the first and the last of `cells`, and beats the file's own.
    pub(super) fn new(cells: usize, span_m: Option<[f64; 2]>, in_file: Option<Vec<f64>>) -> Self {
        let spread = |[first_m, last_m]: [f64; 2]| {
            (0..cells).map(|cell| first_m + (last_m - first_m) * cell as f64 / (cells - 1) as f64).collect()
        };
        Self(span_m.map(spread).or(in_file).filter(|_| cells > 1))
    }

    /// In metres, or else the cell itself.
    pub(super) fn place(&self, cell: f64) -> f64 {
        self.about(cell).map_or(cell, |(range_m, _)| range_m)
    }

    pub(super) fn is_known(&self) -> bool {
        self.0.is_some()
    }

    pub(super) fn range_m(&self, cell: f64) -> Parameter {
        match self.about(cell) {
            Some((range_m, cell_m)) => in_cell(range_m, cell_m),
            None => Parameter::undetermined("the file has no axis of range in a known unit; give --range-span"),
        }
    }

    pub(super) fn cell_m(&self, cell: f64) -> f64 {
        self.about(cell).map_or(0.0, |(_, cell_m)| cell_m)
    }

    /// The cells that a rotor at `cell` sweeps to either side.
    pub(super) fn reach_cells(&self, cell: f64, blade_length_m: Option<f64>) -> f64 {
        self.about(cell)
            .map_or(REACH_CELLS, |(_, cell_m)| 1.0 + blade_length_m.unwrap_or(LONGEST_BLADE_M) / cell_m)
    }

    /// The range at a cell, and the cell's depth.
    fn about(&self, cell: f64) -> Option<(f64, f64)> {
        let ranges_m = self.0.as_ref()?;
        let before = (cell as usize).min(ranges_m.len() - 2);
        let step_m = ranges_m[before + 1] - ranges_m[before];
        Some((ranges_m[before] + (cell - before as f64) * step_m, step_m.abs()))
    }
}
