//! The array that holds the recording, and what the file says of it.

use super::axes::layout::Layout;
use super::radar_settings::Stated;
use super::{array_choice, other_reading};
use crate::io::contents::{Contents, Notes};
use crate::io::convention::views;
use crate::io::fault::{Outcome, quoted, refuse};
use crate::io::options::{ReadOptions, channel_name};
use crate::io::ramp::steps;
use crate::io::unit::Unit;

/// The chosen array, with all that is known before its values are read.
pub(super) struct ChosenArray<'a> {
    pub(super) layout: Layout<'a>,
    pub(super) stated: Stated,
    pub(super) options: ReadOptions,
}

impl<'a> ChosenArray<'a> {
    /// One for each channel, or the only one.
    pub(super) fn all(contents: &'a Contents, options: &ReadOptions, notes: &mut Notes) -> Outcome<Vec<Self>> {
        if let Some(refusal) = &contents.refusal {
            return Err(refusal.clone());
        }
        let mut all: Vec<Self> = Vec::new();
        for (dataset, channel) in array_choice::channels(contents, options)?.into_iter().zip(&options.channels)
        {
            if dataset.ends_with(']') && !channel.contains('=') {
                notes.assume(format!(
                    "{channel} is {dataset}, by the file's list of names or else by its place in --channels"
                ));
            }
            let mut chosen =
                Self::find(contents, &ReadOptions { dataset: Some(dataset), ..options.clone() }, notes)?;
            if let Some(first) = all.first() {
                let [own, other] =
                    [&chosen, first].map(|one| (&one.layout.data.array.shape, one.layout.order.doppler));
                let repeats = |(other, earlier): (&Self, &String)| {
                    other.options == chosen.options || channel_name(earlier) == channel_name(channel)
                };
                if own != other || all.iter().zip(&options.channels).any(repeats) {
                    let cause =
                        format!("the channel {} repeats another, or differs from it in shape", quoted(channel));
                    return refuse(cause, "Name different arrays of one recording in --channels");
                }
                chosen.layout.sweeps = first.layout.sweeps;
            }
            all.push(chosen);
        }
        if all.is_empty() {
            all.push(Self::find(contents, options, notes)?);
        }
        Ok(all)
    }

    fn find(contents: &'a Contents, options: &ReadOptions, notes: &mut Notes) -> Outcome<Self> {
        let data = array_choice::choose(contents, options, notes)?;
        let stated = Stated::gather(contents, data.array, options, notes)?;
        let layout = Layout::find(contents, data, &stated, options, notes)?;
        let times_pulses =
            || layout.time.is_some() && !views::are_rows_a_burst_apart(contents, layout.data.array, options);
        if layout.order.doppler.is_none() && !layout.has_range && !stated.is_ours && !times_pulses() {
            other_reading::check_is_not_bursts(contents, &layout.data, options)?;
        }
        Ok(Self { layout, stated, options: options.clone() })
    }

    /// The range of each cell, if the file has such an axis.
    pub(super) fn ranges_m(&self, notes: &mut Notes) -> Option<Vec<f64>> {
        if let Some(sweeps) = &self.layout.sweeps {
            return Some((0..sweeps.cells).map(|cell| cell as f64 * sweeps.cell_m()).collect());
        }
        let scale = self.layout.range.as_ref().filter(|scale| runs_one_way(&scale.values))?;
        let unit_m = match scale.label.unit {
            Some(Unit::Length(unit_m)) => unit_m,
            None if scale.array.units().is_none_or(|units| units.trim().is_empty()) => {
                notes.assume(format!("the ranges {} are in metres (--range-span)", scale.array.quoted()));
                1.0
            }
            _ => return None,
        };
        Some(scale.values.iter().map(|range| range * unit_m).collect())
    }
}

fn runs_one_way(values: &[f64]) -> bool {
    [1.0, -1.0].into_iter().any(|sense| steps(values).all(|step| step.is_finite() && sense * step > 0.0))
}
