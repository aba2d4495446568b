//! What plotters' bitmaps lack: evenly spaced letters, round joints, and a PNG with a palette.

use std::io::Write;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use image::RgbImage;
use plotters::prelude::{BitMapBackend, DrawingArea, DrawingBackend, IntoDrawingArea};
use plotters::style::text_anchor::{HPos, VPos};
use plotters_backend::{BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingErrorKind};

use super::colour::{ColourScale, PAPER};
use super::style::{Drawn, cannot_draw};
use crate::error::Error;

/// plotters' bitmap, but for its text and its joints.
pub(super) struct Bitmap<'a>(BitMapBackend<'a>);

type Step<'a> = Result<(), DrawingErrorKind<<BitMapBackend<'a> as DrawingBackend>::ErrorType>>;

impl<'a> DrawingBackend for Bitmap<'a> {
    type ErrorType = <BitMapBackend<'a> as DrawingBackend>::ErrorType;

    fn get_size(&self) -> (u32, u32) {
        self.0.get_size()
    }

    fn ensure_prepared(&mut self) -> Step<'a> {
        self.0.ensure_prepared()
    }

    fn present(&mut self) -> Step<'a> {
        self.0.present()
    }

    fn draw_pixel(&mut self, at: BackendCoord, colour: BackendColor) -> Step<'a> {
        self.0.draw_pixel(at, colour)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Step<'a> {
        self.0.draw_rect(from, to, style, fill)
    }

    fn blit_bitmap(&mut self, at: BackendCoord, size: (u32, u32), rgb: &[u8]) -> Step<'a> {
        self.0.blit_bitmap(at, size, rgb)
    }

    /// With round joints: plotters' mitres shoot far past a sharp turn.
    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Step<'a> {
        let (path, radius): (Vec<BackendCoord>, u32) = (path.into_iter().collect(), style.stroke_width() / 2);
        for (index, ends) in path.windows(2).enumerate() {
            self.0.draw_line(ends[0], ends[1], style)?;
            if index > 0 && radius > 0 {
                self.0.draw_circle(ends[0], radius, style, true)?;
            }
        }
        Ok(())
    }

    /// plotters' own text leaves out each glyph's side bearing, so that letters collide.
    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Step<'a> {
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

/// The picture that `draw` makes on white paper.
pub(super) fn bitmap(
    [width, height]: [u32; 2],
    draw: impl FnOnce(&DrawingArea<Bitmap<'_>, plotters::coord::Shift>) -> Drawn,
) -> Result<RgbImage, Error> {
    let mut picture = RgbImage::from_pixel(width, height, [PAPER.0, PAPER.1, PAPER.2].into());
    draw(&Bitmap(BitMapBackend::with_buffer(&mut picture, (width, height))).into_drawing_area())?;
    Ok(picture)
}

/// Encodes with a palette, which makes a noisy heat map a quarter of the size.
pub(super) fn png(picture: &RgbImage, scale: ColourScale) -> Result<Vec<u8>, Error> {
    /// Colours that were met are kept in a table with this many bits of address, by Fibonacci hashing.
    const KNOWN_BITS: u32 = 16;
    const SCATTER: u32 = 0x9e37_79b9;
    let palette: Vec<[u8; 3]> = scale.palette().iter().map(|colour| [colour.0, colour.1, colour.2]).collect();
    let nearest = |pixel: [u8; 3]| {
        let distance =
            |entry: &[u8; 3]| (0..3).map(|c| u32::from(entry[c].abs_diff(pixel[c])).pow(2)).sum::<u32>();
        (0..=u8::MAX).zip(&palette).min_by_key(|(_, entry)| distance(entry)).map_or(0, |(index, _)| index)
    };
    // Each row starts with the number of its filter, which is none.
    let mut rows = Vec::with_capacity(picture.len() / 3 + picture.height() as usize);
    let mut known = vec![None; 1 << KNOWN_BITS];
    for row in picture.as_chunks::<3>().0.chunks(picture.width().max(1) as usize) {
        rows.push(0);
        rows.extend(row.iter().map(|&pixel| {
            let code = u32::from_le_bytes([pixel[0], pixel[1], pixel[2], 0]);
            let slot = &mut known[(code.wrapping_mul(SCATTER) >> (u32::BITS - KNOWN_BITS)) as usize];
            slot.take_if(|(other, _)| *other != code);
            slot.get_or_insert_with(|| (code, nearest(pixel))).1
        }));
    }
    // The png crate's own levels are five times slower, or three times larger.
    let mut squeezed = ZlibEncoder::new(Vec::new(), Compression::new(2));
    let data = squeezed.write_all(&rows).and_then(|()| squeezed.finish()).map_err(cannot_draw)?;

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, picture.width(), picture.height());
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.concat());
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_chunk(png::chunk::IDAT, &data).and_then(|()| writer.finish()))
        .map_err(cannot_draw)?;
    Ok(bytes)
}

/// Whether a file that begins with `head` is one of our pictures. Their palette begins alike in every release.
pub(crate) fn is_own_png(head: &[u8]) -> bool {
    const MARK: &[u8] = b"PLTE\xff\xff\xff\x66\x66\x66\xe6\xe6\xe6\xb8\xb8\xb8";
    head.starts_with(b"\x89PNG") && head.windows(MARK.len()).any(|bytes| bytes == MARK)
}
