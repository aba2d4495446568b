//! The picture of a simulated recording.

use crate::report::plot::HeatMaps;
use crate::simulate::Simulated;

impl Simulated {
    /// The spectrogram as a figure: over the noise if there is any, or else under its peak.
    pub(crate) fn picture(&self, title: impl Into<String>) -> HeatMaps<'_> {
        let plan = &self.plan;
        let noisy = plan.scene.snr_db.is_some();
        let peak = self.spectrogram.power.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        HeatMaps {
            note: format!("{}; {}", plan.motion_in_words(), plan.radar_in_words()),
            reference_power: Some(if noisy { 1.0 } else { peak }),
            // The velocity axis is for an echo; a transmitter's Doppler is half as large.
            wavelength_m: (!plan.target.radiates()).then_some(plan.wavelength_m),
            level_label: Some(if noisy { "Power (dB over the noise)" } else { "Power (dB from the peak)" }),
            ..HeatMaps::of(&self.spectrogram, title, true)
        }
    }
}
