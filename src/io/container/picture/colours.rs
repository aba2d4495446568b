//! From colours back to levels.

use std::collections::HashSet;

use colorous::Gradient;
use ndarray::ArrayView2;

use crate::math::stats::SortByNumber;

/// The maps that colorous holds exactly.
const GRADIENTS: [(&str, Gradient); 4] = [
    ("viridis", colorous::VIRIDIS),
    ("magma", colorous::MAGMA),
    ("inferno", colorous::INFERNO),
    ("plasma", colorous::PLASMA),
];
/// Colours at even steps along the others: enough to recognise each and to invert it within 1 % of its range.
const MAPS: [(&str, &str); 7] = [
    ("grey", "000000 ffffff"),
    (
        "jet",
        "000080 000096 0000ad 0000c4 0000da 0000f1 0000ff 000cff 0020ff 0034ff 0048ff 005cff 0070ff \
         0084ff 0098ff 00acff 00c0ff 00d4ff 02e8f4 13fce4 23ffd4 33ffc4 43ffb4 53ffa4 63ff94 73ff83 \
         83ff73 94ff63 a4ff53 b4ff43 c4ff33 d4ff23 e4ff13 f4f802 ffe600 ffd300 ffc100 ffae00 ff9c00 \
         ff8900 ff7700 ff6400 ff5200 ff3f00 ff2d00 ff1a00 f10800 da0000 c40000 ad0000 960000 800000",
    ),
    ("MATLAB's jet", "000080 0000ff 0080ff 00ffff 80ff80 ffff00 ff8000 ff0000 800000"),
    (
        "parula",
        "3e26a8 4332cb 4741e5 4852f4 4563fd 3875fe 2e87f7 2797eb 20a5e3 12b1d6 02bac3 24c1ae 37c897 \
         57cc7a 81cc59 abc739 d1bf27 f0ba36 fec338 fad62d f5e924 f9fb15",
    ),
    (
        "parula before R2017a",
        "352a87 353dad 2053d4 0268e1 0d75dc 1481d6 108ed2 079ccf 06a7c6 0faeb9 25b5a9 42bb98 65be86 \
         87bf77 a5be6b c0bc60 d9ba56 f1b94a ffc337 fad32a f5e41d f9fb0e",
    ),
    (
        "turbo",
        "30123b 392870 3f3e9c 4452c1 4666dd 477af1 458cfd 3c9ffd 2fb2f4 23c4e3 1ad4d0 18e1bc 22ebaa \
         37f493 52fa7a 6ffe61 8bff4b a3fd3c b7f735 caee34 dbe236 ead439 f5c53a fcb537 fea130 fd8b27 \
         f9751d f25f14 e84b0c dc3c08 ce2d04 bd2102 a91601 930c01 7a0403",
    ),
    (
        "hot",
        "0b0000 1e0000 320000 460000 590000 6d0000 810000 940000 a80000 bc0000 cf0000 e30000 f70000 \
         ff0c00 ff1f00 ff3300 ff4700 ff5a00 ff6e00 ff8200 ff9500 ffa900 ffbd00 ffd000 ffe400 fff800 \
         ffff13 ffff30 ffff4e ffff6b ffff89 ffffa6 ffffc4 ffffe1 ffffff",
    ),
];
/// Steps along a map, which is as many as plotting programs use.
const LEVELS: usize = 256;
/// Pixels that the map is recognised from.
const SAMPLE_PIXELS: usize = 400;
/// A pixel further than this from the map, in steps of an 8-bit channel, is a line, a letter or a
/// blank. JPEG moves most colours by less.
const FARTHEST: f32 = 70.0;

/// The mean distance of pixels from their own map: as drawn, after JPEG or a little smoothing, and where a viewer
/// has blended the colours of very unlike cells.
const EXACT: f32 = 3.0;
const SMOOTHED: f32 = 10.0;
const BLENDED: f32 = 28.0;
/// Blended pixels are at most this share as far from their own map as from any unlike it.
const CLEAR_LEAD: f32 = 0.65;

pub(super) type Colour = [u8; 3];

pub(super) struct ColourMap {
    /// Empty for that of a figure's own colour bar.
    pub(super) name: &'static str,
    colours: Vec<[f32; 3]>,
}

impl ColourMap {
    fn new((name, stops): (&'static str, &str)) -> Self {
        let codes =
            stops.split(' ').filter_map(|stop| u32::from_str_radix(stop, 16).ok()).map(u32::to_be_bytes);
        Self::through(name, &codes.map(|[_, red, green, blue]| [red, green, blue]).collect::<Vec<_>>())
    }

    /// Takes two or more colours at even steps.
    fn through(name: &'static str, stops: &[Colour]) -> Self {
        let colour = |level: usize| {
            let position = (level * (stops.len() - 1)) as f32 / (LEVELS - 1) as f32;
            let below = (position as usize).min(stops.len() - 2);
            let (from, to, share) = (stops[below], stops[below + 1], position - below as f32);
            [0, 1, 2].map(|channel| f32::from(from[channel]) * (1.0 - share) + f32::from(to[channel]) * share)
        };
        Self { name, colours: (0..LEVELS).map(colour).collect() }
    }

    fn of_gradient((name, gradient): (&'static str, Gradient)) -> Self {
        let colour = |level| gradient.eval_rational(level, LEVELS).into_array().map(f32::from);
        Self { name, colours: (0..LEVELS).map(colour).collect() }
    }

    pub(super) fn names() -> String {
        let names = MAPS.iter().map(|map| map.0).chain(GRADIENTS.iter().map(|map| map.0));
        names.filter(|name| !name.contains(' ')).collect::<Vec<_>>().join(", ")
    }

    /// The map that lies nearest to the pixels, if they lie on it.
    pub(super) fn recognise(pixels: ArrayView2<Colour>) -> Option<Self> {
        let maps = MAPS.map(Self::new).into_iter().chain(GRADIENTS.map(Self::of_gradient));
        let mut scored: Vec<(f32, Self)> = maps.map(|map| (map.misfit(pixels), map)).collect();
        scored.sort_by_number(|one| f64::from(one.0));
        let (misfit, map) = scored.remove(0);
        let rival = scored.iter().find(|(_, other)| other.family() != map.family())?.0;
        let farthest = if is_as_drawn(pixels) { EXACT } else { (CLEAR_LEAD * rival).clamp(SMOOTHED, BLENDED) };
        (misfit < farthest).then_some(map)
    }

    /// The map of a figure's own colour bar, if the pixels lie on it.
    pub(super) fn of_bar(bar: &[Colour], pixels: ArrayView2<Colour>) -> Option<Self> {
        (bar.len() > 1).then(|| Self::through("", bar)).filter(|map| map.misfit(pixels) < BLENDED)
    }

    /// Whether the picture is nothing but one known map, as it was drawn.
    pub(super) fn holds_all(pixels: ArrayView2<Colour>) -> bool {
        is_as_drawn(pixels) && Self::recognise(pixels).is_some()
    }

    /// Editions of one map share it.
    fn family(&self) -> &str {
        ["jet", "parula"].into_iter().find(|family| self.name.contains(family)).unwrap_or(self.name)
    }

    /// The pixels' mean distance.
    fn misfit(&self, pixels: ArrayView2<Colour>) -> f32 {
        // A prime stride, so that the sample does not fall on one column.
        let places = (0..SAMPLE_PIXELS).map(|index| index * 1_000_003 % pixels.len());
        let pixel = |place: usize| pixels[[place / pixels.ncols(), place % pixels.ncols()]];
        places.map(|place| self.nearest(pixel(place)).1.min(FARTHEST)).sum::<f32>() / SAMPLE_PIXELS as f32
    }

    pub(super) fn is_grey(&self) -> bool {
        self.name == MAPS[0].0
    }

    /// From 0 to 1, or NaN for a colour that is not on the map.
    pub(super) fn level(&self, pixel: Colour) -> f32 {
        let (level, distance) = self.nearest(pixel);
        if distance > FARTHEST { f32::NAN } else { (level as f32 + 0.5) / LEVELS as f32 }
    }

    fn nearest(&self, pixel: Colour) -> (usize, f32) {
        let [red, green, blue] = pixel.map(f32::from);
        let mut best = (0, f32::INFINITY);
        for (level, colour) in self.colours.iter().enumerate() {
            let (r, g, b) = (colour[0] - red, colour[1] - green, colour[2] - blue);
            // JPEG keeps brightness at full resolution and blurs hue, so brightness counts for more.
            let brightness = 0.299 * r + 0.587 * g + 0.114 * b;
            let squared = (r * r + g * g + b * b) / 3.0 + 2.0 * brightness * brightness;
            if squared < best.1 {
                best = (level, squared);
            }
        }
        (best.0, best.1.sqrt())
    }
}

/// Whether it has no more colours than a map, so that nothing has blended them.
fn is_as_drawn(pixels: ArrayView2<Colour>) -> bool {
    let mut seen = HashSet::new();
    pixels.iter().filter(|pixel| seen.insert(**pixel)).nth(LEVELS).is_none()
}
