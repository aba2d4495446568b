//! Places a figure's panels, colour bars, ticks and titles on a sheet. Lengths are in points.

use super::colour_map::{Colour, STEPS};
use super::lettering::{CAPITAL, Font, SIZE};
use super::sheet::{Image, Rectangle, Sheet, Text};
use super::{MOST_PIXELS, POINTS_A_MM, Style};
use crate::error::Error;
use crate::report::figure::{Figure, Map};
use crate::report::plot::axis::Axis;
use crate::report::plot::colour::{ALERT, ColourScale, GAP};
use crate::report::plot::raster::strongest;

const BLACK: Colour = [0; 3];
const MARGIN: f64 = 2.0;
const RULE: f64 = 0.5;
const TICK: f64 = 2.5;
/// From a tick to its label, and from that to the axis's title.
const SPACE: f64 = 2.0;
/// The room for a line of text.
const LINE: f64 = 1.3 * SIZE;
const BAR_WIDTH: f64 = 5.0;
/// From a panel to its bar, or to the next panel beside it.
const BESIDE: f64 = 5.0;
/// Above a panel, for its title.
const ABOVE: f64 = LINE + 2.0 * SPACE;
/// Under the lowest panels.
const BELOW: f64 = TICK + 2.0 * LINE + SPACE;
/// The shape that shows flashes best, as width over height.
const BEST_ASPECT: f64 = 2.2;
/// Panels that choose their own height grow no further, so that four fit a page.
const TALLEST_PANEL: f64 = 45.0 * POINTS_A_MM;
/// A smaller panel has no room for the titles of its axes.
const SMALLEST_PANEL: [f64; 2] = [60.0, 42.0];

type Ticks = Vec<(f64, String)>;

/// The sizes that all panels share.
#[derive(Clone, Copy)]
struct Grid {
    in_row: bool,
    /// Of the first panel.
    first: Rectangle,
    /// What a colour bar takes, with its labels.
    bar_room: f64,
}

struct Drawing<'a> {
    figure: &'a Figure,
    style: &'a Style,
    font: &'a Font,
    sheet: Sheet,
}

pub(super) fn sheet(figure: &Figure, style: &Style, font: &Font) -> Result<Sheet, Error> {
    let mut drawing = Drawing { figure, style, font, sheet: Sheet::default() };
    let (grid, height) = drawing.grid()?;
    drawing.sheet.size = [style.size.width, height];
    if style.size.width * height * style.pixels_a_point().powi(2) > MOST_PIXELS {
        return Err(Error::setting(
            "dpi",
            style.dpi,
            "lower for this size, which would be over 200 million pixels",
        ));
    }
    let mut place = grid.first;
    for index in 0..figure.maps.len() {
        drawing.panel(index, place, grid.in_row);
        let has_bar = drawing.has_bar(index, grid.in_row);
        if has_bar {
            drawing.bar(&figure.maps[index], place, grid.bar_room);
        }
        if grid.in_row {
            place.left = place.right() + 2.0 * BESIDE + if has_bar { grid.bar_room } else { 0.0 };
        } else {
            place.top = place.bottom() + ABOVE;
        }
    }
    if figure.synthetic {
        let label = "SYNTHETIC DATA";
        let start = [style.size.width - MARGIN - font.width(label), MARGIN + CAPITAL];
        let colour = [ALERT.0, ALERT.1, ALERT.2];
        drawing.sheet.texts.push(Text { text: label.into(), start, is_upright: false, colour });
    }
    Ok(drawing.sheet)
}

impl Drawing<'_> {
    /// One column or one row, whichever gives the panels the better shape, and the sheet's height.
    fn grid(&self) -> Result<(Grid, f64), Error> {
        let (count, size) = (self.figure.maps.len(), self.style.size);
        let top = MARGIN + ABOVE - SPACE + if self.figure.synthetic { LINE } else { 0.0 };
        let arranged = |in_row: bool| {
            let [columns, rows] = if in_row { [count as f64, 1.0] } else { [1.0, count as f64] };
            let fixed_height = top + (rows - 1.0) * ABOVE + BELOW + MARGIN;
            let usual = (0.65 * size.width / BEST_ASPECT).clamp(SMALLEST_PANEL[1], TALLEST_PANEL);
            let height = size.height.map_or(usual, |height| (height - fixed_height) / rows);
            let side_room = |span| {
                TICK + 2.0 * SPACE + self.widest(&self.ticks_up(span, height.max(SMALLEST_PANEL[1]))) + LINE
            };
            let left = MARGIN + side_room(self.figure.doppler_span);
            let labels = self.figure.maps.iter().map(|map| side_room(map.span_db)).fold(0.0, f64::max);
            let bar_room = BESIDE + BAR_WIDTH + labels;
            let bars = if in_row { (0..count).filter(|&index| self.has_bar(index, true)).count() } else { 1 };
            let fixed_width = left + (columns - 1.0) * 2.0 * BESIDE + bars as f64 * bar_room + MARGIN;
            let first = Rectangle { left, top, width: (size.width - fixed_width) / columns, height };
            let fits = first.width >= SMALLEST_PANEL[0] && height >= SMALLEST_PANEL[1];
            let least = [fixed_width + columns * SMALLEST_PANEL[0], fixed_height + rows * SMALLEST_PANEL[1]];
            if fits { Ok((Grid { in_row, first, bar_room }, fixed_height + rows * height)) } else { Err(least) }
        };
        let oddness = |(grid, _): &(Grid, f64)| (grid.first.width / grid.first.height / BEST_ASPECT).ln().abs();
        match (arranged(false), arranged(true).ok().filter(|_| size.height.is_some())) {
            (Ok(column), Some(row)) if oddness(&column) <= oddness(&row) => Ok(column),
            (_, Some(grid)) | (Ok(grid), None) => Ok(grid),
            (Err(least), None) => {
                let [width, height] = least.map(|points| (points / POINTS_A_MM).ceil() + 2.0);
                Err(Error::setting(
                    "size",
                    "too small",
                    format!("at least {width}x{height}mm for these panels"),
                ))
            }
        }
    }

    /// In a row, neighbours on one scale share a bar.
    fn has_bar(&self, index: usize, in_row: bool) -> bool {
        let maps = &self.figure.maps;
        !in_row || maps.get(index + 1).is_none_or(|next| next.is_difference != maps[index].is_difference)
    }

    fn widest(&self, ticks: &Ticks) -> f64 {
        ticks.iter().map(|(_, label)| self.font.width(label)).fold(0.0, f64::max)
    }

    /// As many ticks along `length` as leave each the `room` that their labels need.
    fn ticks(span: [f64; 2], length: f64, room: impl Fn(&Ticks) -> f64) -> Ticks {
        let axis = Axis::linear(span);
        let has_room =
            |ticks: &Ticks| ticks.windows(2).all(|pair| (pair[1].0 - pair[0].0) * length >= room(ticks));
        (2..=10).rev().map(|most| axis.labelled(most)).find(has_room).unwrap_or_else(|| axis.labelled(1))
    }

    fn ticks_up(&self, span: [f64; 2], height: f64) -> Ticks {
        Self::ticks(span, height, |_| 1.15 * LINE)
    }

    fn panel(&mut self, index: usize, place: Rectangle, in_row: bool) {
        let (figure, map) = (self.figure, &self.figure.maps[index]);
        self.heat_map(map, place);
        self.frame(place);
        self.title(index, place);

        let is_lowest = in_row || index + 1 == figure.maps.len();
        let baseline = place.bottom() + TICK + SPACE + CAPITAL;
        for (share, label) in
            Self::ticks(figure.time_span_s, place.width, |ticks| self.widest(ticks) + 1.5 * SIZE)
        {
            let (x, half) = (place.left + share * place.width, self.font.width(&label) / 2.0);
            self.sheet.rules.push(Rectangle {
                left: x - RULE / 2.0,
                top: place.bottom(),
                width: RULE,
                height: TICK,
            });
            // In a row, a label that reached far past its panel would meet the next panel's.
            if is_lowest && (!in_row || x + half < place.right() + BESIDE && x - half > place.left - BESIDE) {
                self.text(&label, [x - half, baseline]);
            }
        }
        if is_lowest {
            let title = "Time (s)";
            self.text(
                title,
                [place.left + (place.width - self.font.width(title)) / 2.0, baseline + LINE + SPACE / 2.0],
            );
        }

        let is_leftmost = !in_row || index == 0;
        for (share, label) in self.ticks_up(figure.doppler_span, place.height) {
            let y = place.bottom() - share * place.height;
            self.sheet.rules.push(Rectangle {
                left: place.left - TICK,
                top: y - RULE / 2.0,
                width: TICK,
                height: RULE,
            });
            if is_leftmost {
                self.text(&label, [place.left - TICK - SPACE - self.font.width(&label), y + CAPITAL / 2.0]);
            }
        }
        if is_leftmost {
            self.upright(figure.doppler_label, MARGIN + SIZE, place);
        }
    }

    /// The remark gives way first, and then the end of the title.
    fn title(&mut self, index: usize, place: Rectangle) {
        let (maps, baseline) = (&self.figure.maps, place.top - 1.75 * SPACE);
        let letter = ('a'..='z').nth(index).filter(|_| maps.len() > 1);
        let mut title = letter.map_or(String::new(), |letter| format!("({letter}) ")) + &maps[index].title;
        let remarks = [maps[index].remark.as_str(), maps[index].remark.trim_start_matches("explains ")];
        let has_room = |remark: &&str| self.font.width(&title) + SIZE + self.font.width(remark) <= place.width;
        if let Some(remark) = remarks.into_iter().filter(|remark| !remark.is_empty()).find(has_room) {
            self.text(remark, [place.right() - self.font.width(remark), baseline]);
        }
        if self.font.width(&title) > place.width + BESIDE {
            while self.font.width(&title) > place.width && title.pop().is_some() {}
            title.push('…');
        }
        self.text(&title, [place.left, baseline]);
    }

    fn heat_map(&mut self, map: &Map, place: Rectangle) {
        let figure = self.figure;
        let size =
            [place.width, place.height].map(|points| (points * self.style.pixels_a_point()).ceil() as usize);
        let [time, doppler] = [figure.time_span_s, figure.doppler_span].map(Axis::linear);
        let axes = [(&figure.time_s[..], &time, size[0]), (&figure.doppler[..], &doppler, size[1])];
        let raster = strongest(map.levels_db.view(), axes, map.is_difference);
        let (palette, [lowest, highest]) = (self.palette(map), map.span_db.map(|level| level as f32));
        let gap = (palette.len() - 1) as f32;
        // `min` passes over NaN, which so becomes a gap.
        let step =
            |level: f32| (gap * (level - lowest) / (highest - lowest)).clamp(0.0, gap - 1.0).min(gap) as u8;
        let (steps, [columns, rows]) = (raster.values.mapv(step), &raster.places);
        let mut pixels = Vec::with_capacity(size[0] * size[1]);
        for &row in rows.iter().rev() {
            pixels.extend(columns.iter().map(|&column| steps[[column, row]]));
        }
        self.sheet.images.push(Image { place, size, pixels, palette });
    }

    fn palette(&self, map: &Map) -> Vec<Colour> {
        if !map.is_difference {
            return self.style.colour_map.palette();
        }
        ColourScale::Difference
            .steps()
            .into_iter()
            .chain([GAP])
            .map(|colour| [colour.0, colour.1, colour.2])
            .collect()
    }

    fn bar(&mut self, map: &Map, panel: Rectangle, room: f64) {
        let (place, palette) =
            (Rectangle { left: panel.right() + BESIDE, width: BAR_WIDTH, ..panel }, self.palette(map));
        let pixels: Vec<u8> = (0..(palette.len() - 1).min(STEPS) as u8).rev().collect();
        self.sheet.images.push(Image { place, size: [1, pixels.len()], pixels, palette });
        self.frame(place);
        for (share, label) in self.ticks_up(map.span_db, place.height) {
            let y = place.bottom() - share * place.height;
            self.sheet.rules.push(Rectangle {
                left: place.right(),
                top: y - RULE / 2.0,
                width: TICK,
                height: RULE,
            });
            self.text(&label, [place.right() + TICK + SPACE, y + CAPITAL / 2.0]);
        }
        self.upright(map.label, panel.right() + room - SPACE, place);
    }

    fn frame(&mut self, Rectangle { left, top, width, height }: Rectangle) {
        let (left, top) = (left - RULE / 2.0, top - RULE / 2.0);
        for far in [0.0, 1.0] {
            self.sheet.rules.push(Rectangle {
                left,
                top: top + far * height,
                width: width + RULE,
                height: RULE,
            });
            self.sheet.rules.push(Rectangle {
                left: left + far * width,
                top,
                width: RULE,
                height: height + RULE,
            });
        }
    }

    fn text(&mut self, text: &str, start: [f64; 2]) {
        self.sheet.texts.push(Text { text: text.into(), start, is_upright: false, colour: BLACK });
    }

    /// Reads upwards on the baseline at `x`, level with the middle of `place`.
    fn upright(&mut self, text: &str, x: f64, place: Rectangle) {
        let start = [x, place.top + (place.height + self.font.width(text)) / 2.0];
        self.sheet.texts.push(Text { text: text.into(), start, is_upright: true, colour: BLACK });
    }
}
