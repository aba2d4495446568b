//! How a recording's values will be read, whether they are pulses or a spectrogram.

use super::chosen_array::ChosenArray;
use super::{pulses, spectrogram};
use crate::io::contents::Notes;
use crate::io::fault::Outcome;

pub(super) enum Plan<'a> {
    Pulses(Box<pulses::Plan<'a>>),
    Spectrogram(Box<spectrogram::Plan<'a>>),
}

impl<'a> Plan<'a> {
    pub(super) fn new(chosen: &'a ChosenArray<'a>, notes: &mut Notes) -> Outcome<Self> {
        Ok(match chosen.layout.order.doppler {
            Some(_) => Self::Spectrogram(spectrogram::Plan::new(chosen, notes)?.into()),
            None => Self::Pulses(pulses::Plan::new(chosen, notes)?.into()),
        })
    }

    /// From the first frame or pulse to one step after the last, and that step.
    pub(super) fn times_s(&self) -> ([f64; 2], f64) {
        match self {
            Self::Pulses(plan) => (plan.span_s(), plan.prf_hz.recip()),
            Self::Spectrogram(plan) => (plan.timeline.span_s(), plan.timeline.step_s()),
        }
    }

    /// Each cell's moving power against time.
    pub(super) fn envelopes(&self, part_s: [f64; 2]) -> Outcome<Vec<Vec<f32>>> {
        match self {
            Self::Pulses(plan) => plan.envelopes(part_s),
            Self::Spectrogram(plan) => plan.envelopes(part_s),
        }
    }
}
