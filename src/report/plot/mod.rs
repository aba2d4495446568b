//! Figures: heat maps and line charts are laid out on a sheet, which is written as PNG, SVG or PDF.
//!
//! Text is set in DejaVu Sans, which is embedded; its notice is `LICENSE-FONT`.

mod axis;
mod chart;
mod colour;
mod frame;
mod heat_map;
mod lettering;
mod pdf;
mod png;
pub(crate) mod print;
mod raster;
mod series;
mod sheet;
mod svg;

use crate::error::Error;
pub(crate) use axis::{Scale, TimeAxis};
pub(crate) use chart::Chart;
pub(crate) use colour::{ColourMap, quick_decibels};
pub(crate) use heat_map::{DIFFERENCE_BAR, HeatMaps, Mark, Panel, outer_edges};
pub(crate) use png::is_own_png;
pub(crate) use series::Series;

/// The pixels in one point of a figure for the screen.
const SCREEN: f64 = 2.5;

fn cannot_draw(fault: impl std::fmt::Display) -> Error {
    Error::data(format!("a picture cannot be drawn: {fault}"), "Try --no-report")
}
