//! Reads the folded pattern: the hub's Doppler, the flashes, their edge and the blade count.

use super::Known;
use super::background::Background;
use super::cells::Cells;
use super::edge::{Edge, Flash};
use super::flash::Side;
use super::fold::Fold;
use super::offset::{self, Mark, Offset};
use super::symmetry::{Sides, compare_sides};
use super::traces::Traces;
use super::track::Track;
use crate::math::stats::{median, wrap};

/// The largest blade count that is told apart from its neighbours.
const MOST_COUNTED: usize = 8;
/// The two sides' flashes come this close, in periods, to where a straight blade puts them.
const BEND_PERIODS: f64 = 0.2;
/// A weaker flash must reach this share of the stronger one's Doppler to be the other side's blade.
const SAME_BLADE_REACH: f64 = 0.6;
/// A simultaneous flash that is an even 15 dB weaker may be the receiver's mirror image.
const MIRROR_IMAGE: f32 = 0.03;
/// Whatever shines between the flashes, 10 dB under them, is the hub or a tip passing.
const HUB_PARTS: f32 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parity {
    /// The sides flash in turn.
    Odd,
    /// The sides flash together.
    Even,
}

impl Parity {
    pub(crate) fn of(blades: usize) -> Self {
        if blades % 2 == 1 { Self::Odd } else { Self::Even }
    }
}

pub(crate) struct Pattern {
    pub(crate) track: Track,
    pub(crate) offset: Offset,
    pub(crate) fold: Fold,
    /// Approaching, then receding.
    pub(crate) flashes: [Flash; 2],
    /// The pattern phase at which a straight blade's approaching flash falls.
    pub(crate) flash_phase: f64,
    pub(crate) edge: Edge,
    pub(crate) aliased: bool,
    pub(crate) parity: Option<Parity>,
    /// What the tip traces say.
    pub(crate) counted: Option<usize>,
    /// The sides look alike and the count is not given, so the period may be twice as long.
    pub(crate) period_in_doubt: bool,
    /// The edge rests on a wrapped trace that belongs to the flash at `flash_phase`.
    pub(crate) traced: bool,
    /// The count that is given, else counted, else likeliest.
    pub(crate) blades: usize,
}

impl Pattern {
    pub(crate) fn stronger_flash(&self) -> &Flash {
        stronger(&self.flashes)
    }
}

/// The flash that shows more of the blade, or shows it better.
fn stronger(flashes: &[Flash; 2]) -> &Flash {
    let weight = |flash: &Flash| {
        if flash.is_seen() {
            (flash.end as f32).powi(3) * flash.level.ln_1p()
        } else {
            flash.significance * 1e-6
        }
    };
    &flashes[usize::from(weight(&flashes[1]) > weight(&flashes[0]))]
}

pub(crate) fn describe(cells: &Cells, background: &Background, mut track: Track, known: &Known) -> Pattern {
    let nyquist = cells.grid.around as isize / 2;
    let half_band_hz = (nyquist + 1) as f64 * cells.grid.step_hz;
    let (offset, mut fold) = fold_about_hub(cells, background, &track, known, half_band_hz);
    let find = |fold: &Fold, last: isize| Side::BOTH.map(|side| Flash::find(cells, fold, side, last, None));
    let mut flashes = find(&fold, nyquist);
    let wraps = flashes.iter().any(|flash| flash.crosses(cells, &fold, nyquist));

    if !wraps && !cells.mirrored && flashes.iter().any(|flash| comes_twice(cells, &fold, flash, nyquist)) {
        track = track.lengthened(0.5);
        fold = Fold::new(cells, &track, offset.doppler_hz, half_band_hz);
        flashes = find(&fold, nyquist);
    }

    let maybe_odd = known.blades.is_none_or(|blades| Parity::of(blades) == Parity::Odd);
    let sides = if maybe_odd { compare_sides(cells, &track, offset.doppler_hz, &fold) } else { Sides::Repeat };
    let sides_hidden = sides == Sides::Alike && (cells.mirrored || wraps);
    let doubled = sides == Sides::Swap || (sides_hidden && known.blades.is_some());
    if doubled {
        track = track.lengthened(2.0);
    }
    let last = if wraps { 2 * nyquist - (cells.guard_hz / fold.step_hz).ceil() as isize - 1 } else { nyquist };
    if doubled || wraps {
        fold = Fold::new(cells, &track, offset.doppler_hz, (last + 1) as f64 * cells.grid.step_hz);
        flashes = find(&fold, nyquist);
    }
    if wraps {
        // Past the Nyquist limit lies the other side's flash too, so each is followed at its own phase.
        flashes = flashes
            .map(|flash| Flash::find(cells, &fold, flash.ridge.side, last, Some((flash.phase, BEND_PERIODS))));
    }

    let (lead, mut edge) = lead_and_edge(cells, &fold, &flashes, last, wraps);
    let other_side = lead.ridge.side.other();
    let partner =
        |delay: f64| Flash::find(cells, &fold, other_side, last, Some((lead.phase + delay, BEND_PERIODS)));
    let (together, in_turn) = (partner(0.0), partner(0.5));
    let parity = match sides {
        Sides::Swap => Some(Parity::Odd),
        _ if wraps || cells.mirrored => None,
        _ => parity(&lead, &together, &in_turn),
    };

    let counts: Vec<usize> =
        (1..=MOST_COUNTED).filter(|&blades| parity.is_none_or(|parity| Parity::of(blades) == parity)).collect();
    let traces = Traces::new(cells, &track, offset.doppler_hz);
    let mut unwrapped = None;
    let counted = match edge {
        Edge::Wraps { .. } => {
            unwrapped = traces
                .unwrap(&known.blades.map_or(counts, |blades| vec![blades]), &broadband_phases(&fold, nyquist));
            unwrapped.map(|trace| trace.blades)
        }
        // Overlaid sides halve an odd rotor's period, and its traces then pass for twice the blades.
        Edge::Found { .. } if cells.mirrored => None,
        Edge::Found { doppler_hz, .. } => {
            let seen = [&lead, if parity == Some(Parity::Even) { &together } else { &in_turn }];
            let seen = seen
                .iter()
                .take(1 + usize::from(parity.is_some()))
                .map(|flash| (flash.ridge.side, flash.phase));
            traces.count_blades(&counts, &seen.collect::<Vec<_>>(), doppler_hz)
        }
        Edge::Fades { .. } => None,
    }
    .filter(|_| !sides_hidden);
    let likeliest = if parity == Some(Parity::Even) || (sides_hidden && !doubled) { 2 } else { 3 };
    let blades = known.blades.or(counted).unwrap_or(likeliest);

    let mut flash_phase = lead.phase - lead.ridge.side.delay(blades);
    if let Some(trace) = unwrapped.filter(|_| known.blades.is_some() || !sides_hidden) {
        edge = Edge::Found { doppler_hz: trace.max_doppler_hz, sigma_hz: cells.radar.cell_hz() / 2.0 };
        flash_phase = trace.phase;
    }
    let follower = if Parity::of(blades) == Parity::Odd { in_turn } else { together };
    let flashes = if other_side == Side::Receding { [lead, follower] } else { [follower, lead] };
    let aliased = matches!(edge, Edge::Wraps { .. }) || edge.hz() > cells.radar.prf_hz / 2.0;
    Pattern {
        track,
        offset,
        fold,
        flashes,
        flash_phase,
        edge,
        aliased,
        parity,
        counted,
        period_in_doubt: sides_hidden && !doubled,
        traced: unwrapped.is_some(),
        blades,
    }
}

fn fold_about_hub(
    cells: &Cells,
    background: &Background,
    track: &Track,
    known: &Known,
    reach_hz: f64,
) -> (Offset, Fold) {
    let fold_about = |offset: Offset| (offset, Fold::new(cells, track, offset.doppler_hz, reach_hz));
    if let Some(doppler_hz) = known.offset_hz {
        return fold_about(Offset { doppler_hz, mark: Mark::Given });
    }
    let bounded = |offset: Offset| Offset {
        doppler_hz: offset.doppler_hz.clamp(known.offset_range_hz[0], known.offset_range_hz[1]),
        ..offset
    };
    let (guess, fold) = fold_about(bounded(offset::first_guess(cells, background)));
    let confirmed = bounded(offset::confirm(cells, background, &fold, guess));
    if confirmed.doppler_hz == guess.doppler_hz { (confirmed, fold) } else { fold_about(confirmed) }
}

/// `together` and `in_turn` are the other side's best flashes at the same time as `lead` and half
/// a period later. A mirror image can only add the first kind.
fn parity(lead: &Flash, together: &Flash, in_turn: &Flash) -> Option<Parity> {
    let is_blade = |flash: &Flash| flash.is_seen() && flash.end as f64 > SAME_BLADE_REACH * lead.end as f64;
    let is_image = together.level < MIRROR_IMAGE * lead.level
        && wrap(together.phase - lead.phase).abs() < 0.005
        && (together.end - lead.end).abs() <= 2;
    match (is_blade(together), is_blade(in_turn)) {
        _ if !lead.is_seen() => None,
        (true, false) if !is_image => Some(Parity::Even),
        (false, true) => Some(Parity::Odd),
        (true, true) if is_image || in_turn.level > together.level => Some(Parity::Odd),
        (true, true) if in_turn.level < HUB_PARTS * together.level => Some(Parity::Even),
        _ => None,
    }
}

/// Whether the same flash shows again half a period later. Frames that are locked to the flashes can
/// hide every second one of a side, and the period then seems twice as long.
fn comes_twice(cells: &Cells, fold: &Fold, flash: &Flash, last: isize) -> bool {
    let later =
        |side: Side| Flash::find(cells, fold, side, last, Some((flash.phase + 0.5, 2.0 / fold.rows as f64)));
    if !flash.is_seen() || fold.rows < 16 {
        return false;
    }
    let again = later(flash.ridge.side);
    // A receiver's mirror image of the other side's flash falls there too, but is the weaker of the two.
    again.is_seen()
        && (again.end - flash.end).abs() <= 1 + flash.end / 30
        && again.level > MIRROR_IMAGE * flash.level
        && later(flash.ridge.side.other()).level < 2.0 * again.level
}

/// The flash that shows the blade best, and the edge by both sides.
fn lead_and_edge(cells: &Cells, fold: &Fold, flashes: &[Flash; 2], last: isize, wraps: bool) -> (Flash, Edge) {
    let seen = flashes.iter().filter(|flash| flash.is_seen());
    let edges: Vec<(&Flash, Edge)> =
        seen.map(|flash| (flash, edge_of(cells, fold, flash, last, wraps))).collect();
    // Read from the wrong side, a wrapped flash seems to fill the band.
    if let [(a, a_edge), (b, b_edge)] = edges[..]
        && wrap(a.phase - b.phase).abs() < BEND_PERIODS / 2.0
    {
        match (a_edge, b_edge) {
            (Edge::Found { .. }, Edge::Wraps { .. }) => return (a.clone(), a_edge),
            (Edge::Wraps { .. }, Edge::Found { .. }) => return (b.clone(), b_edge),
            _ => {}
        }
    }
    let unseen = if wraps {
        Edge::Wraps { at_least_hz: cells.radar.prf_hz / 2.0 }
    } else {
        Edge::Fades { at_least_hz: 0.0 }
    };
    (stronger(flashes).clone(), edges.into_iter().map(|(_, edge)| edge).reduce(Edge::better).unwrap_or(unseen))
}

fn edge_of(cells: &Cells, fold: &Fold, flash: &Flash, last: isize, wraps: bool) -> Edge {
    let nyquist = cells.grid.around as isize / 2;
    // A flash that reaches the hub's next alias, or the flash of the other side, shows no edge.
    let lobe = (2.0 * cells.response.main_lobe_cells * cells.radar.cell_hz() / fold.step_hz) as isize;
    let fills = Edge::Wraps { at_least_hz: cells.radar.prf_hz / 2.0 };
    if wraps && flash.end + lobe >= last {
        return fills;
    }
    match flash.edge(cells, fold, last) {
        Edge::Fades { .. } if wraps && flash.end >= nyquist => fills,
        edge => edge,
    }
}

/// The phases at which the whole band lights up, brightest first.
fn broadband_phases(fold: &Fold, nyquist: isize) -> Vec<f64> {
    /// Enough for both sides' flashes of a bundle's longest wires.
    const MOST: usize = 8;
    let level = |row: isize| {
        f64::from(median(
            (-nyquist..nyquist)
                .filter(|&column| fold.is_usable(column))
                .map(|column| fold.significance(row, column)),
        ))
    };
    let levels: Vec<f64> = (0..fold.rows as isize).map(level).collect();
    let at = |row: isize| levels[fold.wrap(row)].max(0.0);
    let mut peaks: Vec<isize> = (0..fold.rows as isize)
        .filter(|&row| at(row) > 2.0 && at(row) > at(row - 1) && at(row) >= at(row + 1))
        .collect();
    peaks.sort_by(|&a, &b| at(b).total_cmp(&at(a)));
    let centre = |row: isize| row as f64 + (at(row + 1) - at(row - 1)) / (at(row - 1) + at(row) + at(row + 1));
    peaks.into_iter().take(MOST).map(|row| centre(row) / fold.rows as f64).collect()
}
