//! A sheet as one page of PDF, with the letters that it uses embedded.

use ab_glyph::Font as _;
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, TextStr};
use subsetter::GlyphRemapper;

use super::cannot_draw;
use super::lettering::{CAPITAL, SIZE};
use super::print::MARK;
use super::sheet::{Image, Rectangle, Sheet};
use crate::error::Error;

const FONT: Name<'static> = Name(b"F");
/// Six capitals and a plus sign mark a subset.
const FONT_NAME: Name<'static> = Name(b"BLADEF+DejaVuSans");
const GLYPH_ORDER: SystemInfo<'static> =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

pub(super) fn write(sheet: &Sheet) -> Result<Vec<u8>, Error> {
    let (mut pdf, mut next, font) = (Pdf::new(), Ref::new(1), &sheet.font);
    // pdfTeX warns of anything newer than its own.
    pdf.set_version(1, 4);
    let [info, catalogue, tree, page, contents] = std::array::from_fn(|_| next.bump());
    pdf.document_info(info).producer(TextStr(MARK));
    pdf.catalog(catalogue).pages(tree);
    pdf.pages(tree).kids([page]).count(1);

    let (font_id, glyphs) = embed(&mut pdf, &mut next, sheet)?;
    let mut images = Vec::new();
    for (index, image) in sheet.images.iter().enumerate() {
        images.push((format!("I{index}"), add_image(&mut pdf, next.bump(), image)?));
    }
    let [width, height] = sheet.size.map(|points| points as f32);
    let mut page = pdf.page(page);
    page.parent(tree).media_box(Rect::new(0.0, 0.0, width, height)).contents(contents);
    let mut resources = page.resources();
    resources.fonts().pair(FONT, font_id);
    resources.x_objects().pairs(images.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
    resources.finish();
    page.finish();

    // A page counts upwards.
    let placed = |place: &Rectangle| {
        [place.left, sheet.size[1] - place.bottom(), place.width, place.height].map(|points| points as f32)
    };
    let mut content = Content::new();
    for (image, (name, _)) in sheet.images.iter().zip(&images) {
        let [x, y, width, height] = placed(&image.place);
        content
            .save_state()
            .transform([width, 0.0, 0.0, height, x, y])
            .x_object(Name(name.as_bytes()))
            .restore_state();
    }
    for [x, y, width, height] in sheet.rules.iter().map(|(place, _)| placed(place)) {
        content.rect(x, y, width, height).fill_nonzero();
    }
    for text in &sheet.texts {
        let ([red, green, blue], [x, y]) =
            (text.colour.map(|level| f32::from(level) / 255.0), text.start.map(|points| points as f32));
        let (sin, cos) = if text.is_upright { (1.0, 0.0) } else { (0.0, 1.0) };
        let code = |letter: char| glyphs.get(font.glyph(letter).0).unwrap_or(0).to_be_bytes();
        content.set_fill_rgb(red, green, blue).begin_text().set_font(FONT, SIZE as f32);
        content.set_text_matrix([cos, sin, -sin, cos, x, height - y]);
        content.show(Str(&text.text.chars().flat_map(code).collect::<Vec<_>>())).end_text();
    }
    pdf.stream(contents, &deflated(&content.finish())?).filter(Filter::FlateDecode);
    Ok(pdf.finish())
}

fn add_image(pdf: &mut Pdf, id: Ref, image: &Image) -> Result<Ref, Error> {
    let pixels = deflated(&image.pixels)?;
    let mut object = pdf.image_xobject(id, &pixels);
    object.filter(Filter::FlateDecode);
    object.width(image.size[0] as i32).height(image.size[1] as i32).bits_per_component(8);
    object.color_space().indexed(Name(b"DeviceRGB"), image.palette.len() as i32 - 1, &image.palette.concat());
    Ok(id)
}

/// Returns the font, and the new numbers of its glyphs.
fn embed(pdf: &mut Pdf, next: &mut Ref, sheet: &Sheet) -> Result<(Ref, GlyphRemapper), Error> {
    let font = &sheet.font;
    let [whole, by_glyph, descriptor, file, to_letters] = std::array::from_fn(|_| next.bump());
    let thousandths = |points: f64| (1000.0 * points / SIZE) as f32;
    let (mut glyphs, mut meanings) = (GlyphRemapper::new(), UnicodeCmap::new(Name(b"Custom"), GLYPH_ORDER));
    pdf.type0_font(whole)
        .base_font(FONT_NAME)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(by_glyph)
        .to_unicode(to_letters);
    let mut inner = pdf.cid_font(by_glyph);
    inner.subtype(CidFontType::Type2).base_font(FONT_NAME).system_info(GLYPH_ORDER);
    inner.font_descriptor(descriptor).cid_to_gid_map_predefined(Name(b"Identity"));
    let mut widths = inner.widths();
    for letter in sheet.letters() {
        let glyph = glyphs.remap(font.glyph(letter).0);
        widths.consecutive(glyph, [thousandths(font.advance(letter))]);
        meanings.pair(glyph, letter);
    }
    widths.finish();
    inner.finish();
    pdf.cmap(to_letters, &meanings.finish());

    let [ascent, descent] = [font.face.ascent_unscaled(), font.face.descent_unscaled()]
        .map(|units| thousandths(f64::from(units) * font.unit));
    pdf.font_descriptor(descriptor)
        .name(FONT_NAME)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(descent, descent, thousandths(SIZE) - descent, ascent))
        .italic_angle(0.0)
        .ascent(ascent)
        .descent(descent)
        .cap_height(thousandths(CAPITAL))
        .stem_v(thousandths(SIZE) / 10.0)
        .font_file2(file);
    let subset = subsetter::subset(dejavu::sans::regular(), 0, &glyphs).map_err(cannot_draw)?;
    pdf.stream(file, &deflated(&subset)?)
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), subset.len() as i32);
    Ok((whole, glyphs))
}

fn deflated(bytes: &[u8]) -> Result<Vec<u8>, Error> {
    crate::io::deflated(bytes, 2).map_err(cannot_draw)
}
