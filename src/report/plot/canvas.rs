//! A bitmap to draw on, and its encoding as PNG.

use std::collections::HashMap;
use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use plotters::prelude::{BitMapBackend, Color, DrawingBackend, RGBColor};
use plotters::style::text_anchor::HPos;

use super::colour::{ALERT, ColourScale, FAINT_INK, INK, PAPER, blend};
use crate::error::Error;
use crate::report::text::printable;

static FONT: LazyLock<Option<FontRef<'static>>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).ok());

pub(super) const TITLE_SIZE: f32 = 26.0;
pub(super) const LABEL_SIZE: f32 = 21.0;
pub(super) const TICK_SIZE: f32 = 19.0;

/// A rectangle of pixels; the right and bottom edges are outside it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Area {
    pub(super) left: i32,
    pub(super) top: i32,
    pub(super) width: i32,
    pub(super) height: i32,
}

impl Area {
    pub(super) fn right(&self) -> i32 {
        self.left + self.width
    }

    pub(super) fn bottom(&self) -> i32 {
        self.top + self.height
    }

    fn contains(&self, (x, y): (i32, i32)) -> bool {
        (self.left..self.right()).contains(&x) && (self.top..self.bottom()).contains(&y)
    }
}

/// How a piece of text is set. It is centred across its line on the point given.
#[derive(Clone, Copy)]
pub(super) struct Lettering {
    pub(super) size: f32,
    pub(super) colour: RGBColor,
    pub(super) align: HPos,
    /// It reads from the bottom upwards.
    pub(super) upright: bool,
}

impl Lettering {
    pub(super) fn new(size: f32, align: HPos) -> Self {
        Self { size, colour: INK, align, upright: false }
    }
}

pub(super) struct Canvas {
    rgb: Vec<u8>,
    pub(super) whole: Area,
}

impl Canvas {
    pub(super) fn new(width: i32, height: i32) -> Self {
        Self {
            rgb: vec![PAPER.0; (3 * width * height) as usize],
            whole: Area { left: 0, top: 0, width, height },
        }
    }

    // Drawing into memory cannot fail, so the backend's results are dropped.
    fn backend(&mut self) -> BitMapBackend<'_> {
        BitMapBackend::with_buffer(&mut self.rgb, (self.whole.width as u32, self.whole.height as u32))
    }

    pub(super) fn fill(&mut self, area: Area, colour: RGBColor) {
        let rgb = [colour.0, colour.1, colour.2].repeat((area.width.max(0) * area.height.max(0)) as usize);
        self.blit(area, &rgb);
    }

    /// Copies rows of RGB pixels into `area`.
    pub(super) fn blit(&mut self, area: Area, rgb: &[u8]) {
        if !rgb.is_empty() {
            let _ =
                self.backend().blit_bitmap((area.left, area.top), (area.width as u32, area.height as u32), rgb);
        }
    }

    /// Draws a line just outside `area`.
    pub(super) fn outline(&mut self, area: Area) {
        let corners = ((area.left - 1, area.top - 1), (area.right(), area.bottom()));
        let _ = self.backend().draw_rect(corners.0, corners.1, &FAINT_INK, false);
    }

    /// Sets each glyph itself: plotters' own text leaves out their side bearings, so letters collide.
    pub(super) fn text(&mut self, text: &str, at: (i32, i32), lettering: Lettering) {
        // DejaVu's digits and capitals are 0.63 of its size tall.
        const HALF_CAPITAL: f32 = 0.315;
        let Some(font) = FONT.as_ref() else { return };
        let (glyphs, width) = lay_out(&printable(text), lettering.size);
        let start = match lettering.align {
            HPos::Left => 0,
            HPos::Center => -width / 2,
            HPos::Right => -width,
        };
        let baseline = (HALF_CAPITAL * lettering.size).round() as i32;
        let mut backend = self.backend();
        for glyph in glyphs.into_iter().filter_map(|glyph| font.outline_glyph(glyph)) {
            let corner = glyph.px_bounds().min;
            glyph.draw(|x, y, cover| {
                let (along, down) = (start + corner.x as i32 + x as i32, baseline + corner.y as i32 + y as i32);
                let pixel =
                    if lettering.upright { (at.0 + down, at.1 - along) } else { (at.0 + along, at.1 + down) };
                let _ =
                    backend.draw_pixel(pixel, lettering.colour.mix(cover.min(1.0).into()).to_backend_color());
            });
        }
    }

    pub(super) fn text_width(text: &str, size: f32) -> i32 {
        lay_out(text, size).1
    }

    /// The text, cut short if it is wider than `width`.
    pub(super) fn shortened(text: &str, size: f32, width: i32) -> String {
        let mut kept: String = printable(text).chars().take(width.max(0) as usize).collect();
        if Self::text_width(&kept, size) > width {
            while Self::text_width(&kept, size) > width - size as i32 && kept.pop().is_some() {}
            kept.push('…');
        }
        kept
    }

    /// The height that [`Self::heading`] takes.
    pub(super) fn heading_height(title: &str, note: &str, synthetic: bool) -> i32 {
        16 + 36 * i32::from(synthetic || !title.is_empty()) + 28 * i32::from(!note.is_empty())
    }

    /// A title, a smaller line under it, and the label that marks synthetic data.
    pub(super) fn heading(&mut self, left: i32, title: &str, note: &str, synthetic: bool) {
        const LABEL: &str = "SYNTHETIC DATA";
        let right = self.whole.width - 20;
        let label_width = if synthetic { Self::text_width(LABEL, TICK_SIZE) + 20 } else { 0 };
        let shown = Self::shortened(title, TITLE_SIZE, right - label_width - left);
        self.text(&shown, (left, 26), Lettering::new(TITLE_SIZE, HPos::Left));
        if synthetic {
            self.text(
                LABEL,
                (right, 26),
                Lettering { colour: ALERT, ..Lettering::new(TICK_SIZE, HPos::Right) },
            );
        }
        let note_at = (left, Self::heading_height(title, note, synthetic) - 22);
        let faint = Lettering { colour: FAINT_INK, ..Lettering::new(TICK_SIZE, HPos::Left) };
        self.text(&Self::shortened(note, TICK_SIZE, right - left), note_at, faint);
    }

    /// Draws segments with round ends and smooth edges, which plotters' wide lines lack. A segment
    /// of no length is a dot.
    pub(super) fn stroke(&mut self, segments: &[[(f64, f64); 2]], width: f64, colour: RGBColor, clip: Area) {
        let reach = width / 2.0 + 0.5;
        let mut cover = vec![0.0_f32; (clip.width * clip.height) as usize];
        let pixels = |from: f64, to: f64, first: i32, end: i32| {
            ((from.min(to) - reach) as i32).max(first)..((from.max(to) + reach + 1.0) as i32).min(end)
        };
        for &[(x0, y0), (x1, y1)] in segments {
            let (dx, dy) = (x1 - x0, y1 - y0);
            let length_squared = (dx * dx + dy * dy).max(f64::MIN_POSITIVE);
            for y in pixels(y0, y1, clip.top, clip.bottom()) {
                for x in pixels(x0, x1, clip.left, clip.right()) {
                    let (px, py) = (f64::from(x) + 0.5 - x0, f64::from(y) + 0.5 - y0);
                    let along = ((px * dx + py * dy) / length_squared).clamp(0.0, 1.0);
                    let distance = ((px - along * dx).powi(2) + (py - along * dy).powi(2)).sqrt();
                    let cell = &mut cover[((y - clip.top) * clip.width + x - clip.left) as usize];
                    *cell = cell.max((reach - distance).min(1.0) as f32);
                }
            }
        }
        for (index, share) in (0..).zip(cover).filter(|(_, share)| *share > 0.0) {
            let (x, y) = (clip.left + index % clip.width, clip.top + index / clip.width);
            if self.whole.contains((x, y)) {
                let pixel = &mut self.rgb[(3 * (y * self.whole.width + x)) as usize..][..3];
                let mixed = blend(RGBColor(pixel[0], pixel[1], pixel[2]), colour, share.into());
                pixel.copy_from_slice(&[mixed.0, mixed.1, mixed.2]);
            }
        }
    }

    /// Encodes with a palette, which makes a noisy heat map a quarter of the size.
    pub(super) fn png(self, scale: ColourScale) -> Result<Vec<u8>, Error> {
        let palette: Vec<[u8; 3]> =
            scale.palette().iter().map(|colour| [colour.0, colour.1, colour.2]).collect();
        let nearest = |pixel: [u8; 3]| {
            let distance =
                |entry: &[u8; 3]| (0..3).map(|c| u32::from(entry[c].abs_diff(pixel[c])).pow(2)).sum::<u32>();
            (0..=u8::MAX).zip(&palette).min_by_key(|(_, entry)| distance(entry)).map_or(0, |(index, _)| index)
        };
        let mut known = HashMap::new();
        let mut last = (palette[0], 0);
        let indices = self.rgb.as_chunks().0.iter().map(|&pixel| {
            if pixel != last.0 {
                last = (pixel, *known.entry(pixel).or_insert_with(|| nearest(pixel)));
            }
            last.1
        });
        let indices: Vec<u8> = indices.collect();

        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.whole.width as u32, self.whole.height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette.concat());
        encoder.set_filter(png::FilterType::NoFilter);
        encoder.set_compression(png::Compression::Default);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&indices).and_then(|()| writer.finish()))
            .map_err(|fault| Error::data(format!("a picture cannot be encoded: {fault}"), "Try --no-report"))?;
        Ok(bytes)
    }
}

/// The glyphs of a line from x = 0, and its width.
fn lay_out(text: &str, size: f32) -> (Vec<Glyph>, i32) {
    let Some(font) = FONT.as_ref().map(|font| font.as_scaled(size)) else { return (Vec::new(), 0) };
    let (mut glyphs, mut x) = (Vec::<Glyph>::new(), 0.0);
    for id in text.chars().map(|letter| font.glyph_id(letter)) {
        x += glyphs.last().map_or(0.0, |previous| font.kern(previous.id, id));
        glyphs.push(id.with_scale_and_position(size, point(x, 0.0)));
        x += font.h_advance(id);
    }
    (glyphs, x.ceil() as i32)
}
