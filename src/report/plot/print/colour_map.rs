//! The colours of a figure's levels.

use std::str::FromStr;

use crate::error::Error;

pub(super) type Colour = [u8; 3];

/// A palette holds one more, for gaps.
pub(super) const STEPS: usize = 255;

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
}

impl ColourMap {
    pub(crate) const ALL: [(&str, Self); 9] = [
        ("viridis", Self::Viridis),
        ("magma", Self::Magma),
        ("inferno", Self::Inferno),
        ("plasma", Self::Plasma),
        ("cividis", Self::Cividis),
        ("turbo", Self::Turbo),
        ("jet", Self::Jet),
        ("grey", Self::Grey),
        ("grey-reversed", Self::GreyReversed),
    ];

    /// From the lowest level to the highest, and then the colour of a gap, which is none of those.
    pub(super) fn palette(self) -> Vec<Colour> {
        let is_grey = matches!(self, Self::Grey | Self::GreyReversed);
        let gap = if is_grey { [0xbc, 0xd4, 0xee] } else { [0xb8; 3] };
        (0..STEPS).map(|step| self.colour(step as f64 / (STEPS - 1) as f64)).chain([gap]).collect()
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
            Self::Grey => return [level(share); 3],
            Self::GreyReversed => return [level(1.0 - share); 3],
        };
        gradient.eval_continuous(share).into_array()
    }
}

impl FromStr for ColourMap {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let plain = name.trim().to_lowercase().replace("gray", "grey").replace("_r", "-reversed");
        Self::ALL.into_iter().find(|(known, _)| *known == plain).map(|(_, map)| map).ok_or_else(|| {
            let known = Self::ALL.map(|(name, _)| name).join(", ");
            Error::setting("the colour map", format!("{name:?}"), format!("one of {known}"))
        })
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
