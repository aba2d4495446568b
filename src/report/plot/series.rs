//! One entry of a chart: a line, points with error bars, or dashed rules.

use plotters::chart::SeriesAnno;
use plotters::coord::cartesian::Cartesian2d;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::axis::Axis;
use super::colour::{FAINT_INK, PAPER, SERIES, blend};
use super::style::{Drawn, cannot_draw};

/// plotters places everything on whole units and leaves wide lines jagged, so a chart has several
/// units to the pixel.
pub(super) const ZOOM: u32 = 3;
const LINE_WIDTH: u32 = 7;
const RULE_WIDTH: u32 = 5;
const DOT_RADIUS: u32 = 14;
const DASH_LENGTH: u32 = 21;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Line,
    Points,
    /// Dashed grey lines across the chart, at each `x` or each `y`.
    Rules,
}

/// An empty label keeps it out of the legend, and a NaN breaks its line.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(super) label: String,
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) mark: Mark,
    /// The low and high end of each point's error bar.
    pub(super) bars: Vec<[f64; 2]>,
    colour: Option<usize>,
}

impl Series {
    pub(crate) fn line(label: impl Into<String>, x: impl Into<Vec<f64>>, y: impl Into<Vec<f64>>) -> Self {
        Self { label: label.into(), x: x.into(), y: y.into(), mark: Mark::Line, bars: Vec::new(), colour: None }
    }

    pub(crate) fn points(label: impl Into<String>, x: impl Into<Vec<f64>>, y: impl Into<Vec<f64>>) -> Self {
        Self { mark: Mark::Points, ..Self::line(label, x, y) }
    }

    /// Upright lines that mark values of x.
    pub(crate) fn at_x(label: impl Into<String>, x: impl Into<Vec<f64>>) -> Self {
        Self { mark: Mark::Rules, ..Self::line(label, x, []) }
    }

    /// Level lines that mark values of y.
    pub(crate) fn at_y(label: impl Into<String>, y: impl Into<Vec<f64>>) -> Self {
        Self { mark: Mark::Rules, ..Self::line(label, [], y) }
    }

    /// Gives each point an error bar from its low to its high end.
    pub(crate) fn with_bars(self, bars: Vec<[f64; 2]>) -> Self {
        Self { bars, ..self }
    }

    /// Takes the colour that the series at `index` has by default.
    pub(crate) fn coloured(self, index: usize) -> Self {
        Self { colour: Some(index), ..self }
    }

    fn ink(&self, index: usize) -> RGBColor {
        match (self.colour, self.mark) {
            (None, Mark::Rules) => FAINT_INK,
            (chosen, _) => SERIES[chosen.unwrap_or(index) % SERIES.len()],
        }
    }

    /// Draws it as a chart's series number `index`.
    pub(super) fn draw<DB: DrawingBackend>(
        &self,
        chart: &mut ChartContext<'_, DB, Cartesian2d<Axis, Axis>>,
        index: usize,
    ) -> Drawn {
        let (ink, axes) = (self.ink(index), chart.as_coord_spec());
        let (across, up) = (*axes.x_spec(), *axes.y_spec());
        // plotters would move what lies outside the axes onto their edge.
        let is_shown = |&(x, y): &(f64, f64)| across.holds(x) && up.holds(y);
        let points: Vec<(f64, f64)> = self.x.iter().copied().zip(self.y.iter().copied()).collect();

        let bars = self.x.iter().zip(&self.bars).filter(|&(&x, [low, high])| across.holds(x) && low < high);
        let faint = blend(PAPER, ink, 0.5).stroke_width(LINE_WIDTH);
        chart
            .draw_series(bars.map(|(&x, bar)| PathElement::new(bar.map(|y| (x, y)), faint)))
            .map_err(cannot_draw)?;
        match self.mark {
            Mark::Points => {
                let dot = |&at: &(f64, f64)| Circle::new(at, DOT_RADIUS, ink.filled());
                chart.draw_series(points.iter().filter(|at| is_shown(at)).map(dot)).map_err(cannot_draw)?;
            }
            Mark::Line => {
                for run in
                    points.split(|&(x, y)| !(across.holds(x) && y.is_finite())).flat_map(|run| clipped(run, up))
                {
                    let line = LineSeries::new(run, ink.stroke_width(LINE_WIDTH));
                    chart.draw_series(line).map_err(cannot_draw)?;
                }
            }
            Mark::Rules => {
                let upright = self.x.iter().map(|&x| up.ends().map(|y| (x, y)));
                let level = self.y.iter().map(|&y| across.ends().map(|x| (x, y)));
                for ends in upright.chain(level).filter(|ends| ends.iter().all(is_shown)) {
                    let rule =
                        DashedLineSeries::new(ends, DASH_LENGTH, DASH_LENGTH, ink.stroke_width(RULE_WIDTH));
                    chart.draw_series(rule).map_err(cannot_draw)?;
                }
            }
        }
        Ok(())
    }

    /// Gives a legend's `entry` this series' label and a sample of its mark.
    pub(super) fn describe<'a, DB: DrawingBackend + 'a>(&self, entry: &mut SeriesAnno<'a, DB>, index: usize) {
        const LENGTH: i32 = 5 * DASH_LENGTH as i32;
        let (ink, entry) = (self.ink(index), entry.label(&self.label));
        let ends = |(x, y): (i32, i32)| [(x, y), (x + LENGTH, y)];
        match self.mark {
            Mark::Points => {
                entry.legend(move |(x, y)| Circle::new((x + LENGTH / 2, y), DOT_RADIUS, ink.filled()))
            }
            Mark::Line => entry.legend(move |at| PathElement::new(ends(at), ink.stroke_width(LINE_WIDTH))),
            Mark::Rules => entry.legend(move |at| {
                DashedPathElement::new(ends(at), DASH_LENGTH, DASH_LENGTH, ink.stroke_width(RULE_WIDTH))
            }),
        };
    }
}

/// The pieces of a line that lie between the ends of the upright axis.
fn clipped(line: &[(f64, f64)], up: Axis) -> Vec<Vec<(f64, f64)>> {
    let [low, high] = up.ends();
    let mut pieces: Vec<Vec<(f64, f64)>> = Vec::new();
    for (&from, &to) in line.iter().zip(line.iter().skip(1)) {
        if from.1.max(to.1) < low || from.1.min(to.1) > high {
            continue;
        }
        let [start, end] = [from, to].map(|(x, y)| match y.clamp(low, high) {
            edge if edge == y => (x, y),
            edge => (from.0 + (to.0 - from.0) * (edge - from.1) / (to.1 - from.1), edge),
        });
        match pieces.last_mut().filter(|piece| piece.last() == Some(&start)) {
            Some(piece) => piece.push(end),
            None => pieces.push(vec![start, end]),
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_cut_where_it_leaves_the_axis() {
        let line = [(0.0, -1.0), (2.0, 1.0), (4.0, -1.0), (5.0, -1.0), (6.0, 3.0)];
        let pieces = clipped(&line, Axis::linear([0.0, 2.0]));
        assert_eq!(pieces, [vec![(1.0, 0.0), (2.0, 1.0), (3.0, 0.0)], vec![(5.25, 0.0), (5.75, 2.0)]]);
    }
}
