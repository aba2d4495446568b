//! Figures for print, at a given size: one layout in points, written as PDF, SVG or PNG.

mod colour_map;
mod layout;
mod lettering;
mod pdf;
mod png;
mod sheet;
mod svg;

use std::str::FromStr;

use crate::error::Error;
use crate::report::figure::Figure;
pub(crate) use colour_map::ColourMap;

/// Near the start of each file, so that a later figure may replace it.
pub(crate) const MARK: &str = "Made by bladefit plot";
const POINTS_AN_INCH: f64 = 72.0;
const POINTS_A_MM: f64 = POINTS_AN_INCH / 25.4;
/// A poster's side.
const LONGEST_MM: f64 = 2000.0;
const DPI: [u32; 2] = [30, 2400];
const MOST_PIXELS: f64 = 2e8;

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
        let [least, most] = DPI;
        if !(least..=most).contains(&self.dpi) {
            return Err(Error::setting("dpi", self.dpi, format!("from {least} to {most}")));
        }
        let font = lettering::Font::embedded()?;
        let sheet = layout::sheet(figure, self, &font)?;
        match format {
            Format::Pdf => pdf::write(&sheet, &font),
            Format::Svg => svg::write(&sheet, &font),
            Format::Png => png::write(&sheet, &font, self.pixels_a_point()),
        }
    }

    fn pixels_a_point(&self) -> f64 {
        f64::from(self.dpi) / POINTS_AN_INCH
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
