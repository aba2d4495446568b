//! Everything that the estimators and the fits found, whichever way the rotor showed.

use super::evidence::{Evidence, flash_spectrum};
use super::picture::Pictures;
use super::tip::Tip;
use super::warnings::FEW_PERIODS;
use crate::estimate::cells::Cells;
use crate::estimate::fold::hub::{Mark, Offset};
use crate::estimate::period::comb::{Comb, Edge};
use crate::estimate::period::rotation::Rotation;
use crate::estimate::track::Track;
use crate::fit::bundle::parameters::WireParameter;
use crate::fit::bundle::{FreeBundle, WireModels, limits};
use crate::fit::decision::Posterior;
use crate::fit::lock::creep_frames;
use crate::fit::motion::{Motion, plain_rotor};
use crate::fit::profile;
use crate::fit::tracked::TrackedRotor;
use crate::math::stats::median;
use crate::math::units::{decibels, power};
use crate::model::Model;
use crate::model::frame::{Frame, Stft};
use crate::model::rotor::{Pose, Rotor};
use crate::result::settings::FitSettings;
use crate::signal::Spectrogram;

/// The share of the echo, where wires draw any, that they explain of a straight and even blade. Real ones stay under 0.94.
const FLASHES_REPRODUCED: f64 = 0.97;
/// The skirt of a flash that is hidden in the hub's main lobe passes for an end up to this far outside it.
const CLEAR_OF_HUB_CELLS: f64 = 1.5;

pub(crate) struct Estimates<'a> {
    pub(crate) cells: &'a Cells,
    pub(crate) settings: &'a FitSettings,
    /// As measured, whatever the settings hold.
    pub(crate) track: Track,
    /// The standard error of its mean rate, as a share of that.
    pub(crate) rate_sigma: f64,
    /// The rotor that gave the motion, on that track.
    pub(crate) best: TrackedRotor,
    pub(crate) offset: Offset,
    pub(crate) tip: Tip,
    /// Absent for a comb of harmonic lines, as are `wires`.
    pub(crate) posterior: Option<Posterior>,
    /// The stretch that was fitted, where the pattern is missing elsewhere.
    pub(crate) only_within_s: Option<[f64; 2]>,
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
    /// Fits the blade models to the motion.
    pub(crate) fn from_flashes(
        cells: &'a Cells,
        settings: &'a FitSettings,
        rotation: &Rotation,
        motion: Motion,
    ) -> Self {
        let background = &cells.background;
        let (winner, nyquist_hz) = (motion.posterior.winner(), cells.radar.prf_hz / 2.0);
        let free = FreeBundle::new(cells, &motion, settings);
        let track = free.context.sample.track.clone();
        let (mut best, mut tip) = (motion.rotor.clone(), Tip::from_posterior(&winner.tip, nyquist_hz));

        // Wires that reproduce every flash that they draw show its end far more finely than the fold. That is the tip
        // unless a trace lies well beyond. If it aliases, they must have tried the other laps.
        let wired = free.context.tracked(free.bundle.best.count, &free.bundle.best.wires);
        let doppler_hz = wired.rotor.max_doppler_hz;
        let reproduces = free.is_wires
            || (!tip.is_aliased
                && limits::has_equal_sides(wired.rotor.gain_db)
                && free.context.sample.explained_share(&wired, |_, model| model) > FLASHES_REPRODUCED);
        let shows_tip = reproduces
            && free.tips_hz.len() < 2
            && (tip.is_aliased || tip.doppler_hz.value.is_some())
            && doppler_hz + cells.radar.cell_hz() > winner.tip.open_hz()[0];
        if shows_tip {
            let sigma_hz = Some(free.assessed.sigma(WireParameter::MaxDoppler));
            (best, tip) =
                (wired, Tip::from_edge(Edge { doppler_hz, sigma_hz, is_aliased: doppler_hz > nyquist_hz }));
        } else if tip.doppler_hz.value.is_none() && free.tips_hz.len() > 1 {
            // An even blade ends in a small step on a later lap, which the fold cannot tell from a ripple.
            tip.doppler_hz.alternatives.clone_from(&free.tips_hz);
        }
        // A flash that hardly leaves the hub's main lobe shows no end.
        if doppler_hz.min(winner.tip_hz()) < cells.guard_hz + CLEAR_OF_HUB_CELLS * cells.radar.cell_hz() {
            tip = Tip::from_edge(Edge::default());
        }
        let mut posterior = motion.posterior.clone();
        // They also tell the two sides apart, which half the period cannot.
        posterior.rotors.retain(|rival| {
            !shows_tip || background.mirrored || rival.reading.fold.multiple >= winner.reading.fold.multiple
        });
        let wires = WireModels::new(free, settings);
        let shown_track = &wires.context.sample.track;
        let detailed = (settings.model == Model::Profile).then(|| {
            let mut rotor = motion.rotor.clone();
            let [low_hz, high_hz] = limits::asked(settings).max_doppler_hz.unwrap_or([0.0, f64::MAX]);
            rotor.rotor.max_doppler_hz = best.rotor.max_doppler_hz.clamp(low_hz, high_hz);
            rotor.rotor.rotation_hz = shown_track.mean_rate_hz() / winner.blades as f64;

            profile::fit(cells, &motion, &rotor, shown_track)
        });
        let wire_models = [
            (Model::Single, wires.single),
            (Model::Parallel, wires.parallel),
            (Model::Bundle, wires.bundle.best),
        ];
        let (profile, trained) = detailed.unzip();
        let models = wire_models
            .into_iter()
            .map(|(model, fit)| (model, wires.context.tracked(fit.count, &fit.wires)))
            .chain(profile.map(|whole| (Model::Profile, whole)));

        let evidence = Evidence {
            periodicity: rotation.scan.iter().map(|trial| (trial.period_s, trial.significance)).collect(),
            flash_spectrum: flash_spectrum(winner),
            tip: winner.tip.points().collect(),
            wire_counts: wires.bundle.scores.clone(),
            looks: background.looks,
            ..Evidence::default()
        };
        Self {
            rate_sigma: rate_sigma(cells, &track),
            offset: winner.reading.offset,
            only_within_s: rotation.only_within_s,
            other_period_s: rotation.other_period_s,
            range_for_spread_rad: wires.range_for_spread_rad(&motion),
            significance: rotation.periodicity.significance,
            pictures: Pictures {
                track: shown_track.clone(),
                noise: background.noise,
                models: models.collect(),
            },
            trained,
            floor: background.floor.clone(),
            wires: Some(wires),
            posterior: Some(posterior),
            track,
            best,
            tip,
            evidence,
            cells,
            settings,
        }
    }

    pub(crate) fn from_lines(
        measured: &Spectrogram,
        cells: &'a Cells,
        settings: &'a FitSettings,
        comb: Comb,
    ) -> Self {
        let (best, background) = (wire_like(cells, settings, &comb), &cells.background);

        let level_db = |floor: &f32| decibels(floor / background.noise);
        let mark = if comb.offset_hz == 0.0 { Mark::Zero } else { Mark::Line };
        Self {
            pictures: Pictures {
                track: comb.track.clone(),
                noise: background.noise,
                models: [(Model::Single, best.clone())].into(),
            },
            evidence: Evidence {
                periodicity: comb.scan.into_iter().collect(),
                flash_spectrum: (measured.doppler_hz.clone(), background.floor.iter().map(level_db).collect()),
                looks: background.looks,
                ..Evidence::default()
            },
            offset: Offset { doppler_hz: comb.offset_hz, mark, ln_prior: 0.0 },
            rate_sigma: comb.track.relative_sigma,
            track: comb.track,
            significance: comb.significance,
            tip: Tip::from_edge(comb.edge),
            posterior: None,
            only_within_s: None,
            other_period_s: None,
            range_for_spread_rad: None,
            wires: None,
            trained: None,
            // The lines are the rotor, though they stand still.
            floor: vec![background.noise; background.floor.len()],
            best,
            cells,
            settings,
        }
    }
}

/// The standard error of the mean rate, as a share of it.
fn rate_sigma(cells: &Cells, track: &Track) -> f64 {
    /// Flashes that are too few to show their own scatter, or locked to the frames, are timed to this share of a burst.
    const ROUGH_BURSTS: f64 = 0.25;

    let is_rough = track.periods() < FEW_PERIODS
        || !track.relative_sigma.is_normal()
        || creep_frames(cells, track).is_some();
    // The recording may have run on for up to a frame after the last, at the speed that it had there.
    let unseen_s = cells.frame_s / 2.0 * (track.state(track.span_s[1]).speed - 1.0);
    track
        .relative_sigma
        .max(if is_rough { ROUGH_BURSTS * cells.radar.burst_s() / track.duration_s() } else { 0.0 })
        .hypot(unseen_s / track.duration_s())
}

/// The single wire whose lines are as strong as the comb's.
fn wire_like(cells: &Cells, settings: &FitSettings, comb: &Comb) -> TrackedRotor {
    /// Any level far over the noise serves for comparing.
    const TRIAL_DB: f64 = 60.0;

    let (blades, rate_hz) = (settings.likeliest_blades(), comb.track.mean_rate_hz());

    let plain = plain_rotor(
        cells,
        settings,
        blades,
        rate_hz / blades as f64,
        settings.max_doppler_hz.unwrap_or(comb.edge.doppler_hz).max(rate_hz),
    );
    let mut rotor = Rotor { offset_hz: comb.offset_hz, gain_db: [TRIAL_DB; 2], ..plain };
    let mut frame = Frame::new(&Stft::new(cells.radar, cells.grid));
    rotor.model().predict(Pose { angle_rad: 0.0, speed: 1.0, projection: 1.0 }, &mut frame);
    let lines = (0..cells.grid.bins)
        .filter(|&bin| cells.usable[bin] && f64::from(frame.power[bin]) > power(TRIAL_DB) / 2.0);
    let ratio = median(lines.map(|bin| cells.floor[bin] / frame.power[bin]));
    rotor.gain_db = [if ratio.is_normal() { TRIAL_DB + decibels(ratio) } else { 0.0 }; 2];
    TrackedRotor { rotor, flash_phase: 0.0, tilt: 0.0 }
}
