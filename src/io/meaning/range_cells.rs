//! Which range cells are read, and the note that says why.

use super::chosen_array::ChosenArray;
use super::plan::Plan;
use super::sweeps::FLAGS;
use crate::io::contents::Notes;
use crate::io::fault::{Outcome, listed, refuse};
use crate::math::stats::arg_max;
use crate::signal::{CellSearch, TurningCells};

/// Points of moving power that are kept for each cell.
pub(super) const LONGEST_ENVELOPE: usize = 1 << 13;
/// One rotor lights up more cells than this only if they are Doppler bins.
const WIDEST_UNNAMED_ROTOR: usize = 24;
/// The cells times sweeps that are searched first, and the fewest sweeps: half a minute of a usual radar.
const SEARCHED_SAMPLES: usize = 1 << 24;
const FEWEST_SEARCHED: usize = 1 << 15;
/// The range window and the Doppler's shift spread an echo over about this many cells to each side.
const SPREAD_CELLS: f64 = 2.5;
/// A cell that close to the rotor's strongest, with this share of its moving power, counts even if no repeat is proved.
const BRIGHT_SHARE: f32 = 0.1;

/// The cells to integrate: those asked for, the only one, or those that turn.
pub(super) fn choose(
    chosen: &ChosenArray,
    search: CellSearch,
    plan: &Plan,
    ranges_m: Option<&[f64]>,
    notes: &mut Notes,
) -> Outcome<Vec<usize>> {
    let layout = &chosen.layout;
    let count = layout.cells();
    match chosen.options.range_cells {
        Some([_, last]) if last >= count => {
            let cause = format!("range cell {last} is asked for, but {} has {count}", layout.data.name());
            return refuse(cause, format!("Give --range-cells within 0:{}", count - 1));
        }
        Some([first, last]) => {
            notes.read(format!("range cells {first} to {last} of {count} are integrated, as asked"));
            return Ok((first..=last).collect());
        }
        None if count == 1 || chosen.stated.is_ours && layout.sweeps.is_none() => {
            return Ok((0..count).collect());
        }
        None => {}
    }
    let ([from_s, to_s], ([first_s, _], step_s)) = (chosen.options.part_s(), plan.times_s());
    // Sweeps take long to transform, and their start mostly shows where the rotor is.
    let head_s = from_s.max(first_s) + (SEARCHED_SAMPLES / count).max(FEWEST_SEARCHED) as f64 * step_s;
    let look = |to_s: f64| plan.envelopes([from_s, to_s]).map(|envelopes| (search(&envelopes), envelopes));
    let early = (layout.sweeps.is_some() && head_s < to_s).then(|| look(head_s)).transpose()?;
    let (TurningCells { mut rotor, mut others, is_clear, peaks }, envelopes) =
        early.filter(|(found, _)| found.is_clear).map_or_else(|| look(to_s), Ok)?;
    // A tip passes through its cells in turn, so their rhythms differ. An RCS needs them all, and no distant image.
    if let Some((ranges_m, reach_m)) = ranges_m.filter(|all| all.len() == count).zip(chosen.options.rcs_reach_m)
    {
        let power = |cell: usize| envelopes[cell].iter().map(|power| power.max(0.0)).sum::<f32>();
        let hub = rotor[arg_max(rotor.iter().map(|&cell| power(cell)))];
        let reach_m = reach_m + SPREAD_CELLS * (ranges_m[1] - ranges_m[0]).abs();
        (rotor, others) = (0..count)
            .filter(|cell| {
                rotor.contains(cell)
                    || others.contains(cell)
                    || cell.abs_diff(hub) <= 2 && power(*cell) > BRIGHT_SHARE * power(hub)
            })
            .partition(|&cell| (ranges_m[cell] - ranges_m[hub]).abs() <= reach_m);
    }
    notes.turning_ranges = peaks;
    if layout.cells_unsure
        && layout.order.doppler.is_none()
        && rotor.len() + others.len() > WIDEST_UNNAMED_ROTOR.max(count / 4)
    {
        return refuse(
            format!("{} could be sweeps by range or a complex spectrogram", layout.data.name()),
            format!(
                "Give --range-cells A:B for sweeps by range, --scale amplitude for a spectrogram, or for beat samples {FLAGS}"
            ),
        );
    }
    let reason =
        if is_clear { "where something turns" } else { "as the likeliest, though nothing clearly turns" };
    let rest = if others.is_empty() {
        String::new()
    } else {
        format!(", and not {}, which repeat in another rhythm", runs(&others))
    };
    notes.assume(format!(
        "range cells {} of {count} are integrated, {reason}{rest}; --range-cells chooses",
        runs(&rotor)
    ));
    Ok(rotor)
}

/// `[1, 2, 3, 7]` as `1:3, 7`.
fn runs(cells: &[usize]) -> String {
    listed(cells.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}:{last}"),
        _ => run[0].to_string(),
    }))
}
