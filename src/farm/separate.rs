//! Finds each rotor in a few neighbouring range cells, and gives it a picture of its own.

use std::ops::Range;

use ndarray::Array2;

use super::fold::{Echo, Phases};
use super::sighting::Sighting;
use crate::error::Error;
use crate::estimate::background::Background;
use crate::estimate::cells::Cells;
use crate::estimate::period::rotation;
use crate::estimate::range_cells::Peak;
use crate::estimate::track::Track;
use crate::estimate::{self, Known, Signature, burst};
use crate::math::stats::arg_max;
use crate::signal::{Recording, Spectrogram};

const MOST_ROTORS: usize = 4;
/// Cells whose flashes are under this share of the strongest (−15 dB) would add mostly noise.
const FAINTEST: f32 = 0.03;

/// A rotor, alone in its picture.
pub(super) struct Separated {
    pub(super) sighting: Sighting,
    pub(super) spectrogram: Spectrogram,
    /// The cells that it is the mean of.
    pub(super) cells: Range<usize>,
    /// Another rotor's echo was taken out of it.
    pub(super) is_shared: bool,
    /// What was chosen to make a spectrogram of pulses.
    pub(super) assumed: Vec<String>,
}

/// A rotor, and the power of its flashes in each cell.
struct Found {
    tracks: Vec<Track>,
    phases: Phases,
    flashes: Vec<f32>,
    flash_phase: f64,
}

/// The rotors whose flashes are strongest within the peak's own cells. `recordings` are those of its `read` cells.
pub(super) fn separate(
    peak: &Peak,
    recordings: Vec<Recording>,
    known: &Known,
) -> Result<Vec<Separated>, Error> {
    let first = peak.read.start;
    let (pictures, assumed) = burst::spectrograms(recordings, peak.top - first, known)?;
    let own = peak.own.start - first..peak.own.end - first;
    let moving = moving_power(&pictures);
    let mut found: Vec<Found> = Vec::new();
    let mut rest = mean(&pictures[own.clone()]);
    while found.len() < MOST_ROTORS {
        let Some(tracks) = search(&rest, known, found.is_empty()) else { break };
        if found.iter().any(|other| Sighting::turn_together(&other.tracks[0], &tracks[0])) {
            break;
        }
        let phases = Phases::new(&rest, &tracks);
        Echo::new(&phases, &rest).remove_from(&mut rest);
        let (folded, _) = phases.fold(moving.view());
        let flashes =
            folded.columns().into_iter().map(|cell| cell.iter().copied().fold(0.0, f32::max)).collect();
        let flash_phase =
            (arg_max(folded.rows().into_iter().map(|level| level.sum())) as f64 + 0.5) / folded.nrows() as f64;
        found.push(Found { tracks, phases, flashes, flash_phase });
    }

    let alone = |(index, rotor): (usize, &Found)| {
        let top = arg_max(rotor.flashes.iter().copied());
        let others: Vec<&Found> =
            found.iter().enumerate().filter(|(other, _)| *other != index).map(|(_, other)| other).collect();
        let bright =
            run_about(top, pictures.len(), |cell| rotor.flashes[cell] >= FAINTEST * rotor.flashes[top]);
        let share = |cell: usize| rotor.flashes[cell] / found.iter().map(|any| any.flashes[cell]).sum::<f32>();
        let cells =
            run_about(top, pictures.len(), |cell| bright.contains(&cell) && share(cell) >= 0.8 * share(top));
        let whole = mean(&pictures[cells.clone()]);
        let mut spectrogram = whole.clone();
        others.iter().for_each(|other| Echo::new(&other.phases, &whole).remove_from(&mut spectrogram));
        if !others.is_empty() {
            Echo::new(&rotor.phases, &whole).drop_hidden(&mut spectrogram);
        }
        let power: f32 = rotor.flashes[bright.clone()].iter().sum();
        let moment: f32 = bright.map(|cell| cell as f32 * rotor.flashes[cell]).sum();
        (own.contains(&top) && power > 0.0).then(|| Separated {
            sighting: Sighting {
                cell: first as f64 + f64::from(moment / power),
                flash_power: rotor.flashes[top],
                flash_phase: rotor.flash_phase,
                track: rotor.tracks[0].clone(),
            },
            spectrogram,
            cells: first + cells.start..first + cells.end,
            is_shared: !others.is_empty(),
            assumed: assumed.clone(),
        })
    };
    Ok(found.iter().enumerate().filter_map(alone).collect())
}

/// The track of each stretch in which the clearest rotor turns. Only the first search is for any change of speed.
fn search(spectrogram: &Spectrogram, known: &Known, is_first: bool) -> Option<Vec<Track>> {
    let background = Background::of(spectrogram).ok()?;
    let cells = Cells::new(spectrogram, &background);
    if !is_first {
        return Some(vec![rotation::find(&cells, &background, known.period_range_s()).ok()?.track]);
    }
    match estimate::signature(spectrogram, &background, &cells, known).ok()? {
        Signature::Flashes(stretches) => Some(stretches.into_iter().map(|rotation| rotation.track).collect()),
        Signature::Lines(comb) => Some(vec![comb.track]),
    }
}

/// By frame and cell: the power of the bins away from zero Doppler.
fn moving_power(pictures: &[Spectrogram]) -> Array2<f32> {
    let still_hz = (4.0 * pictures[0].radar.cell_hz()).min(pictures[0].radar.prf_hz / 8.0);
    Array2::from_shape_fn((pictures[0].time_s.len(), pictures.len()), |(frame, cell)| {
        let bins = pictures[cell].power.row(frame).into_iter().zip(&pictures[cell].doppler_hz);
        bins.filter(|(power, doppler_hz)| power.is_finite() && doppler_hz.abs() > still_hz)
            .map(|(power, _)| power)
            .sum()
    })
}

fn mean(pictures: &[Spectrogram]) -> Spectrogram {
    let mut mean = pictures[0].clone();
    pictures[1..].iter().for_each(|picture| mean.power += &picture.power);
    mean.power /= pictures.len() as f32;
    mean
}

/// `middle`, and the unbroken run of cells about it that pass `test`.
fn run_about(middle: usize, count: usize, test: impl Fn(usize) -> bool) -> Range<usize> {
    let start = (0..middle).rev().find(|&cell| !test(cell)).map_or(0, |cell| cell + 1);
    start..(middle + 1..count).find(|&cell| !test(cell)).unwrap_or(count)
}
