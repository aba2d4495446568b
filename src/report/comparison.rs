//! The recording beside its models, as in the paper's Fig. 7, and what the model leaves over.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, Zip};

use super::noise::{Noise, diffuse_shares};
use super::plot::{HeatMaps, Panel, quick_decibels};
use super::{drawn_model, file_name, is_synthetic};
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::math::number::{percent, significant};
use crate::math::stats::SortByNumber;
use crate::model::Model;
use crate::threads::OnThreads;

/// The periods of a stretch: enough to see the pattern repeat, few enough to see each flash.
const PERIODS_SHOWN: [f64; 2] = [6.0, 8.0];
/// Within those periods, a stretch aims for a few pixels a frame.
const FRAMES_WANTED: f64 = 400.0;
/// A comb of lines has many periods in each frame, and still needs frames to show.
const FEWEST_FRAMES: usize = 48;
/// Ten times what a panel has pixels for; it bounds the time and memory of a picture.
const MOST_CELLS: usize = 1 << 22;
/// A cell this far over its floor can be seen; it is also where `explained` starts to count.
const VISIBLE: f32 = 10.0;
/// The colour range never shrinks below the first, or grows beyond the second.
const LEVEL_SPAN_DB: [f64; 2] = [15.0, 70.0];
/// The noise sits this far up the colour bar, so that its texture shows.
const UNDER_NOISE_DB: f64 = 3.0;
const RESIDUAL_RANGE_DB: f64 = 15.0;

/// A stretch of a fitted recording, with each model's echo in it.
pub(crate) struct Comparison<'a> {
    fit: &'a Fit,
    frames: Range<usize>,
    echoes: Vec<(Model, Array2<f32>)>,
    /// The figure's title; the input's name unless set.
    pub(crate) title: String,
    /// Whether the recording is labelled synthetic; as its file says unless set.
    pub(crate) synthetic: bool,
}

impl<'a> Comparison<'a> {
    pub(crate) fn new(fit: &'a Fit) -> Self {
        Self::beside(fit, None)
    }

    /// `reported` is the fit's [`model_power`](super::model_power), where that has been drawn already.
    pub(super) fn beside(fit: &'a Fit, reported: Option<&Array2<f32>>) -> Self {
        let frames = stretch(fit);
        let chosen = drawn_model(&fit.result);
        let shown = |model: &Model| *model == chosen || matches!(model, Model::Parallel | Model::Bundle);
        let echo = |model| match reported.filter(|_| model == chosen) {
            Some(power) => {
                let power = power.slice_axis(Axis(0), frames.clone().into());
                Some((
                    model,
                    Zip::from(power).and_broadcast(&fit.floor).map_collect(|power, floor| power - floor),
                ))
            }
            None => Some((model, fit.echo_power(model, frames.clone())?)),
        };
        let echoes = Model::ALL.into_iter().filter(shown).par_flat_map(echo);
        let title = fit.result.input.as_ref().map_or(String::new(), |input| file_name(&input.path));
        Self { fit, frames, echoes, title, synthetic: is_synthetic(fit) }
    }

    /// The recording above each model, which has noise at the measured level drawn in.
    pub(crate) fn png(&self) -> Result<Vec<u8>, Error> {
        let Fit { measured, floor, evidence, result, .. } = self.fit;
        let noise_power = noise_power(floor);
        let time_s = &measured.time_s[self.frames.clone()];
        let noise =
            Noise::new(&measured.radar, time_s, &measured.doppler_hz, evidence.looks, result.settings.seed);
        let diffuse = diffuse_shares(self.measured(), floor, noise_power, evidence.looks);
        let noisy = self.echoes.iter().par_map(|(_, echo)| noise.add(echo, floor, &diffuse));

        let first = if self.synthetic { "Recording (synthetic)" } else { "Recording" };
        let mut panels = vec![self.panel(first.into(), self.measured(), Some(noise_power))];
        for ((model, _), power) in self.echoes.iter().zip(&noisy) {
            panels.push(self.panel(self.model_title(*model), power.view(), Some(noise_power)));
        }
        let level_range_db = result.parameters.peak_snr_db.value.map(level_range_db);
        HeatMaps { level_label: "Power over the noise (dB)", level_range_db, ..self.figure(panels) }.png()
    }

    /// Recording minus reported model, where either can be seen; `None` without that model.
    pub(super) fn residual_png(&self) -> Result<Option<Vec<u8>>, Error> {
        let chosen = drawn_model(&self.fit.result);
        let Some((_, echo)) = self.echoes.iter().find(|(model, _)| *model == chosen) else { return Ok(None) };
        let floor = ArrayView1::from(&self.fit.floor);
        let residual =
            Zip::from(self.measured()).and(echo).and_broadcast(floor).map_collect(|&cell, &echo, &floor| {
                let visible = |power: f32| if power < VISIBLE * floor { VISIBLE * floor } else { power };
                quick_decibels(visible(cell) / visible(echo + floor))
            });
        let figure = HeatMaps {
            title: format!("Recording minus the {chosen} model"),
            level_label: "Difference (dB)",
            level_range_db: Some([-RESIDUAL_RANGE_DB, RESIDUAL_RANGE_DB]),
            differences: true,
            panel_height: Some(360),
            ..self.figure(vec![self.panel(String::new(), residual.view(), None)])
        };
        figure.png().map(Some)
    }

    fn measured(&self) -> ArrayView2<'a, f32> {
        self.fit.measured.power.slice_axis(Axis(0), self.frames.clone().into())
    }

    fn panel<'b>(
        &'b self,
        title: String,
        values: ArrayView2<'b, f32>,
        reference_power: Option<f32>,
    ) -> Panel<'b> {
        let measured = &self.fit.measured;
        let time_s = &measured.time_s[self.frames.clone()];
        Panel { title, time_s, doppler_hz: &measured.doppler_hz, values, reference_power }
    }

    fn figure<'b>(&self, panels: Vec<Panel<'b>>) -> HeatMaps<'b> {
        let measured = &self.fit.measured;
        let seconds = |times: &[f64]| significant(times[times.len() - 1] - times[0] + measured.frame_s(), 3);
        let (shown, whole) = (seconds(&measured.time_s[self.frames.clone()]), seconds(&measured.time_s));
        let is_part = self.frames.len() < measured.time_s.len();
        HeatMaps {
            title: self.title.clone(),
            note: if is_part {
                format!("The clearest {shown} s of the {whole} s that were fitted")
            } else {
                String::new()
            },
            synthetic: self.synthetic,
            panels,
            wavelength_m: measured.radar.wavelength_m,
            doppler_range_hz: doppler_range_hz(self.fit),
            ..HeatMaps::default()
        }
    }

    fn model_title(&self, model: Model) -> String {
        let result = &self.fit.result;
        let name = match (model, result.parameters.wire_count.value) {
            (Model::Single, _) => "One wire".into(),
            (Model::Parallel, _) => "Three parallel wires".into(),
            (Model::Bundle, Some(wires)) if wires > 1.0 => {
                format!("Bundle of {wires} wires")
            }
            (Model::Bundle, Some(1.0)) => "Bundle of one wire".into(),
            (Model::Bundle, _) => "Wire bundle".into(),
            (Model::Profile, _) => "Profile".into(),
        };
        let held_out = result.quality.explained_held_out.filter(|_| model == Model::Profile);
        let held_out =
            held_out.map_or(String::new(), |share| format!(" ({} of held-out periods)", percent(share)));
        match result.quality.explained_by_model.get(&model) {
            Some(&share) => format!("{name}: explains {}{held_out}", percent(share)),
            None => name,
        }
    }
}

/// The floor of the quieter bins, which lines, rain and tip traces elsewhere do not move.
fn noise_power(floor: &[f32]) -> f32 {
    let mut levels: Vec<f32> = floor.iter().copied().filter(|level| level.is_normal()).collect();
    levels.sort_by_number(|&level| level.into());
    levels.get(levels.len() / 4).copied().unwrap_or(1.0)
}

/// From just under the noise to the strongest moving cell; a brighter tower saturates.
fn level_range_db(peak_snr_db: f64) -> [f64; 2] {
    let top = peak_snr_db.max(LEVEL_SPAN_DB[0] - UNDER_NOISE_DB);
    [(top - LEVEL_SPAN_DB[1]).max(-UNDER_NOISE_DB), top]
}

/// The band around the rotor, if it fills so little of the recording's that it would be hard to see.
pub(super) fn doppler_range_hz(fit: &Fit) -> Option<[f64; 2]> {
    const ROOM: f64 = 1.4;
    let parameters = &fit.result.parameters;
    let reach_hz = ROOM * parameters.max_doppler_hz.value? + 3.0 * fit.measured.radar.cell_hz();
    let offset_hz = parameters.doppler_offset_hz.value.unwrap_or(0.0);
    let [lowest, highest] = [*fit.measured.doppler_hz.first()?, *fit.measured.doppler_hz.last()?];
    let fits = lowest < offset_hz - reach_hz && offset_hz + reach_hz < highest;
    (fits && 2.0 * reach_hz < 0.6 * (highest - lowest)).then_some([offset_hz - reach_hz, offset_hz + reach_hz])
}

/// The whole recording, or if its flashes would crowd, the stretch with the most visible cells.
fn stretch(fit: &Fit) -> Range<usize> {
    let measured = &fit.measured;
    let (time_s, frame_s) = (&measured.time_s, measured.frame_s());
    let Some(period_s) = fit.result.parameters.pattern_period_s.value else { return 0..time_s.len() };
    let periods = (FRAMES_WANTED * frame_s / period_s).clamp(PERIODS_SHOWN[0], PERIODS_SHOWN[1]);
    let longest_s = (MOST_CELLS / measured.doppler_hz.len()) as f64 * frame_s;
    let length_s = (periods * period_s).min(longest_s).max(FEWEST_FRAMES as f64 * frame_s);
    if time_s[time_s.len() - 1] - time_s[0] <= 1.5 * length_s {
        return 0..time_s.len();
    }
    let step = (measured.radar.cell_hz() / measured.bin_hz()).max(1.0) as usize;
    let mut visible_before = vec![0];
    for frame in measured.power.rows() {
        let cells = frame.iter().zip(&fit.floor).step_by(step);
        // Each frame counts for one, so that a stretch with gaps loses to one without.
        let visible = 1 + cells.filter(|&(cell, floor)| *cell > VISIBLE * floor).count();
        visible_before.push(visible_before[visible_before.len() - 1] + visible);
    }
    let from = |start: usize| start..time_s.partition_point(|&time| time <= time_s[start] + length_s);
    let score = |frames: &Range<usize>| visible_before[frames.end] - visible_before[frames.start];
    let best = (0..time_s.len()).rev().map(from).max_by_key(score).unwrap_or(0..time_s.len());
    // The best stretch begins and ends on a flash, which needs room to be seen.
    let margin = (period_s.min(length_s) / frame_s / 4.0) as usize;
    best.start.saturating_sub(margin)..best.end.saturating_add(margin).min(time_s.len())
}
