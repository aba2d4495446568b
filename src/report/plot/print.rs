//! Figures for print, at a given size.

use std::str::FromStr;

use super::heat_map::{Grid, SMALLEST_PANEL};
use super::sheet::Sheet;
use super::{ColourMap, HeatMaps, Panel, pdf, png, svg};
use crate::error::Error;
use crate::report::figure::{Figure, Map};
use crate::setting::Rule;

/// Near the start of each file, so that a later figure may replace it.
pub(crate) const MARK: &str = "Made by bladefit plot";
const POINTS_AN_INCH: f64 = 72.0;
pub(super) const POINTS_A_MM: f64 = POINTS_AN_INCH / 25.4;
/// A poster's side.
const LONGEST_MM: f64 = 2000.0;
const DPI: Rule = Rule::Within(30.0, 2400.0);
const MOST_PIXELS: f64 = 2e8;
/// The shape that shows flashes best, as width over height.
const BEST_ASPECT: f64 = 2.2;
/// Panels that choose their own height grow no further, so that four fit a page.
const TALLEST_PANEL: f64 = 45.0 * POINTS_A_MM;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Pdf,
    Svg,
    Png,
}

/// In points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Size {
    width: f64,
    /// If absent, it suits the panels.
    height: Option<f64>,
}

/// `88x110mm`, `3.5x4in`, or a width alone.
impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, &'static str> {
        const FORM: &str =
            "give the width and height in mm or in, such as 88x110mm or 3.5x4in, or a width alone";
        let text = text.trim().to_lowercase();
        let units = [("mm", POINTS_A_MM), ("cm", 10.0 * POINTS_A_MM), ("in", POINTS_AN_INCH)];
        let (name, points) = units.into_iter().find(|(name, _)| text.ends_with(name)).ok_or(FORM)?;
        let side = |side: &str| {
            let length = points * side.trim().trim_end_matches(name).trim().parse::<f64>().map_err(|_| FORM)?;
            (length > 0.0 && length <= LONGEST_MM * POINTS_A_MM)
                .then_some(length)
                .ok_or("a side must be above 0 and at most 2 m")
        };
        Ok(match text.split_once(['x', '×']) {
            Some((width, height)) => Self { width: side(width)?, height: Some(side(height)?) },
            None => Self { width: side(&text)?, height: None },
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub(crate) size: Size,
    /// Of the heat maps, and of all of a PNG.
    pub(crate) dpi: u32,
    pub(crate) colour_map: ColourMap,
}

impl Default for Style {
    /// One column of a journal.
    fn default() -> Self {
        Self {
            size: Size { width: 88.0 * POINTS_A_MM, height: None },
            dpi: 300,
            colour_map: ColourMap::default(),
        }
    }
}

impl Style {
    pub(crate) fn draw(&self, figure: &Figure, format: Format) -> Result<Vec<u8>, Error> {
        DPI.check("dpi", Some(self.dpi.into()))?;
        let panels =
            ('a'..).zip(&figure.maps).map(|(letter, Map { title, remark, levels_db, is_difference, .. })| {
                let title = if figure.maps.len() > 1 { format!("({letter}) {title}") } else { title.clone() };
                Panel { title, remark, values: levels_db.view(), is_difference: *is_difference }
            });
        let levels = figure.maps.iter().find(|map| !map.is_difference);
        let maps = HeatMaps {
            panels: panels.collect(),
            centres: [&figure.time_s, &figure.doppler],
            spans: [Some(figure.time_span_s), Some(figure.doppler_span)],
            labels: [None, Some(figure.doppler_label)],
            level_label: levels.map(|map| map.label),
            level_range_db: levels.map(|map| map.span_db),
            colour_map: self.colour_map,
            ..HeatMaps::default()
        };
        let (mut sheet, pixels_a_point) =
            (Sheet::new([self.size.width, 0.0])?, f64::from(self.dpi) / POINTS_AN_INCH);
        let top = sheet.heading("", "", figure.synthetic);
        let grid = self.grid(&maps, &sheet, top)?;
        if self.size.width * (grid.around[1] + grid.counts[1] * grid.first.height) * pixels_a_point.powi(2)
            > MOST_PIXELS
        {
            return Err(Error::setting(
                "dpi",
                self.dpi,
                "lower for this size, which would be over 200 million pixels",
            ));
        }
        maps.draw(&mut sheet, grid, pixels_a_point);
        match format {
            Format::Pdf => pdf::write(&sheet),
            Format::Svg => svg::write(&sheet, Some(MARK)).map(String::into_bytes),
            Format::Png => png::write(&sheet, pixels_a_point, Some(MARK)),
        }
    }

    /// One column or one row, whichever gives the panels the better shape.
    fn grid(&self, maps: &HeatMaps, sheet: &Sheet, top: f64) -> Result<Grid, Error> {
        let usual = (0.65 * self.size.width / BEST_ASPECT).clamp(SMALLEST_PANEL[1], TALLEST_PANEL);
        let height = |around: f64, rows: f64| self.size.height.map_or(usual, |height| (height - around) / rows);
        let [column, row] =
            [false, self.size.height.is_some()].map(|in_row| maps.grid(sheet, top, in_row, &height));
        let fits =
            |grid: &Grid| grid.first.width >= SMALLEST_PANEL[0] && grid.first.height >= SMALLEST_PANEL[1];
        let oddness = |grid: &Grid| (grid.first.width / grid.first.height / BEST_ASPECT).ln().abs();
        [column, row].into_iter().filter(fits).min_by(|a, b| oddness(a).total_cmp(&oddness(b))).ok_or_else(
            || {
                let [width, height] = [0, 1].map(|side| {
                    ((column.around[side] + column.counts[side] * SMALLEST_PANEL[side]) / POINTS_A_MM).ceil()
                        + 3.0
                });
                Error::setting("size", "too small", format!("at least {width}x{height}mm for these panels"))
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_either_unit() {
        let points =
            |text: &str| text.parse::<Size>().map(|size| (size.width.round(), size.height.map(f64::round)));
        for text in ["3.5x4in", "88.9x101.6mm", "88.9mm × 101.6 MM", "8.89x10.16cm"] {
            assert_eq!(points(text), Ok((252.0, Some(288.0))), "{text}");
        }
        assert_eq!(points("254mm"), Ok((720.0, None)));
        for text in ["88", "88x110", "0x10mm", "-3in", "nanmm", "3inx80mm", "1x2x3mm", "9000mm", "mm"] {
            assert!(points(text).is_err(), "{text}");
        }
    }
}
