//! A sheet as pixels.

use std::ops::Range;

use ab_glyph::{Font as _, point};
use png::{ColorType, Compression, Encoder, PixelDimensions, Unit};

use super::colour_map::Colour;
use super::lettering::Font;
use super::sheet::{Image, Rectangle, Sheet};
use super::{MARK, POINTS_A_MM};
use crate::error::Error;
use crate::report::plot::style::cannot_draw;

pub(super) fn write(sheet: &Sheet, font: &Font, pixels_a_point: f64) -> Result<Vec<u8>, Error> {
    let whole = |points: f64| (points * pixels_a_point).round() as usize;
    let [width, height] = sheet.size.map(whole);
    let mut pixels: Vec<Colour> = vec![[255; 3]; width * height];
    // Rounded apart from its start, a length is the same wherever it lies.
    let covered = |place: &Rectangle| -> [Range<usize>; 2] {
        [(place.left, place.width, width), (place.top, place.height, height)]
            .map(|(start, length, most)| whole(start)..(whole(start) + whole(length).max(1)).min(most))
    };
    for image in &sheet.images {
        let [columns, rows] = covered(&image.place);
        // The middle of each pixel, on an image of about as many.
        let source =
            |at: usize, all: &Range<usize>, count: usize| (2 * (at - all.start) + 1) * count / (2 * all.len());
        for y in rows.clone() {
            let row = &image.pixels[source(y, &rows, image.size[1]) * image.size[0]..];
            for x in columns.clone() {
                pixels[y * width + x] = image.palette[usize::from(row[source(x, &columns, image.size[0])])];
            }
        }
    }
    for [columns, rows] in sheet.rules.iter().map(covered) {
        rows.for_each(|y| columns.clone().for_each(|x| pixels[y * width + x] = [0; 3]));
    }
    let scale = (f64::from(font.face.height_unscaled()) * font.unit * pixels_a_point) as f32;
    for text in &sheet.texts {
        let [start_x, start_y] = text.start.map(|points| whole(points) as isize);
        for (letter, along) in font.set(&text.text) {
            let glyph =
                font.glyph(letter).with_scale_and_position(scale, point((along * pixels_a_point) as f32, 0.0));
            let Some(glyph) = font.face.outline_glyph(glyph) else { continue };
            let corner = glyph.px_bounds().min;
            glyph.draw(|along, down, cover| {
                let (along, down) = (corner.x as isize + along as isize, corner.y as isize + down as isize);
                let (x, y) = if text.is_upright { (down, -along - 1) } else { (along, down) };
                let (x, y) = ((start_x + x).cast_unsigned(), (start_y + y).cast_unsigned());
                if x < width && y < height {
                    for (level, ink) in pixels[y * width + x].iter_mut().zip(text.colour) {
                        *level = (f32::from(*level) + cover.min(1.0) * (f32::from(ink) - f32::from(*level)))
                            .round() as u8;
                    }
                }
            });
        }
    }
    let per_metre = (1000.0 * POINTS_A_MM * pixels_a_point).round() as u32;
    encoded([width, height], pixels.as_flattened(), |encoder| {
        encoder.set_color(ColorType::Rgb);
        encoder.set_pixel_dims(Some(PixelDimensions { xppu: per_metre, yppu: per_metre, unit: Unit::Meter }));
        encoder.add_text_chunk("Software".into(), MARK.into())
    })
}

/// One image alone.
pub(super) fn indexed(image: &Image) -> Result<Vec<u8>, Error> {
    encoded(image.size, &image.pixels, |encoder| {
        encoder.set_color(ColorType::Indexed);
        encoder.set_palette(image.palette.concat());
        Ok(())
    })
}

fn encoded(
    [width, height]: [usize; 2],
    data: &[u8],
    describe: impl FnOnce(&mut Encoder<'_, &mut Vec<u8>>) -> Result<(), png::EncodingError>,
) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_compression(Compression::Default);
    // A palette's few colours repeat exactly, and a filter would only hide that.
    encoder.set_filter(png::FilterType::NoFilter);
    describe(&mut encoder)
        .and_then(|()| encoder.write_header())
        .and_then(|mut writer| writer.write_image_data(data).and_then(|()| writer.finish()))
        .map_err(cannot_draw)?;
    Ok(bytes)
}
