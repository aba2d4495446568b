//! Spectrograms on shared axes with one colour bar.

use ndarray::{Array2, ArrayView2};
use plotters::style::text_anchor::HPos;

use super::axes::{Axis, Edge, extent};
use super::canvas::{Area, Canvas, LABEL_SIZE, Lettering};
use super::colour::{ALERT, ColourScale, GAP};
use super::raster::{rasterise, usual_step};
use crate::error::Error;
use crate::signal::Spectrogram;

const WIDTH: i32 = 1400;
const LEFT_MARGIN: i32 = 104;
const PANEL_TITLE_HEIGHT: i32 = 38;
const BOTTOM_MARGIN: i32 = 70;
/// The deepest automatic colour range; a noise-free picture has no floor to end it.
const DEEPEST_RANGE_DB: f64 = 70.0;

/// One picture of time against Doppler.
#[derive(Clone, Debug)]
pub(crate) struct Panel<'a> {
    pub(crate) title: String,
    /// Ascending, one for each row of `values`; gaps are drawn as gaps.
    pub(crate) time_s: &'a [f64],
    /// Ascending, one for each column.
    pub(crate) doppler_hz: &'a [f64],
    /// NaN is drawn as a gap.
    pub(crate) values: ArrayView2<'a, f32>,
    /// With this, `values` are linear power and this power is 0 dB. Without, they are dB.
    pub(crate) reference_power: Option<f32>,
}

impl<'a> Panel<'a> {
    /// A spectrogram in dB over `reference_power`.
    pub(crate) fn new(title: impl Into<String>, spectrogram: &'a Spectrogram, reference_power: f32) -> Self {
        Self {
            title: title.into(),
            time_s: &spectrogram.time_s,
            doppler_hz: &spectrogram.doppler_hz,
            values: spectrogram.power.view(),
            reference_power: Some(reference_power),
        }
    }
}

/// A figure of panels. Set what is needed, and take the rest from `Default`.
#[derive(Clone, Debug, Default)]
pub(crate) struct HeatMaps<'a> {
    pub(crate) title: String,
    /// A smaller line under the title.
    pub(crate) note: String,
    pub(crate) synthetic: bool,
    pub(crate) panels: Vec<Panel<'a>>,
    /// Panels stand in a row instead of a column.
    pub(crate) side_by_side: bool,
    /// Adds an axis of radial velocity.
    pub(crate) wavelength_m: Option<f64>,
    /// "Time (s)" if absent.
    pub(crate) time_label: Option<&'a str>,
    /// The title of the colour bar.
    pub(crate) level_label: &'a str,
    /// The ends of the colour bar; if absent, from the first panel's floor to its peak.
    pub(crate) level_range_db: Option<[f64; 2]>,
    /// The Doppler to show; all if absent.
    pub(crate) doppler_range_hz: Option<[f64; 2]>,
    /// The values are signed differences, drawn from blue through white to red.
    pub(crate) differences: bool,
    /// In pixels; the figure is 1400 wide. If absent it suits the number of panels.
    pub(crate) panel_height: Option<i32>,
    /// A dotted line over every panel: its times, and its Dopplers.
    pub(crate) overlay: Option<[&'a [f64]; 2]>,
}

impl HeatMaps<'_> {
    pub(crate) fn png(&self) -> Result<Vec<u8>, Error> {
        let areas = self.layout();
        let (Some(&first), Some(&last)) = (areas.first(), areas.last()) else {
            return Err(Error::data("a figure has no panels", "Give at least one spectrogram"));
        };
        let time = Axis::linear(extent(self.panels.iter().flat_map(|panel| outer_edges(panel.time_s))));
        let band = extent(self.panels.iter().flat_map(|panel| outer_edges(panel.doppler_hz)));
        let doppler = Axis::linear(self.doppler_range_hz.unwrap_or(band));
        let levels: Vec<_> =
            self.panels.iter().map(|panel| self.levels_db(panel, &time, &doppler, first)).collect();
        let level = Axis::linear(self.level_range_db.unwrap_or_else(|| floor_to_peak(&levels[0])));
        let scale = if self.differences { ColourScale::Difference } else { ColourScale::Level };

        let mut canvas = Canvas::new(WIDTH, last.bottom() + BOTTOM_MARGIN);
        canvas.heading(LEFT_MARGIN, &self.title, &self.note, self.synthetic);
        for ((panel, levels), &area) in self.panels.iter().zip(&levels).zip(&areas) {
            paint(&mut canvas, area, scale, |column, row| level.share(levels[[column, row]].into()));
            if let Some(line) = self.overlay {
                draw_dotted(&mut canvas, area, [&time, &doppler], line);
            }
            let title = Canvas::shortened(&panel.title, LABEL_SIZE, area.width);
            canvas.text(&title, (area.left, area.top - 16), Lettering::new(LABEL_SIZE, HPos::Left));
            let time_label = self.time_label.unwrap_or("Time (s)");
            time.draw(&mut canvas, area, Edge::Bottom, (area.top == last.top).then_some(time_label));
            doppler.draw(&mut canvas, area, Edge::Left, (area.left == first.left).then_some("Doppler (Hz)"));
            if let Some(wavelength_m) = self.wavelength_m.filter(|_| area.left == last.left) {
                let velocity = Axis::linear(doppler.range().map(|doppler_hz| doppler_hz * wavelength_m / 2.0));
                velocity.draw(&mut canvas, area, Edge::Right, Some("Velocity (m/s)"));
            }
        }
        let bar = Area { left: WIDTH - 116, top: first.top, width: 22, height: last.bottom() - first.top };
        paint(&mut canvas, bar, scale, |_, row| (row as f64 + 0.5) / f64::from(bar.height));
        level.draw(&mut canvas, bar, Edge::Right, Some(self.level_label));
        canvas.png(scale)
    }

    fn layout(&self) -> Vec<Area> {
        const BETWEEN: i32 = 36;
        let count = self.panels.len() as i32;
        let (columns, rows) = if self.side_by_side { (count.max(1), 1) } else { (1, count) };
        let height = self.panel_height.unwrap_or(if rows == 1 { 480 } else { 290 }).max(1);
        let right_margin = if self.wavelength_m.is_some() { 226 } else { 146 };
        let width = ((WIDTH - LEFT_MARGIN - right_margin + BETWEEN) / columns - BETWEEN).max(1);
        let titled = self.panels.iter().any(|panel| !panel.title.is_empty());
        let above = if titled { PANEL_TITLE_HEIGHT } else { 8 };
        let top = Canvas::heading_height(&self.title, &self.note, self.synthetic) + above - 6;
        let area = |index: i32| Area {
            left: LEFT_MARGIN + index % columns * (width + BETWEEN),
            top: top + index / columns * (height + above + 8),
            width,
            height,
        };
        (0..count).map(area).collect()
    }

    /// The strongest of the cells in each pixel.
    fn levels_db(&self, panel: &Panel<'_>, time: &Axis, doppler: &Axis, area: Area) -> Array2<f32> {
        let axes =
            [(panel.time_s, time, area.width as usize), (panel.doppler_hz, doppler, area.height as usize)];
        let mut levels =
            if self.differences {
                rasterise(panel.values, axes, |kept, next| {
                    if kept.is_nan() || next.abs() > kept.abs() { next } else { kept }
                })
            } else {
                rasterise(panel.values, axes, f32::max)
            };
        if let Some(reference) = panel.reference_power {
            levels.mapv_inplace(|power| 10.0 * (power / reference).log10());
        }
        levels
    }
}

fn outer_edges(centres: &[f64]) -> [f64; 2] {
    let half_step = usual_step(centres) / 2.0;
    [centres.first().unwrap_or(&f64::NAN) - half_step, centres.last().unwrap_or(&f64::NAN) + half_step]
}

/// From just under the usual level to the peak.
fn floor_to_peak(levels_db: &Array2<f32>) -> [f64; 2] {
    let mut levels: Vec<f32> = levels_db.iter().copied().filter(|level| level.is_finite()).collect();
    let [_, peak] = extent(levels.iter().map(|&level| level.into()));
    if levels.is_empty() {
        return [0.0, 1.0];
    }
    let quartile = levels.len() / 4;
    let floor = f64::from(*levels.select_nth_unstable_by(quartile, f32::total_cmp).1);
    [floor.max(peak - DEEPEST_RANGE_DB), peak]
}

/// Colours `area` by each pixel's share of the scale, given its column and its row from the bottom.
fn paint(canvas: &mut Canvas, area: Area, scale: ColourScale, share: impl Fn(usize, usize) -> f64) {
    let steps = scale.steps();
    let mut rgb = Vec::with_capacity((3 * area.width * area.height) as usize);
    for row in (0..area.height as usize).rev() {
        for share in (0..area.width as usize).map(|column| share(column, row)) {
            let step = ((share * steps.len() as f64) as usize).min(steps.len() - 1);
            let colour = if share.is_nan() { GAP } else { steps[step] };
            rgb.extend([colour.0, colour.1, colour.2]);
        }
    }
    canvas.blit(area, &rgb);
    canvas.outline(area);
}

/// Dots leave the picture under the line in view.
fn draw_dotted(
    canvas: &mut Canvas,
    area: Area,
    [time, doppler]: [&Axis; 2],
    [time_s, doppler_hz]: [&[f64]; 2],
) {
    const DOT_PIXELS: f64 = 4.0;
    const APART_PIXELS: f64 = 9.0;
    let pixel = |(&time_s, &doppler_hz): (&f64, &f64)| {
        let across = f64::from(area.left) + time.share(time_s) * f64::from(area.width);
        (across, f64::from(area.bottom()) - doppler.share(doppler_hz) * f64::from(area.height))
    };
    let mut dots: Vec<[(f64, f64); 2]> = Vec::new();
    for (x, y) in time_s.iter().zip(doppler_hz).map(pixel) {
        if dots.last().is_none_or(|[last, _]| (last.0 - x).hypot(last.1 - y) >= APART_PIXELS) {
            dots.push([(x, y); 2]);
        }
    }
    canvas.stroke(&dots, DOT_PIXELS, ALERT, area);
}
