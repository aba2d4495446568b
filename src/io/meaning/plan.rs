//! How a recording's values will be read, whether they are pulses or a spectrogram, in one channel or several.

use super::chosen_array::ChosenArray;
use super::{pulses, spectrogram};
use crate::io::contents::Notes;
use crate::io::fault::Outcome;
use crate::signal::{Recording, Window};

/// One channel of a rotor's range cells, as the file has it.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub(crate) recording: Recording,
    /// From the mean power of the cells, as they were read, to their summed power in the file.
    pub(crate) to_file_db: f64,
}

enum One<'a> {
    Pulses(Box<pulses::Plan<'a>>),
    Spectrogram(Box<spectrogram::Plan<'a>>),
}

/// At least one channel.
pub(super) struct Plan<'a>(Vec<One<'a>>);

impl<'a> Plan<'a> {
    pub(super) fn new(channels: &'a [ChosenArray<'a>], notes: &mut Notes) -> Outcome<Self> {
        let mut plans = Vec::new();
        for chosen in channels {
            plans.push(match chosen.layout.order.doppler {
                Some(_) => One::Spectrogram(spectrogram::Plan::new(chosen, notes)?.into()),
                None => One::Pulses(pulses::Plan::new(chosen, notes)?.into()),
            });
        }
        Ok(Self(plans))
    }

    /// From the first frame or pulse to one step after the last, and that step.
    pub(super) fn times_s(&self) -> ([f64; 2], f64) {
        match &self.0[0] {
            One::Pulses(plan) => (plan.span_s(), plan.prf_hz.recip()),
            One::Spectrogram(plan) => (plan.timeline.span_s(), plan.timeline.step_s()),
        }
    }

    pub(super) fn start_unix_s(&self) -> Option<f64> {
        match &self.0[0] {
            One::Pulses(plan) => plan.timeline.as_ref()?.start_unix_s,
            One::Spectrogram(plan) => plan.timeline.start_unix_s,
        }
    }

    pub(super) fn metres_a_hz(&self) -> Outcome<f64> {
        if let One::Pulses(plan) = &self.0[0] { plan.metres_a_hz() } else { Ok(0.0) }
    }

    /// Each cell's moving power against time, summed over the channels.
    pub(super) fn envelopes(&self, part_s: [f64; 2]) -> Outcome<Vec<Vec<f32>>> {
        let of = |one: &One| match one {
            One::Pulses(plan) => plan.envelopes(part_s),
            One::Spectrogram(plan) => plan.envelopes(part_s),
        };
        let mut sums = of(&self.0[0])?;
        for one in &self.0[1..] {
            sums.iter_mut().flatten().zip(of(one)?.concat()).for_each(|(sum, power)| *sum += power);
        }
        Ok(sums)
    }

    /// For each group of cells, its channels. Each channel is read in one pass.
    pub(super) fn read(
        &self,
        groups: &[&[usize]],
        part_s: [f64; 2],
        notes: &mut Notes,
    ) -> Outcome<Vec<Vec<Channel>>> {
        Self::read_from(&self.0, groups, part_s, Window::Hann, notes)
    }

    /// For an RCS, adds the first channel of beat samples once more to each group's, without a window and with the cells
    /// that it then leaks into. A window would favour the middle of the band, where a blade may echo a dB more or less.
    pub(super) fn add_untapered(&self, groups: &[&[usize]], all: &mut [Vec<Channel>]) -> Outcome<()> {
        /// They hold all but 0.15 dB of a point.
        const LEAK_CELLS: usize = 4;
        let One::Pulses(plan) = &self.0[0] else { return Ok(()) };
        let ChosenArray { layout, options, .. } = plan.chosen;
        let Some(sweeps) = layout.sweeps.filter(|_| options.rcs_reach_m.is_some()) else { return Ok(()) };
        let wide = |group: &&[usize]| {
            (0..sweeps.cells).filter(|cell| group.iter().any(|own| own.abs_diff(*cell) <= LEAK_CELLS)).collect()
        };
        let wide: Vec<Vec<usize>> = groups.iter().map(wide).collect();
        let wide: Vec<&[usize]> = wide.iter().map(Vec::as_slice).collect();
        let read =
            Self::read_from(&self.0[..1], &wide, options.part_s(), Window::Rectangular, &mut Notes::default())?;
        all.iter_mut().zip(read).for_each(|(channels, untapered)| channels.extend(untapered));
        Ok(())
    }

    fn read_from(
        plans: &[One],
        groups: &[&[usize]],
        part_s: [f64; 2],
        window: Window,
        notes: &mut Notes,
    ) -> Outcome<Vec<Vec<Channel>>> {
        let mut all = vec![Vec::new(); groups.len()];
        for one in plans {
            let recordings = match one {
                One::Pulses(plan) => {
                    let mut pulses = plan.read(&groups.concat(), part_s, window, notes)?;
                    groups.iter().map(|group| pulses.take_cells(group.len()).into()).collect()
                }
                One::Spectrogram(plan) => plan.read(groups, part_s, notes)?,
            };
            for ((channels, recording), group) in all.iter_mut().zip(recordings).zip(groups) {
                channels.push(Channel {
                    recording,
                    to_file_db: 10.0 * (group.len() as f64).log10() - notes.gain_db,
                });
            }
        }
        Ok(all)
    }
}

/// The channels as one recording, whose spectrogram is the mean of theirs.
pub(super) fn joined(channels: Vec<Channel>) -> Outcome<Recording> {
    Ok(Recording::mean(channels.into_iter().map(|channel| channel.recording).collect())?)
}
