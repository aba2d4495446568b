//! A recording that is read a few range cells or a short time at once, with each cell kept apart.

use std::path::Path;

use super::chosen_array::ChosenArray;
use super::plan::Plan;
use crate::error::Error;
use crate::io::contents::Notes;
use crate::io::fault::Fault;
use crate::io::options::ReadOptions;
use crate::io::source::Source;
use crate::signal::Recording;

pub(crate) struct RangeFile<'a> {
    path: &'a Path,
    plan: Plan<'a>,
    notes: Notes,
    pub(crate) cells: usize,
    /// Absent if the file has no axis of range.
    pub(crate) ranges_m: Option<Vec<f64>>,
    /// The part of the recording that is selected.
    pub(crate) span_s: [f64; 2],
    /// About as many pulses, or frames times bins, as one cell has in that part.
    pub(crate) values_per_cell: usize,
    /// The file's own note of where it came from.
    pub(crate) origin: Option<String>,
    part_s: [f64; 2],
}

impl RangeFile<'_> {
    /// Opens the file for as long as `work` takes.
    pub(crate) fn with<T>(
        source: &Source,
        options: &ReadOptions,
        work: impl FnOnce(RangeFile<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut notes = Notes::default();
        let (contents, path) = (source.open(options, &mut notes)?, source.name());
        let chosen = ChosenArray::find(&contents, options, &mut notes).map_err(|fault| fault.at(path))?;
        let (data, order) = (&chosen.layout.data, &chosen.layout.order);
        if order.cells.len() > 1 {
            let cause = format!("{} has channels as well as range cells", data.name());
            return Err(Fault::new(cause, "Choose one channel with --dataset, as in NAME[:,:,0]").at(path));
        }
        let plan = Plan::new(&chosen, &mut notes).map_err(|fault| fault.at(path))?;
        let (([first_s, last_s], _), part_s) = (plan.times_s(), options.part_s());
        let span_s = [part_s[0].max(first_s), part_s[1].min(last_s)];
        let values = data.len(order.time) * order.doppler.map_or(1, |axis| data.len(axis));
        work(RangeFile {
            cells: data.cells(order),
            ranges_m: chosen.ranges_m(&mut notes),
            values_per_cell: (values as f64 * (span_s[1] - span_s[0]) / (last_s - first_s)) as usize,
            origin: chosen.stated.origin.clone(),
            path,
            plan,
            notes,
            span_s,
            part_s,
        })
    }

    /// Each cell's moving power against time.
    pub(crate) fn envelopes(&self) -> Result<Vec<Vec<f32>>, Error> {
        self.plan.envelopes(self.part_s).map_err(|fault| fault.at(self.path))
    }

    /// A recording for each of `cells`, from one pass over the file, and what had to be assumed to read them.
    pub(crate) fn read(
        &self,
        cells: &[usize],
        part_s: [f64; 2],
    ) -> Result<(Vec<Recording>, Vec<String>), Error> {
        let mut notes = self.notes.clone();
        let recordings = match &self.plan {
            Plan::Pulses(plan) => {
                plan.read(cells, part_s, &mut notes).map(|all| all.into_cells().map(Recording::from).collect())
            }
            Plan::Spectrogram(plan) => plan.read(&cells.chunks(1).collect::<Vec<_>>(), part_s, &mut notes),
        };
        Ok((recordings.map_err(|fault| fault.at(self.path))?, notes.assumed))
    }
}
