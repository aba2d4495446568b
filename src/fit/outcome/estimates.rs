//! Everything that the estimators and the fits found, whichever way the rotor showed.

use super::evidence::{Curve, Evidence};
use super::folded;
use super::picture::Pictures;
use super::stroboscopic::{DEEP_PATTERN, is_blurred};
use crate::estimate::Known;
use crate::estimate::background::Background;
use crate::estimate::cells::Cells;
use crate::estimate::doppler::edge::Edge;
use crate::estimate::doppler::offset::{Mark, Offset};
use crate::estimate::period::comb::Comb;
use crate::estimate::period::rotation::Rotation;
use crate::estimate::track::Track;
use crate::fit::bundle::WireModels;
use crate::fit::hypotheses::ranking::Ranking;
use crate::fit::motion::Motion;
use crate::fit::objective::free_pattern;
use crate::fit::profile::start::{cos_azimuth, range_phase_rad};
use crate::fit::profile::tip::Tip;
use crate::fit::tracked::{Placement, TrackedRotor};
use crate::math::stats::median;
use crate::model::Model;
use crate::model::blade::{Blade, Wire};
use crate::model::frame::{Frame, Stft};
use crate::model::rotor::{Pose, Rotor};
use crate::result::settings::FitSettings;
use crate::signal::Spectrogram;

/// The recording in each of the forms that the fit works on.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub(crate) measured: &'a Spectrogram,
    pub(crate) background: &'a Background,
    pub(crate) cells: &'a Cells,
    pub(crate) settings: &'a FitSettings,
}

pub(crate) struct Estimates<'a> {
    /// As measured, whatever the settings hold.
    pub(crate) track: Track,
    pub(crate) frame_s: f64,
    /// The rotor that gave the motion, on that track.
    pub(crate) best: TrackedRotor,
    pub(crate) offset: Offset,
    pub(crate) offset_sigma_hz: f64,
    pub(crate) edge: Edge,
    /// The edge is that of an aliased trace, and the flash is not seen to end there.
    pub(crate) may_be_fitting: bool,
    pub(crate) aliased: bool,
    /// Absent for a comb of harmonic lines, as are `wires`.
    pub(crate) ranking: Option<Ranking>,
    /// The share of what a free pattern with this period predicts that the best model predicts too;
    /// absent if the pattern is too faint to tell.
    pub(crate) predicted: Option<f64>,
    /// The stretch that was fitted, where the pattern is missing elsewhere.
    pub(crate) only_within_s: Option<[f64; 2]>,
    /// The pattern may be the stroboscopic alias of a rotor too fast for the frames.
    pub(crate) blurred: bool,
    pub(crate) other_period_s: Option<f64>,
    /// The two-way phase of a range at which one straight wire explains the fitted fan.
    pub(crate) range_for_spread_rad: Option<f64>,
    /// In standard deviations.
    pub(crate) significance: f64,
    pub(crate) wires: Option<WireModels<'a>>,
    pub(crate) pictures: Pictures,
    /// A profile fitted to the training periods, and the phase from which those are counted.
    pub(crate) trained: Option<(TrackedRotor, f64)>,
    pub(crate) evidence: Evidence,
    /// The mean power of each of the measured bins without the rotor.
    pub(crate) floor: Vec<f32>,
}

impl<'a> Estimates<'a> {
    pub(crate) fn from_flashes(
        inputs: Inputs<'_>,
        rotation: Rotation,
        ranking: Ranking,
        motion: Motion<'a>,
    ) -> Self {
        let Inputs { measured, background, cells, settings } = inputs;
        let Motion { sample, reading, profile, wires, best, offset, offset_sigma_hz, tip, .. } = motion;
        let Tip { edge, may_be_fitting, .. } = tip;
        let track = sample.track.clone();
        let wires = WireModels::new(wires, &track, settings);
        let shown_track = &wires.context.sample.track;
        let detailed =
            (settings.model == Model::Profile).then(|| profile.in_detail(&sample, shown_track, settings));

        let wire_models = [
            (Model::Single, wires.single),
            (Model::Parallel, wires.parallel),
            (Model::Bundle, wires.bundle.best),
        ];
        let wire_models = wire_models.map(|(model, fit)| (model, wires.context.tracked(fit.count, &fit.wires)));
        let models = wire_models
            .into_iter()
            .chain(detailed.as_ref().map(|[whole, _]| (Model::Profile, whole.tracked())));

        // A pattern that no rotor draws can mislead the track too, and then no free pattern shows on it.
        let is_missed = || rotation.periodicity.depth > DEEP_PATTERN && free_pattern::is_blank(&sample, &best);
        let predicted = free_pattern::predicted_share(&sample, &best, rotation.track.mean_rate_hz())
            .or_else(|| is_missed().then_some(0.0));
        let (x, y) = rotation.scan.iter().map(|trial| (trial.period_s, trial.significance)).unzip();
        let evidence = Evidence {
            periodicity: Curve { x, y },
            flash_spectrum: folded::flash_spectrum(cells, &reading, &best),
            wire_counts: wires.bundle.scores.clone(),
            looks: background.looks,
        };
        Self {
            aliased: matches!(edge, Edge::Wraps { .. }) || edge.hz() > cells.radar.prf_hz / 2.0,
            frame_s: cells.frame_s,
            ranking: Some(ranking),
            predicted,
            only_within_s: rotation.only_within_s,
            blurred: is_blurred(&sample, &reading, wires.is_wires.then_some(&best), rotation.periodicity.depth),
            other_period_s: rotation.other_period_s,
            range_for_spread_rad: wires.range_for_spread_rad(&profile),
            significance: rotation.periodicity.significance,
            pictures: Pictures::new(measured, shown_track.clone(), background.noise, models.collect()),
            trained: detailed.map(|[_, half]| (half.tracked(), sample.first_phase)),
            floor: sample.objective.floor_of(measured, background),
            wires: Some(wires),
            track,
            best,
            offset,
            offset_sigma_hz,
            edge,
            may_be_fitting,
            evidence,
        }
    }

    pub(crate) fn from_lines(inputs: Inputs<'_>, comb: Comb) -> Self {
        let Inputs { measured, background, .. } = inputs;
        let best = wire_like(inputs, &comb);
        let (x, y) = comb.scan.into_iter().unzip();
        let level_db = |floor: &f32| 10.0 * f64::from(floor / background.noise).log10();
        let mark = if comb.offset_hz == 0.0 { Mark::Zero } else { Mark::Line };
        Self {
            pictures: Pictures::new(
                measured,
                comb.track.clone(),
                background.noise,
                [(Model::Single, best.clone())].into(),
            ),
            evidence: Evidence {
                periodicity: Curve { x, y },
                flash_spectrum: Curve {
                    x: measured.doppler_hz.clone(),
                    y: background.floor.iter().map(level_db).collect(),
                },
                wire_counts: Vec::new(),
                looks: background.looks,
            },
            offset: Offset { doppler_hz: comb.offset_hz, mark, ln_prior: 0.0 },
            offset_sigma_hz: f64::NAN,
            track: comb.track,
            significance: comb.significance,
            aliased: matches!(comb.edge, Edge::Wraps { .. }),
            edge: comb.edge,
            may_be_fitting: false,
            frame_s: inputs.cells.frame_s,
            ranking: None,
            predicted: None,
            only_within_s: None,
            blurred: false,
            other_period_s: None,
            range_for_spread_rad: None,
            wires: None,
            trained: None,
            // The lines are the rotor, though they stand still.
            floor: vec![background.noise; background.floor.len()],
            best,
        }
    }
}

/// The single wire whose lines are as strong as the comb's.
fn wire_like(inputs: Inputs<'_>, comb: &Comb) -> TrackedRotor {
    /// Any level far over the noise serves for comparing.
    const TRIAL_DB: f64 = 60.0;
    let Inputs { cells, settings, .. } = inputs;
    let (blades, rate_hz) = (Known::from(settings).blades.unwrap_or(3), comb.track.mean_rate_hz());
    let (rotation_hz, max_doppler_hz) =
        (rate_hz / blades as f64, settings.max_doppler_hz.unwrap_or(comb.edge.hz()).max(rate_hz));
    let mut rotor = Rotor {
        blades,
        rotation_hz,
        max_doppler_hz,
        offset_hz: comb.offset_hz,
        cos_azimuth: cos_azimuth(settings, cells.radar.wavelength_m, rotation_hz, max_doppler_hz),
        range_phase_rad: range_phase_rad(settings, cells.radar.wavelength_m),
        blade: Blade::Wires(vec![Wire::from_hub(0.0, 1.0)]),
        gain_db: [TRIAL_DB; 2],
        image_db: cells.mirrored.then_some(0.0),
    };
    let mut frame = Frame::new(&Stft::new(cells.radar, cells.grid));
    rotor.model().predict(Pose { angle_rad: 0.0, speed: 1.0, projection: 1.0 }, &mut frame);
    let lines = (0..cells.grid.bins)
        .filter(|&bin| cells.usable[bin] && f64::from(frame.power[bin]) > 10_f64.powf(TRIAL_DB / 10.0) / 2.0);
    let ratio = median(lines.map(|bin| cells.floor[bin] / frame.power[bin]));
    rotor.gain_db = [if ratio.is_normal() { TRIAL_DB + 10.0 * f64::from(ratio).log10() } else { 0.0 }; 2];
    TrackedRotor {
        rotor,
        placement: Placement { flash_phase: 0.0, tilt: 0.0, periods_per_turn: blades as f64 },
    }
}
