//! One entry of a chart: a line, points with error bars, or dashed rules.

use super::axis::Axis;
use super::colour::{Colour, FAINT_INK, PAPER, SERIES, blend};
use super::sheet::{Rectangle, Sheet};

/// In points.
const LINE_WIDTH: f64 = 0.9;
const DOT_WIDTH: f64 = 3.7;
const DASH_LENGTH: f64 = 2.8;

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

    fn ink(&self, index: usize) -> Colour {
        match (self.colour, self.mark) {
            (None, Mark::Rules) => FAINT_INK,
            (chosen, _) => SERIES[chosen.unwrap_or(index) % SERIES.len()],
        }
    }

    /// Draws it as a chart's series number `index`.
    pub(super) fn draw(&self, sheet: &mut Sheet, place: Rectangle, [across, up]: [Axis; 2], index: usize) {
        let at = |(x, y): (f64, f64)| place.at(across.share(x), up.share(y).clamp(0.0, 1.0));
        for (&x, bar) in
            self.x.iter().zip(&self.bars).filter(|&(&x, [low, high])| across.holds(x) && low < high)
        {
            sheet.stroke(bar.map(|y| at((x, y))), LINE_WIDTH, blend(PAPER, self.ink(index), 0.5));
        }
        let is_shown = |&(x, y): &(f64, f64)| across.holds(x) && up.holds(y);
        let points: Vec<(f64, f64)> = self.x.iter().copied().zip(self.y.iter().copied()).collect();
        let pieces: Vec<Vec<(f64, f64)>> = match self.mark {
            Mark::Points => vec![points.into_iter().filter(is_shown).collect()],
            Mark::Line => points
                .split(|&(x, y)| !(across.holds(x) && y.is_finite()))
                .flat_map(|run| clipped(run, up))
                .collect(),
            Mark::Rules => {
                let upright = self.x.iter().map(|&x| up.ends().map(|y| (x, y)));
                let level = self.y.iter().map(|&y| across.ends().map(|x| (x, y)));
                upright.chain(level).filter(|ends| ends.iter().all(is_shown)).map(Vec::from).collect()
            }
        };
        pieces.into_iter().for_each(|piece| self.trace(sheet, piece.into_iter().map(at).collect(), index));
    }

    /// Its mark through these points of the sheet.
    pub(super) fn trace(&self, sheet: &mut Sheet, points: Vec<[f64; 2]>, index: usize) {
        let ink = self.ink(index);
        match (self.mark, &points[..]) {
            (Mark::Points, _) => points.iter().for_each(|&point| sheet.stroke([point; 2], DOT_WIDTH, ink)),
            (Mark::Rules, &[[x, y], [to_x, to_y]]) => {
                let steps = ((to_x - x).hypot(to_y - y) / DASH_LENGTH).round();
                let at = |step: u32| {
                    [x + (to_x - x) * f64::from(step) / steps, y + (to_y - y) * f64::from(step) / steps]
                };
                (0..steps as u32)
                    .step_by(2)
                    .for_each(|step| sheet.stroke([at(step), at(step + 1)], 0.7 * LINE_WIDTH, ink));
            }
            _ => sheet.stroke(points, LINE_WIDTH, ink),
        }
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
