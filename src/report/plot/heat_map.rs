//! Spectrograms on shared axes with one colour bar.

use ndarray::{Array2, ArrayView2};
use plotters::coord::Shift;
use plotters::coord::cartesian::Cartesian2d;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, extent};
use super::bitmap::Bitmap;
use super::canvas::Canvas;
use super::colour::{ColourScale, FAINT_INK, GAP, quick_decibels};
use super::overlay::{Mark, draw_dotted, draw_marks};
use super::raster::{Raster, strongest, usual_step};
use super::style::{
    BOTTOM_LABELS, Drawn, Heading, LABEL_SIZE, TICK_LENGTH, TICK_SIZE, cannot_draw, lettering, shortened,
    style_mesh,
};
use crate::error::Error;
use crate::signal::Spectrogram;
use crate::threads::OnThreads;

const WIDTH: u32 = 1400;
const PANEL_TITLE_HEIGHT: u32 = 38;
/// The least room beside a plot for an axis' ticks and label, in pixels.
const SIDE_LABELS: u32 = 96;
const COLOUR_BAR_LABELS: u32 = 82;
const COLOUR_BAR_WIDTH: u32 = 22;
/// The blank border of a figure, in pixels.
const BORDER: u32 = 8;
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
    pub(crate) panel_height: Option<u32>,
    /// A dotted line over every panel: its times, and its Dopplers.
    pub(crate) overlay: Option<[&'a [f64]; 2]>,
    pub(crate) marks: Vec<Mark>,
}

/// Where a plot lies in its figure, without its labels, in pixels.
#[derive(Clone, Copy)]
struct Place {
    left: u32,
    top: u32,
    width: u32,
    height: u32,
}

type Figure<'a> = DrawingArea<Bitmap<'a>, Shift>;
pub(super) type Plot<'a, 'b> = ChartContext<'a, Bitmap<'b>, Cartesian2d<Axis, Axis>>;

impl HeatMaps<'_> {
    pub(crate) fn png(&self) -> Result<Vec<u8>, Error> {
        let heading = Heading { title: &self.title, note: &self.note, synthetic: self.synthetic };
        let band = extent(self.panels.iter().flat_map(|panel| outer_edges(panel.doppler_hz)));
        let doppler = Axis::linear(self.doppler_range_hz.unwrap_or(band)).up(self.height());
        let places = self.layout(heading.height(), doppler);
        let (Some(&first), Some(&last)) = (places.first(), places.last()) else {
            return Err(Error::data("a figure has no panels", "Give at least one spectrogram"));
        };
        let time = extent(self.panels.iter().flat_map(|panel| outer_edges(panel.time_s)));
        let time = Axis::linear(time).across(first.width);
        let levels = self.panels.iter().par_map(|panel| self.levels_db(panel, &time, &doppler, first));
        let level = Axis::linear(self.level_range_db.unwrap_or_else(|| floor_to_peak(&levels[0].values)));
        let scale = if self.differences { ColourScale::Difference } else { ColourScale::Level };

        let bottom = last.top + last.height;
        let left = WIDTH - BORDER - COLOUR_BAR_LABELS - COLOUR_BAR_WIDTH;
        let bar = Place { left, top: first.top, width: COLOUR_BAR_WIDTH, height: bottom - first.top };

        let mut canvas = Canvas::new([WIDTH, bottom + BOTTOM_LABELS + BORDER], scale);
        for (levels, &place) in levels.iter().zip(&places) {
            paint(&mut canvas, place, scale, levels, level.ends());
        }
        let ramp = Raster {
            values: Array2::from_shape_fn((1, bar.height as usize), |(_, row)| row as f32 + 0.5),
            places: [vec![0; bar.width as usize], (0..bar.height as usize).collect()],
        };
        paint(&mut canvas, bar, scale, &ramp, [0.0, bar.height.into()]);

        let draw = |figure: Figure<'_>| {
            heading.draw(&figure, first.left, 1)?;
            for &Place { left, top, width, height } in places.iter().chain([&bar]) {
                let [left, top, right, bottom] = [left, top, left + width, top + height].map(u32::cast_signed);
                figure
                    .draw(&Rectangle::new([(left - 1, top - 1), (right, bottom)], FAINT_INK))
                    .map_err(cannot_draw)?;
            }
            for (panel, &place) in self.panels.iter().zip(&places) {
                let title = shortened(&panel.title, LABEL_SIZE, place.width);
                let style = lettering(LABEL_SIZE).pos(Pos::new(HPos::Left, VPos::Center));
                figure
                    .draw_text(&title, &style, (place.left as i32, place.top as i32 - 16))
                    .map_err(cannot_draw)?;
                self.draw_axes(&figure, [first, place, last], [time, doppler])?;
            }
            let level = level.up(bar.height);
            let mut bar = plot(&figure, bar, [0, 0, level.side_room().min(COLOUR_BAR_LABELS)], [time, level])?;
            let mut mesh = bar.configure_mesh();
            style_mesh(&mut mesh, 1);
            mesh.disable_mesh().y_desc(self.level_label).draw().map_err(cannot_draw)
        };
        draw(
            Bitmap { size: canvas.size, change: &mut |at, blend| canvas.change(at, blend) }.into_drawing_area(),
        )?;
        canvas.png()
    }

    /// Of each panel, in pixels.
    fn height(&self) -> u32 {
        self.panel_height.unwrap_or(if self.side_by_side || self.panels.len() == 1 { 480 } else { 290 }).max(1)
    }

    fn velocity(&self, doppler: Axis) -> Option<Axis> {
        let wavelength_m = self.wavelength_m?;
        Some(Axis::linear(doppler.ends().map(|doppler_hz| doppler_hz * wavelength_m / 2.0)).up(self.height()))
    }

    fn layout(&self, heading_height: u32, doppler: Axis) -> Vec<Place> {
        const BETWEEN: u32 = 36;
        let count = self.panels.len() as u32;
        let (columns, height) = (if self.side_by_side { count.max(1) } else { 1 }, self.height());
        let left = BORDER + doppler.side_room().max(SIDE_LABELS);
        let before_bar =
            self.velocity(doppler).map_or(30, |velocity| velocity.side_room().max(SIDE_LABELS) + 14);
        let right = WIDTH - BORDER - COLOUR_BAR_LABELS - COLOUR_BAR_WIDTH - before_bar;
        let width = ((right - left + BETWEEN) / columns).saturating_sub(BETWEEN).max(1);
        let titled = self.panels.iter().any(|panel| !panel.title.is_empty());
        let above = if titled { PANEL_TITLE_HEIGHT } else { 8 };
        let place = |index: u32| Place {
            left: left + index % columns * (width + BETWEEN),
            top: heading_height + above - 6 + index / columns * (height + above + 8),
            width,
            height,
        };
        (0..count).map(place).collect()
    }

    /// Draws the axes and the overlay of the panel at `place`. Only the outer panels' ticks are labelled.
    fn draw_axes(
        &self,
        figure: &Figure<'_>,
        [first, place, last]: [Place; 3],
        [time, doppler]: [Axis; 2],
    ) -> Drawn {
        let (is_leftmost, is_lowest) = (place.left == first.left, place.top == last.top);
        let velocity = self.velocity(doppler).filter(|_| place.left == last.left);
        let room = [
            if is_leftmost { doppler.side_room() } else { TICK_LENGTH + 1 },
            if is_lowest { BOTTOM_LABELS } else { TICK_LENGTH + 1 },
            velocity.map_or(0, |velocity| velocity.side_room()),
        ];
        let mut panel =
            plot(figure, place, room, [time, doppler])?.set_secondary_coord(time, velocity.unwrap_or(doppler));
        if let Some(line) = self.overlay {
            draw_dotted(&mut panel, line)?;
        }
        draw_marks(&mut panel, &self.marks)?;
        let unlabelled = |_: &f64| String::new();
        let mut mesh = panel.configure_mesh();
        style_mesh(&mut mesh, 1);
        if is_lowest {
            mesh.x_desc(self.time_label.unwrap_or("Time (s)"));
        } else {
            mesh.x_label_formatter(&unlabelled);
        }
        if is_leftmost {
            mesh.y_desc("Doppler (Hz)");
        } else {
            mesh.y_label_formatter(&unlabelled);
        }
        mesh.disable_mesh().draw().map_err(cannot_draw)?;
        panel
            .configure_secondary_axes()
            .label_style(lettering(TICK_SIZE))
            .axis_desc_style(lettering(LABEL_SIZE))
            .axis_style(FAINT_INK)
            .set_all_tick_mark_size(TICK_LENGTH)
            .y_desc("Velocity (m/s)")
            .draw()
            .map_err(cannot_draw)
    }

    /// The strongest of the cells in each pixel.
    fn levels_db(&self, panel: &Panel<'_>, time: &Axis, doppler: &Axis, place: Place) -> Raster {
        let axes =
            [(panel.time_s, time, place.width as usize), (panel.doppler_hz, doppler, place.height as usize)];
        let mut levels = strongest(panel.values, axes, self.differences);
        if let Some(reference) = panel.reference_power {
            levels.values.mapv_inplace(|power| quick_decibels(power / reference));
        }
        levels
    }
}

/// From half a step before the first cell to half a step after the last.
pub(crate) fn outer_edges(centres: &[f64]) -> [f64; 2] {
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

/// A chart at `place`, with room for labels to its left, below it and to its right.
fn plot<'a, 'b>(
    figure: &Figure<'b>,
    place: Place,
    [left, below, right]: [u32; 3],
    [across, up]: [Axis; 2],
) -> Result<Plot<'a, 'b>, Error> {
    let size = (left + place.width + right, place.height + below);
    ChartBuilder::on(&figure.clone().shrink((place.left - left, place.top), size))
        .y_label_area_size(left)
        .x_label_area_size(below)
        .right_y_label_area_size(right)
        .build_cartesian_2d(across, up)
        .map_err(cannot_draw)
}

/// Colours `place` by `levels`. The scale spans the last two.
fn paint(canvas: &mut Canvas, place: Place, scale: ColourScale, levels: &Raster, [lowest, highest]: [f64; 2]) {
    let colours = scale.steps().into_iter().chain([GAP]);
    let colours: Vec<u8> = colours.map(|colour| canvas.nearest([colour.0, colour.1, colour.2])).collect();
    let gap = (colours.len() - 1) as f32;
    let (lowest, per_level) = (lowest as f32, gap / (highest - lowest) as f32);
    let [columns, rows] = &levels.places;
    // `min` passes over NaN, which so becomes a gap.
    let steps = levels.values.mapv(|level| ((level - lowest) * per_level).clamp(0.0, gap - 1.0).min(gap) as u8);
    let (mut y, mut pixels) = (place.top, vec![0; columns.len()]);
    for run in rows.chunk_by(usize::eq).rev() {
        let steps = steps.column(run[0]);
        pixels
            .iter_mut()
            .zip(columns)
            .for_each(|(pixel, &column)| *pixel = colours[usize::from(steps[column])]);
        for _ in run {
            canvas.rightwards([place.left, y])[..pixels.len()].copy_from_slice(&pixels);
            y += 1;
        }
    }
}
