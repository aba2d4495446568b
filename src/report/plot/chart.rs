//! Line and point charts: SVG for a page, PNG for a file.

use image::RgbImage;
use image::imageops::thumbnail;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::{Axis, Scale, extent};
use super::bitmap::Bitmap;
use super::canvas::Canvas;
use super::colour::{ColourScale, FAINT_INK, PAPER};
use super::series::{Mark, Series, ZOOM};
use super::style::{BOTTOM_LABELS, Drawn, Heading, TICK_SIZE, cannot_draw, lettering, style_mesh, text_width};
use crate::error::Error;

/// The room left around the data, as a share of its range.
const PADDING: f64 = 0.06;
/// In pixels, from the figure's edges to the plot's.
const LEFT: u32 = 112;
const RIGHT: u32 = 30;
/// In pixels: the height of a legend's row, and the width of an entry's sample.
const LEGEND_ROW: u32 = 28;
const LEGEND_SAMPLE: u32 = 44;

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
        let mut svg = String::new();
        self.draw(
            &SVGBackend::with_string(&mut svg, self.pixels().map(|side| side * ZOOM).into())
                .into_drawing_area(),
        )?;
        Ok(svg)
    }

    pub(crate) fn png(&self) -> Result<Vec<u8>, Error> {
        let [width, height] = self.pixels();
        let size = [width * ZOOM, height * ZOOM];
        let mut zoomed = RgbImage::from_pixel(size[0], size[1], [PAPER.0, PAPER.1, PAPER.2].into());
        self.draw(
            &Bitmap { size, change: &mut |[x, y], blend| zoomed[(x, y)].0 = blend(zoomed[(x, y)].0) }
                .into_drawing_area(),
        )?;
        let mut canvas = Canvas::new([width, height], ColourScale::default());
        for (x, y, pixel) in thumbnail(&zoomed, width, height).enumerate_pixels() {
            canvas.change([x, y], |_| pixel.0);
        }
        canvas.png()
    }

    fn pixels(&self) -> [u32; 2] {
        self.size.unwrap_or([900, 500]).map(|side| side.max(300))
    }

    fn draw<DB: DrawingBackend>(&self, figure: &DrawingArea<DB, Shift>) -> Drawn {
        let heading = Heading { title: &self.title, note: &self.note, synthetic: self.synthetic };
        heading.draw(figure, LEFT, ZOOM)?;
        let top = self.draw_legend(figure, heading.height())?;

        let ([width, height], (across, up)) = (self.pixels(), self.axes());
        let (across, up) =
            (across.across(width - LEFT - RIGHT), up.up(height.saturating_sub(top + BOTTOM_LABELS)));
        let mut chart = ChartBuilder::on(figure)
            .margin(4 * ZOOM)
            .margin_top(top * ZOOM)
            .margin_left((LEFT - up.side_room().min(LEFT)) * ZOOM)
            .margin_right(RIGHT * ZOOM)
            .x_label_area_size(BOTTOM_LABELS * ZOOM)
            .y_label_area_size(up.side_room().min(LEFT) * ZOOM)
            .build_cartesian_2d(across, up)
            .map_err(cannot_draw)?;
        let mut mesh = chart.configure_mesh();
        style_mesh(&mut mesh, ZOOM);
        mesh.x_desc(self.x_label).y_desc(self.y_label).draw().map_err(cannot_draw)?;
        for (index, series) in self.series.iter().enumerate() {
            series.draw(&mut chart, index)?;
        }
        let ([left, right], [low, high]) = (across.ends(), up.ends());
        let frame = PathElement::new([(left, high), (right, high), (right, low)], FAINT_INK.stroke_width(ZOOM));
        chart.plotting_area().draw(&frame).and_then(|()| figure.present()).map_err(cannot_draw)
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

    /// Draws the legend from pixel row `top`, and returns where it ends. plotters keeps a legend
    /// inside its chart, where it would hide data, so each entry has an empty chart above the plot.
    fn draw_legend<DB: DrawingBackend>(&self, figure: &DrawingArea<DB, Shift>, top: u32) -> Result<u32, Error> {
        let (mut left, mut bottom) = (u32::MAX / 2, top);
        for (index, series) in self.series.iter().enumerate().filter(|(_, series)| !series.label.is_empty()) {
            let width = LEGEND_SAMPLE + text_width(&series.label, TICK_SIZE) + 24;
            if left + width > self.pixels()[0] {
                (left, bottom) = (LEFT, bottom + LEGEND_ROW);
            }
            let place = figure
                .clone()
                .shrink((left * ZOOM, (bottom - LEGEND_ROW) * ZOOM), (width * ZOOM, LEGEND_ROW * ZOOM));
            let unit = Axis::linear([0.0, 1.0]);
            let mut entry = ChartBuilder::on(&place).build_cartesian_2d(unit, unit).map_err(cannot_draw)?;
            let nothing = entry.draw_series(std::iter::empty::<Pixel<(f64, f64)>>()).map_err(cannot_draw)?;
            series.describe(nothing, index);
            entry
                .configure_series_labels()
                .position(SeriesLabelPosition::UpperLeft)
                .margin(0)
                .legend_area_size(LEGEND_SAMPLE * ZOOM)
                .label_font(lettering(TICK_SIZE * ZOOM))
                .draw()
                .map_err(cannot_draw)?;
            left += width;
        }
        Ok(bottom)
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
        assert_eq!(svg.matches("stroke=\"#0072B2\"").count(), 3);
        assert!(svg.contains("a &amp; b") && svg.contains("&lt;b&gt;") && svg.ends_with("</svg>\n"));
    }

    #[test]
    fn a_spike_stays_inside_the_plot() {
        let series = vec![Series::line("", [0.0, 0.5, 0.501, 0.502, 1.0], [-9.0, -9.0, 0.9, -9.0, -9.0])];
        let chart = Chart { series, y_range: Some([0.0, 1.0]), size: Some([600, 300]), ..Chart::default() };
        let picture = image::load_from_memory(&chart.png().unwrap()).unwrap().into_rgb8();
        let blue = picture.enumerate_pixels().filter(|(.., pixel)| pixel[2] > pixel[0].saturating_add(60));
        let lowest = blue.map(|(_, row, _)| row).max().unwrap();
        assert!(lowest.abs_diff(300 - BOTTOM_LABELS) < 6, "{lowest}");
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
