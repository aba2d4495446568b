//! Line and point charts.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::axes::{Axis, Edge, extent};
use super::canvas::{Area, Canvas, Lettering, TICK_SIZE};
use super::colour::{ColourScale, FAINT_INK, PAPER, SERIES, blend};
use crate::error::Error;

const LINE_WIDTH: f64 = 2.2;
const DOT_WIDTH: f64 = 9.0;
/// The length of a dash, and of the space after it, in pixels.
const DASH: f64 = 7.0;
/// The room left around the data, as a share of its range.
const PADDING: f64 = 0.06;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    Line,
    Points,
    /// Dashed grey lines across the chart, at each `x` or each `y`.
    Rules,
}

/// One entry of a chart. An empty label keeps it out of the legend, and a NaN breaks its line.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    label: String,
    x: Vec<f64>,
    y: Vec<f64>,
    style: Style,
    /// The low and high end of each point's error bar.
    bars: Vec<[f64; 2]>,
    colour: Option<usize>,
}

impl Series {
    pub(crate) fn line(label: impl Into<String>, x: impl Into<Vec<f64>>, y: impl Into<Vec<f64>>) -> Self {
        Self {
            label: label.into(),
            x: x.into(),
            y: y.into(),
            style: Style::Line,
            bars: Vec::new(),
            colour: None,
        }
    }

    pub(crate) fn points(label: impl Into<String>, x: impl Into<Vec<f64>>, y: impl Into<Vec<f64>>) -> Self {
        Self { style: Style::Points, ..Self::line(label, x, y) }
    }

    /// Upright lines that mark values of x.
    pub(crate) fn at_x(label: impl Into<String>, x: impl Into<Vec<f64>>) -> Self {
        Self { style: Style::Rules, ..Self::line(label, x, []) }
    }

    /// Level lines that mark values of y.
    pub(crate) fn at_y(label: impl Into<String>, y: impl Into<Vec<f64>>) -> Self {
        Self { style: Style::Rules, ..Self::line(label, [], y) }
    }

    /// Gives each point an error bar from its low to its high end.
    pub(crate) fn with_bars(self, bars: Vec<[f64; 2]>) -> Self {
        Self { bars, ..self }
    }

    /// Takes the colour that the series at `index` has by default.
    pub(crate) fn coloured(self, index: usize) -> Self {
        Self { colour: Some(index), ..self }
    }
}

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
    pub(crate) logarithmic_x: bool,
    /// y runs from zero over several decades.
    pub(crate) compressed_y: bool,
    /// x is a count.
    pub(crate) whole_x: bool,
    /// Width and height in pixels; 900 by 500 if absent.
    pub(crate) size: Option<[i32; 2]>,
}

impl Chart<'_> {
    pub(crate) fn png(&self) -> Result<Vec<u8>, Error> {
        let [width, height] = self.size.unwrap_or([900, 500]).map(|pixels| pixels.max(300));
        let mut canvas = Canvas::new(width, height);
        let left = 112;
        canvas.heading(left, &self.title, &self.note, self.synthetic);
        let top = self.draw_legend(
            &mut canvas,
            left,
            Canvas::heading_height(&self.title, &self.note, self.synthetic),
        );
        let area = Area { left, top, width: width - left - 30, height: (height - top - 70).max(1) };
        let (across, up) = self.axes();
        across.draw_grid(&mut canvas, area, Edge::Bottom);
        up.draw_grid(&mut canvas, area, Edge::Left);
        let x_pixel = |x: f64| f64::from(area.left) + across.share(x) * f64::from(area.width - 1) + 0.5;
        let y_pixel = |y: f64| f64::from(area.bottom()) - up.share(y) * f64::from(area.height - 1) - 0.5;
        for (series, colour) in self.coloured_series() {
            let points = series.x.iter().zip(&series.y).map(|(&x, &y)| (x_pixel(x), y_pixel(y)));
            let bars = series.x.iter().zip(&series.bars).map(|(&x, bar)| bar.map(|y| (x_pixel(x), y_pixel(y))));
            canvas.stroke(&finite(bars), LINE_WIDTH, blend(PAPER, colour, 0.5), area);
            let segments = match series.style {
                Style::Points => finite(points.map(|point| [point; 2])),
                Style::Line => finite(points.clone().zip(points.skip(1)).map(Into::into)),
                Style::Rules => {
                    let upright = series.x.iter().map(|&x| up.range().map(|y| (x_pixel(x), y_pixel(y))));
                    let level = series.y.iter().map(|&y| across.range().map(|x| (x_pixel(x), y_pixel(y))));
                    finite(upright.chain(level))
                }
            };
            draw(&mut canvas, &segments, series.style, colour, area);
        }
        canvas.outline(area);
        across.draw(&mut canvas, area, Edge::Bottom, Some(self.x_label));
        up.draw(&mut canvas, area, Edge::Left, Some(self.y_label));
        canvas.png(ColourScale::default())
    }

    fn axes(&self) -> (Axis, Axis) {
        let padded =
            |[low, high]: [f64; 2], share: f64| [low - share * (high - low), high + share * (high - low)];
        let x = extent(self.series.iter().flat_map(|series| series.x.iter().copied()));
        let y =
            self.series.iter().flat_map(|series| series.y.iter().chain(series.bars.iter().flatten()).copied());
        let has_points = self.series.iter().any(|series| series.style == Style::Points);
        let mut across = if self.logarithmic_x {
            Axis::logarithmic(self.x_range.unwrap_or(x))
        } else {
            Axis::linear(self.x_range.unwrap_or(padded(x, if has_points { PADDING / 2.0 } else { 0.0 })))
        };
        across.whole = self.whole_x;
        let y = extent(y);
        let compressed = Axis::compressed(y).filter(|_| self.compressed_y);
        (across, compressed.unwrap_or(Axis::linear(self.y_range.unwrap_or(padded(y, PADDING)))))
    }

    fn coloured_series(&self) -> impl Iterator<Item = (&Series, RGBColor)> {
        self.series.iter().enumerate().map(|(index, series)| match (series.colour, series.style) {
            (None, Style::Rules) => (series, FAINT_INK),
            (chosen, _) => (series, SERIES[chosen.unwrap_or(index) % SERIES.len()]),
        })
    }

    /// Draws the legend above the plot, where it hides nothing, and returns where it ends.
    fn draw_legend(&self, canvas: &mut Canvas, left: i32, top: i32) -> i32 {
        const ROW: i32 = 28;
        let (mut x, mut bottom) = (i32::MAX / 2, top);
        for (series, colour) in self.coloured_series().filter(|(series, _)| !series.label.is_empty()) {
            let width = 44 + Canvas::text_width(&series.label, TICK_SIZE);
            if x + width > canvas.whole.width {
                (x, bottom) = (left, bottom + ROW);
            }
            let sample = Area { left: x, top: bottom - ROW, width: 38, height: 20 };
            let ends = if series.style == Style::Points { [22, 22] } else { [2, 36] };
            let segment = ends.map(|end| (f64::from(x + end), f64::from(sample.top) + 10.5));
            draw(canvas, &[segment], series.style, colour, sample);
            canvas.text(&series.label, (x + 44, sample.top + 10), Lettering::new(TICK_SIZE, HPos::Left));
            x += width + 24;
        }
        bottom
    }
}

type Segment = [(f64, f64); 2];

fn finite(segments: impl Iterator<Item = Segment>) -> Vec<Segment> {
    segments.filter(|segment| segment.iter().all(|(x, y)| (x + y).is_finite())).collect()
}

fn draw(canvas: &mut Canvas, segments: &[Segment], style: Style, colour: RGBColor, clip: Area) {
    match style {
        Style::Points => canvas.stroke(segments, DOT_WIDTH, colour, clip),
        Style::Line => canvas.stroke(segments, LINE_WIDTH, colour, clip),
        Style::Rules => canvas.stroke(&dashes(segments), 0.7 * LINE_WIDTH, colour, clip),
    }
}

/// Cuts a line into pieces of about a pixel, and keeps those that fall on a dash.
fn dashes(segments: &[Segment]) -> Vec<Segment> {
    // A segment that runs far off the chart is cut no finer than this.
    const MOST_PIECES: f64 = 4096.0;
    let mut travelled = 0.0;
    let mut kept = Vec::new();
    for &[(x0, y0), (x1, y1)] in segments {
        let length = (x1 - x0).hypot(y1 - y0);
        let pieces = length.ceil().clamp(1.0, MOST_PIECES);
        let point = |piece: f64| (x0 + (x1 - x0) * piece / pieces, y0 + (y1 - y0) * piece / pieces);
        for piece in (0..pieces as u32).map(f64::from) {
            if travelled % (2.0 * DASH) < DASH {
                kept.push([point(piece), point(piece + 1.0)]);
            }
            travelled += length / pieces;
        }
    }
    kept
}
