//! Figures as PNG: heat maps on shared axes, and line charts.
//!
//! Text is set in DejaVu Sans, which is embedded; its notice is `LICENSE-FONT`.

mod axes;
mod canvas;
mod chart;
mod colour;
mod heat_map;
mod raster;

pub(crate) use chart::{Chart, Series};
pub(crate) use heat_map::{HeatMaps, Panel};
