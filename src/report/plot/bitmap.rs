//! Lets plotters draw on any pixels, with evenly spaced letters and round joints.

use std::convert::Infallible;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use plotters::prelude::{DrawingBackend, RGBColor};
use plotters::style::text_anchor::{HPos, VPos};
use plotters_backend::{BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingErrorKind};

use super::colour::blend;

/// Gives a pixel's new colour from its old one.
type Blend<'a> = &'a dyn Fn([u8; 3]) -> [u8; 3];

pub(super) struct Bitmap<'a> {
    /// Width and height.
    pub(super) size: [u32; 2],
    /// Changes a pixel that lies within those.
    pub(super) change: &'a mut dyn FnMut([u32; 2], Blend<'_>),
}

type Step = Result<(), DrawingErrorKind<Infallible>>;

impl DrawingBackend for Bitmap<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size.into()
    }

    fn ensure_prepared(&mut self) -> Step {
        Ok(())
    }

    fn present(&mut self) -> Step {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, BackendColor { alpha, rgb }: BackendColor) -> Step {
        let [x, y] = [x, y].map(i32::cast_unsigned);
        if x < self.size[0] && y < self.size[1] && alpha > 0.0 {
            (self.change)([x, y], &|[red, green, blue]| {
                let mixed = blend(RGBColor(red, green, blue), RGBColor(rgb.0, rgb.1, rgb.2), alpha.min(1.0));
                [mixed.0, mixed.1, mixed.2]
            });
        }
        Ok(())
    }

    /// With round joints: plotters' mitres shoot far past a sharp turn.
    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Step {
        let (path, radius): (Vec<BackendCoord>, u32) = (path.into_iter().collect(), style.stroke_width() / 2);
        for (index, ends) in path.windows(2).enumerate() {
            self.draw_line(ends[0], ends[1], style)?;
            if index > 0 && radius > 0 {
                self.draw_circle(ends[0], radius, style, true)?;
            }
        }
        Ok(())
    }

    /// plotters' own text leaves out each glyph's side bearing, so that letters collide.
    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Step {
        // DejaVu's digits and capitals are 0.63 of its size tall.
        const CAPITAL: f32 = 0.63;
        let font = FontRef::try_from_slice(dejavu::sans::regular());
        let font = font.map_err(|fault| DrawingErrorKind::FontError(Box::new(fault)))?;
        let size = style.size() as f32;
        let (font, mut glyphs, mut width) = (font.as_scaled(size), Vec::<Glyph>::new(), 0.0);
        for id in text.chars().map(|letter| font.glyph_id(letter)) {
            width += glyphs.last().map_or(0.0, |previous| font.kern(previous.id, id));
            glyphs.push(id.with_scale_and_position(size, point(width, 0.0)));
            width += font.h_advance(id);
        }
        let start = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => -width / 2.0,
            HPos::Right => -width,
        };
        let baseline = match style.anchor().v_pos {
            VPos::Top => font.ascent(),
            VPos::Center => CAPITAL * size / 2.0,
            VPos::Bottom => font.descent(),
        };
        let mut pixels = Vec::new();
        for glyph in glyphs.into_iter().filter_map(|glyph| font.outline_glyph(glyph)) {
            let corner = glyph.px_bounds().min + point(start.round(), baseline.round());
            glyph.draw(|x, y, cover| {
                pixels.push((corner.x as i32 + x as i32, corner.y as i32 + y as i32, cover))
            });
        }
        pixels.into_iter().try_for_each(|(along, down, cover)| {
            let (x, y) = style.transform().transform(along, down);
            self.draw_pixel(
                (at.0 + x, at.1 + y),
                BackendColor { alpha: cover.min(1.0).into(), ..style.color() },
            )
        })
    }
}
