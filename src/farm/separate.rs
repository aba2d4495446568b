//! Finds each rotor in a few neighbouring range cells, and gives it a picture of its own.

use std::ops::Range;

use ndarray::{Array2, Axis, Slice, aview1};

use super::fold::{Echo, Phases};
use super::sighting::Sighting;
use crate::error::Error;
use crate::estimate::cells::{Cells, FEWEST_BINS};
use crate::estimate::period::rotation;
use crate::estimate::range_cells::Peak;
use crate::estimate::track::Track;
use crate::estimate::{self, Signature, burst};
use crate::math::stats::{SortByNumber, arg_max, extremes, known, median};
use crate::result::settings::FitSettings;
use crate::signal::grid::Grid;
use crate::signal::{Recording, Spectrogram};
use crate::threads::OnThreads;

const MOST_ROTORS: usize = 4;
/// A file of fewer range cells may hold nothing but one turbine's peak.
const FEWEST_CELLS: usize = 8;
/// A peak's cells are searched one by one, or in this many groups.
const MOST_PARTS: usize = 5;
/// Cells whose flashes are under this share of the strongest (−15 dB) would add mostly noise.
const FAINTEST: f32 = 0.03;

/// A rotor, and a picture of the range cells that suit it best.
pub(super) struct Separated {
    pub(super) sighting: Sighting,
    pub(super) spectrogram: Spectrogram,
    /// The cells that it is the mean of.
    pub(super) cells: Range<usize>,
    /// What was chosen to make a spectrogram of pulses.
    pub(super) assumed: Vec<String>,
}

impl Separated {
    /// Takes the echoes of the `others` into the background. Returns whether any of them showed.
    pub(super) fn clear_of(&mut self, others: &[&Sighting]) -> bool {
        let whole = self.spectrogram.clone();
        let phases: Vec<Phases> = others.iter().map(|other| Phases::new(&whole, &other.tracks)).collect();
        let echoes: Vec<Echo<'_>> =
            phases.iter().map(|phases| Echo::new(phases, &whole)).filter(Echo::shows).collect();
        echoes.iter().for_each(|echo| echo.remove_from(&mut self.spectrogram));
        if !echoes.is_empty() {
            Echo::new(&Phases::new(&whole, &self.sighting.tracks), &whole).drop_hidden(&mut self.spectrogram);
        }
        !echoes.is_empty()
    }
}

/// A rotor, and the power of its flashes in each cell.
struct Found {
    tracks: Vec<Track>,
    flashes: Vec<f32>,
    flash_phase: f64,
}

/// The rotors whose flashes are strongest within the peak's own cells, and the others that show there.
/// `recordings` are those of its `read` cells.
pub(super) fn separate(
    peak: &Peak,
    recordings: Vec<Recording>,
    file_cells: usize,
    settings: &FitSettings,
) -> Result<(Vec<Separated>, Vec<Sighting>), Error> {
    let first = peak.read.start;
    let (mut pictures, mut assumed) = burst::spectrograms(recordings, peak.top - first, settings)?;
    if file_cells >= FEWEST_CELLS && drop_bursts(&mut pictures) {
        assumed.push(
            "frames that are raised alike in every range cell are another radar's, and are left out".into(),
        );
    }
    let found = find_all(&pictures, peak.own.start - first..peak.own.end - first, settings);
    let (mut own, mut neighbours) = (Vec::new(), Vec::new());
    for rotor in found.iter().filter(|rotor| rotor.flashes.iter().any(|power| *power > 0.0)) {
        let top = arg_max(rotor.flashes.iter().copied());
        let bright =
            run_about(top, pictures.len(), |cell| rotor.flashes[cell] >= FAINTEST * rotor.flashes[top]);
        let power: f32 = rotor.flashes[bright.clone()].iter().sum();
        let moment: f32 = bright.clone().map(|cell| cell as f32 * rotor.flashes[cell]).sum();
        let sighting = Sighting {
            cell: first as f64 + f64::from(moment / power),
            flash_power: rotor.flashes[top],
            flash_phase: rotor.flash_phase,
            tracks: rotor.tracks.clone(),
        };
        if !peak.own.contains(&(first + top)) {
            neighbours.push(sighting);
            continue;
        }
        let share = |cell: usize| rotor.flashes[cell] / found.iter().map(|any| any.flashes[cell]).sum::<f32>();
        let cells =
            run_about(top, pictures.len(), |cell| bright.contains(&cell) && share(cell) >= 0.8 * share(top));
        let spectrogram = mean(&pictures[cells.clone()]);
        own.push(Separated {
            sighting,
            spectrogram,
            cells: first + cells.start..first + cells.end,
            assumed: assumed.clone(),
        });
    }
    Ok((own, neighbours))
}

/// Drops each frame that is raised alike in every cell, and returns whether there was one. A blade flashes at its
/// hub's range, and a peak's cells reach down its flanks.
fn drop_bursts(pictures: &mut [Spectrogram]) -> bool {
    /// The least rise of a burst, over the quietest cell's usual power and over the greatest rise.
    const OVER_USUAL: f64 = 2.0;
    const OVER_GREATEST: f64 = 0.1;
    let moving = moving_power(pictures);
    let usual: Vec<f32> = moving.columns().into_iter().map(|cell| median(cell.iter().copied())).collect();
    let [quietest, _] = extremes(usual.iter().map(|&usual| usual.into()));
    let mut is_any = false;
    for (frame, powers) in moving.rows().into_iter().enumerate() {
        let [least, most] = extremes(powers.iter().zip(&usual).map(|(power, usual)| (power - usual).into()));
        if least > (OVER_USUAL * quietest).max(OVER_GREATEST * most) {
            pictures.iter_mut().for_each(|picture| picture.power.row_mut(frame).fill(f32::NAN));
            is_any = true;
        }
    }
    is_any
}

/// Searches the `searched` cells, and again with each rotor that it finds taken into the background.
fn find_all(pictures: &[Spectrogram], searched: Range<usize>, settings: &FitSettings) -> Vec<Found> {
    /// A rotor at nearly the same speed flashes along with this one for many periods, but not for three in four.
    const OWN_FLASHES: f64 = 0.25;
    let pictures: Vec<Spectrogram> = pictures.iter().map(without_padding).collect();
    let moving = moving_power(&pictures);
    let parts = pictures[searched.clone()].chunks(searched.len().div_ceil(MOST_PARTS));
    let mut rest: Vec<Spectrogram> = parts.map(mean).collect();
    let mut found: Vec<Found> = Vec::new();
    while found.len() < MOST_ROTORS {
        let Some(tracks) = search(&rest, settings, &found) else { break };
        let phases = Phases::new(&rest[0], &tracks);
        let flash_level = Echo::new(&phases, &mean(&rest)).flash_level();
        rest.iter_mut().par_map(|part| Echo::new(&phases, part).remove_from(part));
        let (folded, _) = phases.fold(moving.view(), OWN_FLASHES);
        let flash_phase = (flash_level as f64 + 0.5) / folded.nrows() as f64;
        found.push(Found { tracks, flashes: folded.row(flash_level).to_vec(), flash_phase });
    }
    found
}

/// The track of each stretch in which a new rotor turns. It comes from the part in which one repeats most purely: where
/// two are equally strong, a track can pass from one to the other. Only the first search is for any change of speed.
fn search(parts: &[Spectrogram], settings: &FitSettings, found: &[Found]) -> Option<Vec<Track>> {
    let repeating = |part: &Spectrogram| {
        let cells = Cells::of(part).ok()?;
        Some((rotation::search(&cells, settings.period_range_s()).ok()?, cells))
    };
    let mut repeating = parts.par_flat_map(repeating);
    repeating.sort_by_number(|((periodicity, ..), _)| -periodicity.predicted);
    let purest = repeating.into_iter().find_map(|(searched, cells)| {
        let rotation = rotation::followed(searched, &cells, settings.period_range_s());
        let is_new = !found.iter().any(|other| Sighting::turn_together(&other.tracks[0], &rotation.track));
        is_new.then_some((rotation, cells))
    });
    let stretches = match purest {
        Some((rotation, ..)) if !found.is_empty() => vec![rotation],
        Some((rotation, cells)) => estimate::stretches(&cells, settings, rotation),
        None if found.is_empty() => {
            let whole = mean(parts);
            let cells = Cells::of(&whole).ok()?;
            match estimate::signature(&whole, &cells, settings).ok()? {
                Signature::Flashes(stretches) => stretches,
                Signature::Lines(comb) => return Some(vec![comb.track]),
            }
        }
        None => return None,
    };
    Some(stretches.into_iter().map(|rotation| rotation.track).collect())
}

/// Every second bin, if the others are zero-padding. The search would pass over them anyway.
fn without_padding(picture: &Spectrogram) -> Spectrogram {
    let (bins, grid) = (picture.doppler_hz.len(), Grid::of(picture));
    if grid.around < 2 * picture.radar.burst_length || grid.around % 2 == 1 || (bins as f64) < 2.0 * FEWEST_BINS
    {
        return picture.clone();
    }
    let first = grid.position(0.0).round() as usize % 2;
    Spectrogram {
        power: picture
            .power
            .slice_axis(Axis(1), Slice::new(first as isize, None, 2))
            .as_standard_layout()
            .into_owned(),
        time_s: picture.time_s.clone(),
        doppler_hz: picture.doppler_hz[first..].iter().step_by(2).copied().collect(),
        ..*picture
    }
}

/// By frame and cell: the power of the bins away from zero Doppler.
fn moving_power(pictures: &[Spectrogram]) -> Array2<f32> {
    let still_hz = (4.0 * pictures[0].radar.cell_hz()).min(pictures[0].radar.prf_hz / 8.0);
    let is_moving = aview1(&pictures[0].doppler_hz).mapv(|doppler_hz| f32::from(doppler_hz.abs() > still_hz));
    Array2::from_shape_fn((pictures[0].time_s.len(), pictures.len()), |(frame, cell)| {
        pictures[cell].power.row(frame).mapv(known).dot(&is_moving)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::{Pulses, Transform};
    use num_complex::Complex32;
    use rand::{Rng, SeedableRng};
    use rand_distr::StandardNormal;

    #[test]
    fn a_burst_in_every_cell_is_dropped_and_a_flash_with_its_sidelobes_is_not() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let transform = Transform { burst: Some(64), hop: Some(64), ..Transform::default() };
        let mut pictures = [10.0, 30.0, 1000.0, 30.0, 10.0].map(|flash| {
            let sample = |pulse: usize| {
                let amplitude = match pulse / 64 {
                    5 => 10.0,
                    9 => flash,
                    _ => 1.0,
                };
                amplitude * Complex32::new(random.sample(StandardNormal), random.sample(StandardNormal))
            };
            Pulses::new(vec![(0..64 * 20).map(sample).collect()], 1000.0)
                .unwrap()
                .spectrogram(&transform)
                .unwrap()
        });
        assert!(drop_bursts(&mut pictures));
        let dropped: Vec<usize> = (0..20).filter(|&frame| pictures[2].power[[frame, 0]].is_nan()).collect();
        assert_eq!(dropped, [5]);
    }
}
