//! The recording beside its models, as in the paper's Fig. 7, and what the model leaves over.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, Zip};

use super::noise::{Noise, diffuse_shares};
use super::plot::{HeatMaps, Panel, quick_decibels};
use super::{drawn_model, file_name};
use crate::error::Error;
use crate::fit::outcome::Fit;
use crate::math::number::{percent, significant};
use crate::model::Model;
use crate::result::FitResult;
use crate::signal::frames_within;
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
        Self::within(fit, stretch(fit), &usual_models(fit))
    }

    /// Those of the `models` that the fit holds, in these frames.
    pub(super) fn within(fit: &'a Fit, frames: Range<usize>, models: &[Model]) -> Self {
        let echoes = models
            .par_flat_map(|&model| Some((model, fit.echo_power(model, &Vec::from_iter(frames.clone()))?)));
        let title = fit.result.input.as_ref().map_or(String::new(), |input| file_name(&input.path));
        Self { fit, frames, echoes, title, synthetic: fit.result.is_synthetic() }
    }

    /// Each model on the floor, with noise at the measured level drawn in.
    pub(super) fn noisy(&self) -> Vec<(Model, Array2<f32>)> {
        let Fit { measured, floor, evidence, result, pictures, .. } = self.fit;
        let time_s = &measured.time_s[self.frames.clone()];
        let noise =
            Noise::new(&measured.radar, time_s, &measured.doppler_hz, evidence.looks, result.settings.seed);
        let diffuse = diffuse_shares(self.measured(), floor, pictures.noise, evidence.looks);
        self.echoes.iter().par_map(|(model, echo)| (*model, noise.add(echo, floor, &diffuse)))
    }

    /// The recording above each model.
    pub(crate) fn png(&self) -> Result<Vec<u8>, Error> {
        let (result, noisy) = (&self.fit.result, self.noisy());
        let mut panels = vec![Panel::new(
            if self.synthetic { "Recording (synthetic)" } else { "Recording" },
            self.measured(),
        )];
        for (model, power) in &noisy {
            panels.push(Panel::new(
                model_name(result, *model) + &score(result, *model).unwrap_or_default(),
                power.view(),
            ));
        }
        let level_range_db = result.parameters.peak_snr_db.value.map(level_range_db);
        HeatMaps { level_label: Some("Power over the noise (dB)"), level_range_db, ..self.figure(panels) }.png()
    }

    /// Recording minus reported model in dB, where either can be seen; `None` without that model.
    pub(super) fn residual_db(&self) -> Option<Array2<f32>> {
        let (_, echo) = self.echoes.iter().find(|(model, _)| *model == drawn_model(&self.fit.result))?;
        let floor = ArrayView1::from(&self.fit.floor);
        Some(Zip::from(self.measured()).and(echo).and_broadcast(floor).map_collect(|&cell, &echo, &floor| {
            let visible = |power: f32| if power < VISIBLE * floor { VISIBLE * floor } else { power };
            quick_decibels(visible(cell) / visible(echo + floor))
        }))
    }

    pub(super) fn residual_png(&self) -> Result<Option<Vec<u8>>, Error> {
        let (Some(residual), chosen) = (self.residual_db(), drawn_model(&self.fit.result)) else {
            return Ok(None);
        };
        let figure = self.figure(vec![Panel { is_difference: true, ..Panel::new("", residual.view()) }]);
        HeatMaps { title: format!("Recording minus the {chosen} model"), panel_height: Some(144.0), ..figure }
            .png()
            .map(Some)
    }

    pub(super) fn measured(&self) -> ArrayView2<'a, f32> {
        self.fit.measured.power.slice_axis(Axis(0), self.frames.clone().into())
    }

    fn figure<'b>(&'b self, panels: Vec<Panel<'b>>) -> HeatMaps<'b> {
        let measured = &self.fit.measured;
        let seconds = |times: &[f64]| significant(times[times.len() - 1] - times[0] + measured.frame_s(), 3);
        let (shown, whole) = (seconds(&measured.time_s[self.frames.clone()]), seconds(&measured.time_s));
        let is_part = self.frames.len() < measured.time_s.len();
        HeatMaps {
            note: if is_part {
                format!("The clearest {shown} s of the {whole} s that were fitted")
            } else {
                String::new()
            },
            panels,
            centres: [&measured.time_s[self.frames.clone()], &measured.doppler_hz],
            spans: [None, doppler_range_hz(self.fit)],
            reference_power: Some(self.fit.pictures.noise),
            ..HeatMaps::of(measured, &self.title, self.synthetic)
        }
    }
}

/// The paper's two models and the reported one, as far as the fit holds them.
pub(super) fn usual_models(fit: &Fit) -> Vec<Model> {
    let is_usual =
        |model: &Model| *model == drawn_model(&fit.result) || matches!(model, Model::Parallel | Model::Bundle);
    fit.models().into_iter().filter(is_usual).collect()
}

pub(super) fn model_name(result: &FitResult, model: Model) -> String {
    let by_hand = if result.is_by_hand() { ", by hand" } else { "" };
    // Beside another model of wires, the count is that one's.
    let counted = matches!(result.settings.model, Model::Bundle | Model::Profile);
    match (model, result.parameters.wire_count.value.filter(|_| counted)) {
        (Model::Single, _) => "One wire".into(),
        (Model::Parallel, _) => "Three parallel wires".into(),
        (Model::Bundle, Some(1.0)) => format!("Bundle of one wire{by_hand}"),
        (Model::Bundle, Some(wires)) => format!("Bundle of {wires} wires{by_hand}"),
        (Model::Bundle, None) => "Wire bundle".into(),
        (Model::Profile, _) => "Profile".into(),
    }
}

fn score(result: &FitResult, model: Model) -> Option<String> {
    let held_out = result.quality.explained_held_out.filter(|_| model == Model::Profile);
    let held_out = held_out.map_or(String::new(), |share| format!(" ({} of held-out periods)", percent(share)));
    Some(format!(": explains {}{held_out}", percent(*result.quality.explained_by_model.get(&model)?)))
}

/// From just under the noise to the strongest moving cell; a brighter tower saturates.
pub(super) fn level_range_db(peak_snr_db: f64) -> [f64; 2] {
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

/// The whole recording, or if its flashes would crowd, the stretch of the track with the most visible cells.
pub(super) fn stretch(fit: &Fit) -> Range<usize> {
    let measured = &fit.measured;
    let (time_s, frame_s) = (&measured.time_s, measured.frame_s());
    let period_s = match fit.result.parameters.pattern_period_s.value {
        Some(period_s) => period_s,
        // A start or a stop is shown whole if the picture can hold it, or if an earlier release stored no track.
        None if measured.power.len() <= MOST_CELLS || fit.stored_echo.is_some() => return 0..time_s.len(),
        None => fit.pictures.track.mean_rate_hz().recip(),
    };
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
    let followed = frames_within(time_s, fit.pictures.track.span_s);
    let score =
        |frames: &Range<usize>| visible_before[frames.end.min(followed.end)] - visible_before[frames.start];
    let best = followed.clone().rev().map(from).max_by_key(score).unwrap_or(0..time_s.len());
    // The best stretch begins and ends on a flash, which needs room to be seen.
    let margin_s = period_s.min(length_s) / 4.0;
    frames_within(time_s, [time_s[best.start] - margin_s, time_s[best.end - 1] + margin_s])
}
