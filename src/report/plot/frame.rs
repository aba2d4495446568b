//! What surrounds a plot: its frame, ticks and titles, and the figure's heading. Lengths are in points.

use super::axis::{Axis, Ticks};
use super::colour::{ALERT, Colour, FAINT_INK, INK};
use super::lettering::{CAPITAL, SIZE};
use super::sheet::{Rectangle, Sheet, Text};

pub(super) const MARGIN: f64 = 2.0;
const RULE: f64 = 0.5;
const TICK: f64 = 2.5;
/// From a tick to its label, and from that to the axis's title.
pub(super) const SPACE: f64 = 2.0;
/// The room for a line of text.
pub(super) const LINE: f64 = 1.3 * SIZE;
/// From a panel to its bar, or to the next panel beside it.
pub(super) const BESIDE: f64 = 5.0;
/// Under the lowest plots.
pub(super) const BELOW: f64 = TICK + 2.0 * LINE + SPACE + MARGIN;

impl Sheet {
    /// A title, a fainter line under it, and the label that marks synthetic data. Returns where they end.
    pub(super) fn heading(&mut self, title: &str, note: &str, synthetic: bool) -> f64 {
        let (label, right) = (if synthetic { "SYNTHETIC DATA" } else { "" }, self.size[0] - MARGIN);
        self.text(label, [right, MARGIN + CAPITAL], 1.0, ALERT);
        let mut top = MARGIN;
        for (text, colour) in [(title, INK), (note, FAINT_INK)].into_iter().filter(|line| !line.0.is_empty()) {
            let room = right - SIZE - if top == MARGIN { self.font.width(label) } else { 0.0 };
            self.text(&self.font.shortened(text, room), [MARGIN, top + CAPITAL], 0.0, colour);
            top += LINE + SPACE / 2.0;
        }
        top.max(MARGIN + if synthetic { LINE } else { 0.0 })
    }

    /// A thin line that is level or upright.
    pub(super) fn rule(&mut self, [x, y]: [f64; 2], [to_x, to_y]: [f64; 2], colour: Colour) {
        let (left, top) = (x.min(to_x) - RULE / 2.0, y.min(to_y) - RULE / 2.0);
        self.rules.push((
            Rectangle { left, top, width: (to_x - x).abs() + RULE, height: (to_y - y).abs() + RULE },
            colour,
        ));
    }

    pub(super) fn frame(&mut self, place: Rectangle) {
        for side in [0.0, 1.0] {
            self.rule(place.at(0.0, side), place.at(1.0, side), INK);
            self.rule(place.at(side, 0.0), place.at(side, 1.0), INK);
        }
    }

    fn widest(&self, ticks: &Ticks) -> f64 {
        ticks.iter().map(|(_, label)| self.font.width(label)).fold(0.0, f64::max)
    }

    pub(super) fn ticks_across(&self, axis: Axis, width: f64) -> Ticks {
        axis.ticks_along(width, |ticks| self.widest(ticks) + 1.5 * SIZE)
    }

    pub(super) fn ticks_up(axis: Axis, height: f64) -> Ticks {
        axis.ticks_along(height, |_| (1.15 * LINE).max(height / 8.0))
    }

    /// What an upright axis needs for its ticks and its title.
    pub(super) fn side_room(&self, axis: Axis, height: f64) -> f64 {
        /// As much as a figure can spare.
        const WIDEST: f64 = 80.0;
        TICK + 2.0 * SPACE + self.widest(&Self::ticks_up(axis, height)).min(WIDEST) + LINE
    }

    /// Without a title the ticks have no labels either.
    pub(super) fn axis_below(&mut self, place: Rectangle, axis: Axis, title: Option<&str>) {
        let baseline = place.bottom() + TICK + SPACE + CAPITAL;
        for (share, label) in self.ticks_across(axis, place.width) {
            let [x, y] = place.at(share, 0.0);
            self.rule([x, y], [x, y + TICK], INK);
            // A label that reached far past its plot would meet the next one's.
            if title.is_some() && self.font.width(&label) / 2.0 < place.width * share.min(1.0 - share) + BESIDE
            {
                self.text(&label, [x, baseline], 0.5, INK);
            }
        }
        self.text(title.unwrap_or(""), [place.at(0.5, 0.0)[0], baseline + LINE + SPACE / 2.0], 0.5, INK);
    }

    /// On the left at a `side` of 0, and on the right at 1. The title stands at the edge of `room`.
    pub(super) fn axis_beside(
        &mut self,
        place: Rectangle,
        side: f64,
        axis: Axis,
        title: Option<&str>,
        room: f64,
    ) {
        let outwards = 2.0 * side - 1.0;
        for (share, label) in Self::ticks_up(axis, place.height) {
            let [x, y] = place.at(side, share);
            self.rule([x, y], [x + outwards * TICK, y], INK);
            self.text(
                title.map_or("", |_| &label),
                [x + outwards * (TICK + SPACE), y + CAPITAL / 2.0],
                1.0 - side,
                INK,
            );
        }
        let ([x, y], text) = (place.at(side, 0.5), title.unwrap_or(""));
        let start = [x + outwards * (room - LINE / 2.0) + CAPITAL / 2.0, y + self.font.width(text) / 2.0];
        self.texts.push(Text { text: text.into(), start, is_upright: true, colour: INK });
    }
}
