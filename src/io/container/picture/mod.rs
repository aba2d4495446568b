//! A picture of a spectrogram, a whole figure or its plot area, with time to the right and Doppler upwards.

mod cells;
mod colours;
mod figure;

use std::collections::HashMap;
use std::io::Cursor;

use image::buffer::ConvertBuffer;
use image::{DynamicImage, RgbaImage};
use ndarray::{Array2, ArrayView2, Axis, Slice};

use super::bytes::Bytes;
use super::guard::guarded;
use crate::io::contents::{Array, Contents, Notes};
use crate::io::fault::{Fault, Outcome, refuse, refuse_damaged};
use crate::io::limits::PIXELS;
use crate::io::options::ReadOptions;
use crate::io::ramp::{finite_mean, median};
use cells::Cells;
use colours::{Colour, ColourMap};
use figure::Figure;

/// The usual range of a published figure. It changes the levels, but not the motion.
const USUAL_LEVELS_DB: [f64; 2] = [0.0, 60.0];
/// A spectrogram's background lies under this much of its colour scale.
const HIGHEST_BACKGROUND: f64 = 0.6;

pub(super) fn list(bytes: &Bytes, options: &ReadOptions, notes: &mut Notes) -> Outcome<Contents> {
    let pixels = decode(&bytes.whole()?)?;
    let figure = find_figure(pixels.view())?;
    if let Some(Figure { plot: [rows, columns], .. }) = &figure {
        notes.assume(format!(
            "the plot area is columns {} to {} and rows {} to {} of the figure, and the rest is cut away",
            columns.start,
            columns.end - 1,
            rows.start,
            rows.end - 1
        ));
    }
    let plot = figure.as_ref().map_or(pixels.view(), |figure| figure::cut(pixels.view(), &figure.plot));
    let levels = levels(plot, figure.as_ref().and_then(|figure| figure.bar.as_deref()), options, notes)?;
    let [down, across] = figure.map_or([[0.0; 2]; 2], |figure| figure.overhang);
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
        .with("plot_columns", width as f64)
        .with("plot_rows", height as f64);
    picture.scales = vec![Some("time".into()), Some("doppler".into())];

    let mut contents = Contents::new("picture");
    contents.add(picture)?;
    let axis = |cells: Cells, pixels: usize, [before, after]: [f64; 2], [from, to]: [f64; 2]| {
        let share = |cell| (before + cells.centre(cell)) / (before + pixels as f64 + after);
        (0..cells.count).map(|cell| from + (to - from) * share(cell)).collect()
    };
    match options.time_span_s.zip(options.doppler_span_hz) {
        Some((time_s, [bottom_hz, top_hz])) => {
            contents.add(Array::vector("time", axis(frames, width, across, time_s))?.with("units", "s"))?;
            contents.add(
                Array::vector("doppler", axis(bins, height, down, [top_hz, bottom_hz]))?.with("units", "Hz"),
            )?;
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
            return refuse_damaged("it has no pixels");
        }
        let image: RgbaImage = match reader()?.decode().map_err(Fault::damaged)? {
            // The usual kinds are converted here, where the code is optimised.
            DynamicImage::ImageRgb8(colours) => colours.convert(),
            DynamicImage::ImageLuma8(greys) => greys.convert(),
            other => other.into_rgba8(),
        };
        let on_white = |&image::Rgba([red, green, blue, alpha]): &image::Rgba<u8>| {
            [red, green, blue].map(|channel| 255 - (u16::from(255 - channel) * u16::from(alpha) / 255) as u8)
        };
        Ok(Array2::from_shape_vec((height as usize, width as usize), image.pixels().map(on_white).collect())?)
    })
}

/// `None` for a picture that is all plot.
fn find_figure(pixels: ArrayView2<Colour>) -> Outcome<Option<Figure>> {
    match figure::tinted_paper(pixels) {
        // A background that is clipped to the lowest colour looks like such paper, but has no letters on it.
        Some(paper) if !ColourMap::holds_all(pixels) => {
            let on_white = |&pixel: &Colour| match pixel {
                _ if pixel == paper => [255; 3],
                // The lines on dark paper are light.
                [red, green, blue] if paper[1] < 128 && red == green && green == blue => [255 - red; 3],
                _ => pixel,
            };
            Figure::find(pixels.map(on_white).view())
        }
        _ if is_ink_on_paper(pixels) => {
            Ok(Figure::find(pixels).ok().flatten().filter(|figure| figure.bar.is_some()))
        }
        _ => Figure::find(pixels),
    }
}

/// Whether it is grey on white all over, so that its background cannot be told from a margin.
fn is_ink_on_paper(pixels: ArrayView2<Colour>) -> bool {
    5 * pixels.iter().filter(|pixel| **pixel == [255; 3]).count() > 3 * pixels.len()
        && ColourMap::recognise(pixels).is_some_and(|map| map.is_grey())
}

/// Each pixel's place on the colour scale, from 0 to 1.
fn levels(
    pixels: ArrayView2<Colour>,
    bar: Option<&[Colour]>,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Outcome<Array2<f32>> {
    let own = bar.and_then(|bar| ColourMap::of_bar(bar, pixels));

    let Some(map) = own.or_else(|| ColourMap::recognise(pixels)) else {
        let remedy =
            format!("Give the whole figure with its colour bar, or draw it in one of {}", ColourMap::names());
        return refuse("its colours follow no known colour map", remedy);
    };
    let mut known = HashMap::new();
    let mut levels = pixels.map(|&pixel| *known.entry(pixel).or_insert_with(|| map.level(pixel)));
    notes.read(if map.name.is_empty() {
        "the colours are those of its colour bar".into()
    } else {
        format!("the colour map is {}, going by the colours", map.name)
    });
    let is_turned = options.level_span_db.is_some_and(|[low, high]| low > high);
    if !is_turned && runs_backwards(levels.view(), map.is_grey()) {
        notes.assume("the colour map is reversed, since the background is at its upper end");
        levels.mapv_inplace(|level| 1.0 - level);
    }
    Ok(levels)
}

/// Most of a spectrogram is background, and its few lines and flashes stand over that.
fn runs_backwards(levels: ArrayView2<f32>, is_grey: bool) -> bool {
    let background = median(levels.iter().step_by(7).map(|&level| level.into())).unwrap_or(0.0);

    let means: Vec<f64> = levels.rows().into_iter().map(finite_mean).filter(|mean| mean.is_finite()).collect();
    let usual = median(means.iter().copied()).unwrap_or(0.0);
    let lines_sink = means.iter().map(|mean| (mean - usual).powi(3)).sum::<f64>() < 0.0;
    background > HIGHEST_BACKGROUND && is_grey || background > 0.5 && lines_sink
}
