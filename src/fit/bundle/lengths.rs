//! Finds the lengths of wires where their flashes do not lead to them.
//!
//! Aliased flashes all fill the band: they give each wire's time, but neither its length nor its side,
//! and the misfit has a minimum on every lap. A flash that always falls at the end of a burst is
//! smeared as widely. So each wire is tried alone at every length, on the exact model, where its
//! tip's trace counts too.

use rayon::prelude::*;

use super::count::REFINE;
use super::limits;
use super::parameters::{WireFit, Wires};
use super::problem::WireContext;
use super::tracks::{SAME_MISFIT, Searched};
use crate::fit::lock::may_miss_flashes;
use crate::math::stats::{arg_max, spread_indices};
use crate::model::blade::Blade;
use crate::model::geometry::Side;

/// The scan works on this many frames, and this many of a bundle's wires.
const FRAMES: usize = 100;
const MOST_WIRES: usize = 5;
/// Lengths are tried a resolution cell apart, or this share, as a longer wire's trace is more smeared.
const STEP_SHARE: f64 = 0.012;
/// The scan runs on by this share, so that a minimum at its end is one.
const OVERSHOOT: f64 = 0.1;
/// Tips further apart than this share are rivals.
const RIVAL_SHARE: f64 = 0.05;

/// The misfit of one wire against its maximum Doppler.
struct Scan(Vec<WireFit>);

impl Scan {
    fn new(context: &WireContext<'_>, wire: &Wires, highest_hz: f64) -> Self {
        let cells = context.sample.objective.cells;
        let (band_hz, cell_hz) = (cells.grid.band_hz(), cells.radar.cell_hz());
        let next = |tip_hz: &f64| Some(tip_hz + cell_hz.max(STEP_SHARE * tip_hz));
        let lowest_hz = cells.guard_hz.max(cell_hz);
        let tips_hz: Vec<f64> = std::iter::successors(Some(lowest_hz), next)
            .take_while(|tip_hz| *tip_hz < (1.0 + OVERSHOOT) * highest_hz.max(lowest_hz))
            .collect();
        let fit = |&tip_hz: &f64| {
            let wires = with_tip(wire, tip_hz, band_hz);
            WireFit { count: 1, wires, misfit: context.misfit(1, &wires) }
        };
        Self(tips_hz.par_iter().map(fit).collect())
    }

    fn best(&self) -> WireFit {
        self.0[arg_max(self.0.iter().map(|fit| -fit.misfit))]
    }
}

/// The same flash level from a wire of another length, whose laps add up.
fn with_tip(wires: &Wires, tip_hz: f64, band_hz: f64) -> Wires {
    let laps = |tip_hz: f64| (tip_hz / band_hz).max(1.0);
    Wires {
        max_doppler_hz: tip_hz,
        ..wires.amplified(10.0 * (laps(wires.max_doppler_hz) / laps(tip_hz)).log10())
    }
}

/// Each wire of a bundle on its own.
fn each_wire(context: &WireContext<'_>, fit: &WireFit) -> Vec<Wires> {
    let layout = fit.wires.layout(fit.count);
    let alone = |index: usize| Wires {
        flash_phase: fit.wires.flash_phase + layout[index].lag_deg / context.period_deg(),
        max_doppler_hz: fit.wires.max_doppler_hz * layout[index].end,
        gain_db: fit.wires.gain_db,
        ..Wires::default()
    };
    spread_indices(layout.len(), MOST_WIRES).into_iter().map(alone).collect()
}

/// The bundles that start at the longest of `wires` and end at any other, evenly spaced as `spacing_deg`.
fn bundles(context: &WireContext<'_>, wires: &[Wires], spacing_deg: f64) -> Vec<WireFit> {
    let first = arg_max(wires.iter().map(|wire| wire.max_doppler_hz));
    let lag_deg = |wire: &Wires| (wire.flash_phase - wires[first].flash_phase) * context.period_deg();
    let lost = |wire: &Wires| 1.0 - wire.max_doppler_hz / wires[first].max_doppler_hz;
    let up_to = |last: usize| {
        let (spread_deg, taper, middle) =
            (lag_deg(&wires[last]), lost(&wires[last]), &wires[first.midpoint(last)]);
        let u = lag_deg(middle) / spread_deg;
        let curvature = (1.0 - lost(middle) / (taper * u)) / (1.0 - u);
        let curvature = if curvature.is_finite() { curvature } else { 0.0 };
        let count =
            ((spread_deg / spacing_deg).abs().round() as usize).min(limits::natural_counts().end() - 1) + 1;
        WireFit { count, wires: Wires { spread_deg, taper, curvature, ..wires[first] }, misfit: f64::MAX }
    };
    (0..wires.len()).map(up_to).collect()
}

impl Searched<'_> {
    /// Whether the first wire of a fan fits best at another length: the search may have started from its neighbour's.
    fn has_other_length(&self, highest_hz: f64) -> bool {
        let few = WireContext { sample: self.context.sample.thinned(FRAMES), ..self.context.clone() };
        let first = each_wire(&few, &self.leader)[0];
        let best_hz = || Scan::new(&few, &first, highest_hz).best().wires.max_doppler_hz;
        self.leader.count > 1 && (best_hz() / first.max_doppler_hz - 1.0).abs() > RIVAL_SHARE
    }

    /// The best bundle of any length up to `highest_hz`, and the guess that leads to it.
    fn with_best_lengths(self, guess: Wires, highest_hz: f64) -> (Self, Wires) {
        let (context, leader) = (&self.context, &self.leader);
        let few = WireContext { sample: context.sample.thinned(FRAMES), ..context.clone() };
        let spacing_deg = leader.spacing_deg().max(1e-9);
        // An odd rotor may have had its sides the wrong way round.
        let swapped = |wire: &Wires| Wires {
            flash_phase: wire.flash_phase + Side::Receding.delay(context.blades),
            gain_db: [wire.gain_db[1], wire.gain_db[0]],
            ..*wire
        };
        let wires = each_wire(context, leader);
        let hides_sides =
            context.blades % 2 == 1 && highest_hz > context.sample.objective.cells.grid.band_hz() / 2.0;
        let sides = [Some(wires.clone()), hides_sides.then(|| wires.iter().map(swapped).collect())];
        let scanned = sides.into_iter().flatten().map(|wires| {
            wires.iter().map(|wire| Scan::new(&few, wire, highest_hz).best()).collect::<Vec<WireFit>>()
        });
        let total = |fits: &Vec<WireFit>| fits.iter().map(|fit| fit.misfit).sum::<f64>();
        let Some(scanned) = scanned.min_by(|a, b| total(a).total_cmp(&total(b))) else { return (self, guess) };
        let scanned: Vec<Wires> = scanned.iter().map(|fit| fit.wires).collect();

        // A wire at either end may be one that the first search made up.
        let ends = [0..scanned.len(), 1..scanned.len(), 0..scanned.len() - 1];
        let starts = ends.into_iter().filter(|kept| !kept.is_empty());
        let starts: Vec<WireFit> =
            starts.flat_map(|kept| bundles(context, &scanned[kept], spacing_deg)).collect();
        let limits_about = |wires: &Wires| context.loosened(&limits::natural(wires, context.period_deg()));
        let solve =
            |start: &WireFit| few.solve(start.count, &start.wires, &limits_about(&start.wires), super::ROUGH);
        let solved: Vec<WireFit> = starts.par_iter().map(solve).collect();
        let best = solved[arg_max(solved.iter().map(|fit| -fit.misfit))];
        let best = context.solve(best.count, &best.wires, &limits_about(&best.wires), REFINE);
        let guess_of =
            |wires: Wires| Wires { spread_deg: 0.0, tilt: 0.0, taper: guess.taper, curvature: 0.0, ..wires };
        if best.misfit > (1.0 - SAME_MISFIT) * leader.misfit {
            return (self, guess);
        }
        let guess = guess_of(best.wires);
        let searched = Self::new(context.clone(), &guess, &limits_about(&guess)).or(best);
        (Self { rate_doubt: self.rate_doubt, ..searched }, guess)
    }
}

/// The chi-square by which the longest wire of `fit` beats every clearly different length.
pub(crate) fn lead_of_length(context: &WireContext<'_>, fit: &WireFit, highest_hz: f64) -> f64 {
    let (sample, longest) = (&context.sample, each_wire(context, fit)[0]);
    let mut rivals = Scan::new(context, &longest, highest_hz);
    rivals.0.retain(|rival| (rival.wires.max_doppler_hz / longest.max_doppler_hz - 1.0).abs() > RIVAL_SHARE);
    if rivals.0.is_empty() {
        return 0.0;
    }
    let (rival, own) = (rivals.best().wires, context.tracked(fit.count, &fit.wires));
    let mut layout = fit.wires.layout(fit.count);
    layout[0].end = rival.max_doppler_hz / longest.max_doppler_hz;
    layout[0].strength *= 10_f64.powf((rival.gain_db[0] - longest.gain_db[0]) / 20.0);
    let mut other = own.clone();
    other.rotor.blade = Blade::Wires(layout);
    let frames = sample.all();
    (sample.misfit(&frames, &other) - sample.misfit(&frames, &own))
        / sample.dispersion(&frames, &own, Some(&other))
}

/// The best bundle and track from a first search, and the guess that leads to them. `highest_hz` bounds
/// an aliased tip.
pub(crate) fn settle<'a>(first: Searched<'a>, guess: Wires, highest_hz: Option<f64>) -> (Searched<'a>, Wires) {
    let on_best_track = |(searched, guess): (Searched<'a>, Wires)| {
        let natural = limits::natural(&guess, searched.context.period_deg());
        (searched.with_best_track(&guess, &natural), guess)
    };
    let cells = first.context.sample.objective.cells;
    let reach_hz = highest_hz.unwrap_or((2.0 * guess.max_doppler_hz).min(cells.grid.band_hz() / 2.0));
    let is_doubtful = highest_hz.is_some() || first.has_other_length(reach_hz);
    let first = if is_doubtful { first.with_best_lengths(guess, reach_hz) } else { (first, guess) };
    let (searched, guess) = on_best_track(first);
    let misfit = searched.leader.misfit;
    if !may_miss_flashes(cells, &searched.context.sample.track) && highest_hz.is_none() {
        return (searched, guess);
    }

    let longer = searched.with_best_lengths(guess, reach_hz);
    if longer.0.leader.misfit < misfit { on_best_track(longer) } else { longer }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;

    #[test]
    fn the_scan_finds_an_aliased_wire_on_its_own_lap() {
        let recorded = Scene { max_doppler_hz: 1400.0, flash: 1500.0, ..Scene::default() }.record();
        let (context, guess) = recorded.wire_context();
        let wire = Wires { flash_phase: 0.0, ..guess };
        let tip_hz = Scan::new(&context, &wire, 3000.0).best().wires.max_doppler_hz;
        assert!((tip_hz / 1400.0 - 1.0).abs() < STEP_SHARE, "{tip_hz}");
    }
}
