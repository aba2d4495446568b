//! Chooses the burst that turns pulses into a spectrogram which suits the rotor.
//!
//! The period search tries several burst lengths. The final burst then balances the two
//! resolutions: a period holds about as many bursts as the maximum Doppler holds cells. An aliased
//! rotor is read from its traces instead, and gets the shorter burst that keeps them sharp.

use std::f64::consts::TAU;

use super::USUAL_COS_AZIMUTH;
use super::cells::Cells;
use super::changing::anchor;
use super::fold::flash::Flashes;
use super::fold::{Columns, Sums};
use super::period::rotation;
use super::period::trial::Periodicity;
use crate::error::Error;
use crate::math::stats::arg_max;
use crate::result::settings::FitSettings;
use crate::signal::{Pulses, Radar, Recording, Spectrogram, Transform};

const SHORTEST_BURST: usize = 8;
/// Each burst length that is tried is three times the last, as a pattern shows over a range of ten or more.
const LENGTH_RATIO: usize = 3;
/// Frames tried at each length.
const MOST_FRAMES: usize = 3000;
/// A length needs this many bursts in the recording to show anything repeating.
const FEWEST_BURSTS: usize = 10;
/// A little more Doppler resolution than time resolution, since the edge sets the azimuth.
const DOPPLER_FAVOUR: f64 = 1.5;
/// A period of fewer pulses has no room for a burst that resolves both; its comb is used instead.
const FEWEST_PULSES_IN_PERIOD: f64 = 40.0;
/// Periods in a burst that resolves the comb well.
const COMB_PERIODS: f64 = 16.0;
/// A working turbine's tip is at one to four times the Nyquist limit: about this many times the PRF.
const USUAL_ALIASED_BANDS: f64 = 1.2;
/// Up to this many frames the bursts overlap by three quarters, and by half beyond.
const FEW_FRAMES: usize = 600;

/// Recordings of one radar as spectrograms, all with the transform that suits the one at `lead`, and what had to be chosen.
pub(crate) fn spectrograms(
    recordings: Vec<Recording>,
    lead: usize,
    settings: &FitSettings,
) -> Result<(Vec<Spectrogram>, Vec<String>), Error> {
    let (mut spectrograms, mut cells, mut tamed) = (Vec::new(), Vec::new(), false);
    for recording in recordings {
        match recording {
            Recording::Spectrogram(spectrogram) => spectrograms.push(spectrogram),
            Recording::Pulses(mut pulses) => {
                tamed |= pulses.tame_constant();
                cells.push(pulses);
            }
        }
    }
    let Some(pulses) = cells.get(lead) else { return Ok((spectrograms, Vec::new())) };
    let given = pulses.transform;
    let burst = match given.burst {
        Some(burst) => burst,
        None => suited_burst(pulses, settings)?.min(given.fft.unwrap_or(usize::MAX)).min(pulses.count()),
    };
    let hop = given.hop.unwrap_or(hop_for(pulses, burst, FEW_FRAMES));
    let transform = Transform { burst: Some(burst), hop: Some(hop), ..given };
    spectrograms = cells.into_iter().map(|pulses| pulses.spectrogram(&transform)).collect::<Result<_, _>>()?;

    let chosen = [
        tamed.then(|| {
            "a constant far above the echo is the receiver's or the clutter's, and was mostly subtracted".into()
        }),
        given.burst.is_none().then(|| format!("a burst of {burst} pulses, chosen to suit the rotor (--burst)")),
        given.hop.is_none().then(|| format!("a hop of {hop} pulses (--hop)")),
        given.window.is_none().then(|| format!("a {} window (--window)", spectrograms[lead].radar.window)),
    ];
    Ok((spectrograms, chosen.into_iter().flatten().collect()))
}

/// A quarter of a burst if that makes few enough frames, or else half of one.
fn hop_for(pulses: &Pulses, burst: usize, most_frames: usize) -> usize {
    let quarter = (burst / 4).max(1);
    if pulses.count() / quarter <= most_frames { quarter } else { burst / 2 }.max(1)
}

/// The cells at the burst length at which `search` finds a pattern most clearly.
fn clearest(pulses: &Pulses, search: impl Fn(&Cells) -> Option<Periodicity>) -> Result<Option<Cells>, Error> {
    let lengths = std::iter::successors(Some(SHORTEST_BURST), |burst| Some(burst * LENGTH_RATIO));
    let (mut best, mut most) = (None, f64::MIN);
    for burst in lengths.take_while(|burst| burst * FEWEST_BURSTS <= pulses.count() && *burst < 1 << 16) {
        let hop = hop_for(pulses, burst, if burst == SHORTEST_BURST { usize::MAX } else { MOST_FRAMES });
        let transform =
            Transform { burst: Some(burst), hop: Some(hop), fft: Some(burst.max(32)), ..pulses.transform };
        let spectrogram = pulses.first(MOST_FRAMES * hop).spectrogram(&transform)?;
        let Ok(cells) = Cells::of(&spectrogram) else { continue };
        let clarity = search(&cells).map_or(f64::MIN, |found| found.predicted * f64::from(found.brightness));
        if clarity > most {
            (best, most) = (Some(cells), clarity);
        } else if best.is_some() {
            // Longer bursts only blur it further.
            break;
        }
    }
    Ok(best)
}

fn suited_burst(pulses: &Pulses, settings: &FitSettings) -> Result<usize, Error> {
    let range_s = settings.period_range_s();
    let cells = match clearest(pulses, |cells| Some(rotation::search(cells, range_s).ok()?.0))? {
        None => clearest(pulses, |cells| Some(anchor::find(cells)?.periodicity))?,
        steady => steady,
    };
    let found =
        cells.as_ref().and_then(|cells| rotation::find(cells, range_s).ok().or_else(|| anchor::find(cells)));
    // With no pattern at any length, a long burst gives a comb its chance.
    let Some((cells, found)) = cells.zip(found) else {
        return Ok(nearest_fast_length((pulses.count() / FEWEST_BURSTS).clamp(SHORTEST_BURST, 256) as f64));
    };
    let (hub_hz, nyquist_hz) = (settings.likeliest_offset(&cells).doppler_hz, pulses.prf_hz / 2.0);
    let fold = Sums::new(&cells, &found.track, Columns::fine(&cells, hub_hz, nyquist_hz), 1).fold(&cells, 1.0);
    let lit = Flashes::find(&cells, &fold).lit_columns();
    let rate_hz = found.track.mean_rate_hz();
    let period_pulses = pulses.prf_hz / rate_hz;
    if period_pulses < FEWEST_PULSES_IN_PERIOD {
        return Ok(nearest_fast_length(COMB_PERIODS * period_pulses));
    }
    if lit.last().is_some_and(|last| last + 2 > fold.columns.reach) {
        // Flashes that fill the band look alike on both sides, and the period found may be half the pattern's.
        let is_halved = settings.is_too_fast(rate_hz / settings.likeliest_blades() as f64);
        return Ok(for_traces(&cells.radar, settings, if is_halved { rate_hz / 2.0 } else { rate_hz }, None));
    }
    let edge_hz = (lit.len() as f64 * fold.columns.step_hz).max(2.0 * cells.radar.cell_hz());
    let balanced = (DOPPLER_FAVOUR * period_pulses * pulses.prf_hz / edge_hz).sqrt();
    Ok(nearest_fast_length(balanced.min(period_pulses / 4.0).max(SHORTEST_BURST as f64)))
}

/// The burst in which an aliased tip's trace sweeps, at its steepest, by about one resolution. Without
/// `max_doppler_hz`, the tip is taken to be where it usually is for a blade of the known length.
pub(crate) fn for_traces(
    radar: &Radar,
    settings: &FitSettings,
    pattern_rate_hz: f64,
    max_doppler_hz: Option<f64>,
) -> usize {
    let rotation_hz = pattern_rate_hz / settings.likeliest_blades() as f64;
    let by_length = settings.edge_on_hz(radar.wavelength_m, rotation_hz).map(|hz| USUAL_COS_AZIMUTH * hz);
    let tip_hz =
        max_doppler_hz.or(by_length).unwrap_or(USUAL_ALIASED_BANDS * radar.prf_hz).max(radar.prf_hz / 2.0);
    let burst_s = radar.window.noise_bandwidth_cells() / (TAU * rotation_hz * tip_hz).sqrt();
    nearest_fast_length((burst_s * radar.prf_hz).max(SHORTEST_BURST as f64))
}

/// The nearest power of two, or three halves of one.
fn nearest_fast_length(length: f64) -> usize {
    let power = 1 << (length.log2() as u32).min(19);
    let lengths = [power, power * 3 / 2, power * 2];
    lengths[arg_max(lengths.map(|candidate| -(candidate as f64 / length).ln().abs()))]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::synthetic::Scene;
    use crate::result::settings::FitSettings;

    fn chosen_s(scene: Scene) -> f64 {
        let pulses = scene.pulses();
        suited_burst(&pulses, &FitSettings::default()).unwrap() as f64 / pulses.prf_hz
    }

    #[test]
    fn a_period_holds_about_as_many_bursts_as_a_flash_holds_cells() {
        for rotation_hz in [0.05, 0.7] {
            let scene = Scene { rotation_hz, ..Scene::default() };
            let (bursts, cells) = (scene.period_s() / chosen_s(scene), scene.max_doppler_hz * chosen_s(scene));
            assert!((1.0..2.5).contains(&(cells / bursts)), "{bursts} bursts and {cells} cells");
        }
    }

    #[test]
    fn an_aliased_trace_sweeps_by_a_few_cells_at_most_in_a_burst() {
        let scene = Scene { max_doppler_hz: 1240.0, tip: 1.0, ..Scene::default() };
        let sweep_cells = TAU * scene.rotation_hz * scene.max_doppler_hz * chosen_s(scene).powi(2);
        assert!((0.5..4.0).contains(&sweep_cells), "{sweep_cells}");
    }
}
