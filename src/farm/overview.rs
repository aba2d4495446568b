//! The farm's page: a range–Doppler picture that marks the turbines, and a link to each report.

use minijinja::{Value, context};
use ndarray::{Array1, Array2, Axis};

use super::range_axis::RangeAxis;
use super::{Turbine, tally};
use crate::error::Error;
use crate::io::RangeFile;
use crate::report::page::{self, Picture};
use crate::report::plot::{HeatMaps, Mark, Panel};
use crate::signal::{Recording, Spectrogram, Transform, Window};
use crate::threads::OnThreads;

/// For pulses. Its window keeps a tower's line narrow.
const TRANSFORM: Transform =
    Transform { burst: Some(128), hop: Some(64), fft: Some(128), window: Some(Window::Blackman) };
/// The picture comes from at most this many pieces of the recording, from its start.
const MOST_PIECES: usize = 8;
/// Small, since no fit waits for the rest of its piece here.
const PIECE_VALUES: usize = 1 << 23;

pub(super) fn page(
    file: &RangeFile<'_>,
    axis: &RangeAxis,
    turbines: &[Turbine],
    title: &str,
    synthetic: bool,
) -> Result<String, Error> {
    let pictures = picture(file, axis, turbines, synthetic)?.map(|png| ("range_doppler", Picture::Png(png)));
    let lines: Vec<Value> = turbines.iter().map(line).collect();
    page::render(
        "farm.html",
        context! { title, synthetic, tally => tally(turbines), lines },
        pictures.as_slice(),
    )
}

pub(super) fn picture(
    file: &RangeFile<'_>,
    axis: &RangeAxis,
    turbines: &[Turbine],
    synthetic: bool,
) -> Result<Option<Vec<u8>>, Error> {
    let Some((mut peaks, like)) = peak_spectra(file) else { return Ok(None) };
    let mut places: Vec<f64> = (0..file.cells).map(|cell| axis.place(cell as f64)).collect();
    if places.first() > places.last() {
        places.reverse();
        peaks.invert_axis(Axis(0));
    }
    let mark = |(number, turbine): (usize, &Turbine)| {
        let parameters = &turbine.result.parameters;
        let hub_hz = parameters.doppler_offset_hz.value.unwrap_or(0.0);
        let tip_hz = parameters.max_doppler_hz.value.unwrap_or(0.0);
        Mark {
            label: number.to_string(),
            across: turbine.place,
            doppler_hz: [hub_hz - tip_hz, hub_hz + tip_hz],
        }
    };
    let figure = HeatMaps {
        panels: vec![Panel::new("", peaks.view())],
        centres: [&places, &like.doppler_hz],
        labels: [Some(if axis.is_known() { "Range (m)" } else { "Range cell" }), None],
        marks: (1..).zip(turbines).map(mark).collect(),
        ..HeatMaps::of(&like, "Strongest echo at each range and Doppler", synthetic)
    };
    figure.png().map(Some)
}

/// By cell and bin, the most that any frame holds; and a spectrogram with those bins.
fn peak_spectra(file: &RangeFile<'_>) -> Option<(Array2<f32>, Spectrogram)> {
    let cells: Vec<usize> = (0..file.cells).collect();
    let pieces = file.cells.saturating_mul(file.values_per_cell).div_ceil(PIECE_VALUES).max(1);
    let edge_s =
        |piece: usize| file.span_s[0] + (file.span_s[1] - file.span_s[0]) * piece as f64 / pieces as f64;
    let spectrogram = |recording: Recording| match recording {
        Recording::Spectrogram(spectrogram) => Some(spectrogram),
        Recording::Pulses(pulses) => pulses.spectrogram(&TRANSFORM).ok(),
    };
    let peak = |spectrogram: Spectrogram| {
        spectrogram.power.fold_axis(Axis(0), f32::NAN, |most, power| most.max(*power))
    };
    let mut held: Option<(Array2<f32>, Spectrogram)> = None;
    for piece in 0..pieces.min(MOST_PIECES) {
        // A piece may lie wholly in a gap.
        let Ok((recordings, _)) = file.read(&cells, [edge_s(piece), edge_s(piece + 1)]) else { continue };
        let Some(like) = recordings.first().cloned().and_then(spectrogram) else { continue };
        let peaks: Vec<Option<Array1<f32>>> = recordings.par_map(|cell| spectrogram(cell).map(peak));
        let (most, _) = held
            .get_or_insert_with(|| (Array2::from_elem((file.cells, like.doppler_hz.len()), f32::NAN), like));
        for (mut most, peaks) in most.rows_mut().into_iter().zip(&peaks) {
            most.iter_mut().zip(peaks.iter().flatten()).for_each(|(most, peak)| *most = most.max(*peak));
        }
    }
    held
}

fn line(turbine: &Turbine) -> Value {
    context! { link => turbine.link, range => turbine.range_in_words(), trusted => turbine.result.quality.trusted,
    ..Value::from_serialize(turbine.headline())
        }
}
