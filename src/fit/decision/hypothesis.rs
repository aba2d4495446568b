//! The hypotheses about one fold, each with its one number.

use std::cell::LazyCell;
use std::f64::consts::TAU;
use std::sync::Arc;

use ndarray::Array1;
use num_complex::Complex64;

use super::coverage::Pattern;
use super::curve::Curve;
use super::flashes::Pairing;
use super::{RULED_OUT, ground, priors, tempered, traces};
use crate::estimate::cells::Cells;
use crate::estimate::fold::Fold;
use crate::estimate::fold::flash::{Flash, Flashes};
use crate::estimate::fold::hub::Offset;
use crate::estimate::fold::traces::{Course, LANES, Lines, Trace};
use crate::math::stats::{arg_max, wrap};
use crate::result::settings::FitSettings;
use crate::threads::OnThreads;

/// What is this much less likely than the best at first sight is not looked into.
const NEGLIGIBLE: f64 = 5e-4;
/// The mean error in reading the end of a flash, and in the whole Doppler scale, as shares of the Doppler.
const FLASH_ERROR: f64 = 0.007;
const SCALE_ERROR: f64 = 0.002;
/// A trace that raises the odds of a tip this much is bright enough to glare.
const GLARING_ODDS: f64 = 300.0;
/// What leaving the whole pattern unexplained costs a rotor or pulses, and one mover.
const UNEXPLAINED_NATS: f64 = 17.0;
const MOVER_UNEXPLAINED_NATS: f64 = 25.0;

/// The recording folded on one period about one hub.
pub(crate) struct Reading {
    pub(crate) fold: Fold,
    pub(crate) flashes: Flashes,
    pub(crate) offset: Offset,
    /// Periods a second.
    pub(super) rate_hz: f64,
    /// The held-out log-likelihood of its period, over that of the one that was found.
    pub(super) ln_held_out: f64,
}

/// A rotor that may have drawn the recording.
#[derive(Clone)]
pub(crate) struct Hypothesis {
    pub(crate) reading: Arc<Reading>,
    pub(crate) blades: usize,
    /// Which of the reading's flashes is each side's.
    paired: [usize; 2],
    /// The phase of the fold at which a blade is broadside and approaching.
    pub(crate) broadside: f64,
    /// The posterior of the maximum Doppler.
    pub(crate) tip: Curve,
    /// The amplitudes of the traces that show, the clearest first.
    pub(crate) traces_hz: Vec<f64>,
    /// The share of the folded pattern that lies on its flashes and traces.
    pub(crate) explained: f64,
    /// Log-likelihood plus log-prior.
    pub(crate) ln_posterior: f64,
    /// The part of that which any pattern with the same lines would earn too.
    ln_lines: f64,
}

impl Hypothesis {
    /// The likeliest maximum Doppler.
    pub(crate) fn tip_hz(&self) -> f64 {
        self.tip.densest_hz()
    }

    /// Whether a flash or a trace stands out of the noise beyond doubt.
    pub(crate) fn is_seen(&self) -> bool {
        const CLEAR_NATS: f64 = 40.0;
        let lit = self.flashes().map(|flash| f64::from(flash.ends.evidence[self.reading.fold.half_lap()]));
        lit[0] + lit[1] + self.ln_lines > CLEAR_NATS
    }

    /// Approaching, then receding.
    pub(crate) fn flashes(&self) -> [&Flash; 2] {
        [0, 1].map(|side| &self.reading.flashes.sides[side][self.paired[side]])
    }
}

/// Everything that the hypotheses about one reading share.
pub(super) struct Judge<'a> {
    cells: &'a Cells,
    settings: &'a FitSettings,
    reading: &'a Arc<Reading>,
    steps: Curve,
    pairings: [Pairing; 4],
    /// The tip that the flashes suggest by themselves, and the furthest that they leave open.
    tips_hz: [f64; 2],
    lines: Lines<'a>,
    pattern: Pattern<'a>,
}

impl<'a> Judge<'a> {
    pub(super) fn new(cells: &'a Cells, settings: &'a FitSettings, reading: &'a Arc<Reading>) -> Self {
        let Reading { fold, flashes, rate_hz, .. } = &**reading;
        let steps = Curve::ones([2.0, fold.columns.reach as f64].map(|steps| steps * fold.columns.step_hz));
        let blades = settings.likeliest_blades();
        let prior = priors::tip(&steps, cells, settings, blades, rate_hz / blades as f64);
        let pairings =
            [[0, 0], [0, 1], [1, 0], [1, 1]].map(|paired| Pairing::new(cells, fold, flashes, paired, &prior));
        let by_flashes =
            pairings.iter().fold(prior.clone() * 0.0, |sum, pairing| sum + &pairing.at_broadside()) * &prior;
        let tips_hz = [by_flashes.peak_hz(), by_flashes.open_hz()[1]];
        let root = (priors::ROOT * (tips_hz[0] / fold.columns.step_hz).min(fold.lap as f64 / 2.0)) as usize;
        let lines = Lines::new(cells, fold, flashes, root, tips_hz[1]);
        Self {
            pattern: Pattern::new(cells, fold, root),
            cells,
            settings,
            reading,
            steps,
            pairings,
            tips_hz,
            lines,
        }
    }

    /// The rotors with each of these blade counts.
    pub(super) fn rotors(&self, counts: &[usize]) -> Vec<Hypothesis> {
        counts.par_flat_map(|&blades| self.with_count(blades))
    }

    fn with_count(&self, blades: usize) -> Vec<Hypothesis> {
        crate::stop::check();
        let Reading { fold, offset, rate_hz, ln_held_out, .. } = &**self.reading;
        let (rows, rotation_hz) = (fold.rows(), rate_hz / blades as f64);
        let prior = priors::tip(&self.steps, self.cells, self.settings, blades, rotation_hz);
        let ln_prior = offset.ln_prior + priors::ln_rotor(self.settings, blades, rotation_hz);
        let geometry = |tip_hz| self.settings.geometry(self.cells.radar.wavelength_m, rotation_hz, tip_hz);
        let cell_hz = self.cells.radar.cell_hz();
        let phase = |row: usize| row as f64 / rows as f64;

        // Broadside, for each pairing of the flashes: by their timing, and by the clearest trace.
        let timings = self.pairings.each_ref().map(|pairing| {
            let geometry = geometry(pairing.tip_hz);
            Array1::from_shape_fn(rows, |row| pairing.timing(blades, &geometry, phase(row)) / rows as f64)
        });
        let masses = self.pairings.each_ref().map(|pairing| (pairing.at_broadside() * &prior).sum());
        let by_flashes: Vec<f64> = (0..rows)
            .map(|row| timings.iter().zip(masses).map(|(timing, mass)| timing[row] * mass).sum())
            .collect();
        let least = NEGLIGIBLE * by_flashes[arg_max(&by_flashes)];
        let shape = geometry(self.tips_hz[0]);
        let leading = |lead_rad: f64| {
            Course::new(fold, blades, |angle_rad| shape.doppler(1.0, (angle_rad + lead_rad).sin_cos()).share)
        };
        let course = leading(0.0);
        let clearest = |(block, by_flashes): (usize, &[f64])| {
            let is_open = by_flashes.iter().any(|mass| *mass > least);
            if is_open { self.lines.clearest(&course, block * LANES) } else { [0.0; LANES] }
        };
        let ratio = |evidence: f32| tempered(traces::ln_ratio(fold, evidence), super::MODEL_NATS).exp();
        let by_traces: Array1<f64> =
            by_flashes.chunks(LANES).enumerate().flat_map(clearest).take(rows).map(ratio).collect();
        let weights = timings.each_ref().map(|timing| timing * &by_traces);
        let totals: [f64; 4] = std::array::from_fn(|index| masses[index] * weights[index].sum());

        let rotor = |index: usize| {
            let (pairing, weights) = (&self.pairings[index], &weights[index]);
            let (row, own) = (arg_max(weights), geometry(pairing.tip_hz));
            let found = self.lines.traces(&course, row);
            let at =
                |row: usize| pairing.tip(blades, &own, phase(row)).blurred(FLASH_ERROR) * timings[index][row];
            let others = (0..rows).filter(|&other| other != row && weights[other] > RULED_OUT * weights[row]);
            let of_flashes =
                others.fold(at(row), |sum, other| sum + &(at(other) * (by_traces[other] / by_traces[row])));
            let of_traces = traces::tip(&self.steps, fold, &found);
            // A bright tip's glare lengthens the flash by a resolution cell.
            let with_glare = |hz: f64, traced: f64| {
                of_flashes.at(hz) + (traced / GLARING_ODDS).min(1.0) * of_flashes.at(hz + cell_hz)
            };
            let direct = of_traces.map(|hz, traced| traced * with_glare(hz, traced));

            let likeliest_hz = (direct.clone() * &of_traces * &prior).peak_hz();
            let seen = found.iter().position(|trace| (trace.doppler_hz() - likeliest_hz).abs() < cell_hz);
            let seen_hz = seen.map_or(likeliest_hz, |seen| found[seen].doppler_hz());
            // A trace that is clearer than the tip's is more likely a fitting's than another path's.
            let rest =
                LazyCell::new(|| self.lines.without(&found[..seen.map_or(found.len(), |seen| seen + 1)]));
            let ln_trace = |path: Complex64| {
                traces::ln_bounced(rest.evidence(&leading(path.arg()), row, seen_hz * path.norm()))
            };
            let flashes_at = |lead_rad: f64| {
                at(((wrap(phase(row) - lead_rad * blades as f64 / TAU) + 1.0) * rows as f64 + 0.5) as usize
                    % rows)
            };
            let tip = (ground::tip(&self.settings.site, geometry, seen_hz, &of_traces, flashes_at, ln_trace)
                + &direct)
                * &prior;
            let flashes = [0, 1].map(|side| &self.reading.flashes.sides[side][pairing.paired[side]]);
            let left = self.pattern.left_by_rotor(blades, flashes, tip.peak_hz(), &found);
            let ln_lines = traces::ln_likelihood(fold, &found);
            Hypothesis {
                ln_posterior: ln_held_out + tip.sum().ln() + ln_lines - UNEXPLAINED_NATS * left
                    + ln_prior
                    + priors::ln_held_tip(
                        &tip,
                        self.settings,
                        self.settings.edge_on_hz(self.cells.radar.wavelength_m, rotation_hz),
                    ),
                reading: Arc::clone(self.reading),
                paired: pairing.paired,
                broadside: phase(row),
                tip: tip.blurred(SCALE_ERROR).normalised(),
                traces_hz: found.iter().map(Trace::doppler_hz).collect(),
                explained: 1.0 - left,
                blades,
                ln_lines,
            }
        };
        (0..totals.len())
            .filter(|&index| totals[index] > NEGLIGIBLE * totals[arg_max(totals)])
            .map(rotor)
            .collect()
    }

    /// The one number of "it repeats, but is no rotor". `rotor` is the best of this reading.
    pub(super) fn no_rotor(&self, rotor: &Hypothesis) -> f64 {
        let fold = &self.reading.fold;
        let width = priors::MOVER_WIDTH * (self.tips_hz[0] / fold.columns.step_hz).min(fold.lap as f64)
            + 3.0 * fold.cell_columns;
        let (mover, pulses) = (self.pattern.left_by_one_mover(width as usize), self.pattern.left_by_pulses());
        let ln_mover = rotor.ln_lines * (1.0 - mover) - MOVER_UNEXPLAINED_NATS * mover - priors::ONE_MOVER_NATS;
        // A rotor of one blade is one mover.
        let ln_mover = if rotor.blades > 1 { ln_mover } else { f64::MIN };
        let ln_likeliest =
            ln_mover.max(-UNEXPLAINED_NATS * pulses).max(0.5 * rotor.ln_lines - priors::ANYTHING_NATS);
        self.reading.offset.ln_prior + self.reading.ln_held_out + ln_likeliest
    }
}
