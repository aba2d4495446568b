//! The Doppler axis of a spectrogram, and where an aliased Doppler falls on it.

use super::Spectrogram;

/// A narrow crop of a wide band is modelled as part of one that is this many times its highest Doppler. No echo that
/// can be measured in the crop aliases from so far, and the model's cost then follows the cells that are there.
const WIDEST_BAND: f64 = 32.0;
const CHEAP_BAND_BINS: usize = 4096;

/// An even Doppler axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub(crate) first_hz: f64,
    pub(crate) step_hz: f64,
    pub(crate) bins: usize,
    /// Bins in one PRF; more than `bins` where the band was cropped.
    pub(crate) around: usize,
}

impl Grid {
    pub(crate) fn of(spectrogram: &Spectrogram) -> Self {
        let (step_hz, bins) = (spectrogram.bin_hz(), spectrogram.doppler_hz.len());
        let around = ((spectrogram.radar.prf_hz / step_hz).round() as usize).max(2);
        let first_hz = spectrogram.doppler_hz[0];
        let reach_bins = first_hz.abs().max(spectrogram.doppler_hz[bins - 1].abs()) / step_hz;
        let widest = ((WIDEST_BAND * reach_bins).min(around as f64) as usize).next_power_of_two();
        Self { first_hz, step_hz, bins, around: around.min(widest.max(CHEAP_BAND_BINS)) }
    }

    pub(crate) fn doppler_hz(&self, bin: usize) -> f64 {
        self.first_hz + bin as f64 * self.step_hz
    }

    /// The PRF, as the bins have it.
    pub(crate) fn band_hz(&self) -> f64 {
        self.step_hz * self.around as f64
    }

    /// Where a Doppler falls after aliasing, in bins from the first.
    pub(crate) fn position(&self, doppler_hz: f64) -> f64 {
        let turns = (doppler_hz - self.first_hz) / self.band_hz();
        ((turns - turns.floor()) * self.around as f64).min(self.around as f64 - 1e-6)
    }

    /// The distance between two Dopplers, the shorter way round the band.
    pub(crate) fn distance_hz(&self, a_hz: f64, b_hz: f64) -> f64 {
        let band_hz = self.band_hz();
        crate::math::stats::wrap((a_hz - b_hz) / band_hz).abs() * band_hz
    }
}
