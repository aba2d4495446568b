//! Line and point charts: SVG for a page, PNG for a file.

use super::axis::{Axis, Scale, extent};
use super::colour::{GRID, INK};
use super::frame::{BELOW, BESIDE, LINE, MARGIN, SPACE};
use super::lettering::CAPITAL;
use super::series::{Mark, Series};
use super::sheet::{Rectangle, Sheet};
use super::{SCREEN, png, svg};
use crate::error::Error;

/// The room left around the data, as a share of its range.
const PADDING: f64 = 0.06;
/// The length of a legend's sample, in points.
const SAMPLE: f64 = 14.0;
/// Left of the plot, so that charts above each other line up.
const LEAST_ROOM: f64 = 42.0;

/// A chart. Set what is needed, and take the rest from `Default`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chart<'a> {
    pub(crate) title: String,
    /// A smaller line under the title.
    pub(crate) note: String,
    pub(crate) synthetic: bool,
    pub(crate) x_label: &'a str,
    pub(crate) y_label: &'a str,
    pub(crate) series: Vec<Series>,
    /// The range of the data if absent.
    pub(crate) x_range: Option<[f64; 2]>,
    pub(crate) y_range: Option<[f64; 2]>,
    pub(crate) x_scale: Scale,
    pub(crate) y_scale: Scale,
    /// Width and height in pixels; 900 by 500 if absent.
    pub(crate) size: Option<[u32; 2]>,
}

impl Chart<'_> {
    pub(crate) fn svg(&self) -> Result<String, Error> {
        svg::write(&self.sheet()?, None)
    }

    pub(crate) fn png(&self) -> Result<Vec<u8>, Error> {
        png::write(&self.sheet()?, SCREEN, None)
    }

    fn sheet(&self) -> Result<Sheet, Error> {
        let [width, height] = self.size.unwrap_or([900, 500]).map(|pixels| f64::from(pixels) / SCREEN);
        let (mut sheet, (across, up)) = (Sheet::new([width, height])?, self.axes());
        let mut top = sheet.heading(&self.title, &self.note, self.synthetic);
        // The legend stands above the plot, where it hides no data.
        let mut left = f64::MAX;
        for (index, series) in self.series.iter().enumerate().filter(|(_, series)| !series.label.is_empty()) {
            let length = SAMPLE + 2.0 * SPACE + sheet.font.width(&series.label);
            if left + length > width {
                (left, top) = (BESIDE, top + LINE);
            }
            let middle = top - LINE / 2.0;
            let sample = if series.mark == Mark::Points {
                vec![[left + SAMPLE / 2.0, middle]]
            } else {
                vec![[left, middle], [left + SAMPLE, middle]]
            };
            series.trace(&mut sheet, sample, index);
            sheet.text(&series.label, [left + SAMPLE + 2.0 * SPACE, middle + CAPITAL / 2.0], 0.0, INK);
            left += length + LINE;
        }
        let (top, height) = (top + 2.0 * SPACE, (height - top - 2.0 * SPACE - BELOW).max(LINE));
        let room = sheet.side_room(up, height).max(LEAST_ROOM);
        let place = Rectangle { left: MARGIN + room, top, width: width - room - MARGIN - LINE, height };
        for (share, _) in sheet.ticks_across(across, place.width) {
            sheet.rule(place.at(share, 0.0), place.at(share, 1.0), GRID);
        }
        for (share, _) in Sheet::ticks_up(up, height) {
            sheet.rule(place.at(0.0, share), place.at(1.0, share), GRID);
        }
        sheet.frame(place);
        sheet.axis_below(place, across, Some(self.x_label));
        sheet.axis_beside(place, 0.0, up, Some(self.y_label), room);
        self.series
            .iter()
            .enumerate()
            .for_each(|(index, series)| series.draw(&mut sheet, place, [across, up], index));
        Ok(sheet)
    }

    fn axes(&self) -> (Axis, Axis) {
        let padded =
            |[low, high]: [f64; 2], share: f64| [low - share * (high - low), high + share * (high - low)];
        let x = extent(self.series.iter().flat_map(|series| series.x.iter().copied()));
        let y = extent(
            self.series.iter().flat_map(|series| series.y.iter().chain(series.bars.iter().flatten()).copied()),
        );
        let has_points = self.series.iter().any(|series| series.mark == Mark::Points);
        let x = self.x_range.unwrap_or(padded(x, if has_points { PADDING / 2.0 } else { 0.0 }));
        let y = self.y_range.unwrap_or(padded(y, PADDING));
        (Axis::linear(x).scaled(self.x_scale), Axis::linear(y).scaled(self.y_scale))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_breaks_the_line_and_text_is_escaped() {
        let series = Series::line("<b>", [0.0, 1.0, 2.0, 3.0, 4.0], [1.0, 2.0, f64::NAN, 2.0, 1.0]);
        let svg = Chart { title: "a & b".into(), series: vec![series], ..Chart::default() }.svg().unwrap();
        // Two pieces of line, and the legend's sample.
        assert_eq!(svg.matches("stroke=\"rgb(0,114,178)\"").count(), 3);
        assert!(svg.contains("a &amp; b") && svg.contains("&lt;b&gt;") && svg.ends_with("</svg>\n"));
    }

    #[test]
    fn a_spike_stays_inside_the_plot() {
        let series = vec![Series::line("", [0.0, 0.5, 0.501, 0.502, 1.0], [-9.0, -9.0, 0.9, -9.0, -9.0])];
        let chart = Chart { series, y_range: Some([0.0, 1.0]), size: Some([600, 300]), ..Chart::default() };
        let picture = image::load_from_memory(&chart.png().unwrap()).unwrap().into_rgb8();
        let blue = picture.enumerate_pixels().filter(|(.., pixel)| pixel[2] > pixel[0].saturating_add(60));
        let lowest = blue.map(|(_, row, _)| row).max().unwrap();
        assert!(lowest.abs_diff(300 - (BELOW * SCREEN) as u32) < 4, "{lowest}");
    }

    #[test]
    fn series_with_nothing_to_show_are_still_drawn() {
        for values in [vec![], vec![f64::NAN; 2], vec![5.0; 3], vec![f64::MIN, f64::INFINITY, f64::MAX]] {
            let bars = values.iter().map(|&value| [value, f64::INFINITY]).collect();
            let series = vec![
                Series::line("line", &values[..], &values[..]),
                Series::points("points", &values[..], &values[..]).with_bars(bars),
                Series::at_x("rule", &values[..]),
            ];
            let chart = Chart { series, size: Some([300, 300]), ..Chart::default() };
            assert!(chart.svg().unwrap().contains("points"));
            assert_eq!(image::load_from_memory(&chart.png().unwrap()).unwrap().width(), 300);
        }
    }
}
