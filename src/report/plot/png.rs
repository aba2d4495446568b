//! A sheet as pixels. They are places in a palette, with which a noisy heat map takes a quarter of the size.

use std::collections::HashMap;
use std::ops::Range;

use ab_glyph::{Font as _, point};
use png::{ColorType, Encoder, PixelDimensions, Unit};

use super::cannot_draw;
use super::colour::{Colour, FAINT_INK, GAP, GRID, PAPER, blend};
use super::print::POINTS_A_MM;
use super::sheet::{Rectangle, Sheet, Stroke};
use crate::error::Error;
use crate::io::deflated;
use crate::math::stats::distinct;

/// Every palette begins so, in every release.
const FIRST_COLOURS: [Colour; 4] = [PAPER, FAINT_INK, GRID, GAP];
/// Steps from paper to each ink, for smooth edges.
const EDGE_STEPS: u8 = 16;

/// Whether a file that begins with `head` is one of our pictures.
pub(crate) fn is_own_png(head: &[u8]) -> bool {
    let mark = [b"PLTE", FIRST_COLOURS.as_flattened()].concat();
    head.starts_with(b"\x89PNG") && head.windows(mark.len()).any(|bytes| bytes == mark)
}

struct Canvas {
    size: [usize; 2],
    pixels: Vec<u8>,
    palette: Vec<Colour>,
    /// The nearest place of each colour that was met.
    known: HashMap<Colour, u8>,
}

impl Canvas {
    fn nearest(&mut self, colour: Colour) -> u8 {
        let distance =
            |entry: &Colour| (0..3).map(|c| u32::from(entry[c].abs_diff(colour[c])).pow(2)).sum::<u32>();
        // The place rides in the low byte, which lets the search vectorise.
        let search = || {
            (0..).zip(&self.palette).map(|(place, entry)| distance(entry) << 8 | place).fold(u32::MAX, u32::min)
                as u8
        };
        *self.known.entry(colour).or_insert_with(search)
    }

    fn cover(&mut self, x: isize, y: isize, ink: Colour, share: f32) {
        let ([x, y], [width, height]) = ([x, y].map(isize::cast_unsigned), self.size);
        if x < width && y < height && share > 0.0 {
            let at = y * width + x;
            self.pixels[at] =
                self.nearest(blend(self.palette[usize::from(self.pixels[at])], ink, share.min(1.0)));
        }
    }

    /// Each pixel is covered by how far it lies within the line.
    fn stroke(&mut self, Stroke { points, width, colour }: &Stroke, scale: f64) {
        let reach = scale * width / 2.0 + 0.5;
        let mut shares = HashMap::new();
        for ends in points.windows(2) {
            let [[x, y], [to_x, to_y]] = [ends[0], ends[1]].map(|end| end.map(|points| points * scale - 0.5));
            let near = |from: f64, to: f64| (from.min(to) - reach) as isize..=(from.max(to) + reach) as isize;
            let (run, rise) = (to_x - x, to_y - y);
            for (column, row) in near(x, to_x).flat_map(|column| near(y, to_y).map(move |row| (column, row))) {
                let (across, down) = (column as f64 - x, row as f64 - y);
                let along = ((across * run + down * rise) / (run * run + rise * rise).max(f64::EPSILON))
                    .clamp(0.0, 1.0);
                let share = reach - (across - along * run).hypot(down - along * rise);
                if share > 0.0 {
                    shares
                        .entry((column, row))
                        .and_modify(|most: &mut f64| *most = share.max(*most))
                        .or_insert(share);
                }
            }
        }
        shares.into_iter().for_each(|((x, y), share)| self.cover(x, y, *colour, share as f32));
    }
}

/// With a `mark`, the file also holds that and its size in print.
pub(super) fn write(sheet: &Sheet, pixels_a_point: f64, mark: Option<&str>) -> Result<Vec<u8>, Error> {
    let whole = |points: f64| (points * pixels_a_point).round() as usize;
    let size @ [width, height] = sheet.size.map(whole);
    let inks =
        sheet.texts.iter().map(|text| text.colour).chain(sheet.strokes.iter().map(|stroke| stroke.colour));
    let number = |[red, green, blue]: Colour| u32::from_be_bytes([0, red, green, blue]).into();
    let edges = distinct(inks, number).into_iter().flat_map(|ink| {
        (1..=EDGE_STEPS).map(move |step| blend(PAPER, ink, f32::from(step) / f32::from(EDGE_STEPS)))
    });
    let colours = distinct(sheet.images.iter().flat_map(|image| image.palette.clone()).chain(edges), number);
    let palette = FIRST_COLOURS.into_iter().chain(colours).take(256).collect();
    let mut canvas = Canvas { size, pixels: vec![0; width * height], palette, known: HashMap::new() };
    // Rounded apart from its start, a length is the same wherever it lies.
    let covered = |place: &Rectangle| -> [Range<usize>; 2] {
        [(place.left, place.width, width), (place.top, place.height, height)].map(|(start, length, most)| {
            whole(start).min(most)..(whole(start) + whole(length).max(1)).min(most)
        })
    };
    for image in &sheet.images {
        let ([columns, rows], mut places) = (covered(&image.place), [0; 256]);
        places.iter_mut().zip(&image.palette).for_each(|(place, colour)| *place = canvas.nearest(*colour));
        for y in rows.clone() {
            // Only a colour bar is stretched, and it is one pixel wide.
            let from = &image.pixels
                [(2 * (y - rows.start) + 1) * image.size[1] / (2 * rows.len()) * image.size[0]..]
                [..image.size[0]];
            for piece in canvas.pixels[y * width..][columns.clone()].chunks_mut(from.len()) {
                piece.iter_mut().zip(from).for_each(|(pixel, &step)| *pixel = places[usize::from(step)]);
            }
        }
    }
    for (place, colour) in &sheet.rules {
        let ([columns, rows], ink) = (covered(place), canvas.nearest(*colour));
        rows.for_each(|y| canvas.pixels[y * width..][columns.clone()].fill(ink));
    }
    sheet.strokes.iter().for_each(|stroke| canvas.stroke(stroke, pixels_a_point));
    let font = &sheet.font;
    let scale = (f64::from(font.face.height_unscaled()) * font.unit * pixels_a_point) as f32;
    for text in &sheet.texts {
        let [start_x, start_y] = text.start.map(|points| whole(points) as isize);
        for (letter, along) in font.set(&text.text) {
            let glyph =
                font.glyph(letter).with_scale_and_position(scale, point((along * pixels_a_point) as f32, 0.0));
            let Some(glyph) = font.face.outline_glyph(glyph) else { continue };
            let corner = glyph.px_bounds().min;
            glyph.draw(|along, down, share| {
                let (along, down) = (corner.x as isize + along as isize, corner.y as isize + down as isize);
                let (x, y) = if text.is_upright { (down, -along - 1) } else { (along, down) };
                canvas.cover(start_x + x, start_y + y, text.colour, share);
            });
        }
    }
    encoded(size, &canvas.pixels, &canvas.palette, mark.map(|mark| (mark, pixels_a_point)))
}

/// `print` is a mark, and the pixels in a point.
pub(super) fn encoded(
    [width, height]: [usize; 2],
    pixels: &[u8],
    palette: &[Colour],
    print: Option<(&str, f64)>,
) -> Result<Vec<u8>, Error> {
    // Each row starts with the number of its filter, which is none.
    let rows: Vec<&[u8]> = pixels.chunks(width).flat_map(|row| [&[0], row]).collect();
    // The png crate's own levels are several times slower, or twice as large.
    let data = deflated(&rows.concat(), 1).map_err(cannot_draw)?;

    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(ColorType::Indexed);
    encoder.set_palette(palette.concat());
    if let Some((mark, pixels_a_point)) = print {
        let per_metre = (1000.0 * POINTS_A_MM * pixels_a_point).round() as u32;
        encoder.set_pixel_dims(Some(PixelDimensions { xppu: per_metre, yppu: per_metre, unit: Unit::Meter }));
        encoder.add_text_chunk("Software".into(), mark.into()).map_err(cannot_draw)?;
    }
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_chunk(png::chunk::IDAT, &data).and_then(|()| writer.finish()));
    written.map(|()| bytes).map_err(cannot_draw)
}
