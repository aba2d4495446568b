//! Finds the plot area and the colour bar of a whole figure: the solid rectangles on its paper.

use std::collections::VecDeque;
use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, Slice};

use super::colours::Colour;
use crate::io::fault::{Outcome, refuse};
use crate::math::stats::SortByNumber;

/// No channel of paper is darker than this. MATLAB's is a light grey.
const DARKEST_PAPER: u8 = 232;
/// A blank border wider than this share of the picture is a margin, not a frame line.
const WIDEST_BORDER: f64 = 0.02;
/// A column of a plot or a bar is inked over this share of the figure's height. Within one, a line is over the second.
const INKED: [f64; 2] = [0.2, 0.7];
/// Blank lines up to this wide are a grid's.
const WIDEST_GRID_LINE: usize = 1;
const WIDEST_FRAME: usize = 4;
/// A frame line has under this share of the colour of what it surrounds.
const FRAME_CHROMA: f64 = 0.6;
/// Round a grey plot, it is even to within this many levels, and differs from what it surrounds by more.
const FRAME_LEVELS: u8 = 12;
const SMALLEST_PLOT: usize = 32;
/// A colour bar is at least this many times as long as it is wide.
const BAR_ASPECT: usize = 4;

/// Another plot has over one part in this many of the largest one's area, and a colour bar has less.
const SMALLEST_PANEL: usize = 6;
/// The channels of a frame line add up to less than this, and those of viridis and jet to more.
const BLACK: u16 = 110;

/// Rows, then columns.
type Rectangle = [Range<usize>; 2];

pub(super) struct Figure {
    /// Inside its frame.
    pub(super) plot: Rectangle,
    /// How many pixels the axes reach beyond that, to the middle of the frame: before and after it on each axis.
    pub(super) overhang: [[f64; 2]; 2],
    /// From the bottom or the left.
    pub(super) bar: Option<Vec<Colour>>,
}

fn is_paper(pixel: &Colour) -> bool {
    pixel.iter().all(|&channel| channel >= DARKEST_PAPER)
}

pub(super) fn cut<'a>(mut pixels: ArrayView2<'a, Colour>, rectangle: &Rectangle) -> ArrayView2<'a, Colour> {
    pixels.slice_each_axis_inplace(|along| Slice::from(rectangle[along.axis.index()].clone()));
    pixels
}

impl Figure {
    /// `None` for a picture without a margin.
    pub(super) fn find(pixels: ArrayView2<Colour>) -> Outcome<Option<Self>> {
        let has_margin = |axis: usize| {
            let blank: Vec<bool> = inked_shares(pixels, axis).iter().map(|share| *share < 0.5).collect();
            let ends =
                [blank.iter().take_while(|is| **is).count(), blank.iter().rev().take_while(|is| **is).count()];
            ends[0].max(ends[1]) as f64 > (WIDEST_BORDER * blank.len() as f64).max(2.0)
        };
        if !has_margin(0) && !has_margin(1) {
            return Ok(None);
        }
        // The light end of a colour map is like paper, and only the frame round it then shows the plot. A frame
        // that also holds the colour bar is that of the whole figure.
        match Self::among(solid_rectangles(with_frames_filled(pixels).view()), pixels) {
            Ok(framed) if framed.bar.is_some() => Ok(framed),
            framed => Self::among(solid_rectangles(pixels), pixels).or_else(|fault| framed.or(Err(fault))),
        }
        .map(Some)
    }

    fn among(mut found: Vec<Rectangle>, pixels: ArrayView2<Colour>) -> Outcome<Self> {
        let sides = |rectangle: &Rectangle| {
            let [height, width] = rectangle.each_ref().map(Range::len);
            [height.min(width), height.max(width)]
        };
        let area = |rectangle: &Rectangle| rectangle[0].len() * rectangle[1].len();
        found.sort_by_number(|one| area(one) as f64);
        let crop = "Crop it to the inside of the axes of one plot";
        let Some(plot) = found.pop().filter(|plot| sides(plot)[0] >= SMALLEST_PLOT) else {
            return refuse("it has a margin, but no plot area stands out from that", crop);
        };
        if found.iter().any(|other| SMALLEST_PANEL * area(other) > area(&plot))
            || is_divided(cut(pixels, &plot))
        {
            return refuse("the figure has several plots", crop);
        }
        let is_bar = |other: &&Rectangle| {
            let [short, long] = sides(other);
            short > WIDEST_FRAME && long >= (BAR_ASPECT * short).max(sides(&plot)[0] / 3)
        };
        let bar = found.iter().rfind(is_bar).map(|bar| colours_along(cut(pixels, &unframed(pixels, bar))));
        let inside = unframed(pixels, &plot);
        let overhang = [0, 1].map(|axis| {
            let (block, inner) = (
                cut(pixels, &plot),
                inside[axis].start - plot[axis].start..inside[axis].end - plot[axis].start,
            );
            let line = |index: usize| block.index_axis(Axis(axis), index);
            [to_middle((0..inner.start).rev().map(line)), to_middle((inner.end..plot[axis].len()).map(line))]
        });
        Ok(Self { plot: inside, overhang, bar })
    }
}

/// Whether it is three or more plots that touch. One black line may mark zero, and a grid runs both ways.
fn is_divided(plot: ArrayView2<Colour>) -> bool {
    let black =
        plot.map(|pixel| f64::from(pixel.iter().map(|&channel| u16::from(channel)).sum::<u16>() < BLACK));
    let [rows, columns] = [0, 1].map(|axis| {
        let is_line: Vec<bool> = black.axis_iter(Axis(axis)).map(|line| line.mean() > Some(0.95)).collect();
        // The spaces between the lines.
        is_line.split(|is| *is).filter(|space| space.len() >= SMALLEST_PLOT).count()
    });
    black.mean() < Some(0.1) && rows.min(columns) == 1 && rows.max(columns) > 2
}

/// Black but for the paper that can be reached from the border.
fn with_frames_filled(pixels: ArrayView2<Colour>) -> Array2<Colour> {
    let (rows, columns) = pixels.dim();
    let mut filled = Array2::from_elem((rows, columns), [0; 3]);
    let mut open: VecDeque<[usize; 2]> =
        [[0, 0], [0, columns - 1], [rows - 1, 0], [rows - 1, columns - 1]].into();
    while let Some([row, column]) = open.pop_front() {
        if pixels.get([row, column]).is_some_and(is_paper) && !is_paper(&filled[[row, column]]) {
            filled[[row, column]] = [255; 3];
            open.extend([
                [row.wrapping_sub(1), column],
                [row + 1, column],
                [row, column.wrapping_sub(1)],
                [row, column + 1],
            ]);
        }
    }
    filled
}

/// The colour of a picture's border, if it has one and that is not white.
pub(super) fn tinted_paper(pixels: ArrayView2<Colour>) -> Option<Colour> {
    let corner = *pixels.first()?;
    let border =
        [pixels.row(0), pixels.row(pixels.nrows() - 1), pixels.column(0), pixels.column(pixels.ncols() - 1)];
    // A label may run off one side, whereas a plot's zero line reaches two.
    let plain_sides = border.iter().filter(|side| side.iter().all(|pixel| *pixel == corner)).count();
    (!is_paper(&corner) && plain_sides >= 3).then_some(corner)
}

/// Pixels from a frame's inner edge to its middle. Its `lines` come from the inside, and the faint ones are its blur.
fn to_middle<'a>(lines: impl Iterator<Item = ArrayView1<'a, Colour>>) -> f64 {
    let (mut moment, mut total) = (0.0, f64::MIN_POSITIVE);
    for (depth, line) in lines.enumerate() {
        let ink = line.iter().map(|pixel| f64::from(255 - pixel[1])).sum::<f64>().powi(4);
        (moment, total) = (moment + ink * (depth as f64 + 0.5), total + ink);
    }
    moment / total
}

/// Of each row, or of each column.
fn inked_shares(pixels: ArrayView2<Colour>, axis: usize) -> Vec<f64> {
    let lines = pixels.axis_iter(Axis(axis));
    lines.map(|line| line.iter().filter(|pixel| !is_paper(pixel)).count() as f64 / line.len() as f64).collect()
}

/// The stretches of `within` along `axis` whose lines are inked over `least` of their length.
fn inked_runs(pixels: ArrayView2<Colour>, within: &Rectangle, axis: usize, least: f64) -> Vec<Rectangle> {
    let mut runs: Vec<Rectangle> = Vec::new();
    for (line, _) in
        (within[axis].start..).zip(inked_shares(cut(pixels, within), axis)).filter(|(_, share)| *share >= least)
    {
        match runs.last_mut() {
            Some(run) if line - run[axis].end <= WIDEST_GRID_LINE => run[axis].end = line + 1,
            _ => runs.push(std::array::from_fn(
                |own| if own == axis { line..line + 1 } else { within[own].clone() },
            )),
        }
    }
    runs
}

fn solid_rectangles(pixels: ArrayView2<Colour>) -> Vec<Rectangle> {
    let columns = inked_runs(pixels, &[0..pixels.nrows(), 0..pixels.ncols()], 1, INKED[0]);
    let blocks = columns.iter().flat_map(|columns| inked_runs(pixels, columns, 0, INKED[1]));
    blocks.flat_map(|block| inked_runs(pixels, &block, 1, INKED[1])).collect()
}

/// Without the grey or black lines round it.
fn unframed(pixels: ArrayView2<Colour>, outer: &Rectangle) -> Rectangle {
    let chroma =
        |pixel: &Colour| f64::from(pixel.iter().max().unwrap_or(&0) - pixel.iter().min().unwrap_or(&0));
    let block = cut(pixels, outer);
    let is_grey = block.iter().all(|pixel| chroma(pixel) < f64::from(FRAME_LEVELS));
    [0, 1].map(|axis| {
        let deepest = WIDEST_FRAME.min((outer[axis].len() - 1) / 2);
        let width = |line_at: &dyn Fn(usize) -> usize| {
            let colour =
                |depth: usize| block.index_axis(Axis(axis), line_at(depth)).iter().map(chroma).sum::<f64>();
            // Without the corners, where the other sides of the frame cross.
            let levels = |depth: usize| {
                let line = block.index_axis(Axis(axis), line_at(depth));
                let inner = line.iter().skip(WIDEST_FRAME).take(line.len().saturating_sub(2 * WIDEST_FRAME));
                inner.fold([u8::MAX, 0], |[least, most], pixel| [least.min(pixel[1]), most.max(pixel[1])])
            };
            let is_grey_frame = |depth: usize| {
                let ([least, most], within) = (levels(depth), levels(deepest));
                most.abs_diff(least) < FRAME_LEVELS
                    && within.iter().any(|level| level.abs_diff(most) > FRAME_LEVELS)
            };
            let is_frame = |&depth: &usize| {
                if is_grey { is_grey_frame(depth) } else { colour(depth) < FRAME_CHROMA * colour(deepest) }
            };
            (0..deepest).take_while(is_frame).count()
        };
        outer[axis].start + width(&|depth| depth)
            ..outer[axis].end - width(&|depth| outer[axis].len() - 1 - depth)
    })
}

/// The median across the bar at each place, which ticks and letters do not move.
fn colours_along(bar: ArrayView2<Colour>) -> Vec<Colour> {
    let is_upright = bar.nrows() > bar.ncols();
    let median = |line: ArrayView1<Colour>| {
        [0, 1, 2].map(|channel| {
            let mut values: Vec<u8> = line.iter().map(|pixel| pixel[channel]).collect();
            *values.select_nth_unstable(line.len() / 2).1
        })
    };
    let places = bar.axis_iter(Axis(usize::from(!is_upright))).map(median);
    if is_upright { places.rev().collect() } else { places.collect() }
}
