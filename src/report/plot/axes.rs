//! Axes: where a value lies, and its ticks and labels.

use plotters::style::text_anchor::HPos;

use super::canvas::{Area, Canvas, LABEL_SIZE, Lettering, TICK_SIZE};
use super::colour::{FAINT_INK, GRID};

const TICK_LENGTH: i32 = 6;
/// The room that one tick's label needs, in pixels.
const TICK_PITCH_ACROSS: i32 = 70;
const TICK_PITCH_UP: i32 = 42;
const MOST_TICKS_UP: i32 = 12;

/// The values from one end of an axis to the other.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    spacing: Spacing,
    /// Ticks fall on whole numbers only.
    pub(super) whole: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Spacing {
    Linear,
    Logarithmic,
    /// Linear around zero and logarithmic beyond 1.
    Compressed,
}

/// The edge of a plot that an axis runs along.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Edge {
    Left,
    Right,
    Bottom,
}

impl Axis {
    /// A range that is empty or not finite is widened, so that there is always something to draw.
    pub(super) fn linear([low, high]: [f64; 2]) -> Self {
        let [low, high] = match high - low {
            width if !width.is_finite() => [0.0, 1.0],
            width if width > 1e-12 * low.abs().max(1e-100) => [low, high],
            _ if low.is_normal() => [low - 0.01 * low.abs(), low + 0.01 * low.abs()],
            _ => [-1.0, 1.0],
        };
        Self { low, high, spacing: Spacing::Linear, whole: false }
    }

    /// Linear if the range is not positive, or too narrow for a logarithm to show.
    pub(super) fn logarithmic(range: [f64; 2]) -> Self {
        let axis = Self::linear(range);
        if axis.low > 0.0 && axis.high > 5.0 * axis.low {
            Self { spacing: Spacing::Logarithmic, ..axis }
        } else {
            axis
        }
    }

    /// From zero over several decades; `None` if the range is too narrow to need it.
    pub(super) fn compressed([low, high]: [f64; 2]) -> Option<Self> {
        (high > 30.0).then(|| Self { spacing: Spacing::Compressed, ..Self::linear([low - 0.5, 1.6 * high]) })
    }

    pub(super) fn range(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    /// 0 at the low end and 1 at the high end.
    pub(super) fn share(&self, value: f64) -> f64 {
        let warp = |value: f64| match self.spacing {
            Spacing::Linear => value,
            Spacing::Logarithmic => value.ln(),
            Spacing::Compressed => value.asinh(),
        };
        (warp(value) - warp(self.low)) / (warp(self.high) - warp(self.low))
    }

    /// At most about `most` round values, with their labels.
    fn ticks(&self, most: i32) -> Vec<(f64, String)> {
        let most = f64::from(most.max(2));
        if self.spacing == Spacing::Compressed {
            let decades = (0..=self.high.log10() as i32).map(|power| labelled(10_f64.powi(power), 0));
            return [labelled(0.0, 0)].into_iter().chain(decades).collect();
        }
        if self.spacing == Spacing::Logarithmic {
            let decades = self.low.log10().floor() as i32..=self.high.log10().floor() as i32;
            let sparse = 3.0 * (self.high / self.low).log10() > most;
            let leading: &[f64] = if sparse { &[1.0] } else { &[1.0, 2.0, 5.0] };
            let ticks = decades
                .flat_map(|power| leading.iter().map(move |digit| labelled(digit * 10_f64.powi(power), power)));
            return ticks.filter(|(value, _)| (self.low..=self.high).contains(value)).collect();
        }
        let least_step = ((self.high - self.low) / most).max(if self.whole { 1.0 } else { 0.0 });
        let power = least_step.log10().floor() as i32;
        let unit = 10_f64.powi(power);
        let (step, power) = match [1.0, 2.0, 5.0].into_iter().find(|digit| digit * unit >= least_step) {
            Some(digit) => (digit * unit, power),
            None => (10.0 * unit, power + 1),
        };
        // The slack keeps a tick that rounding has put just outside the range.
        let multiples = (self.low / step - 1e-6).ceil() as i64..=(self.high / step + 1e-6).floor() as i64;
        multiples.map(|multiple| labelled(multiple as f64 * step, power)).collect()
    }

    /// Each tick's pixel along `edge`, with its label.
    fn placed_ticks(&self, area: Area, edge: Edge) -> Vec<(i32, String)> {
        let (start, length, mut most) = match edge {
            Edge::Bottom => (area.left, area.width - 1, area.width / TICK_PITCH_ACROSS),
            _ => (area.bottom() - 1, 1 - area.height, (area.height / TICK_PITCH_UP).min(MOST_TICKS_UP)),
        };
        if edge == Edge::Bottom {
            let widest = self.ticks(most).iter().map(|(_, label)| Canvas::text_width(label, TICK_SIZE)).max();
            most = most.min(area.width / (widest.unwrap_or(0) + 30));
        }
        let pixel = |value| start + (self.share(value) * f64::from(length)).round() as i32;
        self.ticks(most).into_iter().map(|(value, label)| (pixel(value), label)).collect()
    }

    pub(super) fn draw_grid(&self, canvas: &mut Canvas, area: Area, edge: Edge) {
        for (pixel, _) in self.placed_ticks(area, edge) {
            let line = match edge {
                Edge::Bottom => Area { left: pixel, width: 1, ..area },
                _ => Area { top: pixel, height: 1, ..area },
            };
            canvas.fill(line, GRID);
        }
    }

    /// Draws the ticks, and with a `title` their labels too.
    pub(super) fn draw(&self, canvas: &mut Canvas, area: Area, edge: Edge, title: Option<&str>) {
        let mut widest = 0;
        for (pixel, label) in self.placed_ticks(area, edge) {
            let level = Area { left: area.right(), top: pixel, width: TICK_LENGTH, height: 1 };
            let (mark, at, align) = match edge {
                Edge::Left => {
                    (Area { left: area.left - TICK_LENGTH, ..level }, (area.left - 11, pixel), HPos::Right)
                }
                Edge::Right => (level, (area.right() + 11, pixel), HPos::Left),
                Edge::Bottom => {
                    let mark = Area { left: pixel, top: area.bottom(), width: 1, height: TICK_LENGTH };
                    (mark, (pixel, area.bottom() + 20), HPos::Center)
                }
            };
            canvas.fill(mark, FAINT_INK);
            if title.is_some() {
                canvas.text(&label, at, Lettering::new(TICK_SIZE, align));
                widest = widest.max(Canvas::text_width(&label, TICK_SIZE));
            }
        }
        let middle = area.top + area.height / 2;
        let at = match edge {
            Edge::Left => ((area.left - widest - 30).max(12), middle),
            Edge::Right => (area.right() + widest + 28, middle),
            Edge::Bottom => (area.left + area.width / 2, area.bottom() + 48),
        };
        let lettering = Lettering { upright: edge != Edge::Bottom, ..Lettering::new(LABEL_SIZE, HPos::Center) };
        canvas.text(title.unwrap_or(""), at, lettering);
    }
}

/// A value, written down to the digit of 10^`power`.
fn labelled(value: f64, power: i32) -> (f64, String) {
    let decimals = (-power).clamp(0, 15) as usize;
    (value, format!("{value:.decimals$}").replace('-', "−"))
}

/// The lowest and highest finite value; not finite if there is none.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}
