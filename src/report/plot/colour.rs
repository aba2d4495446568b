//! Inks, and the colours of a heat map's levels.

use crate::math::stats::fast_ln;
use crate::math::units::LN_PER_DB;
use crate::setting::names;

pub(super) type Colour = [u8; 3];

pub(super) const PAPER: Colour = [0xff; 3];
pub(super) const INK: Colour = [0; 3];
pub(super) const FAINT_INK: Colour = [0x66; 3];
pub(super) const GRID: Colour = [0xe6; 3];
/// Where there is no data.
pub(super) const GAP: Colour = [0xb8; 3];
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(super) const SERIES: [Colour; 5] =
    [[0, 0x72, 0xb2], [0xd5, 0x5e, 0], [0, 0x9e, 0x73], [0xcc, 0x79, 0xa7], [0xe6, 0x9f, 0]];
pub(super) const ALERT: Colour = SERIES[1];

/// Of a colour scale: finer than the eye resolves, odd so that one lies in the middle, and two scales fit a palette.
pub(super) const STEPS: u8 = 97;

pub(super) fn blend(from: Colour, to: Colour, share: f32) -> Colour {
    std::array::from_fn(|c| (f32::from(from[c]) + share * (f32::from(to[c]) - f32::from(from[c])) + 0.5) as u8)
}

/// A power ratio's level, as well as a colour needs it, in a form that loops can vectorise. NaN stays NaN.
#[inline(always)]
pub(crate) fn quick_decibels(ratio: f32) -> f32 {
    let level_db = fast_ln(ratio) * LN_PER_DB.recip() as f32;
    if ratio > 0.0 { level_db } else { ratio - f32::INFINITY }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum ColourMap {
    #[default]
    Viridis,
    Magma,
    Inferno,
    Plasma,
    Cividis,
    Turbo,
    Jet,
    /// From black to white.
    Grey,
    GreyReversed,
    /// From blue through white to red.
    Difference,
}

names!(ColourMap as "the colour map":
    Viridis = "viridis", Magma = "magma", Inferno = "inferno", Plasma = "plasma", Cividis = "cividis", Turbo = "turbo",
    Jet = "jet", Grey = "grey" | "gray", GreyReversed = "grey-reversed" | "gray-reversed" | "grey_r" | "gray_r"
);

impl ColourMap {
    /// From the lowest level to the highest, and then the colour of a gap, which is none of those.
    pub(super) fn palette(self) -> Vec<Colour> {
        let is_grey = matches!(self, Self::Grey | Self::GreyReversed);
        let gap = if is_grey { [0xbc, 0xd4, 0xee] } else { GAP };
        (0..STEPS).map(|step| self.colour(f64::from(step) / f64::from(STEPS - 1))).chain([gap]).collect()
    }

    fn colour(self, share: f64) -> Colour {
        let level = |share: f64| (255.0 * share.clamp(0.0, 1.0)).round() as u8;
        let gradient = match self {
            Self::Viridis => colorous::VIRIDIS,
            Self::Magma => colorous::MAGMA,
            Self::Inferno => colorous::INFERNO,
            Self::Plasma => colorous::PLASMA,
            Self::Cividis => colorous::CIVIDIS,
            Self::Turbo => colorous::TURBO,
            // MATLAB's: three trapezoids, a quarter of the scale apart.
            Self::Jet => return [3.0, 2.0, 1.0].map(|middle| level(1.5 - (4.0 * share - middle).abs())),
            // Its own middle is a light grey, which could pass for a gap.
            Self::Difference => {
                return colorous::RED_BLUE
                    .eval_continuous(1.0 - share)
                    .into_array()
                    .map(|own| level(f64::from(own) / 238.0));
            }
            Self::Grey => return [level(share); 3],
            Self::GreyReversed => return [level(1.0 - share); 3],
        };
        gradient.eval_continuous(share).into_array()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jet_runs_from_dark_blue_through_cyan_and_yellow_to_dark_red() {
        let colours = [0.0, 0.375, 0.625, 1.0].map(|share| ColourMap::Jet.colour(share));
        assert_eq!(colours, [[0, 0, 128], [0, 255, 255], [255, 255, 0], [128, 0, 0]]);
    }
}
