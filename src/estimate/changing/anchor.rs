//! Looks for a pattern in parts of a recording whose speed changes too much for the whole to repeat.

use crate::estimate::cells::Cells;
use crate::estimate::period::bands::{Bands, Broadband};
use crate::estimate::period::rotation::Rotation;
use crate::estimate::period::trial::CLEAR_REPEAT;
use crate::estimate::period::{autocorrelation, choice};
use crate::estimate::track::first_track;
use crate::threads::OnThreads;

/// Every part is one more chance for a coincidence, so a pattern must come back this often in it.
const FEWEST_PERIODS: f64 = 5.0;
/// A part of fewer frames cannot hold those and resolve them.
const FEWEST_FRAMES: usize = 60;
/// The shortest parts are the recording halved this often.
const MOST_HALVINGS: u32 = 6;

/// The clearest pattern in the longest parts that have one, with its track over that part.
pub(crate) fn find(cells: &Cells) -> Option<Rotation> {
    if cells.frames() < 2 * FEWEST_FRAMES || !cells.usable.contains(&true) {
        return None;
    }
    let bands = Bands::new(cells, Broadband::Remove);
    let lengths = (1..=MOST_HALVINGS).map(|halvings| cells.frames() >> halvings);
    lengths.take_while(|length| *length >= FEWEST_FRAMES).find_map(|length| {
        let search = |start: usize| {
            let part = bands.part(start..start + length, 1);
            let scan = autocorrelation::scan(&part);
            let repeats_often = |period_s: f64| FEWEST_PERIODS * period_s <= part.duration_s();
            let found =
                choice::choose(&part, &scan, &repeats_often).filter(|found| found.predicted > CLEAR_REPEAT)?;
            Some((found.predicted * found.significance, found, scan, part))
        };
        let found = (0..=cells.frames() - length).step_by(length / 2).par_flat_map(search);
        let (_, periodicity, scan, part) = found.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let span_s = [part.time_s[0], part.time_s[length - 1]];
        let track = first_track::track(&part, periodicity.period_s, span_s);
        Some(Rotation { track, periodicity, scan, other_period_s: None, only_within_s: Some(span_s) })
    })
}
