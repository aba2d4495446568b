//! A figure as plain shapes. Lengths are in points, from the top left corner.

use super::colour_map::Colour;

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
}

pub(super) struct Image {
    pub(super) place: Rectangle,
    /// Width and height, in pixels.
    pub(super) size: [usize; 2],
    /// Places in the palette, row by row from the top.
    pub(super) pixels: Vec<u8>,
    pub(super) palette: Vec<Colour>,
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
#[derive(Default)]
pub(super) struct Sheet {
    pub(super) size: [f64; 2],
    pub(super) images: Vec<Image>,
    /// Frames and ticks, which are filled in black.
    pub(super) rules: Vec<Rectangle>,
    pub(super) texts: Vec<Text>,
}
