//! Spectrograms on shared axes, with their colour bars. Lengths are in points.

use ndarray::ArrayView2;

use super::axis::{Axis, extent};
use super::colour::{ALERT, ColourMap, INK, PAPER, STEPS, quick_decibels};
use super::frame::{BELOW, BESIDE, LINE, MARGIN, SPACE};
use super::lettering::{CAPITAL, SIZE};
use super::raster::{Raster, strongest};
use super::sheet::{Image, Rectangle, Sheet};
use super::{SCREEN, png};
use crate::error::Error;
use crate::math::stats::quantile;
use crate::signal::{Spectrogram, usual_step};
use crate::threads::OnThreads;

const SCREEN_WIDTH: f64 = 1400.0 / SCREEN;
/// A smaller panel has no room for the titles of its axes.
pub(super) const SMALLEST_PANEL: [f64; 2] = [60.0, 42.0];
const BAR_WIDTH: f64 = 5.0;
/// Above a panel, for its title.
const ABOVE: f64 = LINE + 2.0 * SPACE;
/// The deepest automatic colour range; a noise-free picture has no floor to end it.
const DEEPEST_RANGE_DB: f64 = 70.0;
/// The ends and the title of the bar beside a panel of differences.
pub(crate) const DIFFERENCE_BAR: ([f64; 2], &str) = ([-15.0, 15.0], "Difference (dB)");

#[derive(Clone, Debug)]
pub(crate) struct Panel<'a> {
    pub(crate) title: String,
    /// To the right of the title, if there is room.
    pub(crate) remark: &'a str,
    /// By frame and bin. NaN is drawn as a gap.
    pub(crate) values: ArrayView2<'a, f32>,
    /// They are signed differences in dB.
    pub(crate) is_difference: bool,
}

impl<'a> Panel<'a> {
    pub(crate) fn new(title: impl Into<String>, values: ArrayView2<'a, f32>) -> Self {
        Self { title: title.into(), remark: "", values, is_difference: false }
    }
}

/// Two rings, one above the other, and a label.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    pub(crate) label: String,
    pub(crate) across: f64,
    pub(crate) doppler_hz: [f64; 2],
}

/// A figure of panels. Set what is needed, and take the rest from `Default`.
#[derive(Clone, Debug, Default)]
pub(crate) struct HeatMaps<'a> {
    pub(crate) title: String,
    /// A fainter line under the title.
    pub(crate) note: String,
    pub(crate) synthetic: bool,
    pub(crate) panels: Vec<Panel<'a>>,
    /// The centres of the frames and of the bins, ascending. Gaps are drawn as gaps.
    pub(crate) centres: [&'a [f64]; 2],
    /// The time and the Doppler to show; all where absent.
    pub(crate) spans: [Option<[f64; 2]>; 2],
    /// The titles of those axes, unless they are seconds and hertz.
    pub(crate) labels: [Option<&'a str>; 2],
    /// With this, the values are linear power and this power is 0 dB. Without, they are dB.
    pub(crate) reference_power: Option<f32>,
    /// Panels stand in a row instead of a column.
    pub(crate) side_by_side: bool,
    /// Adds an axis of radial velocity.
    pub(crate) wavelength_m: Option<f64>,
    /// The title of the colour bar, unless it is plain power.
    pub(crate) level_label: Option<&'a str>,
    /// The ends of the colour bar; if absent, from the first panel's floor to its peak.
    pub(crate) level_range_db: Option<[f64; 2]>,
    pub(crate) colour_map: ColourMap,
    /// If absent it suits the number of panels.
    pub(crate) panel_height: Option<f64>,
    /// A dotted line over every panel: its times, and its Dopplers.
    pub(crate) overlay: [&'a [f64]; 2],
    pub(crate) marks: Vec<Mark>,
}

/// The sizes that all panels share.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    in_row: bool,
    pub(super) first: Rectangle,
    /// What the labels of the velocity and those of a colour bar take.
    rooms: [f64; 2],
    /// The width and the height of all but the panels.
    pub(super) around: [f64; 2],
    /// Columns and rows.
    pub(super) counts: [f64; 2],
}

impl<'a> HeatMaps<'a> {
    /// One panel, in dB.
    pub(crate) fn of(spectrogram: &'a Spectrogram, title: impl Into<String>, synthetic: bool) -> Self {
        Self {
            title: title.into(),
            panels: vec![Panel::new("", spectrogram.power.view())],
            centres: [&spectrogram.time_s, &spectrogram.doppler_hz],
            reference_power: Some(1.0),
            wavelength_m: spectrogram.radar.wavelength_m,
            synthetic,
            ..Self::default()
        }
    }

    pub(crate) fn png(&self) -> Result<Vec<u8>, Error> {
        let mut sheet = Sheet::new([SCREEN_WIDTH, 0.0])?;
        let top = sheet.heading(&self.title, &self.note, self.synthetic);
        let usual = if self.side_by_side || self.panels.len() == 1 { 190.0 } else { 116.0 };
        let grid = self.grid(&sheet, top, self.side_by_side, &|_, _| self.panel_height.unwrap_or(usual));
        self.draw(&mut sheet, grid, SCREEN);
        png::write(&sheet, SCREEN, None)
    }

    fn axes(&self) -> [Axis; 2] {
        [0, 1].map(|axis| Axis::linear(self.spans[axis].unwrap_or_else(|| outer_edges(self.centres[axis]))))
    }

    fn velocity(&self) -> Option<Axis> {
        self.wavelength_m
            .map(|wavelength_m| Axis::linear(self.axes()[1].ends().map(|hz| hz * wavelength_m / 2.0)))
    }

    /// In a row, neighbours on one scale share a bar.
    fn has_bar(&self, index: usize, in_row: bool) -> bool {
        !in_row
            || self
                .panels
                .get(index + 1)
                .is_none_or(|next| next.is_difference != self.panels[index].is_difference)
    }

    /// For panels from `top` down. `height` gives theirs from that of all else, and from the rows.
    pub(super) fn grid(&self, sheet: &Sheet, top: f64, in_row: bool, height: &dyn Fn(f64, f64) -> f64) -> Grid {
        let count = self.panels.len();
        let counts @ [columns, rows] = if in_row { [count as f64, 1.0] } else { [1.0, count as f64] };
        let top =
            top + if self.panels.iter().all(|panel| panel.title.is_empty()) { SPACE } else { ABOVE - SPACE };
        let fixed_height = top + (rows - 1.0) * ABOVE + BELOW;
        let height = height(fixed_height, rows);
        let room = |axis: Axis| sheet.side_room(axis, height.max(SMALLEST_PANEL[1]));
        // Levels that are not known yet get the room of three digits.
        let levels = |panel: &Panel| {
            room(Axis::linear(if panel.is_difference {
                DIFFERENCE_BAR.0
            } else {
                self.level_range_db.unwrap_or([-100.0, 0.0])
            }))
        };
        let rooms = [self.velocity().map_or(0.0, room), self.panels.iter().map(levels).fold(0.0, f64::max)];
        let (left, bars) = (
            MARGIN + room(self.axes()[1]),
            (0..count).filter(|&index| self.has_bar(index, in_row)).count() as f64 / rows,
        );
        let fixed_width =
            left + (columns - 1.0) * 2.0 * BESIDE + bars * (rooms[0] + BESIDE + BAR_WIDTH + rooms[1]) + MARGIN;
        let first = Rectangle { left, top, width: ((sheet.size[0] - fixed_width) / columns).max(1.0), height };
        Grid { in_row, first, rooms, around: [fixed_width, fixed_height], counts }
    }

    pub(super) fn draw(&self, sheet: &mut Sheet, grid: Grid, pixels_a_point: f64) {
        let (Grid { in_row, first: mut place, rooms, .. }, [time, doppler]) = (grid, self.axes());
        sheet.size[1] = grid.around[1] + grid.counts[1] * place.height;
        let size =
            [place.width, place.height].map(|points| (points * pixels_a_point).round().max(1.0) as usize);
        let rasters = self.panels.iter().par_map(|panel| {
            let mut raster = strongest(
                panel.values,
                [(self.centres[0], &time, size[0]), (self.centres[1], &doppler, size[1])],
                panel.is_difference,
            );
            if let Some(reference) = self.reference_power.filter(|_| !panel.is_difference) {
                raster.values.mapv_inplace(|power| quick_decibels(power / reference));
            }
            raster
        });
        let span_db = self.level_range_db.or_else(|| rasters.first().map(floor_to_peak)).unwrap_or_default();
        for (index, (panel, raster)) in self.panels.iter().zip(rasters).enumerate() {
            let ((span_db, label), colours) = if panel.is_difference {
                (DIFFERENCE_BAR, ColourMap::Difference)
            } else {
                ((span_db, self.level_label.unwrap_or("Power (dB)")), self.colour_map)
            };
            let (level, palette) = (Axis::linear(span_db), colours.palette());
            sheet.images.push(Image {
                place,
                size,
                pixels: raster.pixels(level.ends()),
                palette: palette.clone(),
            });
            sheet.frame(place);
            draw_title(sheet, panel, place);
            self.draw_over(sheet, place);
            let [is_lowest, is_leftmost] = [in_row || index + 1 == self.panels.len(), !in_row || index == 0];
            sheet.axis_below(place, time, is_lowest.then(|| self.labels[0].unwrap_or("Time (s)")));
            sheet.axis_beside(
                place,
                0.0,
                doppler,
                is_leftmost.then(|| self.labels[1].unwrap_or("Doppler (Hz)")),
                place.left - MARGIN,
            );
            let mut right = place.right();
            if self.has_bar(index, in_row) {
                if let Some(velocity) = self.velocity() {
                    sheet.axis_beside(place, 1.0, velocity, Some("Velocity (m/s)"), rooms[0]);
                }
                let bar = Rectangle { left: right + rooms[0] + BESIDE, width: BAR_WIDTH, ..place };
                sheet.images.push(Image {
                    place: bar,
                    size: [1, STEPS.into()],
                    pixels: (0..STEPS).rev().collect(),
                    palette,
                });
                sheet.frame(bar);
                sheet.axis_beside(bar, 1.0, level, Some(label), rooms[1]);
                right = bar.right() + rooms[1];
            }
            if in_row { place.left = right + 2.0 * BESIDE } else { place.top = place.bottom() + ABOVE }
        }
    }

    fn draw_over(&self, sheet: &mut Sheet, place: Rectangle) {
        const DOT: f64 = 1.8;
        const RING: f64 = 2.4;
        let [time, doppler] = self.axes();
        let at = |x: f64, y: f64| {
            (time.holds(x) && doppler.holds(y)).then(|| place.at(time.share(x), doppler.share(y)))
        };
        // Dots leave the picture under the line in view.
        let mut dots: Vec<[f64; 2]> =
            self.overlay[0].iter().zip(self.overlay[1]).filter_map(|(&x, &y)| at(x, y)).collect();
        dots.dedup_by(|next, last| (next[0] - last[0]).hypot(next[1] - last[1]) < 2.0 * DOT);
        dots.into_iter().for_each(|dot| sheet.stroke([dot; 2], DOT, ALERT));
        for (index, mark) in self.marks.iter().enumerate() {
            for [x, y] in mark.doppler_hz.into_iter().filter_map(|hz| at(mark.across, hz)) {
                sheet.stroke(
                    Vec::from_iter(
                        (0..14)
                            .map(|step| (f64::from(step) / 2.0).sin_cos())
                            .map(|(sin, cos)| [x + RING * cos, y + RING * sin]),
                    ),
                    RING / 3.0,
                    PAPER,
                );
            }
            // By the upper and the lower ring in turn, so that the labels of neighbours do not collide.
            let [x, y] = place
                .at(time.share(mark.across), doppler.share(mark.doppler_hz[1 - index % 2]).clamp(0.08, 0.92));
            sheet.text(&mark.label, [x, y + CAPITAL / 2.0 + [-LINE, LINE][index % 2]], 0.5, PAPER);
        }
    }
}

/// The remark gives way first, and then the end of the title.
fn draw_title(sheet: &mut Sheet, Panel { title, remark, .. }: &Panel, place: Rectangle) {
    let (font, baseline) = (&sheet.font, place.top - 1.75 * SPACE);
    let has_room = |remark: &&str| font.width(title) + SIZE + font.width(remark) <= place.width;
    let remark = [remark, remark.trim_start_matches("explains ")].into_iter().find(has_room).unwrap_or("");
    sheet.text(&font.shortened(title, place.width + BESIDE), [place.left, baseline], 0.0, INK);
    sheet.text(remark, [place.right(), baseline], 1.0, INK);
}

/// From half a step before the first cell to half a step after the last.
pub(crate) fn outer_edges(centres: &[f64]) -> [f64; 2] {
    let half_step = usual_step(centres).unwrap_or(1.0) / 2.0;
    [centres.first().unwrap_or(&f64::NAN) - half_step, centres.last().unwrap_or(&f64::NAN) + half_step]
}

/// From just under the usual level to the peak.
fn floor_to_peak(raster: &Raster) -> [f64; 2] {
    let mut levels: Vec<f32> = raster.values.iter().copied().filter(|level| level.is_finite()).collect();
    let [_, peak] = extent(levels.iter().map(|&level| level.into()));
    [f64::from(quantile(&mut levels, 0.25)).max(peak - DEEPEST_RANGE_DB), peak]
}
