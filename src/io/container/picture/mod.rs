//! A picture of a spectrogram, cropped to its axes, with time to the right and Doppler upwards.

mod cells;
mod colours;

use std::collections::HashMap;
use std::io::Cursor;

use ndarray::{Array2, ArrayView1, Axis, Slice};

use super::bytes::Bytes;
use super::guard::guarded;
use crate::io::contents::{Array, Contents, Notes};
use crate::io::fault::{Fault, Outcome};
use crate::io::limits::PIXELS;
use crate::io::options::ReadOptions;
use crate::io::ramp::median;
use cells::Cells;
use colours::{Colour, ColourMap};

/// The usual range of a published figure. It changes the levels, but not the motion.
const USUAL_LEVELS_DB: [f64; 2] = [0.0, 60.0];
/// The most that pixels may lie off the nearest colour map, as a share of the farthest allowed.
const POOREST_MATCH: f32 = 0.4;
/// A blank border wider than this share of the picture is a margin, not a frame line.
const WIDEST_BORDER: f64 = 0.02;

pub(super) fn list(bytes: &Bytes, options: &ReadOptions, notes: &mut Notes) -> Outcome<Contents> {
    let levels = levels(&decode(&bytes.whole()?)?, notes)?;
    let (height, width) = levels.dim();
    let (frames, bins) = (Cells::find(levels.view()), Cells::find(levels.t()));
    notes.assume(format!(
        "{width} by {height} pixels show {} frames of {} bins, going by their grain",
        frames.count, bins.count
    ));
    let [low_db, high_db] = options.level_span_db.unwrap_or_else(|| {
        notes.assume(format!("the colours span {} dB; --level-span sets their range", USUAL_LEVELS_DB[1]));
        USUAL_LEVELS_DB
    });
    let level_db = |frame, bin| {
        let core = levels.slice_each_axis(|along| {
            Slice::from(if along.axis == Axis(0) { bins.core(bin, height) } else { frames.core(frame, width) })
        });
        let (sum, count) = core
            .iter()
            .filter(|level| level.is_finite())
            .fold((0.0, 0.0), |(sum, count), level| (sum + level, count + 1.0));
        low_db + (high_db - low_db) * f64::from(sum / count)
    };
    let values = (0..frames.count).flat_map(|frame| (0..bins.count).map(move |bin| level_db(frame, bin)));
    let mut picture = Array::held("picture", &[frames.count, bins.count], false, values.collect())?
        .with("units", "dB")
        .with("resampled", 1.0);
    picture.scales = vec![Some("time".into()), Some("doppler".into())];

    let mut contents = Contents::new("picture");
    contents.add(picture)?;
    let axis = |cells: Cells, pixels: usize, [from, to]: [f64; 2]| {
        (0..cells.count).map(|cell| from + (to - from) * cells.centre(cell) / pixels as f64).collect()
    };
    match options.time_span_s.zip(options.doppler_span_hz) {
        Some((time_s, [bottom_hz, top_hz])) => {
            contents.add(Array::vector("time", axis(frames, width, time_s))?.with("units", "s"))?;
            contents
                .add(Array::vector("doppler", axis(bins, height, [top_hz, bottom_hz]))?.with("units", "Hz"))?;
        }
        None => {
            contents.refusal = Some(Fault::new(
                "a picture does not say what its axes are",
                "Give its edges with --time-span LEFT:RIGHT in seconds and --doppler-span BOTTOM:TOP in Hz",
            ));
        }
    }
    Ok(contents)
}

/// The pixels as they look on white paper.
fn decode(bytes: &[u8]) -> Outcome<Array2<Colour>> {
    guarded(|| {
        let reader = || image::io::Reader::new(Cursor::new(bytes)).with_guessed_format();
        let (width, height) = reader()?.into_dimensions().map_err(Fault::damaged)?;
        if PIXELS.check(u64::from(width) * u64::from(height))? == 0 {
            return Err(Fault::damaged("it has no pixels"));
        }
        let image = reader()?.decode().map_err(Fault::damaged)?.into_rgba8();
        let on_white = |&image::Rgba([red, green, blue, alpha]): &image::Rgba<u8>| {
            [red, green, blue].map(|channel| 255 - (u16::from(255 - channel) * u16::from(alpha) / 255) as u8)
        };
        Ok(Array2::from_shape_vec((height as usize, width as usize), image.pixels().map(on_white).collect())?)
    })
}

/// Each pixel's place on the colour scale, from 0 to 1.
fn levels(pixels: &Array2<Colour>, notes: &mut Notes) -> Outcome<Array2<f32>> {
    let crop = "Crop it to the inside of its axes; its colours must be jet, parula, viridis, turbo or grey";
    let (map, mismatch) = ColourMap::recognise(pixels.as_slice().unwrap_or(&[[0; 3]]));
    if mismatch > POOREST_MATCH {
        return Err(Fault::new("its colours follow no known colour map", crop));
    }
    let mut known = HashMap::new();
    let mut levels = pixels.map(|&pixel| *known.entry(pixel).or_insert_with(|| map.level(pixel)));
    // Most of a spectrogram is background.
    let is_inverted = map.is_grey() && median(levels.iter().step_by(7).map(|&level| level.into())) > Some(0.6);
    let is_paper = |line: ArrayView1<Colour>| {
        2 * line.iter().filter(|pixel| pixel.iter().all(|&channel| channel >= 250)).count() > line.len()
    };
    let is_mostly_paper = 5 * pixels.iter().filter(|pixel| **pixel == [255; 3]).count() > 3 * pixels.len();
    for axis in [Axis(0), Axis(1)].into_iter().filter(|_| !(is_inverted && is_mostly_paper)) {
        let lines = || pixels.axis_iter(axis);
        let border = lines()
            .take_while(|line| is_paper(*line))
            .count()
            .max(lines().rev().take_while(|line| is_paper(*line)).count());
        if border as f64 > (WIDEST_BORDER * pixels.len_of(axis) as f64).max(2.0) {
            return Err(Fault::new(format!("it has a white margin of {border} pixels"), crop));
        }
    }
    if is_inverted {
        notes.assume("dark is strong, since most of the picture is light");
        levels.mapv_inplace(|level| 1.0 - level);
    }
    notes.read(format!("the colour map is {}, going by the colours", map.name));
    Ok(levels)
}
