//! Figures, drawn by plotters: spectrograms on shared axes, and line charts.
//!
//! Text is set in DejaVu Sans, which is embedded; its notice is `LICENSE-FONT`.

mod axis;
mod bitmap;
mod canvas;
mod chart;
mod colour;
mod heat_map;
mod overlay;
pub(crate) mod print;
mod raster;
mod series;
mod style;

pub(crate) use axis::{Scale, TimeAxis};
pub(crate) use canvas::is_own_png;
pub(crate) use chart::Chart;
pub(crate) use colour::quick_decibels;
pub(crate) use heat_map::{HeatMaps, Panel, outer_edges};
pub(crate) use overlay::Mark;
pub(crate) use series::Series;
