//! A figure as plain shapes. Lengths are in points, from the top left corner.

use super::colour::Colour;
use super::lettering::Font;
use crate::error::Error;
use crate::math::stats::distinct;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rectangle {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Rectangle {
    pub(super) fn right(&self) -> f64 {
        self.left + self.width
    }

    pub(super) fn bottom(&self) -> f64 {
        self.top + self.height
    }

    /// The point at these shares of the way across and up.
    pub(super) fn at(&self, across: f64, up: f64) -> [f64; 2] {
        [self.left + across * self.width, self.bottom() - up * self.height]
    }
}

pub(super) struct Image {
    pub(super) place: Rectangle,
    /// Width and height, in pixels.
    pub(super) size: [usize; 2],
    /// Places in the palette, row by row from the top.
    pub(super) pixels: Vec<u8>,
    pub(super) palette: Vec<Colour>,
}

/// A line with round ends. Through one point twice, it is a dot.
pub(super) struct Stroke {
    pub(super) points: Vec<[f64; 2]>,
    pub(super) width: f64,
    pub(super) colour: Colour,
}

pub(super) struct Text {
    pub(super) text: String,
    /// Where its baseline starts.
    pub(super) start: [f64; 2],
    /// It reads upwards.
    pub(super) is_upright: bool,
    pub(super) colour: Colour,
}

/// Its parts are drawn in this order, on white.
pub(super) struct Sheet {
    pub(super) size: [f64; 2],
    pub(super) font: Font,
    pub(super) images: Vec<Image>,
    /// Frames, ticks and grids.
    pub(super) rules: Vec<(Rectangle, Colour)>,
    /// A figure for print has none.
    pub(super) strokes: Vec<Stroke>,
    pub(super) texts: Vec<Text>,
}

impl Sheet {
    pub(super) fn new(size: [f64; 2]) -> Result<Self, Error> {
        let (images, rules, strokes, texts) = Default::default();
        Ok(Self { size, font: Font::embedded()?, images, rules, strokes, texts })
    }

    pub(super) fn stroke(&mut self, points: impl Into<Vec<[f64; 2]>>, width: f64, colour: Colour) {
        self.strokes.push(Stroke { points: points.into(), width, colour });
    }

    /// `share` of the text lies to the left of the point `at` on its baseline.
    pub(super) fn text(&mut self, text: &str, [x, y]: [f64; 2], share: f64, colour: Colour) {
        let start = [x - share * self.font.width(text), y];
        self.texts.extend((!text.is_empty()).then(|| Text {
            text: text.into(),
            start,
            is_upright: false,
            colour,
        }));
    }

    /// Each letter once.
    pub(super) fn letters(&self) -> Vec<char> {
        distinct(self.texts.iter().flat_map(|text| text.text.chars()), |letter| u32::from(letter).into())
    }
}
