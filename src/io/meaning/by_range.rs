//! A recording that is read a few range cells or a short time at once, with each cell kept apart.

use std::path::Path;

use super::chosen_array::ChosenArray;
use super::plan::{Channel, Plan, joined};
use crate::error::Error;
use crate::io::contents::Notes;
use crate::io::fault::{Fault, Outcome};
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
    pub(crate) start_unix_s: Option<f64>,
    /// As in [`Loaded`](super::Loaded).
    pub(crate) metres_a_hz: f64,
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
        let all = ChosenArray::all(&contents, options, &mut notes).map_err(|fault| fault.at(path))?;
        let chosen = &all[0];
        let (data, order) = (&chosen.layout.data, &chosen.layout.order);
        if order.cells.len() > 1 {
            let cause = format!("{} has channels as well as range cells", data.name());
            return Err(Fault::new(
                cause,
                "Name them with --channels, or choose one with --dataset, as in NAME[:,:,0]",
            )
            .at(path));
        }
        let plan = Plan::new(&all, &mut notes).map_err(|fault| fault.at(path))?;
        let (([first_s, last_s], _), part_s) = (plan.times_s(), options.part_s());
        let span_s = [part_s[0].max(first_s), part_s[1].min(last_s)];
        let values = all.len() * data.len(order.time) * order.doppler.map_or(1, |axis| data.len(axis));
        work(RangeFile {
            cells: chosen.layout.cells(),
            metres_a_hz: plan.metres_a_hz().map_err(|fault| fault.at(path))?,
            ranges_m: chosen.ranges_m(&mut notes),
            values_per_cell: (values as f64 * (span_s[1] - span_s[0]) / (last_s - first_s)) as usize,
            origin: chosen.stated.origin.clone(),
            start_unix_s: plan.start_unix_s().or(chosen.stated.start_unix_s),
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
        let read = self.plan.read(&cells.chunks(1).collect::<Vec<_>>(), part_s, &mut notes);
        let recordings: Outcome<_> = read.and_then(|cells| cells.into_iter().map(joined).collect());
        Ok((recordings.map_err(|fault| fault.at(self.path))?, notes.assumed))
    }

    /// The channels of each group of cells.
    pub(crate) fn channels(&self, groups: &[&[usize]]) -> Result<Vec<Vec<Channel>>, Error> {
        let read = self.plan.read(groups, self.part_s, &mut Notes::default());
        read.and_then(|mut all| self.plan.add_untapered(groups, &mut all).map(|()| all))
            .map_err(|fault| fault.at(self.path))
    }
}
