//! The embedded font at the one size that every figure is set in.

use ab_glyph::{Font as _, FontRef, GlyphId};

use super::cannot_draw;
use crate::error::Error;
use crate::report::text::printable;

/// Journals ask for 7 or 8 points, and this face is a large one.
pub(super) const SIZE: f64 = 7.0;
/// The height of a capital or a digit.
pub(super) const CAPITAL: f64 = 0.73 * SIZE;

pub(super) struct Font {
    pub(super) face: FontRef<'static>,
    /// Points in one of the face's own units.
    pub(super) unit: f64,
}

impl Font {
    pub(super) fn embedded() -> Result<Self, Error> {
        let face = FontRef::try_from_slice(dejavu::sans::regular()).map_err(cannot_draw)?;
        Ok(Self { unit: SIZE / f64::from(face.units_per_em().unwrap_or(1.0)), face })
    }

    pub(super) fn glyph(&self, letter: char) -> GlyphId {
        self.face.glyph_id(letter)
    }

    pub(super) fn advance(&self, letter: char) -> f64 {
        self.unit * f64::from(self.face.h_advance_unscaled(self.glyph(letter)))
    }

    pub(super) fn width(&self, text: &str) -> f64 {
        text.chars().map(|letter| self.advance(letter)).sum()
    }

    /// The text, cut short if it is wider than `width`.
    pub(super) fn shortened(&self, text: &str, width: f64) -> String {
        let text = printable(text);
        if self.width(&text) <= width {
            return text;
        }
        self.set(&text)
            .into_iter()
            .take_while(|(_, start)| start + 2.0 * SIZE < width)
            .map(|(letter, _)| letter)
            .chain(['…'])
            .collect()
    }

    /// Each letter, with its distance from the start.
    pub(super) fn set(&self, text: &str) -> Vec<(char, f64)> {
        let mut reached = 0.0;
        let place = |letter: char| {
            let start = reached;
            reached += self.advance(letter);
            (letter, start)
        };
        text.chars().map(place).collect()
    }
}
