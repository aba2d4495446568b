//! Dwell time: what a burst shows of a rotor, after section V of Krasnov and Yarovoy (2015).
//!
//! The echo repeats every pattern period, so its spectrum is a comb of lines one over that period
//! apart (their equation 13). A burst too short to resolve the lines shows a pattern in time instead.

use serde::{Deserialize, Serialize};

use crate::math::number::significant;
use crate::signal::Radar;

/// Fewer pulses cannot tell the two Doppler sides from the tower.
const SHORTEST_BURST: f64 = 4.0;
/// An odd rotor flashes twice a period; a longer burst would always hold a flash.
const MOST_PERIODS_ADVISED: f64 = 0.5;

/// What a spectrogram shows of a rotor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Regime {
    /// Flashes and tip traces against time.
    Pattern,
    /// Steady lines at multiples of blades · rotation.
    HarmonicLines,
}

/// How the radar's settings suit the rotor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dwell {
    /// What the burst shows.
    pub regime: Regime,
    /// Pattern periods in one burst.
    pub periods_per_burst: f64,
    /// The burst, in pulses at the same PRF, that resolves time and Doppler equally well.
    pub recommended_burst: usize,
    /// The PRF below which the tip aliases; absent if the maximum Doppler is unknown.
    pub lowest_prf_hz: Option<f64>,
    /// The same in words.
    pub advice: String,
}

impl Dwell {
    /// `max_doppler_hz` is the tip's Doppler about `offset_hz`, where it is known.
    pub(crate) fn new(
        radar: &Radar,
        pattern_period_s: f64,
        max_doppler_hz: Option<f64>,
        offset_hz: f64,
    ) -> Self {
        let periods_per_burst = radar.burst_s() / pattern_period_s;
        let widening = radar.window.noise_bandwidth_cells();
        // Lines part once their spacing exceeds the window's bandwidth.
        let regime = if periods_per_burst > widening { Regime::HarmonicLines } else { Regime::Pattern };

        // A window of effective length T cuts the period into period / T steps, and the flash into
        // Doppler · T cells. The two counts are equal at T = √(period / Doppler).
        let flash_hz = max_doppler_hz.unwrap_or(radar.prf_hz / 2.0);
        let balanced = widening * (pattern_period_s / flash_hz).sqrt() * radar.prf_hz;
        let longest = MOST_PERIODS_ADVISED * pattern_period_s * radar.prf_hz;
        let pulses = balanced.log2().round().min(longest.log2().floor()).exp2().max(SHORTEST_BURST);

        let mut dwell = Self {
            regime,
            periods_per_burst,
            recommended_burst: pulses as usize,
            lowest_prf_hz: max_doppler_hz.map(|tip_hz| 2.0 * (tip_hz + offset_hz.abs())),
            advice: String::new(),
        };
        dwell.advice = dwell.in_words(radar, pattern_period_s, longest >= SHORTEST_BURST);
        dwell
    }

    /// With another recommended burst: an aliased rotor is read from its traces, which need a shorter one than its flash.
    pub(crate) fn recommending(mut self, burst: usize, radar: &Radar, pattern_period_s: f64) -> Self {
        self.recommended_burst = burst;
        self.advice = self.in_words(radar, pattern_period_s, true);
        self
    }

    fn in_words(&self, radar: &Radar, pattern_period_s: f64, pattern_possible: bool) -> String {
        let shows = match self.regime {
            Regime::Pattern => "the micro-Doppler pattern".to_owned(),
            Regime::HarmonicLines => {
                format!("harmonic lines {} Hz apart", significant(1.0 / pattern_period_s, 3))
            }
        };
        let (burst, periods) = (radar.burst_length, significant(self.periods_per_burst, 2));
        let advised = match self.recommended_burst {
            _ if !pattern_possible => "No burst shows the pattern well at this PRF.".to_owned(),
            pulses if pulses == burst => "That is the recommended burst.".to_owned(),
            pulses => format!("The recommended burst for the pattern is {pulses} pulses."),
        };
        let prf = match self.lowest_prf_hz {
            Some(lowest) if lowest > radar.prf_hz => {
                format!(" The tip aliases: the lowest PRF that does not is {} Hz.", lowest.ceil())
            }
            Some(lowest) => format!(" The lowest PRF that does not alias is {} Hz.", lowest.ceil()),
            None => String::new(),
        };
        format!("A burst of {burst} pulses spans {periods} pattern periods and shows {shows}. {advised}{prf}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::Window;

    /// Three blades whose tips reach 377 Hz, as in the paper's Fig. 8.
    fn fig8(rotation_hz: f64, burst: usize) -> Dwell {
        Dwell::new(&Radar::new(1000.0, burst), 1.0 / (3.0 * rotation_hz), Some(377.0), 0.0)
    }

    #[test]
    fn names_the_regimes_of_the_papers_figure_8() {
        let found = [(0.1, 128), (1.0, 128), (10.0, 128), (10.0, 16)].map(|(hz, burst)| fig8(hz, burst).regime);
        assert_eq!(found, [Regime::Pattern, Regime::Pattern, Regime::HarmonicLines, Regime::Pattern]);
    }

    #[test]
    fn recommends_the_bursts_that_the_paper_chose() {
        assert_eq!(fig8(0.1, 32).recommended_burst, 128);
        assert_eq!(fig8(10.0, 128).recommended_burst, 16);
    }

    #[test]
    fn the_lowest_prf_holds_the_tip_and_the_offset() {
        let radar = Radar::new(1000.0, 128);
        let dwell = Dwell::new(&radar, 2.0, Some(450.0), -100.0);
        assert_eq!(dwell.lowest_prf_hz, Some(1100.0));
        assert!(dwell.advice.contains("The tip aliases"), "{}", dwell.advice);
        assert_eq!(Dwell::new(&radar, 2.0, None, 0.0).lowest_prf_hz, None);
    }

    #[test]
    fn says_so_when_no_burst_is_short_enough() {
        assert!(fig8(100.0, 128).advice.contains("No burst"));
    }

    #[test]
    fn noise_bandwidths_match_the_textbook() {
        for (window, cells) in [(Window::Rectangular, 1.0), (Window::Hamming, 1.363), (Window::Hann, 1.5)] {
            assert!((window.noise_bandwidth_cells() - cells).abs() < 0.003);
        }
    }
}
