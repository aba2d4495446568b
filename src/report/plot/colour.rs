//! Colours, and the palette that keeps the PNG files small.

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

const VIRIDIS: [u32; 33] = [
    0x440154, 0x470d60, 0x48186a, 0x482374, 0x472d7b, 0x453781, 0x424086, 0x3e4989, 0x3b528b, 0x375b8d,
    0x33638d, 0x2f6b8e, 0x2c728e, 0x297a8e, 0x26828e, 0x23898e, 0x21918c, 0x1f988b, 0x1fa088, 0x22a785,
    0x28ae80, 0x32b67a, 0x3fbc73, 0x4ec36b, 0x5ec962, 0x70cf57, 0x84d44b, 0x98d83e, 0xaddc30, 0xc2df23,
    0xd8e219, 0xece51b, 0xfde725,
];
const BLUE_TO_RED: [u32; 7] = [0x2166ac, 0x67a9cf, 0xd1e5f0, 0xffffff, 0xfddbc7, 0xef8a62, 0xb2182b];

/// Steps of a colour scale: finer than the eye resolves, and odd, so that one lies in the middle.
const SCALE_STEPS: usize = 97;
/// Steps from paper to each ink, for smooth edges.
const EDGE_STEPS: usize = 16;

/// The colours of a heat map.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum ColourScale {
    #[default]
    Level,
    /// White in the middle.
    Difference,
}

impl ColourScale {
    /// The colours from the lowest value to the highest.
    pub(super) fn steps(self) -> Vec<RGBColor> {
        let stops: &[u32] = if self == Self::Level { &VIRIDIS } else { &BLUE_TO_RED };
        let colour = |step: usize| {
            let place = (step * (stops.len() - 1)) as f64 / (SCALE_STEPS - 1) as f64;
            let below = (place as usize).min(stops.len() - 2);
            blend(hex(stops[below]), hex(stops[below + 1]), place - below as f64)
        };
        (0..SCALE_STEPS).map(colour).collect()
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
    let mix = |from: u8, to: u8| (f64::from(from) + share * (f64::from(to) - f64::from(from))).round() as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}
