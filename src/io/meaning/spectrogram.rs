//! Reads a spectrogram in slabs of frames.

use std::f64::consts::TAU;

use ndarray::Array2;

use super::axes::doppler_axis::Band;
use super::axes::time_axis::Timeline;
use super::chosen_array::ChosenArray;
use super::data::Block;
use super::levels::Levels;
use super::probe::Probe;
use super::sweeps::FLAGS;
use super::{burst, range_cells};
use crate::io::contents::Notes;
use crate::io::fault::{Outcome, refuse, rounded};
use crate::io::limits::{AXIS_VALUES, LOADED_CELLS, reserved};
use crate::signal::{LONGEST_BURST, Radar, Recording, Spectrogram};
use crate::threads::OnThreads;

/// A spectrogram with more cells than this (134 MB; 70 minutes at the paper's settings) loses zero-padded bins.
const FULL_CELLS: usize = 1 << 25;
/// Frames further apart than this many FFT lengths suggest that a bare time axis is not in seconds.
const LONGEST_LIKELY_HOP: f64 = 50.0;
/// Cells that are worth a thread.
const THREAD_CELLS: usize = 1 << 16;

/// How the values will be read.
pub(super) struct Plan<'a> {
    chosen: &'a ChosenArray<'a>,
    probe: Probe<'a>,
    pub(super) timeline: Timeline,
    band: Band,
    levels: Levels,
}

impl<'a> Plan<'a> {
    pub(super) fn new(chosen: &'a ChosenArray<'a>, notes: &mut Notes) -> Outcome<Self> {
        AXIS_VALUES.check(chosen.layout.rows())?;
        let probe = Probe::read(&chosen.layout.data, &chosen.layout.order)?;
        let timeline = Timeline::read(chosen, notes)?;
        let band = Band::find(chosen, &probe, timeline.as_ref().map(Timeline::step_s), notes)?;
        let timeline = frame_times(chosen, timeline, &band, notes)?;
        Ok(Self { levels: Levels::find(chosen, &probe, notes)?, chosen, probe, timeline, band })
    }

    /// A spectrogram for each group of range cells, of which there is at least one.
    pub(super) fn read(
        &self,
        groups: &[&[usize]],
        part_s: [f64; 2],
        notes: &mut Notes,
    ) -> Outcome<Vec<Recording>> {
        let (ChosenArray { layout, stated, .. }, part) = (self.chosen, self.timeline.part(part_s)?);
        let stored = self.timeline.stored(part.clone());
        let radar = self.radar(groups[0][0], notes)?;
        let band = self.thinned(&radar, stored.len(), notes);

        notes.gain_db = self.levels.gain_db;
        let bins = band.columns.len();
        LOADED_CELLS.check(stored.len().saturating_mul(bins).saturating_mul(groups.len()))?;
        let mut powers = groups.iter().map(|_| reserved(stored.len() * bins)).collect::<Outcome<Vec<_>>>()?;
        for rows in layout.data.slabs(&layout.order, stored.clone()) {
            let block = layout.data.read(&layout.order, rows)?;
            for (cells, power) in groups.iter().zip(&mut powers) {
                append_power(&block, &band, self.levels, cells, power);
            }
        }
        let rows: Vec<usize> = self.timeline.rows[part.clone()].iter().map(|row| row - stored.start).collect();
        notes.read(format!("it is a spectrogram of {} frames by {bins} bins", rows.len()));
        let spectrogram = |power: Vec<f32>| {
            let mut power = Array2::from_shape_vec((stored.len(), bins), power)?;
            if !rows.iter().copied().eq(0..stored.len()) {
                power = Array2::from_shape_fn((rows.len(), bins), |(row, bin)| power[[rows[row], bin]]);
            }
            let doppler_hz = (0..bins).map(|bin| band.hz(bin)).collect();
            let mut spectrogram =
                Spectrogram::new(power, self.timeline.seconds[part.clone()].to_vec(), doppler_hz, radar)?;
            (spectrogram.mirrored, spectrogram.pixel) = (band.mirrored, stated.pixel);
            spectrogram.window_is_guess = stated.window.is_none() || stated.window_is_guess;
            Ok(spectrogram.into())
        };
        powers.into_iter().map(spectrogram).collect()
    }

    fn radar(&self, cell: usize, notes: &mut Notes) -> Outcome<Radar> {
        let (stated, prf_hz) = (&self.chosen.stated, self.band.prf_hz);
        let radar =
            |burst_length, window| Radar { prf_hz, burst_length, window, wavelength_m: stated.wavelength_m };
        if let Some((burst, window)) = stated.burst.zip(stated.window) {
            return Ok(radar(burst, window));
        }
        let mut power = Vec::new();
        append_power(&self.probe.block, &self.band, self.levels, &[cell], &mut power);
        let power = Array2::from_shape_vec((self.probe.block.rows, self.band.columns.len()), power)?;
        let (fft, hop) = (prf_hz / self.band.step_hz, self.timeline.step_s() * prf_hz);
        let inferred = burst::infer(&power, stated, fft, hop);
        let reason = if inferred.is_some() {
            "going by the correlation of the noise"
        } else {
            "as too little noise shows to tell"
        };
        let unoverlapped = (hop.min(fft).round() as usize).clamp(2, LONGEST_BURST);
        let (burst, window) =
            inferred.unwrap_or((stated.burst.unwrap_or(unoverlapped), stated.window.unwrap_or_default()));
        if stated.burst.is_none() {
            notes.assume(format!("the burst is {burst} pulses, {reason}; --burst sets it"));
        }
        if stated.window.is_none() {
            notes.assume(format!("the window is {window}, {reason}; --window sets it"));
        }
        Ok(radar(burst, window))
    }

    /// The band without as many of its zero-padded bins as a very long recording must lose.
    fn thinned(&self, radar: &Radar, frames: usize, notes: &mut Notes) -> Band {
        let mut band = self.band.clone();
        let bins = band.columns.len();
        let most = ((radar.cell_hz() / band.step_hz * (1.0 + 1e-6)) as usize).clamp(1, bins.div_ceil(4));
        let least = frames.saturating_mul(bins).div_ceil(FULL_CELLS).min(most);
        // A stride that divides the band keeps it even across its wrap at half the PRF.
        let stride = (least..=most).find(|&stride| bins.is_multiple_of(stride)).unwrap_or(least);
        if stride > 1 {
            band.thin(stride);
            notes.assume(format!("one bin in {stride} is kept, to save memory; the others are zero-padding and add no information"));
        }
        band
    }

    /// For each range cell, the power in its moving bins against time.
    pub(super) fn envelopes(&self, part_s: [f64; 2]) -> Outcome<Vec<Vec<f32>>> {
        let (layout, stored) = (&self.chosen.layout, self.timeline.stored(self.timeline.part(part_s)?));
        let still_hz = self.band.prf_hz / 32.0 + self.band.step_hz;
        let moving = (0..self.band.columns.len()).filter(|&bin| self.band.hz(bin).abs() > still_hz);
        let moving: Vec<usize> = moving.filter_map(|bin| self.band.columns[bin]).collect();
        let mut envelopes = vec![Vec::new(); layout.cells()];
        for rows in layout
            .data
            .slabs(&layout.order, stored.start..stored.end.min(stored.start + range_cells::LONGEST_ENVELOPE))
        {
            let block = layout.data.read(&layout.order, rows)?;
            for (cell, envelope) in envelopes.iter_mut().enumerate() {
                envelope.extend((0..block.rows).map(|row| {
                    let bins = block.at(row, cell);
                    let powers = moving
                        .iter()
                        .map(|column| self.levels.power(&bins[column * block.parts..][..block.parts]));
                    powers.filter(|power| power.is_finite()).sum::<f32>()
                }));
            }
        }
        Ok(envelopes)
    }
}

/// Appends the block's frames on the band's bins, as the mean power of `cells`.
fn append_power(block: &Block, band: &Band, levels: Levels, cells: &[usize], power: &mut Vec<f32>) {
    let (start, bins, parts) = (power.len(), band.columns.len(), block.parts);
    power.resize(start + block.rows * bins, 0.0);
    let weight = 1.0 / cells.len() as f32;
    power[start..].chunks_mut(bins).enumerate().par_map_runs(THREAD_CELLS.div_ceil(bins), |(row, frame)| {
        for &cell in cells {
            let stored = block.at(row, cell);
            let weight = if levels.is_unwritten(stored) { f32::NAN } else { weight };
            let powers = levels.powers(stored, parts);
            for (slot, column) in frame.iter_mut().zip(&band.columns) {
                *slot += weight * column.map_or(f32::NAN, |column| powers[column]);
            }
        }
    });
}

/// The file's time axis checked against the hop, or one made from the hop.
fn frame_times(
    chosen: &ChosenArray,
    timeline: Option<Timeline>,
    band: &Band,
    notes: &mut Notes,
) -> Outcome<Timeline> {
    let (stated, data) = (&chosen.stated, &chosen.layout.data);
    let remedy = "Give the pulses from one frame to the next with --hop";
    let hop_s = stated.hop.map(|hop| hop as f64 / band.prf_hz);
    let Some(mut timeline) = timeline else {
        let frames = chosen.layout.rows();
        let Some(step_s) = hop_s.or(stated.row_s) else {
            let cause = format!("{} has no time axis of {frames} values", data.name());
            return refuse(cause, format!("{remedy}, or for an FMCW radar's beat samples {FLAGS}"));
        };
        notes.read(format!("the frames are {} s apart", rounded(step_s)));
        let centre_s =
            stated.burst.map_or(step_s * band.prf_hz - 1.0, |burst| burst as f64 - 1.0) / 2.0 / band.prf_hz;
        return Ok(Timeline::even(frames, centre_s, step_s));
    };
    // Frames less than a pulse apart would show that the times were in seconds after all.
    let is_stretched = !timeline.has_unit && timeline.step_s() * band.time_factor * band.prf_hz >= 0.99;
    if is_stretched {
        // Beside radians, MATLAB's `spectrogram` counts time in 2π samples, and its `stft` in samples.
        let is_samples = (timeline.step_s() - timeline.step_s().round()).abs() < 1e-6
            && (band.time_factor * band.prf_hz - TAU).abs() < 1e-6;
        timeline.stretch(band.time_factor / if is_samples { TAU } else { 1.0 });
    }
    let factor = hop_s.map(|hop_s| hop_s / timeline.step_s());
    // A hop that the file states beats only an axis that states no unit, and only as a change of unit.
    let is_unit = |factor: f64| {
        [1e-3, 1e-6, 60.0, 1.0 / band.prf_hz, hop_s.unwrap_or(1.0)]
            .iter()
            .any(|unit| (factor / unit - 1.0).abs() < 0.01)
    };
    match factor.filter(|&factor| chosen.options.hop.is_some() || !timeline.has_unit && is_unit(factor)) {
        Some(factor) if (factor - 1.0).abs() > 0.01 => {
            if let Some(hop) = chosen.options.hop.filter(|_| timeline.has_unit || !is_unit(factor)) {
                notes.conflicts.push(format!(
                    "--hop {hop} was used, but the frames of {} are {} pulses apart. The rotation changes in \
                     proportion; leave it out if that axis is right.",
                    timeline.name,
                    rounded(hop as f64 / factor)
                ));
            }
            notes.assume(format!(
                "the times of {} are multiplied by {}, to agree with the hop",
                timeline.name,
                rounded(factor)
            ));
            timeline.stretch(factor);
        }
        None if !timeline.has_unit && factor.is_none_or(|factor| (factor - 1.0).abs() > 0.01) => {
            let hop = timeline.step_s() * band.prf_hz;
            if !(0.5..LONGEST_LIKELY_HOP * band.prf_hz / band.step_hz).contains(&hop) {
                let cause = format!(
                    "the time axis {} has no unit, and in seconds its frames would be {} pulses apart",
                    timeline.name,
                    rounded(hop)
                );
                return refuse(cause, remedy);
            }
            let unit = if is_stretched && band.time_factor != 1.0 {
                "on the Doppler axis's sample rate"
            } else {
                "in seconds"
            };
            notes.assume(format!("the time axis {} is {unit}", timeline.name));
        }
        _ => {}
    }
    Ok(timeline)
}
