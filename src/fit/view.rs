//! What every blade model needs in order to draw a frame: the radar, the grid and the motion.

use crate::Radar;
use crate::estimate::track::Track;
use crate::signal::grid::Grid;

/// Where the rotor stands in one frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    /// In pattern periods.
    pub(crate) phase: f64,
    /// Over the mean speed.
    pub(crate) speed: f64,
    /// Where the frame lies in the recording, from −½ to ½.
    pub(crate) lever: f64,
}

impl Moment {
    /// Any frame of a steady rotor.
    pub(crate) const STEADY: Self = Self { phase: 0.0, speed: 1.0, lever: 0.0 };

    pub(crate) fn on(track: &Track, mean_rate_hz: f64, time_s: f64) -> Self {
        Self {
            phase: track.phase(time_s),
            speed: track.rate_hz(time_s) / mean_rate_hz,
            lever: track.lever(time_s),
        }
    }

    /// The same frame on a track that has `periods` more in the recording.
    pub(crate) fn tilted(self, periods: f64) -> Self {
        Self { phase: self.phase + periods * self.lever, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct View {
    pub(crate) radar: Radar,
    pub(crate) grid: Grid,
    pub(crate) offset_hz: f64,
    /// Pattern periods a second, at the mean speed.
    pub(crate) rate_hz: f64,
    pub(crate) blades: usize,
    /// It only shapes the faint traces far from a flash, so a guess will do.
    pub(crate) cos_azimuth: f64,
    pub(crate) mirrored: bool,
}

impl View {
    /// Pattern periods in one burst.
    pub(crate) fn burst_periods(&self) -> f64 {
        self.radar.burst_s() * self.rate_hz
    }

    /// Degrees that the rotor turns in one pattern period.
    pub(crate) fn period_deg(&self) -> f64 {
        360.0 / self.blades as f64
    }

    /// Degrees that the rotor turns in one burst.
    pub(crate) fn burst_deg(&self) -> f64 {
        self.burst_periods() * self.period_deg()
    }

    /// The bin that holds the image of `bin` when one real channel is recorded.
    pub(crate) fn mirror_bin(&self, bin: usize) -> Option<usize> {
        let image = (self.grid.position(-self.grid.doppler_hz(bin)) + 0.5) as usize % self.grid.around;
        (self.mirrored && image < self.grid.bins).then_some(image)
    }
}

/// Draws a blade model's expected power, over the noise.
pub(crate) trait Painter: Clone + Send + Sync {
    /// Fills `row` with one frame. Returns false, with `row` all zero, if nothing shows in it.
    fn paint(&mut self, moment: Moment, row: &mut [f32]) -> bool;
}
