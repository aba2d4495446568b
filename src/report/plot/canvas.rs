//! A picture whose pixels are places in a palette. As a PNG, a noisy heat map then takes a quarter of the size.

use std::collections::HashMap;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::colour::ColourScale;
use super::style::cannot_draw;
use crate::error::Error;

pub(super) struct Canvas {
    /// Width and height.
    pub(super) size: [u32; 2],
    /// As a PNG holds them: each row starts with the number of its filter, which is none.
    rows: Vec<u8>,
    palette: Vec<[u8; 3]>,
    /// The nearest place of each colour that was met.
    known: HashMap<[u8; 3], u8>,
}

impl Canvas {
    /// Blank paper, which is every palette's first colour.
    pub(super) fn new(size: [u32; 2], scale: ColourScale) -> Self {
        let palette = scale.palette().iter().map(|colour| [colour.0, colour.1, colour.2]).collect();
        Self { size, rows: vec![0; (size[0] as usize + 1) * size[1] as usize], palette, known: HashMap::new() }
    }

    pub(super) fn nearest(&mut self, colour: [u8; 3]) -> u8 {
        let distance =
            |entry: &[u8; 3]| (0..3).map(|c| u32::from(entry[c].abs_diff(colour[c])).pow(2)).sum::<u32>();
        // The place rides in the low byte, which lets the search vectorise.
        let search = || {
            (0..).zip(&self.palette).map(|(place, entry)| distance(entry) << 8 | place).fold(u32::MAX, u32::min)
                as u8
        };
        *self.known.entry(colour).or_insert_with(search)
    }

    /// The pixels from this one to the right.
    pub(super) fn rightwards(&mut self, [x, y]: [u32; 2]) -> &mut [u8] {
        let length = self.size[0] as usize + 1;
        &mut self.rows[y as usize * length..][x as usize + 1..length]
    }

    /// Replaces one pixel's colour by what `change` makes of it.
    pub(super) fn change(&mut self, [x, y]: [u32; 2], change: impl FnOnce([u8; 3]) -> [u8; 3]) {
        let at = y as usize * (self.size[0] as usize + 1) + x as usize + 1;
        self.rows[at] = self.nearest(change(self.palette[usize::from(self.rows[at])]));
    }

    pub(super) fn png(&self) -> Result<Vec<u8>, Error> {
        // The png crate's own levels are several times slower, or twice as large.
        let mut squeezed = ZlibEncoder::new(Vec::new(), Compression::new(1));
        let data = squeezed.write_all(&self.rows).and_then(|()| squeezed.finish()).map_err(cannot_draw)?;

        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0], self.size[1]);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(self.palette.concat());
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_chunk(png::chunk::IDAT, &data).and_then(|()| writer.finish()))
            .map_err(cannot_draw)?;
        Ok(bytes)
    }
}

/// Whether a file that begins with `head` is one of our pictures. Their palette begins alike in every release.
pub(crate) fn is_own_png(head: &[u8]) -> bool {
    const MARK: &[u8] = b"PLTE\xff\xff\xff\x66\x66\x66\xe6\xe6\xe6\xb8\xb8\xb8";
    head.starts_with(b"\x89PNG") && head.windows(MARK.len()).any(|bytes| bytes == MARK)
}
