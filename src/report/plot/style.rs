//! The look that every figure shares: lettering, axes and the heading.

use std::fmt::Display;
use std::sync::Once;

use plotters::chart::MeshStyle;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::register_font;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::colour::{ALERT, FAINT_INK, GRID, INK};
use crate::error::Error;
use crate::report::text::printable;

/// The embedded font, then those that a browser may set an SVG in instead.
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
const TITLE_SIZE: u32 = 26;
pub(super) const LABEL_SIZE: u32 = 21;
pub(super) const TICK_SIZE: u32 = 19;
pub(super) const TICK_LENGTH: u32 = 6;
/// The room under a plot for its ticks and label, in pixels.
pub(super) const BOTTOM_LABELS: u32 = 62;

pub(super) type Drawn = Result<(), Error>;

pub(super) fn cannot_draw(fault: impl Display) -> Error {
    Error::data(format!("a picture cannot be drawn: {fault}"), "Try --no-report")
}

pub(super) fn lettering(size: u32) -> TextStyle<'static> {
    static REGISTER: Once = Once::new();
    // If this failed, each use of the font would report it.
    REGISTER.call_once(|| _ = register_font(FONT, FontStyle::Normal, dejavu::sans::regular()));
    (FONT, size).into_font().color(&INK)
}

pub(super) fn text_width(text: &str, size: u32) -> u32 {
    lettering(size).font.box_size(text).map_or(0, |(width, _)| width)
}

/// The text, cut short if it is wider than `width`.
pub(super) fn shortened(text: &str, size: u32, width: u32) -> String {
    let mut kept: String = printable(text).chars().take(width as usize).collect();
    if text_width(&kept, size) > width {
        while text_width(&kept, size) + size > width && kept.pop().is_some() {}
        kept.push('…');
    }
    kept
}

/// Styles a chart's axes and grid, for a drawing with `zoom` units to the pixel.
pub(super) fn style_mesh<DB: DrawingBackend>(mesh: &mut MeshStyle<'_, '_, Axis, Axis, DB>, zoom: u32) {
    mesh.label_style(lettering(TICK_SIZE * zoom))
        .axis_desc_style(lettering(LABEL_SIZE * zoom))
        .axis_style(FAINT_INK.stroke_width(zoom))
        .bold_line_style(GRID.stroke_width(zoom))
        .set_all_tick_mark_size(TICK_LENGTH * zoom);
}

/// A title, a smaller line under it, and the label that marks synthetic data.
pub(super) struct Heading<'a> {
    pub(super) title: &'a str,
    pub(super) note: &'a str,
    pub(super) synthetic: bool,
}

impl Heading<'_> {
    /// In pixels.
    pub(super) fn height(&self) -> u32 {
        16 + 36 * u32::from(self.synthetic || !self.title.is_empty()) + 28 * u32::from(!self.note.is_empty())
    }

    /// Draws it at the top of `figure`, from `left` pixels in.
    pub(super) fn draw<DB: DrawingBackend>(
        &self,
        figure: &DrawingArea<DB, Shift>,
        left: u32,
        zoom: u32,
    ) -> Drawn {
        let label = if self.synthetic { "SYNTHETIC DATA" } else { "" };
        let right = figure.dim_in_pixel().0 / zoom - 20;
        let title_room = (right - left).saturating_sub(text_width(label, TICK_SIZE) + 20);
        let lines = [
            (shortened(self.title, TITLE_SIZE, title_room), TITLE_SIZE, INK, HPos::Left, [left, 26]),
            (label.into(), TICK_SIZE, ALERT, HPos::Right, [right, 26]),
            (
                shortened(self.note, TICK_SIZE, right - left),
                TICK_SIZE,
                FAINT_INK,
                HPos::Left,
                [left, self.height().saturating_sub(22)],
            ),
        ];
        for (text, size, colour, align, at) in lines.into_iter().filter(|line| !line.0.is_empty()) {
            let style = lettering(size * zoom).color(&colour).pos(Pos::new(align, VPos::Center));
            figure
                .draw_text(&text, &style, at.map(|pixel| (pixel * zoom) as i32).into())
                .map_err(cannot_draw)?;
        }
        Ok(())
    }
}
