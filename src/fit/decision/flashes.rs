//! What the flashes say of the tip and of broadside, for each way of pairing them.

use std::f64::consts::TAU;

use super::curve::Curve;
use super::{priors, tempered};
use crate::estimate::cells::Cells;
use crate::estimate::fold::Fold;
use crate::estimate::fold::flash::{Flash, Flashes};
use crate::estimate::fold::flash_end::{ENDS_PER_COLUMN, Ends};
use crate::math::stats::wrap;
use crate::math::units::LN_PER_DB;
use crate::model::geometry::{Geometry, Side};

/// What a stray echo costs, and more for each dB by which it is brighter than usual over a blade's length.
const STRAY_NATS: f64 = 1.4;
const STRAY_NATS_PER_DB: f64 = 1.0;
/// An echo at another Doppler's flash, or at another phase, speaks less against a tip than one just beyond it.
const OTHER_ECHO_SHARE: f64 = 0.25;
/// The odds of an end are tempered from here on, as a null falls just as steeply.
const END_NATS: f64 = 2.8;
/// The roots' edges reach this many times as far as the tower's line.
const HUB_GUARDS: f64 = 2.2;

/// Where on the outer blade a flash is timed, and where its end is, from the outside in.
const TIMED_INSIDE: f64 = 0.33;
const END_INSIDE: f64 = 0.031;
/// A flash is timed to this share of a burst.
const TIMING_ROWS: f64 = 0.29;

/// Two of a fold's flashes, taken for a blade's approaching and receding one.
pub(super) struct Pairing {
    /// Each side's likelihood of the tip, if it flashes at broadside.
    sides: [Curve; 2],
    /// Where the outer blade flashes on each side, in periods, if it shows.
    pub(super) phases: [Option<f64>; 2],
    /// The same for the end of each flash.
    end_phases: [Option<f64>; 2],
    /// The tip that they suggest by themselves.
    pub(super) tip_hz: f64,
    pub(super) paired: [usize; 2],
    row_periods: f64,
}

/// For each column: the mean of the usable `values` from this share of the way there on.
fn outer_means(values: impl Iterator<Item = f32>, share: f64) -> Vec<f32> {
    let mut sums = vec![[0.0; 2]];
    let next = |(column, value): (usize, f32)| {
        let [sum, count] = sums[column];
        sums.push(if value.is_nan() { [sum, count] } else { [sum + f64::from(value), count + 1.0] });
        let [inner, outer] = [sums[(column as f64 * share) as usize], sums[column + 1]];
        ((outer[0] - inner[0]) / (outer[1] - inner[1])) as f32
    };
    values.enumerate().map(next).collect()
}

/// The log-likelihood that a flash's echo in these columns is no blade's: that it is noise, or a stray echo. The
/// blade is this many columns long, and its outer part has `ln_level`.
fn ln_stray(ends: &Ends, columns: std::ops::Range<usize>, length: usize, ln_level: f32) -> f64 {
    let Some(echoes) = ends.ln_echo.get(columns.clone()).filter(|echoes| !echoes.is_empty()) else {
        return 0.0;
    };
    let as_noise = f64::from(ends.evidence[columns.start] - ends.evidence[columns.end - 1]).min(0.0);
    let usual = ln_level - (priors::STRAY_DB * LN_PER_DB) as f32;
    let over = |(echo, seen): (&f32, &bool)| if *seen { (echo - usual).max(0.0) } else { 0.0 };
    let excess_db =
        f64::from(echoes.iter().zip(&ends.is_seen[columns]).map(over).sum::<f32>()) / LN_PER_DB / length as f64;
    as_noise.max(-STRAY_NATS - tempered(STRAY_NATS_PER_DB * excess_db, super::MODEL_NATS))
}

impl Pairing {
    /// `paired` says which half of the period holds each side's flash.
    pub(super) fn new(
        cells: &Cells,
        fold: &Fold,
        flashes: &Flashes,
        paired: [usize; 2],
        prior: &Curve,
    ) -> Self {
        let own: [&Flash; 2] = [0, 1].map(|side| &flashes.sides[side][paired[side]]);
        let together = (paired[0] == paired[1]) == flashes.firsts_meet;
        let (step_hz, reach) = (fold.columns.step_hz, fold.columns.reach);
        let laps = own_columns(cells, fold, together);
        // For a blade that ends at each column: its usual amplitude outside the root.
        let amplitudes = own.map(|flash| {
            outer_means(flash.ends.ln_echo.iter().map(|ln_echo| (ln_echo / 2.0).exp()), priors::ROOT)
        });
        let last_own = |side: usize, column: usize| column.min(laps[side].max(1) - 1);
        let level = |side: usize, column: usize| 2.0 * amplitudes[side][last_own(side, column)].ln();
        let brightest = |column: usize| level(0, column).max(level(1, column)).max(-20.0);
        let root = |column: usize| (priors::ROOT * column.min(fold.lap / 2) as f64) as usize;
        let ending = |side: usize| {
            let ends = &own[side].ends;
            let (mut run, mut longest) = (0, 0);
            let longest_gap = |(seen, echo): (&bool, &f32)| {
                (longest, run) =
                    if *seen { (run.max(longest), 0) } else { (longest, run + usize::from(echo.is_finite())) };
                longest
            };
            let gaps: Vec<usize> = ends.is_seen.iter().zip(&ends.ln_echo).map(longest_gap).collect();
            let ln_rest = |column: usize| {
                let from = column + ends.skirt;
                let inside = fold.lap.saturating_sub(from).max(from).min(laps[side]);
                let within = ln_stray(
                    ends,
                    inside..laps[side].min(fold.lap - root(column)),
                    column + 1,
                    brightest(column),
                );
                let beyond = ln_stray(ends, from..inside, column + 1, brightest(column))
                    + within * if 2 * column < fold.lap { OTHER_ECHO_SHARE } else { 1.0 };
                let gap = gaps[last_own(side, column)] as f64 / (last_own(side, column) + 1) as f64;
                beyond - priors::GAP_NATS * gap * gap
            };
            let ln_rest: Vec<f64> = (0..=reach.min(laps[side])).map(ln_rest).collect();
            let likelihood = |(end, ln_odds): (usize, &f32)| {
                let (column, odds) = (end / ENDS_PER_COLUMN, tempered(f64::from(*ln_odds), END_NATS).exp());
                // On a later lap the end may be lost under a brighter part of the blade.
                // Each lap ends at the hub, among the roots' own edges.
                let at_the_hub = 2 * column > fold.lap
                    && (column % fold.lap).min(fold.lap - column % fold.lap) as f64 * step_hz
                        < HUB_GUARDS * cells.guard_hz;
                let odds = if at_the_hub {
                    odds.min(1.0)
                } else if column < laps[side] {
                    odds
                } else {
                    1.0 + priors::SHOWS_ON_LATER_LAP * (odds - 1.0)
                };
                odds * ln_rest[column.min(ln_rest.len() - 1)].exp()
            };
            prior.sampled(
                &ends.ln_odds.iter().enumerate().map(likelihood).collect::<Vec<_>>(),
                step_hz / ENDS_PER_COLUMN as f64,
            )
        };
        let endings = [0, 1].map(ending);
        let column = |hz: f64| ((hz / step_hz) as usize).min(reach);
        let outer_halves = own.map(|flash| outer_means(flash.ends.ln_echo.iter().copied(), 0.5));
        let mut peak = f32::MIN;
        let ln_others: Vec<f64> = (0..=reach.min(fold.lap))
            .map(|column| {
                let unpaired = (0..2)
                    .map(|side| &flashes.sides[side][1 - paired[side]])
                    .filter(|_| together && !cells.background.mirrored);
                let strays = unpaired.map(|flash| {
                    OTHER_ECHO_SHARE
                        * ln_stray(&flash.ends, root(column)..laps[0], column + 1, brightest(column))
                });
                let apart_db = f64::from((level(0, column) - level(1, column)).abs().max(0.0)) / LN_PER_DB;
                let mut outer = f32::MIN;
                for side in 0..2 {
                    peak = peak.max(own[side].ends.ln_echo[last_own(side, column)]);
                    outer = outer.max(outer_halves[side][last_own(side, column)]);
                }
                let dimming_db = if outer > f32::MIN { f64::from(peak - outer) / LN_PER_DB } else { 0.0 };
                strays.sum::<f64>()
                    - (dimming_db - priors::DIMMING_DB).max(0.0) / priors::DIMMING_STEP_DB
                    - (apart_db / priors::SIDES_DB).min(priors::LOST_SIDE_NATS)
            })
            .collect();
        let side = |side: usize| {
            // The brighter side shows the tip; the other may fade or turn away anywhere.
            let [tight, loose] = [priors::FLASH_SHORTFALL, priors::WEAK_FLASH_SHORTFALL]
                .map(|kinds| endings[side].carried_to_the_tip(kinds));
            tight.map(|hz, tight| {
                let is_brighter = side == usize::from(level(0, column(hz)) < level(1, column(hz)));
                if is_brighter {
                    tight * ln_others[column(hz).min(ln_others.len() - 1)].exp()
                } else {
                    loose.at(hz)
                }
            })
        };
        let sides = [0, 1].map(side);
        let tip_hz = (sides[0].clone() * &sides[1] * prior).peak_hz();
        let phase = |side: usize, inwards: f64| {
            let tip = last_own(side, column(tip_hz));
            let outer = (tip * 6 / 10..=tip).rev().filter(|&column| own[side].ends.is_seen[column]);
            let seen: Vec<usize> = outer.collect();
            let place = seen.get((seen.len() as f64 * inwards) as usize).filter(|_| seen.len() * 10 > tip)?;
            Some(own[side].row(*place) as f64 / fold.rows() as f64)
        };
        Self {
            phases: [0, 1].map(|side| phase(side, TIMED_INSIDE)),
            end_phases: [0, 1].map(|side| phase(side, END_INSIDE)),
            sides,
            tip_hz,
            paired,
            row_periods: fold.burst_rows.max(1.0) / fold.rows() as f64,
        }
    }

    /// The likelihood of the tip, if both sides flash at broadside.
    pub(super) fn at_broadside(&self) -> Curve {
        self.sides[0].clone() * &self.sides[1]
    }

    /// The likelihood of the flashes' timing, over that of any timing.
    pub(super) fn timing(&self, blades: usize, geometry: &Geometry, broadside: f64) -> f64 {
        let period_rad = TAU / blades as f64;
        let blur_rad = TIMING_ROWS * self.row_periods * period_rad;
        let lag_rad = priors::LAG_DEG.to_radians().hypot(blur_rad);
        let (shift_rad, lean_rad) =
            (geometry.flash_shift_rad(0.9, 0.0), priors::flash_shift_rad(geometry).hypot(lag_rad));
        let density = |rad: f64, sigma_rad: f64| priors::student(rad / sigma_rad) * period_rad / sigma_rad;
        match lateness_rad(self.phases, blades, broadside) {
            [Some(approaching), Some(receding)] => {
                0.5 * density(approaching.midpoint(receding), lag_rad)
                    * density((approaching - receding) / 2.0 - shift_rad, lean_rad)
            }
            [Some(late), None] => density(late - shift_rad, lean_rad),
            [None, Some(late)] => density(late + shift_rad, lean_rad),
            [None, None] => 1.0,
        }
    }

    /// The likelihood of the tip. A flash off broadside ends at less than the tip's greatest Doppler.
    pub(super) fn tip(&self, blades: usize, geometry: &Geometry, broadside: f64) -> Curve {
        let [approaching, receding] = Side::BOTH.map(|side| {
            let share = |phases: [Option<f64>; 2]| {
                let late_rad = lateness_rad(phases, blades, broadside)[side.index()].unwrap_or(0.0);
                geometry.doppler(1.0, (side.sign() * late_rad).sin_cos()).share
            };
            // The end of a flash may hook round towards broadside, along the tip's trace.
            let share = share(self.phases).max(share(self.end_phases));
            self.sides[side.index()].stretched(share.max(0.3).recip())
        });
        approaching * &receding
    }
}

/// How long after its broadside each side flashes at these phases, in radians.
fn lateness_rad(phases: [Option<f64>; 2], blades: usize, broadside: f64) -> [Option<f64>; 2] {
    Side::BOTH
        .map(|side| Some(wrap(phases[side.index()]? - broadside - side.delay(blades)) * TAU / blades as f64))
}

/// The columns that each side's flash has to itself: a lap of the band, or half of one if the sides flash together.
/// One real channel shows a mirror image past zero and past the Nyquist limit.
fn own_columns(cells: &Cells, fold: &Fold, together: bool) -> [usize; 2] {
    let hub = (fold.columns.hub_hz / fold.columns.step_hz).abs() as usize;
    let laps = match (cells.background.mirrored, together) {
        (true, _) if hub > 1 => [(fold.lap / 2).saturating_sub(hub), hub],
        (false, false) => [fold.lap; 2],
        _ => [fold.lap / 2; 2],
    };
    laps.map(|lap| lap.min(fold.columns.reach))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::math::stats::arg_max;

    /// The likeliest pairing of a straight blade's flashes.
    fn pairing(blades: usize) -> Pairing {
        let recorded = Scene { blades, ..Scene::default() }.record();
        let (fold, prior) = (recorded.fold(), Curve::ones([50.0, 900.0]));
        let flashes = Flashes::find(&recorded.cells, &fold);
        let pairings = [[0, 0], [0, 1], [1, 0], [1, 1]]
            .map(|paired| Pairing::new(&recorded.cells, &fold, &flashes, paired, &prior));
        let best = arg_max(pairings.iter().map(|pairing| pairing.at_broadside().sum()));
        pairings.into_iter().nth(best).unwrap()
    }

    #[test]
    fn the_flashes_end_at_the_tip_and_their_timing_tells_odd_from_even() {
        let geometry = Geometry::new(2920.0, 0.9, 0.0);
        for blades in [2, 3] {
            let pairing = pairing(blades);
            assert!((pairing.tip_hz / 330.0 - 1.0).abs() < 0.02, "{}", pairing.tip_hz);
            let timings = |count: usize| -> Vec<f64> {
                (0..200).map(|step| pairing.timing(count, &geometry, f64::from(step) / 200.0)).collect()
            };
            let [own, other] = [blades, blades + 1].map(timings);
            assert!(wrap(arg_max(&own) as f64 / 200.0).abs() < 0.011);
            assert!(own.iter().sum::<f64>() > 30.0 * other.iter().sum::<f64>());
        }
    }
}
