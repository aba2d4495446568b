//! Colours, and the palette that keeps the PNG files small.

use crate::math::stats::fast_ln;
use crate::math::units::LN_PER_DB;
use colorous::{RED_BLUE, VIRIDIS};
use plotters::style::RGBColor;

const fn hex(code: u32) -> RGBColor {
    RGBColor((code >> 16) as u8, (code >> 8) as u8, code as u8)
}

pub(super) const PAPER: RGBColor = hex(0xffffff);
pub(super) const INK: RGBColor = hex(0x202020);
pub(super) const FAINT_INK: RGBColor = hex(0x666666);
pub(super) const GRID: RGBColor = hex(0xe6e6e6);
/// Where there is no data; it is on neither colour scale.
pub(super) const GAP: RGBColor = hex(0xb8b8b8);
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(super) const SERIES: [RGBColor; 5] =
    [hex(0x0072b2), hex(0xd55e00), hex(0x009e73), hex(0xcc79a7), hex(0xe69f00)];
pub(super) const ALERT: RGBColor = SERIES[1];

/// Steps of a colour scale: finer than the eye resolves, and odd, so that one lies in the middle.
const SCALE_STEPS: usize = 97;
/// Steps from paper to each ink, for smooth edges.
const EDGE_STEPS: usize = 16;

/// The colours of a heat map.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum ColourScale {
    #[default]
    Level,
    /// From blue through white to red.
    Difference,
}

impl ColourScale {
    /// The colours from the lowest value to the highest.
    pub(super) fn steps(self) -> Vec<RGBColor> {
        let colour = |step: usize| match self {
            Self::Level => VIRIDIS.eval_rational(step, SCALE_STEPS).into_array(),
            Self::Difference => {
                // Its middle is a light grey, which could pass for a gap.
                let (colour, middle) = (
                    RED_BLUE.eval_rational(SCALE_STEPS - 1 - step, SCALE_STEPS),
                    RED_BLUE.eval_continuous(0.5),
                );
                [0, 1, 2]
                    .map(|c| (255.0 * f32::from(colour.as_array()[c]) / f32::from(middle.as_array()[c])) as u8)
            }
        };
        (0..SCALE_STEPS).map(colour).map(|[red, green, blue]| RGBColor(red, green, blue)).collect()
    }

    /// Every colour of a figure with this scale; there are fewer than 256.
    pub(super) fn palette(self) -> Vec<RGBColor> {
        let edges = [INK].into_iter().chain(SERIES).flat_map(|ink| {
            (1..=EDGE_STEPS).map(move |step| blend(PAPER, ink, step as f64 / EDGE_STEPS as f64))
        });
        [PAPER, FAINT_INK, GRID, GAP].into_iter().chain(self.steps()).chain(edges).collect()
    }
}

pub(super) fn blend(from: RGBColor, to: RGBColor, share: f64) -> RGBColor {
    let mix = |from: u8, to: u8| (f64::from(from) + share * (f64::from(to) - f64::from(from)) + 0.5) as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

/// A power ratio's level, as well as a colour needs it, in a form that loops can vectorise. NaN stays NaN.
#[inline(always)]
pub(crate) fn quick_decibels(ratio: f32) -> f32 {
    let level_db = fast_ln(ratio) * LN_PER_DB.recip() as f32;
    if ratio > 0.0 { level_db } else { ratio - f32::INFINITY }
}
