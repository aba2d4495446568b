//! A recording that is read a few range cells or a short time at once, with each cell kept apart.

use super::chosen_array::ChosenArray;
use super::levels::Levels;
use super::{pulses, spectrogram};
use crate::io::contents::Notes;
use crate::io::fault::{Fault, Outcome, quoted};
use crate::io::ramp::steps;
use crate::io::unit::Unit;
use crate::signal::Recording;

enum Plan<'a> {
    Pulses(pulses::Plan<'a>),
    Spectrogram(Box<spectrogram::Plan<'a>>, Levels),
}

pub(in crate::io) struct ByRange<'a> {
    chosen: &'a ChosenArray<'a>,
    plan: Plan<'a>,
}

impl<'a> ByRange<'a> {
    pub(super) fn new(chosen: &'a ChosenArray<'a>, notes: &mut Notes) -> Outcome<Self> {
        let layout = &chosen.layout;
        if layout.order.cells.len() > 1 {
            let cause = format!("{} has channels as well as range cells", layout.data.name());
            return Err(Fault::new(cause, "Choose one channel with --dataset, as in NAME[:,:,0]"));
        }
        let plan = if chosen.is_spectrogram() {
            let plan = spectrogram::Plan::new(chosen, notes)?;
            let levels = plan.levels(notes)?;
            Plan::Spectrogram(plan.into(), levels)
        } else {
            Plan::Pulses(pulses::Plan::new(chosen, notes)?)
        };
        Ok(Self { chosen, plan })
    }

    pub(in crate::io) fn cells(&self) -> usize {
        self.chosen.layout.data.cells(&self.chosen.layout.order)
    }

    pub(in crate::io) fn origin(&self) -> Option<String> {
        self.chosen.stated.origin.clone()
    }

    /// The range of each cell, if the file has such an axis.
    pub(in crate::io) fn ranges_m(&self, notes: &mut Notes) -> Option<Vec<f64>> {
        let scale = self.chosen.layout.range.as_ref().filter(|scale| runs_one_way(&scale.values))?;
        let unit_m = match scale.label.unit {
            Some(Unit::Length(unit_m)) => unit_m,
            None if scale.array.units().is_none_or(|units| units.trim().is_empty()) => {
                notes
                    .assume(format!("the ranges {} are in metres (--range-span)", quoted(&scale.array.name())));
                1.0
            }
            _ => return None,
        };
        Some(scale.values.iter().map(|range| range * unit_m).collect())
    }

    /// The selected part of the recording, and the values of one cell in it.
    pub(in crate::io) fn extent(&self) -> ([f64; 2], usize) {
        let [first_s, last_s] = match &self.plan {
            Plan::Pulses(plan) => plan.span_s(),
            Plan::Spectrogram(plan, _) => plan.span_s(),
        };
        let [from_s, to_s] = self.chosen.options.part_s();
        let part_s = [from_s.max(first_s), to_s.min(last_s)];
        let layout = &self.chosen.layout;
        let values =
            layout.data.len(layout.order.time) * layout.order.doppler.map_or(1, |axis| layout.data.len(axis));
        (part_s, (values as f64 * (part_s[1] - part_s[0]) / (last_s - first_s)) as usize)
    }

    /// Each cell's moving power against time.
    pub(in crate::io) fn envelopes(&self) -> Outcome<Vec<Vec<f32>>> {
        let part_s = self.chosen.options.part_s();
        match &self.plan {
            Plan::Pulses(plan) => plan.envelopes(part_s),
            Plan::Spectrogram(plan, levels) => plan.envelopes(*levels, part_s),
        }
    }

    /// A recording for each of `cells`, from one pass over the file.
    pub(in crate::io) fn read(
        &self,
        cells: &[usize],
        part_s: [f64; 2],
        notes: &mut Notes,
    ) -> Outcome<Vec<Recording>> {
        match &self.plan {
            Plan::Pulses(plan) => {
                Ok(plan.read_cells(cells, part_s, notes)?.into_cells().map(Recording::from).collect())
            }
            Plan::Spectrogram(plan, levels) => {
                let groups: Vec<&[usize]> = cells.chunks(1).collect();
                Ok(plan
                    .read_groups(*levels, &groups, part_s, notes)?
                    .into_iter()
                    .map(Recording::from)
                    .collect())
            }
        }
    }
}

fn runs_one_way(values: &[f64]) -> bool {
    [1.0, -1.0].into_iter().any(|sense| steps(values).all(|step| step.is_finite() && sense * step > 0.0))
}
