//! A sheet as SVG.

use ab_glyph::{Font as _, OutlineCurve, Point};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::colour::Colour;
use super::lettering::{Font, SIZE};
use super::png;
use super::print::POINTS_A_MM;
use super::sheet::{Rectangle, Sheet, Stroke};
use crate::error::Error;
use crate::math::number::significant;

/// With a `mark` it is for print: letters are then outlines, which need no font, under clear text that can be found.
pub(super) fn write(sheet: &Sheet, mark: Option<&str>) -> Result<String, Error> {
    let ([width, height], font) = (sheet.size, &sheet.font);
    let paint = |[red, green, blue]: Colour| format!("rgb({red},{green},{blue})");
    let [width_mm, height_mm] = sheet.size.map(|points| significant(points / POINTS_A_MM, 5));
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width_mm}mm" height="{height_mm}mm" viewBox="0 0 {width:.3} {height:.3}" font-family="DejaVu Sans, Verdana, sans-serif" font-size="{SIZE}" stroke-linecap="round" stroke-linejoin="round">"#
        ),
        format!("<!-- {} -->\n<defs>", mark.unwrap_or("bladefit")),
    ];
    for letter in sheet.letters().into_iter().filter(|_| mark.is_some()) {
        let (code, unit, outline) = (u32::from(letter), font.unit, outline(font, letter));
        lines.push(format!(r#"<path id="letter-{code}" transform="scale({unit} -{unit})" d="{outline}"/>"#));
    }
    lines.push(format!(r#"</defs><rect width="{width:.3}" height="{height:.3}" fill="white"/>"#));
    let placed = |Rectangle { left, top, width, height }: &Rectangle| {
        format!(r#"x="{left:.2}" y="{top:.2}" width="{width:.2}" height="{height:.2}""#)
    };
    for image in &sheet.images {
        let (place, data) = (
            placed(&image.place),
            BASE64_STANDARD.encode(png::encoded(image.size, &image.pixels, &image.palette, None)?),
        );
        lines.push(format!(
            r#"<image {place} preserveAspectRatio="none" xlink:href="data:image/png;base64,{data}"/>"#
        ));
    }
    lines.extend(
        sheet
            .rules
            .iter()
            .map(|(place, colour)| format!(r#"<rect {} fill="{}"/>"#, placed(place), paint(*colour))),
    );
    for Stroke { points, width, colour } in &sheet.strokes {
        if let [[x, y], end] = points[..]
            && end == [x, y]
        {
            lines.push(format!(
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="{:.2}" fill="{}"/>"#,
                width / 2.0,
                paint(*colour)
            ));
            continue;
        }
        let (points, ink) =
            (points.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect::<String>(), paint(*colour));
        lines.push(format!(
            r#"<polyline points="{points}" fill="none" stroke="{ink}" stroke-width="{width:.2}"/>"#
        ));
    }
    for text in &sheet.texts {
        let ([x, y], ink, opacity) = (text.start, paint(text.colour), u8::from(mark.is_none()));
        let turn = if text.is_upright { " rotate(-90)" } else { "" };
        let letter = |(letter, along): (char, f64)| {
            format!(r##"<use xlink:href="#letter-{}" x="{along:.2}"/>"##, u32::from(letter))
        };
        let letters: String = font.set(&text.text).into_iter().filter(|_| mark.is_some()).map(letter).collect();
        let (words, length) =
            (text.text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"), font.width(&text.text));
        lines.push(format!(
            r#"<g transform="translate({x:.2} {y:.2}){turn}" fill="{ink}">{letters}<text fill-opacity="{opacity}" textLength="{length:.2}">{words}</text></g>"#
        ));
    }
    Ok(lines.join("\n") + "\n</svg>\n")
}

/// A path in the face's own units.
fn outline(font: &Font, letter: char) -> String {
    let (mut path, mut reached) = (String::new(), None);
    for curve in font.face.outline(font.glyph(letter)).map_or(Vec::new(), |outline| outline.curves) {
        let (command, points) = match curve {
            OutlineCurve::Line(from, to) => ('L', vec![from, to]),
            OutlineCurve::Quad(from, pull, to) => ('Q', vec![from, pull, to]),
            OutlineCurve::Cubic(from, first, second, to) => ('C', vec![from, first, second, to]),
        };
        let pair = |point: &Point| format!("{} {} ", point.x, point.y);
        if reached != points.first().copied() {
            path += &format!("M{}", pair(&points[0]));
        }
        path += &format!("{command}{}", points[1..].iter().map(pair).collect::<String>());
        reached = points.last().copied();
    }
    path
}
