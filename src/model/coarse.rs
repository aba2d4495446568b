//! The coarse form of a wire's frame, for searching among many layouts.
//!
//! A wire's flash is the square of the window in time, times a band from the hub to its tip in
//! Doppler. On a few Doppler bands that takes a hundredth of the exact form's time.

use super::frame::Stft;

/// The share of a wire's flash that a frame holds, `bursts` from it.
pub(crate) fn flash_in_time(stft: &Stft, bursts: f64) -> f64 {
    stft.radar.window.at(bursts).powi(2)
}

/// The power of a unit flash that ends at `tip_hz`, at a Doppler counted from the hub towards that
/// tip and wrapped to within half the band.
pub(crate) fn flash_in_doppler(stft: &Stft, from_hub_hz: f64, tip_hz: f64) -> f32 {
    let band_hz = stft.grid.band_hz();
    let laps =
        (0..).map(|lap| from_hub_hz + f64::from(lap) * band_hz).take_while(|hz| *hz < tip_hz + band_hz / 4.0);
    laps.filter(|hz| *hz > 0.0).map(|hz| stft.response.edge((hz - tip_hz) / stft.radar.cell_hz())).sum()
}
