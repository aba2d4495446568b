//! What the estimators and the blade fits found, whichever way the rotor showed.

use super::Stage;
use super::blades::{self, Blades};
use super::evidence::{Curve, Evidence};
use super::folded;
use super::picture::Pictures;
use super::view::{Moment, Painter, View};
use super::wire_painter::{Canvas, WireBlade, WirePainter};
use crate::estimate::Known;
use crate::estimate::background::Background;
use crate::estimate::cells::Cells;
use crate::estimate::comb::Comb;
use crate::estimate::doppler::{self, Parity, Pattern};
use crate::estimate::edge::Edge;
use crate::estimate::offset::{Mark, Offset};
use crate::estimate::rotation::Rotation;
use crate::estimate::track::Track;
use crate::math::stats::median;
use crate::model::blade::Wire;
use crate::{FitSettings, Model, Spectrogram};

/// A flash that lasts this share of the period, and this many frames or bursts, is no flash.
const BLURRED_PERIODS: f64 = 0.2;
const BLURRED_FRAMES: f64 = 2.2;
/// Frames this close together, in bursts, show any rotor too fast for them as a comb.
const GAPLESS_BURSTS: f64 = 0.4;
/// A floor this far (15 dB) over that beyond the tip is the rotor's own echo.
const LIT_FLOOR: f32 = 30.0;
/// A pattern this deep (9 dB in a band) would show its flash plainly, if it had one.
const DEEP_PATTERN: f32 = 1.3;

/// The recording in each of the forms that the fit works on.
pub(crate) struct Scene<'a> {
    pub(crate) measured: &'a Spectrogram,
    pub(crate) background: &'a Background,
    pub(crate) cells: &'a Cells,
    pub(crate) settings: &'a FitSettings,
}

pub(crate) struct Findings {
    /// As measured, whatever the settings hold.
    pub(crate) track: Track,
    pub(crate) offset: Offset,
    pub(crate) edge: Edge,
    pub(crate) aliased: bool,
    pub(crate) parity: Option<Parity>,
    /// The blade count by the tip traces.
    pub(crate) counted: Option<usize>,
    /// Why the track's mean rate cannot be given as the pattern's, if it cannot.
    pub(crate) period_doubt: Option<String>,
    /// Where the pattern is missing for a while: the longest stretch in which it shows.
    pub(crate) only_within_s: Option<[f64; 2]>,
    /// The pattern may be the stroboscopic alias of a rotor too fast for the frames.
    pub(crate) blurred: bool,
    pub(crate) other_period_s: Option<f64>,
    pub(crate) significance: f64,
    pub(crate) view: View,
    /// Absent for a comb of harmonic lines, which shows nothing of the blade's shape.
    pub(crate) blades: Option<Blades>,
    pub(crate) pictures: Pictures,
    pub(crate) evidence: Evidence,
    /// The mean power of each of the measured bins without the rotor.
    pub(crate) floor: Vec<f32>,
}

impl Findings {
    pub(crate) fn from_flashes(scene: &Scene<'_>, rotation: Rotation, progress: &impl Fn(Stage)) -> Self {
        let Scene { measured, background, cells, settings } = *scene;
        progress(Stage::Doppler);
        let pattern = doppler::describe(cells, background, rotation.track, &Known::from(settings));
        progress(Stage::Blade);
        let blades = blades::fit(cells, &pattern, settings);
        progress(Stage::Score);

        let wires = [
            (Model::Single, blades.single),
            (Model::Parallel, blades.parallel),
            (Model::Bundle, blades.bundle.best),
        ];
        let wires = wires.map(|(model, fit)| (model, fit.blade())).to_vec();
        let profile =
            blades.profile.as_ref().map(|[whole, _]| (whole, blades.reported.fit.blade().flash_phase));
        let pictures =
            Pictures::new(measured, blades.view, blades.track.clone(), background.noise, wires, profile);
        let (x, y) = rotation.scan.iter().map(|trial| (trial.period_s, trial.significance)).unzip();
        let evidence = Evidence {
            periodicity: Curve { x, y },
            flash_spectrum: folded::flash_spectrum(&pattern),
            wire_counts: blades.bundle.scores.clone(),
            pattern_rate: rate_curve(&blades.measured_track),
            looks: background.looks,
        };
        Self {
            track: blades.measured_track.clone(),
            offset: pattern.offset,
            edge: blades.edge,
            aliased: pattern.aliased,
            parity: pattern.parity,
            counted: pattern.counted,
            period_doubt: match rotation.only_within_s {
                Some([from_s, to_s]) => {
                    Some(format!("the pattern breaks off; give --from {from_s:.1} --to {to_s:.1}"))
                }
                None => pattern.period_in_doubt.then(|| {
                    "the two Doppler sides look alike, so an odd blade count would double it; give --blades"
                        .into()
                }),
            },
            only_within_s: rotation.only_within_s,
            blurred: is_blurred(cells, &pattern, rotation.periodicity.depth, blades.is_wires),
            other_period_s: rotation.other_period_s,
            significance: rotation.periodicity.significance,
            view: blades.view,
            blades: Some(blades),
            floor: background.floor.clone(),
            pictures,
            evidence,
        }
    }

    pub(crate) fn from_lines(scene: &Scene<'_>, comb: Comb) -> Self {
        let Scene { measured, background, cells, settings } = *scene;
        let rate_hz = comb.track.mean_rate_hz();
        let edge = comb.edge;
        let aliased = matches!(edge, Edge::Wraps { .. });
        let count = Known::from(settings).blades.unwrap_or(3);
        let drawn_hz = settings.max_doppler_hz.unwrap_or(edge.hz()).max(rate_hz);
        let view = blades::view(cells, comb.offset_hz, rate_hz, count, drawn_hz, settings);
        let wire = wire_like(cells, view, drawn_hz);
        let (x, y) = comb.scan.into_iter().unzip();
        let level_db = |floor: &f32| 10.0 * f64::from(floor / background.noise).log10();
        Self {
            pictures: Pictures::new(
                measured,
                view,
                comb.track.clone(),
                background.noise,
                vec![(Model::Single, wire)],
                None,
            ),
            evidence: Evidence {
                periodicity: Curve { x, y },
                flash_spectrum: Curve {
                    x: measured.doppler_hz.clone(),
                    y: background.floor.iter().map(level_db).collect(),
                },
                wire_counts: Vec::new(),
                pattern_rate: rate_curve(&comb.track),
                looks: background.looks,
            },
            offset: Offset {
                doppler_hz: comb.offset_hz,
                mark: if comb.offset_hz == 0.0 { Mark::Zero } else { Mark::Line },
            },
            track: comb.track,
            significance: comb.score,
            aliased,
            parity: None,
            counted: None,
            period_doubt: aliased.then(|| "the lines that wrap round the band fall between the others and hide their spacing; raise the PRF".into()), only_within_s: None,
            blurred: false,
            other_period_s: None,
            blades: None,
            // The lines are the rotor, though they stand still.
            floor: vec![background.noise; background.floor.len()],
            edge,
            view,
        }
    }
}

/// Whether the pattern is unlike flashes on a quiet floor, as the beat of a faster rotor with the frames is.
fn is_blurred(cells: &Cells, pattern: &Pattern, depth: f32, is_wires: bool) -> bool {
    let (lead, fold) = (pattern.stronger_flash(), &pattern.fold);
    let resolution = cells.frame_s.max(cells.radar.burst_s()) * pattern.track.mean_rate_hz();
    let lingers =
        !is_wires && lead.ridge.duration(fold, lead.end) > BLURRED_PERIODS.max(BLURRED_FRAMES * resolution);
    // The floor ends where the flash does: the rotor is in most frames.
    let floor = |from: isize, to: isize| {
        median(
            (from..=to)
                .map(|column| fold.floor(column * lead.ridge.side.sign()))
                .filter(|floor| floor.is_finite()),
        )
    };
    let always_lit =
        floor(lead.end * 6 / 10, lead.end * 9 / 10) > LIT_FLOOR * floor(lead.end + 3, lead.end + 8).max(1.0);
    let shapeless = !lead.is_seen() && depth > DEEP_PATTERN;
    cells.frame_s > GAPLESS_BURSTS * cells.radar.burst_s() && (lingers || always_lit || shapeless)
}

/// The single wire whose lines are as strong as the comb's.
fn wire_like(cells: &Cells, view: View, max_doppler_hz: f64) -> WireBlade {
    /// Any level far over the noise serves for comparing.
    const TRIAL_DB: f64 = 60.0;
    let wire = |gain_db: f64| WireBlade {
        flash_phase: 0.0,
        tilt: 0.0,
        max_doppler_hz,
        gain_db: [gain_db; 2],
        wires: vec![Wire::from_hub(0.0, 1.0)],
    };
    let mut row = vec![0.0; cells.grid.bins];
    WirePainter::new(&Canvas::new(view), wire(TRIAL_DB)).paint(Moment::STEADY, &mut row);
    let lines = (0..row.len())
        .filter(|&bin| cells.usable[bin] && f64::from(row[bin]) > 10_f64.powf(TRIAL_DB / 10.0) / 2.0);
    let ratio = median(lines.map(|bin| cells.floor[bin] / row[bin]));
    wire(if ratio.is_normal() { TRIAL_DB + 10.0 * f64::from(ratio).log10() } else { 0.0 })
}

fn rate_curve(track: &Track) -> Curve {
    /// Four points a period draw any gust smoothly.
    const PER_PERIOD: f64 = 4.0;
    const MOST_POINTS: f64 = 100_000.0;
    let steps =
        (PER_PERIOD * track.periods()).clamp(1.0, if track.drifts { MOST_POINTS } else { 200.0 }) as usize;
    let [from_s, to_s] = track.span_s;
    let (x, y) = (0..=steps)
        .map(|step| from_s + (to_s - from_s) * step as f64 / steps as f64)
        .map(|time_s| (time_s, track.rate_hz(time_s)))
        .unzip();
    Curve { x, y }
}
