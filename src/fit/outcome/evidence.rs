//! What a report shows in support of the numbers.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::fit::bundle::count::WireCountScore;
use crate::fit::decision::hypothesis::Hypothesis;
use crate::math::units::decibels;

/// The points of a curve: their abscissas, and their ordinates.
pub(crate) type Curve = (Vec<f64>, Vec<f64>);

/// One period of the pattern, averaged on the rotor's track.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FoldedPeriod {
    /// Time within the period at the mean speed, one for each row.
    pub time_s: Vec<f64>,
    /// One for each column.
    pub doppler_hz: Vec<f64>,
    /// The tip leaves the band, so the columns go on round it.
    pub is_unwrapped: bool,
    /// dB over each bin's floor; NaN where no frame fell.
    pub measured_db: Array2<f32>,
    /// The reported model, folded in the same way.
    pub model_db: Array2<f32>,
    /// Where the fitted motion puts the tips: Doppler against time.
    pub(crate) tip_trace: Curve,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Evidence {
    /// How well the pattern repeats (standard deviations) against trial period (s). For a comb of
    /// harmonic lines, the trial period is one over the line spacing.
    pub(crate) periodicity: Curve,
    /// The flash's level (dB over the floor) against Doppler (Hz, on the recording's axis).
    pub(crate) flash_spectrum: Curve,
    /// The probability of each of many steps of the maximum Doppler (Hz).
    pub(crate) tip: Curve,
    pub(crate) wire_counts: Vec<WireCountScore>,
    /// Independent spectra averaged in each cell, as estimated from the noise.
    pub(crate) looks: f64,
    /// By name.
    #[serde(default)]
    pub(crate) channel_folds: Vec<(String, ChannelFold)>,
    /// Against the rotor's angle, the radial velocity and the share of time.
    #[serde(default)]
    pub(crate) rcs: Option<[Curve; 3]>,
}

/// One channel's mean power through a period.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ChannelFold {
    pub(crate) doppler_hz: Vec<f64>,
    /// A row of bins for each step.
    pub(crate) levels_db: Vec<f32>,
}

/// The level along each side's flash.
pub(super) fn flash_spectrum(rotor: &Hypothesis) -> Curve {
    let fold = &rotor.reading.fold;
    let reach =
        fold.columns.reach.min(fold.lap / 2 + (rotor.tip_hz() / fold.columns.step_hz) as usize) as isize;
    let point = |steps: isize| {
        let (row, column) =
            (rotor.flashes()[usize::from(steps < 0)].row(steps.unsigned_abs()), fold.columns.index(steps));
        let level = 1.0 + fold.echo(row, column) / fold.floors[column];
        (fold.columns.hub_hz + steps as f64 * fold.columns.step_hz, decibels(level.clamp(0.5, f32::MAX)))
    };
    (-reach..=reach).map(point).collect()
}
