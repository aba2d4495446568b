//! Which range cells are read, and the note that says why.

use super::chosen_array::ChosenArray;
use crate::io::contents::Notes;
use crate::io::fault::{Fault, Outcome, listed};
use crate::signal::{CellSearch, TurningCells};

/// Points of moving power that are kept for each cell.
pub(super) const LONGEST_ENVELOPE: usize = 1 << 13;
/// One rotor lights up more cells than this only if they are Doppler bins.
const WIDEST_UNNAMED_ROTOR: usize = 24;

/// The cells to integrate: those asked for, the only one, or those that `envelopes` show to turn.
pub(super) fn choose(
    chosen: &ChosenArray,
    search: CellSearch,
    envelopes: impl FnOnce() -> Outcome<Vec<Vec<f32>>>,
    notes: &mut Notes,
) -> Outcome<Vec<usize>> {
    let layout = &chosen.layout;
    let count = layout.data.cells(&layout.order);
    match chosen.options.range_cells {
        Some([_, last]) if last >= count => {
            let cause = format!("range cell {last} is asked for, but {} has {count}", layout.data.name());
            return Err(Fault::new(cause, format!("Give --range-cells within 0:{}", count - 1)));
        }
        Some([first, last]) => {
            notes.read(format!("range cells {first} to {last} of {count} are integrated, as asked"));
            return Ok((first..=last).collect());
        }
        None if count == 1 || chosen.stated.is_ours => return Ok((0..count).collect()),
        None => {}
    }
    let TurningCells { rotor, others, is_clear, peaks } = search(&envelopes()?);
    notes.turning_ranges = peaks;
    if layout.cells_unsure
        && layout.order.doppler.is_none()
        && rotor.len() + others.len() > WIDEST_UNNAMED_ROTOR.max(count / 4)
    {
        return Err(Fault::new(
            format!("{} could be sweeps by range or a complex spectrogram", layout.data.name()),
            "Give --range-cells A:B for sweeps, or --scale amplitude for a spectrogram",
        ));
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
